"""The Bayes solver's prior for the loadings, which is learnt from the genes themselves.

Each gene gives a row F, which is its loadings on k components plus noise. The prior is a Gaussian
mixture whose weights and means depend on how often the gene is detected. Several mixtures are
fitted, each without a quarter of the genes, and a gene is denoised only by those that never saw it.
That keeps the prior from fitting the noise.

A *cluster* is one Gaussian of a mixture, and a gene's *membership* is its chance of belonging
there. A gene's *design* is (1, its covariate, F). EM is expectation–maximisation.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from rmtspca.linalg.matrices import Array
from rmtspca.linalg.packed import pair_products
from rmtspca.solvers.gene_clusters import PREDICTORS, ROW, Covariances, GeneClusters
from rmtspca.solvers.message_passing import Posterior

# The Gaussians in a mixture.
CLUSTERS = 8
# The genes are split into FOLDS parts, REPEATS times over. Each part is held out of one mixture.
FOLDS = 4
REPEATS = 3
MIXTURES = FOLDS * REPEATS
# At the start, a gene has this share of its membership in the cluster of its nearest centre. The
# rest is spread evenly.
FIRST_MEMBERSHIP = 0.9
# Single precision takes over where genes × k² exceeds this. Below, it would save nothing.
SINGLE_PRECISION_FROM = 1e6
# Smaller memberships would become subnormal in the products, which slows those many times over.
LEAST_LOG_WEIGHT = -36

# The weight of the mixtures in the blend is found to this tolerance, and stays this far from 0 and
# 1. One gene's log likelihood ratio counts for at most LARGEST_LOG_RATIO, which keeps it finite.
BLEND_TOLERANCE = 1e-9
MOST_BLEND_ROUNDS = 200
LARGEST_LOG_RATIO = 100

# Takes the genes' weights in some groups (genes × groups). Returns each group's weighted sum of its
# genes' noise covariances (groups × k × k).
NoiseOfGroups = Callable[[Array], Array]


class LearntPrior:
    """The mixtures, which keep their memberships from one step of message passing to the next.

    Parameters
    ----------
    rows
        The genes' noisy loadings at the start of the iteration, as genes × k.
    covariate
        A number for each gene, on which the weights and the means depend.
    seed
        Seeds the folds, and the clusters' first centres.
    """

    def __init__(self, rows: Array, covariate: Array, seed: int) -> None:
        n_genes, k = rows.shape
        rng = np.random.default_rng(seed)
        self._dtype: type = np.float32 if n_genes * k**2 > SINGLE_PRECISION_FROM else np.float64
        self._covariate = (covariate - covariate.mean()) / (covariate.std() or 1)
        self._is_held_out = _hold_out(n_genes, rng)  # mixtures × genes
        # mixtures × clusters × genes
        self._memberships: Array = np.ascontiguousarray(_first_memberships(rows, rng), self._dtype)

    def denoise(
        self, rows: Array, noise_of_groups: NoiseOfGroups, gene_noise: Array, n_rounds: int
    ) -> Posterior:
        """Fit the prior for `n_rounds` more rounds of EM, and return the posterior of the rows.

        `rows` is genes × k. `noise_of_groups` gives each cluster's noise covariance, and
        `gene_noise`, each gene's noise variance, weighs the genes in the sum of ∂mean/∂row that
        `Posterior` calls the Jacobian.
        """
        design = np.column_stack([np.ones(len(rows)), self._covariate, rows])
        overall_covariance = rows.T @ rows / len(rows)

        # 1. Fit each mixture without its held-out genes.
        clusters, log_densities = self._fit_mixtures(design, overall_covariance, n_rounds)
        # 2. Give each cluster its own noise covariance.
        noise_shares = self._noise_shares(clusters, noise_of_groups)
        # 3. Let each mixture denoise its held-out genes.
        by_mixtures = self._denoise_held_out(design, gene_noise, clusters, noise_shares)
        # 4. Blend the mixtures with a single Gaussian, by their likelihood on those genes.
        by_gaussian, gaussian_log_density = _single_gaussian(rows, gene_noise, overall_covariance)
        trust = _blend_weight(self._held_out_mean(log_densities) - gaussian_log_density)
        return Posterior(
            means=trust * by_mixtures.means + (1 - trust) * by_gaussian.means,
            jacobian=trust * by_mixtures.jacobian + (1 - trust) * by_gaussian.jacobian,
        )

    def _fit_mixtures(
        self, design: Array, overall_covariance: Array, n_rounds: int
    ) -> tuple[GeneClusters, Array]:
        """Run EM, and return the clusters and the rows' log densities, as mixtures × genes."""
        shape = self._memberships.shape
        products = pair_products(design, self._dtype)
        for _ in range(n_rounds):
            clusters = GeneClusters.fit(self._training_memberships(), products, overall_covariance)
            log_joint = clusters.log_joint(products).reshape(shape)
            self._memberships, log_totals = _normalised(log_joint)
        # A row's density is Σ weight · density over Σ weight, since `log_weights` leaves
        # the weights, which depend on the gene's covariate, without that normalisation.
        log_weights = clusters.log_weights(self._covariate).reshape(shape)
        _, log_total_weights = _normalised(log_weights)
        return clusters, log_totals - log_total_weights

    def _training_memberships(self) -> Array:
        """Return the memberships as all clusters × genes, with 0 for a mixture's held-out genes."""
        is_training = ~self._is_held_out[:, None, :]
        return (self._memberships * is_training).reshape(MIXTURES * CLUSTERS, -1)

    def _noise_shares(self, clusters: GeneClusters, noise_of_groups: NoiseOfGroups) -> Array:
        """Return each cluster's N·Σ⁻¹ (k × k), which takes a row's residual to its part of noise.

        N is the mean noise covariance of the cluster's genes, and Σ is the covariance of their
        rows. The noise cannot exceed the whole. So with N = L·Lᵀ this is L·(L⁻¹ΣL⁻ᵀ)⁻¹·L⁻¹, after
        the eigenvalues of the matrix in brackets below 1 have been set to 1.
        """
        memberships = self._training_memberships()
        values, vectors, _ = clusters.covariances
        # One more gene, with unit noise, keeps N of an empty cluster regular.
        summed_noise = noise_of_groups(memberships.T) + np.eye(values.shape[1])
        sizes = memberships.sum(axis=1) + 1
        noise_root = np.linalg.cholesky(summed_noise / sizes[:, None, None])
        whitening = np.linalg.inv(noise_root)

        # L⁻¹ times a root of Σ. Its product with its transpose is the matrix in brackets.
        whitened_root = whitening @ (vectors * np.sqrt(values)[:, None])
        whitened = Covariances.above_noise(whitened_root @ whitened_root.swapaxes(1, 2))
        return noise_root @ whitened.precisions @ whitening

    def _denoise_held_out(
        self, design: Array, gene_noise: Array, clusters: GeneClusters, noise_shares: Array
    ) -> Posterior:
        """Return each gene's posterior, averaged over the mixtures that held it out."""
        n_genes, k = design[:, ROW].shape
        design = design.astype(self._dtype)
        gene_noise = gene_noise.astype(self._dtype)
        means = np.zeros((n_genes, k))
        jacobian = np.zeros((k, k))
        for mixture, genes in enumerate(self._is_held_out):
            own_clusters = slice(mixture * CLUSTERS, (mixture + 1) * CLUSTERS)
            posterior = _mixture_posterior(
                design=design[genes],
                gene_noise=gene_noise[genes],
                memberships=self._memberships[mixture][:, genes],
                coefficients=clusters.coefficients[own_clusters].astype(self._dtype),
                precisions=clusters.covariances.precisions[own_clusters].astype(self._dtype),
                noise_shares=noise_shares[own_clusters].astype(self._dtype),
            )
            means[genes] += posterior.means
            jacobian += posterior.jacobian
        return Posterior(means=means / REPEATS, jacobian=jacobian / REPEATS)

    def _held_out_mean(self, log_densities: Array) -> Array:
        """Return the log of each gene's mean density, over the mixtures that held it out."""
        # Transposed, so that the mask picks each gene's REPEATS values one after another.
        by_gene = log_densities.T[self._is_held_out.T].reshape(-1, REPEATS)
        return logsumexp(by_gene, axis=1) - np.log(REPEATS)


def _hold_out(n_genes: int, rng: np.random.Generator) -> Array:
    """Return which genes each mixture is fitted without, as mixtures × genes."""
    masks = []
    for _ in range(REPEATS):
        fold_of_gene = rng.permutation(n_genes) % FOLDS
        masks += [fold_of_gene == fold for fold in range(FOLDS)]
    return np.array(masks)


def _first_memberships(rows: Array, rng: np.random.Generator) -> Array:
    """Cluster the genes around random ones, and return mixtures × clusters × genes."""
    n_genes = len(rows)
    # Squashing keeps an extreme row from becoming a cluster of its own.
    squashed = rows / np.sqrt(1 + np.mean(rows**2, axis=1, keepdims=True))
    centres = squashed[rng.integers(n_genes, size=MIXTURES * CLUSTERS)]
    # −|x − c|², but for the |x|² that all centres share.
    closeness = 2 * squashed @ centres.T - np.sum(centres**2, axis=1)
    nearest = closeness.reshape(n_genes, MIXTURES, CLUSTERS).argmax(axis=2)
    # From genes × mixtures to mixtures × clusters × genes.
    is_nearest = nearest.T[:, None, :] == np.arange(CLUSTERS)[:, None]
    return np.where(is_nearest, FIRST_MEMBERSHIP, 0) + (1 - FIRST_MEMBERSHIP) / CLUSTERS


def _mixture_posterior(
    design: Array,
    gene_noise: Array,
    memberships: Array,
    coefficients: Array,
    precisions: Array,
    noise_shares: Array,
) -> Posterior:
    """Return the posterior of some genes under one mixture.

    A cluster estimates the loadings as F − N·Σ⁻¹·r, where r is the residual of F from the cluster's
    mean. The posterior mean averages these estimates by `memberships`, which is clusters × genes.
    `coefficients` (clusters × 2 × k) give the clusters' means. `precisions` holds each Σ⁻¹ and
    `noise_shares` each N·Σ⁻¹, as clusters × k × k. The Jacobian weighs each gene by `gene_noise`.
    """
    rows = design[:, ROW]
    k = rows.shape[1]
    residuals = rows - design[:, PREDICTORS] @ coefficients  # clusters × genes × k
    estimates = rows - residuals @ noise_shares.swapaxes(1, 2)
    means = np.einsum("cg,cgk->gk", memberships, estimates)

    # Moving F moves each cluster's estimate by I − N·Σ⁻¹.
    weights = memberships * gene_noise
    within_clusters = np.einsum("c,cij->ij", weights.sum(axis=1), np.eye(k) - noise_shares)
    # It also moves the gene between clusters, since a log membership has the gradient −Σ⁻¹·r.
    disagreements = (estimates - means) * weights[:, :, None]
    pulls = residuals @ precisions
    between_clusters = -disagreements.reshape(-1, k).T @ pulls.reshape(-1, k)
    return Posterior(means=means, jacobian=within_clusters + between_clusters)


def _single_gaussian(rows: Array, gene_noise: Array, covariance: Array) -> tuple[Posterior, Array]:
    """Return the posterior under one centred Gaussian, and each row's log density under it.

    With the rows' `covariance` Σ and unit noise, it shrinks every row by the same matrix I − Σ⁻¹,
    which leaves the span of the PCs as it is.
    """
    gaussian = Covariances.above_noise(covariance[None])  # as a stack of one
    precision = gaussian.precisions[0]
    shrinkage = np.eye(len(precision)) - precision
    posterior = Posterior(means=rows @ shrinkage, jacobian=gene_noise.sum() * shrinkage)
    squared_distances = np.sum((rows @ precision) * rows, axis=1)
    return posterior, -(squared_distances + gaussian.log_determinants[0]) / 2


def _blend_weight(log_ratios: Array) -> float:
    """Return the w that maximises Σ log(w·mixtures + (1 − w)·Gaussian) over the genes, by EM.

    `log_ratios` has each gene's log density under the mixtures, less that under the Gaussian.
    """
    ratios = np.exp(np.clip(log_ratios, -LARGEST_LOG_RATIO, LARGEST_LOG_RATIO))
    weight = 0.5
    for _ in range(MOST_BLEND_ROUNDS):
        # Each gene's chance of coming from the mixtures. Their mean is the next weight.
        shares_of_mixtures = ratios / (ratios + (1 - weight) / weight)
        last_weight = weight
        weight = float(np.clip(shares_of_mixtures.mean(), BLEND_TOLERANCE, 1 - BLEND_TOLERANCE))
        if abs(weight - last_weight) < BLEND_TOLERANCE:
            break
    return weight


def _normalised(log_weights: Array) -> tuple[Array, Array]:
    """Return weights that sum to 1 over each mixture's clusters, and the log of their old sum.

    `log_weights` is mixtures × clusters × genes. SciPy's `softmax` has no floor on the weights.
    """
    largest = log_weights.max(axis=1, keepdims=True)
    weights = log_weights - largest
    np.maximum(weights, LEAST_LOG_WEIGHT, out=weights)
    np.exp(weights, out=weights)
    totals = weights.sum(axis=1, keepdims=True)
    weights /= totals
    return weights, (largest + np.log(totals))[:, 0]
