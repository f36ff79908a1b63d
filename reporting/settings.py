"""Settings of the reports."""

from pydantic import BaseModel, ConfigDict, Field


class ReportSettings(BaseModel):
    """What the page and the workbook show, and how much of it."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    title: str = Field(default="Spare parts plan", description="Heading of the report.")
    currency: str = Field(
        default="",
        max_length=8,
        description="Sign or code shown with money, such as EUR. Nothing is converted.",
    )
    page_rows: int = Field(
        default=40_000,
        ge=1,
        description="Levels that report.html holds in detail. Beyond it, the page keeps the parts "
        "with most at stake, and says so.",
    )
    workbook_rows: int = Field(
        default=200_000,
        ge=1,
        le=1_048_575,
        description="Rows on one sheet of plan.xlsx. Beyond it, a sheet keeps the rows with most "
        "at stake, and says so.",
    )
    earlier_plans: int = Field(
        default=4,
        ge=0,
        description="Earlier published plans to replay on the demand since; 0 for none.",
    )
    order_now_lines_per_year: float = Field(
        default=0.25,
        ge=0,
        description="Has no effect, and is accepted so that older settings still load.",
    )
    keep_days: float = Field(
        default=180.0,
        ge=0,
        description="Surplus stock that a site will use within this time stays there. The rest "
        "is offered to sites that are short. For a shelf that central cannot fill, all is.",
    )
    move_cost: float = Field(
        default=25.0,
        ge=0,
        description="Cost of one shipment between two locations that have no row in lanes. A move "
        "is advised only where it pays for that.",
    )
