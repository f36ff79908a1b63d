"""Which site serves a request right now (Tiemessen et al. 2012)."""

from optimisation.sourcing.allocator import Allocator, Decision, allocate
from optimisation.sourcing.levels import BaseStock, base_stock_for
from optimisation.sourcing.performance import simulated_yearly_cost, yearly_cost
from optimisation.sourcing.problem import Contract, SourcingProblem

__all__ = [
    "Allocator",
    "BaseStock",
    "Contract",
    "Decision",
    "SourcingProblem",
    "allocate",
    "base_stock_for",
    "simulated_yearly_cost",
    "yearly_cost",
]
