"""The stock positions whose surplus a plan counts."""

import numpy as np
import polars as pl

from flows.convert.likely_stock import likely_position
from flows.convert.pairs import located, location_names, spread
from flows.convert.shelves import Start
from flows.job import Job
from flows.publishing.publish import ledger_of
from flows.settings import Settings
from flows.steps.assess import stock_today
from flows.steps.optimise import FittedModel
from flows.steps.surplus import Positions, counts_surplus
from quality.inputs import Inputs
from warehouse.store.runs import PUBLISHED


def stock_positions(job: Job, inputs: Inputs, model: FittedModel) -> Positions | None:
    """From the exports, or else from the published plans. None if nothing is to count."""
    if not counts_surplus(model.network, job.settings):
        return None
    if start := stock_today(job, inputs, model):
        return positions_from(start, model, job.settings)
    ledger = ledger_of(job.workspace, job.settings)
    published = [(run.as_of, run.run_id) for run in ledger.runs() if run.status == PUBLISHED]
    units = likely_position(
        model.network,
        model.forecast.lines,
        published,
        ledger.levels,
        job.as_of,
        model.forecast.given,
    )
    return None if units is None else Positions(units, estimated=True)


def positions_from(start: Start | None, model: FittedModel, settings: Settings) -> Positions | None:
    """What is on hand and on order, less what is owed and what planned work will take."""
    if start is None or not counts_surplus(model.network, settings):
        return None
    return Positions(start.known.position - _spoken_for(model))


def _spoken_for(model: FittedModel) -> np.ndarray:
    network = model.network
    jobs = model.known.jobs.group_by("part", "location").agg(pl.col("quantity").sum())
    rows = located(jobs, network.parts, location_names(network))
    return spread(rows, "quantity", network.fixed_quantity.shape, 0.0)
