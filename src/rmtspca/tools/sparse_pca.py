"""The paper's method on an AnnData, in the manner of `scanpy.pp.pca`."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import anndata
import numpy as np
from sklearn.utils import check_random_state

from rmtspca.check.benefit import Benefit
from rmtspca.check.cross_validation import Progress, check_benefit
from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.common.progress import working
from rmtspca.embedding.fitted import FittedRecipe
from rmtspca.io.anndata_parts import kind_in, matrix_of
from rmtspca.io.stored_fit import USUAL_COUNTS_LAYER, Keys, require_replaceable, store_fit
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.preprocessing.values import DESCRIPTIONS
from rmtspca.solvers.estimator import RMTSparsePCA
from rmtspca.tools.arguments import genes_in_mask, require_anndata, result_for, warn_if_turned

_NOT_GIVEN: Any = object()  # for `mask_var`, where None means all genes


def spca(
    adata: anndata.AnnData,
    n_comps: int | None = None,
    *,
    solver: str = "fista",
    penalty_scale: float = 0.6,
    layer: str | None = None,
    mask_var: Any = _NOT_GIVEN,
    use_highly_variable: bool | None = None,
    key_added: str | None = None,
    copy: bool = False,
    random_state: Any = 0,
    check: bool = False,
    progress: Progress = iter,
    **options: Any,
) -> anndata.AnnData | None:
    """Compute the sparse PCA of log-normalised, unscaled cells.

    `X` is left as it is. A backed AnnData, one from `anndata.experimental.read_lazy`, and a Dask
    array are read a chunk of cells at a time.

    Parameters
    ----------
    adata
        Log-normalised values.
    n_comps
        The most components to keep. By default there is one for each outlier. The rank is reported
        either way.
    solver, penalty_scale, random_state, **options
        Passed to `RMTSparsePCA`.
    layer
        The layer to use in place of `X`.
    mask_var
        A boolean array or the name of such a column of `var`. By default it is `highly_variable`
        if there is one. None uses all genes. The others get zero loadings.
    use_highly_variable
        scanpy's older spelling: True is ``mask_var="highly_variable"``, and False is
        ``mask_var=None``.
    key_added, copy
        As in `embed`.
    check
        Also run `check_benefit`, and keep its result in `uns["spca"]["check"]`. If
        `layers["counts"]` or `X` holds whole-number counts, it also compares the fit with scanpy's
        recipe.
    progress
        Wraps the loop over the check's fits, as `tqdm` does.

    Returns
    -------
    anndata.AnnData or None
        The copy, if one was asked for. The fields that are set are those of `embed`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> rates = rng.gamma(2, size=(3, 200))[np.arange(300) % 3]  # three simulated cell types
    >>> adata = anndata.AnnData(np.log1p(rng.poisson(rates)))
    >>> spca(adata, n_comps=2)
    >>> adata.obsm["X_spca"].shape
    (300, 2)
    """
    require_anndata(adata, "spca", copy)
    _require_known(options)
    keys = Keys.under(key_added)
    require_replaceable(adata, keys)
    mask_var = _chosen_mask(adata, mask_var, use_highly_variable)
    genes = genes_in_mask(adata, mask_var)
    values = matrix_of(adata, layer, genes)
    if min(values.shape):
        _warn_unless_logs(kind_in(values))
    warn_if_turned(adata)

    options.setdefault("n_components", n_comps)
    model = RMTSparsePCA(solver, penalty_scale, random_state=random_state, **options)
    X = for_the_estimator(values)
    with working():
        embedding = model.fit(X).transform(X)
        benefit = benefit_of(model, X, genes, _whole_counts_in(adata), progress) if check else None

    mask_name = mask_var if isinstance(mask_var, str) else None
    params = model.get_params() | {
        "layer": layer,
        "mask_var": mask_name,
        "use_highly_variable": mask_name == "highly_variable",
    }
    gene_names = np.array(adata.var_names, dtype=object)
    recipe = FittedRecipe.of_estimator(model, gene_names, genes, kind_in(values))
    result = result_for(adata, copy)
    store_fit(result, keys, replace(recipe, params=params, check=benefit), embedding)
    return result if copy else None


def for_the_estimator(values: Chunks) -> Matrix | Chunks:
    """Return values in memory as one matrix, since the estimator streams whatever is in chunks."""
    return values.load() if values.is_in_memory else values


def benefit_of(
    model: RMTSparsePCA,
    X: Matrix | Chunks,
    genes: Array,
    counts: Chunks | None,
    progress: Progress = iter,
) -> Benefit | None:
    """Run the check on a fit to X, which holds the marked `genes`. Return None if its rank is 0.

    Given the `counts` of all genes, it also compares the fit with scanpy's recipe.
    """
    if not model.rank_:
        return None
    seed = check_random_state(model.random_state).randint(2**31)
    return check_benefit(
        X, model, random_state=seed, progress=progress, counts=counts, mask_var=genes
    )


def _require_known(options: dict[str, Any]) -> None:
    """Raise a `TypeError` for an option that the estimator does not have."""
    known = list(RMTSparsePCA().get_params())
    for name in options:
        if name not in known:
            suggestions = [*known, "n_comps", "mask_var", "layer"]
            raise TypeError(unknown_name("argument of spca", name, suggestions))


def _warn_unless_logs(kind: str) -> None:
    """Warn of values that the paper's method was not made for."""
    if kind == "log_normalised":
        return
    remedy = "Run scanpy.pp.normalize_total and log1p first"
    if kind == "scaled":
        remedy = "Leave out scanpy.pp.scale"
    warn(
        f"The matrix holds {DESCRIPTIONS[kind]}. They are used as they are. "
        f"{remedy} for the paper's method."
    )


def _whole_counts_in(adata: anndata.AnnData) -> Chunks | None:
    """Return the whole-number counts of all genes, if they are where scanpy's users keep them."""
    for layer in (USUAL_COUNTS_LAYER, None):
        with suppress(InputError):  # the fit itself does not need this matrix
            counts = matrix_of(adata, layer)
            if kind_in(counts) == "counts":
                return counts
    return None


def _chosen_mask(adata: anndata.AnnData, mask_var: Any, use_highly_variable: bool | None) -> Any:
    """Return the `mask_var` that the two arguments ask for together."""
    if mask_var is not _NOT_GIVEN:
        if use_highly_variable is not None:
            raise InputError("Give only one of `mask_var` and `use_highly_variable`.")
        return mask_var
    has_column = "highly_variable" in adata.var
    if use_highly_variable and not has_column:
        raise InputError(
            'There is no var["highly_variable"]. Run scanpy.pp.highly_variable_genes first.'
        )
    return "highly_variable" if has_column and use_highly_variable is not False else None
