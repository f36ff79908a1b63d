"""Mistakes in settings, in words that say what to write instead."""

from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from flows.settings.keys import ANY_NAME, keys


def describe(error: ValidationError, model: type[BaseModel]) -> list[str]:
    return [_describe(mistake, model) for mistake in error.errors()]


def _describe(mistake: ErrorDetails, model: type[BaseModel]) -> str:
    path = tuple(str(word) for word in mistake["loc"])
    if mistake["type"] == "extra_forbidden":
        return _unknown(_first_key(path, mistake["input"]), model)
    key = ".".join(path)
    if mistake["type"] == "missing":
        return f"{key} is required."
    reason = mistake["msg"].removeprefix("Value error, ").rstrip(".")
    # A value can be a misplaced secret, so only numbers are repeated.
    if mistake["type"] in ("tuple_type", "list_type"):
        reason = 'it should be a list in square brackets, as in ["a", "b"]'
    value = f" = {mistake['input']}" if _is_number(mistake["input"]) else ""
    return f"{key}{value}: {reason.replace('Input should', 'it should')}."


def _first_key(path: tuple[str, ...], value: Any) -> tuple[str, ...]:
    """Follow an unknown section down to a setting, which is more to go on."""
    while isinstance(value, dict) and value:
        name, value = next(iter(value.items()))
        path = (*path, name)
    return path


def _unknown(path: tuple[str, ...], model: type[BaseModel]) -> str:
    known = [
        ".".join(
            path[depth] if word == ANY_NAME and depth < len(path) else word
            for depth, word in enumerate(key.path)
        )
        for key in keys(model)
    ]
    key = ".".join(path)
    misplaced = [name for name in known if name.endswith(f".{path[-1].lower()}")]
    nearest = (
        get_close_matches(key.lower(), known, n=1, cutoff=0.85)
        or get_close_matches(key.lower(), misplaced, n=1, cutoff=0)
        or get_close_matches(key.lower(), known, n=1, cutoff=0)
    )
    return f"unknown setting {key}. Did you mean {nearest[0]}?"


def _is_number(value: Any) -> bool:
    try:
        float(value)
    except (TypeError, ValueError):
        return False
    return True
