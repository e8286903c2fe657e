"""What the rules in `workflow/rules.smk` call.

Snakemake reads the rules again in every cluster job, where nothing may be planned or locked, so most imports are late.
The rules use no `onstart` or `onsuccess`, which a module cannot have and which are the user's to set.
"""

import atexit
import os
import shlex
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from fourfold import paths
from fourfold.pipeline.running import job_files, progress, stopping
from fourfold.pipeline.snakemake import log_filters

if TYPE_CHECKING:
    from fourfold.config.document import Document
    from fourfold.pipeline.planning.jobs import Job
    from fourfold.pipeline.running.execution import Execution
    from fourfold.pipeline.snakemake.monitor import Monitor
    from fourfold.pipeline.snakemake.settings import UncheckedConfig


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


class Pipeline:
    """The source of the rules' inputs, outputs and resources.

    The run is planned when a rule first asks about a job, so a target that needs no result costs nothing.
    """

    launched: ClassVar["Execution | None"] = None
    """The run that `fourfold run` planned before it started Snakemake. It is None under plain `snakemake`."""

    @classmethod
    def of(cls, workflow: Any, config: Mapping[str, Any]) -> Self:
        """Return the workflow's one pipeline, which is kept since a module's Snakefile is read for each `use rule`."""
        if "fourfold" not in vars(workflow):
            workflow.fourfold = cls(workflow, config)
        pipeline: Self = workflow.fourfold
        return pipeline

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        """Read the settings, if this is the main process. `workflow` and `config` are the Snakefile's own variables."""
        self._workflow = workflow
        self._forced_jobs: set[Job] = set()
        self._monitor: Monitor | None = None
        _make_interpreter_safe_for_shell()
        names = ["run.json", "report.html"]
        if workflow.is_main_process:
            from fourfold.pipeline.running import results_names

            self._config = self._read_config(config)
            missing = self.launched.missing if self.launched else {}
            names = results_names.names_from_config(self._config.document.value, missing)
            if self.launched:
                log_filters.hide_greetings(workflow)
        self.results = [str(paths.RESULTS / name) for name in names]
        """The outputs of the rule `publish`. `run.json` is first, so that Snakemake deletes it first."""

    def _read_config(self, snakemake_config: Mapping[str, Any]) -> "UncheckedConfig":
        """Return Fourfold's settings in this workflow, or end the process if they cannot be read."""
        from fourfold.pipeline.snakemake import settings

        with stopping.exiting_on_error():
            if self.launched:
                return settings.of_launched_project(self._workflow, self.launched.project)
            return settings.of_workflow(self._workflow, snakemake_config)

    # What the rules ask.

    def needed_manifests(self, rule: str) -> Callable[[Any], list[str]]:
        """Return the input function that gives, for a job of the rule, the manifests of the jobs that it needs."""
        return lambda wildcards: list(self._requirements(rule, wildcards.job)["needs"])

    def raw_files(self, rule: str) -> Callable[[Any], list[Any]]:
        """Return the input function that gives the raw files of a job of the rule.

        The job's name covers their content, so they are marked as `ancient`, and their dates do not count.
        """
        from snakemake.io import ancient

        return lambda wildcards: [ancient(file) for file in self._requirements(rule, wildcards.job)["files"]]

    def resource(self, rule: str, name: str) -> Callable[..., int]:
        """Return the function that gives the `threads`, `mem_mb` or `runtime` of a job of the rule."""

        # Snakemake asks again before a retry only if the function takes `attempt`.
        def amount_for_job(wildcards: Any, attempt: int = 1) -> int:
            """Return the planned amount, doubled for each time that the job has run out of this resource."""
            amount: int = self._requirements(rule, wildcards.job)[name]
            if self._monitor is not None:
                amount *= 2 ** self._monitor.shortages[_manifest_path(rule, wildcards.job), name]
            return amount

        return amount_for_job

    def publish_input(self, _wildcards: Any) -> list[str]:
        """Return the input of the rule `publish`, which is the manifest of the report's job.

        A cluster job gets no input. It asks only if it runs a rule of the user's that reads the results.
        """
        if not self._workflow.is_main_process:
            return []
        return [str(self._execution.report_job.manifest)]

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
            stopping.exit_now(message, 2)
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
    def _execution(self) -> "Execution":
        """The planned run. Its first use also begins the run if jobs are to run, and tells Snakemake what is done."""
        from fourfold.pipeline.snakemake import bookkeeping
        from fourfold.store.lock import is_locked

        workflow = self._workflow
        runs_jobs = workflow.executor_plugin is not None and not (workflow.dryrun or workflow.touch)
        if runs_jobs and self._is_alone:
            self._take_over_terminal()
        document = self._document_without_users_settings()
        with stopping.exiting_on_error():
            execution = self._plan(document)
            self._forced_jobs = self._find_forced_jobs(execution)
            if runs_jobs:
                self._begin(execution)
            # A dry run must not touch the files of a run that is going on.
            if runs_jobs or not is_locked(execution.store):
                bookkeeping.mark_what_is_done(workflow, execution, self.results)
        return execution

    def _take_over_terminal(self) -> None:
        """Have Fourfold, and not Snakemake, answer Ctrl-C and a full disk, and give the account of each job."""
        from snakemake.shell import shell

        # Ctrl-C is for the main process, which stops the jobs. A job that was still starting would print a traceback.
        shell.prefix("trap '' INT; ")
        stopping.exit_on_interrupt()
        log_filters.exit_on_full_disk()
        log_filters.hide_job_accounts(self._workflow)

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
        from fourfold.pipeline.running.execution import Execution

        if self.launched and self.launched.project.document == document:
            execution = self.launched
        else:
            execution = Execution(project.validate(self._config.path, document, self._config.files))
        workflow = self._workflow
        if workflow.executor_plugin is not None and workflow.non_local_exec:
            execution.cores = None
        else:
            execution.cores = workflow.resource_settings.cores or 1
        return execution

    def _find_forced_jobs(self, execution: "Execution") -> set["Job"]:
        """Return the jobs that the user has told Snakemake to run again, by their rule or by their output."""
        dag = self._workflow.dag
        # The folder of a rule's output has Fourfold's name for the rule, even if the user has renamed it.
        forced_rules = {Path(str(rule.output[0])).parent.name for rule in dag.forcerules if _is_fourfold_rule(rule)}
        return {job for job in execution.jobs if job.rule in forced_rules or str(job.manifest) in dag.forcefiles}

    def _begin(self, execution: "Execution") -> None:
        """Lock the project, describe the jobs, and start to follow Snakemake's log.

        On Slurm, also patch its plugin. Delete any locks of Snakemake's that a killed run left.
        """
        from snakemake.logging import logger

        from fourfold.pipeline.snakemake import bookkeeping
        from fourfold.pipeline.snakemake.monitor import Monitor

        execution.begin()
        atexit.register(execution.end)
        execution.describe_jobs(self._forced_jobs)
        self._monitor = Monitor(self._workflow, execution, forced=self._forced_jobs, is_alone=self._is_alone)
        logger.addFilter(self._monitor.on_log_record)
        if self._workflow.executor_plugin.name == "slurm":
            from fourfold.pipeline.snakemake import slurm

            slurm.mend_plugin(lambda job: not job.is_group() and _is_fourfold_rule(job.rule))
        bookkeeping.remove_stale_locks(self.results)
