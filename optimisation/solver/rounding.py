"""From prices to a whole plan that lands on its targets.

The parts' best choices at the best prices miss some targets by a little and pass others by a
little. Shortfall above a target is now priced ever higher and room below it ever lower, and parts
switch one at a time as soon as that pays. So the cheapest corrections come first.
"""

import numpy as np

from optimisation.jit.kernels import inner, kernel
from optimisation.solver.columns import (
    ENTRY_COST,
    ENTRY_SHORT,
    OPTION_COST,
    OPTION_SHORT,
    Menus,
    Picks,
    option_cost,
)

# By how much of itself a price is raised above the target and lowered under it, sweep by sweep.
SPREADS = np.concatenate([np.geomspace(1e-3, 1, 18), np.geomspace(1.5, 1e9, 14)])


@kernel
def regrets(menus: Menus, prices: np.ndarray, change_cost: float, picks: Picks) -> np.ndarray:
    """For each part, the least share by which prices must move for it to switch."""
    count, locals_ = menus.entry_row.shape
    options, entries, result = menus.options, menus.entries, np.full(count, np.inf)
    for part in range(count):
        own = picks.option[part]
        for option in range(menus.option_start[part], menus.option_start[part + 1]):
            loss = option_cost(menus, part, option, change_cost)
            loss -= option_cost(menus, part, own, change_cost)
            moved = 1e-300
            for i in range(OPTION_SHORT, options.shape[1]):
                price = prices[menus.option_row[part, i - OPTION_SHORT]]
                loss += price * (options[option, i] - options[own, i])
                moved += price * abs(options[option, i] - options[own, i])
            for j in range(locals_):
                price, old = prices[menus.entry_row[part, j]], menus.previous[part, 2 + j]
                mine, at, least, shift = picks.entry[part, j], option * locals_ + j, np.inf, 0.0
                for entry in range(menus.entry_start[at], menus.entry_start[at + 1]):
                    short = price * (entries[entry, ENTRY_SHORT] - entries[mine, ENTRY_SHORT])
                    more = entries[entry, ENTRY_COST] - entries[mine, ENTRY_COST] + short
                    more += change_cost * (
                        (entries[mine, 0] == old) - 1.0 * (entries[entry, 0] == old)
                    )
                    if more < least:
                        least, shift = more, abs(short)
                    if option == own and entry != mine:
                        result[part] = min(result[part], more / (abs(short) + 1e-300))
                loss += least
                moved += shift
            if option != own:
                result[part] = min(result[part], loss / moved)
    return result


@kernel
def settle(
    menus: Menus,
    prices: np.ndarray,
    change_cost: float,
    picks: Picks,
    excess: np.ndarray,
    order: np.ndarray,
    spreads: np.ndarray,
) -> None:
    """Move the parts in `order`, updating `picks` and each row's `excess` over its target."""
    above, below = np.empty(len(prices)), np.empty(len(prices))
    least_price = 0.05 * prices.sum() / len(prices) + 1e-9
    for spread in spreads:
        missed = False
        for row in range(len(prices)):
            above[row] = prices[row] + spread * max(prices[row], least_price)
            below[row] = prices[row] * max(1 - spread, 0.0)
            missed |= excess[row] > 0
        if 1 < spread < spreads[-1] and not missed:
            continue
        for _ in range(8 if spread == spreads[-1] else 1):
            if not _sweep(menus, above, below, change_cost, picks, excess, order):
                break


@inner
def _sweep(
    menus: Menus,
    above: np.ndarray,
    below: np.ndarray,
    change_cost: float,
    picks: Picks,
    excess: np.ndarray,
    order: np.ndarray,
) -> bool:
    """Let each part switch to its best choice, given all others. Return whether any did."""
    locals_, options, entries = menus.entry_row.shape[1], menus.options, menus.entries
    option_row, entry_row, entry_start = menus.option_row, menus.entry_row, menus.entry_start
    trial, tried, switched = excess.copy(), np.zeros(locals_, np.int64), False
    for part in order:
        for option in range(menus.option_start[part], menus.option_start[part + 1]):
            own = picks.option[part]
            loss = option_cost(menus, part, option, change_cost)
            loss -= option_cost(menus, part, own, change_cost)
            for i in range(option_row.shape[1]):
                row = option_row[part, i]
                more = options[option, OPTION_SHORT + i] - options[own, OPTION_SHORT + i]
                loss += _charge(trial[row], more, above[row], below[row])
                trial[row] += more
            for j in range(locals_):
                row, mine, old = (
                    entry_row[part, j],
                    picks.entry[part, j],
                    menus.previous[part, 2 + j],
                )
                now, up, down, at = trial[row], above[row], below[row], option * locals_ + j
                least, best = np.inf, 0
                for entry in range(entry_start[at], entry_start[at + 1]):
                    more = entries[entry, ENTRY_SHORT] - entries[mine, ENTRY_SHORT]
                    value = entries[entry, ENTRY_COST] + _charge(now, more, up, down)
                    value += 0.0 if entries[entry, 0] == old else change_cost
                    if value < least:
                        least, best = value, entry
                loss += least - entries[mine, ENTRY_COST]
                loss -= 0.0 if entries[mine, 0] == old else change_cost
                trial[row] += entries[best, ENTRY_SHORT] - entries[mine, ENTRY_SHORT]
                tried[j] = best
            noise = 1e-12 * (abs(options[own, OPTION_COST]) + change_cost) + 1e-13 * below[0]
            better = loss < -noise
            source, target = (trial, excess) if better else (excess, trial)
            for i in range(option_row.shape[1]):
                target[option_row[part, i]] = source[option_row[part, i]]
            for j in range(locals_):
                target[entry_row[part, j]] = source[entry_row[part, j]]
            if better:
                picks.option[part], switched = option, True
                for j in range(locals_):
                    picks.entry[part, j] = tried[j]
    return switched


@inner
def _charge(excess: float, more: float, above: float, below: float) -> float:
    """The price of `more` shortfall in a row that is `excess` over its target."""
    over = max(excess + more, 0.0) - max(excess, 0.0)
    return below * more + (above - below) * over
