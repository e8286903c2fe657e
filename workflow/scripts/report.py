"""Render the HTML report."""

from typing import Any

from fourfold.pipeline.running.job import running_job

snakemake: Any  # Snakemake defines it.
with running_job(snakemake) as job:
    job.compute([job.plan.report])
    job.write_run_steps(job.plan.steps)
