"""Follow `replaced_by` from each part to the part that is ordered in its place today."""

import numpy as np
import polars as pl

from forecasting.errors import ForecastError
from forecasting.tables import codes, examples


def last_successors(parts: pl.DataFrame) -> tuple[np.ndarray, list[str]]:
    """For each row of `parts`, the row at the end of its chain (itself if current); warnings."""
    names = parts["part"]
    named = codes(parts["replaced_by"], names)
    step = np.where(named < 0, np.arange(len(names)), named)
    last = step
    # Each round doubles the distance covered, so this is enough for a chain through every part.
    for _ in range(len(names).bit_length()):
        last = last[last]
    looping = np.flatnonzero(named[last] >= 0)
    if len(looping):
        raise ForecastError(
            f"parts: replaced_by runs in a loop: {_loop(int(last[looping[0]]), step, names)}. "
            "Leave it blank for the part that is ordered today."
        )
    unknown = names.filter(parts["replaced_by"].is_not_null() & pl.Series(named < 0))
    if unknown.is_empty():
        return last, []
    return last, [
        f"replaced_by names a part that is not listed, for {examples(unknown)}. "
        "The demand stays with the old part."
    ]


def _loop(start: int, step: np.ndarray, names: pl.Series) -> str:
    members = [start]
    while step[members[-1]] != start:
        members.append(int(step[members[-1]]))
    first = members.index(min(members))
    return " -> ".join(names[i] for i in [*members[first:], *members[: first + 1]])
