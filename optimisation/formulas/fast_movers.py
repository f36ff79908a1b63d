"""Service and stock at a local that has too many lines on order to count."""

import math

import numpy as np

from optimisation.formulas.compound import even_grid
from optimisation.formulas.counts import (
    seen_by_a_line,
)
from optimisation.formulas.demand import Flow, flow_of
from optimisation.formulas.groups import Group
from optimisation.formulas.inputs import LINES_MISSED, ON_HAND, UNITS_MISSED, Parts
from optimisation.formulas.sizes import covered, mean_position
from optimisation.formulas.time_grid import fitted_demand
from optimisation.formulas.waits import (
    left_over,
)
from optimisation.jit.kernels import inner
from optimisation.jit.matrix_product import product


@inner
def flowing_tables(
    parts: Parts, part: int, group: Group, local: int, levels: np.ndarray, figures: np.ndarray
) -> list[np.ndarray]:
    """As `local.local_tables`. The size of the critical order hardly matters here."""
    own, kinds = flow_of(parts, part, local), group.classes[-1] + 1
    sizes, transport, count = own.sizes, parts.transport_days[local], len(levels)
    flow, width, top = own.rate * sizes.mean, group.usual.shape[1] // kinds, 0.0
    for level in range(count):
        top = max(top, levels[level, 0] + levels[level, 1])
    deviation = math.sqrt(own.rate * transport * sizes.square + (flow * transport) ** 2 * own.cv2)
    grid = even_grid(flow * transport, deviation, sizes.unit, top)
    tables = []
    for figure in figures:
        seen = figure <= UNITS_MISSED
        days = max(transport - parts.window_days[local], 0.0) if seen else transport
        by_node = _flowing_figure(own, days + group.nodes, grid.points, grid.blur, levels, figure)
        mixed = product(by_node, group.seen if seen else group.usual)
        table = np.zeros((count, width))
        for i in range(len(sizes.values)):
            share = sizes.chances[i] * sizes.values[i] / sizes.mean
            for level in range(count):
                for column in range(width):
                    value = max(mixed[level, group.classes[i] * width + column], 0.0)
                    table[level, column] += share * value
        tables.append(table)
    return tables


@inner
def _flowing_figure(
    own: Flow,
    days: np.ndarray,
    points: np.ndarray,
    blur: np.ndarray,
    levels: np.ndarray,
    figure: int,
) -> np.ndarray:
    """[level, node] One figure for each replenishment time."""
    sizes, seen = own.sizes, figure <= UNITS_MISSED
    rate, cv2 = seen_by_a_line(own.rate, own.cv2) if seen else (own.rate, own.cv2)
    demand = fitted_demand(rate, cv2, own, days, np.zeros(len(days)), points)
    weights = sizes.chances.copy()
    if figure != LINES_MISSED:
        for i in range(len(weights)):
            weights[i] *= sizes.values[i] / sizes.mean
    if seen:
        shelf = covered(points, blur, sizes.values, weights.reshape((1, -1)), levels, sizes.unit)
    else:
        shelf = left_over(points, levels, sizes.unit, sizes.mean, sizes.square)
    served, result = product(demand, shelf), np.empty((len(levels), len(days)))
    for level in range(len(levels)):
        position = mean_position(levels[level, 0], levels[level, 1], sizes.unit)
        set_aside = min((sizes.square / sizes.mean - sizes.unit) / 2, position)
        for node in range(len(days)):
            held = max(served[node, level] + set_aside, 0.0)
            if seen:
                result[level, node] = 1 - served[node, level] if days[node] > 0 else 0.0
            elif figure == ON_HAND:
                result[level, node] = held
            else:
                result[level, node] = days[node] + (held - position) / (rate * sizes.mean)
    return result
