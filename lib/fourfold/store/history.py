"""Finding past runs, and reading one back with the records of its steps."""

import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from fourfold import paths
from fourfold.errors import InputError, suggest
from fourfold.store import code, publish, runs
from fourfold.store.objects import DamageError, Store
from fourfold.store.projects import Projects
from fourfold.store.records import Record
from fourfold.store.runs import Run, RunStep


def projects_of(store: Store) -> Projects:
    """Return the store's projects, as the project that opened it sees them."""
    return Projects.of(store, publish.published_run(store.project_folder / paths.RESULTS))


def all_runs(store: Store) -> list[Run]:
    """Return the finished runs that this project sees, oldest first, without any whose record is damaged."""
    return projects_of(store).finished_runs()


def current_run(store: Store, results: Path) -> Run | None:
    """Return the run whose files are in the folder `results`, or else this project's latest run, or else None."""
    projects = projects_of(store)
    own_runs = [run for run in projects.finished_runs() if run.run not in projects.unclaimed_run_ids]
    published_id = publish.published_run(results)
    for run in own_runs:
        if run.run == published_id:
            return run
    return own_runs[-1] if own_runs else None


def require_runs(store: Store) -> list[Run]:
    """Return `all_runs`, or raise `InputError` if there is none."""
    finished_runs = all_runs(store)
    if not finished_runs:
        raise InputError(f"{store.root.absolute()} holds no finished run of this project. Run `fourfold run` first.")
    return finished_runs


def find(store: Store, name: str | None, results: Path) -> Run:
    """Return the run that `name` gives: an id, a unique part of an id, "latest" or "previous".

    With no name, return the `current_run`. Raise `InputError` unless exactly one of this project's runs fits.
    """
    finished_runs = require_runs(store)
    if name is None:
        return _require_current_run(store, results)

    runs_by_name = {run.run: run for run in finished_runs}
    runs_by_name["latest"] = finished_runs[-1]
    if len(finished_runs) > 1:
        runs_by_name["previous"] = finished_runs[-2]
    if name in runs_by_name:
        return runs_by_name[name]

    matching_runs = [run for run in finished_runs if name in run.run]
    if len(matching_runs) == 1:
        return matching_runs[0]
    owners = [project for project in projects_of(store).others if name in project.runs]
    if matching_runs:
        problem = f"is part of {len(matching_runs)} runs' ids."
    elif owners:
        problem = f"is a run of the project in {owners[0].folder}, which shares this store."
    else:
        problem = f"is not a run. {suggest(name, runs_by_name)}"
    raise InputError(f'"{name}" {problem} `fourfold log` lists the runs.')


def _require_current_run(store: Store, results: Path) -> Run:
    """Return the `current_run`. Raise `InputError` if there is none, or if `results` holds a run that is lost."""
    run = current_run(store, results)
    published_id = publish.published_run(results)
    if run is not None and published_id in (None, run.run):
        return run
    if published_id:
        problem = f"{results}/ holds run {published_id}, whose record is missing from the store or damaged."
    else:
        problem = f"{results}/ holds no run, and none of the store's runs is known to be this project's."
    raise InputError(f"{problem} Make the results with `fourfold run`, or name a run from `fourfold log` with --run.")


def read_code_manifest(store: Store, digest: str) -> dict[str, Any]:
    """Return the `modules` and `packages` that a record's code digest stands for. See `code.Code`."""
    return dict(json.loads(store.get(digest)))


@dataclass(frozen=True)
class PastRun:
    """A finished run, with access to its steps, their records and its raw files."""

    store: Store
    run: Run

    @cached_property
    def steps(self) -> dict[str, RunStep]:
        """The run's steps by their ids. Each step comes after the steps that it needs."""
        return {step.id: step for step in runs.steps_of(self.store, self.run)}

    @cached_property
    def computed_step_ids(self) -> set[str]:
        """The ids of the steps that this run computed, and did not reuse from an earlier run."""
        step_ids = list(self.steps)
        return {step_ids[position] for position in self.run.computed}

    @cached_property
    def files(self) -> dict[str, str]:
        """The digest of each raw file that the run read, by its path as the config gives it."""
        files: dict[str, str] = {}
        for step in self.steps.values():
            files.update(step.files)
        return files

    @cached_property
    def code_manifests(self) -> dict[str, dict[str, Any]]:
        """The `modules` and `packages` that the run's steps used, by the code digest in their records."""
        code_digests = {self.record(step).code for step in self.steps.values()}
        return {digest: read_code_manifest(self.store, digest) for digest in sorted(code_digests)}

    def results_files_of(self, step: RunStep) -> dict[str, str]:
        """Return the digests of a step's files in `results/`, by their paths there.

        The report's digest is not that of the step's output, since the raw files' digests are filled in afterwards.
        """
        return {name: self.run.outputs[name] for name in runs.published_outputs(step.stage, step.outputs)}

    def find_record(self, step: RunStep) -> Record | None:
        """Return the record of the first computation that gave this step's outputs, or None if it is lost."""
        for record in self.store.records_of(step.key):
            if record.outputs == step.outputs:
                return record
        return None

    def record(self, step: RunStep) -> Record:
        """Return the record of the first computation that gave this step's outputs, or raise `DamageError`."""
        record = self.find_record(step)
        if record is None:
            raise DamageError(
                f"The record of the step {step.id} is missing or damaged. `fourfold run` computes it again."
            )
        return record

    def steps_using_source(self, source: str) -> list[RunStep]:
        """Return the steps whose code includes one of the user's modules, given by its path from the config."""
        module_name = code.plugin_module_name(source)
        code_digests = {digest for digest, used in self.code_manifests.items() if module_name in used["modules"]}
        return [step for step in self.steps.values() if self.record(step).code in code_digests]

    def packages_of(self, steps: Iterable[RunStep]) -> list[tuple[str, str]]:
        """Return the name and version of Python and of each package that any of these steps used, sorted."""
        packages: set[tuple[str, str]] = set()
        for code_digest in {self.record(step).code for step in steps}:
            packages.update(self.code_manifests[code_digest]["packages"].items())
        return sorted(packages)

    def needed_objects(self) -> set[str]:
        """Return the digest of every object that the run needs."""
        needed = self.run.direct_objects()
        for step in self.steps.values():
            needed.update(step.outputs.values())
            record = self.find_record(step)
            if record is not None:
                needed.add(record.code)
        return needed

    def possible_paths(self, name: str) -> Iterator[Path]:
        """Yield the paths where a raw file or a plug-in may be now: where the run read it, then where exports put it.

        `name` is the file's path as the config gives it. The paths need not exist. One that this user may not read is
        left out, unless it is the last, which is `fallback_export_path`.
        """
        # In an export, the path may name a user who is not here, or a folder that is closed to this user.
        recorded_path = Path(self.run.config["path"]).parent / os.path.expanduser(name)  # noqa: PTH111
        for path in (recorded_path, Path("config", name)):
            if not _is_forbidden(path):
                yield path
        yield self.fallback_export_path(name)

    def fallback_export_path(self, name: str) -> Path:
        """Return where an export puts a raw file or a plug-in that cannot keep the path `name` from the config.

        A raw file goes to `inputs/<digest>/<file name>`. A plug-in goes under `inputs/plugins/` with its folders, and
        "up" for each "..", so that it stays beside the modules that it imports.
        """
        path = Path(name)
        if name not in self.run.sources:
            return Path("inputs", self.files[name], path.name)
        parts = path.parts[1:] if path.anchor else path.parts
        safe_parts = ["up" if part == ".." else part for part in parts]
        return Path("inputs", "plugins", *safe_parts)


def _is_forbidden(path: Path) -> bool:
    """Return whether this user lacks the permission to read the path, or to look in its folder."""
    try:
        return path.exists() and not os.access(path, os.R_OK)
    except PermissionError:
        return True
