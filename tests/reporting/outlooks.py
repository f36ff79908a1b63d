"""Made-up outlooks."""

from datetime import timedelta

import polars as pl

from reporting.outlook import COURSE, MONTHS, Course, Outlook
from tests.reporting.plans import AS_OF


def course(stock=(1000,) * MONTHS, buy_now=100.0, service=0.93):
    """At DC alone, with this stock in each month."""
    periods = [(None, sum(stock[:12]) / 12), *enumerate(stock, start=1)]
    rows = []
    for month, value in periods:
        figures = {"service": service, "stock_value": value, "surplus": 0, "purchases": 700}
        row = {"month": month, "starts": AS_OF + timedelta(30 * (month or 1) - 30), **figures}
        row |= {f"{name}_low": 0.98 * figure for name, figure in figures.items()}
        row |= {f"{name}_high": 1.02 * figure for name, figure in figures.items()}
        rows += [row | {"location": location} for location in (None, "DC")]
    return Course(buy_now, pl.DataFrame(rows, COURSE))


def outlook(**planned):
    """From a stock of 1,000, which the policy in force keeps."""
    return Outlook(1000.0, course(**planned), course(buy_now=0.0, service=0.8))
