"""Running compiled kernels on as many threads as the linear algebra may use."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

Result = TypeVar("Result")


@cache
def _blas_libraries() -> Any:
    """Return threadpoolctl's view of the BLAS libraries of NumPy and SciPy."""
    import scipy.linalg  # noqa: F401  (it brings its own BLAS, which is found only once loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def n_threads() -> int:
    """Return the number of threads that a kernel may use: as many as BLAS may.

    Inside a worker thread, such as Dask's, it is 1, since the other workers have the other cores.
    """
    if threading.current_thread() is not threading.main_thread():
        return 1
    return min((library.num_threads for library in _blas_libraries().lib_controllers), default=1)


def in_parallel(work: Callable[[Any], Result], parts: Iterable[Any], threads: int) -> list[Result]:
    """Return `work(part)` for each of `parts`, in order, computed on this many threads."""
    if threads == 1:
        return [work(part) for part in parts]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, parts))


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
