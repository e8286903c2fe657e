"""Run one shard of the studies and of the searches for sample sizes."""

from typing import Any

from fourfold.pipeline.running.job import running_job

snakemake: Any  # Snakemake defines it.
with running_job(snakemake) as job:
    job.compute_shard()
