"""Each gene's expected count in each cell, from the cell's embedding and its own count. See docs/method.md."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.special import chdtrc, xlogy

from rmtspca.common.progress import stage
from rmtspca.denoising.features import Features
from rmtspca.denoising.regression import dispersions_of, poisson_coefficients
from rmtspca.embedding.batches import balanced_sample
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, blocks, dense, squared, with_values
from rmtspca.preprocessing.filters import without_zeros

MOST_FITTED, LEAST_OF_A_BATCH = 20_000, 100  # cells
SIGNIFICANCE = 0.01
PRIOR_SCALE, LEAST_SIGNAL = 0.4, 0.03
LEAST_RATE = 1e-6  # of a gene's mean, so that single precision never meets a zero


@dataclass(frozen=True)
class Denoiser:
    """The arrays over genes are for the chosen ones."""

    features: Features
    median_depth: float
    coefficients: Array  # features × genes
    rates: Array  # a gene's share of all molecules
    levels: Array  # 2 × genes: the mean of exp(features · coefficients), with the batches' features and without
    ceilings: Array  # the largest such value in a fitted cell, to which other cells are held
    dispersions: Array
    typical_counts: Array
    explained: Array  # the share of a gene's Poisson deviance that the features account for

    @classmethod
    def fit(
        cls, counts: Chunks, embedding: Array, echoes: Array, batches: Array, genes: Array
    ) -> tuple[Self, Array]:
        """With each cell's depth. A gene's result is the same whichever others are in `genes`."""
        stage("summing the counts")
        depths, totals = counts.total(_sums)
        depths = np.concatenate(depths)
        usable, sampled = np.flatnonzero(depths > 0), np.zeros(depths.size, dtype=bool)
        sampled[usable[balanced_sample(batches[usable], MOST_FITTED, LEAST_OF_A_BATCH)]] = True
        X = sparse.csr_matrix(counts.cells(sampled).load(), dtype=np.float32)
        shares = depths[sampled] / depths[sampled].sum()
        features = Features.fit(
            embedding[sampled], echoes, batches[sampled], batches.max() + 1, shares, X
        )
        design, X = features(embedding[sampled], batches[sampled]), X[:, genes]
        signals, flat_deviances, X = (
            _signals(X, shares, design, features.echoes),
            _deviances(X, shares),
            X.tocsc(),
        )

        coefficients, levels = (
            np.zeros((design.shape[1], genes.size), np.float32),
            np.ones((2, genes.size), np.float32),
        )
        ceilings, dispersions, explained = (
            np.full(genes.size, value, np.float32) for value in (1, 0, 0)
        )
        seen, shares = np.flatnonzero(X.getnnz(axis=0)), shares.astype(np.float32)
        for part in blocks(seen.size, 16 * len(design)):
            stage("fitting the genes", part.start / seen.size)
            found = seen[part]
            block, varied = X[:, found].toarray(order="C"), found[signals[found] > 0]
            flat, is_varied = shares[:, None] * block.sum(axis=0), signals[found] > 0
            ridges = 1 / (PRIOR_SCALE * np.outer(features.prior, np.log1p(signals[varied]))).astype(
                np.float32
            )
            coefficients[:, varied] = poisson_coefficients(
                block[:, is_varied], shares, design, ridges
            )
            relative, means = _exp(design @ coefficients[:, varied]), flat.copy()
            levels[:, varied], ceilings[varied] = shares @ relative, relative.max(axis=0)
            if features.of_batches.any():
                levels[1, varied] = shares @ _exp(
                    (design * ~features.of_batches) @ coefficients[:, varied]
                )
            means[:, is_varied] *= relative / levels[0, varied]
            dispersions[found] = dispersions_of(block, means)
            gains = np.sum((design.T @ block[:, is_varied]) * coefficients[:, varied], axis=0)
            explained[varied] = gains - block[:, is_varied].sum(axis=0) * np.log(levels[0, varied])
        explained = np.clip(explained / np.maximum(flat_deviances, 1e-9), 0, 1).astype(np.float32)
        rates = (totals[genes] / depths.sum()).astype(np.float32)
        typical = rates * np.float32(depths[sampled].mean())
        median = float(np.median(depths[usable]))
        return cls(
            features, median, coefficients, rates, levels, ceilings, dispersions, typical, explained
        ), depths

    def __call__(
        self,
        X: Matrix,
        embedding: Array,
        batches: Array,
        depths: Array,
        *,
        smooth: bool,
        remove_batch: bool,
    ) -> Array:
        """X holds the chosen genes."""
        design = self.features(embedding, batches)
        with_batch = self._rates(design, 0)
        values = self._rates(design * ~self.features.of_batches, 1) if remove_batch else with_batch
        if not smooth:
            # The posterior mean of a gamma factor of shape a is (a + count) / (a + mean).
            means = with_batch * depths[:, None].astype(np.float32)
            inverse_shapes = self.dispersions * np.sqrt(
                self.typical_counts / np.maximum(means, 1e-30)
            )
            values = values * (
                (1 + inverse_shapes * dense(X).astype(np.float32)) / (1 + inverse_shapes * means)
            )
        return values * np.float32(self.median_depth)

    def _rates(self, design: Array, level: int) -> Array:
        return np.minimum(_exp(design @ self.coefficients), self.ceilings) * (
            self.rates / self.levels[level]
        )


def _exp(logs: Array) -> Array:
    return np.exp(np.clip(logs, np.log(LEAST_RATE), 40, out=logs), out=logs)


def _sums(counts: Matrix) -> tuple[list[Array], Array]:
    X = without_zeros(counts)
    return [X @ np.ones(X.shape[1])], X.T @ np.ones(X.shape[0])


def _deviances(X: Matrix, shares: Array) -> Array:
    """Half of each gene's Poisson deviance, were it flat."""
    ones = np.ones(X.shape[0])
    logs = with_values(X, xlogy(X.data, X.data / np.repeat(shares, np.diff(X.indptr))))
    return logs.T @ ones - xlogy(totals := X.T @ ones, totals)


def _signals(X: Matrix, shares: Array, design: Array, echoes: Array) -> Array:
    """The variance of each gene's relative rate along the features, or 0 where a score test finds none."""
    totals, squares = X.T @ np.ones(X.shape[0]), (X.T @ design).astype(np.float64) ** 2
    if not echoes.size:
        return np.zeros_like(totals)

    def by_chance(weights: Array) -> Array:
        """From the gene's own residuals, so that bursts in a few cells are no evidence."""
        leverages = design**2 @ weights
        cross = 2 * totals * (X.T @ (shares * leverages))
        return np.maximum(
            squared(X).T @ leverages - cross + totals**2 * (shares**2 @ leverages), 1e-9
        )

    # Weak components echo the gene's own noise, so they count for less. Satterthwaite gives the degrees of freedom.
    freedom = np.sum(1 / echoes) ** 2 / np.sum(1 / echoes**2)
    is_varied = (
        chdtrc(freedom, freedom * (squares @ echoes**-2.0) / by_chance(1 / echoes)) < SIGNIFICANCE
    )
    excess = (squares.sum(axis=1) - by_chance(np.ones_like(echoes))) / np.maximum(totals, 1e-9) ** 2
    return np.where(is_varied, np.maximum(excess, LEAST_SIGNAL), 0)
