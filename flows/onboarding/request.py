"""A request to add a location, from the command line, Prefect's UI or an event."""

from datetime import date
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from flows.settings import Settings
from flows.settings.errors import describe
from quality.inputs import Inputs
from warehouse.errors import InputError


class NewLocation(BaseModel):
    """A local stock point. All but its name may be left to a row in the locations table."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, str_strip_whitespace=True
    )

    location: str = Field(min_length=1)
    lead_time_days: float | None = Field(None, ge=0)
    like: str | None = None
    target: float | None = Field(None, ge=0, lt=1)
    target_wait_days: float | None = Field(None, gt=0)
    opened_on: date | None = None
    levels: Path | None = None
    """A file with the levels agreed with the contractor."""

    @classmethod
    def checked(cls, values: dict[str, Any]) -> "NewLocation":
        try:
            return cls.model_validate({key: value for key, value in values.items() if value != ""})
        except ValidationError as error:
            mistakes = " ".join(describe(error, cls))
            raise InputError(f"Cannot onboard this location: {mistakes}") from None

    def row(self, as_of: date) -> dict[str, Any]:
        """Its row for the locations table."""
        return self.model_dump(exclude={"levels"}) | {
            "role": "local",
            "opened_on": self.opened_on or as_of,
        }

    def check_listed(self, inputs: Inputs, as_of: date) -> list[str]:
        """A known row wins over this request. Say where, or refuse what it rules out."""
        found = inputs.snapshot.locations.filter(location=self.location)
        if found.is_empty():
            raise InputError(
                f"{self.location} is new, so it needs its transport time from central: give "
                "lead_time_days, as in --lead-time-days 5."
            )
        row = found.row(0, named=True)
        if row["role"] == "central":
            raise InputError(f"{self.location} is the central location, and cannot be onboarded.")
        if row["closed_on"] and row["closed_on"] <= as_of:
            raise InputError(
                f"{self.location} closed on {row['closed_on']}. To reopen it, clear closed_on in "
                "the locations table."
            )
        source, remedy = f"The locations table lists {self.location}", ""
        if self.location in inputs.onboarded:
            source = f"{self.location} was onboarded earlier"
            remedy = " To change it, give all its options again, with --lead-time-days."
        return [
            f"{source} with {name} {'blank' if row[name] is None else row[name]}, which is used "
            f"in place of {value}.{remedy}"
            for name, value in self.model_dump(exclude={"levels"}, exclude_none=True).items()
            if row[name] != value
        ]

    def agreed_levels(self, settings: Settings) -> pl.DataFrame | None:
        """The levels file as rows of the stock table."""
        if self.levels is None:
            return None
        from warehouse.sources.reader import read_file

        file = read_file(self.levels, "stock", settings.sources, {"location": self.location})
        if file.faults.height:
            fault = file.faults.row(0, named=True)
            raise InputError(f"{self.levels.name}, row {fault['row']:,}: {fault['reason']}")
        rows = file.rows.filter(location=self.location).drop_nulls("reorder_point")
        if rows.is_empty():
            raise InputError(
                f"{self.levels.name} has no reorder points for {self.location}. It needs the "
                "columns part and reorder_point; base stock S is reorder point S - 1."
            )
        wrong = rows.filter(pl.col("part").is_duplicated() | (pl.col("reorder_point") < -1))
        if wrong.height:
            row, part = wrong.select("row", "part").row(0)
            raise InputError(
                f"{self.levels.name}, row {row:,}: part {part} needs one row, with a reorder "
                "point of -1 or more."
            )
        return rows
