"""Orthonormal bases of loadings L (genes × components), and distances between their spans.

These work on the small matrix LᵀL, called the overlaps. SciPy's `polar` and `qr` factor L itself,
which is too slow for every step of a solver, and fill an empty column with a made-up direction.
"""

from contextlib import suppress

import numpy as np

from rmtspca.linalg.matrices import Array

# Beyond this many columns, a few small products are quicker than an eigendecomposition.
MANY_COLUMNS = 20
# A direction counts as empty if its squared length is under this many rounding errors.
ROUNDING_ERRORS = 50

# The Newton–Schulz iteration is tried only on overlaps near a multiple of the identity: with no
# diagonal entry under the first multiple of the typical one, and no column whose absolute values
# add up to over the second. These limits and the cap on its steps are empirical.
NEWTON_SCHULZ_LEAST_DIAGONAL = 1 / 20
NEWTON_SCHULZ_LARGEST_SUM = 6
NEWTON_SCHULZ_STEPS = 8


def lowdin(loadings: Array) -> Array:
    """Return the nearest orthonormal matrix, L (LᵀL)^(−½). An all-zero column stays zero."""
    overlaps = loadings.T @ loadings
    inverse_root = None
    if len(overlaps) > MANY_COLUMNS:
        inverse_root = _inverse_root_by_newton_schulz(overlaps)
    if inverse_root is None:
        inverse_root = _inverse_root_by_eigenvectors(overlaps)
    return loadings @ inverse_root


def _inverse_root_by_eigenvectors(overlaps: Array) -> Array:
    """Return overlaps^(−½) along the directions that are not empty, and zero along the others."""
    values, vectors = np.linalg.eigh(overlaps.astype(np.float64))
    kept = values > ROUNDING_ERRORS * np.finfo(overlaps.dtype).eps * values[-1]
    inverse_root = (vectors[:, kept] / np.sqrt(values[kept])) @ vectors[:, kept].T
    inverse_root[:, np.diag(overlaps) == 0] = 0  # so that rounding leaves an empty column empty
    return inverse_root.astype(overlaps.dtype)


def _inverse_root_by_newton_schulz(overlaps: Array) -> Array | None:
    """Return overlaps^(−½) from products alone, or None if the iteration does not converge.

    Y starts from the scaled overlaps and tends to their root. R starts from I and tends to the
    inverse root. Each step multiplies both by I + E/2 + 3E²/8, which begins the series of
    (I − E)^(−½) for the error E = I − RY. That leaves an error of about E³.
    """
    diagonal = np.diag(overlaps)
    typical = (diagonal.max() + diagonal.min()) / 2
    has_no_short_column = diagonal.min() > NEWTON_SCHULZ_LEAST_DIAGONAL * typical
    largest_sum = np.abs(overlaps).sum(axis=0).max()
    if not has_no_short_column or largest_sum > NEWTON_SCHULZ_LARGEST_SUM * typical:
        return None

    identity = np.eye(len(overlaps), dtype=overlaps.dtype)
    root = overlaps / typical
    inverse_root = identity
    for _ in range(NEWTON_SCHULZ_STEPS):
        error = identity - inverse_root @ root
        squared_error = float(np.vdot(error, error))
        is_converging = squared_error < len(overlaps)  # the mean squared eigenvalue of E is under 1
        if not is_converging:
            return None
        correction = identity + error / 2 + 3 / 8 * (error @ error)
        inverse_root = correction @ inverse_root
        error_left = squared_error**1.5  # ‖E‖³
        if error_left < np.finfo(overlaps.dtype).eps:
            return inverse_root / np.sqrt(typical)
        root = root @ correction
    return None


def gram_schmidt(loadings: Array) -> Array:
    """Orthonormalise the columns in order. A column that adds no direction becomes zero.

    The result is the Q of L = QR, where R has a positive diagonal. R is found as the Cholesky
    factor of LᵀL.
    """
    overlaps = (loadings.T @ loadings).astype(np.float64)
    least_squared_lengths = ROUNDING_ERRORS * np.finfo(loadings.dtype).eps * np.diag(overlaps)
    with suppress(np.linalg.LinAlgError):  # raised if a column is empty or dependent
        factor = np.linalg.cholesky(overlaps)
        if np.all(np.diag(factor) ** 2 > least_squared_lengths):
            return loadings @ np.linalg.inv(factor).T.astype(loadings.dtype)
    weights = _gram_schmidt_weights(overlaps, least_squared_lengths)
    return loadings @ weights.astype(loadings.dtype)


def _gram_schmidt_weights(overlaps: Array, least_squared_lengths: Array) -> Array:
    """Return the triangular W for which L·W is orthonormal, but for columns that add nothing."""
    weights = np.eye(len(overlaps))
    for j in range(len(overlaps)):
        earlier = weights[:, :j]
        # Gram–Schmidt on the columns of L·W, whose inner products are Wᵀ·overlaps·W.
        weights[:, j] -= earlier @ (earlier.T @ overlaps[:, j])
        squared_length = weights[:, j] @ overlaps @ weights[:, j]
        if squared_length > least_squared_lengths[j]:
            weights[:, j] *= squared_length**-0.5
        else:
            weights[:, j] = 0
    return weights


def unit_columns(loadings: Array) -> Array:
    """Return the columns divided by their lengths. An all-zero column stays zero."""
    lengths = np.linalg.norm(loadings, axis=0)
    return loadings / np.where(lengths > 0, lengths, 1)


def orthonormal_basis(loadings: Array) -> Array:
    """Return an orthonormal basis of the span, without the columns that add no direction."""
    basis = gram_schmidt(np.asarray(loadings, dtype=np.float64))
    # The second pass removes what rounding left of the first.
    return gram_schmidt(basis[:, basis.any(axis=0)])


def squared_distance(first: Array, second: Array) -> float:
    """Return d² = Σ sin²θ over the principal angles between two column spaces.

    For orthonormal bases A and B that is k − ‖AᵀB‖², where k is the smaller number of columns. An
    empty column counts as a right angle, so losing a component never looks like progress.
    """
    n_angles = min(first.shape[1], second.shape[1])
    squared_cosines = np.sum((orthonormal_basis(first).T @ orthonormal_basis(second)) ** 2)
    return max(float(n_angles - squared_cosines), 0.0)


def leading_signs(loadings: Array) -> Array:
    """Return the signs that make each column's entry of the largest magnitude positive."""
    leading_rows = np.abs(loadings).argmax(axis=0)
    leading_entries = loadings[leading_rows, np.arange(loadings.shape[1])]
    return np.where(leading_entries < 0, -1.0, 1.0)
