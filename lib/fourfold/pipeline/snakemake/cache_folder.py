"""The cache folder that Snakemake needs before it can start."""

import os
import tempfile
from pathlib import Path

from fourfold import paths
from fourfold.pipeline.running import progress


def ensure_writable() -> None:
    """Move the caches of Snakemake and Matplotlib into the project, if the user's cache folder cannot be written.

    Snakemake cannot start without a cache folder, and on a cluster the home folder is often read-only.
    """
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    try:
        (user_cache / "snakemake").mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=user_cache / "snakemake").close()
    except OSError:
        project_cache = paths.WORK.parent / "cache"
        for variable in ("XDG_CACHE_HOME", "MPLCONFIGDIR"):
            os.environ[variable] = str(project_cache.absolute())
        progress.say(f"{user_cache} cannot be written, so caches go to {project_cache}.")
