"""A `Decision` as the table of actions, with names, dates and reasons, best first."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from flows.convert.actions import Today
from optimisation.actions.decision import Decision
from optimisation.actions.moves import Why
from optimisation.actions.parameters import DEAD_DAYS
from reporting.actions import ACTIONS, BUY, CANCEL, CHASE, DISPOSE, LAST_BUY, MOVE
from reporting.analysis import criticality
from reporting.format.expressions import counted, first_that_applies, number
from reporting.plan import conform

_QUANTITY, _ROW = pl.col("quantity"), pl.col("row")


def action_rows(today: Today, decision: Decision) -> pl.DataFrame:
    """Ranked by lines for the money. Then come what only frees money, and later purchases."""
    kinds = _buys, _chases, _cancels, _moves, _disposals
    found = [rows for kind in kinds for rows in kind(today, decision)]
    numbers = {"row": pl.Int64, "site": pl.Int64, "giver": pl.Int64, "day": pl.Float64}
    rows = pl.concat(conform(rows, ACTIONS | numbers) for rows in found).filter(_QUANTITY > 0)
    parts, review_days = today.parts[rows["row"]], today.situation.settings.review_days
    buys, gains = pl.col("action").is_in([BUY, LAST_BUY]), pl.col("lines_gained")
    from_supplier = pl.col("action").is_in([MOVE, DISPOSE]).not_() & (pl.col("site") == 0)
    destocks = pl.col("action").is_in([CANCEL, DISPOSE])
    takes = destocks | (pl.col("giver") > 0)
    settings = {"plan": today.situation.settings.model_dump()}
    warning = pl.when(takes).then(criticality.warning(settings))
    reserved = pl.lit(pl.Series(decision.reserved).gather(rows["row"]))
    resupplies = pl.col("action").is_in([BUY, CHASE]) & (pl.col("day") < review_days)
    keep = pl.when((reserved > 0) & (resupplies | (pl.col("giver") == 0))).then(
        pl.format(" Keep {} back for central's own customers.", number(reserved))
    )
    return conform(
        rows.with_columns(
            *parts.select("part", "description", "criticality"),
            location=today.sites.gather(rows["site"]),
            from_location=today.sites.gather(rows["giver"]),
            supplier=pl.when(from_supplier).then(pl.coalesce("supplier", parts["supplier"])),
            value=_QUANTITY * parts["price"],
            by=on_day(today, pl.col("day").fill_null(0)),
            lines_gained=gains.fill_null(0),
            later=buys & (pl.col("day") >= review_days),
        )
        .with_columns(
            cost=pl.when(buys).then("value").otherwise("cost"),
            reason=warning.fill_null("") + pl.col("reason") + keep.fill_null(""),
        )
        .sort(
            "later",
            pl.when("later").then("day"),
            destocks,
            -(gains / pl.col("cost").clip(1e-9)).fill_null(0).round_sig_figs(9),
            -pl.col("value"),
            *("part", "location", "action", "from_location", "order_id"),
        )
        .with_columns(_QUANTITY.round(6), pl.col("value").round(2), gains.round_sig_figs(4)),
        ACTIONS,
    )


def on_day(today: Today, day: pl.Expr) -> pl.Expr:
    """The date of a day that is counted from the as-of date."""
    return pl.lit(today.as_of) + pl.duration(days=day.floor().cast(pl.Int64, strict=False))


def _written(day: pl.Expr) -> pl.Expr:
    return day.dt.to_string("%-d %b %Y")


def _work(today: Today, job: np.ndarray) -> pl.Series:
    """Each of these jobs in words; null for -1."""
    number_of = pl.format(" {}", "order_id").fill_null("")
    words = pl.format("planned work{} at {} on {}", number_of, "location", _written(pl.col("date")))
    return today.jobs.select(words).to_series().gather(pl.Series(job).replace(-1, None))


def _buys(today: Today, decision: Decision) -> Iterator[pl.DataFrame]:
    buys, given = decision.buys, today.situation
    job, point = np.asarray(buys.job), given.policy.reorder_point[buys.part, 0]
    rows = pl.DataFrame(buys._asdict()).with_columns(
        work=_work(today, job),
        wanted=decision.wanted,
        point=point,
        unknown=given.unknown[buys.part, 0],
        position=decision.position[buys.part, 0],
        drawn=decision.drawn.sum(axis=1)[buys.part],
        end=given.schedule.end_day[buys.part],
    )
    too_late = pl.when("late").then(
        pl.lit(" That is within the lead time: ask for a rush delivery.")
    )
    work = pl.format("For {}.{}", "work", too_late.fill_null(""))
    position, drawn = pl.col("position"), pl.col("drawn")
    short = pl.when(position < 0).then(pl.format("are {} short", number(-position)))
    stock = short.otherwise(pl.format("come to {}", number(position)))
    after = pl.when(drawn > 0).then(pl.format(" once the locals have drawn {}", number(drawn)))
    unstocked = pl.when(pl.col("point") < 0).then(
        pl.lit("Central buys it only when it is asked for.")
    )
    reorder = unstocked.otherwise(pl.format("The reorder point is {}.", number("point")))
    levels = pl.format("On hand and on order {}{}. {}", stock, after.fill_null(""), reorder)
    at_level = ~pl.col("unknown") & (position <= pl.col("point").clip(-1e-9)) & (pl.col("day") == 0)
    last = pl.format(
        "The supplier takes no order after this day. Bought today, this lasts {} with a chance of "
        f"{given.settings.target:.0%}. Expect about {{}} to be left over.",
        pl.format("until {}", _written(on_day(today, pl.col("end")))).fill_null("five years"),
        counted(pl.col("leftover").round(0), "unit"),
    )
    reasons = [
        (pl.col("last"), last),
        (pl.col("work").is_not_null() & at_level, work + " " + levels),
        (pl.col("work").is_not_null(), work),
        (pl.col("owed") > 0, pl.format("Customers wait for {}. {}", number("owed"), levels)),
        (pl.lit(True), levels),
    ]
    guess = pl.when("unknown").then(
        pl.lit(" Its stock is not known, and taken to be at its level.")
    )
    cut = pl.when(pl.col("wanted") > _QUANTITY).then(
        pl.format(" The purchase limit cuts it from {}.", number("wanted"))
    )
    yield rows.select(
        *("quantity", "day"),
        action=pl.when("last").then(pl.lit(LAST_BUY)).otherwise(pl.lit(BUY)),
        row="part",
        site=0,
        lines_gained=pl.col("lines") * _QUANTITY / pl.col("wanted"),
        reason=pl.lit(first_that_applies(rows, reasons)) + guess.fill_null("") + cut.fill_null(""),
    )


def _chases(today: Today, decision: Decision) -> Iterator[pl.DataFrame]:
    chases, overdue = decision.chases, pl.col("overdue")
    rows = today.orders.with_columns(_QUANTITY - decision.cancelled)[chases.order]
    rows = rows.with_columns(out=chases.out_day, work=_work(today, chases.job))
    expected = _written(on_day(today, pl.col("days")))
    late = pl.format(
        "It is {} overdue, and expected on {}.", counted(overdue.ceil(), "day"), expected
    )
    state = (
        pl.when(overdue.is_null())
        .then(pl.lit("It is in on_order, with no open order to give its date."))
        .when(overdue > 0)
        .then(late)
        .otherwise(pl.format("It is expected on {}.", expected))
    )
    central = pl.lit(today.sites[0])
    harm = (
        pl.when(pl.col("work").is_not_null())
        .then(pl.format("That is too late for {}.", "work"))
        .when(pl.col("out") < 1)
        .then(pl.format("{} has none to spare until then.", central))
        .when(pl.col("out") < pl.col("days"))
        .then(pl.format("{} runs out about {}.", central, _written(on_day(today, pl.col("out")))))
        .otherwise(pl.format("{} may run out before then.", central))
    )
    yield rows.select(
        *("supplier", "order_id", "quantity"),
        action=pl.lit(CHASE),
        row="own",
        site=0,
        day=chases.day,
        lines_gained=chases.lines,
        cost=today.situation.move_cost,
        reason=state + " " + harm,
    )


def _cancels(today: Today, decision: Decision) -> Iterator[pl.DataFrame]:
    policy = today.situation.policy
    top = policy.reorder_point + policy.order_quantity
    reason = pl.format(
        "On hand and on order come to {}, and the plan keeps at most {}.",
        *(number("position"), number("top")),
    )
    part = today.orders["row"].to_numpy()
    rows = today.orders.with_columns(
        whole=_QUANTITY,
        quantity=decision.cancelled,
        position=decision.position[part, 0],
        top=top[part, 0],
    ).filter(_QUANTITY > 0)
    rest = pl.col("whole") - _QUANTITY
    kept = pl.when(rest > 0).then(pl.format(" Keep {} of the order.", number(rest)))
    yield rows.select(
        *("supplier", "order_id", "quantity"),
        action=pl.lit(CANCEL),
        row="own",
        site=0,
        reason=reason + kept.fill_null(""),
    )
    at = np.nonzero(decision.recalled)
    rows = pl.DataFrame({"row": at[0], "site": at[1], "quantity": decision.recalled[at]})
    yield rows.with_columns(
        position=today.situation.shelves.position[at], top=top[at]
    ).with_columns(action=pl.lit(CANCEL), reason=reason + " If it has left central, send it back.")


def _moves(today: Today, decision: Decision) -> Iterator[pl.DataFrame]:
    rows = pl.DataFrame(decision.moves._asdict()).rename({"part": "row", "taker": "site"})
    rows = rows.with_columns(source=today.sites.gather(rows["giver"]))
    words = {
        Why.RATIONED: "{} has too few for all, and this is the site's share. The rest waits.",
        Why.PLANNED: "Planned work here needs it from {} now.",
        Why.STARVED: "Central cannot supply this site yet, and {} has more than it needs.",
        Why.SURPLUS: "{} has more than it needs, and this site would order it.",
        Why.RETURNED: "{} will not use it soon, and other sites will.",
        Why.CENTRAL_SHORT: "Central is short until its next delivery, and {} has some to spare.",
        Why.FOR_WORK: "Planned work needs it soon, and {} has some to spare.",
        Why.CLOSED: "{} is closed, and other sites will use it.",
    }
    reasons = [(pl.col("why") == why, pl.format(text, "source")) for why, text in words.items()]
    instead = pl.when((pl.col("withdrawn") > 0) & (pl.col("giver") > 0)).then(
        pl.format(" Take {} off this site's order on central.", number("withdrawn"))
    )
    rows = rows.with_columns(
        action=pl.lit(MOVE),
        lines_gained="lines",
        cost=pl.when(pl.col("giver") > 0).then("cost").otherwise(today.situation.move_cost),
        reason=pl.lit(first_that_applies(rows, reasons)) + instead.fill_null(""),
    )
    yield by_own_number(today, rows, "giver")


def _disposals(today: Today, decision: Decision) -> Iterator[pl.DataFrame]:
    part, site = np.nonzero(decision.disposed)
    given = today.situation
    rate = (given.network.lines_per_year * given.network.mean_size).sum(axis=1)
    rows = pl.DataFrame({"row": part, "site": site, "quantity": decision.disposed[part, site]})
    rows = rows.with_columns(
        *today.parts[part].select("last_demand", "replaced_by"),
        end=given.schedule.end_day[part],
        held=(given.shelves.on_hand.sum(axis=1) + given.stranded.sum(axis=1))[part],
        rate=rate[part],
    )
    has = pl.format("All locations together hold {}", number("held"))
    uses = pl.format(
        f"{{}}, and use about {{}} a year. What stays is enough for {DEAD_DAYS // 365} years.",
        *(has, number("rate")),
    )
    last = pl.format("the last demand was on {}.", _written(pl.col("last_demand"))).fill_null(
        "it has had no demand."
    )
    reasons = [
        (pl.col("replaced_by").is_not_null(), pl.format("{} replaces it.", "replaced_by")),
        (
            pl.col("end").is_finite(),
            pl.format("{}, and its end date is {}.", has, _written(on_day(today, pl.col("end")))),
        ),
        (pl.col("rate") < 0.5, has + ", and " + last),
        (pl.lit(True), uses),
    ]
    rows = rows.with_columns(action=pl.lit(DISPOSE), reason=first_that_applies(rows, reasons))
    moves = decision.moves
    moved = pl.DataFrame({"row": moves.part, "site": moves.giver, "quantity": moves.quantity})
    # What is moved away has had the first pick of the part numbers.
    both = pl.concat([moved, rows], how="diagonal_relaxed")
    yield by_own_number(today, both, "site").drop_nulls("action")


def by_own_number(today: Today, rows: pl.DataFrame, site: str) -> pl.DataFrame:
    """Splits what is taken off a shelf by the part numbers that lie there, replaced ones first."""
    old = np.flatnonzero(today.serves != np.arange(len(today.serves)))
    holder, place = np.nonzero(today.own_on_hand[old])
    if not len(holder):
        return rows
    key = ["row", site]
    held = pl.DataFrame(
        {
            "row": today.serves[old[holder]],
            site: place,
            "own": old[holder],
            "units": today.own_on_hand[old[holder], place],
        }
    )
    rest = held.unique(key, maintain_order=True).with_columns(own=_ROW, units=np.inf)
    up_to = pl.col("units").cum_sum().over(key)
    held = (
        pl.concat([held, rest])
        .with_columns(to=up_to)
        .with_columns(start=pl.col("to").shift(fill_value=0).over(key))
    )
    end = pl.col("end")
    overlap = pl.min_horizontal(end, "to") - pl.max_horizontal(end - _QUANTITY, "start")
    shares = pl.selectors.by_name("lines_gained", "cost", require_all=False) * overlap / _QUANTITY
    return (
        rows.with_columns(end=_QUANTITY.cum_sum().over(key))
        .join(held, on=key, how="left", maintain_order="left_right")
        .with_columns(shares, row=pl.coalesce("own", _ROW), quantity=overlap.round(6))
        .filter(_QUANTITY > 0)
    )
