"""A fit beside scanpy's recipe. Both are made from half of the counts, and the other half judges them."""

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

MOST_STRAY = 0.02  # the share of values that the counts may fail to explain


def against_scanpy(
    counts: Matrix, embedding_of: Callable[[Matrix], Array], seed: int
) -> Lead | None:
    """None where the counts cannot be split, or there is nothing to compare."""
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
        ours, theirs = (
            embedding_of(half),
            scanpy_embedding(half[:, half.getnnz(axis=0) > 0], seed=seed),
        )
    if ours.shape[1] == 0:
        warn(
            "Half of the counts show no outlier, so the check left out its comparison with scanpy's recipe."
        )
        return None
    return Lead.of_cells(
        *(neighbour_agreement(embedding, counts - half) for embedding in (ours, theirs))
    )


def fit_against_scanpy(
    X: Chunks, counts: Chunks, genes: Array | None, model: "RMTSparsePCA", seed: int
) -> Lead | None:
    """The half is normalised as X was, which is read off X itself. It keeps the genes of X."""
    from sklearn.base import clone

    sampled, fitted = sampled_cells(X.shape[0]), slice(None) if genes is None else genes
    values, whole = (sparse.csr_matrix(matrix.cells(sampled).load()) for matrix in (X, counts))
    if (values != whole[:, fitted]).nnz == 0:
        return against_scanpy(whole, lambda half: clone(model).fit_transform(half[:, fitted]), seed)
    ones = np.ones(values.shape[1])
    with np.errstate(over="ignore", invalid="ignore"):
        factors = values.expm1() @ ones / np.maximum(whole[:, fitted] @ ones, 1)
        stray = abs(scaled(whole[:, fitted], factors, ones).log1p() - values).data
    if np.sum(~(stray < 0.01)) > MOST_STRAY * values.nnz:
        warn(
            "The check left out its comparison with scanpy's recipe: the values are not log1p of the scaled counts."
        )
        return None

    def embedding_of(half: Matrix) -> Array:
        return clone(model).fit_transform(scaled(half[:, fitted], 2 * factors, ones).log1p())

    return against_scanpy(whole, embedding_of, seed)
