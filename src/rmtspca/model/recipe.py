"""The recipe behind `embed`: roots of the counts on all genes, the Bayes solver, and cells at unit length.

docs/method.md gives the reason for each step, and what else was measured.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from rmtspca.common.errors import InputError, warn
from rmtspca.common.progress import stage
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, blocks, detected_in, stored_values, with_values
from rmtspca.model.biwhitening import MIN_CELLS, MIN_GENES
from rmtspca.model.droplets import cells_among
from rmtspca.model.estimator import RMTSparsePCA
from rmtspca.model.genes import highest, least_cells
from rmtspca.model.scores import scores_of
from rmtspca.solvers.bayes import BENCHMARKED_EXTRA

MIN_CELL_PERCENT, CELLS_PER_GENE = 0.7, (2, 30)  # a gene is seen in more than this share, within these bounds
SHALLOW_CELL = 20  # genes, or a twentieth of a small panel
MOST_GENES = 4000  # where the cells outnumber this too: the spectrum costs the cube of the shorter side
MOST_COMPONENTS = 100
SPREAD_POWER = 2 / 3
LEAST_ON_SPHERE = 3  # in fewer dimensions, unit length would leave a cell little but its sign
MOLECULE_SINGLES = 0.25  # of a cell's detected genes have one count, or more than that, where molecules are counted


@dataclass(frozen=True)
class RecipeFit:
    genes: Array  # masks of what was fitted
    cells: Array
    power: float
    model: RMTSparsePCA
    projection: Array  # fitted genes × components
    embedding: Array  # of every cell, fitted or not


def fit_recipe(counts: Chunks, n_components: int | None = None, seed: int = 0) -> RecipeFit:
    model = RMTSparsePCA(
        "bayes",
        n_components=MOST_COMPONENTS if n_components is None else n_components,
        extra_components=BENCHMARKED_EXTRA,
        random_state=seed,
    )
    model.check_parameters()
    stage("filtering cells and genes")
    cells, power = _cells_and_power(counts)
    genes = _genes(counts.cells(cells))
    X = rooted(counts.genes(genes), power)
    X = Chunks.whole(X.load()) if X.is_in_memory else X
    model.fit(X.cells(cells).load() if X.is_in_memory else X.cells(cells))

    projection = blind_to_depth(model.projection_.T, model.mean_)
    scores = scores_of(X, model.gene_scale_, model.noise_level_, model.mean_, projection)
    squares = sum(np.sum(scores[part][cells[part]] ** 2, axis=0) for part in blocks(*scores.shape))
    weights = np.maximum(squares / cells.sum(), 1e-12) ** ((SPREAD_POWER - 1) / 2)
    scores *= weights
    return RecipeFit(genes, cells, power, model, projection * weights, on_unit_sphere(scores))


def rooted(counts: Chunks, power: float) -> Chunks:
    return counts.then(partial(_raised, power))


def blind_to_depth(projection: Array, mean_cell: Array) -> Array:
    """Depth moves a biwhitened cell along the mean cell, so that direction is taken out."""
    return projection - np.outer(mean_cell, mean_cell @ projection) / (mean_cell @ mean_cell)


def on_unit_sphere(scores: Array) -> Array:
    """In place."""
    if scores.shape[1] >= LEAST_ON_SPHERE:
        lengths = np.sqrt(np.einsum("ij,ij->i", scores, scores))
        scores /= np.where(lengths > 0, lengths, 1)[:, None]
    return scores


def _raised(power: float, counts: Matrix) -> Matrix:
    return with_values(counts, stored_values(counts).astype(np.float32) ** np.float32(power))


def _cells_and_power(counts: Chunks) -> tuple[Array, float]:
    """The square root evens out Poisson noise. Amplified reads are more skewed, and need the cube root."""
    totals, detected, singles = map(np.concatenate, zip(*counts.each(_of_each_cell), strict=True))
    is_cell, notice = cells_among(totals, None)
    if notice:
        warn(f"{notice} The others are embedded, but not fitted. `drop_empty_droplets` removes them.")
    least = min(SHALLOW_CELL, counts.n_genes // 20)
    if (cells := is_cell & (detected > least)).sum() < MIN_CELLS:
        raise InputError(
            f"Too few cells: {cells.sum()} of {cells.size:,} have more than {least} genes, "
            f"and the method needs {MIN_CELLS}."
        )
    if shallow := np.sum(is_cell & ~cells):
        warn(f"{shallow:,} cell(s) with {least} genes or fewer are embedded, but take no part in the fit.")
    return cells, 1 / 2 if np.median(singles[cells] / detected[cells]) > MOLECULE_SINGLES else 1 / 3


def _of_each_cell(counts: Matrix) -> tuple[Array, Array, Array]:
    """Its total, its genes, and those of them at its smallest value, which is one count however it was scaled."""
    X = _without_zeros(counts)
    detected, smallest = np.diff(X.indptr), np.zeros(X.shape[0])
    smallest[detected > 0] = np.minimum.reduceat(X.data, X.indptr[:-1][detected > 0])
    ones = np.ones(X.shape[1])
    return X @ ones, detected, with_values(X, (X.data < 1.001 * np.repeat(smallest, detected)).astype(float)) @ ones


def _genes(counts: Chunks) -> Array:
    n_cells = counts.shape[0]
    seen, totals, entropies = counts.total(_of_each_gene)
    genes = seen > np.clip(least_cells(n_cells, MIN_CELL_PERCENT), *CELLS_PER_GENE)
    if genes.sum() < MIN_GENES:
        raise InputError(f"Too few genes: only {genes.sum()} are seen in enough of the {n_cells:,} cells.")
    if min(n_cells, genes.sum()) > MOST_GENES:
        # Half the Poisson deviance from a gene that takes the same share of every cell (Townes et al. 2019).
        deviances = entropies[genes] - totals[genes] * np.log(totals[genes] / totals.sum())
        genes[genes.copy()] = np.isin(np.arange(deviances.size), highest(deviances, MOST_GENES))
    return genes


def _of_each_gene(counts: Matrix) -> tuple[Array, Array, Array]:
    X, ones = _without_zeros(counts), np.ones(counts.shape[0])
    shares = X.data / np.repeat(X @ np.ones(X.shape[1]), np.diff(X.indptr))
    return detected_in(X).astype(np.int64), X.T @ ones, with_values(X, X.data * np.log(shares)).T @ ones


def _without_zeros(counts: Matrix) -> Matrix:
    X = sparse.csr_matrix(counts)
    if X.data.size and X.data.min() < 0:
        raise InputError("The matrix has negative values, so these are not counts.")
    if not X.data.all():
        X = X.copy()
        X.eliminate_zeros()
    return X
