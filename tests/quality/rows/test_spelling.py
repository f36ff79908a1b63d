import polars as pl

from quality.rows.spelling import Names


def test_another_case_matches_only_if_one_name_fits():
    names = Names(pl.Series(["P1", "ab", "AB", "Straße"]))
    asked = pl.Series(["p1", "P1", "Ab", "ab", "STRASSE", "P-1", None])
    assert names.meant(asked) == {"p1": "P1", "STRASSE": "Straße"}


def test_a_sub_location_belongs_to_the_nearest_listed_one():
    names = Names(pl.Series(["WH", "WH/Stock"]), others=pl.Series(["WH/Van"]), nested=True)
    asked = ["WH/Stock/Shelf 1", "wh/Input", "WH : Aisle 3", "WH/Scrap", "WH/Van", "WH2/A", "WH-B"]
    assert names.meant(pl.Series(asked)) == {
        "WH/Stock/Shelf 1": "WH/Stock",
        "wh/Input": "WH",
        "WH : Aisle 3": "WH",
    }
