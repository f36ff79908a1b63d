"""Where the per-part work runs: in this process, or on the workers of a Dask scheduler."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from flows.settings.running import ComputeSettings
from optimisation.solver.shards import LocalShards, Spread
from warehouse.errors import InputError


@dataclass(frozen=True)
class Workers:
    """`map` is for work that is done once, and `spread` for shards that are asked many times."""

    map: Callable[[Callable[..., Any], Iterable[Any]], Iterable[Any]]
    spread: Spread


IN_PROCESS = Workers(map, LocalShards)


@contextmanager
def open_workers(settings: ComputeSettings) -> Iterator[Workers]:
    if not settings.scheduler:
        yield IN_PROCESS
        return
    if find_spec("prefect_dask") is None:
        raise InputError(
            "compute.scheduler needs the dask extra. Install it from the project's folder with "
            '`pip install ".[dask]"`.'
        )
    from flows.cluster.dask import connect

    with connect(settings.scheduler, settings.connect_seconds) as cluster:
        yield Workers(cluster.map, cluster.spread)
