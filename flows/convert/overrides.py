"""Planners' overrides as limits on each part and location."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from flows.convert.pairs import located, spread
from optimisation.network import NO_MAXIMUM
from warehouse.errors import InputError

_NAMED_CONFLICTS = 10
# A row that fixes the reorder point at -1 and gives a lot means just that, and not "no stock".
_LOT_ALONE = pl.col("min_reorder_point").eq_missing(-1) & pl.col("order_quantity").is_not_null()


def override_limits(
    overrides: pl.DataFrame, parts: Sequence[str], locations: Sequence[str], as_of: date
) -> dict[str, np.ndarray]:
    """The `Network` fields for the overrides that still hold. All of a pair's overrides bind."""
    limits = limits_by_pair(overrides, parts, locations, as_of)
    shape = (len(parts), len(locations))
    return {
        "min_reorder_point": spread(limits, "min_reorder_point", shape, -1),
        "max_reorder_point": spread(limits, "max_reorder_point", shape, NO_MAXIMUM),
        "fixed_quantity": spread(limits, "order_quantity", shape, 0),
    }


def limits_by_pair(
    overrides: pl.DataFrame, parts: Sequence[str], locations: Sequence[str], as_of: date
) -> pl.DataFrame:
    """The tightest limits on each pair that has any. Limits that conflict are an error."""
    limits = tightest_limits(overrides, parts, locations, as_of)
    _refuse_conflicts(limits.select("part", "location", "conflict", "reasons").drop_nulls())
    return limits


def tightest_limits(
    overrides: pl.DataFrame, parts: Sequence[str], locations: Sequence[str], as_of: date
) -> pl.DataFrame:
    """As `limits_by_pair`, with `conflict` saying in words what cannot all hold."""
    current = overrides.filter(pl.col("until").is_null() | (pl.col("until") >= as_of))
    everywhere = (
        current.filter(pl.col("location").is_null())
        .drop("location")
        .join(pl.DataFrame({"location": locations}), how="cross")
    )
    rows = pl.concat([current.drop_nulls("location"), everywhere], how="diagonal")
    return (
        located(rows, parts, locations)
        .group_by("cell", "part", "location")
        .agg(
            pl.col("min_reorder_point").max(),
            pl.col("max_reorder_point").min(),
            pl.col("order_quantity").max(),
            smallest_quantity=pl.col("order_quantity").min(),
            lot_alone=_LOT_ALONE.filter(pl.col("max_reorder_point") < 0).all(),
            reasons=pl.col("reason").drop_nulls().unique(maintain_order=True).str.join("; "),
        )
        .with_columns(conflict=_conflict())
        .sort("cell")
    )


def _conflict() -> pl.Expr:
    return (
        pl.when(pl.col("min_reorder_point") > pl.col("max_reorder_point"))
        .then(
            pl.format(
                "a reorder point of at least {} and at most {}",
                "min_reorder_point",
                "max_reorder_point",
            )
        )
        .when(pl.col("smallest_quantity") != pl.col("order_quantity"))
        .then(pl.format("order quantities of {} and {}", "smallest_quantity", "order_quantity"))
        .when(pl.col("max_reorder_point") < 0, pl.col("order_quantity") > 1, ~pl.col("lot_alone"))
        .then(pl.format("no stock, and an order quantity of {}", "order_quantity"))
    )


def _refuse_conflicts(conflicts: pl.DataFrame) -> None:
    if conflicts.is_empty():
        return
    lines = [
        f"  {part} at {location}: {what}" + (f" ({reasons})" if reasons else "")
        for part, location, what, reasons in conflicts.head(_NAMED_CONFLICTS).iter_rows()
    ]
    if conflicts.height > _NAMED_CONFLICTS:
        lines.append(f"  and {conflicts.height - _NAMED_CONFLICTS:,} more")
    advice = "Change or remove one of each in the overrides table. Nothing was published."
    raise InputError("\n".join(["These overrides conflict:", *lines, advice]))
