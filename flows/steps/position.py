"""The stock positions whose surplus a replan counts."""

import numpy as np

from flows.convert.likely_stock import likely_position
from flows.job import Job
from flows.publishing.publish import ledger_of
from flows.steps.assess import stock_today
from flows.steps.optimise import FittedModel
from flows.steps.surplus import counts_surplus
from quality.inputs import Inputs
from warehouse.store.runs import PUBLISHED


def stock_position(job: Job, inputs: Inputs, model: FittedModel) -> np.ndarray | None:
    """(P, L) From the exports, or else from the published plans. None if nothing is to count.

    The other forecast methods deliver less than they promise, and need what surplus they have.
    """
    settings = job.settings
    if settings.forecast.method != "auto" or not counts_surplus(model.network, settings.plan):
        return None
    if start := stock_today(job, inputs, model):
        return start.known.position
    ledger = ledger_of(job.workspace, settings)
    published = [(run.as_of, run.run_id) for run in ledger.runs() if run.status == PUBLISHED]
    return likely_position(model.network, model.forecast.lines, published, ledger.levels, job.as_of)
