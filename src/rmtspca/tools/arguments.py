"""The checks that every function on an AnnData makes of its arguments."""

from numbers import Integral
from typing import Any

import anndata
import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.embedding.query import without_negative_values
from rmtspca.io.anndata_parts import kind_in, layer_names, matrix_of, table_in_memory
from rmtspca.io.joins import check_joined_samples
from rmtspca.io.orientation import is_turned
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array
from rmtspca.preprocessing.values import COUNT_LIKE, DESCRIPTIONS

# By the name of a function, what to tell a user who gave it a bare matrix.
_FOR_A_MATRIX = {"spca": "use RMTSparsePCA", "project": "use RMTSparsePCA.transform"}


def require_anndata(adata: object, function: str, copy: bool = False) -> None:
    """Refuse anything but an AnnData, and a copy of one that is backed by a file.

    `function` names the caller in the message. A backed view passes, as `result_for` loads it.
    """
    if not isinstance(adata, anndata.AnnData):
        remedy = _FOR_A_MATRIX.get(function, "pass anndata.AnnData(matrix)")
        raise InputError(
            f"{function} takes an AnnData, not {type(adata).__name__}. For a matrix, {remedy}."
        )
    if copy and adata.isbacked and not adata.is_view:
        raise InputError(
            "A backed AnnData cannot be copied in memory. "
            "Leave out `copy`: the file is not changed."
        )


def result_for(adata: anndata.AnnData, copy: bool) -> anndata.AnnData:
    """Return the AnnData to store a result in: `adata` itself, or a copy."""
    if not (adata.is_view and adata.isbacked):
        return adata.copy() if copy else adata
    # A view becomes an object of its own when it changes, but anndata cannot do so if backed.
    groups = ("obs", "var", "obsm", "varm", "obsp", "varp", "layers")
    fields = {name: getattr(adata, name).copy() for name in groups}
    raw = None if adata.raw is None else {"X": adata.raw.X, "var": adata.raw.var}
    loaded = anndata.AnnData(adata.X, uns=dict(adata.uns), raw=raw, **fields)
    if copy:
        return loaded
    adata._init_as_actual(loaded)  # as scanpy does; anndata has no public way
    return adata


def checked_values(
    adata: anndata.AnnData, layer: str | None, verb: str, batch_key: tuple[str, ...] = ()
) -> Chunks:
    """Return X or a layer, after the checks that hold for any kind of values.

    `verb` ends the message "there is nothing to …". The batches in the columns `batch_key` are
    checked for the genes that an outer join leaves at zero.
    """
    X = matrix_of(adata, layer)
    if not min(X.shape):
        raise InputError(
            f"There are {adata.n_obs} cells and {adata.n_vars} genes, "
            f"so there is nothing to {verb}."
        )
    warn_if_turned(adata)
    cells = table_in_memory(adata.obs[[name for name in batch_key if name in adata.obs.columns]])
    check_joined_samples(X, cells, adata.var_names, batch_key=list(cells.columns) or None)
    return X


def checked_counts(
    adata: anndata.AnnData, layer: str | None, function: str, batch_key: tuple[str, ...] = ()
) -> Chunks:
    """Return `checked_values`, or refuse them if they are no counts, saying where those may be."""
    X = checked_values(adata, layer, function, batch_key)
    kind = kind_in(X)
    if kind in COUNT_LIKE:
        return X.then(without_negative_values)
    other_layers = [name for name in layer_names(adata) if name != layer]
    remedy = "Give it the counts."
    if other_layers:
        remedy = f"Set `layer` to the one of {other_layers} that holds them."
    for name in adata.obsm:
        if adata.obsm[name].shape == adata.shape:
            remedy += f" If they are in obsm[{name!r}], make that a layer."
    if function == "embed":
        remedy += " For log-normalised values there is spca."
    raise InputError(
        f"{function} takes counts, and the matrix holds {DESCRIPTIONS[kind]}. {remedy}"
    )


def warn_if_turned(adata: anndata.AnnData) -> None:
    """Warn if the names of the rows look like genes, and those of the columns like cells."""
    rows = pd.DataFrame(index=adata.obs_names.astype(str))
    columns = pd.DataFrame(index=adata.var_names.astype(str))
    if is_turned(rows, columns, stated=None):
        warn("By their names, the rows are genes and the columns cells. If so, give adata.T.")


def genes_in_mask(adata: anndata.AnnData, mask_var: Any) -> Array:
    """Return a `mask_var` argument as a mask over the genes. None stands for all of them."""
    if mask_var is None:
        return np.ones(adata.n_vars, dtype=bool)
    if isinstance(mask_var, str):
        if mask_var not in adata.var:
            raise InputError(unknown_name("column of var", mask_var, adata.var.columns))
        mask_var = np.asarray(adata.var[mask_var]).tolist()  # objects become booleans if they are
    mask = np.array(mask_var)
    if mask.dtype != bool or mask.shape != (adata.n_vars,):
        raise InputError(
            f"mask_var must hold True or False for each of the {adata.n_vars:,} genes."
        )
    return mask


def seed_of(random_state: Any) -> int:
    """Return an integer as it is, and draw one from a generator, or at random for None."""
    if isinstance(random_state, Integral):
        return int(random_state)
    return int(np.random.default_rng(random_state).integers(2**31))
