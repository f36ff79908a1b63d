import numpy as np
import polars as pl
import pytest
from pytest import approx

from forecasting import ForecastError, ForecastSettings, fit_delays
from forecasting.lead_times import mixture
from tests.forecasting.histories import TODAY
from tests.forecasting.purchases import bought, master, means, planned, together

SIX = list("ABCDEF")


def fit(orders, parts, **settings):
    return fit_delays(orders, TODAY, ForecastSettings(**settings), parts=parts)


def flagged(delays):
    return delays.parts.filter("master_wrong")["part"].to_list()


def all_took(days, **columns):
    return together(*(bought(part, [days] * 6, **columns) for part in SIX))


@pytest.mark.parametrize("figure", [0, 14, 120])
@pytest.mark.parametrize("lacking", [(), ("part",), ("promised_on",), ("supplier",)])
def test_a_wrong_master_gives_way_to_the_receipts(figure, lacking):
    delays = fit(all_took(45).drop(lacking), master(**dict.fromkeys(SIX, figure)))
    assert means(delays) == approx(dict.fromkeys(SIX, 45), abs=1)
    assert flagged(delays) == SIX


@pytest.mark.parametrize("lacking", [(), ("part",), ("ordered_on",)])
def test_lateness_against_a_stale_promise_counts_once(lacking):
    orders = all_took(45, quoted=14)
    some_bare = together(orders, orders.drop(lacking))
    assert means(fit(some_bare, master(**dict.fromkeys(SIX, 14))))["A"] == approx(45, abs=1)


def test_the_setting_keeps_the_master_and_still_lists_it():
    delays = fit(all_took(45), master(A=14), lead_times="master")
    assert means(delays) == {"A": 14}
    assert delays.parts.select("measured_days", "master_wrong").row(0) == (45, True)


def test_parts_of_one_supplier_keep_their_own_times():
    true = {"A": 5, "B": 30, "C": 200, "D": 90}
    orders = together(*(bought(part, [days] * 4) for part, days in true.items()))
    assert means(fit(orders, master(A=30, B=30, C=30, D=90))) == approx(true, rel=0.02)


def test_a_part_without_orders_follows_its_like_at_the_same_supplier_only():
    parts = together(
        master(**dict.fromkeys(SIX, 14), like=14, slow=150, at_hand=0), master("T", other=14)
    )
    found = means(fit(all_took(45), parts))
    assert found["like"] == approx(45, abs=2)
    assert (found["slow"], found["at_hand"], found["other"]) == (150, 0, 14)


def test_one_order_may_be_a_fluke_but_two_that_agree_are_not():
    parts = master(**dict.fromkeys([*SIX, "X"], 45))
    one, two = (fit(together(all_took(45), bought("X", [150] * n)), parts) for n in (1, 2))
    assert (flagged(one), flagged(two)) == ([], ["X"])
    assert 45 <= one.parts["lead_time_days"][-1] < 120
    assert means(two)["X"] == approx(150, rel=0.05)


def test_a_thinly_measured_time_is_planned_as_less_certain():
    random = np.random.default_rng(0)
    levels = dict(zip(SIX, [20, 30, 60, 90, 120, 60], strict=True))
    orders = [
        bought(part, days * random.lognormal(0, 0.15, 50), np.arange(50) * 10 + 300)
        for part, days in levels.items()
    ]
    parts = master(**dict.fromkeys([*SIX, "thin"], 0))
    found = planned(fit(together(*orders, bought("thin", [60], 300)), parts))
    thin, thick = (
        np.cov(found[part][0], aweights=found[part][1], ddof=0) for part in ("thin", "C")
    )
    assert thin > 1.5 * thick


@pytest.mark.parametrize(("before", "since"), [(30, 90), (90, 30)])
def test_a_recent_change_outweighs_a_long_past(before, since):
    orders = bought("A", [before] * 30 + [since] * 4, np.arange(34, 0, -1) * 20 + 80)
    delays = fit(together(orders, bought("B", [before] * 10)), master(A=before, B=before))
    assert means(delays) == approx({"A": since, "B": before}, rel=0.03)


def test_a_supplier_wide_change_reaches_a_part_that_was_not_ordered_since():
    changed = [
        bought(p, [30] * 5 + [75], [*range(700, 200, -100), 90 + i]) for i, p in enumerate(SIX)
    ]
    orders = together(*changed, bought("idle", [30] * 5, range(700, 200, -100)))
    delays = fit(orders, master(**dict.fromkeys([*SIX, "idle"], 30)))
    assert means(delays)["idle"] == approx(75, rel=0.05)


def test_open_orders_show_a_longer_time_before_any_has_come():
    orders = bought("A", [30] * 12 + [120] * 3, [*range(640, 160, -40), 100, 70, 40])
    assert means(fit(orders, master(A=30)))["A"] == approx(120, rel=0.05)


def test_a_young_open_order_does_not_shorten_the_time():
    assert means(fit(bought("A", [60], ago=5), master(A=60))) == {"A": 60}


def test_what_happens_after_the_planning_date_changes_nothing():
    past = together(all_took(45), bought("A", [np.nan], 50, quoted=45))
    later = together(past, bought("B", [200] * 5, -10)).with_columns(
        pl.col("received_on").fill_null(TODAY.replace(year=TODAY.year + 1))
    )
    parts = master(**dict.fromkeys(SIX, 14))
    assert means(fit(later, parts)) == means(fit(past, parts))


def test_receipts_without_an_order_date_are_no_evidence():
    delays = fit(all_took(45).drop("ordered_on", "promised_on"), master(A=14))
    assert means(delays) == {"A": 14}
    assert delays.parts["measured_days"].item() is None


def test_orders_booked_on_the_day_of_receipt_do_not_make_a_part_instant():
    orders = together(bought("A", [0] * 9), bought("B", [0] * 9))
    assert means(fit(orders, master(A=45, B=0))) == {"A": 45, "B": 0}


def test_a_former_supplier_does_not_set_the_time():
    orders = together(
        bought("A", [100] * 20, 400 + 9 * np.arange(20), supplier="old"), bought("A", [20] * 3)
    )
    assert means(fit(orders, master(A=20))) == {"A": 20}


def test_a_repairable_gets_its_mean_repair_time():
    took = 60 * -np.log((np.arange(40) + 0.5) / 40)  # The quantiles of an exponential time.
    orders = bought("A", np.random.default_rng(0).permutation(took), 300 + np.arange(40))
    found = means(fit(orders, master(A=10).with_columns(repairable=True)))
    assert found["A"] == approx(60, rel=0.1)


def test_a_fit_that_gives_up_says_so(monkeypatch):
    assert fit(all_took(45), master(A=14)).warnings == ()
    monkeypatch.setattr(mixture, "MOST_ROUNDS", 1)
    assert "not settled" in fit(all_took(45), master(A=14)).warnings[0]


def test_orders_that_name_neither_supplier_nor_part_are_refused():
    with pytest.raises(ForecastError, match="no column supplier or part"):
        fit(all_took(45).drop("supplier", "part"), master(A=14))


@pytest.mark.parametrize("took", [42, 98, 3])
def test_orders_without_a_part_move_like_figures_however_far_off(took):
    parts = pl.concat(master(name, **{f"{name}{n}": 14 for n in range(3)}) for name in "STU")
    orders = together(*(bought(None, [took] * 24, supplier=name) for name in "STU"))
    fitted = fit_delays(orders, TODAY, parts=parts).parts
    assert fitted["lead_time_days"].to_list() == pytest.approx([took] * 9, abs=1)
    assert fitted["master_wrong"].all()
