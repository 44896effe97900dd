"""Simulated data whose answer is known."""

import numpy as np

from rmtspca.decomposition.outliers import Decomposition
from rmtspca.decomposition.problem import Problem

SHAPES = [(900, 450), (600, 600), (450, 900)]  # p < n, p = n, p > n


def spiked(n_cells=400, n_genes=200, spikes=(12, 8, 5), support=0.1, seed=0):
    """Unit noise plus components of these variances, each on its own `support` share of genes."""
    rng = np.random.default_rng(seed)
    loadings = rng.normal(size=(n_genes, len(spikes)))
    if support < 1:
        loadings = np.sign(loadings) * (
            np.arange(n_genes)[:, None] // round(support * n_genes) == range(len(spikes))
        )
    loadings = np.linalg.qr(loadings)[0]
    scores = np.linalg.qr(rng.normal(size=(n_cells, len(spikes))))[0] * np.sqrt(
        n_cells * (np.array(spikes) - 1)
    )
    return rng.normal(size=(n_cells, n_genes)) + scores @ loadings.T, loadings


def unequal_noise(shape):
    """Noise in which each cell and each gene has its own spread, and those two sets of spreads."""
    rng = np.random.default_rng(1)
    cell_spread = np.exp(rng.normal(0, 0.6, shape[0]))
    gene_spread = np.exp(rng.normal(0, 0.6, shape[1]))
    return cell_spread[:, None] * rng.normal(size=shape) * gene_spread, cell_spread, gene_spread


def problem_of(X):
    return Problem.given(X, Decomposition.by_biwhitening(X))


def typed_counts(n_cells=240, n_genes=150, n_types=3, seed=0):
    """Counts in which each cell type has its own marker genes, as a frame and a list of labels."""
    import pandas as pd

    rng = np.random.default_rng(seed)
    types = rng.permutation(n_cells) % n_types
    markers = np.arange(n_genes) // (n_genes // 10) == types[:, None]
    rates = (
        rng.uniform(0.3, 1.5, n_genes)
        * np.where(markers, 5, 1)
        * rng.uniform(0.7, 1.4, (n_cells, 1))
    )
    barcodes = [
        "".join("ACGT"[cell // 4**place % 4] for place in range(10)) + "-1"
        for cell in range(n_cells)
    ]
    frame = pd.DataFrame(rng.poisson(rates), barcodes, [f"GENE{gene}" for gene in range(n_genes)])
    return frame, [f"type {number}" for number in types]


def study(types_of_batches, n_cells=300, n_genes=500, depth=600, effect=0.5, seed=0, shares=None):
    """Counts of batches that hold these types and scale each gene their own way, with the rates."""
    import anndata
    import pandas as pd
    from scipy import sparse

    fixed, rng = np.random.default_rng(0), np.random.default_rng(seed + 1)
    profiles = fixed.lognormal(0, 1, n_genes) * np.where(
        np.arange(n_genes) // 25 == np.arange(8)[:, None], 8, 1
    )
    factors = fixed.lognormal(0, effect, (250, n_genes))
    names = (
        types_of_batches
        if isinstance(types_of_batches, dict)
        else dict(enumerate(types_of_batches))
    )
    batches = np.repeat(list(names), n_cells)
    types = np.concatenate([rng.choice(kinds, n_cells, p=shares) for kinds in names.values()])
    rates = profiles[types] * factors[batches]
    rates /= rates.sum(axis=1, keepdims=True)
    counts = rng.poisson(depth * rng.lognormal(0, 0.3, (types.size, 1)) * rates)
    obs = pd.DataFrame(
        {"batch": [f"b{batch}" for batch in batches], "cell_type": [f"t{kind}" for kind in types]}
    )
    obs.index = [f"cell{seed}_{cell}" for cell in obs.index]
    var = pd.DataFrame(index=[f"GENE{gene}" for gene in range(n_genes)])
    return anndata.AnnData(
        sparse.csr_matrix(counts, dtype=np.float32), obs, var, layers={"rates": rates}
    )


def on_disk(adata, kind, folder):
    """The same AnnData, backed, lazy or with a Dask array."""
    import anndata
    import dask.array as da

    if kind == "Dask":
        chunked = adata.copy()
        chunked.X = da.from_array(
            adata.X, (adata.n_obs // 3 + 1, adata.n_vars), asarray=False, meta=adata.X[:0, :0]
        )
        return chunked
    adata.write_h5ad(path := folder / f"{kind}.h5ad")
    return (
        anndata.read_h5ad(path, backed="r")
        if kind == "backed"
        else anndata.experimental.read_lazy(path)
    )


def neighbours(embedding, count=15):
    from sklearn.neighbors import NearestNeighbors

    return (
        NearestNeighbors(n_neighbors=count)
        .fit(np.asarray(embedding))
        .kneighbors(return_distance=False)
    )


def alike(embedding, labels):
    """For each cell, the share of its neighbours that have its label."""
    labels = np.asarray(labels)
    return np.mean(labels[neighbours(embedding)] == labels[:, None], axis=1)
