"""Unread columns whose codes mean nothing, but split the signs, sizes or lead times."""

import polars as pl
from scipy.special import chdtr

from quality.suspicion.asking import FEWEST_ROWS, Doubt
from quality.suspicion.evidence import (
    CODE,
    FEW_CODES,
    Unread,
    contrast,
    doubt_about,
    share_of_units,
)
from warehouse.sources.request import quoted
from warehouse.sources.vocabulary import FLAGS, plain
from warehouse.sources.vocabulary.movements import meaning_of_code

# All are chosen by judgement.
_CLEAR_SCORE = 5  # chance gives this z-score less than once in a million codes
_MOSTLY, _NEARLY_ALL = 0.7, 0.95
_LARGER, _FAR_LARGER = 2, 4  # how many times, within a part
_BALANCED = 1.5  # over time, what comes in is within this factor of what goes out
_MANY_ORDERS = 0.2  # fewer fast orders hardly move the middle of a part's lead times

_QUANTITY = pl.col("quantity")
_IN_AND_OUT = ("HS", "CD", "AE", "ES", "IU")  # Soll/Haben, debit/credit, entrée/sortie and so on
_ROUTE = ("movement", "movement_detail", "from_location", "to_location")


def directions(column: Unread) -> Doubt | None:
    """Two marks for in and out, or two codes that match each other unit for unit."""
    issues = column.rows.filter(_QUANTITY > 0)
    if not _may_be_movement(column) or len(column.counts) != 2 or column.follows_part:
        return None
    usual, other = column.counts
    rows = issues.filter(code=other)
    marks = "".join(sorted(code.upper() for code in column.counts))
    share = share_of_units(issues, CODE.eq(other)) if rows.height else 0
    is_even = 1 / 3 <= share <= 2 / 3
    if not (marks in ("+-", "IO") or (is_even and marks in _IN_AND_OUT) or _match(issues, usual)):
        return None
    text = column.about(f"has {column.named([usual, other])}, as if for goods in and goods out")
    text += " All count as demand. Is it the movement type?"
    answers = column.as_movement([other])
    if column.numbered:
        answers[:1] = [column.dropping([c], f"{quoted(c)} is no demand") for c in (usual, other)]
    return doubt_about(column, "unread_movement", text, share, rows, answers)


def _match(issues: pl.DataFrame, code: str) -> bool:
    """Whether each part has as many rows of each size under `code` as not, far beyond chance.

    Receipts that replace issues one for one do. This is the lower tail of a chi-square test.
    """
    side = pl.when(CODE.eq(code)).then(1).otherwise(-1)
    cells = issues.group_by("part", "quantity").agg(term=side.sum() ** 2 / pl.len())
    are_copies = issues.n_unique(["date", "part", "location", "quantity"]) <= issues.height / 2
    if are_copies or cells.height < 1.5 * cells["part"].n_unique():
        return False
    total = float(cells["term"].sum())
    return total < cells.height / 4 and chdtr(cells.height, total) < 1e-6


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
    if column.numbered or len(out) < 2 or all(meaning_of_code(code) == "issue" for code in out):
        return None
    rows = column.rows.filter(CODE.is_in(out[1:]))
    text = column.about(f"has {column.named(back)} on negative rows only, as a movement type would")
    text += f" Are {column.named(out)} all demand?"
    answers = column.as_movement(out[1:])
    share = rows.height / column.rows.height
    # A list of orders has one kind of return. A ledger has several ways in.
    return doubt_about(column, "unread_movement", text, share, rows, answers, sure=len(back) > 1)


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
    share = share_of_units(issues, larger)
    # One kind of order may well be larger than another, but hardly with as many units in all.
    is_even = factor >= _FAR_LARGER and 1 / 3 <= share <= 2 / 3
    if column.numbered and not ((is_ledger or is_even) and roles[0] == "movement"):
        return None
    if factor < (_LARGER if is_ledger else (_LARGER + _FAR_LARGER) / 2):
        return None
    text = column.about(
        f"rows with {column.named(codes)} are {factor:.0f} times as large as the same parts' others"
    )
    text += f" Is it the {' or the '.join(roles).replace('movement', 'movement type')}?"
    cases = {"movement": "it is the movement type", "unit": "it is the unit"}
    answers = [*(column.read_as(role, cases[role]) for role in roles), column.is_no(roles[0])]
    answers = column.as_movement(codes) if column.numbered else answers
    is_flag = all(plain(code) in FLAGS for code in column.codes) and not is_ledger
    sure = (is_ledger or factor >= _FAR_LARGER) and not is_flag
    return doubt_about(column, "unread_sizes", text, share, issues.filter(larger), answers, sure)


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
    return doubt_about(column, "unread_movement", text, share, rows, answers, share >= _MANY_ORDERS)
