"""Did the solver help on this data? A check that needs no labels and no extra cells."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from rmtspca.check.against_scanpy import fit_against_scanpy
from rmtspca.check.benefit import Benefit
from rmtspca.common.errors import InputError, RMTWarning, warn
from rmtspca.common.progress import stage, working
from rmtspca.decomposition.biwhitening import MIN_CELLS, biwhitened_scores
from rmtspca.decomposition.copies import Copies
from rmtspca.decomposition.problem import USUAL_WEAK, Problem
from rmtspca.decomposition.sampling import sampled_cells
from rmtspca.decomposition.sketch import find_outliers
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, as_matrix
from rmtspca.solvers.bayes import BENCHMARKED_EXTRA, solve_bayes
from rmtspca.solvers.shrinkage import solve_shrunk

if TYPE_CHECKING:
    from rmtspca.solvers.estimator import RMTSparsePCA

Progress = Callable[[range], Iterable[int]]


def check_benefit(
    X: Any,
    model: "RMTSparsePCA | None" = None,
    *,
    folds: int = 5,
    random_state: int = 0,
    progress: Progress = iter,
    counts: Any = None,
    mask_var: Array | None = None,
) -> Benefit:
    """Compare a model's subspace with PCA's on cells that neither was fitted on.

    The cells are split into `folds` parts, and each part is measured after a fit on the others, so this takes
    as long as that many fits. Both are biwhitened alike, and compared on the outliers' k components. The error
    bar is over cells. `model` is left as it is, and defaults to `RMTSparsePCA()`.

    Given `counts`, the whole-number counts of the same cells on all genes, it also fills `against_scanpy`, which
    takes one more fit and needs scanpy. `mask_var` then marks the genes of `counts` that X holds.
    """
    from rmtspca.linalg.on_disk import as_chunks
    from rmtspca.solvers.estimator import (
        RMTSparsePCA,  # the workflow's use of this module needs no scikit-learn
    )

    chosen = model or RMTSparsePCA()

    def fit(problem: Problem) -> list[Array]:
        return [chosen.solve(problem)[0].basis]

    if counts is not None and mask_var is None and counts.shape != X.shape:
        raise InputError(
            f"`counts` has the shape {counts.shape} and X {X.shape}. Give the genes of X in `mask_var`."
        )
    if counts is not None:
        counts = as_chunks(counts) or Chunks.whole(as_matrix(counts))
    values = as_chunks(X) or Chunks.whole(as_matrix(X))
    copies = Copies.among(values)
    copies.report("Each is checked once, or a fit would have seen the cells that judge it.")
    values = values.cells(copies.is_original)
    counts = counts and counts.cells(copies.is_original)
    if values.is_in_memory:
        X = values.load()
    else:
        chunks = values
        X = chunks.cells(sampled_cells(chunks.shape[0])).load()
        if X.shape[0] < chunks.shape[0]:
            warn(
                f"The check takes {X.shape[0]:,} of the cells into memory. More cells leave less to gain."
            )
    with working():
        (benefit,) = cross_validate(
            as_matrix(X),
            fit,
            chosen.outlier_margin,
            folds,
            random_state,
            progress,
            chosen.n_components,
        )
        lead = counts and fit_against_scanpy(values, counts, mask_var, chosen, random_state)
    return replace(benefit, against_scanpy=lead)


def benefit_of_recipe(roots: Matrix, recipe: str, most: int, seed: int) -> Benefit:
    """The same of the solver that `embed` uses, on the roots of the counts."""

    def fit(problem: Problem) -> list[Array]:
        extra = min(BENCHMARKED_EXTRA, most - problem.rank)
        return [
            (
                solve_shrunk(problem, extra)
                if recipe == "auto"
                else solve_bayes(problem, extra, seed)
            ).basis
        ]

    sketch = (
        partial(find_outliers, max_components=most, weak=USUAL_WEAK) if recipe == "auto" else None
    )
    return cross_validate(roots, fit, None, 5, seed, iter, most, sketch)[0]


def cross_validate(
    X: Matrix,
    fit: Callable[[Problem], list[Array]],
    outlier_margin: float | None,
    folds: int = 5,
    seed: int = 0,
    progress: Progress = iter,
    most_components: int | None = None,
    prepare: Callable[[Matrix], Problem] | None = None,
) -> list[Benefit]:
    """The benefit of each basis that `fit` returns. They share the splits and the biwhitening."""
    n_cells = X.shape[0]
    if not 2 <= folds <= n_cells or n_cells - -(-n_cells // folds) < MIN_CELLS:
        raise InputError(
            f"{n_cells} cells cannot be split into {folds} folds that each leave {MIN_CELLS} to fit on."
        )
    fold_of = np.random.default_rng(seed).permutation(n_cells) % folds
    energies = []  # per fold: (PCA, then each basis) × cells
    for fold in progress(range(folds)):
        seen, unseen = X[fold_of != fold], X[fold_of == fold]
        stage(f"checking, fit {fold + 1} of {folds}")
        with warnings.catch_warnings(), working():
            warnings.simplefilter("ignore", RMTWarning)  # a split leaves rare genes empty
            problem = prepare(seen) if prepare else Problem.of(seen, outlier_margin, USUAL_WEAK)
            problem = problem.capped(most_components)
            scales = problem.decomposition
            if problem.rank == 0:
                continue
            bases = [problem.outlier_vectors, *(basis[:, : problem.rank] for basis in fit(problem))]
        stacked, means = problem.on_all_genes(np.hstack(bases)), problem.on_all_genes(problem.means)
        scores = biwhitened_scores(unseen, scales.gene_scale, scales.noise_level, means, stacked)
        energies.append(np.sum(scores.reshape(len(scores), len(bases), -1) ** 2, axis=2).T)
    if not energies:
        raise InputError("No split of the cells has an outlier, so there is no subspace to check.")
    of_pca, *of_fits = np.hstack(energies)
    return [Benefit.of_cells(held, of_pca) for held in of_fits]
