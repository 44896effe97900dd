"""The method on an AnnData, in the manner of `scanpy.pp.pca`."""

from dataclasses import asdict
from typing import Any, NamedTuple

import anndata
import numpy as np
import pandas as pd
from sklearn.utils import check_random_state

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.io.values import DESCRIPTIONS, kind_of_values
from rmtspca.linalg.matrices import Array, as_matrix
from rmtspca.model.check import Progress, check_benefit
from rmtspca.model.estimator import RMTSparsePCA

FORMAT = 1  # of what `spca` stores
_AUTOMATIC: Any = object()
_SUMMARY = (
    *("rank", "eigenvalues", "aspect_ratio", "ks_distance", "target_distance"),
    *("critical_penalty", "penalty", "criterion", "noise_level"),
)


class Keys(NamedTuple):
    embedding: str = "X_spca"
    loadings: str = "sPCs"
    sparse_loadings: str = "sPCs_sparse"
    summary: str = "spca"

    @classmethod
    def under(cls, key: str | None) -> "Keys":
        return cls(key, key, f"{key}_sparse", key) if key else cls()


def spca(
    adata: anndata.AnnData,
    *,
    solver: str = "fista",
    penalty_scale: float = 0.6,
    layer: str | None = None,
    mask_var: Any = _AUTOMATIC,
    key_added: str | None = None,
    copy: bool = False,
    random_state: Any = 0,
    check: bool = False,
    progress: Progress = iter,
    **options: Any,
) -> anndata.AnnData | None:
    """Sparse PCA of log-normalised, unscaled cells. `X` is left as it is.

    It fills `obsm["X_spca"]`, `varm["sPCs"]`, `varm["sPCs_sparse"]` and `uns["spca"]`.

    Parameters
    ----------
    solver, penalty_scale, random_state, **options
        Passed to `RMTSparsePCA`.
    layer
        The layer to use in place of `X`.
    mask_var
        A boolean array or the name of such a column of `var`. By default `highly_variable` if there is one.
        None uses all genes. The others get zero loadings.
    key_added
        One name for `obsm`, `varm` and `uns`, in place of the three above.
    copy
        Return a changed copy, and leave `adata` alone.
    check, progress
        Also run `check_benefit`, and keep its result in `uns["spca"]["check"]`.
    """
    if not isinstance(adata, anndata.AnnData):
        raise InputError(f"spca takes an AnnData, not {type(adata).__name__}. For a matrix, use RMTSparsePCA.")
    genes = _gene_mask(adata, mask_var)
    X = _values(adata, layer, genes)
    model = RMTSparsePCA(solver, penalty_scale, random_state=random_state, **options)
    embedding = model.fit_transform(X)
    summary = {name: getattr(model, f"{name}_") for name in _SUMMARY}
    parameters = model.get_params() | {
        "layer": layer,
        "mask_var": mask_var if isinstance(mask_var, str) else None,
    }
    summary |= {
        "format": FORMAT,
        "params": {name: value for name, value in parameters.items() if np.isscalar(value)},
        "variance": model.explained_variance_,
    }
    if check and model.rank_:
        seed = check_random_state(random_state).randint(2**31)
        benefit = check_benefit(X, model, random_state=seed, progress=progress)
        summary["check"] = asdict(benefit) | {"verdict": benefit.verdict}

    keys, adata = Keys.under(key_added), adata.copy() if copy else adata
    adata.obsm[keys.embedding], adata.uns[keys.summary] = embedding, summary
    for key, components in (
        (keys.loadings, model.components_),
        (keys.sparse_loadings, model.sparse_components_),
    ):
        loadings = np.zeros((adata.n_vars, model.n_components_))
        loadings[genes] = components.T
        adata.varm[key] = loadings
    return adata if copy else None


def stored_summary(adata: anndata.AnnData, key: str | None = None) -> dict[str, Any]:
    name = Keys.under(key).summary
    if name not in adata.uns:
        raise InputError(f"There is no uns[{name!r}]. Run spca first, or pass the `key_added` that it was given.")
    if adata.uns[name]["format"] > FORMAT:
        raise InputError(f"uns[{name!r}] has format {adata.uns[name]['format']}, from a newer rmtspca. Upgrade.")
    return adata.uns[name]


def top_genes(adata: anndata.AnnData, n_genes: int = 10, *, key: str | None = None) -> pd.DataFrame:
    """Each component's largest non-zero sparse loadings, as rows of component, rank, gene and loading."""
    stored_summary(adata, key)
    rows = [
        (component, rank, adata.var_names[gene], loadings[gene])
        for component, loadings in enumerate(adata.varm[Keys.under(key).sparse_loadings].T, 1)
        for rank, gene in enumerate(np.argsort(-np.abs(loadings), kind="stable")[:n_genes], 1)
        if loadings[gene] != 0
    ]
    return pd.DataFrame(rows, columns=["component", "rank", "gene", "loading"])


def _gene_mask(adata: anndata.AnnData, mask: Any) -> Array:
    if mask is _AUTOMATIC:
        mask = "highly_variable" if "highly_variable" in adata.var else None
    if isinstance(mask, str):
        if mask not in adata.var:
            raise InputError(unknown_name("column of var", mask, adata.var.columns))
        mask = adata.var[mask].tolist()
    mask = np.ones(adata.n_vars, dtype=bool) if mask is None else np.asarray(mask)
    if mask.dtype != bool or mask.shape != (adata.n_vars,):
        raise InputError(f"mask_var must hold True or False for each of the {adata.n_vars:,} genes.")
    return mask


def _values(adata: anndata.AnnData, layer: str | None, genes: Array) -> Any:
    if layer is not None and layer not in adata.layers:
        raise InputError(unknown_name("layer", layer, filter(None, adata.layers)))  # None stands for X
    if adata.isbacked:
        raise InputError("The AnnData is backed by a file. Call adata.to_memory() first.")
    stored = adata.X if layer is None else adata.layers[layer]
    if stored is None:
        raise InputError("adata.X is empty. Set `layer`.")
    X = as_matrix(stored if genes.all() else stored[:, genes])
    if X.shape[0] and X.shape[1] and (kind := kind_of_values(X)) != "log_normalised":
        remedy = "Leave out scanpy.pp.scale" if kind == "scaled" else "Run scanpy.pp.normalize_total and log1p first"
        warn(f"The matrix holds {DESCRIPTIONS[kind]}. They are used as they are. {remedy} for the paper's method.")
    return X
