"""Between tables with a row for each part and location, and the model's arrays."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from optimisation import Network, Policy

Names = Sequence[str] | pl.Series


def position(column: str, names: Names) -> pl.Expr:
    """Where each value of a column stands in `names`; null where it is not among them."""
    known = pl.Series(names, dtype=pl.String)
    return pl.col(column).replace_strict(
        known, np.arange(len(known)), default=None, return_dtype=pl.Int64
    )


def located(rows: pl.DataFrame, parts: Names, locations: Names) -> pl.DataFrame:
    """The rows about known pairs, with `cell`: their place in a flattened parts x locations."""
    cell = position("part", parts) * len(locations) + position("location", locations)
    return rows.with_columns(cell=cell).drop_nulls("cell")


def location_names(network: Network) -> list[str]:
    return [location.name for location in network.locations]


def spread(rows: pl.DataFrame, column: str, shape: tuple[int, int], blank: float) -> np.ndarray:
    """A column of `located` rows as an array, with `blank` wherever there is no value."""
    known = rows.select("cell", column).drop_nulls()
    array = np.full(shape, blank)
    array.flat[known["cell"].to_numpy()] = known[column].to_numpy()
    return array


def policy_from_rows(network: Network, rows: pl.DataFrame) -> Policy:
    """The policy in a table of levels. Without a reorder point, a pair is never reordered."""
    shape = (len(network.parts), len(network.locations))
    rows = located(rows.drop_nulls("reorder_point"), network.parts, location_names(network))
    supply = None
    if "supply" in rows.columns:
        models = rows.group_by(index=pl.col("cell") // shape[1]).agg(pl.col("supply").max())
        supply = np.full(shape[0], "regular")
        supply[models["index"].to_numpy()] = models["supply"].fill_null("regular").to_numpy()
    points = spread(rows, "reorder_point", shape, -1)
    return Policy(points, np.maximum(spread(rows, "order_quantity", shape, 1), 1), supply)


def levels_in_stock(stock: pl.DataFrame) -> pl.DataFrame | None:
    """The policy that the stock table states, if it states one."""
    levels = stock.select("part", "location", "reorder_point", "order_quantity")
    levels = levels.drop_nulls("reorder_point").with_columns(pl.col("order_quantity").fill_null(1))
    return levels if levels.height else None


def current_levels(stock: pl.DataFrame, previous: pl.DataFrame | None) -> pl.DataFrame | None:
    """The levels that fixed locals keep: those of the stock table, or else the published ones."""
    agreed = levels_in_stock(stock)
    return previous if agreed is None else agreed
