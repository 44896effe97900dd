"""Orthonormal bases of loadings (genes × components), and distances between the spaces that they span."""

import numpy as np

from rmtspca.linalg.matrices import Array

MANY_COLUMNS = 20  # beyond which a few small products are quicker than an eigendecomposition


def lowdin(loadings: Array) -> Array:
    """The nearest orthonormal matrix, L (LᵀL)^(−½). An all-zero column stays zero."""
    overlaps = loadings.T @ loadings
    if len(overlaps) > MANY_COLUMNS and (inverse_root := _by_newton_schulz(overlaps)) is not None:
        return loadings @ inverse_root
    values, vectors = np.linalg.eigh(overlaps.astype(np.float64))
    kept = values > 50 * np.finfo(loadings.dtype).eps * values[-1]
    inverse_root = (vectors[:, kept] / np.sqrt(values[kept])) @ vectors[:, kept].T
    inverse_root[:, np.diag(overlaps) == 0] = 0
    return loadings @ inverse_root.astype(loadings.dtype)


def _by_newton_schulz(overlaps: Array) -> Array | None:
    """The inverse square root, from products alone. None unless the columns are far from dependent."""
    diagonal = np.diag(overlaps)
    middle, identity = (
        (diagonal.max() + diagonal.min()) / 2,
        np.eye(len(overlaps), dtype=overlaps.dtype),
    )
    if not diagonal.min() > middle / 20 or np.abs(overlaps).sum(axis=0).max() > 6 * middle:
        return None
    root, inverse_root = overlaps / middle, identity
    for _ in range(8):
        error = identity - inverse_root @ root
        if not (size := float(np.vdot(error, error))) < len(overlaps):
            return None
        correction = identity + error / 2 + 0.375 * (error @ error)  # of third order
        inverse_root = correction @ inverse_root
        if size**1.5 < np.finfo(overlaps.dtype).eps:
            return inverse_root / np.sqrt(middle)
        root = root @ correction
    return None


def gram_schmidt(loadings: Array) -> Array:
    """Orthonormalise the columns in order. A column that adds no direction becomes zero.

    This is QR with a positive diagonal, found through the small matrix LᵀL.
    """
    overlaps = (loadings.T @ loadings).astype(np.float64)
    least = 50 * np.finfo(loadings.dtype).eps * np.diag(overlaps)
    try:
        factor = np.linalg.cholesky(overlaps)
        if np.all(np.diag(factor) ** 2 > least):
            return loadings @ np.linalg.inv(factor).T.astype(loadings.dtype)
    except np.linalg.LinAlgError:
        pass  # some column is empty or dependent: find it below
    weights = np.eye(len(overlaps))
    for j, column in enumerate(weights.T):
        column -= weights[:, :j] @ (weights[:, :j].T @ overlaps[:, j])
        length_squared = column @ overlaps @ column
        column *= length_squared**-0.5 if length_squared > least[j] else 0
    return loadings @ weights.astype(loadings.dtype)


def unit_columns(loadings: Array) -> Array:
    lengths = np.linalg.norm(loadings, axis=0)
    return loadings / np.where(lengths > 0, lengths, 1)


def orthonormal_basis(loadings: Array) -> Array:
    """An orthonormal basis of the span, without the columns that add no direction."""
    basis = gram_schmidt(np.asarray(loadings, dtype=np.float64))
    return gram_schmidt(basis[:, basis.any(axis=0)])


def squared_distance(first: Array, second: Array) -> float:
    """d² = Σ sin²θ over the min(dim, dim) principal angles between the column spaces.

    An empty column counts as a right angle, so losing a component never looks like progress.
    """
    overlap = np.sum((orthonormal_basis(first).T @ orthonormal_basis(second)) ** 2)
    return max(float(min(first.shape[1], second.shape[1]) - overlap), 0.0)


def leading_signs(loadings: Array) -> Array:
    """The signs that make each column's largest entry positive."""
    largest = loadings[np.abs(loadings).argmax(axis=0), np.arange(loadings.shape[1])]
    return np.where(largest < 0, -1.0, 1.0)
