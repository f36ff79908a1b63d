"""All of today's actions, decided in turn on one set of books so that they agree."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from optimisation.actions import buying, chasing, excess
from optimisation.actions.books import Books, Situation
from optimisation.actions.buying import Buys
from optimisation.actions.chasing import Chases, RunOuts
from optimisation.actions.moves import Mover, Moves
from optimisation.actions.planned import Work
from optimisation.actions.shortage import Timeline
from optimisation.purchases import lots_to_order

Rows = TypeVar("Rows", Moves, Buys)


@dataclass(frozen=True, eq=False)
class Decision:
    moves: Moves
    buys: Buys
    wanted: np.ndarray
    """For each of the `buys`, its quantity without a purchase limit."""
    chases: Chases
    run_outs: RunOuts
    cancelled: np.ndarray
    """Units of each of the `Orders`."""
    recalled: np.ndarray
    """(P, L) Units cancelled of the locals' orders on central."""
    disposed: np.ndarray
    """(P, L + X)"""
    reserved: np.ndarray
    """(P,) What a central that is short keeps back for its own customers."""
    drawn: np.ndarray
    """(P, L) What each local's level still orders from central, after the moves."""
    position: np.ndarray
    """(P, L) Before a pair's own order, and after all else."""
    surplus: np.ndarray
    """(P, L + X) Left on a shelf above its level and its planned work, disposals included."""


def decide(situation: Situation) -> Decision:
    """What is already owned is used first, so a move or a cancelled order lowers the purchase."""
    books, policy = Books(situation), situation.policy
    work, unused = Work.of(books), excess.never_used(books, books.shelf)
    closing = np.isfinite(situation.schedule.last_order_day)
    # An order that cannot be placed again is only cancelled if it would never be used.
    to_cancel = np.where(closing, excess.never_used(books, books.position), np.inf)
    recalled = excess.cancel_at_locals(books, work)
    mover = Mover(books, work)
    moves = [*mover.to_locals()]
    position = books.position
    drawn = lots_to_order(policy.reorder_point, policy.order_quantity, position)
    drawn *= policy.order_quantity * ~situation.unknown
    drawn[:, 0] = 0
    mover.order_from_central(drawn)
    moves += mover.to_central(unused)

    position[:, 0] = books.central_position
    now = buying.buy_now(books, work)
    books.bought[now.part] = now.quantity
    later = buying.buy_later(books, work)
    buys = _joined([now, later, buying.buy_last(books, later)])
    wanted, buys = buys.quantity, buys._replace(quantity=buying.within_limit(books, buys))
    books.bought = books.by_part(
        buys.part, buys.quantity * (buys.day < situation.settings.review_days)
    )

    needed = books.by_part(buys.part, wanted) > 0
    to_cancel[needed | situation.unknown[:, 0]] = 0
    cancelled = excess.cancel_orders(books, work, to_cancel)
    line = Timeline.of(books, work)
    chases = chasing.chase(books, work, line)
    needed[situation.orders.part[chases.order]] = True
    starved = (books.free < 0) & books.asked.any(axis=1)
    disposed = excess.dispose(books, mover.stranded, unused * ~(needed | starved))

    above = books.position - books.top - books.planned
    above[:, 0] = books.central_position - books.top[:, 0] - work.to_hold(books) - books.bought
    surplus = np.minimum(above, books.shelf).clip(0) * ~situation.unknown
    # What is kept because it cannot be bought again is no surplus.
    surplus[closing] = disposed[closing, : surplus.shape[1]]
    moved = _joined(moves)
    return Decision(
        moves=Moves(*(np.asarray(column)[moved.quantity > 0] for column in moved)),
        buys=buys,
        wanted=wanted,
        chases=chases,
        run_outs=chasing.run_outs(books, work, line),
        cancelled=cancelled,
        recalled=recalled,
        disposed=disposed,
        reserved=books.reserved,
        drawn=drawn,
        position=position,
        surplus=np.hstack([surplus, mover.stranded]),
    )


def _joined(batches: Iterable[Rows]) -> Rows:
    """One batch, with an array in every field."""
    first, *rest = batches
    columns = zip(*(np.broadcast_arrays(*batch) for batch in (first, *rest)), strict=True)
    return type(first)(*map(np.concatenate, columns))
