import numpy as np
import polars as pl
import pytest
from pytest import approx

from forecasting import ForecastError
from tests.forecasting.histories import METHODS, ago, lines, rate, run, sites, sizes, together

WEEKLY = lines(range(7, 729, 7), 4, location="old")


def chain(**replaced_by):
    return pl.DataFrame({"part": list(replaced_by), "replaced_by": list(replaced_by.values())})


def given(*rows):
    return pl.DataFrame(rows, ["part", "location", "lines_per_year", "quantity"], orient="row")


@pytest.mark.parametrize("method", METHODS)
def test_demand_moves_to_the_last_of_a_chain_of_three(method):
    days = range(30, 721, 30)
    history = lines(days, part=["C"] * 4 + ["B"] * 8 + ["A"] * 12)
    result = run(history, method, parts=chain(A="B", B="C", C=None))
    assert result.lines_per_year[:, 0] == approx([0, 0, rate(run(lines(days), method))], rel=0.02)
    first_notes = [note.split("; ")[0] for note in result.pairs["note"]]
    assert first_notes == ["replaced by C", "replaced by C", "includes the demand for A, B"]


def test_a_return_under_the_new_number_cancels_an_issue_under_the_old():
    history = lines([30, 20, 10], [5, 1, -5], part=["A", "B", "B"])
    assert run(history, parts=chain(A="B", B=None)).lines["quantity"].to_list() == [1]


@pytest.mark.parametrize(
    ("parts", "loop"),
    [(chain(A="B", B="C", C="D", D="B"), "B -> C -> D -> B"), (chain(A="B", B="A"), "A -> B -> A")],
)
def test_a_loop_is_refused_by_name(parts, loop):
    with pytest.raises(ForecastError, match=loop):
        run(lines([10]), parts=parts)


def test_an_unlisted_successor_leaves_the_demand_where_it_is():
    result = run(lines([365]), parts=chain(A="Z"))
    assert rate(result) == approx(1, rel=0.01)
    assert "not listed, for A" in result.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_given_rate_replaces_the_forecast_and_is_known(method):
    history = together(WEEKLY, lines([5, 50], 9))
    result = run(history, method, demand_rates=given(("A", "DC", 2.5, 3)))
    assert (rate(result), result.rate_shape[0, 0], sizes(result)) == (2.5, np.inf, {3: 1})
    assert rate(result, location="old") == approx(52, rel=0.1)
    assert result.pairs["method"].to_list() == ["given", method]


def test_a_given_rate_of_zero_is_no_demand():
    assert rate(run(lines([5, 50]), "auto", demand_rates=given(("A", "DC", 0.0, None)))) == 0


def test_with_given_rates_alone_other_pairs_have_no_demand():
    tables = {"parts": chain(A=None, B=None), "locations": sites(X={})}
    result = run(None, "auto", demand_rates=given(("A", "X", 6.0, None)), **tables)
    assert result.lines_per_year.tolist() == [[0, 6], [0, 0]]
    assert sizes(result, location="X") == {1: 1}
    assert not result.warnings


def test_a_replaced_parts_given_rate_joins_its_successors():
    rates = given(("A", "DC", 1.0, 2), ("B", "DC", 3.0, 5))
    result = run(None, parts=chain(A="B", B=None), demand_rates=rates)
    assert result.lines_per_year[:, 0].tolist() == [0, 4]
    assert sizes(result, "B") == {2: 0.25, 5: 0.75}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("opened_on", [None, ago(0), ago(-30)])
def test_a_new_location_has_the_demand_of_the_one_that_it_is_like(method, opened_on):
    places = sites(old={}, new={"like": "old", "opened_on": opened_on})
    result = run(WEEKLY, method, locations=places)
    assert rate(result, location="new") == rate(result, location="old") == approx(52, rel=0.1)
    assert result.rate_shape[0, 1] == approx(result.rate_shape[0, 2])
    assert sizes(result, location="new") == approx({4: 1})
    assert result.pairs["note"][0] == "100% borrowed from old"


@pytest.mark.parametrize(("open_days", "expected"), [(91, 0.75 * 52.2 + 0.25 * 28.1), (378, 26.1)])
def test_borrowed_demand_gives_way_to_the_locations_own(open_days, expected):
    history = together(WEEKLY, lines(range(open_days, 0, -14), location="new"))
    places = sites(old={}, new={"like": "old", "opened_on": ago(open_days)})
    assert rate(run(history, locations=places), location="new") == approx(expected, rel=0.02)


def test_given_rates_are_borrowed_along_a_chain():
    places = sites(a={"like": "b"}, b={"like": "c"}, c={})
    result = run(None, locations=places, demand_rates=given(("A", "c", 6.0, 2)))
    assert result.units_per_year[0].tolist() == [0, 12, 12, 12]


def test_a_closed_location_lends_the_demand_that_it_had():
    history = together(lines([5, 900]), lines(range(207, 901, 7), location="old"))
    result = run(history, locations=sites(old={"closed_on": ago(200)}, new={"like": "old"}))
    assert result.locations == ("DC", "new")
    assert rate(result, location="new") == approx(52, rel=0.02)


@pytest.mark.parametrize(
    ("places", "message"),
    [
        (sites(a={"like": "b"}, b={"like": "a"}), "a -> b -> a"),
        (sites(a={"like": "z"}), "a is like z, which is not a location"),
    ],
)
def test_a_like_that_leads_nowhere_is_refused(places, message):
    with pytest.raises(ForecastError, match=message):
        run(lines([5]), locations=places)


def test_a_location_with_nothing_to_go_on_gets_a_warning():
    result = run(WEEKLY, "auto", locations=sites(old={}, new={}))
    assert rate(result, location="new") == rate(result, location="DC") == 0
    assert "No demand is known at new" in result.warnings[0]
