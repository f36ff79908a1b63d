"""Rows of one file that share a key: repeats, parts of one whole, or rows that disagree."""

import re

import numpy as np
import polars as pl

from quality.rows.register import counted_up
from quality.rows.remarks import Remark, remark
from quality.rows.rules import BETWEEN, Rule
from warehouse.tables import Table

VERSIONS = "versions"
FINER_KEY = {"parts": ("supplier", "site"), "stock": ("bin",)}
"""Columns by which a master table may have several rows for one key."""
REPEATING = ("overrides", "planned_demand")
"""Master tables in which all the rows of one key apply."""

# Headers of columns that say nothing of whether two rows are two things.
_DESCRIPTIVE = re.compile(
    "descr|name|naam|text|omschr|bezeich|libell|d.signation|nombre|pri[cxj]|preis|precio|cost|"
    "value|waarde|wert|valeur|valor|supplier|vendor|leverancier|lieferant|fournisseur|proveedor",
    re.IGNORECASE,
)
_DATED = re.compile("dat[eu]|fecha|week|month|maand|monat|mois|period|p.riode|as of|stichtag", re.I)
_BREAK = re.compile(
    "qty|quant|menge|aantal|hoeveelheid|qt.|cantidad|break|scale|tier|staffel|palier|escala", re.I
)
# Beside such a column, the quantity that is read is the whole line's, repeated on each delivery.
_DELIVERED = re.compile(
    "(?=.*(qty|quant|menge|aantal|hoeveelheid|qt[eé]|cantidad))"
    ".*(ship|deliver|issued|fulfil|lever|liefer|livr|entrega|envia)",
    re.IGNORECASE,
)
_LINE = pl.format('line "{}" of order "{}"', "line", "order_id")
_PAIR = pl.format('part "{}" at "{}"', "part", "location")


def sharing(rows: pl.DataFrame, key: list[pl.Expr], among: pl.Expr) -> pl.Series:
    """The positions of the rows `among` which a key repeats. Rarely, one more by chance."""
    hashed = rows.lazy().select(pl.when(among).then(pl.struct(key).hash()))
    hashes = hashed.collect(engine="streaming").to_series()
    ordered = np.sort(hashes.drop_nulls().to_numpy())
    shared = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(shared):
        return pl.Series(dtype=pl.UInt32)
    return hashes.is_in(pl.Series(shared).implode()).arg_true()


def identity(table: Table) -> list[pl.Expr]:
    """What makes two rows the same thing, or nothing if the table's rows may freely repeat.

    An order may be delivered in parts, and several overrides may each limit one pair. A return
    may carry the number of its issue, and order numbers may start again each year.
    """
    if table.name == "order_lines":
        is_return, year = pl.col("quantity") < 0, pl.col("date").dt.year()
        return [pl.col("order_id"), pl.col("line"), is_return, year]
    names = () if table.name in REPEATING else (*table.key, *FINER_KEY.get(table.name, ()))
    return [pl.col(name) for name in names]


def with_versions(
    table: Table, rows: pl.DataFrame, unread: str = ""
) -> tuple[pl.DataFrame, list[Remark]]:
    """One file's rows less mere repeats, with `versions`: in how many ways it gives a row's key.

    `unread` lists the headers, in quotes, of the file's columns that were not read. Rows of one
    order line are its deliveries, and disagree only if they name different parts.
    """
    key, is_lines = identity(table), table.name == "order_lines"
    headers = [h for h in re.findall('"([^"]*)"', unread) if not _DESCRIPTIVE.search(h)]
    remarks: list[Remark] = []
    if table.name == "installed_base":
        rows, remarks = counted_up(rows, bool(headers) and not any(map(_DATED.search, headers)))
    rows = rows.with_columns(pl.lit(1, pl.Int32).alias(VERSIONS))
    if not key:
        return rows, []
    needed = ("order_id", "line", "quantity", "date") if is_lines else table.key
    keyed = pl.all_horizontal(pl.col(set(needed) - _optional(table)).is_not_null())
    if is_lines:
        keyed &= pl.col("cancelled").is_null()
        if rows["line"].null_count() == rows.height:
            return rows, _serial_rows(rows) if headers else []
    if (at := sharing(rows, key, keyed)).is_empty():
        return rows, remarks
    suspects = rows[at].with_columns(at=at)
    repeat = ~pl.struct(*table.schema).is_first_distinct()
    if table.name == "stock" and headers and not any(map(_DATED.search, headers)):
        suspects = suspects.filter(pl.len().over(key) > 1)
        own_bin = pl.concat_str(
            "bin", pl.format("row {}", "row"), separator=", ", ignore_nulls=True
        )
        bins = rows["bin"].clone().scatter(suspects["at"], suspects.select(own_bin).to_series())
        return rows.with_columns(bins), remark("unnamed_bins", suspects, _PAIR)
    if table.name == "parts":
        breaks = _price_breaks(suspects, key, any(map(_BREAK.search, headers)))
        if breaks.height:
            rows, remarks = with_versions(
                table, rows.filter(~pl.col("row").is_in(breaks["row"].implode()))
            )
            return rows, remark("price_breaks", breaks, _named(table.key)) + remarks
    repeats = suspects.filter(repeat)
    may_differ = headers and not any(map(_DELIVERED.match, headers))
    if is_lines and (may_differ or _are_single_units(repeats)):
        remarks, repeats = remark("equal_deliveries", repeats, _LINE), repeats.clear()
    content = pl.col("part") if is_lines else pl.struct(*table.schema).hash()
    counts = suspects.select(content.n_unique().over(key).cast(pl.Int32)).to_series()
    rows = rows.with_columns(rows[VERSIONS].clone().scatter(at, counts))
    if repeats.height:
        remarks += remark("repeated_row", repeats, _LINE if is_lines else _named(table.key))
        rows = rows.filter(~pl.int_range(pl.len()).is_in(repeats["at"].cast(pl.Int64).implode()))
    return rows, remarks


def _price_breaks(rows: pl.DataFrame, key: list[pl.Expr], unread_quantity: bool) -> pl.DataFrame:
    """All but the first step of each scale of prices that fall as the quantity rises.

    The quantity is `moq`, or in a column that is not read. Then only the prices may differ.
    """
    price, moq = pl.col("price"), pl.col("moq").fill_null(0)
    terms = pl.struct(pl.exclude("price", "moq", "lead_time_days", "pack_size", "row", "at"))
    by_moq = moq.n_unique() == pl.len()
    by_price = (pl.struct(moq, "lead_time_days", "pack_size").n_unique() == 1) & unread_quantity
    falls = (price.diff() <= 0).all() & (price.min() > 0) & (price.null_count() == 0)
    is_scale = (terms.n_unique() == 1) & falls & (by_moq | (by_price & (price.n_unique() > 1)))
    steps = rows.sort(moq, -price, maintain_order=True)
    return steps.filter((is_scale & (pl.int_range(pl.len()) > 0)).over(key)).sort("row")


def _optional(table: Table) -> set[str]:
    return set(table.key) - set(table.required)


def _are_single_units(repeats: pl.DataFrame) -> bool:
    """Whether equal rows look like a set with its serial numbers left off: three or more of 1."""
    thrice = repeats.select("order_id", "line").is_duplicated().any()
    return thrice and bool((repeats["quantity"] == 1).all())


def _serial_rows(rows: pl.DataFrame) -> list[Remark]:
    """Two single units may be two lines, or a set whose serial is in a column that is not read."""
    if rows["order_id"].null_count() == rows.height or rows["serial"].null_count() < rows.height:
        return []
    key = [pl.col(name) for name in ("order_id", "part", "location", "date")]
    issued = pl.col("order_id").is_not_null() & (pl.col("quantity") > 0)
    alike = rows[sharing(rows, key, issued & pl.col("cancelled").is_null())]
    if not (alike["quantity"] == 1).all():
        return []
    alike = alike.filter(~(pl.len().over(key) > 2).any().over("part"))  # those are joined as sets
    return remark("serial_rows", alike, _named(("order_id", "part")))


def _named(names: tuple[str, ...]) -> pl.Expr:
    cells = (pl.format(f'{name} "{{}}"', name) for name in names)
    return pl.concat_str(cells, separator=", ", ignore_nulls=True)


def conflict_rule(table: Table, action: str) -> Rule:
    key = _named(table.key or ("order_id", "line"))
    reason = pl.format("{} is listed in {} different ways", key, VERSIONS)
    return Rule(
        "conflicting_duplicate", pl.col(VERSIONS), BETWEEN, reason, {"max_value": 1}, action
    )
