"""`fourfold audit`: tracing a result back to its inputs, or an input forward to its results."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fourfold import paths
from fourfold.errors import InputError, suggest
from fourfold.store import changes, code, digests, history
from fourfold.store.history import Past
from fourfold.store.objects import Store
from fourfold.store.runs import RunStep


def audit(store: Store, text: str, run_name: str | None) -> dict[str, Any]:
    """The provenance of the name, file, digest or row that `text` gives, as values for JSON."""
    run = history.find(store, run_name, paths.RESULTS)
    others = [] if run_name else [other for other in reversed(history.all_runs(store)) if other != run]
    target = _resolve(text, [Past(store, each) for each in (run, *others)])
    past = target.past
    steps = [_step(past, step) for step in (_downstream if target.forward else _upstream)(past, target.steps)]
    affected = _downstream(past, target.steps)
    codes = {
        digest: history.read_code_manifest(store, digest) for digest in dict.fromkeys(step["code"] for step in steps)
    }
    modules = {name for each in codes.values() for name in each["modules"]}
    return {
        "target": text,
        "direction": "forward" if target.forward else "back",
        "note": target.note,
        "row": target.row,
        "run": {
            name: getattr(past.run, name)
            for name in ("run", "finished", "host", "version", "revision", "config", "snakemake")
        },
        "starts": [step.id for step in target.steps],
        "steps": steps,
        "code": codes,
        "results": {name: digest for step in affected for name, digest in past.results_files_of(step).items()},
        "plugins": {name: digest for name, digest in past.run.sources.items() if code.own_name(name) in modules},
    }


def _step(past: Past, step: RunStep) -> dict[str, Any]:
    record = past.record(step)
    settings = changes.unpack_settings(record.settings)
    return {
        "id": step.id,
        **vars(step),
        "files": [
            {"path": name, "sha256": digest, "rows": _rows_used(past, step)} for name, digest in step.files.items()
        ],
        "flow": _flow(past, step),
        "settings": settings,
        "seed": settings.get("seed", settings.get("options", {}).get("seed")),
        "code": record.code,
        "computed": step.id in past.computed_step_ids,
        "first_computed": {
            name: getattr(record, name) for name in ("run", "revision", "host", "finished", "seconds", "processor")
        },
    }


def _rows_used(past: Past, step: RunStep) -> list[dict[str, Any]]:
    """How many of a data file's rows were read, left out and used, for each exposure."""
    if step.stage != "ingest":
        return []
    return [
        {
            "exposure": outline["exposure"],
            "read": outline["rows_read"],
            "left_out": outline["left_out"],
            "used": outline["rows_read"] - sum(outline["left_out"].values()),
        }
        for outline in json.loads(past.store.get(step.outputs["outline"]))
    ]


def _flow(past: Past, step: RunStep) -> list[dict[str, Any]]:
    """The same for subjects, which the first release did not count."""
    outlines = json.loads(past.store.get(step.outputs["outline"])) if step.stage == "ingest" else ()
    return [
        {"exposure": outline["exposure"], "read": read, "left_out": outline["subjects_left_out"]}
        | {"used": read - sum(outline["subjects_left_out"].values())}
        | ({} if (unit := outline.get("unit", "subject")) == "subject" else {"unit": unit})
        for outline in outlines
        if (read := outline.get("subjects_read")) is not None
    ]


@dataclass(frozen=True)
class _Target:
    """What the user asked about: the steps to start from, and which way to trace."""

    past: Past
    steps: list[RunStep]
    forward: bool = False
    row: dict[str, Any] | None = None
    note: str = ""


def _resolve(text: str, pasts: list[Past]) -> _Target:
    """Find what `text` refers to. Names are sought in the first run only; digests and file contents in each run."""
    past = pasts[0]
    for steps in _named(text, past):
        if steps:
            return _Target(past, steps)
    if match := re.fullmatch(r"(.+):(\d+)", text):
        return _row(_resolve(match[1], pasts), match[1], int(match[2]))
    if target := _file(text, pasts):
        return target
    if re.fullmatch(r"[0-9a-f]{6,64}", prefix := text.lower().removeprefix("sha256:")):
        for each in pasts:
            if target := _digest(prefix, each):
                return target
        raise InputError(f"No run has a step, an object or a raw file whose digest starts with {prefix}.")
    names = [step.subject.partition(".")[2] for step in past.steps.values() if step.subject]
    names += [*past.run.outputs, *past.files, *(step.name for step in past.steps.values() if step.stage == "estimate")]
    raise InputError(
        f'"{text}" is not an analysis, study, step, file or digest of run {past.run.run}. {suggest(text, names)}'
    )


def _named(text: str, past: Past) -> Iterator[list[RunStep]]:
    steps = past.steps.values()
    yield [step for step in steps if step.subject and text in (step.subject, step.subject.partition(".")[2])]
    yield [step for step in steps if text in (step.id, step.name)]


def _file(text: str, pasts: list[Past]) -> _Target | None:
    """The target for a results file, a raw file or the config, by its path or else by its content."""
    past, path = pasts[0], Path(text)
    digest = digests.of_file(path) if path.is_file() else None
    for name, expected in past.run.outputs.items():
        if path.resolve() == (paths.RESULTS / name).resolve() or (digest is None and text == name):
            note = f"{text} is not as this run wrote it. This is the history of the run's own version."
            steps = [step for step in past.steps.values() if name in past.results_files_of(step)]
            return _Target(past, steps, note="" if digest in (None, expected) else note)
    inputs = {name: (next(past.possible_paths(name)), expected) for name, expected in past.files.items()}
    inputs |= {name: (next(past.possible_paths(name)), expected) for name, expected in past.run.sources.items()}
    inputs[""] = (Path(past.run.config["path"]), past.run.config["sha256"])
    for name, (place, expected) in inputs.items():
        if path.resolve() == place.resolve() or (digest is None and name and text in (name, place.name)):
            steps = [step for step in past.steps.values() if not name or name in step.files] or past.steps_using_source(
                name
            )
            note = f"{place} has changed or gone since this run read it."
            return _Target(past, steps, forward=True, note="" if digests.matches(place, expected) else note)
    if digest is None:
        return None
    if target := next(filter(None, (_digest(digest, each) for each in pasts)), None):
        return target
    raise InputError(f"No run read or wrote a file with the content of {text} (SHA-256 {digest}).")


def _digest(prefix: str, past: Past) -> _Target | None:
    """The target for the start of the digest of a step, an output, a raw file or the config."""
    steps = past.steps.values()
    made = [
        (digest, step)
        for step in steps
        for digest in (step.key, *{*step.outputs.values(), *past.results_files_of(step).values()})
        if digest.startswith(prefix)
    ]
    read = [(digest, step) for step in steps for digest in step.files.values() if digest.startswith(prefix)]
    if past.run.config["sha256"].startswith(prefix):
        read += [(past.run.config["sha256"], step) for step in steps]
    if len({digest for digest, _ in made + read}) > 1:
        raise InputError(f"Several digests start with {prefix}. Give more of it.")
    return _Target(past, [step for _, step in made + read], forward=bool(read)) if made or read else None


def _row(table: _Target, text: str, number: int) -> _Target:
    """The step behind one row of a results table. Rows are numbered as in a spreadsheet, the header being 1."""
    import polars as pl

    from fourfold.pipeline.stages import results_files

    past, step = table.past, table.steps[0]
    if table.note:
        raise InputError(f"{text} has been edited, so its rows cannot be traced. `fourfold run` restores it.")
    if step.stage != "aggregate" or step.subject:
        raise InputError(f"Only a row of estimates, strata or calibration can be traced. Audit {text} as a whole.")
    rows = results_files.scan(past.store.open(step.outputs[f"{step.name}.parquet"]))
    last = rows.select(pl.len()).collect().item() + 1
    if not 2 <= number <= last:
        raise InputError(f"{text} has rows 2 to {last:,}, counting the header as 1.")
    row = rows.slice(number - 2, 1).collect().row(0, named=True)
    steps = [
        each for each in past.steps.values() if (each.key, each.subject) == (row["step"], f"analyses.{row['analysis']}")
    ]
    return _Target(past, steps, row=row)


def _upstream(past: Past, starts: Iterable[RunStep]) -> list[RunStep]:
    """The steps themselves and all that they need, in the run's order."""
    wanted = {step.id for step in starts}
    for step in reversed(past.steps.values()):
        if step.id in wanted:
            wanted.update(step.needs)
    return [step for step in past.steps.values() if step.id in wanted]


def _downstream(past: Past, starts: Iterable[RunStep]) -> list[RunStep]:
    """The steps themselves and all that need them, in the run's order."""
    reached = {step.id for step in starts}
    for step in past.steps.values():
        if not reached.isdisjoint(step.needs):
            reached.add(step.id)
    return [step for step in past.steps.values() if step.id in reached]
