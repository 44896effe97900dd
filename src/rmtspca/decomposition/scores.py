"""The scores of any cells in a fit, from memory or from disk."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy import sparse

from rmtspca.common.errors import warn
from rmtspca.common.progress import stage, working
from rmtspca.decomposition.biwhitening import biwhitened_scores
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, blocks, spread_over, stored_values, with_values
from rmtspca.linalg.row_blocks import BLOCK_VALUES
from rmtspca.linalg.threads import in_parallel

# With fewer multiplications, SciPy's product takes next to no time, and needs no kernel loaded.
WORTH_COMPILING = 10_000_000


@dataclass(frozen=True)
class Scorer(ABC):
    """The map from a cell's values in the fitted genes to its scores.

    Attributes
    ----------
    gene_scale
        The scales d of the biwhitening, one for each gene.
    mean
        The mean of the biwhitened cells.
    projection
        Genes × components: what a biwhitened, centred cell is multiplied by.
    noise_level
        The standard deviation that the noise had before it was scaled to 1.
    """

    gene_scale: Array
    mean: Array
    projection: Array
    noise_level: float

    def __call__(self, X: Chunks) -> Array:
        """Return the scores as cells × components, with a warning if some cells are empty."""
        return self.scores_and_empty_cells(X)[0]

    def scores_and_empty_cells(self, X: Chunks) -> tuple[Array, Array]:
        """Return the scores, and the mask of the cells that are zero in every fitted gene."""
        # From disk, the scores are all that fills memory.
        dtype = np.float64 if X.is_in_memory else np.float32
        with working():
            stage("scoring the cells")
            parts = X.each(_score_chunk_as, dtype, self)
        scores = np.empty((X.shape[0], self.projection.shape[1]), dtype)
        is_empty = np.empty(X.shape[0], dtype=bool)
        start = 0
        for chunk in X.chunks:
            rows = slice(start, start + chunk.n_cells)
            scores[rows], is_empty[rows] = parts.pop(0)  # each part is freed as it is copied
            start = rows.stop
        if is_empty.any():
            warn(
                f"{is_empty.sum()} cell(s) are zero in every fitted gene. "
                "They all land on one meaningless point."
            )
        return scores, is_empty

    def on(self, genes: Array) -> Self:
        """Return the scorer for cells with only the genes of this mask. The others add nothing."""
        return replace(
            self,
            gene_scale=self.gene_scale[genes],
            mean=self.mean[genes],
            projection=self.projection[genes],
        )

    def among(self, genes: Array) -> Self:
        """Return the scorer for cells with more genes, of which the mask marks the fitted ones.

        It gives the others a scale of 0, which is quicker than taking them out of the cells.
        """
        return replace(
            self,
            gene_scale=spread_over(genes, self.gene_scale),
            mean=spread_over(genes, self.mean),
            projection=spread_over(genes, self.projection),
        )

    @abstractmethod
    def score_chunk(self, X: Matrix) -> tuple[Array, Array]:
        """Return the scores of cells in memory, and the mask of the empty ones."""


@dataclass(frozen=True)
class NoiseScorer(Scorer):
    """The scorer of `spca`, which scales each cell to unit noise, as the biwhitening does."""

    def score_chunk(self, X: Matrix) -> tuple[Array, Array]:
        """Return (c·d·x − mean) · projection for each cell x of scale c, and the empty cells."""
        scores = biwhitened_scores(X, self.gene_scale, self.noise_level, self.mean, self.projection)
        is_empty = abs(X) @ self.gene_scale == 0  # in all genes that have a scale
        return scores, is_empty


@dataclass(frozen=True)
class RootScorer(Scorer):
    """The scorer of `embed`, which scales the roots of the counts to the mean cell's length."""

    power: float  # to which the counts are raised

    def score_chunk(self, X: Matrix) -> tuple[Array, Array]:
        """Return (z/l − mean) · projection for each cell x, and the mask of the empty cells.

        Here z = d·x^power, gene by gene, and l = z·mean / |mean|² is its length along the mean
        cell, relative to that cell's.
        """
        to_length = self.mean / (self.mean @ self.mean)
        # z − l·mean is z without its part along the mean. That part is taken from the projection
        # instead, so z stays sparse. One product then gives l, in its first column, and the scores.
        columns = np.column_stack([to_length, blind_to(self.mean, self.projection)])
        products = times(raised(self.power, X), self.gene_scale[:, None] * columns)
        lengths = products[:, 0]
        is_empty = lengths <= 0
        return products[:, 1:] / np.where(is_empty, 1, lengths)[:, None], is_empty


@dataclass(frozen=True)
class UnitLengthScorer(NoiseScorer):
    """The scorer of an older `embed`, which serves the fits that it stored (format 2)."""

    power: float  # to which the counts are raised

    def score_chunk(self, X: Matrix) -> tuple[Array, Array]:
        """Score the roots at unit noise, without the mean's direction, and scale to length 1."""
        of_roots = NoiseScorer(
            gene_scale=self.gene_scale,
            mean=self.mean,
            projection=blind_to(self.mean, self.projection),
            noise_level=self.noise_level,
        )
        scores, is_empty = of_roots.score_chunk(raised(self.power, X))
        if scores.shape[1] > 2:  # in fewer dimensions, a cell would keep little but its sign
            towards_sphere(scores, radius=0)
        return scores, is_empty


def scores_of(
    X: Matrix | Chunks, gene_scale: Array, noise_level: float, means: Array, projection: Array
) -> Array:
    """Return the scores that a `NoiseScorer` with these fields gives to the cells of X."""
    scorer = NoiseScorer(
        gene_scale=gene_scale, mean=means, projection=projection, noise_level=noise_level
    )
    return scorer(X if isinstance(X, Chunks) else Chunks.whole(X))


def raised(power: float, counts: Matrix) -> Matrix:
    """Return each count to this power, in single precision."""
    values = stored_values(counts)
    roots = np.empty(values.shape, np.float32)

    def fill(part: slice) -> None:
        roots[part] = values[part].astype(np.float32, copy=False) ** np.float32(power)

    width = 1 if sparse.issparse(counts) else counts.shape[1]  # sparse values are one flat array
    in_parallel(fill, blocks(len(values), width, BLOCK_VALUES))
    return with_values(counts, roots)


def rooted(counts: Chunks, power: float) -> Chunks:
    """Return chunks that raise the counts to this power as they are read."""
    return counts.then(partial(raised, power))


def blind_to(direction: Array, projection: Array) -> Array:
    """Return the columns of `projection` less their parts along `direction`."""
    return projection - np.outer(direction, direction @ projection) / (direction @ direction)


def towards_sphere(scores: Array, radius: float) -> Array:
    """Replace each row x by x / √(|x|² + radius²), in place, and return the array.

    This is the *soft sphere*. Cells far beyond the radius get about unit length, and those near the
    centre are all scaled alike, so they keep their relative distances.
    """
    lengths = np.sqrt(np.einsum("ij,ij->i", scores, scores) + radius**2)
    scores /= np.where(lengths > 0, lengths, 1)[:, None]
    return scores


def typical_length(scores: Array) -> float:
    """Return the root of the rows' median squared length."""
    return float(np.sqrt(np.median(np.einsum("ij,ij->i", scores, scores))))


def times(X: Matrix, columns: Array) -> Array:
    """Return X · columns in single precision."""
    if sparse.issparse(X) and X.nnz * columns.shape[1] > WORTH_COMPILING:
        from rmtspca.linalg.sparse_product import SparseRows

        return SparseRows(X.tocsr()) @ columns
    return X @ columns.astype(np.float32)


def _score_chunk_as(X: Matrix, dtype: type, scorer: Scorer) -> tuple[Array, Array]:
    """Return `scorer.score_chunk(X)`, with the scores in this precision."""
    scores, is_empty = scorer.score_chunk(X)
    return scores.astype(dtype, copy=False), is_empty
