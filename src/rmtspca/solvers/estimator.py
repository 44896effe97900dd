"""`RMTSparsePCA`, the whole method as a scikit-learn transformer."""

from numbers import Integral, Real
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.common.progress import working
from rmtspca.decomposition.copies import Copies
from rmtspca.decomposition.first_pass import FirstPass
from rmtspca.decomposition.problem import Problem
from rmtspca.decomposition.scores import scores_of
from rmtspca.decomposition.streaming import streamed_problem
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, as_matrix
from rmtspca.linalg.on_disk import as_chunks
from rmtspca.linalg.threads import thread_limit
from rmtspca.solvers import SOLVERS, make_solver
from rmtspca.solvers.base import Solution
from rmtspca.solvers.bayes import solve_bayes
from rmtspca.solvers.components import Components, warn_about_spectrum
from rmtspca.solvers.search import PenaltyPath

# Above this rank a fit takes minutes, so users are told how to cap it.
MANY_COMPONENTS = 100


class _Allowed(NamedTuple):
    """The values that a numeric parameter may have. None may be negative or infinite."""

    whole: bool = False  # it must be an integer
    zero: bool = False  # it may be 0
    none: bool = False  # it may be None


_NUMERIC_PARAMETERS = {
    "penalty_scale": _Allowed(zero=True),
    "ridge": _Allowed(zero=True),
    "outlier_margin": _Allowed(zero=True, none=True),
    "step": _Allowed(),
    "tol": _Allowed(none=True),
    "max_iter": _Allowed(whole=True, none=True),
    "extra_components": _Allowed(whole=True, zero=True),
    "n_components": _Allowed(whole=True, none=True),
}


class RMTSparsePCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Biwhitening, then sparse PCA whose rank and penalty come from random matrix theory.

    The input is cells × genes, dense or sparse, and usually log-normalised. Do not scale it first.
    A Dask array or a matrix in an HDF5 or zarr file is read a chunk of cells at a time, and gives
    scores in single precision.

    The distance d² between two subspaces is Σ sin²θ over their principal angles. Theory predicts
    the d² between the outliers' eigenvectors and the true components, or *signal*. The critical
    penalty γ* moves the solver's subspace just that far from those eigenvectors.

    Parameters
    ----------
    solver : str
        ``"fista"`` (Löwdin), ``"fista_gs"`` (Gram–Schmidt), ``"gpower"``, ``"dictionary"``,
        ``"amanpg"``, ``"bayes"``, which learns a prior in place of a penalty, or ``"pca"``, which
        has neither.
    penalty_scale : float
        The penalty as a multiple of γ*, at which the subspace makes the predicted angle. 0 gives
        PCA.
    n_components : int or None
        The most components to keep. By default there is one for each outlier. `rank_` still counts
        them all.
    extra_components : int
        For ``"bayes"``: how many components to add from below the edge. 8 is the benchmarked value.
    outlier_margin : float or None
        How far above the Marchenko–Pastur edge an outlier lies. By default it is the 95%
        Tracy–Widom quantile.
    step : float
        FISTA's step, in units of one over the largest eigenvalue.
    ridge : float
        The weight η of AManPG's penalty on the squared loadings.
    tol : float or None
        The solver's tolerance. By default each has its own.
    max_iter : int or None
        The solver's cap on iterations. By default each has its own.
    random_state : int, RandomState or None
        Seeds the Bayes solver's prior, and the dictionary solver's restart of an unused atom.
    n_jobs : int or None
        The most threads to use, where −1 is all cores. By default they are as many as BLAS has,
        which is all cores unless threadpoolctl or ``OMP_NUM_THREADS`` sets fewer.

    Attributes
    ----------
    components_ : ndarray of shape (n_components_, n_genes)
        Orthonormal rows in biwhitened coordinates, by falling variance.
    sparse_components_ : ndarray of shape (n_components_, n_genes)
        The same before orthogonalisation: unit rows with exact zeros. For ``"bayes"``, the fewest
        genes that hold 90% of a component's squared length, and at most 100.
    projection_ : ndarray of shape (n_components_, n_genes)
        What `transform` multiplies biwhitened cells by. It is `components_`, except that
        ``"bayes"`` weighs genes by their noise and shrinks weak components.
    n_components_ : int
        The number of components.
    rank_ : int
        The number of outliers. It differs from `n_components_` by emptied and extra components,
        and by a cap.
    explained_variance_ : ndarray of shape (n_components_,)
        The variance along each component, where that of noise is 1.
    explained_variance_ratio_ : ndarray of shape (n_components_,)
        Its share of the total variance after biwhitening.
    eigenvalues_ : ndarray
        The spectrum after biwhitening, descending, without the eigenvalues that must be zero.
    aspect_ratio_ : float
        The ratio of genes to cells.
    ks_distance_ : float
        The Kolmogorov–Smirnov distance of the spectrum from the Marchenko–Pastur law.
    target_distance_ : float
        The predicted d² between the signal and the outlier eigenspace.
    critical_penalty_ : float
        γ*, or 0 where no penalty was used.
    penalty_ : float
        The penalty of the fit, or 0 where none was used.
    criterion_ : ndarray of shape (n_fits, 2)
        The penalty, and d² from the outlier eigenspace, of each fit that the search made.
    cell_scale_ : ndarray of shape (n_cells,)
        The biwhitening scales c.
    gene_scale_ : ndarray of shape (n_genes,)
        The biwhitening scales d.
    noise_level_ : float
        The noise level σ, by which c has been divided.
    mean_ : ndarray of shape (n_genes,)
        The gene means after scaling.
    n_iter_ : int
        The iterations of the last fit.
    converged_ : bool
        Whether the last fit converged.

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
        n_jobs: int | None = None,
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
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the components to the cells in X.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_cells, n_genes)
            The cells. One that is an exact copy of another is fitted once.
        y : None
            Ignored.

        Returns
        -------
        self : RMTSparsePCA
            The fitted estimator.
        """
        self.check_parameters()
        with working(), thread_limit(self.n_jobs):
            # 1 to 3. Biwhiten, count the outliers, and predict their error.
            uncapped, copies = self._find_outliers(self._validated(X, reset=True))
            self._warn_about_outliers(uncapped)
            problem = uncapped.capped(self.n_components)
            # 4. Pick the penalty, and solve.
            solution, path = self.solve(problem)
            components = Components.of(problem, solution)

        self.rank_ = uncapped.rank
        self._keep_spectrum(problem, copies)
        self._keep_search(path)
        self._keep_components(components)
        self.n_iter_ = max(solution.n_iter, 1)  # scikit-learn asks for one at least
        self.converged_ = solution.converged
        return self

    def transform(self, X: Any) -> Array:
        """Return the scores of cells, fitted or new.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_cells, n_genes)
            The cells, on the fitted genes. Each gets its own scale from the fitted gene scales.

        Returns
        -------
        scores : ndarray of shape (n_cells, n_components)
            The biwhitened, centred cells times `projection_`.
        """
        check_is_fitted(self, "components_")
        X = self._validated(X, reset=False)
        with thread_limit(self.n_jobs):
            return scores_of(X, self.gene_scale_, self.noise_level_, self.mean_, self.projection_.T)

    def solve(self, problem: Problem) -> tuple[Solution, PenaltyPath | None]:
        """Run the solver on a matrix that is already biwhitened, and leave the estimator as it is.

        Parameters
        ----------
        problem : Problem
            The matrix, with its outliers.

        Returns
        -------
        solution : Solution
            The loadings.
        path : PenaltyPath or None
            The fits of the search for γ*, or None where there is no penalty.
        """
        self.check_parameters()
        problem = problem.capped(self.n_components)
        seed = self._seed()
        if self.solver == "pca" or self.penalty_scale == 0 or problem.rank == 0:
            return Solution.unpenalised(problem), None
        if self.solver == "bayes":
            n_extra = self.extra_components
            if self.n_components is not None:
                n_extra = min(n_extra, self.n_components - problem.rank)
            return solve_bayes(problem, n_extra, seed), None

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

    def check_parameters(self) -> None:
        """Raise an `InputError` that names the first parameter with a bad value, if any has one."""
        if self.solver not in SOLVERS:
            raise InputError(unknown_name("solver", self.solver, SOLVERS))
        if self.extra_components and self.solver != "bayes":
            raise InputError(f"extra_components needs solver='bayes', not {self.solver!r}.")
        for name, allowed in _NUMERIC_PARAMETERS.items():
            _check_number(name, getattr(self, name), allowed)

    def _validated(self, X: Any, reset: bool) -> Matrix | Chunks:
        """Return X as a matrix or as chunks. Its genes are noted if `reset`, and else compared."""
        matrix = as_chunks(X) or as_matrix(X)
        n_genes = matrix.shape[1]
        if hasattr(X, "columns"):  # a data frame, whose names scikit-learn keeps and compares
            validate_data(self, X, reset=reset, skip_check_array=True)
            return matrix
        if not reset and n_genes != self.n_features_in_:
            raise InputError(
                f"X has {n_genes} features, but RMTSparsePCA is expecting {self.n_features_in_} "
                "features as input: pass the genes that it was fitted on, in the same order."
            )
        # Only the width counts, and scikit-learn cannot read that of chunks.
        validate_data(self, np.empty((0, n_genes)), reset=reset, skip_check_array=True)
        return matrix

    def _find_outliers(self, X: Matrix | Chunks) -> tuple[Problem, Copies]:
        """Biwhiten the distinct cells of X and find their outliers. Also return X's copies."""
        margin = self.outlier_margin
        weak = self.extra_components
        if not isinstance(X, Chunks):
            copies = Copies.among(X)
            copies.report()
            return Problem.of(copies.dropped_from(X), margin, weak), copies

        first_pass = FirstPass.over(X)
        first_pass.copies.report()
        distinct = X.cells(first_pass.copies.is_original)
        if first_pass.has_more_cells_than_genes:
            problem: Problem = streamed_problem(
                distinct, first_pass.cells, first_pass.genes, margin, weak
            )
        else:  # so few cells take no more memory than the genes' Gram matrix would
            problem = Problem.of(distinct.load(), margin, weak)
        return problem, first_pass.copies

    def _warn_about_outliers(self, problem: Problem) -> None:
        """Warn if the spectrum fits the law poorly, or if the outliers are none or very many."""
        warn_about_spectrum(problem.decomposition)
        if self.n_components is None and problem.rank > MANY_COMPONENTS:
            warn(
                f"The rank is {problem.rank}, as so many cells show even faint structure. "
                "The fit will be slow. "
                "Set `n_comps` (`n_components` in RMTSparsePCA) to keep fewer, such as 50."
            )

    def _seed(self) -> int:
        """Return `random_state` if it is a whole number, and else one drawn from it."""
        if isinstance(self.random_state, Integral):
            return int(self.random_state)
        return check_random_state(self.random_state).randint(2**31)  # fits a signed 32-bit integer

    def _keep_spectrum(self, problem: Problem, copies: Copies) -> None:
        """Set the attributes of the scales and the spectrum."""
        decomposition = problem.decomposition
        self.cell_scale_ = copies.on_all_cells(decomposition.cell_scale)
        self.gene_scale_ = decomposition.gene_scale
        self.noise_level_ = decomposition.noise_level
        self.mean_ = problem.on_all_genes(problem.means)
        self.eigenvalues_ = decomposition.eigenvalues
        self.aspect_ratio_ = decomposition.aspect_ratio
        self.ks_distance_ = decomposition.ks_distance
        self.target_distance_ = decomposition.target_distance

    def _keep_search(self, path: PenaltyPath | None) -> None:
        """Set the attributes of the search for the penalty."""
        self.critical_penalty_ = 0.0
        self.criterion_ = np.zeros((0, 2))
        if path is not None:
            self.critical_penalty_ = path.critical_penalty
            self.criterion_ = np.array(
                [(penalty, path.distance(penalty)) for penalty in path.visited()]
            )
        self.penalty_ = self.penalty_scale * self.critical_penalty_

    def _keep_components(self, components: Components) -> None:
        """Set the attributes of the components."""
        self.components_ = components.basis.T
        self.sparse_components_ = components.sparse_loadings.T
        self.projection_ = components.projection.T
        self.n_components_ = len(self.components_)
        self.explained_variance_ = components.variances
        self.explained_variance_ratio_ = components.variances / self.eigenvalues_.sum()

    @property
    def _n_features_out(self) -> int:
        """The number of scores, from which scikit-learn makes their names."""
        return self.n_components_

    def __sklearn_tags__(self) -> Any:
        """Tell scikit-learn that sparse input is accepted."""
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def _check_number(name: str, value: Any, allowed: _Allowed) -> None:
    """Raise an `InputError` unless the parameter `name` has an allowed value."""
    if value is None and allowed.none:
        return
    is_number = isinstance(value, Integral if allowed.whole else Real)
    if is_number and 0 <= value < np.inf and (value != 0 or allowed.zero):
        return
    sign = "non-negative" if allowed.zero else "positive"
    kind = "integer" if allowed.whole else "number"
    raise InputError(f"{name} must be a {sign} {kind}, not {value!s}.")
