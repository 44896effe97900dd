"""Each gene's expected count in each cell, by the steps of "Denoising" in docs/method.md.

A cell's *depth* is the sum of its counts, and a gene's *rate* in it is its expected share of that.
A *flat* gene has the same rate in all cells. The *design* holds the cells' `Features`, as rows.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy import sparse

from rmtspca.common.progress import stage
from rmtspca.denoising.evidence import flat_half_deviances, signal_variances
from rmtspca.denoising.features import Features
from rmtspca.denoising.regression import batch_factors, dispersions_of, poisson_coefficients
from rmtspca.embedding.batches import balanced_sample
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, blocks, dense
from rmtspca.preprocessing.droplets import empty_droplet_cutoff
from rmtspca.preprocessing.filters import without_zeros

MAX_FITTED = 20_000  # cells; it bounds the time
LEAST_FITTED_OF_A_BATCH = 100
# A gene's *signal* s is the variance of its rate, relative to its mean, along the features. Were
# the rate log-normal, its logarithm would have the variance log(1 + s). This share of that, an
# empirical value, is spread over the coefficients as their prior variance.
PRIOR_SCALE = 0.4
# The range of a gene's rate relative to its mean, within which single precision holds.
LOG_RATE_RANGE = (np.log(1e-6), 40)
WORKING_ARRAYS = 16  # of cells × genes, while a block of genes is fitted
# These stand for zero in a division, where a gene or a cell has no counts.
LEAST_DEVIANCE = 1e-9
LEAST_MEAN = 1e-30


@dataclass(frozen=True)
class GeneModels:
    """What is learnt of each gene. The genes are on the last axis of every array.

    A cell's *relative rate* of a gene is exp(features · coefficients).

    Attributes
    ----------
    coefficients
        Features × genes.
    mean_with_batches, mean_without_batches
        The mean relative rate, with the batches' features and with those set to 0.
    ceilings
        The largest relative rate in a fitted cell, to which other cells are held.
    batch_factors
        Batches × genes: the effects of the batches that the coefficients leave out.
    dispersions
        How far the counts vary beyond Poisson noise, as `dispersions_of` gives it.
    log_likelihood_gains
        The log-likelihood of the fitted cells' counts, less that of a flat gene.
    """

    coefficients: Array
    mean_with_batches: Array
    mean_without_batches: Array
    ceilings: Array
    batch_factors: Array
    dispersions: Array
    log_likelihood_gains: Array

    @classmethod
    def flat(cls, n_features: int, n_batches: int, n_genes: int) -> Self:
        """Return the models of genes that have the same rate in every cell."""
        return cls(
            coefficients=np.zeros((n_features, n_genes), np.float32),
            mean_with_batches=np.ones(n_genes, np.float32),
            mean_without_batches=np.ones(n_genes, np.float32),
            ceilings=np.ones(n_genes, np.float32),
            batch_factors=np.ones((n_batches, n_genes), np.float32),
            dispersions=np.zeros(n_genes, np.float32),
            log_likelihood_gains=np.zeros(n_genes, np.float32),
        )

    def put(self, genes: Array, models: Self) -> None:
        """Replace the models of the genes at these positions."""
        for field in fields(self):
            getattr(self, field.name)[..., genes] = getattr(models, field.name)


@dataclass(frozen=True)
class _FittedCells:
    """The sample of cells that the genes are fitted on."""

    features: Features
    design: Array  # cells × features
    depth_shares: Array  # each cell's depth over that of all these cells
    batches: Array  # each cell's, counted from 0


@dataclass(frozen=True)
class Denoiser:
    """The estimator of some chosen genes' expected counts.

    Attributes
    ----------
    features, models
        What the genes are regressed on, and the result for each.
    rates
        Each gene's share of all molecules.
    typical_counts
        Its mean count in the fitted cells.
    explained
        The share of its Poisson deviance that the features account for.
    median_depth
        To which every cell's values are scaled.
    """

    features: Features
    models: GeneModels
    rates: Array
    typical_counts: Array
    explained: Array
    median_depth: float

    @classmethod
    def fit(
        cls, counts: Chunks, embedding: Array, echoes: Array, batches: Array, genes: Array
    ) -> tuple[Self, Array]:
        """Fit the genes at the positions `genes`, and return the result with each cell's depth.

        `embedding` is cells × components. A component is made in part of the genes' own noise, and
        `echoes` says for each how many times more than by chance a gene of pure noise follows it.
        `batches` number the cells' batches from 0. A gene's result is the same whichever others are
        chosen.
        """
        depths, gene_totals = _depths_and_gene_totals(counts)
        # The empty droplets of a raw matrix would outnumber the cells, and set the median depth.
        is_cell = (depths > 0) & (depths >= empty_droplet_cutoff(counts, depths))
        is_fitted = _cells_to_fit(is_cell, batches)
        sample = sparse.csr_matrix(counts.cells(is_fitted).load(), dtype=np.float32)
        cells = fit_features_to_cells(sample, embedding, echoes, batches, depths, is_fitted)
        sample = sample[:, genes]  # only now, so that the features do not depend on the choice
        signals = signal_variances(sample, cells.depth_shares, cells.design, cells.features.echoes)
        models = fit_genes(sample, signals, cells)

        # Half a flat gene's deviance is the most log-likelihood that any model could gain.
        half_deviances = np.maximum(flat_half_deviances(sample, cells.depth_shares), LEAST_DEVIANCE)
        explained = np.clip(models.log_likelihood_gains / half_deviances, 0, 1)
        rates = (gene_totals[genes] / depths.sum()).astype(np.float32)
        denoiser = cls(
            features=cells.features,
            models=models,
            rates=rates,
            typical_counts=rates * np.float32(depths[is_fitted].mean()),
            explained=explained.astype(np.float32),
            median_depth=float(np.median(depths[is_cell])),
        )
        return denoiser, depths

    def __call__(
        self,
        counts: Matrix,
        embedding: Array,
        batches: Array,
        depths: Array,
        *,
        smooth: bool,
        remove_batch: bool,
    ) -> Array:
        """Return the expected counts at the median depth, for cells × the chosen genes.

        `counts` has the chosen genes alone, and `depths` are the cells' totals over all genes. With
        `smooth` the result is the prediction alone, without each cell's own count. With
        `remove_batch` the prediction leaves out all that the batches add.
        """
        design = self.features(embedding, batches)
        cell_rates = self._predicted_rates(design, self.models.mean_with_batches)
        if self.features.n_batches > 1:
            cell_rates *= self.models.batch_factors[batches]
        values = cell_rates
        if remove_batch:
            without_batches = design * ~self.features.of_batches  # their features become 0
            values = self._predicted_rates(without_batches, self.models.mean_without_batches)
        if not smooth:
            # A count is judged against the prediction for its own batch, even if that is removed.
            means = cell_rates * depths[:, None].astype(np.float32)
            values = values * self._weigh_in_counts(dense(counts).astype(np.float32), means)
        return values * np.float32(self.median_depth)

    def _predicted_rates(self, design: Array, mean_relative_rates: Array) -> Array:
        """Return each gene's predicted share of each cell's molecules, as cells × genes.

        The division by `mean_relative_rates` gives each gene its overall rate on average.
        """
        relative = np.minimum(
            _relative_rates(design, self.models.coefficients), self.models.ceilings
        )
        return relative * (self.rates / mean_relative_rates)

    def _weigh_in_counts(self, counts: Array, means: Array) -> Array:
        """Return the factor by which each count y corrects its predicted mean μ.

        The true mean is taken to be μ times a gamma variable of mean 1 and shape a, whose posterior
        mean is (a + y) / (a + μ). A gene varies less, relative to its level, in the cells that
        express it most, so a = √(μ / the gene's typical count) / its dispersion.
        """
        relative_means = np.maximum(means, LEAST_MEAN) / np.maximum(self.typical_counts, LEAST_MEAN)
        # In terms of 1/a, so that a dispersion of 0 gives the factor 1.
        inverse_shapes = self.models.dispersions / np.sqrt(relative_means)
        return (1 + inverse_shapes * counts) / (1 + inverse_shapes * means)


def fit_features_to_cells(
    sample: Matrix, embedding: Array, echoes: Array, batches: Array, depths: Array, is_fitted: Array
) -> _FittedCells:
    """Return the cells that `is_fitted` marks with their features. Their counts are `sample`."""
    n_batches = batches.max() + 1
    embedding = embedding[is_fitted]
    batches = batches[is_fitted]
    depth_shares = depths[is_fitted] / depths[is_fitted].sum()
    features = Features.fit(embedding, echoes, batches, n_batches, depth_shares, sample)
    return _FittedCells(features, features(embedding, batches), depth_shares, batches)


def fit_genes(counts: Matrix, signals: Array, cells: _FittedCells) -> GeneModels:
    """Fit every gene that has a count, a dense block of them at a time.

    `signals` has each gene's signal, as `signal_variances` gives it, which is 0 for a flat one.
    """
    n_cells, n_features = cells.design.shape
    models = GeneModels.flat(n_features, cells.features.n_batches, counts.shape[1])
    by_gene = counts.tocsc()
    seen = np.flatnonzero(by_gene.getnnz(axis=0))
    for block in blocks(seen.size, WORKING_ARRAYS * n_cells):
        stage("fitting the genes", block.start / seen.size)
        genes = seen[block]
        models.put(genes, _fit_block(by_gene[:, genes].toarray(order="C"), signals[genes], cells))
    return models


def _fit_block(counts: Array, signals: Array, cells: _FittedCells) -> GeneModels:
    """Regress the genes with a signal, then find every gene's batch factors and dispersion."""
    features = cells.features
    design = cells.design
    depth_shares = cells.depth_shares.astype(np.float32)
    totals = counts.sum(axis=0)
    models = GeneModels.flat(design.shape[1], features.n_batches, counts.shape[1])
    means = np.outer(depth_shares, totals)  # the expected counts: flat at first, and refined below

    varied = signals > 0
    prior_variances = PRIOR_SCALE * np.outer(features.prior, np.log1p(signals[varied]))
    ridges = 1 / prior_variances.astype(np.float32)
    coefficients = poisson_coefficients(counts[:, varied], depth_shares, design, ridges)
    relative_rates = _relative_rates(design, coefficients)
    mean_rates = depth_shares @ relative_rates
    models.coefficients[:, varied] = coefficients
    models.mean_with_batches[varied] = mean_rates
    models.ceilings[varied] = relative_rates.max(axis=0)
    # The gain is Σ y·log(relative rate / its mean) over the cells' counts y.
    summed_log_rates = np.sum((design.T @ counts[:, varied]) * coefficients, axis=0)
    models.log_likelihood_gains[varied] = summed_log_rates - totals[varied] * np.log(mean_rates)
    means[:, varied] *= relative_rates / mean_rates

    if features.n_batches > 1:
        without_batches = _relative_rates(design * ~features.of_batches, coefficients)
        np.minimum(without_batches, models.ceilings[varied], out=without_batches)
        models.mean_without_batches[varied] = depth_shares @ without_batches
        models.batch_factors[:] = batch_factors(counts, means, cells.batches, features.n_batches)
        means *= models.batch_factors[cells.batches]
    models.dispersions[:] = dispersions_of(counts, means)
    return models


def _relative_rates(design: Array, coefficients: Array) -> Array:
    """Return exp(design · coefficients), within `LOG_RATE_RANGE`."""
    log_rates = design @ coefficients
    np.clip(log_rates, *LOG_RATE_RANGE, out=log_rates)
    return np.exp(log_rates, out=log_rates)


def _cells_to_fit(is_cell: Array, batches: Array) -> Array:
    """Return the mask of a sample of the marked cells, which is fair to every batch."""
    usable = np.flatnonzero(is_cell)
    is_fitted = np.zeros(is_cell.size, dtype=bool)
    is_fitted[usable[balanced_sample(batches[usable], MAX_FITTED, LEAST_FITTED_OF_A_BATCH)]] = True
    return is_fitted


def _depths_and_gene_totals(counts: Chunks) -> tuple[Array, Array]:
    """Return the sums of the rows and of the columns, in one pass."""
    stage("summing the counts")
    depths_by_chunk, gene_totals = counts.total(_sums_of_chunk)
    return np.concatenate(depths_by_chunk), gene_totals


def _sums_of_chunk(counts: Matrix) -> tuple[list[Array], Array]:
    """Return a chunk's row sums, in a list that `Chunks.total` joins, and its column sums."""
    X = without_zeros(counts)
    return [X @ np.ones(X.shape[1])], X.T @ np.ones(X.shape[0])
