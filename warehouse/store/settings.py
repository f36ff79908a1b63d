"""Settings of the store."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from warehouse.tables import TABLES

MergeMode = Literal["auto", "append", "replace_period", "update_by_key"]


class StoreSettings(BaseModel):
    """How exports are added to the store, and how long to wait for it."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    wait_seconds: float = Field(
        30, ge=0, description="How long to wait while another program has the store open."
    )
    carry_over: tuple[str, ...] = Field(
        (),
        description="Tables to take from the store when an export leaves them out, such as "
        '`["parts", "locations"]`. Order lines and replenishments are always kept.',
    )
    merge: MergeMode = Field(
        "auto",
        description="`auto` recognises lines that an export repeats, corrects or deletes. "
        "`append` takes every line of every new file as new: for files that never overlap. "
        "`replace_period` takes a file as complete from its first day to its last. "
        "`update_by_key` replaces rows by `order_id` and `line`, and deletes no others.",
    )

    @field_validator("carry_over")
    @classmethod
    def _names_tables(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if unknown := [name for name in names if name not in TABLES]:
            raise ValueError(f"there is no table {unknown[0]!r}; choose from {', '.join(TABLES)}")
        return names
