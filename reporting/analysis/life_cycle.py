"""The exceptions at the two ends of a part's life. Each is for the part's row at central."""

from collections.abc import Iterator

import polars as pl

from reporting.analysis.checks import Check
from reporting.format.expressions import counted, number
from reporting.plan import DAYS_PER_YEAR, Plan

_OPEN_END_YEARS = 5.0  # What a final stock should last without an end date, as a last-time buy.


def parts_at_central(levels: pl.DataFrame) -> pl.LazyFrame:
    """With what the whole network owns, which is blank if no location's stock is known."""
    owned = pl.when(pl.col("position").count() > 0).then(pl.col("position").sum().clip(0))
    special = (pl.col("method") == "new") | (pl.col("bound_by") == "withdrawal")
    parts = levels.filter("is_central", special)["part"].implode()
    rows = levels.lazy().filter(pl.col("part").is_in(parts))
    return rows.with_columns(owned=owned.over("part")).filter("is_central")


def life_checks(plan: Plan) -> Iterator[Check]:
    yield Check(
        "New part",
        pl.col("method") == "new",
        pl.lit("It is new, and there is nothing to forecast it from."),
        "Name a part that it is `like`, or give its failures_per_year or demand_rates.",
        lines=pl.lit(1.0),  # Unknown. It ranks as one missed line a year.
        always=True,
    )
    final = (pl.col("bound_by") == "withdrawal") & (pl.col("units_served") > 0)
    left = (pl.col("discontinued_on") - pl.lit(plan.as_of)).dt.total_days() / DAYS_PER_YEAR
    years, lasts = left.fill_null(_OPEN_END_YEARS), pl.col("owned") / pl.col("units_served")
    end = pl.format("The part is in use until {}.", "discontinued_on")
    yield Check(
        "Runs out",
        final & (lasts < years),
        pl.format(
            "It can no longer be ordered. The network has {} for a demand of {} a year, which is "
            "{}. {} The expected service holds only while they last.",
            *(counted("owned", "unit"), number("units_served")),
            counted((12 * lasts).round(0), "month"),
            end.fill_null("The part has no end date."),
        ),
        "Find another source, or name its successor in replaced_by.",
        lines=pl.col("lines_served") * (years - lasts).clip(0, 1),
        always=True,
    )
    yield Check(
        "Stock unknown",
        final & pl.col("owned").is_null(),
        pl.lit("It can no longer be ordered. The expected service assumes that its stock lasts."),
        "Give its on_hand in the stock table.",
        always=True,
    )
