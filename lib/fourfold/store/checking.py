"""`fourfold verify`: checking the digests of the store, the results and the raw files."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from fourfold.store import digests, history, publish, records, runs
from fourfold.store.history import PastRun
from fourfold.store.objects import DamageError, Store
from fourfold.store.projects import Projects
from fourfold.store.runs import Run
from fourfold.wording import first_few

_MOST_NAMED_LOSSES = 3
"""Of the records and objects that a run lacks, this many are named and the rest are counted."""

Outcome = str | None
"""The outcome of one check: a sentence that states the problem, or None if the check passed."""


@dataclass
class Repetition:
    """How far `fourfold verify --recompute` got. Steps that share a key count once."""

    steps: int
    """The number of the run's steps."""
    repeated: int = 0
    """The number of steps that were computed again, whether or not they gave the same."""
    same_bytes: int = 0
    same_numbers: int = 0
    """The number of steps that gave the same numbers to nine digits, but other bytes."""
    differs_with_same_code: bool = False
    """Whether a step gave other results with the code that first computed it, so that a plain run would reuse it."""


@dataclass
class Findings:
    """What `fourfold verify` has found so far."""

    problems: list[str] = field(default_factory=list)
    """A sentence for each check that failed."""
    unchecked: list[str] = field(default_factory=list)
    """Sentences on what could not be checked, and why."""
    checked: dict[str, int] = field(default_factory=dict)
    """The number of checks of each kind, by a noun such as "object"."""
    repetition: Repetition | None = None
    """The counts of the steps that were computed again, or None if that was not tried."""

    def add_checks(self, noun: str, outcomes: Iterable[Outcome]) -> None:
        """Count the checks of one kind, which `noun` names, and note the problems that they found."""
        self.checked[noun] = 0
        for problem in outcomes:
            self.checked[noun] += 1
            if problem is not None:
                self.problems.append(problem)


def check(store: Store, results: Path, run: Run | None) -> Findings:
    """Check the store's objects, step records and runs, and one run's raw files and its files in `results`.

    In a shared store, only this project's runs and the objects that they need are checked. If `results` holds another
    run, it is not checked, and a raw file that has changed since `run` is no problem.
    """
    findings = Findings()
    projects = history.projects_of(store)
    findings.add_checks("object", (_check_object(store, path) for path in _objects_to_check(projects)))
    findings.add_checks("step record", _check_step_records(projects, findings.unchecked))
    findings.add_checks("run", (_check_run(store, path) for path in projects.run_files()))
    if run is None or not store.has(run.steps):
        return findings
    past = PastRun(store, run)
    findings.unchecked += run.describe_missing()
    if run == history.current_run(store, results):
        findings.add_checks("results file", _check_results_files(past, results))
        findings.add_checks("raw file", _check_raw_files(past, findings.unchecked))
    else:
        findings.unchecked.append(f"{results}/ holds another run, so it was not checked.")
        outcomes = list(_check_raw_files(past, findings.unchecked))
        findings.unchecked += filter(None, outcomes)
        findings.checked["raw file"] = outcomes.count(None)
    return findings


def _objects_to_check(projects: Projects) -> list[Path]:
    """Return the files of all the store's objects or, if other projects use it, of those that this one's runs need."""
    store = projects.store
    if not projects.others:
        return store.object_files()
    needed: set[str] = set()
    for run in projects.finished_runs():
        needed |= PastRun(store, run).needed_objects() if store.has(run.steps) else run.direct_objects()
    return [path for path in store.object_files() if path.name in needed]


def _check_object(store: Store, path: Path) -> Outcome:
    """Return a sentence if an object's file is misplaced or lacks the digest that names it, or else None."""
    if path == store.path(path.name) and store.has_file(path.name):
        return None
    return f"{path} is damaged: its content does not have this digest."


def _check_step_records(projects: Projects, unchecked: list[str]) -> Iterator[Outcome]:
    """Yield, for each line of each journal, a sentence if its checksum or a digest is wrong, or else None.

    In a shared store, an unreadable line only adds a sentence to `unchecked`. If this project needs it, a run lacks it.
    """
    for path in projects.store.journals():
        for line_number, line in enumerate(records.whole_lines(path), 1):
            record = records.parse(line)
            if record is not None and record.is_consistent():
                yield None
            elif record is None and projects.others:
                unchecked.append(f"{path}, line {line_number} is damaged, and may be another project's.")
            else:
                yield f"{path}, line {line_number} is damaged."


def _check_run(store: Store, path: Path) -> Outcome:
    """Return a sentence if the run's record at `path` is damaged or the store lacks any of its parts, or else None.

    Its parts are its steps' records and the objects that it needs.
    """
    run = runs.load(path)
    if run is None:
        return f"{path} is damaged."
    past = PastRun(store, run)
    try:
        losses = [f"the record of {step.id}" for step in past.steps.values() if past.find_record(step) is None]
        losses += [f"the object {digest}" for digest in sorted(past.needed_objects()) if not store.has(digest)]
    except DamageError:
        losses = [f"the object {run.steps}"]
    if not losses:
        return None
    return f"Run {run.run} lacks {first_few(losses, _MOST_NAMED_LOSSES)}."


def _check_results_files(past: PastRun, results: Path) -> Iterator[Outcome]:
    """Yield, for each of the run's files in `results`, a sentence if it is missing or changed, or else None.

    `run.json` is among the files.
    """
    manifest_digest = digests.of_bytes(runs.results_manifest(past.store, past.run))
    expected_digests = past.run.outputs | {publish.MANIFEST: manifest_digest}
    for name, digest in expected_digests.items():
        path = results / name
        if not path.exists():
            yield f"{path} is missing."
        elif not digests.matches(path, digest):
            yield f"{path} is not as run {past.run.run} wrote it."
        else:
            yield None


def _check_raw_files(past: PastRun, unchecked: list[str]) -> Iterator[Outcome]:
    """Yield, for each raw file that is present, a sentence if it is not as the run read it, or else None.

    A file that is absent yields nothing, and adds a sentence to `unchecked`.
    """
    for name, digest in past.files.items():
        present_paths = [path for path in past.possible_paths(name) if path.is_file()]
        if not present_paths:
            unchecked.append(f"The raw file {name} is not here, so it was not checked.")
        elif any(digests.matches(path, digest) for path in present_paths):
            yield None
        else:
            yield f"{present_paths[0]} has changed since run {past.run.run} read it."
