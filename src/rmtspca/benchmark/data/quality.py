"""The full-set step: cell QC, the large draw, and the gene filter. Every comparison is strict."""

from typing import Any

import anndata
import numpy as np
import pandas as pd

from rmtspca.benchmark.data.protocol import stage
from rmtspca.benchmark.data.stored import CELLS_FILE, CellSet, load_labels
from rmtspca.benchmark.step import Step
from rmtspca.common.errors import InputError, warn
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.model.genes import seen_enough

GENE_COUNT_TOLERANCE = 0.01  # the genes that pass depend on the draw


def passes_cell_qc(counts: Matrix, genes: pd.DataFrame, thresholds: dict[str, Any]) -> Array:
    totals, detected = counts @ np.ones(counts.shape[1]), counts.getnnz(axis=1)
    limits = {key: value for key, value in thresholds.items() if value is not None}
    passes = (detected > limits.get("min_genes", 0)) & (detected < limits.get("max_genes", np.inf))
    passes &= totals < limits.get("max_counts", np.inf)
    if "max_mito_percent" in limits:
        mitochondrial = genes.index.str.upper().str.startswith("MT-")
        for names in (genes.index, pd.Index(genes.get("gene_ids", genes.index))):
            mitochondrial |= names.str.replace(r"\.\d+$", "", regex=True).isin(limits.get("mito_genes", []))
        if not mitochondrial.any():
            warn("`max_mito_percent` has no effect: no gene starts with MT- or is listed in `mito_genes`.")
        passes &= 100 * (counts @ mitochondrial.astype(float)) < limits["max_mito_percent"] * totals
    return passes


def run(step: Step) -> None:
    settings, adata = step.settings, anndata.read_h5ad(step.inputs["counts"] / "counts.h5ad")
    labels = load_labels(step.inputs["counts"])
    kept = np.ones(adata.n_obs, dtype=bool) if labels is None else adata.obs_names.isin(labels)
    step.add_rows("stages", stage("labelled", (kept.sum(), adata.n_vars)))
    kept &= passes_cell_qc(adata.X, adata.var, settings["qc"])
    if not kept.any():
        raise InputError(f"No cell passes the QC thresholds {settings['qc']}.")
    step.add_rows("stages", stage("cell_qc", (kept.sum(), adata.n_vars)))

    drawn = np.random.default_rng(settings["seed"]).permutation(np.flatnonzero(kept))[: settings["cells"]]
    names = (np.array(adata.obs_names[drawn], dtype=str), np.array(adata.var_names, dtype=str))
    full = CellSet(adata.X[drawn], *names, np.ones(drawn.size))
    del adata
    step.add_rows("stages", stage("full_draw", full.counts.shape))
    under_cap = full.counts.T @ np.ones(drawn.size) < (settings["qc"].get("max_gene_total") or np.inf)
    full = full.subset(genes=seen_enough(full.counts, settings["min_cell_percent"]) & under_cap)
    if not full.genes.size:
        raise InputError("No gene passes `filters.min_cell_percent` and `qc.max_gene_total`.")
    step.add_rows("stages", stage("full_set", full.counts.shape))
    full.save(step.out / CELLS_FILE)

    measured = {
        "cells_after_qc": (int(kept.sum()), 0),
        "genes_after_qc": (full.genes.size, GENE_COUNT_TOLERANCE),
    }
    for quantity, (found, tolerance) in measured.items():
        if (expected := settings["expected"][quantity]) is not None:
            agrees = abs(found - expected) <= tolerance * expected
            step.add_rows("qc_checks", {"quantity": quantity, "expected": expected, "found": found, "agrees": agrees})
            if not agrees:
                warn(f"{found:,} {quantity.replace('_after_qc', '')} pass QC, where {expected:,} were expected.")
