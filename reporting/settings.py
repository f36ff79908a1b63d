"""Settings of the reports."""

from pydantic import BaseModel, ConfigDict, Field


class ReportSettings(BaseModel):
    """What the page and the workbook show, and how much of it."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    title: str = Field(default="Spare parts plan", description="Heading of the report.")
    currency: str = Field(
        default="",
        max_length=8,
        description="Sign or code shown with money, such as EUR. Nothing is converted.",
    )
    page_rows: int = Field(
        default=20_000,
        ge=1,
        description="Levels that report.html holds in detail. Beyond it, the page keeps the parts "
        "with most at stake, and says so.",
    )
    workbook_rows: int = Field(
        default=1_000_000,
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
