"""The counts for `rmtspca embed`: in memory if they fit there, and else in chunks from the file."""

import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd

from rmtspca.cli.embed_options import READER_OPTIONS
from rmtspca.common.errors import InputError, warn
from rmtspca.common.memory import memory_limit
from rmtspca.io.anndata_store import Opened, is_anndata, opened, warn_if_blank
from rmtspca.io.base import ReadOptions, compact
from rmtspca.io.containers import blamed_on, kind_of, plain_file, zarr_store
from rmtspca.io.counts import judged_values, make_names_unique, read_counts
from rmtspca.io.features import gene_mask
from rmtspca.io.joins import require_sound_join
from rmtspca.io.metadata import writable
from rmtspca.io.orientation import is_turned
from rmtspca.io.probes import genes_of_probes
from rmtspca.io.stored_fit import opened_store
from rmtspca.io.tenx import opened_10x_h5
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Matrix, stored_values
from rmtspca.linalg.on_disk import stored_chunks

BYTES_PER_VALUE = (
    60  # at the peak of a run in memory: the counts, their logarithms, and the fit's copies
)


@contextmanager
def counts_of(arguments: Namespace) -> Iterator[tuple[anndata.AnnData, Chunks]]:
    """The cells' and genes' tables as an AnnData without a matrix, and the matrix."""
    options = {name: getattr(arguments, name) for name in READER_OPTIONS}
    with ExitStack() as stack:
        with blamed_on(arguments.counts):
            path = _seekable(arguments.counts.expanduser(), stack)
            found = (
                _too_large(
                    path,
                    ReadOptions(
                        arguments.orientation,
                        arguments.layer,
                        member=arguments.member,
                        genome=arguments.genome,
                    ),
                    stack,
                )
                if path
                else None
            )
        if found:
            yield _in_chunks(found, arguments.values)
            return
        try:
            adata = read_counts(path or arguments.counts, **options, verbose=False)
        except InputError as error:  # it may have been given an unpacked copy
            raise InputError(
                str(error).replace(str(path), str(arguments.counts), 1) if path else error
            ) from None
    X, adata.X = adata.X, None
    yield adata, Chunks.whole(X)


def with_the_rest(adata: anndata.AnnData, path: Path) -> Path | None:
    """Give `adata` the embeddings, graphs and `uns` of its file, if that is an AnnData of just these cells and genes.

    Returns the file if its matrices can be copied as they are.
    """
    with blamed_on(path), ExitStack() as stack:
        if not (
            store := zarr_store(path) if path.is_dir() else path if h5py.is_hdf5(path) else None
        ):
            return None
        root = stack.enter_context(opened_store(store))
        if root.attrs.get("encoding-type") != "anndata":
            return None
        for name, table in (("obs", adata.obs), ("var", adata.var)):
            if not table.index.equals(
                pd.Index(anndata.io.read_elem(root[name][root[name].attrs["_index"]]))
            ):
                return None
        read = dict(adata.uns)
        for name in ("obsm", "varm", "obsp", "varp", "uns"):
            getattr(adata, name).update(anndata.io.read_elem(root[name]) if name in root else {})
    if path.is_dir():
        adata.uns.update(read)  # it describes X, which is to be the values that were read
    return None if path.is_dir() else path


def _seekable(path: Path, stack: ExitStack) -> Path | None:
    kind = kind_of(path)
    return (
        zarr_store(path)
        if kind == "folder"
        else stack.enter_context(plain_file(path))
        if kind == "hdf5"
        else None
    )


def _too_large(path: Path, options: ReadOptions, stack: ExitStack) -> Opened | None:
    """The opened file, if its cells can be read in chunks and would not fit in memory."""
    opener = opened
    if not path.is_dir():
        with h5py.File(path) as file:
            is_10x, is_recent = (
                "matrix/barcodes" in file and not options.genome,
                isinstance(file.get("obs", file.get("mod")), h5py.Group),
            )
            if not is_10x and not (is_anndata(file) and is_recent):
                return None
            opener = opened_10x_h5 if is_10x else opened
    with warnings.catch_warnings(
        record=True
    ) as caught:  # reading it into memory would say all this again
        warnings.simplefilter("always")
        found = stack.enter_context(opener(path, options))
    if found.matrix.layout == "csc" or BYTES_PER_VALUE * found.matrix.n_not_zero < memory_limit():
        return None
    # These need the whole matrix at once.
    if (
        found.to_add
        or is_turned(found.cells, found.features, options.orientation)
        or genes_of_probes(found.features) is not None
    ):
        return None
    for notice in caught:
        warnings.warn(notice.message, stacklevel=2)
    return found


def _in_chunks(found: Opened, values: str | None) -> tuple[anndata.AnnData, Chunks]:
    warn(
        "The counts would not fit in memory, so they are read from the file in chunks, several times over."
    )
    genes = gene_mask(found.features)
    X = stored_chunks(found.matrix.node, found.matrix.shape).genes(genes).then(_as_counts)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*names are not unique")
        adata = anndata.AnnData(
            obs=writable(found.cells, "cell"), var=writable(found.features[genes], "gene")
        )
    make_names_unique(adata)
    if found.main and found.matrix.layout == "csr":
        warn_if_blank(np.diff(found.matrix.node["indptr"][:]) == 0, found.main, adata.obs_names)
    require_sound_join(X, adata.obs, values)
    adata.uns["values"] = judged_values(next(iter(X)), values)
    return adata, X


def _as_counts(X: Matrix) -> Matrix:
    if stored_values(X).size and stored_values(X).min() < 0:
        raise InputError(
            "The matrix has negative values. Give the counts or the log-normalised values."
        )
    return compact(X)
