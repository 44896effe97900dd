"""`RMTSparsePCA`, the whole method as a scikit-learn transformer."""

from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.common.progress import working
from rmtspca.decomposition.copies import Copies
from rmtspca.decomposition.problem import Problem
from rmtspca.decomposition.scores import scores_of
from rmtspca.decomposition.streaming import streamed_problem
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, as_matrix
from rmtspca.linalg.on_disk import as_chunks
from rmtspca.solvers import SOLVERS, make_solver
from rmtspca.solvers.base import Solution
from rmtspca.solvers.bayes import EM_ROUNDS, solve_bayes
from rmtspca.solvers.components import Components, warn_about_spectrum
from rmtspca.solvers.search import PenaltyPath

MANY_COMPONENTS = 100


class RMTSparsePCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Biwhitening, then sparse PCA whose rank and penalty come from random matrix theory.

    The input is cells × genes, dense or sparse, and usually log-normalised. Do not scale it first. A Dask array or
    a matrix in an HDF5 or zarr file is read a chunk of cells at a time, and gives scores in single precision.

    Parameters
    ----------
    solver
        ``"fista"`` (Löwdin), ``"fista_gs"`` (Gram–Schmidt), ``"gpower"``, ``"dictionary"``, ``"amanpg"``,
        ``"bayes"``, which learns a prior in place of a penalty, or ``"pca"``, which has neither.
    penalty_scale
        The penalty as a multiple of γ*, at which the subspace makes the predicted angle. 0 gives PCA.
    n_components
        The most components to keep. By default there is one for each outlier. `rank_` still counts them all.
    extra_components
        For ``"bayes"``: how many components to add from below the edge. 8 is the benchmarked value.
    outlier_margin
        How far above the Marchenko–Pastur edge an outlier lies. By default the 95% Tracy–Widom quantile.
    step
        FISTA's step, in units of 1/λmax.
    ridge
        AManPG's η.
    tol, max_iter
        The stopping rule. By default the solver's own.
    random_state
        Seeds the Bayes solver's prior, and the dictionary solver's restart of an unused atom.

    Attributes
    ----------
    components_
        Components × genes, orthonormal rows in biwhitened coordinates, by falling variance.
    sparse_components_
        The same before orthogonalisation: unit rows with exact zeros. For ``"bayes"``, the fewest genes that
        hold 90% of a component's squared length, and at most 100.
    projection_
        What `transform` multiplies biwhitened cells by. It is `components_`, except that ``"bayes"`` weighs
        genes by their noise and shrinks weak components.
    n_components_, rank_
        The number of components, and of outliers. They differ by empty and extra components, and by a cap.
    explained_variance_, explained_variance_ratio_
        The variance along each component, where that of noise is 1, and its share of the total after biwhitening.
    eigenvalues_, aspect_ratio_, ks_distance_
        The spectrum after biwhitening, genes/cells, and its distance from the Marchenko–Pastur law.
    target_distance_, critical_penalty_, penalty_
        The predicted d², γ*, and the penalty used. The penalties are 0 where none was used.
    criterion_
        Rows of (penalty, d² from the outlier eigenspace) for each fit that the search made.
    cell_scale_, gene_scale_, noise_level_, mean_
        The biwhitening scales c and d, the noise level σ, and the gene means after scaling.
    n_iter_, converged_
        Of the last fit.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(500, 200))
    >>> X[:, :20] += 0.5 * rng.normal(size=(500, 1))
    >>> model = RMTSparsePCA().fit(X)
    >>> model.transform(X[:3]).shape
    (3, 1)
    >>> bool(np.abs(model.sparse_components_[0]).argsort()[-20:].max() < 20)
    True
    """

    _em_rounds: tuple[int, ...] = EM_ROUNDS

    def __init__(
        self,
        solver: str = "fista",
        penalty_scale: float = 0.6,
        *,
        n_components: int | None = None,
        extra_components: int = 0,
        outlier_margin: float | None = None,
        step: float = 0.5,
        ridge: float = 1e4,
        tol: float | None = None,
        max_iter: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.solver = solver
        self.penalty_scale = penalty_scale
        self.n_components = n_components
        self.extra_components = extra_components
        self.outlier_margin = outlier_margin
        self.step = step
        self.ridge = ridge
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit to the cells in X. `y` is ignored."""
        self.check_parameters()
        with working():
            X = self._matrix(X, reset=True)
            copies = Copies.among(X)
            copies.report()
            is_on_disk = isinstance(X, Chunks)
            whole = self._problem(
                X.cells(copies.is_original) if is_on_disk else copies.dropped_from(X)
            )
            decomposition, problem = whole.decomposition, whole.capped(self.n_components)
            warn_about_spectrum(decomposition)
            if self.n_components is None and whole.rank > MANY_COMPONENTS:
                warn(
                    f"The rank is {whole.rank}, as so many cells show even faint structure. The fit will be slow. "
                    "Set `n_comps` (`n_components` in RMTSparsePCA) to keep fewer, such as 50."
                )
            solution, path = self.solve(problem)
            components = Components.of(problem, solution)

        self.critical_penalty_ = path.critical_penalty if path else 0.0
        self.penalty_ = self.penalty_scale * self.critical_penalty_
        visited = [(penalty, path.distance(penalty)) for penalty in path.visited()] if path else []
        self.criterion_ = np.array(visited).reshape(-1, 2)
        self.cell_scale_ = copies.on_all_cells(decomposition.cell_scale)
        self.gene_scale_ = decomposition.gene_scale
        self.noise_level_, self.mean_ = (
            decomposition.noise_level,
            problem.on_all_genes(problem.means),
        )
        self.eigenvalues_, self.aspect_ratio_ = (
            decomposition.eigenvalues,
            decomposition.aspect_ratio,
        )
        self.ks_distance_, self.target_distance_ = (
            decomposition.ks_distance,
            problem.decomposition.target_distance,
        )
        self.components_, self.sparse_components_ = components.basis.T, components.sparse_loadings.T
        self.projection_, self.explained_variance_ = components.projection.T, components.variances
        self.explained_variance_ratio_ = self.explained_variance_ / self.eigenvalues_.sum()
        self.rank_, self.n_components_ = whole.rank, len(self.components_)
        self.n_iter_, self.converged_ = max(solution.n_iter, 1), solution.converged
        return self

    def transform(self, X: Any) -> Array:
        """Embed cells, fitted or new. Each gets its own cell scale from the fitted gene scales."""
        check_is_fitted(self, "components_")
        return scores_of(
            self._matrix(X, reset=False),
            self.gene_scale_,
            self.noise_level_,
            self.mean_,
            self.projection_.T,
        )

    def solve(self, problem: Problem) -> tuple[Solution, PenaltyPath | None]:
        """Run the solver on a matrix that is already biwhitened. The path is None where there is no penalty."""
        self.check_parameters()
        problem, seed = problem.capped(self.n_components), self.random_state
        seed = int(seed) if isinstance(seed, Integral) else check_random_state(seed).randint(2**31)
        if self.solver == "pca" or self.penalty_scale == 0 or problem.rank == 0:
            return Solution.unpenalised(problem), None
        if self.solver == "bayes":
            room = (
                self.extra_components
                if self.n_components is None
                else self.n_components - problem.rank
            )
            return solve_bayes(
                problem, min(self.extra_components, room), seed, self._em_rounds
            ), None
        solver = make_solver(
            self.solver,
            step=self.step,
            ridge=self.ridge,
            seed=seed,
            tol=self.tol,
            max_iter=self.max_iter,
        )
        path = PenaltyPath(problem, solver)
        return path.at(self.penalty_scale * path.critical_penalty), path

    def _problem(self, X: Matrix | Chunks) -> Problem:
        if isinstance(X, Chunks) and X.shape[0] > X.shape[1]:
            return streamed_problem(X, self.outlier_margin, self.extra_components)
        # Fewer cells than genes take no more memory than the genes' Gram matrix would.
        return Problem.of(
            X.load() if isinstance(X, Chunks) else X, self.outlier_margin, self.extra_components
        )

    def _matrix(self, X: Any, reset: bool) -> Matrix | Chunks:
        matrix = as_chunks(X) or as_matrix(X)
        if not reset and matrix.shape[1] != self.n_features_in_ and not hasattr(X, "columns"):
            raise InputError(
                f"X has {matrix.shape[1]} features, but RMTSparsePCA is expecting {self.n_features_in_} "
                "features as input: pass the genes that it was fitted on, in the same order."
            )
        described = np.empty((0, matrix.shape[1])) if isinstance(matrix, Chunks) else matrix
        validate_data(
            self, X if hasattr(X, "columns") else described, reset=reset, skip_check_array=True
        )
        return matrix

    def check_parameters(self) -> None:
        if self.solver not in SOLVERS:
            raise InputError(unknown_name("solver", self.solver, SOLVERS))
        if self.extra_components and self.solver != "bayes":
            raise InputError(f"extra_components needs solver='bayes', not {self.solver!r}.")
        for name in (
            "penalty_scale",
            "ridge",
            "outlier_margin",
            "step",
            "tol",
            "max_iter",
            "extra_components",
            "n_components",
        ):
            value = getattr(self, name)
            if value is None and name in ("outlier_margin", "tol", "max_iter", "n_components"):
                continue
            may_be_zero = name not in ("step", "tol", "max_iter", "n_components")
            kind = Integral if name in ("max_iter", "extra_components", "n_components") else Real
            if not (
                isinstance(value, kind)
                and 0 <= float(value) < np.inf
                and (may_be_zero or value != 0)
            ):
                sign = "non-negative" if may_be_zero else "positive"
                raise InputError(
                    f"{name} must be a {sign} {'integer' if kind is Integral else 'number'}, not {value!s}."
                )

    @property
    def _n_features_out(self) -> int:
        return self.n_components_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags
