"""One Snakemake job, as its script sees it.

A job never reads the config file, which may change meanwhile. The main process describes the run and the job in files.
"""

import atexit
import gc
import json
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
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fourfold import paths
from fourfold.errors import InputError
from fourfold.pipeline.running import computing, stopping
from fourfold.store import code, digests, runs
from fourfold.store.atomic import write_atomically
from fourfold.store.objects import Store

if TYPE_CHECKING:
    from fourfold.pipeline.planning.plan import Plan
    from fourfold.pipeline.planning.steps import Step
    from fourfold.plugins.loading import Plugins

RUN = paths.WORK / "run.json"
THREAD_VARIABLES = ("POLARS_MAX_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
_WATCH_SECONDS = 0.5
_PROGRESS_SECONDS = 2


def token(run: str) -> Path:
    """A file that exists for as long as the run is going."""
    return paths.WORK / f"{run}.running"


def manifest(steps: Sequence["Step"], *, in_full: bool = False) -> bytes:
    """What a job hands on: the keys of its steps' records, or `in_full` all that a run records of them."""
    if in_full:
        return runs.encode_steps([step.in_run() for step in steps])
    return digests.canonical_json({step.id: step.key for step in steps})


@dataclass
class RunningJob:
    log: Path
    output: Path
    run: dict[str, Any]
    store: Store
    progress: dict[str, Any] = field(default_factory=lambda: {"steps": 0})

    @cached_property
    def _own(self) -> dict[str, Any]:
        return dict(json.loads(self.log.with_suffix(".job").read_bytes()))

    @cached_property
    def plan(self) -> "Plan":
        """The plan of the job's own entries, which the outputs of the jobs before it have settled."""
        from fourfold.config import project
        from fourfold.config.document import Document
        from fourfold.pipeline.planning.plan import Plan

        self.wait_for({key for path in self._own["needs"] for key in json.loads(Path(path).read_bytes()).values()})
        name, value, *places = self.run["document"]
        lines, others = ({tuple(place): found for place, found in pairs} for pairs in places)
        document = Document(name, project.settings_of(value, self._own["entries"]), lines, others)
        code.adopt_snapshot(self.run["code"])
        self._check_plugin_files()
        own = project.validate(Path(self.run["config"]["path"]), document, {})
        self._check_plugins(own.plugins)
        return Plan(own, self.store, self.run["raw_files"])

    def _check_plugin_files(self) -> None:
        """Before they are run, since an edit may have left them broken."""
        folder = Path(self.run["config"]["path"]).parent
        for name in self.run["plugins"].get("named", ()):
            if not digests.matches(folder / Path(name).expanduser(), self.run["plugins"]["sources"][name]):
                raise computing.OtherCodeError(f"The plug-in {name} changed while the run was going. Run again.")

    def _check_plugins(self, loaded: "Plugins") -> None:
        planned, found = (own.get("sources", {}) for own in (self.run["plugins"], loaded.record()))
        for name in sorted(name for name in {*planned, *found} if planned.get(name) != found.get(name)):
            message = f"On {socket.gethostname()}, {name} is not the module that the run was planned with. Run again."
            raise computing.OtherCodeError(message)

    def wait_for(self, keys: set[str]) -> None:
        """On a shared file system, a job's records may show a little after its end does."""
        for pause in (0, 1, 2, 4, 8, 16, 32):
            time.sleep(pause)
            self.store.refresh()
            if not (keys := {key for key in keys if not self.store.finished(key)}):
                return
        raise InputError(f"A job has ended, but {self.store.root} does not hold its outputs. Run again.")

    def compute(self, candidates: Sequence["Step"]) -> list["Step"]:
        """Compute those of these steps that are this job's, but for any that the store holds. Returns the job's."""
        units = set(self._own["units"])
        own = [step for step in candidates if step.unit in units]
        wanted = [step for step in own if step.record is None or self._own["forced"]]
        for listing in {step.code.manifest for step in wanted}:
            self.store.put(listing)
        self._compute(computing.describe(wanted))
        self.store.refresh()
        for step in wanted:
            step.forget()
        return own

    def compute_shard(self) -> None:
        """Compute the steps that the job's description lists. They have no inputs, so the job need not plan them."""
        if self._own["shard"]["plugins"]:
            from fourfold.plugins import loading

            self._check_plugin_files()
            self._check_plugins(loading.load(Path(self.run["config"]["path"]).parent, self.run["plugins"]["named"]))
        self._compute(self._own["shard"])
        self._write(self._own["manifest"].encode())

    def hand_on(self, steps: Sequence["Step"], *, in_full: bool = False) -> None:
        self._write(manifest(steps, in_full=in_full))

    def _write(self, content: bytes) -> None:
        computing.check_code(self.run, ())
        write_atomically(self.output, content)

    def _compute(self, work: dict[str, Any]) -> None:
        steps, writer = work["steps"], f"{self.run['run']}-{self._own['label']}"
        if any(self.store.steps.glob(f"{writer}-*.jsonl")):  # a retry, which alone pays for reading every record
            done = {record.key for record in self.store.all_records() if record.run == self.run["run"]}
            steps = [step for step in steps if step["key"] not in done]
        if not steps:
            return
        total, spent, told = sum(step["cost"] for step in steps), 0.0, time.monotonic()
        for step in computing.compute(
            work | {"steps": steps}, self.run, source=self.store, target=self.store, writer=writer
        ):
            self.progress |= {"steps": self.progress["steps"] + 1, "share": spent / total, "entry": step["entry"]}
            spent += step["cost"]
            if time.monotonic() - told > _PROGRESS_SECONDS:
                told = time.monotonic()
                self.tell()

    def tell(self, **news: Any) -> None:
        """Let the main process know how far the job is, or how it ended."""
        write_atomically(self.log.with_suffix(".progress"), json.dumps(self.progress | news).encode())


@contextmanager
def running(snakemake: Any) -> Iterator[RunningJob]:
    """Set up the job's process, and log its failure. The main process reports that."""
    started, log, run = time.perf_counter(), Path(snakemake.log[0]), json.loads(RUN.read_bytes())
    _take_over_process(run["run"], snakemake.threads)
    try:
        with log.open("a", buffering=1) as file, redirect_stderr(file):
            try:
                job = RunningJob(log, Path(snakemake.output[0]), run, Store(paths.STORE))
                with _mistakes_told(job):
                    computing.check_code(run, ())
                    yield job
                job.tell(share=1, seconds=time.perf_counter() - started)
            except Exception:
                traceback.print_exc()
                sys.exit(1)
    except OSError as error:  # not even the log can be written
        sys.exit(stopping.no_room(str(error)) or f"Error: {error}" if token(run["run"]).exists() else 1)


@contextmanager
def _mistakes_told(job: RunningJob) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if stopping.no_room(str(error)):  # a reader took it for a fault in the user's file
            raise
        entry = "" if isinstance(error, computing.OtherCodeError) else job.progress.get("entry", "")
        job.tell(mistake=str(error), place=[*entry.split(".", 1), *getattr(error, "place", ())] if entry else [])
        sys.exit(1)


def _take_over_process(run: str, threads: int) -> None:
    # Collecting garbage would be a third of a short job's time, nearly all of it in imports and at exit.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(threads)))
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    def watch() -> None:
        """Exit when the run's token is deleted, which means that it was stopped or that a later run took over."""
        while os.access(token(run), os.F_OK):
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
