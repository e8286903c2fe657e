"""The manual's commands. Each page's run in order, in a copy of the example project after its first run."""

import doctest
import os
import re
import shlex
import shutil
import subprocess

import pytest

from tests.docs.manual import assert_is_excerpt, blocks, each_page, excerpts
from tests.projects import BIN, CHECKOUT, Project

DRY_MAKE = f"make --dry-run --directory {shlex.quote(str(CHECKOUT))}"
ON_PARTITION = "fourfold run --profile slurm -- --default-resources slurm_partition=short slurm_account=epi"
OWN_METHOD = "fourfold run config/own-method.yaml --profile slurm"

# What runs in place of a command that installs, needs a cluster or takes minutes.
STAND_INS = {
    "make run": f"{DRY_MAKE} run",
    "make test": f"{DRY_MAKE} test",
    "pip install path/to/the/clone": "fourfold --version",
    OWN_METHOD: f"{OWN_METHOD} -- -n",
    ON_PARTITION: f"{ON_PARTITION} -n",
    "fourfold run --profile profiles/sge": "fourfold run --profile profiles/sge -- -n",
    "fourfold run config/published-studies.yaml": "fourfold status config/published-studies.yaml",
    "fourfold run config/validation.yaml": "fourfold status config/validation.yaml",
}


def commands(block):
    """Each command, with the output that a console block shows for it."""
    text = block.text.replace("\\\n", "")
    if block.language == "console":
        assert text.startswith("$ ")
        return [part.partition("\n")[::2] for part in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]]
    return [(re.sub(r" +# .*", "", line), "...") for line in text.splitlines() if line]


def write(block, folder):
    path = folder / block.path
    if block.language == "diff":
        lines = block.text.splitlines(keepends=True)
        old, new = ("".join(line[1:] for line in lines if line[0] != other) for other in "+-")
        assert path.read_text().count(old) == 1
        path.write_text(path.read_text().replace(old, new))
    else:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(block.text)


@pytest.fixture
def environment(tmp_path):
    """With few programs, so that no command reaches any Slurm that this machine may have."""
    (tmp_path / "bin").mkdir()
    for program in ("bash", "cp", "cut", "grep", "make", "mkdir", "uniq", "wc", "which"):
        (tmp_path / "bin" / program).symlink_to(shutil.which(program))
    return {"PATH": f"{BIN}:{tmp_path / 'bin'}", "XDG_CONFIG_HOME": str(tmp_path / "settings")}


@each_page("shell")
@pytest.mark.slow
def test_commands_succeed_and_give_the_output_shown(page, example, environment, tmp_path):
    project = example.copy(tmp_path / "project")
    if any(block.path.startswith("lib/") for block in blocks("file", page=page)):
        project.with_own_code()
        shutil.copytree(CHECKOUT / "tests", project.root / "tests")
        shutil.copy(CHECKOUT / "pyproject.toml", project.root)
    folder = project.root
    for block in blocks("shell", "file", page=page):
        if block.kind == "file":
            write(block, folder)
            continue
        for command, shown in commands(block):
            if command.startswith("cd "):
                folder /= command.removeprefix("cd ")
                if (folder / "config/config.yaml").exists():  # a second copy of the example, too slow to compute afresh
                    shutil.copytree(example.root / "store", folder / "store")
                continue
            done = subprocess.run(
                ["bash", "-o", "pipefail", "-c", STAND_INS.get(command, command)],
                cwd=folder,
                env=os.environ | environment | project.environment,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                timeout=600,
            )
            said = f"{block}: {command}\n{done.stdout}{done.stderr}"
            assert done.returncode == 0, said
            assert doctest.OutputChecker().check_output(shown, done.stdout, doctest.ELLIPSIS), said
    for name, shown in excerpts(page) if page.startswith("docs/guides/") else ():
        assert_is_excerpt(shown, folder / f"results/tables/{name}.csv")


def test_the_guides_tables_are_found():
    guides = ("outbreak", "case-control", "trial")
    found = [name for guide in guides for name, _ in excerpts(f"docs/guides/{guide}.md")]
    assert found == ["oswego", "dose", "joint", "trial"]


def test_every_file_shown_is_followed_by_a_command():
    for block in blocks("file"):
        assert blocks("shell", "file", page=block.page)[-1].kind == "shell", block


@pytest.mark.parametrize("command", STAND_INS)
def test_a_command_with_a_stand_in_is_in_the_manual(command):
    assert command in {shown for block in blocks("shell") for shown, _ in commands(block)}


@pytest.mark.parametrize("block", blocks("profile"), ids=str)
@pytest.mark.slow
def test_settings_added_to_the_bundled_profile_reach_the_jobs(block, environment, tmp_path):
    bundled = (CHECKOUT / "workflow/profiles/slurm/config.yaml").read_text()
    Project(tmp_path).write("settings/snakemake/slurm/config.yaml", bundled + block.text)
    project = Project.make(tmp_path / "project")
    project.environment |= environment
    said = project.command("run", "--profile", "slurm", "--", "-n")
    settings = re.findall(r"(\w+): (\w+)", block.text)
    assert settings
    assert all(f"{key}={value}" in said for key, value in settings)
