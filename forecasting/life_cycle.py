"""From a method's estimate to the demand to plan for, given where each part is in its life."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from forecasting.history.clocks import NEVER, Clock, Steps
from forecasting.history.records import Records
from forecasting.methods.estimate import Estimate
from forecasting.methods.given_demand import with_borrowed_demand, with_given_rates
from forecasting.methods.prior_demand import Priors, pooled_by_unit
from forecasting.tables import examples

NEW_DAYS = 365  # After this long without a line, a part is one that never moves. By judgement.
_LAST_REAL_YEARS = 50  # An end that is further off stands for "never", as 2099 does in ERPNext.


@dataclass(frozen=True)
class Endings:
    """The current parts that are blocked, or have an end. Days count from 1970, or are `NEVER`."""

    today: int
    part: np.ndarray
    end_day: np.ndarray
    last_order_day: np.ndarray
    stopped: np.ndarray
    """Blocked or discontinued: the forecast is 0, and the part is stocked nowhere."""
    closed: np.ndarray
    """Not stopped, but no order can be placed any more, or none would come before the end."""
    units_per_year: np.ndarray
    """The network's demand while the part lives, in stock units."""
    base_trend: np.ndarray
    """The mean installed base until the end, over the one that is planned for; else 1."""


@dataclass(frozen=True)
class Adjusted:
    """The estimate to plan for, and what it rests on."""

    estimate: Estimate
    endings: Endings
    prior_weight: np.ndarray
    """By part: the share of its forecast that a failure rate or a look-alike makes."""
    unknown: np.ndarray
    """By part: new, with nothing to go on."""
    never_moved: np.ndarray
    """By part: it has no lines, and its forecast comes from other parts alone."""
    warnings: tuple[str, ...]


def adjust(
    estimate: Estimate, records: Records, given: np.ndarray, borrowed: np.ndarray, pooled: bool
) -> Adjusted:
    """Apply what the planner knows. A given rate beats an installed base, and that any `like`."""
    history, life, base, channels = records.history, records.life, records.base, records.channels
    if not pooled:
        estimate = pooled_by_unit(estimate, history)
    priors = Priors(estimate, history, life, base, pooled, np.zeros(history.shape[0]))
    priors = priors.from_failure_rates()
    estimate = with_given_rates(priors.estimate, records.given, channels)
    settled = given
    if base is not None:
        settled = given | ((base.units > 0) & base.measured[:, None]) | (base.failures > 0)
    estimate = with_borrowed_demand(estimate, history, channels, borrowed, settled)
    priors = replace(priors, estimate=estimate).from_like_parts(given)
    estimate = priors.estimate

    # Without lines of its own, a new part would get the mean of all parts.
    bare = records.current & (history.by_part() == 0) & (priors.weight == 0)
    new = bare & (life.introduced > history.end - NEW_DAYS)
    rate = np.where(new[:, None] & ~given, 0.0, estimate.lines_per_year)
    bare &= ~given.any(axis=1)
    rate[~records.current] = 0
    endings = _endings(replace(estimate, lines_per_year=rate), records, given)
    if base is not None:
        rate *= np.where(given, 1.0, base.ahead)
    rate[life.introduced > life.horizon] = 0
    rate[endings.part[endings.stopped]] = 0
    unknown = bare & (new | (life.like >= 0))
    unknown[endings.part[endings.stopped]] = False
    rate[unknown] = 0
    warnings = _warnings(records, unknown, settled)
    estimate = replace(estimate, lines_per_year=rate)
    return Adjusted(estimate, endings, priors.weight, unknown, bare, warnings)


def _endings(estimate: Estimate, records: Records, given: np.ndarray) -> Endings:
    life, today, planned = records.life, records.today, records.channels.planned
    end, last_order = (
        np.where(days > today + 365 * _LAST_REAL_YEARS, NEVER, days)
        for days in (life.end_day, life.last_order_day)
    )
    last_order = np.where(records.repairable, NEVER, last_order)  # Repairs go on.
    part = np.flatnonzero(records.current & (life.blocked | (np.minimum(end, last_order) < NEVER)))
    end, last_order = end[part], last_order[part]
    stopped = life.blocked[part] | (end <= today)
    too_late = today + np.nan_to_num(records.history.lead_time_days[part]) >= end
    closed = ~stopped & ((last_order < today) | (too_late & ~records.repairable[part]))

    rate = estimate.lines_per_year[part, :planned]
    pairs = part[:, None] * records.history.shape[1] + np.arange(planned)
    steps = records.base.steps if records.base else Steps()
    first = np.maximum(life.introduced[part], today)[:, None]
    span = first, np.where(end < NEVER, end, today)[:, None]
    by_base, plain = (Clock(each).years(pairs, *span) for each in (steps, Steps()))
    ahead = records.base.ahead.flat[pairs] if records.base else 1.0
    units = rate * estimate.sizes.means[estimate.size_index.flat[pairs]] / life.subunits[part, None]
    now = units * np.where(given.flat[pairs], 1.0, ahead)
    left = (units * np.where(given.flat[pairs], plain, by_base)).sum(axis=1)
    steady = (now * plain).sum(axis=1)
    trend = np.divide(left, steady, out=np.ones(len(part)), where=steady > 0)
    return Endings(today, part, end, last_order, stopped, closed, now.sum(axis=1), trend)


def _warnings(records: Records, unknown: np.ndarray, settled: np.ndarray) -> tuple[str, ...]:
    warnings, base = [], records.base
    if unknown.any():
        warnings.append(
            "New parts with nothing to go on are not stocked: "
            f"{examples(records.parts.filter(unknown))}. "
            "Name a part that each is `like`, or give failures_per_year or demand_rates."
        )
    if base is not None:
        silent = (base.units * base.ahead > 0) & ~settled & (records.history.by_pair() == 0)
        silent = silent.any(axis=1) & ~unknown & (records.life.like < 0)
        if silent.any():
            warnings.append(
                f"installed_base does not count for {examples(records.parts.filter(silent))}: no "
                "history shows the demand for one unit. List the base that the order lines came "
                "from too, or give failures_per_year."
            )
    return tuple(warnings)


def as_dates(days: np.ndarray) -> pl.Series:
    """Day numbers as dates, blank for `ALWAYS` and `NEVER`."""
    return (
        pl.Series(np.where(np.abs(days) < NEVER, days, np.nan), nan_to_null=True)
        .cast(pl.Int32)
        .cast(pl.Date)
    )
