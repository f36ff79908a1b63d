"""Tables of (R, Q) levels by part and location, and `reorder_points.csv` that holds them."""

from pathlib import Path

import polars as pl

from warehouse.files import write_atomically

PAIR = ["part", "location"]
RULE = ["reorder_point", "order_quantity"]
FIGURES = ["expected_fill_rate", "expected_wait_days", "expected_on_hand", "yearly_cost"]
PLAN_FILE = "reorder_points.csv"

NOT_STOCKED = {"reorder_point": -1, "order_quantity": 1}
"""Also the meaning of a pair that has no row."""

IS_STOCKED = (pl.col("reorder_point") != -1) | (pl.col("order_quantity") != 1)


def rule_beside(levels: pl.DataFrame, other: pl.DataFrame, prefix: str) -> pl.DataFrame:
    """`levels` with the rule of `other` for each pair, in columns that start with `prefix`."""
    theirs = other.select(*PAIR, pl.col(RULE).name.prefix(prefix))
    return levels.join(theirs, on=PAIR, how="left", maintain_order="left").with_columns(
        pl.col(prefix + name).fill_null(value) for name, value in NOT_STOCKED.items()
    )


def same_rule(prefix: str, other_prefix: str = "") -> pl.Expr:
    return pl.all_horizontal(pl.col(prefix + name) == pl.col(other_prefix + name) for name in RULE)


def compare_levels(levels: pl.DataFrame, before: pl.DataFrame) -> pl.DataFrame:
    """The pairs that either table stocks, with the rule of `before` as `old_` and `changed`."""
    new = levels.select(PAIR + RULE).filter(IS_STOCKED)
    old = before.filter(IS_STOCKED).select(*PAIR, pl.col(RULE).name.prefix("old_"))
    return (
        new.join(old, on=PAIR, how="full", coalesce=True)
        .with_columns(pl.col(name, f"old_{name}").fill_null(NOT_STOCKED[name]) for name in RULE)
        .with_columns(changed=~same_rule("old_"))
    )


def write_plan_file(levels: pl.DataFrame, path: Path) -> None:
    """Write `reorder_points.csv`. It is for programs, so identifiers are exactly as given."""
    figures = [
        # Adding zero turns -0.0 into 0.0.
        (pl.col(name) if name in levels.columns else pl.lit(None, pl.Float64).alias(name)).round(6)
        + 0.0
        for name in FIGURES
    ]
    with write_atomically(path) as draft:
        levels.select(*PAIR, *RULE, *figures, "supply").sort(PAIR).write_csv(
            draft, float_scientific=False
        )


def read_as_text(path: Path) -> pl.DataFrame | None:
    """A CSV file that volplan wrote, or None if it has since been made unreadable."""
    try:
        return pl.read_csv(path.read_bytes(), infer_schema=False)
    except pl.exceptions.PolarsError:
        return None


def as_number(name: str) -> pl.Expr:
    """A value as found outside: NaN, which equals no level, where it is blank or not a number."""
    return pl.col(name).cast(pl.Float64, strict=False).fill_null(float("nan"))
