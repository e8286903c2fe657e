"""Draw the plots of analyses or of studies. First, for each method that calibration flags, seek a better one."""

from typing import Any

from fourfold.pipeline.running.job import running_job

snakemake: Any  # Snakemake defines it.
with running_job(snakemake) as job:
    advice_steps = job.compute(job.plan.advice)
    plot_steps = job.compute(job.plan.plots)
    job.write_manifest(advice_steps + plot_steps)
