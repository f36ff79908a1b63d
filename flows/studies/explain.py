"""Finding what a run kept about a part. Nothing is recomputed, so the answer comes at once."""

import json
from collections.abc import Sequence
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import polars as pl
from rich.console import Group, RenderableType

from flows.workspace import Workspace
from reporting.analysis.explanation import PartRecord, explanation
from reporting.format.scalars import listed
from reporting.outputs import archive
from reporting.outputs.terminal import line
from warehouse.errors import InputError, OutsideError
from warehouse.store.ledger import Ledger
from warehouse.store.runs import PUBLISHED, Run
from warehouse.store.settings import StoreSettings

_MOST_COMPARED = 3_000


def explain(
    workspace: Workspace, part: str, location: str | None = None, run_id: str | None = None
) -> RenderableType:
    """Explain a run's levels; by default those of the published plan, or else the latest run."""
    runs, in_force = _runs(workspace), _in_force(workspace)
    if in_force:  # Its folder may be gone, or that of the plan that it restores.
        runs[in_force.run_id] = {"status": PUBLISHED, "restores": in_force.restores}
    if not runs:
        raise InputError(f"There is no plan in {workspace.root}. Make one with `volplan replan`.")
    if run_id is None:
        published = [name for name, run in runs.items() if run.get("status") == PUBLISHED]
        chosen = in_force.run_id if in_force else (published or list(runs))[-1]
    elif run_id in runs:
        chosen = run_id
    else:
        raise unknown("run", run_id, list(reversed(runs)), "`volplan runs` lists them.")
    latest, later = list(runs)[-1], ""
    if run_id is None and latest != chosen:
        later = f"There is a later run ({_status(runs[latest])}): add --run {latest}"
    folder = workspace.plan_dir(runs[chosen].get("restores") or chosen)
    try:
        record = _record(folder, part, location)
    except InputError as error:
        raise InputError(f"{error} {later}".strip()) from None
    except (OSError, json.JSONDecodeError, TypeError, pl.exceptions.PolarsError):
        raise InputError(
            f"The details of run {folder.name} are missing or damaged. The levels in force are in "
            f"{workspace.published_dir}. Choose another run with --run, or make a new plan with "
            "`volplan replan`."
        ) from None
    status = _status(runs[chosen])
    if status == PUBLISHED and in_force and chosen not in (in_force.run_id, in_force.restores):
        status = "published earlier, and no longer in force"
    text = explanation(record, location, status)
    sent = workspace.plan_dir(in_force.run_id if in_force and run_id is None else chosen)
    remarks = [*_by_planners(workspace, sent, part, location), *filter(None, [later])]
    return Group(text, "", *map(line, remarks)) if remarks else text


def _by_planners(workspace: Workspace, sent: Path, part: str, location: str | None) -> list[str]:
    """The decisions that stand now, and the hand edits that were found when a run was `sent`."""
    from flows.decisions import record
    from flows.publishing.hand_edits import in_words
    from flows.settings import Settings
    from warehouse.store.decisions import ENTRY_KINDS, LEVEL_KINDS

    remarks = []
    with suppress(InputError, OutsideError):  # A plan can be explained without its store.
        remarks += [
            f"Decision {each.id}: {record.describe(each)}, {record.signature(each).rstrip('.')}. "
            f"{record.cost_of(each)}".strip()
            for each in record.standing(workspace, Settings(), (*LEVEL_KINDS, *ENTRY_KINDS))
            if each.part == part and (location is None or each.location in (None, location))
        ]
    edits = in_words(sent, part).select("location", "what").rows()
    return remarks + [f"At {site}: {what}" for site, what in edits if location in (None, site)]


def _status(summary: dict[str, Any]) -> str:
    return str(summary.get("status")).replace("_", " ")


def _in_force(workspace: Workspace) -> Run | None:
    """By the ledger. While a run has the store locked, the summaries must do."""
    from warehouse.store import Store

    with suppress(InputError, OutsideError):
        return Ledger(Store(workspace.store_file, StoreSettings(wait_seconds=0))).in_force()
    return None


def _runs(workspace: Workspace) -> dict[str, dict[str, Any]]:
    """The summary of each run, oldest first."""
    found = []
    for path in workspace.plans_dir.glob("*/summary.json"):
        try:
            summary = dict(json.loads(path.read_bytes()))
            made = path.stat().st_mtime_ns
        except (OSError, TypeError, ValueError):
            continue
        # An id starts with its date and time; the file's time orders runs of the same second.
        found.append((path.parent.name.rpartition("-")[0], made, path.parent.name, summary))
    return {name: summary for *_, name, summary in sorted(found, key=lambda run: run[:3])}


def _record(folder: Path, part: str, location: str | None) -> PartRecord:
    facts = archive.facts(folder)
    catalogue = archive.scan(folder, "parts").collect()
    levels = archive.scan(folder, "levels").filter(part=part).collect().to_dicts()
    about = catalogue.filter(part=part).to_dicts() or levels
    if not about:
        described = (
            pl.col("description").str.to_lowercase().str.contains(part.lower(), literal=True)
        )
        alike = catalogue.filter(described).head(3).rows(named=True) if part.strip() else []
        names = [f"{row['part']} ({row['description']})" for row in alike]
        hint = f"Descriptions that match: {listed(names)}." if names else ""
        raise unknown("part", part, catalogue["part"].to_list(), hint)
    locations = list({**facts.locations, **{level["location"]: None for level in levels}})
    if location is not None and location not in locations:
        raise unknown("location", location, locations, f"The plan has {listed(locations, 30)}.")
    years = archive.scan(folder, "years").filter(part=part).collect()
    counts = {(row["location"], row["years_ago"]): row["lines"] for row in years.to_dicts()}
    return PartRecord(facts, about[0], levels, counts, _purchases(folder, part))


def _purchases(folder: Path, part: str) -> list[dict[str, Any]]:
    bought = pl.col("action").is_in(["buy", "last_buy"])
    try:
        rows = archive.scan(folder, "actions").filter(bought, part=part).collect()
    except FileNotFoundError:  # The first release kept no actions.
        return []
    return rows.sort("by", maintain_order=True).to_dicts()


def unknown(kind: str, name: str, known: Sequence[str], hint: str) -> InputError:
    near = near_matches(name, known)
    suggestion = f"Did you mean {' or '.join(near)}?" if near else ""
    return InputError(" ".join(filter(None, [f'There is no {kind} "{name}".', suggestion, hint])))


def near_matches(name: str, known: Sequence[str], most: int = 3) -> list[str]:
    """Names that differ only in case, spacing or leading zeros; or contain it; or look like it."""
    names = pl.DataFrame({"name": [name, *known]}).with_columns(
        key=pl.col("name").str.to_lowercase().str.replace_all(r"[\W_]", "")
    )
    key, names = names["key"][0], names.slice(1)
    if not key:
        return []
    same = names.filter(pl.col("key").str.strip_chars_start("0") == key.lstrip("0"))
    if same.height:
        return same["name"].head(most).to_list()
    # difflib is slow, so it sees only the names that share most pairs of characters.
    pairs = {key[i : i + 2] for i in range(min(len(key), 40))}
    shared = pl.sum_horizontal(pl.col("key").str.contains(pair, literal=True) for pair in pairs)
    likely = names.sort(shared, descending=True, maintain_order=True).head(_MOST_COMPARED)
    by_key = dict(likely.select("key", "name").rows())
    containing = [each for each in by_key if key in each]
    close = get_close_matches(key, by_key, n=most)
    return [by_key[each] for each in dict.fromkeys([*containing, *close])][:most]
