"""Every version must open a store of format 1. Nothing here depends on today's code digests or packages."""

import hashlib
import json
import tarfile
from math import hypot, isnan
from pathlib import Path

import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from tests.projects import Project

# The risk ratios of the fixture's two runs, from its counts.
FIRST, SECOND = (14 / 23) / (6 / 23), (15 / 24) / (6 / 23)


def unpacked(name, folder):
    """Unpack one of the releases' projects into the folder."""
    with tarfile.open(Path(__file__).parent / f"format-1/{name}.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # new in Python 3.11.4
        archive.extractall(folder)
    return Project(folder)


@pytest.fixture
def old(tmp_path):
    """A project with two runs of the first release."""
    return unpacked("project", tmp_path / "old")


@pytest.fixture
def ids(old):
    """The ids of the old project's runs, earlier first."""
    first, second = sorted(path.stem for path in (old.root / "store/runs").iterdir())
    return first, second


def risk_ratio(project):
    """Return the one risk ratio in the project's results."""
    return project.table().filter(estimand="risk_ratio")["estimate"].item()


def test_its_history_can_be_read(old, ids):
    before = old.files(".")
    log = old.call("log")
    assert all(name in log for name in ids)
    old.call("verify")

    [ingest] = [step for step in json.loads(old.call("audit", "trial", "--json"))["steps"] if step["files"]]
    assert ingest["files"][0]["sha256"] == hashlib.sha256(before["config/trial.csv"]).hexdigest()
    assert ingest["files"][0]["rows"][0]["used"] == 4
    assert "trial.csv" in old.call("audit", "results/estimates.csv:2")
    study = json.loads(old.call("audit", "small", "--json"))["steps"]
    assert {(step["seed"], step["first_computed"]["run"]) for step in study if step["stage"] == "simulate"} == {
        (7, ids[0])
    }

    difference = old.call("diff")
    assert all(part in difference for part in ("trial.csv", f"{FIRST:.3f}", f"{SECOND:.3f}"))
    assert old.files(".") == before


def test_it_can_be_restored_and_cleaned(old, ids):
    latest = old.files("results")
    assert "0 runs and 0 objects" in old.call("gc")
    old.call("restore", ids[0])
    assert risk_ratio(old) == approx(FIRST)
    old.call("restore", ids[1])
    assert old.files("results") == latest
    assert "Removed 1 run" in old.call("gc", "--keep", "1")
    old.call("verify")


def test_it_can_be_exported(old):
    old.call("export", "crate", "--with-data")
    crate = Project(old.root / "crate")
    crate.call("verify")
    assert crate.files("results") == old.files("results")


def test_a_new_run_keeps_the_old_ones(old, ids):
    latest = old.files("results")
    old.edit("config/trial.csv", "15", "16")
    old.compute()
    assert risk_ratio(old) == approx((16 / 25) / (6 / 23))
    old.call("gc")
    old.call("verify")
    assert "trial.csv" in old.call("diff")
    old.call("restore", ids[0])
    assert risk_ratio(old) == approx(FIRST)
    old.call("restore", ids[1])
    assert old.files("results") == latest
    assert risk_ratio(old) == approx(SECOND)


def test_every_kind_of_step_of_the_release_is_computed_again_from_its_record(tmp_path):
    released = unpacked("every-stage", tmp_path)
    printed = released.call("verify", "--recompute")
    assert "report:report was not made again" in printed
    keys = {step["key"]: step["name"] for step in released.manifest()["steps"]}
    calibrations = sum("/calibration/" in name for name in keys.values())
    assert f"{calibrations} calibrations came from other code" in printed
    assert f"{len(keys) - calibrations - 1} recomputed steps" in printed


def test_a_store_of_the_second_release_opens_whole_and_is_computed_again_from_its_records(tmp_path):
    released = unpacked("second-release", tmp_path)
    before = released.files("results")
    steps = released.manifest()["steps"]
    repeatable = {step["key"] for step in steps if step["stage"] != "report" and "/calibration/" not in step["name"]}
    assert f"{len(repeatable)} recomputed steps" in released.call("verify", "--recompute")
    assert "people.csv" in released.call("audit", "results/strata.csv")

    (run,) = [path.stem for path in (released.root / "store/runs").iterdir()]
    released.compute()
    released.call("restore", run)
    assert released.files("results") == before
    released.call("export", "crate", "--run", run, "--with-data")
    Project(released.root / "crate").call("verify")


def test_a_config_of_the_second_release_gives_the_same_tables_to_nine_digits(tmp_path):
    released = unpacked("second-release", tmp_path)
    names = [name.removesuffix(".parquet") for name in released.results() if name.endswith(".parquet")]
    before = {name: released.table(name).drop("step", "note", strict=False) for name in names}
    released.compute()
    for name, then in before.items():
        now = released.table(name).drop("step", "note", strict=False)
        assert_frame_equal(now.select(now.columns[: then.width]), then, rel_tol=1e-9, abs_tol=1e-12)


def test_a_config_of_the_release_gives_the_same_columns_rows_and_draws(tmp_path):
    released = unpacked("every-stage", tmp_path)
    names = [name.removesuffix(".parquet") for name in released.results() if name.endswith(".parquet")]
    before = [released.table(name).drop("step", strict=False) for name in names]
    released.compute()
    for name, then in zip(names, before, strict=True):
        now = released.table(name).drop("step", strict=False)
        assert now.columns[: then.width] == then.columns
        labels = [label for label in ("analysis", "estimand", "method", "measure") if label in then.columns]
        now = now.join(then.select(labels), labels, how="semi", maintain_order="left") if labels else now
        if name == "calibration":
            # Its sampled figures may now be exact, and its worst cases are sought more widely.
            for rate in ("coverage", "size"):
                for new, old, *errors in zip(now[rate], then[rate], now["mcse"], then["mcse"], strict=True):
                    assert isnan(old) or new == approx(old, abs=4 * hypot(*errors) + 1e-9)
            then = then.select(then.columns[: then.columns.index("coverage")])
        # A note may have gained a warning.
        if "note" in then.columns:
            assert all(old in new for old, new in zip(then["note"], now["note"], strict=True))
        then = then.drop("note", strict=False)
        assert_frame_equal(now.select(then.columns), then, rel_tol=1e-9, abs_tol=1e-12)


@pytest.mark.parametrize("release", ["every-stage", "second-release"])
def test_a_row_of_a_releases_study_is_traced(tmp_path, release):
    released = unpacked(release, tmp_path)
    tables = [name for name in released.results() if name.startswith(("studies/", "sample_sizes/", "planning/"))]
    assert tables
    for name in tables:
        assert json.loads(released.call("audit", f"results/{name}:2", "--json"))["starts"]


def test_a_store_gets_the_new_format_from_a_run_and_from_nothing_else(old, ids):
    def format_of(project):
        return json.loads((project.root / "store/format.json").read_text())["format"]

    objects = old.files("store/objects")
    for command in ("status", "gc", f"restore {ids[1]}"):
        old.call(*command.split())
    assert format_of(old) == 1
    old.compute()
    assert format_of(old) == 2
    assert old.files("store/objects").items() >= objects.items()
    assert all(name in old.call("log") for name in ids)

    # The release that made a run must be able to open its export, which says that it lacks that release.
    old.call("export", "crate", "--run", ids[0])
    assert format_of(Project(old.root / "crate")) == 1
    assert "kept no copy of its code" in (old.root / "crate/README.md").read_text()
    assert not (old.root / "crate/software").exists()


def test_a_linked_store_keeps_the_runs_whose_project_is_not_known(old, ids, tmp_path):
    (old.root / "store").rename(tmp_path / "lab")
    (old.root / "store").symlink_to(tmp_path / "lab")
    assert [line.split()[0] for line in old.call("log").splitlines() if "not known" in line] == [ids[0]]
    assert "trial.csv" in old.call("diff")
    assert "1 run whose project is not known" in old.call("gc", "--keep", "1")
    old.call("restore", ids[0])
    assert risk_ratio(old) == approx(FIRST)


def test_after_an_upgrade_status_and_diff_are_short(tmp_path):
    released = unpacked("second-release", tmp_path)
    printed = released.call("status")
    assert "The last run used Fourfold 0.1.0" in printed
    assert "many of Fourfold's modules changed" in printed
    assert len(printed.splitlines()) < 45
    reasons = [reason for step in json.loads(released.call("status", "--json"))["steps"] for reason in step["reasons"]]
    assert "module fourfold.core.method changed" in reasons
    released.compute()
    printed = released.call("diff")
    assert "strata: 0 rows moved, 0 added, 0 removed" in printed
    assert len(printed.splitlines()) < 20


def test_a_step_that_cannot_be_computed_again_is_named_and_stops_no_other(old):
    # This store is from before `estimates` had its last column.
    printed = old.call("verify", "--recompute", expect=1)
    assert "aggregate:estimates could not be computed again" in printed
    calibrations = sum("/calibration/" in step["name"] for step in old.manifest()["steps"])
    assert f"{10 - calibrations} recomputed steps" in printed
