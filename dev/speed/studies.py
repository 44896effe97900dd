"""`embed` and `denoise` beside what people run in their place, warm, in CPU seconds on one thread."""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import anndata
import numba
import numpy as np
from threadpoolctl import threadpool_limits

from rmtspca.tools.denoising import denoise
from rmtspca.tools.embedding import embed
from speed.timing import Row, row

DENOISED_CELLS = 3000  # MAGIC's time grows faster than the cells do, so this is its best case


def against_the_usual(cells: anndata.AnnData) -> Iterator[Row]:
    """`cells` holds counts, and may have obs["batch"]."""
    few = cells[np.random.default_rng(0).permutation(cells.n_obs)[:DENOISED_CELLS]]
    few = anndata.AnnData(few.X[:, few.X.getnnz(axis=0) >= 3])
    races: list[tuple[Any, ...]] = [
        ("embed", "scanpy's recipe", cells, embed, _scanpy, 4),
        ("denoise", "MAGIC", few, denoise, _magic, 1),
    ]
    if "batch" in cells.obs:
        races.insert(
            1,
            (
                "embed with batch_key",
                "scanpy with Harmony",
                cells,
                partial(embed, batch_key="batch"),
                _harmony,
                None,
            ),
        )
    for work, peer, adata, ours, theirs, target in races:
        seconds = (
            _warm(ours, adata, adata),
            _warm(theirs, adata, adata[:: max(adata.n_obs // 500, 1)]),
        )
        yield row(work, peer, *seconds, target) | {"cells": adata.n_obs, "genes": adata.n_vars}


def _warm(
    job: Callable[[anndata.AnnData], Any], adata: anndata.AnnData, first: anndata.AnnData
) -> float:
    """A run on `first` takes the imports and the compiling. Ours compiles only for large data, so it gets them all."""
    numba.set_num_threads(1)
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        job(first.copy())
        adata, started = adata.copy(), time.process_time()
        job(adata)
        return time.process_time() - started


def _scanpy(adata: anndata.AnnData, batch_key: str | None = None) -> None:
    import scanpy

    scanpy.pp.normalize_total(adata)
    scanpy.pp.log1p(adata)
    if adata.n_vars > 2000:
        scanpy.pp.highly_variable_genes(adata, n_top_genes=2000, batch_key=batch_key)
    scanpy.pp.pca(adata)


def _harmony(adata: anndata.AnnData) -> None:
    import harmonypy

    _scanpy(adata, "batch")
    harmonypy.run_harmony(adata.obsm["X_pca"], adata.obs, "batch", verbose=False)


def _magic(adata: anndata.AnnData) -> None:
    import magic

    depths = adata.X.sum(axis=1).A
    magic.MAGIC(verbose=0, random_state=0).fit_transform(
        np.sqrt(adata.X.toarray() / depths * np.median(depths))
    )
