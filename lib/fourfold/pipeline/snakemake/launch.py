"""`fourfold run`: Snakemake on the bundled workflow, in this process, so that no parent can die without it."""

import atexit
import gc
import logging
import os
import shutil
import sys
import threading
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from fourfold import paths
from fourfold.config import project
from fourfold.errors import InputError
from fourfold.paths import PROFILES
from fourfold.pipeline.planning import selection
from fourfold.pipeline.running import progress, stopping
from fourfold.pipeline.running.execution import Execution
from fourfold.pipeline.snakemake import cache_folder, forking, own_rules, patches_are_wanted
from fourfold.store import publish
from fourfold.store.objects import Store
from fourfold.wording import first_few, printable

_SNAKEFILE = paths.ROOT / "workflow" / "launch.smk"


def launch(
    config: Path, *, cores: int | None, profile: str | None, arguments: Sequence[str], only: Sequence[str]
) -> None:
    """Run the project of a config file, and exit with the status that docs/commands.md gives.

    `arguments` are passed on to Snakemake, and `profile` names a profile of its. `only` names the entries to compute,
    if not all.
    """
    stopping.stop_on_signals()
    try:
        with stopping.exiting_on_error():
            succeeded = _plan_and_run(config, cores, profile, arguments, only)
    except KeyboardInterrupt:
        succeeded = False
    _hasten_exit()
    if stopping.stops:
        logging.disable()  # asyncio would complain of the tasks that were cut short.
        stopping.exit_with(*stopping.stops[0])
    sys.exit(0 if succeeded else 1)


def _plan_and_run(
    config: Path, cores: int | None, profile: str | None, arguments: Sequence[str], only: Sequence[str]
) -> bool:
    """Plan the run, compute what the store lacks and publish the results. Return whether all of that succeeded."""
    is_local = not (profile or arguments or os.environ.get("SNAKEMAKE_PROFILE"))
    loaded = project.load(config)
    recipes = own_rules.bring_up_to_date(config, cores=(cores or _allowed_cores()) if is_local else None)
    execution = Execution(loaded, missing=selection.left_out(loaded, Store(paths.STORE), only))
    execution.recipes = recipes
    if not arguments:
        publish.check(execution.store, paths.RESULTS, execution.results_files)
    if execution.is_computed and not arguments:
        # Snakemake would have no job to schedule, and takes longer to start than all the rest.
        try:
            execution.begin()
            execution.publish()
        finally:
            execution.end()
        return True

    command = ["--snakefile", str(_SNAKEFILE), "--nolock", "--rerun-incomplete", "--scheduler", "greedy"]
    if _has_stock_workflow_profile():
        command += ["--workflow-profile", "none"]
    if cores:
        command += ["--cores", str(cores)]
    cache_folder.ensure_writable()
    if is_local and patches_are_wanted():
        forking.start_fork_server()
    if profile:
        command += ["--profile", _find_profile(profile)]
    parser, options = _parse_command([*command, *arguments])
    if options.config and execution.missing:
        raise InputError("--config cannot go with --only. Put those settings in the config file.")
    return _run_in_rounds(execution, parser, options)


def _run_in_rounds(execution: Execution, parser: ArgumentParser, options: Namespace) -> bool:
    """Run Snakemake until the run is published or cannot go on, and return whether it was published whole.

    Snakemake starts no job that needs a failed one, and the report needs them all. So with `--keep-going`, the run is
    planned again without the entries that failed, for another round. So it is if a job that timed out can be split.
    """
    from snakemake.cli import args_to_api

    from fourfold.pipeline.snakemake.terminal import Terminal
    from fourfold.pipeline.snakemake.workflow import Launch, Pipeline

    logging.raiseExceptions = False  # Snakemake's log file may be on a full disk.
    has_failed_entries = False
    while True:
        launched = Launch(execution, Terminal(is_quiet=not (options.dryrun or options.verbose)))
        Pipeline.launched = launched
        try:
            succeeded = args_to_api(Namespace(**vars(options)), parser)
        finally:
            if launched.monitor is not None:
                launched.monitor.execution.end()
        if stopping.stops:
            return False
        failed_jobs = {} if succeeded or launched.monitor is None else launched.monitor.conclude()
        if launched.monitor is None or not failed_jobs:
            launched.terminal.say_how_it_ended(has_run_jobs=bool(launched.monitor and launched.monitor.has_started))
            return bool(succeeded) and not has_failed_entries

        execution = launched.monitor.execution
        will_split = execution.has_jobs_to_split
        errors = launched.monitor.failed_entries(failed_jobs) if options.keep_going and not will_split else {}
        next_round = execution.again(errors) if errors or will_split else None
        if next_round is None:
            progress.say(progress.failure_summary())
            return False
        if errors:
            has_failed_entries = True
            progress.say(printable(f"Going on without {first_few(list(errors))}."))
        else:
            progress.say("Going on with smaller jobs.")
        execution = next_round
        # What the user forced has been computed again already.
        options.forceall = False
        options.forcerun = set()


def _has_stock_workflow_profile() -> bool:
    """Return whether the project's workflow profile is as `fourfold init` wrote it, and so adds nothing to this run."""
    with suppress(OSError):
        return paths.WORKFLOW_PROFILE.read_bytes() == (paths.ROOT / paths.WORKFLOW_PROFILE).read_bytes()
    return False


def _hasten_exit() -> None:
    """Spare the second or two that Python would spend at exit on a timer of Snakemake's and on collecting garbage."""
    atexit.register(gc.freeze)
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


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


def _parse_command(command: list[str]) -> tuple[ArgumentParser, Namespace]:
    """Return Snakemake's parser and the options that it reads from these command-line arguments and from profiles.

    A local run that states no number of cores or jobs gets all the cores that are allowed. Raise `InputError` for
    arguments that cannot be parsed, for `--configfile` or `--directory`, and for Slurm without `sbatch`.
    """
    from snakemake.cli import parse_args

    try:
        parser, options = parse_args(command)
    except Exception as error:
        raise InputError(f"Snakemake cannot use these arguments or this profile: {error}") from None
    # The run is already planned, so these would be ignored or send its jobs astray.
    if options.configfile:
        raise InputError("--configfile cannot follow --. Give the file as `fourfold run CONFIG`.")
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
    if not options.logger:
        options.logger = ["fourfold"]
    return parser, options


def _allowed_cores() -> int:
    """Return the number of cores that this process may use, which within a Slurm job is no more than it was given."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    allocated = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE") or ""
    return min(available, int(allocated)) if allocated.isdecimal() else available
