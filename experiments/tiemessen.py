"""The test beds of Tiemessen et al. (2012, table 2), with regions drawn for each instance."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from optimisation.settings import DAYS_PER_YEAR
from optimisation.sourcing import (
    Contract,
    SourcingProblem,
    base_stock_for,
    yearly_cost,
)

SMALL, LARGE = (3, 2), (6, 4)


class Design(NamedTuple):
    lead_and_emergency_hours: tuple[int, int]
    side_km: float
    class_sixths: tuple[int, int, int]
    demand: float
    penalty: int
    target: float


def designs(targets: tuple[float, ...]) -> list[Design]:
    """The full factorial design."""
    factors = (
        ((72, 4), (120, 8)),
        (150 * 2**0.5, 150, 50 * 6**0.5),
        ((1, 2, 3), (2, 2, 2), (3, 2, 1)),
        (0.2, 0.5, 1.0),
        (1200, 2400, 4800),
        targets,
    )
    return [Design(*values) for values in product(*factors)]


def instance(design: Design, grid: tuple[int, int], seed: int) -> SourcingProblem:
    """A local in the middle of each square, four regions a local, and appendix A's stock."""
    lead_hours, emergency_hours = design.lead_and_emergency_hours
    sites = np.array(list(product(*map(range, grid)))) + 0.5
    regions = np.random.default_rng(seed).random((4 * len(sites), 2)) * grid
    km = design.side_km * np.linalg.norm(sites[:, None] - regions, axis=2)
    per_region = design.demand * len(sites) / len(regions) * 24 * DAYS_PER_YEAR / lead_hours
    problem = SourcingProblem(
        locations=("Central", *(f"L{n}" for n in range(len(sites)))),
        regions=tuple(f"R{n}" for n in range(len(regions))),
        contracts=tuple(Contract(f"{h}h", h, design.penalty * 2 / h) for h in (2, 4, 8)),
        hours=np.vstack([np.full(len(regions), emergency_hours), 0.5 + 0.01 * km]),
        cost=np.vstack([np.full(len(regions), 2000), km]),
        lines_per_year=per_region * np.array(design.class_sixths) / 6,
        lead_time_days=np.array(lead_hours / 24),
        base_stock=np.array(0),
    )
    return replace(problem, base_stock=base_stock_for(problem, design.target).base_stock)


def optimality_gaps(problem: SourcingProblem) -> list[float]:
    """Per cent above the optimum for the static, rollout and dynamic rules."""
    best = yearly_cost(problem, "optimal")
    return [100 * (yearly_cost(problem, r) / best - 1) for r in ("static", "rollout", "dynamic")]
