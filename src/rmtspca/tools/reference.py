"""The labelled cells of a reference that a classifier learns from, and a small file of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.errors import InputError, warn
from rmtspca.embedding.gene_names import naming_columns
from rmtspca.io.anndata_parts import column_of
from rmtspca.io.h5ad_writer import write_h5ad
from rmtspca.io.stored_fit import Reference, StoredFit, copy_fit
from rmtspca.linalg.matrices import Array
from rmtspca.transfer.classifier import training_cells


@dataclass(frozen=True)
class LabelledCells:
    """The positions of some cells in a reference, and their labels."""

    positions: Array
    labels: pd.Categorical

    @classmethod
    def of(cls, stored: StoredFit, column: str) -> Self:
        """Choose the cells to learn this column from, or refuse one that holds no labels."""
        if not isinstance(column, str):
            raise InputError("`labels` takes the name of a column of the reference's obs.")
        labels = pd.Categorical(column_of(stored.adata, column))
        n_labelled = np.sum(labels.codes >= 0)
        n_labels = np.unique(labels.codes[labels.codes >= 0]).size
        if n_labelled < 2:
            raise InputError(
                f"The reference's obs[{column!r}] is missing for all its cells, or all but one."
            )
        if n_labels > n_labelled / 2:  # under two cells each, as with barcodes or measurements
            raise InputError(
                f"The reference's obs[{column!r}] has {n_labels:,} values in {n_labelled:,} cells, "
                "so it holds no labels."
            )
        if n_labelled < labels.size:
            warn(
                f"{labels.size - n_labelled:,} of the reference's cells have no {column!r}, "
                "and are left out."
            )
        positions = training_cells(labels.codes)
        return cls(positions, labels[positions])


def save_reference(
    reference: Reference, path: str | Path, labels: str | Sequence[str], *, key: str | None = None
) -> None:
    """Write a small h5ad file that serves `transfer_labels` and `project` as the reference does.

    It holds the fit, and up to 300 cells of each label in each column, with their counts, embedding
    and batch. The counts are needed for a query that has only some of the genes.

    Parameters
    ----------
    reference
        An AnnData after `embed` or `spca`, or the path of an h5ad file or a zarr store of one.
    path
        The file to write, which must end in .h5ad.
    labels
        The column of the reference's `obs` that holds the labels, or several.
    key
        The `key_added` of the fit, which it keeps in the file.
    """
    path = Path(path).expanduser()
    if path.suffix != ".h5ad":
        raise InputError(f"The output {path} must end in .h5ad.")
    stored = StoredFit.of(reference, key)
    source = stored.path or stored.adata.filename
    if source and path.exists() and path.samefile(Path(source).expanduser()):
        raise InputError(f"{path} is the reference itself, which would lose cells.")
    columns = [labels] if isinstance(labels, str) else list(labels)
    if not columns:
        raise InputError("`labels` is empty. Name a column of the reference's obs.")
    values = stored.input_values()
    embedding = stored.embedding(check_with=values)

    is_kept = np.zeros(stored.adata.n_obs, dtype=bool)
    for column in columns:
        is_kept[LabelledCells.of(stored, column).positions] = True
    columns += [name for name in stored.recipe.batch_key if name in stored.adata.obs.columns]
    cells = pd.DataFrame({name: _as_categories(column_of(stored.adata, name)) for name in columns})
    small = anndata.AnnData(obs=cells[is_kept].copy(), var=naming_columns(stored.genes).copy())
    if values is None:
        warn(
            "The reference's counts are gone or cannot be read, "
            "so gene panels will be labelled less well."
        )
    else:
        small.X = sparse.csr_matrix(values.cells(is_kept).load(), dtype=np.float32)
    copy_fit(stored, small, embedding[is_kept])
    write_h5ad(path, small)


def _as_categories(column: pd.Series) -> pd.Series:
    """Return a column of labels as categories, with objects of any kind as their texts."""
    labels = column.astype("category")
    if labels.cat.categories.dtype == object:
        return column.map(str, na_action="ignore").astype("category")
    return labels
