"""A whole fit of `spca` beside `scanpy.pp.pca` at its defaults, on the same sparse matrix."""

import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import anndata
from scipy import sparse

from rmtspca import fitted_recipe, spca
from rmtspca.linalg.matrices import Matrix
from speed import usual
from speed.datasets import of_high_rank, prepared, real_cells, sample_of
from speed.features import FISTA_TARGET
from speed.timing import Timing, run_command, time_best, time_warm

# The options of `spca`, under each fit's name in the table. "+ 8" is for eight weak components.
OPTIONS_OF_FIT: dict[str, dict[str, Any]] = {
    "biwhitened PCA": {"solver": "pca"},
    "Bayes + 8": {"solver": "bayes", "extra_components": 8},
    "FISTA": {"solver": "fista"},
}
# The most that our time should be, over the peer's.
BAYES_TARGET = 5
HIGH_RANK_TARGET = 30
RELEASE_TARGET = 1 / 3  # where the peer is another install of rmtspca

USUAL_SAMPLE = 5000  # cells, at which our fixed costs weigh more than on a whole set
FITS_OF_AN_INSTALL = 4  # one that compiles, and three to take the least of
CELLS_WITH_ALL_GENES = 3000  # as in one replicate of the paper

# It uses only what release 0.1.0 has too, and prints the least time of so many fits.
_TIMING_SCRIPT = """
import sys, time
from scipy import sparse
from rmtspca import RMTSparsePCA
X = sparse.load_npz(sys.argv[1])
times = []
for _ in range(int(sys.argv[2])):
    started = time.perf_counter()
    RMTSparsePCA("bayes", extra_components=8).fit_transform(X)
    times.append(time.perf_counter() - started)
print(min(times))
"""


def time_real_set(name: str, max_cells: int | None) -> Iterator[Timing]:
    """Time each solver on a whole set, and the Bayes solver on a sample of it."""
    cells = real_cells(name, max_cells)
    targets = {"biwhitened PCA": None, "Bayes + 8": BAYES_TARGET, "FISTA": FISTA_TARGET}
    yield from _race(name, prepared(cells.X), targets)
    if cells.n_obs > USUAL_SAMPLE:
        sample = sample_of(cells, USUAL_SAMPLE)
        yield from _race(name, prepared(sample.X), {"Bayes + 8": BAYES_TARGET})


def time_high_rank(n_cells: int, n_genes: int) -> Iterator[Timing]:
    """Time each solver where it is slowest."""
    targets = {"biwhitened PCA": None, "Bayes + 8": HIGH_RANK_TARGET, "FISTA": HIGH_RANK_TARGET}
    yield from _race("simulated, high rank", of_high_rank(n_cells, n_genes), targets)


def time_own_file(path: Path) -> Iterator[Timing]:
    """Time each solver on a user's log-normalised cells."""
    yield from _race(path.name, anndata.read_h5ad(path).X, dict.fromkeys(OPTIONS_OF_FIT))


def time_first_fit(name: str, max_cells: int | None) -> Iterator[Timing]:
    """Time the fit that has to compile the kernels, beside a later one."""
    X = prepared(real_cells(name, max_cells).X)
    with tempfile.TemporaryDirectory() as empty_cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": empty_cache}
        first = _time_in_new_python(sys.executable, environment, X, n_fits=1)
        later = _time_in_new_python(sys.executable, environment, X, n_fits=2)
    yield Timing(
        data=name,
        cells=X.shape[0],
        genes=X.shape[1],
        work="Bayes + 8, first fit after an install",
        peer="a later fit",
        seconds=first,
        peer_seconds=later,
    )


def time_other_install(name: str, max_cells: int | None, python: str) -> Iterator[Timing]:
    """Time a fit of all genes beside the same in the rmtspca of another `python`."""
    X = prepared(sample_of(real_cells(name, max_cells), CELLS_WITH_ALL_GENES).X, max_genes=None)
    without_our_path = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    yield Timing(
        data=name,
        cells=X.shape[0],
        genes=X.shape[1],
        work="Bayes + 8, all genes",
        peer="the other install",
        seconds=_time_in_new_python(sys.executable, os.environ, X, n_fits=FITS_OF_AN_INSTALL),
        peer_seconds=_time_in_new_python(python, without_our_path, X, n_fits=FITS_OF_AN_INSTALL),
        target_ratio=RELEASE_TARGET,
    )


def _race(name: str, X: Matrix, target_of_fit: Mapping[str, float | None]) -> Iterator[Timing]:
    """Time some of the fits in `OPTIONS_OF_FIT`, each beside the same run of scanpy's PCA."""
    adata = anndata.AnnData(X)
    peer_seconds = time_warm(usual.pca, adata)
    for fit, target in target_of_fit.items():
        job = partial(spca, adata, **OPTIONS_OF_FIT[fit])
        job()  # which compiles what this size needs
        yield Timing(
            data=name,
            cells=adata.n_obs,
            genes=adata.n_vars,
            work=fit,
            peer="scanpy.pp.pca",
            seconds=time_best(job).seconds,
            peer_seconds=peer_seconds,
            target_ratio=target,
            rank=fitted_recipe(adata).findings.rank,
        )


def _time_in_new_python(
    python: str, environment: Mapping[str, str], X: Matrix, n_fits: int
) -> float:
    """Return the least seconds of so many fits in a new process, without its start-up."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "X.npz")
        sparse.save_npz(path, X, compressed=False)
        return float(run_command([python, "-c", _TIMING_SCRIPT, path, n_fits], environment))
