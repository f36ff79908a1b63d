"""Tryton's tree of stock locations, and which of volplan's locations each belongs to."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import cached_property

from warehouse.tryton.client import Record, Session

_HOLDS_STOCK = ("warehouse", "storage", "view")
_ZONES = ("input_location", "output_location", "storage_location")


def name_of(location: Record) -> str:
    return str(location["code"] or location["name"])


class Places:
    """A place is a warehouse with all below it, or a storage location for which `is_listed`.

    `of` has the place of every location that is in one. Both are given by Tryton's id.
    """

    def __init__(self, session: Session, is_listed: Callable[[str], bool]) -> None:
        self._session = session
        fields = ["code", "name", "type", "active", "parent", "provisioning_location", *_ZONES]
        found = session.search("stock.location", [], fields, active_test=False)
        self.records = {record["id"]: record for record in found}
        warehouses = [r for r in self.records.values() if r["type"] == "warehouse"]
        # A warehouse's zones need not have it as their parent.
        self._tops = {w[zone]: w["id"] for w in warehouses for zone in ("id", *_ZONES)}
        taken = {name_of(warehouse) for warehouse in warehouses}
        for record in self.records.values():
            code = record["code"]
            if record["type"] == "storage" and code and code not in taken and is_listed(code):
                self._tops[record["id"]] = record["id"]
        self.of = {at: place for at in self.records if (place := self._place_of(at))}

    def _place_of(self, location: int) -> int | None:
        while location in self.records and self.records[location]["type"] in _HOLDS_STOCK:
            if location in self._tops:
                return int(self._tops[location])
            location = self.records[location]["parent"]
        return None

    def name(self, location: int) -> str:
        """A location outside every place keeps its own name, so that the checks report it."""
        return name_of(self.records[self.of.get(location, location)])

    def borders(self) -> Iterator[tuple[int, int | None, int | None]]:
        """Each location that is in another place than its parent, with both places."""
        for location, record in self.records.items():
            own, above = self.of.get(location), self.of.get(record["parent"])
            if own != above:
                yield location, own, above

    @cached_property
    def in_use(self) -> list[int]:
        """Companies share locations. These are the active places that the user's company uses."""
        tops: dict[int, list[int]] = {}
        for location, place, _ in self.borders():
            if place and self.records[place]["active"]:
                tops.setdefault(place, []).append(location)
        return [place for place, locations in tops.items() if self._is_used(locations)]

    def _is_used(self, tops: list[int]) -> bool:
        ends = [(end, "child_of", tops, "parent") for end in ("from_location", "to_location")]
        return self._has("stock.order_point", [("location", "child_of", tops, "parent")]) or (
            self._has("stock.move", [("state", "!=", "cancelled"), ["OR", *ends]])
        )

    def _has(self, model: str, domain: list[object]) -> bool:
        own = [("company", "=", self._session.company), domain]
        return bool(self._session.call(model, "search", own, 0, 1, []))

    def central(self) -> int | None:
        """The one place that provisions others. If none does, the one that buys."""
        if len(self.in_use) == 1:
            return self.in_use[0]
        own = [("company", "=", self._session.company), ("provisioning_location", "!=", None)]
        points = self._session.search(
            "stock.order_point", own, ["location", "provisioning_location"]
        )
        routes = {(point["provisioning_location"], point["location"]) for point in points}
        routes |= {
            (r["provisioning_location"], at) for at, r in self.records.items() if r["active"]
        }
        between = {(self.of.get(source), self.of.get(to)) for source, to in routes}
        found = [
            place
            for place in self.in_use
            if any((place, to) in between for to in self.in_use if to != place)
        ]
        placed = ("state", "in", ["confirmed", "processing", "done"])
        found = found or [
            place
            for place in self.in_use
            if self._has("purchase.purchase", [("warehouse", "=", place), placed])
        ]
        return found[0] if len(found) == 1 else None

    def lead_time(self, source: int, to: int) -> timedelta | None:
        """As in Tryton, the first row that fits counts, and a blank warehouse fits any."""
        for row in self._lead_times:
            if row["warehouse_from"] in (source, None) and row["warehouse_to"] in (to, None):
                return row["lead_time"]
        return None

    @cached_property
    def _lead_times(self) -> list[Record]:
        fields = ["sequence", "warehouse_from", "warehouse_to", "lead_time"]
        return sorted(self._session.search("stock.location.lead_time", [], fields), key=in_sequence)


def in_sequence(record: Record) -> tuple[bool, int, int]:
    """Tryton's order for the rows of a list that users can arrange."""
    return record["sequence"] is not None, record["sequence"] or 0, record["id"]
