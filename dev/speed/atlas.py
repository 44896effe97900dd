"""Writing millions of simulated cells to a zarr store, a block at a time."""

from pathlib import Path

import anndata
import numpy as np
import zarr
from scipy import sparse

from rmtspca.benchmark.data.simulate import MEAN_QUANTILES
from rmtspca.io.base import named, numbered
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.preprocessing.preparation import log_normalised
from speed.datasets import thin_by_batch

CELL_TYPES = 150
MARKER_SHARE = 0.1  # of the genes, in which one type differs from the mean
MEDIAN_DEPTH = 260  # which leaves about a tenth of 2,000 genes above zero, as in real atlases
DEPTH_SPREAD = 0.3  # the standard deviation of its logarithm
BLOCK_CELLS = 50_000
POOL_SIZE = 2**16  # molecules of each type, from which its cells are drawn
LEAST_CAUGHT = 0.3  # each batch catches between this share of a gene's molecules and all
CHUNK_VALUES = 2**20  # in each file of the store


def write_atlas(path: Path, n_cells: int, n_genes: int, n_batches: int = 0) -> float:
    """Write cells of many types, and return the share of their values that are not zero.

    Without batches they are log-normalised. With them they are counts, and cell i is of the batch
    i % `n_batches`.
    """
    rng = np.random.default_rng(0)
    pools = _pools_of_molecules(n_genes, rng)
    caught = rng.uniform(LEAST_CAUGHT, 1, (n_batches, n_genes))
    cells = named(numbered("cell", n_cells))
    anndata.AnnData(obs=cells, var=named(numbered("gene", n_genes))).write_zarr(path)
    store = zarr.open_group(path, use_consolidated=False)

    n_nonzeros = 0
    for start in range(0, n_cells, BLOCK_CELLS):
        positions = np.arange(start, min(start + BLOCK_CELLS, n_cells))
        block = _draw_counts(pools, positions.size, n_genes, rng)
        if n_batches:
            thin_by_batch(block, positions % n_batches, caught, rng)
        else:
            block = log_normalised(block, np.ones(n_genes))
        n_nonzeros += block.nnz
        if start == 0:  # indptr gets a type that can count the values of all blocks to come
            layout = {"chunks": (CHUNK_VALUES,), "indptr_dtype": np.int64}
            anndata.io.write_elem(store, "X", block, dataset_kwargs=layout)
        else:
            anndata.io.sparse_dataset(store["X"]).append(block)
    zarr.consolidate_metadata(path)
    return n_nonzeros / (n_cells * n_genes)


def _pools_of_molecules(n_genes: int, rng: np.random.Generator) -> Array:
    """Return, for each cell type, the genes of many molecules.

    To draw each molecule from such a pool is many times quicker than to draw each matrix entry.
    """
    known_log_means = np.log(list(MEAN_QUANTILES.values()))
    log_means = np.interp(rng.random(n_genes), list(MEAN_QUANTILES), known_log_means)
    log_means /= 1.5  # variable genes are more alike in their means than all genes are
    shape = (CELL_TYPES, n_genes)
    effects = rng.normal(size=shape)
    effects[rng.random(shape) >= MARKER_SHARE] = 0
    rates = np.exp(log_means + effects)
    pools = [rng.choice(n_genes, POOL_SIZE, p=of_type / of_type.sum()) for of_type in rates]
    return np.array(pools, np.int32)


def _draw_counts(pools: Array, n_cells: int, n_genes: int, rng: np.random.Generator) -> Matrix:
    """Return the counts of cells of random types and depths."""
    depths = np.ceil(MEDIAN_DEPTH * np.exp(DEPTH_SPREAD * rng.normal(size=n_cells))).astype(int)
    type_of_molecule = np.repeat(rng.integers(CELL_TYPES, size=n_cells), depths)
    genes = pools[type_of_molecule, rng.integers(POOL_SIZE, size=depths.sum())]
    row_starts = np.append(0, np.cumsum(depths))
    ones = np.ones(genes.size, np.float32)
    counts = sparse.csr_matrix((ones, genes, row_starts), (n_cells, n_genes))
    counts = counts.tocsc().tocsr()  # which sorts the indices sooner than a sort does
    counts.sum_duplicates()
    return counts
