"""Bringing Snakemake's own books, which are its locks and its marks on output files, in line with the store.

In both functions `results` are the paths of the outputs of the rule `publish`, with `run.json` first.
"""

from collections.abc import Sequence
from typing import Any

from snakemake.io import IOFile

from fourfold import paths
from fourfold.pipeline.running.execution import Execution


def remove_stale_locks(results: Sequence[str]) -> None:
    """Delete each of Snakemake's lock files that lists one of the `results` or a file of Fourfold's jobs.

    The caller must hold the project's lock, so that any such lock can only be a killed run's.
    """
    for lock in (paths.WORK.parent / "locks").glob("*.lock"):
        locked_files = lock.read_text(errors="replace").splitlines()
        if any(file in results or file.startswith(str(paths.WORK)) for file in locked_files):
            lock.unlink()


def mark_what_is_done(workflow: Any, execution: Execution, results: Sequence[str]) -> None:
    """Make Snakemake run just the jobs whose steps the store lacks, and publish unless `results/` is up to date.

    Snakemake's own signs would miss new bytes with an old date, and damaged objects.

    So this writes the manifests of the jobs that are done, forces any other job that has an old manifest, and clears
    Snakemake's marks of incomplete files. `results` are the results files' paths, with `run.json` first.
    """
    persistence = workflow.persistence
    restored_jobs = set(execution.restore_manifests())
    for job in execution.jobs:
        manifest = IOFile(str(job.manifest))
        _unmark_incomplete(persistence, manifest)
        # What Snakemake remembers of how the file was made no longer holds, and could make it run the job again.
        if job in restored_jobs or not restored_jobs.isdisjoint(job.needs):
            persistence.cleanup_metadata(manifest)
        if not job.is_done and job.manifest.exists():
            workflow.dag.forcefiles.add(manifest)
    for path in results:
        results_file = IOFile(path)
        _unmark_incomplete(persistence, results_file)
        if execution.report_job in restored_jobs:
            persistence.cleanup_metadata(results_file)
    if not execution.is_published:
        workflow.dag.forcefiles.add(results[0])


def _unmark_incomplete(persistence: Any, file: Any) -> None:
    """Remove the mark by which Snakemake would refuse a file whose job was killed. Fourfold's are always whole."""
    persistence._unmark_incomplete(persistence._get_key(file))
