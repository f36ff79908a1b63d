"""Unread columns whose words or names show that some rows are no demand."""

import re

import polars as pl

from quality.suspicion.asking import Doubt
from quality.suspicion.evidence import (
    CODE,
    FEW_CODES,
    Unread,
    doubt_about,
    share_of_units,
)
from warehouse.sources.vocabulary import FLAGS, plain
from warehouse.sources.vocabulary.movements import meaning_of_code
from warehouse.sources.vocabulary.statuses import meaning_of

# All are chosen by judgement.
_MOSTLY, _NEARLY_ALL = 0.7, 0.95

_QUANTITY = pl.col("quantity")
_NO_DEMAND = ("receipt", "supplier_return", "transfer", "scrap", "count", "write_down", "ignore")
# Short or homely words for cancelled, which are also a country, a tin, a bin or a cause of demand.
_TWO_FACED = ("can", "lost", "rejected", "staging", "concept", "estimate", "cnl", "refuse")
_CANCELLED = "cancel|storn|ann?ul(?!ar)"
_TRADE = "sale|verk|vent|deliver|shipment|lever|livr|entrega|\\d"
_FORECAST = "forecast|prognos|prevision|pronostico"


def cancelled_rows(column: Unread) -> Doubt | None:
    """Words for cancelled, or a yes under a header that is such a word."""
    if len(column.counts) > FEW_CODES:
        return None
    gone = [code for code in column.codes if meaning_of(code) in ("cancelled", "draft")]
    statuses = [code for code in column.codes if meaning_of(code)]
    if (
        len(statuses) == len(gone)
        or len(statuses) < len(column.codes) - 1
        or column.share_of(statuses) < _MOSTLY
    ):
        gone = [c for c in gone if _is_plainly_cancelled(c)]
    if column.is_everyday:
        gone = [code for code in gone if re.search(_CANCELLED, plain(code))]
    as_status = bool(gone) and not column.numbered and column.is_open("status")
    if not gone and len(column.codes) <= 2 and meaning_of(column.header) == "cancelled":
        gone = [code for code in column.codes if FLAGS.get(plain(code)) == "yes" or code == "S"]
    is_lines = column.table == "order_lines"
    counts = _QUANTITY > 0 if is_lines else pl.col("received_on").is_null()
    rows = column.rows.filter(CODE.is_in(gone), counts)
    if rows.is_empty() or len(column.counts) == 1:
        return None
    if is_lines and (column.follows_part or _are_reversed(rows, column.rows)):
        return None
    answers = [column.dropping(gone, "those rows are cancelled"), column.is_no("cancelled")]
    if as_status:
        answers = [column.read_as("status", "it is the status"), column.is_no("status")]
    text = column.about(f"has {column.named(gone)} on rows that count. Are they cancelled?")[:-1]
    share = rows.height / column.rows.height
    # An order that never arrives is set aside once it is plainly dead.
    return doubt_about(column, "unread_status", text, share, rows, answers, sure=is_lines)


def _is_plainly_cancelled(code: str) -> bool:
    """Without other statuses beside it, a word may be part of a name or mean something else."""
    first, *rest = code.split()
    if rest:
        return len(rest) < 3 and bool(re.search(_CANCELLED, plain(code)))
    return meaning_of(first) == "cancelled" and plain(first) not in _TWO_FACED


def _are_reversed(rows: pl.DataFrame, among: pl.DataFrame) -> bool:
    """Whether a negative row of the same code undoes them already."""
    units = among.filter(CODE.is_in(rows["code"].implode()))["quantity"].sum()
    return float(units) < (1 - _MOSTLY) * float(rows["quantity"].sum())


def movement_types(column: Unread) -> Doubt | None:
    """Known words and numbers for receipts, transfers and the like."""
    if not column.is_open("movement") or len(column.counts) > 3 * FEW_CODES:
        return None
    kinds = {code: kind for code in column.codes if (kind := _kind_of(code))}
    issues = [code for code, kind in kinds.items() if kind == "issue"]
    if column.is_everyday:  # Sales and Purchase are departments too
        issues = [code for code in issues if not re.match(_TRADE, plain(code))]
    is_all_known = column.share_of([*kinds]) >= _MOSTLY and bool(issues)
    # Cost centres and rooms are numbered 101, 201 and 301 too.
    has_telling_number = any(code.lstrip("0")[:3] in ("221", "261", "281") for code in kinds)
    if not (is_all_known and has_telling_number) or column.is_everyday:
        kinds = {code: kind for code, kind in kinds.items() if not code[0].isdecimal()}
    if is_all_known:
        others = [code for code, kind in kinds.items() if kind in _NO_DEMAND]
    elif column.is_everyday:
        return None
    else:
        others = [code for code, kind in kinds.items() if _is_plainly_no_demand(code, kind)]
    back = [code for code, kind in kinds.items() if kind in ("return", "reversal")]
    back = [code for code in back if is_all_known or meaning_of_code(code)]
    rows = column.rows.filter(CODE.is_in(others) | (CODE.is_in(back) & (_QUANTITY > 0)))
    if rows.is_empty() or rows.height == column.rows.height or column.follows_part:
        return None
    codes = rows["code"].unique(maintain_order=True).to_list()
    text = column.about(f"has {column.named(codes)} on rows that count as demand")
    text += " Is it the movement type?"
    share = max(rows.height / column.rows.height, share_of_units(column.rows, CODE.is_in(codes)))
    return doubt_about(column, "unread_movement", text, share, rows, column.as_movement(codes))


def _kind_of(code: str) -> str | None:
    """What a code is, or the words that it starts with: `Goods receipt for order`."""
    words = code.split()
    starts = (" ".join(words[:count]) for count in (3, 2, 1))
    kinds = (meaning_of_code(start) for start in starts if len(start) > 3)
    to_come = "ignore" if re.match(_FORECAST + "|reserv", plain(code)) else None
    return meaning_of_code(code) or next(filter(None, kinds), to_come)


def _is_plainly_no_demand(code: str, kind: str) -> bool:
    """Beside unknown codes, `Scrap` may be why a part was needed, and `Transfer Ltd` a customer."""
    is_whole = meaning_of_code(code) or re.search(r"(?i) (to|from|naar|nach|von|vers|a) ", code)
    return bool(re.match(_FORECAST, plain(code)) or (is_whole and kind in ("receipt", "transfer")))


def other_ends(column: Unread, locations: pl.DataFrame) -> Doubt | None:
    """Names of other locations than the row's own: the goods may only have moved."""
    if not column.is_open("to_location") or locations.height < 2:
        return None
    roles = dict(locations.select(pl.col("location").str.to_lowercase(), "role").iter_rows())
    central = [name for name, role in roles.items() if role == "central"]
    here, there = pl.col("location").str.to_lowercase(), CODE.str.to_lowercase()
    moves = there.is_in([*roles]) & (there != here)
    # A local that names central on all of its rows says where it is supplied from.
    is_supplier = there.is_in(central) & (moves.mean().over(here) >= _NEARLY_ALL)
    rows = column.rows.filter(moves & ~is_supplier, _QUANTITY != 0)
    if rows.is_empty() or column.follows_part:
        return None
    from_central = rows.select(here.is_in(central).mean()).item() >= _NEARLY_ALL
    is_blank_otherwise = column.share_of([c for c in column.codes if c.lower() in roles]) == 1
    is_blank_otherwise &= "" in column.counts
    stays = column.rows.select(there.eq(here).any()).item()
    # A customer's town, or a priority from 1 to 3, names the row's own location as readily.
    if not (from_central or is_blank_otherwise) and stays:
        return None
    if stays and all(len(code) < 3 for code in column.codes):
        return None
    codes = rows["code"].unique(maintain_order=True).to_list()
    text = column.about(f"names other locations, such as {column.named(codes)}")
    text += " Are those rows transfers? They count as demand."
    answers = [column.dropping(codes, "they are transfers"), column.is_no("to_location")]
    if stays:
        answers[0] = column.read_as("to_location", "it is where the goods went")
    if column.rows["location"].n_unique() == 1:
        answers.insert(1, column.read_as("location", "it is the location of the demand"))
    share = max(rows.height / column.rows.height, share_of_units(column.rows, moves & ~is_supplier))
    return doubt_about(column, "unread_transfers", text, share, rows, answers)
