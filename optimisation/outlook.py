"""A projection whose work is bounded, by a stratified sample of the parts (docs/outlook.md)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optimisation.ahead.schedule import Schedule
from optimisation.known_ahead import script_of
from optimisation.network import Network
from optimisation.policy import Policy
from optimisation.settings import PlanSettings
from optimisation.simulation.projection import Tallies, project
from optimisation.simulation.shelves import Outstanding, Shelves

# Work counts order lines and pairs' periods, over all futures. All were chosen by judgement.
WORK, WORK_WITH_SAMPLE = 12_000_000, 60_000_000
FEWEST_FUTURES, MOST_FUTURES = 20, 200
FEWEST_IN_STRATUM = 30
PART_OVERHEAD = 3
"""A part's period costs as much as this many more locations would."""


@dataclass(frozen=True, eq=False)
class Sample:
    """How many futures to draw, and of which parts."""

    futures: int
    strata: tuple[tuple[np.ndarray, float], ...]
    """Some parts, and how many parts each of them stands for."""

    @property
    def size(self) -> int:
        return sum(len(parts) for parts, _ in self.strata)


def choose_sample(
    network: Network, value: np.ndarray, days: np.ndarray, most_work: float = WORK_WITH_SAMPLE
) -> Sample:
    """All parts if the work allows. Otherwise a part's chance grows with its lines and `value`.

    Parts whose chances round to the same power of two form a stratum, sampled evenly by size.
    """
    lines = network.lines_per_year.sum(axis=1) * (days[-1] - days[0]) / 365
    work = lines + (len(network.locations) + PART_OVERHEAD) * (len(days) - 1)
    futures = int(np.clip(WORK // work.sum(), FEWEST_FUTURES, MOST_FUTURES))
    if futures * work.sum() <= most_work:
        return Sample(futures, ((np.arange(len(work)), 1.0),))
    size = sum(each / (each.sum() or 1) for each in (lines, value, np.ones(len(work))))
    scales = np.geomspace(1, len(work) * 3, 200)
    fits = [np.minimum(scale * size, 1) @ work * futures <= most_work for scale in scales]
    halvings = np.round(-np.log2(np.minimum(scales[max(sum(fits) - 1, 0)] * size, 1)))
    strata = []
    for level in np.unique(halvings):
        members = np.flatnonzero(halvings == level)
        members = members[np.argsort(np.asarray(size)[members], kind="stable")]
        count = min(max(round(len(members) / 2**level), FEWEST_IN_STRATUM), len(members))
        taken = members[((np.arange(count) + 0.5) * len(members) / count).astype(int)]
        strata.append((np.sort(taken), len(members) / count))
    return Sample(futures, tuple(strata))


def project_sample(
    network: Network,
    policy: Policy,
    shelves: Shelves,
    days: Sequence[float] | np.ndarray,
    settings: PlanSettings,
    sample: Sample,
    schedule: Schedule | None = None,
    replanned: bool = True,
) -> Tallies:
    """(N, T, C or L) Estimated totals over all parts. What is bought at once is left out.

    The mean of a stratum grows with its weight, and its scatter with the root of that.
    """
    totals: dict[str, np.ndarray] = {}
    schedule, days = schedule or Schedule.steady(network), np.asarray(days, float)
    for parts, weight in sample.strata:
        few = network.take(parts), policy.take(parts), _take(shelves, parts)
        script = script_of(*few, schedule.take(parts), days, settings, replanned)
        projection = project(*few, days, settings, 0, sample.futures, 1, script)
        projection.totals.bought[:, 0, 0] -= projection.bought_at_once @ few[0].price
        for name, tally in vars(projection.totals).items():
            mean = tally.mean(axis=0)
            totals[name] = totals.get(name, 0) + weight * mean + weight**0.5 * (tally - mean)
    return Tallies(**totals)


def on_the_way(now: Tallies, later: Tallies, shares: np.ndarray) -> Tallies:
    """Where these (T,) rising shares of the parts have gone from one policy to the other.

    A part that goes over then buys what the other policy has bought more so far.
    """
    weight, mixed = shares[:, None], {}
    for name, first in vars(now).items():
        more = getattr(later, name) - first
        if name == "bought":
            mixed[name] = first + np.diff(weight * more.cumsum(axis=1), axis=1, prepend=0)
        else:
            mixed[name] = first + weight * more
    return Tallies(**mixed)


def _take(shelves: Shelves, parts: np.ndarray) -> Shelves:
    """The shelves of these parts, which are in rising order."""
    kept = np.isin(shelves.outstanding.part, parts)
    entries = {name: column[kept] for name, column in vars(shelves.outstanding).items()}
    entries["part"] = np.searchsorted(parts, entries["part"])
    return Shelves(shelves.on_hand[parts], Outstanding(**entries))
