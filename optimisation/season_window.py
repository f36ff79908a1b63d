"""The steady demand that needs the same levels as a varying one (docs/methods/seasons.md)."""

from typing import NamedTuple

import numpy as np

from optimisation.jit.kernels import inner, inner_lean, kernel

# All chosen by judgement, but for the two from the normal distribution.
SAFETY_FACTOR, HAZARD = 1.645, 2.06  # Its quantile, and the slope of its log tail, at 95%.
LINES_TO_SHED = 2.0  # A level stands, in effect, until this many more lines have come.
LONGEST_STAND_DAYS = 365.0
HALF_TIMED_LINES = 0.2  # In a local's transport time. With fewer, only the mean rate matters.
MOST_STRETCH = 4.0  # Of central's factor over the channels' own.
LEAST_FACTOR = 0.01
NODE_DAYS, FEWEST_NODES, MOST_NODES = 3.5, 4, 26


class Demand(NamedTuple):
    """By part and channel, unless it says otherwise. All are calendar days."""

    totals: np.ndarray
    """By curve: its integral up to each step, in steps."""
    first_day: float
    step_days: float
    curve: np.ndarray
    lines_per_day: np.ndarray
    size: np.ndarray
    cv2: np.ndarray
    lead_days: np.ndarray
    """By part: the mean time from the supplier."""
    life_days: np.ndarray
    """By part."""
    transport_days: np.ndarray
    """By channel; -1 at central."""


@kernel
def window_factors(
    demand: Demand, day: float, review_days: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `rate`, `cover` and `keeping` of a `Season`, for a plan made on `day`."""
    parts, channels = demand.curve.shape
    rate, cover, keeping = np.ones((parts, channels)), np.ones(parts), np.ones(parts)
    step, now = demand.step_days, (day - demand.first_day) / demand.step_days
    review = review_days / step
    for part in range(parts):
        lines, cv2 = demand.lines_per_day[part] * step, demand.cv2[part]
        share = lines * demand.size[part]
        if share.sum() <= 0:
            continue
        share /= share.sum()
        totals = _merged(demand.totals, demand.curve[part], share)
        lead, transport = demand.lead_days[part] / step, demand.transport_days / step
        stand = _stand(totals, now + lead, review, lines.sum(), step)
        # Locals pass on their demand, and also every change of their own levels.
        at_locals = share * (transport >= 0)
        local = max(at_locals.sum(), 1e-300)
        mean_transport = (at_locals * transport).sum() / local
        on_way = (at_locals * lines * transport).sum() / local
        local_cv2 = (at_locals * cv2).sum() / local
        follows = local * mean_transport * _cover_per_mean(on_way, local_cv2)
        power = _power(lines.sum() * lead, (share * share * cv2).sum())
        cover[part] = _equivalent(totals, now, stand, lead, power, step, follows, review)
        for channel in range(channels):
            own = demand.totals[demand.curve[part, channel]]
            if transport[channel] < 0:
                rate[part, channel] = _mean(own, now + lead, stand)
            elif lines[channel] > 0:
                pair = lines[channel], cv2[channel], transport[channel]
                rate[part, channel] = _at_local(own, now, review, pair, step)
            rate[part, channel] = max(rate[part, channel], LEAST_FACTOR)
        rate[part] *= max(cover[part] / (share * rate[part]).sum() / MOST_STRETCH, 1.0)
        keeping[part] = max(_mean(totals, now + lead, demand.life_days[part] / step), LEAST_FACTOR)
    return rate, cover, keeping


@inner
def _merged(totals: np.ndarray, curve: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The curve of a part's whole demand."""
    merged = totals[curve[0]].copy()
    for channel in range(1, len(curve)):
        if curve[channel] != curve[0]:
            for i in range(len(merged)):
                merged[i] += share[channel] * (totals[curve[channel], i] - totals[curve[0], i])
    return merged


@inner_lean
def _total(totals: np.ndarray, at: float) -> float:
    i = min(max(int(at), 0), len(totals) - 2)
    return totals[i] + (at - i) * (totals[i + 1] - totals[i])


@inner_lean
def _mean(totals: np.ndarray, start: float, span: float) -> float:
    span = max(span, 1e-3)
    return max(_total(totals, start + span) - _total(totals, start), 0.0) / span


@inner_lean
def _stand(totals: np.ndarray, start: float, review: float, lines: float, step: float) -> float:
    """How long a level stands in effect: stock stays until it is used (eq. 9)."""
    needed = _total(totals, start + review) + LINES_TO_SHED / lines
    low, high = review, max(review, LONGEST_STAND_DAYS / step)
    if _total(totals, start + high) > needed:
        for _ in range(10):
            middle = (low + high) / 2
            low, high = (middle, high) if _total(totals, start + middle) < needed else (low, middle)
    return high


@inner_lean
def _power(lines: float, cv2: float) -> float:
    """The elasticity of a miss to the demand in a lead time."""
    return max(HAZARD / np.sqrt(1 / max(lines, 1e-9) + cv2), 1.0)


@inner_lean
def _cover_per_mean(lines: float, cv2: float) -> float:
    """How much a local's level rises for each unit more in its transport time."""
    lines = max(lines, 1e-9)
    slope = 1 + SAFETY_FACTOR * (0.5 + cv2 * lines) / np.sqrt(lines + cv2 * lines * lines)
    return slope * lines / (lines + HALF_TIMED_LINES)


@inner_lean
def _equivalent(
    totals: np.ndarray,
    now: float,
    stand: float,
    lead: float,
    power: float,
    step: float,
    follows: float,
    review: float,
) -> float:
    """The power mean of the demand that each line finds in the lead time before it (eq. 10, 11)."""
    nodes = min(max(int(stand * step / NODE_DAYS), FEWEST_NODES), MOST_NODES)
    width, lead = stand / nodes, max(lead, 1e-3)
    scale, weighted, weights = LEAST_FACTOR, 0.0, 0.0
    for node in range(nodes):
        ordered = (node + 0.5) * width
        ahead = _mean(totals, now + ordered, lead)
        if follows > 0:
            first, last = ordered // review * review, (ordered + lead) // review * review
            rise = _mean(totals, now + last, review) - _mean(totals, now + first, review)
            ahead = max(ahead + follows * rise / lead, ahead / 2)
        if ahead > scale:  # Powers are taken of ratios up to 1, so that none overflows.
            scale, weighted = ahead, weighted * (scale / ahead) ** power
        weight = _mean(totals, now + lead + node * width, width) + 1e-9
        weighted, weights = weighted + weight * (ahead / scale) ** power, weights + weight
    return max(scale * (weighted / weights) ** (1 / power), LEAST_FACTOR)


@inner_lean
def _at_local(
    totals: np.ndarray, now: float, review: float, pair: tuple[float, float, float], step: float
) -> float:
    """One factor must give both a local's lines and its demand in a transport time (eq. 12)."""
    lines, cv2, transport = pair
    stand, on_way = _stand(totals, now + transport, review, lines, step), lines * transport
    cover = _equivalent(totals, now, stand, transport, _power(on_way, cv2), step, 0.0, review)
    timed = on_way / (on_way + HALF_TIMED_LINES)
    return timed * cover + (1 - timed) * _mean(totals, now + transport, stand)
