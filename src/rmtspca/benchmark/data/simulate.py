"""Simulated counts: overlapping cell types that differ in sparse gene programmes.

The constants were matched to the depth, sparsity and spectrum of `pbmc_sorted` before any method
was run.
"""

from collections.abc import Sequence

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.io.base import named, numbered
from rmtspca.linalg.matrices import blocks

MEDIAN_DEPTH = 1311  # molecules in a cell
DEPTH_SPREAD = 0.38  # the standard deviation of the depth's logarithm
# A gene's mean count by its quantile among the genes.
MEAN_QUANTILES = {
    0: 0.004,
    0.05: 0.0058,
    0.25: 0.011,
    0.5: 0.023,
    0.75: 0.06,
    0.9: 0.16,
    0.95: 0.315,
    0.99: 3.3,
    1: 30,
}
OVERDISPERSION = 0.15  # a count of mean m has the variance m + 0.15 m²
PROGRAMME_SHARE = 0.04  # of the genes
# The standard deviation of each programme's log fold changes.
EFFECT_SIZES = (1.15, 1.15, 1.15, 0.62, 0.5, 0.42, 0.36)
WITHIN_TYPE_SPREAD = 0.45  # of a programme's activity, where that between types is 1


def simulate_counts(
    cells: int = 30_000,
    genes: int = 8_800,
    cell_types: int = 8,
    programmes: int = 7,
    depth: float = MEDIAN_DEPTH,
    seed: int = 0,
    effect_sizes: Sequence[float] = EFFECT_SIZES,
) -> anndata.AnnData:
    """Return negative-binomial counts with `obs["cell_type"]`.

    A cell's rates are exp(log mean + activity · effects), scaled to add up to its depth.
    """
    rng = np.random.default_rng(seed)
    known_log_means = np.log(list(MEAN_QUANTILES.values()))
    log_means = np.interp(rng.random(genes), list(MEAN_QUANTILES), known_log_means)

    effects = rng.normal(size=(programmes, genes))
    is_member = rng.random((programmes, genes)) < PROGRAMME_SHARE
    effects[~is_member] = 0
    effects *= np.resize(effect_sizes, programmes)[:, None]

    centres = rng.normal(size=(cell_types, programmes))
    centres = (centres - centres.mean(axis=0)) / centres.std(axis=0)
    types = rng.integers(cell_types, size=cells)
    activity = centres[types] + WITHIN_TYPE_SPREAD * rng.normal(size=(cells, programmes))
    depths = depth * np.exp(DEPTH_SPREAD * rng.normal(size=cells))

    parts = []
    for rows in blocks(cells, genes):
        rates = np.exp(log_means + activity[rows] @ effects)
        rates *= (depths[rows] / rates.sum(axis=1))[:, None]
        rates *= rng.gamma(1 / OVERDISPERSION, OVERDISPERSION, size=rates.shape)
        parts.append(sparse.csr_matrix(rng.poisson(rates).astype(np.float32)))

    obs = named(numbered("cell", cells))
    obs["cell_type"] = pd.Categorical([f"type {number + 1}" for number in types])
    var = named(numbered("gene", genes))
    return anndata.AnnData(sparse.vstack(parts, format="csr"), obs, var, uns={"values": "counts"})
