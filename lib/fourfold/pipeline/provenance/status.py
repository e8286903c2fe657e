"""`fourfold status`: what a run would compute, and why."""

import json
from typing import Any

from fourfold import paths
from fourfold.config.project import Project
from fourfold.pipeline.planning.plan import Plan
from fourfold.pipeline.planning.steps import Step
from fourfold.pipeline.running.publication import results
from fourfold.store import changes, digests, history
from fourfold.store.history import Past
from fourfold.store.objects import Store


def status(project: Project, store: Store) -> dict[str, Any]:
    """List the steps to compute: `stale` if that is certain, `waiting` if it depends on an output not yet made."""
    run = history.current_run(store, paths.RESULTS)
    past = Past(store, run) if run and store.has(run.steps) else None
    steps = Plan.checked(project, store).steps
    listed = []
    for step in steps:
        # Which methods suit an analysis is known only after ingestion, so a waiting one may never be a step.
        unsure = step.stage in ("estimate", "simulate") and step.waiting and not (past and step.id in past.steps)
        if step.record is None and not unsure:
            state = "waiting" if step.waiting else "stale"
            named = {"stage": step.stage, "name": step.name, "subject": step.entry}
            listed.append(named | {"state": state, "reasons": _reasons(step, past)})
    done = [step for step in steps if step.record]
    expected = results(store, [step.in_run() for step in done if step.stage != "simulate"], digests.of_bytes)
    return {
        "run": run and run.run,
        "up_to_date": len(done),
        "steps": listed,
        "to_restore": [name for name, digest in expected.items() if not digests.matches(paths.RESULTS / name, digest)],
        "expected_seconds": sum(step.cost for step in set(steps).difference(done)),
    }


def _reasons(step: Step, past: Past | None) -> list[str]:
    if not step.waiting and step.store.records_of(step.key):
        return ["its stored output is missing or damaged"]
    if past is None or step.id not in past.steps:
        return ["it is new"]
    before = past.steps[step.id]
    if (record := past.find_record(before)) is None or not step.store.has(record.code):
        return ["its record is missing or damaged"]
    reasons = changes.in_files(before.files, {file.name: file.digest for file in step.files.values()})
    if record.code != step.code.digest:
        reasons += changes.in_code(history.read_code_manifest(step.store, record.code), json.loads(step.code.manifest))
    if step.waiting:
        stages = dict.fromkeys(needed.stage for needed, _ in step.needs.values() if needed.record is None)
        return [*reasons, f"it reads what {' and '.join(stages)} will make"]
    reasons += changes.in_settings(record.settings, step.settings)
    inputs = step.inputs
    if any(record.inputs.get(role) != inputs[role] for role in step.needs):
        reasons.append("its inputs changed")
    return reasons or ["the order of its settings changed"]
