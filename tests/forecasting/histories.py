"""Small histories to forecast from. Dates are given as days before `TODAY`."""

from datetime import date, timedelta
from typing import get_args

import numpy as np
import polars as pl

from forecasting import ForecastSettings, forecast
from forecasting.settings import Method

TODAY = date(2025, 1, 1)
METHODS = get_args(Method)


def ago(days):
    return TODAY - timedelta(int(days))


def lines(days_ago, quantity=1, part="A", location="DC", **columns):
    days = [ago(days) for days in days_ago]
    return pl.DataFrame(
        {"date": days, "part": part, "location": location, "quantity": quantity, **columns},
        schema_overrides={"date": pl.Date, "quantity": pl.Float64},
        strict=False,
    )


def together(*frames):
    return pl.concat(frames, how="diagonal_relaxed")


def sites(**locals_):
    """DC and the given locals, each with a dict of its other columns."""
    rows = [{"location": name, "role": "local", **row} for name, row in locals_.items()]
    return pl.DataFrame([{"location": "DC", "role": "central"}, *rows])


def run(order_lines, method="weighted_history", settings=None, **tables):
    chosen = ForecastSettings(method=method, **settings or {})
    return forecast(order_lines, TODAY, chosen, **tables)


def cell(result, part, location):
    return result.parts.index(part), (result.locations + result.streams).index(location)


def rate(result, part="A", location="DC"):
    return result.lines_per_year[cell(result, part, location)]


def sizes(result, part="A", location="DC"):
    own = result.sizes.filter(index=int(result.size_index[cell(result, part, location)]))
    return dict(own.select("quantity", "probability").iter_rows())


def names(count):
    return pl.Series([f"P{number:04}" for number in range(count)])


def poisson_lines(rates, first_day, last_day=0, seed=0, size=None, location="DC"):
    """Poisson lines for each of the yearly `rates`. `size(random, part)` draws their quantities."""
    random = np.random.default_rng(seed)
    counts = random.poisson(np.asarray(rates) * (first_day - last_day) / 365.25)
    part = np.repeat(np.arange(len(counts)), counts)
    return pl.DataFrame(
        {
            "date": np.datetime64(TODAY) - random.integers(last_day + 1, first_day + 1, len(part)),
            "part": names(len(counts)).gather(part),
            "location": location,
            "quantity": size(random, part).astype(float) if size else 1.0,
        }
    )
