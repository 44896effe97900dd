"""A whole fit beside `scanpy.pp.pca` with its default arguments, on the same sparse matrix."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import anndata
from scipy import sparse

from rmtspca.linalg.matrices import Matrix
from rmtspca.tools.sparse_pca import spca
from speed.timing import Row, row, timed

FITS: dict[str, dict[str, Any]] = {
    "biwhitened PCA": {"solver": "pca"},
    "Bayes + 8": {"solver": "bayes", "extra_components": 8},
    "FISTA": {"solver": "fista"},
}
# Only what release 0.1.0 has too. The quickest of several fits leaves out the compile time.
_IN_A_NEW_PROCESS = """
import sys, time
from scipy import sparse
from rmtspca import RMTSparsePCA
X, times = sparse.load_npz(sys.argv[1]), []
for _ in range(int(sys.argv[2])):
    started = time.perf_counter()
    RMTSparsePCA("bayes", extra_components=8).fit_transform(X)
    times.append(time.perf_counter() - started)
print(min(times))
"""


def against_scanpy(
    X: Matrix, targets: dict[str, float], fits: Iterable[str] = FITS
) -> Iterator[Row]:
    import scanpy

    adata = anndata.AnnData(X)
    theirs = timed(partial(scanpy.pp.pca, adata), 4)[0]
    for name in fits:
        ours = timed(partial(spca, adata, **FITS[name]), 2)[
            0
        ]  # the quicker of two has no compile time
        found = row(name, "scanpy.pp.pca", ours, theirs, targets.get(name))
        yield found | {"cells": X.shape[0], "genes": X.shape[1], "rank": adata.uns["spca"]["rank"]}


def first_fit(X: Matrix) -> Row:
    with tempfile.TemporaryDirectory() as empty_cache:
        first, later = (
            _seconds(sys.executable, X, fits, NUMBA_CACHE_DIR=empty_cache) for fits in (1, 2)
        )
    return row("Bayes + 8, first fit after an install", "a later fit", first, later) | {
        "cells": X.shape[0],
        "genes": X.shape[1],
    }


def against_release(X: Matrix, python: str) -> Row:
    ours, theirs = (_seconds(found, X, 4) for found in (sys.executable, python))
    return row("Bayes + 8, all genes", "the other install", ours, theirs, 1 / 3) | {
        "cells": X.shape[0],
        "genes": X.shape[1],
    }


def _seconds(python: str, X: Matrix, fits: int, **variables: str) -> float:
    environment = {
        name: value
        for name, value in os.environ.items()
        if name != "PYTHONPATH" or python == sys.executable
    }
    with tempfile.TemporaryDirectory() as folder:
        sparse.save_npz(path := Path(folder, "X.npz"), X, compressed=False)
        command = [python, "-W", "ignore", "-c", _IN_A_NEW_PROCESS, str(path), str(fits)]
        return float(
            subprocess.run(
                command, env=environment | variables, check=True, stdout=subprocess.PIPE
            ).stdout
        )
