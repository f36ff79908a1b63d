"""Check the export and add it to the store."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches

import polars as pl

from flows.connect.pending import with_pending
from flows.decisions.overlay import laid_over
from flows.job import Job
from flows.progress import say
from flows.steps.ingest import has_sources, ingest, store_of, wanted_tables
from quality.export.describe import in_brief
from quality.export.validation import PLANNING, Verdict, judge
from quality.findings import as_frame, gravest_first
from quality.inputs import Inputs
from quality.suspicion.checks import Reading
from warehouse.errors import InputError
from warehouse.sources import Export
from warehouse.store.contents import read_catalogue, read_contents
from warehouse.store.loads import write_load
from warehouse.store.onboarding import location_rows

Locations = Sequence[Mapping[str, object]]


def validate(job: Job, export: Export, locations: Locations = ()) -> Inputs:
    """Check the export and, unless this is a dry run, load it. A stop leaves the store alone.

    `locations` are planned as if they had been onboarded.
    """
    verdict = examine(job, export, PLANNING, locations)
    verdict.raise_if_stopped()
    _warn(verdict)
    if verdict.change and not job.dry_run:
        write_load(store_of(job), verdict.change, job.run_id, job.as_of)
    return verdict.inputs


def read_inputs(job: Job, needs: Collection[str] = PLANNING, locations: Locations = ()) -> Inputs:
    """The inputs that a replan would have, without writing. `needs` are the tables required."""
    verdict = examine(job, ingest(job, needs), needs, locations)
    verdict.raise_if_stopped()
    if "order_lines" in needs:  # sourcing reports on its own tables
        _warn(verdict)
    return verdict.inputs


def examine(
    job: Job, export: Export | None, needs: Collection[str] = PLANNING, locations: Locations = ()
) -> Verdict:
    """Everything that there is to say about an export, whether or not it can be used.

    Without one, it is the store's last load.
    """
    skipped = {file.fingerprint for file in export.files if file.skipped} if export else set()
    with store_of(job).connect(read_only=True) as con:
        seen = [file.file for file in read_catalogue(con).files if file.fingerprint in skipped]
        stored = read_contents(con, seen, wanted_tables(needs))
    if locations:
        both = pl.concat([stored.onboarded, location_rows(locations)], how="diagonal")
        stored = replace(stored, onboarded=both.unique("location", keep="last"))
    offered = export if export and (has_sources(job) or export.files) else None
    settings = job.settings
    reading = Reading(settings.sources, settings.forecast.lead_times == "measured")
    verdict = judge(offered, stored, job.as_of, settings.quality, settings.store, needs, reading)
    if not verdict.stops:
        _refuse_unknown_likes(locations, verdict.inputs.snapshot.locations["location"].to_list())
        if "order_lines" in needs:
            verdict = _with_decisions(job, verdict)
    return with_pending(job, verdict) if export else verdict


def _with_decisions(job: Job, verdict: Verdict) -> Verdict:
    snapshot, said = laid_over(verdict.inputs.snapshot, job)
    findings = gravest_first([*verdict.findings, *said])
    inputs = replace(verdict.inputs, snapshot=snapshot, findings=as_frame(findings))
    return replace(verdict, inputs=inputs, findings=findings)


def _warn(verdict: Verdict) -> None:
    for line in in_brief(verdict):
        say(line)


def _refuse_unknown_likes(locations: Locations, listed: list[str]) -> None:
    for row in locations:
        like = row.get("like")
        others = [name for name in listed if name != row["location"]]
        if like is not None and like not in others:
            by_case = {name.casefold(): name for name in others}
            near = get_close_matches(str(like).casefold(), by_case, cutoff=0.5)
            choices = ", ".join([by_case[name] for name in near] or others[:30])
            hint = f"Did you mean {choices}?" if near else f"The locations are {choices}."
            raise InputError(f'{row["location"]} cannot be like "{like}": no such location. {hint}')
