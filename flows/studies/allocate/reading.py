"""The service network of a workspace."""

from typing import Literal

from flows.job import Job
from flows.progress import say
from flows.publishing.publish import published_levels
from flows.steps.validate import read_inputs
from flows.studies.allocate.service_network import (
    TABLES_NEEDED,
    ServiceNetwork,
    base_stock_in_force,
)


def read_network(job: Job, levels_from: Literal["auto", "plan", "stock"] | None) -> ServiceNetwork:
    """Read the tables, and say what was set aside: a lost row changes the answers."""
    inputs = read_inputs(job, TABLES_NEEDED)
    lost = inputs.quarantine.filter(inputs.quarantine["table"].is_in([*TABLES_NEEDED, "stock"]))
    for file, row, reason in lost["file", "row", "reason"].head(5).rows():
        say(f"Left out {file}, row {row}: {reason}")
    if len(lost) > 5:
        say(f"Left out {len(lost) - 5:,} more rows. `volplan check` gives the reasons.")

    levels = None
    if levels_from:
        published = None if levels_from == "stock" else published_levels(job)
        levels, origin = base_stock_in_force(inputs.snapshot.stock, published, levels_from)
        say(f"Levels are from {origin}.")
    network = ServiceNetwork(inputs.snapshot, job.as_of, levels)
    for warning in network.warnings:
        say(warning)
    return network
