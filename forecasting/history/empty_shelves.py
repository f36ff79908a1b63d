"""Find the times in which a part had no order lines because there was none to issue.

Many systems record issues, not requests. Silence at an empty shelf then says nothing of demand.
But dead parts are silent too, so a gap counts only where someone was waiting for a delivery.
"""

import numpy as np
import polars as pl

from forecasting.history.channels import Channels
from forecasting.history.clocks import NEVER, Steps
from forecasting.history.exposure import demand_days, first_line_years
from forecasting.history.lines import History
from forecasting.tables import DAYS_PER_YEAR, codes

# All chosen by judgement.
LONGEST_GAP_DAYS = 365  # Silence beyond this counts, so that a forgotten order keeps no part alive.
LEAST_WAIT_DAYS = 14  # For a shelf or an order: anything shorter is ordinary.
_SIGNIFICANCE = 0.01  # Without a count of the shelf, the silence must be less likely than this.
_ORDERING_DAYS = 14  # The most by which an order follows the line that set it off.


def empty_shelves(
    history: History,
    stock: pl.DataFrame,
    orders: pl.DataFrame,
    parts: pl.Series,
    successor: np.ndarray,
    channels: Channels,
) -> Steps:
    """A factor of 0 for each gap."""
    if not len(history.day) or (stock.is_empty() and orders.is_empty()):
        return Steps()
    current = np.append(successor, -1)
    stock = stock.with_columns(
        part=current[codes(stock["part"], parts)],
        channel=codes(stock["location"], channels.locations),
    ).filter(pl.col("part") >= 0, pl.col("channel") >= 0)
    days = pl.col("ordered_on", "promised_on", "received_on").cast(pl.Int64)
    orders = orders.with_columns(days, part=current[codes(orders["part"], parts)]).filter(
        pl.col("part") >= 0, pl.coalesce("ordered_on", "promised_on") < history.end
    )
    is_open = (pl.col("received_on") >= history.end).fill_null(~pl.col("closed").fill_null(False))
    orders = orders.with_columns(is_open=is_open)
    gaps = (
        _empty_today(history, stock, orders, channels),
        _behind_late_orders(history, stock, orders),
    )
    pair, first, end = map(np.concatenate, zip(*gaps, strict=True))
    return Steps.over(pair, first, np.minimum(end, first + LONGEST_GAP_DAYS), 0.0)


def _empty_today(
    history: History, stock: pl.DataFrame, orders: pl.DataFrame, channels: Channels
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A shelf that is empty has been so since the last issue or receipt.

    If lines are owed there, requests are recorded, and the silence is real.
    """
    rows = (
        stock.group_by("part", "channel")
        .agg(pl.col("on_hand", "on_order", "owed").sum(), known=~pl.col("on_hand").has_nulls())
        .filter("known", pl.col("on_hand") <= 0, pl.col("owed") <= 0)
    )
    part, channel = rows["part"].to_numpy(), rows["channel"].to_numpy()
    bought = np.isin(part, orders.filter("is_open")["part"].to_numpy())
    awaited = (rows["on_order"].to_numpy() > 0) | (bought & (channel == 0))
    empty = np.zeros(history.shape, bool)
    empty[part[awaited], channel[awaited]] = True
    empty[:, channels.at_central] = empty[:, :1]
    last = np.full(history.shape, -1, np.int64)
    on_empty = empty.flat[history.pair]
    np.maximum.at(last.ravel(), history.pair[on_empty], history.day[on_empty])
    part, channel = np.nonzero(last >= 0)
    # Central's stock also leaves for the locals, and a receipt may have lain there for a time.
    received = _last_receipts(orders, part, np.full(len(part), history.end))
    anywhere = np.maximum(history.day[history.starts[part + 1] - 1], received)
    first = 1 + np.where(np.isin(channel, channels.at_central), anywhere, last[part, channel])
    # An ordinary wait for a delivery is left alone, and a longer one comes in by degrees.
    usual = np.fmax(history.lead_time_days[part], LEAST_WAIT_DAYS)
    first = np.maximum(first, history.end - 2 * (history.end - first - usual)).astype(np.int64)
    long = first < history.end
    return (part * history.shape[1] + channel)[long], first[long], np.full(long.sum(), history.end)


def _behind_late_orders(
    history: History, stock: pl.DataFrame, orders: pl.DataFrame
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """An unlikely silence everywhere, which began after an order and lasted until it came late."""
    in_stock = stock.filter(pl.col("on_hand") > 0)["part"].implode()
    waiting = pl.col("is_open") & ~pl.col("part").is_in(in_stock)
    came = pl.when(waiting).then(history.end).when(~pl.col("is_open")).then("received_on")
    late = orders.select(
        "part", "promised_on", placed=pl.coalesce("ordered_on", "promised_on"), came=came
    ).filter(pl.col("came") - pl.col("promised_on") >= LEAST_WAIT_DAYS)
    part, promised, placed, end = (column.to_numpy() for column in late)
    span = history.end + 1
    line = np.searchsorted(history.part * np.int64(span) + history.day, part * span + end) - 1
    first = history.day[line] + 1
    silence, in_use = end - first, first_line_years(history)[part] * DAYS_PER_YEAR
    chance = np.clip(1 - silence / np.maximum(in_use, 1), 0, 1) ** (
        demand_days(history)[part] - 1
    ).clip(0)
    gap = (line >= history.starts[part]) & (chance < _SIGNIFICANCE)
    gap &= (first >= placed - _ORDERING_DAYS) & (2 * (end - promised) >= silence)
    first, channels = np.maximum(first, _last_receipts(orders, part, end) + 1), history.shape[1]
    pairs = part[gap, None] * channels + np.arange(channels)
    return pairs.ravel(), np.repeat(first[gap], channels), np.repeat(end[gap], channels)


def _last_receipts(orders: pl.DataFrame, part: np.ndarray, before: np.ndarray) -> np.ndarray:
    """The day of each part's last receipt before some day, or one long ago."""
    came, span = orders.drop_nulls("received_on"), 2 * NEVER
    days = came["received_on"].clip(0, NEVER).to_numpy()
    keys = np.sort(np.append(came["part"].to_numpy().astype(np.int64) * span + days, -span))
    start = part.astype(np.int64) * span
    return np.maximum(keys[np.searchsorted(keys, start + before) - 1] - start, 0)
