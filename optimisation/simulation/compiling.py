"""Kernels for the innermost loops."""

from typing import Any, cast

from optimisation.compiled import Function, kernel


def kernel_in_place(function: Function) -> Function:
    """A kernel that makes no array, compiled into its caller and without reference counts.

    Counting the references to the arrays that each call is handed takes most of the time of a
    small function, and three quarters of a simulation's.
    """
    compiled = kernel(function)
    getattr(cast(Any, compiled), "targetoptions", {}).update(_nrt=False, forceinline=True)
    return compiled
