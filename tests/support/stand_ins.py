"""Small simulated files in the layouts of the paper's seven datasets."""

import csv
import gzip
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from rmtspca.benchmark.planning.config import file_sources, read_yaml
from support import writers
from support.planted import typed_counts
from support.runs import ROOT

CATALOGUE = read_yaml(ROOT / "config/datasets.yaml")
QC = {"min_genes": 10, "max_genes": 145, "max_counts": 5000, "max_gene_total": 20_000}
COUNTS, LABELS = typed_counts(420, 150)
COUNTS = COUNTS.rename(columns={"GENE149": "mt-Co1"}).assign(
    **{"mt-Co1": 0, "GENE148": 0, "GENE147": 60}
)
# Each of the first four cells sits exactly on one threshold, and so fails it.
COUNTS.iloc[0] = (np.arange(150) < 10).astype(int)
COUNTS.iloc[1] = (np.arange(150) < 145).astype(int)
COUNTS.iloc[2, 0] += 5000 - COUNTS.iloc[2].sum()
COUNTS.iloc[3] = (np.arange(150) < 70) + 30 * (np.arange(150) == 149)
COUNTS = COUNTS.astype(int)
LABELS = pd.Series(LABELS, COUNTS.index)
LABELLED = ("Zheng2017", "Luecken2021", "Stuart2019")
GENES_AFTER_QC = 147  # without the unseen gene, the mitochondrial one and the one above the cap


def cells_after_qc(name):
    return 420 - 3 - ("max_mito_percent" in CATALOGUE[name]["qc"]) - 5 * (name == "Stuart2019")


def _text(frame, **options):
    return frame.T.to_csv(**options).encode()


def _zheng():
    repeated = COUNTS.rename(columns={"GENE1": "GENE0"})
    annotation = pd.DataFrame(
        {"TSNE.1": 0.5, "TSNE.2": -1.5, "barcodes": LABELS.index, "celltype": LABELS}
    )[::-1]
    archive = writers.tar_gz(writers.tenx_files(repeated, "filtered_matrices_mex/hg19/"))
    return {"counts0": archive, "labels": annotation.to_csv(sep="\t", index=False).encode()}


def _luecken(write):
    adata = writers.as_anndata(
        pd.concat([COUNTS, COUNTS.add_prefix("chr1-")], axis=1), cell_type=LABELS
    )
    adata.var["feature_types"] = ["GEX"] * 150 + ["ATAC"] * 150
    adata.layers["counts"], adata.X = adata.X, adata.X / 1.7
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "a.h5ad"), adata)
        return {"counts0": gzip.compress(path.read_bytes())}


def _jensen(**options):
    ids = [f"ENSG{number:011}" for number in range(149)] + ["ENSG00000198888"]
    return {"counts0": _text(COUNTS.set_axis(ids, axis=1), sep="\t", **options)}


def _stuart(source):
    metadata = pd.DataFrame({"celltype.l1": "any", "celltype.l2": LABELS})[:-5]
    package = {
        "bmcite.SeuratData/DESCRIPTION": b"x",
        "bmcite.SeuratData/data/bmcite.rda": writers.rda(
            "bmcite", writers.r_seurat(COUNTS[:-5], metadata)
        ),
    }
    labels = {
        "labels": writers.tar_gz(package),
        "fallback_labels": metadata.to_csv(sep="\t").encode(),
    }
    dotted = COUNTS.rename(index=lambda cell: cell.replace("-", "."))
    return {
        "counts0": gzip.compress(_text(dotted, sep="\t", index_label=False)),
        source: labels[source],
    }


QUOTED = {"quoting": csv.QUOTE_NONNUMERIC}
# By dataset, each plausible form, the likeliest first.
FORMS = {
    "Zheng2017": [_zheng],
    "Luecken2021": [
        lambda: _luecken(writers.write_h5ad_0_7),
        lambda: _luecken(lambda path, adata: adata.write_h5ad(path)),
    ],
    "Hrvatin2018": [
        lambda options=options: {"counts0": gzip.compress(_text(COUNTS, **options))}
        for options in (QUOTED, {})
    ],
    "Jensen2022": [
        lambda: _jensen(index_label=False),
        lambda: _jensen(index_label=False, **QUOTED),
        _jensen,
    ],
    "Macosko2015": [
        lambda: {
            "counts0": gzip.compress(
                _text(COUNTS.rename(columns=str.upper), sep="\t", index_label="gene")
            )
        }
    ],
    "Stuart2019": [lambda: _stuart("labels"), lambda: _stuart("fallback_labels")],
    "Wang2020": [
        lambda: {"counts0": gzip.compress(writers.rds(writers.r_sparse(COUNTS)))},
        lambda: {"counts0": writers.rds(writers.r_sparse(COUNTS))},
        lambda: {
            "counts0": gzip.compress(writers.rds(writers.r_seurat(COUNTS, LABELS.to_frame("kind"))))
        },
    ],
}


def serve(server, name, form):
    """Serve one form under the real file names. Return its entry, shrunk and redirected."""
    contents, urls = FORMS[name][form](), {}
    for role, source in file_sources(CATALOGUE[name]).items():
        file = source["url"].rpartition("/")[2].partition("?")[0]
        urls[role] = f"{server.url}/{file}"
        server.files.pop(file, None)
        if role in contents:
            server.files[file] = contents[role]
    expected = {
        "cells": 420,
        "genes": 150,
        "cells_after_qc": cells_after_qc(name),
        "genes_after_qc": GENES_AFTER_QC,
    }
    cell = COUNTS.iloc[9]
    spot = {
        "cell": cell.name,
        "counts": int(cell.sum()),
        "genes": int((cell > 0).sum()),
        "label": LABELS.iloc[9],
    }
    entry = {"name": name, "url": urls["counts0"], "sha256": None, "size": None, "qc": QC}
    entry["expected"] = expected | {"spot_check": spot if name == "Stuart2019" else None}
    if "labels" in urls:
        entry["labels"] = {"url": urls["labels"]} | (
            {"fallback": {"url": urls["fallback_labels"]}} if len(urls) == 3 else {}
        )
    return entry
