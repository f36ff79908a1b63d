"""The decorators that make kernels. With `NUMBA_DISABLE_JIT=1` they leave plain Python."""

import gc
import threading
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload, register_jitable

from optimisation.jit.cache import cached
from optimisation.jit.linking import Linking

Function = TypeVar("Function", bound=Callable[..., Any])

INTERPRETED = bool(numba.config.DISABLE_JIT)

# A product and a sum may be fused. Sums may not be regrouped ("reassoc"): their last digit would
# follow the width of the processor's vectors, and with it the way in which ties are broken.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_LEAN: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}

_first_call = threading.RLock()


def kernel(function: Function) -> Function:
    """Mark a function that Python calls: compiled on first use, kept on disk, free of the GIL."""
    if INTERPRETED:
        # Compiled code divides by zero, and lets whole numbers wrap round, without a warning.
        return np.errstate(all="ignore")(function)
    compiled = None

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        nonlocal compiled
        if compiled is not None:
            return compiled(*arguments, **keywords)
        # Not sooner: the fingerprint needs what the module defines below this function.
        with _first_call:
            if compiled is None:
                dispatcher: Any = cached(cast(Any, function), nogil=True, **_OPTIONS)
                dispatcher.compile = _without_collection(dispatcher.compile)
                compiled = dispatcher
        return compiled(*arguments, **keywords)

    overload(call, jit_options=_OPTIONS, strict=False)(lambda *_, **__: function)
    return cast(Function, call)


def _without_collection(compile_: Callable[..., Any]) -> Callable[..., Any]:
    """Compiling makes millions of lasting objects, which the collector would scan over and over."""

    def paused(signature: Any) -> Any:
        was_on = gc.isenabled()
        gc.disable()
        try:
            return compile_(signature)
        finally:
            if was_on:
                gc.enable()

    return paused


def inner(function: Function) -> Function:
    """Mark a function that kernels call. It stays plain Python for any other caller."""
    return _jitable(function, "inner", pipeline_class=Linking, **_OPTIONS)


def inner_lean(function: Function) -> Function:
    """As `inner`, for a function that makes no array and so need not count references to any.

    In a small function that is handed several arrays, the counting takes most of the time.
    """
    return _jitable(function, "lean", **_LEAN)


def inner_in_place(function: Function) -> Function:
    """As `inner_lean`, but compiled into each of its callers."""
    return _jitable(function, "in place", forceinline=True, **_LEAN)


def _jitable(function: Function, kind: str, **options: Any) -> Function:
    function.jit_options = kind  # type: ignore[attr-defined]  # Part of the fingerprint.
    return cast(Function, register_jitable(**options)(function))


@kernel
def warm_up() -> int:
    """Numba takes most of a second to load its first kernel: call this in a moment of waiting."""
    return np.zeros(1).size
