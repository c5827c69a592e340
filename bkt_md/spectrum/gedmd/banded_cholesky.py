"""LAPACK's banded Cholesky routines, called without the interpreter lock.

SciPy's own wrappers hold it, so that the blocks of a protein would be fitted one at a time. A band
is a Fortran array whose row k is the k-th diagonal below the main one.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address

from bkt_md.arrays import Array


def factorise_in_place(band: Array) -> None:
    """Replace a positive definite matrix by its lower Cholesky factor."""
    depth, size = band.shape
    _call("dpbtrf", b"L", size, depth - 1, band, depth)


def solve_triangular(band: Array, columns: Array, *, transpose: bool) -> Array:
    """The inverse of the factor, or of its transpose, applied to `columns`."""
    (depth, size), solution = band.shape, np.array(columns, float, order="F")
    flags = b"L", b"T" if transpose else b"N", b"N"
    _call("dtbtrs", *flags, size, depth - 1, solution.shape[1], band, depth, solution, size)
    return solution


def _call(name: str, *arguments: bytes | int | Array) -> None:
    status = ctypes.c_int(0)
    pointers = [_pointer(argument) for argument in arguments]
    _routine(name, len(pointers) + 1)(*pointers, ctypes.byref(status))
    if status.value:
        raise np.linalg.LinAlgError(f"{name} ended with status {status.value}")


def _pointer(argument: bytes | int | Array) -> Any:
    if isinstance(argument, np.ndarray):
        return argument.ctypes
    return argument if isinstance(argument, bytes) else ctypes.byref(ctypes.c_int(argument))


@cache
def _routine(name: str, count: int) -> Any:
    address = get_cython_function_address("scipy.linalg.cython_lapack", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * count)(address)
