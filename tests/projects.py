"""Small projects, and two ways to use one.

`call` and `compute` work in this process, and suit tests of results, messages and the store. `command` and `run` start
the real command and real Snakemake, which takes seconds, so mark their tests `slow`.
"""

import gc
import json
import logging
import os
import runpy
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
import venv
from contextlib import ExitStack, chdir, contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pytest

from fourfold import cli, release
from fourfold.config.project import load
from fourfold.pipeline.planning import selection
from fourfold.pipeline.running import job, job_files
from fourfold.pipeline.running.execution import Execution
from fourfold.pipeline.snakemake import launch
from fourfold.store.objects import Store

CHECKOUT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent

CONFIG = """\
seed: 7
analyses:
  trial:
    design: cohort
    data: trial.csv
    outcome: {column: ill, event: yes}
    exposures:
      treated: {levels: [no, yes]}
    count: n
    methods: [risk_ratio.log, odds_ratio.logit]
  calves:
    design: structural_zero
    table: [30, 63, 63]
    methods: [risk_ratio.wald]
studies:
  small:
    design: cohort
    grid: {n1: [20], n2: [20], p1: [0.2, 0.4], p2: [0.2]}
    methods: [risk_difference.wald]
    engine: monte_carlo
    replicates: 2000
"""

# Constructed data.
TRIAL = "treated,ill,n\nyes,yes,14\nyes,no,9\nno,yes,6\nno,no,17\n"


@contextmanager
def as_a_process(folder):
    """Work in this folder, then undo what Fourfold leaves to the end of its process."""
    with chdir(folder), pytest.MonkeyPatch.context() as patch, ExitStack() as undo:
        undo.callback(gc.set_threshold, *gc.get_threshold())
        undo.callback(logging.disable, logging.root.manager.disable)
        for number in (signal.SIGINT, signal.SIGTERM):
            undo.callback(signal.signal, number, signal.getsignal(number))
        begin = Execution.begin

        def begin_and_unlock_later(execution):
            undo.callback(execution.end)
            begin(execution)

        patch.setattr(Execution, "begin", begin_and_unlock_later)
        patch.setattr(launch, "_hasten_exit", lambda: None)
        # Snakemake's own state cannot be undone, so a run that needs it fails on the import.
        patch.setitem(sys.modules, "snakemake.cli", None)
        yield patch


@contextmanager
def output_to(file):
    """Both streams, and descriptor 2, to which a run writes its last message."""
    saved = os.dup(2)
    os.dup2(file.fileno(), 2)
    try:
        with redirect_stdout(file), redirect_stderr(file):
            yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def run_script(execution, rule, inputs, output):
    """Run a rule's script in this process, as Snakemake would, and raise any mistake that it reports."""
    log = output.with_suffix(".log")
    given = SimpleNamespace(input=inputs, output=[output], log=[log], threads=1)
    try:
        runpy.run_path(CHECKOUT / f"workflow/scripts/{rule}.py", {"snakemake": given})
    except SystemExit:
        progress = job_files.read_progress(log)
        assert "mistake" in progress, log.read_text()
        raise execution.project.document.error(progress["place"], progress["mistake"]) from None


@dataclass
class Project:
    """A project's folder, and the way to start commands in it."""

    root: Path
    environment: dict = field(default_factory=dict)
    launcher: list = field(default_factory=list)
    """Words to put before each command."""

    @classmethod
    def make(cls, root, config=CONFIG, files=None):
        """Write a project. `files` has the text of the files beside the config, by default the trial's data."""
        project = cls(root)
        for name, text in {"config.yaml": config, **({"trial.csv": TRIAL} if files is None else files)}.items():
            project.write(f"config/{name}", text)
        return project

    def copy(self, root):
        """Copy the project to another folder. The copies get new dates."""
        shutil.copytree(self.root, root, copy_function=shutil.copy)
        return Project(root)

    def with_own_code(self, folder=None):
        """Run from a copy of Fourfold, by default in the project's folder, which a test may edit."""
        folder = folder or self.root
        for name in ("lib", "workflow", "profiles", "reports"):
            shutil.copytree(CHECKOUT / name, folder / name, dirs_exist_ok=True)
        shutil.copy(CHECKOUT / "Snakefile", folder)
        (folder / "lib/fourfold" / release.RELEASE_FILE).write_bytes(release.installed().to_json())
        self.environment["PYTHONPATH"] = str(folder / "lib")
        return self

    def installed_in(self, folder):
        """Run with both Fourfold and the interpreter in this folder. The other packages are borrowed."""
        venv.create(folder / "env", symlinks=True)
        (packages,) = (folder / "env").glob("lib/*/site-packages")
        (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
        self.launcher.append(folder / "env/bin/python")
        return self.with_own_code(folder)

    def write(self, name, text):
        """Write a text file at a path within the project."""
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text)

    def edit(self, name, old, new):
        """Replace some text, which must be there, in one of the project's files."""
        text = (self.root / name).read_text()
        assert old in text
        self.write(name, text.replace(old, new))

    def _in_process(self):
        """Return the context in which this process stands in for one of the project's own."""
        if self.environment or self.launcher:
            pytest.fail("A project with its own environment or launcher needs a process: use `command` or `run`.")
        return as_a_process(self.root)

    def call(self, *arguments, expect=0):
        """Run a command in this process, and return its output. `run` works only if it has no job to start."""
        with tempfile.TemporaryFile("w+", buffering=1, encoding="utf-8") as output:
            with self._in_process() as patch, output_to(output):
                patch.setattr(sys, "argv", ["fourfold", *map(str, arguments)])
                with pytest.raises(SystemExit) as ended:
                    cli.main()
            output.seek(0)
            printed = output.read()
        assert (ended.value.code or 0) == expect, printed
        return printed

    def compute(self, config="config/config.yaml", only=()):
        """Plan, and run each job's script, in this process. Return the steps that were computed."""
        with self._in_process() as patch:
            patch.setattr(job, "_set_up_process", lambda *_: None)
            loaded = load(Path(config))
            execution = Execution(loaded, missing=selection.left_out(loaded, Store(Path("store")), only))
            execution.begin()
            execution.describe_jobs()
            execution.restore_manifests()
            for planned_job in execution.jobs:
                if not planned_job.is_done:
                    run_script(execution, planned_job.rule, [], planned_job.manifest)
            run_script(execution, "publish", [execution.jobs[-1].manifest], Path(".snakemake/fourfold/publish.json"))
        return self.computed()

    def start(self, *arguments, program="fourfold", **options):
        """Start a command in the project's folder, and return its process."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL, "text": True}
        environment = os.environ | self.environment
        command = [*self.launcher, BIN / program, *arguments]
        return subprocess.Popen(command, cwd=self.root, env=environment, **pipes | options)

    def command(self, *arguments, expect=0, **options):
        """Run a command in a process of its own, check its exit status, and return its output."""
        with self.start(*arguments, **options) as process:
            try:
                out, err = process.communicate(timeout=600)
            finally:
                process.kill()
        assert process.returncode == expect, out + err
        assert "Traceback" not in err
        return out + err

    def run(self, *arguments):
        """Run through the real command, and return the steps that were computed."""
        self.command("run", *arguments)
        return self.computed()

    def manifest(self):
        """Return the values in `results/run.json`."""
        return json.loads((self.root / "results/run.json").read_text())

    def computed(self):
        """Return the ids of the steps that the published run computed."""
        return {f"{step['stage']}:{step['name']}" for step in self.manifest()["steps"] if step["computed"]}

    def files(self, folder):
        """Return the bytes of each file under one of the project's folders, by its path there."""
        paths = (self.root / folder).rglob("*")
        return {path.relative_to(self.root / folder).as_posix(): path.read_bytes() for path in paths if path.is_file()}

    def results(self):
        """Return the bytes of each results file but `run.json`, which differs from run to run."""
        return {name: content for name, content in self.files("results").items() if name != "run.json"}

    def table(self, name="estimates"):
        """Return one of the results tables."""
        return pl.read_parquet(self.root / f"results/{name}.parquet", glob=False)
