"""Running kernels on as many threads as the linear algebra may use.

So one limit holds for all of a fit, whether it comes from `n_jobs`, from threadpoolctl, or from
OMP_NUM_THREADS, which Snakemake sets to a rule's threads. Numba's `prange` obeys none of these.
Its OpenMP layer also ends a process that has forked, and its other built-in layer ends one that
calls it from two threads at once, as Dask would.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from numbers import Integral
from typing import Any, TypeVar

from rmtspca.common.errors import InputError

Result = TypeVar("Result")


def n_threads() -> int:
    """Return the number of threads that a kernel may use: as many as BLAS may.

    Inside a worker thread, such as Dask's, it is 1, since the other workers have the other cores.
    """
    if threading.current_thread() is not threading.main_thread():
        return 1
    return min((library.num_threads for library in _blas_libraries().lib_controllers), default=1)


@contextmanager
def thread_limit(n_jobs: int | None) -> Iterator[None]:
    """Hold BLAS and the kernels to `n_jobs` threads. None leaves the limit as it is.

    As in scikit-learn, −1 is all cores, −2 all but one, and so on.
    """
    if n_jobs is None:
        yield
        return
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise InputError(f"n_jobs must be an integer other than 0, or None, not {n_jobs!r}.")
    from joblib import cpu_count

    limit = n_jobs if n_jobs > 0 else max(cpu_count() + 1 + n_jobs, 1)
    with _blas_libraries().limit(limits=int(limit)):
        yield


def in_parallel(work: Callable[[Any], Result], parts: Iterable[Any]) -> list[Result]:
    """Return `work(part)` for each of `parts`, in order. `work` must release the GIL to gain."""
    parts = list(parts)
    threads = n_threads() if len(parts) > 1 else 1
    if threads == 1:
        return [work(part) for part in parts]
    return list(_pool(threads, os.getpid()).map(work, parts))


def interruptibly(work: Callable[[], Result]) -> Result:
    """Return `work()`, and let Ctrl-C end the wait for it. `work` must release the GIL.

    After Ctrl-C it runs to its end unheeded. An executor would not do, since Python waits for an
    executor's threads before it exits.
    """
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome.result()


@cache
def _blas_libraries() -> Any:
    """Return threadpoolctl's view of the BLAS libraries of NumPy and SciPy."""
    import scipy.linalg  # noqa: F401  (it brings its own BLAS, which is found only once loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@cache
def _pool(threads: int, _process: int) -> ThreadPoolExecutor:
    """Return a lasting pool. Each process has its own, since a fork takes no threads along."""
    return ThreadPoolExecutor(threads, thread_name_prefix="rmtspca")
