"""Finds the listed name that an unknown one was meant to be. Names are never changed."""

import polars as pl


def hint(name: pl.Expr, listed: pl.Series) -> pl.Expr:
    """Names the one of `listed` that differs only in case, spacing or zeros, or else is blank."""
    names = listed.drop_nulls().sort().to_frame("name")
    names = names.with_columns(bare=_bare(pl.col("name"))).unique("bare", keep="first")
    meant = _bare(name).replace_strict(
        names["bare"], names["name"], default=None, return_dtype=pl.String
    )
    return pl.format(', which has "{}"', meant).fill_null("")


def _bare(name: pl.Expr) -> pl.Expr:
    """A name without what people and spreadsheets add to it or drop from it."""
    return (
        name.str.to_lowercase()
        .str.replace(r"([.,]\d*?)0+$", "$1")
        .str.replace_all(r"[\W_]", "")
        .str.strip_chars_start("0")
    )
