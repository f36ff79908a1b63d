"""Runs rules through Great Expectations.

An expectation gives the same verdict on equal values, so it is shown each distinct value once.
Ten million order lines have only a few thousand dates and quantities. The verdicts are then
carried back to the rows.
"""

from collections.abc import Sequence

import polars as pl

from quality.gx import process
from quality.rows.rules import NOT_NULL, Rule

BATCH_ROWS = 250_000


def failing_rows(rows: pl.DataFrame, rules: Sequence[Rule]) -> list[tuple[Rule, pl.Series]]:
    """Each rule that some row breaks, with the positions of those rows."""
    subjects = {rule: _distinct(rows, rule) for rule in rules}
    # Every expectation costs some 10 ms, so rules that expect the same share one.
    alike: dict[str, list[Rule]] = {}
    for rule, values in subjects.items():
        alike.setdefault(f"{rule.expectation} {rule.limits} {values.dtype}", []).append(rule)
    leaders = {rule: group[0] for group in alike.values() for rule in group}
    unexpected = _unexpected(
        {group[0]: pl.concat(subjects[rule] for rule in group) for group in alike.values()}
    )
    failures = []
    for rule in rules:
        if leaders[rule] not in unexpected:
            continue
        values = unexpected[leaders[rule]]
        if subjects[rule].is_in(values.implode(), nulls_equal=True).any():
            broken = rule.subject.is_in(values.implode(), nulls_equal=True)
            failures.append((rule, rows.select(broken.arg_true()).to_series()))
    return failures


def _unexpected(subjects: dict[Rule, pl.Series]) -> dict[Rule, pl.Series]:
    """The values that fail each rule's expectation, validated in batches of bounded size."""
    found: dict[Rule, list[pl.Series]] = {}
    for start in range(0, max(map(len, subjects.values()), default=0), BATCH_ROWS):
        batch = {
            rule: values.slice(start, BATCH_ROWS)
            for rule, values in subjects.items()
            if len(values) > start
        }
        for rule, positions in _validate(batch).items():
            found.setdefault(rule, []).append(batch[rule].gather(positions))
    return {rule: pl.concat(values) for rule, values in found.items()}


def _distinct(rows: pl.DataFrame, rule: Rule) -> pl.Series:
    values = rows.select(rule.subject.unique()).to_series()
    return values if rule.expectation == NOT_NULL else values.drop_nulls()


def _validate(batch: dict[Rule, pl.Series]) -> dict[Rule, list[int]]:
    """Validate one batch, with a column for each rule, and return the unexpected positions."""
    rules = {f"{rule.check}_{number}": rule for number, rule in enumerate(batch)}
    height = max(map(len, batch.values()))
    columns = {
        name: process.Sample(
            rule.expectation, rule.limits, _padded(rule, batch[rule], height).to_list()
        )
        for name, rule in rules.items()
    }
    return {rules[name]: positions for name, positions in process.validate(columns).items()}


def _padded(rule: Rule, values: pl.Series, height: int) -> pl.Series:
    """Lengthen a column with values that its expectation passes over."""
    return values.extend_constant(1 if rule.expectation == NOT_NULL else None, height - len(values))
