"""Runs rules through Great Expectations.

An expectation gives the same verdict on equal values, so it is shown each distinct value once.
Ten million order lines have only a few thousand dates and quantities. The verdicts are then
carried back to the rows.
"""

import gc
import logging
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import polars as pl

from quality.late_imports import postponed
from quality.rules import NOT_NULL, Rule

BATCH_ROWS = 250_000

_RESULT_FORMAT = {
    "result_format": "COMPLETE",
    "partial_unexpected_count": 0,
    "return_unexpected_index_query": False,
}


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
    frame = pl.DataFrame({name: _padded(rule, batch[rule], height) for name, rule in rules.items()})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        gx, definition = _engine()
        expectations = [
            getattr(gx.expectations, rule.expectation)(column=name, **rule.limits)
            for name, rule in rules.items()
        ]
        suite = gx.ExpectationSuite("rows", expectations)
        outcome = definition.get_batch({"dataframe": frame.to_pandas()}).validate(
            suite, result_format=_RESULT_FORMAT
        )
    unexpected = {}
    for result in outcome.results:
        if result.success:
            continue
        rule = rules[result.expectation_config.kwargs["column"]]
        # An expectation that crashed also reports a failure, but names no rows.
        if not result.result.get("unexpected_index_list"):
            raise RuntimeError(f"The check {rule.check} could not run: {result.exception_info}")
        unexpected[rule] = result.result["unexpected_index_list"]
    return unexpected


def _padded(rule: Rule, values: pl.Series, height: int) -> pl.Series:
    """Lengthen a column with values that its expectation passes over."""
    return values.extend_constant(1 if rule.expectation == NOT_NULL else None, height - len(values))


def warm_up() -> None:
    """Import Great Expectations, which takes seconds, while there is something to wait for."""
    _engine()


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The import only makes objects that stay, and searching them costs a tenth of its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@cache
def _engine() -> tuple[Any, Any]:
    """Great Expectations in memory, without telemetry, progress bars or log lines."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    with _no_garbage_collection(), postponed("scipy.stats", "altair"):
        import great_expectations as gx
        from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(),
        analytics_enabled=False,
        progress_bars=base.ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("export").add_dataframe_asset("table")
    return gx, asset.add_batch_definition_whole_dataframe("batch")
