from datetime import date

import pytest

from tests.warehouse.sources.reading import (
    LINES,
    PARTS,
    export_of,
    lines_with,
    only_file,
    read,
    refusal,
)
from warehouse.sources.values.weekdays import parse_weekdays


@pytest.mark.parametrize(
    "header",
    [
        "No.;Unit Cost;Lead Time Calculation;Base Unit of Measure",
        "ITEMNUM;AVGCOST;DELIVERYTIME;ISSUEUNIT",
        "Internal Reference;Cost;Delivery Lead Time;Unit of Measure",
        "item_code;valuation_rate;lead_time_days;stock_uom",
        "Materialnummer;Gleitender Preis;Planlieferzeit;Basismengeneinheit",
        "Code article;Coût unitaire;Délai de livraison (en jours);Unité",
        "Nº producto;Coste unitario;Plazo de entrega;Unidad medida base",
    ],
)
def test_each_systems_part_master_is_recognised(tmp_path, header):
    rows = read(tmp_path, "parts", f"{header}\nA;5;7;EA").rows
    assert rows.select("part", "price", "lead_time_days", "unit").row(0) == ("A", 5, 7, "EA")


def test_goods_receipt_time_is_in_working_days(tmp_path):
    file = read(tmp_path, "parts", "MATNR,VERPR,PLIFZ,WEBAZ\nA,5,31,10")
    assert file.rows.select("lead_time_days", "handling_days").row(0) == (31, 14)


def test_an_erp_header_is_no_rival_to_an_everyday_one(tmp_path):
    text = f"{LINES},Lager,Buchungsdatum,Status,Status\n2024-01-05,A,X,2,Y,2024-02-01,a,b"
    row = read(tmp_path, "order_lines", text).rows.select("date", "location").row(0)
    assert row == (date(2024, 1, 5), "X")


def test_an_erp_header_yields_to_a_default_and_says_so(tmp_path):
    text = "date,part,Lager,quantity\n2024-01-05,A,Y,2"
    file = read(tmp_path, "order_lines", text, defaults={"location": "X"})
    assert file.rows["location"].to_list() == ["X"]
    assert 'columns.location to "Lager"' in file.notes[0]


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("MENGE,MEINS,ERFMG,ERFME", "24,ST,2,KAR", (24, "ST")),
        ("MEINS,ERFMG,ERFME", "ST,2,KAR", (2, "KAR")),
        ("MENGE,ERFMG,ERFME", "24,2,KAR", (24, None)),
        ("Quantity,Unit of Measure Code,Entry Type", "24,BOX,Consumption", (24, None)),
        ("Qty,UOM,Stock UOM", "2,Box,Nos", (2, "Box")),
    ],
)
def test_the_unit_read_is_the_one_that_the_quantity_is_in(tmp_path, header, cells, expected):
    file = read(tmp_path, "order_lines", f"date,part,location,{header}\n2024-01-05,A,X,{cells}")
    assert file.rows.select("quantity", "unit").row(0) == expected


def test_a_file_with_an_erp_name_stands_in_only_for_a_missing_one(tmp_path):
    files = {"Artikelstamm.csv": f"{PARTS}\nA,5,7", "parts.csv": PARTS}
    assert only_file(export_of(tmp_path, files)).name == "Artikelstamm.csv"
    export = export_of(tmp_path, {"parts.csv": f"{PARTS}\nB,5,7"})
    assert only_file(export).name == "parts.csv"
    assert "Artikelstamm.csv was not read" in export.notes[0]


def test_months_are_read_in_five_languages(tmp_path):
    dates = ["1 mrt 2024", "1. März 2024", "1er mars 2024", "1 de marzo de 2024", "Mar 1 2024"]
    assert set(read(tmp_path, "order_lines", lines_with(dates)).rows["date"]) == {date(2024, 3, 1)}


@pytest.mark.parametrize("text", ["Mo bis Mi", "du lundi au mercredi", "lunes, martes y miércoles"])
def test_weekdays_are_read_in_five_languages(text):
    assert parse_weekdays(text) == "Mon Tue Wed"


def test_saps_shelf_life_is_in_the_period_beside_it(tmp_path):
    file = read(tmp_path, "parts", f"{PARTS},MHDHB,IPRKZ\nA,1,1,24,M\nB,1,1,30,\nC,1,1,1,3")
    assert file.rows["shelf_life_days"].to_list() == [730, 30, 365]


def test_saps_unit_factor_is_a_fraction(tmp_path):
    file = read(tmp_path, "units", "MATNR,MEINH,UMREZ,UMREN\nA,KAR,12,1\nB,ML,1,1000")
    assert file.rows.select("unit", "factor").rows() == [("KAR", 12), ("ML", 0.001)]


@pytest.mark.parametrize(
    "header",
    [
        "EBELN;LIFNR;BEDAT;EINDT;BUDAT",
        "Bestellung;Lieferant;Belegdatum;Lieferdatum;Wareneingangsdatum",
        "PONUM;VENDOR;ORDERDATE;VENDELIVERYDATE;ACTUALDATE",
    ],
)
def test_a_purchase_orders_three_dates_are_told_apart(tmp_path, header):
    file = read(tmp_path, "replenishments", f"{header}\n1;V;2024-01-01;2024-01-02;2024-01-03")
    days = file.rows.select("ordered_on", "promised_on", "received_on").row(0)
    assert [day.day for day in days] == [1, 2, 3]


def test_a_lone_delivery_date_could_be_promised_or_real(tmp_path):
    text = "supplier;Order date;Delivery date\nV;2024-01-01;2024-02-01"
    assert "the day of receipt, or" in refusal(tmp_path, "replenishments", text)
