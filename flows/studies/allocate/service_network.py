"""From the input tables to each part's sourcing problem."""

from datetime import date
from typing import Literal

import numpy as np
import polars as pl

from optimisation.sourcing import Contract, SourcingProblem
from warehouse.errors import InputError
from warehouse.snapshot import Snapshot

TABLES_NEEDED = ("parts", "locations", "contracts", "deliveries", "region_demand")


def base_stock_in_force(
    stock: pl.DataFrame,
    published: pl.DataFrame | None,
    source: Literal["auto", "plan", "stock"] = "auto",
) -> tuple[pl.DataFrame, str]:
    """Part, location and `base_stock`, with words for where they came from.

    The published plan comes first, and `stock` serves for the parts that it lacks. An (R, Q)
    policy counts as the most that it holds, R + Q. With no reorder point, the inventory position
    stands in: under one-for-one replenishment it is the base stock.
    """
    top = pl.col("reorder_point") + pl.col("order_quantity").fill_null(1).clip(lower_bound=1)
    position = (pl.col("on_hand") + pl.col("on_order").fill_null(0)).floor().clip(lower_bound=0)
    own = stock.select("part", "location", base_stock=pl.coalesce(top, position).cast(pl.Int64))
    own = own.drop_nulls()
    if published is None or source == "stock":
        if source == "plan":
            raise InputError("No plan has been published here. Run `volplan replan` first.")
        if own.is_empty():
            raise InputError(
                "There are no stock levels to source from. Add a `stock` table with reorder "
                "points, publish a plan with `volplan replan`, or have levels worked out with "
                "`volplan allocate --base-stock 0.95`."
            )
        return own, "the stock table"
    planned = published.select("part", "location", base_stock=top.cast(pl.Int64))
    others = own.join(planned, on="part", how="anti")
    if source == "plan" or others.is_empty():
        return planned, "the published plan"
    return pl.concat([planned, others]), "the published plan, and the stock table for other parts"


class ServiceNetwork:
    """The locations, regions and contracts that all parts share."""

    def __init__(self, snapshot: Snapshot, as_of: date, levels: pl.DataFrame | None = None) -> None:
        sites = snapshot.locations.sort(pl.col("role") != "central", "location")
        self.locations = tuple(sites["location"])
        self.contracts = tuple(
            Contract(*row)
            for row in snapshot.contracts["contract", "response_hours", "penalty_per_hour"].rows()
        )
        self.regions = tuple(snapshot.deliveries["region"].unique().sort())
        if not self.contracts or not self.regions:
            raise InputError("Sourcing needs at least one row in `contracts` and in `deliveries`.")
        self._parts = set(snapshot.parts["part"])
        self._lead_time_days = sites["lead_time_days"].fill_null(0).to_numpy()

        shut = sites.filter((pl.col("closed_on") <= as_of) | (pl.col("opened_on") > as_of))
        deliveries = self._numbered(snapshot.deliveries.join(shut, on="location", how="anti"))
        self._hours, self._cost = np.full((2, len(self.locations), len(self.regions)), np.nan)
        at = deliveries["location"].to_numpy(), deliveries["region"].to_numpy()
        self._hours[at], self._cost[at] = deliveries["hours"], deliveries["cost"]

        wanted = snapshot.region_demand.filter(pl.col("lines_per_year") > 0)
        self._demand = self._numbered(wanted["part", "region", "contract", "lines_per_year"])
        self._levels = None if levels is None else self._numbered(levels)
        self.warnings = self._warnings(wanted)

    @property
    def parts_with_demand(self) -> list[str]:
        return self._demand["part"].unique().sort().to_list()

    def problem(self, part: str) -> SourcingProblem:
        """One part's demand and base stock in this network."""
        if part not in self._parts:
            raise InputError(f"Unknown part {part!r:.60}: it is not in the parts table.")
        demand = self._demand.filter(pl.col("part") == part)
        lines_per_year = np.zeros((len(self.regions), len(self.contracts)))
        at = demand["region"].to_numpy(), demand["contract"].to_numpy()
        lines_per_year[at] = demand["lines_per_year"]
        base_stock = np.zeros(len(self.locations))
        if self._levels is not None:
            levels = self._levels.filter(pl.col("part") == part)
            base_stock[levels["location"].to_numpy()] = levels["base_stock"]
        return SourcingProblem(
            locations=self.locations,
            regions=self.regions,
            contracts=self.contracts,
            hours=self._hours,
            cost=self._cost,
            lines_per_year=lines_per_year,
            lead_time_days=self._lead_time_days,
            base_stock=base_stock,
        )

    def _numbered(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Replace names by positions, and drop the rows with a name that is not known."""
        known = {
            "location": self.locations,
            "region": self.regions,
            "contract": [contract.name for contract in self.contracts],
        }
        columns = [column for column in known if column in frame.columns]
        return frame.with_columns(
            pl.col(column).cast(pl.Enum(known[column]), strict=False).to_physical().cast(pl.Int64)
            for column in columns
        ).drop_nulls(columns)

    def _warnings(self, demand: pl.DataFrame) -> list[str]:
        warnings = []
        if unknown := sorted(set(demand["region"].unique()) - set(self.regions)):
            warnings.append(
                f"No delivery reaches {len(unknown):,} of the regions with demand, such as "
                f"{unknown[0]}. That demand is left out, and its requests get an error."
            )
        if (uncovered := np.flatnonzero(np.isnan(self._cost[0]))).size:
            warnings.append(
                f"{self.locations[0]} has no emergency delivery to {len(uncovered):,} of the "
                f"regions, such as {self.regions[uncovered[0]]}. A request from there gets an "
                "error when its locals are empty."
            )
        return warnings
