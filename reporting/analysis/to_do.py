"""The actions in brief, shared by the terminal, the page and the workbook."""

import polars as pl

from reporting.actions import AGES, BUY, CANCEL, CHASE, DISPOSE, LAST_BUY, MOVE
from reporting.analysis import headline
from reporting.format import scalars
from reporting.plan import Plan

SAME_PURCHASE = 0.005
"""Today's purchases within this share of `buy_now` need no word. Chosen by judgement."""
_ACTION, _VALUE = pl.col("action"), pl.col("value")
_BUYS, _LATER = _ACTION.is_in([BUY, LAST_BUY]), pl.col("later").fill_null(False)


def sentence(plan: Plan) -> str:
    """Empty without stock on hand."""
    if plan.outlook is None and plan.actions.is_empty():
        return ""
    kinds = [
        (_BUYS & ~_LATER, "buy {} for {}", "part"),
        (_ACTION == CHASE, "chase {}", "order"),
        (_ACTION == MOVE, "make {}", "move"),
        (_ACTION == CANCEL, "cancel {} worth {}", "order"),
        (_ACTION == DISPOSE, "dispose of {} worth {}", "part"),
    ]
    now = [_phrase(plan, *kind) for kind in kinds]
    text = f"To do today: {', '.join(filter(None, now)) or 'nothing'}."
    if plan.outlook:
        text += _beside_the_levels(plan, plan.outlook.planned.buy_now)
    if later := _phrase(plan, _LATER, "Later, buy {} for {}.", "part"):
        text += f" {later}"
    return text


def _beside_the_levels(plan: Plan, buy_now: float) -> str:
    """Why the actions do not buy what the outlook does."""
    bought = float(plan.actions.filter(_BUYS, ~_LATER)["value"].sum())
    if abs(bought - buy_now) <= SAME_PURCHASE * buy_now:
        return ""
    why = (
        "also cover planned work, last-time buys and suppliers' packs"
        if bought > buy_now
        else "first use the stock that is owned, and buy no more than will be used"
    )
    levels = scalars.money(buy_now, headline.currency(plan))
    return f" The levels by themselves buy {levels} now; the actions {why}."


def _phrase(plan: Plan, which: pl.Expr, words: str, noun: str) -> str:
    rows = plan.actions.filter(which)
    count = rows["part"].n_unique() if noun == "part" else rows.height
    value = scalars.money(float(rows["value"].sum()), headline.currency(plan))
    return words.format(scalars.counted(count, noun), value) if count else ""


def by_supplier(actions: pl.DataFrame | pl.LazyFrame) -> pl.DataFrame:
    """What to order now from each supplier, and by when; largest first."""
    return (
        actions.lazy()
        .filter(_BUYS, ~_LATER)
        .group_by(pl.col("supplier").fill_null("No supplier named"))
        .agg(pl.col("by").min(), pl.col("value", "lines_gained").sum(), parts=pl.n_unique("part"))
        .sort(-_VALUE, "supplier")
        .collect()
    )


def dead_by_age(dead_stock: pl.DataFrame | pl.LazyFrame) -> pl.DataFrame:
    """The value of the dead stock, and of what is to go, by the time since the last demand."""
    return (
        dead_stock.lazy()
        .group_by("age")
        .agg(
            _VALUE.sum(),
            parts=pl.n_unique("part"),
            to_dispose=(_VALUE * pl.col("to_dispose") / pl.col("quantity")).sum(),
        )
        .sort(pl.col("age").cast(pl.Enum(AGES)))
        .collect()
    )
