"""The memory that a fit takes."""

from scipy import sparse

from rmtspca.common.memory import require_memory
from rmtspca.linalg.matrices import Matrix, stored_values


def fit_bytes(X: Matrix) -> float:
    """Peak memory of a fit beyond its input: working copies of the values, and the smaller Gram matrix."""
    per_value = 28 if sparse.issparse(X) else 20
    side = min(X.shape)
    return (
        per_value * stored_values(X).size
        + 12.0 * side**2
        + min(2e8, 24.0 * X.shape[0] * X.shape[1])
    )


def require_fit_memory(X: Matrix) -> None:
    way_out = "Select fewer genes (2,000 variable genes is usual) or fewer cells"
    way_out += "." if sparse.issparse(X) else ", or pass a sparse matrix."
    require_memory(fit_bytes(X), f"Fitting {X.shape[0]:,} cells × {X.shape[1]:,} genes", way_out)
