"""Mends to the faults of Snakemake's Slurm plugin, and the record of how each failed job ended.

The mends replace private parts of the plugin from outside, so they hold under any profile. `_MENDS`, at the end, names
the fault that each is for and the parts that it needs. A mend whose parts have changed is left out, with a notice.
The mends decide only when a job is submitted, waited for or tried again, so no result depends on them.

Throughout, `plugin` is the plugin's module, `executor` is its `Executor`, and a `submission` is its record of a job.
"""

import asyncio
import inspect
import logging
import re
import threading
import time
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from fourfold.pipeline.running.progress import say
from fourfold.pipeline.snakemake import slurm_queue
from fourfold.pipeline.snakemake.slurm_queue import Prospect, QueueEntry

_SUBMIT_LIMIT = re.compile(r"\w*(MaxSubmit|GrpSubmit)\w*")
"""The names of Slurm's limits on the number of submitted jobs."""
_NO_ANSWER = re.compile(
    "Unable to contact slurm controller|Socket timed out|Zero Bytes were transmitted|in standby mode"
    "|Communication connection failure|Unexpected missing socket error|Connection (refused|reset|timed out)"
)
"""The words in which Slurm's commands say that the controller does not answer."""
_OUT_OF_MEMORY = re.compile("oom[-_]kill|out of memory|exceeded (job )?memory limit", re.IGNORECASE)
_NEEDLESS_WARNING = re.compile(
    "No (SLURM )?account (was )?given|Unable to guess SLURM account|'squeue' should work reliably|A Job preemption"
)
"""The plugin's misleading warnings. Its guess at an account always fails, after which Slurm takes the default one."""
_CHECKS_BEFORE_GIVING_UP = 2
"""A job is given up when this many checks in a row find it lost or hopeless."""
_LONGEST_PAUSE_SECONDS = 120
"""The longest pause between two checks of the jobs. By default Slurm forgets an ended job after 300 seconds."""
_RESUBMIT_SECONDS = 5
"""The pause before a job is submitted again, after it met a limit on submitted jobs or a silent controller."""
_MOST_IDLE_REFUSALS = 12
"""A limit that refuses a job more often than this, while no job counts against it, is not going to lift."""

_JobTest = Callable[[Any], bool]
"""A function that tells whether one of Snakemake's jobs is Fourfold's, and not the user's."""

_say_once = cache(say)


# How jobs ended.


class Cause(Enum):
    """Why an attempt at a job failed."""

    TIMEOUT = auto()
    OUT_OF_MEMORY = auto()
    PREEMPTED = auto()
    LOST = auto()
    """The job's node failed, or Slurm has forgotten the job."""
    CANCELLED = auto()
    REFUSED = auto()
    """Slurm did not take the job, or can never start it."""
    FAILED = auto()
    """Slurm knows only that the job failed, so the job's log may say more."""


class Ending(NamedTuple):
    """How a failed attempt at a job ended."""

    cause: Cause
    description: str
    """A line for the user."""


_CAUSES_BY_STATE = {
    "TIMEOUT": Cause.TIMEOUT,
    "OUT_OF_MEMORY": Cause.OUT_OF_MEMORY,
    "PREEMPTED": Cause.PREEMPTED,
    "NODE_FAIL": Cause.LOST,
    "BOOT_FAIL": Cause.LOST,
    "CANCELLED": Cause.CANCELLED,
    "DEADLINE": Cause.CANCELLED,
}
_endings_by_output: dict[Path, list[Ending]] = {}


def endings_of(output: Path) -> list[Ending]:
    """Return how each failed attempt at the job with this output file ended, earliest first.

    An ending is there before Snakemake hears of the failure. The list is empty under another executor than Slurm's,
    and without the mends.
    """
    return list(_endings_by_output.get(output, ()))


def _record_ending(job: Any, ending: Ending) -> None:
    """Add an ending to those of one of Snakemake's jobs."""
    for output in job.output:
        _endings_by_output.setdefault(Path(str(output)), []).append(ending)


def _report_ending(executor: Any, submission: Any, ending: Ending) -> None:
    """Record how a job ended, and tell Snakemake that it failed."""
    _record_ending(submission.job, ending)
    executor.report_job_error(submission, msg=f"{ending.description}\n")


def _ending_in_state(submission: Any, state: str) -> Ending:
    """Return the ending of a job that Slurm ended in this state.

    Where only the job's inner step ran out of memory, Slurm's state is just FAILED, so the job's log is searched too.
    """
    log = (submission.aux or {}).get("slurm_logfile")
    pointer_to_log = ""
    if log is not None:
        with suppress(OSError):  # A job that never started has no log.
            if _OUT_OF_MEMORY.search(log.read_text(errors="replace")) and state not in ("TIMEOUT", "PREEMPTED"):
                state = "OUT_OF_MEMORY"
            pointer_to_log = f" See {log}"
    description = f"Slurm ended job {submission.external_jobid} as {state}.{pointer_to_log}"
    return Ending(_CAUSES_BY_STATE.get(state, Cause.FAILED), description)


def _ending_in_message(submission: Any, plugin_message: str) -> Ending | None:
    """Return the ending that the plugin's message about a failed job tells of, or None if it tells of none."""
    if state := re.search(r"SLURM status is: '(?P<name>\w+)'", plugin_message):
        return _ending_in_state(submission, state["name"])
    refusal = re.search(r"sbatch failed. The error message was '(?P<error>.*?)'\.\n", plugin_message, re.DOTALL)
    if refusal is None:
        refusal = re.search("submission failed with exception: (?P<error>.*)", plugin_message, re.DOTALL)
    if refusal is None:
        return None
    reasons = [line.removeprefix("sbatch: error: ").rstrip(".:") for line in refusal["error"].splitlines()]
    return Ending(Cause.REFUSED, f"Slurm refused the job. {'. '.join(reasons)}.")


def _say_why_jobs_fail(plugin: Any, _is_fourfold_job: _JobTest) -> None:
    """Record the ending of each job that the plugin reports as failed, and put one line in place of its message."""
    report_error = plugin.Executor.report_job_error

    def report_with_ending(executor: Any, submission: Any, msg: str | None = None, **options: Any) -> None:
        """Report the failure, having recorded any ending that the message tells of."""
        ending = _ending_in_message(submission, msg or "")
        if ending is not None:
            _record_ending(submission.job, ending)
            msg = f"{ending.description}\n"
        report_error(executor, submission, msg, **options)

    plugin.Executor.report_job_error = report_with_ending


def _hide_misleading_messages(_plugin: Any, _is_fourfold_job: _JobTest) -> None:
    """Keep from Snakemake's log the plugin's needless warnings, and its tracebacks about a silent controller."""
    from snakemake.logging import logger

    def is_helpful(record: logging.LogRecord) -> bool:
        """Return whether a record is to be kept."""
        text = str(record.msg)
        if text.startswith("Exception in run_job") and _NO_ANSWER.search(text):
            return False
        return not _NEEDLESS_WARNING.search(text)

    logger.addFilter(is_helpful)


# Submitting and cancelling.


@dataclass
class _Submissions:
    """What the mends remember of one executor's submissions. A process may have several executors in turn."""

    cancelled: threading.Event = field(default_factory=threading.Event)
    job_ids: set[str] = field(default_factory=set)
    """The ids of the jobs that Slurm is known to have taken."""
    jobs_by_comment: dict[str, Any] = field(default_factory=dict)
    """Snakemake's jobs, by the comment that each has in Slurm's queue."""
    parameters_by_job: dict[Any, dict[str, Any]] = field(default_factory=dict)
    """The values from which the plugin last made the sbatch command of each of Snakemake's jobs."""


_submissions_by_run: defaultdict[str, _Submissions] = defaultdict(_Submissions)
"""The submissions of each executor, by its `run_uuid`, which is the name of all its jobs."""


def _keep_within_time_limit(plugin: Any, is_fourfold_job: _JobTest) -> None:
    """Make Fourfold's jobs ask for no more time than the partition allows.

    Those jobs record their steps as they go, so one that runs out of time loses little.
    """
    get_submit_command = plugin.get_submit_command

    def limited_command(job: Any, parameters: dict[str, Any], **options: Any) -> str:
        """Return the job's sbatch command, with the partition's limit as its time if it asked for more."""
        command: str = get_submit_command(job, parameters, **options)
        runtime = job.resources.get("runtime")
        if not is_fourfold_job(job) or not runtime:
            return command
        # The plugin gives the partitions as an option of sbatch, such as "-p 'short,long'", or as "" for the default.
        partitions = "".join(parameters["partition"].split()[1:]).strip("'")
        limit = slurm_queue.time_limit(partitions)
        if limit and runtime > limit:
            _say_once(f"The partition allows {limit:,} minutes, so Fourfold's jobs ask for no more.")
            return f"{command} -t {limit}"
        return command

    plugin.get_submit_command = limited_command


def _wait_at_submit_limit(plugin: Any, _is_fourfold_job: _JobTest) -> None:
    """Make a job that meets a limit on submitted jobs wait its turn, without using a retry."""
    report_error = plugin.Executor._report_job_error_threadsafe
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
        if slurm_queue.any_job_counts_against(limit):
            idle_refusals[job] = 0
        else:
            idle_refusals[job] += 1
        if idle_refusals[job] > _MOST_IDLE_REFUSALS:
            ending = Ending(Cause.REFUSED, f"Slurm takes no job of this account ({limit}). Use another one.")
            _record_ending(job, ending)
            report_error(executor, submission, f"{ending.description}\n")
            return
        _say_once(f"Slurm limits how many jobs you may submit ({limit}), so some wait. Set --jobs to that limit.")
        if _pause_unless_cancelled(executor):
            executor._job_submission_executor.submit(executor.run_job, job)

    plugin.Executor._report_job_error_threadsafe = report_or_resubmit


def _pause_unless_cancelled(executor: Any) -> bool:
    """Pause before a job is submitted again. Return False, at once, if the run is cancelled.

    This holds up one of the plugin's two submitting threads, so Slurm is asked seldom however many jobs wait.
    """
    return not _submissions_by_run[executor.run_uuid].cancelled.wait(_RESUBMIT_SECONDS)


def _wait_for_silent_controller(plugin: Any, _is_fourfold_job: _JobTest) -> None:
    """Make a job whose submission got no answer wait until the controller answers, without using a retry.

    A controller that was only slow takes the job after sbatch has given up. The run then follows that job, since a
    second one would write the same files.
    """
    _remember_submissions(plugin)
    report_error = plugin.Executor._report_job_error_threadsafe

    def report_or_wait(executor: Any, submission: Any, msg: str) -> None:
        """Report a failed submission, unless Slurm did not answer. Then wait, and find the job or submit it again."""
        if not _NO_ANSWER.search(msg):
            report_error(executor, submission, msg)
            return
        _say_once("Slurm does not answer, so the run waits for it.")
        queue = _wait_for_queue(executor)
        if queue is None:
            return
        taken = _find_unannounced_job(executor, submission, queue)
        if taken is None:
            executor._job_submission_executor.submit(executor.run_job, submission.job)
        else:
            executor._report_job_submission_threadsafe(taken)

    plugin.Executor._report_job_error_threadsafe = report_or_wait


def _remember_submissions(plugin: Any) -> None:
    """Have the plugin's submissions fill in `_Submissions`, by which a job can be found in the queue without its id."""
    get_submit_command = plugin.get_submit_command
    report_submission = plugin.Executor._report_job_submission_threadsafe

    def remembered_command(job: Any, parameters: dict[str, Any], **options: Any) -> str:
        """Return the job's sbatch command, with a comment that no other job of the run has."""
        submissions = _submissions_by_run[parameters["run_uuid"]]
        comment = parameters["comment_str"]
        if submissions.jobs_by_comment.setdefault(comment, job) != job:
            parameters = {**parameters, "comment_str": f"{comment}_{job.jobid}"}
        submissions.parameters_by_job[job] = parameters
        command: str = get_submit_command(job, parameters, **options)
        return command

    def remember_and_report(executor: Any, submission: Any) -> None:
        """Tell Snakemake that Slurm has taken a job, and remember its id."""
        _submissions_by_run[executor.run_uuid].job_ids.add(submission.external_jobid)
        report_submission(executor, submission)

    plugin.get_submit_command = remembered_command
    plugin.Executor._report_job_submission_threadsafe = remember_and_report


def _wait_for_queue(executor: Any) -> dict[str, QueueEntry] | None:
    """Wait until Slurm answers, and return the run's jobs by their ids. Return None if the run is cancelled first."""
    while slurm_queue.jobs_named(executor.run_uuid) is None:
        if not _pause_unless_cancelled(executor):
            return None
    # The first answer may come before the controller has dealt with the requests that piled up.
    while _pause_unless_cancelled(executor):
        queue = slurm_queue.jobs_named(executor.run_uuid)
        if queue is not None:
            return queue
    return None


def _find_unannounced_job(executor: Any, submission: Any, queue: dict[str, QueueEntry]) -> Any:
    """Return the submission with its id and its log, if Slurm took the job though sbatch failed, or else None."""
    submissions = _submissions_by_run[executor.run_uuid]
    parameters = submissions.parameters_by_job.get(submission.job)
    if parameters is None:
        return None
    for job_id, entry in queue.items():
        is_task_of_array = not job_id.isdecimal()
        if entry.comment == parameters["comment_str"] and job_id not in submissions.job_ids and not is_task_of_array:
            log = parameters["slurm_logfile"].with_name(f"{job_id}.log")
            return replace(submission, external_jobid=job_id, aux={"slurm_logfile": log})
    return None


def _cancel_every_job(plugin: Any, _is_fourfold_job: _JobTest) -> None:
    """Make a cancelled run cancel all its jobs by their name, and submit no more."""
    run_job = plugin.Executor.run_job

    def cancel_jobs(executor: Any, _submissions: list[Any]) -> None:
        """Cancel all the run's jobs, and not just those that the plugin lists."""
        _submissions_by_run[executor.run_uuid].cancelled.set()
        command = ["scancel", "--name", executor.run_uuid]
        if executor._submitted_job_clusters:
            command.append("--clusters=all")
        if slurm_queue.ask(*command) is None:
            _say_once(f"Slurm did not cancel the jobs. Try `{' '.join(command)}`.")

    def run_job_unless_cancelled(executor: Any, job: Any) -> None:
        """Submit the job if the run is still going, and cancel it if the run was cancelled meanwhile."""
        cancelled = _submissions_by_run[executor.run_uuid].cancelled
        if cancelled.is_set():
            return
        run_job(executor, job)
        if cancelled.is_set():
            cancel_jobs(executor, [])

    plugin.Executor.cancel_jobs = cancel_jobs
    plugin.Executor.run_job = run_job_unless_cancelled


# Checking on submitted jobs.


def _give_plain_states(plugin: Any, _is_fourfold_job: _JobTest) -> None:
    """Make the query of the jobs' states turn to squeue if sacct fails, and give one-word states, or none at all."""
    query = plugin.query_job_status

    async def query_plain_states(command: str, logger: Any) -> tuple[dict[str, str], float]:
        """Return the first word of each job's state by its id, and the seconds that the query took."""
        states, seconds = await query(command, logger)
        if states is None and command.startswith("sacct"):
            run_name = command.split()[-1]
            states, seconds = await query(plugin.query_job_status_squeue(run_name), logger)
        if states is None:  # Given None, the plugin would forget its jobs.
            states = {}
        # sacct says "CANCELLED by 1000", where the plugin knows only "CANCELLED".
        plain_states = {job_id: re.split("[ +]", state)[0] for job_id, state in states.items()}
        return plain_states, seconds or 0.0

    plugin.query_job_status = query_plain_states


def _give_up_on_stuck_jobs(plugin: Any, is_fourfold_job: _JobTest) -> None:
    """Make the check of the jobs stop waiting for one that was preempted, can never start, or that Slurm has forgotten.

    A job that is hopeless or forgotten is given up once `_CHECKS_BEFORE_GIVING_UP` checks in a row have found it so.
    """
    check = plugin.Executor.check_active_jobs
    stuck_checks: Counter[str] = Counter()

    async def check_and_give_up(executor: Any, submissions: list[Any]) -> AsyncIterator[Any]:
        """Yield the submissions that are worth waiting for, and report the end of each other one."""
        unfinished = [submission async for submission in check(executor, submissions)]
        queue = None
        if unfinished and not executor._submitted_job_clusters:  # squeue lists only this cluster's jobs.
            queue = slurm_queue.jobs_named(executor.run_uuid)
        for submission in unfinished:
            job_id = submission.external_jobid
            if queue is None:
                stuck_checks[job_id] = 0
                yield submission
                continue
            entry = queue.get(job_id)
            stuck_checks[job_id] = stuck_checks[job_id] + 1 if _is_stuck(entry) else 0
            # A job that Slurm will run again after its preemption is shown as PENDING or SUSPENDED instead.
            if entry is not None and entry.state == "PREEMPTED":
                _report_ending(executor, submission, _ending_in_state(submission, entry.state))
            elif stuck_checks[job_id] >= _CHECKS_BEFORE_GIVING_UP:
                _give_up(executor, submission, entry, is_fourfold_job)
            else:
                yield submission

    plugin.Executor.check_active_jobs = check_and_give_up


def _is_stuck(entry: QueueEntry | None) -> bool:
    """Return whether a job can never start or has no entry in the queue. If its start is in doubt, tell the user."""
    if entry is None:
        return True
    prospect = slurm_queue.prospect_of(entry)
    if prospect is Prospect.DOUBTFUL:
        _say_once(f"A job is pending in {entry.partitions} ({entry.reason}). It may yet start, so the run waits.")
    return prospect is Prospect.HOPELESS


def _give_up(executor: Any, submission: Any, entry: QueueEntry | None, is_fourfold_job: _JobTest) -> None:
    """Report the end of a stuck job. `entry` is what squeue says of the job, or None if Slurm has forgotten it.

    A job that is still queued is cancelled, and fails. A forgotten job succeeds if it is Fourfold's and all its outputs
    exist, and otherwise fails.
    """
    job_id = submission.external_jobid
    if entry is not None:
        slurm_queue.ask("scancel", job_id)
        advice = "Choose another partition, or ask for less with --set-resources."
        description = f"Slurm can never start job {job_id} ({entry.reason}). {advice}"
        _report_ending(executor, submission, Ending(Cause.REFUSED, description))
    # Fourfold's outputs appear whole or not at all, but another rule's may be half written.
    elif is_fourfold_job(submission.job) and all(Path(output).exists() for output in submission.job.output):
        executor.report_job_success(submission)
    else:
        description = f"Slurm no longer knows job {job_id}, nor how it ended."
        _report_ending(executor, submission, Ending(Cause.LOST, description))


def _keep_pauses_short(plugin: Any, _is_fourfold_job: _JobTest) -> None:
    """Make the pause between checks of the jobs grow slowly, be short again once a job ends, and end with the run."""
    check = plugin.Executor.check_active_jobs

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

    async def pause(executor: Any) -> None:
        """Pause between two checks of the jobs, but not beyond the end of the run, which waits for this."""
        end = time.monotonic() + executor.next_seconds_between_status_checks
        while executor.wait and time.monotonic() < end:
            await asyncio.sleep(0.1)

    plugin.Executor.check_active_jobs = check_and_set_pause
    plugin.Executor.sleep = pause


# The mends, and the parts of the plugin that they need.


class _Mend(NamedTuple):
    """A change to the plugin, for one of its faults."""

    fault: str
    """A sentence on what goes wrong without the mend."""
    apply: Callable[[Any, _JobTest], None]
    functions: tuple[str, ...] = ()
    """The functions and methods that the mend replaces or calls, as keys of `_PARAMETERS`."""
    attributes: tuple[str, ...] = ()
    """The attributes that the mend needs an executor to have."""


_PARAMETERS = {
    "get_submit_command": ["job", "params"],
    "query_job_status": ["command", "logger"],
    "query_job_status_squeue": ["runid"],
    "Executor.run_job": ["self", "job"],
    "Executor.cancel_jobs": ["self", "active_jobs"],
    "Executor.check_active_jobs": ["self", "active_jobs"],
    "Executor.sleep": ["self"],
    "Executor.report_job_error": ["self", "job_info"],
    "Executor._report_job_error_threadsafe": ["self", "job_info", "msg"],
    "Executor._report_job_submission_threadsafe": ["self", "job_info"],
}
"""The required parameters that each function of the plugin had when the mends were written."""

_MENDS = (
    _Mend("A failed job's message does not say why it ended.", _say_why_jobs_fail, ("Executor.report_job_error",)),
    _Mend("Its warnings about accounts and preemption mislead.", _hide_misleading_messages),
    _Mend(
        "A job that asks for more time than its partition allows is never started.",
        _keep_within_time_limit,
        ("get_submit_command",),
    ),
    _Mend(
        "A limit on submitted jobs uses up the retries.",
        _wait_at_submit_limit,
        ("Executor.run_job", "Executor._report_job_error_threadsafe"),
        ("run_uuid", "_job_submission_executor"),
    ),
    _Mend(
        "A silent controller uses up the retries, and may run a job twice.",
        _wait_for_silent_controller,
        (
            "get_submit_command",
            "Executor.run_job",
            "Executor._report_job_error_threadsafe",
            "Executor._report_job_submission_threadsafe",
        ),
        ("run_uuid", "_job_submission_executor"),
    ),
    _Mend(
        "Ctrl-C misses the jobs that are being checked or submitted.",
        _cancel_every_job,
        ("Executor.run_job", "Executor.cancel_jobs"),
        ("run_uuid", "_submitted_job_clusters"),
    ),
    _Mend(
        "A run waits for ever after a job is cancelled, or after sacct fails.",
        _give_plain_states,
        ("query_job_status", "query_job_status_squeue"),
    ),
    _Mend(
        "A run waits for ever for a job that is preempted or lost, or that can never start.",
        _give_up_on_stuck_jobs,
        ("Executor.check_active_jobs", "Executor.report_job_error"),
        ("run_uuid", "_submitted_job_clusters"),
    ),
    _Mend(
        "Each check of the jobs adds 10 seconds to the next pause, and the end of a run waits for that pause.",
        _keep_pauses_short,
        ("Executor.check_active_jobs", "Executor.sleep"),
        ("wait",),
    ),
)
"""The mends, in the order in which they are applied. A later one wraps an earlier one."""


def mend_plugin(is_fourfold_job: _JobTest) -> None:
    """Patch Snakemake's Slurm plugin in place, and name any fault that cannot be mended in this version of it.

    Call this once in a process. `is_fourfold_job` tells whether one of Snakemake's jobs is Fourfold's or the user's.
    This also removes settings such as `SQUEUE_PARTITION` from the environment, under which live jobs would look lost.
    """
    import snakemake_executor_plugin_slurm as plugin

    slurm_queue.drop_command_settings()
    # All parts are checked first, since a mend changes them.
    possible_mends = []
    for mend in _MENDS:
        changed_parts = [name for name in mend.functions if not _has_function(plugin, name)]
        changed_parts += [name for name in mend.attributes if not _executor_sets(plugin, name)]
        if changed_parts:
            say(
                f"This version of Snakemake's Slurm plugin has changed {', '.join(changed_parts)}, "
                f"so Fourfold leaves one of its faults alone: {mend.fault}"
            )
        else:
            possible_mends.append(mend)
    for mend in possible_mends:
        mend.apply(plugin, is_fourfold_job)


def _has_function(plugin: Any, name: str) -> bool:
    """Return whether the plugin has the function or method of this dotted name, with the expected parameters."""
    function = plugin
    for part in name.split("."):
        function = getattr(function, part, None)
    if not callable(function):
        return False
    required_names = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD:
            required_names.append(parameter.name)
    return required_names == _PARAMETERS[name]


def _executor_sets(plugin: Any, attribute: str) -> bool:
    """Return whether the code that sets up an executor names this attribute. No executor exists yet to be asked."""
    for executor_class in plugin.Executor.__mro__:
        for method_name in ("__init__", "__post_init__"):
            method = vars(executor_class).get(method_name)
            if inspect.isfunction(method) and attribute in method.__code__.co_names:
                return True
    return False
