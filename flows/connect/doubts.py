"""Puts the doubts of the reader and of the checks to the user, unless the rows settle them."""

from collections.abc import Iterable, Sequence

import polars as pl

from flows.connect.derived import Derived
from flows.connect.draft import Draft
from flows.connect.locations import CENTRAL_NAME
from flows.connect.questions import Ask, Choice
from flows.connect.sheets import Field, Sheet
from warehouse.sources.request import Question, listed, quoted
from warehouse.sources.vocabulary import plain
from warehouse.sources.vocabulary.erp_headers import PLANTS
from warehouse.sources.vocabulary.spelling import spellings

# The share of negative rows from which the rest can only be returns. Chosen by judgement.
NEARLY_ALL = 0.95

_EXAMPLE_ROWS = 2
_LABELS = {
    "issue": "issue: demand, such as a sale or a part used in a job",
    "return": "return: an issue that came back",
    "receipt": "receipt: from a supplier",
    "supplier_return": "supplier_return: a receipt that went back",
    "transfer": "transfer: between your own locations",
    "count": "count: a correction of the stock",
    "stock": "stock: one of your own locations",
    "customer": "customer: what goes there is demand",
    "dmy": "dmy: the day comes first",
    "mdy": "mdy: the month comes first",
    "ymd": "ymd: the year comes first",
    ".": ". is the decimal mark",
    ",": ", is the decimal mark",
}


def settle_doubts(questions: Iterable[Question], sheets: Sequence[Sheet], draft: Draft) -> bool:
    """Settle or ask each question that is new. True if that changed the settings."""
    before = draft.values
    for question in questions:
        if choices := question.choices:
            # No answer is safe to suppose, and a setting that the file has is not changed.
            free = [
                Choice(text, {key: value}) for text, key, value in choices if not draft.has(key)
            ]
            if free:
                draft.settle(Ask(question.text, tuple(free), blocks=False, suggests=False))
            continue
        if draft.has(question.setting) or draft.is_open(question.setting):
            continue
        sheet = next((s for s in sheets if question.source in (s.name, _with_sheet(s))), None)
        if not (sheet and _settled_by_rows(question, sheet, draft)):
            draft.settle(_as_ask(question, sheet, draft).not_blocking())
    return draft.values != before


def ask_factors(missing: Sequence[tuple[str, str]], derived: Derived, draft: Draft) -> bool:
    """Ask for the factor of each unit and part. True if `units` gained a row."""
    rows = []
    for unit, part in missing:
        # The table names the factor, so that an answer in the settings can give it.
        name = f"{unit} of {part}"
        key = ("sources", "units", "values", "factor", name)
        text = f"How many stock units of part {quoted(part)} are in one {quoted(unit)}?"
        draft.settle(Ask.number(text, key, None))
        rows.append((unit, name, part))
    known = derived.rows("units")
    names = [] if known is None else known["unit", "part"].rows()
    if rows := [row for row in rows if (row[0], row[2]) not in names]:
        derived.add("units", pl.DataFrame(rows, ["unit", "factor", "part"], orient="row"))
    return bool(rows)


def _with_sheet(sheet: Sheet) -> str:
    return f"{sheet.name} [{sheet.candidate.sheet}]"


def _as_ask(question: Question, sheet: Sheet | None, draft: Draft) -> Ask:
    key, source = question.setting, f"{question.source}: " if question.source else ""
    text = source + question.text
    if not question.answers:
        guess = float(question.guess) if question.guess else None
        return Ask.number(text, key, guess)
    is_warehouse = key[-2] == "places" and CENTRAL_NAME.search(key[-1])
    likeliest = "stock" if is_warehouse and question.guess == "supplier" else question.guess
    answers = sorted(question.answers, key=lambda answer: answer != likeliest)
    examples: list[str] = []
    if sheet and key[-2] in ("movements", "places"):
        what = "movement type" if key[-2] == "movements" else "place"
        text = f"{source}what is the {what} {quoted(key[-1])}?"
        examples = _rows_with(key[-1], sheet, draft)
    elif sheet and key[-1] == "sign" and (quantity := _quantity(sheet, draft)):
        return _about_sign(question, quantity)
    elif sheet:
        examples = [field.shown() for answer in answers if (field := sheet.field(answer))]
    choices = tuple(Choice(_LABELS.get(answer, answer), {key: answer}) for answer in answers)
    is_blind = question.text.startswith("Which column") and not question.guess
    return Ask(text, choices, tuple(examples), suggests=not is_blind)


def _quantity(sheet: Sheet, draft: Draft) -> Field | None:
    return sheet.known("order_lines", draft.source("order_lines")).get("quantity")


def _about_sign(question: Question, quantity: Field) -> Ask:
    """Without movement types, what comes in may be receipts, which must not undo the demand."""
    sign = {question.setting: question.answers[0]}
    only_out = {(*question.setting[:-1], "keep", quantity.header): ["-*", "*-", "(*"]}
    choices = (
        Choice("receipts and the like: leave them out", sign | only_out),
        Choice("returns of issues", sign),
    )
    positive = (~quantity.negative).sum()
    text = (
        f"{question.source}: issues are negative in {quoted(quantity.header)}. What are the "
        f"{positive:,} positive rows of its {len(quantity.text):,}?"
    )
    return Ask(text, choices, (quantity.shown(8),))


def _rows_with(code: str, sheet: Sheet, draft: Draft) -> list[str]:
    known = sheet.known("order_lines", draft.source("order_lines"))
    telling = ("movement", "movement_detail", "from_location", "to_location", "location")
    for field in (known[name] for name in telling if name in known):
        if len(at := (field.text == code).fill_null(False).arg_true()):
            rows = [
                listed([cell[:24] for f in sheet.fields if (cell := f.text[row])], 12)
                for row in at.head(_EXAMPLE_ROWS)
            ]
            return [f"{len(at):,} of {sheet.rows:,} rows have it, such as:", *rows]
    return []


def _settled_by_rows(question: Question, sheet: Sheet, draft: Draft) -> bool:
    key = question.setting
    if key[-1] == "sign" and (quantity := _quantity(sheet, draft)):
        negative = quantity.negative
        # Receipts are few and large: only the units tell them from returns.
        units = quantity.text.str.extract(r"(\d+)").cast(pl.Float64, strict=False)
        out, moved = float(units.filter(negative).sum()), float(units.sum())
        share = min(int(negative.sum()) / len(negative), out / (moved or 1))
        if share >= NEARLY_ALL and question.answers == ("issues_negative",):
            draft.decide(key, question.answers[0], f"{share:.0%} of the quantities are negative.")
            return True
    rivals = [field for answer in question.answers if (field := sheet.field(answer))]
    if "could both be" not in question.text or len(rivals) != 2:
        return False
    filled = [field for field in rivals if field.share("[^0.,\\s]") > 0]
    if len(filled) == 1:
        draft.decide(key, filled[0].header, "The other column that could be this is empty.")
        return True
    plants = [field for field in rivals if plain(field.header) in spellings(PLANTS)]
    if key[-1] == "location" and len(plants) == 1:
        is_single = all(len(field.values) == 1 for field in rivals)
        if is_single or len(plants[0].values) > 1:
            why = "Each plant is a location, and its storage locations add up."
            draft.decide(key, plants[0].header, why)
            return True
    return False
