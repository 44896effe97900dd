"""A prior for the loadings, learnt from the genes themselves.

Each gene gives a noisy row F = loadings + noise. The prior is a Gaussian mixture whose weights and means depend
on how often the gene is detected. Several mixtures are fitted, each without a quarter of the genes, and a gene
is denoised only by those that never saw it. That keeps the prior from fitting the noise.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from rmtspca.linalg.matrices import Array
from rmtspca.linalg.packed import as_quadratic_forms, pair_products, unpacked
from rmtspca.solvers.message_passing import Posterior

CLUSTERS, FOLDS, REPEATS = 8, 4, 3
SINGLE_PRECISION_FROM = 1e6  # genes × k²
LEAST_LOG_WEIGHT = (
    -36
)  # smaller weights become subnormal in the products, which slows those many times over
RIDGE = np.diag([1e-3, 1])  # on a cluster's mean, and on its slope along the covariate
PRIOR_GENES = (
    5.0  # each cluster's covariance starts from that of all genes, with the weight of this many
)


class _Clusters(NamedTuple):
    """The leading axis runs over every cluster of every mixture."""

    slopes: Array  # from a gene's (1, covariate) to the cluster's mean for it
    values: Array  # with `vectors`, the eigendecomposition of the covariance
    vectors: Array
    precisions: Array
    gates: Array  # the cluster's log weight, before normalising, as coefficients of 1, the covariate and its square
    log_joint: Array  # mixtures × clusters × genes: the gate plus the log density of F


class LearntPrior:
    def __init__(self, rows: Array, covariate: Array, seed: int) -> None:
        rng, n_genes = np.random.default_rng(seed), len(rows)
        self._covariate = (covariate - covariate.mean()) / (covariate.std() or 1)
        self._dtype: type[np.floating] = (
            np.float32 if n_genes * rows.shape[1] ** 2 > SINGLE_PRECISION_FROM else np.float64
        )
        folds = np.repeat([rng.permutation(n_genes) % FOLDS for _ in range(REPEATS)], FOLDS, axis=0)
        self._unseen = folds == np.tile(np.arange(FOLDS), REPEATS)[:, None]  # mixtures × genes
        # Each mixture starts from random genes as centres. Squashing keeps extreme rows from standing alone.
        squashed = rows / np.sqrt(1 + np.mean(rows**2, axis=1, keepdims=True))
        centres = squashed[rng.integers(n_genes, size=FOLDS * REPEATS * CLUSTERS)]
        closeness = (2 * squashed @ centres.T - np.sum(centres**2, axis=1)).reshape(
            n_genes, -1, CLUSTERS
        )
        is_nearest = closeness.argmax(axis=2).T[:, None] == np.arange(CLUSTERS)[:, None]
        self._membership = np.ascontiguousarray(0.9 * is_nearest + 0.1 / CLUSTERS, self._dtype)

    def denoise(
        self, rows: Array, noise: Callable[[Array], Array], weights: Array, n_iter: int
    ) -> Posterior:
        """Go on fitting for `n_iter` rounds, then give the posterior means.

        `noise` takes genes × groups of weights, and gives each group's weighted sum of its genes' noise covariances.
        """
        n_genes, k = rows.shape
        design = np.column_stack([np.ones(n_genes), self._covariate, rows])
        products, spread = pair_products(design, self._dtype), rows.T @ rows / n_genes
        for _ in range(n_iter):
            clusters = self._fit_clusters(products, spread)
            self._membership, log_mixture = _normalised(clusters.log_joint)
        means, jacobian = self._posterior(design, noise, weights, clusters)

        # One zero-mean Gaussian shrinks every row alike, which leaves the span of the PCs as it is.
        (values,), _, (precision,) = _at_least_unit(spread[None])
        plain = np.eye(k) - precision
        gates = clusters.gates @ self._covariate ** np.arange(3)[:, None]
        log_density = log_mixture - _normalised(gates.reshape(self._membership.shape))[1]
        log_density = log_density.T[self._unseen.T].reshape(n_genes, REPEATS)
        log_plain = -(np.sum(rows @ precision * rows, axis=1) + np.log(values).sum()) / 2
        trust = _stacking_weight(logsumexp(log_density, axis=1) - np.log(REPEATS) - log_plain)
        return Posterior(
            trust * means + (1 - trust) * rows @ plain,
            trust * jacobian + (1 - trust) * weights.sum() * plain,
        )

    def _training_weights(self) -> Array:
        return (self._membership * ~self._unseen[:, None]).reshape(-1, self._unseen.shape[1])

    def _fit_clusters(self, products: Array, spread: Array) -> _Clusters:
        """One EM step for all mixtures at once: every sum over genes is a product with `products`."""
        moments = unpacked(self._training_weights() @ products.T)
        sizes = moments[:, 0, 0] + 1e-9
        slopes = np.linalg.solve(moments[:, :2, :2] + RIDGE, moments[:, :2, 2:])
        # The residuals' scatter, with the regression's ridge added back.
        scatter = moments[:, 2:, 2:] - slopes.swapaxes(1, 2) @ (moments[:, :2, 2:] + RIDGE @ slopes)
        scatter += PRIOR_GENES * spread
        scatter /= (sizes + PRIOR_GENES)[:, None, None]
        values, vectors, precisions = _at_least_unit(scatter)

        centres = moments[:, 0, 1] / sizes
        spreads = (moments[:, 1, 1] - sizes * centres**2 + 1) / (sizes + 1)
        at_zero = np.log(sizes) - (centres**2 / spreads + np.log(spreads)) / 2
        gates = np.column_stack([at_zero, centres / spreads, -0.5 / spreads])
        forms = (
            moments  # reused for −2 log_joint, as a quadratic form of a gene's (1, covariate, F)
        )
        forms[:, 2:, 2:], forms[:, :2, 2:] = precisions, -slopes @ precisions
        forms[:, :2, :2] = -forms[:, :2, 2:] @ slopes.swapaxes(1, 2)
        forms[:, (0, 0, 1), (0, 1, 1)] -= gates * (2, 1, 2)
        forms[:, 0, 0] += np.log(values).sum(axis=1)
        log_joint = as_quadratic_forms(forms, self._dtype) / -2 @ products
        return _Clusters(
            slopes, values, vectors, precisions, gates, log_joint.reshape(self._membership.shape)
        )

    def _posterior(
        self, design: Array, noise: Callable[[Array], Array], weights: Array, clusters: _Clusters
    ) -> tuple[Array, Array]:
        n_genes, k = design[:, 2:].shape
        training = self._training_weights()
        cluster_noise = noise(training.T) + np.eye(k)
        root = np.linalg.cholesky(cluster_noise / (training.sum(axis=1) + 1)[:, None, None])
        inverse_root = np.linalg.inv(root)
        # noise · covariance⁻¹, the share of a residual that is noise, which cannot exceed all of it.
        whitened = inverse_root @ (clusters.vectors * np.sqrt(clusters.values)[:, None])
        noise_shares = root @ _at_least_unit(whitened @ whitened.swapaxes(1, 2))[2] @ inverse_root

        means, jacobian = np.zeros((n_genes, k)), np.zeros((k, k))
        design, weights, slopes, noise_shares, precisions = (
            values.astype(self._dtype)
            for values in (design, weights, clusters.slopes, noise_shares, clusters.precisions)
        )
        for mixture, genes in enumerate(self._unseen):
            own = slice(mixture * CLUSTERS, (mixture + 1) * CLUSTERS)
            membership = self._membership[mixture][:, genes, None]  # clusters × genes × 1
            residuals = design[genes, 2:] - design[genes, :2] @ slopes[own]
            estimates = design[genes, 2:] - residuals @ noise_shares[own].swapaxes(1, 2)
            mean = np.sum(membership * estimates, axis=0)
            weighted = membership * weights[genes, None]
            jacobian += np.sum(
                weighted.sum(axis=1)[:, :, None] * (np.eye(k) - noise_shares[own]), axis=0
            )
            # Moving F also moves the gene between clusters.
            pulls = residuals @ precisions[own]
            jacobian -= (weighted * (estimates - mean)).reshape(-1, k).T @ pulls.reshape(-1, k)
            means[genes] += mean
        return means / REPEATS, jacobian / REPEATS


def _normalised(logs: Array) -> tuple[Array, Array]:
    """Weights that sum to 1 over each mixture's clusters, and the logarithm of what they were divided by."""
    largest = logs.max(axis=1, keepdims=True)
    weights = logs - largest
    np.exp(np.maximum(weights, LEAST_LOG_WEIGHT, out=weights), out=weights)
    totals = weights.sum(axis=1, keepdims=True)
    weights /= totals
    return weights, (largest + np.log(totals))[:, 0]


def _at_least_unit(covariances: Array) -> tuple[Array, Array, Array]:
    """The eigenvalues raised to that of the noise, the eigenvectors, and the inverses that they make."""
    values, vectors = np.linalg.eigh(covariances)
    values = np.maximum(values, 1 + 1e-3)
    return values, vectors, vectors / values[:, None] @ vectors.swapaxes(1, 2)


def _stacking_weight(log_ratios: Array) -> float:
    """The w that maximises Σ log(w·mixture + (1 − w)·Gaussian) over genes that the mixtures did not see."""
    weight, ratios = 0.5, np.exp(np.clip(log_ratios, -100, 100))
    for _ in range(200):
        last, weight = (
            weight,
            float(np.clip(np.mean(ratios / (ratios + (1 - weight) / weight)), 1e-9, 1 - 1e-9)),
        )
        if abs(weight - last) < 1e-9:
            break
    return weight
