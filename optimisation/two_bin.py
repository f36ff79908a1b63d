"""Bin sizes for bulk parts at the locals (Railpro, section 3.2.2).

A local holds two bins, and sends for a full one when the first is empty: R = Q = one bin. The
bin size shapes central's demand, so like an order quantity it is settled before the levels are.
"""

import numpy as np

from optimisation.evaluation import pair_figures
from optimisation.network import Location, Network
from optimisation.policy import Policy
from optimisation.service import shortfall
from optimisation.settings import PlanSettings
from optimisation.targets import targets_of

LEAST_LINES_PER_YEAR = 1.0
"""Where a two-bin part moves less than this it is no bulk part, and is planned like any other."""

_GROWTH, _LEEWAY = 1.2, 1.5


def bin_sizes(network: Network, settings: PlanSettings, previous: Policy | None) -> np.ndarray:
    """(P, L) Units in a bin; 0 for a pair without bins.

    A bin holds `bin_cover_days` of demand. It is larger where the pair would otherwise use over
    half the shortfall that its target allows, even with central always able to deliver.
    """
    bins = np.zeros_like(network.fixed_quantity)
    rows = np.flatnonzero(network.two_bin)
    if not rows.size or bins.shape[1] == 1:
        return bins
    limit, mean_size = targets_of(network, settings).limit, network.mean_size
    for local in range(1, bins.shape[1]):
        parts = rows[network.lines_per_year[rows, local] >= LEAST_LINES_PER_YEAR]
        units = network.lines_per_year[parts, local] * mean_size[parts, local]
        size = np.ceil(units * settings.bin_cover_days / settings.days_per_year).astype(np.int64)
        small = np.arange(len(parts))
        while small.size:
            short = _shortfall_alone(network, settings, parts[small], local, size[small])
            small = small[short > np.maximum(limit[parts[small], local] / 2, 1e-4)]
            size[small] = np.ceil(size[small] * _GROWTH)
            small = small[size[small] < 1e12]
        if previous is not None and settings.steadiness > 0:
            old = previous.order_quantity[parts, local]
            fits = (old == previous.reorder_point[parts, local]) & (old <= _LEEWAY * size)
            fits &= old * _LEEWAY >= size
            if fits.any():
                short = _shortfall_alone(network, settings, parts, local, old)
                size = np.where(fits & (short <= 0.7 * limit[parts, local]), old, size)
        by_hand = network.fixed_quantity[parts, local]
        bins[parts, local] = np.where(by_hand > 0, by_hand, size)
    return bins


def _shortfall_alone(
    network: Network, settings: PlanSettings, parts: np.ndarray, local: int, size: np.ndarray
) -> np.ndarray:
    site = network.locations[local]
    used, size_index = np.unique(network.size_index[parts, local], return_inverse=True)
    alone = Network(
        parts=("",) * len(parts),
        locations=(Location(site.name, window_days=site.window_days),),
        price=network.price[parts],
        lead_time_days=np.full(len(parts), site.lead_time_days),
        lines_per_year=network.lines_per_year[parts, local, None],
        rate_shape=network.rate_shape[parts, local, None],
        sizes=network.sizes.take(used),
        size_index=size_index[:, None],
    )
    line_fill, unit_fill, wait_days, *_ = pair_figures(
        alone, Policy(size[:, None], size[:, None]), settings
    )
    return shortfall(settings.measure, line_fill, unit_fill, wait_days)[:, 0]
