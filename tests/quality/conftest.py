import pytest

from quality.gx import expectations

_VERDICTS = {}


@pytest.fixture(autouse=True)
def verdicts_are_remembered(monkeypatch):
    """Most tests share their parts and locations, so Great Expectations judges each case once."""
    validate = expectations._validate

    def remembering(batch):
        batch = {rule: (values, values.arg_sort()) for rule, values in batch.items()}
        cases = {
            rule: repr((rule.expectation, rule.limits, values.dtype, values[order].to_list()))
            for rule, (values, order) in batch.items()
        }
        unseen = {
            r: values[order] for r, (values, order) in batch.items() if cases[r] not in _VERDICTS
        }
        if unseen:
            unexpected = validate(unseen)
            _VERDICTS.update({cases[rule]: unexpected.get(rule) for rule in unseen})
        failed = {rule: _VERDICTS[case] for rule, case in cases.items() if _VERDICTS[case]}
        return {rule: batch[rule][1][places].to_list() for rule, places in failed.items()}

    monkeypatch.setattr(expectations, "_validate", remembering)
