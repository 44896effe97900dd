"""Carrying labels from a reference's cells to new ones, and spotting new cells that are like none of them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.neighbors import NearestNeighbors

from rmtspca.common.progress import stage
from rmtspca.decomposition.scores import towards_sphere
from rmtspca.embedding.batches import balanced_sample
from rmtspca.embedding.fitted import FittedRecipe
from rmtspca.embedding.study import Batches
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, blocks
from rmtspca.transfer.unexplained import unexplained_scores

NEIGHBOURS = 15
VOTE_POWER = 4  # distances differ little in many dimensions, and plain votes would let common types drown rare ones
SHRINKAGE = 0.5  # of the spread within labels, in units of its mean variance
MOST_CELLS, LEAST_OF_A_LABEL = 30_000, 500  # among which neighbours are sought


class Placed(NamedTuple):
    embedding: Array
    shifted: (
        Array  # with each batch moved as a whole, which cannot hide a new type among the known ones
    )
    scores: Array  # before any correction
    unexplained: Array  # in the same units


class Transferred(NamedTuple):
    codes: Array
    confidence: Array
    novelty: Array


def placed(recipe: FittedRecipe, X: Chunks, genes: pd.Index, batches: Batches | None) -> Placed:
    if (study := recipe.study) is None:
        return Placed(
            embedding := recipe.transform(X, genes), embedding, embedding, embedding[:, :0]
        )
    scorer, values = recipe.prepared(X, genes)
    scores, batches = scorer(values), batches or Batches.one(X.shape[0])
    corrected, shifted = (
        study.place(scores.copy(), batches),
        study.place(scores.copy(), batches, correct=False),
    )
    for cells in (batches.codes == batch for batch in np.unique(batches.codes)):
        shifted[cells] += np.median(corrected[cells] - shifted[cells], axis=0)
    loadings = (
        scorer.projection
        if recipe.loadings is None
        else recipe.loadings[pd.Index(recipe.genes).isin(genes)]
    )
    unexplained = unexplained_scores(scorer, values, loadings, batches.codes)
    return Placed(
        towards_sphere(corrected, study.radius),
        towards_sphere(shifted, study.radius),
        scores,
        unexplained,
    )


def transfer(reference: Array, codes: Array, query: Placed) -> Transferred:
    """`codes` are the reference's labels, counted from 0 with none left out."""
    stage("finding neighbours in the reference")
    kept = balanced_sample(codes, MOST_CELLS, LEAST_OF_A_LABEL)
    reference, codes = reference[kept].astype(np.float64), codes[kept]
    metric = _whitening(reference, codes)
    known = NearestNeighbors(n_neighbors=min(NEIGHBOURS, len(reference) - 1)).fit(
        reference @ metric
    )
    winners, confidence = (
        np.empty(len(query.embedding), dtype=np.intp),
        np.empty(len(query.embedding)),
    )
    for part in blocks(len(winners), max(codes.max() + 1, len(metric))):
        distances, nearest = known.kneighbors(query.embedding[part] @ metric)
        weights = ((distances[:, :1] + 1e-9) / (distances + 1e-9)) ** VOTE_POWER
        votes = np.zeros((len(nearest), codes.max() + 1))
        np.add.at(votes, (np.arange(len(nearest))[:, None], codes[nearest]), weights)
        winners[part], confidence[part] = (
            votes.argmax(axis=1),
            votes.max(axis=1) / votes.sum(axis=1),
        )
    return Transferred(
        winners, confidence, _with_unexplained(_novelty(known, query.shifted @ metric), query)
    )


def _whitening(points: Array, codes: Array) -> Array:
    """Directions along which the cells of one label differ count for less."""
    residuals = points - pd.DataFrame(points).groupby(codes).transform("mean").to_numpy()
    variances, axes = np.linalg.eigh(residuals.T @ residuals / len(points))
    return axes / np.sqrt(variances + SHRINKAGE * variances.mean() + 1e-12 * points.var())


def _novelty(known: NearestNeighbors, points: Array) -> Array:
    """A cell's distance from the reference, over the usual distance between cells there, averaged over its own kind."""
    distances, nearest = known.kneighbors(points)
    usual = known.kneighbors()[0].mean(axis=1)[nearest].mean(axis=1)
    if len(points) <= 2 * NEIGHBOURS:
        return distances.mean(axis=1) / (usual + 1e-9)
    to_peers, peers = _peers(points)
    ratios = distances.mean(axis=1) / (np.sqrt(usual * to_peers[:, 1:].mean(axis=1)) + 1e-9)
    return ratios[peers].mean(axis=1)


def _with_unexplained(novelty: Array, query: Placed) -> Array:
    """Raised where a cell's kind shares more residual than most do. The two kinds of evidence get the same spread."""
    if not query.unexplained.size:
        return novelty
    peers = _peers(np.hstack([query.scores, query.unexplained]))[1]
    shared = np.linalg.norm(sum(query.unexplained[column] for column in peers.T), axis=1)[
        peers
    ].mean(axis=1)
    ours, theirs = (
        found - np.median(found) for found in np.log(np.array([novelty, shared]) + 1e-9)
    )
    return novelty * np.exp(
        theirs * min(np.median(np.abs(ours)) / (np.median(np.abs(theirs)) + 1e-9), 1)
    )


def _peers(points: Array) -> tuple[Array, Array]:
    """The distances to the nearest of a query's own cells, the first of which is mostly itself, and their places."""
    sampled = np.arange(0, len(points), -(-len(points) // MOST_CELLS))
    distances, nearest = (
        NearestNeighbors(n_neighbors=NEIGHBOURS + 1).fit(points[sampled]).kneighbors(points)
    )
    return distances, sampled[nearest]
