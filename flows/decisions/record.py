"""The list of decisions: which stand, how one replaces another, and each in words."""

import json
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date

from flows.settings import Settings
from flows.workspace import Workspace
from reporting.format.escaping import plain
from reporting.format.scalars import money, number, rule
from warehouse.errors import InputError
from warehouse.store import Store, decisions
from warehouse.store.decisions import WITHDRAWAL, Decision, StaleError

MOST_CHARACTERS = 2_000
"""Of a name, a reason or a subject. Chosen by judgement."""


def store_in(workspace: Workspace, settings: Settings) -> Store:
    return Store(workspace.store_file, settings.store)


def history(workspace: Workspace, settings: Settings) -> list[Decision]:
    """Every decision and withdrawal, newest first."""
    return decisions.read(store_in(workspace, settings))[::-1]


def standing(
    workspace: Workspace, settings: Settings, kinds: Collection[str] | None = None
) -> list[Decision]:
    """Those that were neither withdrawn nor replaced, newest first. Some may have expired."""
    found = still_standing(decisions.read(store_in(workspace, settings)))
    return [each for each in reversed(found) if kinds is None or each.kind in kinds]


def still_standing(made: Sequence[Decision]) -> list[Decision]:
    last = {decision.subject: decision for decision in made}
    return [each for each in made if last[each.subject] is each and each.kind != WITHDRAWAL]


def subject_of(*names: object) -> str:
    return json.dumps(names, default=str, ensure_ascii=False)


def put(
    workspace: Workspace, settings: Settings, *new: Decision, as_of: date | None = None
) -> list[Decision]:
    """Record all or none. A decision that had expired by `as_of` need not have been seen."""
    for decision in new:
        _check(decision)

    def unless_stale(made: list[Decision]) -> list[Decision]:
        last = {decision.subject: decision for decision in made}
        for decision in new:
            _refuse_if_stale(decision, last.get(decision.subject), as_of)
        return list(new)

    return decisions.add(store_in(workspace, settings), unless_stale)


def withdraw(
    workspace: Workspace, settings: Settings, id: str, *, by: str, reason: str = ""
) -> Decision:
    """End a decision of any kind. The next plan is made without it."""
    found = next((each for each in history(workspace, settings) if each.id == id), None)
    if found is None or found.kind == WITHDRAWAL:
        raise InputError(f"There is no decision {id}. `volplan decisions` lists them.")
    ending = Decision(kind=WITHDRAWAL, subject=found.subject, made_by=by, reason=reason)
    ending = replace(ending, part=found.part, location=found.location, replaces=id)
    return put(workspace, settings, ending)[0]


def describe(decision: Decision) -> str:
    """What was decided, without who, why and for how long."""
    values, part = decision.values, decision.part
    where = f"{part} at {decision.location}"
    match decision.kind:
        case decisions.KEEP | decisions.ACCEPT | decisions.SET:
            how = {"keep": "level kept", "accept": "level accepted", "set": "level set"}
            level = rule(values["reorder_point"], values["order_quantity"])
            return f"{where}: {how[decision.kind]} ({level})"
        case decisions.PLANNED_DEMAND:
            return f"{where}: {number(values['quantity'])} needed on {values['date']}"
        case decisions.NEW_PART:
            return f"{part}: a new part like {values['like']}"
        case decisions.END_PART:
            ends = {"discontinued_on": "not stocked from", "last_order_on": "last order on"}
            said = [f"{words} {values[key]}" for key, words in ends.items() if key in values]
            return f"{part}: {', '.join(said)}"
        case decisions.SETTING:
            return f"{values['key']} = {json.dumps(values['value']).removesuffix('.0')}"
        case decisions.DEALT_WITH:
            return f"Dealt with: {values['key']}"
    return f"Decision {decision.replaces} withdrawn"


def signature(decision: Decision) -> str:
    """Who, when, for how long and why."""
    words = f"by {decision.made_by} on {decision.made_at.astimezone():%Y-%m-%d %H:%M}"
    words += f", from {decision.since}" if decision.since else ""
    words += f", until {decision.until}" if decision.until else ""
    return words + (f": {decision.reason}" if decision.reason else "")


def cost_of(decision: Decision) -> str:
    """What a decided level costs beside volplan's own, as worked out when it was decided."""
    values = decision.values
    if decision.kind not in (decisions.KEEP, decisions.SET):
        return ""
    cost, lines = values["extra_cost"], values["extra_lines"]
    advised = rule(values["advised_reorder_point"], values["advised_order_quantity"])
    filled = f"{number(round(abs(lines), 2))} order lines a year {'fewer' if lines < 0 else 'more'}"
    return (
        f'Beside volplan\'s "{advised}" it {"saves" if cost < 0 else "costs"} {money(abs(cost))} '
        f"a year, and fills {filled if round(lines, 2) else 'as many order lines'}."
    )


def listing(workspace: Workspace, settings: Settings) -> str:
    """The standing levels and entries, newest first."""
    blocks = []
    for each in standing(workspace, settings, (*decisions.LEVEL_KINDS, *decisions.ENTRY_KINDS)):
        expired = " [expired]" if each.until and each.until < date.today() else ""
        lines = filter(None, [describe(each) + expired, signature(each), cost_of(each)])
        blocks.append(f"{each.id}  " + f"\n{' ' * len(each.id)}  ".join(map(plain, lines)))
    return "\n".join(blocks) or "No decisions stand. `volplan review` is where planners make them."


def _check(decision: Decision) -> None:
    if not decision.made_by.strip():
        raise InputError("A decision needs the name of whoever makes it.")
    texts = [decision.made_by, decision.reason, decision.subject, *decision.values.values()]
    if max(len(str(text)) for text in texts) > MOST_CHARACTERS:
        raise InputError(f"A name or a reason can have up to {MOST_CHARACTERS:,} characters.")
    if decision.since and decision.until and decision.until < decision.since:
        raise InputError(f"The last day, {decision.until}, is before the first, {decision.since}.")


def _refuse_if_stale(new: Decision, last: Decision | None, as_of: date | None) -> None:
    if last is None:
        if new.replaces:
            raise StaleError(f"There is no decision {new.replaces} on this. Nothing was changed.")
        return
    is_over = last.kind == WITHDRAWAL or bool(as_of and last.until and last.until < as_of)
    if new.replaces != last.id and (new.replaces or not is_over):
        raise StaleError(
            f"This was changed before you: {describe(last)}, {signature(last).rstrip('.')}. "
            "Nothing was changed. Look at it again, and then decide."
        )
