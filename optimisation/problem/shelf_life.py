"""The most stock that demand uses up before it expires.

Stock is issued oldest first. A unit that is ordered at inventory position S is then issued once S
more units have been asked for, and expires if that takes longer than its lead time and its shelf
life together. With D the demand in that time, about E[(S - D)+] / S of what is bought expires.
"""

import numpy as np
from scipy.special import gammainc

from optimisation.network import NO_MAXIMUM, Network
from optimisation.results import Binding

MOST_EXPIRED = 0.1
"""Any stock may expire if demand stays away. This is the share put up with, by the formula.

At levels of a few units a simulation finds up to 15%. Chosen by judgement: half of it cuts a slow
part's service so far that the others cost much more to make up for it than the waste would.
"""

_DAYS_PER_YEAR = 365.25  # Goods age on every day, whatever the working days.


def keep_fresh(
    network: Network,
    quantity: np.ndarray,
    lowest: np.ndarray,
    highest: np.ndarray,
    why_lowest: np.ndarray,
    why_highest: np.ndarray,
) -> None:
    """Cut the order quantities and limits, in place, to what is used within the shelf life.

    A lot takes at most half of the room, to leave some for a reorder point, unless the supplier's
    smallest lot needs more. One that outlasts the shelf life is not planned with at all.
    """
    if not (rows := np.flatnonzero(network.shelf_life_days > 0)).size:
        return
    few = network.take(rows)
    room, lots = fresh_positions(few), quantity[rows]
    half = np.maximum(np.minimum(room[:, 0], _used_in_life(few)) // 2, 1).astype(np.int64)
    packs = half // few.pack_size * few.pack_size
    smaller = np.where(packs > 0, packs, half)
    most = np.where(_outlasts(few, room), smaller, np.maximum(packs, _smallest_lot(few)))
    lots[:, 0] = np.minimum(lots[:, 0], most)
    lots[:, 1:] = np.minimum(lots[:, 1:], np.maximum(room[:, 1:] // 2, 1))
    cap = np.maximum(room - np.where(few.fixed_quantity > 0, few.fixed_quantity, lots), -1)
    quantity[rows] = lots
    for limit, why in ((lowest, why_lowest), (highest, why_highest)):
        why[rows] = np.where(cap < limit[rows], Binding.SHELF_LIFE, why[rows])
        limit[rows] = np.minimum(limit[rows], cap)


def notes_on_lots(network: Network) -> list[str]:
    """Say if the plan counts on lots that the supplier does not sell."""
    if not (rows := np.flatnonzero(network.shelf_life_days > 0)).size:
        return []
    few = network.take(rows)
    room = fresh_positions(few)
    broken = _outlasts(few, room) & (room[:, 0] > 0) & (few.fixed_quantity[:, 0] == 0)
    if not broken.any():
        return []
    return [
        f"The minimum order or pack outlasts the shelf life for {broken.sum():,} of the parts, "
        f"such as {few.parts[broken.argmax()]}. The plan orders less, and counts on the supplier "
        "agreeing to that."
    ]


def fresh_positions(network: Network) -> np.ndarray:
    """(P, L) The highest R + Q at which little expires. The shelf life runs from central's receipt.

    Where a local may hold stock, it gets half of the shelf life and central the other half.
    """
    sites, life = len(network.locations), network.shelf_life_days
    sizes, lines = network.sizes, network.lines_per_year / _DAYS_PER_YEAR
    squares = np.add.reduceat(sizes.values**2 * sizes.probabilities, sizes.offsets[:-1])
    size, square = sizes.means[network.size_index], squares[network.size_index]

    def positions(days: np.ndarray, pooled: bool) -> np.ndarray:
        count = lines * days[:, None]
        doubt = count / network.rate_shape
        # The lines are Poisson with a gamma rate, so their number is negative binomial.
        log_none = -count * np.divide(np.log1p(doubt), doubt, np.ones_like(doubt), where=doubt > 0)
        moments = (log_none, count * size, count * square + count * doubt * size**2)
        return _most_used(*(x.sum(axis=1) if pooled else x[:, 1:sites] for x in moments))

    at_locals = positions(life / 2, pooled=False)
    own_life = np.where((at_locals > 0).any(axis=1), life / 2, life)
    at_central = positions(network.lead_time_days + own_life, pooled=True)
    return np.column_stack([at_central, at_locals])


def _most_used(log_none: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The largest S, up to the mean demand, of which at most `MOST_EXPIRED` is left over.

    Demand is none at all with the given chance, and otherwise gamma, with these two moments.
    """
    none, result = np.exp(log_none), np.zeros(mean.shape, np.int64)
    moving = none < MOST_EXPIRED
    none, mean, variance = none[moving], mean[moving], variance[moving]
    some = mean / (1 - none)
    scale = np.maximum((variance + mean**2) / mean - some, 1e-9 * some)
    shape = some / scale
    # One unit expires only if no line comes at all.
    low, high = np.ones_like(mean), np.floor(np.minimum(mean + 1e-9, NO_MAXIMUM // 2)) + 1
    while (high - low > 1).any():
        level = np.floor((low + high) / 2)
        left = gammainc(shape, level / scale) - some / level * gammainc(shape + 1, level / scale)
        fresh = none + (1 - none) * left <= MOST_EXPIRED
        low, high = np.where(fresh, level, low), np.where(fresh, high, level)
    result[moving] = low
    return result


def _used_in_life(network: Network) -> np.ndarray:
    units = (network.lines_per_year * network.mean_size).sum(axis=1)
    return np.asarray(units * network.shelf_life_days / _DAYS_PER_YEAR)


def _smallest_lot(network: Network) -> np.ndarray:
    return -(-network.moq // network.pack_size) * network.pack_size


def _outlasts(network: Network, room: np.ndarray) -> np.ndarray:
    lot = _smallest_lot(network)
    return (lot > 1) & (lot > np.minimum(room[:, 0], _used_in_life(network)))
