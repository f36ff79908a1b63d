"""Which location should serve this request."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import Literal, get_args

import numpy as np

from optimisation.arguments import check_type, checking_types
from optimisation.errors import ModelError
from optimisation.sourcing import exact
from optimisation.sourcing import parameters as tuning
from optimisation.sourcing.dynamic import NOT_CONVERGED, default_horizon, dynamic_totals
from optimisation.sourcing.overflow import build_tree
from optimisation.sourcing.problem import MAX_BASE_STOCK, Contract, SourcingProblem
from optimisation.sourcing.streams import stocked_streams

Rule = Literal["auto", "optimal", "rollout", "dynamic", "static"]


@dataclass(frozen=True)
class Decision:
    """The answer to one request."""

    location: str
    """Where to ship from. The central location means an emergency delivery."""
    cost: float
    """What this delivery costs, with its penalty for lateness."""
    hours: float
    """The delivery time."""
    runner_up: str | None
    """The next best location; None if there is no other."""
    cost_difference: float | None
    """How much more the runner-up would cost, counting the effect on later requests."""
    rule: str
    """The rule that decided."""
    notes: tuple[str, ...] = ()
    """What had to be assumed."""


class Allocator:
    """Answers one part's requests as `allocate` does, and keeps the work that they share."""

    def __init__(self, problem: SourcingProblem, rule: Rule = "auto") -> None:
        check_type("problem", problem, SourcingProblem)
        check_rule(rule, get_args(Rule))
        self.problem = problem
        self._streams = streams = stocked_streams(problem)
        self._locations = {name: n for n, name in enumerate(problem.locations)}
        self._regions = {name: n for n, name in enumerate(problem.regions)}
        self._contracts = {contract.name: n for n, contract in enumerate(problem.contracts)}
        self._site = np.full(len(problem.locations), -1)
        self._site[streams.location] = np.arange(len(streams.location))
        self._notes = _notes_on(problem)

        self.rule = rule
        if rule == "auto":
            small = exact.state_count(streams) <= tuning.AUTO_STATES
            self.rule = "optimal" if small else "dynamic"
        if self.rule in ("optimal", "rollout"):
            try:
                values = exact.exact_values(streams, self.rule)
                self._values, self._strides = values.relative, exact.state_strides(streams)
                self._notes += values.notes
            except exact.NotConvergedError as error:
                self.rule = "dynamic"
                self._notes.append(f"{error} The dynamic rule was used instead.")
        if self.rule == "dynamic":
            self._tree = build_tree(streams, len(problem.contracts))
            self._horizon = default_horizon(self._tree)

    @property
    def nbytes(self) -> int:
        """Roughly the memory held, for those who keep many."""
        tables = self._values.nbytes if self.rule in ("optimal", "rollout") else 0
        return tables + 8 * self.problem.fulfilment_cost.nbytes + 10_000

    def decide(self, region: str, contract: str, on_hand: Mapping[str, float]) -> Decision:
        """The best source, given the stock at the locals. One left out is taken as empty."""
        problem, notes = self.problem, list(self._notes)
        j = _find("region", region, self._regions)
        cost = problem.fulfilment_cost[j, _find("contract", contract, self._contracts)]
        stock = self._read_stock(on_hand, notes)

        candidates = np.flatnonzero((stock > 0) & np.isfinite(cost))
        if not len(candidates):
            raise ModelError(
                f"No local with stock delivers to {region}, and there is no emergency delivery "
                f"to it from {problem.locations[0]}."
            )
        # At equal cost a local comes before central, as in the streams' lists.
        candidates = candidates[np.lexsort((candidates == 0, cost[candidates]))]
        totals = self._totals(candidates, cost[candidates], stock, notes)
        first, *others = np.argsort(totals, kind="stable")[:2]
        return Decision(
            location=problem.locations[candidates[first]],
            cost=float(cost[candidates[first]]),
            hours=float(problem.hours[candidates[first], j]),
            runner_up=problem.locations[candidates[others[0]]] if others else None,
            cost_difference=float(totals[others[0]] - totals[first]) if others else None,
            rule=self.rule,
            notes=tuple(notes),
        )

    def _totals(
        self, candidates: np.ndarray, cost: np.ndarray, stock: np.ndarray, notes: list[str]
    ) -> np.ndarray:
        """Each candidate's cost now, plus what giving up its unit will cost later (eq. 4)."""
        if self.rule == "static":
            return cost
        # Shipping a unit from above the base stock leaves the site as full as it is meant to be.
        surplus = stock > self.problem.base_stock
        sites = np.where(surplus, -1, self._site)[candidates]
        held = np.minimum(stock[self._streams.location], self._streams.base_stock)
        if self.rule == "dynamic":
            totals, converged = dynamic_totals(self._tree, self._horizon, held, sites, cost, 2)
            if not converged:
                notes.append(f"{NOT_CONVERGED} Its last was used.")
                logging.getLogger(__name__).warning(notes[-1])
            return totals
        state = held @ self._strides
        after = state - np.append(self._strides, 0)[sites]
        return cost + (self._values[after] - self._values[state])

    def _read_stock(self, on_hand: Mapping[str, float], notes: list[str]) -> np.ndarray:
        if not isinstance(on_hand, Mapping):
            raise ModelError('on_hand must give units by location, such as {"A": 1, "B": 0}.')
        stock = np.zeros(len(self._locations), np.int64)
        left_out = self.problem.base_stock > 0
        for name, units in on_hand.items():
            position = _find("location", name, self._locations)
            number = type(units) is int or (isinstance(units, Real) and type(units) is not bool)
            if not (number and units >= 0 and units % 1 == 0):
                raise ModelError(
                    f"on_hand at {name} is {units!r:.40}; it must be a whole number of 0 or more."
                )
            stock[position], left_out[position] = min(units, MAX_BASE_STOCK + 1), False
        above = stock > self.problem.base_stock
        for which, note in (
            (left_out, "Left out of on_hand, so taken as empty"),
            (above, "Above base stock, so the surplus is free to use"),
        ):
            if which[1:].any():
                names = [self.problem.locations[n + 1] for n in np.flatnonzero(which[1:])]
                notes.append(f"{note}: {_listed(names)}.")
        stock[0] = 1  # Central never runs out.
        return stock


@checking_types
def allocate(
    problem: SourcingProblem,
    region: str,
    contract: str,
    on_hand: Mapping[str, float],
    rule: Rule = "auto",
) -> Decision:
    """Choose the location that should serve a request for one unit.

    The request comes from `region` under `contract`, both by name. `on_hand` gives the units at
    each local; one that is left out counts as empty. `rule` is `optimal` (section 3.3), `static`
    (4.1), `rollout` (4.2), `dynamic` (4.3), or `auto`: optimal where that is quick, else dynamic.
    The work on the last 128 problems is kept for the next request.

    North is nearer, but its last unit is better kept for a customer with a two-hour contract:

    >>> problem = SourcingProblem(
    ...     locations=("DC", "North", "South"),
    ...     regions=("Coast",),
    ...     contracts=(Contract("2h", 2, 1200), Contract("8h", 8, 300)),
    ...     hours=[[8], [1], [3]],
    ...     cost=[[2000], [50], [250]],
    ...     lines_per_year=[[30, 30]],
    ...     lead_time_days=5,
    ...     base_stock=[0, 1, 2],
    ... )
    >>> decision = allocate(problem, "Coast", "8h", {"North": 1, "South": 2})
    >>> decision.location, decision.cost, decision.runner_up, decision.rule
    ('South', 250.0, 'North', 'optimal')
    """
    return _allocator(problem, rule).decide(region, contract, on_hand)


_allocator = lru_cache(maxsize=128)(Allocator)


def warm_up(rule: Rule) -> None:
    """Load or compile the rule's kernels, so that the first real request does not wait."""
    one = np.ones(1)
    contracts = (Contract("any", 1, 0),)
    cost = np.array([[2], [1]])
    problem = SourcingProblem(("central", "local"), ("all",), contracts, one, cost, one, one, one)
    for each in (rule, "dynamic") if rule == "auto" else (rule,):
        Allocator(problem, each).decide("all", "any", {"local": 1})


def check_rule(rule: str, rules: tuple[str, ...]) -> None:
    if rule not in rules:
        raise ModelError(f"The rule must be one of {', '.join(rules)}, not {rule!r}.")


def _notes_on(problem: SourcingProblem) -> list[str]:
    notes = []
    wanted = problem.lines_per_year.any(axis=1)
    if not wanted.any():
        notes.append("The part has no demand by region, so no stock is kept for later requests.")
    if (uncovered := np.flatnonzero(wanted & np.isnan(problem.cost[0]))).size:
        notes.append(
            f"No emergency delivery from {problem.locations[0]} to "
            f"{_listed([problem.regions[j] for j in uncovered])}: a later stockout there is "
            "priced as the dearest delivery."
        )
    return notes


def _find(kind: str, name: str, known: dict[str, int]) -> int:
    if not isinstance(name, str) or name not in known:
        raise ModelError(f"Unknown {kind} {name!r:.60}. Known: {_listed(list(known))}.")
    return known[name]


def _listed(names: list[str]) -> str:
    shown, rest = names[:8], names[8:]
    return ", ".join(shown) + (f" and {len(rest)} more" if rest else "")
