"""Apply each method to the count tables, and evaluate planning formulas."""

from typing import Any

from fourfold.pipeline.running.job import running_job

snakemake: Any  # Snakemake defines it.
with running_job(snakemake) as job:
    steps = job.compute(job.plan.estimates)
    job.write_manifest(steps)
