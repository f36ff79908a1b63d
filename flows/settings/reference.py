"""The settings as a commented `volplan.toml` and as the manual's page."""

import json
import textwrap
from itertools import groupby
from typing import Any, Literal, get_args, get_origin

from pydantic_core import to_jsonable_python

from flows.settings.keys import ANY_NAME, Key, keys
from flows.settings.model import Settings
from quality.guard import NEW_WORKSPACE_PURCHASE_SHARE
from warehouse.tables import TABLES

_INTRODUCTION = (
    "Settings stand in the workspace's volplan.toml, and `--set KEY=VALUE` overrides one for a "
    "run. All are optional. An unknown key is an error."
)
_EXAMPLE_TABLE = "order_lines"
_SET: dict[tuple[str, ...], Any] = {("guard", "max_purchase_share"): NEW_WORKSPACE_PURCHASE_SHARE}
"""Off by default, so that existing workspaces behave as before, and on in new ones."""


def settings_template() -> str:
    """Every setting with its default, commented out under its section; but see `_SET`."""
    lines = [*_comment(f"{_INTRODUCTION} Remove the # before a setting to change it.")]
    for section, settings in _sections():
        # An empty section of this kind would switch a target on, or lack a required key.
        optional = len(section) > 1
        if section:
            lines += ["", f"{'# ' if optional else ''}{_heading(section)}"]
        for key in settings:
            line = f"# {key.path[-1]} = {_default(key) or '...'}"
            if key.path in _SET:
                line = f"{key.path[-1]} = {_toml(_SET[key.path])}"
            lines += ["", *_comment(_meaning(key)), line]
    return "\n".join(lines) + "\n"


def settings_page() -> str:
    lines = ["# Settings", "", f"{_INTRODUCTION} `volplan init` writes a file with all of them."]
    for section, settings in _sections():
        lines += ["", f"## `{_heading(section)}`" if section else "## Top level", ""]
        if section == ("sources", _EXAMPLE_TABLE):
            lines += ["Every [table](tables.md) has such a section, and so has `prices`.", ""]
        lines += ["| Key | Default | Meaning |", "|---|---|---|"]
        for key in settings:
            default = f"`{text}`" if (text := _default(key)) else "none"
            meaning = _meaning(key).replace("|", "\\|")
            lines.append(f"| `{key.path[-1]}` | {default} | {meaning} |")
    return "\n".join(lines) + "\n"


def _sections() -> list[tuple[tuple[str, ...], list[Key]]]:
    repeats = {("sources", table) for table in (*TABLES, "prices") if table != _EXAMPLE_TABLE}
    shown = [key for key in keys(Settings) if key.path[:2] not in repeats]
    packages = list(Settings.model_fields)
    shown.sort(key=lambda key: (packages.index(key.path[0]), len(key.path) > 2))
    return [(path, list(group)) for path, group in groupby(shown, lambda key: key.path[:-1])]


def _heading(section: tuple[str, ...]) -> str:
    if section[-1] == ANY_NAME:
        return f"[[{'.'.join(section[:-1])}]]"
    return f"[{'.'.join(section)}]"


def _meaning(key: Key) -> str:
    annotation = key.field.annotation
    literals = [kind for kind in (annotation, *get_args(annotation)) if get_origin(kind) is Literal]
    choices = ", ".join(f"`{_toml(value)}`" for kind in literals for value in get_args(kind))
    return f"{key.field.description}{f' One of {choices}.' if choices else ''}"


def _default(key: Key) -> str | None:
    if key.field.is_required():
        return None
    value = key.field.get_default(call_default_factory=True)
    return None if value is None else _toml(to_jsonable_python(value))


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(name)} = {_toml(v)}" for name, v in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False).replace("Infinity", "inf")


def _comment(text: str) -> list[str]:
    return [f"## {line}" for line in textwrap.wrap(text.replace("`", ""), 96)]
