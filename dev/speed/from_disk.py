"""Fits of a simulated atlas in zarr, on Dask's default scheduler, with the peak memory of each."""

import multiprocessing
import tempfile
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import anndata
import numpy as np
import zarr

from rmtspca import denoise, embed, fitted_recipe, spca
from rmtspca.benchmark.usage import peak_memory_mb
from rmtspca.io.stored_fit import Keys, holds_fit
from speed.atlas import write_atlas
from speed.timing import Timing, time_once
from speed.usual import MARKERS

CHUNK_CELLS = 20_000
WARM_UP_SHARE = 1 / 8  # of the cells, so that the warm-up does not set the peak of memory
MIN_WARM_UP_CELLS = 200  # ten for each batch
MAX_WARM_UP_CELLS = 2 * CHUNK_CELLS  # which is enough to go through the code for several chunks
COMPONENTS = 50  # scanpy's default
BATCHES = 20
MAX_PEAK_MB = 3000  # which leaves room on a small laptop
# The most that our time should be, over the peer's.
PCA_TARGET = 5
OVER_PLAIN_EMBED_TARGET = 2
PROPORTION_TARGET = 1  # where the peer is our own time on fewer cells, scaled up

Job = Callable[[anndata.AnnData], Any]


class Run(NamedTuple):
    """What one job cost, in a process of its own."""

    cells: int
    genes: int
    seconds: float
    peak_memory_mb: int
    rank: int | None


def time_spca(n_cells: int, n_genes: int) -> Iterator[Timing]:
    """Time `spca` beside scanpy's PCA, and then on fewer and on more cells beside itself."""
    n_fewer = round(0.3 * n_cells)
    n_more = 3 * n_cells
    job = partial(spca, n_comps=COMPONENTS, solver="bayes")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "atlas.zarr")
        share_filled = write_atlas(path, n_more, n_genes)
        scanpy = _run_in_new_process(_scanpy_pca, path, n_cells)
        fewer = _run_in_new_process(job, path, n_fewer)
        middle = _run_in_new_process(job, path, n_cells)
        more = _run_in_new_process(job, path, n_more)

    work = f"Bayes, {COMPONENTS} components, from zarr"
    data = "simulated atlas"
    filled = f"{share_filled:.1%} not zero"
    yield replace(_in_proportion(data, work, fewer, middle), agreement=filled)
    yield replace(
        _timing(data, work, middle, "scanpy's Dask PCA", scanpy.seconds),
        target_ratio=PCA_TARGET,
        agreement=f"{filled}; scanpy's peak is {scanpy.peak_memory_mb:,} MB",
    )
    yield replace(_in_proportion(data, work, more, middle), agreement=filled)


def time_study(n_cells: int, n_genes: int) -> Iterator[Timing]:
    """Time `embed` with batches, and `denoise`, beside a plain `embed`."""
    data = "simulated study"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.zarr")
        write_atlas(path, n_cells, n_genes, BATCHES)
        plain = _run_in_new_process(embed, path, n_cells)

        run = _run_in_new_process(partial(embed, batch_key="batch"), path, n_cells)
        work = f"embed, {BATCHES} batches, from zarr"
        timing = _timing(data, work, run, "embed without batch_key", plain.seconds)
        yield replace(timing, target_ratio=OVER_PLAIN_EMBED_TARGET)

        markers = [str(gene) for gene in range(MARKERS)]
        run = _run_in_new_process(partial(denoise, genes=markers), path, n_cells)
        work = f"denoise {MARKERS} genes with the fit, from zarr"
        yield _timing(data, work, run, "embed", plain.seconds)

        # The values of all genes are dense, so they are asked of fewer cells, in memory.
        fewer = _run_in_new_process(denoise, path, n_cells // 40, in_memory=True)
        more = _run_in_new_process(denoise, path, n_cells // 10, in_memory=True)
        timing = _in_proportion(data, "denoise all genes with the fit", more, fewer)
        yield replace(timing, target_ratio=PROPORTION_TARGET)


def _timing(data: str, work: str, run: Run, peer: str, peer_seconds: float) -> Timing:
    """Return a run as a row of the table. It meets no target if it took too much memory."""
    return Timing(
        data=data,
        cells=run.cells,
        genes=run.genes,
        work=work,
        peer=peer,
        seconds=run.seconds,
        peer_seconds=peer_seconds,
        rank=run.rank,
        peak_memory_mb=run.peak_memory_mb,
        is_acceptable=run.peak_memory_mb < MAX_PEAK_MB,
    )


def _in_proportion(data: str, work: str, run: Run, other: Run) -> Timing:
    """Return a run beside what it would take at the time per cell of another."""
    expected_seconds = other.seconds * run.cells / other.cells
    return _timing(data, work, run, f"{other.cells:,} cells, in proportion", expected_seconds)


def _run_in_new_process(job: Job, path: Path, n_cells: int, in_memory: bool = False) -> Run:
    """Run a job on the first cells of a store, in a process whose peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_run, job, path, n_cells, in_memory).result()


def _run(job: Job, path: Path, n_cells: int, in_memory: bool) -> Run:
    """Run a job on some cells, which compiles its kernels, and then time it on all."""
    warnings.simplefilter("ignore")
    n_warm_up = int(np.clip(WARM_UP_SHARE * n_cells, MIN_WARM_UP_CELLS, MAX_WARM_UP_CELLS))
    job(_first_cells(path, n_warm_up, in_memory))
    adata = _first_cells(path, n_cells, in_memory)
    seconds = time_once(partial(job, adata)).seconds
    return Run(
        cells=adata.n_obs,
        genes=adata.n_vars,
        seconds=seconds,
        peak_memory_mb=peak_memory_mb(),
        rank=fitted_recipe(adata).findings.rank if holds_fit(adata, Keys()) else None,
    )


def _first_cells(path: Path, n_cells: int, in_memory: bool) -> anndata.AnnData:
    """Return the first cells of a store with their batches, as a Dask array unless `in_memory`."""
    stored: Any = zarr.open_group(path, mode="r")["X"]
    _, n_genes = stored.attrs["shape"]
    X = anndata.experimental.read_elem_lazy(stored, (CHUNK_CELLS, n_genes))[:n_cells]
    adata = anndata.AnnData(X.compute() if in_memory else X)
    adata.obs["batch"] = np.arange(adata.n_obs) % BATCHES
    return adata


def _scanpy_pca(adata: anndata.AnnData) -> None:
    """Run scanpy's PCA of a Dask array, up to its scores, which it leaves to be worked out."""
    import scanpy

    scanpy.pp.pca(adata, COMPONENTS)
    adata.obsm["X_pca"].compute()
