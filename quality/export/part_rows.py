"""Chooses a part's row in a master that has one for each site or supplier."""

from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from quality.findings import MAX_EXAMPLES, Finding, counted, some

_RECENT = timedelta(365)  # chosen by judgement: older orders may be with a former supplier
_COMPARED = ("lead_time_days", "price", "moq", "pack_size", "supplier")
_GROUNDS = {  # in the order in which they count
    "central": ("part_sites", "the row of the central location is used"),
    "recent": ("part_suppliers", "the supplier with most orders in the last year is used"),
    "flagged": ("part_suppliers", "the preferred row is used"),
    "last_order": ("part_suppliers", "the supplier with the latest order is used"),
}
_CAUTIOUS = (
    "nothing says which applies, so the row with the longest lead time is used. To choose, add "
    "the column `preferred`, or the orders in replenishments"
)


def one_row_each(
    parts: pl.DataFrame, locations: pl.DataFrame, orders: pl.DataFrame
) -> tuple[pl.DataFrame, list[Finding]]:
    """`parts` with one row for each part, and findings that count the rows that are not used."""
    several = pl.col("part").is_duplicated()
    rows = parts.filter(several)
    if rows.is_empty():
        return parts, []
    central = locations.filter(role="central")["location"].str.to_lowercase().implode()
    site = pl.col("site").str.to_lowercase()
    ranking = [*_GROUNDS, "lead_time_days", "price"]
    ranked = (
        rows.join(_purchases(orders), ["part", "supplier"], how="left", maintain_order="left")
        .with_columns(
            pl.col("recent", "last_order").fill_null(0),
            # A row without a site holds for all, unless central has its own.
            central=pl.when(site.is_in(central)).then(2).when(site.is_null()).then(1).otherwise(0),
            flagged=pl.col("preferred").fill_null(False),
        )
        .sort("part", *ranking, descending=[False] + [True] * len(ranking), maintain_order=True)
    )
    chosen = ranked.unique("part", keep="first", maintain_order=True)
    used = pl.concat([parts.filter(~several), chosen.select(parts.columns)]).sort("part")
    others = ranked.filter(~pl.col("part").is_first_distinct())
    return used, list(_findings(others.join(chosen, "part", suffix="_used", maintain_order="left")))


def _purchases(orders: pl.DataFrame) -> pl.DataFrame:
    day = pl.coalesce("ordered_on", "received_on", "promised_on")
    return (
        orders.with_columns(day=day, recent=day > day.max() - _RECENT)
        .group_by("part", "supplier")
        .agg(pl.col("recent").sum(), last_order=pl.col("day").max().to_physical())
    )


def _findings(others: pl.DataFrame) -> Iterator[Finding]:
    """`others` are the rows that lost, each beside the one that is used."""

    def differs(name: str) -> pl.Expr:
        return pl.col(name).ne_missing(pl.col(f"{name}_used"))

    ground = pl.coalesce(pl.when(differs(name)).then(pl.lit(name)) for name in _GROUNDS)
    others = others.with_columns(
        ground=ground, matters=pl.any_horizontal(map(differs, _COMPARED))
    ).sort("matters", descending=True, maintain_order=True)
    for (name,), rows in others.group_by("ground", maintain_order=True):
        check, rule = _GROUNDS.get(name, ("part_in_doubt", _CAUTIOUS))
        matters = rows["matters"].any() and name in ("central", None)
        message = (
            f"parts: {counted(rows.height, 'further row')} of "
            f"{counted(rows['part'].n_unique(), 'part')} not used: {rule}."
        )
        examples = some(map(_difference, rows.head(MAX_EXAMPLES).iter_rows(named=True)))
        yield Finding(
            "parts", check, "warning" if matters else "note", message, rows.height, examples
        )


def _difference(row: dict) -> str:
    def shown(value: object) -> str:
        return "blank" if value is None else str(value).removesuffix(".0")

    differences = [
        f"{name} {shown(row[f'{name}_used'])}, not {shown(row[name])}"
        for name in _COMPARED
        if row[name] != row[f"{name}_used"]
    ]
    where = f" as at {row['site']}" if row["site"] != row["site_used"] and row["site"] else ""
    return f"{row['part']}: {'; '.join(differences) or 'the same'}{where}"
