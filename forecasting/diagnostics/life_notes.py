"""In a planner's words: how the installed base and the life cycle shape a pair's forecast."""

import numpy as np
import polars as pl

from forecasting.history.clocks import ALWAYS, Clock
from forecasting.history.records import Records
from forecasting.life_cycle import Adjusted, as_dates
from forecasting.tables import DAYS_PER_YEAR

_NOTICEABLE = 0.05  # A change in the base, or a prior's weight, is named from this share on.


def pairs_to_list(records: Records, adjusted: Adjusted) -> np.ndarray:
    """By part and location: those with something to say, whether or not they have lines."""
    places = len(records.channels.locations)
    listed = (adjusted.prior_weight > 0)[:, None] & (
        adjusted.estimate.lines_per_year[:, :places] > 0
    )
    if records.base is not None:
        listed |= records.base.units[:, :places] > 0
    listed[adjusted.unknown | (records.life.introduced >= records.today), 0] = True
    listed[adjusted.endings.part, 0] = True
    return listed


def with_life_notes(
    pairs: pl.DataFrame, part: np.ndarray, place: np.ndarray, records: Records, adjusted: Adjusted
) -> pl.DataFrame:
    """`pairs`, whose rows are `part` at `place`, with their `method` and `note` completed."""
    history, life, base = records.history, records.life, records.base
    plain = base is None and not len(records.gaps) and not len(adjusted.endings.part)
    if plain and (life.like < 0).all() and (life.introduced < history.opened.min()).all():
        return pairs
    pair = part * history.shape[1] + place
    rated = base.failures.sum(axis=1)[part] > 0 if base else np.zeros(len(part), bool)
    ending = np.zeros(history.shape[0], bool)
    ending[adjusted.endings.part] = True
    first = np.full(len(part), history.opened.min())
    facts = {
        "weight": adjusted.prior_weight[part],
        "rated": rated,
        "unknown": adjusted.unknown[part],
        "lender": records.parts.gather(life.like[part]),
        "introduced": as_dates(
            np.where(life.introduced[part] > first, life.introduced[part], ALWAYS)
        ),
        "coming": life.introduced[part] > life.horizon[part],
        "end": as_dates(np.where(ending[part], life.end_day[part], ALWAYS)),
        "last_order": as_dates(np.where(ending[part], life.last_order_day[part], ALWAYS)),
        "blocked": life.blocked[part],
        "empty_days": history.days
        - DAYS_PER_YEAR * Clock(records.gaps).years(pair, first, history.end),
        **_base_facts(records, part, place),
    }
    weight, forecast = pl.col("weight"), ~pl.col("method").is_in(["given", "replaced"])
    source = pl.when("rated").then(pl.lit("installed_base")).otherwise(pl.lit("like"))
    method = pl.when("unknown").then(pl.lit("new")).when(forecast & (weight > 0.5)).then(source)
    note = pl.concat_str(
        "note",
        *(pl.when(forecast).then(text) for text in _on_the_forecast()),
        *(pl.when(pl.col("method") != "replaced").then(text) for text in _on_the_life()),
        separator="; ",
        ignore_nulls=True,
    )
    completed = {"method": method.otherwise("method"), "note": note.replace("", None)}
    return pairs.hstack(pl.DataFrame(facts)).with_columns(**completed).select(pairs.columns)


def _base_facts(records: Records, part: np.ndarray, place: np.ndarray) -> dict[str, np.ndarray]:
    """The units planned for, those of today and of a year ago; central's with its streams'."""
    base, central = records.base, records.channels.at_central
    if base is None:
        return dict.fromkeys(("units", "today", "year_ago"), np.zeros(len(part)))
    pairs = np.arange(base.units.size).reshape(base.units.shape)
    factors = {
        "units": base.ahead,
        "today": base.steps.at(pairs, records.today),
        "year_ago": base.steps.at(pairs, records.today - 365),
    }
    facts = {}
    for name, factor in factors.items():
        units = base.units * factor
        units[:, 0] = units[:, central].sum(axis=1)
        facts[name] = units[part, place]
    return facts


def _whole(number: pl.Expr) -> pl.Expr:
    return number.round().cast(pl.Int64)


def _on_the_forecast() -> list[pl.Expr]:
    units, today, year_ago, weight = map(pl.col, ("units", "today", "year_ago", "weight"))
    change = (
        pl.when(units > (1 + _NOTICEABLE) * today)
        .then(pl.format(" that is coming ({} today)", _whole(today)))
        .when((units - year_ago).abs() > _NOTICEABLE * year_ago)
        .then(pl.format(" ({} a year ago)", _whole(year_ago)))
        .otherwise(pl.lit(""))
    )
    source = (
        pl.when("rated")
        .then(pl.lit("the stated failures_per_year"))
        .otherwise(pl.format("{}, which it is like", "lender"))
    )
    return [
        pl.when(units + year_ago > 0).then(
            pl.format("planned for an installed base of {}{}", _whole(units), change)
        ),
        pl.when(weight >= _NOTICEABLE).then(
            pl.format("{}% of the forecast starts from {}", _whole(100 * weight), source)
        ),
        pl.when("unknown").then(pl.lit("the part is new, and there is nothing to go on")),
        pl.when(pl.col("empty_days") >= 1).then(
            pl.format(
                "{} days with an empty shelf do not count as days without demand",
                _whole(pl.col("empty_days")),
            )
        ),
    ]


def _on_the_life() -> list[pl.Expr]:
    return [
        pl.when("coming")
        .then(pl.format("it is introduced on {}, and need not be ordered yet", "introduced"))
        .otherwise(pl.format("its own history starts on {}", "introduced")),
        pl.when("blocked").then(pl.lit("it is blocked")),
        pl.format("the last day to order it is {}", "last_order"),
        pl.format("it is not stocked from {}", "end"),
    ]
