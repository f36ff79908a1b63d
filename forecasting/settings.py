"""The `[forecast]` section of the settings."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

Method = Literal["auto", "weighted_history", "croston", "sba", "tsb", "croston_variance"]


class ForecastSettings(BaseModel):
    """How demand and lead times are estimated from history."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    method: Method = Field(
        default="auto",
        description="`auto` pools parts and locations, blends the other methods by their score on "
        "the recent past, and plans for its own uncertainty. The others see one part and location "
        "at a time; `croston_variance` adds Strijbosch's forecast error to Croston.",
    )
    self_check: bool = Field(
        default=True,
        description="With `auto`: plan at past dates, replay the demand that followed, and correct "
        "for the shortfall or excess in service.",
    )
    seasons: bool = Field(
        default=True,
        description="With `auto`: look for demand that rises and falls with the time of year, and "
        "let the levels follow it. `demand_factors` apply either way.",
    )
    horizon_days: int = Field(
        default=365,
        ge=28,
        le=1096,
        description="With `auto`: how long a plan should keep its promise if it is left unchanged.",
    )
    rate_weights: tuple[float, ...] = Field(
        default=(0.40, 0.30, 0.15, 0.10, 0.05),
        description="Weighted history: the weight of each past year's order lines, latest first.",
    )
    size_weights: tuple[float, ...] = Field(
        default=(0.40, 0.20, 0.15, 0.10, 0.05, 0.05, 0.03, 0.02),
        description="Every method but `auto`: the weight of each past year's line sizes, latest "
        "first.",
    )
    smoothing: float = Field(
        default=0.1, gt=0, le=1, description="The smoothing constant of Croston, SBA and TSB."
    )
    period_days: float = Field(
        default=30.4375,
        ge=1,
        le=366,
        description="The period in which Croston, SBA, TSB, the demand classes and the Poisson "
        "test count demand. The default is a month.",
    )
    outlier_factor: float = Field(
        default=10,
        gt=1,
        description="An order line is flagged and damped when it is this many times the part's "
        "largest ordinary line, and five times as many times its median line.",
    )
    borrow_days: int = Field(
        default=365,
        ge=1,
        description="How long a new location takes to go from the demand of the location that it "
        "is `like` to its own.",
    )
    lead_times: Literal["measured", "master"] = Field(
        default="measured",
        description="`measured` plans on the time from order to receipt in `replenishments`, and "
        "on the master's figure where there is no evidence. `master` always plans on "
        "`parts.lead_time_days` plus lateness against the promised date.",
    )
    delay_half_life_days: float = Field(
        default=730,
        gt=0,
        description="The age at which a supplier's delivery counts half as much as today's.",
    )

    @field_validator("rate_weights", "size_weights")
    @classmethod
    def _usable_weights(cls, weights: tuple[float, ...]) -> tuple[float, ...]:
        if not weights or min(weights) < 0 or weights[0] == 0:
            raise ValueError("weights cannot be negative, and the first must be above zero")
        return weights
