"""Record the run, and copy its results out of the store."""

from pathlib import Path
from typing import Any

from fourfold.pipeline.running import progress, publication
from fourfold.pipeline.running.job import running_job
from fourfold.store import runs

snakemake: Any  # Snakemake defines it.
with running_job(snakemake) as job:
    steps = runs.decode_steps(Path(snakemake.input[0]).read_bytes())
    job.wait_for_records({step.key for step in steps})
    outcome = publication.finish_run(job.store, job.run, steps)
# Within the block, standard error goes to the job's log.
progress.announce_success(outcome.messages, outcome.summary)
