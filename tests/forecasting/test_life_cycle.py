import numpy as np
import polars as pl
import pytest
from pytest import approx

from forecasting import ForecastError
from tests.forecasting.histories import (
    ago,
    cell,
    lines,
    names,
    poisson_lines,
    rate,
    run,
    sites,
    sizes,
    together,
)

BOTH = pytest.mark.parametrize("method", ["auto", "weighted_history"])
OTHERS = poisson_lines(np.geomspace(0.5, 40, 40), 1095, seed=5)


def monthly(first=1095, last=0, **columns):
    """Twelve lines a year."""
    return lines(np.arange(last + 10, first, 30.4375), **columns)


def master(**rows):
    listed = {name: {} for name in names(40)} | rows
    return pl.DataFrame(
        [{"part": name, **row} for name, row in listed.items()], infer_schema_length=None
    )


def base(*rows):
    columns = ["part", "location", "quantity", "since", "failures_per_year"]
    padded = [(*row, None, None)[:5] for row in rows]
    return pl.DataFrame(padded, columns, orient="row", infer_schema_length=None)


def said(result, part="A", location="DC"):
    return result.pairs.filter(part=part, location=location).select("method", "note").row(0)


@BOTH
def test_a_site_that_has_just_tripled_its_base_has_three_times_the_demand(method):
    history = together(OTHERS, monthly(), monthly(location="N"))
    units = base(("A", "DC", 50), ("A", "N", 50), ("A", "N", 150, ago(1)))
    result = run(history, method, locations=sites(N={}), installed_base=units)
    assert (rate(result), rate(result, location="N")) == approx((12, 36), rel=0.12)
    assert "installed base of 150 (50 a year ago)" in said(result, location="N")[1]


def test_a_growing_fleet_is_forecast_without_bias():
    counts = {1095: 100, 730: 200, 365: 400, 60: 800}
    spans = zip(counts, [*list(counts)[1:], 0], strict=True)
    per_unit = np.geomspace(0.002, 0.05, 150)
    history = together(*(poisson_lines(per_unit * counts[a], a, b, seed=a) for a, b in spans))
    units = base(*(("TRAIN", "DC", count / 2, ago(day)) for day, count in counts.items()))
    parts = pl.DataFrame({"parent": "BOGIE", "part": names(150), "quantity": 1})
    bogies = pl.DataFrame({"parent": ["TRAIN"], "part": "BOGIE", "quantity": 2})
    result = run(history, "auto", installed_base=units, components=together(bogies, parts))
    assert result.lines_per_year.sum() == approx(800 * per_unit.sum(), rel=0.06)


@pytest.mark.parametrize(("days_ahead", "expected"), [(35, 24), (40, 12)])
def test_a_coming_base_counts_once_it_must_be_ordered_for(days_ahead, expected):
    units = base(("A", "DC", 10), ("A", "DC", 20, ago(-days_ahead)))
    parts = pl.DataFrame({"part": ["A"], "lead_time_days": 30})
    assert rate(run(monthly(), parts=parts, installed_base=units)) == approx(expected, rel=0.03)


@BOTH
def test_a_base_that_has_moved_takes_its_demand_along(method):
    units = base(("A", "N", 50), ("A", "N", 0, ago(0)), ("A", "S", 50, ago(0)))
    history = together(OTHERS, monthly(location="N", quantity=2))
    result = run(history, method, locations=sites(N={}, S={}), installed_base=units)
    assert (rate(result, location="N"), rate(result, location="S")) == approx((0, 12), rel=0.15)
    assert sizes(result, location="S")[2] > 0.8


@BOTH
def test_a_count_dated_last_week_does_not_erase_the_history(method):
    history = together(OTHERS, monthly())
    counted = run(history, method, installed_base=base(("A", "DC", 50, ago(7))))
    assert rate(counted) == approx(rate(run(history, method)))


@BOTH
def test_demand_booked_at_central_follows_the_base_of_the_locals(method):
    units = base(("A", "N", 50), ("A", "N", 100, ago(0)))
    result = run(together(OTHERS, monthly()), method, locations=sites(N={}), installed_base=units)
    assert rate(result) == approx(24, rel=0.12)


@BOTH
def test_a_base_at_a_new_site_alone_leaves_the_old_site_as_it_was(method):
    history, places = together(OTHERS, monthly()), sites(N={})
    rated = run(history, method, locations=places, installed_base=base(("A", "N", 50, None, 0.1)))
    assert (rate(rated), rate(rated, location="N")) == approx((12, 5), rel=0.1)
    unrated = run(history, method, locations=places, installed_base=base(("A", "N", 50)))
    assert rate(unrated) == approx(12, rel=0.1)
    assert any("installed_base does not count for A" in text for text in unrated.warnings)


@BOTH
def test_a_failure_rate_is_the_forecast_of_a_part_without_history(method):
    result = run(OTHERS, method, installed_base=base(("A", "DC", 200, None, 0.05)))
    assert (rate(result), sizes(result), said(result)[0]) == (approx(10), {1: 1}, "installed_base")
    assert np.isfinite(result.rate_shape[cell(result, "A", "DC")]) == (method == "auto")


def test_failure_rates_need_no_order_lines():
    assert rate(run(None, "auto", installed_base=base(("A", "DC", 200, None, 0.05)))) == approx(10)


@pytest.mark.parametrize("stated", [0.001, 1])
def test_history_overrules_a_failure_rate(stated):
    units = base(("A", "DC", 200, None, stated))
    assert rate(run(together(OTHERS, monthly()), "auto", installed_base=units)) == approx(
        12, rel=0.1
    )


def test_silence_since_an_installation_lowers_a_failure_rate():
    result = run(OTHERS, "auto", installed_base=base(("A", "DC", 200, ago(365), 0.02)))
    assert rate(result) == approx(4 * 4 / (4 + 4), rel=0.01)


def test_demand_where_the_base_is_zero_is_believed_and_reported():
    result = run(monthly(), installed_base=base(("A", "DC", 50), ("A", "DC", 0, ago(365))))
    assert rate(result) == approx(12, rel=0.03)
    assert any("had demand where the base is 0" in text for text in result.warnings)


@pytest.mark.parametrize("row", [("A", "DC", 0), ("A", "DC", 500, ago(-3))])
def test_demand_before_any_unit_is_in_the_field_is_believed_and_reported(row):
    result = run(monthly(), installed_base=base(row))
    assert rate(result) == approx(12, rel=0.03)
    assert any("no unit was in the field yet" in text for text in result.warnings)


def test_a_negative_base_and_an_asset_within_itself_are_refused():
    with pytest.raises(ForecastError, match=r"cannot be negative\. See A"):
        run(monthly(), installed_base=base(("A", "DC", -1)))
    loop = pl.DataFrame({"parent": ["X", "Y"], "part": ["Y", "X"], "quantity": 1})
    with pytest.raises(ForecastError, match="contains itself"):
        run(monthly(), installed_base=base(("X", "DC", 1)), components=loop)


@BOTH
def test_history_before_the_introduction_is_not_the_parts_own(method):
    history = together(OTHERS, lines(range(370, 1095, 7), quantity=50), monthly(365))
    result = run(history, method, parts=master(A={"introduced_on": ago(365)}))
    assert result.units_per_year[cell(result, "A", "DC")] == approx(12, rel=0.15)
    assert any("before introduced_on were left out: 104, of A" in w for w in result.warnings)


def test_lines_that_have_shrunk_for_good_suggest_a_reused_number():
    history = together(OTHERS, monthly(last=365, quantity=50), monthly(365))
    assert [text[:20] for text in run(history).warnings] == ["The order lines of A"]
    assert not run(together(history, lines([9], quantity=50))).warnings


def test_a_new_successor_keeps_the_history_of_the_part_that_it_replaces():
    parts = master(A={"replaced_by": "B", "blocked": True}, B={"introduced_on": ago(5)})
    assert rate(run(monthly(), parts=parts), "B") == approx(12, rel=0.03)


@BOTH
def test_a_chain_of_new_parts_has_the_demand_of_the_first(method):
    parts = master(A={"like": "B"}, B={"like": "C", "introduced_on": ago(0)}, C={})
    result = run(together(OTHERS, monthly(part="C", quantity=3)), method, parts=parts)
    assert (rate(result), sizes(result)) == (approx(rate(result, "C")), sizes(result, "C"))
    assert said(result) == ("like", "100% of the forecast starts from B, which it is like")


def test_what_is_borrowed_fades_as_the_part_gets_lines_of_its_own():
    def after(days):
        history = together(OTHERS, lines(range(1, 1095, 5), part="B"), monthly(days))
        parts = master(A={"like": "B", "introduced_on": ago(days)}, B={})
        return rate(run(history, "auto", parts=parts))

    start, month, half_year, two_years = map(after, (0, 30, 180, 730))
    assert start == approx(73, rel=0.1)
    assert start > month > half_year > two_years
    assert two_years == approx(12, rel=0.12)


def test_a_discontinued_part_lends_the_demand_that_it_had():
    parts = master(A={"like": "B"}, B={"discontinued_on": ago(365)})
    result = run(together(OTHERS, monthly(last=365, part="B")), parts=parts)
    assert (rate(result), rate(result, "B")) == approx((12, 0), rel=0.05)


def test_loops_and_unknown_parts_in_like_are_reported_and_lend_nothing():
    parts = master(A={"like": "B"}, B={"like": "A"}, C={"like": "nowhere"}, D={"like": "A"})
    result = run(together(OTHERS, monthly()), parts=parts)
    assert [rate(result, part) for part in "ABCD"] == approx([12, 0, 0, 12], rel=0.03)
    assert any("loop through A, B" in text for text in result.warnings)
    assert any("not listed, for C" in text for text in result.warnings)


def test_a_new_part_with_nothing_to_go_on_gets_a_warning_and_no_guess():
    result = run(OTHERS, "auto", parts=master(A={"introduced_on": ago(10)}))
    assert (rate(result), said(result)[0]) == (0, "new")
    assert any("nothing to go on are not stocked: A" in text for text in result.warnings)


@pytest.mark.parametrize(("days_ahead", "expected"), [(30, 12), (60, 0)])
def test_a_coming_part_counts_once_it_must_be_ordered(days_ahead, expected):
    coming = {"like": "B", "introduced_on": ago(-days_ahead), "lead_time_days": 30}
    result = run(monthly(part="B"), parts=master(A=coming, B={}))
    assert rate(result) == approx(expected, rel=0.03)


def test_a_fleet_that_is_phased_out_needs_less_until_the_parts_end():
    units = base(("A", "DC", 100), ("A", "DC", 50, ago(-365)))
    result = run(monthly(), parts=master(A={"discontinued_on": ago(-730)}), installed_base=units)
    assert result.endings.base_trend == approx([0.75])


def shelf(**columns):
    return pl.DataFrame({"part": ["A"], "location": "DC", "on_hand": 0, "on_order": 10, **columns})


@BOTH
def test_an_empty_shelf_with_an_order_on_its_way_is_no_time_without_demand(method):
    result = run(together(OTHERS, monthly(last=260)), method, stock=shelf())
    assert rate(result) == approx(12, rel=0.1)
    assert "269 days with an empty shelf" in said(result)[1]


def test_a_shelf_is_not_taken_to_be_empty_before_its_last_receipt():
    dates = {
        "ordered_on": ago(280),
        "promised_on": [ago(100), ago(250)],
        "received_on": [ago(100), None],
    }
    orders = pl.DataFrame({"part": "A", **dates})
    result = run(monthly(last=260), stock=shelf(), replenishments=orders)
    assert "99 days with an empty shelf" in said(result)[1]


@pytest.mark.parametrize("but", [{"on_hand": 3}, {"on_order": 0}, {"owed": 1}, {"on_hand": None}])
def test_silence_counts_unless_the_shelf_is_empty_awaited_and_owes_nothing(but):
    history = monthly(last=260)
    assert rate(run(history, stock=shelf(**but))) == rate(run(history))


@pytest.mark.parametrize(("promised", "expected"), [(370, 12), (110, None)])
def test_a_gap_stays_out_after_a_late_delivery_has_ended_it(promised, expected):
    history = together(monthly(last=390), monthly(100))
    order = {"ordered_on": ago(400), "promised_on": ago(promised), "received_on": ago(100)}
    result = run(history, replenishments=pl.DataFrame([{"part": "A", **order}]))
    assert rate(result) == approx(expected or rate(run(history)), rel=0.05)
