"""Approximate message passing between the genes' loadings and the cells' scores.

This is the iteration of EB-PCA (Zhong, Su and Fan 2022), for any prior on the loadings. It keeps
k orthonormal cell vectors U, as cells × k. U was made from the genes, and so repeats some of each
gene's noise. Once that *echo* has been subtracted (the Onsager term), each gene's *row* of ZᵀU is
about its true loadings, or *signal*, plus Gaussian noise. A prior turns these rows into posterior
means, which give the next U.

U is never formed. It is Z times some weights over the genes, so products with ZᵀZ will do.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.subspaces import gram_schmidt, unit_columns
from rmtspca.rmt import spikes
from rmtspca.solvers.base import Solution

# A component lists the fewest genes that hold this share of its squared length, up to a cap.
LISTED_SHARE = 0.9
MOST_LISTED = 100
# The least noise of a gene, relative to the mean gene's, so that none gets a huge weight.
LEAST_NOISE = 0.1
# The least share of a component's variance that is taken for signal, so that no score is zero.
LEAST_SIGNAL_SHARE = 0.01
# The relative error of an eigenvalue from below the edge, where ARPACK has to find it.
WEAK_TOLERANCE = 1e-5
# Stands for a variance of zero in a division.
TINY = 1e-12


class Posterior(NamedTuple):
    """What a prior makes of the genes' noisy rows."""

    means: Array  # genes × k
    jacobian: Array  # entry (a, b): the sum over genes of the gene's noise times ∂mean_a/∂row_b


class Messages:
    """The state of the iteration. It starts from the outliers, and `extra` weaker eigenvectors.

    `seed` starts the search for those, if the problem does not hold them.

    Attributes
    ----------
    rows
        Genes × k: each gene's loadings plus noise, for a prior to denoise.
    gene_noise
        The variance of that noise in each gene. Its mean is about 1.
    mean_residual
        The mean gene's sum of squares outside the outliers, which is the unit of `gene_noise`.
    weights, images
        Genes × k: the cell vectors are U = Z · weights, and `images` is ZᵀU.
    basis
        Genes × k: the last posterior means, orthonormalised. The first `step` sets it.
    """

    def __init__(self, problem: Problem, extra: int, seed: int = 0) -> None:
        self._problem = problem
        vectors = np.hstack([problem.outlier_vectors, _below_the_edge(problem, extra, seed)])
        k = vectors.shape[1]

        # An eigenvector has the squared cosine ω with the signal, which is 0 below the edge. The
        # rest of it is noise, spread over all genes, and is scaled to unit variance.
        q = problem.n_genes / problem.n_cells
        squared_cosines = np.zeros(k)
        spike_values = spikes.spike_eigenvalue(problem.outlier_eigenvalues, q)
        squared_cosines[: problem.rank] = spikes.squared_overlap(spike_values, q)
        self.rows = vectors * np.sqrt(problem.n_genes / (1 - squared_cosines))

        # The first U holds the left singular vectors: U = Z·V/s, and ZᵀU = V·s.
        eigenvalues = np.maximum(problem.decomposition.eigenvalues[:k], TINY)
        singular_values = np.sqrt((problem.n_cells - 1) * eigenvalues)
        self.weights = vectors / singular_values
        self.images = vectors * singular_values

        residuals = problem.gene_energies - np.sum(self.images[:, : problem.rank] ** 2, axis=1)
        self.mean_residual = residuals.mean()
        self.gene_noise = np.maximum(residuals / self.mean_residual, LEAST_NOISE)

    def step(self, posterior: Posterior) -> None:
        """Pass the posterior means to the cells, and the cells' new vectors back to the genes."""
        means_to_basis = _inverse_root(posterior.means.T @ posterior.means)
        self.basis = posterior.means @ means_to_basis

        # To the cells: Z · basis, less the echo of each cell's own noise in the basis. That noise
        # reached the rows in proportion to the cell's row of U, and the means through the Jacobian.
        # So the new U is Z · basis − U · echo, where `echo` is k × k.
        echo = posterior.jacobian.T @ means_to_basis
        weights = self.basis - self.weights @ echo
        images = self._problem.gram_dot(self.basis) - self.images @ echo
        cell_gram = weights.T @ images  # UᵀU, which rounding leaves not quite symmetric
        self._cell_gram = (cell_gram + cell_gram.T) / 2

        # And back to the genes, with the cell vectors orthonormalised.
        to_orthonormal = _inverse_root(self._cell_gram)
        self.rows = self._without_echo(images, self._problem.n_cells) @ to_orthonormal
        self.weights = weights @ to_orthonormal
        self.images = images @ to_orthonormal

    def rows_from(self, images: Array, n_cells: int) -> Array:
        """Return the rows that `n_cells` other cells give, from `images`, their ZᵀZ · basis.

        Most of those cells had no part in the basis, so it holds no echo of their noise to remove.
        Their U is simply Z · basis, orthonormalised. The genes' own echo is removed as ever.
        """
        return self._without_echo(images, n_cells) @ _inverse_root(self.basis.T @ images)

    def _without_echo(self, images: Array, n_cells: int) -> Array:
        """Subtract from ZᵀU, for U about Z · basis, what each gene's own noise adds to it.

        That is the gene's row of the basis times its noise's sum of squares, which is about
        `n_cells` times its variance.
        """
        return images - n_cells * self.gene_noise[:, None] * self.basis

    def solution(self, n_steps: int) -> Solution:
        """Return the loadings, turned onto the principal axes of the cell vectors.

        `n_steps` is only noted in the solution.
        """
        ascending, axes = np.linalg.eigh(self._cell_gram / self._problem.n_cells)
        basis = gram_schmidt(self.basis @ axes[:, ::-1])
        return Solution(
            basis=basis,
            sparse_loadings=_short_lists(basis),
            n_iter=n_steps,
            projection=_projection(basis, ascending[::-1], self.gene_noise),
        )


def _below_the_edge(problem: Problem, count: int, seed: int) -> Array:
    """Return the `count` eigenvectors after the outliers, but none from the lower half.

    Those are surely noise, and the last of them have eigenvalues of zero.
    """
    upper_half = min(problem.n_cells, problem.n_genes) // 2
    count = min(count, upper_half - problem.rank)
    if count <= 0:
        return np.zeros((problem.n_genes, 0))
    known = problem.decomposition.weak_vectors  # on all genes, also those that are not in use
    if known.shape[1] >= count:
        return known[problem.genes, :count]

    gram = LinearOperator(
        shape=(problem.n_genes, problem.n_genes),
        matvec=lambda vector: problem.precise_gram_dot(vector.reshape(-1, 1)),
        dtype=np.float64,
    )
    start = np.random.default_rng(seed).normal(size=problem.n_genes)
    _, ascending = eigsh(gram, problem.rank + count, which="LA", v0=start, tol=WEAK_TOLERANCE)
    after_outliers = ascending[:, :count]  # the outliers are the last columns
    return after_outliers[:, ::-1]


def _inverse_root(gram: Array) -> Array:
    """Return gram^(−½), with the eigenvalues kept just above zero."""
    values, vectors = np.linalg.eigh(gram)
    values = np.maximum(values, TINY * values[-1])
    return (vectors / np.sqrt(values)) @ vectors.T


def _projection(basis: Array, variances: Array, gene_noise: Array) -> Array:
    """Return the matrix that turns biwhitened cells into scores.

    The scores are those of least squares, with each gene weighted by the inverse of its noise,
    scaled to have unit noise. Each is then shrunk by the root of the share of its variance that is
    signal. That share is taken along the unweighted basis, as an approximation. `variances` are the
    cells' along each column of `basis`, with their noise. The result is genes × k, like `basis`.
    """
    noise_spread = np.sqrt(gene_noise)[:, None]
    weighted = gram_schmidt(basis / noise_spread) / noise_spread
    noise_variances = gene_noise @ basis**2
    signal_shares = 1 - noise_variances / np.maximum(variances, TINY)
    return weighted * np.sqrt(np.maximum(signal_shares, LEAST_SIGNAL_SHARE))


def _short_lists(basis: Array) -> Array:
    """Return unit columns that keep only the largest loadings of each column of `basis`.

    They are the fewest that hold LISTED_SHARE of its squared length of 1, and MOST_LISTED at most.
    """
    listed = np.zeros_like(basis)
    for column, loadings in enumerate(basis.T):
        largest = _largest_first(np.abs(loadings), MOST_LISTED)
        squares = loadings[largest] ** 2
        held_by_larger = np.cumsum(squares) - squares
        genes = largest[held_by_larger < LISTED_SHARE]
        listed[genes, column] = loadings[genes]
    return unit_columns(listed)


def _largest_first(sizes: Array, count: int) -> Array:
    """Return the positions of the `count` largest sizes, descending. The earlier wins a tie."""
    count = min(count, sizes.size)
    # Only those that reach the `count`-th largest are sorted.
    candidates = np.flatnonzero(sizes >= np.partition(sizes, -count)[-count])
    return candidates[np.argsort(-sizes[candidates], kind="stable")[:count]]
