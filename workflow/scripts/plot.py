"""Draw the plots of analyses or of studies, after seeking a method that holds for each that calibration flags."""

from typing import Any

from fourfold.pipeline.running.job import running

snakemake: Any  # Snakemake defines it.
with running(snakemake) as job:
    job.hand_on([*job.compute(job.plan.advice), *job.compute(job.plan.plots)])
