"""Exports, tried as the colleague who receives one."""

import hashlib
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

from fourfold.store import history, runs
from fourfold.store.crate import Crate
from fourfold.store.export import export
from fourfold.store.history import PastRun
from fourfold.store.objects import Store
from tests.projects import CHECKOUT, CONFIG, TRIAL, Project

pytestmark = pytest.mark.slow

VALIDATOR = Path(sys.prefix, "validator/bin/python")
TRIAL_DIGEST = hashlib.sha256(TRIAL.encode()).hexdigest()


def send(project, folder, *options, name="crate"):
    """Export, and move the crate to a folder that it has never seen."""
    project.call("export", name, *options)
    if name.endswith(".zip"):
        shutil.unpack_archive(project.root / name, folder)
    else:
        (project.root / name).rename(folder)
    return Project(folder)


def entities(crate):
    """Return the entities of a crate's metadata, by id."""
    return {entity["@id"]: entity for entity in json.loads((crate / "ro-crate-metadata.json").read_text())["@graph"]}


def linked(entity, name):
    """Return the ids that one property of an entity links to."""
    return {link["@id"] for link in entity[name]}


def latest(project):
    """Return the project's latest run."""
    store = Store(project.root / "store")
    return PastRun(store, history.all_runs(store)[-1])


def with_steps(past, steps, **changes):
    """Return a copy of a run that has these steps, and any other `changes` to its record."""
    return PastRun(past.store, replace(past.run, steps=past.store.put(runs.encode_steps(steps)), **changes))


def test_a_colleague_verifies_and_reruns_to_the_same_bytes(project, tmp_path):
    crate = send(project, tmp_path / "elsewhere", "--with-data", name="run.zip")
    expected = project.files("results")
    shutil.rmtree(project.root)
    assert crate.files("results") == expected
    assert "not recomputed" not in crate.call("verify", "--recompute")
    assert crate.compute() == set()
    for name in ("store", "results"):
        shutil.rmtree(crate.root / name)
    assert len(crate.compute()) == len(json.loads(expected.pop("run.json"))["steps"])
    assert crate.results() == expected


def test_raw_files_are_described_but_stay_out(project, tmp_path):
    project.write("results/notes.txt", TRIAL)
    crate = send(project, tmp_path / "elsewhere")
    assert not [name for name, content in crate.files(".").items() if b"yes,yes,14" in content]
    assert entities(crate.root)["#raw/config/trial.csv"]["sha256"] == TRIAL_DIGEST
    assert f"{TRIAL_DIGEST}  config/trial.csv" in (crate.root / "README.md").read_text()
    assert re.findall(r"(\S+) was not recomputed", crate.call("verify", "--recompute")) == ["ingest:trial"]


def test_an_export_holds_one_run_alone(project, tmp_path):
    first = project.files("results"), project.files("store/objects")
    project.edit("config/config.yaml", "[30, 63, 63]", "[31, 63, 63]")
    project.compute()
    old = send(project, tmp_path / "old", "--run", "previous")
    assert (old.files("results"), old.files("store/objects")) == first
    assert (old.root / "config/config.yaml").read_text() == CONFIG
    new = send(project, tmp_path / "new")
    new.call("verify")
    assert "0 runs and 0 objects" in new.call("gc", "--dry-run")
    assert len(new.files("store/runs")) == 1
    assert {record.key for record in latest(new).store.all_records()} == {s["key"] for s in new.manifest()["steps"]}
    assert entities(new.root)["#action/ingest/analyses.trial"]["description"].startswith("1 step, 1 reused")


def test_the_metadata_follows_the_data(project, tmp_path):
    crate = send(project, tmp_path / "elsewhere", "--with-data")
    graph = entities(crate.root)
    ingest, estimate = (graph[f"#action/{stage}/analyses.trial"] for stage in ("ingest", "estimate"))
    assert linked(ingest, "object") == {"config/config.yaml", "config/trial.csv"}
    assert linked(ingest, "result") & linked(estimate, "object")
    # Estimates go to the results table, and with the curves to the analysis's plots.
    aggregated, drawn = (
        linked(estimate, "result") & linked(graph[f"#action/{to}"], "object")
        for to in ("aggregate", "report/analyses.trial")
    )
    assert (len(aggregated), aggregated | drawn) == (2, linked(estimate, "result"))
    assert "results/estimates.csv" in linked(graph["#action/aggregate"], "result")
    assert crate.manifest()["started"] < ingest["startTime"] <= ingest["endTime"] < crate.manifest()["finished"]
    for name, content in crate.files(".").items():
        if name in graph and name != "ro-crate-metadata.json":
            assert graph[name]["sha256"] == hashlib.sha256(content).hexdigest()
    assert f"numpy=={graph['#package/numpy']['softwareVersion']}\n" in (crate.root / "requirements.txt").read_text()


def test_the_metadata_does_not_grow_with_a_study(project, tmp_path):
    past = latest(project)
    steps = list(past.steps.values())
    block = next(step for step in steps if step.stage == "simulate")
    large = with_steps(past, [*steps, *(replace(block, name=f"small/more-{number}") for number in range(2000))])
    export(past, tmp_path / "small", with_data=False)
    export(large, tmp_path / "large", with_data=False)
    assert entities(tmp_path / "large").keys() == entities(tmp_path / "small").keys()
    sizes = [(tmp_path / name / "ro-crate-metadata.json").stat().st_size for name in ("small", "large")]
    assert sizes[1] - sizes[0] < 20


def test_paths_outside_the_project_stay_inside_the_crate(tmp_path):
    data = tmp_path / "registry/my trial #1.csv"
    settings = Project.make(tmp_path / "settings", CONFIG.replace("trial.csv", f'"{data}"'), files={})
    Project(tmp_path).write("registry/my trial #1.csv", TRIAL)
    (tmp_path / "work").mkdir()
    project = Project(tmp_path / "work")
    project.compute(str((settings.root / "config/config.yaml").rename(settings.root / "my plan.yaml")))
    crate = send(project, tmp_path / "elsewhere", "--with-data")
    shutil.rmtree(data.parent)
    assert "not recomputed" not in crate.call("verify", "--recompute")

    readme = (crate.root / "README.md").read_text()
    crate.edit("config/my plan.yaml", *re.search(r'(".+") -> (".+")', readme).groups())
    shutil.rmtree(crate.root / "store")
    crate.compute(*shlex.split(re.search(r"^    fourfold run(.*)", readme, re.MULTILINE)[1]))
    assert crate.table().drop("step").equals(project.table().drop("step"))


@pytest.mark.parametrize(
    ("config", "name", "place"),
    [
        ("config/config.yaml", "../data/a.csv", "data/a.csv"),
        ("plan.yaml", "./a.csv", "a.csv"),
        ("../plan.yaml", "data/a.csv", "config/data/a.csv"),
        ("results/plan.yaml", "a.csv", "config/a.csv"),
        ("plan.yaml", "../a.csv", None),
        ("config/config.yaml", "../../a.csv", None),
        ("config/config.yaml", "link/../a.csv", None),
        ("config/config.yaml", "../results/a.csv", None),
        ("config/config.yaml", "/data/a.csv", None),
        ("config/config.yaml", "~no-such-user/a.csv", None),
    ],
)
def test_a_raw_file_goes_where_verify_looks(project, config, name, place):
    past = latest(project)
    step = replace(past.steps["ingest:trial"], files={name: TRIAL_DIGEST})
    past = with_steps(past, [step], config=past.run.config | {"path": config})
    [file] = Crate(past, with_data=True).raw_files
    assert (str(file.place), file.is_moved) == (place or f"inputs/{TRIAL_DIGEST}/a.csv", place is None)
    assert str(file.place) in map(os.path.normpath, past.possible_paths(name))


def test_a_refused_export_leaves_nothing(project):
    project.write("taken.zip", "mine")
    project.edit("config/trial.csv", "14", "15")
    past = latest(project)
    past.store.path(past.run.outputs["report.html"]).unlink()
    before = sorted(project.root.rglob("*"))
    assert "already exists" in project.call("export", "taken.zip", expect=2)
    assert "no folder" in project.call("export", "absent/crate", expect=2)
    assert "trial.csv has changed" in project.call("export", "crate", "--with-data", expect=2)
    assert "missing or damaged" in project.call("export", "crate.zip", expect=2)
    assert sorted(project.root.rglob("*")) == before
    assert (project.root / "taken.zip").read_text() == "mine"


@pytest.mark.parametrize("umask", [0o077, 0o027])
def test_the_umask_decides_who_can_read(project, umask):
    before = os.umask(umask)
    try:
        for name in ("crate", "crate.zip"):
            project.call("export", name, "--with-data")
    finally:
        os.umask(before)
    modes = [path.stat().st_mode for path in [*project.root.glob("crate*"), *project.root.glob("crate/**/*")]]
    with zipfile.ZipFile(project.root / "crate.zip") as archive:
        modes += [member.external_attr >> 16 for member in archive.infolist()]
    assert {mode & 0o444 for mode in modes} == {0o444 & ~umask}


@pytest.fixture
def validate():
    """A function that runs the RO-Crate validator on a crate."""
    if not VALIDATOR.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("roc-validator is not installed. Run `make setup`.")

    def report(crate, *, expect):
        command = [VALIDATOR, CHECKOUT / ".ci/validate_crate.py", crate]
        done = subprocess.run(command, capture_output=True, text=True, timeout=600)
        assert done.returncode == expect, done.stdout + done.stderr
        return done.stdout

    return report


@pytest.mark.parametrize("arguments", [["crate"], ["crate.zip", "--with-data"]])
def test_the_crate_passes_the_validator(project, validate, arguments):
    project.call("export", *arguments)
    assert "[OK]" in validate(project.root / arguments[0], expect=0)


def test_the_validator_does_check_the_provenance(project, validate):
    project.call("export", "crate")
    project.edit("crate/ro-crate-metadata.json", '"workExample"', '"about"')
    assert "workExample" in validate(project.root / "crate", expect=1)
