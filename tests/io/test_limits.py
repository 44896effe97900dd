"""Oversized files are refused before they are read."""

import gzip
import subprocess
import sys
import zipfile

import pytest

from rmtspca import read_counts
from rmtspca.common.errors import InputError
from rmtspca.io import limits
from support import writers
from support.planted import typed_counts

FRAME, LABELS = typed_counts(12, 10)
BANNER = b"%%MatrixMarket matrix coordinate integer general\n"
LIMITED = """
import resource, sys
from rmtspca.cli import main
resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30, -1))
sys.exit(main())
"""


def gigabyte_of(start, repeated):
    """Return a gigabyte as gzip, in no time, since members of that format may be repeated."""
    return gzip.compress(start) + gzip.compress(repeated * (10**7 // len(repeated))) * 100


def nested_zip(tmp_path, depth):
    """Return a table within so many zip archives."""
    content = FRAME.to_csv().encode()
    for _ in range(depth):
        with zipfile.ZipFile(tmp_path / "inner.zip", "w") as archive:
            archive.writestr("inner", content)
        content = (tmp_path / "inner.zip").read_bytes()
    return content


OVERSIZED = {
    "limit is 50,000,000 on a side": lambda _: BANNER + b"1000000000 1000000000 1\n1 1 1\n",
    "values needs about": lambda _: BANNER + b"30000 900000 900000000000\n1 1 1\n",
    "first line holds numbers": lambda _: gigabyte_of(b"", b"0,0,0,0,0,0,0,0\n"),
    "same few rows repeat": lambda _: gigabyte_of(b"gene,a,b\n", b"g,0,1\n"),
    "longer than the limit": lambda _: gigabyte_of(b"gene,", b"a,"),
    "blank lines": lambda _: gigabyte_of(b"gene,a,b\n", b"\n"),
    "archives within archives": lambda folder: nested_zip(folder, 8),
    "nested more than": lambda _: writers.rds(b"\0\0\0\x13\0\0\0\1" * 5000),
}


@pytest.mark.parametrize("cause", OVERSIZED)
def test_an_oversized_file_is_refused(tmp_path, cause):
    (tmp_path / "file").write_bytes(OVERSIZED[cause](tmp_path))
    with pytest.raises(InputError, match=cause):
        read_counts(tmp_path / "file")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces `ulimit -v`")
def test_the_memory_guard_knows_the_ulimit(tmp_path):
    (tmp_path / "a.mtx").write_bytes(BANNER + b"30000 900000 200000000\n1 1 1\n")
    done = subprocess.run(
        [sys.executable, "-c", LIMITED, "embed", "a.mtx", "-o", "out.h5ad"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert "needs about 6.4 GB, and the limit is 3" in done.stderr


def test_an_archive_that_unpacks_beyond_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("rmtspca.io.containers.MAX_UNPACKED_BYTES", 100)
    (tmp_path / "a.zip").write_bytes(nested_zip(tmp_path, 1))
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_counts(tmp_path / "a.zip")


def test_the_limits_leave_room_for_the_largest_of_the_papers_files():
    limits.require_shape(55_560, 43_671)
    assert limits.MAX_LINE_LENGTH > 10 * 43_671 * 40
    assert limits.MAX_UNPACKED_BYTES > 10 * 4.9e9


def test_an_rds_is_checked_against_the_memory_before_it_is_read(tmp_path, monkeypatch):
    path = tmp_path / "a.rds"
    (path).write_bytes(writers.rds(b"\0\0\0\x0e\x7f\xff\xff\xff"))  # 2³¹ doubles, it says
    monkeypatch.setenv("RMTSPCA_MAX_MEMORY_GB", "4")
    with pytest.raises(InputError, match="values needs about"):
        read_counts(path)
