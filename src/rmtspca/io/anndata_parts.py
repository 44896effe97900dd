"""Taking a matrix, a column or the batches out of an AnnData, whether it is in memory or not."""

from collections.abc import Container, Sequence
from itertools import chain, count
from typing import Any

import anndata
import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, unknown_name
from rmtspca.embedding.batches import Batches
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, as_matrix
from rmtspca.linalg.on_disk import as_chunks
from rmtspca.preprocessing.values import kind_of_values

MAX_BATCH_COLUMNS = 20  # a longer list holds the cells' batches themselves, given by mistake


def matrix_of(adata: anndata.AnnData, layer: str | None, genes: Array | None = None) -> Chunks:
    """Return X or a layer as chunks of cells, with only the marked `genes` if given."""
    if layer is not None and layer not in adata.layers:
        raise InputError(unknown_name("layer", layer, layer_names(adata)))
    stored = adata.X if layer is None else adata.layers[layer]
    if stored is None:
        raise InputError("adata.X is empty. Set `layer`.")
    on_disk = as_chunks(stored)
    if on_disk is not None:
        return on_disk if genes is None else on_disk.genes(genes)
    # Selected first, so that the values of the other genes are neither copied nor checked.
    return Chunks.whole(as_matrix(stored if genes is None or genes.all() else stored[:, genes]))


def layer_names(adata: anndata.AnnData) -> list[str]:
    """Return the names of the layers, without the None under which newer anndata lists X."""
    return [name for name in adata.layers if name is not None]


def require_field_name(name: object) -> None:
    """Refuse a `key_added` that no file could hold. None stands for the default name."""
    if name is not None and (not isinstance(name, str) or "/" in name):
        raise InputError(f"`key_added` must be a text without /, not {name!r}.")


def free_name(name: str, taken: Container[str]) -> str:
    """Return `name`, or the first of name_1, name_2 and so on that is not taken."""
    candidates = chain([name], (f"{name}_{number}" for number in count(1)))
    return next(candidate for candidate in candidates if candidate not in taken)


def kind_in(X: Chunks) -> str:
    """Return the kind of values in X's first chunk, such as "counts" or "log_normalised"."""
    return kind_of_values(next(iter(X)))


def table_in_memory(table: Any) -> pd.DataFrame:
    """Return `obs` or `var` as a DataFrame, also after `read_lazy`."""
    return table if isinstance(table, pd.DataFrame) else table.to_memory()


def column_of(adata: anndata.AnnData, name: str) -> pd.Series:
    """Return a column of `obs`."""
    if name not in adata.obs.columns:
        raise InputError(unknown_name("column of obs", name, adata.obs.columns))
    return table_in_memory(adata.obs[[name]])[name]


def set_column(adata: anndata.AnnData, table: str, name: str, values: Any) -> None:
    """Set a column of the table "obs" or "var", which is loaded first if it is on disk."""
    if not isinstance(getattr(adata, table), pd.DataFrame):
        setattr(adata, table, table_in_memory(getattr(adata, table)))
    getattr(adata, table)[name] = values


def batch_columns(batch_key: str | Sequence[str] | None) -> tuple[str, ...]:
    """Return the distinct names in a `batch_key` argument."""
    if batch_key is None:
        return ()
    names: list[Any] = [batch_key] if np.isscalar(batch_key) else list(batch_key)
    if len(names) > MAX_BATCH_COLUMNS or not all(isinstance(name, str) for name in names):
        raise InputError("`batch_key` takes the name of a column of obs, or a list of such names.")
    return tuple(dict.fromkeys(map(str, names)))


def batches_in(adata: anndata.AnnData, columns: tuple[str, ...]) -> Batches:
    """Return the batches that these columns of `obs` name. With no columns, all cells are one."""
    if not columns or not adata.n_obs:
        return Batches.one(adata.n_obs)
    table = pd.DataFrame({name: column_of(adata, name).array for name in columns})
    for name in columns:
        is_missing = table[name].isna()
        if is_missing.any():
            raise InputError(
                f"obs[{name!r}] is missing for {is_missing.sum():,} cell(s), such as "
                f"{adata.obs_names[is_missing.argmax()]!r}. Give them a batch, even one of their "
                "own, or leave them out."
            )
    return Batches.of(table)
