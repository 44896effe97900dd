"""The scores of any cells in a fit, from memory or from disk."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from scipy import sparse

from rmtspca.common.errors import warn
from rmtspca.common.progress import stage, working
from rmtspca.decomposition.biwhitening import biwhitened_scores
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, stored_values, with_values

LEAST_ON_SPHERE = 3  # in fewer dimensions, unit length would leave a cell little but its sign
WORTH_COMPILING = 1_000_000  # stored values


@dataclass(frozen=True)
class Scorer:
    """From the values of the fitted genes to scores."""

    gene_scale: Array
    mean: Array  # of the biwhitened cells
    projection: Array  # genes × components
    noise_level: float
    power: float | None = None  # to which `embed` raises counts
    per_depth: bool = (
        False  # a cell is scaled to the length of the mean cell, and not to unit noise
    )

    def on(self, genes: Array) -> Self:
        """For cells that have only these genes. The others are taken to be at the mean."""
        return replace(
            self,
            gene_scale=self.gene_scale[genes],
            mean=self.mean[genes],
            projection=self.projection[genes],
        )

    def __call__(self, X: Chunks) -> Array:
        if self.power is None:
            return scores_of(X, self.gene_scale, self.noise_level, self.mean, self.projection)
        if self.per_depth:
            return _gathered(
                rooted(X, self.power),
                _scores_per_depth,
                self.gene_scale,
                self.mean,
                self.projection,
            )
        projection = blind_to(self.mean, self.projection)
        return scores_of(
            rooted(X, self.power), self.gene_scale, self.noise_level, self.mean, projection
        )


def scores_of(
    X: Matrix | Chunks, gene_scale: Array, noise_level: float, means: Array, projection: Array
) -> Array:
    chunks = X if isinstance(X, Chunks) else Chunks.whole(X)
    return _gathered(chunks, _scores, gene_scale, noise_level, means, projection)


def rooted(counts: Chunks, power: float) -> Chunks:
    return counts.then(partial(raised, power))


def raised(power: float, counts: Matrix) -> Matrix:
    return with_values(
        counts, stored_values(counts).astype(np.float32, copy=False) ** np.float32(power)
    )


def blind_to(direction: Array, projection: Array) -> Array:
    return projection - np.outer(direction, direction @ projection) / (direction @ direction)


def towards_sphere(scores: Array, radius: float) -> Array:
    """x / √(|x|² + radius²), in place. Far cells get unit length, and those near the centre keep their distances."""
    if radius or scores.shape[1] >= LEAST_ON_SPHERE:
        lengths = np.sqrt(np.einsum("ij,ij->i", scores, scores) + radius**2)
        scores /= np.where(lengths > 0, lengths, 1)[:, None]
    return scores


def times(X: Matrix, columns: Array) -> Array:
    """X · columns in single precision, by the quickest route."""
    if sparse.issparse(X) and X.nnz > WORTH_COMPILING:
        from rmtspca.linalg.sparse_product import SparseRows  # Numba is slow to import

        return SparseRows(X) @ columns
    return X @ columns.astype(np.float32)


def _gathered(X: Chunks, work: Callable[..., tuple[Array, int]], *arguments: Any) -> Array:
    dtype = (
        np.float64 if X.is_in_memory else np.float32
    )  # from disk, the scores are all that fills memory
    with working():
        stage("scoring the cells")
        parts = X.each(work, *arguments, dtype)
    if empty := sum(count for _, count in parts):
        warn(
            f"{empty} cell(s) are zero in every fitted gene. They all land on one meaningless point."
        )
    scores, start = np.empty((X.shape[0], arguments[-1].shape[1]), dtype), 0
    while parts:  # each part is freed as it is copied
        part = parts.pop(0)[0]
        scores[start : (start := start + len(part))] = part
    return scores


def _scores(
    X: Matrix, gene_scale: Array, noise_level: float, means: Array, projection: Array, dtype: type
) -> tuple[Array, int]:
    scores = biwhitened_scores(X, gene_scale, noise_level, means, projection)
    return scores.astype(dtype, copy=False), int(np.sum(abs(X) @ gene_scale == 0))


def _scores_per_depth(
    X: Matrix, gene_scale: Array, mean: Array, projection: Array, dtype: type
) -> tuple[Array, int]:
    products = times(
        X, gene_scale[:, None] * np.column_stack([mean / (mean @ mean), blind_to(mean, projection)])
    )
    lengths = products[:, :1]
    return (products[:, 1:] / np.where(lengths > 0, lengths, 1)).astype(dtype), int(
        np.sum(lengths <= 0)
    )
