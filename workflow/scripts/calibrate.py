"""Find each method's true coverage and size at the observed sample size."""

from typing import Any

from fourfold.pipeline.running.job import running_job

snakemake: Any  # Snakemake defines it.
with running_job(snakemake) as job:
    steps = job.compute(job.plan.calibrations)
    job.write_manifest(steps)
