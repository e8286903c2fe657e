"""Render the HTML report."""

from typing import Any

from fourfold.pipeline.running.job import running

snakemake: Any  # Snakemake defines it.
with running(snakemake) as job:
    job.compute([job.plan.report])
    job.hand_on(job.plan.steps, in_full=True)
