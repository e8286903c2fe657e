"""Compute described steps, and record each as it finishes."""

import socket
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fourfold.errors import InputError
from fourfold.pipeline.stages import Work
from fourfold.store import code, digests, environment, records, runs
from fourfold.store.objects import Store

if TYPE_CHECKING:
    from fourfold.pipeline.planning.steps import Step

_MOST_INLINE = 2**16


def describe(steps: Sequence["Step"]) -> dict[str, Any]:
    """All that is needed to compute the steps, as JSON. Two that have one key are listed once."""
    codes = {step.code.digest: step.code for step in steps}.values()
    return {
        "packages": sorted({name for each in codes for name in each.packages}),
        "plugins": any(name.startswith(code.PLUGIN_PREFIX) for each in codes for name in each.modules),
        "steps": [
            {
                **{
                    name: getattr(step, name)
                    for name in ("key", "stage", "entry", "body", "settings", "inputs", "cost")
                },
                "code": step.code.digest,
                "files": {role: str(file.path.absolute()) for role, file in step.files.items()},
            }
            for step in {step.key: step for step in steps}.values()
        ],
    }


def compute(
    work: Mapping[str, Any], run: Mapping[str, Any], *, source: Store, target: Store, writer: str = "job"
) -> Iterator[dict[str, Any]]:
    """Yield each described step as it starts. Inputs come from `source`; outputs and records go to `target`.

    The name of the journal starts with `writer`.
    """
    modules_checked = 0
    with records.new_journal(target.steps, writer) as journal, tempfile.TemporaryDirectory(dir=target.tmp) as scratch:
        for body, group in groupby(work["steps"], key=lambda step: step["body"]):
            steps = list(group)
            works = [_work(step, source, Path(scratch)) for step in steps]
            stage = import_module(f"fourfold.pipeline.stages.{body}")
            results = stage.compute_all(works) if hasattr(stage, "compute_all") else map(stage.compute, works)
            for step in steps:
                yield step
                started = time.perf_counter()
                outputs = next(results)
                for role, path in step["files"].items():
                    if not digests.matches(Path(path), step["inputs"][role]):
                        raise InputError(f"{path} changed while the run was going. Run again.")
                if len(sys.modules) != modules_checked:  # code is loaded late, so look again whenever more has been
                    modules_checked = len(sys.modules)
                    check_code(run, work["packages"])
                journal.write(_record(run, step, outputs, target, time.perf_counter() - started).to_line())
                journal.flush()


class OtherCodeError(InputError):
    """A job's code is not the planner's, so what it computes would not be what its keys say."""


def check_code(run: Mapping[str, Any], packages: Sequence[str]) -> None:
    if "code" in run and (difference := code.difference_from_snapshot(run["code"], packages)):
        raise OtherCodeError(
            f"On {socket.gethostname()}, {difference}. Use the same environment on every node, leave it unchanged "
            "during a run, and run again."
        )


def _work(step: dict[str, Any], store: Store, scratch: Path) -> Work:
    def fetch(role: str) -> bytes | Path:
        return Path(step["files"][role]) if role in step["files"] else store.open(step["inputs"][role])

    return Work(step["settings"], tuple(step["inputs"]), fetch, scratch)


def _record(
    run: Mapping[str, Any], step: dict[str, Any], outputs: dict[str, bytes | Path], store: Store, seconds: float
) -> records.Record:
    inline, stored = {}, {}
    for name, content in outputs.items():
        if step["stage"] == "simulate" and isinstance(content, bytes) and len(content) <= _MOST_INLINE:
            inline[name], stored[name] = content.decode(), digests.of_bytes(content)
        else:
            stored[name] = store.put(content)
    return records.Record(
        **{field: step[field] for field in ("key", "stage", "body", "settings", "inputs", "code")},
        outputs=stored,
        inline=inline,
        run=run["run"],
        revision=run["revision"],
        host=socket.gethostname(),
        finished=runs.now(),
        seconds=round(seconds, 4),
        processor=environment.processor(),
    )
