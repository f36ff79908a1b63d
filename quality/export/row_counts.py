"""The account of a table's files: rows read, accepted, quarantined and merged, and why."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from quality.findings import MAX_EXAMPLES, Finding, Severity, counted, severity_of, some
from quality.rows.remarks import WORDING
from quality.rows.rules import TITLES, reference_columns
from quality.rows.spelling import Names, hint
from quality.settings import QualitySettings
from warehouse.store.contents import FileRecord
from warehouse.store.merge.working_set import Tally
from warehouse.tables import Table

# A lost row of any other table takes a part's demand, a limit or a route out of the plan.
_FORGIVING = ("order_lines", "replenishments", "stock", "suppliers")
_USUAL_LIMIT = QualitySettings().max_bad_share
_FEW_LOST = 20
_USUALLY_CANCELLED = 0.02  # the share of lines that may go without a warning


def still_set_aside(
    table: Table,
    rows: pl.DataFrame,
    known: Mapping[str, pl.Series],
    rejected: Mapping[str, pl.Series],
    names: Mapping[str, Names],
) -> pl.DataFrame:
    """Release the rows whose references are known by now, and give the others today's reason."""
    waiting = rows.filter(pl.col("awaited").is_not_null())
    if waiting.is_empty():
        return rows
    reasons, unlisted = [], []
    for column in reference_columns(table):
        if column.references is None or column.references not in known:
            continue
        name = pl.col("awaited").str.json_path_match(f"$.{column.name}")
        if column.name in names:
            name = name.replace(names[column.name].meant(waiting.select(name).to_series()))
        missing = ~name.is_in(known[column.references].implode())
        bad_row = name.is_in(rejected[column.references].implode())
        complaint = pl.when(bad_row).then(pl.lit("has a bad row in")).otherwise(pl.lit("is not in"))
        reason = pl.format(f'{column.name} "{{}}" {{}} {column.references}', name, complaint)
        reason += hint(name, known[column.references])
        reasons.append(pl.when(missing).then(reason))
        unlisted.append((missing & ~bad_row).fill_null(False))
    if not reasons:
        return rows
    waiting = waiting.with_columns(
        reason=pl.concat_str(reasons, separator="; ", ignore_nulls=True),
        check=pl.when(pl.any_horizontal(unlisted))
        .then(pl.lit("unknown_reference"))
        .otherwise(pl.lit("follows_quarantine")),
    ).filter(pl.col("reason") != "")
    return pl.concat([rows.filter(pl.col("awaited").is_null()), waiting]).sort("file", "row")


def row_findings(
    table: str, files: Sequence[FileRecord], rows: pl.DataFrame, severity: Severity
) -> Iterator[Finding]:
    """One finding for each check that `rows` failed."""
    verb = "cannot be used" if severity == "stop" else "in quarantine"
    for (check,), failed in rows.group_by("check", maintain_order=True):
        count = failed.select("file", "row").n_unique()
        title = TITLES.get(check, check) if table != "locations" else "a site would be misplanned"
        message = f"{table}: {counted(count, 'row')} {verb}: {title}."
        if severity == "stop" and check in QualitySettings.model_fields and table != "locations":
            message += f" (quality.{check})"
        yield Finding(table, check, severity, message, count, _examples(files, failed))


def warning_findings(table: str, files: Sequence[FileRecord]) -> Iterator[Finding]:
    """The warnings on each file, which stand for as long as the file is part of the export."""
    by_check: dict[str, list[tuple[str, dict]]] = {}
    for file in files:
        for warning in file.warnings:
            by_check.setdefault(warning["check"], []).append((file.name, warning))
    for check, warnings in by_check.items():
        if check == "reading":
            for name, warning in warnings:
                yield Finding(table, check, "warning", f"{name}: {warning['message']}")
            continue
        if "message" in warnings[0][1]:
            for _, warning in warnings:
                yield Finding(table, check, "warning", warning["message"], 1, warning["examples"])
            continue
        count = sum(warning["count"] for _, warning in warnings)
        examples = some(f"{name}, {case}" for name, said in warnings for case in said["examples"])
        severity, said = WORDING.get(check, ("warning", f"accepted, but {TITLES.get(check)}."))
        message = f"{table}: {counted(count, 'row')} {said.format(table=table)}"
        if check == "repeated_row" and table not in ("order_lines", "stock"):
            severity = "note"  # there, a repeat can mean nothing else
        yield Finding(table, check, severity, message, count, examples)


def bad_shares(
    table: Table, files: Sequence[FileRecord], rows: pl.DataFrame, limit: float
) -> Iterator[Finding]:
    """Stop at each file with too many bad rows, so that good old files cannot hide a bad one."""
    own_faults = rows.filter(pl.col("check") != "follows_quarantine")
    by_number = {file.file: file for file in files}
    for (number,), bad in own_faults.group_by("file", maintain_order=True):
        file = by_number[number]
        # In a dozen rows, a slip or two say nothing about the rest.
        slips = 2 if file.rows_read >= 5 else min(1, file.rows_read - 1)
        forgiven = table.name in _FORGIVING and limit >= _USUAL_LIMIT and bad.height <= slips
        if bad.height > limit * file.rows_read and not forgiven:
            message = (
                f"{file.name}: {bad.height:,} of {counted(file.rows_read, 'row')} "
                f"({bad.height / file.rows_read:.1%}) {'is' if bad.height == 1 else 'are'} bad, "
                f"and the limit is {100 * limit:g}%. Mend them, or raise quality.max_bad_share."
            )
            commonest = bad.sort(pl.len().over("check"), descending=True, maintain_order=True)
            examples = _examples(files, commonest)
            yield Finding(table.name, "bad_share", "stop", message, bad.height, examples)


def unplanned_parts(
    table: str, files: Sequence[FileRecord], rows: pl.DataFrame, settings: QualitySettings
) -> Iterator[Finding]:
    """Name the parts whose demand is set aside with their own row: they get no new levels."""
    lost = rows.filter(pl.col("reason").str.starts_with("part "), check="follows_quarantine")
    if table not in ("order_lines", "demand_rates") or lost.is_empty():
        return
    parts = lost["awaited"].str.json_path_match("$.part").unique().sort()
    share = lost.height / sum(file.rows_read - _cancelled(file) for file in files)
    message = (
        f"parts: {counted(len(parts), 'part')} left out of the plan for a bad row, so "
        f"{share:.1%} of the demand ({counted(lost.height, 'row')} of {table}) goes unplanned."
    )
    stops = share > settings.max_lost_share and settings.lost_history == "stop"
    if stops:
        message += " Mend parts, or raise quality.max_lost_share."
    severity: Severity = "stop" if stops else "warning"
    yield Finding("parts", "unplanned_part", severity, message, len(parts), some(parts))


def _cancelled(file: FileRecord) -> int:
    return sum(said["count"] for said in file.warnings if said["check"] == "cancelled")


def keyless_rows(table: str, files: Mapping[str, pl.DataFrame]) -> Iterator[Finding]:
    """Rows that `update_by_key` could not correct later. A file of only such lines is refused."""
    for name, rows in files.items():
        if count := rows["order_id"].null_count():
            stops = table == "order_lines" and count == rows.height
            message = (
                f"{name}: {counted(count, 'row')} without the order_id that store.merge = "
                '"update_by_key" needs to recognise a correction. Export it, or change the mode.'
            )
            yield Finding(table, "no_key", "stop" if stops else "warning", message, count)


def merge_findings(table: str, tally: Tally, settings: QualitySettings) -> Iterator[Finding]:
    """What a file changed in a history, and what in that may be unintended."""
    if tally.repeated or tally.corrected or tally.deleted:
        message = (
            f"{tally.name}: {counted(tally.added, 'row')} new, {tally.repeated:,} already "
            f"held, {tally.corrected:,} updated, {tally.deleted:,} deleted."
        )
        yield Finding(table, "merge", "note", message)
    if tally.repeated:
        message = f"{tally.name}: {counted(tally.repeated, 'row')} held already, and counted once."
        yield Finding(table, "already_held", "note", message, tally.repeated)
    if count := tally.withdrawn:
        message = (
            f"{tally.name} was read again with other settings or rules, which changes or takes "
            f"out {counted(count, 'row')} that it gave before."
        )
        if tally.unmended:
            message += (
                f" The {counted(tally.unmended, 'row')} from earlier files of that name stay as "
                "they were read. To mend those too, export the whole history once."
            )
        yield Finding(table, "read_again", "warning" if tally.unmended else "note", message, count)
    if tally.doubtful:
        message = (
            f"{tally.name}: {counted(tally.doubtful, 'line')} taken as held already, though "
            "many of its lines for those days are new. If the files never overlap, export "
            'order_id and line, or set store.merge = "append".'
        )
        yield Finding(table, "overlap", "warning", message, tally.doubtful)
    if count := tally.back_dated:
        message = (
            f"{tally.name}: {counted(count, 'line')} added to days that an earlier version of "
            "the file gave, whose lines stay. To replace those, export the whole period again, "
            "export order_id and line, or take the earlier load back with `volplan undo`."
        )
        yield Finding(table, "back_dated", "warning", message, count)
    limit, action = settings.max_lost_share, settings.lost_history
    if tally.lost > min(limit, _USUALLY_CANCELLED) * tally.restated and action != "ignore":
        too_many = tally.lost > max(_FEW_LOST, limit * tally.restated)
        severity = severity_of(action if too_many else "warn")
        message = (
            f"{tally.name} lacks {tally.lost:,} of the {tally.restated:,} lines held for the "
            "period that it covers, which deletes them. "
        )
        if severity == "stop":
            message += "If that is meant, raise quality.max_lost_share."
        else:
            message += "If that is not meant, `volplan undo` takes the load back."
        yield Finding(table, "lost_history", severity, message)


def _examples(files: Sequence[FileRecord], rows: pl.DataFrame) -> tuple[str, ...]:
    names = {file.file: file.name for file in files}
    varied = rows.unique("reason", keep="first", maintain_order=True).head(MAX_EXAMPLES)
    cases = varied.select("file", "row", "reason").iter_rows()
    return some(f"{names[file]}, row {row:,}: {reason}" for file, row, reason in cases)
