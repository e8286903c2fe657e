"""What the Snakefile calls. Snakemake reads it again in every cluster job, where nothing may be planned or locked.

It uses no `onstart` or `onsuccess`, which a module cannot have and which are the user's to set. It does use Snakemake's
private parts, hence the cap on that version.
"""

import atexit
import json
import logging
import os
import shlex
import sys
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from fourfold import paths
from fourfold.errors import InputError
from fourfold.pipeline.running import progress, stopping

if TYPE_CHECKING:
    from fourfold.pipeline.planning.graph import Job
    from fourfold.pipeline.running.execution import Execution

_SAID_BY_US = ("CalledProcessError in file", "Exiting because a job execution failed", "At least one job did not")
_WORTH_SHOWING = ("has been submitted", "Trying to restart", "Nothing to be done")
_GREETINGS = ("Assuming unrestricted", "Workflow has started", "Building DAG")


def manifest(rule: str) -> str:
    return f"{paths.WORK}/{rule}/{{job}}.json"


def log(rule: str) -> str:
    return f"{paths.WORK}/{rule}/{{job}}.log"


def watch_for_full_disk() -> None:
    """Snakemake writes files of its own, and answers a full disk with tracebacks."""
    from snakemake.logging import logger

    logging.raiseExceptions = False
    logger.addFilter(_leave_if_full)


def _leave_if_full(record: logging.LogRecord) -> bool:
    if record.levelno >= logging.ERROR and (message := stopping.no_room(str(record.msg))):
        stopping.leave(message, 1)
    return True


def _is_ours(rule: Any) -> bool:
    return any(str(log).startswith(str(paths.WORK)) for log in rule.log)


class Pipeline:
    """Answers the rules' questions. It plans when it is first asked, so a target that needs no result costs nothing."""

    prepared: ClassVar["Execution | None"] = None
    """What `fourfold run` has planned before it starts Snakemake."""

    @classmethod
    def of(cls, workflow: Any, config: Mapping[str, Any]) -> Self:
        """One for the workflow, though a module's Snakefile is read for each `use rule`."""
        if "fourfold" not in vars(workflow):
            workflow.fourfold = cls(workflow, config)
        found: Self = workflow.fourfold
        return found

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow = workflow
        self._failures: Counter[tuple[Path, str]] = Counter()
        self.results = [str(paths.RESULTS / name) for name in ("run.json", "report.html")]
        """The outputs of `publish`. `run.json` is first, so that Snakemake deletes it first."""
        # Snakemake puts the interpreter's path into its commands unquoted.
        if shlex.quote(sys.executable) != sys.executable:
            python = Path(sys.executable)
            os.environ["PATH"] = f"{python.parent}{os.pathsep}{os.environ.get('PATH', os.defpath)}"
            sys.executable = python.name
        if workflow.is_main_process:
            from fourfold.pipeline.running import execution
            from fourfold.pipeline.snakemake import snakemake_config

            with stopping.plain_errors():
                named = self.prepared.project if self.prepared else None
                self._settings = snakemake_config.read(workflow, config, named)
            if named:
                self._filter_terminal(lambda record: not str(record.msg).startswith(_GREETINGS))
            self.results = [str(paths.RESULTS / name) for name in execution.results_files(self._settings[1].value)]

    @cached_property
    def _alone(self) -> bool:
        """Whether the workflow has no job of the user's, so that Fourfold may speak for it and end it at will."""
        return all(rule.norun or _is_ours(rule) for rule in self._workflow.rules)

    @cached_property
    def _execution(self) -> "Execution":
        from fourfold.config import project
        from fourfold.pipeline.running.execution import Execution
        from fourfold.store.lock import is_locked

        workflow, (path, document, files) = self._workflow, self._settings
        runs = workflow.executor_plugin is not None and not (workflow.dryrun or workflow.touch)
        if runs and self._alone:
            self._take_over()
        if not self._alone and isinstance(document.value, dict):
            ours = {key: value for key, value in document.value.items() if key in project.Config.model_fields}
            if others := [key for key in document.value if key not in ours]:
                progress.say(f"These are not settings of Fourfold, so only your rules see them: {', '.join(others)}.")
            document = replace(document, value=ours)
        with stopping.plain_errors():
            planned = self.prepared and self.prepared.project.document == document
            execution = (
                self.prepared if self.prepared and planned else Execution(project.validate(path, document, files))
            )
            cluster = workflow.executor_plugin is not None and workflow.non_local_exec
            execution.cores = None if cluster else workflow.resource_settings.cores or 1
            dag = workflow.dag
            rules = {Path(str(rule.output[0])).parent.name for rule in dag.forcerules if _is_ours(rule)}
            self._forced = {job for job in execution.jobs if job.rule in rules or str(job.manifest) in dag.forcefiles}
            if runs:
                self._begin(execution)
            if runs or not is_locked(execution.store):
                self._tell_snakemake_what_is_done(execution)
        return execution

    def _take_over(self) -> None:
        from snakemake.shell import shell

        # Ctrl-C is for the main process, which stops the jobs. A job that was still starting would print a traceback.
        shell.prefix("trap '' INT; ")
        stopping.leave_on_interrupt()
        watch_for_full_disk()
        self._filter_terminal(_is_worth_showing)

    def _filter_terminal(self, is_shown: Callable[[logging.LogRecord], bool]) -> None:
        for handler in self._workflow.logger_manager.logger.handlers:
            if handler.name == "DefaultStreamHandler" and not self._workflow.output_settings.verbose:
                handler.addFilter(is_shown)

    def _begin(self, execution: "Execution") -> None:
        from snakemake.logging import logger

        workflow = self._workflow
        execution.begin()
        atexit.register(execution.end)
        execution.describe_jobs(self._forced)
        logger.addFilter(self._on_event)
        if workflow.executor_plugin.name == "slurm":
            from fourfold.pipeline.snakemake import slurm

            slurm.guard(lambda job: not job.is_group() and _is_ours(job.rule))
        # This process has the project's lock, so a lock of Snakemake's on the results is that of a killed run.
        for lock in (paths.WORK.parent / "locks").glob("*.lock"):
            files = lock.read_text(errors="replace").splitlines()
            if any(file in self.results or file.startswith(str(paths.WORK)) for file in files):
                lock.unlink()

    def _tell_snakemake_what_is_done(self, execution: "Execution") -> None:
        """The store says what must run. Snakemake's own signs miss new bytes with an old date, and damaged objects."""
        from snakemake.io import IOFile

        dag, persistence = self._workflow.dag, self._workflow.persistence
        written = execution.restore_manifests()
        for job in execution.jobs:
            file = IOFile(str(job.manifest))
            persistence._unmark_incomplete(persistence._get_key(file))
            if job in written or not set(written).isdisjoint(job.needs):
                persistence.cleanup_metadata(file)
            if not job.is_done and job.manifest.exists():
                dag.forcefiles.add(file)
        for file in map(IOFile, self.results):
            persistence._unmark_incomplete(persistence._get_key(file))
            if execution.jobs[-1] in written:
                persistence.cleanup_metadata(file)
        if not execution.is_published:
            dag.forcefiles.add(self.results[0])

    @cached_property
    def _jobs(self) -> dict[Path, "Job"]:
        return {job.manifest: job for job in self._execution.jobs}

    def _described(self, rule: str, name: str) -> Mapping[str, Any]:
        path = Path(manifest(rule).format(job=name))
        if not self._workflow.is_main_process:
            return dict(json.loads(path.with_suffix(".job").read_bytes()))
        if (job := self._jobs.get(path)) is None:
            stopping.leave(f"Error: {path} is not an output of this config. Ask for a file in {paths.RESULTS}/.", 2)
        return job.outline(forced=job in self._forced)

    def manifests(self, rule: str) -> Callable[[Any], list[str]]:
        """The input function for the manifests of the jobs that a job needs."""
        return lambda wildcards: list(self._described(rule, wildcards.job)["needs"])

    def raw_files(self, rule: str) -> Callable[[Any], list[Any]]:
        """The input function for a job's raw files. Their content is in the job's name, so their dates do not count."""
        from snakemake.io import ancient

        return lambda wildcards: [ancient(file) for file in self._described(rule, wildcards.job)["files"]]

    def report(self, _wildcards: Any) -> list[str]:
        """The input of `publish`. A cluster job may ask, for a rule of the user's that reads the results."""
        return [str(self._execution.jobs[-1].manifest)] if self._workflow.is_main_process else []

    def before_plot_file(self, wildcards: Any) -> str:
        """The input of `plot_file`. For a file that no run wrote it is one that cannot be made, so the file stays."""
        from fourfold.store import publish

        name = f"plots/{wildcards.plot}.svg"
        foreign = (paths.RESULTS / name).exists() and name not in publish.published_digests(paths.RESULTS)
        return str(paths.WORK / "no such plot") if foreign else self.results[0]

    def resource(self, rule: str, name: str) -> Callable[..., int]:
        """A job's threads, `mem_mb` or `runtime`. A retry has twice as much of what the job ran out of."""

        def planned(wildcards: Any, attempt: int = 1) -> int:  # Snakemake asks again only if `attempt` is taken.
            amount: int = self._described(rule, wildcards.job)[name]
            return amount << self._failures[Path(manifest(rule).format(job=wildcards.job)), name]

        return planned

    def _on_event(self, record: logging.LogRecord) -> bool:
        """Follow the run by Snakemake's log."""
        event, details = str(getattr(record, "event", "")), vars(record)
        with stopping.plain_errors():
            if event == "run_info" and "_numbered" not in vars(self):
                self._started()
            elif event == "job_finished" and (job := self._numbered.get(details["job_id"])):
                progress.job_ended(job)
                if job.rule == "report":
                    self._execution.keep_edits()
            elif event == "job_error" and (logs := details.get("log")) and logs[0].startswith(str(paths.WORK)):
                self._failed(Path(logs[0].partition(" ")[0]), details.get("rule_msg") or "")
            elif self._alone and _SAID_BY_US[1] in str(record.msg):
                progress.failed()
        return True

    def _started(self) -> None:
        workflow, jobs = self._workflow, self._execution.jobs
        made = {Path(str(file)): workflow.dag.jobid(job) for job in workflow.dag.needrun_jobs() for file in job.output}
        for file in (file for job in jobs for file in job.raw_files if Path(file) in made):
            raise InputError(
                f"A rule is about to make {file}, which is read in planning. Run `snakemake {file}` first."
            )
        self._numbered = {made[job.manifest]: job for job in jobs if job.manifest in made}
        progress.started(jobs, {job: job.seconds(forced=job in self._forced) for job in self._numbered.values()})
        if self._alone:
            stopping.wake_on_interrupt()
        if workflow.non_local_exec:
            executor = workflow.scheduler._executor
            stopping.before_leaving.insert(0, lambda: executor.cancel_jobs(list(executor.active_jobs)))

    def _failed(self, log: Path, executor_says: str) -> None:
        told, path = progress.news(log), log.with_suffix(".json")
        if mistake := told.get("mistake"):
            error = self._execution.project.document.error(told["place"], mistake) if told["place"] else mistake
            # No retry would mend it.
            return stopping.leave(f"Error: {error}", 2) if self._alone else progress.say(f"Error: {error}")
        lines = log.read_text(errors="replace").strip().splitlines() if log.exists() else []
        if lines and self._alone and (message := stopping.no_room(lines[-1])):
            stopping.leave(message, 1)
        last = lines[-1] if lines else ""
        slurm_says = executor_says.partition("\n")[0] if executor_says.startswith("Slurm ") else ""
        if " as TIMEOUT." in slurm_says:
            self._failures[path, "runtime"] += 1
        # A process that is killed for its memory leaves no word of its own, and only Slurm gives the cause.
        elif " as OUT_OF_MEMORY." in slurm_says or "MemoryError" in last or not (last or slurm_says):
            self._failures[path, "mem_mb"] += 1
        reason = last if last and " as FAILED." in slurm_says else slurm_says or last or executor_says
        reason = reason or "It was killed, perhaps for want of memory, or could not start."
        label = self._jobs[path].label if path in self._jobs else log.stem
        return progress.say(f"{label} failed: {reason.strip()}" + (f"\nIts log is {log}" if lines else ""))


def _is_worth_showing(record: logging.LogRecord) -> bool:
    """Leave out Snakemake's account of each job, where there is a line of ours."""
    text = str(record.msg)
    if str(getattr(record, "event", "")) == "job_error" or any(words in text for words in _SAID_BY_US):
        return False
    return record.levelno > logging.INFO or any(words in text for words in _WORTH_SHOWING)
