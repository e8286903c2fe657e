"""The end of a run: record it, and copy its results out of the store."""

import json
import socket
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from fourfold import paths
from fourfold.errors import InputError, suggest
from fourfold.report import placeholders
from fourfold.store import cleaning, digests, publish, runs
from fourfold.store.atomic import write_atomically
from fourfold.store.objects import FORMAT, Store
from fourfold.store.runs import RunStep
from fourfold.wording import counted, printable


def results(store: Store, steps: Sequence[RunStep], keep: Callable[[bytes], str]) -> dict[str, str]:
    """The digests of the steps' results files. `keep` names the page once its placeholders are filled in."""
    files = {
        name: digest for step in steps for name, digest in runs.published_outputs(step.stage, step.outputs).items()
    }
    if placeholders.PAGE in files:
        raw = {name: digest for step in steps for name, digest in step.files.items()}
        files[placeholders.PAGE] = keep(placeholders.filled(store.get(files[placeholders.PAGE]), raw))
    return files


def finish(store: Store, run: Mapping[str, Any], steps: Sequence[RunStep]) -> tuple[list[str], str]:
    """Publish the run that an `Execution` has described. Returns what the user should be told, and a summary."""
    records = (store.finished(step.key) for step in steps)
    computed = [position for position, record in enumerate(records) if record and record.run == run["run"]]
    finished = runs.Run(
        **{name: run[name] for name in ("run", "started", "revision", "config", "plugins")},
        format=FORMAT,
        finished=runs.now(),
        host=socket.gethostname(),
        version=metadata.version("fourfold"),
        outputs=results(store, steps, store.put),
        steps=store.put(runs.encode_steps(steps)),
        computed=computed,
        snakemake=metadata.version("snakemake"),
    )
    runs.save(store, finished)
    said = [*_about_inputs(store, steps), *publish.publish(store, finished, paths.RESULTS, run["published"])]
    restored = (paths.RESULTS / name for name in run["altered"] if name in finished.outputs)
    said += [f"Restored {path}, which had been edited or removed." for path in restored]
    said += [
        f"{path} changed during the run. The results are of its earlier content, so run again."
        for path, digest in run["inputs"].items()
        if not digests.matches(Path(path), digest)
    ]
    cleaning.tidy_journals(store)
    damaged = cleaning.set_aside_damaged_runs(store)
    said += [f"The record of the run {path.stem} was damaged. It is set aside as {path}" for path in damaged]
    work = f"{counted(len(computed), 'step')} computed, {len(steps) - len(computed):,} reused"
    page = (paths.RESULTS / placeholders.PAGE).absolute()
    return said, f"Done in {time.time() - run['clock']:.1f} s: {work}.\nReport: {page}"


def _about_inputs(store: Store, steps: Sequence[RunStep]) -> Iterator[str]:
    """The warnings that the report gives about the data files, also where their ingestion was reused."""
    for step in (step for step in steps if step.stage == "ingest" and "warnings" in step.outputs):
        for kind, text in json.loads(store.get(step.outputs["warnings"])):
            yield printable(f"Warning for {step.name}. {kind}: {text}")


def restore_file(store: Store, path: Path) -> None:
    """Copy one file of the published run to `results/` again."""
    name = path.relative_to(paths.RESULTS).as_posix()
    if name not in (published := publish.published_digests(paths.RESULTS)):
        raise InputError(f"The run drew no plot {path}. {suggest(name, published)}")
    write_atomically(path, store.open(published[name]))
