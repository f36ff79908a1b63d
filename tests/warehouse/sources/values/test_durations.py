import pytest

from tests.warehouse.sources.reading import only_file, parts_with, read, refusal
from warehouse.sources import SourceSettings, read_export


def in_working_days(folder, header, cell, week=5):
    (folder / "parts.csv").write_text(f"part;price;{header}\nA;1;{cell}")
    return only_file(read_export(folder, SourceSettings(), working_days=week))


@pytest.mark.parametrize(
    ("header", "cell", "days"),
    [
        ("lead_time_days", "10", 10),
        ("Lead time (working days)", "10", 10),
        ("Lead time", "2 weeks", 10),
        ("Lead time", "14 calendar days", 10),
        ("Lead time (months)", "12", 365.25 * 5 / 7),
        ("PLIFZ", "14", 10),
        ("Lead Time Calculation", "14D", 10),
    ],
)
def test_a_plan_in_working_days_gets_every_unit_in_those(tmp_path, header, cell, days):
    assert in_working_days(tmp_path, header, cell).rows["lead_time_days"][0] == pytest.approx(days)


def test_shelf_life_stays_in_calendar_days(tmp_path):
    rows = in_working_days(tmp_path, "PLIFZ;WEBAZ;Shelf life", "7;3;2 weeks", week=6).rows
    assert rows.select("lead_time_days", "handling_days", "shelf_life_days").row(0) == (6, 3, 14)


def test_another_working_week_has_the_file_read_again(tmp_path):
    files = [in_working_days(tmp_path, "PLIFZ", "7", week) for week in (None, 5, 6)]
    assert len({file.fingerprint for file in files}) == 3


@pytest.mark.parametrize(
    ("cells", "days"),
    [
        (["6W", "45D", "2M", "1Y", "<1Q>", "1M+2W"], [42, 45, 61, 365, 91, 44]),
        (["3T", "2W", "1J"], [3, 14, 365]),
        (["3J", "2S", "1T", "1A"], [3, 14, 91, 365]),
        (["45J", "3J", "2X"], [45, 3, None]),
    ],
)
def test_date_formulas_are_read_in_each_language(tmp_path, cells, days):
    rows = read(tmp_path, "parts", parts_with("lead_time_days", cells)).rows
    assert rows["lead_time_days"].to_list() == days


def test_a_letter_with_two_meanings_is_asked_about(tmp_path):
    text = parts_with("lead_time_days", ["1J"])
    assert 'lead_time_unit to "days" or "years"' in refusal(tmp_path, "parts", text)
    assert read(tmp_path, "parts", text, lead_time_unit="years").rows["lead_time_days"][0] == 365
