"""A question with the settings that each answer stands for, and how a terminal asks it."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

Key = tuple[str, ...]

_MOST_CHOICES = 30


@dataclass(frozen=True)
class Choice:
    label: str
    settings: Mapping[Key, Any]


@dataclass(frozen=True)
class Ask:
    """A question. The first of its `choices` is the default, unless there is none to suggest.

    One that takes a number has a single choice, whose one setting is the default or None. One
    that `blocks` stops a replan while it is open; the others are about data that stops it anyway.
    """

    text: str
    choices: tuple[Choice, ...]
    examples: tuple[str, ...] = ()
    is_number: bool = False
    blocks: bool = True
    suggests: bool = True

    @classmethod
    def one_of(
        cls, text: str, key: Key, answers: Sequence[Any], examples: Sequence[str] = ()
    ) -> "Ask":
        """A question that one setting answers. The answer "" means none."""
        choices = (Choice(str(answer) or "none", {key: answer}) for answer in answers)
        return cls(text, tuple(choices)[:_MOST_CHOICES], tuple(examples))

    @classmethod
    def number(
        cls, text: str, key: Key, default: float | None, examples: Sequence[str] = ()
    ) -> "Ask":
        return cls(text, (Choice("", {key: default}),), tuple(examples), is_number=True)

    @property
    def keys(self) -> tuple[Key, ...]:
        """Setting any of these answers the question."""
        return tuple(dict.fromkeys(next(iter(choice.settings)) for choice in self.choices))

    @property
    def default(self) -> Choice | None:
        first = self.choices[0]
        return first if self.suggests and None not in first.settings.values() else None

    def not_blocking(self) -> "Ask":
        return replace(self, blocks=False)


Asker = Callable[[Ask], Choice | None]
"""Gets a question's answer, or None to leave it open."""


def one_line(text: str) -> str:
    """A user's text that can neither end a comment nor steer a terminal."""
    return "".join(c if c.isprintable() else " " for c in text)


@dataclass
class Terminal:
    """Asks one question at a time. After the end of input, every question stays open."""

    read: Callable[[], str]
    write: Callable[[str], None]
    ended: bool = False

    def __call__(self, ask: Ask) -> Choice | None:
        if self.ended:
            return None
        lines = ["", ask.text, *(f"    {example}" for example in ask.examples)]
        if not ask.is_number:
            lines += [f"  {at}) {choice.label}" for at, choice in enumerate(ask.choices, 1)]
        self.write("".join(f"{one_line(line)}\n" for line in lines))
        default = ask.choices[0].settings[ask.keys[0]] if ask.is_number else 1
        while True:
            self.write(f"Answer, or ? to leave it open{f' [{default}]' if ask.default else ''}: ")
            try:
                typed = self.read().strip()
            except (EOFError, KeyboardInterrupt):
                self.ended, typed = True, "?"
                self.write("\n")
            if typed == "?":
                return None
            if choice := (_understood(typed, ask) if typed else ask.default):
                return choice
            wanted = "such as 3 or 0.25" if ask.is_number else f"from 1 to {len(ask.choices)}"
            self.write(f"Type a number {wanted}.\n")


def _understood(typed: str, ask: Ask) -> Choice | None:
    if ask.is_number:
        # 1,250 could be either of two numbers.
        if not re.fullmatch(r"\d*[.,]?\d+", typed) or re.fullmatch(r"[1-9]\d{0,2},\d{3}", typed):
            return None
        number = float(typed.replace(",", "."))
        if not math.isfinite(number) or (number == 0 and not ask.keys[0][-1].endswith("_days")):
            return None
        return Choice(typed, {ask.keys[0]: int(number) if number.is_integer() else number})
    if typed.isdecimal() and 1 <= int(typed) <= len(ask.choices):
        return ask.choices[int(typed) - 1]
    named = [choice for choice in ask.choices if choice.label.casefold() == typed.casefold()]
    named = named or [c for c in ask.choices if c.label.casefold().startswith(typed.casefold())]
    return named[0] if len(named) == 1 else None
