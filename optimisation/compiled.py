"""Compiling kernels, and running them on all cores."""

import gc
import hashlib
import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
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


_IMPORT = re.compile(r"^from optimisation\.([\w.]+) import \(?\s*(\w+)", re.MULTILINE)
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}}
_kernels: list[Any] = []


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL, and keep the result on disk.

    Numba's cache notices edits to a kernel's own file only, though the kernels that it calls are
    compiled into it, with their constants. Here an edit to any file with kernels in the same
    folder, or to a file that these import, renews the cache.
    """
    compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    index = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    if index is not None:
        index._source_stamp = _stamp(Path(function.__code__.co_filename).parent)
        # Numba checks this before it unpickles the argument types, which may since have moved.
        index._version = (numba.__version__, index._source_stamp)
    compiled.compile = _without_collection(compiled.compile)
    _kernels.append(compiled)
    return cast(Function, compiled)


def load_cached() -> None:
    """Load the imported kernels that are on disk, and compile none: for a moment of waiting."""
    for compiled in _kernels:
        with suppress(AttributeError):  # Under a Numba built otherwise, each loads when called.
            cache, codegen = compiled._cache, compiled.targetctx.codegen()
            for key in cache._cache_file._load_index():
                if key == cache._index_key(key[0], codegen):
                    compiled.compile(key[0])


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


def inner_lean(function: Function) -> Function:
    """As `inner`, for a function that makes no array and so need not count references to any.

    In a small function that is handed several arrays, the counting takes most of the time.
    """
    return cast(Function, register_jitable(_nrt=False, error_model="numpy")(function))


def inner_in_place(function: Function) -> Function:
    """As `inner_lean`, but compiled into each of its callers."""
    options = {"_nrt": False, "error_model": "numpy", "forceinline": True}
    return cast(Function, register_jitable(**options)(function))


@cache
def _stamp(folder: Path) -> str:
    sources = {path: path.read_bytes() for path in folder.glob("*.py")}
    root, waiting = Path(__file__).parent, [path for path in sources if _has_kernels(sources[path])]
    used = set(waiting)
    while waiting:
        for module, name in _IMPORT.findall(sources[waiting.pop()].decode()):
            path = root.joinpath(*module.split("."))
            path = (path / name if path.is_dir() else path).with_suffix(".py")
            if path not in used:
                used.add(path)
                sources[path] = path.read_bytes()
                waiting += [path] * _has_kernels(sources[path])
    return hashlib.sha256(b"".join(sources[path] for path in sorted(used))).hexdigest()


def _has_kernels(source: bytes) -> bool:
    return b"\n@kernel" in source or b"\n@inner" in source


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
