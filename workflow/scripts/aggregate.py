"""Gather estimates, calibrations and the sums of studies into results tables."""

from typing import Any

from fourfold.pipeline.running.job import running_job

snakemake: Any  # Snakemake defines it.
with running_job(snakemake) as job:
    steps = job.compute(job.plan.aggregates)
    job.write_manifest(steps)
