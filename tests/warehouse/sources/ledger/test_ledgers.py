import tomllib
from datetime import date

import pytest

from tests.warehouse.sources.reading import export_of, only_problem, read, refusal
from warehouse.sources import SourceSettings, read_export
from warehouse.sources.export import fates_in

LOCATIONS = "location,role\nWH/Stock,central\nEAST,local"


def ledger(header, *rows):
    return "\n".join([f"date;part;{header}", *(f"2024-01-05;A;{row}" for row in rows)])


def typed(header, *rows):
    return ledger(f"location;quantity;{header}", *(f"X;{row}" for row in rows))


def lines_of(export):
    assert export.problems == ()
    return next(file for file in export.files if file.table == "order_lines")


def moves(folder, header, *rows, **source):
    files = {"locations.csv": LOCATIONS, "order_lines.csv": ledger(header, *rows)}
    return export_of(folder, files, order_lines=source)


@pytest.mark.parametrize(
    ("header", "codes"),
    [
        ("BWART", "261,262,101,122,311,702"),
        ("Entry Type", "Sale,Sale,Purchase,Purchase,Transfer,Negative Adjmt."),
        ("Postenart", "Verbrauch,Verbrauch,Einkauf,Einkauf,Umlagerung,Abgang"),
        ("Type écriture", "Vente,Vente,Achat,Retour fournisseur,Transfert,Négatif (ajust.)"),
        ("Tipo movimiento", "Venta,Devolución,Compra,Devolución,Transferencia,Ajuste negativo"),
        ("Soort", "Uitgifte,Retour,Ontvangst,Retour,Overboeking,Telverschil"),
        ("ISSUETYPE", "ISSUE,RETURN,RECEIPT,RETURN,TRANSFER,CURBALADJ"),
        ("Type", "ItemShip,Customer return,ItemRcpt,Vendor return,InvTrnfr,InvAdjst"),
    ],
)
def test_each_systems_movements_are_told_apart(tmp_path, header, codes):
    rows = [
        f"{q};{code}" for q, code in zip((-5, 2, 50, -7, -9, -1), codes.split(","), strict=True)
    ]
    file = read(tmp_path, "order_lines", typed(header, *rows, rows[0], rows[2]))
    assert file.rows["quantity"].to_list() == [5, -2, 5]
    others = dict.fromkeys(("return", "supplier_return", "transfer", "count"), 1)
    assert fates_in(file.reading) == {"issue": 2, "receipt": 2, **others}


def test_a_debit_or_credit_indicator_gives_the_direction(tmp_path):
    text = typed("BWART;SHKZG", "5;261;H", "2;261;S", "3;201;H", "50;101;S")
    assert read(tmp_path, "order_lines", text).rows["quantity"].to_list() == [5, -2, 3]


@pytest.mark.parametrize("out", ["5", "-5"])
def test_quantities_in_and_out_may_have_a_column_each(tmp_path, out):
    text = ledger("location;In Qty;Out Qty", f"X;0;{out}", "X;8;0", f"X;;{out}")
    assert read(tmp_path, "order_lines", text).rows["quantity"].to_list() == [5, 5]


def test_a_small_unnamed_inflow_could_be_returns(tmp_path):
    text = ledger("location;In;Out", "X;;50", "X;2;")
    assert '"in" = "receipt"' in refusal(tmp_path, "order_lines", text)
    file = read(tmp_path, "order_lines", text, movements={"in": "return"})
    assert file.rows["quantity"].to_list() == [50, -2]


def test_an_unknown_code_is_asked_about_in_lines_that_answer_it(tmp_path):
    files = {"order_lines.csv": typed("BWART", "-5;261", '-2;Z"1', "9;Z02")}
    export = export_of(tmp_path, files)
    assert [(q.setting[-2:], q.guess) for q in export.questions] == [
        (("movements", 'Z"1'), "issue"),
        (("movements", "Z02"), "receipt"),
    ]
    assert "transfer" in export.questions[0].answers
    settings = tomllib.loads(only_problem(export).split("\n", 1)[1])["sources"]
    assert lines_of(export_of(tmp_path, files, **settings)).rows["quantity"].to_list() == [5, 2]


def test_many_write_downs_could_be_the_issues(tmp_path):
    text = typed("Entry Type", *["-1;Negative Adjmt."] * 30, *["-1;Sale"] * 10)
    assert '"Negative Adjmt." (30×)' in refusal(tmp_path, "order_lines", text)
    file = read(tmp_path, "order_lines", text, movements={"Negative Adjmt.": "issue"})
    assert file.rows["quantity"].sum() == 40


def test_a_ledger_without_issues_is_asked_about(tmp_path):
    assert "no row looks like" in refusal(tmp_path, "order_lines", typed("MvT", *["1;311"] * 30))


def test_erpnexts_stock_entries_are_answered_by_direction(tmp_path):
    rows = "-5;Stock Entry;S1", "-4;Stock Entry;S2", "4;Stock Entry;S2", "9;Stock Entry;S3"
    text = typed("Voucher Type;Voucher #", *rows)
    assert '"Stock Entry out" = "issue"' in refusal(tmp_path, "order_lines", text)
    answers = {"Stock Entry out": "issue", "Stock Entry in": "receipt"}
    file = read(tmp_path, "order_lines", text, movements=answers)
    assert fates_in(file.reading) == {"issue": 1, "receipt": 1, "transfer": 2}


def test_netsuites_fulfilment_of_a_transfer_order_is_no_demand(tmp_path):
    rows = "-5;Item Fulfillment;Sales Order #1", "-4;Item Fulfillment;Transfer Order #2"
    text = typed("Type;Created From", *rows, "1;Item Receipt;Return Authorization #3")
    assert read(tmp_path, "order_lines", text).rows["quantity"].to_list() == [5, -1]


def test_a_column_called_type_that_holds_something_else_stays_unread(tmp_path):
    file = read(tmp_path, "order_lines", typed("Type", "5;Corrective", "-1;Return", "2;101"))
    assert file.rows["quantity"].to_list() == [5, -1, 2]
    assert file.reading["columns not read"] == '"Type"'


@pytest.mark.parametrize("source", [{}, {"columns": {"location": "From"}}])
def test_moves_are_told_apart_by_their_places(tmp_path, source):
    rows = [
        "Partners/Vendors;WH/Stock;50",
        "WH/Stock;EAST;9",
        "EAST;Partners/Customers;4",
        "Partners/Customers;EAST;1",
        "WH/Stock/Shelf 1;WH/Output;3",
        "WH/Output;Partners/Customers;3",
        "WH/Stock;Virtual Locations/Scrap;2",
        "Virtual Locations/Inventory adjustment;EAST;6",
        "Partners/Vendors;Partners/Customers;7",
    ]
    file = lines_of(moves(tmp_path, "From;To;Quantity", *rows, **source))
    expected = [("EAST", 4), ("EAST", -1), ("WH/Stock", 3)]
    assert file.rows.select("location", "quantity").rows() == expected
    assert sum(fates_in(file.reading).values()) == len(rows)


def test_a_move_with_one_blank_end_is_an_issue_or_a_receipt(tmp_path):
    export = moves(tmp_path, "s_warehouse;t_warehouse;qty", "EAST;;4", ";EAST;9", "WH/Stock;EAST;2")
    assert lines_of(export).rows.select("location", "quantity").rows() == [("EAST", 4)]


def test_an_unknown_place_is_asked_about(tmp_path):
    rows = "From;To;Quantity", "WH/Stock;EAST;9", "EAST;Workshop;4"
    (question,) = moves(tmp_path, *rows).questions
    assert question.setting == ("sources", "order_lines", "places", "Workshop")
    export = moves(tmp_path, *rows, places={"work*": "customer"})
    assert lines_of(export).rows["quantity"].to_list() == [4]


def test_lines_that_only_go_to_people_need_no_answer(tmp_path):
    export = moves(tmp_path, "location;To;Quantity", "EAST;Fitter 1;4", "EAST;Fitter 2;1")
    assert lines_of(export).rows["quantity"].to_list() == [4, 1]


def test_moves_are_read_again_when_the_locations_change(tmp_path):
    loaded = lines_of(moves(tmp_path, "From;To;Quantity", "EAST;Customers;4")).fingerprint

    def is_skipped():
        export = read_export(tmp_path, SourceSettings(), lambda *source: source[2] == loaded)
        return lines_of(export).skipped

    assert is_skipped()
    (tmp_path / "locations.csv").write_text(f"{LOCATIONS}\nWEST,local")
    assert not is_skipped()


def test_of_plant_and_storage_location_the_listed_one_is_read(tmp_path):
    export = moves(tmp_path, "WERKS;LGORT;MENGE", "1000;EAST;4")
    assert lines_of(export).rows["location"].to_list() == ["EAST"]


MB51 = """Posting Date;Material;Plant;MvT;Quantity;Order;Purchase order;Vendor;Order date
2024-02-01;A;X;101;10;;PO1;V;2024-01-01
2024-02-02;A;X;102;-10;;PO1;V;2024-01-01
2024-02-09;A;X;101;10;;PO1;V;2024-01-01
2024-02-10;A;X;122;-3;;PO1;V;2024-01-01
2024-02-11;A;X;261;-2;WO1;;;
2024-02-12;A;X;Z11;-2;;;;"""


@pytest.mark.parametrize("receipts", [{}, {"file": "MB51.csv"}])
@pytest.mark.parametrize("types", [{"Z11": "transfer"}, {"261": "issue", "*": "ignore"}])
def test_one_ledger_gives_lines_and_the_receipts_that_stand(tmp_path, types, receipts):
    if "*" in types and not receipts:
        receipts = {"file": "mb51*"}
    settings = {"order_lines": {"movements": types}, "replenishments": receipts}
    export = export_of(tmp_path, {"MB51.csv": MB51}, **settings)
    assert export.problems == ()
    lines, orders = (file.rows for file in export.files)
    assert lines.select("date", "quantity", "order_id").rows() == [(date(2024, 2, 11), 2, "WO1")]
    assert orders.select(
        "order_id", "supplier", "ordered_on", "received_on", "quantity"
    ).rows() == [("PO1", "V", date(2024, 1, 1), date(2024, 2, 9), 7)]
    again = read_export(tmp_path, SourceSettings(**settings), lambda *source: True)
    assert [file.skipped for file in again.files] == [True, True]


def test_what_locals_ask_of_central_stays_their_demand(tmp_path):
    export = moves(tmp_path, "location;From;To;Quantity", "EAST;WH/Stock;EAST;4")
    assert lines_of(export).rows.select("location", "quantity").rows() == [("EAST", 4)]


@pytest.mark.parametrize(
    ("header", "column"),
    [
        ("Posting Date;Order date;Remark", "received_on"),
        ("transaction_date;schedule_date;Remark", "ordered_on"),
        ("Date;Promised date;Type", None),
    ],
)
def test_the_date_in_a_list_of_purchases_is_a_receipts_only_if_it_was_posted(
    tmp_path, header, column
):
    text = f"supplier;{header}\nV;2024-02-01;2024-01-01;Purchase"
    row = read(tmp_path, "replenishments", text).rows.row(0, named=True)
    assert [name for name in row if row[name] == date(2024, 2, 1)] == [column] * bool(column)
