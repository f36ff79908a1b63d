"""How earlier published plans fared on the demand since."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from flows.convert.pairs import location_names, policy_from_rows
from flows.convert.simulator_days import FIRST_MONDAY, simulator_day
from flows.convert.subunits import in_subunits, subunits_of
from flows.job import Job
from flows.steps.optimise import FittedModel
from optimisation import ModelError, Network, OrderLines, replay
from warehouse.store.ledger import Ledger
from warehouse.store.runs import Run

LOOK_BACK_DAYS = 366
MOST_LINES = 1_000_000
"""More are replayed for an even sample of the parts."""


def track_record(
    job: Job, ledger: Ledger, published: Sequence[Run], model: FittedModel
) -> pl.DataFrame:
    """Promised and delivered service of some earlier plans, by location and over the network."""
    runs = runs_to_replay(published, job.as_of, job.settings.report.earlier_plans)
    if not runs:
        return pl.DataFrame()
    recent = _lines_since(model, min(run.as_of for run in runs))
    # A sample of the parts would cut orders into pieces, which are easier to fill.
    one_in = 1 if job.settings.plan.measure == "order_fill" else recent.height // MOST_LINES + 1
    network, lines = _sample(model.network, recent, one_in)
    rows = []
    for run in runs:
        try:
            rows += _replayed(job, run, ledger.levels(run.run_id), network, lines)
        except ModelError:  # Its supply model is no longer possible, or no working day has passed.
            continue
    return pl.DataFrame([{**row, "one_in": one_in} for row in rows], infer_schema_length=None)


def runs_to_replay(published: Sequence[Run], as_of: date, most: int) -> list[Run]:
    """The last plan of each day, spread evenly over the past year; the latest comes first."""
    by_day = {run.as_of: run for run in published if run.as_of < as_of}
    days = sorted(by_day, reverse=True)
    days = [day for day in days if (as_of - day).days <= LOOK_BACK_DAYS] or days[:1]
    chosen = np.linspace(0, len(days) - 1, min(most, len(days))).round().astype(int)
    return [by_day[days[index]] for index in chosen]


def _lines_since(model: FittedModel, start: date) -> pl.DataFrame:
    """The lines since `start`, and enough earlier ones to fill the pipeline."""
    network = model.network
    longest = float(network.lead_time_days.max() + network.delays.values.max())
    first = start - timedelta(days=min(longest + LOOK_BACK_DAYS, 10 * LOOK_BACK_DAYS))
    return in_subunits(model.forecast.lines.filter(pl.col("date") >= first), subunits_of(network))


def _sample(network: Network, recent: pl.DataFrame, one_in: int) -> tuple[Network, OrderLines]:
    day, part = pl.col("date").to_physical() - FIRST_MONDAY, pl.col("part").to_physical()
    rows = recent.filter(part % one_in == 0).select(
        day, part // one_in, "channel", "quantity", "order"
    )
    lines = OrderLines(*(column.to_numpy() for column in rows))
    return network.take(np.arange(0, len(network.parts), one_in)), lines


def _replayed(
    job: Job, run: Run, levels: pl.DataFrame, network: Network, lines: OrderLines
) -> list[dict[str, Any]]:
    settings = job.settings.plan
    if run.settings.get("plan", {}).get("measure", settings.measure) != settings.measure:
        return []
    # A location that opened since was promised nothing, and a stream counts with central.
    sites = location_names(network)
    promised = [run.locations.get(name, {}).get("expected") for name in sites]
    known = np.array([name in run.locations for name in sites])[network.channel_location]
    kept = known[lines.channel]
    site = network.channel_location[lines.channel[kept]]
    lines = OrderLines(
        lines.day[kept], lines.part[kept], site, lines.quantity[kept], np.asarray(lines.order)[kept]
    )
    policy = policy_from_rows(network, levels)
    repeats = 16 if len(lines.day) < 200_000 else 1  # Many lines average the delays out alone.
    start, end = simulator_day(run.as_of), simulator_day(job.as_of)
    result = replay(network, policy, lines, start, end, settings, 0, repeats)
    counts, delivered = result.lines.sum(axis=0), result.service(settings.measure)
    rows: list[dict[str, Any]] = [
        {"location": name, "promised": promise, "delivered": float(got), "lines": int(count)}
        for name, promise, got, count in zip(sites, promised, delivered, counts, strict=False)
        if count
    ]
    if not rows:
        return []
    weighed = [(row["promised"], row["lines"]) for row in rows if row["promised"] is not None]
    weight = sum(count for _, count in weighed)
    whole: dict[str, Any] = {
        "location": None,
        "promised": sum(share * count for share, count in weighed) / weight if weight else None,
        "delivered": result.overall(settings.measure),
        "lines": int(counts.sum()),
    }
    by_location = rows if len(sites) > 1 else []
    return [{"run_id": run.run_id, "as_of": run.as_of, **row} for row in (whole, *by_location)]
