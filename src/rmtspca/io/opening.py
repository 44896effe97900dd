"""`open_cells`: an input as the commands need it, with all that it holds, in memory or on disk."""

import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import anndata

from rmtspca.common.memory import memory_limit
from rmtspca.io.base import ReadOptions
from rmtspca.io.cleaning.checks import clean_counts
from rmtspca.io.counts import checked_options, make_names_unique
from rmtspca.io.errors import blamed_on
from rmtspca.io.formats.anndata_fields import read_other_fields
from rmtspca.io.formats.anndata_store import open_anndata, read_anndata
from rmtspca.io.formats.sources import Source, open_source
from rmtspca.io.formats.stored_counts import StoredCounts
from rmtspca.io.formats.tenx import open_10x_h5, read_10x_h5
from rmtspca.io.lazy_counts import can_stay_on_disk, lazy_counts
from rmtspca.io.other_fields import add_other_fields, move_counts_to_x
from rmtspca.io.samples.joining import SAMPLE_COLUMN, common_kind, join_samples, warnings_about
from rmtspca.io.samples.naming import PathLike, Paths, name_samples

# At the peak of a run in memory: the counts, their transformed values, and the fit's copies.
PEAK_BYTES_PER_VALUE = 60
# For the formats that can be read in part, the function that opens a file without reading it.
_OPENERS: dict[Any, Any] = {read_anndata: open_anndata, read_10x_h5: open_10x_h5}


@dataclass(frozen=True)
class OpenedCells:
    """An input, and what a command must know in order to hand it to a function."""

    adata: anndata.AnnData
    layer: str | None  # that holds the values which `read_counts` would choose; None for X
    values: str  # their kind, such as "counts"
    batch_key: str | None = None  # the column of obs that names the inputs, if there were several


@contextmanager
def open_cells(paths: Paths, **options: Any) -> Iterator[OpenedCells]:
    """Open one input or several, with all that they hold for the cells and genes that are kept.

    The cells, the genes and their names are those of `read_counts`, whose options these are.
    Matrices that would not fit in memory are Dask arrays, which can be read only until the context
    ends: a compressed file is unpacked into a temporary folder.
    """
    checked = checked_options(**options, other_fields=True)
    samples = name_samples([paths] if isinstance(paths, str | os.PathLike) else paths)
    max_bytes = memory_limit() / len(samples)
    with ExitStack() as stack:
        if len(samples) == 1:
            (path,) = samples.values()
            yield _open_one(path, checked, max_bytes, stack)
            return
        opened = {}
        for name, path in samples.items():
            with warnings_about(name):
                opened[name] = _open_one(path, checked, max_bytes, stack)
        joined = _join(opened)
        del opened  # or the samples would stay in memory beside their join
        yield joined


def _open_one(
    path: PathLike, options: ReadOptions, max_bytes: float, stack: ExitStack
) -> OpenedCells:
    """Open one input, with `max_bytes` of memory. `stack` keeps what it unpacks."""
    with blamed_on(path):
        source = stack.enter_context(open_source(Path(path).expanduser(), options))
        adata, other_fields, place = _read_source(source, max_bytes)
        make_names_unique(adata)
        kind = adata.uns["values"]
        if other_fields is None:
            return OpenedCells(adata, layer=None, values=kind)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message=".*names are not unique")
            layer = add_other_fields(adata, other_fields, place)
        return OpenedCells(adata, layer=layer, values=kind)


def _read_source(
    source: Source, max_bytes: float
) -> tuple[anndata.AnnData, anndata.AnnData | None, str | None]:
    """Return the counts, whatever else the file holds, and the place of the counts in that.

    Matrices stay on disk if they would need more than `max_bytes`, where the format allows it.
    """
    if source.reader not in _OPENERS:
        counts = source.read()
        return clean_counts(counts, source.options.values), counts.other_fields, counts.place
    stored: StoredCounts
    with _OPENERS[source.reader](source.path, source.options) as stored:
        bytes_left = max_bytes - PEAK_BYTES_PER_VALUE * stored.parts[0].estimate_nonzeros()
        if bytes_left < 0 and can_stay_on_disk(stored):
            adata = lazy_counts(stored, source.options.values)
        else:
            adata = clean_counts(stored.read(), source.options.values)
        other_fields = None if stored.group is None else read_other_fields(stored, bytes_left)
        return adata, other_fields, stored.place


def _join(opened: dict[str, OpenedCells]) -> OpenedCells:
    """Join samples that are open, each under its name."""
    kind = common_kind({name: sample.values for name, sample in opened.items()})
    layers = {sample.layer for sample in opened.values()}
    if len(layers) == 1:
        layer = layers.pop()
    else:  # the counts must be in one place to be joined
        layer = None
        for sample in opened.values():
            move_counts_to_x(sample.adata, sample.layer)
    joined = join_samples({name: sample.adata for name, sample in opened.items()})
    return OpenedCells(joined, layer=layer, values=kind, batch_key=SAMPLE_COLUMN)
