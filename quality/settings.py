"""Limits of the data checks, and what happens past them."""

from datetime import date
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

RowAction = Literal["warn", "quarantine", "stop"]
TableAction = Literal["ignore", "warn", "stop"]
Suspicion = Literal[
    "returns",
    "stock_counts",
    "values_as_quantities",
    "running_totals",
    "doubled_lines",
    "twin_locations",
    "two_units",
    "lead_time_unit",
    "units_received",
    "swapped_columns",
]


class QualitySettings(BaseModel):
    """Limits of the data checks, and whether each warns, quarantines the row or stops the run."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    max_bad_share: float = Field(
        0.1, ge=0, le=1, description="The run stops if a larger share of a file's rows is bad."
    )
    unknown_reference: Literal["quarantine", "stop"] = Field(
        "quarantine", description="A row for a part, location or contract that is not listed."
    )
    conflicting_duplicate: RowAction = Field(
        "quarantine",
        description="Rows of one file with the same key and different values. `warn` keeps all "
        "order lines, and the last row in other tables.",
    )
    receipt_before_order: RowAction = Field(
        "quarantine", description="A replenishment that was received before it was ordered."
    )
    impossible_date: RowAction = Field(
        "quarantine", description="A date before `earliest_date` or past `max_days_ahead`."
    )
    earliest_date: date = Field(
        date(1980, 1, 1), description="No order line or replenishment is older than this."
    )
    max_days_ahead: int = Field(
        366,
        ge=0,
        le=36_500,
        description="How far past today an order line, order or receipt may be dated. A promised "
        "date may lie ten years further.",
    )
    stale: TableAction = Field("stop", description="Order lines that end long before the run.")
    max_stale_days: float = Field(
        21,
        gt=0,
        description="The longest gap between the last order line and the as-of date. A sparse "
        "or monthly history is allowed twice its own longest usual gap.",
    )
    volume: TableAction = Field("warn", description="A sudden fall or jump in order lines.")
    max_volume_factor: float = Field(
        2.5,
        gt=1,
        description="How many times more or fewer lines than usual a recent period may have.",
    )
    silent_location: TableAction = Field(
        "warn", description="An open location whose order lines have stopped."
    )
    min_silent_lines: float = Field(
        12, gt=0, description="A location is silent once this many expected lines failed to come."
    )
    price_move: RowAction = Field(
        "warn", description="A price far from that of the last load. `quarantine` keeps the old."
    )
    max_price_factor: float = Field(
        20, gt=1, description="How many times higher or lower a price may become in one load."
    )
    lost_history: TableAction = Field(
        "stop", description="An export that deletes many order lines, or drops their parts or site."
    )
    max_lost_share: float = Field(
        0.25, ge=0, le=1, description="The share of order lines that one export may take away."
    )
    suspicions: dict[Suspicion, Literal["ignore", "warn"]] = Field(
        {},
        description="What looks wrong in the data and is as it should be: "
        '`{ returns = "ignore" }`. With `warn`, it is said and never stops the run.',
    )
