"""An output is the older file or the whole new one, whatever stops the write."""

import os
import shutil
import signal
import threading

import anndata
import numpy as np
import pytest
from scipy import sparse

from rmtspca.io.h5ad_writer import write_h5ad


@pytest.fixture(scope="module")
def cells():
    counts = sparse.csr_matrix(np.random.default_rng(0).poisson(0.3, (1500, 1000)), dtype="float32")
    return anndata.AnnData(counts, layers={"first": counts, "dense": counts.toarray()})


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("seconds", [0.001, 0.01, 0.03, 0.06])
def test_ctrl_c_leaves_the_older_file_or_the_whole_new_one(cells, tmp_path, seconds):
    path = tmp_path / "out.h5ad"
    path.write_text("older")
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(seconds, os.kill, (os.getpid(), signal.SIGINT))
    try:
        timer.start()
        write_h5ad(path, cells)
        timer.join()
    except KeyboardInterrupt:
        pass
    finally:
        signal.signal(signal.SIGINT, handler)
    assert list(tmp_path.iterdir()) == [path]
    if path.read_bytes() != b"older":
        found = anndata.read_h5ad(path)
        assert (found.X != cells.X).nnz == 0
        assert np.array_equal(found.layers["dense"], cells.layers["dense"])


def test_a_disk_with_less_room_than_the_file_takes_is_refused_beforehand(
    cells, tmp_path, monkeypatch
):
    path = tmp_path / "out.h5ad"
    write_h5ad(path, cells)
    written = path.read_bytes()
    usage = shutil.disk_usage(tmp_path)._replace(free=len(written))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(OSError, match=r"no room to write .*out\.h5ad \(it needs up to"):
        write_h5ad(path, cells)
    assert path.read_bytes() == written


def test_ctrl_c_that_lands_in_a_clean_up_still_stops_the_write(cells, tmp_path, monkeypatch):
    class InterruptedWhenFreed:
        def __del__(self):
            raise KeyboardInterrupt

    monkeypatch.setattr(anndata.io, "write_elem", lambda *_, **__: bool(InterruptedWhenFreed()))
    path = tmp_path / "out.h5ad"
    path.write_text("older")
    with pytest.raises(KeyboardInterrupt):
        write_h5ad(path, cells)
    assert path.read_text() == "older"
