"""One run, as its main process sees it: the plan, the jobs, the lock, and the descriptions that the jobs are given."""

import os
import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from fourfold import paths, release
from fourfold.config.project import Project
from fourfold.errors import InputError
from fourfold.pipeline.planning import timeouts, timing
from fourfold.pipeline.planning.analysis_steps import AnalysisSteps
from fourfold.pipeline.planning.jobs import Job, jobs_of
from fourfold.pipeline.planning.packing import Packing
from fourfold.pipeline.planning.plan import Plan, entries_of
from fourfold.pipeline.planning.steps import Step
from fourfold.pipeline.planning.table_steps import TableSteps
from fourfold.pipeline.running import computing, job_files, progress, publication, results_names
from fourfold.pipeline.running.job_files import RunDescription
from fourfold.store import cleaning, code, digests, environment, history, publish, runs, software
from fourfold.store.atomic import partial_files, write_atomically
from fourfold.store.lock import locked
from fourfold.store.objects import FORMAT, Store
from fourfold.store.recipes import Recipes


class Execution:
    """One run of a project in the working directory. Nothing is written until `begin`, and `end` must follow that."""

    description: RunDescription
    """What the jobs and the publication are told of the run. `begin` sets it."""

    def __init__(self, project: Project, cores: int | None = 1, missing: Mapping[str, str] | None = None) -> None:
        """Plan the run, and raise `InputError` for any mistake in the config that shows without computing.

        The run goes without the entries in `missing`, which has the reason for each by its id.
        """
        self.missing = dict(missing or {})
        self.recipes: Recipes = {}
        """How the user's own rules made the data files. It may be set until `begin`."""
        self.id = runs.new_id()
        self.started = runs.now()
        self.clock = time.time()
        self.project = project
        self.store = Store(paths.STORE)
        self.cores = cores
        """The number of cores to cut the jobs for, or None on a cluster. It may be set until `jobs` is first used."""
        with suppress(OSError, ValueError, LookupError):  # There may have been no earlier run.
            code.reuse_unchanged_modules(job_files.read_run_description()["code"])
        self.plan = Plan.checked(project, self.store, self.missing)
        self.is_computed = all(step.record for step in self.plan.steps)
        """Whether the store already holds every step."""
        self.packing = Packing.of_last_run() if self.is_computed else Packing()
        """How the work is cut into jobs. It may be replaced until `jobs` is first used."""
        self._lock = ExitStack()
        self._jobs_to_split: set[Job] = set()

    @cached_property
    def jobs(self) -> list[Job]:
        """All the run's jobs, done or not. Each comes after the jobs that it needs."""
        timing.correct_costs(self.plan)
        return jobs_of(self.plan, self.cores, self.packing)

    @property
    def report_job(self) -> Job:
        """The job that renders the report, which comes after all the others."""
        return self.jobs[-1]

    @cached_property
    def _run_steps(self) -> list[runs.RunStep]:
        """The steps as the run's record will list them. All must have been computed."""
        return [step.to_run_step() for step in self.plan.steps]

    @cached_property
    def is_published(self) -> bool:
        """Whether `results/` already holds just what this run would put there, and the store all that is behind it."""
        if not self.is_computed:
            return False
        run = history.current_run(self.store, paths.RESULTS)
        if run is None or run.plugins != self.project.plugins.record() or run.recipes != self.recipes:
            return False
        if run.steps != digests.of_bytes(runs.encode_steps(self._run_steps)):
            return False
        if not all(self.store.has(digest) for digest in run.direct_objects()):
            return False
        manifest_digest = digests.of_bytes(runs.results_manifest(self.store, run))
        if not digests.matches(paths.RESULTS / publish.MANIFEST, manifest_digest):
            return False
        return not publish.altered_files(paths.RESULTS)

    @cached_property
    def results_names(self) -> list[str]:
        """The names under `results/` that the run will write, but for plots. `run.json` is first."""
        return results_names.names_from_config(self.project.document.value, self.missing)

    @cached_property
    def results_files(self) -> list[str]:
        """The names under `results/` that are known so far. The names of plots are known once they are drawn."""
        names = list(self.results_names)
        for step in self.plan.plots:
            if step.record:
                names.extend(runs.published_outputs(step.stage, step.outputs))
        return names

    def begin(self) -> None:
        """Take the project's lock, clear what a killed run left, claim the run, and store the config and the code.

        This also sets `description`, and saves to the store any results file that the user has edited. It raises
        `InputError` first if the results could not be published.
        """
        publish.check(self.store, paths.RESULTS, self.results_files)
        self._lock.enter_context(locked(self.store))
        leftovers = [*paths.WORK.glob("*.running"), *self.store.tmp.iterdir()]
        leftovers += [*partial_files(self.store.root), *partial_files(self.store.project_folder)]
        cleaning.delete_paths(leftovers)
        self._require_planned_steps()
        if self.store.format < FORMAT:
            self.store.set_format(FORMAT)
        projects = history.projects_of(self.store)
        projects.with_runs([*projects.this.runs, self.id]).save()
        computing.store_code_manifests(self.store, self.plan.steps)
        self._warn_of_replacing_other_results()
        self.store.put(self.project.content)
        for source in self.project.plugins.contents.values():
            self.store.put(source)
        recipe_sources = self.recipes.get("sources", {})
        for path in recipe_sources:
            recipe_sources[path] = self.store.put(Path(path))
        self.description = self._describe_run(software.keep(self.store, self._imported_packages()))
        published = self.description["published"]
        for message in publish.save_edited_files(self.store, paths.RESULTS, self.results_files, published):
            progress.say(message)

    def _require_planned_steps(self) -> None:
        """Raise `InputError` if another project's `gc` has removed a step that the plan counts on reusing."""
        if not self.store.has_been_cleaned():
            return
        cleaned_store = Store(paths.STORE)
        if any(step.record and not cleaned_store.finished(step.key) for step in self.plan.steps):
            raise InputError("The store was cleaned while this run was being planned. Run again.")

    def _imported_packages(self) -> set[str]:
        """Return the packages that the run's steps import, and those that any of its plug-ins needs."""
        packages: set[str] = set()
        for step_code in {step.code.digest: step.code for step in self.plan.steps}.values():
            packages.update(step_code.packages)
        for plugin in self.project.plugins.codes.values():
            packages.update(plugin.distributions)
        return packages

    def _warn_of_replacing_other_results(self) -> None:
        """Tell the user if `results/` holds the results of another config, and how to bring them back."""
        manifest = publish.read_manifest(paths.RESULTS)
        if not manifest:
            return
        other_config = manifest["config"]["path"]
        if Path(other_config).resolve() != self.project.path.resolve():
            progress.say(
                f"This run replaces the results of {other_config} in {paths.RESULTS}/. "
                f"`fourfold restore {manifest['run']}` brings them back."
            )

    def _describe_run(self, kept_software: runs.Software) -> RunDescription:
        """Return the description of the run, as it stands before any job has started."""
        project = self.project
        document = project.document
        raw_files = self.plan.whole.raw_files
        config_digests = {str(path): digests.of_bytes(content) for path, content in project.files.items()}
        raw_digests = {path: digest for path, (digest, _) in raw_files.items()}
        return {
            "run": self.id,
            "started": self.started,
            "clock": self.clock,
            "version": release.installed().version,
            "revision": release.installed().revision,
            "user": environment.user(),
            "software": kept_software,
            "config": {
                "path": str(project.path),
                "sha256": digests.of_bytes(project.content),
                "revision": release.revision_of(project.path),
            },
            "document": [
                document.name,
                document.value,
                list(document.lines.items()),
                list(document.documents_by_place.items()),
            ],
            "raw_files": raw_files,
            "plugins": project.plugins.record(),
            "plugin_syntax": project.plugins.syntax_digests(),
            "plugin_warnings": project.plugins.warnings,
            "missing": self.missing,
            "recipes": self.recipes,
            "inputs": config_digests | raw_digests,
            "published": publish.published_digests(paths.RESULTS),
            "altered": publish.altered_files(paths.RESULTS),
        }

    def end(self) -> None:
        """Delete the file that marks the run as going, at which any jobs that are left exit, and free the lock."""
        progress.stop_reporting()
        job_files.run_token(self.id).unlink(missing_ok=True)
        self._lock.close()

    def publish(self) -> None:
        """Record and publish a run whose steps are all in the store, without starting any job."""
        outcome = publication.finish_run(self.store, self.description, self._run_steps)
        progress.announce_success(outcome.messages, outcome.summary)

    def unfinished_entries(self) -> list[str]:
        """Return the ids of the run's entries whose numbers are not all in the store, as it is now."""
        self.store.refresh()
        plan = self._new_plan()
        planned: list[AnalysisSteps | TableSteps] = [*plan.analyses, *plan.tables]
        return [steps.entry.id for steps in planned if not steps.has_numbers()]

    def _new_plan(self) -> Plan:
        """Return the run's plan afresh. `plan` keeps the steps that were foreseen before any was computed."""
        return Plan(self.project, self.store, self.plan.whole.raw_files, self.missing)

    def note_timeout(self, job: Job) -> bool:
        """Have later plans cut the unfinished steps of a job that ran out of time. Return whether they can be cut."""
        if job.rule not in timeouts.SPLIT_RULES:
            return False
        units = job.units
        if job.rule == "simulate":
            store = Store(paths.STORE)  # The run's own store may be in use in another thread.
            units = [step.unit for step in job.steps if not store.finished(step.key)]
        if len(units) < 2:
            self._jobs_to_split.discard(job)
            return False
        timeouts.note(units)
        self._jobs_to_split.add(job)
        return True

    @property
    def has_jobs_to_split(self) -> bool:
        """Whether a job that timed out is still unfinished, and would be several jobs if the run were planned again."""
        return any(not job.manifest.exists() for job in self._jobs_to_split)

    def again(self, failures: Mapping[str, str]) -> "Execution | None":
        """Return this same run planned again from the store as it is now, or None if it would have no entry left.

        The new plan also goes without the entries in `failures`, which has the error of each by its id. Call `end`
        before the new one begins.
        """
        reasons = self.missing | {entry_id: f"It failed: {error}" for entry_id, error in failures.items()}
        entry_ids = [entry.id for entry in entries_of(self.plan.whole)]
        missing = {entry_id: reasons[entry_id] for entry_id in entry_ids if entry_id in reasons}
        if len(missing) == len(entry_ids):
            return None
        execution = Execution(self.project, self.cores, missing)
        execution.recipes = self.recipes
        execution.id = self.id
        execution.started = self.started
        execution.clock = self.clock
        return execution

    def finish_here(self) -> None:
        """Begin the run, compute in this process the steps that the store lacks, publish the results, and end."""
        self.begin()
        try:
            plan = self._new_plan()
            # Each line's steps are settled by the outputs of those above it.
            self._compute_here(plan.ingests)
            self._compute_here([*plan.estimates, *plan.calibrations, *plan.simulations])
            self._compute_here([*plan.aggregates, *plan.advice])
            self._compute_here(plan.plots)
            self._compute_here([plan.report])
            self.plan = plan
            self.publish()
        finally:
            self.end()

    def _compute_here(self, steps: Sequence[Step]) -> None:
        """Compute in this process those of the steps that the store lacks. None of them may need another."""
        steps_to_compute = [step for step in steps if step.record is None]
        if not steps_to_compute:
            return
        computing.store_code_manifests(self.store, steps_to_compute)
        run = {**self.description, "code": code.take_snapshot()}
        batch = computing.describe(steps_to_compute)
        for _ in computing.compute(batch, run, source=self.store, target=self.store, journal_prefix=self.id):
            pass
        self.store.refresh()

    def describe_jobs(self, forced: Collection[Job] = (), *, keep_going: bool = False) -> None:
        """Write the descriptions of the run and its jobs. A `forced` job computes even steps that the store holds.

        This also deletes the files of earlier runs' jobs, and creates the file that marks the run as going. With
        `keep_going`, a job goes on with its other entries after one has failed.
        """
        self._delete_stale_job_files()
        job_files.write_run_description({**self.description, "code": code.take_snapshot(), "keep_going": keep_going})
        job_files.run_token(self.id).touch()
        self.packing.save()
        for job in self.jobs:
            job_files.write_job_description(job.manifest, _describe_job(job, forced=job in forced))

    def _delete_stale_job_files(self) -> None:
        """Delete the files that earlier runs' jobs left, but for the manifests and logs of this run's done jobs."""
        manifests = {job.manifest for job in self.jobs if job.is_done}
        kept_files = manifests | {manifest.with_suffix(".log") for manifest in manifests}
        cleaning.delete_paths([path for path in paths.WORK.glob("*/*") if path not in kept_files])

    def restore_manifests(self) -> None:
        """Write the manifest of each job that is done, dated just before the results, and remove every other job's.

        The store alone says what is done. So copying the project, reverting an edit or changing the number of cores
        starts no job, while new bytes with an old date, or a damaged object, do.
        """
        # No manifest may be newer than the results that were made from it, or Snakemake would make those again.
        if self.is_published:
            results_time = min((paths.RESULTS / name).stat().st_mtime for name in self.results_names)
        else:
            results_time = time.time()
        for job in self.jobs:
            if not job.is_done:
                job.manifest.unlink(missing_ok=True)
                continue
            if job is self.report_job:
                content = runs.encode_steps(self._run_steps)
            else:
                content = job_files.encode_manifest(job.steps)
            if not digests.matches(job.manifest, digests.of_bytes(content)):
                write_atomically(job.manifest, content)
            with suppress(PermissionError):  # The file is another user's. At worst a job starts with nothing to do.
                os.utime(job.manifest, (results_time - 1, results_time - 1))


def _describe_job(job: Job, *, forced: bool) -> dict[str, Any]:
    """Return the description of a job, whose keys `job_files.read_job_description` lists."""
    description = {"label": job.label, "forced": forced, **job.requirements(forced=forced)}
    if job.rule == "simulate":
        steps_to_compute = [step for step in job.steps if step.record is None or forced]
        description["shard"] = computing.describe(steps_to_compute)
        description["manifest"] = job_files.encode_manifest(job.steps).decode()
    else:
        description["units"] = job.units
        description["entries"] = job.entries
    return description
