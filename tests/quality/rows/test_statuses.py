import polars as pl
import pytest

from quality.rows.statuses import is_closed, mark_cancelled
from tests.quality.rows.frames import file_rows
from warehouse.sources.vocabulary.statuses import meaning_of

WORDS = {
    "cancelled": "Cancelled,canceled,cancel,CAN,Voided,Rejected by Supervisor,REL DLFL,REVISD,"
    "Geannuleerd,Vervallen,Storniert,Gelöscht,Abgesagt,Annulée,Supprimé,Anulado,Cancelada,"
    "9 - Cancelled",
    "draft": "Draft,quotation,Quotation Sent,RFQ Sent,to approve,WAPPR,Pending Approval,Concept,"
    "Pending Supervisor Approval,Offerte,Entwurf,Angebot,Brouillon,Devis,Borrador,Presupuesto",
    "closed": "Done,CLOSE,COMP,Completed,Fully Billed,TECO,Afgesloten,Erledigt,Livrée,Cerrado",
    "open": "Open,Released,APPR,INPRG,sale,purchase,processing,To Receive and Bill,Not Delivered,"
    "Partially Received,Partly cancelled,Pending Fulfillment,Teilgeliefert,Confirmé,En curso",
    None: "Z9,C,2,Not cancelled,Scan,Canada",
}


@pytest.mark.parametrize("meaning", WORDS)
def test_the_usual_statuses_are_known(meaning):
    words = WORDS[meaning].split(",")
    assert {word: meaning_of(word) for word in words} == dict.fromkeys(words, meaning)


def marked(column, values, table="order_lines", **options):
    rows = file_rows(table, f"part,{column}\n" + "".join(f"P,{value}\n" for value in values))
    rows, remarks = mark_cancelled(table, rows, **options)
    return rows["cancelled"].is_not_null().to_list(), {r["check"]: r["count"] for r in remarks}


def test_any_deletion_flag_but_no_cancels():
    unset = ["", "No", "FALSE", "0", "0.0", "nee", "Nein", "Faux", "F", "0000-00-00"]
    flags = ["X", "L", "true", "1", "Ja", "Sí", "02", "*"]
    assert marked("cancelled", unset + flags) == ([False] * 10 + [True] * 8, {"cancelled": 8})


def test_numbers_mean_something_only_as_a_docstatus():
    assert marked("status", "012", docstatus=True) == ([True, False, True], {"cancelled": 2})
    assert marked("status", "012") == ([False] * 3, {"unknown_status": 3})


def test_an_unknown_status_that_all_rows_share_raises_no_alarm():
    assert marked("status", ["Z1", "Z1"]) == ([False, False], {})


def test_sent_is_a_quotation_only_among_the_states_of_odoo():
    assert marked("status", ["sent", "sale"])[0] == [True, False]
    assert marked("status", ["sent", "open"])[0] == [False, False]


def test_an_order_that_arrived_stands_whatever_its_flag():
    orders = ["L,2025-01-09", "L,"]
    assert marked("cancelled,received_on", orders, "replenishments")[0] == [False, True]


def test_closed_orders_are_told_from_those_with_more_to_come():
    statuses = pl.Series(["Closed", "Partially Received", None, "Z9"])
    assert is_closed(statuses).to_list() == [True, False, False, False]


def test_can_is_cancelled_only_among_statuses():
    assert marked("status", ["US", "CAN", "MEX"]) == ([False] * 3, {"unknown_status": 3})
    assert marked("status", ["Z1", "CAN", "Z2", "CLOSE"])[0] == [False, True, False, False]


def test_not_applicable_is_no_deletion_flag():
    assert marked("cancelled", ["N/A", "n.v.t.", "Nej", "X"])[0] == [False, False, False, True]


def test_a_line_stands_if_only_some_of_its_units_are_cancelled():
    assert marked("cancelled,quantity", ["0,5", "2,5", "5,5"])[0] == [False, False, True]
    assert marked("cancelled,quantity", ["0,5", "1,5", "1,1"])[0] == [False, True, True]
