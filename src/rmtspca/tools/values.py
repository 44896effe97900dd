"""Taking the matrix, the genes and the batches out of an AnnData, whether it is in memory or not."""

from collections.abc import Sequence
from typing import Any

import anndata
import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.embedding.study import Batches
from rmtspca.io.joins import require_sound_join
from rmtspca.io.orientation import is_turned
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, as_matrix
from rmtspca.linalg.on_disk import as_chunks
from rmtspca.preprocessing.values import COUNT_LIKE, DESCRIPTIONS, kind_of_values

_FOR_A_MATRIX = {"spca": "use RMTSparsePCA", "project": "use RMTSparsePCA.transform"}


def require_anndata(adata: object, function: str, copy: bool) -> None:
    if not isinstance(adata, anndata.AnnData):
        remedy = _FOR_A_MATRIX.get(function, "pass anndata.AnnData(matrix)")
        raise InputError(
            f"{function} takes an AnnData, not {type(adata).__name__}. For a matrix, {remedy}."
        )
    if copy and adata.isbacked and not adata.is_view:
        raise InputError(
            "A backed AnnData cannot be copied in memory. Leave out `copy`: the file is not changed."
        )


def result_for(adata: anndata.AnnData, copy: bool) -> anndata.AnnData:
    """What to store into. A view becomes an object of its own then, which anndata cannot do for a backed one."""
    if not (adata.is_view and adata.isbacked):
        return adata.copy() if copy else adata
    parts = {
        name: getattr(adata, name).copy()
        for name in ("obs", "var", "obsm", "varm", "obsp", "varp", "layers")
    }
    loaded = anndata.AnnData(adata.X, uns=dict(adata.uns), **parts)
    if copy:
        return loaded
    adata._init_as_actual(loaded)  # as scanpy does; anndata has no public way
    return adata


def warn_if_turned(adata: anndata.AnnData) -> None:
    if is_turned(
        pd.DataFrame(index=adata.obs_names.astype(str)),
        pd.DataFrame(index=adata.var_names.astype(str)),
        None,
    ):
        warn("By their names, the rows are genes and the columns cells. If so, give adata.T.")


def values_of(adata: anndata.AnnData, layer: str | None, genes: Array) -> Matrix | Chunks:
    """`genes` is a mask, or positions."""
    if layer is not None and layer not in adata.layers:
        raise InputError(
            unknown_name("layer", layer, filter(None, adata.layers))
        )  # None stands for X
    stored = adata.X if layer is None else adata.layers[layer]
    if stored is None:
        raise InputError("adata.X is empty. Set `layer`.")
    if chunks := as_chunks(stored):
        return chunks.genes(genes)
    return as_matrix(stored if genes.dtype == bool and genes.all() else stored[:, genes])


def kind_of(X: Matrix | Chunks) -> str:
    """What the values are, judged on disk from the first chunk."""
    return kind_of_values(next(iter(X)) if isinstance(X, Chunks) else X)


def chunks_of(adata: anndata.AnnData, layer: str | None) -> Chunks:
    X = values_of(adata, layer, np.ones(adata.n_vars, dtype=bool))
    return X if isinstance(X, Chunks) else Chunks.whole(X)


def counts_in(
    adata: anndata.AnnData, layer: str | None, function: str, otherwise: str = ""
) -> Chunks:
    X = chunks_of(adata, layer)
    if not min(X.shape):
        raise InputError(
            f"There are {adata.n_obs} cells and {adata.n_vars} genes, so there is nothing to {function}."
        )
    warn_if_turned(adata)
    require_sound_join(
        X, adata.obs if isinstance(adata.obs, pd.DataFrame) else pd.DataFrame(index=adata.obs_names)
    )
    if (kind := kind_of(X)) not in COUNT_LIKE:
        layers = [name for name in adata.layers if name and name != layer]
        remedy = (
            f"Set `layer` to the one of {layers} that holds them"
            if layers
            else "Give it the counts"
        )
        for name in (name for name in adata.obsm if adata.obsm[name].shape == adata.shape):
            remedy += f". If they are in obsm[{name!r}], make that a layer"
        raise InputError(
            f"{function} takes counts, and the matrix holds {DESCRIPTIONS[kind]}. {remedy}{otherwise}."
        )
    return X


def gene_mask(adata: anndata.AnnData, mask: Any) -> Array:
    if isinstance(mask, str):
        if mask not in adata.var:
            raise InputError(unknown_name("column of var", mask, adata.var.columns))
        mask = np.asarray(adata.var[mask]).tolist()
    mask = np.ones(adata.n_vars, dtype=bool) if mask is None else np.array(mask)
    if mask.dtype != bool or mask.shape != (adata.n_vars,):
        raise InputError(
            f"mask_var must hold True or False for each of the {adata.n_vars:,} genes."
        )
    return mask


def column_names(given: str | Sequence[str] | None) -> tuple[str, ...]:
    names = () if given is None else (given,) if np.isscalar(given) else tuple(given)
    if len(names) > 20 or not all(isinstance(name, str) for name in names):
        raise InputError("`batch_key` takes the name of a column of obs, or a list of such names.")
    return tuple(dict.fromkeys(map(str, names)))


def column_of(adata: anndata.AnnData, name: str) -> pd.Series:
    if name not in adata.obs.columns:
        raise InputError(unknown_name("column of obs", name, adata.obs.columns))
    column = adata.obs[name]
    return column if isinstance(column, pd.Series) else adata.obs[[name]].to_memory()[name]


def batches_in(adata: anndata.AnnData, columns: tuple[str, ...]) -> Batches | None:
    """Each combination of the columns' values is a batch."""
    if not columns or not adata.n_obs:
        return None
    table = pd.DataFrame({name: column_of(adata, name).array for name in columns})
    for name in columns:
        if (missing := table[name].isna()).any():
            raise InputError(
                f"obs[{name!r}] is missing for {missing.sum():,} cell(s), such as "
                f"{adata.obs_names[missing.argmax()]!r}. Give them a batch, even one of their own, or leave them out."
            )
    codes = table.groupby(list(columns), observed=True, sort=False).ngroup().to_numpy()
    firsts = table.iloc[np.unique(codes, return_index=True)[1]]
    names = np.array(
        [" / ".join(map(str, row)) for row in firsts.itertuples(index=False)], dtype=object
    )
    order = np.argsort(names, kind="stable")
    return Batches(names[order], np.argsort(order)[codes])


def set_column(adata: anndata.AnnData, table: str, name: str, values: Any) -> None:
    if not isinstance(getattr(adata, table), pd.DataFrame):  # after read_lazy
        setattr(adata, table, getattr(adata, table).to_memory())
    getattr(adata, table)[name] = values
