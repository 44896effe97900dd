"""Simulated data whose answer is known."""

import numpy as np

from rmtspca.model.problem import Decomposition, Problem

SHAPES = [(900, 450), (600, 600), (450, 900)]  # p < n, p = n, p > n


def spiked(n_cells=400, n_genes=200, spikes=(12, 8, 5), support=0.1, seed=0):
    """Unit noise plus components of these variances, each on its own `support` share of the genes."""
    rng = np.random.default_rng(seed)
    loadings = rng.normal(size=(n_genes, len(spikes)))
    if support < 1:
        loadings = np.sign(loadings) * (np.arange(n_genes)[:, None] // round(support * n_genes) == range(len(spikes)))
    loadings = np.linalg.qr(loadings)[0]
    scores = np.linalg.qr(rng.normal(size=(n_cells, len(spikes))))[0] * np.sqrt(n_cells * (np.array(spikes) - 1))
    return rng.normal(size=(n_cells, n_genes)) + scores @ loadings.T, loadings


def problem_of(X):
    return Problem(X, Decomposition.by_biwhitening(X))


def typed_counts(n_cells=240, n_genes=150, n_types=3, seed=0):
    """Counts in which each cell type has its own marker genes, as a frame and a list of labels."""
    import pandas as pd

    rng = np.random.default_rng(seed)
    types = rng.permutation(n_cells) % n_types
    markers = np.arange(n_genes) // (n_genes // 10) == types[:, None]
    rates = rng.uniform(0.3, 1.5, n_genes) * np.where(markers, 5, 1) * rng.uniform(0.7, 1.4, (n_cells, 1))
    barcodes = ["".join("ACGT"[cell // 4**place % 4] for place in range(10)) + "-1" for cell in range(n_cells)]
    frame = pd.DataFrame(rng.poisson(rates), barcodes, [f"GENE{gene}" for gene in range(n_genes)])
    return frame, [f"type {number}" for number in types]
