"""Apply each method to the count tables, and evaluate planning formulas."""

from typing import Any

from fourfold.pipeline.running.job import running

snakemake: Any  # Snakemake defines it.
with running(snakemake) as job:
    job.hand_on(job.compute(job.plan.estimates))
