"""A Numba pipeline for functions that only other kernels call.

Numba optimises every function, and generates its machine code, together with all that it calls.
For the model, six calls deep, that takes minutes. This pipeline stops at unoptimised LLVM code, so
that the work is done once, in the kernel that Python calls.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class Linking(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *arguments: Any) -> None:
        if library is None and _KNOWN_INTERNALS:
            library = _Unoptimised(target.codegen(), "inner")
        super().__init__(typing, target, library, *arguments)


class _Unoptimised(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Without machine code, there is no global to store Numba's environment in."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


# Under a Numba that is built otherwise, compiling is slow but still right.
_KNOWN_INTERNALS = all(
    hasattr(JITCodeLibrary, name) for name in vars(_Unoptimised) if not name.startswith("__")
)
