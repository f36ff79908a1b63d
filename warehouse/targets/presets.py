"""The columns of each system's import file, and what that system means by a reorder point.

volplan orders at or below R. A system that orders only below its figure therefore gets R + 1.
Where a system has no way to say "below zero", a part with R = -1 is planned to demand instead.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from warehouse.levels import IS_STOCKED, PAIR, as_number

_R, _Q = pl.col("reorder_point"), pl.col("order_quantity")
_NAN = float("nan")


@dataclass(frozen=True)
class Preset:
    """`values` turns R and Q into the system's columns; the last two fields turn them back."""

    part: str
    location: str
    values: Mapping[str, pl.Expr]
    reorder_point: pl.Expr
    order_quantity: pl.Expr

    @property
    def columns(self) -> list[str]:
        return [self.part, self.location, *self.values]

    def encode(self, levels: pl.DataFrame) -> pl.DataFrame:
        rows = levels.select(
            pl.col("part").alias(self.part), pl.col("location").alias(self.location), **self.values
        )
        return rows.cast(pl.String)

    def decode(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.select(
            part=self.part,
            location=self.location,
            reorder_point=self.reorder_point,
            order_quantity=self.order_quantity,
        )


def _choose(test: pl.Expr, yes: pl.Expr | str | float, no: pl.Expr | str | float) -> pl.Expr:
    first, second = (value if isinstance(value, pl.Expr) else pl.lit(value) for value in (yes, no))
    return pl.when(test).then(first).otherwise(second)


def _by_code(column: str, values: Mapping[str, pl.Expr | float]) -> pl.Expr:
    """The value that goes with a column's code, and NaN for a code that volplan never writes."""
    result = pl.lit(_NAN)
    for code, value in values.items():
        result = _choose(pl.col(column) == code, value, result)
    return result


def _odoo(rounds_up: bool) -> Preset:
    """Odoo orders up to the maximum, in multiples.

    Up to R + Q, rounded down, is exactly volplan's rule, and so is up to R + 1, rounded up. The
    first is safe in any version; the second would order nothing in one that rounds down.
    """
    minimum, maximum = as_number("product_min_qty"), as_number("product_max_qty")
    part, location = (pl.col(name).str.encode("hex") for name in PAIR)
    return Preset(
        part="product_id",
        location="location_id",
        values={
            "product_min_qty": _R + 1,
            "product_max_qty": _R + (1 if rounds_up else _Q),
            "qty_multiple": _Q,
            # An external id makes a second import update the rule instead of adding another.
            "id": pl.format("volplan_{}_{}", part, location),
        },
        reorder_point=minimum - 1,
        order_quantity=(
            _choose(maximum == minimum, as_number("qty_multiple"), _NAN)
            if rounds_up
            else maximum - minimum + 1
        ),
    )


def _erpnext(offset: int) -> Preset:
    level, quantity = as_number("warehouse_reorder_level"), as_number("warehouse_reorder_qty")
    switched_off = (level == 0) & (quantity == 0)
    return Preset(
        part="item_code",
        location="warehouse",
        values={
            "warehouse_reorder_level": _choose(IS_STOCKED, _R + offset, 0),
            "warehouse_reorder_qty": _choose(IS_STOCKED, _Q, 0),
            "material_request_type": _choose(pl.col("central"), "Purchase", "Transfer"),
        },
        reorder_point=_choose(switched_off, -1, level - offset),
        order_quantity=_choose(switched_off, 1, quantity),
    )


PRESETS = {
    "odoo": _odoo(rounds_up=False),
    "odoo_17": _odoo(rounds_up=True),
    "sap": Preset(
        part="MATNR",
        location="WERKS",
        values={
            "DISMM": _choose(_R >= 0, "VB", "PD"),
            "MINBE": _R + 1,
            "DISLS": _choose(IS_STOCKED, "FX", "EX"),
            "BSTFE": _choose(IS_STOCKED, _Q, 0),
        },
        reorder_point=_by_code("DISMM", {"VB": as_number("MINBE") - 1, "PD": -1}),
        order_quantity=_by_code("DISLS", {"FX": as_number("BSTFE"), "EX": 1}),
    ),
    "business_central": Preset(
        part="Item No.",
        location="Location Code",
        values={
            "Reordering Policy": _choose(_R >= 0, "Fixed Reorder Qty.", "Lot-for-Lot"),
            "Reorder Point": _choose(_R >= 0, _R, 0),
            "Reorder Quantity": _choose(_R >= 0, _Q, 0),
            "Order Multiple": _Q,
        },
        reorder_point=_by_code(
            "Reordering Policy",
            {"Fixed Reorder Qty.": as_number("Reorder Point"), "Lot-for-Lot": -1},
        ),
        order_quantity=_by_code(
            "Reordering Policy",
            {
                "Fixed Reorder Qty.": as_number("Reorder Quantity"),
                "Lot-for-Lot": as_number("Order Multiple"),
            },
        ),
    ),
    "erpnext": _erpnext(offset=0),
    "erpnext_older": _erpnext(offset=1),
}
