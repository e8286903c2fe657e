"""Data files that a user's rule makes. Planning reads the data, so it waits for a checkpoint that needs those files."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.io import glob_wildcards

from fourfold.config.project import SECTIONS
from fourfold.errors import InputError
from fourfold.pipeline.snakemake.settings import UncheckedConfig, relative_if_inside
from fourfold.pipeline.snakemake.triggers import Trigger
from fourfold.store import digests
from fourfold.store.atomic import write_atomically
from fourfold.store.recipes import RecipeJob, Recipes


class MadeData:
    """The config's data files that are outputs of the user's rules, in the main process of plain `snakemake`."""

    def __init__(self, workflow: Any, checkpoints: Any, config: UncheckedConfig, marker: Path) -> None:
        """Keep the Snakefile's variables `workflow` and `checkpoints`. `marker` is the checkpoint's output."""
        self._workflow = workflow
        self._checkpoints = checkpoints
        self._config = config
        self._marker = marker

    @cached_property
    def files(self) -> dict[str, str]:
        """The path by which a rule knows each data file that it makes, by the file's path as the config gives it.

        Use this only after Snakemake has parsed all the rules.
        """
        patterns = [str(output) for rule in self._workflow.rules for output in rule.output]
        files = {}
        for name in _raw_file_names(self._config.document.value):
            path = os.path.abspath(self._config.path.parent / os.path.expanduser(name))  # noqa: PTH100, PTH111
            for spelling in (os.path.relpath(path), path):
                if any(_matches(pattern, spelling) for pattern in patterns):
                    files[name] = spelling
                    break
        return files

    @cached_property
    def checkpoint_inputs(self) -> list[str]:
        """The inputs of the checkpoint. Its first use makes the checkpoint due just if one of the files is missing.

        Otherwise Snakemake runs the checkpoint only after running a rule that makes one. It would do nothing about a
        missing file or a missing marker while the results are there.
        """
        files = [Path(file) for file in self.files.values()]
        write_atomically(self._marker, b"")
        trigger = Trigger(self._marker.with_suffix(".trigger"), [self._marker])
        trigger.prepare()
        if all(file.exists() for file in files):
            trigger.release()
            # An earlier date would make the checkpoint due, and a later one might make `publish` look due.
            latest = max((file.stat().st_mtime_ns for file in files), default=time.time_ns())
            os.utime(self._marker, ns=(latest, latest))
        else:
            trigger.pull()
        return [*dict.fromkeys(self.files.values()), str(trigger.path)]

    def wait(self) -> None:
        """Return if the files are up to date. Otherwise raise the exception by which an input function is put off."""
        if not self.files:
            return
        if not hasattr(self._checkpoints, "wait_for_data"):
            raise InputError("A rule of yours makes a data file, so Fourfold's rule wait_for_data must be used too.")
        _ = self.checkpoint_inputs  # Snakemake looks at the marker before it asks for these.
        self._checkpoints.wait_for_data.get()

    def recipes(self) -> Recipes:
        """Return the record of how the files were made, from Snakemake's graph of jobs. `wait` must have returned."""
        if not self.files:
            return {}
        jobs_by_output = {str(output): job for job in self._workflow.dag.jobs for output in job.output}
        sources = [self._workflow.main_snakefile, *self._workflow.configfiles]
        jobs_by_name = {}
        for name, file in self.files.items():
            jobs = _jobs_behind(file, jobs_by_output)
            if jobs:  # A rule whose output merely looks like the file is not in the graph.
                jobs_by_name[name] = [_describe_job(job) for job in jobs]
            for job in jobs:
                sources.append(job.rule.snakefile)
                if job.rule.script:
                    sources.append(Path(job.rule.snakefile).parent / str(job.rule.script))
        if not jobs_by_name:
            return {}
        return {
            "snakefile": _short_path(self._workflow.main_snakefile),
            "sources": {path: digest for path, digest in _digests_by_path(sources).items() if digest},
            "jobs": jobs_by_name,
        }


def _raw_file_names(config: Any) -> Iterator[str]:
    """Yield the paths of the data files and printed figures that a config names. The config may be of any shape."""
    for section in SECTIONS:
        with suppress(AttributeError, LookupError, TypeError):
            for entry in config[section].values():
                printed = entry.get("printed")
                for name in (entry.get("data"), printed.get("file") if isinstance(printed, dict) else None):
                    if isinstance(name, str):
                        yield name


def _matches(pattern: str, path: str) -> bool:
    """Return whether a rule's output, which may have wildcards, can be the file at this path."""
    if "{" not in pattern:
        return os.path.normpath(pattern) == path
    return any(glob_wildcards(pattern, files=[path]))


def _jobs_behind(file: str, jobs_by_output: dict[str, Any]) -> list[Any]:
    """Return the job of Snakemake's that makes a file, followed by all the jobs that this needs, directly or not."""
    jobs = []
    pending_files = [file]
    while pending_files:
        job = jobs_by_output.get(pending_files.pop(0))
        if job is not None and job not in jobs:
            jobs.append(job)
            pending_files += map(str, job.input)
    return jobs


def _describe_job(job: Any) -> RecipeJob:
    """Return what a run records of one of Snakemake's jobs."""
    return {
        "rule": job.rule.name,
        "command": job.rule.shellcmd or "",
        "inputs": _digests_by_path(job.input),
        "outputs": _digests_by_path(job.output),
    }


def _digests_by_path(names: Iterable[Any]) -> dict[str, str]:
    """Return the digest of each of these files by its path, or "" if it is absent. A folder stands for its files."""
    digests_by_path = {}
    for name in names:
        path = Path(str(name))
        files = sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]
        for file in files:
            digests_by_path[_short_path(file)] = digests.of_file(file) if file.is_file() else ""
    return digests_by_path


def _short_path(path: str | Path) -> str:
    """Return a path as it is recorded: relative if it lies within the project's folder."""
    return str(relative_if_inside(path))
