"""Where the per-part work runs: in this process, or on the workers of a Dask scheduler."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from flows.settings.runtime import ComputeSettings
from optimisation.shards import spreading
from warehouse.errors import InputError


@contextmanager
def on_workers(settings: ComputeSettings) -> Iterator[None]:
    """Within this block, shards of parts go to the scheduler in the settings, if there is one."""
    if not settings.scheduler:
        yield
        return
    if find_spec("prefect_dask") is None:
        raise InputError(
            "compute.scheduler needs the dask extra. Install it from the project's folder with "
            '`pip install ".[dask]"`.'
        )
    from flows.cluster.dask import connect

    with (
        connect(settings.scheduler, settings.connect_seconds) as cluster,
        spreading(cluster.spread),
    ):
        yield
