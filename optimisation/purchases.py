"""What a policy orders on its first day."""

import numpy as np

from optimisation.network import Network
from optimisation.policy import Policy

DIGITS = 6
"""Of a lot, so that 0.1 + 0.2 litres stand at 0.3."""


def lots_to_order(point: np.ndarray, lot: np.ndarray | int, position: np.ndarray) -> np.ndarray:
    """The fewest lots that lift the position above R; with R = -1, that cover what is owed."""
    short = ((point.clip(0) - position) / lot).round(DIGITS)
    return np.where(point < 0, np.ceil(short), np.floor(short) + 1).clip(0)


def in_packs(network: Network, units: np.ndarray, parts: np.ndarray | slice) -> np.ndarray:
    """The least that the supplier sells of each of these parts, to give `units`."""
    pack, units = network.pack_size[parts], units.round(DIGITS)
    return np.ceil(np.maximum(units, network.moq[parts]) / pack) * pack * (units > 0)


def first_orders(network: Network, policy: Policy, position: np.ndarray) -> np.ndarray:
    """(P, L) Units that each local draws on central, and that central then orders.

    >>> from optimisation import Location
    >>> network = Network(("bolt",), (Location("DC"), Location("A", 2)), 4, 30, [[0, 6]])
    >>> first_orders(network, Policy([[3, 1]], [[5, 1]]), np.array([[5.0, 0.0]]))
    array([[5., 2.]])
    """
    point, lot = policy.reorder_point, policy.order_quantity
    # A fractional part that is not stocked is ordered to the subunit.
    lot = np.where(policy.stocked, lot, 1 / network.subunits[:, None])
    units = lots_to_order(point, lot, position) * lot
    left = position[:, 0] - units[:, 1:].sum(axis=1)
    units[:, 0] = lots_to_order(point[:, 0], lot[:, 0], left) * lot[:, 0]
    return units


def first_purchase(network: Network, policy: Policy, position: np.ndarray) -> np.ndarray:
    """(P,) The value ordered from suppliers. A local's draw on central is no purchase."""
    return first_orders(network, policy, position)[:, 0] * network.price
