"""The outliers of many cells and many genes at once, found without forming a Gram matrix.

This is step 3 of the recipe of `embed`. A fit needs only the outliers and the median of the noise.
Block Lanczos gives both, in time that is linear in the stored values. A *sketch* is such a
spectrum: its leading eigenvalues have converged, and the others are estimates. A gene's *energy* is
its sum of squares in Z.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rmtspca.common.memory import require_memory
from rmtspca.common.progress import stage
from rmtspca.decomposition.biwhitening import balance, drop_constant
from rmtspca.decomposition.head_start import head_start
from rmtspca.decomposition.outliers import Decomposition
from rmtspca.decomposition.problem import Problem
from rmtspca.decomposition.spectrum import noise_variance_from
from rmtspca.linalg.lanczos import Lanczos
from rmtspca.linalg.matrices import Array, Matrix, detected_in, spread_over
from rmtspca.linalg.moments import moments_of
from rmtspca.linalg.sparse_product import CentredSparse, scaled_in_single_precision
from rmtspca.linalg.subspaces import leading_signs, orthonormal_basis
from rmtspca.linalg.threads import threads_to_kernels
from rmtspca.rmt import marchenko_pastur

# The whole spectrum of this many cells or genes costs no more than a sketch of it.
EXACT_UP_TO = 1000
# The scales need be no better than the noise level, which the probes give to about 1%.
SCALE_TOLERANCE = 1e-3
MOST_BALANCING_ROUNDS = 1000
# The head start's error is about a tenth of its last change, so it can stop sooner.
GUESS_TOLERANCE = 1e-2
# The random vectors that Lanczos starts from. The sparse product takes this many at once.
PROBES = 32
# Convergence is first tested after FIRST_STEPS, and then after every MORE_STEPS.
FIRST_STEPS = 12
MORE_STEPS = 3
# The cap on the steps is MOST_STEPS, and one more for every COMPONENTS_PER_STEP that are allowed.
MOST_STEPS = 30
COMPONENTS_PER_STEP = 8
# The products are in single precision, so an eigenvalue under this share of the largest is zero.
RESOLUTION = 1e-6
# For each stored value: its scaled copy, its transposed one, and a share of the Lanczos basis.
BYTES_PER_VALUE = 36


class SketchedProblem(Problem):
    """A problem whose products are all sparse, and in single precision.

    Past the leading ones its eigenvalues are estimates, and so is a rank above the cap.
    """

    def __init__(
        self, decomposition: Decomposition, Z: CentredSparse, means: Array, gene_energies: Array
    ) -> None:
        super().__init__(decomposition, Z.uncentred, means)
        # The same matrix stored by gene, where counting a gene's cells takes no pass.
        self.cells_detected = detected_in(Z.transposed.T)
        self._Z = Z
        self.gene_energies = gene_energies

    def scores(self, loadings: Array) -> Array:
        """Return Z · loadings."""
        return self._Z.dot(loadings)

    def gram_dot(self, vectors: Array) -> Array:
        """Return ZᵀZ · vectors."""
        return self._Z.gram_dot(vectors)

    def precise_gram_dot(self, vectors: Array) -> Array:
        """Return the same product: the matrix is held in single precision alone."""
        return self.gram_dot(vectors)

    def variances(self, loadings: Array) -> Array:
        """Return the variance of the cells along each column of `loadings`."""
        scores = self.scores(loadings)
        return np.einsum("ij,ij->j", scores, scores, dtype=np.float64) / (self.n_cells - 1)


class _Sketch(NamedTuple):
    """What Lanczos found."""

    noise_variance: float
    eigenvalues: Array  # all of them, descending, in units of the noise variance
    rank: int
    eigenvectors: Array  # genes × the leading few


def find_outliers(
    X: Matrix, max_components: int, weak: int, cells_detected: Array | None = None
) -> Problem:
    """Biwhiten X, and find its outliers and `weak` eigenvectors from below the edge.

    A small matrix gets its whole spectrum. A large one gets a `sketch`, with no more than
    `max_components` eigenvectors. `cells_detected` is the number of cells that detect each gene,
    which saves a pass if it is known.
    """
    if min(X.shape) <= EXACT_UP_TO:
        return Problem.of(X, weak=weak)
    return sketch(X, max_components, weak, cells_detected)


@threads_to_kernels()
def sketch(
    X: Matrix, max_components: int, weak: int, cells_detected: Array | None = None
) -> SketchedProblem:
    """Biwhiten X, and find its noise level and its leading eigenvectors by block Lanczos.

    The arguments are those of `find_outliers`.
    """
    X = sparse.csr_matrix(X)
    way_out = "Fit fewer cells, and `project` the rest."
    require_memory(BYTES_PER_VALUE * X.nnz, f"Fitting {X.shape[0]:,} cells", way_out)

    # 1. Balance the cells and the genes.
    stage("biwhitening")
    varying = drop_constant(X, cells_detected)
    start = head_start(varying.matrix, GUESS_TOLERANCE)
    cell_scale, gene_scale = balance(varying.matrix, SCALE_TOLERANCE, MOST_BALANCING_ROUNDS, start)
    Z = CentredSparse(scaled_in_single_precision(varying.matrix, cell_scale, gene_scale))
    means, gene_energies = _gene_means_and_energies(Z)

    # 2. Find the noise level, and count the outliers.
    stage("finding the eigenvalues")
    lanczos = _start_lanczos(Z, cell_scale, gene_scale, max_components)
    found = _run_lanczos(lanczos, Z, gene_energies.sum(), max_components, weak)

    # 3. Put everything in units of the noise.
    noise_level = found.noise_variance**0.5
    Z.divide(noise_level)
    vectors = spread_over(varying.genes, found.eigenvectors, np.float32)
    # Outliers beyond the cap count in the rank, and have zeros for their eigenvectors.
    n_missing = max(found.rank - vectors.shape[1], 0)
    vectors = np.pad(vectors, ((0, 0), (0, n_missing)))
    decomposition = Decomposition(
        cell_scale=spread_over(varying.cells, cell_scale / noise_level),
        gene_scale=spread_over(varying.genes, gene_scale),
        noise_level=noise_level,
        eigenvalues=found.eigenvalues,
        outlier_vectors=vectors[:, : found.rank],
        weak_vectors=vectors[:, found.rank :],
    )
    return SketchedProblem(
        decomposition, Z, means / noise_level, gene_energies / found.noise_variance
    )


def _gene_means_and_energies(Z: CentredSparse) -> tuple[Array, Array]:
    """Return each gene's mean before centring, and its sum of squares after."""
    n_cells = Z.uncentred.shape[0]
    sums, squares = moments_of(Z.transposed).of_rows(np.ones(n_cells))  # its rows are the genes
    means = sums / n_cells
    return means, squares - n_cells * means**2


def _start_lanczos(
    Z: CentredSparse, cell_scale: Array, gene_scale: Array, max_components: int
) -> Lanczos:
    """Set up Lanczos on the smaller of ZᵀZ and ZZᵀ. The scales only order its probes."""
    max_steps = MOST_STEPS + max_components // COMPONENTS_PER_STEP
    if gene_scale.size < cell_scale.size:
        return Lanczos(Z.gram_dot, _probes(gene_scale), max_steps)
    probes = _probes(cell_scale)
    probes -= probes.mean(axis=0)  # the constant vector is an eigenvector that centring made
    return Lanczos(Z.cell_gram_dot, probes, max_steps)


def _probes(scales: Array) -> Array:
    """Return a row of PROBES random numbers for each gene, or for each cell.

    The rows are dealt out in the order of the `scales`, so the order of the input changes nothing.
    """
    places = np.argsort(np.argsort(scales))  # 0 for the smallest scale, 1 for the next, ...
    return np.random.default_rng(0).normal(size=(scales.size, PROBES))[places]


def _run_lanczos(
    lanczos: Lanczos, Z: CentredSparse, trace: float, max_components: int, weak: int
) -> _Sketch:
    """Take steps until the outliers and the `weak` eigenvectors have converged, or up to the cap.

    `trace` is that of ZᵀZ. The rank depends on the noise level, so both are renewed at each test.
    """
    n_cells, n_genes = Z.uncentred.shape
    threshold = marchenko_pastur.outlier_threshold(n_cells, n_genes)
    upper_half = min(n_cells, n_genes) // 2  # the eigenvectors after these are surely noise

    lanczos.advance(FIRST_STEPS)
    while True:
        ritz = lanczos.ritz(trace)
        # Those of the covariance, without the zero that centring forces on ZZᵀ.
        eigenvalues = ritz.eigenvalues[: min(n_cells - 1, n_genes)] / (n_cells - 1)
        # This median is the centred matrix's, and stands in for the uncentred one of `Spectrum`.
        noise_variance = noise_variance_from(
            median=float(np.median(eigenvalues)),
            resolution=RESOLUTION * eigenvalues[0],
            q=n_genes / n_cells,
        )
        rank = int(np.sum(eigenvalues > threshold * noise_variance))
        n_wanted = min(rank + weak, max_components, upper_half)
        if ritz.n_converged >= n_wanted or not lanczos.steps_left:
            break
        lanczos.advance(MORE_STEPS)

    vectors = lanczos.eigenvectors(ritz, n_wanted)
    if n_cells <= n_genes:
        vectors = Z.transposed_dot(vectors)  # for an eigenvector u of ZZᵀ, Zᵀu is one of ZᵀZ
    vectors = orthonormal_basis(vectors)
    return _Sketch(
        noise_variance=noise_variance,
        eigenvalues=eigenvalues / noise_variance,
        rank=rank,
        eigenvectors=vectors * leading_signs(vectors),
    )
