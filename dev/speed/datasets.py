"""The cells in memory that the benchmark fits: four real sets, and simulated ones."""

import os
from functools import lru_cache

import anndata
import numpy as np
import pandas as pd

from rmtspca.benchmark.data.download import download
from rmtspca.benchmark.data.simulate import simulate_counts
from rmtspca.benchmark.planning.config import file_sources, resolve_config
from rmtspca.cli.workflow import workflow_root
from rmtspca.decomposition.copies import fingerprints_of
from rmtspca.io.counts import read_counts
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.preprocessing.genes import seen_enough, variable_genes
from rmtspca.preprocessing.preparation import log_normalised
from speed.usual import VARIABLE_GENES

REAL_SETS = ("pbmc_sorted", "mop_snareseq", "kang_ifnb", "cbmc_citeseq_top2000")
MIN_CELL_PERCENT = 0.7  # that must show a gene, as in the paper
SIMULATED_BATCHES = 4
LEAST_CAUGHT = 0.6  # each batch catches between this share of a gene's molecules and all
STUDY_SEED = 37  # not that of the tests and of the demo, on which the code was tuned
# Effects that fall as a power law, so that the spectrum runs into the edge as real ones do.
HIGH_RANK_EFFECTS = 1.6 * np.arange(1, 131) ** -0.28


@lru_cache(maxsize=1)
def real_cells(name: str, max_cells: int | None) -> anndata.AnnData:
    """Return the counts of a built-in dataset, with obs["batch"] if it has batches.

    At most `max_cells` are taken. The result is kept for the next call, so it must not be changed.
    """
    config = resolve_config({"datasets": [name]}, has_configfile=True, root=workflow_root())
    (entry,) = config["datasets"]
    files = download(name, file_sources(entry), config["cache"], os.environ.get("RMTSPCA_MIRROR"))
    paths = [path for role, path in files.items() if role.startswith("counts")]
    read = read_counts(paths, **entry.get("reader", {}), verbose=False)
    cells = anndata.AnnData(read.X)
    if entry.get("batch"):
        cells.obs["batch"] = read.obs[entry["batch"]].to_numpy()
    # The files of one set may share cells, which the workflow too takes once.
    is_first = ~pd.Index(fingerprints_of(cells.X)).duplicated()
    return sample_of(cells[is_first].copy(), max_cells)


def sample_of(cells: anndata.AnnData, max_cells: int | None) -> anndata.AnnData:
    """Return at most so many cells, at random."""
    if max_cells is None or cells.n_obs <= max_cells:
        return cells
    return cells[np.random.default_rng(0).permutation(cells.n_obs)[:max_cells]].copy()


def prepared(counts: Matrix, max_genes: int | None = VARIABLE_GENES) -> Matrix:
    """Return counts as scanpy's users prepare them: log-normalised, in their variable genes.

    With `max_genes=None`, every gene is kept that enough cells show.
    """
    counts = counts[:, seen_enough(counts, MIN_CELL_PERCENT)]
    logs = log_normalised(counts, np.ones(counts.shape[1]))
    if max_genes is None or logs.shape[1] <= max_genes:
        return logs
    return logs[:, variable_genes(logs, max_genes)]


def of_high_rank(n_cells: int, n_genes: int) -> Matrix:
    """Return simulated, prepared cells. With 5,000 cells and 2,000 genes, the rank is about 100."""
    cells = simulate_counts(
        cells=n_cells,
        genes=n_genes,
        cell_types=200,
        programmes=HIGH_RANK_EFFECTS.size,
        depth=1500,
        effect_sizes=HIGH_RANK_EFFECTS.tolist(),
    )
    return prepared(cells.X)


def simulated_study(n_cells: int, n_genes: int) -> anndata.AnnData:
    """Return simulated counts with obs["cell_type"], and with a batch effect of obs["batch"]."""
    cells = simulate_counts(cells=n_cells, genes=n_genes, seed=STUDY_SEED)
    batches = np.arange(n_cells) % SIMULATED_BATCHES
    rng = np.random.default_rng(0)
    caught = rng.uniform(LEAST_CAUGHT, 1, (SIMULATED_BATCHES, n_genes))
    thin_by_batch(cells.X, batches, caught, rng)
    cells.obs["batch"] = pd.Categorical(batches.astype(str))
    return cells


def thin_by_batch(counts: Matrix, batches: Array, caught: Array, rng: np.random.Generator) -> None:
    """Keep each molecule with the probability `caught[batch, gene]`, in place."""
    batch_of_value = np.repeat(batches, np.diff(counts.indptr))
    counts.data[:] = rng.binomial(counts.data.astype(int), caught[batch_of_value, counts.indices])
    counts.eliminate_zeros()
