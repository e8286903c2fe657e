"""Computing a batch of described steps, and recording each step as it finishes."""

import socket
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import import_module
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from fourfold.errors import InputError
from fourfold.pipeline.stages import Outputs, Work
from fourfold.store import code, digests, environment, records, runs
from fourfold.store.objects import Store

if TYPE_CHECKING:
    from fourfold.pipeline.planning.steps import Step

_MOST_INLINE_BYTES = 2**16
"""A simulation's output of at most this size is kept in its step's record, and gets no file of its own."""


class StepDescription(TypedDict):
    """All that is needed to compute one step, as values for JSON. The keys are named as in `Step` and `Record`."""

    key: str
    stage: str
    entry: str
    body: str
    settings: Mapping[str, Any]
    inputs: dict[str, str]
    """The digest of each input and raw file, by the name under which the step reads it."""
    cost: float
    code: str
    """The digest of the step's code."""
    files: dict[str, str]
    """The path of each of the inputs that is a raw file, and so is not in the store."""


class Batch(TypedDict):
    """Some steps that one process is to compute in order, as values for JSON."""

    steps: list[StepDescription]
    packages: list[str]
    """The packages that the steps import, whose versions must be those that the run was planned with."""
    plugins: bool
    """Whether any of the steps runs a plug-in."""


class OtherCodeError(InputError):
    """A job's code is not the planner's, so what the job computes would not be what its steps' keys say."""


def describe(steps: Sequence["Step"]) -> Batch:
    """Return the batch that computes these steps, whose inputs must be in the store. Equal keys are listed once."""
    packages: set[str] = set()
    runs_plugins = False
    code_by_digest = {step.code.digest: step.code for step in steps}
    for step_code in code_by_digest.values():
        packages.update(step_code.packages)
        if any(code.is_plugin_module(name) for name in step_code.modules):
            runs_plugins = True
    steps_by_key = {step.key: step for step in steps}
    descriptions = [_describe_step(step) for step in steps_by_key.values()]
    return {"steps": descriptions, "packages": sorted(packages), "plugins": runs_plugins}


def _describe_step(step: "Step") -> StepDescription:
    """Return all that is needed to compute a planned step."""
    return {
        "key": step.key,
        "stage": step.stage,
        "entry": step.entry,
        "body": step.body,
        "settings": step.settings,
        "inputs": step.inputs,
        "cost": step.cost,
        "code": step.code.digest,
        "files": {role: str(file.path.absolute()) for role, file in step.files.items()},
    }


def store_code_manifests(store: Store, steps: Iterable["Step"]) -> None:
    """Store the lists of modules and packages that these steps' records will refer to by digest."""
    for manifest in {step.code.manifest for step in steps}:
        store.put(manifest)


def compute(
    batch: Batch, run: Mapping[str, Any], *, source: Store, target: Store, journal_prefix: str = "job"
) -> Iterator[StepDescription]:
    """Compute the batch's steps, yielding each just before it starts. Nothing is computed unless this is iterated.

    Inputs come from the store `source`. Outputs and records go to `target`, the records to a new journal whose name
    starts with `journal_prefix`. `run` has the id (`run`) and the `revision` to record, and may have the planner's
    `code` to check against.

    Raise `InputError` if a raw file or the code turns out to have changed. The step is then not recorded.
    """
    checked_module_count = 0
    with (
        records.new_journal(target.steps, journal_prefix) as journal,
        tempfile.TemporaryDirectory(dir=target.tmp) as scratch,
    ):
        for body, group in groupby(batch["steps"], key=lambda step: step["body"]):
            steps = list(group)
            pending_outputs = _outputs_in_turn(body, [_work_of(step, source, Path(scratch)) for step in steps])
            for step in steps:
                yield step
                started = time.perf_counter()
                outputs = next(pending_outputs)
                _check_raw_files(step)
                # Code is loaded late, so check again whenever more has been.
                if len(sys.modules) != checked_module_count:
                    checked_module_count = len(sys.modules)
                    check_code(run, batch["packages"])
                seconds = time.perf_counter() - started
                journal.write(_store_outputs(target, run, step, outputs, seconds).to_line())
                journal.flush()


def _outputs_in_turn(body: str, works: list[Work]) -> Iterator[Outputs]:
    """Return an iterator over the outputs of steps that the module `body` of `stages` computes as they are wanted."""
    stage = import_module(f"fourfold.pipeline.stages.{body}")
    outputs: Iterator[Outputs] = (
        stage.compute_all(works) if hasattr(stage, "compute_all") else map(stage.compute, works)
    )
    return outputs


def _work_of(step: StepDescription, store: Store, scratch: Path) -> Work:
    """Return what a step's body is given: its settings, a way to fetch its inputs, and a scratch folder."""

    def fetch(role: str) -> bytes | Path:
        """Return the bytes or the path of the input that the step reads under this name."""
        if role in step["files"]:
            return Path(step["files"][role])
        return store.open(step["inputs"][role])

    return Work(step["settings"], tuple(step["inputs"]), fetch, scratch)


def _check_raw_files(step: StepDescription) -> None:
    """Raise `InputError` if a raw file that the step has read is no longer the one that its key covers."""
    for role, path in step["files"].items():
        if not digests.matches(Path(path), step["inputs"][role]):
            raise InputError(f"{path} changed while the run was going. Run again.")


def check_code(run: Mapping[str, Any], packages: Sequence[str]) -> None:
    """Raise `OtherCodeError` if this process's code, or one of these packages, is not what the run was planned with.

    A run that has no snapshot of its `code` is computed by the process that planned it, and is not checked.
    """
    if "code" not in run:
        return
    difference = code.difference_from_snapshot(run["code"], packages)
    if difference:
        raise OtherCodeError(
            f"On {socket.gethostname()}, {difference}. Use the same environment on every node, leave it unchanged "
            "during a run, and run again."
        )


def _store_outputs(
    store: Store, run: Mapping[str, Any], step: StepDescription, outputs: Outputs, seconds: float
) -> records.Record:
    """Put a step's outputs in the store, and return its record, which holds a simulation's small outputs itself."""
    output_digests = {}
    inline_outputs = {}
    for name, content in outputs.items():
        if step["stage"] == "simulate" and isinstance(content, bytes) and len(content) <= _MOST_INLINE_BYTES:
            inline_outputs[name] = content.decode()
            output_digests[name] = digests.of_bytes(content)
        else:
            output_digests[name] = store.put(content)
    return records.Record(
        key=step["key"],
        stage=step["stage"],
        body=step["body"],
        settings=dict(step["settings"]),
        inputs=step["inputs"],
        code=step["code"],
        outputs=output_digests,
        inline=inline_outputs,
        run=run["run"],
        revision=run["revision"],
        host=socket.gethostname(),
        finished=runs.now(),
        seconds=round(seconds, 4),
        processor=environment.processor(),
    )
