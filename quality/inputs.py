"""Validated inputs, with the account of what was read and what was set aside."""

from dataclasses import dataclass, field

import polars as pl

from warehouse.snapshot import Snapshot

QUARANTINE = pl.Schema(
    {
        "table": pl.String,
        "file": pl.String,
        "row": pl.Int64,
        "reason": pl.String,
        "values": pl.String,
    }
)
FINDINGS = pl.Schema(
    {
        "table": pl.String,
        "check": pl.String,
        "severity": pl.String,  # stop, quarantine, warning or note
        "count": pl.Int64,
        "message": pl.String,
        "examples": pl.String,  # one on each line
    }
)


@dataclass(frozen=True, eq=False)
class Inputs:
    """What a run plans from. For each table, `rows` counts read, accepted and quarantined."""

    snapshot: Snapshot
    rows: dict[str, dict[str, int]] = field(default_factory=dict)
    quarantine: pl.DataFrame = field(default_factory=QUARANTINE.to_frame)
    findings: pl.DataFrame = field(default_factory=FINDINGS.to_frame)
    fingerprints: dict[str, str] = field(default_factory=dict)
    onboarded: frozenset[str] = frozenset()  # the locations that no export has listed yet
    with_kits: Snapshot | None = None  # before kits went to their parts; None without components
