"""`fourfold status`: what a run would compute, and why."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fourfold import paths, release
from fourfold.config.project import Project
from fourfold.errors import InputError
from fourfold.pipeline.planning import timing
from fourfold.pipeline.planning.plan import Plan
from fourfold.pipeline.planning.steps import Step
from fourfold.pipeline.running.publication import results_digests
from fourfold.store import changes, digests, history
from fourfold.store.history import PastRun
from fourfold.store.objects import Store


def status(
    project: Project, store: Store, data_to_make: Sequence[str] = (), *, briefly: bool = False
) -> dict[str, Any]:
    """Return, as values for JSON, the steps that a run would compute and the results files that it would restore.

    A step is `stale` if it is certain to be computed, and `waiting` if that depends on an output not yet made.

    The dict has those `steps`, the names of the files `to_restore`, the current `run`'s id, the number of steps that
    are `up_to_date`, and the `expected_seconds`. A new step that ingestion may yet rule out is not listed.
    `data_to_make` has the paths of the data files that the user's rules would first bring up to date. Raise
    `InputError` if one of those is absent. With `briefly`, many changes to Fourfold's own code are one reason.
    """
    for file in data_to_make:
        if not Path(file).exists():
            raise InputError(f"Your rules have yet to make {file}, which planning reads. `fourfold run` makes it.")
    run = history.current_run(store, paths.RESULTS)
    past = PastRun(store, run) if run and store.has(run.steps) else None
    plan = Plan.checked(project, store)
    timing.correct_costs(plan)
    steps = plan.steps
    done_steps = [step for step in steps if step.record is not None]
    missing_steps = [step for step in steps if step.record is None]
    listed_steps = [step for step in missing_steps if not _is_tentative(step, past)]
    return {
        "run": run.run if run else None,
        "data_to_make": list(data_to_make),
        "up_to_date": len(done_steps),
        "steps": [_describe_missing_step(step, past, briefly=briefly) for step in listed_steps],
        "to_restore": _files_to_restore(store, done_steps),
        "missing": run.missing if run else {},
        "expected_seconds": sum(step.cost for step in missing_steps),
        "version": release.installed().version,
        "run_version": run.version if run else None,
        "warnings": project.plugins.warnings,
    }


def _is_tentative(step: Step, past: PastRun | None) -> bool:
    """Return whether a step may turn out not to exist, since only ingestion shows which methods suit an analysis."""
    was_in_last_run = past is not None and step.id in past.steps
    return step.stage in ("estimate", "simulate") and step.waiting and not was_in_last_run


def _describe_missing_step(step: Step, past: PastRun | None, *, briefly: bool) -> dict[str, Any]:
    """Return what `fourfold status` says of a step that the store lacks. `past` is the run to compare it with."""
    return {
        "stage": step.stage,
        "name": step.name,
        "subject": step.entry,
        "state": "waiting" if step.waiting else "stale",
        "reasons": _reasons_to_compute(step, past, briefly=briefly),
    }


def _files_to_restore(store: Store, done_steps: Sequence[Step]) -> list[str]:
    """Return the names of the results files that the store holds, and that `results/` lacks or has otherwise."""
    # Simulations publish nothing, and there may be 100,000 of them.
    run_steps = [step.to_run_step() for step in done_steps if step.stage != "simulate"]
    expected_digests = results_digests(store, run_steps, digests.of_bytes)
    return [name for name, digest in expected_digests.items() if not digests.matches(paths.RESULTS / name, digest)]


def _reasons_to_compute(step: Step, past: PastRun | None, *, briefly: bool) -> list[str]:
    """Return phrases that say why the store lacks a step, by comparing it with the step of that id in a past run."""
    if not step.waiting and step.store.records_of(step.key):
        return ["its stored output is missing or damaged"]
    if past is not None and step.entry in past.run.missing:
        return ["the last run went without it"]
    if past is None or step.id not in past.steps:
        return ["it is new"]
    old_step = past.steps[step.id]
    old_record = past.find_record(old_step)
    if old_record is None or not step.store.has(old_record.code):
        return ["its record is missing or damaged"]

    reasons = changes.in_files(old_step.files, {file.name: file.digest for file in step.files.values()})
    if old_record.code != step.code.digest:
        old_code = history.read_code_manifest(step.store, old_record.code)
        new_code = json.loads(step.code.manifest)
        if step.waiting:  # Which methods it uses is not settled until the data have been read.
            old_code, new_code = changes.shared_part(old_code, new_code), changes.shared_part(new_code, old_code)
        reasons += changes.in_code(old_code, new_code, briefly=briefly)
    if step.waiting:
        *earlier, last = dict.fromkeys(needed.stage for needed, _ in step.needs.values() if needed.record is None)
        awaited_stages = f"{', '.join(earlier)} and {last}" if earlier else last
        return [*reasons, f"it reads what {awaited_stages} will make"]
    reasons += changes.in_settings(old_record.settings, step.settings)
    inputs = step.inputs
    links_other_steps = old_record.settings.get(changes.STEP_KEYS) != step.settings.get(changes.STEP_KEYS)
    if links_other_steps or any(old_record.inputs.get(role) != inputs[role] for role in step.needs):
        reasons.append("its inputs changed")
    return reasons or ["the order of its settings changed"]
