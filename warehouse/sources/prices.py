"""Gives the parts their prices from a file of its own, as SAP keeps them apart from the master."""

from dataclasses import replace

import polars as pl

from warehouse.sources.discovery import Discovery
from warehouse.sources.export import SourceFile, fingerprint_of
from warehouse.sources.request import Request
from warehouse.sources.settings import TableSource
from warehouse.sources.table_reader import TableReader

PRICES = "prices"


def price_requests(parts: Request, prices: TableSource) -> dict[str, Request]:
    """Both files are read as parts, each without the column that the other has."""

    def without(source: TableSource, column: str) -> Request:
        update = {"columns": {column: ""}, "defaults": {column: "0"}}
        merged = {key: getattr(source, key) | given for key, given in update.items()}
        return replace(parts, source=source.model_copy(update=merged))

    return {"parts": without(parts.source, "price"), PRICES: without(prices, "lead_time_days")}


def read_with_prices(parts: TableReader, request: Request, discovery: Discovery) -> None:
    """Read the parts, and set each one's price. A part that has none is left without."""
    skip, parts.skip = parts.skip, None
    parts.read(discovery)
    prices = TableReader(request, names_in=parts.names_in)
    if PRICES in discovery.problems:
        prices.problems.append(discovery.problems[PRICES])
    else:
        derived = [discovery.derived[PRICES]] if PRICES in discovery.derived else []
        prices.read_files(discovery.found.get(PRICES, derived))
    parts.problems += [p.replace("sources.parts.", "sources.prices.") for p in prices.problems]
    parts.notes += prices.notes
    for question in prices.questions:
        setting = tuple(PRICES if key == "parts" else key for key in question.setting)
        parts.questions.append(replace(question, setting=setting))
    if not prices.files:
        parts.problems += [] if prices.problems else ["sources.prices.file has no rows."]
        parts.files.clear()
    for at, file in enumerate(parts.files):
        file = _priced(file, prices.files)
        if skip and skip(file.table, file.name, file.fingerprint):
            file = replace(file, rows=file.rows.clear(), faults=file.faults.clear(), skipped=True)
        parts.files[at] = file


def _priced(file: SourceFile, sources: list[SourceFile]) -> SourceFile:
    """The price at the row's own site, or else the middle one of the part's prices above 0."""
    listed = pl.concat(source.rows.select("part", "site", "price") for source in sources)
    price = pl.col("price")
    usual = pl.coalesce(price.filter(price > 0).quantile(0.5, "lower"), price.max())
    rows = file.rows
    for name, key in (("at_site", ["part", "site"]), ("anywhere", ["part"])):
        prices = listed.group_by(key).agg(usual.alias(name))
        rows = rows.join(prices, key, how="left", maintain_order="left")
    at_site = pl.when(pl.col("at_site") > 0).then("at_site")
    rows = rows.with_columns(price=pl.coalesce(at_site, "anywhere")).select(file.rows.columns)
    used = int(listed["part"].is_in(rows["part"].implode()).sum())
    how = (
        f"from {', '.join(source.name for source in sources)}, of whose {listed.height:,} rows "
        f"{used:,} are of these parts"
    )
    said = {key: text for key, text in sources[0].reading.items() if key in ("price", "currencies")}
    reading = file.reading | {"price": "in the stock unit"} | said | {PRICES: how}
    marks = [source.fingerprint for source in (file, *sources)]
    content, settings = ("".join(mark[at : at + 32] for mark in marks) for at in (0, 32))
    return replace(file, rows=rows, reading=reading, fingerprint=fingerprint_of(content, settings))
