"""One run, as its main process sees it: the plan, the jobs, the lock, and the files that the jobs are told by."""

import json
import os
import time
from collections.abc import Collection
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from fourfold import paths
from fourfold.config.project import SECTIONS, Project, file_name, table_file
from fourfold.pipeline.planning import graph
from fourfold.pipeline.planning.graph import Job
from fourfold.pipeline.planning.plan import Plan
from fourfold.pipeline.running import computing, job, progress, publication, stopping
from fourfold.store import cleaning, code, digests, environment, history, publish, runs
from fourfold.store.atomic import partial_files, write_atomically
from fourfold.store.lock import locked
from fourfold.store.objects import Store


class Execution:
    """Construction plans the run and checks it, and writes nothing."""

    def __init__(self, project: Project, cores: int | None = 1) -> None:
        self.id, self.started, self.clock = runs.new_id(), runs.now(), time.time()
        self.project, self.store = project, Store(paths.STORE)
        self.cores = cores
        """None on a cluster. It may be set until `jobs` is first used."""
        with suppress(OSError, ValueError, LookupError):
            code.reuse_unchanged_modules(json.loads(job.RUN.read_bytes())["code"])
        self.plan = Plan.checked(project, self.store)
        self.is_computed = all(step.record for step in self.plan.steps)
        self._held = ExitStack()

    @cached_property
    def jobs(self) -> list[Job]:
        return graph.jobs_of(self.plan, self.cores)

    @cached_property
    def _steps(self) -> list[runs.RunStep]:
        return [step.in_run() for step in self.plan.steps]

    @cached_property
    def is_published(self) -> bool:
        """Whether `results/` already holds just what this run would put there."""
        run = history.current_run(self.store, paths.RESULTS) if self.is_computed else None
        return bool(
            run
            and run.plugins == self.project.plugins.record()
            and run.steps == digests.of_bytes(runs.encode_steps(self._steps))
            and all(
                map(self.store.has, [run.steps, run.config["sha256"], *run.sources.values(), *run.outputs.values()])
            )
            and digests.matches(
                paths.RESULTS / publish.MANIFEST, digests.of_bytes(runs.results_manifest(self.store, run))
            )
            and not publish.altered_files(paths.RESULTS)
        )

    @cached_property
    def results_files(self) -> list[str]:
        """The names under `results/` that are known so far. Those of plots are known once they are drawn."""
        drawn = (
            name for step in self.plan.plots if step.record for name in runs.published_outputs(step.stage, step.outputs)
        )
        return [*results_files(self.project.document.value), *drawn]

    def begin(self) -> None:
        """Take the project's lock, and clear what a killed run left."""
        publish.check(self.store, paths.RESULTS, self.results_files)
        self._held.enter_context(locked(self.store))
        stopping.before_leaving.append(self.end)
        cleaning.delete_paths(
            [*paths.WORK.glob("*.running"), *self.store.tmp.iterdir(), *partial_files(self.store.root)]
        )
        for listing in {step.code.manifest for step in self.plan.steps}:
            self.store.put(listing)
        before = publish.read_manifest(paths.RESULTS)
        if before and Path(other := before["config"]["path"]).resolve() != self.project.path.resolve():
            progress.say(
                f"This run replaces the results of {other} in {paths.RESULTS}/. "
                f"`fourfold restore {before['run']}` brings them back."
            )
        self.description = self._describe()
        self.keep_edits()

    def keep_edits(self) -> None:
        """Snakemake deletes a rule's outputs before it runs, so copy any that the user has changed."""
        for sentence in publish.save_edited_files(
            self.store, paths.RESULTS, self.results_files, self.description["published"]
        ):
            progress.say(sentence)

    def end(self) -> None:
        """Stop any jobs that are left, and free the lock."""
        job.token(self.id).unlink(missing_ok=True)
        self._held.close()

    def _describe(self) -> dict[str, Any]:
        project, raw_files = self.project, self.plan.whole.raw_files
        document, config = project.document, {"path": str(project.path), "sha256": self.store.put(project.content)}
        inputs = {str(path): digests.of_bytes(content) for path, content in project.files.items()}
        for content in project.plugins.contents.values():
            self.store.put(content)
        return {
            "run": self.id,
            "started": self.started,
            "clock": self.clock,
            "revision": environment.fourfold_revision(),
            "config": config | {"revision": environment.revision_of(project.path)},
            "document": [document.name, document.value, list(document.lines.items()), list(document.others.items())],
            "raw_files": raw_files,
            "plugins": project.plugins.record(),
            "inputs": inputs | {path: digest for path, (digest, _) in raw_files.items()},
            "published": publish.published_digests(paths.RESULTS),
            "altered": publish.altered_files(paths.RESULTS),
        }

    def publish(self) -> None:
        """Finish a run whose steps are all in the store, with no job."""
        progress.finished(*publication.finish(self.store, self.description, self._steps))

    def describe_jobs(self, forced: Collection[Job] = ()) -> None:
        """Write what the jobs are told. Those that are `forced` compute even the steps that the store holds."""
        names = {each.manifest for each in self.jobs}
        stale = (path for path in paths.WORK.glob("*/*") if path.suffix != ".log" and path not in names)
        cleaning.delete_paths(
            [*stale, *(path for path in paths.WORK.glob("*/*.log") if path.with_suffix(".json") not in names)]
        )
        write_atomically(job.RUN, json.dumps(self.description | {"code": code.take_snapshot()}).encode())
        job.token(self.id).touch()
        for each in self.jobs:
            own = each.outline(forced=each in forced)
            if each.rule == "simulate":
                wanted = [step for step in each.steps if step.record is None or each in forced]
                own |= {"shard": computing.describe(wanted), "manifest": job.manifest(each.steps).decode()}
            else:
                own |= {"units": each.units, "entries": each.entries}
            write_atomically(each.manifest.with_suffix(".job"), json.dumps(own).encode())

    def restore_manifests(self) -> list[Job]:
        """Write the manifest of each job whose steps are all in the store. Returns the jobs that had lacked theirs.

        The store alone says what is done. So a copied project, a reverted edit or other cores start no job.
        """
        published = (paths.RESULTS / name for name in results_files(self.project.document.value))
        # None may be newer than what was made from it, or Snakemake would make that again.
        date = min(path.stat().st_mtime for path in published) if self.is_published else time.time()
        written = []
        for each in (each for each in self.jobs if each.is_done):
            content = runs.encode_steps(self._steps) if each is self.jobs[-1] else job.manifest(each.steps)
            if not digests.matches(each.manifest, digests.of_bytes(content)):
                write_atomically(each.manifest, content)
                written.append(each)
            with suppress(PermissionError):  # It is another user's, and at worst a job starts with nothing to do.
                os.utime(each.manifest, (date - 1, date - 1))
        return written


def results_files(config: Any) -> list[str]:
    """The names under `results/` that follow from a config's values, even before it is checked. `run.json` is first."""
    tables = ["estimates", "calibration", *["strata"] * _has_strata(config)]
    for section in SECTIONS[1:] if isinstance(config, dict) else ():
        for name, entry in config[section].items() if isinstance(config.get(section), dict) else ():
            compared = isinstance(entry, dict) and entry.get("printed")
            tables += [f"{folder}/{file_name(name)}" for folder in (section, *(["comparisons"] if compared else []))]
    files = (f"{table}.{suffix}" for table in tables for suffix in ("csv", "parquet"))
    analyses = config["analyses"] if isinstance(config, dict) and isinstance(config.get("analyses"), dict) else {}
    for_papers = [*map(table_file, analyses), *["tables.docx"] * bool(analyses)]
    return list(dict.fromkeys([publish.MANIFEST, "report.html", *files, "estimates.xlsx", *for_papers]))


def _has_strata(config: Any) -> bool:
    """Whether an analysis names strata, or types a list of tables."""
    analyses = config.get("analyses") if isinstance(config, dict) else None
    for entry in analyses.values() if isinstance(analyses, dict) else ():
        with suppress(TypeError, LookupError, AttributeError):
            if entry.get("strata") or (len(entry["table"]) > 1 and isinstance(entry["table"][0][0], list)):
                return True
    return False
