"""Checks on a plan before it is published."""

from pydantic import BaseModel, ConfigDict, Field


class GuardSettings(BaseModel):
    """When a plan waits for `volplan approve` instead of being published."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    enabled: bool = Field(
        default=True, description="Hold a plan that is far from the last published one."
    )
    max_stock_value_change: float = Field(
        default=0.25,
        ge=0,
        description="Hold when stock value rises or falls by more than this share.",
    )
    max_changed_share: float = Field(
        default=0.3,
        ge=0,
        le=1,
        description="Hold when more than this share of the stocked levels changes.",
    )
