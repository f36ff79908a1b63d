"""Functions that kernels call and that make no array, so need not count references to arrays.

In a small function that is handed several arrays, the counting takes most of the time.
"""

from typing import cast

from numba.extending import register_jitable

from optimisation.compiled import Function


def inner_lean(function: Function) -> Function:
    """Mark such a function, to be compiled once and called."""
    return cast(Function, register_jitable(_nrt=False, error_model="numpy")(function))


def inner_in_place(function: Function) -> Function:
    """Mark such a function, to be compiled into each of its callers."""
    options = {"_nrt": False, "error_model": "numpy", "forceinline": True}
    return cast(Function, register_jitable(**options)(function))
