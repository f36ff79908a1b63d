"""The ways in which people write a number: signs, separators, currencies and units."""

import re

import polars as pl

from warehouse.sources.vocabulary import CURRENCIES

_LOOKALIKES = {
    **{chr(ord("\uff10") + digit): str(digit) for digit in range(10)},
    **{"\uff0e": ".", "\uff0c": ",", "\uff0d": "-", "−": "-", "–": "-", "’": "'", "\u2009": " "},
}
_CURRENCY = "|".join(re.escape(sign) for sign in sorted(CURRENCIES, key=len, reverse=True))
_NUMBER = (
    rf"^'?(?<open>\()?(?<sign>[-+])? ?(?:(?<before>{_CURRENCY})\.? *)?(?<open2>\()?(?<sign2>-)? ?"
    r"(?<digits>[0-9][0-9.,' ]*[0-9]|[0-9]|[.,][0-9]+)"
    r"(?<exponent>e[-+]?[0-9]+)?(?<whole>[.,][-=]{1,2}|\.)?"
    r" ?(?<minus>-)? *(?<after>[^0-9()+.,-]*)\.?(?<minus2>-)?(?<close>\))?$"
)
_GROUPED = r"^[1-9][0-9]{0,2}(?:[ '][0-9]{3})+(?:[.,][0-9]+)?$"


def read_both_ways(texts: pl.Series) -> pl.DataFrame:
    """For each `text`: its `unit`, and its value if the decimal mark is "." or ","."""
    text = pl.col("text").str.replace_many(_LOOKALIKES).str.to_lowercase()
    # Excel's accounting format shows zero as a dash after the currency.
    text = text.str.replace(rf"^({_CURRENCY}) *-$", "${1}0")
    frame = texts.to_frame("text")
    parts = frame.with_columns(parts=text.str.extract_groups(_NUMBER)).unnest("parts")
    signs = pl.sum_horizontal(
        pl.col("open", "open2", "sign", "sign2", "minus", "minus2").is_not_null()
    )
    sign = pl.when((signs == 0) | pl.col("sign").eq_missing("+")).then(1).otherwise(-1)
    balanced = pl.coalesce("open", "open2").is_null() == pl.col("close").is_null()
    digits = pl.col("digits")
    spaced = digits.str.contains(_GROUPED)
    return parts.with_columns(
        digits=pl.when(spaced).then(digits.str.replace_all("[ ']", "")).otherwise(digits),
        sign=pl.when(balanced & (signs <= 1)).then(sign),
    ).select(
        "text",
        _value(".", thousands=",").alias("."),
        _value(",", thousands=".").alias(","),
        unit=(pl.col("before").fill_null("") + pl.col("after")).str.strip_chars(),
    )


def _value(decimal: str, thousands: str) -> pl.Expr:
    digits = pl.col("digits")
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}(?:[{thousands}][0-9]{{3}})+"
    fits = digits.str.contains(rf"^(?:{whole})(?:[{decimal}][0-9]+)?$")
    # Neither 1.250E+03 nor 1.250,- leaves any doubt.
    fits &= pl.col("exponent").is_null() | ~digits.str.contains(thousands, literal=True)
    fits &= pl.col("whole").is_null() | (
        pl.col("whole").str.starts_with(decimal) & ~digits.str.contains(decimal, literal=True)
    )
    written = digits.str.replace_all(thousands, "", literal=True).str.replace(",", ".")
    value = (written + pl.col("exponent").fill_null("")).cast(pl.Float64, strict=False)
    return pl.when(fits & value.is_finite()).then(value * pl.col("sign") + 0.0)
