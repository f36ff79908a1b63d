"""Checks on the order lines over time. They see only the lines before the as-of date."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import polars as pl

from quality.findings import Finding, counted, severity_of, some
from quality.settings import QualitySettings

_FEW_LINES = 5  # with fewer, a long gap cannot be told from slow demand
_FEW_DAYS = 3
_PERIODS = 12  # earlier periods that show what is usual


def check_timeline(
    lines: pl.DataFrame, locations: pl.DataFrame, as_of: date, settings: QualitySettings
) -> Iterator[Finding]:
    """Look for a stale export, a sudden change in volume, silent locations and long gaps."""
    age = (pl.lit(as_of) - pl.col("date")).dt.total_days()
    counts = lines.lazy().group_by("location", "date").len().with_columns(age=age)
    daily = counts.collect(engine="streaming")
    per_day = np.bincount(daily["age"].to_numpy(), daily["len"].to_numpy())
    ages = np.flatnonzero(per_day)
    stale = list(_stale(per_day, ages, as_of, settings))
    if settings.stale != "ignore":
        yield from stale
    if settings.volume != "ignore" and not stale:
        yield from _volume(per_day, ages, as_of, settings)
    if settings.silent_location != "ignore":
        closed = locations.filter(pl.col("closed_on") <= as_of)
        yield from _silent(daily.join(closed, "location", how="anti"), ages[0], as_of, settings)
    yield from _holes(per_day, ages, as_of)


def _usual_gap(ages: np.ndarray) -> float:
    """The days between dates with lines, at their longest but for the odd holiday."""
    gaps = np.diff(ages[:500])
    return float(np.quantile(gaps, 0.95, method="higher")) if len(gaps) else 0.0


def _stale(
    per_day: np.ndarray, ages: np.ndarray, as_of: date, settings: QualitySettings
) -> Iterator[Finding]:
    # A handful of mistyped or pre-dated lines must not make an old export look fresh.
    lately = per_day[: ages[0] + 365]
    strays = int(lately.sum() / (len(lately) - ages[0] + 28) * settings.max_stale_days / 100)
    ages = ages[np.cumsum(per_day[ages]) > min(strays, per_day.sum() / 2)]
    limit = max(settings.max_stale_days, 2 * _usual_gap(ages))
    if ages[0] <= limit:
        return
    last = as_of - timedelta(int(ages[0]))
    passed_over = int(per_day[: ages[0]].sum())
    message = (
        f"order_lines is stale: {f'but for {passed_over:,}, ' if passed_over else ''}the lines "
        f"end on {last}, {ages[0]:,} days before the as-of date {as_of} (the limit is {limit:g}). "
        f"Those days would count as days without demand. Export again, plan with --as-of "
        f"{last + timedelta(1)}, or raise quality.max_stale_days."
    )
    telling = per_day.sum() >= _FEW_LINES and (len(ages) >= _FEW_DAYS or per_day.sum() >= 100)
    yield Finding(
        "order_lines", "stale", severity_of(settings.stale if telling else "warn"), message
    )


def _volume(
    per_day: np.ndarray, ages: np.ndarray, as_of: date, settings: QualitySettings
) -> Iterator[Finding]:
    """Compare the last week, and the last four, with the periods before them."""
    gap = _usual_gap(ages)
    for days in (7, 28) if gap <= 7 else (int(np.ceil(gap)),):
        # Periods end at the last line: the gap after it is for the staleness check to judge.
        whole = min((len(per_day) - ages[0]) // days, _PERIODS + 1)
        if whole < 4:
            continue
        counts = per_day[ages[0] : ages[0] + whole * days].reshape(whole, days).sum(axis=1)
        recent, usual = counts[0], float(np.median(counts[1:]))
        beyond_chance = abs(recent - usual) > 5 * np.sqrt(max(recent, usual, 1))
        factor = settings.max_volume_factor
        if beyond_chance and not usual / factor <= recent <= usual * factor:
            change = "fell" if recent < usual else "jumped"
            cause = "part of the export missing" if recent < usual else "anything listed twice"
            message = (
                f"order_lines: the volume {change} to {counted(int(recent), 'line')} in the "
                f"{days} days to {as_of - timedelta(int(ages[0]))}, from a usual {usual:,.0f}. "
                f"Is {cause}? (quality.volume, quality.max_volume_factor)"
            )
            yield Finding("order_lines", "volume", severity_of(settings.volume), message)
            return


def _silent(
    daily: pl.DataFrame, export_age: int, as_of: date, settings: QualitySettings
) -> Iterator[Finding]:
    """Locations whose lines stopped while those of the others went on."""
    silent = []
    for (location,), days in daily.sort("location", "age").group_by(
        "location", maintain_order=True
    ):
        ages = days["age"].to_numpy()
        quiet_days = ages[0] - export_age
        year = days.filter(pl.col("age") < ages[0] + 365)
        missed = quiet_days * year["len"].sum() / max(min(ages[-1] - ages[0], 365), 28)
        if quiet_days > max(7, 2 * _usual_gap(ages)) and missed >= settings.min_silent_lines:
            last = as_of - timedelta(int(ages[0]))
            silent.append(f"{location}: no line since {last}, where about {missed:,.0f} were due")
    if silent:
        message = (
            f"order_lines: {counted(len(silent), 'location')} gone silent. Export the missing "
            "lines, or give a location that has closed a closed_on. (quality.silent_location)"
        )
        severity = severity_of(settings.silent_location)
        yield Finding(
            "order_lines", "silent_location", severity, message, len(silent), some(silent)
        )


def _holes(per_day: np.ndarray, ages: np.ndarray, as_of: date) -> Iterator[Finding]:
    """A long hole inside a busy history: a file is missing, or the lines before it are misdated."""
    if len(ages) < 50:
        return
    gaps = np.diff(ages)
    holes = np.flatnonzero(gaps > max(28, 5 * _usual_gap(ages)))
    if len(holes):
        examples = some(
            f"none between {as_of - timedelta(int(ages[at + 1]))} and "
            f"{as_of - timedelta(int(ages[at]))}, with "
            f"{counted(int(per_day[ages[at + 1] :].sum()), 'line')} before that"
            for at in holes
        )
        message = (
            f"order_lines: {counted(len(holes), 'long gap')}, counted as time without demand. "
            "Is an export missing, or a date mistyped?"
        )
        yield Finding("order_lines", "gap", "warning", message, len(holes), examples)
