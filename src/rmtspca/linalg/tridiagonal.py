"""LAPACK's reduction of a symmetric matrix to tridiagonal form, in a way that Ctrl-C can break off.

It is the one long call of a fit. SciPy's wrapper holds the GIL throughout, so the routine is called through ctypes.
"""

import ctypes
from collections.abc import Callable

import numpy as np
from scipy.linalg import cython_lapack

from rmtspca.linalg.matrices import Array
from rmtspca.linalg.threads import interruptibly

BLOCK = 64


def tridiagonalise(lower: Array) -> tuple[Array, Array, Array]:
    """The diagonal, the off-diagonal and the reflectors' weights. The reflectors replace the lower triangle."""
    if not lower.flags.f_contiguous:
        raise ValueError("The matrix must be in Fortran order.")
    routine = _lapack("ssytrd" if lower.dtype == np.float32 else "dsytrd", 10)
    side, work_size, status = (
        np.array([value], np.intc) for value in (len(lower), BLOCK * len(lower), 0)
    )
    diagonal, off_diagonal, weights, work = (
        np.zeros(size, lower.dtype) for size in (*[len(lower)] * 3, work_size[0])
    )
    arguments = (
        np.array([b"L"]),
        side,
        lower,
        side,
        diagonal,
        off_diagonal,
        weights,
        work,
        work_size,
        status,
    )
    interruptibly(lambda: routine(*(argument.ctypes.data for argument in arguments)))
    return diagonal, off_diagonal[:-1], weights[:-1]


def in_original_basis(reflectors: Array, weights: Array, vectors: Array) -> Array:
    """Eigenvectors of the matrix, from those of its tridiagonal form. SciPy's route would copy the reflectors."""
    routine = _lapack("sormtr" if reflectors.dtype == np.float32 else "dormtr", 13)
    # An outlier's vector falls off so fast that its tail would be subnormal, which slows the products twentyfold.
    result = np.array(np.where(np.abs(vectors) > 1e-18, vectors, 0), reflectors.dtype, order="F")
    sizes = (*result.shape, BLOCK * (result.shape[1] + BLOCK + 1), 0)
    side, count, work_size, status = (np.array([value], np.intc) for value in sizes)
    flags, work = (
        [np.array([letter]) for letter in (b"L", b"L", b"N")],
        np.zeros(work_size[0], reflectors.dtype),
    )
    arguments = (
        *flags,
        side,
        count,
        reflectors,
        side,
        weights,
        result,
        side,
        work,
        work_size,
        status,
    )
    routine(*(argument.ctypes.data for argument in arguments))
    return result.astype(np.float64)


def _lapack(name: str, n_arguments: int) -> Callable[..., None]:
    capsule, api = cython_lapack.__pyx_capi__[name], ctypes.pythonapi
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", api)
    )
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * n_arguments)(
        address_of(capsule, name_of(capsule))
    )
