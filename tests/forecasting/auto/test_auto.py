"""`auto` is judged on simulated histories, whose true rates and sizes are known."""

import pickle

import numpy as np
import polars as pl
import pytest
from pytest import approx

from forecasting import demand
from forecasting.auto.gamma_mixture import GammaMixture
from tests.forecasting.histories import (
    lines,
    names,
    poisson_lines,
    rate,
    run,
    sites,
    sizes,
    together,
)

PARTS = pl.DataFrame({"part": names(1500)})
RATES = np.random.default_rng(0).gamma(0.7, 2, 1500)


@pytest.fixture(scope="module")
def steady():
    history = poisson_lines(RATES, 1096)
    return history, run(history, "auto", parts=PARTS)


def test_prior_gives_the_exact_posterior_when_rates_are_gamma():
    random = np.random.default_rng(1)
    counts = random.poisson(random.gamma(2, 1.5, 20_000) * 2).astype(float)
    prior = GammaMixture.fit(counts, np.full(len(counts), 2.0))
    seen = np.array([0.0, 3, 12])
    mean, variance = prior.posterior(seen, np.full(3, 2.0))
    assert mean == approx((2 + seen) / (1 / 1.5 + 2), rel=0.05)
    assert variance == approx((2 + seen) / (1 / 1.5 + 2) ** 2, rel=0.15)


def test_pooling_comes_close_to_the_best_possible_estimate(steady):
    history, result = steady
    counts = np.bincount(history["part"].str.slice(1).cast(int), minlength=len(RATES))
    best = ((0.7 + counts) / (0.5 + 3) - RATES) ** 2
    plain = (run(history, parts=PARTS).lines_per_year[:, 0] - RATES) ** 2
    error = (result.lines_per_year[:, 0] - RATES) ** 2
    assert error.mean() < 1.1 * best.mean() < plain.mean()


def test_the_stated_uncertainty_is_the_true_error(steady):
    rates, shapes = steady[1].lines_per_year[:, 0], steady[1].rate_shape[:, 0]
    assert (rates**2 / shapes).sum() == approx(((rates - RATES) ** 2).sum(), rel=0.35)


def test_parts_that_never_moved_get_their_true_share(steady):
    history, result = steady
    unmoved = ~PARTS["part"].is_in(history["part"].implode()).to_numpy()
    assert result.lines_per_year[unmoved].sum() == approx(RATES[unmoved].sum(), rel=0.3)


def test_unit_demand_stays_unit_demand(steady):
    assert steady[1].sizes.rows() == [(0, 1, 1.0)]


@pytest.mark.slow
def test_shifting_rates_shorten_the_memory_and_widen_the_spread():
    random = np.random.default_rng(2)
    walk = 10 * np.exp(random.normal(0, 0.4, (400, 8)).cumsum(axis=1))
    halves = [poisson_lines(walk[:, i], 183 * (8 - i), 183 * (7 - i), i) for i in range(8)]
    result = run(together(*halves), "auto", parts=PARTS.head(400))
    plain = run(together(*halves), parts=PARTS.head(400))
    errors = [np.abs(each.lines_per_year[:, 0] - walk[:, -1]).mean() for each in (result, plain)]
    assert errors[0] < 0.7 * errors[1]
    assert np.median(result.rate_shape) < 6


def test_a_part_that_has_died_out_loses_most_of_its_rate():
    random = np.random.default_rng(3)
    history = poisson_lines(np.full(300, 24), 1461)
    died = pl.Series(random.integers(0, 2000, 300)).gather(history["part"].str.slice(1).cast(int))
    history = history.filter(pl.col("date") < pl.col("date").min() + pl.duration(days=died + 300))
    history = together(history, lines(range(300, 1461, 15)))
    assert rate(run(history, "auto")) < 0.1 * 24


def test_a_location_learns_from_the_parts_demand_elsewhere():
    history = together(
        poisson_lines(4 * RATES, 730), poisson_lines(RATES / 5, 730, seed=1, location="X")
    )
    tables = {"parts": PARTS, "locations": sites(X={})}
    pooled, alone = (
        ((run(history, method, **tables).lines_per_year[:, 1] - RATES / 5) ** 2).mean()
        for method in ("auto", "weighted_history")
    )
    assert pooled < alone / 5


def test_parts_that_keep_to_one_location_are_not_spread_over_others():
    even = np.arange(400) % 2 == 0
    history = together(poisson_lines(4 * even, 1096), poisson_lines(4 * ~even, 1096, location="X"))
    rates = run(history, "auto", locations=sites(X={})).lines_per_year
    assert rates[even, 1].sum() < 0.01 * rates[even, 0].sum()


@pytest.mark.slow
def test_the_size_tail_holds_on_lines_not_yet_seen():
    centre = np.random.default_rng(4).uniform(1, 4, len(RATES))

    def size(random, part):
        return np.ceil(random.lognormal(centre[part], 0.7))

    result = run(poisson_lines(RATES, 1096, size=size), "auto", parts=PARTS)
    tail = (
        result.sizes.filter(pl.col("probability").cum_sum().over("index") >= 0.95)
        .group_by("index", maintain_order=True)
        .first()["quantity"]
        .to_numpy()[result.size_index[:, 0]]
    )
    later = poisson_lines(RATES, 1096, seed=9, size=size)
    beyond = later["quantity"].to_numpy() > tail[later["part"].str.slice(1).cast(int)]
    assert 0.025 < beyond.mean() < 0.06


def test_a_pair_that_orders_differently_keeps_its_own_sizes():
    history = together(
        *(poisson_lines(np.full(50, 10), 730, location=place) for place in ("DC", "X")),
        lines(range(20, 730, 20), 1),
        lines(range(20, 730, 20), 12, location="X"),
    )
    result = run(history, "auto", locations=sites(X={}))
    assert sizes(result)[1] > 0.95 and sizes(result, location="X")[12] > 0.95


def test_a_short_history_gets_a_warning_and_a_wide_spread():
    result = run(lines([3, 9, 20]), "auto")
    assert "little history: 3 order lines in 20 days" in result.warnings[0]
    assert result.rate_shape.item() < 3


def test_shards_sent_elsewhere_give_the_very_same_forecast(monkeypatch):
    def size(random, part):
        return random.geometric(1 / (1 + part % 7))

    history = together(
        poisson_lines(RATES[:300], 900, size=size),
        poisson_lines(RATES[:300], 500, seed=1, size=lambda r, p: 3 * size(r, p), location="X"),
    )
    whole = run(history, "auto", locations=sites(X={}))

    def elsewhere(work, shards):
        return [pickle.loads(pickle.dumps(work))(pickle.loads(pickle.dumps(s))) for s in shards]

    monkeypatch.setattr(demand, "SHARD_PARTS", 37)
    sharded = run(history, "auto", locations=sites(X={}), mapper=elsewhere)
    for name in ("lines_per_year", "rate_shape", "size_index"):
        assert np.array_equal(getattr(whole, name), getattr(sharded, name))
    assert whole.sizes.equals(sharded.sizes) and whole.pairs.equals(sharded.pairs)
