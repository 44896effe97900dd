"""Did the solver help on this data? A check that needs no labels and no extra cells."""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from rmtspca.check.against_scanpy import model_against_scanpy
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
from rmtspca.linalg.on_disk import as_chunks
from rmtspca.linalg.threads import thread_limit
from rmtspca.solvers.bayes import BENCHMARKED_EXTRA
from rmtspca.solvers.shrinkage import solve_shrunk

if TYPE_CHECKING:
    from rmtspca.solvers.estimator import RMTSparsePCA

# Wraps the range of the folds, as `tqdm` does.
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
    """Compare a model's subspace with PCA's, on cells that neither was fitted on.

    The cells are split into parts, and each part is measured after a fit on the others. Both
    subspaces come from the same biwhitening, and have one component for each outlier.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_cells, n_genes)
        What the model would be fitted to. From a matrix on disk, up to 20,000 cells are taken.
    model : RMTSparsePCA or None
        The model, by default ``RMTSparsePCA()``. It is left as it is.
    folds : int
        The number of parts. The check takes as long as that many fits.
    random_state : int
        Seeds the split of the cells, and that of the counts.
    progress : callable
        Wraps the range of the folds, as ``tqdm`` does.
    counts : array-like or sparse matrix, or None
        The whole-number counts of the same cells, on all genes. With them the result also has
        `against_scanpy`, which takes one more fit and needs scanpy.
    mask_var : ndarray of bool, or None
        The genes of `counts` that X holds, if it does not hold all.

    Returns
    -------
    benefit : Benefit
        The `gain` in the variance of unseen cells, its `standard_error` over cells, and the
        `verdict`. Printing it gives a sentence.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(500, 200))
    >>> X[:, :20] += 0.5 * rng.normal(size=(500, 1))  # a simulated sparse component
    >>> check_benefit(X).verdict
    'yes'
    """
    from rmtspca.solvers.estimator import RMTSparsePCA

    estimator = RMTSparsePCA() if model is None else model
    if counts is not None and mask_var is None and counts.shape != X.shape:
        raise InputError(
            f"`counts` has the shape {counts.shape} and X {X.shape}. "
            "Give the genes of X in `mask_var`."
        )
    values = _as_chunks(X)
    copies = Copies.among(values)
    copies.report("Each is checked once, or a fit would have seen the cells that judge it.")
    values = values.cells(copies.is_original)
    if counts is not None:
        counts = _as_chunks(counts).cells(copies.is_original)

    def fit(problem: Problem) -> list[Array]:
        solution, _ = estimator.solve(problem)
        return [solution.basis]

    with working(), thread_limit(estimator.n_jobs):
        (benefit,) = cross_validate(
            _into_memory(values),
            fit,
            estimator.outlier_margin,
            folds=folds,
            seed=random_state,
            progress=progress,
            max_components=estimator.n_components,
        )
        if counts is None:
            return benefit
        lead = model_against_scanpy(estimator, values, counts, mask_var, random_state)
    return replace(benefit, against_scanpy=lead)


def benefit_of_recipe(roots: Matrix, max_components: int, seed: int) -> Benefit:
    """Compare the subspace of `embed`'s solver with PCA's.

    `roots` are the square or cube roots of the counts, which `embed` fits. `seed` draws the folds.
    """

    def fit(problem: Problem) -> list[Array]:
        n_extra = min(BENCHMARKED_EXTRA, max_components - problem.rank)
        return [solve_shrunk(problem, n_extra).basis]

    decompose = partial(find_outliers, max_components=max_components, weak=USUAL_WEAK)
    (benefit,) = cross_validate(
        roots, fit, None, seed=seed, max_components=max_components, decompose=decompose
    )
    return benefit


def cross_validate(
    X: Matrix,
    fit: Callable[[Problem], list[Array]],
    outlier_margin: float | None,
    folds: int = 5,
    seed: int = 0,
    progress: Progress = iter,
    max_components: int | None = None,
    decompose: Callable[[Matrix], Problem] | None = None,
) -> list[Benefit]:
    """Return the benefit of each basis that `fit` gives. They share the splits and the biwhitening.

    A basis is genes × components. `decompose` makes a problem of the cells of a split. By default
    it finds their whole spectrum, where an outlier lies `outlier_margin` above the edge. The
    problem is capped at `max_components`. `seed` draws the `folds`, and `progress` wraps their
    range.
    """
    n_cells = X.shape[0]
    # The largest fold leaves the fewest cells to fit on.
    if not 2 <= folds <= n_cells or n_cells - math.ceil(n_cells / folds) < MIN_CELLS:
        raise InputError(
            f"{n_cells} cells cannot be split into {folds} folds "
            f"that each leave {MIN_CELLS} to fit on."
        )
    if decompose is None:
        decompose = partial(Problem.of, margin=outlier_margin, weak=USUAL_WEAK)

    fold_of_cell = np.random.default_rng(seed).permutation(n_cells) % folds
    energies = []  # of each fold's unseen cells, as `_energies_held` gives them
    for fold in progress(range(folds)):
        stage(f"checking, fit {fold + 1} of {folds}")
        is_unseen = fold_of_cell == fold
        with warnings.catch_warnings(), working():
            warnings.simplefilter("ignore", RMTWarning)  # a split leaves rare genes empty
            problem = decompose(X[~is_unseen]).capped(max_components)
            if problem.rank == 0:
                continue  # with no subspace to judge, this fold's cells are left out
            bases = [problem.outlier_vectors, *fit(problem)]
        energies.append(_energies_held(X[is_unseen], problem, bases))
    if not energies:
        raise InputError("No split of the cells has an outlier, so there is no subspace to check.")
    of_pca, *of_fits = np.hstack(energies)  # a row for each basis, over the cells of all folds
    return [Benefit.of_cells(of_fit, of_pca) for of_fit in of_fits]


def _energies_held(cells: Matrix, problem: Problem, bases: list[Array]) -> Array:
    """Return the cells' squared lengths in each basis's first `rank` columns: bases × cells."""
    scales = problem.decomposition
    means = problem.on_all_genes(problem.means)
    # The bases stand side by side, so that the cells are scaled and multiplied only once.
    columns = problem.on_all_genes(np.hstack([basis[:, : problem.rank] for basis in bases]))
    scores = biwhitened_scores(cells, scales.gene_scale, scales.noise_level, means, columns)
    return np.array([np.sum(part**2, axis=1) for part in np.hsplit(scores, len(bases))])


def _as_chunks(X: Any) -> Chunks:
    """Return a matrix as chunks, whether it is on disk or in memory."""
    return as_chunks(X) or Chunks.whole(as_matrix(X))


def _into_memory(X: Chunks) -> Matrix:
    """Return all cells of a matrix in memory, and a sample of one that is on disk."""
    if X.is_in_memory:
        return X.load()
    sample = X.cells(sampled_cells(X.shape[0])).load()
    if sample.shape[0] < X.shape[0]:
        warn(
            f"The check takes {sample.shape[0]:,} of the cells into memory. "
            "More cells leave less to gain."
        )
    return sample
