"""The policies that a simulation tries, as the kernels read them."""

from typing import NamedTuple

import numpy as np

from optimisation.network import Network
from optimisation.policy import Policy
from optimisation.problem.supply_modes import DIRECT, LATERAL, modes_in_force
from optimisation.settings import PlanSettings


class Trials(NamedTuple):
    """Policies to try, sorted by part. Those of one part meet the same order lines."""

    part: np.ndarray
    reorder_point: np.ndarray
    order_quantity: np.ndarray
    lateral: np.ndarray
    direct: np.ndarray


def trials_under(parts: np.ndarray, modes: np.ndarray, levels: Policy) -> Trials:
    """A trial for each row of `levels`, of that part under that supply model."""
    lateral, direct = (modes & LATERAL) > 0, (modes & DIRECT) > 0
    return Trials(parts, levels.reorder_point, levels.order_quantity, lateral, direct)


def trials_of(network: Network, policy: Policy, settings: PlanSettings) -> Trials:
    """One trial for each part, under the supply model in force."""
    modes = modes_in_force(network, settings, policy)
    return trials_under(np.arange(len(modes)), modes, policy)
