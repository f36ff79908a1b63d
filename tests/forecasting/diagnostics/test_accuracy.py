import numpy as np
import polars as pl
from pytest import approx
from scipy import stats

from forecasting.diagnostics.accuracy import demand_quantile, score
from forecasting.history.cleaning import NetLines
from forecasting.tables import day_number
from tests.forecasting.histories import TODAY, lines, names, run

START = day_number(TODAY)


def followed(days, quantity):
    zeros = np.zeros(len(days), int)
    return NetLines(zeros, zeros, START + np.array(days), np.array(quantity), zeros, ())


def test_scores_match_a_worked_case():
    # Weeks of 2, 0, 4, 4 change by 2, 4 and 0. One unit a day is forecast; weeks of 10 and 0 come.
    rates = pl.DataFrame({"part": ["A"], "location": "DC", "lines_per_year": 365.25})
    forecast = run(lines([28, 14, 7], [2, 4, 4]), demand_rates=rates)
    result = score(forecast, followed([1, 3, 20], [6, 4, 99]), START, START + 14, 7)
    assert result.rmsse == approx(np.sqrt((3**2 + 7**2) / 2 / (20 / 3)))
    assert result.bias == approx(0.4)
    # The quantile is approximate, so the loss is right to one unit's worth.
    assert result.pinball == approx(0.05 * (stats.poisson.ppf(0.95, 14) - 10) / 10, abs=0.0051)
    assert result.coverage == 1


def test_quantiles_are_within_a_unit_of_the_poissons():
    means = np.array([0.01, 0.2, 1, 5, 40, 900])
    rates = pl.DataFrame({"part": names(6), "location": "DC", "lines_per_year": means})
    quantiles = demand_quantile(run(None, demand_rates=rates), np.arange(6), 1, 0.95)
    assert quantiles == approx(stats.poisson.ppf(0.95, means), abs=1)
    assert quantiles[0] == 0
