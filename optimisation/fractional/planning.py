"""Levels in whole stock units for parts that are asked for in fractions.

The problem is first solved with reorder points in subunits. Those of the fractional parts are then
rounded and fixed, and the other parts are planned again around them (relax-and-fix). The figures
are thus those of the levels that are published.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, cast

import numpy as np

from optimisation.formulas.inputs import unit_costs
from optimisation.fractional.scoring import (
    Function,
    fine_network,
    fine_policy,
    is_fractional,
    rescaled,
)
from optimisation.network import Network
from optimisation.policy import Policy
from optimisation.problem.limits import Limits, limits_of
from optimisation.results import Binding, EarlyStop, Solution, Unreachable
from optimisation.settings import PlanSettings

# Service falls faster below a level than it rises above it, so only a remainder under this share
# of a unit is rounded down. Chosen by judgement.
_SMALL_REMAINDER = 1 / 3

_WHOLE_UNITS = "Levels are whole stock units, and some parts are asked for in far less than one."


def in_whole_units(optimise: Function) -> Function:
    """Let `optimise` serve a network with fractional parts."""

    @wraps(optimise)
    def converting(
        network: Network,
        settings: PlanSettings | None = None,
        current: Policy | None = None,
        previous: Policy | None = None,
        progress: Callable[[int], object] | None = None,
    ) -> Any:
        if not is_fractional(network):
            return optimise(network, settings, current, previous, progress)
        for policy in (current, previous):
            if policy is not None:
                policy.check_fits(network)
        return _plan(optimise, network, settings or PlanSettings(), current, previous, progress)

    return cast(Function, converting)


def _plan(
    optimise: Callable[..., Solution],
    network: Network,
    settings: PlanSettings,
    current: Policy | None,
    previous: Policy | None,
    progress: Callable[[int], object] | None,
) -> Solution:
    per_unit, fine = network.subunits[:, None], fine_network(network)
    fractional = np.broadcast_to(per_unit > 1, network.fixed_quantity.shape)
    current, previous = (
        None if each is None else fine_policy(each, network.subunits)
        for each in (current, previous)
    )
    free = relaxed = optimise(fine, settings, current, previous, progress)
    lots = _rounded_up(free.policy.order_quantity, per_unit)
    with_lots = _with_lots(fine, fractional, free.policy.stocked, lots)
    if (free.policy.stocked & (lots != free.policy.order_quantity)).any():
        # A local that orders whole units makes central's demand lumpier, so plan for that.
        relaxed = optimise(with_lots, settings, current, previous)

    exact = relaxed.policy.reorder_point
    limits = limits_of(with_lots, settings, current, previous)
    down, up = _either_side(exact, relaxed.policy.stocked, limits, per_unit)
    thrifty = np.where(exact - down < _SMALL_REMAINDER * per_unit, down, up)
    if previous is not None and settings.steadiness > 0:
        old = previous.reorder_point
        thrifty = np.where((down <= old) & (old <= up), old, thrifty)

    def around(points: np.ndarray) -> Solution:
        """Plan the other parts around these levels. A lot that a planner set is always kept."""
        by_hand = (fine.fixed_quantity > 0) | (limits.why_highest == Binding.FIXED)
        stocked = (points >= 0) | (by_hand & (lots > per_unit))
        fixed = _with_lots(fine, fractional, stocked, lots)
        # A maximum of -1 forbids a lot, so a lot without a reorder point may still get one of 0.
        most = np.where(stocked, np.maximum(points, 0), -1)
        fixed = replace(
            fixed,
            min_reorder_point=np.where(fractional, points, fine.min_reorder_point),
            max_reorder_point=np.where(fractional, most, fine.max_reorder_point),
        )
        return optimise(fixed, settings, current, previous)

    solution = around(thrifty)
    safe = up if settings.budget is None else down
    if (thrifty != safe)[fractional].any():
        # Rounding up keeps every target at this cost, so the other parts must not need more.
        enough = (
            relaxed.evaluation.total_cost
            + (unit_costs(fine, settings) * np.maximum(up - exact, 0)).sum()
        )
        dearer = settings.budget is None and solution.evaluation.total_cost > enough
        if dearer or _misses(solution, settings) > _misses(relaxed, settings):
            solution = around(safe)
    return _in_stock_units(solution, free, network.subunits, limits)


def _rounded_up(amount: np.ndarray, per_unit: np.ndarray) -> np.ndarray:
    return -(-amount // per_unit) * per_unit


def _with_lots(
    fine: Network, fractional: np.ndarray, stocked: np.ndarray, lots: np.ndarray
) -> Network:
    """The network in which the fractional pairs that are `stocked` order `lots`, and no others."""
    most = np.where(fractional & ~stocked, -1, fine.max_reorder_point)
    quantity = np.where(fractional, lots * stocked, fine.fixed_quantity)
    return replace(fine, max_reorder_point=most, fixed_quantity=quantity)


def _either_side(
    exact: np.ndarray, stocked: np.ndarray, limits: Limits, per_unit: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The whole reorder points below and above the exact one, as far as the limits allow.

    A stocked pair gets at least 0: an ERP that waits for -1 would wait until a whole unit is owed.
    """
    exact = np.maximum(exact, np.where(stocked & (limits.highest >= 0), 0, -1))
    down, up = (
        np.where(exact < 0, -1, points)
        for points in (exact // per_unit * per_unit, _rounded_up(exact, per_unit))
    )
    fresh = np.maximum(limits.highest // per_unit * per_unit, -1)
    up = np.where(limits.why_highest == Binding.SHELF_LIFE, np.minimum(up, fresh), up)
    return np.minimum(down, up), up


def _misses(solution: Solution, settings: PlanSettings) -> int:
    if settings.budget is not None:
        return len(solution.unreachable)
    return sum(not service.met for service in solution.evaluation.services)


def _in_stock_units(
    solution: Solution, free: Solution, per_unit: np.ndarray, limits: Limits
) -> Solution:
    """The reasons, the bound and the curve are those of the `free` plan, which fixed nothing."""
    policy, each = solution.policy, per_unit[:, None]
    points = np.maximum(policy.reorder_point // each, -1)
    lots = np.maximum(policy.order_quantity // each, 1)
    perishes = limits.why_highest == Binding.SHELF_LIFE
    perishes &= policy.reorder_point + each > limits.highest
    perishes &= free.policy.stocked
    reasons = np.where(perishes, np.int8(Binding.SHELF_LIFE), free.binding)
    causes = {missed.name: missed.why for missed in free.unreachable}
    early_stops = [note for note in solution.notes if note in set(EarlyStop)]
    return replace(
        solution,
        policy=Policy(points, lots, policy.supply),
        evaluation=rescaled(solution.evaluation, 1 / per_unit),
        lower_bound=free.lower_bound,
        unreachable=tuple(
            Unreachable(name, best, causes.get(name, _WHOLE_UNITS))
            for name, best, _ in solution.unreachable
        ),
        binding=np.where(each > 1, reasons, solution.binding),
        notes=tuple(dict.fromkeys((*free.notes, *early_stops))),
        frontier=free.frontier,
        neighbours=None,
    )
