"""Running work on all cores."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba
import numpy as np

Item = TypeVar("Item")
Result = TypeVar("Result")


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
