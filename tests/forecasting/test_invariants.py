"""What holds for any history."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from forecasting.history.outliers import damp_outliers
from forecasting.sizes import MOST_ATOMS, Sizes
from tests.forecasting.histories import METHODS, lines, run, sites, together

quick = settings(derandomize=True, database=None, deadline=None, max_examples=20)

TABLES = {
    "parts": pl.DataFrame({"part": ["A", "B", "R"], "repairable": [False, False, True]}),
    "locations": sites(X={}),
}
PAIR = ["part", "location"]
QUANTITIES = st.lists(st.integers(1, 10**6), min_size=1, max_size=60)


def rows(days=(1, 2, 3, 40, 200, 500, 900), **options):
    row = st.tuples(
        st.sampled_from(days),
        st.sampled_from([1, 2, 2, 5, 30, -1, -2, -5]),
        st.sampled_from("ABR"),
        st.sampled_from(["DC", "X"]),
        st.sampled_from([None, "x", "y"]),
    )
    return st.lists(row, min_size=8, max_size=40, **options)


def frame(booked):
    *columns, order_id = zip(*booked, strict=True)
    return lines(*columns, order_id=order_id)


def units(table, *key):
    return {row[:-1]: row[-1] for row in table.group_by(key).agg(pl.sum("quantity")).rows()}


@quick
@given(rows())
def test_netting_makes_no_units_and_removes_no_more_than_came_back(booked):
    history = frame(booked)
    net = run(history, **TABLES).lines
    issued = units(history.filter(pl.col("quantity") > 0), "date", *PAIR)
    assert all(0 < left <= issued[day] for day, left in units(net, "date", *PAIR).items())
    left = units(net, *PAIR)
    assert all(left.get(pair, 0) >= balance for pair, balance in units(history, *PAIR).items())


@quick
@given(rows(), st.integers(1, 50), st.sampled_from("AB"))
def test_an_order_that_comes_back_in_full_leaves_no_trace(booked, quantity, part):
    undone = lines([20, 10], [quantity, -quantity], part, order_id="z")
    without, with_it = (run(together(frame(booked), *more), **TABLES) for more in ([], [undone]))
    assert with_it.lines.equals(without.lines)


@pytest.mark.slow
@quick
@given(rows(range(1, 900), unique_by=lambda row: row[0]), st.sampled_from(METHODS), st.data())
def test_the_order_of_rows_of_different_days_is_irrelevant(booked, method, data):
    shuffled = data.draw(st.permutations(booked))
    one, other = (run(frame(each), method, **TABLES) for each in (booked, shuffled))
    assert np.array_equal(one.lines_per_year, other.lines_per_year)
    assert np.array_equal(one.rate_shape, other.rate_shape)
    assert one.sizes.equals(other.sizes) and one.pairs.equals(other.pairs)


@quick
@given(rows(), st.sampled_from(METHODS))
def test_a_forecast_is_a_distribution_and_its_fit_finishes(booked, method):
    result = run(frame(booked), method, **TABLES)
    assert np.isfinite(result.lines_per_year).all() and (result.lines_per_year >= 0).all()
    assert (result.rate_shape > 0).all() and result.sizes["quantity"].is_between(1, 30).all()
    total = np.bincount(result.sizes["index"], result.sizes["probability"])
    assert total[result.size_index] == approx(1)
    assert not any("could still improve" in note for note in result.notes)


@quick
@given(QUANTITIES)
def test_damping_only_cuts_the_largest_lines_to_a_size_that_was_seen(quantities):
    damped = damp_outliers(np.array([0, len(quantities)]), np.array(quantities), 10.0)
    assert damped.max() in quantities
    assert np.array_equal(damped, np.minimum(quantities, damped.max()))
    assert np.count_nonzero(damped != quantities) <= 2


@quick
@given(st.lists(st.integers(1, 500), min_size=MOST_ATOMS + 1, max_size=60, unique=True))
def test_merging_sizes_keeps_their_mass_order_and_mean(quantities):
    weights = np.arange(1.0, len(quantities) + 1)
    index = np.zeros(len(quantities), int)
    merged = Sizes.from_weights(index, np.array(quantities), weights).coarsened()
    assert len(merged.quantity) == MOST_ATOMS and (np.diff(merged.quantity) > 0).all()
    assert merged.probability.sum() == approx(1)
    assert merged.means[0] == approx(np.average(quantities, weights=weights), abs=0.5)
