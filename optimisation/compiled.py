"""Compiling kernels, and running them on all cores."""

import gc
import hashlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from optimisation.linking import Linking

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")


_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}}


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL, and keep the result on disk.

    Numba's cache notices edits to a kernel's own file only, though the kernels that it calls are
    compiled into it. Here an edit to any file with kernels in the same folder renews the cache.
    """
    compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    index = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    if index is not None:
        index._source_stamp = _stamp(Path(function.__code__.co_filename).parent)
    compiled.compile = _without_collection(compiled.compile)
    return cast(Function, compiled)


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
    return cast(Function, register_jitable(pipeline_class=Linking, **_OPTIONS)(function))


@cache
def _stamp(folder: Path) -> str:
    sources = [path.read_bytes() for path in sorted(folder.glob("*.py"))]
    return hashlib.sha256(
        b"".join(s for s in sources if b"\n@kernel" in s or b"\n@inner" in s)
    ).hexdigest()


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Map over `NUMBA_NUM_THREADS` plain threads, in order.

    Numba's own parallel loops abort or hang under some threading layers when they are entered
    from several threads, as Prefect does, and take twice as long to compile.
    """
    items = list(items)
    threads = min(numba.config.NUMBA_NUM_THREADS, len(items))
    if threads <= 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)


def blocks(count: int, size: int) -> list[np.ndarray]:
    """The numbers below `count`, in runs of at most `size`."""
    return [np.arange(start, min(start + size, count)) for start in range(0, count, size)]
