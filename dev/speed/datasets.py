"""The cells that the benchmark fits: four real sets as scanpy's users prepare them, and simulated ones."""

import os
import warnings
from pathlib import Path

import anndata
import numpy as np
import zarr
from scipy import sparse

from rmtspca.benchmark.data.counts import read_dataset
from rmtspca.benchmark.data.download import download
from rmtspca.benchmark.data.simulate import MEAN_QUANTILES, simulate_counts
from rmtspca.benchmark.planning.config import file_sources, resolve_config
from rmtspca.cli.workflow import workflow_root
from rmtspca.io.base import named, numbered
from rmtspca.io.counts import read_counts
from rmtspca.linalg.matrices import Matrix
from rmtspca.preprocessing.genes import seen_enough, variable_genes
from rmtspca.preprocessing.preparation import log_normalised

REAL_SETS = ("pbmc_sorted", "mop_snareseq", "kang_ifnb", "cbmc_citeseq_top2000")
BATCH_COLUMNS = {"kang_ifnb": "stim"}
GENES = 2000
ATLAS_TYPES, ATLAS_DEPTH, ATLAS_BATCH = 150, 260, 50_000


def real_cells(name: str) -> anndata.AnnData:
    """Counts, with obs["batch"] where the set has batches."""
    config = resolve_config({"datasets": [name]}, True, workflow_root())
    entry = config["datasets"][0]
    files = download(name, file_sources(entry), config["cache"], os.environ.get("RMTSPCA_MIRROR"))
    described = {key: entry.get(key) or {} for key in ("reader", "labels", "simulate")}
    expected = {"spot_check": None, **entry["expected"]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        X = read_dataset(
            described | {"dataset": name, "labelled": False, "expected": expected}, files
        )[0].X
        if name not in BATCH_COLUMNS:
            return anndata.AnnData(X)
        batches = read_counts(files["counts0"], **entry["reader"], verbose=False).obs[
            BATCH_COLUMNS[name]
        ]
        return anndata.AnnData(X, obs=batches.to_frame("batch"))


def prepared(counts: Matrix, most_genes: int | None = GENES) -> Matrix:
    counts = counts[:, seen_enough(counts, 0.7)]
    X = log_normalised(counts, np.ones(counts.shape[1]))
    return X[:, variable_genes(X, most_genes)] if most_genes and X.shape[1] > most_genes else X


def of_rank_100() -> Matrix:
    """Simulated. Its programmes grow weaker as a power law, so the spectrum runs into the edge as real ones do."""
    effects = 1.6 * np.arange(1, 131) ** -0.28
    return prepared(
        simulate_counts(5000, GENES, 200, effects.size, 1500, effect_sizes=effects.tolist()).X
    )


def write_atlas(path: Path, n_cells: int, n_batches: int = 0) -> float:
    """Simulated cells of many types, as zarr: log-normalised, or counts if cell i is to be of batch i % n_batches.

    Returns the share of values that are not zero.
    """
    rng = np.random.default_rng(0)
    means = (
        np.interp(rng.random(GENES), list(MEAN_QUANTILES), np.log(list(MEAN_QUANTILES.values())))
        / 1.5
    )
    rates = np.exp(
        means + rng.normal(size=(ATLAS_TYPES, GENES)) * (rng.random((ATLAS_TYPES, GENES)) < 0.1)
    )
    # Drawing each read from a long list of genes is many times quicker than drawing each entry of the matrix.
    lists = np.array([rng.choice(GENES, 2**16, p=rate / rate.sum()) for rate in rates], np.int32)
    caught = rng.uniform(0.3, 1, (n_batches, GENES))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # anndata on zarr's formats
        anndata.AnnData(
            obs=named(numbered("cell", n_cells)), var=named(numbered("gene", GENES))
        ).write_zarr(path)
        store = zarr.open_group(path, use_consolidated=False)
        for start in range(0, n_cells, ATLAS_BATCH):
            size = min(ATLAS_BATCH, n_cells - start)
            depths = np.ceil(ATLAS_DEPTH * np.exp(0.3 * rng.normal(size=size))).astype(int)
            genes = lists[
                np.repeat(rng.integers(ATLAS_TYPES, size=size), depths),
                rng.integers(2**16, size=depths.sum()),
            ]
            counts = sparse.csr_matrix(
                (np.ones(genes.size, np.float32), genes, np.append(0, np.cumsum(depths))),
                (size, GENES),
            )
            counts = counts.tocsc().tocsr()  # sorts the indices sooner than a sort does
            counts.sum_duplicates()
            if n_batches:  # each catches its own share of each gene's molecules
                batches = np.repeat((start + np.arange(size)) % n_batches, np.diff(counts.indptr))
                counts.data[:] = rng.binomial(
                    counts.data.astype(int), caught[batches, counts.indices]
                )
                counts.eliminate_zeros()
            X = counts if n_batches else log_normalised(counts, np.ones(GENES))
            if start:
                anndata.io.sparse_dataset(store["X"]).append(X)
            else:
                anndata.io.write_elem(
                    store, "X", X, dataset_kwargs={"chunks": (2**20,), "indptr_dtype": np.int64}
                )
        zarr.consolidate_metadata(path)
    return X.nnz / np.prod(X.shape)
