import subprocess
import sys

import numba.core.caching

from yure.kernels.jit import compiled


def test_a_loop_compiles_where_no_cache_can_be_written(monkeypatch):
    def refuse(locator):
        raise PermissionError

    # Numba tries each place for its cache in this way.
    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", refuse)

    @compiled()
    def double(x):
        return 2 * x

    assert (double(21), len(double.signatures)) == (42, 1)


def test_a_cached_loop_is_compiled_again_when_what_it_calls_has_changed(tmp_path):
    head = "from yure.kernels.jit import compiled\n"
    (tmp_path / "outer.py").write_text(
        f"{head}from inner import part\n@compiled()\ndef whole(): return part()\n"
    )
    command = [sys.executable, "-B", "-c", "from outer import whole; print(whole())"]
    for value in (1, 2):
        (tmp_path / "inner.py").write_text(f"{head}@compiled()\ndef part(): return {value}\n")
        assert int(subprocess.check_output(command, cwd=tmp_path)) == value
    assert list(tmp_path.rglob("outer*.nbi"))
