"""One round of EM for Gaussian mixtures of the genes' rows, for many mixtures at once.

EM is expectation–maximisation. A gene has a standardised covariate t, and a *row* F: its noisy
loadings on k components. Its *design* is (1, t, F), and its *membership* of a cluster is the chance
that it belongs there. Within a cluster, t is Gaussian, and F is Gaussian about a mean that is
linear in t. Every sum over the genes, and every log density, is then one matrix product with the
designs' packed outer products. Log densities leave out the constant that all clusters share.
"""

from typing import NamedTuple, Self

import numpy as np

from rmtspca.linalg.matrices import Array
from rmtspca.linalg.packed import as_quadratic_forms, unpacked

# The parts of a design.
PREDICTORS = slice(0, 2)  # 1 and t
ROW = slice(2, None)  # F

# The ridge on a cluster's mean, and on its slope along the covariate. Both values are empirical.
RIDGE = np.diag([1e-3, 1])
# A cluster's covariance starts from that of all genes, with the weight of this many genes.
PRIOR_GENES = 5.0
# Added to a cluster's size, so that an empty one can be divided by.
LEAST_SIZE = 1e-9
# The noise has variance 1, so no variance of a row is less. The margin leaves a little signal.
LEAST_VARIANCE = 1 + 1e-3


class Covariances(NamedTuple):
    """A stack of covariance matrices, by their eigendecompositions and their inverses."""

    values: Array  # matrices × k
    vectors: Array  # matrices × k × k
    precisions: Array  # matrices × k × k

    @classmethod
    def above_noise(cls, matrices: Array) -> Self:
        """Decompose the matrices, and raise any eigenvalue under LEAST_VARIANCE to it."""
        values, vectors = np.linalg.eigh(matrices)
        values = np.maximum(values, LEAST_VARIANCE)
        precisions = (vectors / values[:, None]) @ vectors.swapaxes(1, 2)
        return cls(values=values, vectors=vectors, precisions=precisions)

    @property
    def log_determinants(self) -> Array:
        """The logarithm of each matrix's determinant."""
        return np.log(self.values).sum(axis=1)


class GeneClusters(NamedTuple):
    """Fitted clusters. The first axis of each array runs over every cluster of every mixture."""

    coefficients: Array  # clusters × 2 × k: a gene's (1, t) times these is the cluster's mean F
    covariances: Covariances  # of F about that mean
    gates: Array  # clusters × 3: (1, t, t²) times these is the log weight, before normalising

    @classmethod
    def fit(cls, memberships: Array, design_products: Array, overall_covariance: Array) -> Self:
        """Fit the clusters to the genes' `memberships` (clusters × genes). This is the M step.

        `design_products` is `pair_products` of the designs, as pairs × genes. `overall_covariance`
        is that of all rows, as k × k.
        """
        moments = unpacked(memberships @ design_products.T)  # each cluster's Σ design·designᵀ
        sizes = moments[:, 0, 0] + LEAST_SIZE  # place 0 of a design is the 1, and place 1 is t
        cross_moments = moments[:, PREDICTORS, ROW]
        coefficients = np.linalg.solve(moments[:, PREDICTORS, PREDICTORS] + RIDGE, cross_moments)

        # For the predictors X and the coefficients B, the ridge makes XᵀX·B = XᵀF − RIDGE·B. So
        # the residuals' scatter, (F − XB)ᵀ(F − XB), is FᵀF − Bᵀ(XᵀF + RIDGE·B).
        explained = coefficients.swapaxes(1, 2) @ (cross_moments + RIDGE @ coefficients)
        scatter = moments[:, ROW, ROW] - explained
        scatter += PRIOR_GENES * overall_covariance
        scatter /= (sizes + PRIOR_GENES)[:, None, None]
        return cls(
            coefficients=coefficients,
            covariances=Covariances.above_noise(scatter),
            gates=_gates(sizes, sums=moments[:, 0, 1], squares=moments[:, 1, 1]),
        )

    def log_weights(self, covariate: Array) -> Array:
        """Return each cluster's log weight for each gene, before normalising: clusters × genes."""
        powers = np.vander(covariate, 3, increasing=True)  # 1, t and t², as genes × 3
        return self.gates @ powers.T

    def log_joint(self, design_products: Array) -> Array:
        """Return the log weight plus the log density of F, as clusters × genes.

        With the precision P and the coefficients B, minus twice that is

            (F − (1, t)·B) P (F − (1, t)·B)ᵀ + log det P⁻¹ − 2·gates·(1, t, t²),

        which is a quadratic form of the design.
        """
        n_clusters, _, k = self.coefficients.shape
        precisions = self.covariances.precisions
        weighted = self.coefficients @ precisions
        forms = np.zeros((n_clusters, k + 2, k + 2))  # only the upper triangles are read
        forms[:, ROW, ROW] = precisions
        forms[:, PREDICTORS, ROW] = -weighted
        forms[:, PREDICTORS, PREDICTORS] = weighted @ self.coefficients.swapaxes(1, 2)

        constant, linear, quadratic = self.gates.T
        forms[:, 0, 0] += self.covariances.log_determinants - 2 * constant
        forms[:, 0, 1] -= linear  # an entry off the diagonal counts twice
        forms[:, 1, 1] -= 2 * quadratic
        return (as_quadratic_forms(forms, design_products.dtype.type) / -2) @ design_products


def _gates(sizes: Array, sums: Array, squares: Array) -> Array:
    """Return log(size · the Gaussian density of t) of each cluster, as coefficients of 1, t and t².

    `sums` and `squares` are those of t. Its variance counts one more gene, at the overall 1.
    """
    means = sums / sizes
    variances = (squares - sizes * means**2 + 1) / (sizes + 1)
    constant = np.log(sizes) - (means**2 / variances + np.log(variances)) / 2
    return np.column_stack([constant, means / variances, -0.5 / variances])
