import importlib
import sys

import numba
import numpy as np
import pytest

from optimisation.jit import cache
from optimisation.jit.kernels import kernel
from optimisation.jit.matrix_product import plain_product, product

MAIN = """
from optimisation.jit.kernels import kernel
import far
from far import Pair, scaled

@kernel
def main(pair: Pair):
    return scaled(x=pair.first, extra=0) + later() + far.OFFSET

@kernel
def later():
    return 1
"""
FAR = """
from typing import NamedTuple
from optimisation.jit.kernels import inner, inner_lean

FACTOR, OFFSET, UNUSED = 2, 100, 5

class Pair(NamedTuple):
    first: int
    second: int

@inner
def scaled(x, extra=0):
    'Words.'
    return FACTOR * x + extra
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def forget():
        for name in ("near", "far"):
            sys.modules.pop(name, None)

    def load(old="", new=""):
        forget()
        (tmp_path / "near.py").write_text(MAIN.replace(old, new))
        (tmp_path / "far.py").write_text(FAR.replace(old, new))
        importlib.invalidate_caches()
        return importlib.import_module("near")

    yield load
    forget()


@pytest.mark.parametrize(
    ("old", "new", "renewed"),
    [
        ("= 2, 100, 5", "= 3, 100, 5", True),
        ("= 2, 100, 5", "= 2, 101, 5", True),
        ("FACTOR * x", "FACTOR + x", True),
        ("(x, extra=0)", "(x, extra=1)", True),
        ("x=pair.first, extra=", "extra=pair.first, x=", True),
        ("return 1", "return 2", True),
        ("@inner", "@inner_lean", True),
        ("first: int\n    second: int", "second: int\n    first: int", True),
        ("= 2, 100, 5", "= 2, 100, 6", False),
        ("'Words.'", "'Other words.'\n    # And a comment.", False),
    ],
)
def test_the_fingerprint_follows_all_that_is_compiled_in_and_nothing_else(load, old, new, renewed):
    before = cache.fingerprint(load().main)
    assert (cache.fingerprint(load(old, new).main) != before) == renewed


def test_a_kernel_is_kept_on_disk_until_a_constant_in_another_file_changes(load, tmp_path):
    def run(*edit):
        near = load(*edit)
        with numba.core.event.install_recorder("numba:compile") as compiles:
            return near.main(near.Pair(10, 0)), bool(compiles.buffer)

    assert run() == (121, True)
    assert run() == (121, False)
    assert run("= 2, 100", "= 3, 100") == (131, True)


def test_a_numba_that_keeps_kernels_elsewhere_is_refused(load, monkeypatch, tmp_path):
    monkeypatch.setattr(cache.Locator, "get_cache_path", lambda _: str(tmp_path))
    with pytest.raises(RuntimeError, match="stale kernels"):
        load().later()


@kernel
def compiled_product(left, right):
    return product(left, right)


@pytest.mark.parametrize("height", [1, 5, 6, 13])
@pytest.mark.parametrize("width", [1, 7, 8, 9, 17])
def test_the_tiled_product_is_the_plain_one(height, width):
    rng = np.random.default_rng(height * width)
    left, right = rng.random((height, 12)), rng.random((10, width))
    plain = plain_product(left, right)
    np.testing.assert_allclose(plain, left[:, :10] @ right, rtol=1e-14)
    np.testing.assert_allclose(compiled_product(left, right), plain, rtol=1e-14)
