"""A plan's table of levels: a row for each pair with stock, history, an override or a cost."""

import numpy as np
import polars as pl

from flows.steps.optimise import Outcome
from flows.steps.pairs import located, location_names
from optimisation import Binding, Evaluation, Network, PlanSettings, Policy, neighbours
from optimisation.supply.modes import MODES, modes_in_force
from warehouse.snapshot import Snapshot


def levels_table(
    snapshot: Snapshot,
    outcome: Outcome,
    settings: PlanSettings,
    in_force: tuple[Policy, Evaluation] | None,
) -> pl.DataFrame:
    network, policy = outcome.network, outcome.policy
    names = location_names(network)
    history = located(outcome.forecast.pairs, network.parts, names).drop("part", "location")
    stock = located(snapshot.stock, network.parts, names).select("cell", "on_hand", "on_order")

    shown = policy.stocked | (outcome.evaluation.yearly_cost > 0) | _overridden(network)
    shown.flat[np.r_[history["cell"].to_numpy(), stock["cell"].to_numpy()]] = True
    if in_force:
        shown |= in_force[0].stocked
    shown[:, 0] = shown.any(axis=1)
    cells = np.flatnonzero(shown)
    part, site = np.divmod(cells, len(names))

    figures = _figures(outcome, settings) | _in_force_figures(outcome, in_force)
    supply = np.array(MODES)[modes_in_force(network, settings, policy)]
    rows = pl.DataFrame({name: values.ravel()[cells] for name, values in figures.items()})
    rows = rows.with_columns(
        cell=pl.Series(cells),
        part=pl.Series(network.parts).gather(part),
        location=pl.Series(names).gather(site),
        supply=pl.Series(supply).gather(part),
    )
    if outcome.solution:
        reasons = {int(code): code.text for code in Binding if code != Binding.TARGET}
        rows = rows.with_columns(pl.col("binding").replace_strict(reasons, default=None))
    return rows.join(history, on="cell", how="left").join(stock, on="cell", how="left").drop("cell")


def released_rows(
    network: Network, stock: pl.DataFrame, in_force: pl.DataFrame | None
) -> pl.DataFrame:
    """Rows that stop replenishing the pairs that have left the network, as at a closed site."""
    gone = ~(
        pl.col("part").is_in(network.parts) & pl.col("location").is_in(location_names(network))
    )
    pair = ["part", "location"]
    rows = stock.filter(gone).select(*pair, "on_hand", "on_order")
    stocked = pl.lit(False)
    if in_force is not None:
        before = in_force.filter(gone).select(
            *pair, pl.col("reorder_point", "order_quantity").name.prefix("in_force_")
        )
        rows = rows.join(before, on=pair, how="full", coalesce=True).with_columns(
            pl.col("in_force_reorder_point").fill_null(-1),
            pl.col("in_force_order_quantity").fill_null(1),
        )
        stocked = pl.col("in_force_reorder_point") + pl.col("in_force_order_quantity") > 0
    return (
        rows.filter(stocked | (pl.col("on_hand") > 0))
        .with_columns(
            pl.lit(0.0).alias(name)
            for name in (
                "expected_fill_rate",
                "expected_wait_days",
                "expected_on_hand",
                "yearly_cost",
            )
        )
        .with_columns(
            reorder_point=-1,
            order_quantity=1,
            supply=pl.lit("regular"),
            stock_value=0.0,
            lines_per_year=0.0,
            changed=stocked,
            binding=pl.lit("the location is closed, or the part is no longer listed"),
        )
    )


def at_locations(network: Network, by_channel: np.ndarray) -> np.ndarray:
    """A figure per order line, with central's streams weighed into central's column."""
    sites = len(network.locations)
    values = by_channel[:, :sites].copy()
    if network.streams:
        central = network.channel_location == 0
        lines = network.lines_per_year[:, central]
        total = lines.sum(axis=1)
        weighed = (lines * by_channel[:, central]).sum(axis=1)
        np.divide(weighed, total, out=values[:, 0], where=total > 0)
    return values


def lines_at_locations(network: Network) -> np.ndarray:
    sites = len(network.locations)
    lines = network.lines_per_year[:, :sites].copy()
    lines[:, 0] += network.lines_per_year[:, sites:].sum(axis=1)
    return lines


def _overridden(network: Network) -> np.ndarray:
    return (network.min_reorder_point > -1) | (network.fixed_quantity > 0)


def _figures(outcome: Outcome, settings: PlanSettings) -> dict[str, np.ndarray]:
    network, policy, evaluation = outcome.network, outcome.policy, outcome.evaluation
    shape = policy.reorder_point.shape
    lead_time = np.tile([float(site.lead_time_days) for site in network.locations], (shape[0], 1))
    lead_time[:, 0] = network.lead_time_days
    delay = np.full(shape, np.nan)
    delay[:, 0] = network.delays.means[network.delay_index]
    around = outcome.solution and outcome.solution.neighbours
    figures = {
        "reorder_point": policy.reorder_point,
        "order_quantity": policy.order_quantity,
        "expected_fill_rate": at_locations(network, evaluation.line_fill),
        "expected_wait_days": at_locations(network, evaluation.wait_days),
        "expected_on_hand": evaluation.on_hand,
        "yearly_cost": evaluation.yearly_cost,
        "stock_value": evaluation.on_hand * network.price[:, None],
        "lead_time_days": lead_time,
        "mean_delay_days": delay,
        "lines_per_year": lines_at_locations(network),
        "mean_quantity": at_locations(network, network.mean_size),
        **vars(around or neighbours(network, policy, settings)),
    }
    for name in ("lateral_share", "direct_share", "emergency_share"):
        if (share := getattr(evaluation, name)) is not None:
            figures[name] = share[:, : shape[1]]
    if outcome.solution:
        figures["binding"] = outcome.solution.binding
    return figures


def _in_force_figures(
    outcome: Outcome, in_force: tuple[Policy, Evaluation] | None
) -> dict[str, np.ndarray]:
    if in_force is None:
        return {"changed": outcome.policy.stocked}
    policy, evaluation = in_force
    return {
        "in_force_reorder_point": policy.reorder_point,
        "in_force_order_quantity": policy.order_quantity,
        "in_force_fill_rate": at_locations(outcome.network, evaluation.line_fill),
        "in_force_cost": evaluation.yearly_cost,
        "changed": (policy.reorder_point != outcome.policy.reorder_point)
        | (policy.order_quantity != outcome.policy.order_quantity),
    }
