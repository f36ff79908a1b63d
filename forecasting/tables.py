"""Bring the caller's data frames into the shape that this package works with."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import polars as pl

from forecasting.errors import ForecastError

DAYS_PER_YEAR = 365.25
_MOST_EXAMPLES = 5

Columns = Mapping[str, type[pl.DataType]]

ORDER_LINES: Columns = {
    "date": pl.Date,
    "part": pl.String,
    "location": pl.String,
    "quantity": pl.Float64,
    "order_id": pl.String,
    "stream": pl.String,
}
PARTS: Columns = {
    "part": pl.String,
    "price": pl.Float64,
    "lead_time_days": pl.Float64,
    "replaced_by": pl.String,
    "repairable": pl.Boolean,
    "group": pl.String,
    "like": pl.String,
    "introduced_on": pl.Date,
    "discontinued_on": pl.Date,
    "last_order_on": pl.Date,
    "blocked": pl.Boolean,
    "subunits": pl.Int64,
}
LOCATIONS: Columns = {
    "location": pl.String,
    "role": pl.String,
    "opened_on": pl.Date,
    "closed_on": pl.Date,
    "like": pl.String,
}
DEMAND_RATES: Columns = {
    "part": pl.String,
    "location": pl.String,
    "lines_per_year": pl.Float64,
    "quantity": pl.Float64,
}
INSTALLED_BASE: Columns = {
    "part": pl.String,
    "location": pl.String,
    "quantity": pl.Float64,
    "since": pl.Date,
    "failures_per_year": pl.Float64,
}
COMPONENTS: Columns = {"parent": pl.String, "part": pl.String, "quantity": pl.Float64}
STOCK: Columns = {
    "part": pl.String,
    "location": pl.String,
    "on_hand": pl.Float64,
    "on_order": pl.Float64,
    "owed": pl.Float64,
}
AWAITED: Columns = {
    "part": pl.String,
    "ordered_on": pl.Date,
    "promised_on": pl.Date,
    "received_on": pl.Date,
    "closed": pl.Boolean,
}


def conform(frame: pl.DataFrame | None, name: str, columns: Columns, required: int) -> pl.DataFrame:
    """Exactly `columns`, typed. The first `required` must be filled in; the rest may be absent."""
    if frame is None:
        return pl.DataFrame(schema=columns)
    if not isinstance(frame, pl.DataFrame):
        raise ForecastError(
            f"{name} must be a Polars DataFrame. Use polars.from_pandas, or collect a lazy frame."
        )
    needed = list(columns)[:required]
    if missing := [column for column in needed if column not in frame.columns]:
        raise ForecastError(f"{name} has no column {', '.join(missing)}.")
    try:
        frame = frame.select(_typed(frame, column, kind) for column, kind in columns.items())
    except pl.exceptions.PolarsError as error:
        raise ForecastError(f"{name}: {str(error).splitlines()[0]}") from error
    for column in needed:
        values = frame[column]
        if values.has_nulls() or (values.dtype.is_float() and not values.is_finite().all()):
            raise ForecastError(f"{name}: {column} is blank or not finite in some rows.")
    return frame


def _typed(frame: pl.DataFrame, column: str, kind: type[pl.DataType]) -> pl.Expr:
    if column not in frame.columns:
        return pl.lit(None, dtype=kind).alias(column)
    if kind == pl.Date and frame.schema[column] == pl.String:
        return pl.col(column).str.to_date("%Y-%m-%d")
    if kind == pl.Boolean and frame.schema[column] == pl.String:
        word = pl.col(column).str.strip_chars().str.to_lowercase()
        return word.is_in(["yes", "y", "true", "1", "x"])
    return pl.col(column).cast(kind)


def codes(values: pl.Series, names: pl.Series | Sequence[str]) -> np.ndarray:
    """The position of each value among `names`, or -1."""
    position = pl.first().cast(pl.Enum(names), strict=False).to_physical().cast(pl.Int32)
    # A lazy query uses every core, where a cast of the series would use one.
    return values.to_frame().lazy().select(position.fill_null(-1)).collect().to_series().to_numpy()


def day_number(day: date) -> int:
    """Days since 1 January 1970, as Polars counts them."""
    if type(day) is not date:
        raise ForecastError(f"as_of must be a datetime.date, not {day!r}.")
    return (day - date(1970, 1, 1)).days


def examples(names: pl.Series | Sequence[str]) -> str:
    """The first few names, for a message."""
    distinct = pl.Series(names, dtype=pl.String).unique().sort()
    more = f" and {len(distinct) - _MOST_EXAMPLES:,} more" if len(distinct) > _MOST_EXAMPLES else ""
    return ", ".join(distinct.head(_MOST_EXAMPLES)) + more
