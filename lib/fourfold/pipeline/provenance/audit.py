"""`fourfold audit`: tracing a result back to its inputs, or an input forward to its results."""

import json
from collections.abc import Iterable
from typing import Any

from fourfold import paths
from fourfold.pipeline.provenance.targets import find_target
from fourfold.store import changes, code, history, software
from fourfold.store.history import PastRun
from fourfold.store.objects import Store
from fourfold.store.recipes import Recipes
from fourfold.store.runs import RunStep

_SHOWN_RUN_FIELDS = ("run", "finished", "host", "version", "revision", "config", "snakemake", "missing", "user")
_SHOWN_RECORD_FIELDS = ("run", "revision", "host", "finished", "seconds", "processor")


def audit(store: Store, text: str, run_name: str | None) -> dict[str, Any]:
    """Return, as values for JSON, the provenance of the name, file, digest or row that `text` gives.

    An input is traced forward to the steps that depend on it, and anything else back to the steps that it needs. The
    dict has those `steps`, their `code` and `plugins`, the `run`, and the `results` files that the target affects.

    The target is sought in the run that `run_name` gives. With none, it is sought in the current run, and a digest or a
    file's content then in the others, newest first. Raise `InputError` if it is not found.
    """
    run = history.find(store, run_name, paths.RESULTS)
    searched_runs = [run]
    if not run_name:
        searched_runs += [other for other in reversed(history.all_runs(store)) if other != run]
    target = find_target(text, [PastRun(store, searched_run) for searched_run in searched_runs])
    past = target.past

    affected_steps = _downstream(past, target.steps)
    traced_steps = affected_steps if target.is_input else _upstream(past, target.steps)
    results_files: dict[str, str] = {}
    for step in affected_steps:
        results_files.update(past.results_files_of(step))
    code_digests = dict.fromkeys(past.record(step).code for step in traced_steps)
    code_manifests = {digest: history.read_code_manifest(store, digest) for digest in code_digests}
    modules: set[str] = set()
    for manifest in code_manifests.values():
        modules.update(manifest["modules"])
    return {
        "target": text,
        "direction": "forward" if target.is_input else "back",
        "note": target.note,
        "row": target.row,
        "run": {name: getattr(past.run, name) for name in _SHOWN_RUN_FIELDS},
        "starts": [step.id for step in target.steps],
        "steps": [_describe_step(past, step) for step in traced_steps],
        "code": code_manifests,
        "results": results_files,
        "recipes": _recipes_of(past, traced_steps),
        "plugins": {
            name: digest for name, digest in past.run.sources.items() if code.plugin_module_name(name) in modules
        },
        "software": _describe_software(past),
    }


def _describe_software(past: PastRun) -> dict[str, Any]:
    """Return the digest of the run's stored `code` with its `software.Environment`, or {} if the store lacks them."""
    parts = past.run.software.values()
    if not parts or not all(past.store.has_file(part["sha256"]) for part in parts):
        return {}
    return {"code": past.run.software["code"]["sha256"], **software.read_environment(past.store, past.run.software)}


def _recipes_of(past: PastRun, steps: Iterable[RunStep]) -> Recipes:
    """Return how the user's own rules made those of the data files that these steps read."""
    names = {name for step in steps for name in step.files}
    jobs_by_name = {name: jobs for name, jobs in past.run.recipes.get("jobs", {}).items() if name in names}
    return {**past.run.recipes, "jobs": jobs_by_name} if jobs_by_name else {}


def _describe_step(past: PastRun, step: RunStep) -> dict[str, Any]:
    """Return all that an audit says of one step, from the run's list of steps and from the step's record."""
    record = past.record(step)
    settings = changes.unpack_settings(record.settings)
    outlines = json.loads(past.store.get(step.outputs["outline"])) if step.stage == "ingest" else []
    rows = [_flow_of_rows(outline) for outline in outlines] if step.files else []
    return {
        "id": step.id,
        **vars(step),
        "files": [{"path": name, "sha256": digest, "rows": rows} for name, digest in step.files.items()],
        # The first release did not count subjects.
        "flow": [_flow_of_subjects(outline) for outline in outlines if outline.get("subjects_read") is not None],
        "settings": settings,
        "seed": settings.get("seed", settings.get("options", {}).get("seed")),
        "code": record.code,
        "computed": step.id in past.computed_step_ids,
        "first_computed": {name: getattr(record, name) for name in _SHOWN_RECORD_FIELDS},
    }


def _flow_of_rows(outline: dict[str, Any]) -> dict[str, Any]:
    """Return how many of a data file's rows were read, left out and used, from ingestion's outline of one exposure."""
    return {
        "exposure": outline["exposure"],
        "read": outline["rows_read"],
        "left_out": outline["left_out"],
        "used": outline["rows_read"] - sum(outline["left_out"].values()),
    }


def _flow_of_subjects(outline: dict[str, Any]) -> dict[str, Any]:
    """Return how many subjects were read, left out and used, from ingestion's outline of one exposure.

    If something else was counted, such as pairs, its `unit` is given too.
    """
    flow = {
        "exposure": outline["exposure"],
        "read": outline["subjects_read"],
        "left_out": outline["subjects_left_out"],
        "used": outline["subjects_read"] - sum(outline["subjects_left_out"].values()),
    }
    unit = outline.get("unit", "subject")
    if unit != "subject":
        flow["unit"] = unit
    return flow


def _upstream(past: PastRun, starts: Iterable[RunStep]) -> list[RunStep]:
    """Return these steps and all the steps that they need, directly or not, in the run's order."""
    reached_ids = {step.id for step in starts}
    for step in reversed(past.steps.values()):
        if step.id in reached_ids:
            reached_ids.update(step.needs)
    return [step for step in past.steps.values() if step.id in reached_ids]


def _downstream(past: PastRun, starts: Iterable[RunStep]) -> list[RunStep]:
    """Return these steps and all the steps that need them, directly or not, in the run's order."""
    reached_ids = {step.id for step in starts}
    for step in past.steps.values():
        if not reached_ids.isdisjoint(step.needs):
            reached_ids.add(step.id)
    return [step for step in past.steps.values() if step.id in reached_ids]
