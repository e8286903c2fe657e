"""audit, status, verify, log, diff, restore and gc, as a user runs them."""

import hashlib
import json
import os
import re
from importlib.metadata import version

import pytest
from pytest import approx

from fourfold.core.method import Method
from fourfold.store import environment, records
from tests.projects import TRIAL, Project

EDITED = TRIAL.replace("14", "15") + "yes,,2\n"


def sha256(text):
    """Return the digest of a text."""
    return hashlib.sha256(text.encode()).hexdigest()


def ask(project, *arguments):
    """Run a command with --json, and return the values that it prints."""
    return json.loads(project.call(*arguments, "--json"))


def damage(path):
    """Change one bit of a file."""
    content = path.read_bytes()
    path.unlink()
    path.write_bytes(content[:20] + bytes([content[20] ^ 1]) + content[21:])


@pytest.fixture(scope="module")
def history(run_once, finished):
    """Two runs. Before the second, a count changed and a row with no outcome was added."""

    def edited(root):
        project = finished.copy(root)
        project.write("config/trial.csv", EDITED)
        return project

    return run_once("history", edited)


@pytest.fixture
def later(history, tmp_path):
    """A copy of the project with two runs, which a test may change."""
    return history.copy(tmp_path / "later")


def test_a_row_leads_to_its_file_rows_settings_code_and_packages(history):
    audit = ask(history, "audit", "results/estimates.csv:3")
    ingest, estimate = audit["steps"]
    assert (audit["row"]["method"], audit["row"]["step"]) == ("logit", estimate["key"])
    rows = {"exposure": "treated", "read": 5, "left_out": {'missing "ill"': 1}, "used": 4}
    assert ingest["files"] == [{"path": "trial.csv", "sha256": sha256(EDITED), "rows": [rows]}]
    assert ingest["settings"]["outcome"] == {"column": "ill", "event": "yes"}
    assert estimate["settings"]["level"] == 0.95
    code = audit["code"][estimate["code"]]
    assert "fourfold.stats.two_by_two" in code["modules"]
    assert code["packages"]["numpy"] == version("numpy")
    assert ask(history, "audit", estimate["key"][:10])["steps"] == audit["steps"]
    assert ask(history, "audit", "trial/odds_ratio.logit")["steps"] == audit["steps"]


def test_the_tree_says_the_same(history):
    tree = history.call("audit", "trial")
    for words in (sha256(EDITED), '5 rows read, 1 left out (missing "ill": 1), 4 used', f"numpy {version('numpy')}"):
        assert words in tree
    assert "calves" not in tree.replace("tables/calves.csv", "")  # The report's step writes every analysis's table.


def test_a_study_leads_to_its_seeds_and_the_run_that_first_computed_it(history, finished):
    blocks = [step for step in ask(history, "audit", "small")["steps"] if step["stage"] == "simulate"]
    origins = [(step["seed"], step["computed"], step["first_computed"]["run"]) for step in blocks]
    assert origins == [(7, False, finished.manifest()["run"])] * 2


def test_a_row_of_a_study_leads_to_the_steps_of_its_scenario_alone(history, tmp_path):
    rows = history.table("studies/small")
    (tmp_path / "copy.csv").write_bytes(history.results()["studies/small.csv"])
    for file, number in [("results/studies/small.csv", 2), (tmp_path / "copy.csv", rows.height + 1)]:
        audit = ask(history, "audit", f"{file}:{number}")
        row = rows.row(number - 2, named=True)
        assert (audit["row"]["p1"], audit["row"]["measure"]) == (row["p1"], row["measure"])
        assert audit["starts"] == [f"simulate:small/n1=20, n2=20, p1={row['p1']}, p2=0.2/block 0"]
    assert "seed 7, block 0" in history.call("audit", "studies/small.csv:2")


def test_a_reused_step_names_this_runs_file_and_not_the_first_runs(project, finished):
    resaved = TRIAL.replace(",", ";")
    project.write("config/trial.csv", resaved)
    project.compute()
    ingest, estimate = ask(project, "audit", "trial/risk_ratio.log")["steps"]
    assert ingest["files"][0]["sha256"] == sha256(resaved)
    assert (estimate["computed"], estimate["first_computed"]["run"]) == (False, finished.manifest()["run"])


def test_an_input_leads_forward_to_what_it_affected_and_nothing_else(history):
    audit = ask(history, "audit", "config/trial.csv")
    assert audit["direction"] == "forward"
    assert {step["subject"] for step in audit["steps"]} == {"analyses.trial", ""}
    assert {"estimates.csv", "report.html"} <= set(audit["results"])
    assert "studies/small.csv" not in audit["results"]


def test_a_stray_copy_of_an_old_result_is_traced_by_its_content(history, finished, tmp_path):
    (tmp_path / "from a colleague.csv").write_bytes(finished.results()["estimates.csv"])
    audit = ask(history, "audit", tmp_path / "from a colleague.csv")
    assert audit["run"]["run"] == finished.manifest()["run"]
    assert [file["sha256"] for step in audit["steps"] for file in step["files"]] == [sha256(TRIAL)]


def test_an_edited_result_is_not_passed_off_as_the_runs(later):
    later.edit("results/estimates.csv", "calves", "lambs")
    assert "not as this run wrote it" in later.call("audit", "results/estimates.csv")
    assert "edited" in later.call("audit", "results/estimates.csv:2", expect=2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("audit trail", 'Did you mean "trial"'),
        ("audit estimates.csv:99", "rows 2 to 4"),
        ("audit report.html:2", "Only a row of"),
        ("audit small:2", "not a results file"),
        ("audit 0123456789", "No run has"),
        ("diff nonsense latest", "fourfold log"),
    ],
)
def test_a_wrong_target_exits_2(history, arguments, words):
    assert words in history.call(*arguments.split(), expect=2)


@pytest.mark.parametrize("command", ["audit x", "verify", "log", "diff", "restore latest", "gc"])
def test_without_a_store_there_is_a_message_and_no_store_is_made(tmp_path, command):
    assert "fourfold run" in Project(tmp_path).call(*command.split(), expect=2)
    assert not list(tmp_path.iterdir())


def stale(project):
    """Return the reasons that `fourfold status` gives for each stale step, by its id."""
    return {
        f"{step['stage']}:{step['name']}": step["reasons"]
        for step in json.loads(project.command("status", "--json"))["steps"]
        if step["state"] == "stale"
    }


@pytest.mark.slow
def test_status_names_the_file_the_setting_and_the_module_and_writes_nothing(project):
    assert "Nothing to compute" in project.command("status")
    before = project.files("store")
    project.with_own_code().write("config/trial.csv", EDITED)
    project.edit("config/config.yaml", "table: [30, 63, 63]", "table: [30, 63, 63]\n    level: 0.9")
    project.edit("lib/fourfold/designs/cohort.py", "DESIGN = ", "EDITED = True\nDESIGN = ")
    reasons = stale(project)
    assert reasons["ingest:trial"] == ["file trial.csv changed", "module fourfold.designs.cohort changed"]
    assert reasons["estimate:calves/risk_ratio.wald"] == ["setting level: 0.95 → 0.9"]
    assert reasons["simulate:small/n1=20, n2=20, p1=0.2, p2=0.2/block 0"] == ["module fourfold.designs.cohort changed"]
    assert "file trial.csv changed" in project.command("status")
    assert project.files("store") == before
    assert set(reasons) <= project.run()


@pytest.mark.slow
def test_status_names_an_upgraded_package(project):
    project.write("site/matplotlib-99.0.dist-info/METADATA", "Name: matplotlib\nVersion: 99.0\n")
    project.environment["PYTHONPATH"] = os.pathsep.join(
        filter(None, [str(project.root / "site"), os.environ.get("PYTHONPATH")])
    )
    assert stale(project) == {
        f"report:plots/{entry}": [f"package matplotlib: {version('matplotlib')} → 99.0"]
        for entry in ("analyses.trial", "analyses.calves", "studies.small")
    }


@pytest.mark.parametrize(
    "pattern",
    ["store/objects/*/*", "store/steps/*", "store/runs/*", "results/*.csv", "results/run.json", "config/*.csv"],
)
def test_verify_finds_one_changed_bit_anywhere(later, pattern):
    path = max(later.root.glob(pattern))
    damage(path)
    assert path.name in later.call("verify", expect=1)


def test_recompute_agrees_and_leaves_the_store_alone(history):
    before = history.files("store")
    printed = history.call("verify", "--recompute")
    assert f"{len(history.manifest()['steps'])} recomputed steps" in printed
    assert history.files("store") == before


@pytest.mark.slow
def test_recompute_finds_a_wrong_result_whose_digests_are_in_order(project):
    project.with_own_code()
    project.edit("lib/fourfold/pipeline/stages/calls.py", '"level": settings["level"]', '"level": 0.9')
    project.command("verify")
    printed = project.command("verify", "--recompute", expect=1)
    assert "estimate:calves/risk_ratio.wald gave other bytes" in printed
    assert "The installed code is not the run's. `fourfold run` makes" in printed


@pytest.mark.parametrize(("error", "expect"), [(1e-14, 0), (1e-6, 1)])
def test_recompute_tells_another_processors_last_digits_from_a_real_difference(project, monkeypatch, error, expect):
    apply = Method.apply

    def inexact(*arguments, **options):
        result = apply(*arguments, **options)
        result.upper[...] *= 1 + error
        return result

    monkeypatch.setattr(Method, "apply", inexact)
    assert "gave other bytes" in project.call("verify", "--recompute", expect=1)
    monkeypatch.setattr(environment, "processor", lambda: "another")
    printed = project.call("verify", "--recompute", expect=expect)
    assert "and this is another." in printed
    assert ("gave other bytes" if expect else "same numbers to nine digits") in printed


def test_the_processor_polars_runtime_and_snakemake_are_recorded(history):
    printed = history.call("audit", "results/estimates.csv")
    assert f"processor: {environment.processor()}" in printed
    assert f"polars-runtime-32 {version('polars')}" in printed
    assert history.manifest()["snakemake"] == version("snakemake")


def test_status_says_that_a_study_will_take_days(tmp_path):
    grid = "{n1: [100000000], n2: [100000000], p1: [0.2], p2: [0.2]}"
    study = (
        f"{{design: cohort, grid: {grid}, engine: monte_carlo, replicates: 10000000000, methods: [odds_ratio.exact]}}"
    )
    assert re.search(r"take about [\d.]+ days", Project.make(tmp_path, f"studies: {{long: {study}}}").call("status"))


def test_status_expects_no_calibration_of_each_of_many_groups(tmp_path):
    config = "analyses: {screen: {design: cohort, data: tables.csv, cells: [a, b, c, d], by: [id]}}"
    rows = "".join(f"{number},110,120,130,140\n" for number in range(50_000))
    project = Project.make(tmp_path, config, {"tables.csv": f"id,a,b,c,d\n{rows}"})
    assert ask(project, "status")["expected_seconds"] < 60


def test_diff_names_the_file_and_the_numbers_that_moved(history):
    difference = ask(history, "diff", "previous", "latest")
    assert difference["inputs"] == [{"change": "file trial.csv changed", "affects": ["analyses.trial"]}]
    moved = {row["row"]["estimand"]: row["fields"]["estimate"] for row in difference["tables"]["estimates"]["rows"]}
    assert moved == {
        "risk_ratio": approx([14 / 6, (15 / 24) / (6 / 23)]),
        "odds_ratio": approx([14 * 17 / 54, 15 * 17 / 54]),
    }
    assert "estimate 4.407 → 4.722" in history.call("diff")


def test_restore_brings_back_a_run_whole_and_gc_keeps_it(later, finished):
    first = finished.manifest()["run"]
    later.call("restore", first)
    assert later.files("results") == finished.files("results")
    assert [line.split()[0] for line in later.call("log").splitlines() if "in results/" in line] == [first]
    assert "keeping 2 runs" in later.call("gc", "--keep", "1")


def test_gc_removes_only_what_no_kept_run_needs(later, history, finished):
    old = finished.manifest()["outputs"]["estimates.csv"]
    assert "0 runs and 0 objects" in later.call("gc")
    assert "Would remove 1 run" in later.call("gc", "--keep", "1", "--dry-run")
    assert (later.root / "store/objects" / old[:2] / old).exists()
    later.call("gc", "--keep", "1")
    assert not (later.root / "store/objects" / old[:2] / old).exists()
    (journal,) = later.files("store/steps").values()
    kept = {records.parse(line).key for line in journal.splitlines(keepends=True)}
    assert kept == {step["key"] for step in history.manifest()["steps"]}
    later.call("verify")
    assert later.compute() == set()


def test_gc_keeps_the_finished_steps_of_a_run_that_did_not_finish(later):
    max((later.root / "store/runs").iterdir(), key=lambda path: json.loads(path.read_text())["finished"]).unlink()
    later.call("gc", "--keep", "1")
    assert later.compute() == set()


def test_gc_keeps_the_plugin_of_each_run_though_they_differ_only_in_a_comment(tmp_path):
    config = (
        "plugins: [mine.py]\nanalyses:\n  calves: {design: structural_zero, table: [30, 63, 63], calibration: never}\n"
    )
    project = Project.make(tmp_path, config, {"mine.py": "# First.\n"})
    project.compute()
    project.write("config/mine.py", "# Second.\n")
    project.compute()
    assert "0 runs and 0 objects" in project.call("gc")
    project.call("verify")
