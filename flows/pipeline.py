"""The main job, as plain steps."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from flows.cluster import on_workers
from flows.job import Job
from flows.lock import locked
from flows.onboarding.quote import quote
from flows.onboarding.request import NewLocation
from flows.publishing.publish import in_full, ledger_of, publish, published_levels
from flows.runner import Steps
from flows.steps.assess import build_plan, stock_today
from flows.steps.ingest import ingest, store_of
from flows.steps.optimise import FittedModel, Outcome, fit_model, optimise_step
from flows.steps.phase_in import within_limit
from flows.steps.report import write_reports
from flows.steps.validate import validate
from flows.studies.track_record.achieved import look_back
from optimisation.jit.kernels import warm_up
from quality.inputs import Inputs
from reporting import Plan
from warehouse.errors import InputError, OutsideError
from warehouse.store.onboarding import onboard
from warehouse.store.runs import UNFINISHED


def replan(job: Job) -> Plan:
    """Load the exports, forecast, optimise, publish and report."""
    return replan_in_steps(job, Steps())


def replan_in_steps(job: Job, steps: Steps, onboarding: Sequence[NewLocation] = ()) -> Plan:
    """As `replan`. Locations that are `onboarding`, or new since the last plan, get a quote."""
    agreed = {
        site.location: levels
        for site in onboarding
        if (levels := site.agreed_levels(job.settings)) is not None
    }
    rows = [site.row(job.as_of) for site in onboarding if site.lead_time_days is not None]
    with locked(job.workspace):
        with on_workers(job.settings.compute):
            inputs = load(job, steps, rows)
            notes = [note for site in onboarding for note in site.check_listed(inputs, job.as_of)]
            model = fit_model(inputs.snapshot, job.settings, job.as_of, steps)
            model, achieved = look_back(job, inputs, model, steps)
            inputs, model = _without_history(inputs, model)
            snapshot, previous = inputs.snapshot, published_levels(job)
            steady = in_full(job, previous)
            full = optimise_step(model, snapshot.stock, job.settings.plan, steady, steps)
            outcome, plan = steps.run("assess", lambda: _assess(job, inputs, full, previous))
            if newcomers := _newcomers(job, outcome, onboarding):
                notes += steps.run(
                    "quote",
                    lambda: quote(job, snapshot, full, plan, steady, newcomers, agreed),
                )
        if not job.dry_run:
            for row in rows:
                onboard(store_of(job), row)
        plan = replace(plan, notes=(*notes, *plan.notes), achieved=achieved)
        return release(job, plan, outcome, inputs, steps)


def load(job: Job, steps: Steps, new_locations: Sequence[dict[str, Any]] = ()) -> Inputs:
    """Read and validate the exports, and store them unless this is a dry run."""
    export = steps.run("ingest", lambda: ingest(job))
    warm_up()  # Great Expectations is still starting, so this second comes free.
    return steps.run("validate", lambda: validate(job, export, locations=new_locations))


def release(job: Job, plan: Plan, outcome: Outcome, inputs: Inputs, steps: Steps) -> Plan:
    """Publish a plan, or hold it, and write its reports."""

    def report(status: str, *reasons: str) -> Plan:
        final = replace(plan, status=status, status_reasons=reasons, seconds=dict(steps.seconds))
        steps.run("report", lambda: write_reports(job, final, outcome, inputs))
        return final

    try:
        publication = steps.run("publish", lambda: publish(job, plan))
    except (InputError, OutsideError) as error:
        # An approval can finish this plan later, and planners will then want its reports.
        with suppress(OutsideError, OSError):
            report(UNFINISHED, str(error))
        raise
    return report(publication.status, *publication.reasons, *publication.notes)


def _assess(
    job: Job, inputs: Inputs, full: Outcome, previous: pl.DataFrame | None
) -> tuple[Outcome, Plan]:
    """The levels that the purchase limit lets through, and their plan."""
    phased = None
    if job.settings.plan.purchase_limit is not None:
        phased = within_limit(full, stock_today(job, inputs, full), job.settings.plan)
    outcome = phased.outcome if phased else full
    return outcome, build_plan(job, inputs, outcome, previous, phased)


def _without_history(inputs: Inputs, model: FittedModel) -> tuple[Inputs, FittedModel]:
    """The reports use the netted lines, and two more copies would set the peak of memory."""
    snapshot = replace(inputs.snapshot, order_lines=inputs.snapshot.order_lines.clear())
    records = model.forecast.records.past(np.zeros(0, int), 0)
    forecast = replace(model.forecast, records=records)
    return replace(inputs, snapshot=snapshot, with_kits=None), replace(model, forecast=forecast)


def _newcomers(job: Job, outcome: Outcome, onboarding: Sequence[NewLocation]) -> list[str]:
    in_force = ledger_of(job.workspace, job.settings).in_force()
    asked = {site.location for site in onboarding}
    return [
        name
        for name in outcome.forecast.locations[1:]
        if name in asked or (in_force and name not in in_force.locations)
    ]
