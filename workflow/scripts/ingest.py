"""Read the data of analyses into labelled count tables."""

from typing import Any

from fourfold.pipeline.running.job import running

snakemake: Any  # Snakemake defines it.
with running(snakemake) as job:
    job.hand_on(job.compute(job.plan.ingests))
