"""Turn the service in the model into the service to expect, and targets into ones to aim at."""

from dataclasses import dataclass, replace

import numpy as np

from optimisation.network import Network
from optimisation.problem.targets import location_target, target_field
from optimisation.results import Evaluation
from optimisation.settings import PlanSettings


@dataclass(frozen=True)
class Correction:
    """By what factor the model understates shortages. Without factors, it changes nothing.

    For a fill rate the factor is on the odds of a miss, which keeps every rate between 0 and 1.
    For waiting time it is on the wait (docs/methods/problem.md, eq. 8).
    """

    factors: tuple[float, ...] = ()
    """One for each channel."""
    overall: float = 1.0
    """For targets that span the channels."""
    waiting: bool = False
    note: str = ""
    credits: tuple[tuple[str, str, float], ...] = ()
    """A channel's name, a criticality class, and a further factor for what surplus gives.

    They lower the aims, and leave the long-run service to expect as it is.
    """

    def expected(self, model_service: np.ndarray, channel: np.ndarray) -> np.ndarray:
        """The best estimate of the service that will be delivered."""
        service = np.asarray(model_service, float)
        if not self.factors:
            return service
        return _worsened(service, np.array(self.factors)[channel], self.waiting)

    def mean_expected(self, evaluation: Evaluation) -> float:
        """The same over all targets, weighted by their order lines."""
        rows = [(each.expected, each.channel, each.lines_per_year) for each in evaluation.services]
        service, channel, lines = map(np.array, zip(*rows, strict=True))
        return float(np.average(self.expected(service, channel), weights=lines))

    def apply(self, network: Network, settings: PlanSettings) -> tuple[Network, PlanSettings]:
        """The targets to optimise for, so that the planner's own are the ones delivered."""
        if not self.factors and not self.credits:
            return network, settings
        waiting = settings.measure == "waiting_time"

        def factors_of(group: str) -> np.ndarray:
            own = {name: credit for name, kind, credit in self.credits if kind == group}
            credits = [own.get(name, 1.0) for name in network.channels]
            return np.array(self.factors or 1.0) * credits

        def worst(group: str) -> float:
            """A class has one target for all locations, and must be delivered at each of them."""
            members = network.criticality == group if self.credits else slice(None)
            return max(factors_of(group)[network.lines_per_year[members].any(axis=0)], default=1.0)

        factors = factors_of("")
        stream_factors = dict(zip(network.streams, factors[len(network.locations) :], strict=True))

        def aim(target: float, factor: float) -> float:
            return float(_worsened(np.array(target), 1 / factor, waiting))

        locations = []
        for location, factor in zip(network.locations, factors, strict=False):
            aimed = {target_field(settings): aim(location_target(location, settings), factor)}
            locations.append(replace(location, **aimed))  # type: ignore[arg-type]
        by_hand = tuple(
            tuple(aim(target, self.overall) for target in row)
            for row in settings.categories.targets
        )
        aims = {
            "stream_targets": {
                stream: aim(target, stream_factors.get(stream, self.overall))
                for stream, target in settings.stream_targets.items()
            },
            "criticality_targets": {
                group: aim(target, worst(group))
                for group, target in settings.criticality_targets.items()
            },
            "categories": settings.categories.model_copy(update={"targets": by_hand}),
        }
        return replace(network, locations=tuple(locations)), settings.model_copy(update=aims)


def _worsened(service: np.ndarray, factor: np.ndarray | float, waiting: bool) -> np.ndarray:
    return service * factor if waiting else service / (service + (1 - service) * factor)
