"""Sweeps: the plan as one input or setting varies (Railpro, section 7.4)."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import partial
from typing import Any

from flows.settings import Settings
from flows.studies.compare.scenarios import Scenario, Scorer, first_planned, with_plan
from optimisation import Network
from optimisation.problem.targets import target_field
from reporting.format import scalars
from reporting.outputs.comparison import Comparison
from warehouse.errors import InputError


def _at_every_location(network: Network, **changes: Any) -> Network:
    sites = tuple(replace(site, **changes) for site in network.locations)
    return replace(network, locations=sites)


def _target(settings: Settings, value: float) -> Scenario:
    if settings.plan.categories.targets:
        raise InputError("--sweep target would change nothing: plan.categories sets all targets.")
    name = target_field(settings.plan)
    return Scenario(
        scalars.service(value, settings.plan.measure),
        with_plan(settings, budget=None, **{name: value}),
        lambda network: _at_every_location(network, **{name: None}),
    )


def _scaled(name: str, settings: Settings, factor: float) -> Scenario:
    def change(network: Network) -> Network:
        return replace(network, **{name: getattr(network, name) * factor})

    return Scenario(f"{factor * 100:g}%", settings, change)


def _transport_days(settings: Settings, days: float) -> Scenario:
    def change(network: Network) -> Network:
        central, *locals_ = network.locations
        moved = (replace(site, lead_time_days=days) for site in locals_)
        return replace(network, locations=(central, *moved))

    return Scenario(scalars.counted(days, "day"), settings, change)


def _holding_rate(settings: Settings, rate: float) -> Scenario:
    return Scenario(
        f"{rate * 100:g}%",
        with_plan(settings, holding_rate=rate),
        lambda network: _at_every_location(network, holding_rate=None),
    )


def _budget(settings: Settings, amount: float) -> Scenario:
    return Scenario(scalars.money(amount), with_plan(settings, budget=amount))


@dataclass(frozen=True)
class _WhatIf:
    title: str
    usual_values: str
    scenario: Callable[[Settings, float], Scenario]


_OWN_FORECAST = (
    "Each row is scored on its own forecast, so the cheapest may only be the most hopeful. "
    "`volplan backtest` shows what each delivers."
)
# Settings that have no bearing on a plan that is made afresh and never published.
_NO_BEARING = re.compile(
    r"(guard|publish|report|serve|compute|simulation|store)\.|plan\.steadiness$"
)
_FACTORS = "80%,90%,100%,110%,120%"
_DEMAND = partial(_scaled, "lines_per_year")
_USUAL_WAITS = "2,1,0.5,0.25,0.1"
_WHAT_IFS = {
    "target": _WhatIf("The target at every location", "0.9,0.93,0.95,0.97,0.98,0.99", _target),
    "demand": _WhatIf("Demand, as a share of the forecast", _FACTORS, _DEMAND),
    "supplier_lead_time": _WhatIf(
        "Supplier lead times, as a share of today's", _FACTORS, partial(_scaled, "lead_time_days")
    ),
    "transport_days": _WhatIf("Transport time to every local", "0.5,1,2,3,5,7", _transport_days),
    "holding_rate": _WhatIf("The holding rate at every location", "15%,20%,25%,30%", _holding_rate),
    "budget": _WhatIf("The best service for a budget", "60%,80%,100%,120%,140%", _budget),
}


@dataclass(frozen=True)
class Sweep:
    name: str
    values: tuple[str, ...]

    @classmethod
    def parse(cls, text: str, settings: Settings) -> "Sweep":
        """Read `NAME=A,B,C`, and refuse a wrong name or value before any work is done."""
        name, _, listing = (word.strip() for word in text.partition("="))
        if _NO_BEARING.match(name):
            raise InputError(f"--sweep {name} would change nothing: no scenario depends on it.")
        if "." not in name:
            name = name.replace("-", "_")
            if name not in _WHAT_IFS:
                near = get_close_matches(name, _WHAT_IFS, n=1, cutoff=0.4)
                raise InputError(
                    f'--sweep does not know "{name}".{f" Did you mean {near[0]}?" if near else ""}'
                    f" Give {', '.join(_WHAT_IFS)}, or a setting such as plan.order_cost=0,50."
                )
            waits = name == "target" and settings.plan.measure == "waiting_time"
            listing = listing or (_USUAL_WAITS if waits else _WHAT_IFS[name].usual_values)
        # A comma inside brackets belongs to one value, which is then a list.
        values = [word.strip() for word in re.findall(r"(?:\[.*?\]|\{.*?\}|[^,])+", listing)]
        if not values:
            raise InputError(f"--sweep {name} needs values, as in {name}=A,B,C.")
        sweep = cls(name, tuple(dict.fromkeys(values)))
        sweep.scenarios(settings, 1.0)
        return sweep

    def scenarios(self, settings: Settings, spent: float) -> list[Scenario]:
        """`spent` is what the plan takes of whatever a budget limits."""
        if self.name not in _WHAT_IFS:
            return [
                Scenario(value, settings.overridden([f"{self.name}={value}"]))
                for value in self.values
            ]
        return [_WHAT_IFS[self.name].scenario(settings, value) for value in self.numbers(spent)]

    def numbers(self, spent: float) -> list[float]:
        """The values as numbers; none for a setting whose values are words."""
        numbers = []
        for text in self.values:
            try:
                number = float(text.removesuffix("%"))
            except ValueError:
                number = math.nan
            if not 0 <= number < math.inf:
                if self.name not in _WHAT_IFS:
                    return []
                raise InputError(f'--sweep {self.name}: "{text}" is not a number from 0 up.')
            whole = spent if self.name == "budget" else 1.0
            numbers.append(number / 100 * whole if text.endswith("%") else number)
        return numbers

    def run(self, scorer: Scorer) -> Comparison:
        settings = scorer.job.settings
        if self.name == "transport_days" and len(scorer.model().network.locations) == 1:
            raise InputError("--sweep transport_days needs a network with local locations.")
        baseline = scorer.score(Scenario("the present settings", settings))
        if baseline.yearly_cost is None:
            raise InputError(baseline.note)
        spent = getattr(baseline, settings.plan.budget_on)
        scores = [scorer.score(scenario) for scenario in self.scenarios(settings, spent)]
        first_planned(scores)  # A table without a single plan is refused.
        title = _WHAT_IFS[self.name].title if self.name in _WHAT_IFS else self.name
        text = "The levels are optimised again for each value."
        notes = list(self._notes(scorer))
        return Comparison(self.name, title, scores, baseline, text, notes, self.numbers(spent))

    def _notes(self, scorer: Scorer) -> Iterator[str]:
        """Where the sweep reaches less far than its name suggests."""
        plan = scorer.job.settings.plan
        if self.name.startswith("forecast."):
            yield _OWN_FORECAST
        if self.name == "target" and plan.budget is not None:
            yield "This comparison leaves plan.budget aside."
        if self.name == "target" and (own := [*plan.stream_targets, *plan.criticality_targets]):
            yield f"Streams and criticality classes keep their own target: {scalars.listed(own)}."
        if self.name in ("plan.target", "plan.target_wait_days", "plan.holding_rate"):
            column = self.name.removeprefix("plan.")
            sites = scorer.model().network.locations
            if own := [site.name for site in sites if getattr(site, column) is not None]:
                yield (
                    f"Locations keep their own {column}: {scalars.listed(own)}. To vary it "
                    f"everywhere, use --sweep {column.removesuffix('_wait_days')}."
                )
