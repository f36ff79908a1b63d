"""Scenarios side by side: on the terminal, as CSV and as a page of charts."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import polars as pl
from rich.console import Group, RenderableType

from reporting.format import scalars
from reporting.outputs import files
from reporting.outputs.terminal import line, path_line, table
from reporting.page import charts
from reporting.page.study import Section, write_study
from reporting.plan import Schema, conform

FILES = TABLE_FILE, PAGE_FILE = "compare.csv", "compare.html"

_COLUMNS: Schema = {
    "comparison": pl.String,
    "scenario": pl.String,
    "measure": pl.String,
    "service": pl.Float64,
    "worst_service": pl.Float64,
    "targets": pl.Int64,
    "targets_met": pl.Int64,
    "yearly_cost": pl.Float64,
    "cost_difference": pl.Float64,
    "stock_value": pl.Float64,
    "lower_bound": pl.Float64,
    "note": pl.String,
    "against_today": pl.Float64,
}


@dataclass(frozen=True)
class Score:
    """How one scenario performs. One that cannot be planned has only a note."""

    scenario: str
    measure: str
    service: float | None = None  # over all order lines
    worst_service: float | None = None  # of any location or stream
    targets: int | None = None
    targets_met: int | None = None
    yearly_cost: float | None = None
    stock_value: float | None = None
    lower_bound: float | None = None
    note: str = ""
    is_share: bool = False  # a part of another row, so not to be compared with the baseline
    words: str = ""  # what readers see, where `scenario` is a study's code

    @property
    def name(self) -> str:
        return self.words or self.scenario

    def above(self, other: "Score | None") -> float | None:
        """By what share this costs more."""
        if self.yearly_cost is None or self.is_share or not (other and other.yearly_cost):
            return None
        return self.yearly_cost / other.yearly_cost - 1


@dataclass(frozen=True)
class Comparison:
    name: str
    title: str
    scores: Sequence[Score]
    baseline: Score  # what the differences in cost are measured from
    text: str = ""
    notes: Sequence[str] = ()
    values: Sequence[float] = ()  # for a sweep over numbers: each score's place on the axis
    today: Score | None = None  # the levels in force

    def frame(self) -> pl.DataFrame:
        rows = [
            {
                **asdict(score),
                "comparison": self.name,
                "cost_difference": score.above(self.baseline),
                "against_today": score.above(self.today),
            }
            for score in self.scores
        ]
        return conform(pl.DataFrame(rows, infer_schema_length=None), _COLUMNS)

    def remarks(self) -> list[str]:
        own = [f"{score.name}: {score.note}" for score in self.scores if score.note]
        bases = [f"Differences in cost are from: {self.baseline.name}."]
        if today := self.today:
            bases.append(
                f"Today's levels cost {scalars.money(today.yearly_cost)} a year, for "
                f"{scalars.service(today.service, today.measure)}."
            )
        return [*bases, *self.notes, *own]


def summary(comparisons: Sequence[Comparison], folder: Path) -> RenderableType:
    headers = ["Scenario", "Service", "Worst", "Met", "Yearly cost", "Difference", "Stock value"]
    blocks: list[RenderableType] = []
    for comparison in comparisons:
        rows = [
            [
                score.name,
                scalars.service(score.service, score.measure),
                scalars.service(score.worst_service, score.measure),
                _met(score),
                scalars.money(score.yearly_cost),
                scalars.relative(score.above(comparison.baseline)),
                scalars.money(score.stock_value),
                *([scalars.relative(score.above(comparison.today))] if comparison.today else []),
            ]
            for score in comparison.scores
        ]
        shown = [*headers, "Cost vs today"] if comparison.today else headers
        blocks += [line(comparison.title, "bold"), table(shown, rows)]
        blocks += [*map(line, filter(None, [comparison.text, *comparison.remarks()])), ""]
    return Group(*blocks, path_line("Charts", folder / PAGE_FILE))


def write_comparisons(comparisons: Sequence[Comparison], subtitle: str, folder: Path) -> None:
    rows = pl.concat(comparison.frame() for comparison in comparisons)
    files.write_spreadsheet_csv(rows.with_columns(pl.col(pl.Float64).round(6)), folder / TABLE_FILE)
    sections = [_section(comparison) for comparison in comparisons]
    write_study(folder / PAGE_FILE, "Comparison", subtitle, sections)


def _met(score: Score) -> str:
    return f"{score.targets_met}/{score.targets}" if score.targets else scalars.NOTHING


def _section(comparison: Comparison) -> Section:
    rows = comparison.frame().with_columns(scenario=pl.Series([s.name for s in comparison.scores]))
    planned = [score.yearly_cost is not None and not score.is_share for score in comparison.scores]
    drawn, measure = rows.filter(pl.Series(planned)), comparison.baseline.measure
    # Days and fill rates share no axis.
    served = drawn.filter((pl.col("measure") == "waiting_time") == (measure == "waiting_time"))
    cost_axis = {"title": {"text": "Yearly cost"}, **charts.MONEY_AXIS}
    service_axis = charts.around(
        charts.service_axis(measure), served["service"], served["worst_service"]
    )
    if comparison.values:
        x = pl.Series(comparison.values).filter(pl.Series(planned))
        cost = charts.sweep(x, drawn["scenario"], {"Yearly cost": drawn["yearly_cost"]}, cost_axis)
        curves = {"All order lines": drawn["service"], "Worst location": drawn["worst_service"]}
        service = charts.sweep(x, drawn["scenario"], curves, service_axis)
    else:
        bars = charts.bars("Yearly cost", drawn["scenario"], drawn["yearly_cost"], charts.BLUE)
        names = served["scenario"]
        dots = [
            charts.dots("Worst location", names, served["worst_service"], color=charts.GREY),
            charts.dots("All order lines", names, served["service"], color=charts.BLUE),
        ]
        cost, service = charts.by_name([bars], cost_axis), charts.by_name(dots, service_axis)
    columns = {
        "scenario": ("Scenario", "text"),
        "service": ("Service", "service"),
        "worst_service": ("Worst location", "service"),
        "targets_met": ("Targets met", "ofTargets"),
        "yearly_cost": ("Yearly cost", "money"),
        "cost_difference": ("Difference", "relative"),
        "stock_value": ("Stock value", "money"),
    }
    if comparison.today:
        columns["against_today"] = ("Cost against today", "relative")
    figures = {"Cost": cost, "Service": service}
    return Section(comparison.title, comparison.text, figures, rows, columns, comparison.remarks())
