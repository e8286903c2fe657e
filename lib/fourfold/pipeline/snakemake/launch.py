"""`fourfold run`: Snakemake on the bundled workflow, in this process, so that no parent can die without it."""

import atexit
import gc
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path

from fourfold import paths
from fourfold.config import project
from fourfold.errors import InputError
from fourfold.paths import PROFILES, SNAKEFILE
from fourfold.pipeline.running import progress, stopping
from fourfold.pipeline.running.execution import Execution
from fourfold.pipeline.snakemake import forking
from fourfold.pipeline.snakemake.workflow import Pipeline, watch_for_full_disk
from fourfold.store import publish


def launch(config: Path, *, cores: int | None, profile: str | None, arguments: Sequence[str]) -> None:
    stopping.leave_on_interrupt()
    with stopping.plain_errors():
        execution = Execution(project.load(config))
        if not arguments:
            publish.check(execution.store, paths.RESULTS, execution.results_files)
        if execution.is_computed and not arguments:
            # Snakemake would have no job to schedule, and takes longer to start than all the rest.
            execution.begin()
            execution.publish()
            execution.end()
            return

    Pipeline.prepared = execution
    command = ["--snakefile", str(SNAKEFILE), "--nolock", "--scheduler", "greedy"]
    if profile:
        command += ["--profile", _find_profile(profile)]
    if cores:
        command += ["--cores", str(cores)]
    _provide_cache()
    if not (profile or arguments or os.environ.get("SNAKEMAKE_PROFILE")):  # These may send jobs elsewhere.
        forking.start()
    succeeded = _snakemake([*command, *arguments])
    # Python would wait for a second or two, on a timer of Snakemake's and in collecting garbage.
    atexit.register(gc.freeze)
    for timer in (thread for thread in threading.enumerate() if isinstance(thread, threading.Timer)):
        timer.cancel()
    sys.exit(0 if succeeded else 1)


def _provide_cache() -> None:
    """Snakemake cannot start without a cache folder, and on a cluster the home folder is often read-only."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "snakemake")  # noqa: PTH111
    try:
        cache.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache).close()
    except OSError:
        os.environ |= dict.fromkeys(("XDG_CACHE_HOME", "MPLCONFIGDIR"), str((paths.WORK.parent / "cache").absolute()))
        progress.say(f"{cache.parent} cannot be written, so caches go to {paths.WORK.parent / 'cache'}.")


def _find_profile(name: str) -> str:
    """The user's own profile, wherever Snakemake looks for one, comes before the bundled one."""
    from snakemake.cli import get_profile_dir

    for candidate in (name, str(PROFILES / name)):
        if found := get_profile_dir(candidate):
            return str(found[1])
    raise InputError(f'There is no profile "{name}". Give "slurm", or a folder that holds a Snakemake profile.')


def _snakemake(command: list[str]) -> bool:
    from snakemake.cli import args_to_api, parse_args

    watch_for_full_disk()
    try:
        parser, options = parse_args(command)
    except Exception as error:
        raise InputError(f"Snakemake cannot use these arguments or this profile: {error}") from None
    # The run is already planned, so these would be ignored or send its jobs astray.
    if options.configfile:
        raise InputError("--configfile cannot follow --. Give the file as `fourfold run CONFIG`.")
    if options.directory:
        raise InputError(f"--directory cannot follow --. Go to {options.directory} and run there.")
    if (inherited := os.environ.get("SNAKEMAKE_PROFILE")) and not any(each.startswith("--profile") for each in command):
        progress.say(f"Using the Snakemake profile {inherited}, which SNAKEMAKE_PROFILE names. Unset it to use none.")
    if options.executor == "slurm" and not options.dryrun and not shutil.which("sbatch"):
        raise InputError("Slurm's sbatch is not on the PATH. Run this on the cluster's login node.")
    # On a cluster --cores caps the sum over all jobs, which has nothing to do with this machine's.
    if options.executor in (None, "local", "dryrun") and options.cores is None and options.jobs is None:
        options.cores = _allowed_cores()
    return bool(args_to_api(options, parser))


def _allowed_cores() -> int:
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    allocated = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE") or ""
    return min(available, int(allocated)) if allocated.isdecimal() else available
