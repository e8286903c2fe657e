"""Copy a plot to results/ again, since Snakemake deletes a rule's output before it runs."""

from typing import Any

from fourfold.pipeline.running import publication
from fourfold.pipeline.running.job import running_job

snakemake: Any  # Snakemake defines it.
with running_job(snakemake) as job:
    publication.restore_plot(job.store, job.output)
