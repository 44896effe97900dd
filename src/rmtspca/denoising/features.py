"""What a gene is regressed on: the embedding, and what the batches add to it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.rmt import marchenko_pastur, spikes

INTERACTIONS = 40  # of a batch with a leading component, over all batches
TELLING_SHARE = 0.3  # of the genes, by their totals, show which features matter


@dataclass(frozen=True)
class Features:
    """They are centred and white over the molecules, and those of the batches are orthogonal to the embedding's."""

    n_batches: int
    centre: Array
    basis: Array
    of_batches: Array  # a mask over the features
    echoes: Array  # how many times more than by chance a gene of pure noise follows each
    prior: Array  # each one's usual share of a gene's signal

    @classmethod
    def fit(
        cls,
        embedding: Array,
        echoes: Array,
        batches: Array,
        n_batches: int,
        shares: Array,
        counts: Matrix,
    ) -> Self:
        terms, k = _terms(embedding, batches, n_batches).astype(np.float64), embedding.shape[1]
        terms -= (centre := shares @ terms)
        covariance, axes = terms.T * shares @ terms, np.eye(terms.shape[1])
        own = axes[:, :k] / np.sqrt(np.diag(covariance)[:k] + 1e-30)
        variances, turn = np.linalg.eigh(own.T @ covariance @ own)
        own = own @ (
            turn / np.sqrt(np.maximum(variances, 1e-9)) @ turn.T
        )  # the white basis nearest to the components
        others = axes[:, k:] - own @ (own.T @ covariance[:, k:])
        variances, turn = np.linalg.eigh(others.T @ covariance @ others)
        basis = np.hstack(
            [own, others @ turn[:, variances > 1e-8] / np.sqrt(variances[variances > 1e-8])]
        )
        echoes = np.pad(echoes, (0, basis.shape[1] - k), constant_values=1)

        totals = counts.T @ np.ones(counts.shape[0])
        telling = totals >= np.quantile(totals[totals > 0], 1 - TELLING_SHARE)
        squares = (counts[:, telling].T @ (terms @ basis).astype(np.float32)) ** 2 / totals[
            telling, None
        ]
        # Each gene counts alike, so that the few strongest markers do not set the prior of all.
        prior = np.maximum(
            np.mean((squares - echoes) / (squares.sum(axis=1, keepdims=True) + 1e-12), axis=0), 1e-3
        )
        return cls(
            n_batches, centre, basis, np.arange(basis.shape[1]) >= k, echoes, prior / prior.sum()
        )

    def __call__(self, embedding: Array, batches: Array) -> Array:
        return ((_terms(embedding, batches, self.n_batches) - self.centre) @ self.basis).astype(
            np.float32
        )


def echoes_of(variances: Array, q: float) -> Array:
    """A component is made of the genes' own noise in part, λ(1 − ω)/q times as much as an independent one would be."""
    eigenvalues = np.maximum(
        variances + 1, marchenko_pastur.edges(q)[1]
    )  # the variances are less that of the noise
    return (
        eigenvalues * (1 - spikes.squared_overlap(spikes.spike_eigenvalue(eigenvalues, q), q)) / q
    )


def _terms(embedding: Array, batches: Array, n_batches: int) -> Array:
    """A batch may shift a gene in all its cells, and by more in some kinds of cell than in others."""
    if n_batches == 1:
        return embedding
    leading = np.column_stack([np.ones(len(embedding)), embedding[:, : INTERACTIONS // n_batches]])
    by_batch = np.zeros((len(embedding), n_batches, leading.shape[1]))
    by_batch[np.arange(len(embedding)), batches] = leading
    return np.hstack([embedding, by_batch.reshape(len(embedding), -1)])
