"""A fit beside scanpy's recipe. Half of the counts make both, and the other half judge them."""

import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from rmtspca.check.benefit import Lead
from rmtspca.check.halves import half_of, neighbour_agreement
from rmtspca.check.scanpy_recipe import scanpy_embedding
from rmtspca.common.errors import RMTWarning, warn
from rmtspca.common.progress import stage, working
from rmtspca.decomposition.sampling import sampled_cells
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, scaled

if TYPE_CHECKING:
    from rmtspca.solvers.estimator import RMTSparsePCA

# Values are log1p of the scaled counts if no more than the share MOST_STRAY of them are further
# than LOG_TOLERANCE from that.
LOG_TOLERANCE = 0.01
MOST_STRAY = 0.02


def against_scanpy(
    counts: Matrix, embedding_of: Callable[[Matrix], Array], seed: int
) -> Lead | None:
    """Compare the neighbour agreement of `embedding_of` half the counts with that of scanpy's.

    `embedding_of` takes counts and returns cells × components. `seed` seeds the halving, and
    scanpy's PCA. The result is None if the counts are not whole numbers, if scanpy is missing, or
    if the half shows no outlier.
    """
    counts = sparse.csr_matrix(counts)
    if np.any(counts.data % 1):
        return None
    if not find_spec("scanpy"):
        warn("The check left out its comparison with scanpy's recipe, as scanpy is not installed.")
        return None

    stage("checking against scanpy")
    half = half_of(counts, seed)
    with warnings.catch_warnings(), working():
        warnings.simplefilter("ignore", RMTWarning)  # halving leaves rare genes empty
        warnings.filterwarnings("ignore", "Some cells have zero counts")
        ours = embedding_of(half)
        theirs = scanpy_embedding(half[:, half.getnnz(axis=0) > 0], seed=seed)
    if ours.shape[1] == 0:
        warn(
            "Half of the counts show no outlier, "
            "so the check left out its comparison with scanpy's recipe."
        )
        return None
    held_out = counts - half
    return Lead.of_cells(neighbour_agreement(ours, held_out), neighbour_agreement(theirs, held_out))


def model_against_scanpy(
    model: "RMTSparsePCA", X: Chunks, counts: Chunks, genes: Array | None, seed: int
) -> Lead | None:
    """Run `against_scanpy` for a model that is meant for the values X, which came from `counts`.

    `genes` marks the genes of `counts` that X holds. The half gets those genes too, and is
    normalised as X was. If that cannot be read off X, the result is None.
    """
    from sklearn.base import clone

    is_sampled = sampled_cells(X.shape[0])
    values = sparse.csr_matrix(X.cells(is_sampled).load())
    all_counts = sparse.csr_matrix(counts.cells(is_sampled).load())
    fitted_genes = slice(None) if genes is None else genes
    normalise_half = _normalisation_of_half(all_counts[:, fitted_genes], values)
    if normalise_half is None:
        warn(
            "The check left out its comparison with scanpy's recipe: "
            "the values are not log1p of the scaled counts."
        )
        return None

    def embedding_of(half: Matrix) -> Array:
        return clone(model).fit_transform(normalise_half(half[:, fitted_genes]))

    return against_scanpy(all_counts, embedding_of, seed)


def _normalisation_of_half(counts: Matrix, values: Matrix) -> Callable[[Matrix], Matrix] | None:
    """Return the function that treats half of the `counts` as all were treated to give `values`.

    The values may be the counts themselves, or log1p of them after a factor for each cell. For any
    others the result is None.
    """
    if (values != counts).nnz == 0:
        return lambda half: half
    ones = np.ones(values.shape[1])
    with np.errstate(over="ignore", invalid="ignore"):  # values that are no logarithms overflow
        # If values = log(1 + factor · counts), the factor is the ratio of the two totals.
        cell_factors = (values.expm1() @ ones) / np.maximum(counts @ ones, 1)
        errors = abs(scaled(counts, cell_factors, ones).log1p() - values).data
    is_explained = errors < LOG_TOLERANCE
    if np.sum(~is_explained) > MOST_STRAY * values.nnz:
        return None
    # A half has about half of each cell's total, so it needs twice the factor.
    return lambda half: scaled(half, 2 * cell_factors, ones).log1p()
