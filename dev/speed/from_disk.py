"""Fits of a simulated atlas in zarr, on Dask's default scheduler. Each has a process, and a peak, of its own."""

import multiprocessing
import tempfile
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import anndata
import numpy as np
import zarr

from rmtspca.benchmark.usage import peak_memory_mb
from rmtspca.tools.denoising import denoise
from rmtspca.tools.embedding import embed
from rmtspca.tools.sparse_pca import spca
from speed.datasets import GENES, write_atlas
from speed.timing import Row, row, timed

CELLS, COMPARED_AT = (300_000, 1_000_000, 3_000_000), 1_000_000
CHUNK_CELLS, COMPONENTS, MOST_MB = 20_000, 50, 3000
BATCHES = 20


def from_disk() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        share = write_atlas(path := Path(folder, "atlas.zarr"), max(CELLS))
        theirs = _in_a_new_process(path, COMPARED_AT, "scanpy")
        ours = {cells: _in_a_new_process(path, cells, "rmtspca") for cells in CELLS}
    for cells, found in ours.items():
        memory, work = f"{share:.1%} not zero", f"Bayes, {COMPONENTS} components, from zarr"
        if cells == COMPARED_AT:
            memory += f"; scanpy's peak is {theirs['peak_memory_mb']:,} MB"
            yield found | row(
                work,
                "scanpy's Dask PCA",
                found["seconds"],
                theirs["seconds"],
                5,
                memory,
                found["peak_memory_mb"] < MOST_MB,
            )
        else:
            in_proportion = ours[COMPARED_AT]["seconds"] * cells / COMPARED_AT
            yield found | row(
                work,
                f"{COMPARED_AT:,} cells, in proportion",
                found["seconds"],
                in_proportion,
                None,
                memory,
            )


def study_from_disk() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        write_atlas(path := Path(folder, "study.zarr"), COMPARED_AT, BATCHES)
        plain, batched, some = (
            _in_a_new_process(path, COMPARED_AT, job) for job in ("embed", "batches", "some genes")
        )
        fewer, more = (_in_a_new_process(path, cells, "all genes") for cells in (25_000, 100_000))
    for found, work, other, peer, target in (
        (
            batched,
            f"embed, {BATCHES} batches, from zarr",
            plain["seconds"],
            "embed without batch_key",
            2,
        ),
        (some, "denoise 50 genes with the fit, from zarr", plain["seconds"], "embed", None),
        (
            more,
            "denoise all genes with the fit",
            4 * fewer["seconds"],
            "25,000 cells, in proportion",
            1,
        ),
    ):
        yield found | row(
            work, peer, found["seconds"], other, target, "", found["peak_memory_mb"] < MOST_MB
        )


def _in_a_new_process(path: Path, cells: int, package: str) -> Row:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_fit, path, cells, package).result()


def _fit(path: Path, cells: int, package: str) -> Row:
    warnings.simplefilter("ignore")
    X = anndata.experimental.read_elem_lazy(
        zarr.open_group(path, mode="r")["X"], (CHUNK_CELLS, GENES)
    )
    jobs: dict[str, Callable[[anndata.AnnData], None]] = {
        "rmtspca": partial(spca, n_comps=COMPONENTS, solver="bayes"),
        "scanpy": _scanpy,
        "embed": embed,
        "batches": partial(embed, batch_key="batch"),
        "some genes": partial(denoise, genes=[str(gene) for gene in range(50)]),
        "all genes": denoise,
    }
    for count in (
        min(2 * CHUNK_CELLS, cells // 8),
        cells,
    ):  # the first compiles each package's kernels
        adata = anndata.AnnData(X[:count].compute() if package == "all genes" else X[:count])
        adata.obs["batch"] = np.arange(count) % BATCHES
        seconds = timed(partial(jobs[package], adata))[0]
    rank = adata.uns["spca"]["rank"] if "spca" in adata.uns else None
    return {
        "cells": cells,
        "genes": GENES,
        "rank": rank,
        "seconds": seconds,
        "peak_memory_mb": peak_memory_mb(),
    }


def _scanpy(adata: anndata.AnnData) -> None:
    import scanpy

    scanpy.pp.pca(adata, COMPONENTS)
    adata.obsm["X_pca"].compute()  # scanpy leaves the scores to be worked out later
