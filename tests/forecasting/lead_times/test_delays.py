import numpy as np
import polars as pl
from pytest import approx

from forecasting import ForecastSettings, fit_delays
from forecasting.lead_times.survival import Orders, kaplan_meier, spike_and_lognormal
from tests.forecasting.histories import TODAY, ago

NO_FADING = ForecastSettings(delay_half_life_days=1e9)


def orders(delays, due_days_ago=400, supplier="S"):
    """Orders with the given delays; None is one that never arrives."""
    due = np.broadcast_to(due_days_ago, len(delays))
    received = [None if d is None else ago(day - d) for day, d in zip(due, delays, strict=True)]
    return pl.DataFrame(
        {"supplier": supplier, "promised_on": list(map(ago, due)), "received_on": received},
        schema_overrides={"received_on": pl.Date},
    )


def distribution(delays, supplier="S"):
    own = delays.distribution.filter(pl.col("supplier").eq_missing(supplier))
    return dict(own.select("delay_days", "probability").iter_rows())


def observed(days, received):
    grid = np.arange(max(days) + 1)
    ones = np.ones(len(days))
    return Orders(grid, np.asarray(days), np.asarray(received, bool), ones, ones)


def test_with_no_replenishments_there_is_no_delay():
    assert distribution(fit_delays(None, TODAY), None) == {0: 1}


def test_early_counts_as_on_time_and_the_long_tail_is_kept():
    delays = fit_delays(orders([0] * 87 + [-6] * 8 + [10] * 3 + [190] * 2), TODAY)
    assert distribution(delays) == approx({0: 0.95, 10: 0.03, 190: 0.02})
    assert delays.suppliers.row(0) == ("S", 100, 0, approx(0.95), approx(4.1), "empirical")


def test_an_overdue_open_order_counts_as_at_least_that_late():
    delays = fit_delays(orders([0] * 8 + [5, None], 300), TODAY)
    assert distribution(delays) == approx({0: 0.8, 5: 0.1, 300: 0.1})


def test_orders_not_yet_due_say_nothing():
    history = pl.concat([orders([0, 4]), orders([None, -30], -10)])
    assert distribution(fit_delays(history, TODAY)) == approx({0: 0.5, 4: 0.5})


def test_a_receipt_after_the_planning_date_is_not_known():
    assert distribution(fit_delays(orders([0, 90], 20), TODAY)) == approx({0: 0.5, 20: 0.5})


def test_kaplan_meier_matches_a_worked_case():
    # Five wait at day 0 and one arrives; one is censored at 1; one of three arrives at 2.
    chances = kaplan_meier(observed([0, 1, 2, 3, 3], [1, 0, 1, 1, 1]))
    assert chances == approx([1 / 5, 0, 4 / 15, 8 / 15])


def test_both_fits_recover_a_tail_that_is_heavily_censored():
    random = np.random.default_rng(1)
    true, known_for = np.ceil(random.lognormal(3, 0.6, 5000)), random.integers(1, 90, 5000)
    seen = observed(np.minimum(true, known_for).astype(int), true < known_for)
    for fit in (kaplan_meier, spike_and_lognormal):
        assert fit(seen)[31:].sum() == approx((true > 30).mean(), abs=0.02)


def test_recent_deliveries_weigh_more():
    history = pl.concat([orders([0] * 50, 100), orders([10] * 50, 830)])
    assert distribution(fit_delays(history, TODAY)) == approx({0: 2 / 3, 10: 1 / 3})


def test_a_thin_supplier_shrinks_to_the_pool_and_a_thick_one_does_not():
    history = pl.concat(
        [orders([0] * 300, supplier="good"), orders([0, 20, 20] * 100), orders([0], supplier="new")]
    )
    delays = fit_delays(history, TODAY, NO_FADING)
    pool = distribution(delays, None)[20]
    assert pool == approx(1 / 3, abs=0.001)
    assert pool / 2 <= distribution(delays, "new")[20] < pool
    assert distribution(delays)[20] == approx(2 / 3, abs=0.01)


def test_held_out_likelihood_picks_the_fit_that_made_the_data():
    random = np.random.default_rng(3)
    smooth = [orders(np.ceil(random.lognormal(3, 0.8, 30)), 900, f"smooth {i}") for i in range(20)]
    two_speeds = orders(random.choice([2, 100], 200), 900, "two speeds")
    fits = fit_delays(pl.concat([*smooth, two_speeds]), TODAY, NO_FADING).suppliers["fit"]
    assert fits[-1] == "empirical"
    assert (fits == "lognormal").sum() > 2 * (fits == "empirical").sum()


def test_a_wide_tail_becomes_a_few_atoms_with_the_same_mean():
    delays = distribution(fit_delays(orders(range(200)), TODAY))
    assert len(delays) <= 7
    assert sum(days * chance for days, chance in delays.items()) == approx(99.5, abs=0.1)
