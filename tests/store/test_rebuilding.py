"""Which program made a run, and making the run again from its export alone."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from importlib.metadata import version

import pytest

import fourfold
from fourfold import release
from fourfold.store import code
from tests.projects import BIN, CHECKOUT, Project

pytestmark = pytest.mark.slow


@pytest.fixture
def uv():
    """A function that runs uv, from its cache if that has all that is needed."""
    if not (BIN / "uv").exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("uv is not installed. Run `make setup`.")

    def run(folder, *arguments):
        command = [BIN / "uv", "--quiet", *arguments]
        if subprocess.run([*command, "--offline"], cwd=folder, check=False).returncode:
            subprocess.run(command, cwd=folder, check=True)

    return run


def git(folder, *arguments):
    """Run git in a folder, and return what it prints."""
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    return subprocess.check_output(["git", *identity, *arguments], cwd=folder, text=True).strip()


def test_a_new_environment_from_the_export_alone_repeats_every_step_byte_for_byte(project, tmp_path, uv):
    project.call("export", tmp_path / "run.zip", "--with-data")
    step_count = len({step["key"] for step in project.manifest()["steps"]})
    shutil.rmtree(project.root)
    shutil.unpack_archive(tmp_path / "run.zip", tmp_path / "crate")
    crate = Project(tmp_path / "crate", {"PYTHONPATH": ""})
    readme = (crate.root / "README.md").read_text()

    assert f"    python{sys.version_info.major}.{sys.version_info.minor} -m venv .venv\n" in readme
    uv(crate.root, "venv", "--python", sys.executable, ".venv")
    pip_arguments = shlex.split(re.search(r"^    pip (.*)", readme, re.MULTILINE)[1])
    uv(crate.root, "pip", *pip_arguments, "--python", ".venv/bin/python")
    uv(crate.root, "pip", "check", "--python", ".venv/bin/python")

    program = crate.root / ".venv/bin/fourfold"
    assert crate.command("--version", program=program) == f"fourfold {release.installed()}\n"
    verify_arguments = re.search(r"^    fourfold (verify.*)", readme, re.MULTILINE)[1].split()
    assert verify_arguments == ["verify", "--recompute", "--strict"]
    printed = crate.command(*verify_arguments, program=program)
    assert f"Repeated {step_count} of {step_count} steps: {step_count} gave the same bytes." in printed

    exported_results = crate.results()
    shutil.rmtree(crate.root / "store")
    crate.command("run", program=program)
    assert len(crate.computed()) >= step_count
    assert crate.results() == exported_results


def test_an_old_run_is_exported_with_its_own_code_and_workflow_which_are_stored_once(project, tmp_path):
    first = project.manifest()
    project.with_own_code(tmp_path / "later")
    later = Project(tmp_path / "later")
    later.edit("workflow/rules.smk", "# Fourfold's rules.", "# The later rules.")
    later.edit("lib/fourfold/errors.py", "The errors for", "The later errors for")
    later.write("config/patients.csv", "A file of the user's, in a clone.")
    code_objects = []
    for _ in range(2):
        assert project.run() == set()
        code_objects.append(project.manifest()["software"]["code"]["sha256"])
    assert code_objects[0] == code_objects[1] != first["software"]["code"]["sha256"]

    project.command("gc")
    for name, run, source in [("old", first["run"], CHECKOUT), ("new", "latest", later.root)]:
        project.command("export", name, "--run", run)
        rules = (source / "workflow/rules.smk").read_bytes()
        assert (project.root / name / "workflow/rules.smk").read_bytes() == rules
        (wheel,) = (project.root / name).glob("software/*.whl")
        with zipfile.ZipFile(wheel) as archive:
            assert archive.read("fourfold/errors.py") == (source / "lib/fourfold/errors.py").read_bytes()
            assert archive.read("fourfold/_assets/workflow/rules.smk") == rules
            assert not [member for member in archive.namelist() if member.endswith(".csv")]


def test_the_lock_has_what_is_needed_indirectly_and_no_development_tool(project):
    project.call("export", "crate")
    pins = (project.root / "crate/requirements.txt").read_text().splitlines()
    assert {f"{name}=={version(name)}" for name in ("snakemake", "kiwisolver", "pydantic-core")} <= set(pins)
    assert not [pin for pin in pins if pin.startswith(("pytest", "ruff", "fourfold"))]


def test_a_run_records_the_version_that_the_package_and_the_command_give(finished):
    assert finished.manifest()["version"] == fourfold.__version__ != "0.1.0"
    assert f"Calculations used Fourfold {fourfold.__version__}." in finished.results()["report.html"].decode()
    assert finished.call("--version").startswith(f"fourfold {fourfold.__version__}")
    software = json.loads(finished.call("audit", "trial", "--json"))["software"]
    assert (software["python"], software["packages"]["numpy"]) == (sys.version.split()[0], version("numpy"))


def test_a_wheel_knows_its_commit_however_it_was_built(tmp_path, uv):
    clone = tmp_path / "clone"
    for name in (
        "lib/fourfold/release.py",
        "lib/fourfold/__init__.py",
        "lib/snakemake_logger_plugin_fourfold/__init__.py",
    ):
        Project(clone).write(name, (CHECKOUT / name).read_text())
    for name in ("pyproject.toml", "hatch_build.py", ".gitattributes"):
        shutil.copy(CHECKOUT / name, clone)
    for name in ("README.md", "Snakefile", "workflow/a", "profiles/a", "reports/a", "config/a"):
        Project(clone).write(name, "")
    git(clone, "init", "--quiet")
    git(clone, "add", ".")
    for message in ("First", "Second"):
        git(clone, "commit", "--quiet", "--allow-empty", "--message", message)
    commit = git(clone, "rev-parse", "HEAD")
    git(clone, "archive", "HEAD", "--output", tmp_path / "download.zip")
    shutil.unpack_archive(tmp_path / "download.zip", tmp_path / "download")

    def built(source, *options):
        uv(source, "build", *options, "--python", sys.executable, "--out-dir", tmp_path / "dist")
        (wheel,) = (tmp_path / "dist").glob("*.whl")
        with zipfile.ZipFile(wheel) as archive:
            recorded = json.loads(archive.read("fourfold/_release.json"))
        assert wheel.name.startswith(f"fourfold-{recorded['version']}-")
        wheel.unlink()
        return recorded["version"], recorded["revision"]

    # With no option, the wheel is built from a source distribution, which has no history.
    assert built(clone) == (f"0.2.2+g{commit[:7]}", commit)
    assert built(tmp_path / "download", "--wheel") == (f"0.2.0+g{commit[:7]}", commit)
    Project(clone).write("README.md", "Edited.")
    assert built(clone, "--wheel") == (f"0.2.2+g{commit[:7]}.dirty", f"{commit}-dirty")


def test_verify_checks_an_earlier_run_and_says_what_it_could_not_repeat(project):
    step_count = len({step["key"] for step in project.manifest()["steps"]})
    project.edit("config/trial.csv", "14", "15")
    project.compute()
    printed = project.call("verify", "--run", "previous", "--recompute")
    assert f"Repeated {step_count - 1} of {step_count} steps" in printed
    assert "1 step could not be repeated" in printed
    project.call("verify", "--run", "previous", "--strict", expect=1)
    project.edit("config/trial.csv", "15", "14")
    assert "Every digest matches" in project.call("verify", "--run", "previous", "--strict")


def test_audit_works_though_the_stored_software_is_lost(project):
    digest = project.manifest()["software"]["environment"]["sha256"]
    (project.root / "store/objects" / digest[:2] / digest).unlink()
    assert "its code is in the store" not in project.call("audit", "trial")
    assert digest in project.call("verify", expect=1)


def test_status_calls_no_module_changed_that_a_waiting_step_may_not_use(example, tmp_path):
    project = example.copy(tmp_path / "example")
    project.edit("config/config.yaml", "[[75, 139]", "[[76, 139]")
    assert "module" not in project.call("status")


def test_under_another_python_the_same_source_repeats_every_step(project, monkeypatch):
    monkeypatch.setitem(code._version_cache, "python", "3.99")
    assert "Every digest matches" in project.call("verify", "--strict")
