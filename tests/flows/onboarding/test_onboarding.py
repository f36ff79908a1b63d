from datetime import date

import polars as pl
import pytest

from flows.demo import write_exports
from flows.onboarding.quote import _surplus
from tests.flows.commands import AS_OF, KNOWN_RATES, write_tables
from tests.reporting.plans import level, plan_of

NEW = ("onboard", "South", "--lead-time-days", "5", "--like", "VOL-1", "--target", "0.93")
PARTS = 25
SETTINGS = "[guard]\nenabled = false\n[forecast]\nself_check = false\n"


@pytest.fixture
def exports(tmp_path):
    write_exports(tmp_path / "exports", date.fromisoformat(AS_OF), parts=PARTS, locals_=2)
    (tmp_path / "volplan.toml").write_text(SETTINGS)
    return tmp_path / "exports"


@pytest.mark.slow
def test_a_new_location_borrows_demand_and_survives_the_next_export(volplan, exports):
    result = volplan(*NEW, "--set", "forecast.self_check=true")
    south = result.summary["locations"]["South"]
    assert south["target"] == 0.93
    assert south["expected"] >= 0.93 - 1e-6
    write_exports(exports, date(2025, 6, 9), parts=PARTS, locals_=2)
    assert "South" in volplan("replan", as_of="2025-06-09").summary["locations"]


@pytest.mark.slow
def test_the_opening_stock_fills_every_position(volplan, exports):
    result = volplan(*NEW)
    levels = result.levels.filter(location="South")
    opening = pl.read_csv(result.out / "opening_stock.csv")
    assert (
        opening["units_to_ship"].sum() == (levels["reorder_point"] + levels["order_quantity"]).sum()
    )
    assert opening.height > 0
    assert "Against a plan without South" in result.printed
    lacking = sum(
        max(0, ship - max(0, on_hand or 0))
        for ship, on_hand in opening.select("units_to_ship", "central_on_hand").iter_rows()
    )
    assert f"Central lacks {lacking:,.0f} of those units" in result.printed


def test_the_quote_buys_only_what_no_surplus_covers(volplan, tmp_path):
    write_tables(
        tmp_path / "exports",
        parts="part,price,lead_time_days\nample,10,30\nscarce,10,30\n",
        locations="location,role,lead_time_days\nDC,central,\nVOL-1,local,5\n",
        demand_rates="part,location,lines_per_year\nample,VOL-1,12\nscarce,VOL-1,12\n",
        stock="part,location,on_hand\nample,DC,0\nample,VOL-1,90\nscarce,DC,1\n",
    )
    result = volplan(*NEW, "--dry-run")
    opening = pl.read_csv(result.out / "opening_stock.csv")
    ample, scarce = opening.select("units_to_ship", "units_to_buy").rows()
    assert (ample[1], scarce[1]) == (0, scarce[0])
    assert f"of 1 part, worth {10 * scarce[0]}, before" in " ".join(result.printed.split())


def test_surplus_that_an_existing_site_needs_is_not_quoted_as_free():
    def spare(at_west):
        west = level(location="West", reorder_point=4, on_hand=at_west)
        return _surplus(plan_of(level(on_hand=9.0), west), ["South"])["surplus"].item()

    # DC keeps 3 of its 9, and West keeps 5.
    assert [spare(units) for units in (5.0, 1.0, -4.0)] == [6, 2, 0]


@pytest.mark.slow
def test_a_dry_run_quotes_and_changes_nothing(volplan, first_replan, exports, tmp_path):
    first_replan()
    kept = [tmp_path / "volplan.duckdb", tmp_path / "published" / "reorder_points.csv"]
    before = [path.read_bytes() for path in kept]
    assert "South opens with" in volplan(*NEW, "--dry-run").printed
    assert [path.read_bytes() for path in kept] == before


@pytest.mark.slow
def test_a_new_row_in_locations_gets_the_same_quote(volplan, first_replan, exports):
    first_replan()
    locations = pl.read_csv(exports / "locations.csv", infer_schema=False)
    row = {"location": "South", "role": "local", "lead_time_days": "5", "like": "VOL-1"}
    pl.concat([locations, pl.DataFrame(row)], how="diagonal").write_csv(exports / "locations.csv")
    assert "South opens with" in volplan("replan").printed
    assert "South opens with" not in volplan("replan").printed


def test_agreed_levels_that_leave_out_a_part_are_repaired_there(volplan, tmp_path):
    # Without a relay, North fills at most 41 of its 47 lines a year, short of 90%.
    write_tables(tmp_path / "exports", **KNOWN_RATES)
    (tmp_path / "agreed.csv").write_text("part,reorder_point\nbolt,19\n")
    result = volplan("onboard", "North", "--levels", "agreed.csv", "--dry-run")
    assert f"No central stock can make up for it: at best {40 / 47:.1%}" in result.printed
    additions = pl.read_csv(result.out / "agreed_level_additions.csv")
    # With none at central a relay takes 65 days, so one on the shelf fills exp(-6 * 65 / 365) =
    # 34% of its lines. That makes 89.5% in all, and it takes a second.
    assert result.level("relay", "DC")["reorder_point"] == -1
    assert additions.select("part", "units_to_add").rows() == [("relay", 2)]


def test_agreed_levels_that_suffice_need_nothing(volplan, tmp_path):
    write_tables(tmp_path / "exports", **KNOWN_RATES)
    (tmp_path / "agreed.csv").write_text("part,reorder_point\nbolt,19\nrelay,4\n")
    result = volplan("onboard", "North", "--levels", "agreed.csv", "--dry-run")
    assert "meet the target" in result.printed
    assert pl.read_csv(result.out / "agreed_level_additions.csv").is_empty()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("South", "--lead-time-days", "5", "--like", "Nort"), "North"),
        (("South", "--like", "North"), "lead_time_days"),
        (("South", "--lead-time-days", "5", "--target", "95"), "less than 1"),
        (("DC", "--lead-time-days", "5"), "central"),
    ],
)
def test_a_bad_request_is_refused_and_leaves_no_location(volplan, tmp_path, arguments, message):
    write_tables(tmp_path / "exports", **KNOWN_RATES)
    result = volplan("onboard", *arguments)
    assert (result.status, message in result.messages) == (2, True)
    assert volplan("replan").summary["locations"].keys() == {"DC", "North"}


@pytest.mark.slow
def test_a_request_that_a_known_row_overrules_says_where_that_row_is(volplan, tmp_path):
    write_tables(tmp_path / "exports", **KNOWN_RATES)
    volplan("onboard", "South", "--lead-time-days", "5", "--like", "North", "--target", "0")
    south, north = (
        volplan("onboard", name, "--target", "0.8", "--dry-run").printed
        for name in ("South", "North")
    )
    assert "South was onboarded earlier with target 0.0, which is used in place of 0.8" in south
    assert "The locations table lists North with target 0.9" in north


@pytest.mark.slow
def test_a_new_location_can_start_from_its_installed_base(volplan, tmp_path):
    write_tables(
        tmp_path / "exports",
        parts="part,price,lead_time_days\nlamp,10,30\nlens,10,30\n",
        locations="location,role,lead_time_days\nDC,central,\nVOL-1,local,5\n",
        components="parent,part,quantity\nsignal,lamp,3\n",
        installed_base="part,location,quantity,failures_per_year\n"
        "signal,VOL-1,200,0.1\nsignal,South,200,0.1\n",
    )
    (tmp_path / "volplan.toml").write_text(SETTINGS)
    volplan("replan")
    result = volplan("onboard", "South", "--lead-time-days", "5")
    assert pl.read_csv(result.out / "opening_stock.csv")["part"].to_list() == ["lamp"]
    for plan in (result, volplan("replan", as_of="2025-06-09")):
        south, other = (plan.level("lamp", name)["reorder_point"] for name in ("South", "VOL-1"))
        assert south == other > 0
