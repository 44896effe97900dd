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
from contextvars import ContextVar
from functools import cache
from numbers import Integral
from typing import Any, TypeVar

from rmtspca.common.errors import InputError

Result = TypeVar("Result")

# The kernels' number of threads, inside `thread_limit` and `threads_to_kernels`.
_kernel_threads: ContextVar[int | None] = ContextVar("kernel_threads", default=None)


def n_threads() -> int:
    """Return the number of threads that a kernel may use: as many as BLAS may.

    Inside a worker thread, such as Dask's, it is 1, since the other workers have the other cores.
    """
    if threading.current_thread() is not threading.main_thread():
        return 1
    return _kernel_threads.get() or _blas_threads()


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
    threads = int(n_jobs if n_jobs > 0 else max(_n_cores() + 1 + n_jobs, 1))
    with _threads_of(kernels=threads, blas=threads):
        yield


@contextmanager
def threads_to_kernels() -> Iterator[None]:
    """Hold BLAS to one thread, and leave `n_threads` as it is, for work that alternates the two.

    BLAS's threads spin for a while after each call, and would take the cores from the kernels.
    """
    threads = n_threads()
    if threads == 1:  # as in a worker thread, which must not change the limit of the whole process
        yield
        return
    with _threads_of(kernels=threads, blas=1):
        yield


def in_parallel(work: Callable[[Any], Result], parts: Iterable[Any]) -> list[Result]:
    """Return `work(part)` for each of `parts`, in order. `work` must release the GIL to gain."""
    parts = list(parts)
    threads = n_threads() if len(parts) > 1 else 1
    if threads == 1:
        return [work(part) for part in parts]

    # Each thread takes the next part by itself, this one too. Many parts take under a millisecond,
    # and handing each to the pool would cost as much again.
    results: list[Any] = [None] * len(parts)
    remaining = enumerate(parts)

    def work_until_done() -> None:
        for position, part in remaining:
            results[position] = work(part)

    pool = _pool(threads - 1, os.getpid())
    helpers = [pool.submit(work_until_done) for _ in range(threads - 1)]
    work_until_done()
    for helper in helpers:
        helper.result()
    return results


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


@contextmanager
def _threads_of(kernels: int, blas: int) -> Iterator[None]:
    """Set both numbers of threads, and restore them afterwards."""
    token = _kernel_threads.set(kernels)
    try:
        with _blas_libraries().limit(limits=blas):
            yield
    finally:
        _kernel_threads.reset(token)


def _blas_threads() -> int:
    """Return the number of threads that BLAS may use."""
    limits = [library.num_threads for library in _blas_libraries().lib_controllers]
    if limits:
        return min(limits)
    # Apple's Accelerate does not tell.
    stated = os.environ.get("OMP_NUM_THREADS", "")
    return max(int(stated), 1) if stated.isdecimal() else _n_cores()


@cache
def _n_cores() -> int:
    """Return the number of cores that this process may use, within any container's quota."""
    from joblib import cpu_count

    return cpu_count()


@cache
def _blas_libraries() -> Any:
    """Return threadpoolctl's view of the BLAS libraries of NumPy and SciPy."""
    import scipy.linalg  # noqa: F401  (it brings its own BLAS, which is found only once loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@cache
def _pool(threads: int, _process: int) -> ThreadPoolExecutor:
    """Return a lasting pool of threads.

    `_process` is only a key of the cache. It gives each process its own pool, since a fork takes no
    threads along.
    """
    return ThreadPoolExecutor(threads, thread_name_prefix="rmtspca")
