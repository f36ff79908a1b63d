"""Checks on what a notebook passes in, so that a slip is named and does not fail deep inside."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import is_dataclass
from functools import wraps
from numbers import Integral
from typing import Any, ParamSpec, TypeVar, get_args

import numpy as np
from pydantic import BaseModel

from optimisation.errors import ModelError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Item = TypeVar("Item")


def checking_types(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Refuse anything else for an argument that is annotated with a dataclass or with settings."""
    signature = inspect.signature(function)
    kinds = {
        name: kind
        for name, parameter in signature.parameters.items()
        for kind in (parameter.annotation, *get_args(parameter.annotation)[:1])
        if type(kind) in (type, type(BaseModel))
        if is_dataclass(kind) or issubclass(kind, BaseModel)
    }

    @wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        for name, value in signature.bind(*arguments, **keywords).arguments.items():
            if name in kinds and value is not signature.parameters[name].default:
                check_type(name, value, kinds[name])
        return function(*arguments, **keywords)

    return checked


def check_type(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise ModelError(f"{name} must be of type {kind.__name__}, not {type(value).__name__}.")


def as_tuple(name: str, values: Iterable[Item], kind: type[Item]) -> tuple[Item, ...]:
    """A single name is refused, since it would pass for a sequence of letters."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ModelError(f"{name} must be a list or a tuple, even of one: [{values!r:.60}].")
    items = tuple(values)
    for one_of_its_type in dict(zip(map(type, items), items, strict=True)).values():
        check_type(f"Each of {name}", one_of_its_type, kind)
    return items


def as_numbers(name: str, values: Any) -> np.ndarray:
    """An array of integers or floats. Text and dates are refused, though NumPy converts some."""
    try:
        array = np.asarray(values)
        if array.dtype == object:
            array = array.astype(float)
    except (TypeError, ValueError):
        array = None
    if array is None or array.dtype.kind not in "biuf":
        raise ModelError(f"{name} must be numbers, in rows of equal length, not {values!r:.60}.")
    return array


def check_whole(name: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise ModelError(f"{name} must be an integer from {least} up, not {value!r}.")
