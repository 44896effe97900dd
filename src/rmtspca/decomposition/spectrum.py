"""The eigenvalues of a matrix with and without gene centring, from one tridiagonal reduction.

The outliers are those of the centred matrix, and the paper's noise level is that of the uncentred
one. Centring changes the Gram matrix along one direction only. A reflection puts that direction on
the first axis, which LAPACK's reduction leaves in place. So the two tridiagonal matrices differ
only in their first row and column.

Here Z is n cells × p genes before centring, m holds its gene means, and C is Z, centred. With fewer
genes than cells the Gram matrix is CᵀC, and that direction is m. Otherwise Z is *wide*, the Gram
matrix is CCᵀ, and that direction is the vector of ones.
"""

from typing import Self

import numpy as np
from scipy import linalg

from rmtspca.common.errors import InputError
from rmtspca.linalg.gram import centred_gram, mirrored
from rmtspca.linalg.matrices import Array, Matrix, column_means
from rmtspca.linalg.subspaces import leading_signs, orthonormal_basis
from rmtspca.linalg.tridiagonal import tridiagonalise
from rmtspca.rmt import marchenko_pastur

# Below this many cells or genes, double precision costs nothing that one would notice.
SINGLE_PRECISION_FROM = 1000
# An eigenvalue under this many rounding errors of the largest cannot be told from zero.
ROUNDING_ERRORS = 10


class Spectrum:
    """The spectrum of the genes' covariance matrix S = CᵀC/(n − 1), where C is Z, centred.

    Parameters
    ----------
    gram
        The lower triangle of CᵀC or of CCᵀ, in Fortran order. It is overwritten.
    means
        The gene means of Z.
    n_cells
        The number of rows of Z.
    wide_matrix
        Z itself if `gram` is CCᵀ, whose eigenvectors run over the cells. Otherwise None.

    Attributes
    ----------
    eigenvalues
        The min(n − 1, p) eigenvalues that centring does not force to zero, descending.
    gene_gram
        CᵀC in single precision, if `of` was asked to keep it. Otherwise None.
    """

    def __init__(
        self, gram: Array, means: Array, n_cells: int, wide_matrix: Matrix | None = None
    ) -> None:
        self._means = means
        self._n_cells = n_cells
        self._wide_matrix = wide_matrix
        self.gene_gram: Array | None = None

        self._normal = _normal_onto_first_axis(means if wide_matrix is None else np.ones(n_cells))
        gram = _reflected_on_both_sides(gram, self._normal)
        if wide_matrix is not None:
            # The first reflected cell is −√n times the mean cell, and the others are centred. The
            # first column gets their products, which centring had set to zero.
            products_with_mean = wide_matrix @ means - means @ means
            gram[:, 0] = -np.sqrt(n_cells) * self._reflected(products_with_mean)
            gram[0, 0] = 0
        self._reduced = tridiagonalise(gram)

        ascending = linalg.eigvalsh_tridiagonal(*self._centred(), lapack_driver="sterf")
        self.eigenvalues = np.maximum(ascending[::-1], 0) / (n_cells - 1)

    @classmethod
    def of(cls, Z: Matrix, keep_gram: bool = False) -> Self:
        """Find the spectrum of Z (cells × genes) from the smaller of its two Gram matrices.

        `keep_gram` leaves the genes' Gram matrix in `gene_gram`, if that is the smaller one.
        """
        n_cells, n_genes = Z.shape
        means = column_means(Z)
        of_genes = n_genes < n_cells
        dtype = np.float32 if min(Z.shape) >= SINGLE_PRECISION_FROM else np.float64
        gram = centred_gram(Z, means, of_genes, dtype)
        if not of_genes:
            return cls(gram, means, n_cells, wide_matrix=Z)
        kept_gram = mirrored(gram.astype(np.float32)) if keep_gram else None
        spectrum = cls(gram, means, n_cells)
        spectrum.gene_gram = kept_gram
        return spectrum

    def noise_variance(self) -> float:
        """Return the noise's variance σ², from the median eigenvalue of the uncentred ZᵀZ/n."""
        diagonal = self._reduced.diagonal.copy()
        # Undo the centring. Wide or not, the first axis still lacks the n·|m|² of the mean cell.
        diagonal[0] += self._n_cells * self._means @ self._means
        middle_places = ((diagonal.size - 1) // 2, diagonal.size // 2)
        middle_values = linalg.eigvalsh_tridiagonal(
            diagonal, self._reduced.off_diagonal, select="i", select_range=middle_places
        )
        precision = np.finfo(self._reduced.reflectors.dtype).eps
        return noise_variance_from(
            median=float(middle_values.mean()) / self._n_cells,
            resolution=ROUNDING_ERRORS * precision * self.eigenvalues[0],
            q=self._means.size / self._n_cells,
        )

    def eigenvectors(self, count: int) -> Array:
        """Return the leading `count` eigenvectors of S, as genes × count."""
        if count == 0:
            return np.zeros((self._means.size, 0))
        largest_places = (self.eigenvalues.size - count, self.eigenvalues.size - 1)
        _, ascending = linalg.eigh_tridiagonal(
            *self._centred(), select="i", select_range=largest_places
        )
        vectors = ascending[:, ::-1]
        if self._wide_matrix is None:
            vectors = self._reflected(self._reduced.in_original_basis(vectors))
        else:
            vectors = np.vstack([np.zeros(count), vectors])  # nothing along the mean cell
            over_cells = self._reflected(self._reduced.in_original_basis(vectors))
            # If u is an eigenvector of CCᵀ, then Cᵀu is one of CᵀC.
            centring = np.outer(self._means, over_cells.sum(axis=0))
            vectors = self._wide_matrix.T @ over_cells - centring
        vectors = orthonormal_basis(vectors)
        return vectors * leading_signs(vectors)

    def _centred(self) -> tuple[Array, Array]:
        """Return the diagonal and the off-diagonal of the centred tridiagonal matrix."""
        first = 0 if self._wide_matrix is None else 1  # centring removes the mean cell's axis
        return self._reduced.diagonal[first:], self._reduced.off_diagonal[first:]

    def _reflected(self, vectors: Array) -> Array:
        """Return H · vectors, for the reflection H = I − 2·normal·normalᵀ."""
        # Unlike `np.outer`, this gives a single vector back as a single vector.
        return vectors - 2 * np.multiply.outer(self._normal, self._normal @ vectors)


def noise_variance_from(median: float, resolution: float, q: float) -> float:
    """Return the noise's variance: the `median` eigenvalue over that of the Marchenko–Pastur law.

    A median of `resolution` or less counts as zero, and raises an `InputError`.
    """
    if median <= resolution:
        raise InputError(
            "Half of the eigenvalues are zero, so there is no noise level to estimate. "
            "Is the matrix already denoised, or are most cells or genes copies of others?"
        )
    return median / marchenko_pastur.median(q)


def _normal_onto_first_axis(direction: Array) -> Array:
    """Return the unit normal of Householder's reflection that sends `direction` to the first axis.

    The image's sign is opposite to that of the first entry, so that no digits cancel.
    """
    normal = direction.astype(np.float64)
    normal[0] += np.copysign(np.linalg.norm(normal), normal[0])
    length = np.linalg.norm(normal)
    return normal / length if length > 0 else normal


def _reflected_on_both_sides(lower: Array, normal: Array) -> Array:
    """Turn the lower triangle of G into that of HGH, in place, where H = I − 2·v·vᵀ.

    For the `normal` v, that is G − 2(v·wᵀ + w·vᵀ) with w = Gv − (vᵀGv)·v.
    """
    symv, syr2 = linalg.get_blas_funcs(("symv", "syr2"), (lower,))
    # BLAS's symv gives G·v, and syr2 adds a multiple of v·wᵀ + w·vᵀ. Both use one triangle alone.
    image = symv(1.0, lower, normal, lower=True)
    partner = image - (normal @ image) * normal
    return syr2(-2.0, normal, partner, a=lower, lower=True, overwrite_a=True)
