"""Render the HTML report."""

from typing import Any

from fourfold.pipeline.running import progress
from fourfold.pipeline.running.job import running_job

snakemake: Any  # Snakemake defines it.
with running_job(snakemake) as job:
    job.compute([job.plan.report])
    messages = job.save_edited_results()
    job.write_run_steps(job.plan.steps)
# Within the block, standard error goes to the job's log.
for message in messages:
    progress.say(message)
