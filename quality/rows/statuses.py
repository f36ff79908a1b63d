"""Tells the orders that stand from those that were cancelled or never placed."""

import re

import polars as pl

from quality.rows.remarks import Remark, remark
from warehouse.sources.vocabulary.statuses import Meaning, is_plainly_a_status, meaning_of, words_of

_DOCSTATUS: dict[str, Meaning] = {"0": "draft", "1": "open", "2": "cancelled"}  # ERPNext
_NO = re.compile(
    r"[0 ]*|n|f|no|nee|nein|non|nej|nei|nie|ne|ei|nao|нет|false|onwaar|falsch|faux|falso|"
    r"none|null|nil|nan|n ?a|n ?v ?t|geen|keine?r?|aucune?|ningun[oa]|(not|niet|nicht|non|no) .*"
)
_YES = "yes"


def is_closed(status: pl.Series) -> pl.Series:
    """Whether each status says that nothing more will be delivered."""
    statuses = status.drop_nulls().unique()
    closed = [text for text in statuses if meaning_of(text) in ("closed", "cancelled")]
    return status.is_in(closed).fill_null(False)


def mark_cancelled(
    table: str, rows: pl.DataFrame, docstatus: bool = False
) -> tuple[pl.DataFrame, list[Remark]]:
    """One file's rows, with `cancelled` set on those to leave out and blank on all others.

    With `docstatus`, the status is ERPNext's number.
    """
    if rows["status"].null_count() == rows["cancelled"].null_count() == rows.height:
        return rows, []
    meanings = _meanings(rows["status"].drop_nulls().unique().to_list(), docstatus)
    flags = [text for text in rows["cancelled"].drop_nulls().unique() if _is_set(text)]

    def means(meaning: Meaning | None) -> pl.Expr:
        return pl.col("status").is_in([text for text, it in meanings.items() if it == meaning])

    flagged = pl.col("cancelled").is_in(flags) & ~_is_part_of_quantity(rows, flags)
    # What was received did arrive: the rest was cancelled, or the order is marked for archiving.
    in_doubt = pl.col("received_on").is_null() if table == "replenishments" else pl.lit(True)
    gone = (((flagged | means("cancelled")) & in_doubt) | means("draft")).fill_null(False)
    status = pl.format('status "{}"', "status")
    why = pl.when(flagged).then(pl.format('cancelled "{}"', "cancelled")).otherwise(status)
    remarks = remark("cancelled", rows.filter(gone), why)
    if rows["status"].n_unique() > 1:  # a status that all rows share sets none apart
        remarks += remark("unknown_status", rows.filter(means(None) & in_doubt & ~gone), status)
    marked = rows.with_columns(
        cancelled=pl.when(gone).then(pl.lit(_YES)),
        # Some systems clear the quantity. The row must still cancel the line that is stored.
        quantity=pl.when(gone).then(pl.col("quantity").fill_null(0)).otherwise("quantity"),
    )
    return marked, remarks


def standing(rows: pl.DataFrame) -> pl.DataFrame:
    """A history without its cancelled rows, which the store keeps so as to recognise them."""
    if rows["cancelled"].null_count() == rows.height:
        return rows
    return rows.filter(pl.col("cancelled").is_null())


def _meanings(statuses: list[str], docstatus: bool) -> dict[str, Meaning | None]:
    meanings = {text: meaning_of(text) for text in statuses}
    unknown = sum(meaning is None for meaning in meanings.values())
    if unknown > 1 and unknown == len(statuses) - 1 and not any(map(is_plainly_a_status, statuses)):
        meanings = dict.fromkeys(statuses)  # CAN is a country among US and MEX
    if docstatus:
        meanings |= {text: _DOCSTATUS[text] for text in statuses if text in _DOCSTATUS}
    if "sent" in meanings and meanings.keys() & {"sale", "purchase"}:
        meanings["sent"] = "draft"  # among Odoo's states, it is the quotation that was sent
    return meanings


def _is_part_of_quantity(rows: pl.DataFrame, flags: list[str]) -> pl.Expr:
    """A column `Cancelled` may count the units that were. The rest of such a line stands."""
    if not flags or not all(re.fullmatch(r"[1-9]\d*(\.0+)?", flag) for flag in flags):
        return pl.lit(False)
    units, quantity = pl.col("cancelled").cast(pl.Float64, strict=False), pl.col("quantity").abs()
    counts_units = rows.select((units > 1).any() & (units <= quantity).all()).item()
    return (units < quantity).fill_null(False) if counts_units else pl.lit(False)


def _is_set(flag: str) -> bool:
    if _NO.fullmatch(words_of(flag)) and flag.strip() not in ("*", "✓", "✔"):
        return False
    return words_of(flag) not in ("active", "open", "ok", "actief", "aktiv", "actif", "activo")
