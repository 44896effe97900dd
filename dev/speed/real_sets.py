"""`embed` and `denoise` on real counts, beside what people run in their place."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import anndata

from rmtspca import denoise, embed
from speed import usual
from speed.datasets import real_cells, sample_of
from speed.features import BATCHES_TARGET, DENOISE_TARGET, EMBED_TARGET, HARMONY, SCANPY, Peer
from speed.timing import Timing, time_warm

DENOISED_CELLS = 3000  # MAGIC's time grows faster than the cells do, so this is its best case
MIN_CELLS_OF_A_GENE = 3  # as in scanpy's tutorial


def time_embed(name: str, max_cells: int | None) -> Iterator[Timing]:
    """Time `embed` on a whole set, and again with its batches if it has any."""
    cells = real_cells(name, max_cells)
    yield _race(name, cells, "embed", embed, SCANPY, EMBED_TARGET)
    if "batch" in cells.obs:
        job = partial(embed, batch_key="batch")
        yield _race(name, cells, "embed with batch_key", job, HARMONY, BATCHES_TARGET)


def time_denoise(name: str, max_cells: int | None) -> Iterator[Timing]:
    """Time `denoise` of all genes, with its fit, on a sample of a set."""
    counts = sample_of(real_cells(name, max_cells), DENOISED_CELLS).X
    cells = anndata.AnnData(counts[:, counts.getnnz(axis=0) >= MIN_CELLS_OF_A_GENE])
    yield _race(name, cells, "denoise", denoise, Peer("MAGIC", usual.magic), DENOISE_TARGET)


def _race(
    name: str,
    cells: anndata.AnnData,
    work: str,
    job: Callable[[anndata.AnnData], Any],
    peer: Peer,
    target: float,
) -> Timing:
    """Time our job and the peer's on the same cells in memory."""
    return Timing(
        data=name,
        cells=cells.n_obs,
        genes=cells.n_vars,
        work=work,
        peer=peer.name,
        seconds=time_warm(job, cells),
        peer_seconds=time_warm(peer.job, cells),
        target_ratio=target,
    )
