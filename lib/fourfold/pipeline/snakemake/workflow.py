"""What the rules in `workflow/rules.smk` call.

Snakemake reads the rules again in every cluster job, where nothing may be planned or locked, so most imports are late.
The rules use no `onstart` or `onsuccess`, which a module cannot have and which are the user's to set.
"""

import atexit
import json
import os
import re
import shlex
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from fourfold import paths
from fourfold.pipeline.running import job_files, progress, stopping
from fourfold.pipeline.snakemake import own_rules, patches_are_wanted
from fourfold.pipeline.snakemake.terminal import Terminal
from fourfold.pipeline.snakemake.triggers import Trigger
from fourfold.store.atomic import write_atomically

if TYPE_CHECKING:
    from fourfold.config.document import Document
    from fourfold.pipeline.planning.jobs import Job
    from fourfold.pipeline.running.execution import Execution
    from fourfold.pipeline.snakemake.made_data import MadeData
    from fourfold.pipeline.snakemake.monitor import Monitor
    from fourfold.pipeline.snakemake.settings import UncheckedConfig

DATA_MARKER = str(paths.WORK / "data.ready")
"""The output of the checkpoint `wait_for_data`."""
QUESTION_PATTERN = own_rules.QUESTION_PATTERN


def manifest_pattern(rule: str) -> str:
    """Return the path of the output of a rule's jobs, with the wildcard `{job}` for the job's name."""
    return f"{paths.WORK}/{rule}/{{job}}.json"


def log_pattern(rule: str) -> str:
    """Return the path of the log of a rule's jobs, with the wildcard `{job}` for the job's name."""
    return f"{paths.WORK}/{rule}/{{job}}.log"


def _manifest_path(rule: str, job_name: str) -> Path:
    """Return the path of the output of one job of a rule."""
    return Path(manifest_pattern(rule).format(job=job_name))


def _is_fourfold_rule(rule: Any) -> bool:
    """Return whether a rule of Snakemake's is one of Fourfold's. Its log tells, since a user may rename the rule."""
    return any(str(log).startswith(str(paths.WORK)) for log in rule.log)


def _make_interpreter_safe_for_shell() -> None:
    """Have Snakemake find Python on the PATH if its path needs quotes, since Snakemake puts it in commands unquoted."""
    if shlex.quote(sys.executable) != sys.executable:
        python = Path(sys.executable)
        os.environ["PATH"] = f"{python.parent}{os.pathsep}{os.environ.get('PATH', os.defpath)}"
        sys.executable = python.name


def _can_be_input(file: str) -> bool:
    """Return whether a raw file is safe to name to Snakemake, which needs it only to draw the graph.

    Snakemake takes braces for wildcards, puts names in shell commands, and fails a job if an input is dated after it.
    """
    with suppress(OSError):
        return re.fullmatch(r"[\w./-]+", file) is not None and Path(file).stat().st_mtime < time.time()
    return False


@cache  # A process may run Snakemake more than once.
def _mend_slurm_plugin() -> None:
    """Patch the faults of Snakemake's Slurm plugin."""
    from fourfold.pipeline.snakemake import slurm

    slurm.mend_plugin(lambda job: not job.is_group() and _is_fourfold_rule(job.rule))


@dataclass
class Launch:
    """What `fourfold run` and the rules tell each other, for one invocation of Snakemake."""

    execution: "Execution"
    """The run as it was planned before Snakemake started."""
    terminal: Terminal
    monitor: "Monitor | None" = None
    """The follower of the run, which the rules set once they have begun it."""


class Pipeline:
    """The source of the rules' inputs, outputs and resources.

    The run is planned when a rule first asks about a job, so a target that needs no result costs nothing.
    """

    launched: ClassVar[Launch | None] = None
    """The launch by `fourfold run`. It is None under plain `snakemake`."""
    _latest: ClassVar["Pipeline | None"] = None

    @classmethod
    def of(cls, workflow: Any, config: Mapping[str, Any], checkpoints: Any, namespace: str) -> "Pipeline":
        """Return the workflow's one pipeline, which is kept since a module's Snakefile is read for each `use rule`.

        The arguments are the Snakefile's own variables `workflow`, `config`, `checkpoints` and `__name__`.
        """
        if cls._latest is None or cls._latest._workflow is not workflow:
            # A module has a namespace of its own.
            cls._latest = cls(workflow, config, checkpoints, is_module=namespace != type(workflow).__module__)
        return cls._latest

    def __init__(self, workflow: Any, config: Mapping[str, Any], checkpoints: Any, *, is_module: bool) -> None:
        """Read the settings, if this is the main process. The first three arguments are the Snakefile's variables."""
        self._workflow = workflow
        self._checkpoints = checkpoints
        self._forced_jobs: set[Job] = set()
        self._monitor: Monitor | None = None
        self.has_checkpoints = workflow.is_main_process and not self.launched
        """Whether to use checkpoints. They serve only a user's rules, and slow the start of every cluster job."""
        _make_interpreter_safe_for_shell()
        names = ["run.json", "report.html"]
        if workflow.is_main_process:
            from fourfold.pipeline.running import results_names

            self._config = self._read_config(config, is_module=is_module)
            missing = self.launched.execution.missing if self.launched else {}
            names = results_names.names_from_config(self._config.document.value, missing)
        self.results = [str(paths.RESULTS / name) for name in names]
        """The outputs of the rule `publish`. `run.json` is first, so that Snakemake deletes it first."""

    def _read_config(self, snakemake_config: Mapping[str, Any], *, is_module: bool) -> "UncheckedConfig":
        """Return Fourfold's settings in this workflow, or end the process if they cannot be read."""
        from fourfold.pipeline.snakemake import settings

        with stopping.exiting_on_error():
            if self.launched:
                return settings.of_launched_project(self._workflow, self.launched.execution.project)
            return settings.of_workflow(self._workflow, snakemake_config, is_module=is_module)

    # What the rules ask.

    def needed_manifests(self, rule: str) -> Callable[[Any], list[str]]:
        """Return the input function that gives, for a job of the rule, the manifests of the jobs that it needs."""
        return lambda wildcards: list(self._requirements(rule, wildcards.job)["needs"])

    def raw_files(self, rule: str) -> Callable[[Any], list[Any]]:
        """Return the input function that gives the raw files of a job of the rule.

        The job's name covers their content, so they are marked as `ancient`, and their dates do not count.
        """
        from snakemake.io import ancient

        def files_of_job(wildcards: Any) -> list[Any]:
            """Return those of the job's raw files that Snakemake can take as inputs."""
            return [ancient(file) for file in self._requirements(rule, wildcards.job)["files"] if _can_be_input(file)]

        return files_of_job

    def resource(self, rule: str, name: str) -> Callable[..., int]:
        """Return the function that gives the `threads`, `mem_mb` or `runtime` of a job of the rule."""

        # Snakemake asks again before a retry only if the function takes `attempt`.
        def amount_for_job(wildcards: Any, attempt: int = 1) -> int:
            """Return the planned amount, doubled for each time that the job has run out of this resource."""
            amount: int = self._requirements(rule, wildcards.job)[name]
            if self._monitor is not None:
                log = _manifest_path(rule, wildcards.job).with_suffix(".log")
                amount *= 2 ** self._monitor.failures.shortage_count(log, attempt, name)
            return amount

        return amount_for_job

    def publish_input(self, _wildcards: Any) -> list[str]:
        """Return the inputs of the rule `publish`, which are the manifest of the report's job, and a trigger.

        A cluster job gets no input. It asks only if it runs a rule of the user's that reads the results.
        """
        if not self._workflow.is_main_process:
            return []
        trigger = self._publish_trigger
        return [str(self._execution.report_job.manifest), str(trigger.path)]

    def wait_for_data_input(self, _wildcards: Any) -> list[str]:
        """Return the inputs of the checkpoint `wait_for_data`: the data files that the user's rules make."""
        return self._made_data.checkpoint_inputs

    def describe_data_input(self, wildcards: Any) -> list[str]:
        """Answer the question of `own_rules`, and return the inputs of the rule `describe_data`, which are none.

        The first answer stands unless Snakemake gets past the checkpoint, which in a dry run means that nothing is due.
        """
        path = own_rules.answer_path(wildcards.question)
        answer: own_rules.Answer = {"files": list(self._made_data.files.values()), "is_stale": True, "recipes": {}}
        with stopping.exiting_on_error():
            write_atomically(path, json.dumps(answer).encode())
            self._made_data.wait()
            answer["is_stale"] = False
            answer["recipes"] = self._made_data.recipes()
            write_atomically(path, json.dumps(answer).encode())
        return []

    def plot_file_input(self, wildcards: Any) -> str:
        """Return the input of the rule `plot_file`, which is `results/run.json`.

        For a file that no run wrote, return an input that cannot be made, so that Snakemake leaves the file alone.
        """
        from fourfold.store import publish

        name = f"plots/{wildcards.plot}.svg"
        is_users_file = (paths.RESULTS / name).exists() and name not in publish.published_digests(paths.RESULTS)
        return str(paths.WORK / "no such plot") if is_users_file else self.results[0]

    def _requirements(self, rule: str, job_name: str) -> Mapping[str, Any]:
        """Return a job's `Job.requirements`: from the plan in the main process, and from a file in a cluster job.

        End the process with status 2 if the plan has no such job.
        """
        manifest = _manifest_path(rule, job_name)
        if not self._workflow.is_main_process:
            return job_files.read_job_description(manifest)
        job = self._jobs_by_manifest.get(manifest)
        if job is None:
            message = f"Error: {manifest} is not an output of this config. Ask for a file in {paths.RESULTS}/."
            stopping.exit_with(message, 2)
        return job.requirements(forced=job in self._forced_jobs)

    # Planning and beginning the run, in the main process.

    @cached_property
    def _jobs_by_manifest(self) -> dict[Path, "Job"]:
        """The run's jobs, by the paths of their outputs."""
        return {job.manifest: job for job in self._execution.jobs}

    @cached_property
    def _is_alone(self) -> bool:
        """Whether the workflow has no job of the user's, so that Fourfold may speak for it and end it at will."""
        return all(rule.norun or _is_fourfold_rule(rule) for rule in self._workflow.rules)

    @cached_property
    def _rule_names(self) -> dict[str, str]:
        """Fourfold's name for each of its rules that compute steps, by the name that the workflow gives the rule."""
        names = {}
        for rule in self._workflow.rules:
            if _is_fourfold_rule(rule) and str(rule.output[0]).endswith("{job}.json"):
                names[rule.name] = Path(str(rule.output[0])).parent.name
        return names

    @cached_property
    def _made_data(self) -> "MadeData":
        """The data files that the user's rules make."""
        from fourfold.pipeline.snakemake.made_data import MadeData

        return MadeData(self._workflow, self._checkpoints, self._config, Path(DATA_MARKER))

    @cached_property
    def _publish_trigger(self) -> Trigger:
        """The trigger of the rule `publish`, whose outputs must stay until there are new ones."""
        trigger = Trigger(paths.WORK / "publish.trigger", [Path(file) for file in self.results])
        trigger.prepare()
        return trigger

    @cached_property
    def _execution(self) -> "Execution":
        """The planned run. Its first use also begins the run if jobs are to run, and tells Snakemake what is done.

        While a rule of the user's has yet to make a data file, this raises the exception of an unfinished checkpoint.
        """
        from fourfold.store.lock import is_locked

        workflow = self._workflow
        runs_jobs = workflow.executor_plugin is not None and not (workflow.dryrun or workflow.touch)
        if self.launched and not runs_jobs:
            self.launched.terminal.is_quiet = False
        with stopping.exiting_on_error():
            if not self.launched:
                self._made_data.wait()
            execution = self._plan(self._document_without_users_settings())
            self._forced_jobs = self._find_forced_jobs(execution)
            if runs_jobs:
                self._begin(execution)
            trigger = self._publish_trigger
            # A dry run must not touch the files of a run that is going on.
            if runs_jobs or not is_locked(execution.store):
                execution.restore_manifests()
                if execution.is_published:
                    trigger.release()
                else:
                    trigger.pull()
        return execution

    def _document_without_users_settings(self) -> "Document":
        """Return the settings without the top-level keys that are for the user's own rules, and name those keys.

        In a workflow that has no rules of the user's, all keys stay, so that an unknown one is reported as a mistake.
        """
        from fourfold.config.project import Config

        document = self._config.document
        if self._is_alone or not isinstance(document.value, dict):
            return document
        users_keys = [key for key in document.value if key not in Config.model_fields]
        if users_keys:
            progress.say(f"These are not settings of Fourfold, so only your rules see them: {', '.join(users_keys)}.")
        fourfold_values = {key: value for key, value in document.value.items() if key in Config.model_fields}
        return replace(document, value=fourfold_values)

    def _plan(self, document: "Document") -> "Execution":
        """Return the run of these settings, set for Snakemake's cores. `fourfold run` may have planned it already."""
        from fourfold.config import project
        from fourfold.pipeline.planning.packing import Packing
        from fourfold.pipeline.running.execution import Execution

        launched = self.launched.execution if self.launched else None
        # A later round of a launched run goes without the failed entries, and has any `--config` already.
        if launched and (launched.missing or launched.project.document == document):
            execution = launched
        else:
            execution = Execution(project.validate(self._config.path, document, self._config.files))
            if launched:
                execution.recipes = launched.recipes
            else:
                execution.recipes = self._made_data.recipes()
                own_rules.refuse_unnoticed_changes(execution.recipes)
        workflow = self._workflow
        if workflow.executor_plugin is not None and workflow.non_local_exec:
            execution.cores = None
        else:
            execution.cores = workflow.resource_settings.cores or 1
        settings = workflow.dag_settings
        # A rule that is computed again is cut for these cores. A job that is forced by its file must keep its name.
        if settings.forceall or any(name in self._rule_names for name in settings.forcerun):
            execution.packing = Packing()
        return execution

    def _find_forced_jobs(self, execution: "Execution") -> set["Job"]:
        """Return the jobs that the user has told Snakemake to run again, by their rule or by their output."""
        settings = self._workflow.dag_settings
        if settings.forceall:
            return set(execution.jobs)
        names = [*settings.forcerun, *settings.targets] if settings.forcetargets else settings.forcerun
        rules = {self._rule_names.get(name) for name in names}
        files = {Path(os.path.relpath(name)) for name in names}
        return {job for job in execution.jobs if job.rule in rules or job.manifest in files}

    def _begin(self, execution: "Execution") -> None:
        """Lock the project, describe the jobs, and start to follow them. On Slurm, also patch its plugin."""
        from fourfold.pipeline.snakemake.monitor import Monitor
        from fourfold.pipeline.snakemake.plain_ending import end_plain_run

        workflow = self._workflow
        monitor = Monitor(
            execution, forced=self._forced_jobs, rule_names=self._rule_names, may_stop=self.launched is not None
        )
        self._monitor = monitor
        if self.launched:
            terminal = self.launched.terminal
            self.launched.monitor = monitor
            stopping.job_stoppers.append(job_files.run_token(execution.id).unlink)
        else:
            terminal = Terminal(is_quiet=self._is_alone and not workflow.output_settings.verbose)
            stopping.wake_on_interrupt()
        execution.begin()
        if not self.launched:
            atexit.register(end_plain_run, workflow, monitor, terminal, Path.cwd())
        execution.describe_jobs(self._forced_jobs, keep_going=workflow.execution_settings.keep_going)
        terminal.on_record = monitor.on_record
        if workflow.executor_plugin.name == "slurm" and patches_are_wanted():
            _mend_slurm_plugin()
