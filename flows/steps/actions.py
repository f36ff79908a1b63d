"""What to do today, from the stock, the open orders and the new levels (docs/actions.md)."""

from dataclasses import replace

import numpy as np

from flows.convert.action_rows import action_rows
from flows.convert.actions import Today
from flows.convert.stock_rows import dead_stock_rows, run_out_rows, transition_rows
from optimisation.actions.decision import Decision, decide
from reporting import Plan
from reporting.format.scalars import counted, money


def with_actions(plan: Plan, today: Today, currency: str = "") -> Plan:
    decision = decide(today.situation)
    actions = action_rows(today, decision)
    return replace(
        plan,
        actions=actions,
        run_outs=run_out_rows(today, decision),
        dead_stock=dead_stock_rows(today, actions),
        transition=transition_rows(today, decision, actions),
        notes=(*_held_back(today, decision, currency), *_cannot_be_bought(today), *plan.notes),
    )


def _held_back(today: Today, decision: Decision, currency: str) -> list[str]:
    buys = decision.buys
    cut = decision.wanted - buys.quantity
    if not cut.any():
        return []
    value = money(float(cut @ today.situation.network.price[buys.part]), currency)
    note = f"The purchase limit cuts {value} from {counted(int((cut > 0).sum()), 'purchase')}."
    pressing = (cut > 0) & ((np.asarray(buys.job) >= 0) | buys.last | (np.asarray(buys.owed) > 0))
    if pressing.any():
        names = _names(today, buys.part[pressing])
        note += f" Planned work, a last-time buy or waiting customers go short for {names}."
    return [note]


def _cannot_be_bought(today: Today) -> list[str]:
    given, jobs = today.situation, today.situation.schedule.jobs
    held = given.shelves.position.sum(axis=1) + given.stranded.sum(axis=1)
    lacks = (np.bincount(jobs.part, jobs.quantity, len(held)) > held.clip(0))[jobs.part]
    parts = jobs.part[lacks & (given.schedule.last_order_day[jobs.part] < 0)]
    if not len(parts):
        return []
    return [f"Planned work needs more of {_names(today, parts)}, which can no longer be bought."]


def _names(today: Today, parts: np.ndarray, most: int = 5) -> str:
    names = today.parts["part"].gather(np.unique(parts))
    return ", ".join(names[:most]) + (" and others" if len(names) > most else "")
