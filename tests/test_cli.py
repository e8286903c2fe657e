import re
import subprocess
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement

from fourfold.cli.audit import show_audit
from fourfold.core import registry
from tests.projects import CHECKOUT, Project


@pytest.fixture
def command(tmp_path):
    return Project(tmp_path).call


def test_table_gives_the_lectures_figures(command):
    said = command("table", "360", "120", "95", "105")
    assert re.search(r"risk_ratio.score +1.579 ", said)  # 0.75 / 0.475
    assert re.search(r"total +455 +225 +680", said)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("1 2 3 -4", "whole number from 0"),
        ("1 2 3 4.5", "integer"),
        ("1 2 3 4 --level 95", "level"),
        ("1 2 3 4 --method odds_ratio.exat", "odds_ratio.exact"),
        ("1 2 3 4 --design case_control --method risk_ratio.score", "case-control"),
    ],
)
def test_table_refuses_mistakes(command, arguments, words):
    assert words in command("table", *arguments.split(), expect=2)


def test_methods_lists_the_whole_catalogue(command):
    assert {method.id for method in registry.methods()} <= set(command("methods").split())


def test_init_never_overwrites(command, tmp_path):
    command("init", "new")
    command("init", "new")
    (tmp_path / "new/config/config.yaml").write_text("mine")
    assert "Nothing was written" in command("init", "new", expect=2)
    assert (tmp_path / "new/config/config.yaml").read_text() == "mine"


def test_init_has_git_ignore_what_is_computed_and_leaves_a_gitignore_of_the_users(command, tmp_path):
    command("init", ".")
    subprocess.run(["git", "init", "--quiet"], cwd=tmp_path, check=True)
    computed = ["store", "results/run.json", ".snakemake/log", ".fourfold-project"]
    asked = ["git", "check-ignore", *computed, "config/config.yaml", "Snakefile"]
    assert subprocess.check_output(asked, cwd=tmp_path, text=True).split() == computed
    (tmp_path / ".gitignore").write_text("mine")
    assert ".gitignore is left as it is" in command("init", ".")
    assert (tmp_path / ".gitignore").read_text() == "mine"


def test_init_leaves_a_snakefile_of_the_users(command, tmp_path):
    (tmp_path / "workflow").mkdir()
    (tmp_path / "workflow/Snakefile").write_text("mine")
    assert "workflow/Snakefile is left as it is" in command("init", ".")
    assert not (tmp_path / "Snakefile").exists()


def test_the_pins_and_the_conda_environment_agree_with_the_declared_dependencies():
    declared = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    pins = [Requirement(line) for line in (CHECKOUT / "requirements.txt").read_text().splitlines()]
    for needed in map(Requirement, declared["dependencies"]):
        versions = [next(iter(pin.specifier)).version for pin in pins if pin.name == needed.name]
        assert versions
        assert all(version in needed.specifier for version in versions)
    conda = yaml.safe_load((CHECKOUT / "environment.yml").read_text())["dependencies"]
    assert declared["requires-python"].replace(">=", "python=") in conda
    # As a constraint, the file pins what Fourfold needs and installs none of the development tools.
    assert conda[-1]["pip"] == ["--constraint requirements.txt", "--editable ."]


def test_an_audited_row_leaves_out_blanks_but_not_labels_that_look_like_them(capsys):
    row = {"group": "None", "exposure": "nan", "note": "", "estimate": 2.5, "df": float("nan"), "events": None}
    run = dict.fromkeys(["run", "finished", "host", "version", "revision", "snakemake"], "")
    run["config"] = dict.fromkeys(["path", "sha256", "revision"], "")
    nothing_traced = {"note": "", "steps": [], "plugins": {}, "code": {}, "results": []}
    show_audit({"target": "estimates.csv:2", "row": row, "run": run, **nothing_traced})
    assert "── group None, exposure nan, estimate 2.5\n" in capsys.readouterr().out
