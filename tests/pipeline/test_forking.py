"""Jobs that are forked from one process."""

import subprocess
import sys

import pytest

MANY_AT_ONCE = """
import subprocess, sys
from concurrent.futures import ThreadPoolExecutor
from fourfold.pipeline.snakemake import forking

def status(number):
    try:
        forking._execute_in_fork(None, f"exit-{number % 2}.py")
    except subprocess.CalledProcessError as error:
        return error.returncode
    return 0

sys.setswitchinterval(1e-6)
forking.forkserver.set_forkserver_preload(["runpy", "pkgutil"])
print(*ThreadPoolExecutor(8).map(status, range(400)), sep="")
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="Jobs are forked on Linux only.")
def test_each_job_keeps_its_exit_status_while_others_start(tmp_path):
    for status in (0, 1):
        (tmp_path / f"exit-{status}.py").write_text(f"raise SystemExit({status})")
    assert subprocess.check_output([sys.executable, "-c", MANY_AT_ONCE], cwd=tmp_path, text=True) == "01" * 200 + "\n"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="Jobs are forked on Linux only.")
@pytest.mark.parametrize(
    "change", ["del script.PythonScript", "script.PythonScript.execute_script = lambda self: None"]
)
def test_it_steps_aside_and_says_so_if_snakemake_has_changed(change):
    code = f"""
from snakemake import script
from fourfold.pipeline.snakemake import forking

original = script.PythonScript
{change}
forking.IMPORTS.clear()
forking.start_fork_server()
assert original.execute_script is not forking._execute_in_fork
"""
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "so jobs start slowly" in ended.stderr
