import polars as pl
import pytest

from reporting.analysis.cautions import cautions
from reporting.analysis.criticality import is_critical
from reporting.outputs.markdown import largest_changes
from tests.reporting.plans import level, reviewed


def critical(classes, **plan):
    rows = pl.DataFrame({"criticality": classes}, {"criticality": pl.String})
    return rows.filter(is_critical({"plan": plan}))["criticality"].to_list()


def test_a_class_is_critical_unless_it_is_known_to_be_ordinary():
    ordinary = [None, "", "Normal", "C", "3", "non-critical", "No"]
    assert critical([*ordinary, "A", "vital", "1", "SIL-4"]) == ["A", "vital", "1", "SIL-4"]


def test_a_target_of_its_own_decides():
    assert critical(["A", "C"], target=0.95, criticality_targets={"A": 0.9, "C": 0.99}) == ["C"]


@pytest.mark.parametrize(("criticality", "said"), [("vital", True), ("normal", False)])
def test_a_critical_part_is_never_destocked_in_silence(criticality, said):
    tiny = {"yearly_cost": 0.0, "in_force_cost": 0.001, "lines_per_year": 0.001}
    gone = level("B", criticality=criticality, reorder_point=-1, in_force_reorder_point=0, **tiny)
    review = reviewed(level(), gone)
    reason = review.levels.filter(part="B")["reason"].item()
    assert reason.startswith("Critical part (vital). ") == said
    assert ("Critical part" in review.exceptions["kind"]) == said
    assert any("no longer be stocked" in text for text in cautions(review.plan)) == said
    assert ("Critical part" in largest_changes(review.plan)) == said
