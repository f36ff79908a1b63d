from datetime import date

import polars as pl
import pytest

from tests.quality.suspicion.firm import QUANTITY


def test_receipts_as_negative_lines_are_asked_about(firm):
    firm.write(order_lines=pl.concat([firm.lines, firm.more(70, [-10])]))
    assert firm.mended_by(firm.stop("returns")[0])


def test_the_column_that_splits_the_signs_is_offered(firm):
    firm.write(order_lines=firm.coded("Rodzaj", "RW", firm.more(70, [-10], code="PZ")))
    assert 'movement_column = "Rodzaj"' in firm.stop("returns")[0]


def test_some_negative_lines_are_asked_about_only_under_a_code_that_is_not_known(firm):
    firm.write(order_lines=firm.coded("K", "a", firm.more(200, [-1], code="b"))).stop("returns")
    lines = firm.coded("K", "a", firm.more(200, [-1], code="RET"))
    assert firm.write(order_lines=lines).findings() == []


def test_running_totals_are_asked_about(firm):
    lines = firm.lines.sort("date").with_columns(QUANTITY.cum_sum().over("part"))
    firm.write(order_lines=lines).stop("running_totals")


def test_broken_units_are_asked_about_unless_their_parts_are_repairable(firm):
    is_rotable = pl.col("part") < "P04"
    broken = firm.lines.filter(is_rotable).with_columns(-QUANTITY)
    firm.write(order_lines=pl.concat([firm.lines, broken])).stop("returns")
    firm.parts.with_columns(repairable=is_rotable).write_csv(firm.folder / "exports/parts.csv")
    assert firm.findings() == []


def test_a_third_of_the_issues_may_come_back_unused(firm):
    unused = firm.lines.sample(fraction=1 / 3, seed=1).with_columns(-QUANTITY)
    assert firm.write(order_lines=pl.concat([firm.lines, unused])).findings() == []


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d.%m.%Y 00:00"])
def test_opening_balances_are_asked_about(firm, form):
    day, place = pl.lit(date(2022, 6, 1)), pl.lit("Lyon")
    opening = firm.parts.select(date=day, part="part", location=place, quantity=15.0)
    lines = pl.concat([opening, firm.lines]).with_columns(pl.col("date").dt.strftime(form))
    assert firm.mended_by(firm.write(order_lines=lines).stop("stock_counts")[0])


def test_amounts_of_money_as_quantities_are_asked_about(firm):
    amounts = firm.lines.join(firm.parts, "part").with_columns(QUANTITY * pl.col("price"))
    firm.write(order_lines=amounts.select(firm.lines.columns)).stop("values_as_quantities")


def test_a_history_that_is_there_twice_is_asked_about(firm):
    lines = firm.coded("Book", "A", firm.lines.with_columns(code=pl.lit("B")))
    assert firm.mended_by(firm.write(order_lines=lines).stop("doubled_lines")[0])


def test_one_location_under_two_names_is_asked_about(firm):
    firm.lines = firm.lines.filter(pl.col("location") != "Metz")
    copy = firm.lines.filter(location="Brest").with_columns(location=pl.lit("Metz"))
    firm.write(order_lines=pl.concat([firm.lines, copy]))
    assert firm.mended_by(firm.stop("twin_locations")[1])


def test_a_change_of_unit_is_asked_about(firm):
    in_pieces = (pl.col("date") > date(2024, 1, 1)) & (pl.col("part") < "P04")
    lines = firm.lines.with_columns(QUANTITY * pl.when(in_pieces).then(12).otherwise(1))
    firm.write(order_lines=lines).stop("two_units")
    (finding,) = firm.findings('quality.suspicions.two_units = "warn"')
    assert finding.severity == "warning"


def test_a_master_in_weeks_stops_only_where_measuring_does_not_mend_it(firm):
    weeks = firm.parts.with_columns(pl.col("lead_time_days") // 7)
    (finding,) = firm.write(parts=weeks, replenishments=firm.orders()).findings()
    assert finding.severity == "warning"
    assert firm.findings(firm.stop("lead_time_unit", measured=False)[0]) == []
    assert firm.read.parts["lead_time_days"].to_list() == firm.parts["lead_time_days"].to_list()
    some = firm.orders().filter(pl.col("part") < "P10")
    firm.write(parts=weeks, replenishments=some).stop("lead_time_unit")


def test_a_part_that_is_received_in_another_unit_warns(firm):
    lot = pl.when(pl.col("part") == "P03").then(120).otherwise(10)
    (finding,) = firm.write(replenishments=firm.orders().with_columns(quantity=lot)).findings()
    assert (finding.check, finding.severity) == ("units_received", "warning")
    assert [case.split(":")[0] for case in finding.examples] == ['part "P03"']


@pytest.mark.parametrize("length", ["1mo", "1y"])
def test_subtotals_among_the_lines_are_asked_about(firm, length):
    periods = firm.lines.group_by(pl.col("date").dt.truncate(length), "part", "location")
    lines = pl.concat([firm.lines, periods.agg(QUANTITY.sum())])
    (finding,) = firm.write(order_lines=lines).findings()
    assert (finding.check, finding.severity) == ("running_totals", "stop")
    assert "subtotals" in finding.message
