"""The best service that the limits on the levels allow."""

from dataclasses import replace

import numpy as np

from optimisation.distributions import Distributions
from optimisation.formulas.evaluation import pair_figures
from optimisation.network import NO_MAXIMUM, Network
from optimisation.policy import Policy
from optimisation.problem.service import shortfall
from optimisation.solver.problem import Problem


def least_shortfall(problem: Problem, policy: Policy) -> np.ndarray:
    """(P, C) With all the stock that the limits allow.

    A pair without a highest level needs no working out: it is never short, nor holds anyone up.
    """
    network, highest = problem.network, problem.limits.highest
    capped = highest < NO_MAXIMUM
    ample = with_prompt_supply(network, ~capped[:, 0])
    generous = Policy(np.where(capped, highest, policy.reorder_point), problem.limits.quantity)
    short = shortfall(
        problem.settings.measure, *pair_figures(ample, generous, problem.settings)[:3]
    )
    return short * capped[:, network.channel_location]


def with_prompt_supply(network: Network, prompt: np.ndarray) -> Network:
    """The network in which central can always deliver the `prompt` parts."""
    delays = [dict(zip(*network.delays[i], strict=True)) for i in range(len(network.delays))]
    return replace(
        network,
        lead_time_days=network.lead_time_days * ~prompt,
        delays=Distributions.of({0: 1.0}, *delays),
        delay_index=(network.delay_index + 1) * ~prompt,
        delivery_days=network.delivery_days * ~prompt,
    )
