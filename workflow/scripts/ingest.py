"""Read the data of analyses into labelled count tables."""

from typing import Any

from fourfold.pipeline.running.job import running_job

snakemake: Any  # Snakemake defines it.
with running_job(snakemake) as job:
    steps = job.compute(job.plan.ingests)
    job.write_manifest(steps)
