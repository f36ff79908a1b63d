"""What would stop a replan of sound tables, as far as that can be told without a forecast."""

from flows.job import Job
from flows.steps.network import outline_network
from flows.steps.optimise import require_fixed_levels
from flows.steps.overrides import limits_by_pair
from flows.steps.pairs import current_levels, location_names
from flows.steps.publish import published_levels
from optimisation.bernoulli.plan import refuse_what_it_cannot_do
from optimisation.settings import STRIJBOSCH
from optimisation.supply.modes import asked_supply, uses_shipments
from optimisation.supply.planning import open_modes
from optimisation.targets import targets_of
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
