"""Base stock at the locals for a share of requests delivered on time."""

from collections.abc import Iterable, Mapping

import numpy as np
import polars as pl

from flows.studies.allocate.service_network import ServiceNetwork
from optimisation.errors import ModelError
from optimisation.sourcing import base_stock_for
from warehouse.errors import InputError


def parse_targets(texts: Iterable[str], contracts: Iterable[str]) -> dict[str, float]:
    """Fill rates by contract, from `0.9` for all of them and `2h=0.95` for one."""
    known = list(contracts)
    general: dict[str, float] = {}
    named: dict[str, float] = {}
    for text in texts:
        name, _, number = text.rpartition("=")
        try:
            target = float(number)
        except ValueError:
            target = -1.0
        if not 0 <= target < 1:
            raise InputError(
                f"--base-stock {text}: give a fill rate below 1, such as 0.95 or {known[0]}=0.95."
            )
        if not name:
            general = dict.fromkeys(known, target)
        elif name in known:
            named[name] = target
        else:
            raise InputError(f"--base-stock {text}: the contracts are {', '.join(known)}.")
    return general | named


def base_stock_table(
    network: ServiceNetwork, targets: Mapping[str, float]
) -> tuple[pl.DataFrame, list[str]]:
    """Levels at the locals as a `stock` table, and a line on each contract's service."""
    parts, locals_ = network.parts_with_demand, network.locations[1:]
    names = [contract.name for contract in network.contracts]
    points = np.empty((len(parts), len(locals_)), np.int64)
    lines, on_time = np.zeros((2, len(names)))
    unmet: dict[str, list[str]] = {name: [] for name in names}
    for row, part in enumerate(parts):
        problem = network.problem(part)
        try:
            result = base_stock_for(problem, targets)
        except ModelError as error:
            raise ModelError(f"Part {part}: {error}") from None
        points[row] = result.base_stock[1:] - 1
        demand = problem.lines_per_year.sum(axis=0)
        lines += demand
        on_time += demand * [result.fill_rates.get(name, 0.0) for name in names]
        for name in result.unmet:
            unmet[name].append(part)

    table = pl.DataFrame(
        {
            "part": np.repeat(parts, len(locals_)),
            "location": np.tile(locals_, len(parts)),
            "reorder_point": points.ravel(),
            "order_quantity": np.ones(points.size, np.int64),
        }
    )
    summaries = [
        _summary(names[k], on_time[k] / lines[k], unmet[names[k]]) for k in np.flatnonzero(lines)
    ]
    return table, summaries


def _summary(contract: str, on_time: float, unmet: list[str]) -> str:
    text = f"Contract {contract}: an estimated {on_time:.1%} of requests on time."
    if unmet:
        text += (
            f" The target is out of reach for {len(unmet):,} of the parts, such as {unmet[0]}: "
            "too many of their requests have no timely delivery, or a late one is cheaper."
        )
    return text
