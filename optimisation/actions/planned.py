"""What planned work needs from central, and by when."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from optimisation.actions.books import Books, running
from optimisation.ahead.schedule import Jobs


@dataclass(frozen=True, eq=False)
class Work:
    """An element for each of the `jobs`."""

    jobs: Jobs
    units: np.ndarray
    """What must come from central, since the job's own location will not have it to spare."""
    order_day: np.ndarray
    central_day: np.ndarray
    order_now: np.ndarray
    """Whether it is too late to leave the purchase to the next plan."""
    send_now: np.ndarray
    """The same, for the shipment to a local."""

    @classmethod
    def of(cls, books: Books) -> Self:
        given, jobs = books.given, books.given.schedule.jobs
        pair, review = (jobs.part, jobs.location), given.settings.review_days
        used = books.demand.own.units[pair] * books.demand.busy_days(jobs.part, jobs.day)
        spare = books.position[pair] - given.policy.reorder_point[pair] - 1 - used
        spare = np.floor(spare).clip(0) * (jobs.location > 0) * ~given.unknown[pair]
        cell = jobs.part * given.unknown.shape[1] + jobs.location
        order, needed = np.argsort(cell, kind="stable"), np.zeros(len(cell))
        needed[order] = running(jobs.quantity[order], cell[order])
        order_day, central_day = books.times.deadlines(jobs)
        order_day = np.minimum(order_day, given.schedule.last_order_day[jobs.part])
        send_now = (central_day < review) & (jobs.location > 0)
        units = (needed - spare).clip(0, jobs.quantity)
        return cls(jobs, units, order_day, central_day, order_day < review, send_now)

    def to_send(self, books: Books) -> np.ndarray:
        """(P, L) The units of the jobs for which central must ship now."""
        return books.by_pair(self.jobs.part, self.jobs.location, self.units * self.send_now)

    def to_hold(self, books: Books, soon: bool = False) -> np.ndarray:
        """(P,) What central must have for the others: all, or those to be ordered now."""
        counts = ~self.send_now & (self.order_now | (not soon))
        return books.by_part(self.jobs.part, self.units * counts)
