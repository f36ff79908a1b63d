import io
import json
import subprocess
import sys
from datetime import date

import polars as pl
import pytest

from flows.studies.allocate import dispatcher as dispatching
from flows.studies.allocate.base_stock import base_stock_table, parse_targets
from flows.studies.allocate.dispatcher import Dispatcher
from flows.studies.allocate.service_network import ServiceNetwork, base_stock_in_force
from warehouse.errors import InputError
from warehouse.snapshot import Snapshot

TABLES = {
    "parts": "part,price,lead_time_days\nP1,900,30\nP2,5,30\n",
    "locations": "location,role,lead_time_days\nA,local,5\nB,local,5\nDC,central,\n",
    "contracts": "contract,response_hours,penalty_per_hour\n2h,2,1200\n8h,8,300\n",
    "deliveries": "location,region,hours,cost\nDC,R7,8,2000\nA,R7,1,84\nB,R7,3,250\n",
    "region_demand": "part,region,contract,lines_per_year\nP1,R7,2h,30\nP1,R7,8h,30\n",
    "stock": "part,location,reorder_point,order_quantity\nP1,A,0,1\nP1,B,1,1\n",
}
REQUEST = {"part": "P1", "region": "R7", "contract": "2h", "on_hand": {"A": 1, "B": 0}}


def snapshot(**changes):
    texts = TABLES | changes
    return Snapshot.of(
        **{name: pl.read_csv(text.encode(), try_parse_dates=True) for name, text in texts.items()}
    )


def network(**changes):
    tables = snapshot(**changes)
    return ServiceNetwork(tables, date(2025, 1, 1), base_stock_in_force(tables.stock, None)[0])


def line(**changes):
    return json.dumps(REQUEST | changes).encode() + b"\n"


@pytest.mark.slow
def test_the_command_answers_each_line_before_the_next_is_sent(tmp_path):
    for name, text in TABLES.items():
        (tmp_path / f"{name}.csv").write_text(text)
    program = [sys.executable, "-c", "from flows.cli import main; main()"]
    command = [*program, "allocate", tmp_path, "--workspace", tmp_path / "workspace"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        replies = []
        for request in (line(), b"\xff\n", line(contract="8h", on_hand={"A": 1, "B": 2})):
            process.stdin.write(request)
            process.stdin.flush()
            replies.append(json.loads(process.stdout.readline()))
        process.stdin.close()
        assert (process.stdout.read(), process.wait()) == (b"", 0)
    assert (replies[0]["location"], replies[0]["cost"]) == ("A", 84)
    assert list(replies[1]) == ["error"]
    assert (replies[2]["location"], replies[2]["runner_up"]) == ("B", "A")


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (b"\n", "Not a line of JSON"),
        (b'{"part": \n', "Not a line of JSON"),
        (b"[" * 5_000 + b"\n", "Not a line of JSON"),
        (b"[1]\n", "a JSON object"),
        (b'{"part": "P1"}\n', "no region, contract, on_hand"),
        (line(part=1), "part must be text"),
        (line(part="P9"), "Unknown part 'P9'"),
        (line(region="R1"), "Unknown region 'R1'"),
        (line(contract="1h"), "Known: 2h, 8h"),
        (line(on_hand=[1, 0]), "units by location"),
        (line(on_hand={"C": 1}), "Unknown location 'C'"),
        (line(on_hand={"A": -1}), "on_hand at A is -1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_request_gets_an_error_and_the_next_an_answer(bad, message):
    out = io.StringIO()
    Dispatcher(network()).serve([bad, line()], out)
    first, second = map(json.loads, out.getvalue().splitlines())
    assert message in first["error"]
    assert second["location"] == "A"


def test_a_part_with_neither_demand_nor_levels_is_still_sourced():
    reply = json.loads(Dispatcher(network()).answer(line(part="P2")))
    assert reply["location"] == "A"
    assert "no demand" in reply["notes"][0]


def test_a_closed_location_does_not_deliver():
    sites = "location,role,lead_time_days,closed_on\nA,local,5,2024-06-01\nB,local,5,\nDC,central,,"
    assert Dispatcher(network(locations=sites)).decide(**REQUEST).location == "DC"


def test_demand_in_a_region_without_deliveries_is_named():
    built = network(region_demand=TABLES["region_demand"] + "P1,R8,2h,4\n")
    assert "such as R8" in built.warnings[0]
    assert built.problem("P1").lines_per_year.tolist() == [[30, 30]]


@pytest.mark.parametrize(("room", "builds"), [(10**9, 2), (0, 3)])
def test_a_parts_work_is_kept_while_there_is_room(monkeypatch, room, builds):
    made, build = [], dispatching.Allocator
    monkeypatch.setattr(dispatching, "CACHE_BYTES", room)
    monkeypatch.setattr(dispatching, "Allocator", lambda *args: made.append(args) or build(*args))
    dispatcher = Dispatcher(network())
    for part in ("P1", "P2", "P1", "P1"):
        dispatcher.answer(line(part=part))
    assert len(made) == builds


def test_the_published_plan_comes_before_the_stock_table():
    stock = snapshot(stock=TABLES["stock"] + "P2,A,2,4\n").stock
    plan = pl.DataFrame({"part": "P1", "location": "A", "reorder_point": 3, "order_quantity": 1})
    assert base_stock_in_force(stock, plan)[0].rows() == [("P1", "A", 4), ("P2", "A", 6)]
    assert base_stock_in_force(stock, plan, "stock")[0]["base_stock"].to_list() == [1, 2, 6]


def test_without_a_reorder_point_the_position_is_the_base_stock():
    stock = snapshot(stock="part,location,on_hand,on_order\nP1,A,1,2\n").stock
    assert base_stock_in_force(stock, None)[0].rows() == [("P1", "A", 3)]


def test_no_levels_at_all_is_refused():
    with pytest.raises(InputError, match="no stock levels"):
        base_stock_in_force(Snapshot.of().stock, None)


def test_base_stock_comes_as_a_stock_table():
    # Only A is in time. Its load is 60 * 5 / 365.25, so B(2) = 0.156 and B(3) = 0.041.
    table, summaries = base_stock_table(network(), {"2h": 0.95})
    assert table.row(0, named=True) == {
        "part": "P1",
        "location": "A",
        "reorder_point": 2,
        "order_quantity": 1,
    }
    assert summaries[0] == "Contract 2h: an estimated 95.9% of requests on time."


def test_a_contracts_own_target_wins():
    assert parse_targets(["2h=0.99", "0.9"], ["2h", "8h"]) == {"2h": 0.99, "8h": 0.9}


@pytest.mark.parametrize("text", ["95", "high", "2h=", "nan", "1h=0.9"])
def test_an_unusable_target_is_refused(text):
    with pytest.raises(InputError, match="--base-stock"):
        parse_targets([text], ["2h"])
