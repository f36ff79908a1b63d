"""What the part master says of each part's beginning and end."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from forecasting.history.clocks import ALWAYS, NEVER
from forecasting.history.lines import History
from forecasting.tables import codes, examples

# What looks like a number that is used again. Chosen by judgement.
_SMALLER, _RECENT_LINES, _EARLIER_LINES, _EARLIER_SHARE = 10, 3, 5, 0.8


@dataclass(frozen=True)
class Life:
    """By part. Days are counted from 1970, with `ALWAYS` or `NEVER` for a blank."""

    introduced: np.ndarray
    """The first day of the part, or of any that it replaces."""
    like: np.ndarray
    """The current part that it borrows from, or -1."""
    end_day: np.ndarray
    last_order_day: np.ndarray
    blocked: np.ndarray
    horizon: np.ndarray
    """The last day that this plan must order for: one lead time after the next plan."""
    subunits: np.ndarray
    """What one stock unit counts in the order lines."""

    def past(self, parts: np.ndarray, day: int) -> Self:
        """Of some parts, as a plan on an earlier day takes them: in use, and like no other."""
        never = np.full(len(parts), NEVER)
        return type(self)(
            self.introduced[parts],
            like=np.full(len(parts), -1),
            end_day=never,
            last_order_day=never,
            blocked=np.zeros(len(parts), bool),
            horizon=np.full(len(parts), day),
            subunits=self.subunits[parts],
        )


def days_of(dates: pl.Series, blank: int) -> np.ndarray:
    """Day numbers. ERP systems write the year 9999 for "never"."""
    return dates.cast(pl.Int64).fill_null(blank).clip(ALWAYS, NEVER).to_numpy()


def read_life(
    parts: pl.DataFrame, successor: np.ndarray, next_plan: float
) -> tuple[Life, list[str]]:
    """The life of each row of `parts`, and warnings."""
    introduced = days_of(parts["introduced_on"], ALWAYS).copy()
    np.minimum.at(introduced, successor, introduced.copy())
    like, warnings = _lenders(parts, successor)
    lead_time = parts["lead_time_days"].fill_nan(0).fill_null(0).to_numpy()
    life = Life(
        introduced,
        like,
        days_of(parts["discontinued_on"], NEVER),
        days_of(parts["last_order_on"], NEVER),
        parts["blocked"].fill_null(False).to_numpy(),
        np.ceil(next_plan + lead_time).astype(np.int64),
        parts["subunits"].fill_null(1).to_numpy(),
    )
    return life, warnings


def reused_numbers(history: History, parts: pl.Series) -> list[str]:
    """A warning for the parts whose lines of the last year are all far below the earlier ones."""
    recent = history.day >= history.end - 365
    largest = np.zeros(history.shape[0], np.int64)
    np.maximum.at(largest, history.part[recent], history.quantity[recent])
    lately = history.by_part(recent)
    large = history.by_part(history.quantity >= _SMALLER * largest[history.part])
    enough = np.maximum(_EARLIER_SHARE * (np.diff(history.starts) - lately), _EARLIER_LINES)
    if not (shrunk := (lately >= _RECENT_LINES) & (large >= enough)).any():
        return []
    return [
        f"The order lines of {examples(parts.filter(shrunk))} have become {_SMALLER} times smaller "
        "or more. If the number meant another part before, give introduced_on."
    ]


def _lenders(parts: pl.DataFrame, successor: np.ndarray) -> tuple[np.ndarray, list[str]]:
    names, own = parts["part"], np.arange(parts.height)
    named = codes(parts["like"], names)
    like = np.append(successor, -1)[named]
    like[(like == own) | (successor != own)] = -1
    warnings = []
    if len(unknown := names.filter(parts["like"].is_not_null().to_numpy() & (named < 0))):
        warnings.append(
            f"parts: like names a part that is not listed, for {examples(unknown)}. "
            "Nothing is borrowed."
        )
    last = np.where(like < 0, own, like)
    for _ in range(len(names).bit_length()):  # Each round doubles the distance covered.
        last = last[last]
    if len(looping := np.unique(last[like[last] >= 0])):
        like[looping] = -1
        warnings.append(
            f"parts: like runs in a loop through {examples(names.gather(looping))}, which "
            "therefore borrow nothing. Name a part that has demand of its own."
        )
    return like, warnings
