"""Hands the demand for kits to the parts that they consist of."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from graphlib import CycleError, TopologicalSorter

import polars as pl

from quality.findings import Finding, counted, some
from warehouse.levels import PAIR
from warehouse.snapshot import Snapshot

OWN_DEMAND_DAYS = 730
"""Beside a kit's given rate, a component's other demand is its mean over this time."""

_CONTENTS = {"part": pl.String, "component": pl.String, "each": pl.Float64}


def explode_kits(snapshot: Snapshot, as_of: date) -> tuple[Snapshot, list[Finding]]:
    """The snapshot without kits: not in the demand, and not among the parts to plan."""
    if snapshot.components.is_empty():
        return snapshot, []
    try:
        _contents(_recipes(snapshot))  # A loop is refused in an asset too.
        contents = kit_contents(snapshot)
    except CycleError as error:
        message = (
            "components: a kit contains itself, or a part that it replaces. Take a row out of the "
            "loop."
        )
        loop = " -> ".join(reversed(error.args[1]))
        return snapshot, [Finding("components", "kit_loop", "stop", message, 1, some([loop]))]
    is_kit = pl.col("part").is_in(contents["part"].unique().implode())
    rated = snapshot.demand_rates.filter(is_kit)
    lines = snapshot.order_lines
    if rated.height:  # A given rate takes the place of the history, for a kit as for any part.
        lines = lines.join(rated, PAIR, how="anti", maintain_order="left")
    lines = _exploded(lines, contents)
    rates = _exploded(rated.with_columns(pl.col("quantity").fill_null(1)), contents)
    given = snapshot.demand_rates.filter(~is_kit)
    others = _mean_rates(lines, rates.join(given, PAIR, how="anti"), as_of)
    exploded = replace(
        snapshot,
        parts=snapshot.parts.filter(~is_kit),
        order_lines=lines,
        planned_demand=_exploded(snapshot.planned_demand, contents),
        demand_rates=pl.concat([given, rates, others], how="diagonal").sort(
            PAIR, maintain_order=True
        ),
    )
    return exploded, list(_findings(snapshot, contents, is_kit, others))


def kit_contents(snapshot: Snapshot) -> pl.DataFrame:
    """For each kit as `part`, every `component` and how many of it `each` kit holds."""
    recipes = _recipes(snapshot)
    for assembly in _stocked_assemblies(snapshot, recipes):
        del recipes[assembly]
    return _contents(recipes)


def _stocked_assemblies(snapshot: Snapshot, recipes: dict[str, dict[str, float]]) -> set[str]:
    """The parents in the installed base that are spare parts themselves, and so no kits."""
    installed, inside = set[str](), set(snapshot.installed_base["part"])
    while inside := (inside & recipes.keys()) - installed:
        installed |= inside
        inside = {part for parent in inside for part in recipes[parent]}
    if not installed:
        return installed
    held = snapshot.stock.filter((pl.col("on_hand") > 0) | (pl.col("reorder_point") >= 0))["part"]
    spare = pl.col("repairable") | pl.col("part").is_in(held.implode())
    return installed & set(snapshot.parts.filter(spare)["part"])


def _recipes(snapshot: Snapshot) -> dict[str, dict[str, float]]:
    """What goes into each kit. Where a kit replaces or is replaced, the successor is all of it."""
    recipes: dict[str, dict[str, float]] = defaultdict(dict)
    rows = snapshot.components.filter(pl.col("quantity") > 0).select("parent", "part", "quantity")
    by_case = defaultdict(list)
    for name in snapshot.parts["part"]:
        by_case[name.casefold()].append(name)
    for kit, part, quantity in rows.iter_rows():
        listed = by_case.get(kit.casefold(), ())  # As for any name, if just one listed part fits.
        recipes[listed[0] if len(listed) == 1 else kit][part] = quantity
    successors = dict(snapshot.parts.select("part", "replaced_by").drop_nulls().iter_rows())
    while found := [part for part, new in successors.items() if part in recipes or new in recipes]:
        recipes |= {part: {successors.pop(part): 1.0} for part in found}
    return recipes


def _contents(recipes: dict[str, dict[str, float]]) -> pl.DataFrame:
    """Each kit's parts through all levels, in one row however many sub-kits hold them."""
    contents: dict[str, dict[str, float]] = {}
    for kit in TopologicalSorter(recipes).static_order():
        if kit in recipes:
            total = contents[kit] = defaultdict[str, float](float)
            for part, quantity in recipes[kit].items():
                for component, each in contents.get(part, {part: 1.0}).items():
                    total[component] += quantity * each
    rows = [(kit, *item) for kit, total in contents.items() for item in total.items()]
    return pl.DataFrame(rows, _CONTENTS, orient="row").sort("part", "component")


def _exploded(rows: pl.DataFrame, contents: pl.DataFrame) -> pl.DataFrame:
    """A kit's row becomes one for each component, in the same place and on the same order."""
    return (
        rows.join(contents, "part", how="left", maintain_order="left_right")
        .with_columns(
            part=pl.coalesce("component", "part"),
            quantity=pl.coalesce((pl.col("quantity") * pl.col("each")).round(9), "quantity"),
        )
        .drop("component", "each")
    )


def _mean_rates(lines: pl.DataFrame, pairs: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """The pairs' history as rates, since a given rate would otherwise wipe it out."""
    first = lines["date"].min()
    days = min((as_of - first).days, OWN_DEMAND_DAYS) if isinstance(first, date) else 0
    recent = pl.col("date").is_between(as_of - timedelta(days), as_of, closed="left")
    return (
        lines.join(pairs, PAIR, how="semi")
        .filter(recent, pl.col("quantity") > 0)
        .group_by(*PAIR, "quantity")
        .agg(lines_per_year=pl.len() * 365.25 / max(days, 1))
        .sort(*PAIR, "quantity")
    )


def _findings(
    snapshot: Snapshot, contents: pl.DataFrame, is_kit: pl.Expr, others: pl.DataFrame
) -> Iterator[Finding]:
    asked = Counter(snapshot.order_lines.select("part").filter(is_kit)["part"])
    listing = pl.format(
        "{} of {}", pl.col("each").round(6).cast(pl.String).str.strip_suffix(".0"), "component"
    )
    kits = contents.group_by("part", maintain_order=True).agg(listing.str.join(", "))
    assets = set(snapshot.installed_base["part"]) - asked.keys() - set(snapshot.parts["part"])
    kits = kits.filter(~pl.col("part").is_in(assets - set(snapshot.demand_rates["part"])))
    if kits.is_empty():
        return
    rates = snapshot.demand_rates.filter(is_kit).height
    message = (
        f"components: the demand for {counted(kits.height, 'kit')} "
        f"({counted(asked.total(), 'order line')}, {counted(rates, 'demand rate')}) went to "
        f"{counted(contents['component'].n_unique(), 'part')}. Kits themselves are not stocked."
    )
    busiest = sorted(kits.rows(), key=lambda kit: -asked[kit[0]])
    cases = some(f"{kit} is {parts}" for kit, parts in busiest)
    yield Finding("components", "kits_exploded", "note", message, kits.height, cases)

    held = snapshot.stock.filter(is_kit, pl.col("on_hand") > 0)["part"]
    wanted = snapshot.overrides.filter(is_kit, pl.col("min_reorder_point") >= 0)["part"]
    if len(stocked := pl.concat([held, wanted]).unique().sort()):
        message = (
            f"components: {counted(len(stocked), 'kit')} with stock or a minimum in overrides, "
            "which the plan does not count. To stock a kit as it is, take it out of components."
        )
        yield Finding("components", "kit_in_stock", "warning", message, len(stocked), some(stocked))
    if len(parts := others["part"].unique().sort()):
        message = (
            f"demand_rates: a kit's rate is added to the order lines of "
            f"{counted(len(parts), 'part')}, which count by their mean over up to two years and "
            "not by a forecast."
        )
        yield Finding("demand_rates", "kit_rate", "warning", message, len(parts), some(parts))
