"""Adds settings and open questions to the text of `volplan.toml`, and leaves the rest as it is.

Each edit is parsed again, and taken only if it changes exactly what was meant.
"""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from textwrap import wrap
from typing import Any

from flows.connect.questions import Ask, Key, one_line
from warehouse.errors import InputError
from warehouse.sources.prices import PRICES
from warehouse.tables import TABLES

_OPENING = "# OPEN QUESTION on "
_BLOCKS = "# No plan is made until this question is answered, or deleted."
_STOPS = "# No plan is made until this is settled."
_KEY = r'(?:"(?:[^"\\]|\\.)*"|[^\s"])+'
_WIDTH = 100


@dataclass(frozen=True)
class OpenQuestion:
    """An unanswered question in the file, from line `start` up to `stop`, counted from 0."""

    start: int
    stop: int
    lines: tuple[str, ...]
    blocks: bool


def literal(value: Any) -> str:
    """A text, number or list as TOML, on one line."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    if not isinstance(value, str):
        return repr(value)
    text = value.encode(errors="replace").decode().replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in text) + '"'


def dotted(key: Key) -> str:
    return ".".join(word if re.fullmatch(r"[A-Za-z_]+", word) else literal(word) for word in key)


def is_set(values: Mapping[str, Any], key: Key) -> bool:
    found: Any = values
    for word in key:
        if not isinstance(found, Mapping) or word not in found:
            return False
        found = found[word]
    return True


def merged(values: Mapping[str, Any], key: Key, value: Any) -> dict[str, Any]:
    inner = merged(values.get(key[0], {}), key[1:], value) if key[1:] else value
    return {**values, key[0]: inner}


def comment(text: str, indent: str = "") -> list[str]:
    start = f"# {indent}"
    return wrap(
        one_line(text),
        _WIDTH,
        initial_indent=start,
        subsequent_indent=start,
        break_on_hyphens=False,
    )


def with_setting(text: str, key: Key, value: Any, why: str = "") -> str:
    """`text` with a setting that it lacks, below the comment `why`."""
    lines, place = _place(text, key, value)
    if place.column is None:
        added = [*comment(why), f"{dotted(key[place.depth :])} = {literal(value)}"]
    else:
        lines[place.line] = _inline(lines[place.line], place, key, value)
        added = comment(why)
    return _joined([*lines[: place.line], *added, *lines[place.line :]])


def with_question(text: str, ask: Ask) -> str:
    """`text` with a question in comments, where taking the # off an answer sets it."""
    lines, place = _place(text, ask.keys[0], 0)
    if place.column is None:
        what = "Take the # off this line, and give the number:"
        likely = " The first is the likeliest:" if ask.default else ""
        how = what if ask.is_number else f"Take the # off the answer.{likely}"
    else:
        how = f"Put the answer between the braces of {dotted(ask.keys[0][: place.depth])} below:"
    block = [_OPENING + " or ".join(map(dotted, ask.keys)), *comment(ask.text)]
    block += [line for example in ask.examples for line in comment(example, "    ")]
    block += comment(how)
    for choice in ask.choices:
        for at, (key, value) in enumerate(choice.settings.items()):
            if key[: place.depth] != ask.keys[0][: place.depth]:
                depth = _section_depth(key)
                block += comment(f"{choice.label}: put this in the section [{dotted(key[:depth])}]")
                block.append(f"#     {dotted(key[depth:])} = {literal(value)}")
                continue
            line = f"# {dotted(key[place.depth :])} = {'...' if value is None else literal(value)}"
            if at:
                line += "  # with the line above"
            elif choice.label not in ("", str(value)):
                line += f"  # {one_line(choice.label.removeprefix(f'{value}: '))}"
            block.append(line)
    block.append(_BLOCKS if ask.blocks else _STOPS)
    before, after = lines[: place.line], lines[place.line :]
    gaps = [[""] if side and side[0].strip() else [] for side in (before[-1:], after)]
    return _joined([*before, *gaps[0], *block, *gaps[1], *after])


def open_questions(text: str, values: Mapping[str, Any]) -> Iterator[OpenQuestion]:
    """The questions in `text` that the settings `values` do not answer."""
    lines = text.split("\n")
    for start in (at for at, line in enumerate(lines) if line.startswith(_OPENING)):
        stop = start + 1
        while (
            stop < len(lines) and lines[stop].strip() and lines[stop - 1] not in (_BLOCKS, _STOPS)
        ):
            stop += 1
        names = re.findall(_KEY, lines[start].removeprefix(_OPENING))
        if not any(is_set(values, key) for name in names[::2] if (key := _path(f"[{name}]"))):
            yield OpenQuestion(start, stop, tuple(lines[start:stop]), lines[stop - 1] != _STOPS)


def without_open_questions(text: str) -> str:
    """Unanswered questions go, to be asked afresh. Answered ones lose the lines that say open."""
    lines = text.split("\n")
    for question in reversed(list(open_questions(text, tomllib.loads(text)))):
        kept = [line for line in question.lines if not line.startswith("#")]
        blank = not kept and question.start > 0 and not lines[question.start - 1].strip()
        lines[question.start - blank : question.stop] = kept
    said_open = (_OPENING, _BLOCKS, _STOPS)
    return "\n".join(line for line in lines if not line.startswith(said_open))


def without_setting(text: str, name: str) -> str:
    """`text` with a top-level setting turned into a comment."""
    return re.sub(rf"^(\s*[\"']?{name}[\"']?\s*=)", r"# \1", text, count=1, flags=re.MULTILINE)


@dataclass(frozen=True)
class _Place:
    """Before `line`, or within it at `column`. `depth` words of the key go without saying."""

    line: int
    depth: int
    column: int | None = None


def _place(text: str, key: Key, value: Any) -> tuple[list[str], _Place]:
    wanted = merged(tomllib.loads(text), key, value)
    for lines, place in _places(text.removesuffix("\n").split("\n") if text else [], key):
        trial = list(lines)
        if place.column is None:
            trial.insert(place.line, f"{dotted(key[place.depth :])} = {literal(value)}")
        else:
            trial[place.line] = _inline(trial[place.line], place, key, value)
        try:
            if tomllib.loads(_joined(trial)) == wanted:
                return list(lines), place
        except tomllib.TOMLDecodeError:
            continue
    raise InputError(f"Set {dotted(key)} = {literal(value)} in volplan.toml, and connect again.")


def _places(lines: list[str], key: Key) -> Iterator[tuple[list[str], _Place]]:
    """In the key's own section, in a new one, in a wider one, or else in an inline table."""
    depth = _section_depth(key)
    heads = [(-1, ()), *((at, path) for at, line in enumerate(lines) if (path := _path(line)))]
    ends = [at for at, _ in heads[1:]] + [len(lines)]
    sections = [
        _Place(_after_last_setting(lines, at, end), len(path))
        for (at, path), end in zip(heads, ends, strict=True)
        if key[: len(path)] == path
    ]
    sections.sort(key=lambda place: -place.depth)
    yield from ((lines, place) for place in sections if place.depth >= depth)
    gap = [""] if lines and lines[-1].strip() else []
    extended = [*lines, *gap, f"[{dotted(key[:depth])}]"]
    yield extended, _Place(len(extended), depth)
    yield from ((lines, place) for place in sections)
    for at, line in enumerate(lines):
        for brace in re.finditer("{", line):
            for known in range(len(key) - 1, 0, -1):
                yield lines, _Place(at, known, brace.end())


def _section_depth(key: Key) -> int:
    return 2 if len(key) > 2 and key[1] in (*TABLES, PRICES) else min(len(key) - 1, 1)


def _after_last_setting(lines: Sequence[str], head: int, end: int) -> int:
    """The end of a section's last paragraph that has a setting, or that the file starts with."""
    settings = [at for at in range(head + 1, end) if lines[at].strip()[:1] not in ("", "#")]
    at = max(settings, default=head) + 1
    if at == 0 and end == len(lines):
        return end
    while at < end and lines[at].strip():
        at += 1
    return at


def _inline(line: str, place: _Place, key: Key, value: Any) -> str:
    before, after = line[: place.column], line[place.column :]
    comma = " " if after.lstrip().startswith("}") else ","
    return f"{before} {dotted(key[place.depth :])} = {literal(value)}{comma}{after}"


def _path(line: str) -> Key:
    """The section that a line opens, if it opens one."""
    try:
        values: Any = tomllib.loads(line) if line.lstrip().startswith("[") else {}
    except tomllib.TOMLDecodeError:
        return ()
    path = []
    while isinstance(values, dict) and values:
        name, values = next(iter(values.items()))
        path.append(name)
    return tuple(path)


def _joined(lines: Sequence[str]) -> str:
    return "\n".join(lines) + "\n"
