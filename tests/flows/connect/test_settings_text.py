import tomllib

import pytest

from flows.connect.questions import Ask, Choice, Terminal
from flows.connect.settings_text import (
    merged,
    open_questions,
    with_question,
    with_setting,
    without_open_questions,
)
from flows.settings import Settings
from flows.settings.reference import settings_template

ODD = 'a "b" \\ \n[plan]\ntarget = 0.1 # \x7f\u2028 or sources.x 😀'
KEY = ("sources", "order_lines", "movements", ODD)
FILES = [
    "",
    "[plan]\ntarget = 0.9",
    '[sources]\norder_lines.file = "a"\n',
    '[sources.order_lines]\nmovements = { A = "issue" }\n[plan]\n',
    '[sources.order_lines.movements]\nA = "issue"\n',
    'sources = { order_lines = { file = "{a}" } }\n',
    '[sources.stock]\nquery = """\n[sources.order_lines]\nselect 1\n"""\n',
    pytest.param(settings_template(), id="template"),
]


@pytest.mark.parametrize("text", FILES)
def test_a_setting_is_added_to_any_layout_and_nothing_else_changes(text):
    edited = with_setting(text, KEY, ODD, why=ODD)
    assert tomllib.loads(edited) == merged(tomllib.loads(text), KEY, ODD)


@pytest.mark.parametrize("text", FILES)
def test_a_question_sets_nothing_and_is_open_until_its_key_is_set(text):
    values = tomllib.loads(text)
    edited = with_question(text, Ask.one_of(ODD, KEY, [ODD, "b"], [ODD]))
    assert (
        Settings.checked(tomllib.loads(edited), "").model_dump() == Settings(**values).model_dump()
    )
    assert len(list(open_questions(edited, values))) == 1
    assert not list(open_questions(edited, merged(values, KEY, "b")))
    assert "QUESTION" not in without_open_questions(edited)


@pytest.mark.parametrize(
    ("typed", "number"), [([""], 2), (["two", "1,250", "-1", "0", "0,5"], 0.5), (["?"], None)]
)
def test_a_number_is_asked_until_it_is_plain(typed, number):
    choice = Terminal(iter(typed).__next__, lambda text: None)(Ask.number("Rate?", ("r",), 2))
    assert (choice and choice.settings[("r",)]) == number


def test_a_code_that_is_a_number_is_taken_for_the_code():
    ask = Ask.one_of("Central?", ("c",), ["2", "1000", "1"])
    assert Terminal(lambda: "1000", lambda text: None)(ask).label == "1000"


def test_the_end_of_input_leaves_every_later_question_open():
    def read():
        raise EOFError

    screen = []
    terminal = Terminal(read, screen.append)
    assert terminal(Ask.number("First?", ("a",), 1)) is None
    assert terminal(Ask.number("Second?", ("b",), 1)) is None
    assert "Second" not in "".join(screen)


def test_an_answer_in_another_section_names_that_section():
    other = ("quality", "suspicions", "gap")
    choices = Choice("Issues", {KEY: "issue"}), Choice("Fine", {other: "ignore"})
    text = with_question("", Ask("Well?", choices))
    assert '# Fine: put this in the section [quality]\n#     suspicions.gap = "ignore"' in text
    assert not list(open_questions(text, merged({}, other, "ignore")))
