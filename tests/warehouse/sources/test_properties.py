"""What holds for every file: of any content, in any style of ledger, and in any layout."""

import tempfile
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.warehouse.sources.reading import LINES, export_of
from warehouse.sources.export import fates_in

quick = settings(derandomize=True, database=None, deadline=None, max_examples=25)

# For each kind: SAP's type, Business Central's, Odoo's two places, and the effect on stock.
KINDS = {
    "issue": ("261", "Sale", "X;Partners/Customers", -1),
    "return": ("262", "Sale", "Partners/Customers;X", 1),
    "receipt": ("101", "Purchase", "Partners/Vendors;X", 1),
    "transfer": ("311", "Transfer", "X;Y", -1),
    "count": ("701", "Positive Adjmt.", "Virtual Locations/Inventory adjustment;X", 1),
}
STYLES = {
    "WERKS;BWART;SHKZG;MENGE": lambda k, n: f"X;{k[0]};{'S' if k[3] > 0 else 'H'};{n}",
    "Plant;MvT;Quantity": lambda k, n: f"X;{k[0]};{n}{'-' * (k[3] < 0)}",
    "Location Code;Entry Type;Quantity": lambda k, n: f"X;{k[1]};{n * k[3]}",
    "From;To;Done": lambda k, n: f"{k[2]};{n}",
}


def export_with(lines, table="order_lines"):
    files = {"locations.csv": "location,role\nX,central\nY,local", f"{table}.csv": "\n".join(lines)}
    with tempfile.TemporaryDirectory() as folder:
        return export_of(Path(folder), files)


def read_lines(lines):
    export = export_with(lines)
    assert export.problems == ()
    return export.files[1]


@pytest.mark.slow
@quick
@given(
    st.lists(st.tuples(st.sampled_from(list(KINDS)), st.integers(1, 99)), max_size=12),
    st.sampled_from(list(STYLES)),
)
def test_a_ledger_in_any_style_gives_its_demand_and_accounts_for_every_row(moves, header):
    moves = [*moves, *[("issue", 1)] * (len(moves) + 1)]
    rows = [f"2024-01-05;A;{STYLES[header](KINDS[kind], units)}" for kind, units in moves]
    file = read_lines([f"date;part;{header}", *rows])
    demand = [-n * KINDS[kind][3] for kind, n in moves if kind in ("issue", "return")]
    assert file.rows["quantity"].to_list() == demand
    assert fates_in(file.reading) == Counter(kind for kind, _ in moves)


@quick
@given(
    st.lists(st.integers(0, 9), min_size=2, max_size=30).filter(any),
    st.integers(1990 * 12, 2040 * 12),
    st.sampled_from(
        ["%Y-%m-%d", "%b%y", "%m/%Y", "%Y-%m", "%Y%m", "%B %Y", "%d.%m.%Y", "%m/%d/%Y"]
    ),
)
def test_monthly_columns_give_each_total_in_its_month(totals, start, form):
    months = [date(month // 12, month % 12 + 1, 1) for month in range(start, start + len(totals))]
    header = ";".join(month.strftime(form) for month in months)
    file = read_lines([f"part;location;{header}", f"A;X;{';'.join(map(str, totals))}"])
    expected = [(month, total) for month, total in zip(months, totals, strict=True) if total]
    assert file.rows.select("date", "quantity").rows() == expected


@quick
@given(st.lists(st.tuples(st.sampled_from("XY"), st.integers(1, 4)), min_size=1, max_size=8))
def test_orders_read_the_same_with_their_cells_on_the_first_row_only(orders):
    full, sparse = [f"{LINES},order_id"], [f"{LINES},order_id"]
    for number, (location, size) in enumerate(orders):
        day = date(2024, 1, 1) + timedelta(number // 2)
        rows = [f"{day},P{line},{location},1,S{number}" for line in range(size)]
        full += rows
        sparse += [rows[0], *(f",P{line},,1," for line in range(1, size))]
    assert read_lines(sparse).rows.equals(read_lines(full).rows)


HEADERS = {
    "order_lines": "Type,BWART,SHKZG,From,To,In,Out,location,quantity,date,order_id,JAN96,FEB96",
    "replenishments": "Type,BWART,From,To,In,Out,Date,order date,quantity,order_id,supplier",
    "stock": "location,MINBE,DISMM,DISLS,Min Quantity,Max Quantity,BSTFE,LGORT",
    "parts": "price,lead time,Currency,WEBAZ,Price unit",
}
CELLS = [
    "",
    "X",
    "Y",
    "1",
    "-2",
    "0",
    "261",
    "102",
    "Sale",
    "H",
    "2M",
    "¥5",
    "2024-01-05",
    "Vendors",
]


@pytest.mark.slow
@settings(quick, max_examples=60)
@given(st.sampled_from(list(HEADERS)), st.randoms(use_true_random=True))
def test_any_cells_are_read_or_refused_and_no_row_goes_missing(table, random):
    header = ["part", *(name for name in HEADERS[table].split(",") if random.random() < 0.7)]
    choices = [random.sample(CELLS, 2) for _ in header[1:]]
    rows = [["A", *map(random.choice, choices)] for _ in range(random.randint(1, 5))]
    export = export_with(map(",".join, [header, *rows]), table)
    counts = [sum(fates_in(file.reading).values()) for file in export.files if file.table == table]
    assert counts == ([] if export.problems else [len(rows)])
