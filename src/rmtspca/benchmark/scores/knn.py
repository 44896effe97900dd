"""The out-of-bag error of bagged k-nearest-neighbour classifiers, as scikit-learn defines it.

Neighbours are searched once. A bootstrap only says how often each of them counts.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from rmtspca.linalg.matrices import Array
from rmtspca.linalg.neighbours import nearest_neighbours

WEIGHTINGS = ("uniform", "distance", "umap")


def draw_bootstraps(n_cells: int, count: int, seed: int) -> Array:
    return np.random.default_rng(seed).integers(n_cells, size=(count, n_cells))


def out_of_bag_errors(
    embedding: Array, labels: Array, bootstraps: Array, neighbours: Sequence[int] = (10, 25, 45)
) -> dict[tuple[str, int], float]:
    """The error for each weighting and number of neighbours. A cell drawn twice is a neighbour twice."""
    classes, labels = np.unique(labels, return_inverse=True)
    search = _BootstrapNeighbours(embedding, max(neighbours))
    votes = {
        (weighting, k): np.zeros((labels.size, classes.size))
        for weighting in WEIGHTINGS
        for k in neighbours
    }
    for drawn in bootstraps:
        left_out, nearest, distances = search.of_left_out(np.bincount(drawn, minlength=labels.size))
        slots = labels[nearest] + classes.size * np.arange(left_out.size)[:, None]
        for k in neighbours:
            near, first_slots = np.ascontiguousarray(distances[:, :k]), slots[:, :k].ravel()
            for weighting, weights in (
                ("uniform", None),
                ("distance", _inverse(near)),
                ("umap", umap_weights(near)),
            ):
                flat = None if weights is None else weights.ravel()
                shares = np.bincount(first_slots, flat, left_out.size * classes.size).reshape(
                    -1, classes.size
                )
                votes[weighting, k][left_out] += shares / shares.sum(axis=1, keepdims=True)
    # Dividing first breaks ties in the last bit as scikit-learn does.
    totals = {
        key: np.maximum(summed.sum(axis=1, keepdims=True), 1e-300) for key, summed in votes.items()
    }
    return {
        key: float(np.mean((summed / totals[key]).argmax(axis=1) != labels))
        for key, summed in votes.items()
    }


def left_out_votes(embedding: Array, types: Array, count: int) -> Array:
    """The type that each cell's nearest others vote for, each with the weight 1/distance."""
    nearest, distances = nearest_neighbours(embedding, count)
    votes = np.zeros((types.size, types.max() + 1))
    np.add.at(votes, (np.arange(types.size)[:, None], types[nearest]), _inverse(distances))
    return votes.argmax(axis=1)


class _BootstrapNeighbours:
    def __init__(self, embedding: Array, count: int) -> None:
        self._points, self._count, self._tree = embedding, count, KDTree(embedding, leafsize=32)
        # A cell is drawn once on average, so this many nearly always hold `count` draws.
        self._search(round(count + 6.5 * count**0.5 + 5))

    def _search(self, depth: int) -> None:
        self._distances, self._nearest = self._tree.query(
            self._points, np.arange(min(depth, len(self._points))) + 1
        )

    def of_left_out(self, times_drawn: Array) -> tuple[Array, Array, Array]:
        """The cells that a bootstrap missed, with their nearest draws and the distances to them."""
        left_out = np.flatnonzero(times_drawn == 0)
        while True:
            nearest = self._nearest[left_out]
            reached = np.minimum(np.cumsum(times_drawn[nearest], axis=1), self._count)
            if np.all(reached[:, -1] == self._count):
                break
            if nearest.shape[1] == times_drawn.size:
                raise ValueError(f"{self._count} neighbours need at least that many cells.")
            self._search(2 * nearest.shape[1])
        flat = np.repeat(np.arange(nearest.size), np.diff(reached, axis=1, prepend=0).ravel())
        positions = flat.reshape(left_out.size, self._count)
        return left_out, nearest.ravel()[positions], self._distances[left_out].ravel()[positions]


def _inverse(distances: Array) -> Array:
    """1/d. Where a neighbour coincides with the cell, only such neighbours vote."""
    coincides = distances[:, :1] == 0
    return np.where(coincides, distances == 0, 1 / np.where(coincides, 1, distances))


def umap_weights(distances: Array, total: float | None = None) -> Array:
    """exp(−max(d − ρ, 0)/σ) along sorted rows, with ρ the least positive distance and a sum of log₂ k or `total`."""
    rho = np.take_along_axis(distances, (distances > 0).argmax(axis=1)[:, None], axis=1)
    gaps = np.maximum(distances - rho, 0)
    at_one = gaps == 0
    ones = at_one.sum(axis=1)
    remainder = (total or np.log2(distances.shape[1])) - ones
    # With too many weights at 1 no σ gives that sum, and σ → 0 comes closest.
    solvable = (remainder > 0) & (ones < distances.shape[1])
    gaps, falling, remainder = gaps[solvable], ~at_one[solvable], remainder[solvable]
    rate, terms = np.zeros(len(gaps)), falling.astype(np.float64)
    # Newton's method on the logarithm of the sum, which is convex in 1/σ, approaches the root from below.
    active, active_gaps, active_terms = np.arange(len(gaps)), gaps, terms
    for _ in range(100):
        sums = np.einsum("ij->i", active_terms)
        excess = np.log(sums / remainder[active])
        rate[active] += excess * sums / np.einsum("ij,ij->i", active_terms, active_gaps)
        if not (unfinished := excess > 1e-5).any():  # the step just taken squares that error
            break
        active = active[unfinished]
        active_gaps = gaps[active]
        active_terms = np.exp(-rate[active, None] * active_gaps) * falling[active]
    weights = at_one.astype(np.float64)
    weights[solvable] = np.exp(-rate[:, None] * gaps)
    return weights
