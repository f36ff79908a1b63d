"""What would stop a replan of sound tables, as far as that can be told without a forecast."""

from flows.convert.network import outline_network
from flows.convert.overrides import limits_by_pair
from flows.convert.pairs import current_levels, location_names
from flows.job import Job
from flows.publishing.publish import published_levels
from flows.steps.optimise import require_fixed_levels
from optimisation.bernoulli.plan import refuse_what_it_cannot_do
from optimisation.problem.supply_modes import asked_supply, uses_shipments
from optimisation.problem.targets import targets_of
from optimisation.settings import STRIJBOSCH
from optimisation.supply.planning import open_modes
from warehouse.snapshot import Snapshot


def check_plannable(job: Job, snapshot: Snapshot) -> None:
    """Raise the error that the replan would, by asking the same code about an outline."""
    network, settings = outline_network(snapshot, job.as_of), job.settings.plan
    parts = snapshot.parts["part"].to_list()
    limits_by_pair(snapshot.overrides, parts, location_names(network), job.as_of)
    if settings.scope == "fixed_locals":
        levels = current_levels(snapshot.stock, published_levels(job))
        require_fixed_levels(network, settings, levels)
    if settings.solver in STRIJBOSCH:
        refuse_what_it_cannot_do(network, settings, settings.solver)
    elif uses_shipments(network, settings):
        open_modes(network, settings, asked_supply(network, settings))
    targets_of(network, settings)
