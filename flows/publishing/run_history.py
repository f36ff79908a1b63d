"""The record of runs, as data and as text."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from datetime import date, datetime
from typing import Any

from reporting.format.escaping import plain
from warehouse.store.ledger import Ledger
from warehouse.store.runs import HELD, PUBLISHED, UNFINISHED

Record = dict[str, Any]


def records(ledger: Ledger) -> list[Record]:
    """Every run, newest first, in types that JSON can hold."""
    targets: dict[str, dict[str, Record]] = {}
    for attempt in ledger.attempts():
        counts = asdict(attempt)
        del counts["run_id"], counts["target"], counts["codes"]
        targets.setdefault(attempt.run_id, {})[attempt.target] = counts
    runs = ledger.runs()[::-1]
    in_force = next((run for run in runs if run.status == PUBLISHED), None)
    return [
        {
            **{
                name: value.isoformat() if isinstance(value, date) else value
                for name, value in asdict(run).items()
                if name not in ("central", "out")
            },
            "in_force": run is in_force,
            "targets": targets.get(run.run_id, {}),
        }
        for run in runs
    ]


def listing(runs: Sequence[Record], limit: int) -> str:
    """One line a run. It is never wrapped, so that an id can be copied or searched for."""
    if not runs:
        return "No runs yet. `volplan replan` makes the first."
    header = ["Run", "Status", "As of", "When", "Who", "Inputs", "Changed", "Stock value", ""]
    rows = [header] + [
        [
            run["run_id"],
            run["status"],
            run["as_of"],
            _local(run["published_at"] or run["rejected_at"] or run["made_at"]),
            plain(run["published_by"] or run["rejected_by"] or run["made_by"]),
            _digest(run["fingerprints"]),
            f"{run['changed']:,}",
            f"{run['stock_value']:,.0f}",
            _remark(run),
        ]
        for run in runs[:limit]
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.rjust(width) if title in ("Changed", "Stock value") else cell.ljust(width)
            for cell, width, title in zip(row, widths, header, strict=True)
        ).rstrip()
        for row in rows
    ]
    if len(runs) > limit:
        lines.append(f"Older runs: {len(runs) - limit:,}; see --limit.")
    return "\n".join([*lines, "", "`volplan runs RUN` shows a run's input files and targets."])


def details(run: Record) -> str:
    return "\n".join(label.ljust(11) + plain(text) for label, text in _facts(run))


def _facts(run: Record) -> Iterator[tuple[str, str]]:
    yield "Run", run["run_id"]
    yield "Status", ", ".join(filter(None, [run["status"], _remark(run)]))
    yield "As of", run["as_of"]
    yield "Made", f"{_local(run['made_at'])} by {run['made_by']}"
    if run["published_at"]:
        yield "Published", f"{_local(run['published_at'])} by {run['published_by']}"
    if run["rejected_at"]:
        why = f": {run['rejection']}" if run["rejection"] else ""
        yield "Rejected", f"{_local(run['rejected_at'])} by {run['rejected_by']}{why}"
    for reason in run["reasons"]:
        yield "Held", reason
    yield "Changed", f"{run['changed']:,} levels"
    yield "Stock", f"{run['stock_value']:,.0f} in value, {run['yearly_cost']:,.0f} a year"
    for name, fingerprint in run["fingerprints"].items():
        yield "Input", f"{name} ({fingerprint})"
    for name, target in run["targets"].items():
        counts = "sent {sent:,}, changed by hand {hand_edits:,}, refused {refused:,}"
        yield "Target", f"{name}: {counts.format(**target) if target['verified'] else 'unfinished'}"
    yield "Settings", f"volplan runs {run['run_id']} --json"
    if run["status"] in (HELD, UNFINISHED):
        yield "Next", f"volplan approve {run['run_id']}"


def _remark(run: Record) -> str:
    remarks = ["in force"] if run["in_force"] else []
    if run["restores"]:
        remarks.append(f"rollback to {run['restores']}")
    if run["amends"]:
        remarks.append(f"{run['amends']} with planners' decisions")
    return ", ".join(remarks)


def _digest(fingerprints: Mapping[str, str]) -> str:
    """Short, and equal for two runs just when they read the same files."""
    if not fingerprints:
        return "store"
    return hashlib.sha256(json.dumps(fingerprints, sort_keys=True).encode()).hexdigest()[:8]


def _local(moment: str) -> str:
    return f"{datetime.fromisoformat(moment).astimezone():%Y-%m-%d %H:%M %Z}"
