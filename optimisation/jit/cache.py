"""Where compiled kernels are kept, so that a stale one can never run.

Numba's own cache notices edits to a kernel's file only, though all that the kernel calls is
compiled into it, with its constants. Here each kernel has a folder named after a fingerprint of all
of that. A change to any of it names a new folder; a change to a comment or a docstring does not.
"""

import dis
import hashlib
import os
import sys
import tempfile
import threading
import typing
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.misc.appdirs import AppDirs

_HERE = Path(__file__).parent
_LIBRARIES = frozenset({"numba", "numpy", *sys.stdlib_module_names})
"""Their versions stand for their code."""
_LITERALS = (int, float, complex, str, bytes, slice, range, np.generic, np.dtype)

_choosing_locator = threading.Lock()


def cached(function: FunctionType, **options: Any) -> Callable[..., Any]:
    """`numba.njit(function)`, kept in the folder of its fingerprint if any can be written."""
    folder = _writable(f"{function.__name__}-{fingerprint(function)}")
    if folder is None:
        return numba.njit(**options)(function)
    with _choosing_locator:
        usual = numba.config.CACHE_LOCATOR_CLASSES
        numba.config.CACHE_LOCATOR_CLASSES, Locator.folder = f"{__name__}.Locator", folder
        try:
            compiled = numba.njit(cache=True, **options)(function)
        finally:
            numba.config.CACHE_LOCATOR_CLASSES = usual
    if Path(compiled.stats.cache_path) != folder:
        raise RuntimeError(
            f"Numba {numba.__version__} ignored NUMBA_CACHE_LOCATOR_CLASSES, and could run stale "
            "kernels. Install the version that volplan asks for."
        )
    return compiled


class Locator:
    """A cache locator, as Numba's `NUMBA_CACHE_LOCATOR_CLASSES` takes them."""

    folder: Path

    def __init__(self, source: str) -> None:
        self._path, self._py_file = self.folder, source  # Numba's warnings name the second.

    @classmethod
    def from_function(cls, _function: FunctionType, source: str) -> "Locator":
        return cls(source)

    def get_cache_path(self) -> str:
        return str(self._path)

    def ensure_cache_path(self) -> None:
        self._path.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return self._path.name

    def get_disambiguator(self) -> str:
        return "0"


def _writable(name: str) -> Path | None:
    of_user = AppDirs(appname="numba", appauthor=False).user_cache_dir
    for root in filter(None, [numba.config.CACHE_DIR, _HERE / "__pycache__", of_user]):
        folder = Path(root, "volplan-kernels", name)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def fingerprint(function: FunctionType) -> str:
    """A digest of the function, and of every function, constant and record that it reaches."""
    digest = hashlib.sha256(f"{sys.version_info[:2]} {numba.__version__} {np.__version__}".encode())
    digest.update(os.environ.get("NUMBA_BOUNDSCHECK", "").encode())
    for source in sorted(_HERE.glob("*.py")):
        digest.update(source.read_bytes())
    for piece in _describe(function, set()):
        digest.update(f"{piece}\n".encode())
    return digest.hexdigest()[:20]


def _describe(value: Any, seen: set[Any]) -> Iterator[object]:
    if value is None or isinstance(value, _LITERALS):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, tuple | frozenset):
        yield getattr(value, "_fields", len(value))
        for item in value if isinstance(value, tuple) else sorted(value):
            yield from _describe(item, seen)
    elif typing.get_origin(value):
        yield from _describe(typing.get_args(value), seen)
    elif isinstance(value, ModuleType):
        yield value.__name__
    else:
        module = getattr(value, "__module__", type(value).__module__)
        yield module, getattr(value, "__qualname__", None)
        if module.split(".")[0] not in _LIBRARIES and not module.startswith(__package__):
            if value not in seen:
                seen.add(value)
                yield from _describe_own(value, seen)
        elif isinstance(value, numba.core.dispatcher.Dispatcher):
            yield from _describe(value.py_func, seen)


def _describe_own(value: Any, seen: set[Any]) -> Iterator[object]:
    if isinstance(value, type) and hasattr(value, "_fields"):
        defaults = tuple(value._field_defaults.values())  # type: ignore[attr-defined]
        yield from _describe((value._fields, defaults, *value.__annotations__.values()), seen)
        return
    function = getattr(value, "__wrapped__", value)
    if not isinstance(function, FunctionType):
        raise TypeError(f"A kernel uses {value!r}, and a change to that would go unnoticed.")
    yield getattr(function, "jit_options", None)
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    hints = tuple(typing.get_type_hints(function).values())
    by_keyword = tuple((function.__kwdefaults__ or {}).items())
    yield from _describe((function.__defaults__, by_keyword, enclosed, hints), seen)
    yield from _describe_code(function.__code__, function.__globals__, seen)


def _describe_code(code: CodeType, names: dict[str, Any], seen: set[Any]) -> Iterator[object]:
    yield code.co_varnames
    loaded = None
    for step in dis.get_instructions(code):
        yield step.opname
        if isinstance(step.argval, CodeType):
            yield from _describe_code(step.argval, names, seen)
        elif step.opname == "KW_NAMES":  # Python 3.11's `dis` leaves their `argval` unknown.
            yield code.co_consts[step.arg or 0]
        else:
            yield from _describe(step.argval, seen)
        if step.opname == "LOAD_GLOBAL":
            loaded = names.get(step.argval)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(loaded, ModuleType):
            loaded = getattr(loaded, step.argval)
        elif step.opname != "EXTENDED_ARG":
            if isinstance(loaded, ModuleType):
                raise TypeError(f"{code.co_name} must write out {loaded.__name__}.NAME in full.")
            loaded = None
        yield from _describe(loaded, seen)
