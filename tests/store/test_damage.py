"""A store that is damaged is mended by the next run, and one that is too new is left alone."""

from itertools import cycle
from pathlib import Path

import pytest

from tests.projects import CHECKOUT

pytestmark = pytest.mark.slow


def flip(path):
    """Change one bit in the middle of a file."""
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.unlink()
    path.write_bytes(content)


@pytest.mark.parametrize("pattern", ["objects/*/*", "steps/*"])
def test_what_is_damaged_or_missing_is_found_and_computed_again(project, finished, rerun, pattern):
    for path, damage in zip(sorted((project.root / "store").glob(pattern)), cycle([flip, Path.unlink])):
        damage(path)
    project.call("verify", expect=1)
    assert rerun(project)
    assert project.results() == finished.results()
    project.call("verify")


@pytest.mark.parametrize(("damage", "status"), [(flip, 1), (Path.unlink, 2)])
def test_a_damaged_or_missing_run_record_is_found_and_replaced(project, finished, damage, status):
    (record,) = (project.root / "store/runs").iterdir()
    damage(record)
    project.call("verify", expect=status)
    assert ("set aside" in project.call("run")) == record.with_suffix(".damaged").exists() == (damage is flip)
    assert project.results() == finished.results()
    project.call("verify")


def test_files_that_other_programs_leave_in_the_store_are_ignored(project, finished):
    verified = project.call("verify")
    strangers = []
    for path in [path for name in ("store", "results") for path in (project.root / name).rglob("*")]:
        strangers.append(path.with_name(f"._{path.name}"))
        if path.is_dir() and path.name != "tmp":
            strangers += [path / ".DS_Store", path / "Thumbs.db"]
    for path in strangers:
        path.write_bytes(b"\0\5\x16\7Mac OS X\n\xff")
    assert project.call("verify") == verified
    assert "nothing to remove" in project.call("gc", "--keep", "1")
    assert "damaged" not in project.call("run")
    assert project.results().items() >= finished.results().items()
    assert all(path.exists() for path in strangers)


def state(project):
    """Return the date and content of everything in the store and the results."""
    paths = [path for name in ("store", "results") for path in (project.root / name).rglob("*")]
    return {path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes()) for path in paths}


def test_a_newer_store_is_refused_untouched_by_every_command(project):
    project.write("store/format.json", '{"format": 3}')
    before = state(project)
    for command in ("run", "status", "audit trial", "verify", "log", "diff", "restore latest", "gc", "export crate"):
        assert "has format 3, newer than" in project.call(*command.split(), expect=2)
    assert state(project) == before


def test_a_newer_store_is_refused_untouched_by_plain_snakemake(project):
    project.write("store/format.json", '{"format": 3}')
    before = state(project)
    printed = project.command("--snakefile", CHECKOUT / "Snakefile", "--cores", "2", program="snakemake", expect=2)
    assert "has format 3, newer than" in printed
    assert state(project) == before
