from datetime import date

import polars as pl
import pytest

from flows.review.paging import Catalogue, Listing, Selection
from warehouse.errors import InputError

PARTS = pl.DataFrame(
    [
        ("P1", "Hex bolt", "Acme", "vital", "fixings"),
        ("P10", "Hex nut", "Acme", None, "fixings"),
        ("P2", "Relay (a.*)", "Bolton", "normal", None),
        ("A, B@C", None, None, None, None),
    ],
    schema=["part", "description", "supplier", "criticality", "group"],
    orient="row",
)
ROWS = pl.DataFrame(
    [
        ("P2", "North", "Raised", 5.0, date(2026, 1, 9)),
        ("P1", "DC", "Lowered", 1.0, date(2026, 2, 1)),
        ("P10", "North", "Raised", None, None),
        ("P1", "North", "Raised", 5.0, date(2026, 1, 1)),
        ("A, B@C", "DC", "Lowered", float("nan"), None),
        (None, "DC", "Other", 2.0, None),
    ],
    schema=["part", "location", "change", "cost", "by"],
    orient="row",
).cast({"location": pl.Enum(["DC", "North"]), "cost": pl.Float32})


def page(summary=None, **selection):
    catalogue = Catalogue(PARTS, pl.col("criticality").eq_missing("vital"))
    listing = Listing(catalogue.numbered(ROWS), catalogue, "change", "by", summary=summary)
    return listing.page(Selection(**selection))


def pairs(**selection):
    return [f"{row['part']}@{row['location']}" for row in page(**selection).rows]


@pytest.mark.parametrize(
    ("selection", "found"),
    [
        ({"search": "HEX north"}, ["P10@North", "P1@North"]),
        ({"search": "bolt"}, ["P2@North", "P1@DC", "P1@North"]),
        ({"search": ".*"}, ["P2@North"]),
        ({"search": "p1, P2"}, ["P2@North", "P1@DC", "P1@North"]),
        ({"search": "P1 P2"}, ["P2@North", "P1@DC", "P1@North"]),
        ({"search": "P1@dc, P2@North, P9, P9@DC"}, ["P2@North", "P1@DC"]),
        ({"search": "P1@Nowhere"}, []),
        ({"search": "A, B@C"}, ["A, B@C@DC"]),
        ({"supplier": "Acme", "location": "North"}, ["P10@North", "P1@North"]),
        ({"group": "fixings", "kind": ["Lowered", "Unheard of"]}, ["P1@DC"]),
        ({"criticality": "normal"}, ["P2@North"]),
        ({"critical": True}, ["P1@DC", "P1@North"]),
        ({"until": date(2026, 1, 9)}, ["P2@North", "P1@North"]),
        ({"location": "Nowhere"}, []),
    ],
)
def test_searches_and_filters_find_just_their_rows(selection, found):
    assert pairs(**selection) == found


def test_pages_of_a_sorted_table_neither_repeat_nor_skip_equal_rows():
    asked = {"sort": "cost", "descending": True, "location": "North", "limit": 1}
    assert [pairs(offset=n, **asked) for n in range(4)] == [
        ["P2@North"],
        ["P1@North"],
        ["P10@North"],
        [],
    ]
    assert page(**asked).total == 3


def test_a_table_sorts_by_what_only_the_catalogue_knows():
    assert pairs(sort="description", limit=3) == ["P1@DC", "P1@North", "P10@North"]


def test_rows_come_with_their_parts_attributes_and_without_nan():
    rows = page().rows
    assert (rows[1]["description"], rows[1]["critical"]) == ("Hex bolt", True)
    assert rows[4]["cost"] is None
    assert rows[5]["description"] is None


def test_a_summary_counts_only_the_rows_that_match():
    found = page(
        lambda rows: rows.group_by("change").len().sort("change").collect(), supplier="Acme"
    )
    assert found.rows == [{"change": "Lowered", "len": 1}, {"change": "Raised", "len": 2}]


@pytest.mark.parametrize("selection", [{"month": "2026-01"}, {"sort": "colour"}, {"sort": "_part"}])
def test_what_a_table_lacks_is_an_error_and_is_not_ignored(selection):
    with pytest.raises(InputError, match="This table"):
        page(**selection)
