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
from fourfold.pipeline.planning import selection
from fourfold.pipeline.running import progress, stopping
from fourfold.pipeline.running.execution import Execution
from fourfold.pipeline.snakemake import forking, log_filters
from fourfold.pipeline.snakemake.workflow import Pipeline
from fourfold.store import publish
from fourfold.store.objects import Store


def launch(
    config: Path, *, cores: int | None, profile: str | None, arguments: Sequence[str], only: Sequence[str]
) -> None:
    """Run the project of a config file. `arguments` are passed on to Snakemake, and `profile` names a profile of its.

    If the store already holds every step and there are no `arguments`, publish the results and return. Otherwise run
    Snakemake, and exit with status 0 if it succeeds or 1 if not. A mistake in the config exits with status 2.
    """
    stopping.exit_on_interrupt()
    with stopping.exiting_on_error():
        loaded = project.load(config)
        execution = Execution(loaded, missing=selection.left_out(loaded, Store(paths.STORE), only))
        if not arguments:
            publish.check(execution.store, paths.RESULTS, execution.results_files)
        if execution.is_computed and not arguments:
            # Snakemake would have no job to schedule, and takes longer to start than all the rest.
            execution.begin()
            execution.publish()
            execution.end()
            return

    Pipeline.launched = execution
    command = ["--snakefile", str(SNAKEFILE), "--nolock", "--scheduler", "greedy"]
    if profile:
        command += ["--profile", _find_profile(profile)]
    if cores:
        command += ["--cores", str(cores)]
    _ensure_writable_cache()
    jobs_may_run_elsewhere = profile or arguments or os.environ.get("SNAKEMAKE_PROFILE")
    if not jobs_may_run_elsewhere:
        forking.start_fork_server()
    succeeded = _run_snakemake([*command, *arguments])
    _hasten_exit()
    sys.exit(0 if succeeded else 1)


def _hasten_exit() -> None:
    """Spare the second or two that Python would spend at exit on a timer of Snakemake's and on collecting garbage."""
    atexit.register(gc.freeze)
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


def _ensure_writable_cache() -> None:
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


def _find_profile(name: str) -> str:
    """Return the path of the file of the Snakemake profile with this name, or raise `InputError` if there is none.

    The user's own profile, wherever Snakemake looks for one, comes before the one that is bundled with Fourfold.
    """
    from snakemake.cli import get_profile_dir

    for candidate in (name, str(PROFILES / name)):
        folder_and_file = get_profile_dir(candidate)
        if folder_and_file:
            return str(folder_and_file[1])
    raise InputError(f'There is no profile "{name}". Give "slurm", or a folder that holds a Snakemake profile.')


def _run_snakemake(command: list[str]) -> bool:
    """Run Snakemake in this process with these command-line arguments, and return whether it succeeded.

    A local run that states no number of cores or jobs gets all the cores that are allowed. Raise `InputError` for
    arguments that cannot be parsed, for `--configfile` or `--directory`, and for Slurm without `sbatch`.
    """
    from snakemake.cli import args_to_api, parse_args

    log_filters.exit_on_full_disk()
    try:
        parser, options = parse_args(command)
    except Exception as error:
        raise InputError(f"Snakemake cannot use these arguments or this profile: {error}") from None
    # The run is already planned, so these would be ignored or send its jobs astray.
    if options.configfile:
        raise InputError("--configfile cannot follow --. Give the file as `fourfold run CONFIG`.")
    if options.config and Pipeline.launched and Pipeline.launched.missing:
        raise InputError("--config cannot go with --only. Put those settings in the config file.")
    if options.directory:
        raise InputError(f"--directory cannot follow --. Go to {options.directory} and run there.")
    inherited_profile = os.environ.get("SNAKEMAKE_PROFILE")
    if inherited_profile and not any(argument.startswith("--profile") for argument in command):
        progress.say(
            f"Using the Snakemake profile {inherited_profile}, which SNAKEMAKE_PROFILE names. Unset it to use none."
        )
    if options.executor == "slurm" and not options.dryrun and not shutil.which("sbatch"):
        raise InputError("Slurm's sbatch is not on the PATH. Run this on the cluster's login node.")
    # On a cluster --cores caps the sum over all jobs, which has nothing to do with this machine's cores.
    is_local = options.executor in (None, "local", "dryrun")
    if is_local and options.cores is None and options.jobs is None:
        options.cores = _allowed_cores()
    return bool(args_to_api(options, parser))


def _allowed_cores() -> int:
    """Return the number of cores that this process may use, which within a Slurm job is no more than it was given."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    allocated = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE") or ""
    return min(available, int(allocated)) if allocated.isdecimal() else available
