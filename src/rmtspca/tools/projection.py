"""Putting new cells into a stored fit."""

from functools import partial
from pathlib import Path
from typing import Any

import anndata
import h5py
import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, warn
from rmtspca.io.containers import blamed_on
from rmtspca.io.values import DESCRIPTIONS
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array
from rmtspca.model.preparation import log_normalised
from rmtspca.model.recipe import blind_to_depth, on_unit_sphere, rooted
from rmtspca.model.scores import scores_of
from rmtspca.tools.stored import Keys, stored_summary
from rmtspca.tools.values import COUNT_LIKE, kind_of, values_of


def project(
    query: anndata.AnnData,
    reference: anndata.AnnData | str | Path,
    *,
    key: str | None = None,
    layer: str | None = None,
    copy: bool = False,
) -> anndata.AnnData | None:
    """Embed the cells of `query` with the fit that `reference` holds, into `query.obsm["X_spca"]`.

    Genes are matched by name. A fitted gene that `query` lacks is taken to be at the reference's mean, with a
    warning that counts them. If the reference was made from counts, by `embed` or by `rmtspca embed`, give counts.
    Otherwise the values must be normalised as the reference's were.

    Parameters
    ----------
    reference
        An AnnData after `embed` or `spca`, or the path of an h5ad file of one. Only its `uns` is read.
    key
        The `key_added` of that fit, which also names the result.
    layer, copy
        As in `spca`, for `query`.
    """
    if not isinstance(query, anndata.AnnData):
        raise InputError(
            f"project takes an AnnData, not {type(query).__name__}. For a matrix, use RMTSparsePCA.transform."
        )
    summary = stored_summary(reference if isinstance(reference, anndata.AnnData) else _fit_in(reference, key), key)
    if "model" not in summary:
        raise InputError(
            "This fit was stored by rmtspca 0.1.0, which did not keep the gene scales and means that new cells need. "
            "Run spca or `rmtspca embed` on the reference again."
        )
    model = summary["model"]
    places = _matched(query.var_names, model["genes"])
    if not (present := places >= 0)[model["gene_scale"] > 0].any():
        raise InputError(
            f"None of the fitted genes is in the query: the fit has names like {str(model['genes'][0])!r}, and the "
            f"query like {[str(name) for name in query.var_names[:1]]}. Set `var_names` to the same kind of name."
        )
    X = _as_fitted(query, layer, model).genes(places[present])
    if not present.all():
        warn(
            f"{np.sum(~present):,} of the {present.size:,} fitted genes are missing from the query, such as "
            f"{str(model['genes'][present.argmin()])!r}. They are taken to be at the reference's mean."
        )
    scales, mean = (model["gene_scale"][present], summary["noise_level"]), model["mean"][present]
    projection = model["projection"][present]
    if "power" in model:  # a fit of `embed`
        scores = on_unit_sphere(scores_of(rooted(X, model["power"]), *scales, mean, blind_to_depth(projection, mean)))
    else:
        scores = scores_of(X, *scales, mean, projection)
    result = query.copy() if copy else query
    result.obsm[Keys.under(key).embedding] = scores
    return result if copy else None


def _fit_in(path: str | Path, key: str | None) -> anndata.AnnData:
    name = Keys.under(key).summary
    with blamed_on(path), h5py.File(Path(path).expanduser()) as file:
        return anndata.AnnData(uns={name: anndata.io.read_elem(file["uns"][name])} if f"uns/{name}" in file else {})


def _matched(names: pd.Index, wanted: Array) -> Array:
    """The position of each wanted name, or −1."""
    repeated = {*names[names.duplicated()], *pd.Index(wanted)[pd.Index(wanted).duplicated()]} & set(wanted)
    if repeated:
        raise InputError(
            f"The fitted gene {str(min(repeated))!r} has a repeated name, so it cannot be matched. "
            "Call var_names_make_unique() on both, before the fit."
        )
    return pd.Series(np.arange(len(names)), names)[~names.duplicated()].reindex(wanted, fill_value=-1).to_numpy()


def _as_fitted(query: anndata.AnnData, layer: str | None, model: dict[str, Any]) -> Chunks:
    X = values_of(query, layer, np.ones(query.n_vars, dtype=bool))
    X = X if isinstance(X, Chunks) else Chunks.whole(X)
    kind, fitted = kind_of(X) if X.shape[0] else model["values"], model["values"]
    if kind in COUNT_LIKE and "normalisation" in model:
        counted = query.var_names.isin(model["normalisation"]["genes"])
        return X.then(partial(log_normalised, counted=counted, total=model["normalisation"]["total"]))
    if kind != fitted and not {kind, fitted} <= set(COUNT_LIKE):
        message = f"The query holds {DESCRIPTIONS[kind]}, but the fit was made on {DESCRIPTIONS[fitted]}."
        if "power" in model:
            raise InputError(f"{message} Give the query's counts, with `layer` if they are not in X.")
        if "fractional" not in (kind, fitted):  # which is the guess that is least sure
            raise InputError(f"{message} Normalise the query as the reference was, or set `layer`.")
        warn(message)
    return X
