"""Tells movements apart by where they come from and where they go."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase

from warehouse.sources.request import Request
from warehouse.sources.vocabulary.movements import meaning_of_place

_OUTSIDE = ("customer", "production", "supplier")


@dataclass(frozen=True)
class Places:
    """`roles` has what each place is, if known, and `sites` the location that it belongs to."""

    roles: dict[str, str]
    sites: dict[str, str]

    def kind(self, source: str, target: str) -> str | None:
        """The movement between two places, either of which may be blank. None if not known."""
        start, end = (self.roles.get(place) if place else "" for place in (source, target))
        for role in ("ignore", "scrap", "count"):
            if role in (start, end):
                return role
        if start in _OUTSIDE and end in _OUTSIDE:
            return "ignore"  # a drop shipment never lay on a shelf
        if end in ("customer", "production") or (end == "" and source):
            return "issue"
        if start == "customer":
            return "return"
        if end == "supplier":
            return "supplier_return"
        if start in ("supplier", "production") or (start == "" and target):
            return "receipt"
        return "transfer" if start and end else None


def find_places(routes: Iterable[tuple[str, str]], request: Request) -> Places:
    """What the places on `routes` are, by the settings, by `locations`, or by their names."""
    routes = list(routes)
    settings = {pattern.casefold(): role for pattern, role in request.source.places.items()}
    others = settings.pop("*", None)
    renamed = request.source.values.get("location", {})
    listed = {name.casefold(): name for name in request.listed("locations")}
    listed |= {code.casefold(): code for code in renamed}
    roles, sites = {}, {}
    places = dict.fromkeys(place for route in routes for place in route if place)
    for place in places:
        key = place.casefold()
        if site := _site_of(key, listed):
            sites[place] = site
        role = (
            settings.get(key)
            or next((role for shape, role in settings.items() if fnmatchcase(key, shape)), None)
            or ("stock" if key in listed else meaning_of_place(place))
            or ("stock" if site else None)
        )
        if role:
            roles[place] = role
    for source, target in routes:
        # What ships to customers, or takes in from suppliers, is a warehouse.
        if source and meaning_of_place(target) == "customer":
            roles.setdefault(source, "stock")
        if target and meaning_of_place(source) == "supplier":
            roles.setdefault(target, "stock")
    return Places(dict.fromkeys(places, others) | roles if others else roles, sites)


def _site_of(place: str, listed: dict[str, str]) -> str | None:
    """The location that a place is or lies in: `WH/Stock` for `WH/Stock/A1` and for `WH/Output`."""
    for end in (len(place), *(found.start() for found in [*re.finditer("/", place)][::-1])):
        if place[:end] in listed:
            return listed[place[:end]]
    root, slash, _ = place.partition("/")
    beside = [name for key, name in listed.items() if slash and key.startswith(f"{root}/")]
    is_warehouse_code = " " not in root  # and no heading such as Physical Locations
    return beside[0] if len(beside) == 1 and is_warehouse_code else None
