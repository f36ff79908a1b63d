"""Unread columns which show that some rows are not what their table takes them for."""

import re

import polars as pl

from quality.rows.statuses import meaning_of
from quality.suspicion.asking import FEWEST_ROWS, Answer, Doubt
from quality.suspicion.evidence import CODE, FEW_CODES, Unread, contrast
from warehouse.sources.vocabulary import FLAGS, plain
from warehouse.sources.vocabulary.movements import meaning_of_code

# All are chosen by judgement.
_CLEAR_SCORE = 5  # chance gives this z-score less than once in a million codes
_MOSTLY, _NEARLY_ALL = 0.7, 0.95
_LARGER, _FAR_LARGER = 2, 4  # how many times, within a part
_BALANCED = 1.5  # over time, what comes in is within this factor of what goes out
_MANY_ORDERS = 0.2  # fewer fast orders hardly move the middle of a part's lead times

_QUANTITY = pl.col("quantity")
_NO_DEMAND = ("receipt", "supplier_return", "transfer", "scrap", "count", "write_down", "ignore")
# Short or homely words for cancelled, which are also a country, a tin, a bin or a cause of demand.
_TWO_FACED = ("can", "lost", "rejected", "staging", "concept", "estimate", "cnl", "refuse")
_ROUTE = ("movement", "movement_detail", "from_location", "to_location")


def cancelled_rows(column: Unread) -> Doubt | None:
    """Words for cancelled, or a yes under a header that is such a word."""
    if column.is_everyday or len(column.counts) > FEW_CODES:
        return None
    gone = [code for code in column.codes if meaning_of(code) in ("cancelled", "draft")]
    statuses = [code for code in column.codes if meaning_of(code)]
    if (
        len(statuses) == len(gone)
        or len(statuses) < len(column.codes) - 1
        or column.share_of(statuses) < _MOSTLY
    ):
        gone = [c for c in gone if _is_plainly_cancelled(c)]
    as_status = bool(gone) and column.is_open("status")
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
    return _doubt(column, "unread_status", text, share, rows, answers, sure=is_lines)


def _is_plainly_cancelled(code: str) -> bool:
    """Without other statuses beside it, a word may be part of a name or mean something else."""
    first, *rest = code.split()
    if rest:
        return len(rest) < 3 and bool(re.search("cancel|storn|ann?ul", plain(code)))
    return meaning_of(first) == "cancelled" and plain(first) not in _TWO_FACED


def _are_reversed(rows: pl.DataFrame, among: pl.DataFrame) -> bool:
    """Whether a negative row of the same code undoes them already."""
    units = among.filter(CODE.is_in(rows["code"].implode()))["quantity"].sum()
    return float(units) < (1 - _MOSTLY) * float(rows["quantity"].sum())


def movement_types(column: Unread) -> Doubt | None:
    """Known words and numbers for receipts, transfers and the like."""
    if not _may_be_movement(column) or len(column.counts) > 3 * FEW_CODES:
        return None
    kinds = {code: kind for code in column.codes if (kind := meaning_of_code(code))}
    is_all_known = column.share_of([*kinds]) >= _MOSTLY and "issue" in kinds.values()
    # Cost centres and rooms are numbered 101, 201 and 301 too.
    has_telling_number = any(code.lstrip("0")[:3] in ("221", "261", "281") for code in kinds)
    if not (is_all_known and has_telling_number):
        kinds = {code: kind for code, kind in kinds.items() if not code[0].isdecimal()}
    suspect = _NO_DEMAND if is_all_known else ("receipt", "transfer")
    others = [code for code, kind in kinds.items() if kind in suspect]
    back = [code for code, kind in kinds.items() if kind in ("return", "reversal")]
    rows = column.rows.filter(CODE.is_in(others) | (CODE.is_in(back) & (_QUANTITY > 0)))
    if rows.is_empty() or rows.height == column.rows.height or column.follows_part:
        return None
    codes = rows["code"].unique(maintain_order=True).to_list()
    text = column.about(f"has {column.named(codes)} on rows that count as demand")
    share = max(rows.height / column.rows.height, _share_of_units(column.rows, CODE.is_in(codes)))
    answers = [column.read_as("movement", "it is the movement type"), column.is_no("movement")]
    return _doubt(
        column, "unread_movement", f"{text} Is it the movement type?", share, rows, answers
    )


def _may_be_movement(column: Unread) -> bool:
    return column.is_open("movement") and not column.is_everyday


def sign_codes(column: Unread) -> list[str]:
    """The codes of the negative rows, if the column tells those from the positive ones."""
    if (
        len(column.counts) > 2 * FEW_CODES
        or not column.is_open("movement")
        or _is_an_amount(column)
    ):
        return []
    rows = column.rows.filter(_QUANTITY != 0)
    sides = rows.group_by("code").agg(rows=pl.len(), negative=(_QUANTITY < 0).sum())
    back = sides.filter(pl.col("negative") >= _NEARLY_ALL * pl.col("rows"))
    told, negative = back["negative"].sum(), sides["negative"].sum()
    return sorted(back["code"]) if told >= max(FEWEST_ROWS, _MOSTLY * float(negative)) else []


def split_signs(column: Unread) -> Doubt | None:
    """A column that tells returns from issues is a movement type. Are all of the rest issues?"""
    if not _may_be_movement(column) or not (back := sign_codes(column)):
        return None
    out = [code for code in column.counts if code not in back]
    if len(out) < 2 or all(meaning_of_code(code) == "issue" for code in out):
        return None
    rows = column.rows.filter(CODE.is_in(out[1:]))
    text = column.about(f"has {column.named(back)} on negative rows only, as a movement type would")
    text += f" Are {column.named(out)} all demand?"
    answers = [column.read_as("movement", "it is the movement type"), column.is_no("movement")]
    share = rows.height / column.rows.height
    # A list of orders has one kind of return. A ledger has several ways in.
    return _doubt(column, "unread_movement", text, share, rows, answers, sure=len(back) > 1)


def split_sizes(column: Unread) -> Doubt | None:
    """One code's rows are much larger than the same parts' others: receipts, or another unit."""
    roles = [role for role in ("movement", "unit") if column.is_open(role)]
    if not roles or column.known_as not in (None, *_ROUTE):
        return None
    if not (split := _widest_split(column, _QUANTITY)):
        return None
    codes, factor = split
    larger = CODE.is_in(codes)
    issues = column.rows.filter(_QUANTITY > 0)
    units = issues.group_by("part").agg(
        ratio=_QUANTITY.filter(larger).sum() / _QUANTITY.filter(~larger).sum(), rows=pl.len()
    )
    balanced = units.filter(pl.col("ratio").is_between(1 / _BALANCED, _BALANCED))
    is_ledger = balanced["rows"].sum() >= _MOSTLY * issues.height
    if factor < (_LARGER if is_ledger else (_LARGER + _FAR_LARGER) / 2):
        return None
    text = column.about(
        f"rows with {column.named(codes)} are {factor:.0f} times as large as the same parts' others"
    )
    text += f" Is it the {' or the '.join(roles).replace('movement', 'movement type')}?"
    cases = {"movement": "it is the movement type", "unit": "it is the unit"}
    answers = [*(column.read_as(role, cases[role]) for role in roles), column.is_no(roles[0])]
    is_flag = all(plain(code) in FLAGS for code in column.codes) and not is_ledger
    sure = (is_ledger or factor >= _FAR_LARGER) and not is_flag
    share = _share_of_units(issues, larger)
    return _doubt(column, "unread_sizes", text, share, issues.filter(larger), answers, sure)


def _widest_split(column: Unread, figure: pl.Expr) -> tuple[list[str], float] | None:
    """The codes under which `figure` is clearly higher within a part, and by what factor."""
    if column.is_everyday or not 2 <= len(column.counts) <= FEW_CODES or _is_an_amount(column):
        return None
    splits = []
    for code in column.counts:
        factor, score = contrast(column.rows, figure, CODE.eq(code))
        if score >= _CLEAR_SCORE:
            rest = [other for other in column.counts if other != code]
            splits.append(([code], factor) if factor > 1 else (rest, 1 / factor))
    return max(splits, key=lambda split: round(split[1], 6), default=None)


def _is_an_amount(column: Unread) -> bool:
    """Whether the cells count or weigh what the quantity does."""
    numbers = column.rows["code"].str.replace(",", ".").cast(pl.Float64, strict=False)
    if not column.codes or numbers.count() < column.rows.height - column.counts.get("", 0):
        return False
    pairs = column.rows.select("quantity", number=numbers).drop_nulls()
    is_equal = (pairs["quantity"].abs() == pairs["number"].abs()).sum() > pairs.height / 2
    rank = pairs.select(pl.corr("quantity", "number", method="spearman")).item() or 0
    return (
        is_equal
        or bool(((numbers % 1 > 0) | (numbers < -1)).any())
        or (len(column.codes) > 3 and rank > _MOSTLY)
    )


def _share_of_units(rows: pl.DataFrame, side: pl.Expr) -> float:
    """The share of each part's units on `side`, weighed by the part's rows."""
    size = _QUANTITY.abs()
    parts = rows.group_by("part").agg(
        weighed=(pl.len() * size.filter(side).sum() / size.sum()).fill_nan(0)
    )
    return float(parts["weighed"].sum()) / rows.height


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
    share = max(
        rows.height / column.rows.height, _share_of_units(column.rows, moves & ~is_supplier)
    )
    return _doubt(column, "unread_transfers", text, share, rows, answers)


def internal_orders(column: Unread, measured: bool) -> Doubt | None:
    """Replenishments of one code arrive much sooner: they may be transfers, not purchases."""
    days = (pl.col("received_on") - pl.col("ordered_on")).dt.total_days() + 1
    if not measured or not column.is_open("movement") or column.known_as not in (None, *_ROUTE):
        return None
    split = _widest_split(column, days)
    if not split or split[1] < _FAR_LARGER:
        return None
    fast = [code for code in column.counts if code not in split[0]]
    rows = column.rows.filter(CODE.is_in(fast), days > 0)
    text = column.about(
        f"orders with {column.named(fast)} arrive {split[1]:.0f} times as fast as the same "
        "parts' others"
    )
    text += " Are they transfers or rush orders? They shorten the measured lead times."
    answers = [column.dropping(fast, "they are no regular purchases"), column.is_no("movement")]
    share = rows.height / column.rows.height
    return _doubt(column, "unread_movement", text, share, rows, answers, share >= _MANY_ORDERS)


def _doubt(
    column: Unread,
    check: str,
    text: str,
    share: float,
    rows: pl.DataFrame,
    answers: list[Answer],
    sure: bool = True,
) -> Doubt:
    return Doubt(
        column.table, check, text, share, rows.height, answers, column.examples(rows), sure
    )
