"""Work on other threads."""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from rmtspca import RMTSparsePCA, embed
from rmtspca.common.errors import InputError
from rmtspca.linalg import threads
from rmtspca.linalg.on_disk import as_chunks
from support.planted import spiked, study


def test_ctrl_c_does_not_wait_for_the_long_call(request):
    # A background shell ignores the signal.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    released = threading.Event()

    def long_call():
        time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGINT)
        released.wait(60)
        released.set()

    with pytest.raises(KeyboardInterrupt):
        threads.interruptibly(long_call)
    assert not released.is_set()
    released.set()


def blas_threads():
    return {
        library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"
    }


def threads_that_meet(count):
    """Run work that can end only if `count` threads are at it together, and count the threads."""
    barrier = threading.Barrier(count, timeout=60)

    def work(_):
        barrier.wait()
        return threading.get_ident()

    return len(set(threads.in_parallel(work, range(4 * count))))


@pytest.mark.parametrize("limit", [threadpool_limits, threads.thread_limit])
@pytest.mark.parametrize("count", [1, 3])
def test_work_takes_as_many_threads_as_the_limit_allows(limit, count):
    before = blas_threads()
    with limit(count):
        assert threads_that_meet(count) == count
        with threads.threads_to_kernels():
            assert blas_threads() == {1}
            assert threads_that_meet(count) == count
        assert blas_threads() == {count}
    assert blas_threads() == before


def test_dask_obeys_the_limit():
    chunks = as_chunks(da.ones((40, 3), chunks=(2, 3)))
    with threads.thread_limit(1):
        assert len(set(chunks.each(lambda _: time.sleep(0.01) or threading.get_ident()))) == 1


def test_a_worker_thread_starts_no_more():
    with threads.thread_limit(3), ThreadPoolExecutor(1) as pool:
        assert pool.submit(threads.n_threads).result() == 1


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_gets_threads_of_its_own():
    with threads.thread_limit(2):
        threads_that_meet(2)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert pool.apply_async(threads_that_meet, (2,)).get(timeout=60) == 2


def test_the_estimator_obeys_n_jobs(monkeypatch):
    seen = []
    monkeypatch.setattr(
        "rmtspca.solvers.estimator.warn_about_spectrum", lambda _: seen.append(threads.n_threads())
    )
    with threadpool_limits(2):
        RMTSparsePCA("pca", n_jobs=1).fit(spiked()[0])
    assert seen == [1]
    for bad in (0, 1.5):
        with pytest.raises(InputError, match="n_jobs must be"):
            RMTSparsePCA(n_jobs=bad).fit(spiked()[0])


def test_the_embedding_does_not_depend_on_the_number_of_threads(monkeypatch):
    monkeypatch.setattr("rmtspca.linalg.row_blocks.BLOCK_VALUES", 20_000)
    cells = study([range(8)], 1100, 1100)
    embeddings = []
    for count in (1, 3):
        with threadpool_limits(count):
            embeddings.append(embed(cells, copy=True).obsm["X_spca"])
    np.testing.assert_allclose(*embeddings, atol=1e-10)
