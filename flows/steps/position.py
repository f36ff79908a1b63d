"""The stock positions whose surplus a replan counts."""

from flows.convert.likely_stock import likely_position
from flows.job import Job
from flows.publishing.publish import ledger_of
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
        return Positions(start.known.position)
    ledger = ledger_of(job.workspace, job.settings)
    published = [(run.as_of, run.run_id) for run in ledger.runs() if run.status == PUBLISHED]
    units = likely_position(
        model.network, model.forecast.lines, published, ledger.levels, job.as_of
    )
    return None if units is None else Positions(units, estimated=True)
