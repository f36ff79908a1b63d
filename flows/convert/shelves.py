"""The stock table and the open orders, as the state that a simulation starts from.

docs/outlook.md states the rules.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Self

import numpy as np
import polars as pl

from flows.convert.open_orders import ORDERS, arrivals, open_orders
from flows.convert.pairs import located, location_names, position, spread
from flows.convert.simulator_days import simulator_day
from forecasting import Delays, Forecast
from forecasting.history.successors import last_successors
from optimisation import Network, PlanSettings, Policy
from optimisation.simulation.records import DUE, OWED, REQUESTED
from optimisation.simulation.shelves import Outstanding, Shelves
from quality.findings import Finding, counted, some
from warehouse.snapshot import Snapshot


@dataclass(frozen=True, eq=False)
class Start:
    """The warehouse on the morning of the as-of date."""

    known: Shelves
    """A replaced part's stock stands with its successor. A pair that is `unknown` has nothing."""
    unknown: np.ndarray
    """(P, L) Whether the pair's stock is not known."""
    serves: np.ndarray
    """(P,) The part whose demand this one's stock serves: itself, or its last successor."""
    own_on_hand: np.ndarray
    """(P, L) On the shelf under the part's own number."""
    findings: tuple[Finding, ...] = ()
    orders: pl.DataFrame = field(default_factory=ORDERS.to_frame)
    """What is due at central, under each part's own number."""

    @classmethod
    def not_known(cls, network: Network) -> Self:
        """Where there is no stock on hand at all."""
        nothing = np.zeros((len(network.parts), len(network.locations)))
        return cls(Shelves(nothing), nothing == 0, np.arange(len(nothing)), nothing)

    def under(self, policy: Policy) -> Shelves:
        """The shelves, with R + Q wherever the stock is not known."""
        assumed = self.unknown * (policy.reorder_point + policy.order_quantity)
        return Shelves(np.maximum(self.known.on_hand, assumed), self.known.outstanding)


def starting_state(
    snapshot: Snapshot,
    network: Network,
    forecast: Forecast,
    delays: Delays,
    settings: PlanSettings,
    as_of: date,
) -> Start | None:
    """None if the stock table gives no stock on hand."""
    names, shape = location_names(network), (len(network.parts), len(network.locations))
    stock = located(snapshot.stock, network.parts, names)
    if not stock["on_hand"].count():
        return None
    unknown, silent = _unknown(stock, forecast, names, shape)
    booked, on_order, owed = (
        spread(stock, name, shape, 0.0) * ~unknown for name in ("on_hand", "on_order", "owed")
    )
    on_hand = booked.clip(0)

    orders = open_orders(snapshot.parts, delays, as_of)
    stated = stock.filter(location=names[0]).select("part", "on_order")
    coming, disputed = arrivals(stated, orders, network, settings)
    coming = coming.with_columns(row=position("part", network.parts)).drop_nulls("row")
    coming = coming.filter(~unknown[coming["row"].to_numpy(), 0])

    serves, today = _serves(snapshot.parts, network), simulator_day(as_of)
    bought = [column.to_numpy() for column in coming.select("row", "quantity", "days")]
    entries = [
        *_between_sites(network, settings, on_order, owed, on_hand - booked, today),
        (bought[0], 0, DUE, bought[1], today + bought[2]),
    ]
    part, *rest = np.concatenate([np.broadcast_arrays(*entry) for entry in entries], axis=1)
    usable = np.zeros(shape)
    np.add.at(usable, serves, on_hand)
    shelves = Shelves(usable, Outstanding(serves[part.astype(int)], *rest))
    dated = bool(orders.height)  # Without any open orders, `on_order` is the only record.
    unlisted = _unlisted(stock, forecast, network, serves, silent)
    findings = _findings(stock, unlisted, silent, disputed if dated else disputed.clear())
    return Start(shelves, unknown, serves, on_hand, tuple(findings), coming.drop("row"))


def _unknown(
    stock: pl.DataFrame, forecast: Forecast, names: list[str], shape: tuple[int, int]
) -> tuple[np.ndarray, list[str]]:
    """The pairs whose stock is not known, and the locations that have no figure at all.

    A local that has neither a figure nor any demand so far is new, and empty.
    """
    counted_at = set(stock.drop_nulls("on_hand")["location"].unique())
    in_use = {names[0], *forecast.pairs.filter(pl.col("lines_seen") > 0)["location"].unique()}
    silent = [name for name in names if name in in_use - counted_at]
    unknown = np.tile(np.isin(names, silent), (shape[0], 1))
    blank = stock.filter(pl.col("on_hand").is_null(), pl.col("location").is_in(counted_at))
    unknown.flat[blank["cell"].to_numpy()] = True
    return unknown, silent


def _unlisted(
    stock: pl.DataFrame, forecast: Forecast, network: Network, serves: np.ndarray, silent: list[str]
) -> pl.Series:
    """The parts that are in demand, and have no row anywhere, not even under an earlier number."""
    listed = serves[stock["cell"].to_numpy() // len(network.locations)]
    asked = forecast.pairs.filter(pl.col("lines_seen") > 0, ~pl.col("location").is_in(silent))
    names = pl.Series(network.parts)
    lacking = ~np.isin(serves, listed) & network.lines_per_year.any(axis=1)
    return names.filter(lacking & names.is_in(asked["part"].cast(pl.String).implode()).to_numpy())


def _serves(parts: pl.DataFrame, network: Network) -> np.ndarray:
    listed = pl.DataFrame({"part": network.parts}).join(
        parts, on="part", how="left", maintain_order="left"
    )
    use_up = listed["use_up"].fill_null(True).to_numpy()
    return np.where(use_up, last_successors(listed)[0], np.arange(listed.height))


def _between_sites(
    network: Network,
    settings: PlanSettings,
    on_order: np.ndarray,
    owed: np.ndarray,
    overdrawn: np.ndarray,
    today: float,
) -> Iterator[tuple[np.ndarray | float, ...]]:
    """Entries of `Outstanding` for what is owed, and for the locals' orders.

    Those wait at central as far as it owes anything. The rest are halfway there.
    """
    asked = on_order.copy()
    asked[:, 0] = 0
    requested = (owed[:, :1] - (asked.cumsum(axis=1) - asked)).clip(0, asked)
    to_customers = owed + overdrawn
    to_customers[:, 0] -= requested.sum(axis=1)
    transport = np.array([site.lead_time_days for site in network.locations])
    arrival = today + transport / 2 * 7 / settings.working_mask.bit_count()
    for kind, units in ((OWED, to_customers), (REQUESTED, requested), (DUE, asked - requested)):
        part, site = np.nonzero(units.round(9) > 0)
        yield part, site, kind, units[part, site], arrival[site]


def _findings(
    stock: pl.DataFrame, unlisted: pl.Series, silent: list[str], disputed: pl.DataFrame
) -> Iterator[Finding]:
    def finding(check: str, cases: pl.Series, noun: str, message: str) -> Iterator[Finding]:
        if count := len(cases):
            text = "stock: " + message.format(counted(count, noun))
            yield Finding("stock", check, "warning", text, count, some(cases))

    pair, on_hand = pl.format("{} at {}", "part", "location"), pl.col("on_hand")
    yield from finding(
        "negative_stock",
        stock.filter(on_hand < 0).select(pl.format("{}: {}", pair, on_hand)).to_series(),
        "pair",
        "on_hand is below 0 for {}. The outlook takes the shelf as empty, and the rest as owed.",
    )
    blank = on_hand.is_null() & on_hand.is_not_null().any().over("location")
    yield from finding(
        "blank_stock",
        stock.filter(blank).select(pair).to_series(),
        "pair",
        "on_hand is not known for {}. The outlook takes such stock to be at its level.",
    )
    yield from finding(
        "unlisted_stock",
        unlisted,
        "part",
        "there is no row for {} with demand. The outlook takes such a part to have no stock.",
    )
    yield from finding(
        "location_without_stock",
        pl.Series(silent, dtype=pl.String),
        "location",
        "there is no on_hand at all for {}. The outlook takes the stock there to be at its "
        "levels, and so shows no surplus there and nothing to buy for it now.",
    )
    case = pl.format("{}: on_order {}, open orders {}", "part", "on_order", "live")
    yield from finding(
        "on_order_disagrees",
        disputed.select(case).to_series(),
        "part",
        "central's on_order differs from the open orders in replenishments for {}. The outlook "
        "takes the quantity from on_order, and the dates from the latest orders.",
    )
