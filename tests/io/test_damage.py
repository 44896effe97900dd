"""Oversized and damaged files end in our own words."""

import gzip
import random
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path

import pytest

from rmtspca import read_counts
from rmtspca.common.errors import InputError
from rmtspca.io import limits
from rmtspca.io.errors import UnreadableError
from rmtspca.io.labels import read_labels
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
    """Members of a gzip file can follow one another, so this takes no time to write."""
    return gzip.compress(start) + gzip.compress(repeated * (10**7 // len(repeated))) * 100


def nested_zip(tmp_path, depth):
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


SEEDS = {
    "table": FRAME.T.assign(Length=500, symbol=FRAME.columns).to_csv().encode(),
    "decimal table": (FRAME / 4).to_csv(sep=";", decimal=",").encode(),
    "labels": FRAME.assign(kind=LABELS)["kind"].to_csv().encode(),
    "matrix.mtx": writers.tenx_files(FRAME)["matrix.mtx"],
    "genes.tsv": writers.tenx_files(FRAME)["genes.tsv"],
    "experiment": gzip.decompress(writers.rds(writers.r_experiment(FRAME, LABELS))),
    "seurat": gzip.decompress(writers.rds(writers.r_seurat_5(FRAME, counts=slice(None)))),
    "workspace": gzip.decompress(writers.rda("a", writers.r_seurat(FRAME, FRAME.iloc[:, :2]))),
}
PIECES = [
    b",",
    b"\n",
    b'"',
    b"\t",
    b".",
    b"-",
    b"e99",
    b"\xff",
    b"\0",
    b"9" * 12,
    b"\x7f\xff\xff\xff",
    b"#",
    b" ",
    b"NA",
]


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(content) or 1)
        length, piece = rng.choice(
            [
                (1, bytes([rng.randrange(32)])),
                (4, rng.randbytes(4)),
                (rng.randint(0, 40), rng.choice(PIECES)),
            ]
        )
        content[start : start + length] = piece
    return bytes(content[: rng.randrange(len(content) + 1)] if rng.random() < 0.1 else content)


@pytest.mark.parametrize("name", SEEDS)
def test_a_mutated_file_is_read_or_refused_by_its_own_reader(tmp_path, name, rounds=150):
    """The catch-all for other people's libraries must never be what stops one of our parsers."""
    rng, refusals = random.Random(name), []
    writers.write_files(tmp_path, writers.tenx_files(FRAME))
    path, read = (
        tmp_path / ("matrix.mtx" if name == "genes.tsv" else name),
        read_labels if name == "labels" else read_counts,
    )
    for _ in range(rounds):
        (tmp_path / name).write_bytes(mutated(SEEDS[name], rng))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                read(path)
            except UnreadableError:
                raise
            except InputError as error:
                refusals.append(str(error))
    assert len(refusals) > rounds / 10
    assert [
        message for message in refusals if "np." in message or not message.startswith(str(path))
    ] == []


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
def test_a_full_temporary_disk_is_not_blamed_on_the_file(tmp_path, monkeypatch):
    writers.as_anndata(FRAME).write_h5ad(tmp_path / "a.h5ad")
    (path := tmp_path / "a.h5ad.gz").write_bytes(gzip.compress((tmp_path / "a.h5ad").read_bytes()))
    real_open = Path.open
    monkeypatch.setattr(
        Path,
        "open",
        lambda file, mode="r", **more: real_open(
            Path("/dev/full") if "w" in mode else file, mode, **more
        ),
    )
    with pytest.raises(InputError, match="Set TMPDIR"):
        read_counts(path)


def test_an_rds_is_checked_against_the_memory_before_it_is_read(tmp_path, monkeypatch):
    (path := tmp_path / "a.rds").write_bytes(
        writers.rds(b"\0\0\0\x0e\x7f\xff\xff\xff")
    )  # 2³¹ doubles, it says
    monkeypatch.setenv("RMTSPCA_MAX_MEMORY_GB", "4")
    with pytest.raises(InputError, match="values needs about"):
        read_counts(path)
