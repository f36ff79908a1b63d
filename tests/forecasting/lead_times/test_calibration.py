"""Stock set on the fitted lead times keeps its promise under the true ones."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.stats import poisson

from forecasting import fit_delays
from tests.forecasting.histories import TODAY
from tests.forecasting.purchases import bought, planned

PARTS, SUPPLIERS = 400, 10


def world(masters, scatter="late", call_offs=0.0, dead=0.0, growth=1):
    """The fit, each part's future lead times, and its order lines a day."""
    random = np.random.default_rng(0)
    supplier = random.integers(SUPPLIERS, size=PARTS)
    true = np.exp(random.normal(3.6, 0.4, SUPPLIERS)[supplier] + random.normal(0, 0.5, PARTS))
    true = true.round()
    figure = {
        "right": true,
        "off by supplier": true * random.choice([0.35, 1, 2], SUPPLIERS)[supplier],
        "off by part": true * random.lognormal(0, 0.8, PARTS) ** (random.random(PARTS) < 0.3),
        "unfilled": true * 0,
    }[masters].round()

    def draw(usual):
        if scatter == "proportional":
            return usual * random.lognormal(0, 0.25, usual.shape)
        return usual + (random.random(usual.shape) < 0.25) * random.lognormal(2, 0.9, usual.shape)

    rate = random.gamma(0.8, 7.5, PARTS)
    part = np.repeat(np.arange(PARTS), random.poisson(rate))
    ago, today = random.integers(1, 1100, len(part)), true * np.where(supplier % 2, growth, 1)
    usual = np.where(ago < 270, today[part], true[part])
    later = (random.random(len(part)) < call_offs) * random.integers(90, 300, len(part))
    took = np.where(random.random(len(part)) < dead, np.nan, draw(usual) + later)
    orders = bought(None, took, ago, usual + later).with_columns(
        part=pl.Series(part), supplier=pl.Series(supplier[part])
    )
    parts = pl.DataFrame({"part": range(PARTS), "supplier": supplier, "lead_time_days": figure})
    future = draw(np.repeat(today[:, None], 200, axis=1))
    return fit_delays(orders, TODAY, parts=parts), future, rate / 90


@pytest.mark.parametrize(
    "twist",
    [
        {"masters": "right"},
        {"masters": "right", "scatter": "proportional"},
        {"masters": "right", "call_offs": 0.2},
        {"masters": "right", "dead": 0.1},
        {"masters": "right", "growth": 2},
        {"masters": "off by supplier"},
        {"masters": "off by part"},
        {"masters": "unfilled", "scatter": "proportional"},
    ],
    ids=str,
)
def test_the_promised_fill_rate_is_delivered(twist):
    delays, future, rate = world(**twist)
    promised, delivered = np.zeros((2, PARTS))
    for name, (days, chances) in planned(delays).items():
        part = int(name)
        fill = chances @ poisson.cdf(np.arange(200), rate[part] * days[:, None])
        point = np.argmax(fill >= 0.94)
        promised[part] = fill[point]
        delivered[part] = poisson.cdf(point, rate[part] * future[part]).mean()
    assert delivered @ rate / rate.sum() == approx(promised @ rate / rate.sum(), abs=0.01)


@pytest.mark.parametrize("scatter", ["late", "proportional"])
def test_right_masters_raise_no_alarm(scatter):
    delays, *_ = world("right", scatter)
    assert not delays.parts["master_wrong"].any()
    assert delays.set_aside.is_empty() and not delays.warnings
