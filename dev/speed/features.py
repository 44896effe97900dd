"""Each feature from Python, from the command line and from disk, on a simulated study."""

import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import anndata
import pandas as pd

from rmtspca import denoise, embed, read_counts, spca, transfer_labels
from speed import usual
from speed.inputs import Inputs
from speed.timing import Timing, time_best, time_command, time_on, time_warm

DATA = "simulated study"
MAX_MAGIC_CELLS = 5000  # on more it takes many minutes

# The most that our time should be, over the peer's.
EMBED_TARGET = 1.5
BATCHES_TARGET = 1
FISTA_TARGET = 10
DENOISE_TARGET = 1


class Peer(NamedTuple):
    """A job of `usual.py`."""

    name: str
    job: Callable[..., None]
    references: tuple[Path, ...] = ()  # the files that it takes after the cells


SCANPY = Peer("scanpy's recipe", usual.recipe)
HARMONY = Peer("scanpy with Harmony", usual.harmony)


def time_reading(inputs: Inputs) -> Iterator[Timing]:
    """Time `read_counts` on each format, beside the usual reader, which checks nothing."""
    import scanpy

    for work, name, peer, read in (
        ("h5ad", "counts.h5ad", "anndata.read_h5ad", anndata.read_h5ad),
        ("10x .h5", "counts.h5", "scanpy.read_10x_h5", scanpy.read_10x_h5),
        ("10x folder", "mtx", "scanpy.read_10x_mtx", scanpy.read_10x_mtx),
        ("CSV", "counts.csv", "pandas.read_csv", partial(pd.read_csv, index_col=0)),
    ):
        path = inputs.path(name)
        if path.exists():  # a large study has no CSV
            yield Timing(
                data=DATA,
                cells=inputs.n_cells,
                genes=inputs.n_genes,
                work=f"read_counts, {work}",
                peer=peer,
                seconds=time_best(partial(read_counts, path, verbose=False)).seconds,
                peer_seconds=time_best(partial(read, path)).seconds,
            )


def time_embed(inputs: Inputs) -> Iterator[Timing]:
    """Time `embed` beside scanpy's recipe."""
    counts = inputs.path("counts.h5ad")
    yield from _race("embed", counts, embed, ["embed"], SCANPY, EMBED_TARGET)


def time_batches(inputs: Inputs) -> Iterator[Timing]:
    """Time `embed` with batches beside scanpy's recipe and Harmony."""
    counts = inputs.path("counts.h5ad")
    job = partial(embed, batch_key="batch")
    command = ["embed", "--batch-key", "batch"]
    yield from _race("embed with batches", counts, job, command, HARMONY, BATCHES_TARGET)


def time_spca(inputs: Inputs) -> Iterator[Timing]:
    """Time `spca`, with its default solver, beside scanpy's PCA of the same values."""
    logs = inputs.path("prepared.h5ad")
    peer = Peer("scanpy.pp.pca", usual.pca)
    yield from _race("spca", logs, spca, ["embed", "--recipe", "paper"], peer, FISTA_TARGET)


def time_transfer(inputs: Inputs) -> Iterator[Timing]:
    """Time `transfer_labels` beside a logistic regression. Both learn from the reference's file.

    Ours has been through `embed` before, as a reference is once for all its queries.
    """
    reference = inputs.path("reference.h5ad")
    peer = Peer("logistic regression", usual.logistic_regression, references=(reference,))
    with tempfile.TemporaryDirectory() as folder:
        fitted = Path(folder, "fitted.h5ad")
        cells = anndata.read_h5ad(reference)
        embed(cells)
        cells.write_h5ad(fitted)
        job = partial(transfer_labels, reference=fitted, labels="cell_type", key_added="found")
        command = ["annotate", "--reference", fitted, "--labels", "cell_type"]
        command += ["--key-added", "found"]
        yield from _race("transfer_labels", inputs.path("counts.h5ad"), job, command, peer)


def time_denoise(inputs: Inputs) -> Iterator[Timing]:
    """Time `denoise` of a few genes, with its fit, beside MAGIC or else beside scanpy's recipe."""
    counts = inputs.path("counts.h5ad")
    genes = list(anndata.read_h5ad(counts, backed="r").var_names[: usual.MARKERS])
    work = f"denoise {len(genes)} genes"
    job = partial(denoise, genes=genes)
    command = ["denoise", "--genes", ",".join(genes)]
    if inputs.n_cells > MAX_MAGIC_CELLS:
        yield from _race(work, counts, job, command, SCANPY)
    else:
        magic = Peer("MAGIC", usual.magic_of_markers)
        yield from _race(work, counts, job, command, magic, DENOISE_TARGET)


def _race(
    work: str,
    path: Path,
    job: Callable[[anndata.AnnData], Any],
    command: Sequence[object],
    peer: Peer,
    target: float | None = None,
) -> Iterator[Timing]:
    """Time one feature on one file through each interface: `job`, its `command`, and from disk.

    The target is for Python. From disk, the peer still has its cells in memory.
    """
    cells = anndata.read_h5ad(path)

    def peer_job(adata: anndata.AnnData) -> None:
        """Run the peer, which reads any reference as ours does."""
        peer.job(adata, *map(anndata.read_h5ad, peer.references))

    in_python = Timing(
        data=DATA,
        cells=cells.n_obs,
        genes=cells.n_vars,
        work=work,
        peer=peer.name,
        seconds=time_warm(job, cells),
        peer_seconds=time_warm(peer_job, cells),
    )
    yield replace(in_python, target_ratio=target)

    seconds = time_on(job, partial(anndata.read_h5ad, path, backed="r"))
    yield replace(in_python, work=f"{work}, from disk", seconds=seconds)

    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "out.h5ad")
        subcommand, *flags = command
        ours = [sys.executable, "-m", "rmtspca", subcommand, path, "-o", output, *flags]
        script = [sys.executable, usual.__file__, peer.job.__name__, path, output, *peer.references]
        yield replace(
            in_python,
            work=f"{work}, command line",
            peer=f"{peer.name}, as a script",
            seconds=time_command(ours),
            peer_seconds=time_command(script),
        )
