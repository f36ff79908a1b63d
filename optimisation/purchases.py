"""What a policy orders on its first day."""

import numpy as np

from optimisation.actions import lots_to_order
from optimisation.network import Network
from optimisation.policy import Policy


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
