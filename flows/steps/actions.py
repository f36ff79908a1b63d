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
        notes=(*_held_back(today, decision, currency), *plan.notes),
    )


def _held_back(today: Today, decision: Decision, currency: str) -> list[str]:
    buys = decision.buys
    cut = decision.wanted - buys.quantity
    if not cut.any():
        return []
    value = money(float(cut @ today.situation.network.price[buys.part]), currency)
    note = f"The purchase limit cuts {value} from {counted(int((cut > 0).sum()), 'purchase')}."
    pressing = (cut > 0) & ((np.asarray(buys.job) >= 0) | buys.last | (np.asarray(buys.owed) > 0))
    if (
        names := today.parts["part"]
        .gather(buys.part[pressing])
        .unique(maintain_order=True)
        .to_list()
    ):
        shown = ", ".join(names[:5]) + (" and others" if len(names) > 5 else "")
        note += f" Planned work, a last-time buy or waiting customers go short for {shown}."
    return [note]
