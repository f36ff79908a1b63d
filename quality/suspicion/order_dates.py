"""Purchase orders whose order date is in a column that is not read."""

import polars as pl

from quality.suspicion.asking import Doubt
from quality.suspicion.evidence import CODE, Unread

# All are chosen by judgement.
_NEARLY_ALL, _MOSTLY = 0.9, 0.5
_FEWEST_RECEIPTS = 3
_FEWEST_DAYS = 3  # a date closer to the receipt is that of the shipment or the delivery note
_MOST_DAYS = 1100
_OFF_BY, _OFF_DAYS = 1.25, 5

_DAY = r"^(\d{8}|\d{1,4}[-./ ]\w{1,9}[-./ ]\d{1,4}|[A-Za-z]{3,9} \d\d?, \d{4})"
_FORMATS = (
    *("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%Y%m%d"),
    *("%d-%B-%Y", "%d-%B-%y", "%B-%d-%Y"),
)
_EXCEL_EPOCH = -25569  # its day 0, counted from 1970


def order_dates(column: Unread, parts: pl.DataFrame, measured: bool) -> Doubt | None:
    """Dates that precede the receipts. It stops the run if they would overturn the master."""
    if not measured or not column.is_open("ordered_on") or column.known_as == "promised_on":
        return None
    rows = _with_days_taken(column.rows.filter(CODE != "").drop_nulls("received_on"))
    if rows is None or (usual := rows.select(pl.median("took")).item()) < _FEWEST_DAYS:
        return None
    figure, took = pl.col("lead_time_days"), pl.col("took")
    of_part = pl.col("part").replace_strict(parts["part"], parts["lead_time_days"], default=None)
    of_suppliers = parts.group_by("supplier").agg(figure.median())
    rows = rows.join(of_suppliers, "supplier", how="left", maintain_order="left")
    rows = rows.with_columns(lead_time_days=pl.coalesce(of_part, figure))
    own, master = (days.median().over("part", "supplier") for days in (took, figure))
    is_off = (own > _OFF_BY * master) | (master > _OFF_BY * own)
    share = rows.select((is_off & ((own - master).abs() >= _OFF_DAYS)).mean()).item() or 0.0
    text = column.about(f"has dates that lie about {usual:.0f} days before the receipts")
    text += " Is it the order date? Without one, the master's lead times stand unchecked."
    answers = [column.read_as("ordered_on", "it is the order date"), column.is_no("ordered_on")]
    examples = column.examples(rows)
    return Doubt(column.table, "unread_order_date", text, share, rows.height, answers, examples)


def _with_days_taken(rows: pl.DataFrame) -> pl.DataFrame | None:
    """The rows with the days that they `took`, under the way of writing dates that fits best."""
    if rows.height < _FEWEST_RECEIPTS:
        return None
    text = CODE.str.extract(_DAY).str.replace_all("[-./ ,]+", "-")
    days = [text.str.to_date(form, strict=False).to_physical() for form in _FORMATS]
    days.append(CODE.str.extract(r"^(\d{5})(\.\d+)?$").cast(pl.Int32, strict=False) + _EXCEL_EPOCH)
    took = pl.col("took")
    readings = (
        rows.with_columns(took=pl.col("received_on").to_physical() - day).filter(
            took.is_between(0, _MOST_DAYS)
        )
        for day in days
    )
    best = max(readings, key=len)
    if best.height < _NEARLY_ALL * rows.height or (best["took"] > 0).sum() < _MOSTLY * best.height:
        return None
    return best if best["code"].n_unique() > 1 else None
