"""Proposes, from their content, the columns whose headers the reader does not know."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations

import polars as pl

from flows.connect.draft import Draft
from flows.connect.ledger import warehouses
from flows.connect.questions import Ask, Choice
from flows.connect.sheets import MOSTLY, Field, Sheet
from warehouse.sources.layout.names import setting_of
from warehouse.sources.request import quoted
from warehouse.sources.vocabulary.movements import meaning_of_code, meaning_of_place
from warehouse.sources.vocabulary.spelling import plain, spellings
from warehouse.sources.vocabulary.statuses import meaning_of
from warehouse.sources.vocabulary.units import is_known
from warehouse.tables import TABLES

ONLY_LOCATION = "MAIN"

# All chosen by judgement: the most values in a column of codes, and in one of locations; the share
# of its values that a column must have in common with a list; and the share of rows past which
# the rarer sign is no longer returns alone.
_FEW, _MOST_LOCATIONS, _OVERLAP, _MANY_REVERSED = 30, 500, 0.5, 0.05

DECIMALS = r"[.,]\d{1,2}\D*$"
_DOCUMENTS = "document no, document number, documentnr, Belegnr, n° document, nº documento"
_MEANINGS = {
    "part": "the part number",
    "date": "the day on which the part was asked for",
    "quantity": "the quantity",
    "location": "the location",
    "price": "the price of one unit",
    "lead_time_days": "the lead time",
    "ordered_on": "the day on which the order was placed",
    "promised_on": "the day for which the goods were promised",
    "received_on": "the day on which the goods were received",
}


@dataclass(frozen=True)
class Lists:
    """The parts and locations that the folder's files name, in lower case."""

    parts: frozenset[str]
    locations: frozenset[str]
    only_location: str

    @classmethod
    def of(cls, sheets: Sequence[Sheet]) -> "Lists":
        """Without a known header, the parts are the longest list that another sheet refers to."""
        found = (
            sheet.known(table).get("part") for sheet in sheets for table in ("order_lines", "stock")
        )
        named = frozenset[str]().union(*(field.names for field in found if field))
        links = (
            key.names & field.names
            for master, other in permutations(sheets, 2)
            for key in master.fields
            if key.is_key and not key.is_date and key.share(DECIMALS) < _OVERLAP
            for field in other.fields
            if other.dates and len(key.names & field.names) >= _OVERLAP * len(field.names)
        )
        parts = named or max(links, key=len, default=frozenset())
        places = warehouses(sheets, sheets[0].sources)
        for known in (sheet.known("order_lines") for sheet in sheets):
            if "location" in known and "to_location" not in known:
                places.extend(known["location"].values)
        locations = frozenset(place.lower() for place in places)
        return cls(parts, locations, places[0] if len(locations) == 1 else ONLY_LOCATION)


def overlapping(fields: Sequence[Field], names: frozenset[str]) -> list[Field]:
    """The fields that hold `names`, the best first, without those that have half as many."""
    common = {field: len(field.names & names) for field in fields if not field.is_date}
    fitting = [f for f, n in common.items() if n and n >= _OVERLAP * min(len(f.names), len(names))]
    fitting.sort(key=lambda field: -common[field])
    return [field for field in fitting if 2 * common[field] > common[fitting[0]]]


@dataclass
class Columns:
    """Settles the columns of one sheet as one table. `section` is where its settings are."""

    sheet: Sheet
    table: str
    lists: Lists
    draft: Draft
    section: str = ""

    def settle(self) -> None:
        self._part()
        if self.table == "order_lines":
            self._codes()
            self._order_lines()
        elif self.table == "replenishments":
            self._codes()
            self._replenishments()
        elif self.table == "stock":
            self._location()

    def settle_master(self, column: str) -> None:
        """Nothing but a header tells a price from a weight, or a lead time from a lot size."""
        if self._lacks(column):
            numbers = [field for field in self._unread() if field.is_number]
            numbers.sort(key=lambda field: field.share(DECIMALS), reverse=column == "price")
            self._choose(column, numbers, optional=True)

    @property
    def found(self) -> dict[str, Field]:
        return self.sheet.known(self.table, self.draft.source(self.section or self.table))

    def _key(self, *words: str) -> tuple[str, ...]:
        return ("sources", self.section or self.table, *words)

    def _lacks(self, column: str) -> bool:
        given = (self._key(*setting_of(column).split(".")), self._key("defaults", column))
        return column not in self.found and not any(map(self.draft.has, given))

    def _unread(self) -> list[Field]:
        """Columns with a header that means nothing in any table."""
        tables = ("order_lines", "replenishments", "parts", "stock")
        taken = {field for table in tables for field in self.sheet.known(table).values()}
        taken |= set(self.found.values())
        return [f for f in self.sheet.fields if f.header and f.names and f not in taken]

    def _choose(
        self, column: str, fields: Sequence[Field], why: str = "", optional: bool = False
    ) -> None:
        """With a reason `why`, a single field is taken unasked."""
        key = self._key(*setting_of(column).split("."))
        if len(fields) == 1 and why:
            self.draft.decide(key, fields[0].header, f"{why} {fields[0].shown()}")
        elif fields:
            text = f"Which column of {self.sheet.name} is {_MEANINGS.get(column, column)}?"
            answers = [field.header for field in fields] + [""] * optional
            self.draft.settle(Ask.one_of(text, key, answers, [field.shown() for field in fields]))

    def _part(self) -> None:
        if "part" not in TABLES[self.table].schema or not self._lacks("part"):
            return
        # NetSuite's Name is the part number.
        named = [field for name, field in self.found.items() if name == "description"]
        parts = self.lists.parts
        if fields := overlapping(self._unread(), parts) or overlapping(named, parts):
            self._choose("part", fields, "Its values are the parts of the other files.")
        elif self.table != "replenishments":
            fields = [field for field in self._unread() if not field.is_date]
            fields.sort(key=lambda f: (f.is_key and self.table != "parts", -len(f.values)))
            self._choose("part", fields)

    def _codes(self) -> None:
        tests: dict[str, tuple[str, Callable[[Field], bool]]] = {
            "unit": ("Its values are units.", _holds_units),
            "status": ("It has cancelled rows.", _holds_statuses),
        }
        if self.table == "order_lines":
            tests["movement"] = ("Its values are usual movement types.", _holds_movements)
        for column, (why, test) in tests.items():
            if self._lacks(column):
                few = [field for field in self._unread() if len(field.values) <= _FEW]
                self._choose(column, list(filter(test, few)), why, optional=True)

    def _order_lines(self) -> None:
        if not self.sheet.is_wide:
            if self._lacks("date"):
                dates = [field for field in self.sheet.dates if field.header]
                dates.sort(key=lambda field: (field.text.null_count(), field.days.mean()))
                self._choose("date", dates, "It is the only column of dates.")
            if self._lacks("quantity") and "quantity_out" not in self.found:
                self._choose("quantity", self._quantities(), "It is the only column of quantities.")
            self._movement_by_sign()
            self._route()
        if "to_location" not in self.found:
            self._location()

    def _quantities(self) -> list[Field]:
        """Numbers, less those that count the rows and those that name locations."""
        numbers = [field for field in self._unread() if field.is_number]
        plausible = [
            field
            for field in numbers
            if not (field.is_key and self.sheet.rows > _FEW and not field.share(DECIMALS))
            and not (self.lists.locations and field.names <= self.lists.locations)
        ]
        return sorted(
            plausible or numbers, key=lambda field: field.text.str.len_chars().mean() or 0
        )

    def _movement_by_sign(self) -> None:
        """A column of few values that tells the rows going in from those going out."""
        quantity = self.found.get("quantity")
        if not quantity or not self._lacks("movement") or "to_location" in self.found:
            return
        rarer = min(quantity.negative.sum(), (~quantity.negative).sum())
        if rarer < max(_MANY_REVERSED * self.sheet.rows, 1):
            return

        def splits(field: Field) -> bool:
            rows = pl.DataFrame({"code": field.text, "out": quantity.negative})
            sides = rows.group_by("code").agg(out=pl.col("out").sum(), into=(~pl.col("out")).sum())
            return sides.select(pl.min_horizontal("out", "into").sum()).item() <= rarer / 2

        few = [field for field in self._unread() if 1 < len(field.values) <= _FEW]
        why = "It tells the negative quantities from the positive ones."
        self._choose("movement", list(filter(splits, few)), why, optional=True)

    def _route(self) -> None:
        """From and To: two columns that share places, one of which has the customers."""
        if not (self._lacks("location") and self._lacks("to_location")):
            return
        few = [field for field in self._unread() if len(field.values) <= _MOST_LOCATIONS]
        to_customers = {
            field: field.text.is_in(
                [place for place in field.values if meaning_of_place(place) == "customer"]
            ).sum()
            for field in few
        }
        routes = [
            (source, target)
            for source, target in permutations(few, 2)
            if source.names & target.names and to_customers[target] > to_customers[source]
        ]
        if len(routes) == 1:
            self._choose("from_location", routes[0][:1], "Goods leave the places in it.")
            self._choose("to_location", routes[0][1:], "It has the customers among its places.")

    def _location(self) -> None:
        if not self._lacks("location"):
            return
        if fields := overlapping(self._unread(), self.lists.locations):
            self._choose("location", fields, "Its values are the locations of the other files.")
            return
        if len(self.lists.locations) > 1 and self.table == "stock":
            return
        key, name = self._key("defaults", "location"), self.lists.only_location
        fields = list(self._could_be_locations())
        if not fields and len(self.lists.locations) <= 1:
            self.draft.decide(key, name, f"{self.sheet.name} has no column of locations.")
        elif fields:
            column = self._key("columns", "location")
            choices = [Choice(field.header, {column: field.header}) for field in fields]
            choices.append(Choice(f"none: all is at one location, {quoted(name)}", {key: name}))
            if len(self.lists.locations) == 1:
                choices.insert(0, choices.pop())
            text = f"Which column of {self.sheet.name} is the location that holds the stock?"
            self.draft.settle(Ask(text, tuple(choices), tuple(field.shown() for field in fields)))

    def _could_be_locations(self) -> Iterator[Field]:
        most = min(_MOST_LOCATIONS, self.sheet.rows / 2)
        for field in sorted(self._unread(), key=lambda f: (f.is_number, len(f.values))):
            is_filled = field.text.count() >= MOSTLY * self.sheet.rows
            is_name = not field.is_date and not field.share(DECIMALS) and not field.negative.any()
            if 1 < len(field.values) <= most and is_filled and is_name:
                yield field

    def _replenishments(self) -> None:
        if self._is_ledger():
            return
        if self._lacks("order_id"):
            documents = [f for f in self._unread() if plain(f.header) in spellings(_DOCUMENTS)]
            self._choose("order_id", documents[:1], "In a list of purchases, that is the order.")
        if self._lacks("ordered_on"):
            first = [
                field
                for field in self._other_dates()
                if len(others := [other for other in self.sheet.dates if other is not field])
                and all(_precedes(field, other) for other in others)
            ]
            self._choose("ordered_on", first, "Its dates come before the row's others.")

    def settle_delivery(self, column: str) -> None:
        """An order's other date: its receipt, or its promise if the ledger has the receipts."""
        if not self._is_ledger() and self._lacks(column):
            dates = sorted(self._other_dates(), key=lambda field: -field.text.null_count())
            self._choose(column, dates, optional=True)

    def _is_ledger(self) -> bool:
        """A list of orders may have a type too, such as Purchase Order."""
        return "movement" in self.found and "promised_on" not in self.found

    def _other_dates(self) -> list[Field]:
        read = {field for name, field in self.found.items() if name != "posted_on"}
        return [field for field in self.sheet.dates if field.header and field not in read]


def _precedes(field: Field, other: Field) -> bool:
    earlier = (field.days < other.days).drop_nulls()
    return earlier.sum() >= max(MOSTLY * len(earlier), 1)


def _holds_units(field: Field) -> bool:
    """A single letter, such as S or H, is as likely a code."""
    units = [value for value in field.values if is_known(value)]
    return any(len(u) > 1 for u in units) and field.text.is_in(units).sum() > len(field.text) / 2


def _holds_statuses(field: Field) -> bool:
    meanings = [meaning_of(value) for value in field.values]
    return "cancelled" in meanings and meanings.count(None) < len(meanings) / 2


def _holds_movements(field: Field) -> bool:
    kinds = {value: meaning_of_code(value) for value in field.values}
    known = field.text.is_in([value for value, kind in kinds.items() if kind]).sum()
    return len(kinds) > 1 and "issue" in kinds.values() and known > len(field.text) / 2
