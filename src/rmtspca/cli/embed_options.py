"""The options of `rmtspca embed`."""

import os
import re
from pathlib import Path
from typing import Any

READER_OPTIONS = (
    "orientation",
    "layer",
    "member",
    "genome",
    "encoding",
    "delimiter",
    "decimal",
    "row_names",
    "values",
)
_OTHERS = (
    "min_counts",
    "min_genes",
    "min_cell_percent",
    "batch_key",
    "mask_var",
    "key_added",
    "overwrite",
    "labels",
    "genes",
)
_FLAGS = {name: f"--{name.replace('_', '-')}" for name in (*READER_OPTIONS, *_OTHERS)}
FORMATS = "h5ad, h5mu, zarr, 10x .h5, loom, mtx, rds, CSV, TSV, or a tool's folder"


# What --recipe auto chooses by itself, with the defaults that the paper's recipe has for them.
PAPER_CHOICES = {
    "solver": "fista",
    "penalty_scale": 0.6,
    "extra_components": 0,
    "genes": 2000,
    "flavor": "seurat",
    "min_cell_percent": 0.7,
}


def with_flags(message: str) -> str:
    """The library's messages name its arguments. Here they name the flags."""
    message = message.replace("`n_comps` (`n_components` in RMTSparsePCA)", "--components").replace(
        "`row_names` to false if they are counts, or to true",
        "--no-row-names if they are counts, or --row-names",
    )
    return re.sub(r"`(\w+)`", lambda name: _FLAGS.get(name[1], name[0]), message)


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "embed",
        help="embed your own cells",
        description="Read counts, filter, log-normalise, select variable genes, and fit. Values that are already "
        "log-normalised are not logged again. An h5ad or zarr that does not fit in memory is read in chunks.",
        epilog="Example: rmtspca embed filtered_feature_bc_matrix.h5 -o cells.h5ad --report cells.html",
    )
    parser.set_defaults(**PAPER_CHOICES)
    parser.add_argument("counts", type=user_path, metavar="COUNTS", help=FORMATS)

    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        type=user_path,
        required=True,
        metavar="OUT.h5ad",
        help='the cells, with obsm["X_spca"]',
    )
    add(
        "--tsv",
        metavar="PREFIX",
        help="also write PREFIX.embedding.tsv, .loadings.tsv and .top_genes.tsv, for R",
    )
    add(
        "--raw-names",
        action="store_true",
        help="in those, leave a name such as =1+0 as it is, though a spreadsheet may run it",
    )
    add(
        "--report",
        type=user_path,
        metavar="PAGE.html",
        help="also write a diagnostic page, which includes the check",
    )
    add(
        "--umap",
        action="store_true",
        help='also lay the cells out, in obsm["X_umap"], which cellxgene shows',
    )
    add(
        "--check",
        action="store_true",
        help="compare the fit with PCA and scanpy, without labels (six more fits)",
    )

    add = parser.add_argument_group("method").add_argument
    add(
        "--recipe",
        choices=("paper", "auto", "0.2.0"),
        help="paper (default) selects variable genes and uses --solver; auto makes every choice, and is better at "
        "telling cell types apart; 0.2.0 is what auto was in that release",
    )
    add_batch_key(add, "are taken out; this implies --recipe auto")
    add(
        "--mask-var",
        metavar="COLUMN",
        help="use only the genes that this column marks; this implies --recipe auto",
    )
    add(
        "--solver",
        help="fista (default), fista_gs, gpower, dictionary, amanpg, bayes or pca",
    )
    add(
        "--components",
        type=int,
        metavar="N",
        help="keep at most N components (one for each outlier)",
    )
    add("--penalty-scale", type=float, metavar="X", help="the penalty as a multiple of γ* (0.6)")
    add(
        "--extra-components",
        type=int,
        metavar="N",
        help="for bayes: components from below the edge (0; try 8)",
    )
    add("--seed", type=int, default=0, metavar="N", help="for the bayes solver and the check (0)")

    add = parser.add_argument_group("genes and cells").add_argument
    add("--genes", type=int, metavar="N", help="how many variable genes to use (2000)")
    add("--flavor", choices=("seurat", "seurat_v3"), help="how scanpy ranks them (seurat)")
    add(
        "--min-cell-percent",
        type=float,
        metavar="X",
        help="use genes seen in more than X%% of cells (0.7)",
    )
    add(
        "--min-genes",
        type=int,
        default=20,
        metavar="N",
        help="keep cells with more than N of those genes (20)",
    )
    add(
        "--min-counts",
        type=float,
        metavar="N",
        help="keep barcodes with N counts or more (empty droplets are found by themselves; 0 keeps them)",
    )
    add_reading(parser)


def user_path(text: str) -> Path:
    """A shell leaves a quoted ~ as it is."""
    return Path(os.path.expanduser(text))  # noqa: PTH111  (Path.expanduser raises on ~name for an unknown name)


def add_batch_key(add: Any, effect: str) -> None:
    add(
        "--batch-key",
        action="append",
        metavar="COLUMN",
        help=f"the cells' column (repeat it for several) whose batches {effect}",
    )


def add_reading(parser: Any) -> None:
    add = parser.add_argument_group(
        "reading", "Needed only where an error asks for one."
    ).add_argument
    add(
        "--orientation",
        choices=("cells_by_genes", "genes_by_cells"),
        help="of a text, mtx or rds matrix",
    )
    add("--layer", help="X, raw or a layer; the assay of an R object")
    add("--member", help="the file, modality or object to read in an archive, h5mu or R list")
    add("--genome", help="the genome to read in a 10x .h5 file")
    add("--encoding", help="of a text file, such as cp1251")
    add("--delimiter", help="one character, or tab")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add(
        "--row-names",
        dest="row_names",
        action="store_const",
        const=True,
        help="the first column holds names",
    )
    add(
        "--no-row-names",
        dest="row_names",
        action="store_const",
        const=False,
        help="it holds counts",
    )
    add(
        "--values",
        choices=("counts", "fractional", "normalised", "log_normalised"),
        help="what the matrix holds",
    )
