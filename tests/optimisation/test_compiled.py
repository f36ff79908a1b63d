import importlib

from optimisation import compiled


def test_the_cache_is_renewed_by_a_constant_that_a_kernel_imports(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "__file__", str(tmp_path / "compiled.py"))
    (tmp_path / "model").mkdir()
    (tmp_path / "model/sums.py").write_text("from optimisation.codes import A\n@kernel")

    def stamp(codes, unrelated):
        (tmp_path / "codes.py").write_text(codes)
        (tmp_path / "model/words.py").write_text(unrelated)
        return compiled._stamp.__wrapped__(tmp_path / "model")

    assert stamp("A = 1", "") == stamp("A = 1", "B = 2") != stamp("A = 2", "")


def test_loading_the_cached_kernels_compiles_nothing(tmp_path, monkeypatch):
    source = "from optimisation import compiled\n@compiled.kernel\ndef twice(x): return 2 * x"
    (tmp_path / "doubling.py").write_text(source)
    monkeypatch.setattr(compiled, "_kernels", [])
    monkeypatch.syspath_prepend(tmp_path)
    doubling = importlib.import_module("doubling")
    compiled.load_cached()
    assert doubling.twice.signatures == []
    assert doubling.twice(2) == 4
    importlib.reload(doubling)
    compiled.load_cached()
    assert len(doubling.twice.signatures) == sum(doubling.twice.stats.cache_hits.values()) == 1
