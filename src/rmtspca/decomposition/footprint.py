"""The memory that a fit takes, beyond its input."""

from scipy import sparse

from rmtspca.common.memory import require_memory
from rmtspca.linalg.matrices import Matrix, stored_values

# Working copies of each stored value. Those of a sparse matrix have indices too.
BYTES_PER_DENSE_VALUE = 20
BYTES_PER_SPARSE_VALUE = 28
# The smaller Gram matrix, and its copies, in single precision.
BYTES_PER_GRAM_ENTRY = 12
# The dense blocks from which the Gram matrix is summed. They never exceed a fixed size.
BYTES_PER_BLOCK_ENTRY = 24
MOST_BLOCK_BYTES = 2e8


def fit_bytes(X: Matrix) -> float:
    """Return an estimate of the peak memory of a fit to X, in bytes. Its factors are empirical."""
    n_cells, n_genes = X.shape
    per_value = BYTES_PER_SPARSE_VALUE if sparse.issparse(X) else BYTES_PER_DENSE_VALUE
    of_values = per_value * stored_values(X).size
    of_gram = BYTES_PER_GRAM_ENTRY * min(n_cells, n_genes) ** 2
    of_blocks = min(BYTES_PER_BLOCK_ENTRY * n_cells * n_genes, MOST_BLOCK_BYTES)
    return float(of_values + of_gram + of_blocks)


def require_fit_memory(X: Matrix) -> None:
    """Raise a `MemoryLimitError` if a fit to X would need more memory than there is."""
    way_out = "Select fewer genes (2,000 variable genes is usual) or fewer cells"
    way_out += "." if sparse.issparse(X) else ", or pass a sparse matrix."
    require_memory(fit_bytes(X), f"Fitting {X.shape[0]:,} cells × {X.shape[1]:,} genes", way_out)
