"""Cells that are to be put into a fit: their genes matched to its, and their values made alike.

Those cells are the *query*, and the data that was fitted is the *reference*.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, warn
from rmtspca.decomposition.scores import RootScorer, Scorer, UnitLengthScorer, blind_to
from rmtspca.embedding.gene_names import ABSENT, find_genes
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, stored_values
from rmtspca.preprocessing.preparation import log_normalised
from rmtspca.preprocessing.values import COUNT_LIKE, DESCRIPTIONS, kind_of_values

if TYPE_CHECKING:
    from rmtspca.embedding.fitted import FittedRecipe

# A query must have this many of the fitted genes, or half of them. The smallest spatial panels
# have about 30.
LEAST_SHARED_GENES = 25
# And they must hold this share of the fit's squared loadings. Genes that hold less are nearly all
# zero in a cell, or flat.
LEAST_SHARED_LOADINGS = 0.01
LEAST_SIGNAL_VARIANCE = 1e-3  # of a component, where noise has 1


@dataclass(frozen=True)
class Query:
    """Cells as a fit needs them.

    Attributes
    ----------
    values
        The cells × the fitted genes that they have, on the scale that the scorer takes.
    shared
        The mask of those genes among the fitted ones.
    scorer
        The fit's scorer for these genes.
    """

    values: Chunks
    shared: Array
    scorer: Scorer

    @classmethod
    def of(
        cls,
        X: Chunks,
        genes: pd.DataFrame | None,
        recipe: "FittedRecipe",
        reference_genes: pd.DataFrame | None = None,
    ) -> Self:
        """Check the cells, and prepare them for the fit.

        `genes` is the table of the columns of X, or None if they are those of the fitted AnnData.
        `reference_genes` is the reference's table of genes, whose ids and symbols help to match.
        """
        if recipe.scorer is None:
            raise InputError(
                "This fit was stored by rmtspca 0.1.0, which did not keep the gene scales and "
                "means that new cells need. Run spca or `rmtspca embed` on the reference again."
            )
        n_expected = recipe.mask.size if genes is None else len(genes)
        if X.n_genes != n_expected:
            raise InputError(
                f"X has {X.n_genes:,} genes, and not {n_expected:,}. Give their names in `genes`."
            )
        if genes is None:
            positions = np.flatnonzero(recipe.mask)
        else:
            positions = find_genes(_table_of(recipe.genes, reference_genes), genes)
            _require_enough_genes(positions != ABSENT, recipe, recipe.scorer, genes.index)
        shared = positions != ABSENT
        values = _on_the_fitted_scale(X, genes, recipe, reference_genes)
        return cls(
            values=values.genes(positions[shared]),
            shared=shared,
            scorer=scorer_for_some_genes(recipe, recipe.scorer, shared),
        )


def scorer_for_some_genes(recipe: "FittedRecipe", scorer: Scorer, shared: Array) -> Scorer:
    """Return the scorer for cells that have only the `shared` genes.

    The others are predicted from those, or every cell would shrink towards the centre. The fit
    takes a biwhitened cell to be L·u plus unit noise, for its loadings L and a signal u with the
    variances V. Given the shared genes z, the expected u is z·L (LᵀL + V⁻¹)⁻¹, on their rows of L.
    The missing genes are then L·u on their own rows. That is linear in z, so it is added to the
    projection. `shared` is a mask over the fitted genes.
    """
    if shared.all():
        return scorer
    on_shared = scorer.on(shared)
    all_loadings = recipe.loadings
    if all_loadings is None:  # they left with the reference's genes; the projection is close
        all_loadings = scorer.projection / np.linalg.norm(scorer.projection, axis=0)
    loadings = all_loadings[shared]
    if is_of_roots(scorer):  # it drops a cell's part along the mean cell, here on the shared genes
        loadings = blind_to(on_shared.mean, loadings)
    # The variances of `embed` are those of shrunken scores, which have lost the noise already.
    noise_variance = 0 if isinstance(scorer, RootScorer) else 1
    signal_variances = np.maximum(recipe.findings.variance - noise_variance, LEAST_SIGNAL_VARIANCE)
    to_signal = loadings @ np.linalg.inv(loadings.T @ loadings + np.diag(1 / signal_variances))
    signal_to_missing_scores = all_loadings[~shared].T @ scorer.projection[~shared]
    projection = on_shared.projection + to_signal @ signal_to_missing_scores
    return replace(on_shared, projection=projection)


def is_of_roots(scorer: Scorer | None) -> bool:
    """Return whether the scorer is one of `embed`, which takes counts and their roots."""
    return isinstance(scorer, RootScorer | UnitLengthScorer)


def accepts(recipe: "FittedRecipe", kind: str) -> bool:
    """Return whether the fit can embed this kind of values."""
    takes_counts = recipe.values in COUNT_LIKE or recipe.normalisation is not None
    return kind == recipe.values or (kind in COUNT_LIKE and takes_counts)


def without_negative_values(counts: Matrix) -> Matrix:
    """Return the counts as they are, after refusing any that are negative."""
    if stored_values(counts).min(initial=0) < 0:  # `initial` serves a chunk with no stored value
        raise InputError("The matrix has negative values, so these are not counts.")
    return counts


def _table_of(names: Array, reference_genes: pd.DataFrame | None) -> pd.DataFrame:
    """Return the reference's rows for these genes. One that it has dropped keeps only its name."""
    if reference_genes is None:
        return pd.DataFrame(index=names)
    return reference_genes[~reference_genes.index.duplicated(keep=False)].reindex(names)


def _require_enough_genes(
    shared: Array, recipe: "FittedRecipe", scorer: Scorer, query_names: pd.Index
) -> None:
    """Refuse a query that shares too little of the fit, and warn of one that lacks some of it."""
    if shared.all():
        return
    weights = np.sum(scorer.projection**2, axis=1)
    has_too_few = shared.sum() < min(LEAST_SHARED_GENES, shared.size / 2)
    has_too_little = weights[shared].sum() < LEAST_SHARED_LOADINGS * weights.sum()
    if has_too_few or has_too_little:
        raise InputError(
            f"The query has only {shared.sum():,} of the {shared.size:,} fitted genes, which is "
            f"too little to place its cells. The fit has names like {_examples(recipe.genes)}, and "
            f"the query like {_examples(query_names)}. If those are different kinds of name, put "
            "the other kind into a column of var, such as 'gene_ids' or 'gene_symbols'."
        )
    warn(
        f"{np.sum(~shared):,} of the {shared.size:,} fitted genes are missing from the query, such "
        f"as {_examples(recipe.genes[~shared])}. Its cells are placed by the others."
    )


def _examples(names: Array | pd.Index) -> str:
    """Return the first few names, quoted."""
    return ", ".join(repr(str(name)) for name in names[:3])


def _on_the_fitted_scale(
    X: Chunks,
    genes: pd.DataFrame | None,
    recipe: "FittedRecipe",
    reference_genes: pd.DataFrame | None,
) -> Chunks:
    """Return X as the kind of values that the scorer takes, or refuse it."""
    # The first chunk stands for all. With no cells, there is nothing to disagree with the fit.
    kind = kind_of_values(next(iter(X))) if X.shape[0] else recipe.values
    if kind in COUNT_LIKE:
        X = X.then(without_negative_values)  # the kind was judged on a sample of the cells
    if kind in COUNT_LIKE and recipe.normalisation:
        if genes is None:
            raise InputError(
                "This fit normalises counts over genes that it knows by name, so give `genes`."
            )
        positions = find_genes(_table_of(recipe.normalisation.genes, reference_genes), genes)
        counted = np.isin(np.arange(X.n_genes), positions)  # a mask, in which ABSENT marks nothing
        return X.then(partial(log_normalised, counted=counted, total=recipe.normalisation.total))
    if accepts(recipe, kind):
        return X

    mismatch = (
        f"The query holds {DESCRIPTIONS[kind]}, but the fit was made on "
        f"{DESCRIPTIONS[recipe.values]}."
    )
    if is_of_roots(recipe.scorer):
        raise InputError(f"{mismatch} Give the query's counts, with `layer` if they are not in X.")
    if "fractional" not in (kind, recipe.values):  # which is the judgement that is least sure
        raise InputError(f"{mismatch} Normalise the query as the reference was, or set `layer`.")
    warn(mismatch)
    return X
