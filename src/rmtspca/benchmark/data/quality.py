"""Cell QC, the large draw and the gene filter, which give the full set. Every limit is strict."""

import re
from collections.abc import Iterator
from typing import Any

import anndata
import numpy as np

from rmtspca.benchmark.data.protocol import Row, stage_row
from rmtspca.benchmark.data.stored import CellSet, no_batches
from rmtspca.common.errors import InputError, warn
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array
from rmtspca.preprocessing.droplets import cells_among
from rmtspca.preprocessing.genes import seen_enough

GENE_COUNT_TOLERANCE = 0.01  # the genes that pass depend on the draw


def draw_full_set(
    adata: anndata.AnnData, labels: dict[str, str], settings: dict[str, Any]
) -> tuple[CellSet, list[Row]]:
    """Return the full set, and what was left at each stage.

    Where there are labels, cells without one are dropped.
    """
    qc = settings["qc"]
    is_labelled = np.array([not labels or cell in labels for cell in adata.obs_names], dtype=bool)
    kept = np.flatnonzero(is_labelled)
    stages = [stage_row("labelled", (kept.size, adata.n_vars))]

    cell_totals = adata.X @ np.ones(adata.n_vars)
    counts = Chunks.whole(adata.X).cells(is_labelled)
    is_cell, notice = cells_among(counts, cell_totals[kept], qc.get("min_counts"))
    if notice:
        warn(f"{notice} Set `qc.min_counts` to choose.")
        kept = kept[is_cell]
        stages.append(stage_row("not_empty", (kept.size, adata.n_vars)))

    kept = kept[passes_cell_qc(adata, qc)[kept]]
    if not kept.size:
        raise InputError(f"No cell passes the QC thresholds {qc}.")
    stages.append(stage_row("cell_qc", (kept.size, adata.n_vars)))

    shuffled = np.random.default_rng(settings["seed"]).permutation(kept)
    full = _cell_set(adata, shuffled[: settings["cells"]])
    stages.append(stage_row("full_draw", full.counts.shape))

    gene_totals = full.counts.T @ np.ones(full.cells.size)
    is_under_cap = gene_totals < (qc.get("max_gene_total") or np.inf)
    full = full.subset(genes=seen_enough(full.counts, settings["min_cell_percent"]) & is_under_cap)
    if not full.genes.size:
        raise InputError("No gene passes `filters.min_cell_percent` and `qc.max_gene_total`.")
    stages.append(stage_row("full_set", full.counts.shape))
    return full, stages


def passes_cell_qc(adata: anndata.AnnData, thresholds: dict[str, Any]) -> Array:
    """Return a mask of the cells that are within a dataset's `qc` thresholds."""
    limits = {key: value for key, value in thresholds.items() if value is not None}
    totals = adata.X @ np.ones(adata.n_vars)
    genes_seen = adata.X.getnnz(axis=1)
    passes = genes_seen > limits.get("min_genes", 0)
    passes &= genes_seen < limits.get("max_genes", np.inf)
    passes &= totals < limits.get("max_counts", np.inf)
    if "max_mito_percent" in limits:
        is_mitochondrial = _mitochondrial_genes(adata, limits.get("mito_genes", []))
        mitochondrial_totals = adata.X @ is_mitochondrial.astype(float)
        passes &= 100 * mitochondrial_totals < limits["max_mito_percent"] * totals
    return passes


def against_expected(stages: list[Row], expected: dict[str, Any]) -> Iterator[Row]:
    """Yield the rows of qc_checks.tsv, with a warning for each count that is not as expected."""
    left = {row["stage"]: row for row in stages}
    cells = expected.get("cells_after_qc")
    if cells is not None:
        # Public labels may cover more cells than the paper's did.
        most = cells + (expected.get("further_cells") or 0)
        found = left["cell_qc"]["cells_left"]
        yield _check_row("cells", cells, found, agrees=cells <= found <= most)
    genes = expected.get("genes_after_qc")
    if genes is not None:
        found = left["full_set"]["genes_left"]
        agrees = abs(found - genes) <= GENE_COUNT_TOLERANCE * genes
        yield _check_row("genes", genes, found, agrees)


def _check_row(counted: str, expected: int, found: int, agrees: bool) -> Row:
    if not agrees:
        warn(f"{found:,} {counted} pass QC, where {expected:,} were expected.")
    quantity = f"{counted}_after_qc"
    return {"quantity": quantity, "expected": expected, "found": found, "agrees": agrees}


def _mitochondrial_genes(adata: anndata.AnnData, listed: list[str]) -> Array:
    """Return a mask of the genes that start with MT-, or whose name or id is listed."""
    is_mitochondrial = np.array(adata.var_names.str.upper().str.startswith("MT-"))
    for names in (adata.var_names, adata.var.get("gene_ids", [])):
        if len(names):
            without_versions = [re.sub(r"\.\d+$", "", name) for name in names]
            is_mitochondrial |= np.isin(without_versions, listed)
    if not is_mitochondrial.any():
        warn("`max_mito_percent` has no effect: no gene starts with MT- or is in `mito_genes`.")
    return is_mitochondrial


def _cell_set(adata: anndata.AnnData, rows: Array) -> CellSet:
    """Return these rows with size factors of one. Lists make arrays of text, and not of objects."""
    has_batches = "batch" in adata.obs
    return CellSet(
        counts=adata.X[rows],
        cells=np.array(adata.obs_names[rows].tolist()),
        genes=np.array(adata.var_names.tolist()),
        size_factors=np.ones(rows.size),
        batches=np.array(adata.obs["batch"].iloc[rows].tolist()) if has_batches else no_batches(),
    )
