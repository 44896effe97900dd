"""Running compiled kernels on as many threads as the linear algebra may use."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

Result = TypeVar("Result")


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def n_threads() -> int:
    """One inside another's worker thread, such as Dask's, whose siblings have the other cores."""
    if threading.current_thread() is not threading.main_thread():
        return 1
    return min((library.num_threads for library in _blas().lib_controllers), default=1)


def in_parallel(work: Callable[[Any], Result], parts: Iterable[Any], threads: int) -> list[Result]:
    if threads == 1:
        return list(map(work, parts))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, parts))


def interruptibly(work: Callable[[], Result]) -> Result:
    """Wait for one long call that releases the GIL. After Ctrl-C it runs out by itself, unheeded."""
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome.result()
