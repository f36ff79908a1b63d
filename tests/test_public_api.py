"""The code keeps what docs/python-api.md promises. That page may gain, and never lose or change."""

import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[1] / "docs" / "python-api.md").read_text(encoding="utf-8")
CALL = r"(\w+)(?:\((.*?)\))?`"
ROWS = {
    package: re.findall(rf"^\| `{CALL} \| (.*) \|$", section, re.M)
    for package, section in re.findall(r"^## `([\w.]+)`\n(.*?)(?=^## |\Z)", PAGE, re.M | re.S)
}


def breaks(function, promised):
    """How a call with the promised parameters could fail, or mean something else."""
    written = inspect.signature(eval(f"lambda {promised}: None", {"Path": Path})).parameters
    actual = dict(inspect.signature(function).parameters)
    actual.pop("self", None)
    for position, (name, parameter) in enumerate(written.items()):
        if name not in actual:
            yield f"{name} is gone"
        elif actual[name].default != parameter.default:
            yield f"{name} has another default"
        elif parameter.kind != parameter.KEYWORD_ONLY and (
            actual[name].kind != parameter.kind or list(actual).index(name) != position
        ):
            yield f"{name} has moved"
    for name, parameter in actual.items():
        if name not in written and parameter.default is parameter.empty:
            yield f"{name} is now required"


def broken_promises(item, parameters, description):
    if not item.__doc__ or item.__doc__.startswith(f"{item.__name__}("):
        yield "there is no docstring"
    if parameters:
        yield from breaks(item, parameters)
    for member, its_parameters in re.findall(rf"`\.{CALL}", description):
        if its_parameters:
            yield from breaks(getattr(item, member), its_parameters)
        elif not hasattr(item, member) and member not in item.__annotations__:
            yield f".{member} is gone"


def test_every_package_has_its_section():
    packages = {path.parent.name for path in Path(__file__).parents[1].glob("*/__init__.py")}
    assert packages <= ROWS.keys()


@pytest.mark.parametrize("package", ROWS)
def test_a_package_exports_exactly_the_names_in_the_manual(package):
    assert sorted(import_module(package).__all__) == sorted(name for name, *_ in ROWS[package])


@pytest.mark.parametrize("package", [package for package in ROWS if ROWS[package]])
def test_each_name_is_as_the_manual_promises(package):
    module = import_module(package)
    broken = [
        f"{name}: {fault}"
        for name, parameters, description in ROWS[package]
        for fault in broken_promises(getattr(module, name), parameters, description)
    ]
    assert broken == []


@pytest.mark.parametrize(
    ("function", "found"),
    [
        (lambda a, b=1, c=2, new=3: None, []),
        (lambda a, b=1: None, ["c is gone"]),
        (lambda a, b=5, c=2: None, ["b has another default"]),
        (lambda a, c=2, b=1: None, ["b has moved"]),
        (lambda a, b=1, *, c=2, new: None, ["new is now required"]),
    ],
)
def test_only_a_change_that_could_break_a_caller_counts(function, found):
    assert list(breaks(function, "a, b=1, *, c=2")) == found
