"""Joining the cells of several samples into one AnnData."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.errors import InputError, warn
from rmtspca.io.metadata import writable
from rmtspca.io.samples.fields import drop_unjoinable_fields, store_matrices_alike
from rmtspca.io.samples.genes import on_shared_genes
from rmtspca.preprocessing.values import DESCRIPTIONS

SAMPLE_COLUMN = "sample"


@contextmanager
def warnings_about(sample: str) -> Iterator[None]:
    """Start every warning with the name of the sample that it concerns."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    for notice in caught:
        warnings.warn(f"{sample}: {notice.message}", notice.category, stacklevel=3)


def common_kind(kinds: Mapping[str, str]) -> str:
    """Return the kind of values of the joined samples, or refuse samples on different scales."""
    distinct = set(kinds.values())
    if len(distinct) == 1:
        return distinct.pop()
    if distinct == {"counts", "fractional"}:
        return "fractional"
    # In reverse, so that the first sample of each kind is the one that stays.
    example_of_kind = {kind: sample for sample, kind in reversed(list(kinds.items()))}
    held = [f"{sample} holds {DESCRIPTIONS[kind]}" for kind, sample in example_of_kind.items()]
    raise InputError(
        f"The samples cannot be joined: {', and '.join(sorted(held))}. Give the counts of each."
    )


def join_samples(samples: Mapping[str, anndata.AnnData]) -> anndata.AnnData:
    """Stack the cells of the samples on their shared genes, and name each in obs["sample"].

    The samples are changed on the way. Whatever cannot be joined is named in a warning. If any
    sample has notes in `uns`, those of each are kept in uns["samples"].
    """
    _keep_existing_sample_column(samples)
    _make_cell_names_unique(samples)
    samples = on_shared_genes(samples)
    drop_unjoinable_fields(samples)
    store_matrices_alike(list(samples.values()))
    for adata in samples.values():
        if adata.raw is not None:  # whose genes anndata matches by name
            adata.raw.var.index = anndata.utils.make_index_unique(adata.raw.var_names)

    tables = [adata.obs for adata in samples.values()]
    joined = anndata.concat(samples, label=SAMPLE_COLUMN, pairwise=True)
    # To reorder genes leaves each row's values in their old order, which hides copies of a cell.
    for matrix in (joined.X, *joined.layers.values()):
        if sparse.issparse(matrix):
            matrix.sort_indices()
    # anndata would keep only the columns that all samples have.
    joined.obs = _stacked_tables(tables).assign(**{SAMPLE_COLUMN: joined.obs[SAMPLE_COLUMN]})
    joined.var = _merged_gene_tables(samples)
    notes = {name.replace("/", "_"): dict(adata.uns) for name, adata in samples.items()}
    if any(set(uns) - {"values"} for uns in notes.values()):  # more than the reader's note
        joined.uns["samples"] = notes
    return joined


def _keep_existing_sample_column(samples: Mapping[str, anndata.AnnData]) -> None:
    """Rename the column that the join is about to fill, in the samples that have it already."""
    having = [name for name, adata in samples.items() if SAMPLE_COLUMN in adata.obs]
    if not having:
        return
    new_name = f"original_{SAMPLE_COLUMN}"
    while any(new_name in adata.obs for adata in samples.values()):
        new_name = f"original_{new_name}"
    for name in having:
        samples[name].obs = samples[name].obs.rename(columns={SAMPLE_COLUMN: new_name})
    warn(
        f"obs[{SAMPLE_COLUMN!r}] now names the file of each cell. The column of that name in "
        f"{', '.join(having)} is kept as obs[{new_name!r}]."
    )


def _make_cell_names_unique(samples: Mapping[str, anndata.AnnData]) -> None:
    """End every cell's name with its sample's, if any name occurs in two samples."""
    all_names = pd.Index(np.concatenate([adata.obs_names for adata in samples.values()]))
    if all_names.is_unique:
        return
    suffixed = [adata.obs_names + f"-{name}" for name, adata in samples.items()]
    # The cell "a-b" of sample "c" and the cell "a" of sample "b-c" would still clash.
    unique = anndata.utils.make_index_unique(pd.Index(np.concatenate(suffixed), dtype=object))
    start = 0
    for adata in samples.values():
        adata.obs_names = unique[start : start + adata.n_obs]
        start += adata.n_obs
    warn(
        f"Some cell names occur in several samples, so each now ends in its sample's name, "
        f"as in {unique[0]!r}."
    )


def _stacked_tables(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Stack tables of cells. A column that a sample lacks is missing for its cells."""
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # on empty columns
        stacked = pd.concat(tables)
    for name in stacked.select_dtypes(object):
        columns = [table[name] for table in tables if name in table]
        if all(pd.api.types.is_bool_dtype(column) for column in columns):  # objects, for their gaps
            stacked[name] = stacked[name].astype("boolean")
    return writable(stacked, "cell")


def _merged_gene_tables(samples: Mapping[str, anndata.AnnData]) -> pd.DataFrame:
    """Merge tables of the same genes. A column that differs is kept for each sample."""
    tables = {name: adata.var for name, adata in samples.items()}
    merged = {}
    for heading in dict.fromkeys(heading for table in tables.values() for heading in table):
        columns = {name: table[heading] for name, table in tables.items() if heading in table}
        first = next(iter(columns.values()))
        if all(column.astype(object).equals(first.astype(object)) for column in columns.values()):
            merged[heading] = first
        else:
            merged |= {f"{heading}-{name}": column for name, column in columns.items()}
    return writable(pd.DataFrame(merged, next(iter(tables.values())).index), "gene")
