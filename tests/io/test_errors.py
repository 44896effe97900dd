"""Damaged files and full disks end in our own words."""

import gzip
import random
import sys
import warnings
from pathlib import Path

import pytest

from rmtspca import read_counts
from rmtspca.common.errors import InputError
from rmtspca.io.errors import UnreadableError
from rmtspca.io.labels import read_labels
from support import writers
from support.planted import typed_counts

FRAME, LABELS = typed_counts(12, 10)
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
    """Return a file with up to three stretches replaced, and now and then cut short."""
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
    rng = random.Random(name)
    refusals = []
    writers.write_files(tmp_path, writers.tenx_files(FRAME))
    path = tmp_path / ("matrix.mtx" if name == "genes.tsv" else name)
    read = read_labels if name == "labels" else read_counts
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
    path = tmp_path / "a.h5ad.gz"
    (path).write_bytes(gzip.compress((tmp_path / "a.h5ad").read_bytes()))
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
