"""Derives `locations` from the movements: which is central, and how far away the others are."""

import re
from collections.abc import Sequence
from statistics import median

import polars as pl

from flows.connect.derived import Derived, label
from flows.connect.draft import Draft
from flows.connect.ledger import busiest_first, sites_of
from flows.connect.questions import Ask
from quality.findings import counted
from warehouse.sources.request import listed, quoted
from warehouse.sources.vocabulary.movements import meaning_of_place

# All chosen by judgement: the share of transfers or receipts that makes a location central, the
# fewest rows that count as evidence, and the lead time that is offered for want of any.
CLEAR_MAJORITY, LEAST_ROWS, USUAL_DAYS = 0.8, 3, 2

CENTRAL = ("sources", "locations", "central")
_LEAD_TIME = ("sources", "locations", "defaults", "lead_time_days")
CENTRAL_NAME = re.compile(r"[cz]entra|main|haupt|hoofd|principal|\b(c?dc|hq|hub)\b", re.IGNORECASE)
_KIND, _SIGN = pl.col("kind"), pl.col("sign")


def derive_locations(
    movements: pl.DataFrame, stocked: Sequence[str], derived: Derived, draft: Draft
) -> None:
    """Write the locations of the movements, and those that are only `stocked`."""
    standing = derived.standing("locations")
    known = [] if standing is None else standing.to_series(0).drop_nulls().to_list()
    sites = sites_of([*known, *busiest_first(movements["location"]), *stocked])
    sites |= {place: site for place in sites if (site := _listed_as(place, known))}
    movements = _without_transit(movements.with_columns(pl.col("location").replace(sites)))
    names = busiest_first(movements["location"])
    names += sorted({sites[name] for name in stocked if not meaning_of_place(name)} - {*names})
    if not (new := [name for name in names if name not in known]):
        return
    if standing is None:
        central = choose_central(movements, names, draft)
    elif "role" in standing:
        central = next(iter(standing.filter(role="central").to_series(0)), "")
    else:
        central = draft.source("locations").central or choose_central(movements, names, draft)
    days = {} if draft.is_open(CENTRAL) else transfer_days(movements, central)
    if unknown := [name for name in new if name != central and name not in days]:
        ask_lead_time(unknown, central, list(days.values()), draft)
    rows = pl.DataFrame(
        [(name, "central" if name == central else "local", days.get(name)) for name in new],
        {"location": pl.String, "role": pl.String, "lead_time_days": pl.Int64},
        orient="row",
    )
    derived.write("locations", rows.drop("role") if draft.has(CENTRAL) else rows)
    draft.account.append(f"{label('locations')}: {'added ' if known else ''}{listed(new, 8)}.")
    if measured := [f"{name} {days[name]}" for name in new if name in days]:
        draft.account.append(f"Days from {central}, as transfers took: {listed(measured, 8)}.")


def choose_central(movements: pl.DataFrame, names: Sequence[str], draft: Draft) -> str:
    """The location that supplies the others, or else takes in the purchases. Volume only hints."""
    if given := draft.source("locations").central:
        return given
    if len(names) == 1:
        return names[0]
    evidence = {
        "transfers out": movements.filter(_KIND == "transfer", _SIGN < 0)["location"],
        "receipts": movements.filter(_KIND == "receipt")["location"],
        "issues": movements.filter(_KIND == "issue")["location"],
    }
    for what in ("transfers out", "receipts"):
        if (places := evidence[what]).count() >= LEAST_ROWS:
            first = busiest_first(places)[0]
            if (
                first in names
                and (share := (places == first).sum() / len(places)) >= CLEAR_MAJORITY
            ):
                draft.account.append(f"{first} is central: it has {share:.0%} of the {what}.")
                return first
            break
    counts = {name: [int((e == name).sum()) for e in evidence.values()] for name in names}
    likely = sorted(names, key=lambda n: (bool(CENTRAL_NAME.search(n)), counts[n]), reverse=True)
    examples = [
        f"{name}: "
        + ", ".join(f"{n:,} {what}" for n, what in zip(counts[name], evidence, strict=True))
        for name in likely[:5]
    ]
    text = "Which location is the central warehouse, which buys and supplies the others?"
    return str(draft.settle(Ask.one_of(text, CENTRAL, likely, examples)).get(CENTRAL, likely[0]))


def ask_lead_time(names: Sequence[str], central: str, others: Sequence[int], draft: Draft) -> None:
    text = (
        f"How many days does a delivery from {'central' if draft.is_open(CENTRAL) else central} "
        f"take, from request to shelf, to {listed([quoted(name) for name in names], 5)}?"
    )
    hint = f"If these {counted(len(names), 'location')} differ, edit {label('locations')} later."
    default = round(median(others)) if others else USUAL_DAYS
    draft.settle(Ask.number(text, _LEAD_TIME, default, [hint] if len(names) > 1 else []))


def transfer_days(movements: pl.DataFrame, central: str) -> dict[str, int]:
    """Each local's median days between a transfer leaving central and its arrival.

    An arrival belongs to the last departure of that part and quantity, and of the same order if
    most arrivals have one. A transfer that is booked at both ends at once shows nothing.
    """
    rows = movements.drop_nulls(["date", "part", "quantity"]).sort("date")
    here = pl.col("location") == central
    left = rows.filter(here, _KIND == "transfer", _SIGN < 0).with_columns(left_on="date")
    # SAP books the arrival of a transfer order as a receipt.
    arrived = rows.filter(~here, (_KIND == "receipt") | ((_KIND == "transfer") & (_SIGN > 0)))
    key = ["part", "quantity"]
    if (
        2 * arrived["order_id"].is_in(left["order_id"].drop_nulls().implode()).sum()
        > arrived.height
    ):
        key.append("order_id")
    elif arrived.filter(_KIND == "transfer").height:
        arrived = arrived.filter(_KIND == "transfer")
    else:
        return {}
    pairs = arrived.join_asof(
        left.select("date", "left_on", *key), on="date", by=key, check_sortedness=False
    )
    days = (pl.col("date") - pl.col("left_on")).dt.total_days()
    found = pairs.group_by("location").agg(days=days.median().round(), rows=days.count())
    found = found.filter(pl.col("rows") >= LEAST_ROWS, pl.col("days") > 0).sort("location")
    return {name: int(days) for name, days, _ in found.rows()}


def _listed_as(place: str, known: Sequence[str]) -> str | None:
    inside = [name for name in known if f"{place}/".casefold().startswith(f"{name}/".casefold())]
    return max(inside, key=len, default=None)


def _without_transit(movements: pl.DataFrame) -> pl.DataFrame:
    """A place that only passes on transfers, each as it came, is a lorry and no warehouse."""
    shapes = movements.filter(_KIND == "transfer").group_by("location", "part", "quantity")
    balance = shapes.agg(net=_SIGN.sum().abs(), rows=pl.len()).group_by("location")
    passing = balance.agg(pl.sum("net", "rows")).filter(
        pl.col("net") < (1 - CLEAR_MAJORITY) * pl.col("rows")
    )["location"]
    used = set(movements.filter(_KIND.is_in(["issue", "return", "receipt"]))["location"].unique())
    places = movements["location"].drop_nulls().unique()
    idle = [p for p in places if p not in used and (p in passing or meaning_of_place(p))]
    return movements.filter(~pl.col("location").is_in(idle))
