"""Cell QC, the large draw, and the gene filter, which give the full set. Every comparison is strict."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import anndata
import numpy as np

from rmtspca.benchmark.data.protocol import Row, stage
from rmtspca.benchmark.data.stored import CellSet
from rmtspca.common.errors import InputError, warn
from rmtspca.linalg.matrices import Array
from rmtspca.preprocessing.droplets import cells_among
from rmtspca.preprocessing.genes import seen_enough

GENE_COUNT_TOLERANCE = 0.01  # the genes that pass depend on the draw


def passes_cell_qc(adata: anndata.AnnData, thresholds: dict[str, Any]) -> Array:
    counts = adata.X
    totals, detected = counts @ np.ones(counts.shape[1]), counts.getnnz(axis=1)
    limits = {key: value for key, value in thresholds.items() if value is not None}
    passes = (detected > limits.get("min_genes", 0)) & (detected < limits.get("max_genes", np.inf))
    passes &= totals < limits.get("max_counts", np.inf)
    if "max_mito_percent" in limits:
        mitochondrial = np.array(adata.var_names.str.upper().str.startswith("MT-"))
        for names in (adata.var_names, adata.var.get("gene_ids", adata.var_names)):
            mitochondrial |= np.isin(
                [re.sub(r"\.\d+$", "", name) for name in names], limits.get("mito_genes", [])
            )
        if not mitochondrial.any():
            warn(
                "`max_mito_percent` has no effect: no gene starts with MT- or is listed in `mito_genes`."
            )
        passes &= 100 * (counts @ mitochondrial.astype(float)) < limits["max_mito_percent"] * totals
    return passes


def draw_full_set(
    adata: anndata.AnnData, labels: dict[str, str], settings: dict[str, Any]
) -> tuple[CellSet, list[Row]]:
    """The full set, and what was left at each stage. Where there are labels, cells without one are dropped."""
    kept = np.array([not labels or cell in labels for cell in adata.obs_names])
    stages = [stage("labelled", (kept.sum(), adata.n_vars))]
    is_cell, notice = cells_among(
        (adata.X @ np.ones(adata.n_vars))[kept], settings["qc"].get("min_counts")
    )
    if notice:
        warn(f"{notice} Set `qc.min_counts` to choose.")
        kept[kept.copy()] = is_cell
        stages.append(stage("not_empty", (kept.sum(), adata.n_vars)))
    kept &= passes_cell_qc(adata, settings["qc"])
    if not kept.any():
        raise InputError(f"No cell passes the QC thresholds {settings['qc']}.")
    stages.append(stage("cell_qc", (kept.sum(), adata.n_vars)))

    drawn = np.random.default_rng(settings["seed"]).permutation(np.flatnonzero(kept))[
        : settings["cells"]
    ]
    cells = np.array(adata.obs_names[drawn].tolist())  # as wide as the longest name that is left
    full = CellSet(adata.X[drawn], cells, np.array(adata.var_names.tolist()), np.ones(drawn.size))
    if "batch" in adata.obs:
        full = replace(full, batches=np.array(adata.obs["batch"].iloc[drawn].tolist()))
    stages.append(stage("full_draw", full.counts.shape))
    under_cap = full.counts.T @ np.ones(drawn.size) < (
        settings["qc"].get("max_gene_total") or np.inf
    )
    full = full.subset(genes=seen_enough(full.counts, settings["min_cell_percent"]) & under_cap)
    if not full.genes.size:
        raise InputError("No gene passes `filters.min_cell_percent` and `qc.max_gene_total`.")
    return full, [*stages, stage("full_set", full.counts.shape)]


def against_expected(stages: list[Row], expected: dict[str, Any]) -> Iterator[Row]:
    """Rows of qc_checks.tsv, with a warning for each count that differs."""
    left = {row["stage"]: row for row in stages}
    measured = {
        "cells_after_qc": (left["cell_qc"]["cells_left"], 0, expected.get("further_cells") or 0),
        "genes_after_qc": (left["full_set"]["genes_left"], GENE_COUNT_TOLERANCE, 0),
    }
    for quantity, (found, tolerance, further) in measured.items():
        if (wanted := expected.get(quantity)) is not None:
            agrees = -tolerance * wanted <= found - wanted <= tolerance * wanted + further
            yield {"quantity": quantity, "expected": wanted, "found": found, "agrees": agrees}
            if not agrees:
                warn(
                    f"{found:,} {quantity.replace('_after_qc', '')} pass QC, where {wanted:,} were expected."
                )
