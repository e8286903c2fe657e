"""One Snakemake job, as its script in `workflow/scripts/` sees it.

A job never reads the config file, which may change meanwhile. The main process describes the run and the job in files.
"""

import atexit
import gc
import multiprocessing
import os
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fourfold import paths
from fourfold.errors import InputError
from fourfold.pipeline.running import computing, job_files, stopping
from fourfold.pipeline.running.computing import Batch, OtherCodeError, StepDescription
from fourfold.pipeline.running.job_files import JobProgress, RunDescription
from fourfold.store import code, publish, runs
from fourfold.store.atomic import write_atomically
from fourfold.store.objects import Store

if TYPE_CHECKING:
    from fourfold.config.document import Document
    from fourfold.pipeline.planning.plan import Plan
    from fourfold.pipeline.planning.steps import Step
    from fourfold.plugins.loading import Plugins

THREAD_VARIABLES = ("POLARS_MAX_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
"""The environment variables that limit the threads of the libraries that a job uses."""
_TOKEN_CHECK_SECONDS = 0.5
"""The time between two looks at whether the run is still going."""
_PROGRESS_SECONDS = 2
"""The least time between two reports of a job's progress."""
_SECONDS_BEFORE_EACH_LOOK = (0, 1, 2, 4, 8, 16, 32)
"""The pauses of a job that waits for another job's records to show."""


@dataclass
class RunningJob:
    """The job that this process is running."""

    log: Path
    output: Path
    """The first output of the job's rule. For a job that computes steps, this is its manifest."""
    run: RunDescription
    store: Store
    progress: JobProgress = field(default_factory=lambda: JobProgress(steps=0))

    @cached_property
    def _description(self) -> dict[str, Any]:
        """What the main process wrote about this job."""
        return job_files.read_job_description(self.log)

    @property
    def _config_path(self) -> Path:
        """The path of the config, to which the paths of data files and plug-ins are relative."""
        return Path(self.run["config"]["path"])

    @cached_property
    def plan(self) -> "Plan":
        """The plan of the job's own config entries, made from the config as the run first read it.

        Its first use waits for the records of the jobs that this one needs, and loads the plug-ins. It raises
        `OtherCodeError` if one of those has changed during the run.
        """
        from fourfold.config import project
        from fourfold.pipeline.planning.plan import Plan

        needed_keys: set[str] = set()
        for manifest in self._description["needs"]:
            needed_keys |= job_files.keys_in_manifest(Path(manifest))
        self.wait_for_records(needed_keys)
        code.adopt_snapshot(self.run["code"])
        self._check_plugin_files()
        partial_project = project.validate(self._config_path, self._config_of_entries(), {})
        self._check_loaded_plugins(partial_project.plugins)
        return Plan(partial_project, self.store, self.run["raw_files"], self.run["missing"])

    def _config_of_entries(self) -> "Document":
        """Return the config as the run read it, with only this job's entries."""
        from fourfold.config.document import Document
        from fourfold.config.project import settings_for_entries

        name, values, line_items, document_items = self.run["document"]
        # JSON has turned the tuples of keys into lists.
        lines = {tuple(keys): line for keys, line in line_items}
        documents_by_place = {tuple(keys): document_name for keys, document_name in document_items}
        return Document(name, settings_for_entries(values, self._description["entries"]), lines, documents_by_place)

    def _check_plugin_files(self) -> None:
        """Raise if a plug-in's code has changed during the run. Call this first, as an edit may have left it broken.

        An edit to comments, layout or docstrings changes no step's key, and is let through.
        """
        from fourfold.plugins import sources

        for name in self.run["plugins"].get("named", ()):
            path = self._config_path.parent / Path(name).expanduser()
            try:
                is_unchanged = sources.syntax_digest(path.read_bytes(), path) == self.run["plugin_syntax"][name]
            except (OSError, SyntaxError, ValueError):
                is_unchanged = False
            if not is_unchanged:
                raise OtherCodeError(f"The plug-in {name} changed while the run was going. Run again.")

    def _check_loaded_plugins(self, loaded: "Plugins") -> None:
        """Raise unless the plug-ins' modules and data files here are those that the run was planned with."""
        planned_digests = self.run["plugin_syntax"]
        loaded_digests = loaded.syntax_digests()
        for name in sorted({*planned_digests, *loaded_digests}):
            if planned_digests.get(name) != loaded_digests.get(name):
                raise OtherCodeError(
                    f"On {socket.gethostname()}, {name} is not the file that the run was planned with. Run again."
                )

    def wait_for_records(self, keys: set[str]) -> None:
        """Wait until the store holds the steps with these keys, and raise `InputError` if it does not within a minute.

        On a shared file system, a job's records may show a little after its end does.
        """
        missing_keys = keys
        for pause in _SECONDS_BEFORE_EACH_LOOK:
            time.sleep(pause)
            self.store.refresh()
            missing_keys = {key for key in missing_keys if not self.store.finished(key)}
            if not missing_keys:
                return
        raise InputError(f"A job has ended, but {self.store.root} does not hold its outputs. Run again.")

    def compute(self, candidates: Sequence["Step"]) -> list["Step"]:
        """Compute those of the candidates that belong to this job, and return them.

        A step that the store already holds is returned but not computed again, unless the job is forced.
        """
        units = set(self._description["units"])
        steps = [step for step in candidates if step.unit in units]
        steps_to_compute = [step for step in steps if step.record is None or self._description["forced"]]
        computing.store_code_manifests(self.store, steps_to_compute)
        self._compute_batch(computing.describe(steps_to_compute))
        self.store.refresh()
        for step in steps_to_compute:
            step.forget()
        return steps

    def compute_shard(self) -> None:
        """Compute the simulation steps that the job's description lists, and write the job's manifest.

        These steps have no inputs, so the main process could describe them in full and the job need not plan them.
        """
        shard: Batch = self._description["shard"]
        if shard["plugins"]:
            from fourfold.plugins import loading

            self._check_plugin_files()
            self._check_loaded_plugins(loading.load(self._config_path.parent, self.run["plugins"]["named"]))
        self._compute_batch(shard)
        self._write_output(self._description["manifest"].encode())

    def write_manifest(self, steps: Sequence["Step"]) -> None:
        """Write the job's output, which tells later jobs the keys of these steps."""
        self._write_output(job_files.encode_manifest(steps))

    def write_run_steps(self, steps: Sequence["Step"]) -> None:
        """Write the output of the report's job, which tells `publish` all that a run records of these steps."""
        self._write_output(runs.encode_steps([step.to_run_step() for step in steps]))

    def _write_output(self, content: bytes) -> None:
        """Write the job's output file, after a last check that the job ran the code that the run was planned with."""
        computing.check_code(self.run, packages=())
        write_atomically(self.output, content)

    def _compute_batch(self, batch: Batch) -> None:
        """Compute a batch of steps, and report progress now and then. A retry skips what its failed attempt did."""
        steps = batch["steps"]
        journal_prefix = f"{self.run['run']}-{self._description['label']}"
        is_retry = any(self.store.steps.glob(f"{journal_prefix}-*.jsonl"))
        if is_retry:  # Only a retry pays for reading every record.
            done_keys = {record.key for record in self.store.all_records() if record.run == self.run["run"]}
            steps = [step for step in steps if step["key"] not in done_keys]
        if not steps:
            return

        total_cost = sum(step["cost"] for step in steps)
        cost_done = 0.0
        last_report = time.monotonic()
        compute = self._compute_each_entry if self.run["keep_going"] else self._compute_steps
        for step in compute({**batch, "steps": steps}, journal_prefix):
            self.progress["steps"] += 1
            self.progress["share"] = cost_done / total_cost
            self.progress["entry"] = step["entry"]
            cost_done += step["cost"]
            if time.monotonic() - last_report > _PROGRESS_SECONDS:
                last_report = time.monotonic()
                self.write_progress()

    def _compute_steps(self, batch: Batch, journal_prefix: str) -> Iterator[StepDescription]:
        """Compute a batch's steps, yielding each just before it starts."""
        return computing.compute(batch, self.run, source=self.store, target=self.store, journal_prefix=journal_prefix)

    def _compute_each_entry(self, batch: Batch, journal_prefix: str) -> Iterator[StepDescription]:
        """Compute a batch's steps as `_compute_steps` does, but go on with the other entries if one fails.

        If any did fail, the process exits at the end, and leaves their errors in the job's progress.
        """
        errors: dict[str, str] = {}
        tracebacks = []  # They are logged last, or the log's last line would be taken for the cause of a later death.
        for entry, steps in groupby(batch["steps"], key=lambda step: step["entry"]):
            if entry in errors:
                continue
            self.progress["entry"] = entry
            self.write_progress()  # If the process dies, the main process must know in which entry.
            try:
                yield from self._compute_steps({**batch, "steps": list(steps)}, journal_prefix)
            except Exception as error:
                is_fault_of_entry = entry and not isinstance(error, OtherCodeError | MemoryError)
                if not is_fault_of_entry or stopping.full_disk_message(str(error)):
                    raise
                tracebacks.append(traceback.format_exc())
                errors[entry] = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
                self.progress["failed"] = errors
        if errors:
            self.write_progress()
            print(*tracebacks, job_files.ENTRIES_FAILED, sep="\n", file=sys.stderr)
            sys.exit(1)

    def save_edited_results(self) -> list[str]:
        """Copy to the store any results file that was edited during the run, and return a sentence about each.

        The last job before `publish` must call this, since Snakemake deletes a rule's outputs before it runs the rule.
        """
        published = self.run["published"]
        return publish.save_edited_files(self.store, paths.RESULTS, published, published)

    def write_progress(self) -> None:
        """Let the main process know how far the job is, or how it ended."""
        job_files.write_progress(self.log, self.progress)


@contextmanager
def running_job(snakemake: Any) -> Iterator[RunningJob]:
    """Set up this process as the job that a script's `snakemake` object describes, and give the block that job.

    If the block fails, the process exits and leaves the cause in the job's log or progress, for the main process.
    """
    started = time.perf_counter()
    log = Path(snakemake.log[0])
    run = job_files.read_run_description()
    _set_up_process(run["run"], snakemake.threads)
    try:
        with log.open("a", buffering=1) as log_file, redirect_stderr(log_file):
            try:
                job = RunningJob(log, Path(snakemake.output[0]), run, Store(paths.STORE))
                with _reporting_mistakes(job):
                    computing.check_code(run, packages=())
                    yield job
                job.progress["share"] = 1
                job.progress["seconds"] = time.perf_counter() - started
                job.write_progress()
            except Exception:
                traceback.print_exc()
                sys.exit(1)
    except OSError as error:  # Not even the log can be written.
        if job_files.run_token(run["run"]).exists():
            sys.exit(stopping.os_error_message(error))
        sys.exit(1)  # The run has stopped, and has said why.


@contextmanager
def _reporting_mistakes(job: RunningJob) -> Iterator[None]:
    """If the block raises `InputError`, write its message and its place in the config as progress, and exit."""
    try:
        yield
    except InputError as error:
        if stopping.full_disk_message(str(error)):  # A reader took a full disk for a fault in the user's file.
            raise
        entry = job.progress.get("entry", "")
        job.progress["mistake"] = str(error)
        if entry and not isinstance(error, OtherCodeError):
            job.progress["place"] = [*entry.split(".", 1), *getattr(error, "place", ())]
        else:
            job.progress["place"] = []
        job.write_progress()
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)


def _set_up_process(run_id: str, threads: int) -> None:
    """Limit this process's threads and garbage collection, and make it end with the run or at Ctrl-C."""
    # Collecting garbage would be a third of a short job's time, nearly all of it in imports and at exit.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(threads)))
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_exit_when_run_ends, args=[run_id], daemon=True).start()
    _allow_child_processes()


def _allow_child_processes() -> None:
    """Let a plug-in use `multiprocessing`.

    Its workers must be forks, since a new interpreter could not import the plug-in by name. Any that the plug-in starts
    as new interpreters all the same must not find the job's script as their main module, or they would run it again.
    """
    multiprocessing.set_start_method("fork", force=True)
    vars(sys.modules["__main__"]).pop("__file__", None)


def _exit_when_run_ends(run_id: str) -> None:
    """End this process once the run's token is deleted, which means that the run stopped or a later run took over."""
    while os.access(job_files.run_token(run_id), os.F_OK):
        time.sleep(_TOKEN_CHECK_SECONDS)
    os._exit(1)
