"""Turn order lines as they were booked into the demand that they stand for."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from forecasting.errors import ForecastError
from forecasting.history.channels import Channels
from forecasting.history.clocks import ALWAYS
from forecasting.history.exposure import last_day, opening_days
from forecasting.history.lines import History, draws
from forecasting.history.outliers import damp_outliers
from forecasting.history.returns import in_netting_order, net_returns
from forecasting.tables import codes, day_number, examples

LARGEST_QUANTITY = 1e12


@dataclass(frozen=True)
class NetLines:
    """Issues net of returns, in whole units, under the current part number; by part and day."""

    part: np.ndarray
    channel: np.ndarray
    day: np.ndarray
    quantity: np.ndarray
    order: np.ndarray
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()


def whole_units(quantity: np.ndarray) -> np.ndarray:
    """Round up, forgiving the last digits of floating-point sums."""
    if quantity.max(initial=0) > LARGEST_QUANTITY:
        raise ForecastError(f"A quantity of {quantity.max():g} is too large to plan for.")
    return np.maximum(np.ceil(quantity - 1e-6), 1).astype(np.int64)


def net_lines(
    order_lines: pl.DataFrame,
    parts: pl.Series,
    successor: np.ndarray,
    channels: Channels,
    excluded_streams: Sequence[str],
    as_of: date,
    repairable: np.ndarray,
    introduced: np.ndarray | None = None,
) -> NetLines:
    """The demand before `as_of` for the listed parts at the given channels.

    Lines from before the day on which their part was `introduced` were for another part.
    """
    part = codes(order_lines["part"], parts)
    place = channels.of(order_lines["location"])
    day = order_lines["date"].cast(pl.Int32).to_numpy()
    quantity = order_lines["quantity"].to_numpy()
    part = np.where((place >= 0) & (day < day_number(as_of)), part, -1)
    warnings = []
    if introduced is not None and (early := day < np.append(introduced, ALWAYS)[part]).any():
        warnings.append(
            f"Order lines from before introduced_on were left out: {early.sum():,}, of "
            f"{examples(parts.gather(np.unique(part[early])))}."
        )
        part[early] = -1
    part = np.append(successor, -1).astype(np.int32)[part]
    row = in_netting_order(part, day, quantity, len(parts))

    part, day, order = part[row], day[row], _order_numbers(order_lines["order_id"])[row]
    quantity, repairable = quantity[row], repairable[part]
    left, unmatched, notes = net_returns(part, place[row], day, order, quantity, repairable)
    kept = left > 0
    # Streams are left out after netting, or a project's return would cancel ordinary demand.
    if names := sorted(set(excluded_streams)):
        excluded = codes(order_lines["stream"], names)
        kept &= excluded[row] < 0
        if unseen := [name for code, name in enumerate(names) if code not in excluded]:
            warnings.append(f"No order line has the excluded stream {examples(unseen)}.")
    row, left, part = row[kept], left[kept], part[kept]
    units = whole_units(left)

    if unmatched:
        warnings.append(f"Returns that match no earlier issue were left out: {unmatched:,}.")
    if len(rounded := np.unique(part[units - left > 1e-6])):
        warnings.append(
            f"Quantities were rounded up to whole units for {examples(parts.gather(rounded))}. "
            "Export them in a smaller unit to plan them exactly."
        )
    channel = channels.of(order_lines["location"], order_lines["stream"])[row]
    return NetLines(part, channel, day[kept], units, order[kept], tuple(warnings), notes)


def _order_numbers(order_id: pl.Series) -> np.ndarray:
    # Hashing is several times as fast as numbering, and at 63 bits two orders never share a hash.
    hashed = (order_id.hash() // 2).cast(pl.Int64)
    return pl.select(pl.when(order_id.is_null()).then(-1).otherwise(hashed)).to_series().to_numpy()


def build_history(
    lines: NetLines, parts: pl.DataFrame, channels: Channels, as_of: date, outlier_factor: float
) -> tuple[History, np.ndarray]:
    """The history to forecast from, and the quantity of each of `lines` after damping."""
    starts = np.searchsorted(lines.part, np.arange(parts.height + 1))
    damped = damp_outliers(starts, lines.quantity, float(outlier_factor))
    day = lines.day + channels.closed_days[lines.channel] if channels.lenders else lines.day
    end = last_day(lines.part, lines.day, day_number(as_of))
    seen = slice(None) if not channels.lenders else day < end
    opened = opening_days(
        lines.channel[seen], day[seen], channels.opened_on, channels.like >= 0, end
    )
    history = History(
        part=lines.part,
        channel=lines.channel,
        day=day,
        quantity=damped,
        order=lines.order,
        price=parts["price"].to_numpy(),
        lead_time_days=parts["lead_time_days"].to_numpy(),
        draw=draws(parts["part"].to_numpy()),
        introduced=np.full(parts.height, ALWAYS),
        opened=opened,
        end=end,
    )
    if channels.lenders:
        history = history.where(np.lexsort((day, lines.part)))
    usable = (history.day >= opened[history.channel]) & (history.day < end)
    return history if usable.all() else history.where(usable), damped
