"""Exports as ERP systems write them give the plan of the same facts in clean tables."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from flows import open_job, replan
from warehouse import InputError

pytestmark = pytest.mark.slow

AS_OF = date(2026, 6, 1)
DAYS, QUANTITY, PART = 45, pl.col("quantity"), pl.col("part")
PARTS = pl.DataFrame(
    {
        "part": [f"P{n}" for n in range(8)],
        "price": [35, 80, 140, 55, 20, 210, 65, 95],
        "lead_time_days": DAYS,
        "supplier": "V1",
    }
)


def later(column, days):
    return pl.col(column) + timedelta(days)


def made_up_lines():
    """About nine lines a part and year, of 4 or 8 units. None is in the last two weeks."""
    random = np.random.default_rng(14)
    ago = np.sort(random.choice(np.arange(15, 1095), 220, replace=False))[::-1]
    return pl.DataFrame(
        {
            "date": [AS_OF - timedelta(int(days)) for days in ago],
            "part": random.choice(PARTS["part"], len(ago)).tolist(),
            "location": "DC",
            "quantity": random.choice([4, 4, 8], len(ago)),
            "order_id": [f"W{n}" for n in range(len(ago))],
        }
    )


LINES = made_up_lines()
ORDERS = pl.DataFrame(
    {
        "supplier": "V1",
        "order_id": [f"PO{n}" for n in range(64)],
        "part": PARTS["part"].to_list() * 8,
        "quantity": 100,
        "ordered_on": [AS_OF - timedelta(1090 - 15 * n) for n in range(64)],
    }
).with_columns(promised_on=later("ordered_on", DAYS), received_on=later("ordered_on", DAYS))
CLEAN = {
    "parts": PARTS,
    "locations": pl.DataFrame({"location": ["DC"], "role": "central"}),
    "order_lines": LINES,
}


def stacked(*frames):
    return pl.concat(frames, how="diagonal_relaxed")


def ledger(column, issue, reversal, receipt, scrap):
    """Signed movements: the lines, some mistakes that are reversed later, receipts and scrap."""
    mistakes = LINES.gather_every(20).with_columns(order_id="X" + pl.col("order_id"), quantity=7)
    received = ORDERS.select("part", "quantity", date="received_on", location=pl.lit("DC"))
    kinds = [
        (LINES.with_columns(-QUANTITY), issue),
        (mistakes.with_columns(-QUANTITY), issue),
        (mistakes.with_columns(later("date", 3)), reversal),
        (received, receipt),
        (received.head(9).with_columns(quantity=-2), scrap),
    ]
    return stacked(*(rows.with_columns(pl.lit(code).alias(column)) for rows, code in kinds))


def routes():
    def moves(rows, source, target):
        return rows.drop("location").with_columns(Von=pl.lit(source), Nach=pl.lit(target))

    return stacked(
        moves(LINES, "DC", "Partner/Kunden"),
        moves(LINES.gather_every(2), "DC", "DC/Regal 1"),
        moves(LINES.gather_every(3), "Partner/Lieferanten", "DC"),
    )


def by_the_unit():
    return LINES.with_columns(quantity=pl.lit(1).repeat_by(QUANTITY)).explode("quantity")


def with_blank_parents():
    """Each order gets a second row, for no units, and shows its date and place on the first."""
    first = LINES.with_row_index().with_columns(part=PART.shift().fill_null("P0"), quantity=0)
    second = LINES.with_row_index().select("index", "part", "quantity")
    return stacked(first, second).sort("index", maintain_order=True).drop("index")


def with_lead_time(days):
    return PARTS.with_columns(lead_time_days=pl.lit(days))


NEVER_CAME = ORDERS.head(7).with_columns(order_id="C" + pl.col("order_id"), received_on=None)
SAP_ORDERS = {
    "order_id": "Einkaufsbeleg",
    "ordered_on": "Belegdatum",
    "promised_on": "Lieferdatum",
    "received_on": "Buchungsdatum",
}
BOXED = (QUANTITY == 8) & (PART < "P4")
IN_BOXES = LINES.with_columns(
    quantity=pl.when(BOXED).then(1).otherwise(QUANTITY),
    Eenheid=pl.when(BOXED).then(pl.lit("DOOS")).otherwise(pl.lit("stuks")),
)
SAME_PLAN = {
    "stale master": {"parts": with_lead_time(14), "replenishments": ORDERS.rename(SAP_ORDERS)},
    "unfilled master": {"parts": with_lead_time(0), "replenishments": ORDERS},
    "master too long": {"parts": with_lead_time(120), "replenishments": ORDERS},
    "goods receipt time": {"parts": with_lead_time(31).with_columns(WEBAZ=10)},
    "date formula": {"parts": with_lead_time("<6W+3D>")},
    "cancelled orders": {
        "replenishments": stacked(ORDERS, NEVER_CAME.with_columns(Estado=pl.lit("Cancelado")))
    },
    "dead orders": {"replenishments": stacked(ORDERS, NEVER_CAME)},
    "orders without their receipts": {"replenishments": ORDERS.drop("received_on")},
    "SAP ledger": {"order_lines": ledger("Bewegungsart", "261", "262", "101", "551")},
    "Business Central ledger": {
        "order_lines": ledger("Type écriture", "Vente", "Vente", "Achat", "Négatif (ajust.)")
    },
    "Odoo moves": {"order_lines": routes()},
    "cancelled lines": {
        "order_lines": stacked(
            LINES, LINES.head(70).with_columns(order_id=pl.lit("C"), Status=pl.lit("Vervallen"))
        )
    },
    "split deliveries": {
        "order_lines": stacked(
            LINES.with_columns(QUANTITY - 1), LINES.with_columns(later("date", 9), quantity=1)
        ).with_columns(VGPOS=10)
    },
    "serial numbers": {"order_lines": by_the_unit().with_row_index("Seriennr.")},
    "serial numbers under another name": {"order_lines": by_the_unit().with_row_index("Tag")},
    "boxes": {"order_lines": IN_BOXES, "units": pl.DataFrame({"unit": ["box"], "factor": 8})},
    "blank parent cells": {"order_lines": with_blank_parents()},
    "kit": {
        "order_lines": LINES.with_columns(
            PART.replace("P0", "KIT"), pl.when(PART == "P0").then(QUANTITY // 4).otherwise(QUANTITY)
        ),
        "components": pl.DataFrame({"parent": ["KIT"], "part": "P0", "quantity": 4}),
    },
    "two suppliers": {
        "parts": stacked(with_lead_time(90).with_columns(supplier=pl.lit("V2")), PARTS),
        "replenishments": ORDERS,
    },
    "a row for each site": {
        "parts": stacked(
            with_lead_time(90).with_columns(Centro=pl.lit("EAST")),
            PARTS.with_columns(Centro=pl.lit("DC")),
        )
    },
}


def plan_of(folder, **tables):
    (folder / "exports").mkdir(parents=True, exist_ok=True)
    for name, rows in (CLEAN | tables).items():
        rows.write_csv(folder / "exports" / f"{name}.csv")
    return replan(open_job(folder, as_of=AS_OF))


def levels_of(plan):
    return plan.levels.select("part", "location", "reorder_point", "order_quantity").sort("part")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return plan_of(tmp_path_factory.mktemp("clean"))


@pytest.mark.parametrize("case", SAME_PLAN)
def test_the_same_facts_give_the_same_plan(tmp_path, clean, case):
    assert levels_of(plan_of(tmp_path, **SAME_PLAN[case])).rows() == levels_of(clean).rows()


def test_one_late_unit_in_a_hundred_costs_little(tmp_path, clean):
    rest = ORDERS.with_columns(later("received_on", 60), quantity=1)
    plan = plan_of(tmp_path, replenishments=stacked(ORDERS.with_columns(quantity=99), rest))
    assert plan.yearly_cost == pytest.approx(clean.yearly_cost, rel=0.05)


def test_a_broken_unit_does_not_undo_the_demand(tmp_path):
    parts = PARTS.with_columns(Reparierbar=pl.lit("Ja"))
    lines = stacked(LINES, LINES.with_columns(later("date", 5), -QUANTITY))
    plan = plan_of(tmp_path / "with", parts=parts, order_lines=lines)
    assert levels_of(plan).equals(levels_of(plan_of(tmp_path / "without", parts=parts)))


YEN = pl.when(PART == "P0").then(pl.lit("JPY")).otherwise(pl.lit("EUR"))


@pytest.mark.parametrize(
    ("tables", "asked"),
    [({"order_lines": IN_BOXES}, "DOOS"), ({"parts": PARTS.with_columns(Devise=YEN)}, "JPY")],
)
def test_a_missing_factor_or_rate_is_asked_for(tmp_path, tables, asked):
    with pytest.raises(InputError, match=asked):
        plan_of(tmp_path, **tables)
