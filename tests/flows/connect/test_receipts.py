"""Purchase orders in one file, and their receipts in the ledger."""

from datetime import date, timedelta

import polars as pl
import pytest

from flows.connect.interview import connect
from flows.job import open_job
from flows.steps.delays import fit_delays
from flows.steps.ingest import ingest
from flows.steps.validate import read_inputs, validate

AS_OF, PARTS, TAKES = date(2026, 3, 2), ("A-1", "B-2", "C-3"), timedelta(45)
PLACED = [AS_OF - timedelta(days) for days in range(700, 0, -40)]
ORDERS = [(f"45000{at:03}", day, part) for at, day in enumerate(PLACED) for part in PARTS]
HEADERS = {
    "sap": (
        "Posting Date,Material,Plant,Movement Type,Quantity,Purchase Order",
        "Purchasing Document,Material,Vendor,Document Date,Delivery Date,Order Quantity",
        ("261", "101"),
    ),
    "business_central": (
        "Posting Date,Item No.,Location Code,Entry Type,Quantity,Ref",
        "Document No.,No.,Buy-from Vendor No.,Order Date,Promised Receipt Date,Quantity",
        ("Sale", "Purchase"),
    ),
}


def export(folder, erp, until, since=date.min, only_open=False):
    ledger, orders, (issue, receipt) = HEADERS[erp]
    days = [AS_OF - timedelta(days) for days in range(650, 0, -3)]
    moves = [(day, f"{part},1000,{issue},-1,") for day in days for part in PARTS]
    moves += [(day + TAKES, f"{part},1000,{receipt},13,{number}") for number, day, part in ORDERS]
    first = max(since, days[0])
    files = {
        "a.csv": [ledger, *(f"{day},{row}" for day, row in sorted(moves) if first <= day < until)],
        "b.csv": [orders],
        "c.csv": ["part,price,lead_time_days", *(f"{part},50,14" for part in PARTS)],
    }
    files["b.csv"] += [
        f"{number},{part},V1,{day},{day + timedelta(14)},13"
        for number, day, part in ORDERS
        if day < until and not (only_open and day + TAKES < until)
    ]
    folder.mkdir(exist_ok=True)
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines))


@pytest.mark.slow
@pytest.mark.parametrize("erp", HEADERS)
def test_a_stale_master_is_corrected_unasked(tmp_path, erp):
    export(tmp_path / "raw", erp, AS_OF)
    connection = connect(tmp_path / "raw", tmp_path, AS_OF)
    assert not connection.open
    assert not connection.verdict.stops
    delays = fit_delays(connection.verdict.inputs.snapshot, connection.job.settings, AS_OF)
    assert delays.parts["lead_time_days"].to_list() == pytest.approx([45] * 3, abs=1)
    assert delays.set_aside.is_empty()


@pytest.mark.slow
@pytest.mark.parametrize("only_open", [False, True])
@pytest.mark.parametrize("mode", ["auto", "replace_period"])
def test_later_exports_give_what_one_whole_export_does(tmp_path, mode, only_open):
    export(tmp_path / "whole", "sap", AS_OF)
    whole = connect(tmp_path / "whole", tmp_path / "whole", AS_OF).verdict.inputs.snapshot
    home, earlier = tmp_path / "home", AS_OF - timedelta(30)
    home.mkdir()
    (home / "volplan.toml").write_text(f'[store]\nmerge = "{mode}"\n')
    export(home / "raw", "sap", earlier)
    connect(home / "raw", home, earlier)
    job = open_job(home, None, earlier)
    validate(job, ingest(job))
    export(home / "raw", "sap", AS_OF, since=earlier, only_open=only_open)
    later = read_inputs(open_job(home, None, AS_OF)).snapshot
    assert later.replenishments.equals(whole.replenishments)
    assert later.replenishments.filter(pl.col("received_on").is_null()).height == len(PARTS)


def test_a_list_of_receipts_is_read_beside_the_orders(tmp_path):
    raw = tmp_path / "raw"
    export(raw, "sap", AS_OF)
    ledger = pl.read_csv(raw / "a.csv", infer_schema=False)
    is_receipt = pl.col("Movement Type") == "101"
    ledger.filter(is_receipt).drop("Movement Type", "Plant").write_csv(raw / "d.csv")
    ledger.filter(~is_receipt).write_csv(raw / "a.csv")
    (raw / "b.csv").write_text((raw / "b.csv").read_text().replace("Document Date", "Raised"))
    connection = connect(raw, tmp_path, AS_OF)
    assert not connection.open
    orders = connection.verdict.inputs.snapshot.replenishments
    assert (orders["received_on"] - orders["ordered_on"]).drop_nulls().unique().to_list() == [TAKES]


def test_netsuite_names_its_parts_and_gives_its_orders_a_type(tmp_path):
    raw = tmp_path / "raw"
    export(raw, "sap", AS_OF)
    master = [f"{at},{part},50,14" for at, part in enumerate(PARTS)]
    (raw / "c.csv").write_text("\n".join(["Internal ID,Name,Average Cost,Lead Time", *master]))
    lines = [f"{d},Purchase Order,{n},V1,{part},13,{d + timedelta(14)}" for n, d, part in ORDERS]
    header = "Date,Type,Document Number,Vendor,Item,Quantity,Expected Receipt Date"
    (raw / "b.csv").write_text("\n".join([header, *lines]))
    connection = connect(raw, tmp_path, AS_OF)
    assert not connection.open
    snapshot = connection.verdict.inputs.snapshot
    assert snapshot.parts["part"].to_list() == list(PARTS)
    assert snapshot.replenishments["ordered_on"].max() == PLACED[-1]


@pytest.mark.slow
def test_a_ledger_without_order_numbers_is_a_question(tmp_path):
    raw, settings = tmp_path / "raw", tmp_path / "volplan.toml"
    export(raw, "sap", AS_OF)
    pl.read_csv(raw / "a.csv", infer_schema=False).drop("Purchase Order").write_csv(raw / "a.csv")
    (question,) = connect(raw, tmp_path, AS_OF).open
    assert "master's lead times" in question.text
    settings.write_text(settings.read_text().replace("# ledger_order_", "ledger_order_"))
    assert not connect(raw, tmp_path, AS_OF).open


def test_a_blank_lead_time_is_measured_from_joined_receipts(tmp_path):
    raw = tmp_path / "raw"
    export(raw, "sap", AS_OF)
    (raw / "c.csv").write_text((raw / "c.csv").read_text().replace("A-1,50,14", "A-1,50,"))
    assert connect(raw, tmp_path, AS_OF).verdict.inputs.snapshot.parts.height == len(PARTS)
