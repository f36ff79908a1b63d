"""Turns an ERP system's own planning fields back into volplan's R and Q.

This is the inverse of `warehouse.targets.presets`, and also reads the systems' own exports.
"""

import polars as pl

from warehouse.sources.layout.header import Header
from warehouse.sources.request import Request
from warehouse.sources.vocabulary import plain
from warehouse.sources.vocabulary.erp_headers import PLANTS
from warehouse.sources.vocabulary.levels import (
    ERPNEXT_LEVELS,
    LOT_SIZING,
    MINIMUMS,
    PLANNING_METHODS,
    SAP_METHODS,
    SAP_PARTS,
)
from warehouse.sources.vocabulary.spelling import spellings
from warehouse.tables import Column

LEVEL_COLUMNS = (
    Column("planning_method", "text", "Whether the system orders by a reorder point."),
    Column("lot_sizing", "text", "How the system sizes an order."),
    Column("maximum", "number", "The level that the system orders up to."),
    Column("multiple", "number", "Orders are multiples of this."),
)


def as_levels(rows: pl.DataFrame, header: Header, request: Request) -> tuple[pl.DataFrame, str]:
    """`rows` with volplan's reorder point and order quantity, and how they were worked out."""
    if "reorder_point" not in header.positions:
        return rows, ""
    system = _system(header)
    rule = request.source.orders_when or (
        "below"
        if system in ("sap", "minimum") or (system, request.conventions.preset) == _OLDER_ERPNEXT
        else "at_or_below"
    )
    level, fixed = pl.col("reorder_point"), pl.col("order_quantity")
    method, sizing, maximum, multiple = (
        pl.col(c.name) if c.name in rows else pl.lit(None, c.dtype) for c in LEVEL_COLUMNS
    )
    method, sizing = _meaning(method, PLANNING_METHODS), _meaning(sizing, LOT_SIZING)
    point = pl.when(level >= 0).then(level - 1).otherwise(level) if rule == "below" else level
    one_lot = pl.when(multiple > 0).then(multiple).otherwise(1)
    up_to = pl.when(maximum > level).then(maximum - point).otherwise(one_lot)
    is_off = (level == 0) & (fixed == 0) & pl.lit(system == "erpnext")
    quantity = (
        pl.when(is_off)
        .then(1)
        .when(sizing == "fixed")
        .then(fixed)
        .when((sizing == "up_to") | (method == "up_to"))
        .then(up_to)
        .when((sizing == "as_needed") | (method == "to_demand"))
        .then(one_lot)
        .when(pl.lit(system == "minimum") & maximum.is_not_null())
        .then(pl.coalesce(fixed, up_to))
        .otherwise(fixed)
    )
    rows = rows.with_columns(
        reorder_point=pl.when(is_off | (method == "to_demand")).then(-1).otherwise(point),
        order_quantity=quantity.cast(rows.schema["order_quantity"], strict=False),
    )
    return rows, "one less, as the system orders only below its figure" if rule == "below" else ""


_OLDER_ERPNEXT = ("erpnext", "erpnext_older")


def _system(header: Header) -> str | None:
    """Whose convention the headers show. volplan's own name for the column shows none."""
    label = header.label("reorder_point")
    level, part, location, method = (
        plain(header.label(column))
        for column in ("reorder_point", "part", "location", "planning_method")
    )
    if label == "reorder_point":
        return None
    if level in spellings(MINIMUMS):
        return "minimum"
    if level in spellings(ERPNEXT_LEVELS) or label.lower() == "re-order level":
        return "erpnext"
    is_sap = part in spellings(SAP_PARTS) and location in spellings(PLANTS)
    return "sap" if is_sap or level == "minbe" or method in spellings(SAP_METHODS) else None


def _meaning(codes: pl.Expr, meanings: dict[str, str]) -> pl.Expr:
    reduced = codes.str.normalize("NFKD").str.to_lowercase().str.replace_all("[^a-z0-9]", "")
    return reduced.replace_strict(meanings, default=None, return_dtype=pl.String)
