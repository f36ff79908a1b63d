"""Unread columns that say what a figure is measured in: a unit, a currency or a unit of time."""

import math
import re

import polars as pl

from quality.quantities.conversion import MINOR_SHARE, STRAY_SHARE
from quality.suspicion.asking import FEWEST_ROWS, Answer, Doubt
from quality.suspicion.evidence import (
    CODE,
    FEW_CODES,
    Unread,
    contrast,
    doubt_about,
    share_of_lines,
)
from warehouse.sources.layout.names import ranked_names
from warehouse.sources.vocabulary import CURRENCIES, TIME_UNITS, plain
from warehouse.sources.vocabulary.units import COUNT, is_known, unit_named

# All are chosen by judgement.
_MOSTLY = 0.7
_CONVERTED = 3  # rows in packs that are this many times larger are in pieces already
_ALIKE = 1.5  # currencies within this factor of each other hardly change a plan
_PRICE_SCATTER = 1.5  # of the logarithms of spare parts' prices, where too few show it
_CLEAR_SCORE = 3
_LONGEST = {"weeks": 30, "months": 12}  # a median lead time above this is not in that unit

# Roughly how many of each currency go into a euro. Only the order of magnitude is used.
_TO_THE_EURO = {
    code: count
    for count, codes in {
        1: "EUR USD GBP CHF CAD AUD NZD SGD",
        5: "PLN RON BRL MYR AED SAR ILS DKK CNY HKD",
        15: "SEK NOK KR CZK MXN ZAR MAD",
        40: "THB TRY TWD",
        130: "INR JPY",
        400: "HUF",
        1200: "KRW CLP",
        4500: "COP",
        17000: "IDR",
    }.items()
    for code in codes.split()
}
_NOT_FOR_USE = re.compile(
    r"block|quarant|damag|defe[ck]t|broken|scrap|unserviceable|expired|geblokk|afkeur|afgekeurd|"
    r"gesperrt|sperr|schrott|bloqu|rebut|cuarentena|danad"
)
_NOT_NEGATED = re.compile(r"^(?!un(?!serviceable)|no|niet|nicht|de?s?b)")
_ALSO_WORDS = ("no", "in", "to", "nr", "pr", "item", "items", "gross")
_PRICE = pl.col("price")


def names_units(column: Unread) -> bool:
    """Whether a fair share of the cells are units, beyond words such as "no" and sizes."""
    is_packing = re.search("packag|verpak|verpack|embal", plain(column.header))
    if len(column.counts) > 3 * FEW_CODES or (column.is_everyday and not is_packing):
        return False
    known = [code for code in column.codes if is_known(code)]
    is_telling = any(len(code) > 1 and plain(code) not in _ALSO_WORDS for code in known)
    # One unit among unknown codes may be someone's initials.
    is_lone = len(known) == 1 and len(column.codes) > 2
    return is_telling and column.share_of(known) >= (0.9 if is_lone else 1 - _MOSTLY)


def units(column: Unread, stock_units: pl.DataFrame) -> Doubt | None:
    """Names of units, where a part has two. `stock_units` has each `part` with its `own`."""
    if not column.is_open("unit") or column.known_as == "unit" or not names_units(column):
        return None
    names = {code: unit_named(code).name for code in column.codes}
    known = [code for code in column.codes if is_known(code)]
    # A box or a pallet may only be how the goods were shipped.
    is_packaging = all(unit_named(code).dimension == names[code] for code in known)
    rows = column.rows.filter(CODE != "").join(stock_units, "part", "left", maintain_order="left")
    own = {name: unit_named(name).name for name in rows["own"].drop_nulls().unique()}
    name = CODE.replace(names)
    usual = pl.coalesce(pl.col("own").replace(own), name.mode().sort().first().over("part"))
    rows = rows.with_columns(other=name != usual)
    other = rows.filter("other")
    if other.is_empty() or (is_packaging and (column.is_everyday or not own)):
        return None
    if column.table == "order_lines" and _is_converted(rows, known):
        return None
    text = column.about(f"has units, such as {column.named(column.codes)}")
    text += f" For {other['part'].n_unique():,} of the parts they differ. Are the figures in those?"
    answers = [column.read_as("unit", "they are"), column.is_no("unit")]
    # As for a unit column that is read: such a part is planned far too low.
    is_mixed = pl.col("other").mean().over("part") > STRAY_SHARE
    share = rows.select(is_mixed.sum()).item() / column.rows.height
    figure = "on_hand" if column.table == "stock" else "quantity"
    examples = column.examples(other, figure)
    # Orders are placed in the supplier's unit, and their sizes hardly bear on the plan.
    sure = column.table in ("order_lines", "stock")
    return Doubt(
        column.table, "unread_unit", text, share, other.height, answers, examples, sure, MINOR_SHARE
    )


def _is_converted(rows: pl.DataFrame, known: list[str]) -> bool:
    """Whether the column only says how the goods were asked for, beside a quantity in pieces."""
    units = {code: unit_named(code) for code in known}
    pieces = [code for code, unit in units.items() if (unit.dimension, unit.size) == (COUNT, 1)]
    packs = ~CODE.is_in(pieces)
    return bool(pieces) and contrast(rows, pl.col("quantity"), packs)[0] >= _CONVERTED


def factors(column: Unread) -> Doubt | None:
    """A factor beside quantities that are no multiples of it, and so are not converted yet."""
    is_named = plain(column.header) in {*ranked_names("units", "factor"), "multiplier"}
    if not (is_named and column.is_open("unit")) or len(column.counts) > 3 * FEW_CODES:
        return None
    factor = CODE.str.replace(",", ".").cast(pl.Float64, strict=False)
    packs = column.rows.filter(factor >= 2, pl.col("quantity") != 0)
    if packs.is_empty() or packs.select((pl.col("quantity") % factor == 0).mean()).item() > _MOSTLY:
        return None
    codes = packs["code"].unique(maintain_order=True).to_list()
    text = column.about(f"has {column.named(codes)} beside quantities that are no multiples of it")
    text += " Are those numbers of packs?"
    answers = [column.read_as("unit", "they are"), column.is_no("unit")]
    share = column.rows.join(packs, "part", how="semi").height / column.rows.height
    # One factor for each part may be that of the supplier's unit.
    is_mixed = column.rows.select((CODE.n_unique().over("part") > 1).any()).item()
    return doubt_about(column, "unread_unit", text, share, packs, answers, sure=is_mixed)


def currencies(column: Unread, lines: pl.DataFrame) -> Doubt | None:
    """Two currencies among the parts, unless the prices show that they were converted."""
    codes = {code: CURRENCIES[code.lower()] for code in column.codes if code.lower() in CURRENCIES}
    if not column.is_open("currency") or column.share_of([*codes]) < _MOSTLY:
        return None
    rows = column.rows.filter(_PRICE > 0).with_columns(
        currency=CODE.replace_strict(codes, default=None, return_dtype=pl.String)
    )
    levels = rows.group_by("currency").agg(rows=pl.len(), level=_PRICE.log().mean())
    levels = levels.sort("rows", "currency", descending=[True, False], nulls_last=True)
    if levels.height < 2:
        return None
    (own, count, level), *others = levels.iter_rows()
    scatter = rows.select((_PRICE.log() - _PRICE.log().mean().over("currency")).std()).item()
    scatter = scatter if rows.height > 2 * FEW_CODES else _PRICE_SCATTER
    apart, near = [], []
    for currency, parts, theirs in others:
        if currency is None:
            continue
        gap = math.log(_TO_THE_EURO.get(currency, 1) / _TO_THE_EURO.get(own, 1))
        short = abs(theirs - level - gap)
        is_clear = short > _CLEAR_SCORE * scatter * math.sqrt(1 / parts + 1 / count)
        if abs(gap) < math.log(_ALIKE):
            near.append(currency)
        elif not (is_clear and abs(theirs - level) < short):
            apart.append(currency)
    other = rows.filter(pl.col("currency").is_in(apart or near))
    if other.is_empty():
        return None
    text = column.about(f"has currencies, such as {column.named([*codes])}")
    answers = [column.read_as("currency", "the prices are in those"), column.is_no("currency")]
    # A few prices that are a hundred times too high are much of the stock value.
    value = _PRICE * pl.col("lines").fill_null(0)
    worth = [part.join(lines, "part").select(value.sum()).item() for part in (other, rows)]
    share = max(share_of_lines(other, lines), worth[0] / worth[1] if worth[1] else 0)
    return _of_parts(
        column,
        "unread_currency",
        f"{text} Are the prices in those?",
        share,
        other,
        answers,
        bool(apart),
    )


def time_units(column: Unread, lines: pl.DataFrame) -> Doubt | None:
    """Weeks or months beside lead times that are short enough to be in them."""
    names = {code: TIME_UNITS[plain(code)] for code in column.codes if plain(code) in TIME_UNITS}
    if not column.is_open("lead_time_unit") or column.known_as or not names:
        return None
    days = pl.col("lead_time_days")
    if column.share_of([*names]) < _MOSTLY or (
        all(len(code) < 2 for code in names) and len(names) < 2
    ):
        return None
    in_days = [code for code, name in names.items() if name.endswith("days")]
    usual = column.rows.filter(CODE.is_in(in_days))["lead_time_days"].median()
    codes = []
    for code, name in names.items():
        median = column.rows.filter(CODE.eq(code), days > 0).select(days.median()).item()
        most = min(_LONGEST.get(name, 0), usual / 2 if isinstance(usual, float) else 20)
        codes += [code] if median and median <= most else []
    other = column.rows.filter(CODE.is_in(codes))
    if other.is_empty() or re.search(
        "shelf|warrant|garant|count|forecast|review|period", plain(column.header)
    ):
        return None
    text = column.about(f"has {column.named(codes)} beside short lead times")
    answers = [
        column.read_as("lead_time_unit", "it is their unit"),
        column.is_no("lead_time_unit"),
    ]
    share = share_of_lines(other, lines)
    return _of_parts(column, "unread_time_unit", f"{text} Is it their unit?", share, other, answers)


def price_units(column: Unread, lines: pl.DataFrame) -> Doubt | None:
    """1, 100 and 1000 beside prices that rise with them. Goods in large packs are cheap ones."""
    counts = {code: int(code) for code in column.codes if re.fullmatch(r"10{0,4}", code)}
    if not column.is_open("price_per") or column.known_as or column.share_of([*counts]) < 1:
        return None
    many = [code for code, count in counts.items() if count >= 100]
    priced = column.rows.filter(_PRICE > 0)
    other, single = priced.filter(CODE.is_in(many)), priced.filter(CODE.is_in(["", "1"]))
    if other.is_empty() or single.is_empty():
        return None
    high, low = (part.select(_PRICE.log().mean()).item() for part in (other, single))
    error = _PRICE_SCATTER * math.sqrt(1 / other.height + 1 / single.height)
    if high - low < max(math.log(10), _CLEAR_SCORE * error):
        return None
    text = column.about(f"has {column.named(many)} beside far higher prices")
    answers = [column.read_as("price_per", "they are"), column.is_no("price_per")]
    text += " Are they for that many units?"
    return _of_parts(
        column, "unread_price_unit", text, share_of_lines(other, lines), other, answers
    )


def unusable_stock(column: Unread) -> Doubt | None:
    """Words for blocked or broken goods. They change the advice, and not the levels."""
    if len(column.counts) > FEW_CODES:
        return None
    words = {code: plain(code) for code in column.codes}
    codes = [
        c for c, word in words.items() if _NOT_FOR_USE.search(word) and _NOT_NEGATED.match(word)
    ]
    rows = column.rows.filter(CODE.is_in(codes), pl.col("on_hand") > 0)
    if rows.is_empty():
        return None
    text = column.about(f"has {column.named(codes)} on stock that counts as on hand")
    answers = [column.dropping(codes, "it cannot be used"), column.dropping([], "it can")]
    share, examples = rows.height / column.rows.height, column.examples(rows, "on_hand")
    return Doubt("stock", "unread_status", text, share, rows.height, answers, examples, sure=False)


def _of_parts(
    column: Unread,
    check: str,
    text: str,
    share: float,
    rows: pl.DataFrame,
    answers: list[Answer],
    sure: bool = True,
) -> Doubt:
    """One row of a master is evidence enough."""
    examples = column.examples(rows, "lead_time_days" if "time" in check else "price")
    return Doubt(
        "parts", check, text, share, max(rows.height, FEWEST_ROWS), answers, examples, sure
    )
