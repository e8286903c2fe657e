"""All the code that imports Snakemake: what the workflow's rules call, the launch of a run, and Slurm.

A right result never depends on a private part of Snakemake. Only `forking` and `slurm` patch one, and need not.
"""

import os


def patches_are_wanted() -> bool:
    """Return whether `forking` and `slurm` may patch Snakemake, as they may unless FOURFOLD_NO_PATCHES is set."""
    return not os.environ.get("FOURFOLD_NO_PATCHES")
