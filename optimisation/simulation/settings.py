"""Settings of the simulator."""

from pydantic import BaseModel, ConfigDict, Field


class SimulationSettings(BaseModel):
    """How long to simulate, and from which seed."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    lines_per_part: int = Field(
        default=100_000,
        ge=100,
        le=1_000_000_000,
        description="Order lines to simulate for each part, over all its locations and "
        "replications. Four times as many halve the confidence intervals.",
    )
    replications: int = Field(
        default=10,
        ge=2,
        le=1_000,
        description="Independent runs that share those lines. Their spread gives the "
        "confidence intervals.",
    )
    confidence: float = Field(
        default=0.95, gt=0, lt=1, description="Level of the confidence intervals."
    )
    seed: int = Field(
        default=0,
        ge=0,
        lt=2**32,
        description="A part's random numbers depend only on this seed and its name.",
    )
