"""A made-up firm's export, and what is suspected of it."""

import re
import tomllib
from datetime import timedelta

import numpy as np
import polars as pl

from quality.rows.statuses import mark_cancelled, standing
from quality.settings import QualitySettings
from quality.suspicion.checks import Reading, suspect
from tests.quality.desk import AS_OF
from warehouse.snapshot import Snapshot, conform
from warehouse.sources import SourceSettings, read_export
from warehouse.tables import TABLES

LOCATIONS = pl.DataFrame(
    {
        "location": ["Lyon", "Brest", "Metz"],
        "role": ["central", "local", "local"],
        "lead_time_days": [None, 3, 3],
    }
)
QUANTITY = pl.col("quantity")


class Firm:
    def __init__(self, folder, seed=0, parts=20, lines=600):
        self.folder, self.random = folder, np.random.default_rng(seed)
        self.parts = pl.DataFrame(
            {
                "part": [f"P{n:02}" for n in range(parts)],
                "price": self.random.lognormal(4, 1.2, parts).round(2),
                "lead_time_days": self.random.choice([14, 28, 42, 70], parts),
            }
        )
        self.lines = self.more(lines)

    def more(self, count, sizes=(1, 1, 2), **columns):
        days = self.random.integers(1, 1096, count)
        lines = pl.DataFrame(
            {
                "date": [AS_OF - timedelta(int(day)) for day in days],
                "part": self.pick(self.parts["part"], count),
                "location": self.pick(LOCATIONS["location"], count),
                "quantity": self.random.choice(sizes, count).astype(float),
            }
        )
        return lines.with_columns(**{name: pl.lit(cell) for name, cell in columns.items()})

    def pick(self, cells, count=None, p=None):
        count = self.lines.height if count is None else count
        return pl.Series(self.random.choice(list(cells), count, p=p))

    def coded(self, header, code, *others):
        """The firm's lines under `code`, among `others` that have a code of their own."""
        lines = self.lines.with_columns(code=pl.lit(code))
        return pl.concat([lines, *others], how="diagonal").sort("date").rename({"code": header})

    def orders(self, each=4, days="lead_time_days"):
        orders = pl.concat([self.parts] * each)
        ago = pl.Series(self.random.integers(400, 1000, orders.height))
        placed = pl.lit(AS_OF) - pl.duration(days=ago)
        came = placed + pl.duration(days=days)
        return orders.select("part", ordered_on=placed, promised_on=came, received_on=came)

    def write(self, **tables):
        tables = {"parts": self.parts, "locations": LOCATIONS, "order_lines": self.lines} | tables
        (self.folder / "exports").mkdir(exist_ok=True)
        for name, rows in tables.items():
            rows.write_csv(self.folder / "exports" / f"{name}.csv")
        return self

    def findings(self, toml="", measured=True):
        settings = tomllib.loads(toml)
        sources = SourceSettings(**settings.get("sources", {}))
        export = read_export(self.folder / "exports", sources)
        assert export.problems == ()
        tables = {file.table: file.rows for file in export.files}
        lines, _ = mark_cancelled("order_lines", tables["order_lines"])
        tables["order_lines"] = standing(lines).sort("date")
        self.read = Snapshot(**{name: conform(name, tables.get(name)) for name in TABLES})
        quality = QualitySettings(**settings.get("quality", {}))
        return suspect(export.files, [], self.read, quality, Reading(sources, measured), True)

    def stop(self, check, **options):
        """The answers that the one stop offers, as lines to paste. The last always lifts it."""
        (finding,) = self.findings(**options)
        assert (finding.check, finding.severity) == (check, "stop"), finding.message
        answers = re.findall(r"  If .*:\n(.*\n.*)", finding.message)
        assert len(answers) == len(finding.questions[0].choices)
        assert self.findings(answers[-1], **options) == []
        return answers

    def mended_by(self, answer):
        """Whether the answer leaves the firm's own lines, and no doubt."""
        own = self.lines.columns
        return not self.findings(answer) and (
            self.read.order_lines.select(own).sort(own).equals(self.lines.sort(own))
        )
