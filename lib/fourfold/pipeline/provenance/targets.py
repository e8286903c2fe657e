"""Finding the steps that the argument of `fourfold audit` refers to: a name, a file, a digest or a row of a table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fourfold import paths
from fourfold.errors import InputError, suggest
from fourfold.store import digests
from fourfold.store.history import PastRun
from fourfold.store.runs import RunStep
from fourfold.wording import first_few


@dataclass(frozen=True)
class Target:
    """What the user asked about: the run and the steps to start from, and which way to trace."""

    past: PastRun
    steps: list[RunStep]
    is_input: bool = False
    """Whether the target is an input, which is traced forward to its results. All else is traced back."""
    row: dict[str, Any] | None = None
    """The values by column, if the target is one row of a results table."""
    note: str = ""
    """A sentence for the user, if the target is a file that is no longer as the run read or wrote it."""
    results_file: str = ""
    """The path under `results/`, if the target is a results file or a copy of one."""


def find_target(text: str, pasts: Sequence[PastRun]) -> Target:
    """Return the target that `text` refers to, or raise `InputError`.

    Names and paths are sought in the first of the runs only. Digests and files' contents are sought in each in turn.

    In order, `text` is tried as the name of an entry or a step, a row such as `estimates.csv:5`, a file's path, and the
    first six or more digits of a digest.
    """
    past = pasts[0]
    steps = _steps_named(text, past)
    if steps:
        return Target(past, steps)

    row_reference = re.fullmatch(r"(?P<table>.+):(?P<row>\d+)", text)
    if row_reference:
        table = find_target(row_reference["table"], pasts)
        return _row_target(table, row_reference["table"], int(row_reference["row"]))

    target = _file_target(text, pasts)
    if target:
        return target

    prefix = text.lower().removeprefix("sha256:")
    if re.fullmatch(r"[0-9a-f]{6,64}", prefix):
        target = _digest_target(prefix, pasts)
        if target:
            return target
        raise InputError(f"No run has a step, an object or a raw file whose digest starts with {prefix}.")

    if past.run.missing:
        raise InputError(_describe_absence(text, past))
    hint = suggest(text, _names_to_suggest(past))
    raise InputError(f'"{text}" is not an analysis, study, step, file or digest of run {past.run.run}. {hint}')


def _describe_absence(text: str, past: PastRun) -> str:
    """Return the message for a target that is not in a run which lacks some entries, and may belong to one of those."""
    run = past.run
    advice = "`fourfold log` lists the other runs, and --run names one."
    for entry_id, reason in run.missing.items():
        if text in (entry_id, entry_id.partition(".")[2]):
            return f"Run {run.run} lacks {entry_id}. {reason}\n{advice}"
    hint = suggest(text, _names_to_suggest(past))
    return f'"{text}" is not in run {run.run}, which lacks {first_few(list(run.missing))}. {hint}\n{advice}'


def _steps_named(name: str, past: PastRun) -> list[RunStep]:
    """Return the steps of the config entry with this name or id, or else the steps that have this name or id."""
    steps = past.steps.values()
    steps_of_entry = [step for step in steps if step.subject and name in (step.subject, step.entry_name)]
    return steps_of_entry or [step for step in steps if name in (step.id, step.name)]


def _names_to_suggest(past: PastRun) -> list[str]:
    """Return the names that the user may have meant: the run's entries, results files, raw files and estimates."""
    entries = [step.entry_name for step in past.steps.values() if step.subject]
    estimates = [step.name for step in past.steps.values() if step.stage == "estimate"]
    return [*entries, *past.run.outputs, *past.files, *estimates]


def _file_target(text: str, pasts: Sequence[PastRun]) -> Target | None:
    """Return the target for a results file or an input file, found by its path or else by its content.

    Return None if `text` names no file at all. Raise `InputError` if it names a file that no run read or wrote.
    """
    path = Path(text)
    digest = digests.of_file(path) if path.is_file() else None
    target = _results_file_target(text, digest, pasts[0]) or _input_file_target(text, digest, pasts[0])
    if target or digest is None:
        return target
    target = _digest_target(digest, pasts)
    if target is None:
        raise InputError(f"No run read or wrote a file with the content of {text} (SHA-256 {digest}).")
    return target


def _results_file_target(text: str, digest: str | None, past: PastRun) -> Target | None:
    """Return the target for the results file that `text` names, or None.

    `digest` is that of the file at the path `text`. If there is no such file, `text` may be relative to `results/`.
    """
    for name, published_digest in past.run.outputs.items():
        has_same_path = Path(text).resolve() == (paths.RESULTS / name).resolve()
        if has_same_path or (digest is None and text == name):
            steps = [step for step in past.steps.values() if name in past.results_files_of(step)]
            note = ""
            if digest is not None and digest != published_digest:
                note = f"{text} is not as this run wrote it. This is the history of the run's own version."
            return Target(past, steps, note=note, results_file=name)
    return None


def _rule_input_target(real_path: Path, past: PastRun) -> Target | None:
    """Return the target for a file from which the user's own rules made some of the run's data, or None."""
    names = set()
    note = ""
    for name, jobs in past.run.recipes.get("jobs", {}).items():
        for job in jobs:
            for path, digest in job["inputs"].items():
                if digest and Path(path).resolve() == real_path:
                    names.add(name)
                    note = _note_if_changed(Path(path), digest)
    steps = [step for step in past.steps.values() if not names.isdisjoint(step.files)]
    return Target(past, steps, is_input=True, note=note) if steps else None


def _input_file_target(text: str, digest: str | None, past: PastRun) -> Target | None:
    """Return the target for the raw file, the user's module or the config that `text` names, or None.

    `digest` is that of the file at the path `text`. If there is no such file, `text` may be the path that the config
    gives, or the file's name alone.
    """
    real_path = Path(text).resolve()
    for name, recorded_digest in (past.files | past.run.sources).items():
        path = next(past.possible_paths(name))
        if real_path == path.resolve() or (digest is None and text in (name, path.name)):
            steps = [step for step in past.steps.values() if name in step.files] or past.steps_using_source(name)
            return Target(past, steps, is_input=True, note=_note_if_changed(path, recorded_digest))
    target = _rule_input_target(real_path, past)
    if target:
        return target
    config_path = Path(past.run.config["path"])
    if real_path == config_path.resolve():
        note = _note_if_changed(config_path, past.run.config["sha256"])
        return Target(past, list(past.steps.values()), is_input=True, note=note)
    return None


def _note_if_changed(path: Path, recorded_digest: str) -> str:
    """Return a sentence for the user if an input file is no longer as the run read it, or else ""."""
    return "" if digests.matches(path, recorded_digest) else f"{path} has changed or gone since this run read it."


def _digest_target(prefix: str, pasts: Sequence[PastRun]) -> Target | None:
    """Return the target whose digest starts with `prefix` in the first of the runs that has one, or None.

    The digest may be that of a step, an output, a raw file or the config. Raise `InputError` if several start so.
    """
    for past in pasts:
        outputs = [(digest, step) for digest, step in _output_digests(past) if digest.startswith(prefix)]
        inputs = [(digest, step) for digest, step in _input_digests(past) if digest.startswith(prefix)]
        matches = outputs + inputs
        if len({digest for digest, _ in matches}) > 1:
            raise InputError(f"Several digests start with {prefix}. Give more of it.")
        if matches:
            steps = [step for _, step in matches]
            files = [name for name, digest in past.results_files_of(steps[0]).items() if digest.startswith(prefix)]
            return Target(past, steps, is_input=bool(inputs), results_file=files[0] if files else "")
    return None


def _output_digests(past: PastRun) -> Iterator[tuple[str, RunStep]]:
    """Yield each step's key and the digests of its outputs and results files, each paired with the step."""
    for step in past.steps.values():
        yield step.key, step
        for digest in {*step.outputs.values(), *past.results_files_of(step).values()}:
            yield digest, step


def _input_digests(past: PastRun) -> Iterator[tuple[str, RunStep]]:
    """Yield the digests of the raw files and of the config, each paired with every step that depends on it directly."""
    for step in past.steps.values():
        for digest in step.files.values():
            yield digest, step
    for step in past.steps.values():
        yield past.run.config["sha256"], step


def _row_target(table: Target, table_name: str, row_number: int) -> Target:
    """Return the target for one row of a results table. As in a spreadsheet, the header is row 1.

    Raise `InputError` if `table` is no table of results, has been edited, or has no such row.
    """
    from fourfold.pipeline.provenance import rows

    if not table.results_file:
        raise InputError(f"{table_name} is not a results file, so it has no rows to trace. Audit it as a whole.")
    if table.note:
        raise InputError(f"{table_name} has been edited, so its rows cannot be traced. `fourfold run` restores it.")
    row, steps = rows.trace(table.past, table.steps[0], table.results_file, row_number)
    return Target(table.past, steps, row=row)
