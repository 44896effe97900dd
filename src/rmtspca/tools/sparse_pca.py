"""The method on an AnnData, in the manner of `scanpy.pp.pca`."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import anndata
import numpy as np
from sklearn.utils import check_random_state

from rmtspca.check.cross_validation import Progress, check_benefit
from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.common.progress import working
from rmtspca.embedding.fitted import FittedRecipe
from rmtspca.io.stored_fit import FORMAT, Keys, store_fit, stored_summary, top_genes
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.preprocessing.values import DESCRIPTIONS
from rmtspca.solvers.estimator import RMTSparsePCA
from rmtspca.tools.values import (
    gene_mask,
    kind_of,
    require_anndata,
    result_for,
    values_of,
    warn_if_turned,
)

__all__ = [
    "FORMAT",
    "Keys",
    "fit_into",
    "spca",
    "stored_summary",
    "top_genes",
]  # all that release 0.1.0 had here
_AUTOMATIC: Any = object()


def spca(
    adata: anndata.AnnData,
    n_comps: int | None = None,
    *,
    solver: str = "fista",
    penalty_scale: float = 0.6,
    layer: str | None = None,
    mask_var: Any = _AUTOMATIC,
    use_highly_variable: bool | None = None,
    key_added: str | None = None,
    copy: bool = False,
    random_state: Any = 0,
    check: bool = False,
    progress: Progress = iter,
    **options: Any,
) -> anndata.AnnData | None:
    """Sparse PCA of log-normalised, unscaled cells. `X` is left as it is.

    It fills `obsm["X_spca"]`, `varm["sPCs"]`, `varm["sPCs_sparse"]` and `uns["spca"]`. A backed AnnData, one from
    `anndata.experimental.read_lazy`, and a Dask array in `X` are read a chunk of cells at a time.

    Parameters
    ----------
    n_comps
        The most components to keep. By default there is one for each outlier. The rank is reported either way.
    solver, penalty_scale, random_state, **options
        Passed to `RMTSparsePCA`.
    layer
        The layer to use in place of `X`.
    mask_var
        A boolean array or the name of such a column of `var`. By default `highly_variable` if there is one.
        None uses all genes. The others get zero loadings.
    use_highly_variable
        scanpy's older spelling: True is `mask_var="highly_variable"`, and False is `mask_var=None`.
    key_added
        One name for `obsm`, `varm` and `uns`, in place of the three above.
    copy
        Return a changed copy, and leave `adata` alone.
    check
        Also run `check_benefit`, and keep its result in `uns["spca"]["check"]`. If `layers["counts"]` or `X` holds
        whole-number counts, it also compares the fit with scanpy's recipe.
    progress
        Wraps the loop over the check's fits, as `tqdm` does.
    """
    require_anndata(adata, "spca", copy)
    if unknown := [name for name in options if name not in RMTSparsePCA().get_params()]:
        raise TypeError(
            unknown_name(
                "argument of spca",
                unknown[0],
                [*RMTSparsePCA().get_params(), "n_comps", "mask_var", "layer"],
            )
        )
    mask_var = _chosen_mask(adata, mask_var, use_highly_variable)
    genes = gene_mask(adata, mask_var)
    X = values_of(adata, layer, genes)
    if min(X.shape) and (kind := kind_of(X)) != "log_normalised":
        remedy = (
            "Leave out scanpy.pp.scale"
            if kind == "scaled"
            else "Run scanpy.pp.normalize_total and log1p first"
        )
        warn(
            f"The matrix holds {DESCRIPTIONS[kind]}. They are used as they are. {remedy} for the paper's method."
        )
    warn_if_turned(adata)
    options.setdefault("n_components", n_comps)
    model = RMTSparsePCA(solver, penalty_scale, random_state=random_state, **options)
    given = {"layer": layer, "mask_var": mask_var if isinstance(mask_var, str) else None}
    result = result_for(adata, copy)
    checking = (progress, _counts_in(adata)) if check else ()
    fit_into(result, X, genes, model, Keys.under(key_added), given, *checking)
    return result if copy else None


def fit_into(
    adata: anndata.AnnData,
    X: Matrix | Chunks,
    genes: Array,
    model: RMTSparsePCA,
    keys: Keys,
    given: dict[str, Any],
    check: Progress | None = None,
    counts: Matrix | Chunks | None = None,
    **known: Any,
) -> None:
    """Fit to X, which holds the `genes` of `adata`. `known` are fields of the `FittedRecipe` that X does not show."""
    with working():
        embedding, benefit = model.fit(X).transform(X), None
        if check and model.rank_:
            seed = check_random_state(model.random_state).randint(2**31)
            benefit = check_benefit(
                X, model, random_state=seed, progress=check, counts=counts, mask_var=genes
            )
    given = given | {"use_highly_variable": given.get("mask_var") == "highly_variable"}
    recipe = FittedRecipe.of_estimator(
        model, np.array(adata.var_names, dtype=object), genes, kind_of(X)
    )
    store_fit(
        adata,
        keys,
        replace(recipe, params=recipe.params | given, check=benefit, **known),
        embedding,
    )


def _counts_in(adata: anndata.AnnData) -> Matrix | Chunks | None:
    """The whole-number counts of all genes, from where scanpy's users keep them."""
    for layer in ["counts"] * ("counts" in adata.layers) + [None] * (adata.X is not None):
        with suppress(InputError):  # the fit itself does not need this matrix
            if (
                kind_of(values := values_of(adata, layer, np.ones(adata.n_vars, dtype=bool)))
                == "counts"
            ):
                return values
    return None


def _chosen_mask(adata: anndata.AnnData, mask: Any, use_highly_variable: bool | None) -> Any:
    if use_highly_variable is not None and mask is not _AUTOMATIC:
        raise InputError("Give only one of `mask_var` and `use_highly_variable`.")
    if use_highly_variable and "highly_variable" not in adata.var:
        raise InputError(
            'There is no var["highly_variable"]. Run scanpy.pp.highly_variable_genes first.'
        )
    if mask is not _AUTOMATIC:
        return mask
    return (
        "highly_variable"
        if use_highly_variable is not False and "highly_variable" in adata.var
        else None
    )
