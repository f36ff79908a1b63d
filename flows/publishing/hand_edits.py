"""The levels that were found changed by hand when a run was last sent to its targets."""

from collections.abc import Mapping
from pathlib import Path

import polars as pl

from reporting.format.scalars import rule
from reporting.outputs.archive import FOLDER
from warehouse.files import write_atomically
from warehouse.levels import PAIR, RULE
from warehouse.targets.delivery import KEPT, OVERWRITTEN, Delivery
from warehouse.targets.target import Target

HAND_EDITS = pl.Schema(
    {
        **dict.fromkeys(("target", *PAIR), pl.String),
        **dict.fromkeys(RULE, pl.Int64),
        **dict.fromkeys((f"found_{name}" for name in RULE), pl.Float64),  # null: not a number
        "overwritten": pl.Boolean,
    }
)


def record(plan_dir: Path, target: Target, delivery: Delivery) -> None:
    """Keep a target's edits under volplan's names for the locations, in place of earlier ones."""
    names = {code: name for name, code in target.codes.items()}
    rows = delivery.having(KEPT, OVERWRITTEN).with_columns(
        pl.col("location").replace(names),
        target=pl.lit(target.name),
        overwritten=pl.col("outcome") == OVERWRITTEN,
    )
    path = plan_dir / FOLDER / f"hand_edits_{target.kind}.parquet"
    if rows.height or path.exists():
        with write_atomically(path) as draft:
            rows.select(HAND_EDITS.names()).cast(HAND_EDITS).fill_nan(None).write_parquet(draft)


def hand_edits(plan_dir: Path) -> pl.DataFrame:
    paths = sorted((plan_dir / FOLDER).glob("hand_edits_*.parquet"))
    return pl.concat([HAND_EDITS.to_frame(), *(pl.read_parquet(p, glob=False) for p in paths)])


def in_words(plan_dir: Path, part: str | None = None) -> pl.DataFrame:
    """The edits, or those of one part, with `what` happened as a sentence."""
    edits = hand_edits(plan_dir) if part is None else hand_edits(plan_dir).filter(part=part)
    sentences = [
        f"Changed by hand in {edit['target']} to {_found(edit)}, where the published plan has "
        f'"{rule(edit["reorder_point"], edit["order_quantity"])}". '
        + ("volplan has overwritten that." if edit["overwritten"] else "The edit still stands.")
        for edit in edits.iter_rows(named=True)
    ]
    return edits.with_columns(what=pl.Series(sentences, dtype=pl.String))


def _found(edit: Mapping[str, float | None]) -> str:
    point, lot = (edit[f"found_{name}"] for name in RULE)
    if point is None or lot is None or point % 1 or lot % 1:
        return "something that is no level"
    return f'"{rule(int(point), int(lot))}"'
