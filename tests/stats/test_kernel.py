"""The cache of compiled code, seen from fresh processes that import a two-module package."""

import fcntl
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from fourfold.stats._kernel import kernel, routine

INNER = "from fourfold.stats._kernel import routine\n@routine\ndef factor(): return {}\n"
OUTER = """
from fourfold.stats._kernel import kernel
from sample.inner import factor
@kernel
def scaled(x): return factor() * x
"""
REPORT = """
from numba.core.event import install_recorder
from sample.outer import scaled
with install_recorder("numba:compile") as compilations:
    print(scaled(1.0), "compiled" if compilations.buffer else "cached")
"""


@pytest.fixture
def project(tmp_path):
    package = tmp_path / "project" / "sample"
    package.mkdir(parents=True)
    (package / "inner.py").write_text(INNER.format(2))
    (package / "outer.py").write_text(OUTER)
    return package.parent


def run(project, first="", **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-B", "-W", "error", "-c", f"{first}\n{REPORT}"]
    return subprocess.check_output(command, cwd=project, env=environment, text=True).strip()


@pytest.mark.slow
def test_the_cache_follows_the_content_of_imported_modules(project, tmp_path):
    cache = str(tmp_path / "cache")
    assert run(project, XDG_CACHE_HOME=cache) == "2.0 compiled"
    moved = shutil.move(project, tmp_path / "moved")
    assert run(moved, NUMBA_CACHE_DIR=cache) == "2.0 cached"

    inner = moved / "sample" / "inner.py"
    before = inner.stat()
    inner.write_text(INNER.format(3))
    os.utime(inner, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run(moved, XDG_CACHE_HOME=cache) == "3.0 compiled"


@pytest.mark.slow
def test_a_kernel_runs_when_the_cache_cannot_be_written(project, tmp_path):
    (tmp_path / "file").touch()
    assert run(project, XDG_CACHE_HOME=str(tmp_path / "file")) == "2.0 compiled"


@pytest.mark.slow
def test_code_from_a_read_only_folder_is_cached_elsewhere(project, tmp_path):
    paths = set(project.rglob("*"))
    for path in paths:
        path.chmod(0o555)
    try:
        assert [run(project, XDG_CACHE_HOME=str(tmp_path / "cache")) for _ in range(2)] == [
            "2.0 compiled",
            "2.0 cached",
        ]
        assert set(project.rglob("*")) == paths  # Root could have written there all the same.
    finally:
        (project / "sample").chmod(0o755)


@pytest.mark.slow
def test_of_many_processes_that_share_a_cold_cache_one_compiles(project, tmp_path):
    (tmp_path / "ready").mkdir()
    together = f"""
import os, time, sample.outer
os.mkdir(os.path.join({str(tmp_path / "ready")!r}, str(os.getpid())))
deadline = time.monotonic() + 60
while len(os.listdir({str(tmp_path / "ready")!r})) < 5 and time.monotonic() < deadline:
    time.sleep(0.01)
"""
    with ThreadPoolExecutor(5) as pool:
        reports = pool.map(lambda _: run(project, together, XDG_CACHE_HOME=str(tmp_path / "cache")), range(5))
    assert sorted(reports) == ["2.0 cached"] * 4 + ["2.0 compiled"]


@pytest.mark.slow
def test_a_lock_that_is_never_freed_only_delays_a_process(project, tmp_path):
    cache = tmp_path / "cache"
    run(project, XDG_CACHE_HOME=str(cache))
    next(cache.rglob("*.nbc")).unlink()
    impatient = "from fourfold.stats import _kernel; _kernel._LOCK_TIMEOUT = 0.1"
    with next(cache.rglob("*.lock")).open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert run(project, impatient, XDG_CACHE_HOME=str(cache)) == "2.0 compiled"


@pytest.mark.slow
def test_a_kernel_is_cached_on_a_file_system_without_locks(project, tmp_path):
    no_locks = """
import errno, fcntl
def refuse(*_): raise OSError(errno.ENOLCK, "No locks available")
fcntl.flock = refuse
"""
    reports = [run(project, no_locks, XDG_CACHE_HOME=str(tmp_path / "cache")) for _ in range(2)]
    assert reports == ["2.0 compiled", "2.0 cached"]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", [lambda data: data[: len(data) // 2], lambda _: b"cnowhere\nnothing\n."])
@pytest.mark.slow
def test_a_damaged_file_costs_one_compilation(project, tmp_path, pattern, damage):
    cache = tmp_path / "cache"
    run(project, XDG_CACHE_HOME=str(cache))
    [file] = cache.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    assert [run(project, XDG_CACHE_HOME=str(cache)) for _ in range(2)] == ["2.0 compiled", "2.0 cached"]


@pytest.mark.slow
def test_an_edit_between_import_and_first_call_leaves_no_stale_code(project, tmp_path):
    edit = f"import pathlib, sample.outer; pathlib.Path('sample/inner.py').write_text({INNER.format(3)!r})"
    assert run(project, edit, XDG_CACHE_HOME=str(tmp_path / "cache")) == "2.0 compiled"
    assert run(project, XDG_CACHE_HOME=str(tmp_path / "cache")) == "3.0 compiled"


@pytest.mark.slow
def test_each_kind_of_processor_has_its_own_folder(project, tmp_path):
    for name in ("", "generic"):
        run(project, XDG_CACHE_HOME=str(tmp_path / "cache"), **({"NUMBA_CPU_NAME": name} if name else {}))
    assert len({file.parent for file in (tmp_path / "cache").rglob("*.nbc")}) == 2


@pytest.mark.slow
def test_the_users_own_functions_are_cached_as_numba_would(project, tmp_path):
    (project / "own.py").write_text("import numba\n@numba.njit(cache=True)\ndef one(): return 1\n")
    first = """
import numba, sample.outer
sample.outer.scaled(1.0)
assert not numba.config.CACHE_LOCATOR_CLASSES
import own
own.one()
"""
    run(project, first, XDG_CACHE_HOME=str(tmp_path / "cache"))
    assert list(project.glob("__pycache__/own.one-*.nbc"))


@routine
def _odds(risk):
    return risk / (1 - risk)


def _odds_ratio(first, second):
    return _odds(first) / _odds(second)


def test_a_routine_serves_both_kernels_and_arrays():
    assert _odds(np.array([0.5, 0.75])).tolist() == [1, 3]
    assert kernel(_odds_ratio)(1.0, 0.5) == np.inf


def test_other_types_are_not_converted_even_if_the_cache_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    odds = kernel(_odds)
    assert odds(0) == 0
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    assert odds(0.75) == 3
