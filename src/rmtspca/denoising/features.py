"""What a gene is regressed on: the embedding, and what the batches add to it.

A cell's *terms* are those raw numbers, and its *features* are the same made *white*: uncorrelated,
and of variance 1. A gene's *score* on a feature is the sum over the cells of count × feature, and
its *signal* is how much its rate varies along all features.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.rmt import marchenko_pastur, spikes

MAX_INTERACTIONS = 40  # of a batch with a leading component, over all batches; it bounds the time
# This share of the genes, those with the most counts, shows which features matter. It is empirical.
TELLING_SHARE = 0.3
LEAST_PRIOR = 1e-3  # so that no feature is ruled out for every gene
LEAST_VARIANCE = 1e-8  # of a batch's term; with less, it is a sum of other terms
# These keep divisions finite: for a constant component, for components that repeat each other, and
# for a gene with no score.
LEAST_COMPONENT_VARIANCE = 1e-30
LEAST_EIGENVALUE = 1e-9
LEAST_SQUARED_SCORES = 1e-12


@dataclass(frozen=True)
class Features:
    """The map from a cell's embedding and batch to its features.

    The features are centred and white, with each cell weighted by its depth. The first are the
    embedding's. Those of the batches follow, and are orthogonal to them.

    Attributes
    ----------
    n_batches
        The number of batches.
    centre, basis
        A cell's features are (its terms − centre) · basis.
    of_batches
        The mask of the batches' features.
    echoes
        How many times more than by chance a gene of pure noise follows each feature.
    prior
        Each feature's usual share of a gene's signal.
    """

    n_batches: int
    centre: Array
    basis: Array
    of_batches: Array
    echoes: Array
    prior: Array

    @classmethod
    def fit(
        cls,
        embedding: Array,
        echoes: Array,
        batches: Array,
        n_batches: int,
        depth_shares: Array,
        counts: Matrix,
    ) -> Self:
        """Make the features for these cells.

        `embedding` is cells × components, and `echoes` has `echoes_of` each component. `batches`
        count from 0. `depth_shares` are the cells' shares of all molecules, which weigh them.
        `counts` is cells × genes, and only sets the `prior`.
        """
        n_components = embedding.shape[1]
        terms = _terms(embedding, batches, n_batches).astype(np.float64)
        centre = depth_shares @ terms
        terms -= centre
        covariance = (terms.T * depth_shares) @ terms
        basis = _white_basis(covariance, n_components)
        n_features = basis.shape[1]
        # The batches' features get an echo of 1, which is plain chance.
        all_echoes = np.pad(echoes, (0, n_features - n_components), constant_values=1)
        return cls(
            n_batches=n_batches,
            centre=centre,
            basis=basis,
            of_batches=np.arange(n_features) >= n_components,
            echoes=all_echoes,
            prior=_usual_shares(counts, (terms @ basis).astype(np.float32), all_echoes),
        )

    def __call__(self, embedding: Array, batches: Array) -> Array:
        """Return the features of any cells, as cells × features."""
        terms = _terms(embedding, batches, self.n_batches)
        return ((terms - self.centre) @ self.basis).astype(np.float32)


def echoes_of(variances: Array, aspect_ratio: float) -> Array:
    """Return how much more a gene of pure noise follows each component than an independent one.

    A component is made in part of the genes' own noise. Take its eigenvalue λ, and its squared
    cosine ω with the true component, for n cells, p genes and the `aspect_ratio` q = p/n. The noise
    in each loading has the variance (1 − ω)/p. A gene's squared product with the component's unit
    vector over the cells is nλ times that, where chance gives 1. So the factor is λ (1 − ω) / q.
    """
    _, upper_edge = marchenko_pastur.edges(aspect_ratio)
    # The variances are those of a fit of `embed`, which lack the noise's 1.
    eigenvalues = np.maximum(variances + 1, upper_edge)
    signal_eigenvalues = spikes.spike_eigenvalue(eigenvalues, aspect_ratio)
    overlaps = spikes.squared_overlap(signal_eigenvalues, aspect_ratio)
    return eigenvalues * (1 - overlaps) / aspect_ratio


def _terms(embedding: Array, batches: Array, n_batches: int) -> Array:
    """Return the embedding, then for each batch an intercept and its leading components.

    So a batch may shift a gene in all its cells, and by more in some kinds of cell than in others.
    """
    if n_batches == 1:
        return embedding
    n_cells = len(embedding)
    leading = np.column_stack([np.ones(n_cells), embedding[:, : MAX_INTERACTIONS // n_batches]])
    by_batch = np.zeros((n_cells, n_batches, leading.shape[1]))
    by_batch[np.arange(n_cells), batches] = leading  # and 0 in the terms of the other batches
    return np.hstack([embedding, by_batch.reshape(n_cells, -1)])


def _white_basis(covariance: Array, n_components: int) -> Array:
    """Return terms × features that whiten the terms, the first from the embedding alone.

    `covariance` is that of the terms, of which the first `n_components` are the embedding.
    """
    axes = np.eye(len(covariance))
    spreads = np.sqrt(np.diag(covariance)[:n_components] + LEAST_COMPONENT_VARIANCE)
    standardised = axes[:, :n_components] / spreads
    variances, rotation = np.linalg.eigh(standardised.T @ covariance @ standardised)
    # Of all white bases, the symmetric inverse root gives the one nearest to the components.
    inverse_root = (rotation / np.sqrt(np.maximum(variances, LEAST_EIGENVALUE))) @ rotation.T
    of_embedding = standardised @ inverse_root

    # The batches' terms are regressed on those features, and what remains of them is whitened.
    explained = of_embedding @ (of_embedding.T @ covariance[:, n_components:])
    remainders = axes[:, n_components:] - explained
    variances, rotation = np.linalg.eigh(remainders.T @ covariance @ remainders)
    is_new = variances > LEAST_VARIANCE
    of_batches = remainders @ rotation[:, is_new] / np.sqrt(variances[is_new])
    return np.hstack([of_embedding, of_batches])


def _usual_shares(counts: Matrix, design: Array, echoes: Array) -> Array:
    """Return each feature's mean share of a gene's squared scores, beyond what noise gives."""
    totals = counts.T @ np.ones(counts.shape[0])
    is_telling = totals >= np.quantile(totals[totals > 0], 1 - TELLING_SHARE)
    # Poisson noise gives a score the variance of the gene's total. So for pure noise, these are
    # about the echoes.
    squared_scores = (counts[:, is_telling].T @ design) ** 2 / totals[is_telling, None]
    # Each gene counts alike, so that the few strongest markers do not set the prior of all.
    of_all_features = squared_scores.sum(axis=1, keepdims=True) + LEAST_SQUARED_SCORES
    shares = (squared_scores - echoes) / of_all_features
    prior = np.maximum(shares.mean(axis=0), LEAST_PRIOR)
    return prior / prior.sum()
