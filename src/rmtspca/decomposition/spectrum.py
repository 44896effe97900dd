"""The eigenvalues of a matrix with and without gene centring, from one reduction to tridiagonal form.

Centring changes the Gram matrix along one direction only. A reflection puts that direction on the first
axis, which LAPACK's reduction leaves in place, so both spectra are read from the same tridiagonal matrix.
"""

import numpy as np
from scipy import linalg

from rmtspca.common.errors import InputError
from rmtspca.linalg.gram import centred_gram, mirrored
from rmtspca.linalg.matrices import Array, Matrix, column_means
from rmtspca.linalg.subspaces import leading_signs, orthonormal_basis
from rmtspca.linalg.tridiagonal import in_original_basis, tridiagonalise
from rmtspca.rmt import marchenko_pastur

# Below this many cells or genes double precision costs nothing that one would notice.
SINGLE_PRECISION_FROM = 1000


class Spectrum:
    """The spectrum of S = ZᵀZ/(n − 1) after gene centring, through the smaller Gram matrix.

    `eigenvalues` holds the min(n − 1, p) that centring does not force to zero, in descending order.
    """

    def __init__(self, Z: Matrix, keep_gram: bool = False) -> None:
        """`keep_gram` leaves the genes' Gram matrix in `gram`, if that is the smaller one."""
        self._matrix, self.means, self.shape = Z, column_means(Z), Z.shape
        self._of_genes = Z.shape[1] < Z.shape[0]
        dtype = np.float32 if min(Z.shape) >= SINGLE_PRECISION_FROM else np.float64
        gram = centred_gram(Z, self.means, self._of_genes, dtype)
        self.gram = mirrored(gram.astype(np.float32)) if keep_gram and self._of_genes else None
        self._reduce(gram)

    @classmethod
    def of_gram(cls, gram: Array, means: Array, n_cells: int) -> "Spectrum":
        """From the lower triangle of the genes' centred Gram matrix, which is left as it is."""
        spectrum = cls.__new__(cls)
        spectrum.means, spectrum.shape, spectrum._of_genes = means, (n_cells, means.size), True
        spectrum._reduce(np.array(gram, order="F"))
        return spectrum

    def _reduce(self, gram: Array) -> None:
        n_cells, dtype = self.shape[0], gram.dtype
        self._mirror = _mirror_onto_first_axis(self.means if self._of_genes else np.ones(n_cells))
        gram = _reflect_lower(gram, self._mirror)
        mean_energy = n_cells * self.means @ self.means
        if not self._of_genes:
            # The first reflected cell is the mean cell, up to its sign; the others are centred.
            gram[:, 0] = -np.sqrt(n_cells) * self._reflect(
                self._matrix @ self.means - self.means @ self.means
            )
            gram[0, 0] = 0

        self._reflectors = gram
        diagonal, off_diagonal, self._tau = tridiagonalise(gram)
        diagonal, off_diagonal = diagonal.astype(np.float64), off_diagonal.astype(np.float64)
        self._uncentred = (np.concatenate([diagonal[:1] + mean_energy, diagonal[1:]]), off_diagonal)
        first = 0 if self._of_genes else 1
        self._centred = (diagonal[first:], off_diagonal[first:])
        self._resolution = 10 * np.finfo(dtype).eps
        ascending = linalg.eigvalsh_tridiagonal(*self._centred, lapack_driver="sterf")
        self.eigenvalues = np.maximum(ascending[::-1], 0) / (n_cells - 1)

    def noise_variance(self) -> float:
        """σ²: the median eigenvalue of the uncentred matrix over the median of the Marchenko–Pastur law."""
        n_cells, n_genes = self.shape
        side = min(n_cells, n_genes)
        middle = linalg.eigvalsh_tridiagonal(
            *self._uncentred, select="i", select_range=((side - 1) // 2, side // 2)
        )
        return noise_variance_from(
            float(middle.mean()) / n_cells,
            self._resolution * self.eigenvalues[0],
            n_genes / n_cells,
        )

    def eigenvectors(self, count: int) -> Array:
        """The leading `count` eigenvectors of S, as genes × count."""
        if count == 0:
            return np.zeros((self.shape[1], 0))
        size = self.eigenvalues.size
        _, vectors = linalg.eigh_tridiagonal(
            *self._centred, select="i", select_range=(size - count, size - 1)
        )
        vectors = vectors[:, ::-1]
        if not self._of_genes:
            vectors = np.vstack([np.zeros(count), vectors])
        vectors = self._reflect(in_original_basis(self._reflectors, self._tau, vectors))
        if not self._of_genes:
            vectors = self._matrix.T @ vectors - np.outer(self.means, vectors.sum(axis=0))
        vectors = orthonormal_basis(vectors)
        return vectors * leading_signs(vectors)

    def _reflect(self, vectors: Array) -> Array:
        return vectors - 2 * np.multiply.outer(self._mirror, self._mirror @ vectors)


def noise_variance_from(median: float, resolution: float, q: float) -> float:
    if median <= resolution:
        raise InputError(
            "Half of the eigenvalues are zero, so there is no noise level to estimate. "
            "Is the matrix already denoised, or are most cells or genes copies of others?"
        )
    return median / marchenko_pastur.median(q)


def _mirror_onto_first_axis(direction: Array) -> Array:
    """The unit normal of the reflection that sends `direction` to the first axis, flipping its sign there."""
    normal = direction.astype(np.float64)
    normal[0] += np.copysign(np.linalg.norm(normal), normal[0])
    length = np.linalg.norm(normal)
    return normal / length if length > 0 else normal


def _reflect_lower(gram: Array, normal: Array) -> Array:
    """H · gram · H for H = I − 2 normal normalᵀ, on the lower triangle and in place."""
    symv, syr2 = linalg.get_blas_funcs(("symv", "syr2"), (gram,))
    image = symv(1.0, gram, normal, lower=True)
    return syr2(
        -2.0, normal, image - (normal @ image) * normal, a=gram, lower=True, overwrite_a=True
    )
