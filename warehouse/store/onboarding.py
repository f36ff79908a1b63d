"""Locations that were added by hand, ahead of the exports."""

from collections.abc import Mapping, Sequence

import polars as pl

from warehouse.errors import InputError
from warehouse.snapshot import conform
from warehouse.store.database import Store
from warehouse.tables import TABLES


def location_rows(rows: Sequence[Mapping[str, object]]) -> pl.DataFrame:
    """Rows for new local locations. They are checked here, as no export can mend them later."""
    table = TABLES["locations"]
    for row in rows:
        name = row.get("location")
        if unknown := sorted(row.keys() - table.schema.keys()):
            raise InputError(f"A location has no column {unknown[0]}.")
        if not isinstance(name, str) or not name.strip():
            raise InputError("A new location needs a name.")
        if row.get("role", "local") != "local" or row.get("lead_time_days") is None:
            raise InputError(f"{name} must be a local location, with a lead time from central.")
        for column, value in row.items():
            if isinstance(value, int | float) and not 0 <= value < float("inf"):
                raise InputError(f"{column} of {name} must be 0 or more, not {value}.")
            if column == "target" and isinstance(value, int | float) and value >= 1:
                raise InputError(f"The target of {name} must be below 1, such as 0.95.")
    frame = pl.DataFrame([{"role": "local", **row} for row in rows])
    return conform("locations", frame).with_columns(pl.col("location").str.strip_chars())


def onboard(store: Store, row: Mapping[str, object]) -> None:
    """Keep a location until an export lists it. Onboarding it again replaces its row."""
    frame = location_rows([row])
    with store.transaction() as con:
        con.execute("DELETE FROM onboarded WHERE location = ?", [frame["location"][0]])
        con.register("incoming", frame.to_arrow())
        con.execute("INSERT INTO onboarded BY NAME SELECT * FROM incoming")


def with_onboarded(listed: pl.DataFrame, onboarded: pl.DataFrame) -> pl.DataFrame:
    """An export's locations, and the onboarded ones that no export has listed yet.

    An ERP seldom knows which site a new one resembles or when it opened, so a listed location
    keeps those two from its onboarding where the export leaves them blank.
    """
    waiting = onboarded.filter(pl.col("listed_in").is_null()).join(listed, "location", how="anti")
    everyone = pl.concat([listed["location"], waiting["location"]]).implode()
    like = pl.when(pl.col("like").is_in(everyone)).then("like")
    remembered = onboarded.select("location", like.alias("was_like"), was_opened="opened_on")
    completed = listed.join(remembered, "location", how="left").with_columns(
        pl.col("like").fill_null(pl.col("was_like")),
        pl.col("opened_on").fill_null(pl.col("was_opened")),
    )
    both = (conform("locations", completed), conform("locations", waiting.with_columns(like)))
    return pl.concat(both).sort("location")
