"""The made-up network as an exports folder and a workspace."""

from datetime import date
from pathlib import Path

import polars as pl

from flows.demo import arrangements, history, stories
from flows.demo.shipping import with_shipping
from flows.demo.world import make_world
from flows.workspace import Workspace
from warehouse.errors import InputError

_HEADING = "# The volplan demo. Every part, site, supplier and order in exports/ is synthetic.\n"
_GUARD = """
[guard]
# Wider than in other new workspaces, so that the demo's first plan is published on any day.
max_purchase_share = 0.5
"""


def write_exports(
    folder: Path,
    as_of: date,
    parts: int = 542,
    locals_: int = 8,
    seed: int = 2014,
    lines_per_part_year: float = 4.5,
) -> None:
    """Write every input table as it would have been exported on the morning of `as_of`."""
    world = make_world(parts, locals_, seed, lines_per_part_year)
    locations = arrangements.locations(world, as_of)
    lines = history.order_lines(world, as_of)
    orders = history.replenishments(world, as_of)
    tables = {
        "parts": world.parts,
        "locations": locations,
        "order_lines": lines,
        "replenishments": orders,
        "suppliers": arrangements.suppliers(),
        "stock": arrangements.with_open_orders(arrangements.stock(world), orders),
        "overrides": arrangements.overrides(world),
        "lanes": arrangements.lanes(world),
        **arrangements.sourcing(world),
    }
    tables = stories.with_stories(tables, world, as_of)
    if "opened_on" in locations.columns:
        elsewhere = pl.col("location") != world.locations[-1]
        opened = pl.col("date") >= arrangements.newest_opening(as_of)
        tables["order_lines"] = tables["order_lines"].filter(elsewhere | opened)
    tables["order_lines"] = with_shipping(tables["order_lines"], tables["stock"], world, as_of)
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.write_csv(folder / f"{name}.csv")


def create_workspace(root: Path, as_of: date) -> None:
    """Make a demo workspace, or bring an earlier one up to date. Other work is left alone."""
    settings_file = Workspace(root).settings_file
    is_demo = settings_file.is_file() and _HEADING.strip().encode() in settings_file.read_bytes()
    if not is_demo:
        if root.exists() and (root.is_file() or any(root.iterdir())):
            raise InputError(f"{root} is already in use. Give the demo a new or empty folder.")
        root.mkdir(parents=True, exist_ok=True)
        settings_file.write_text(_HEADING + _GUARD, encoding="utf-8")
    write_exports(root / "exports", as_of)
