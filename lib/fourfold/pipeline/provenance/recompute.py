"""`fourfold verify --recompute`: doing a run's steps again in a scratch store, to see that they give the same results.

Each step is redone from its own record and stored inputs. So it needs no config, and where a raw file is not at hand
all the steps after its ingestion can still be checked.
"""

import tempfile
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from fourfold import release
from fourfold.errors import InputError
from fourfold.pipeline.provenance.agreement import agree_within_rounding
from fourfold.pipeline.running import computing
from fourfold.pipeline.running.computing import Batch, StepDescription
from fourfold.plugins import loading
from fourfold.store import code, digests, environment
from fourfold.store.checking import Findings, Outcome, Repetition
from fourfold.store.history import PastRun
from fourfold.store.objects import Store
from fourfold.store.records import Record, upgraded_settings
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
    has_same_code: bool
    """Whether the modules and the packages here are those that first computed the step."""

    @property
    def expects_same_bytes(self) -> bool:
        """Whether the code and the processor here are those that first computed the step."""
        return self.has_same_code and self.record.processor == environment.processor()


class _Verdict(Enum):
    """What came of computing a step again."""

    SAME_BYTES = auto()
    SAME_NUMBERS = auto()
    """The last digits differ, which is allowed only where the code or the processor has changed."""
    NOT_COMPARABLE = auto()
    """A plot or a page came out otherwise with other packages or another processor, and has no numbers to compare."""
    DIFFERENT = auto()


def recompute(past: PastRun, findings: Findings) -> None:
    """Compute the run's steps again and compare. Add to `findings` each difference, and what could not be checked."""
    repeats = _choose_repeats(past, findings)
    repetition = Repetition(steps=len({step.key for step in past.steps.values()}))
    outcomes: list[Outcome] = []
    rounded_ids = []
    for repeat, verdict, problem in _repeat_and_compare(past.store, repeats):
        if verdict is _Verdict.NOT_COMPARABLE:
            findings.unchecked.append(
                f"{repeat.step.id} cannot be compared, since other packages or another processor draw it otherwise."
            )
            continue
        outcomes.append(problem)
        if verdict is _Verdict.SAME_BYTES:
            repetition.same_bytes += 1
        elif verdict is _Verdict.SAME_NUMBERS:
            rounded_ids.append(repeat.step.id)
        elif repeat.has_same_code:
            repetition.differs_with_same_code = True
    repetition.repeated = len(outcomes)
    repetition.same_numbers = len(rounded_ids)
    findings.repetition = repetition
    findings.add_checks("recomputed step", outcomes)
    if rounded_ids:
        findings.unchecked.append(
            f"{counted(len(rounded_ids), 'step')} gave the same numbers to nine digits, but not the same bytes, "
            f"as other code or another processor does. The first is {rounded_ids[0]}."
        )
    if repetition.same_bytes < repetition.steps:
        findings.unchecked += _environment_differences(past, repeats)


def _choose_repeats(past: PastRun, findings: Findings) -> list[_Repeat]:
    """Return the steps that can be computed again here, one for each key. Add to `findings` why the others cannot.

    A step cannot if its raw file or plug-in is missing or changed. Nor can a calibration or a step of the report that
    another Fourfold made. This loads the run's plug-ins, if it had any.
    """
    raw_paths_by_digest = _find_raw_files(past)
    with_same_modules = set()
    with_same_packages = set()
    with_plugins = set()
    for digest, manifest in past.code_manifests.items():
        if code.has_same_modules(manifest):
            with_same_modules.add(digest)
        if code.has_same_packages(manifest):
            with_same_packages.add(digest)
        if any(code.is_plugin_module(name) for name in manifest["modules"]):
            with_plugins.add(digest)
    plugin_obstacle = _load_plugins(past) if with_plugins else None

    repeats_by_key = {}
    calibrations_by_other_code = []
    steps_without_plugins = []
    for step in past.steps.values():
        record = past.record(step)
        absent_files = [name for name, digest in step.files.items() if digest not in raw_paths_by_digest]
        if absent_files:
            findings.unchecked.append(
                f"{step.id} was not recomputed, for want of {absent_files[0]} as the run read it."
            )
        elif plugin_obstacle and record.code in with_plugins:
            steps_without_plugins.append(step.id)
        elif step.stage == "report" and record.code not in with_same_modules:
            findings.unchecked.append(f"{step.id} was not made again, since other code drew it.")
        elif record.body == "calibrate" and record.code not in with_same_modules:
            calibrations_by_other_code.append(step.id)
        else:
            raw_paths = {
                role: str(raw_paths_by_digest[digest])
                for role, digest in record.inputs.items()
                if digest in step.files.values()
            }
            has_same_code = record.code in with_same_modules and record.code in with_same_packages
            repeats_by_key[step.key] = _Repeat(step, record, raw_paths, has_same_code)
    if steps_without_plugins:
        findings.unchecked.append(
            f"{counted(len(steps_without_plugins), 'step')} with plug-ins, such as {steps_without_plugins[0]}, could "
            f"not be recomputed, {plugin_obstacle}"
        )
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
        return "since a module that the plug-ins import, or a file that they read, has changed."
    return None


def _repeat_and_compare(store: Store, repeats: Sequence[_Repeat]) -> Iterator[tuple[_Repeat, _Verdict, Outcome]]:
    """Compute the steps again in a scratch store, and compare their outputs with those in `store`.

    Yield each step with its verdict, and with a sentence on the problem if the verdict is `DIFFERENT`.
    """
    with tempfile.TemporaryDirectory(prefix="fourfold-") as folder:
        scratch = Store(Path(folder))
        scratch.create()
        errors_by_key = _compute_despite_errors([_describe(repeat) for repeat in repeats], store, scratch)
        for repeat in repeats:
            step = repeat.step
            if step.key in errors_by_key:
                yield repeat, _Verdict.DIFFERENT, f"{step.id} could not be computed again: {errors_by_key[step.key]!r}."
                continue
            new_record = scratch.records_of(step.key)[0]
            differing = _differing_outputs(repeat, new_record)
            may_differ = not repeat.expects_same_bytes
            if not differing:
                yield repeat, _Verdict.SAME_BYTES, None
            elif may_differ and step.stage == "report":
                yield repeat, _Verdict.NOT_COMPARABLE, None
            elif may_differ and _numbers_agree(differing, repeat.record, store, new_record, scratch):
                yield repeat, _Verdict.SAME_NUMBERS, None
            else:
                yield repeat, _Verdict.DIFFERENT, f"{step.id} gave other bytes this time, for {', '.join(differing)}."


def _describe(repeat: _Repeat) -> StepDescription:
    """Return all that is needed to compute a step again, from its record."""
    record = repeat.record
    return {
        "key": record.key,
        "stage": record.stage,
        "entry": repeat.step.subject,
        "body": record.body,
        "settings": upgraded_settings(record.settings),
        "inputs": record.inputs,
        "cost": record.seconds,
        "code": record.code,
        "files": repeat.raw_paths,
    }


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
    """Return a sentence for Fourfold, each processor and each package that the run used and that differs here."""
    sentences = []
    if not all(map(code.has_same_modules, past.code_manifests.values())):
        sentences.append(
            f"The run used Fourfold {past.run.version}, and this is other code, {release.installed().version}."
        )
    processor = environment.processor()
    for old_processor in sorted({repeat.record.processor for repeat in repeats}):
        if old_processor and old_processor != processor:
            sentences.append(f"The run used the processor {old_processor}, and this is {processor}.")
    for name, old_version in past.packages_of(past.steps.values()):
        if code.version(name) != old_version:
            sentences.append(f"The run used {name} {old_version}, and this is {code.version(name)}.")
    return sentences
