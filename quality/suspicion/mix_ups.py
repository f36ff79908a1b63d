"""Two companies in one file, and two columns under each other's header."""

import polars as pl

from quality.suspicion.asking import Answer, Doubt, as_it_should_be
from quality.suspicion.evidence import CODE, FEW_CODES, Unread, doubt_about
from warehouse.sources.request import quoted
from warehouse.sources.vocabulary import plain
from warehouse.sources.vocabulary.spelling import spellings

_OWN_COMPANY = spellings(
    "company code, CoCd, BUKRS, MANDT, Mandant, Buchungskreis, bedrijfsnummer, administratie, "
    "legal entity, subsidiary, dataAreaId, ORGID"
)
_ANY_COMPANY = spellings("company, company id, company name, bedrijf, société, empresa")
"""These may name the customer or the supplier instead."""

# All are chosen by judgement.
_FEW_COMPANIES = 3
_ENOUGH_PARTS, _MOSTLY = 10, 0.7
_LONGEST_DAYS = 730


def companies(column: Unread) -> Doubt | None:
    """One location's rows are those of several companies, whose sites may only share a code."""
    name, codes = plain(column.header), column.codes
    most = FEW_CODES if name in _OWN_COMPANY else _FEW_COMPANIES if name in _ANY_COMPANY else 0
    if not 2 <= len(codes) <= most or column.numbered:
        return None
    others = column.rows.filter(CODE != "").filter(CODE.ne(CODE.mode().min().over("location")))
    if others.is_empty():
        return None
    text = column.about(f"has {column.named(codes)} at one location")
    text += " Their rows are added up. Do they share one stock?"
    setting = ("sources", column.table, "keep", column.header)
    answers = [
        Answer(f"only {quoted(codes[0])} is to be planned", setting, codes[:1]),
        Answer("they share it", setting, list(column.counts)),
    ]
    share = others.height / column.rows.height
    return doubt_about(column, "companies", text, share, others, answers, sure=False)


def price_and_lead_time(parts: pl.DataFrame) -> Doubt | None:
    """Lead times have cents and all differ, while prices are a few whole numbers of days."""
    price, days = pl.col("price"), pl.col("lead_time_days")
    in_cents = (days % 1 != 0) & (days.round(2) == days)
    swapped = (
        (pl.len() >= _ENOUGH_PARTS)
        & (in_cents.mean() >= _MOSTLY)
        & ((price % 1 == 0) & (price <= _LONGEST_DAYS)).all()
        & (2 * price.n_unique() <= days.n_unique())
    )
    if not parts.select(swapped).item():
        return None
    text = (
        "parts: the lead times have cents, and the prices are a few whole numbers. If the two "
        "columns are swapped, mend their headers."
    )
    examples = [
        f"part {quoted(part)}: price {cost:g}, lead time {time:g} days"
        for part, cost, time in parts.head(3).select("part", price, days).iter_rows()
    ]
    answers = [as_it_should_be("swapped_columns")]
    return Doubt("parts", "swapped_columns", text, 1.0, parts.height, answers, examples)
