"""Taking the matrix out of an AnnData, whether it is in memory or not."""

import anndata

from rmtspca.common.errors import InputError, unknown_name
from rmtspca.io.lazy import as_chunks
from rmtspca.io.values import kind_of_values
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, as_matrix

COUNT_LIKE = ("counts", "fractional", "normalised")


def require_anndata(adata: object, function: str, copy: bool) -> None:
    if not isinstance(adata, anndata.AnnData):
        remedy = "use RMTSparsePCA" if function == "spca" else "pass anndata.AnnData(matrix)"
        raise InputError(f"{function} takes an AnnData, not {type(adata).__name__}. For a matrix, {remedy}.")
    if copy and adata.isbacked:
        raise InputError("A backed AnnData cannot be copied in memory. Leave out `copy`: the file is not changed.")


def values_of(adata: anndata.AnnData, layer: str | None, genes: Array) -> Matrix | Chunks:
    """`genes` is a mask, or positions."""
    if layer is not None and layer not in adata.layers:
        raise InputError(unknown_name("layer", layer, filter(None, adata.layers)))  # None stands for X
    stored = adata.X if layer is None else adata.layers[layer]
    if stored is None:
        raise InputError("adata.X is empty. Set `layer`.")
    if chunks := as_chunks(stored):
        return chunks.genes(genes)
    return as_matrix(stored if genes.dtype == bool and genes.all() else stored[:, genes])


def kind_of(X: Matrix | Chunks) -> str:
    """What the values are, judged on disk from the first chunk."""
    return kind_of_values(next(iter(X)) if isinstance(X, Chunks) else X)
