"""Which header names which column of a table."""

import re
from collections.abc import Sequence
from functools import cache

from warehouse.sources.layout.marks import filter_column
from warehouse.sources.layout.periods import find_periods
from warehouse.sources.request import Request
from warehouse.sources.settings import FURTHER_COLUMNS, LEDGER_TABLES
from warehouse.sources.vocabulary import COUNT_UNITS, CURRENCIES, HEADERS, TIME_UNITS, plain
from warehouse.sources.vocabulary.erp_headers import (
    BASE_QUANTITIES,
    ENTRY_QUANTITIES,
    ENTRY_UNITS,
    ERP_HEADERS,
    LAST_RESORT,
    PLANTS,
    POSTING_DATES,
    PURCHASE_ORDERS,
    SAP_PURCHASE_ORDERS,
    STORAGE_LOCATIONS,
)
from warehouse.sources.vocabulary.levels import ODOO_RULE_HEADERS
from warehouse.sources.vocabulary.spelling import spellings
from warehouse.sources.vocabulary.times import UNIT_OF_HEADER
from warehouse.tables import TABLES, Column

Positions = dict[str, tuple[int, ...]]

# Further columns whose header has a setting of its own.
_WITH_OWN_SETTING = {
    "order_lines": ("movement",),
    "replenishments": ("movement",),
    "parts": ("price_per", "lead_time_unit"),
    "locations": ("lead_time_unit",),
}
# The other headers that could be `location`, until the cells have shown which one is.
OTHER_LOCATIONS = "other locations"
FIRST_ERP_RANK = 10

_DATE_FORMAT = re.compile(r"(d{1,2}|m{1,3}|y{2,4}){3}")
_FORMAT_LETTERS = (str.maketrans("jt", "yd"), str.maketrans("ja", "dy"))  # tt.mm.jjjj, jj/mm/aaaa


@cache
def ranked_names(table: str, column: str) -> dict[str, int]:
    """Every plain header of a column, with its rank: the lower, the surer."""
    everyday = [column, *HEADERS.get(column, "").split(";")]
    if column == "site":
        return {**ranked_names(table, "location"), **dict.fromkeys(spellings(PLANTS), 0)}
    own = f"{table}.{column}"
    lists = (ERP_HEADERS.get(own, ""), ERP_HEADERS.get(column, ""), LAST_RESORT.get(own, ""))
    further = [names.replace("=", ",") for names in ",".join(lists).split(",")]
    ranks: dict[str, int] = {}
    for rank, names in (*enumerate(everyday), *enumerate(further, FIRST_ERP_RANK)):
        for name in spellings(names):
            ranks.setdefault(name, rank)
    return ranks


@cache
def _known(table: str, configured: frozenset[str]) -> dict[str, tuple[int, str]]:
    known: dict[str, tuple[int, str]] = {}
    for column in (
        *(c.name for c in TABLES[table].columns),
        *FURTHER_COLUMNS.get(table, ()),
        *_WITH_OWN_SETTING.get(table, ()),
    ):
        if column not in configured:
            for name, rank in ranked_names(table, column).items():
                known[name] = min((rank, column), known.get(name, (rank, column)))
    return known


def is_last_resort(table: str, column: str, header: str) -> bool:
    """Whether a header is so general that it may well mean something else."""
    return plain(header) in spellings(LAST_RESORT.get(f"{table}.{column}", ""))


def configured_headers(request: Request) -> dict[str, str]:
    """The header that the settings give for each column. An empty one leaves it unread."""
    source = request.source
    companions = {
        "movement": source.movement_column,
        "price_per": source.price_per,
        "lead_time_unit": "" if source.lead_time_unit else None,
    }
    return source.columns | {name: cell for name, cell in companions.items() if cell is not None}


def setting_of(column: str) -> str:
    """The key, within a table's settings, that says which header is `column`."""
    companions = {"movement": "movement_column", "price_per": "price_per"}
    return {**companions, "lead_time_unit": "lead_time_unit"}.get(column, f"columns.{column}")


class Names:
    """Matches the cells of a row to a table's columns."""

    def __init__(self, request: Request) -> None:
        self.table, self.defaults = request.table.name, request.source.defaults
        self.columns = {column.name: column for column in request.table.columns}
        self.configured = configured_headers(request)
        self.date_order = request.source.date_order
        self.filters = (*request.source.keep, *request.source.drop)
        self.known = _known(self.table, frozenset(self.configured))

    def match(self, cells: Sequence[str]) -> tuple[Positions, dict[str, str]]:
        """For each column found, every cell that names it equally well; and the stated units."""
        positions = {
            column: found
            for column, wanted in self.configured.items()
            if (found := positions_of(wanted, cells))
        }
        taken = {position for found in positions.values() for position in found}
        ranked: dict[str, dict[int, list[int]]] = {}
        for position, cell in enumerate(cells):
            if position not in taken and (meaning := self.meaning(cell)):
                rank, column = meaning
                ranked.setdefault(column, {}).setdefault(rank, []).append(position)
        for column, ranks in ranked.items():
            best = min(ranks)
            if best < FIRST_ERP_RANK or column not in self.defaults:
                positions[column] = tuple(
                    ranks[best][: None if self._must_agree(column, best) else 1]
                )
        if self.table in LEDGER_TABLES:
            self._as_in_a_ledger(positions, ranked, cells)
        if self.table == "replenishments":
            self._doubt_vague_dates(positions, cells)
            self._pair_order_with_posting(positions, cells)
        self._pair_unit_with_quantity(positions, cells)
        if self.table == "stock" and "location" in ranked:
            self._take_bin_from_location(positions, cells)
        if self.table in ("order_lines", "stock") and "location" in positions:
            all_ranks = [at for found in ranked.get("location", {}).values() for at in found]
            if others := tuple(at for at in all_ranks if at != positions["location"][0]):
                positions[OTHER_LOCATIONS] = others
        if self.table == "stock" and "reorder_point" in ranked:
            self._doubt_a_bare_minimum(positions, cells)
        if self.table == "order_lines" and "part" in positions and "date" not in positions:
            self._add_periods(positions, cells)
        for name in self.filters:
            if found := positions_of(name, cells):
                positions[filter_column(name)] = found[:1]
        units = {
            name: unit
            for name, column in self.columns.items()
            if name in positions and (unit := _stated_unit(cells[positions[name][0]], column))
        }
        return positions, units

    def meaning(self, cell: str) -> tuple[int, str] | None:
        """The rank of a header, and the column that it names."""
        if not cell or len(cell) > 80:
            return None
        if (name := plain(cell)) in self.known:
            return self.known[name]
        for stem, tail in _splits(cell):
            meaning = self.known.get(plain(stem))
            if meaning and meaning[1] in self.columns and unit_in(tail, self.columns[meaning[1]]):
                return meaning
        return None

    def _must_agree(self, column: str, rank: int) -> bool:
        """Whether two equally good headers that differ stop the reading. Else the first is read."""
        if column in self.columns and self.columns[column].required:
            return True
        return rank < FIRST_ERP_RANK and column in HEADERS.keys() - {"description", "reason"}

    def _as_in_a_ledger(
        self, positions: Positions, ranked: dict[str, dict[int, list[int]]], cells: Sequence[str]
    ) -> None:
        """A ledger has the dates, orders and quantities of issues and of receipts side by side."""
        has_both = {"quantity_in", "quantity_out"} <= positions.keys()
        if "quantity" in positions or not (has_both or self.table == "order_lines"):
            positions.pop("quantity_out", None)
        if "quantity_out" not in positions:
            positions.pop("quantity_in", None)
        if "to_location" in positions and "location" in positions:
            # With From set as the location, or under Odoo's name for it, location_id.
            is_source = plain(cells[positions["location"][0]]) in (
                "locationid",
                *ranked_names(self.table, "from_location"),
            )
            if is_source:
                positions.setdefault("from_location", positions["location"])
        if positions.keys().isdisjoint(("movement", "quantity_out", "to_location")) or (
            "movement" in positions
            and is_last_resort(self.table, "movement", cells[positions["movement"][0]])
        ):
            return

        def prefer(column: str, names: str, wanted: bool = True) -> None:
            for _, found in sorted(ranked.get(column, {}).items()):
                fitting = [at for at in found if (plain(cells[at]) in spellings(names)) == wanted]
                if fitting and column in positions:
                    positions[column] = tuple(fitting)[: len(positions[column])]
                    return

        line = positions.get("line") if "line" not in self.configured else None
        if line and is_last_resort(self.table, "line", cells[line[0]]):
            del positions["line"]  # that of the posting
        prefer("order_id", PURCHASE_ORDERS, wanted=self.table == "replenishments")
        if "movement" in positions:
            prefer("date", f"date, datum, {POSTING_DATES}")

    def _add_periods(self, positions: Positions, cells: Sequence[str]) -> None:
        if periods := find_periods(dict(enumerate(cells)), self.date_order):
            for column in ("quantity", "quantity_in", "quantity_out"):
                positions.pop(column, None)  # a row's total
            positions |= periods

    def _doubt_vague_dates(self, positions: Positions, cells: Sequence[str]) -> None:
        """A delivery date or a document date is an order's only where nothing else can be meant."""

        def is_vague(column: str) -> bool:
            found = column in positions and column not in self.configured
            return found and is_last_resort(self.table, column, cells[positions[column][0]])

        is_sap = any(
            plain(cells[at]) in spellings(SAP_PURCHASE_ORDERS)
            for at in positions.get("order_id", ())
        )
        if is_vague("promised_on") and not (is_sap or "received_on" in positions):
            del positions["promised_on"]
        if is_vague("ordered_on") and ("promised_on" not in positions or "movement" in positions):
            del positions["ordered_on"]

    def _pair_order_with_posting(self, positions: Positions, cells: Sequence[str]) -> None:
        """In ERPNext an order has a transaction date, and its receipt a posting date."""
        at = {plain(cell[:80]): position for position, cell in enumerate(cells)}
        placed, posted = at.get("transactiondate"), at.get("postingdate")
        settled = {*positions, *self.configured} & {"ordered_on", "received_on", "movement"}
        if placed is not None and posted is not None and not settled:
            positions |= {"ordered_on": (placed,), "posted_on": (posted,)}

    def _doubt_a_bare_minimum(self, positions: Positions, cells: Sequence[str]) -> None:
        names = [plain(cell[:80]) for cell in cells]
        is_bare = any(names[at] == "min" for at in positions.get("reorder_point", ()))
        if is_bare and set(names).isdisjoint(spellings(ODOO_RULE_HEADERS)):
            del positions["reorder_point"]

    def _take_bin_from_location(self, positions: Positions, cells: Sequence[str]) -> None:
        """Beside a plant, a storage location is a bin of it."""
        places = {at: plain(cells[at]) for at in positions.get("location", ())}
        plants = tuple(at for at, name in places.items() if name in spellings(PLANTS))
        stores = tuple(at for at, name in places.items() if name in spellings(STORAGE_LOCATIONS))
        if plants and stores and len(places) == 2:
            positions["location"] = plants
            if "bin" not in self.configured:
                positions.setdefault("bin", stores)

    def _pair_unit_with_quantity(self, positions: Positions, cells: Sequence[str]) -> None:
        """A row may show two units. Read only the one that its quantity is in."""
        if "unit" in self.configured or "unit" not in positions or "quantity" not in positions:
            return
        names = [plain(cell[:80]) for cell in cells]
        quantity, unit = (names[positions[column][0]] for column in ("quantity", "unit"))
        as_entered = [at for at, name in enumerate(names) if name in spellings(ENTRY_UNITS)]
        if quantity in spellings(ENTRY_QUANTITIES) and as_entered:
            positions["unit"] = (as_entered[0],)
        elif (
            quantity in spellings(BASE_QUANTITIES)
            or (unit in spellings(ENTRY_UNITS) and set(names) & set(spellings(ENTRY_QUANTITIES)))
            or (unit in _LEDGER_UNIT_CODES and _ENTRY_TYPES.intersection(names))
        ):
            del positions["unit"]


# Business Central's ledger has each quantity in the base unit, beside the document's unit.
_LEDGER_UNIT_CODES = spellings(
    "unit of measure code, Einheitencode, code van maateenheid, code unité, cód unidad medida"
)
_ENTRY_TYPES = frozenset(
    spellings("entry type, Postenart, boekingssoort, postsoort, type écriture, tipo movimiento")
)


def positions_of(wanted: str, cells: Sequence[str]) -> tuple[int, ...]:
    """Cells that have a configured name. `Qty#2` is the second of those called Qty."""
    if not wanted:
        return ()
    name, mark, number = wanted.rpartition("#")
    exact = tuple(at for at, cell in enumerate(cells) if cell.strip() == wanted.strip())
    if not exact and mark and number.isdecimal() and int(number) > 0:
        return positions_of(name, cells)[int(number) - 1 : int(number)]
    key = plain(wanted)
    return exact or tuple(at for at, cell in enumerate(cells) if key and plain(cell[:200]) == key)


def _splits(cell: str) -> list[tuple[str, str]]:
    """Every way to see a header as a name followed by a unit, the longest unit first."""
    breaks = re.finditer(r"[\s_(\[,/]+|(?<=[a-z])(?=[A-Z%])", cell)
    return [(cell[: found.start()], cell[found.end() :]) for found in breaks]


def _stated_unit(cell: str, column: Column) -> str | None:
    splits = _splits(cell)
    stated = next(filter(None, (unit_in(tail, column) for _, tail in [("", cell), *splits])), None)
    if column.unit != "days" or stated not in (None, "days"):
        return stated
    fixed = (UNIT_OF_HEADER.get(plain(stem)) for stem, _ in [(cell, ""), *splits])
    return next(filter(None, fixed), stated)


def unit_in(text: str, column: Column) -> str | None:
    """The unit that `text` names, if `column` can have it."""
    text = re.sub(r"^[ie]n[ _]", "", text.strip("()[] ").casefold())
    word = plain(text)
    if column.kind == "date":
        for form in (word.translate(letters) for letters in _FORMAT_LETTERS):
            order = "".join(dict.fromkeys(form))
            if order in ("dmy", "mdy", "ymd") and _DATE_FORMAT.fullmatch(form):
                return order
        return None
    if column.unit in ("days", "hours"):
        return TIME_UNITS.get(word)
    if column.unit == "share":
        return "%" if text in ("%", "pct", "percent", "procent", "prozent") else None
    if column.unit == "money":
        return CURRENCIES.get(text)
    return "units" if column.kind in ("number", "integer") and word in COUNT_UNITS else None
