"""From tallies to the figures of each pair, with the variance of each."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from optimisation.shards import map_blocks
from optimisation.simulation import records
from optimisation.simulation.episodes import (
    LINE_FILL,
    MEAN_WAIT,
    UNIT_FILL,
    YEARLY_COST,
    Sample,
    sample_trials,
)
from optimisation.simulation.model import Model, model_of_parts
from optimisation.simulation.trials import Trials

_LINES_PER_BLOCK = 2_000_000


class Figures(NamedTuple):
    """A row for each trial. The first eight fields are those of an `Evaluation`."""

    line_fill: np.ndarray
    unit_fill: np.ndarray
    wait_days: np.ndarray
    on_hand: np.ndarray
    yearly_cost: np.ndarray
    lateral_share: np.ndarray
    direct_share: np.ndarray
    emergency_share: np.ndarray
    line_fill_variance: np.ndarray
    unit_fill_variance: np.ndarray
    wait_days_variance: np.ndarray
    cost_variance: np.ndarray

    def variance(self, measure: str) -> np.ndarray:
        """That of the shortfall in this measure."""
        if measure == "waiting_time":
            return self.wait_days_variance
        return self.unit_fill_variance if measure == "unit_fill" else self.line_fill_variance


def simulate_trials(
    model: Model,
    trials: Trials,
    lines: np.ndarray,
    replications: int,
    progress: Callable[[int], object] | None = None,
) -> Figures:
    """Simulate `lines[part]` order lines under each trial, on shards of whole parts."""
    blocks, pieces = list(_blocks(model, trials, lines, replications)), []
    for block, piece in zip(blocks, map_blocks(_simulate, blocks), strict=True):
        pieces.append(piece)
        if progress is not None:
            progress(len(block.lines))
    return Figures(*map(np.concatenate, zip(*pieces, strict=True)))


class _Block(NamedTuple):
    model: Model
    trials: Trials
    lines: np.ndarray
    replications: int


def _blocks(model: Model, trials: Trials, lines: np.ndarray, replications: int) -> Iterator[_Block]:
    """At least about eight, each with about the same work."""
    firsts = np.flatnonzero(np.diff(trials.part, prepend=-1))
    bounds = np.append(firsts, len(trials.part))
    work = np.cumsum((lines[trials.part[firsts]] + 1_000) * np.diff(bounds))
    size = min(_LINES_PER_BLOCK, work[-1] // 8 + 1)
    cuts = np.append(np.flatnonzero(np.diff(work // size, prepend=-1)), len(firsts))
    for start, end in pairwise(bounds[cuts]):
        parts, numbers = np.unique(trials.part[start:end], return_inverse=True)
        own = Trials(numbers, *(column[start:end] for column in trials[1:]))
        yield _Block(model_of_parts(model, parts), own, lines[parts], replications)


def _simulate(block: _Block) -> Figures:
    model, trials, sample = block.model, block.trials, Sample(*sample_trials(*block))
    tally, sites = sample.per_day, len(model.sites)
    rates = model.lines_per_day[trials.part]
    # A pair too slow to see any line counts as served if it is stocked.
    stocked = trials.reorder_point + trials.order_quantity > 0
    home = np.where(np.arange(rates.shape[1]) < sites, np.arange(rates.shape[1]), 0)
    unseen = (rates > 0) & (tally[..., records.LINES] == 0)
    guess = np.where(unseen, stocked[:, home], 1.0)
    supplier = model.lead_time_days[trials.part, None] * ~stocked[:, :1]
    road = model.sites["lead_time_days"][home] + supplier

    def ratio(above: np.ndarray, below: np.ndarray, default: np.ndarray | float) -> np.ndarray:
        return np.divide(above, below, out=np.full(above.shape, default), where=below > 0)

    def share(column: int) -> np.ndarray:
        return ratio(tally[..., column], tally[..., records.LINES], 0.0)

    return Figures(
        line_fill=ratio(tally[..., records.FILLED], tally[..., records.LINES], guess),
        unit_fill=ratio(tally[..., records.FILLED_UNITS], tally[..., records.UNITS], guess),
        wait_days=ratio(
            tally[..., records.WAIT_DAYS], tally[..., records.LINES], (1 - guess) * road
        ),
        on_hand=np.maximum(tally[:, :sites, records.SHELF_DAYS], 0.0),
        yearly_cost=np.maximum(tally[:, :sites, records.COST], 0.0) * model.days_per_year,
        lateral_share=share(records.BY_LATERAL),
        direct_share=share(records.BY_DIRECT),
        emergency_share=share(records.BY_EMERGENCY),
        line_fill_variance=np.where(unseen, 0.25, sample.variance[..., LINE_FILL]),
        unit_fill_variance=np.where(unseen, 0.25, sample.variance[..., UNIT_FILL]),
        wait_days_variance=np.where(unseen, road**2 / 4, sample.variance[..., MEAN_WAIT]),
        cost_variance=sample.variance[:, 0, YEARLY_COST],
    )
