"""A new user with an ERP's raw exports reaches the plan of the same data in clean tables."""

import os
import pty
import re
import subprocess

import polars as pl
import pytest

from flows.connect.interview import connect
from flows.connect.questions import Terminal
from flows.job import open_job
from flows.steps.validate import read_inputs
from tests.flows.commands import VOLPLAN
from tests.flows.connect.erps import AS_OF, ERPS, clean

MOST_ANSWERS = 5


def answer(question, knowledge):
    """The user knows what is asked, or the test fails."""
    (word,) = [word for word in knowledge if word in question]
    return str(knowledge[word])


def on_a_terminal(workspace, knowledge):
    """Runs the installed command, and types the answers. Returns how many it took."""
    ours, theirs = pty.openpty()
    command = [VOLPLAN, "connect", "raw", "--as-of", str(AS_OF)]
    process = subprocess.Popen(command, cwd=workspace, stdin=theirs, stdout=theirs, stderr=theirs)
    os.close(theirs)
    screen, answers = b"", 0
    try:
        while True:
            try:
                shown = os.read(ours, 4096)
            except OSError:  # Linux says so when the command has ended.
                break
            if not shown:
                break
            screen += shown
            if b"leave it open" in screen and screen.endswith(b": "):
                os.write(ours, f"{answer(screen.decode(), knowledge)}\n".encode())
                screen, answers = b"", answers + 1
        assert process.wait(60) == 0, screen.decode()
    finally:
        process.kill()
        os.close(ours)
    assert b"Where every row went" in screen
    return answers


def in_the_file(volplan, workspace, knowledge):
    """Runs without a terminal, and takes the # off a line of each question."""
    status = volplan("connect", "raw", "--as-of", AS_OF).status
    path = workspace / "volplan.toml"
    text = path.read_text(encoding="utf-8")
    questions = re.findall(r"# OPEN QUESTION.*?# No plan is made", text, re.DOTALL)
    assert status == (2 if questions else 0)
    for question in questions:
        assert volplan("replan", "--dry-run", as_of=AS_OF).status == 2
        known = answer(question, knowledge)
        value = r"[\d.]+" if known.isdecimal() else f'"{known}".*'
        number = known if known.isdecimal() else f'"{known}"'
        text = text.replace(
            question, re.sub(rf"\n# (.+) = {value}\n", rf"\n\1 = {number}\n", question)
        )
        path.write_text(text, encoding="utf-8")
    return len(questions)


@pytest.mark.slow
@pytest.mark.parametrize("has_terminal", [True, False])
@pytest.mark.parametrize("erp", ERPS)
def test_raw_exports_give_the_clean_plan(erp, has_terminal, volplan, tmp_path):
    export, knowledge = ERPS[erp]
    clean(tmp_path / "clean" / "exports", export(tmp_path / "raw"))
    if erp == "business_central":  # Its workbook has no stock, and a plan counts the surplus.
        (tmp_path / "clean" / "exports" / "stock.csv").unlink()
    wanted = volplan("replan", "--dry-run", "--workspace", "clean", as_of=AS_OF)
    before = {path: path.read_bytes() for path in (tmp_path / "raw").iterdir()}

    if has_terminal:
        answers = on_a_terminal(tmp_path, knowledge)
    else:
        answers = in_the_file(volplan, tmp_path, knowledge)
    got = volplan("replan", as_of=AS_OF)

    assert answers == len(knowledge) <= MOST_ANSWERS
    assert (wanted.status, got.status) == (0, 0), got.messages
    levels = ["part", "location", "reorder_point", "order_quantity"]
    assert got.levels[levels].equals(wanted.levels[levels])
    assert got.summary["yearly_cost"] == pytest.approx(wanted.summary["yearly_cost"])
    assert {path: path.read_bytes() for path in (tmp_path / "raw").iterdir()} == before


@pytest.mark.parametrize(
    "erp",
    ["sap", *(pytest.param(erp, marks=pytest.mark.slow) for erp in ("business_central", "odoo"))],
)
def test_raw_exports_give_the_clean_tables(erp, tmp_path):
    export, knowledge = ERPS[erp]
    clean(tmp_path / "clean" / "exports", export(tmp_path / "raw"))
    screen = []
    terminal = Terminal(lambda: answer(screen[-2], knowledge), screen.append)

    got = connect(tmp_path / "raw", tmp_path, AS_OF, terminal).verdict.inputs.snapshot

    wanted = read_inputs(open_job(tmp_path / "clean", as_of=AS_OF)).snapshot
    compared = {
        "parts": ["part", pl.col("price").round(6), "lead_time_days", "supplier"],
        "locations": ["location", "role", pl.when(role="local").then("lead_time_days")],
        "order_lines": ["date", "part", "location", "quantity"],
        "replenishments": ["order_id", "part", "supplier", "quantity", "ordered_on", "received_on"],
    }
    for table, columns in compared.items():
        ours, theirs = (getattr(side, table).select(columns) for side in (got, wanted))
        assert sorted(ours.rows()) == sorted(theirs.rows()), table
