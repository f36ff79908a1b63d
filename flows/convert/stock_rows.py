"""The tables beside the actions: empty shelves ahead, dead stock, and the way to the levels."""

import numpy as np
import polars as pl

from flows.convert.action_rows import on_day
from flows.convert.actions import Today
from optimisation.actions.decision import Decision
from optimisation.actions.parameters import LEAST_LINES, RUN_OUT_DAYS
from reporting.actions import AGES, DISPOSE, MOVE
from reporting.plan import PAIR

_QUANTITY = pl.col("quantity")


def run_out_rows(today: Today, decision: Decision) -> pl.DataFrame:
    """A row for each pair, with the first time that it is empty and all the lines at risk."""
    rows = (
        pl.DataFrame(decision.run_outs._asdict())
        .filter(pl.col("day") < RUN_OUT_DAYS)
        .sort("day", "back_day")
        .group_by(PAIR, maintain_order=True)
        .agg(pl.col("day", "back_day", "order").first(), lines_at_risk=pl.col("lines").sum())
        .filter(pl.col("lines_at_risk") >= LEAST_LINES)
    )
    part, site = (rows[name].to_numpy() for name in PAIR)
    return (
        _named(today, rows, part, site)
        .with_columns(
            on_hand=today.situation.shelves.on_hand[part, site],
            runs_out_on=on_day(today, pl.col("day")),
            back_on=on_day(today, pl.col("back_day")),
            order_id=today.orders["order_id"].gather(rows["order"].replace(-1, None)),
        )
        .sort("runs_out_on", -pl.col("lines_at_risk").round(6), *PAIR)
    )


def dead_stock_rows(today: Today, actions: pl.DataFrame) -> pl.DataFrame:
    """The stock of parts that no location has asked for in a year, and that nothing awaits."""
    years = (pl.lit(today.as_of) - pl.col("last_demand")).dt.total_days() // 365
    idle = today.parts.select((years.fill_null(1) >= 1) & ~pl.col("new")).to_series().to_numpy()
    given = today.situation
    awaited = np.isin(today.serves, given.schedule.jobs.part)
    # A rate of a line a year without any history was given, or borrowed from another part.
    awaited |= today.parts["last_demand"].is_null().to_numpy() & (
        given.network.lines_per_year.sum(axis=1)[today.serves] >= 1
    )
    part, site = np.nonzero(today.own_on_hand * (idle & ~awaited)[:, None])
    rows = _named(today, pl.DataFrame({"quantity": today.own_on_hand[part, site]}), part, site)
    disposed = actions.filter(action=DISPOSE).select(*PAIR, to_dispose="quantity")
    age = (
        (years.clip(1, 3) - 1)
        .fill_null(3)
        .replace_strict(dict(enumerate(AGES)), return_dtype=pl.String)
    )
    return (
        rows.join(disposed, on=PAIR, how="left")
        .with_columns(pl.col("to_dispose").fill_null(0), value=_QUANTITY * pl.col("price"), age=age)
        .sort(-pl.col("value"), *PAIR)
    )


def transition_rows(today: Today, decision: Decision, actions: pl.DataFrame) -> pl.DataFrame:
    given, own = today.situation, today.own_on_hand
    closed = (0, 0), (0, given.stranded.shape[1])
    drawn, position = np.pad(decision.drawn, closed), np.pad(decision.position, closed)
    used_up = own * (today.serves != np.arange(len(own)))[:, None]
    # What a part has inherited is listed, at its own price, under the part that it replaces.
    surplus = np.minimum(decision.surplus, own)
    part, site = np.nonzero(drawn + surplus + used_up)
    figures = {"order": drawn, "position": position, "surplus": surplus, "used_up": used_up}
    rows = pl.DataFrame({name: values[part, site] for name, values in figures.items()})
    gone = (
        actions.filter(pl.col("action").is_in([MOVE, DISPOSE]))
        .group_by("part", location=pl.coalesce("from_location", "location"))
        .agg(gone=_QUANTITY.sum())
    )
    return (
        _named(today, rows, part, site)
        .join(gone, on=PAIR, how="left", maintain_order="left")
        .with_columns((pl.col("used_up") - pl.col("gone").fill_null(0)).clip(0))
    )


def _named(today: Today, rows: pl.DataFrame, part: np.ndarray, site: np.ndarray) -> pl.DataFrame:
    facts = today.parts.select(
        "part", "description", "criticality", "supplier", "price", "last_demand"
    )
    return rows.with_columns(*facts[part], location=today.sites.gather(site))
