"""Counting the outliers of a spectrum, and predicting their error: steps 2 and 3 of the method."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from rmtspca.decomposition.biwhitening import Scaling, biwhiten_with_spectrum
from rmtspca.decomposition.spectrum import Spectrum
from rmtspca.linalg.matrices import Array, Matrix, dense, spread_over
from rmtspca.rmt import marchenko_pastur, spikes

# A standard deviation under this share of a gene's largest value is rounding error.
ROUNDING_SPREAD = 1e-12


@dataclass(frozen=True)
class Decomposition:
    """The scales, the spectrum and the leading eigenvectors of a matrix.

    The arrays span all its cells and genes. Those that took no part hold 0. The workflow stores
    the fields under these names.
    """

    cell_scale: Array  # c
    gene_scale: Array  # d
    noise_level: float  # the standard deviation of the noise, by which c has been divided
    eigenvalues: Array  # descending, in units of the noise variance
    outlier_vectors: Array  # genes × rank
    # The next few eigenvectors, from below the edge, as columns too.
    weak_vectors: Array = field(default_factory=lambda: np.zeros((0, 0)))

    @classmethod
    def of(cls, scaling: Scaling, margin: float | None = None, weak: int = 0) -> Self:
        """Count the eigenvalues that exceed the edge by `margin`, and find their eigenvectors.

        A `margin` of None is the default of `outlier_threshold`. `weak` more eigenvectors are found
        from below the edge, but none from the lower half of the spectrum, which is surely noise.
        """
        n_cells = int(np.count_nonzero(scaling.cell_scale))
        n_genes = int(np.count_nonzero(scaling.gene_scale))
        eigenvalues = scaling.spectrum.eigenvalues / scaling.noise_level**2
        threshold = marchenko_pastur.outlier_threshold(n_cells, n_genes, margin)
        rank = int(np.sum(eigenvalues > threshold))

        upper_half = min(n_cells, n_genes) // 2
        n_vectors = max(rank, min(rank + weak, upper_half))
        vectors = spread_over(scaling.gene_scale > 0, scaling.spectrum.eigenvectors(n_vectors))
        return cls(
            cell_scale=scaling.cell_scale,
            gene_scale=scaling.gene_scale,
            noise_level=scaling.noise_level,
            eigenvalues=eigenvalues,
            outlier_vectors=vectors[:, :rank],
            weak_vectors=vectors[:, rank:],
        )

    @classmethod
    def by_biwhitening(cls, X: Matrix, margin: float | None = None, weak: int = 0) -> Self:
        """Biwhiten X, and find its outliers as `of` does."""
        return cls.of(biwhiten_with_spectrum(X), margin, weak)

    @classmethod
    def by_gene_zscore(cls, X: Matrix, margin: float | None = None) -> Self:
        """Standardise the genes of X, as is usual, and find its outliers.

        The noise level is set from the median eigenvalue, as it is after biwhitening.
        """
        standardised, gene_scale = zscore_genes(X)
        spectrum = Spectrum.of(standardised[:, gene_scale > 0])
        noise_level = spectrum.noise_variance() ** 0.5
        scaling = Scaling(
            cell_scale=np.full(X.shape[0], 1 / noise_level),
            gene_scale=gene_scale,
            noise_level=noise_level,
            spectrum=spectrum,
        )
        return cls.of(scaling, margin)

    def capped(self, count: int | None) -> Self:
        """Return the decomposition as if no more than `count` eigenvalues were outliers."""
        if count is None or count >= self.rank:
            return self
        return replace(
            self,
            outlier_vectors=self.outlier_vectors[:, :count],
            weak_vectors=self.weak_vectors[:, :0],  # none, as they no longer come next
        )

    @property
    def rank(self) -> int:
        """The number k of outliers."""
        return self.outlier_vectors.shape[1]

    @property
    def aspect_ratio(self) -> float:
        """The ratio q of genes to cells, among those that took part."""
        return float(np.count_nonzero(self.gene_scale) / np.count_nonzero(self.cell_scale))

    @property
    def ks_distance(self) -> float:
        """The Kolmogorov–Smirnov distance of the eigenvalues from the Marchenko–Pastur law."""
        return marchenko_pastur.ks_distance(self.eigenvalues, self.aspect_ratio)

    @property
    def target_distance(self) -> float:
        """The Σ sin²θ that theory predicts, over the angles of the outliers' span to the signal."""
        return spikes.target_distance(self.eigenvalues[: self.rank], self.aspect_ratio)


def zscore_genes(X: Matrix) -> tuple[Array, Array]:
    """Return X as a dense matrix whose genes have mean 0 and variance 1, and the genes' scales.

    A constant gene gets the scale 0.
    """
    values = dense(X).astype(np.float64)
    largest = np.abs(values).max(axis=0)
    values -= values.mean(axis=0)
    spreads = np.sqrt(np.einsum("ij,ij->j", values, values) / len(values))
    has_spread = spreads > ROUNDING_SPREAD * largest
    gene_scale = spread_over(has_spread, 1 / spreads[has_spread])
    values *= gene_scale
    return values, gene_scale
