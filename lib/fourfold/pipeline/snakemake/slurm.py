"""Mends to Snakemake's Slurm plugin, which keep a run from waiting for ever and say why a job failed.

They wrap the plugin's functions from outside, so they hold under any profile. They use its private parts, hence the cap
on its version. Throughout, `executor` is the plugin's `Executor`, and a `submission` is its record of a submitted job.
"""

import asyncio
import re
import subprocess
import threading
import time
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from fourfold.pipeline.running.progress import say

_HOPELESS_REASON = re.compile(
    "Partition(TimeLimit|NodeLimit|Config)|BadConstraints|Invalid|NotAllowed|PerJob|MaxMemPer|Never|launch failed"
)
"""Reasons for which Slurm keeps a job pending that no wait will mend."""
_SUBMIT_LIMIT = re.compile(r"\w*(MaxSubmit|GrpSubmit)\w*")
"""The names of Slurm's limits on the number of submitted jobs."""
_OUT_OF_MEMORY = re.compile("oom[-_]kill|out of memory|exceeded (job )?memory limit", re.IGNORECASE)
_NEEDLESS_WARNING = re.compile(
    "No (SLURM )?account (was )?given|Unable to guess SLURM account|'squeue' should work reliably"
)
"""Warnings to hide. The plugin's guess at an account always fails, after which Slurm rightly takes the default one."""
_CHECKS_BEFORE_GIVING_UP = 2
"""A job is given up when this many checks in a row find it lost or hopeless."""
_LONGEST_PAUSE_SECONDS = 120
"""The longest pause between two checks of the jobs. By default Slurm forgets an ended job after 300 seconds."""
_RESUBMIT_SECONDS = 5
"""The pause before a job that met a limit on submitted jobs is submitted again."""
_MOST_IDLE_REFUSALS = 12
"""A limit that refuses a job more often than this, while no job counts against it, is not going to lift."""

_JobTest = Callable[[Any], bool]
_StatusQuery = Callable[[str, Any], Awaitable[Any]]
"""The plugin's `query_job_status(command, logger)`, which gives the states by job id, and the seconds that it took."""
_JobCheck = Callable[[Any, list[Any]], AsyncIterator[Any]]
"""The method `check_active_jobs(executor, submissions)`, which reports the ended jobs and yields the others."""
_ErrorReport = Callable[..., None]
"""A method of the executor that reports a submission as failed, with a message."""

_run_cancelled = threading.Event()
_say_once = cache(say)


class _QueueEntry(NamedTuple):
    """What squeue says of one job."""

    state: str
    reason: str
    """Why the job is in this state, such as the limit that keeps it pending."""


def mend_plugin(is_fourfold_job: _JobTest) -> None:
    """Patch Snakemake's Slurm plugin in place, so that a run never waits for ever and a failed job says why.

    The patches also keep jobs within the partition's time limit, and make them wait at a limit on submitted jobs.
    `is_fourfold_job` tells whether one of Snakemake's jobs is Fourfold's or the user's.
    """
    import snakemake_executor_plugin_slurm as plugin
    from snakemake.logging import logger

    logger.addFilter(lambda record: not _NEEDLESS_WARNING.search(str(record.msg)))
    plugin.query_job_status = _with_plain_states(plugin.query_job_status, plugin.query_job_status_squeue)
    plugin.get_submit_command = _within_time_limit(plugin.get_submit_command, is_fourfold_job)
    executor_class = plugin.Executor
    executor_class.run_job = _unless_cancelled(executor_class.run_job)
    executor_class.cancel_jobs = _cancel_jobs
    executor_class.sleep = _pause_between_checks
    check = _giving_up_on_stuck_jobs(executor_class.check_active_jobs, is_fourfold_job)
    executor_class.check_active_jobs = _with_short_pauses(check)
    executor_class.report_job_error = _with_plain_cause(executor_class.report_job_error)
    executor_class._report_job_error_threadsafe = _waiting_at_submit_limit(executor_class._report_job_error_threadsafe)


def _ask_slurm(*command: str) -> list[list[str]] | None:
    """Run a Slurm command, and return the fields between "|" on each line of its output, or None if it fails."""
    try:
        output = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout
    except (OSError, subprocess.SubprocessError):
        return None
    return [line.split("|") for line in output.splitlines()]


# Submitting and cancelling.


def _within_time_limit(get_submit_command: Callable[..., str], is_fourfold_job: _JobTest) -> Callable[..., str]:
    """Wrap the making of the sbatch command, so that Fourfold's jobs ask for no more time than the partition allows.

    Those jobs record their steps as they go, so one that runs out of time loses little.
    """

    def limited_command(job: Any, parameters: dict[str, Any], **options: Any) -> str:
        """Return the job's sbatch command, with the partition's limit as its time if it asked for more."""
        command = get_submit_command(job, parameters, **options)
        # The plugin gives the partitions as an option of sbatch, such as "-p 'short,long'", or as "" for the default.
        partitions = "".join(parameters["partition"].split()[1:]).strip("'")
        runtime = job.resources.get("runtime")
        if not is_fourfold_job(job) or not runtime:
            return command
        limit = _time_limit(partitions)
        if limit and runtime > limit:
            _say_once(f"The partition allows {limit:,} minutes, so Fourfold's jobs ask for no more.")
            return f"{command} -t {limit}"
        return command

    return limited_command


@cache
def _time_limit(partitions: str) -> int | None:
    """Return the longest time limit, in minutes, among partitions that are joined by commas, or of the default for "".

    Return None if one of them has no limit, or if no limit is known.
    """
    limits = []
    for listed_name, limit_text in _ask_slurm("sinfo", "--noheader", "--all", "--format=%P|%l") or ():
        is_default = listed_name.endswith("*")
        if listed_name.rstrip("*") in partitions.split(",") or (is_default and not partitions):
            limit = _minutes_of(limit_text)
            if limit is None:
                return None
            limits.append(limit)
    return max(limits, default=None)


def _minutes_of(text: str) -> int | None:
    """Return the whole minutes in a time written as [days-][hours:]minutes:seconds, or None for one like "infinite"."""
    parts = re.fullmatch(r"(?:(?P<days>\d+)-)?(?:(?P<hours>\d+):)?(?P<minutes>\d+):\d+", text)
    if parts is None:
        return None
    hours = 24 * int(parts["days"] or 0) + int(parts["hours"] or 0)
    return 60 * hours + int(parts["minutes"])


def _unless_cancelled(run_job: Callable[..., None]) -> Callable[..., None]:
    """Wrap the submission of a job, so that none is submitted once the run has been cancelled."""

    def run_job_unless_cancelled(*arguments: Any) -> None:
        """Submit the job, if the run is still going."""
        if not _run_cancelled.is_set():
            run_job(*arguments)

    return run_job_unless_cancelled


def _waiting_at_submit_limit(report_error: _ErrorReport) -> _ErrorReport:
    """Wrap the report of a refused submission, so that a job which met a limit on submitted jobs waits its turn.

    Such a limit is no fault of the job's, so it must not use up the retries.
    """
    idle_refusals: Counter[Any] = Counter()

    def report_or_resubmit(executor: Any, submission: Any, msg: str) -> None:
        """Submit the job again after a pause if a limit on submitted jobs refused it, or else report its failure.

        Failure is also reported after more than `_MOST_IDLE_REFUSALS` refusals in a row with no job in the queue that
        counts against the limit.
        """
        limit_match = _SUBMIT_LIMIT.search(msg)
        if limit_match is None:
            report_error(executor, submission, msg)
            return
        limit = limit_match[0]
        job = submission.job
        if _any_job_counts_against(limit):
            idle_refusals[job] = 0
        else:
            idle_refusals[job] += 1
        if idle_refusals[job] > _MOST_IDLE_REFUSALS:
            report_error(executor, submission, f"Slurm takes no job of this account ({limit}). Use another one.\n")
            return
        _say_once(f"Slurm limits how many jobs you may submit ({limit}), so some wait. Set --jobs to that limit.")
        # This holds up one of the plugin's two submitting threads, so Slurm is asked seldom however many jobs wait.
        if not _run_cancelled.wait(_RESUBMIT_SECONDS):
            executor._job_submission_executor.submit(executor.run_job, job)

    return report_or_resubmit


def _any_job_counts_against(limit: str) -> bool:
    """Return whether Slurm lists any job that may count against the limit on submitted jobs with this name."""
    command = ["squeue", "--noheader", "--all", "--format=%i"]
    is_shared_with_other_users = re.search("Grp|PerAccount", limit)
    if not is_shared_with_other_users:
        command.append("--me")
    return bool(_ask_slurm(*command))


def _cancel_jobs(executor: Any, _submissions: list[Any]) -> None:
    """Cancel all the run's jobs by the run's name, since the plugin's list of them is empty while it checks them."""
    _run_cancelled.set()
    command = ["scancel", "--name", executor.run_uuid]
    if executor._submitted_job_clusters:
        command.append("--clusters=all")
    if _ask_slurm(*command) is None:
        say(f"Slurm did not cancel the jobs. Try `{' '.join(command)}`.")


# Checking on submitted jobs.


def _with_plain_states(query: _StatusQuery, squeue_command_for: Callable[[str], str]) -> _StatusQuery:
    """Wrap the query of the jobs' states, so that it turns to squeue if sacct fails, and gives one-word states.

    If both fail, it gives no states. `squeue_command_for` makes the squeue command for the run's name, which is the
    last word of the sacct command.
    """

    async def query_plain_states(command: str, logger: Any) -> tuple[dict[str, str], float]:
        """Return the first word of each job's state by its id, and the seconds that the query took."""
        states, seconds = await query(command, logger)
        if states is None and command.startswith("sacct"):
            states, seconds = await query(squeue_command_for(command.split()[-1]), logger)
        if states is None:  # Given None, the plugin would forget its jobs.
            states = {}
        # sacct says "CANCELLED by 1000", where the plugin knows only "CANCELLED".
        plain_states = {job_id: re.split("[ +]", state)[0] for job_id, state in states.items()}
        return plain_states, seconds or 0.0

    return query_plain_states


async def _pause_between_checks(executor: Any) -> None:
    """Pause between two checks of the jobs, but not beyond the end of the run, which waits for this."""
    end = time.monotonic() + executor.next_seconds_between_status_checks
    while executor.wait and time.monotonic() < end:
        await asyncio.sleep(0.1)


def _with_short_pauses(check: _JobCheck) -> _JobCheck:
    """Wrap the check of the jobs, so that the pause after it grows slowly, and is short again once any job ends.

    The plugin adds 10 seconds to each pause until a job succeeds, which every link of a chain of jobs would pay.
    """

    async def check_and_set_pause(executor: Any, submissions: list[Any]) -> AsyncIterator[Any]:
        """Yield the submissions that have not ended, having set the next pause."""
        shortest_pause = executor.workflow.executor_settings.init_seconds_before_status_checks
        longer_pause = min(1.2 * executor.next_seconds_between_status_checks, _LONGEST_PAUSE_SECONDS)
        unfinished = [submission async for submission in check(executor, submissions)]
        if submissions and unfinished == submissions:
            executor.next_seconds_between_status_checks = max(shortest_pause, longer_pause)
        else:
            executor.next_seconds_between_status_checks = shortest_pause
        for submission in unfinished:
            yield submission

    return check_and_set_pause


def _giving_up_on_stuck_jobs(check: _JobCheck, is_fourfold_job: _JobTest) -> _JobCheck:
    """Wrap the check of the jobs, so that it stops waiting for one that can never start or that Slurm has forgotten.

    A job is given up once `_CHECKS_BEFORE_GIVING_UP` checks in a row have found it so.
    """
    stuck_checks: Counter[str] = Counter()

    async def check_and_give_up(executor: Any, submissions: list[Any]) -> AsyncIterator[Any]:
        """Yield the submissions that are worth waiting for, and report how each stuck one is to end."""
        unfinished = [submission async for submission in check(executor, submissions)]
        queue = _read_queue(executor) if unfinished else None
        for submission in unfinished:
            job_id = submission.external_jobid
            if queue is not None and _is_stuck(queue.get(job_id)):
                stuck_checks[job_id] += 1
            else:
                stuck_checks[job_id] = 0
            if queue is not None and stuck_checks[job_id] >= _CHECKS_BEFORE_GIVING_UP:
                _give_up(executor, submission, queue.get(job_id), is_fourfold_job)
            else:
                yield submission

    return check_and_give_up


def _read_queue(executor: Any) -> dict[str, _QueueEntry] | None:
    """Return what squeue says of each of the run's jobs, by the job's id, or None if squeue cannot tell."""
    if executor._submitted_job_clusters:  # squeue lists only this cluster's jobs.
        return None
    options = ("--noheader", "--all", "--array", "--states=all", "--format=%i|%T|%r")
    lines = _ask_slurm("squeue", *options, "--name", executor.run_uuid)
    if lines is None:
        return None
    # Any other line, such as a site's notice, is of no job.
    return {fields[0]: _QueueEntry(state=fields[1], reason=fields[2]) for fields in lines if len(fields) >= 3}


def _is_stuck(entry: _QueueEntry | None) -> bool:
    """Return whether a job is pending for a reason that no wait will mend, or has no entry in the queue at all."""
    if entry is None:
        return True
    return entry.state == "PENDING" and _HOPELESS_REASON.search(entry.reason) is not None


def _give_up(executor: Any, submission: Any, entry: _QueueEntry | None, is_fourfold_job: _JobTest) -> None:
    """Report the end of a stuck job. `entry` is what squeue says of the job, or None if Slurm has forgotten it.

    A job that is still queued is cancelled, and fails. A forgotten job succeeds if it is Fourfold's and all its outputs
    exist, and otherwise fails.
    """
    job_id = submission.external_jobid
    if entry is not None:
        _ask_slurm("scancel", job_id)
        advice = "Choose another partition, or ask for less with --set-resources."
        executor.report_job_error(submission, msg=f"Slurm can never start job {job_id} ({entry.reason}). {advice}\n")
    # Fourfold's outputs appear whole or not at all, but another rule's may be half written.
    elif is_fourfold_job(submission.job) and all(Path(output).exists() for output in submission.job.output):
        executor.report_job_success(submission)
    else:
        executor.report_job_error(submission, msg=f"Slurm no longer knows job {job_id}, nor how it ended.\n")


# Saying why a job failed.


def _with_plain_cause(report_error: _ErrorReport) -> _ErrorReport:
    """Wrap the report of a failed job, so that its message says in one line why Slurm ended or refused the job."""

    def report_with_plain_cause(executor: Any, submission: Any, msg: str = "", **options: Any) -> None:
        """Report the failure, with our own message in place of either of the plugin's two long ones."""
        ending = re.search(r"SLURM status is: '(?P<state>\w+)'", msg)
        refusal = re.search(r"sbatch failed. The error message was '(?P<error>.*?)'\.\n", msg, re.DOTALL)
        if ending:
            msg = _describe_ending(submission, ending["state"])
        elif refusal:
            reasons = [line.removeprefix("sbatch: error: ").rstrip(".") for line in refusal["error"].splitlines()]
            msg = f"Slurm refused the job. {'. '.join(reasons)}.\n"
        report_error(executor, submission, msg, **options)

    return report_with_plain_cause


def _describe_ending(submission: Any, state: str) -> str:
    """Return the line that says in which state Slurm ended a job, and where its log is. `monitor` reads the state.

    Where only the job's inner step ran out of memory, Slurm's state is just FAILED, so the job's log is searched too.
    """
    log = submission.aux["slurm_logfile"]
    pointer_to_log = ""
    with suppress(OSError):  # A job that never started has no log.
        if _OUT_OF_MEMORY.search(log.read_text(errors="replace")) and state != "TIMEOUT":
            state = "OUT_OF_MEMORY"
        pointer_to_log = f" See {log}"
    return f"Slurm ended job {submission.external_jobid} as {state}.{pointer_to_log}\n"
