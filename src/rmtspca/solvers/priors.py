"""A prior for the loadings, learnt from the genes themselves.

Each gene gives a noisy row F = loadings + noise. The prior is a Gaussian mixture whose weights and means depend
on how often the gene is detected. Several mixtures are fitted, each without a quarter of the genes, and a gene
is denoised only by those that never saw it. That keeps the prior from fitting the noise.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logsumexp

from rmtspca.linalg.matrices import Array
from rmtspca.linalg.packed import as_quadratic_forms, pair_products, unpacked

CLUSTERS, FOLDS, REPEATS = 8, 4, 3
SINGLE_PRECISION_FROM = 1e6  # genes × k²
RIDGE = np.diag([1e-3, 1])  # on a cluster's mean, and on its slope along the covariate
PRIOR_GENES = 5.0  # each cluster's covariance starts from that of all genes, with the weight of this many


class Denoised(NamedTuple):
    means: Array  # genes × k
    jacobian: Array  # Σ over genes of weight · ∂mean/∂F


class _Clusters(NamedTuple):
    """The leading axis runs over every cluster of every mixture."""

    slopes: Array  # from a gene's (1, covariate) to the cluster's mean for it
    covariances: Array
    precisions: Array
    log_joint: Array  # genes × mixtures × clusters: the density of F and the cluster, given the covariate


class LearntPrior:
    def __init__(self, rows: Array, covariate: Array, seed: int) -> None:
        rng, n_genes = np.random.default_rng(seed), len(rows)
        self._covariate = (covariate - covariate.mean()) / (covariate.std() or 1)
        folds = np.repeat([rng.permutation(n_genes) % FOLDS for _ in range(REPEATS)], FOLDS, axis=0).T
        self._unseen = folds == np.tile(np.arange(FOLDS), REPEATS)  # genes × mixtures
        # Each mixture starts from random genes as centres. Squashing keeps extreme rows from standing alone.
        squashed = rows / np.sqrt(1 + np.mean(rows**2, axis=1, keepdims=True))
        centres = squashed[rng.integers(n_genes, size=FOLDS * REPEATS * CLUSTERS)]
        closeness = (2 * squashed @ centres.T - np.sum(centres**2, axis=1)).reshape(n_genes, -1, CLUSTERS)
        self._membership = 0.9 * np.eye(CLUSTERS)[closeness.argmax(axis=2)] + 0.1 / CLUSTERS

    def denoise(self, rows: Array, noise: Callable[[Array], Array], weights: Array, n_iter: int) -> Denoised:
        """Go on fitting for `n_iter` rounds, then give the posterior means.

        `noise` takes genes × groups of weights, and gives each group's weighted sum of its genes' noise covariances.
        """
        n_genes, k = rows.shape
        design = np.column_stack([np.ones(n_genes), self._covariate, rows])
        products = pair_products(design, np.float32 if n_genes * k**2 > SINGLE_PRECISION_FROM else np.float64)
        spread = rows.T @ rows / n_genes
        for _ in range(n_iter):
            clusters = self._fit_clusters(products, spread)
            shifted = np.exp(clusters.log_joint - clusters.log_joint.max(axis=2, keepdims=True))
            self._membership = shifted / shifted.sum(axis=2, keepdims=True)
        means, jacobian = self._posterior(design, noise, weights, clusters)

        # One zero-mean Gaussian shrinks every row alike, which leaves the span of the PCs as it is.
        _, precision, log_determinant = _at_least_unit(spread)
        plain = np.eye(k) - precision
        log_density = logsumexp(clusters.log_joint, axis=2)[self._unseen].reshape(n_genes, REPEATS)
        log_plain = -(np.sum(rows @ precision * rows, axis=1) + log_determinant) / 2
        trust = _stacking_weight(logsumexp(log_density, axis=1) - np.log(REPEATS) - log_plain)
        return Denoised(
            trust * means + (1 - trust) * rows @ plain, trust * jacobian + (1 - trust) * weights.sum() * plain
        )

    def _training_weights(self) -> Array:
        return (self._membership * ~self._unseen[:, :, None]).reshape(len(self._unseen), -1)

    def _fit_clusters(self, products: Array, spread: Array) -> _Clusters:
        """One EM step for all mixtures at once: every sum over genes is a product with `products`."""
        shape = self._membership.shape
        moments = unpacked(self._training_weights().astype(products.dtype).T @ products.T)
        sizes = moments[:, 0, 0] + 1e-9
        slopes = np.linalg.solve(moments[:, :2, :2] + RIDGE, moments[:, :2, 2:])
        # The residuals' scatter, with the regression's ridge added back.
        scatter = moments[:, 2:, 2:] - slopes.swapaxes(1, 2) @ (moments[:, :2, 2:] + RIDGE @ slopes)
        scatter += PRIOR_GENES * spread
        covariances, precisions, log_determinants = _at_least_unit(scatter / (sizes + PRIOR_GENES)[:, None, None])

        centres = moments[:, 0, 1] / sizes
        spreads = (moments[:, 1, 1] - sizes * centres**2 + 1) / (sizes + 1)
        gates = np.log(sizes) - ((self._covariate[:, None] - centres) ** 2 / spreads + np.log(spreads)) / 2
        gates = gates.reshape(shape)
        gates -= gates.max(axis=2, keepdims=True)
        gates -= np.log(np.exp(gates).sum(axis=2, keepdims=True))
        forms = np.empty_like(moments)  # of a gene's (1, covariate, F), for its residual's squared length
        forms[:, 2:, 2:], forms[:, :2, 2:] = precisions, -slopes @ precisions
        forms[:, :2, :2] = -forms[:, :2, 2:] @ slopes.swapaxes(1, 2)
        lengths = products.T @ as_quadratic_forms(forms, products.dtype.type).T
        log_joint = gates - ((lengths + log_determinants) / 2).reshape(shape)
        return _Clusters(slopes, covariances, precisions, log_joint)

    def _posterior(
        self, design: Array, noise: Callable[[Array], Array], weights: Array, clusters: _Clusters
    ) -> tuple[Array, Array]:
        n_genes, k = design[:, 2:].shape
        training = self._training_weights()
        cluster_noise = noise(training) + np.eye(k)
        root = np.linalg.cholesky(cluster_noise / (training.sum(axis=0) + 1)[:, None, None])
        inverse_root = np.linalg.inv(root)
        # noise · covariance⁻¹, the share of a residual that is noise, which cannot exceed all of it.
        _, whitened_precisions, _ = _at_least_unit(inverse_root @ clusters.covariances @ inverse_root.swapaxes(1, 2))
        noise_shares = root @ whitened_precisions @ inverse_root

        means, jacobian = np.zeros((n_genes, k)), np.zeros((k, k))
        for mixture, genes in enumerate(self._unseen.T):
            own = slice(mixture * CLUSTERS, (mixture + 1) * CLUSTERS)
            membership = self._membership[genes, mixture].T[:, :, None]  # clusters × genes × 1
            residuals = design[genes, 2:] - design[genes, :2] @ clusters.slopes[own]
            estimates = design[genes, 2:] - residuals @ noise_shares[own].swapaxes(1, 2)
            mean = np.sum(membership * estimates, axis=0)
            weighted = membership * weights[genes, None]
            jacobian += np.sum(weighted.sum(axis=1)[:, :, None] * (np.eye(k) - noise_shares[own]), axis=0)
            # Moving F also moves the gene between clusters.
            pulls = -residuals @ clusters.precisions[own]
            jacobian += (weighted * (estimates - mean)).reshape(-1, k).T @ pulls.reshape(-1, k)
            means[genes] += mean
        return means / REPEATS, jacobian / REPEATS


def _at_least_unit(covariances: Array) -> tuple[Array, Array, Array]:
    """Raise eigenvalues to that of the noise. Returns the matrices, their inverses and log determinants."""
    values, vectors = np.linalg.eigh(covariances)
    values, transposed = np.maximum(values, 1 + 1e-3)[..., None, :], vectors.swapaxes(-1, -2)
    return vectors * values @ transposed, vectors / values @ transposed, np.log(values).sum(axis=(-1, -2))


def _stacking_weight(log_ratios: Array) -> float:
    """The w that maximises Σ log(w·mixture + (1 − w)·Gaussian) over genes that the mixtures did not see."""
    weight = 0.5
    for _ in range(200):
        weight = float(np.clip(expit(log_ratios + np.log(weight / (1 - weight))).mean(), 1e-9, 1 - 1e-9))
    return weight
