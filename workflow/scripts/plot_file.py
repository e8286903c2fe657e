"""Copy a plot to results/ again, since Snakemake deletes a rule's output before it runs."""

from typing import Any

from fourfold.pipeline.running import publication
from fourfold.pipeline.running.job import running

snakemake: Any  # Snakemake defines it.
with running(snakemake) as job:
    publication.restore_file(job.store, job.output)
