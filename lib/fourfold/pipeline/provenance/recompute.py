"""`fourfold verify --recompute`: doing a run's steps again in a scratch store, to see that they give the same results.

Each step is redone from its own record and stored inputs. So it needs no config, and where a raw file is not at hand
all the steps after its ingestion can still be checked.
"""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from fourfold.errors import InputError
from fourfold.pipeline.provenance.agreement import agree_within_rounding
from fourfold.pipeline.running import computing
from fourfold.pipeline.running.computing import Batch, StepDescription
from fourfold.plugins import loading
from fourfold.store import code, digests, environment
from fourfold.store.checking import Findings, Outcome
from fourfold.store.history import PastRun
from fourfold.store.objects import Store
from fourfold.store.records import Record
from fourfold.store.runs import RunStep
from fourfold.wording import counted

_SCRATCH_RUN = {"run": "verify", "revision": ""}
"""What the records in the scratch store say of their run."""


class _Repeat(NamedTuple):
    """A step of a past run that can be computed again here."""

    step: RunStep
    record: Record
    raw_paths: dict[str, str]
    """The path at which each raw file is found now, by the name under which the step reads it."""
    expects_same_bytes: bool
    """Whether the code and the processor here are those that first computed the step."""


def recompute(past: PastRun, findings: Findings) -> None:
    """Compute the run's steps again and compare. Add to `findings` each difference, and what could not be checked."""
    repeats = _choose_repeats(past, findings)
    outcomes, rounded_ids = _repeat_and_compare(past.store, repeats)
    findings.add_checks("recomputed step", outcomes)
    if rounded_ids:
        findings.unchecked.append(
            f"{counted(len(rounded_ids), 'step')} gave the same numbers to nine digits, but not the same bytes, "
            f"as other code or another processor does. The first is {rounded_ids[0]}."
        )
    if rounded_ids or any(outcomes):
        findings.unchecked += _environment_differences(past, repeats)


def _choose_repeats(past: PastRun, findings: Findings) -> list[_Repeat]:
    """Return the steps that can be computed again here, one for each key. Add to `findings` why the others cannot.

    A step cannot if its raw file or plug-in is missing or changed. Nor can a calibration that other code made, or a
    step of the report that other code or another processor made. This loads the run's plug-ins, if it had any.
    """
    raw_paths_by_digest = _find_raw_files(past)
    installed_code = set()
    code_with_plugins = set()
    for digest, manifest in past.code_manifests.items():
        if code.is_installed(manifest):
            installed_code.add(digest)
        if any(code.is_plugin_module(name) for name in manifest["modules"]):
            code_with_plugins.add(digest)
    plugin_obstacle = _load_plugins(past) if code_with_plugins else None

    repeats_by_key = {}
    calibrations_by_other_code = []
    for step in past.steps.values():
        record = past.record(step)
        expects_same_bytes = record.code in installed_code and record.processor == environment.processor()
        absent_files = [name for name, digest in step.files.items() if digest not in raw_paths_by_digest]
        if absent_files:
            findings.unchecked.append(
                f"{step.id} was not recomputed, for want of {absent_files[0]} as the run read it."
            )
        elif plugin_obstacle and record.code in code_with_plugins:
            findings.unchecked.append(f"{step.id} was not recomputed, {plugin_obstacle}")
        elif step.stage == "report" and not expects_same_bytes:
            findings.unchecked.append(f"{step.id} was not made again, since other code or another processor drew it.")
        elif record.body == "calibrate" and record.code not in installed_code:
            calibrations_by_other_code.append(step.id)
        else:
            raw_paths = {
                role: str(raw_paths_by_digest[digest])
                for role, digest in record.inputs.items()
                if digest in step.files.values()
            }
            repeats_by_key[step.key] = _Repeat(step, record, raw_paths, expects_same_bytes)
    if calibrations_by_other_code:
        findings.unchecked.append(
            f"{counted(len(calibrations_by_other_code), 'calibration')} came from other code, which chooses its own "
            f"draws and nearby points, so there is nothing to repeat. The first is {calibrations_by_other_code[0]}."
        )
    return list(repeats_by_key.values())


def _find_raw_files(past: PastRun) -> dict[str, Path]:
    """Return, by digest, the path of each raw file that is at hand just as the run read it."""
    paths_by_digest = {}
    for name, digest in past.files.items():
        for path in past.possible_paths(name):
            if digests.matches(path, digest):
                paths_by_digest[digest] = path
    return paths_by_digest


def _load_plugins(past: PastRun) -> str | None:
    """Load the run's plug-ins if they are as the run had them. If not, return the end of a sentence that says why."""
    plugin_paths = []
    for name in past.run.plugins["named"]:
        intact_paths = [path for path in past.possible_paths(name) if digests.matches(path, past.run.sources[name])]
        if not intact_paths:
            return f"for want of {name} as the run read it."
        plugin_paths.append(str(intact_paths[0]))
    try:
        loaded = loading.load(Path(), plugin_paths)
    except InputError as error:
        return f"since the plug-ins fail here: {error}"
    if set(past.run.sources.values()) != set(loaded.record()["sources"].values()):
        return "since a module that the plug-ins import has changed."
    return None


def _repeat_and_compare(store: Store, repeats: Sequence[_Repeat]) -> tuple[list[Outcome], list[str]]:
    """Compute the steps again in a scratch store, and compare their outputs with those in `store`.

    Return the outcome for each step, which is None if it passed or else a sentence, and the ids of the steps that
    passed though their last digits differ. That is allowed only where the code or the processor has changed.
    """
    outcomes: list[Outcome] = []
    rounded_ids = []
    with tempfile.TemporaryDirectory(prefix="fourfold-") as folder:
        scratch = Store(Path(folder))
        scratch.create()
        errors_by_key = _compute_despite_errors([_describe(repeat) for repeat in repeats], store, scratch)
        for repeat in repeats:
            step = repeat.step
            if step.key in errors_by_key:
                outcomes.append(f"{step.id} could not be computed again: {errors_by_key[step.key]!r}.")
                continue
            new_record = scratch.records_of(step.key)[0]
            differing = _differing_outputs(repeat, new_record)
            if not differing:
                outcomes.append(None)
            elif not repeat.expects_same_bytes and _numbers_agree(differing, repeat.record, store, new_record, scratch):
                outcomes.append(None)
                rounded_ids.append(step.id)
            else:
                outcomes.append(f"{step.id} gave other bytes this time, for {', '.join(differing)}.")
    return outcomes, rounded_ids


def _describe(repeat: _Repeat) -> StepDescription:
    """Return all that is needed to compute a step again, from its record."""
    record = repeat.record
    return {
        "key": record.key,
        "stage": record.stage,
        "entry": repeat.step.subject,
        "body": record.body,
        "settings": _upgrade_settings(record.settings),
        "inputs": record.inputs,
        "cost": record.seconds,
        "code": record.code,
        "files": repeat.raw_paths,
    }


def _upgrade_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """Return a record's settings as this release names them. The first release had other names in a study's index."""
    if settings.get("parts") != "sums" or not settings.get("layout"):
        return settings
    old_index = settings["layout"]
    index = old_index | {"method_sets": old_index["lineups"], "method_set_of": old_index["lineup_of"]}
    return settings | {"index": index}


def _compute_despite_errors(steps: list[StepDescription], source: Store, scratch: Store) -> dict[str, Exception]:
    """Compute the steps into the scratch store, and return the error of each step that failed, by its key.

    A step of another version may be one that this version refuses, which must not stop the others.

    An `OSError` is raised all the same, as is an error that belongs to no step. Inputs are read from `source`.
    """
    errors_by_key: dict[str, Exception] = {}
    started_count = 0
    while started_count < len(steps):
        remaining: Batch = {"steps": steps[started_count:], "packages": [], "plugins": False}
        try:
            for _ in computing.compute(remaining, _SCRATCH_RUN, source=source, target=scratch):
                started_count += 1
        except Exception as error:
            if isinstance(error, OSError) or started_count == 0:
                raise
            last_key = steps[started_count - 1]["key"]
            if last_key in errors_by_key:  # No step has started since the last error, so going on would never end.
                raise
            errors_by_key[last_key] = error
    return errors_by_key


def _differing_outputs(repeat: _Repeat, new_record: Record) -> list[str]:
    """Return the names of the outputs whose bytes differ between a step's first computation and its new one."""
    old_outputs = repeat.record.outputs
    new_outputs = new_record.outputs
    # A later version may have more outputs, which is no fault.
    compared_names = old_outputs | new_outputs if repeat.expects_same_bytes else old_outputs
    return [name for name in compared_names if old_outputs.get(name) != new_outputs.get(name)]


def _numbers_agree(
    names: list[str], old_record: Record, old_store: Store, new_record: Record, new_store: Store
) -> bool:
    """Return whether the outputs with these names differ only by rounding between two computations of a step.

    CSV files, workbooks and warnings are not compared. The answer is False if the new record lacks any old output.
    """
    if not new_record.outputs.keys() >= old_record.outputs.keys():
        return False
    for name in names:
        # A results table's Parquet stands for its CSV and workbook, and a later version may warn in other words.
        if name.endswith((".csv", ".xlsx")) or name == "warnings":
            continue
        old_content = _read_output(old_record, old_store, name)
        new_content = _read_output(new_record, new_store, name)
        if not agree_within_rounding(old_content, new_content):
            return False
    return True


def _read_output(record: Record, store: Store, name: str) -> bytes:
    """Return the bytes of one output of a recorded step."""
    if name in record.inline:
        return record.inline[name].encode()
    return store.get(record.outputs[name])


def _environment_differences(past: PastRun, repeats: Sequence[_Repeat]) -> list[str]:
    """Return a sentence for each processor and package version that the run used and that differs here."""
    sentences = []
    processor = environment.processor()
    for old_processor in sorted({repeat.record.processor for repeat in repeats}):
        if old_processor and old_processor != processor:
            sentences.append(f"The run used the processor {old_processor}, and this is {processor}.")
    for name, old_version in past.packages_of(past.steps.values()):
        if code.version(name) != old_version:
            sentences.append(f"The run used {name} {old_version}, and this is {code.version(name)}.")
    return sentences
