"""Time and memory, measured the same way in every benchmark."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple, TypeVar

Result = TypeVar("Result")


class Seconds(NamedTuple):
    """Time on the clock, and processor time summed over all threads."""

    elapsed: float
    cpu: float


def stopwatch() -> Callable[[], Seconds]:
    """Start timing. The result gives the time since, whenever it is called."""
    elapsed, cpu = time.perf_counter(), time.process_time()
    return lambda: Seconds(time.perf_counter() - elapsed, time.process_time() - cpu)


def peak_gb() -> float:
    """The most memory that this process has held."""
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e9


def in_new_process(work: Callable[..., Result], *arguments: object) -> Result:
    """So that the work pays for its own imports, and has its own peak of memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()
