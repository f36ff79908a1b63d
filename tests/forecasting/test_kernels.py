import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

import forecasting

PACKAGE = Path(forecasting.__file__).parent


def test_a_cached_kernel_uses_nothing_from_another_file():
    # Numba compiles afresh only when the kernel's own file changes.
    kernels = 0
    for path in PACKAGE.rglob("*.py"):
        body = ast.parse(path.read_text(encoding="utf-8")).body
        ours = [n for n in body if isinstance(n, ast.ImportFrom) and "forecasting" in n.module]
        foreign = {alias.asname or alias.name for node in ours for alias in node.names}
        for node in body:
            used = {name.id for name in ast.walk(node) if isinstance(name, ast.Name)}
            if isinstance(node, ast.Assign) and used & foreign:
                foreign |= used
            elif "njit" in used:
                kernels += 1
                assert not used & foreign, f"{path.name}: {node.name}"
    assert kernels


@pytest.mark.slow
def test_the_kernels_pass_their_tests_as_plain_python():
    folder = Path(__file__).parent
    files = ["history", "methods", "diagnostics/test_patterns.py", "test_invariants.py"]
    command = [sys.executable, "-m", "pytest", "-q", "-m", "not slow"]
    done = subprocess.run(
        [*command, *(str(folder / name) for name in files)],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout
