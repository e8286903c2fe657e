"""Find each method's true coverage and size at the observed sample size."""

from typing import Any

from fourfold.pipeline.running.job import running

snakemake: Any  # Snakemake defines it.
with running(snakemake) as job:
    job.hand_on(job.compute(job.plan.calibrations))
