"""Works out which sheet holds which table, and has the settings say so."""

import re
from collections.abc import Collection, Sequence
from datetime import timedelta
from fnmatch import fnmatch
from pathlib import Path

from flows.connect.columns import Lists, overlapping
from flows.connect.draft import Draft
from flows.connect.questions import Ask, Choice
from flows.connect.recognition import are_receipts_of, is_ledger, is_misnamed, table_in
from flows.connect.sheets import MOSTLY, Sheet
from warehouse.sources.discovery import Candidate, Discovery
from warehouse.sources.prices import PRICES
from warehouse.sources.request import listed
from warehouse.sources.vocabulary import plain
from warehouse.tables import TABLES

Holdings = dict[str, list[Sheet]]

# Yearly files may share the days around New Year. Chosen by judgement.
_MOST_OVERLAP = timedelta(31)
_DATE_IN_A_NAME = r"(?<!\d)(?:19|20)\d\d(?:[-_.]?\d\d){0,5}(?!\d)"

_WHAT = {
    "order_lines": "the demand history",
    "replenishments": "the purchase orders",
    "parts": "the parts",
    "stock": "today's stock",
}


def assign(
    sheets: Sequence[Sheet],
    unreadable: Collection[Path],
    discovery: Discovery,
    lists: Lists,
    draft: Draft,
) -> Holdings:
    """The sheets of each table. Names and settings that the reader goes by come first."""
    named = {table: _among(sheets, found) for table, found in discovery.found.items()}
    fixed = {
        table
        for table in (*TABLES, PRICES)
        if draft.has(("sources", table, "file")) or draft.source(table).query
    }
    # An empty template gives way to another file. One that cannot be read must not.
    certain = {
        table
        for table, found in discovery.found.items()
        if table not in fixed
        and any(c.certain and (named[table] or c.path in unreadable) for c in found)
        and not any(is_misnamed(sheet, table, lists) for sheet in named[table])
    }
    kept = {sheet: table for table in fixed | certain for sheet in named.get(table, [])}
    guesses: Holdings = {}
    for sheet in sheets:
        if table := kept.get(sheet) or table_in(sheet, lists):
            guesses.setdefault(table, []).append(sheet)
    if not {"parts"} & {*guesses, *fixed}:
        guesses["parts"] = _part_lists(sheets, guesses, lists)
    _share_out_masters(guesses, kept)
    _pass_over_summed_stock(guesses, kept, lists)
    if not guesses.get("parts") and "parts" not in fixed:
        _pass_over_unpriced_stock(guesses, kept, draft)
    if not {"order_lines", "demand_rates"} & {*guesses, *fixed}:
        _look_for_demand(guesses, kept, draft)

    holdings = {table: named[table] for table in fixed if named.get(table)}
    for table in (table for table in (*TABLES, PRICES) if table in guesses and table not in fixed):
        rivals = guesses[table]
        if table in certain:
            layouts = [_layout(sheet) for sheet in named[table]]
            rivals = [sheet for sheet in rivals if _layout(sheet) in layouts]
        if chosen := _choose(table, rivals, named.get(table, []), sheets, draft):
            holdings[table] = chosen
    return holdings


def name_files(
    holdings: Holdings, discovery: Discovery, sheets: Sequence[Sheet], draft: Draft
) -> None:
    """Set `file` for each table whose sheets the reader does not find by itself."""
    for table, held in holdings.items():
        candidates = discovery.found.get(table, [])
        is_found = set(_among(sheets, candidates)) == set(held)
        if not is_found or len({candidate.group for candidate in candidates}) > 1:
            why = f"Found by its columns: {listed([h for h in held[0].headers if h], 8)}"
            draft.decide(("sources", table, "file"), _setting(held, sheets), why)


def _part_lists(sheets: Sequence[Sheet], guesses: Holdings, lists: Lists) -> list[Sheet]:
    """The sheets of no known kind that have a row for each part, and numbers."""
    return [
        sheet
        for sheet in sheets
        if not any(sheet in held for held in guesses.values())
        and (keys := [field for field in overlapping(sheet.fields, lists.parts) if field.is_key])
        and any(field.is_number for field in sheet.fields if field not in keys)
    ]


def _share_out_masters(guesses: Holdings, kept: dict[Sheet, str]) -> None:
    """An ERP spreads lead times, prices and levels over its masters in its own way."""

    def having(column: str, among: Sequence[Sheet], table: str = "parts") -> list[Sheet]:
        return [sheet for sheet in among if column in sheet.known(table)]

    masters, stock = guesses.get("parts", []), guesses.get("stock", [])
    own = [sheet for sheet in masters if sheet in kept]
    timed = having("lead_time_days", masters)
    priced = having("price", masters) or having("price", stock)
    if main := own or having("price", timed) or timed or priced:
        guesses["parts"] = list(dict.fromkeys(main + [s for s in masters if _alike(s, main[0])]))
        if priced and not having("price", main):
            guesses.setdefault(PRICES, priced)
    levels = having("reorder_point", main, "stock") or having("on_hand", main, "stock")
    if levels and not stock and not own:
        guesses["stock"] = levels


def _pass_over_summed_stock(guesses: Holdings, kept: dict[Sheet, str], lists: Lists) -> None:
    """Stock that is summed over several locations says nothing of any one of them."""

    def is_placed(sheet: Sheet) -> bool:
        has_column = "location" in sheet.known("stock") or overlapping(
            sheet.fields, lists.locations
        )
        return sheet in kept or len(lists.locations) <= 1 or bool(has_column)

    if "stock" in guesses:
        guesses["stock"] = list(filter(is_placed, guesses["stock"]))


def _pass_over_unpriced_stock(guesses: Holdings, kept: dict[Sheet, str], draft: Draft) -> None:
    """Parts that come from the ledger lack those that never moved, whose rows would be refused."""
    fields = [sheet.known("order_lines").get("part") for sheet in guesses.get("order_lines", [])]
    moved = frozenset[str]().union(*(field.names for field in fields if field))
    for sheet in list(guesses.get("stock", [])):
        part = sheet.known("stock").get("part")
        if part and sheet not in kept and len(part.names & moved) < MOSTLY * len(part.names):
            guesses["stock"].remove(sheet)
            draft.account.append(
                f"{sheet.name} is stock, but cannot be used without a part master: "
                f"{len(part.names - moved):,} of its parts never moved, and so have no price."
            )


def _look_for_demand(guesses: Holdings, kept: dict[Sheet, str], draft: Draft) -> None:
    """Sales orders can have the dates of purchase orders."""
    if not (dated := [sheet for sheet in guesses.get("replenishments", []) if sheet not in kept]):
        return
    key = ("sources", "order_lines", "file")
    text = "No file is plainly the demand history. Which of these is it?"
    names = [*(sheet.name for sheet in dated), ""]
    chosen = draft.settle(Ask.one_of(text, key, names, [sheet.shown() for sheet in dated])).get(key)
    for sheet in (sheet for sheet in dated if sheet.name == chosen):
        guesses["order_lines"] = [sheet]
        guesses["replenishments"].remove(sheet)


def _choose(
    table: str, rivals: list[Sheet], named: list[Sheet], sheets: Sequence[Sheet], draft: Draft
) -> list[Sheet]:
    """Sheets that complement each other are one table. Of others, the user says which counts."""
    is_history = table in TABLES and not TABLES[table].key
    if table == "replenishments" and len(rivals) == 2:
        for orders, receipts in (rivals, rivals[::-1]):
            if are_receipts_of(receipts, orders):
                return [orders, receipts]
    if len(rivals) < 2 or (set(rivals) == set(named) and _is_one_folder(named)):
        return rivals
    groups: list[list[Sheet]] = []
    for sheet in rivals:
        for group in groups:
            if all(_complement(sheet, other, table) for other in group):
                group.append(sheet)
                break
        else:
            groups.append([sheet])
    if len(groups) == 1:
        return groups[0]
    # The names of a master's dated copies sort by age.
    groups.sort(key=lambda group: group[0].name, reverse=True)
    if is_history:
        groups.sort(key=lambda g: (is_ledger(g[0]), sum(s.rows for s in g)), reverse=True)
        alike = all(_alike(sheet, rivals[0]) for sheet in rivals)
        groups.insert(0 if alike else len(groups), rivals)
    key = ("sources", table, "file")
    choices = tuple(
        Choice(listed([sheet.name for sheet in group], 4), {key: _setting(group, sheets)})
        for group in groups
    )
    text = f"Which of these hold {_WHAT.get(table, table)}?"
    chosen = draft.settle(Ask(text, choices, tuple(sheet.shown() for sheet in rivals[:10])))
    return next(g for g, choice in zip(groups, choices, strict=True) if choice.settings == chosen)


def _is_one_folder(sheets: Sequence[Sheet]) -> bool:
    return len({sheet.name.partition("/")[0] for sheet in sheets}) == 1


def _complement(one: Sheet, other: Sheet, table: str) -> bool:
    """Whether two sheets hold the same kind of rows, of other periods, locations or keys."""
    table = "parts" if table == PRICES else table
    mine, theirs = one.known(table), other.known(table)
    by_header = mine.keys() == theirs.keys() and mine.keys() >= {*TABLES[table].required, "part"}
    if not (_alike(one, other) or by_header):
        return False
    for column in (*TABLES[table].key, "location", "site"):
        if column in mine and column in theirs and not mine[column].names & theirs[column].names:
            return True
    if TABLES[table].key or not (one.period and other.period):
        return False
    start, end = max(one.period[0], other.period[0]), min(one.period[1], other.period[1])
    shortest = min(sheet.period[1] - sheet.period[0] for sheet in (one, other) if sheet.period)
    return end - start <= min(_MOST_OVERLAP, shortest * (1 - MOSTLY))


def _layout(sheet: Sheet) -> frozenset[str]:
    return frozenset(filter(None, map(plain, sheet.headers)))


def _alike(one: Sheet, other: Sheet) -> bool:
    return _layout(one) == _layout(other)


def _among(sheets: Sequence[Sheet], candidates: Sequence[Candidate]) -> list[Sheet]:
    return [
        sheet
        for sheet in sheets
        for candidate in candidates
        if candidate.path == sheet.candidate.path
        and (candidate.sheet == sheet.candidate.sheet or candidate.sheet is None)
    ]


def _setting(held: Sequence[Sheet], sheets: Sequence[Sheet]) -> str | list[str]:
    """The names, with `*` for a date in them if that fits no other sheet: the next has another."""
    others = [sheet.name.lower() for sheet in sheets if sheet not in held]
    names = []
    for sheet in held:
        folder, slash, name = sheet.name.rpartition("/")
        pattern = folder + slash + re.sub(_DATE_IN_A_NAME, "*", name)
        shape = pattern.lower().replace("[", "[[]")
        is_safe = "[" not in sheet.candidate.path.name and not pattern.startswith("*.")
        is_safe &= not any(fnmatch(other, shape) for other in others)
        names.append(pattern if is_safe else sheet.name)
    names = list(dict.fromkeys(names))
    return names[0] if len(names) == 1 else names
