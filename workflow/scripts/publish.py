"""Record the run, and copy its results out of the store."""

from pathlib import Path
from typing import Any

from fourfold.pipeline.running import progress, publication
from fourfold.pipeline.running.job import running
from fourfold.store import runs

snakemake: Any  # Snakemake defines it.
with running(snakemake) as job:
    steps = runs.decode_steps(Path(snakemake.input[0]).read_bytes())
    job.wait_for({step.key for step in steps})
    outcome = publication.finish(job.store, job.run, steps)
progress.finished(*outcome)
