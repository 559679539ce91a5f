"""A cached kernel is used only with the code and the processor that it was compiled for."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from gptem.kernels import cache

CALLEE = """
from gptem.kernels.compile import kernel

@kernel
def inner():
    return {}
"""
CALLER = """
from callee import inner, kernel

@kernel
def outer():
    return inner()

print(outer(), "cached" if outer.stats.cache_hits else "compiled")
"""


@pytest.fixture
def call(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    (tmp_path / "caller.py").write_text(CALLER)

    def run(before="", **variables):
        environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
        command = [sys.executable, "-B", "-c", f"{before}\nimport caller"]
        return subprocess.check_output(
            command, cwd=tmp_path, env=environment | variables, text=True
        ).strip()

    return run


def test_a_kernel_is_compiled_again_when_one_that_it_calls_has_changed(call, tmp_path):
    assert [call(), call()] == ["1 compiled", "1 cached"]
    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    assert call() == "2 compiled"


def test_a_failed_write_after_an_upgrade_does_not_bring_back_the_old_code(call, tmp_path, capfd):
    full_quota = """
from numba.core import caching
def fail(*_): raise OSError("Disk quota exceeded")
caching.IndexDataCacheFile._save_data = fail
"""
    call()
    files = len(list(tmp_path.glob("__pycache__/*")))
    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    assert [call(full_quota), call(), call()] == ["2 compiled", "2 compiled", "2 cached"]
    assert capfd.readouterr().err.count("Disk quota exceeded") == 1
    assert len(list(tmp_path.glob("__pycache__/*"))) == files


@pytest.mark.parametrize(
    "change",
    [
        "del caching.IndexDataCacheFile",
        "import numba.core.ccallback; del caching.FunctionCache",
        "del caching.Cache._load_overload",
        "caching.IndexDataCacheFile.__init__ = lambda self, path, base, stamp: None",
        "caching.IndexDataCacheFile.load = lambda self, key, version: None",
        "caching.IndexDataCacheFile.save = lambda self, key, data, version: None",
    ],
)
def test_if_numbas_private_classes_change_kernels_run_with_one_warning(change, call, capfd):
    assert call(f"from numba.core import caching; {change}") == "1 compiled"
    (warning,) = capfd.readouterr().err.splitlines()
    assert "cannot be kept (numba" in warning


def test_kernels_in_other_folders_count_among_the_sources():
    kernels = Path(cache.__file__).parent
    imported = cache._imported_by(kernels / "cells/one_trait.py")
    assert {kernels / "traits/groups.py", kernels / "numerics/random.py"} <= set(imported)


def test_each_processor_has_its_own_files(call, tmp_path):
    assert [call(), call(NUMBA_CPU_NAME="generic")] == ["1 compiled", "1 compiled"]
    assert len(list(tmp_path.glob("__pycache__/caller.*.nbi"))) == 2
    assert call() == "1 cached"


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
def test_a_file_that_was_cut_short_is_made_again(call, tmp_path, kind):
    call()
    for path in tmp_path.glob(f"__pycache__/*.{kind}"):
        path.write_bytes(path.read_bytes()[:40])
    assert [call(), call()] == ["1 compiled", "1 cached"]


def test_where_nothing_can_be_written_kernels_run_uncached(call, tmp_path, capfd):
    """A file in the place of each folder stops even root."""
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    home = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    assert [call(**home), call(**home)] == ["1 compiled", "1 compiled"]
    assert capfd.readouterr().err.count("NUMBA_CACHE_DIR") == 2
    elsewhere = home | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert [call(**elsewhere), call(**elsewhere)] == ["1 compiled", "1 cached"]
