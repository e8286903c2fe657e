"""The end of a run: recording it, and copying its results out of the store."""

import json
import socket
import time
from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from fourfold import paths
from fourfold.errors import InputError, suggest
from fourfold.pipeline.planning import timeouts
from fourfold.pipeline.running.job_files import RunDescription
from fourfold.report import placeholders
from fourfold.store import cleaning, digests, publish, runs
from fourfold.store.atomic import write_atomically
from fourfold.store.objects import Store
from fourfold.store.runs import Run, RunStep
from fourfold.wording import counted, first_few, printable


class Outcome(NamedTuple):
    """What the user is told at the end of a run."""

    messages: list[str]
    """The warnings about the data, and notices such as of a results file that was restored."""
    summary: str
    """The last two lines: how much was computed, and where the report is."""


def results_digests(store: Store, steps: Sequence[RunStep], digest_page: Callable[[bytes], str]) -> dict[str, str]:
    """Return the digest of each results file that these steps give, by its path relative to `results/`.

    The report's page is first completed with the raw files' digests. `digest_page` is given the completed page, and
    returns its digest: `store.put` also keeps the page, and `digests.of_bytes` writes nothing.
    """
    file_digests: dict[str, str] = {}
    raw_digests: dict[str, str] = {}
    for step in steps:
        file_digests.update(runs.published_outputs(step.stage, step.outputs))
        raw_digests.update(step.files)
    if placeholders.PAGE in file_digests:
        page = placeholders.filled(store.get(file_digests[placeholders.PAGE]), raw_digests)
        file_digests[placeholders.PAGE] = digest_page(page)
    return file_digests


def finish_run(store: Store, description: RunDescription, steps: Sequence[RunStep]) -> Outcome:
    """Save the record of a run whose steps are all in the store, copy its results to `results/`, and tidy the store.

    Return the messages and the summary for the user, without printing them.
    """
    run = _save_run(store, description, steps)
    messages = _data_warnings(store, steps)
    messages += [printable(f"Warning: {warning}") for warning in description["plugin_warnings"]]
    messages += publish.publish(store, run, paths.RESULTS, description["published"])
    for name in description["altered"]:
        if name in run.outputs:
            messages.append(f"Restored {paths.RESULTS / name}, which had been edited or removed.")
    for path, digest in description["inputs"].items():
        if not digests.matches(Path(path), digest):
            messages.append(f"{path} changed during the run. The results are of its earlier content, so run again.")

    if not run.missing:
        timeouts.forget()
    cleaning.tidy_journals(store)
    for damaged in cleaning.set_aside_damaged_runs(store):
        messages.append(f"The record of the run {damaged.stem} was damaged. It is set aside as {damaged}")

    messages += [printable(sentence) for sentence in run.describe_missing()]

    seconds = time.time() - description["clock"]
    work = f"{counted(len(run.computed), 'step')} computed, {len(steps) - len(run.computed):,} reused"
    page = (paths.RESULTS / placeholders.PAGE).absolute()
    summary = f"Done in {seconds:.1f} s: {work}."
    if run.missing:
        summary += printable(f" The results lack {first_few(list(run.missing))}.")
    return Outcome(messages, f"{summary}\nReport: {page}")


def _save_run(store: Store, description: RunDescription, steps: Sequence[RunStep]) -> Run:
    """Write the run's record, its list of steps and its completed page to the store, and return the record."""
    computed_positions = []
    for position, step in enumerate(steps):
        record = store.finished(step.key)
        if record is not None and record.run == description["run"]:
            computed_positions.append(position)
    run = Run(
        format=runs.RECORD_FORMAT,
        run=description["run"],
        started=description["started"],
        finished=runs.now(),
        host=socket.gethostname(),
        version=description["version"],
        revision=description["revision"],
        config=description["config"],
        outputs=results_digests(store, steps, store.put),
        steps=store.put(runs.encode_steps(steps)),
        computed=computed_positions,
        snakemake=metadata.version("snakemake"),
        plugins=description["plugins"],
        missing=description["missing"],
        recipes=description["recipes"],
        user=description["user"],
        software=description["software"],
    )
    runs.save(store, run)
    return run


def _data_warnings(store: Store, steps: Sequence[RunStep]) -> list[str]:
    """Return the warnings that the report gives about the data files, also where their ingestion was reused."""
    warnings = []
    for step in steps:
        if step.stage == "ingest" and "warnings" in step.outputs:
            for kind, text in json.loads(store.get(step.outputs["warnings"])):
                warnings.append(printable(f"Warning for {step.name}. {kind}: {text}"))
    return warnings


def restore_plot(store: Store, path: Path) -> None:
    """Copy one plot of the published run from the store to its `path` in `results/` again.

    Raise `InputError` if that run drew no such plot.
    """
    name = path.relative_to(paths.RESULTS).as_posix()
    published = publish.published_digests(paths.RESULTS)
    if name not in published:
        raise InputError(f"The run drew no plot {path}. {suggest(name, published)}")
    write_atomically(path, store.open(published[name]))
