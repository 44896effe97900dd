"""The reduction of a symmetric matrix A to a tridiagonal T = QᵀAQ, by SciPy's LAPACK.

Q is a product of reflections, and leaves the first axis in place.
"""

import ctypes
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import cython_lapack

from rmtspca.linalg.matrices import Array
from rmtspca.linalg.threads import interruptibly

# LAPACK works on blocks of at most this many columns, and its workspace is sized for that.
LAPACK_BLOCK = 64
# Q is applied this many reflections at a time, since SciPy copies the ones that it is given.
REFLECTIONS_AT_ONCE = 256
# An outlier's eigenvector of T falls off so fast that its tail would be subnormal, which slows the
# products twentyfold. So smaller entries than this are set to zero.
NEGLIGIBLE = 1e-18


class Tridiagonal(NamedTuple):
    """The matrix T, and Q in the form that LAPACK's `sytrd` gives."""

    diagonal: Array
    off_diagonal: Array
    reflectors: Array  # column j holds the vector v of the j-th reflection I − τ·v·vᵀ
    reflector_weights: Array  # the τ

    def in_original_basis(self, vectors: Array) -> Array:
        """Return Q · vectors, which turns eigenvectors of T into those of A."""
        result = np.where(np.abs(vectors) > NEGLIGIBLE, vectors, 0).astype(self.reflectors.dtype)
        ormqr = linalg.get_lapack_funcs("ormqr", (self.reflectors,))
        # What LAPACK asks for: a block for each vector, and room for one block's triangular factor.
        work_size = LAPACK_BLOCK * (result.shape[1] + LAPACK_BLOCK + 1)
        n_reflections = self.reflector_weights.size
        for start in reversed(range(0, n_reflections, REFLECTIONS_AT_ONCE)):
            stop = min(start + REFLECTIONS_AT_ONCE, n_reflections)
            rows = slice(start + 1, None)  # the j-th reflection acts on the axes after the j-th
            reflectors = self.reflectors[rows, start:stop]
            weights = self.reflector_weights[start:stop]
            # "L" and "N": multiply from the left, and not by the transpose.
            result[rows], _, _ = ormqr("L", "N", reflectors, weights, result[rows], work_size)
        return result.astype(np.float64)


def tridiagonalise(lower: Array) -> Tridiagonal:
    """Reduce the matrix with this lower triangle, which is overwritten by the reflectors.

    This is the one long call of a fit. `scipy.linalg.lapack.dsytrd` holds the GIL throughout, so
    Ctrl-C would have to wait for it. The same routine is called through ctypes, which lets it go.
    """
    if not lower.flags.f_contiguous:
        raise ValueError("The matrix must be in Fortran order.")
    side = len(lower)
    diagonal = np.zeros(side, lower.dtype)
    off_diagonal = np.zeros(side, lower.dtype)
    weights = np.zeros(side, lower.dtype)
    workspace = np.zeros(LAPACK_BLOCK * side, lower.dtype)
    # In LAPACK's order and under its names. Fortran takes each one by its address.
    arguments = {
        "uplo": np.array(b"L"),
        "n": np.array(side, np.intc),
        "a": lower,
        "lda": np.array(side, np.intc),
        "d": diagonal,
        "e": off_diagonal,
        "tau": weights,
        "work": workspace,
        "lwork": np.array(workspace.size, np.intc),
        "info": np.array(0, np.intc),
    }
    sytrd = _lapack_routine("ssytrd" if lower.dtype == np.float32 else "dsytrd", len(arguments))
    # The lambda keeps the arrays alive, should the call outlast this function after Ctrl-C.
    interruptibly(lambda: sytrd(*(array.ctypes.data for array in arguments.values())))
    # There are side − 1 entries off the diagonal, and as many reflections.
    return Tridiagonal(
        diagonal=diagonal.astype(np.float64),
        off_diagonal=off_diagonal[:-1].astype(np.float64),
        reflectors=lower,
        reflector_weights=weights[:-1],
    )


def _lapack_routine(name: str, n_arguments: int) -> Callable[..., None]:
    """Return a routine of `scipy.linalg.cython_lapack`, as a function that takes addresses.

    Cython exports each routine's address in a capsule, which Python's C interface opens.
    """
    name_getter = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    address_getter = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    name_of = name_getter(("PyCapsule_GetName", ctypes.pythonapi))
    address_of = address_getter(("PyCapsule_GetPointer", ctypes.pythonapi))

    capsule = cython_lapack.__pyx_capi__[name]
    argument_types = [ctypes.c_void_p] * n_arguments
    routine_at = ctypes.CFUNCTYPE(None, *argument_types)
    return routine_at(address_of(capsule, name_of(capsule)))
