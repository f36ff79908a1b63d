"""The prices of shortfall that give the highest lower bound.

At any prices, the parts' least worth less the price of what the targets allow is a lower bound on
the cost of meeting them (Everett 1963). The bound is concave and piecewise linear in the prices.
"""

from collections.abc import Callable
from dataclasses import dataclass

import highspy
import numpy as np

Ask = Callable[[np.ndarray], np.ndarray]
"""Prices in; for each block, its cost and then its shortfall in each row."""

_MOST_ROUNDS = 120
_MOST_GROUPS = 8


@dataclass(frozen=True, eq=False)
class Priced:
    prices: np.ndarray
    bound: float


def best_prices(
    ask: Ask,
    allowed: np.ndarray,
    start: np.ndarray,
    band: tuple[np.ndarray, np.ndarray],
    first_step: float,
    tolerance: float,
) -> Priced:
    """Search the band: first by scaling each price, then by cutting planes if `tolerance` asks."""
    search = _Search(ask, allowed)
    prices, last_sign = np.clip(start, *band), np.zeros(len(start))
    step = np.full(len(start), first_step)
    for _ in range(80):
        # A row answers mostly to its own price, so each can be bisected alongside the others.
        sign = np.sign(search.look(prices) - allowed)
        step = np.minimum(step * np.where(sign * last_sign < 0, 0.5, 1.15), 2.5)
        moved = np.clip(prices * np.exp(sign * step), *band)
        if (
            np.abs(moved - prices).sum() <= 0.02 * prices.sum()
            and step[sign > 0].max(initial=0) < 0.1
        ):
            break
        if prices.sum() * allowed.max() < 1e-14 * abs(search.best.bound) and (sign <= 0).all():
            break
        prices, last_sign = moved, sign
    search.look(np.where((sign < 0) & (prices < 1e-3 * prices.max()), band[0], prices))
    if tolerance < 1:
        _cutting_planes(search, band, tolerance)
    return search.best


class _Search:
    """Remembers every answer, as a plane above the bound for each of a few groups of blocks."""

    def __init__(self, ask: Ask, allowed: np.ndarray) -> None:
        self.ask, self.allowed = ask, allowed
        self.best = Priced(np.zeros(len(allowed)), -np.inf)
        self.planes: list[np.ndarray] = []

    def look(self, prices: np.ndarray) -> np.ndarray:
        answers = self.ask(prices)
        starts = np.unique(np.arange(_MOST_GROUPS) * len(answers) // _MOST_GROUPS)
        self.planes.append(np.add.reduceat(answers, starts))
        total = self.planes[-1].sum(axis=0)
        bound = float(total[0] + (prices * (total[1:] - self.allowed)).sum())
        if bound >= self.best.bound:
            self.best = Priced(prices, bound)
        return total[1:]


def _cutting_planes(search: _Search, band: tuple[np.ndarray, np.ndarray], tolerance: float) -> None:
    """Kelley's method, within a box around the best prices so far (Marsten et al. 1975)."""
    rows, groups = len(search.allowed), len(search.planes[0])
    money = max(abs(search.best.bound), float(search.best.prices @ search.allowed), 1e-100)
    scale = money / search.allowed
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("presolve", "off")
    columns = np.arange(rows + groups, dtype=np.int32)
    model.addVars(rows + groups, np.full(rows + groups, -np.inf), np.full(rows + groups, np.inf))
    model.changeColsCost(rows + groups, columns, np.concatenate([np.ones(rows), -np.ones(groups)]))
    for plane in search.planes[-12:]:
        _add_plane(model, plane, scale, money)
    radius, shrunk = 0.04, 0
    for _ in range(_MOST_ROUNDS):
        centre = search.best
        reach = radius * np.maximum(centre.prices, 0.02 * scale / rows)
        low = np.maximum(centre.prices - reach, band[0])
        high = np.minimum(centre.prices + reach, band[1])
        model.changeColsBounds(rows, columns[:rows], low / scale, high / scale)
        model.run()
        if model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return
        hoped = -model.getInfo().objective_function_value * money - centre.bound
        if hoped <= tolerance * abs(centre.bound) * min(1.0, radius / 0.04) + 1e-9 * money:
            return
        search.look(np.clip(np.array(model.getSolution().col_value[:rows]) * scale, low, high))
        _add_plane(model, search.planes[-1], scale, money)
        gained = search.best.bound - centre.bound
        shrunk = 0 if gained > 0 else shrunk + 1
        if gained > 0.5 * hoped:
            radius = min(radius * 2, 4.0)
        elif shrunk >= 2:
            radius, shrunk = max(radius / 2, 0.005), 0


def _add_plane(model: highspy.Highs, plane: np.ndarray, scale: np.ndarray, money: float) -> None:
    """For each group: its worth is at most this plan's cost plus its priced shortfall."""
    groups, rows = len(plane), len(scale)
    index = np.column_stack([np.tile(np.arange(rows), (groups, 1)), rows + np.arange(groups)])
    values = np.column_stack([-plane[:, 1:] * scale / money, np.ones(groups)])
    starts = np.arange(groups, dtype=np.int32) * (rows + 1)
    lower, upper = np.full(groups, -np.inf), plane[:, 0] / money
    model.addRows(
        groups, lower, upper, values.size, starts, index.astype(np.int32).ravel(), values.ravel()
    )
