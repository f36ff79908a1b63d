"""Running volplan as its users do, on small made-up exports."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import polars as pl

AS_OF = "2025-06-02"
VOLPLAN = str(Path(sys.executable).with_name("volplan"))

KNOWN_RATES = {
    "parts": "part,price,lead_time_days\nbolt,2,30\nrelay,300,60\nmotor,4000,90\n",
    "locations": "location,role,lead_time_days,target\nDC,central,,\nNorth,local,5,0.9\n",
    "demand_rates": (
        "part,location,lines_per_year\nbolt,North,40\nrelay,North,6\nmotor,North,1\nbolt,DC,10\n"
    ),
}


def write_tables(folder, **tables):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


def run_volplan(*arguments, **options):
    """The installed command, in a process of its own."""
    command = [VOLPLAN, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


@dataclass
class Result:
    status: int
    printed: str
    messages: str
    out: Path

    @property
    def summary(self):
        return json.loads((self.out / "summary.json").read_text())

    @property
    def levels(self):
        return pl.read_csv(self.out / "reorder_points.csv")

    def level(self, part, location):
        return self.levels.filter(part=part, location=location).row(0, named=True)
