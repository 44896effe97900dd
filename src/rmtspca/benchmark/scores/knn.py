"""The out-of-bag error of bagged k-nearest-neighbour classifiers, as scikit-learn defines it.

scikit-learn searches for neighbours again in each bootstrap and for each classifier. Here they
are searched once, and a bootstrap only says how often each of them counts.

An `embedding` is cells × components. Neighbours' types, distances and weights are cells ×
neighbours, nearest first.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rmtspca.linalg.matrices import Array
from rmtspca.linalg.neighbours import nearest_neighbours

WEIGHTINGS = ("uniform", "distance", "umap")
PAPER_NEIGHBOURS = (10, 25, 45)  # of the paper's classifiers
MOST_NEWTON_STEPS = 100  # fewer than ten are usual
NEWTON_TOLERANCE = 1e-5  # on the logarithm of a sum of weights; one more step squares this error
MARGIN_DEVIATIONS = 6.5  # with the next, so that a second and deeper search is rare
MARGIN_CELLS = 5


def draw_bootstraps(n_cells: int, count: int, seed: int) -> Array:
    """Return `count` rows, each with `n_cells` cell numbers that are drawn with replacement."""
    return np.random.default_rng(seed).integers(n_cells, size=(count, n_cells))


def out_of_bag_errors(
    embedding: Array, labels: Array, bootstraps: Array, neighbours: Sequence[int] = PAPER_NEIGHBOURS
) -> dict[tuple[str, int], float]:
    """Return the out-of-bag error for each weighting and number of neighbours.

    Each bootstrap gives class probabilities to the cells that it left out, and a cell gets the
    class with the highest mean. A cell that was drawn twice is a neighbour twice. `bootstraps` is
    as `draw_bootstraps` returns it.
    """
    classes, types = np.unique(labels, return_inverse=True)
    search = _BootstrapNeighbours(embedding, max(neighbours))
    summed_probabilities = {
        classifier: np.zeros((types.size, classes.size))
        for classifier in product(WEIGHTINGS, neighbours)
    }
    for drawn_cells in bootstraps:
        times_drawn = np.bincount(drawn_cells, minlength=types.size)
        left_out = search.of_left_out(times_drawn)
        for k in neighbours:
            neighbour_types = types[left_out.nearest[:, :k]]
            distances = np.ascontiguousarray(left_out.distances[:, :k])
            for weighting in WEIGHTINGS:
                votes = _votes(neighbour_types, _weights(weighting, distances), classes.size)
                summed_probabilities[weighting, k][left_out.cells] += _row_shares(votes)
    # Taking shares once more breaks ties in the last bit as scikit-learn does.
    return {
        classifier: float(np.mean(_row_shares(summed).argmax(axis=1) != types))
        for classifier, summed in summed_probabilities.items()
    }


def left_out_votes(embedding: Array, types: Array, count: int) -> Array:
    """Return the type that each cell's `count` nearest others vote for, weighted by 1/distance.

    `types` numbers the cells' types from 0.
    """
    nearest, distances = nearest_neighbours(embedding, count)
    votes = _votes(types[nearest], _inverse_distances(distances), int(types.max()) + 1)
    return votes.argmax(axis=1)


def _votes(neighbour_types: Array, weights: Array, n_types: int) -> Array:
    """Sum the weights of each cell's neighbours by their type, into cells × types."""
    n_cells = len(neighbour_types)
    # The place of (cell, type) in the flattened result, so that one `bincount` sums all cells.
    flat_positions = n_types * np.arange(n_cells)[:, None] + neighbour_types
    votes = np.bincount(flat_positions.ravel(), weights.ravel(), minlength=n_cells * n_types)
    return votes.reshape(n_cells, n_types)


def _row_shares(votes: Array) -> Array:
    """Divide each row by its sum. A row of zeros stays as it is."""
    totals = votes.sum(axis=1, keepdims=True)
    return votes / np.where(totals > 0, totals, 1)


class _LeftOut(NamedTuple):
    """The cells that one bootstrap missed, and their nearest draws."""

    cells: Array
    nearest: Array  # cells × neighbours, nearest first
    distances: Array  # of the same shape


class _BootstrapNeighbours:
    """Each cell's nearest cells, from which any bootstrap's `count` nearest draws can be read."""

    def __init__(self, embedding: Array, count: int) -> None:
        self._embedding = embedding
        self._count = count
        self._tree = KDTree(embedding, leafsize=32)
        # A cell is drawn once on average, with a variance of 1. So `count` cells and a margin
        # of some standard deviations nearly always hold `count` draws.
        self._search(round(count + MARGIN_DEVIATIONS * count**0.5 + MARGIN_CELLS))

    def _search(self, depth: int) -> None:
        """Store each cell's `depth` nearest cells, with itself among them."""
        places = 1 + np.arange(min(depth, len(self._embedding)))  # SciPy's nearest is number 1
        self._distances, self._nearest = self._tree.query(self._embedding, places)

    def of_left_out(self, times_drawn: Array) -> _LeftOut:
        """Return the nearest draws of the cells that a bootstrap never drew.

        `times_drawn` has a count for each cell. If the stored neighbours of some cell hold too few
        draws, the search is repeated at twice the depth.
        """
        cells = np.flatnonzero(times_drawn == 0)
        candidates = self._nearest[cells]
        draws_so_far = np.minimum(np.cumsum(times_drawn[candidates], axis=1), self._count)
        if np.any(draws_so_far[:, -1] < self._count):
            depth = candidates.shape[1]
            if depth == times_drawn.size:
                raise ValueError(f"{self._count} neighbours need at least that many cells.")
            self._search(2 * depth)
            return self.of_left_out(times_drawn)
        # Each candidate is repeated as often as it was drawn, until a row has `count` of them.
        times_counted = np.diff(draws_so_far, axis=1, prepend=0)
        repeated = np.repeat(np.arange(candidates.size), times_counted.ravel())
        flat_positions = repeated.reshape(cells.size, self._count)
        return _LeftOut(
            cells=cells,
            nearest=candidates.ravel()[flat_positions],
            distances=self._distances[cells].ravel()[flat_positions],
        )


def _weights(weighting: str, distances: Array) -> Array:
    """Return the weight of each neighbour under one of `WEIGHTINGS`."""
    if weighting == "distance":
        return _inverse_distances(distances)
    if weighting == "umap":
        return umap_weights(distances)
    return np.ones_like(distances)


def _inverse_distances(distances: Array) -> Array:
    """Return 1/distance. Where a neighbour coincides with the cell, only such neighbours vote."""
    has_twin = distances[:, :1] == 0
    twins_alone = np.where(distances == 0, 1.0, 0.0)
    inverses = 1 / np.where(has_twin, 1, distances)
    return np.where(has_twin, twins_alone, inverses)


def umap_weights(distances: Array) -> Array:
    """Return UMAP's weights for rows of k sorted distances (McInnes et al. 2018).

    A weight is exp(−max(d − ρ, 0) / σ), where ρ is the row's least positive distance, and σ makes
    the row's weights sum to log₂ k.
    """
    n_neighbours = distances.shape[1]
    first_positive = (distances > 0).argmax(axis=1, keepdims=True)
    least_positive = np.take_along_axis(distances, first_positive, axis=1)
    gaps = np.maximum(distances - least_positive, 0)
    has_full_weight = gaps == 0
    n_full = has_full_weight.sum(axis=1)
    sums_left = np.log2(n_neighbours) - n_full  # for the weights below 1
    # With too many weights at 1, no σ gives that sum. The limit σ → 0 then comes closest.
    weights = np.where(has_full_weight, 1.0, 0.0)
    is_solvable = (sums_left > 0) & (n_full < n_neighbours)
    rates = _decay_rates(gaps[is_solvable], sums_left[is_solvable])
    weights[is_solvable] = np.exp(-rates[:, None] * gaps[is_solvable])
    return weights


def _decay_rates(gaps: Array, wanted_sums: Array) -> Array:
    """Solve Σ exp(−rate · gap) = wanted sum, over the positive gaps of each row.

    The logarithm of that sum is convex in the rate, so Newton's method rises from zero to the
    root. SciPy's Newton for arrays cannot drop the rows that are done. Here the others are *open*.
    """
    is_positive = gaps > 0
    rates = np.zeros(len(gaps))
    open_rows = np.arange(len(gaps))
    open_gaps = gaps
    terms = np.where(is_positive, 1.0, 0.0)  # of the sum, at a rate of zero
    for _ in range(MOST_NEWTON_STEPS):
        sums = np.einsum("ij->i", terms)
        log_excess = np.log(sums / wanted_sums[open_rows])
        mean_gaps = np.einsum("ij,ij->i", terms, open_gaps) / sums  # minus the logarithm's slope
        rates[open_rows] += log_excess / mean_gaps
        open_rows = open_rows[log_excess > NEWTON_TOLERANCE]
        if not open_rows.size:
            break
        open_gaps = gaps[open_rows]
        terms = np.where(is_positive[open_rows], np.exp(-rates[open_rows, None] * open_gaps), 0)
    return rates
