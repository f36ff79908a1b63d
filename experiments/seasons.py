"""Made-up order lines with a known season."""

from collections.abc import Callable
from datetime import date, timedelta

import numpy as np
import polars as pl


def winter(days: np.ndarray) -> np.ndarray:
    """A factor with a mean of 1: about 2.1 in mid-January and 0.3 in mid-July."""
    return np.exp(np.cos(2 * np.pi * (days - 15) / 365.25)) / np.i0(1)


def order_lines(
    lines_per_year: np.ndarray,
    end: date,
    years: float,
    factor: Callable[[np.ndarray], np.ndarray | float] = lambda days: 1.0,
    seed: int = 0,
    location: str = "DC",
) -> pl.DataFrame:
    """Poisson lines of one unit for parts P000, P001... `factor` is given days since 1970."""
    dates = pl.date_range(end - timedelta(round(365.25 * years)), end, closed="left", eager=True)
    days = dates.cast(pl.Int32).to_numpy()
    mean = np.outer(lines_per_year, np.ones(len(days))) / 365.25 * factor(days)
    counts = np.random.default_rng(seed).poisson(mean)
    part, day = (np.repeat(each, counts[counts > 0]) for each in np.nonzero(counts))
    names = pl.Series([f"P{number:03}" for number in range(len(lines_per_year))])
    columns = {"date": dates.gather(day), "part": names.gather(part)}
    return pl.DataFrame(columns).with_columns(location=pl.lit(location), quantity=1.0)


def drift(parts: int, seed: int, yearly: float = 0.5) -> Callable[[np.ndarray], np.ndarray]:
    """A random walk in each part's log rate, which is no season."""

    def factor(days: np.ndarray) -> np.ndarray:
        steps = np.random.default_rng(seed).normal(0, yearly / 365.25**0.5, (parts, len(days)))
        return np.exp(steps.cumsum(axis=1))

    return factor
