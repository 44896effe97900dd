"""The options of the commands that work on cells, and their names in messages."""

import os
import re
from argparse import ArgumentParser, BooleanOptionalAction
from pathlib import Path
from typing import Any

FORMATS = "h5ad, h5mu, zarr, 10x .h5, loom, mtx, rds, CSV, TSV, or a tool's folder"
# The arguments of `read_counts` that every command has as flags.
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
# The arguments of `spca_from_counts` that only the paper's recipe has, with their flags.
PAPER_FLAGS = {
    "solver": "--solver",
    "penalty_scale": "--penalty-scale",
    "extra_components": "--extra-components",
    "n_genes": "--genes",
    "flavor": "--flavor",
    "min_cell_percent": "--min-cell-percent",
}
# The arguments whose flag is their own name, as --min-counts is that of `min_counts`.
_SAME_AS_ARGUMENTS = (
    *READER_OPTIONS,
    "min_counts",
    "min_genes",
    "batch_key",
    "mask_var",
    "key_added",
    "overwrite",
    "labels",
    "genes",
)
_FLAG_OF_ARGUMENT = PAPER_FLAGS | {
    name: f"--{name.replace('_', '-')}" for name in _SAME_AS_ARGUMENTS
}
# Passages of the library's messages for which a flag in place of each argument would not do.
_FLAG_OF_PHRASE = {
    "`n_comps` (`n_components` in RMTSparsePCA)": "--components",
    "`row_names` to false if they are counts, or to true": (
        "--no-row-names if they are counts, or --row-names"
    ),
}


def with_flags(message: str) -> str:
    """Return a message of the library with flags in place of its `arguments`."""
    for phrase, flag in _FLAG_OF_PHRASE.items():
        message = message.replace(phrase, flag)
    return re.sub(r"`(\w+)`", lambda match: _FLAG_OF_ARGUMENT.get(match[1], match[0]), message)


def user_path(text: str) -> Path:
    """Return a path with ~ expanded, which a shell does not do inside quotes."""
    return Path(os.path.expanduser(text))  # noqa: PTH111 - pathlib raises on an unknown ~name


def add_embed(commands: Any) -> None:
    """Add `rmtspca embed` to the subparsers."""
    parser = commands.add_parser(
        "embed",
        help="embed your own cells",
        description="Read counts, drop empty droplets, and run rmtspca.embed. Several inputs are "
        "joined, and corrected as batches. A file that does not fit in memory is read in chunks.",
        epilog="Example: rmtspca embed sample1/ sample2/ -o cells.h5ad --report cells.html",
    )
    _add_input_and_output(parser, "COUNTS", 'the cells, with obsm["X_spca"]')

    add = parser.add_argument_group("more outputs").add_argument
    add(
        "--tsv",
        metavar="PREFIX",
        help="write PREFIX.embedding.tsv, .loadings.tsv and .top_genes.tsv, for R",
    )
    add(
        "--raw-names",
        action="store_true",
        help="in those, leave a name such as =1+0 as it is, though a spreadsheet may run it",
    )
    add("--report", type=user_path, metavar="PAGE.html", help="write a page, with the check")
    add("--umap", action="store_true", help='lay the cells out in obsm["X_umap"], for cellxgene')
    add("--check", action="store_true", help="compare with PCA and scanpy (six more fits)")

    add = parser.add_argument_group("method").add_argument
    add(
        "--recipe",
        choices=("auto", "paper"),
        help="auto (default) makes every choice; paper selects variable genes and uses --solver",
    )
    _add_batch_key(add, "are taken out (sample, for several inputs)")
    add("--mask-var", metavar="COLUMN", help="use only the genes that this column marks")
    add("--components", type=int, metavar="N", help="keep at most N components")
    add("--seed", type=int, default=0, metavar="N", help="for the check, UMAP and bayes (0)")
    add(
        "--min-counts",
        type=float,
        metavar="N",
        help="keep barcodes with N counts or more (empty droplets are recognised; 0 keeps them)",
    )
    add(
        "--min-genes",
        type=int,
        metavar="N",
        help="keep cells with more than N genes (all; 20 in the paper's recipe)",
    )

    paper = parser.add_argument_group("the paper's recipe", "Each of these implies --recipe paper.")
    add = paper.add_argument
    add("--solver", help="fista (default), fista_gs, gpower, dictionary, amanpg, bayes or pca")
    add("--penalty-scale", type=float, metavar="X", help="the penalty as a multiple of γ* (0.6)")
    add("--extra-components", type=int, metavar="N", help="for bayes: weak components (0; try 8)")
    add("--genes", dest="n_genes", type=int, metavar="N", help="how many variable genes (2000)")
    add("--flavor", choices=("seurat", "seurat_v3"), help="how scanpy ranks them (seurat)")
    add(
        "--min-cell-percent",
        type=float,
        metavar="X",
        help="use genes seen in more than X%% of cells (0.7)",
    )
    _add_reading(parser)


def add_annotate(commands: Any) -> None:
    """Add `rmtspca annotate` to the subparsers."""
    parser = commands.add_parser(
        "annotate",
        help="label new cells after a reference",
        description="Run rmtspca.transfer_labels. Each cell gets a label, its probability, and a "
        "score for how unlike the reference the cell is.",
        epilog="Example: rmtspca annotate new.h5ad --reference atlas.h5ad --labels cell_type "
        "-o labelled.h5ad",
    )
    _add_input_and_output(parser, "QUERY", "the query, with three new columns")
    add = parser.add_argument
    add(
        "--reference",
        type=user_path,
        required=True,
        metavar="REF.h5ad",
        help="an h5ad or zarr after embed, or a saved reference",
    )
    add("--labels", required=True, metavar="COLUMN", help="the reference's column to carry over")
    add("--correct", action="store_true", help="take the query's batch effect out first")
    _add_batch_key(add, "are each corrected (the reference's column if the query has it)")
    add("--key-added", metavar="NAME", help="the name of the new column (that of --labels)")
    add("--overwrite", action="store_true", help="replace that column if the query has it")
    add("--key", metavar="NAME", help="the key_added of the reference's fit, if it was given one")
    _add_reading(parser)


def add_denoise(commands: Any) -> None:
    """Add `rmtspca denoise` to the subparsers."""
    parser = commands.add_parser(
        "denoise",
        help="estimate each gene's expected count in each cell",
        description="Run rmtspca.denoise, with the fit that the file holds or with a new one. The "
        "values are for plots: test differential expression on the counts.",
        epilog="Example: rmtspca denoise cells.h5ad -o denoised.h5ad --genes CD4,NKG7",
    )
    _add_input_and_output(parser, "COUNTS", 'the cells, with layers["denoised"]')
    add = parser.add_argument
    add(
        "--genes",
        action="append",
        metavar="A,B",
        help="only these genes, as columns such as A_denoised of obs",
    )
    add("--smooth", action="store_true", help="predict from the embedding alone")
    _add_batch_key(add, "a new fit takes out (sample, for several inputs)")
    add("--remove-batch", action="store_true", help="take the batches out of the values too")
    add("--key-added", default="denoised", metavar="NAME", help="of the new layer (denoised)")
    add("--key", metavar="NAME", help="the key_added of the file's fit, if it was given one")
    _add_reading(parser)


def add_reference(commands: Any) -> None:
    """Add `rmtspca reference` to the subparsers."""
    parser = commands.add_parser(
        "reference",
        help="save a labelled fit as a small file, for annotate",
        description="Run rmtspca.save_reference, which keeps the fit and some labelled cells.",
        epilog="Example: rmtspca reference atlas.h5ad --labels cell_type -o reference.h5ad",
    )
    add = parser.add_argument
    add("reference", type=user_path, metavar="CELLS.h5ad", help="an h5ad or zarr after embed")
    add("-o", "--output", type=user_path, required=True, metavar="OUT.h5ad", help="the small file")
    add(
        "--labels",
        action="append",
        required=True,
        metavar="COLUMN",
        help="the cells' column of labels (repeat it for several)",
    )
    add("--key", metavar="NAME", help="the key_added of the fit, if it was given one")


def _add_input_and_output(parser: ArgumentParser, input_name: str, output_help: str) -> None:
    """Add the files of counts, and -o."""
    add = parser.add_argument
    add("counts", type=user_path, nargs="+", metavar=input_name, help=FORMATS)
    add("-o", "--output", type=user_path, required=True, metavar="OUT.h5ad", help=output_help)


def _add_batch_key(add: Any, effect: str) -> None:
    """Add --batch-key, whose help ends in what happens to the batches."""
    description = f"the cells' column (repeat it for several) whose batches {effect}"
    add("--batch-key", action="append", metavar="COLUMN", help=description)


def _add_reading(parser: ArgumentParser) -> None:
    """Add the flags of `READER_OPTIONS`."""
    add = parser.add_argument_group("reading", "Needed only where an error asks.").add_argument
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
    add("--row-names", action=BooleanOptionalAction, help="whether the first column holds names")
    add(
        "--values",
        choices=("counts", "fractional", "normalised", "log_normalised"),
        help="what the matrix holds",
    )
