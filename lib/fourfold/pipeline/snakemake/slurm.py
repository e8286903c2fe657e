"""Keep a run on Slurm from waiting for ever, where Snakemake's plugin would.

These mend the plugin from outside, so they hold under any profile. They use its private parts, hence its version's cap.
"""

import asyncio
import re
import subprocess
import threading
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from fourfold.pipeline.running.progress import say

_HOPELESS = re.compile(
    "Partition(TimeLimit|NodeLimit|Config)|BadConstraints|Invalid|NotAllowed|PerJob|MaxMemPer|Never|launch failed"
)
"""Reasons for which Slurm keeps a job pending that no wait will mend."""
_SUBMIT_LIMIT = re.compile(r"\w*(MaxSubmit|GrpSubmit)\w*")
_OUT_OF_MEMORY = re.compile("oom[-_]kill|out of memory|exceeded (job )?memory limit", re.IGNORECASE)
_NOISE = re.compile("No (SLURM )?account (was )?given|Unable to guess SLURM account|'squeue' should work reliably")
"""The plugin's guess at an account always fails, after which Slurm rightly takes the user's default."""
_LOOKS = 2
"""A job is given up when this many checks in a row find it lost or hopeless."""
_MOST_SECONDS = 120
"""Between two checks. Slurm forgets an ended job after 300 by default."""
_RESUBMIT_SECONDS = 5
_IDLE_REFUSALS = 12
"""A limit that refuses a job this often while no job counts against it is not going to lift."""

_Check = Callable[[Any, list[Any]], AsyncIterator[Any]]
_cancelled = threading.Event()


def guard(is_ours: Callable[[Any], bool]) -> None:
    """`is_ours` tells Fourfold's jobs, which record steps as they go and so may be given less time than they ask."""
    import snakemake_executor_plugin_slurm as plugin
    from snakemake.logging import logger

    logger.addFilter(lambda record: not _NOISE.search(str(record.msg)))
    executor, query, submit_command = plugin.Executor, plugin.query_job_status, plugin.get_submit_command
    submit = executor.run_job

    async def plain_states(command: str, log: Any) -> tuple[dict[str, str], float]:
        states, seconds = await query(command, log)
        if states is None and command.startswith("sacct"):
            states, seconds = await query(plugin.query_job_status_squeue(command.split()[-1]), log)
        # Given None, the plugin forgets its jobs. And sacct says "CANCELLED by 1000", where it knows only "CANCELLED".
        return {job: re.split("[ +]", state)[0] for job, state in (states or {}).items()}, seconds or 0.0

    def within_limit(job: Any, parameters: dict[str, Any], **others: Any) -> str:
        command: str = submit_command(job, parameters, **others)
        partitions, runtime = "".join(parameters["partition"].split()[1:]).strip("'"), job.resources.get("runtime")
        if is_ours(job) and runtime and (limit := _time_limit(partitions)) and runtime > limit:
            _say_once(f"The partition allows {limit:,} minutes, so Fourfold's jobs ask for no more.")
            return f"{command} -t {limit}"
        return command

    plugin.query_job_status, plugin.get_submit_command = plain_states, within_limit
    executor.run_job = lambda *arguments: _cancelled.is_set() or submit(*arguments)
    executor.cancel_jobs, executor.sleep = _cancel, _sleep
    executor.check_active_jobs = _paced(_giving_up(executor.check_active_jobs, is_ours))
    executor.report_job_error = _with_cause(executor.report_job_error)
    executor._report_job_error_threadsafe = _waiting_for_room(executor._report_job_error_threadsafe)


_say_once = cache(say)


def _ask(*command: str) -> list[list[str]] | None:
    """The fields of each line of a Slurm command's output, or None if it fails."""
    try:
        said = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout
    except (OSError, subprocess.SubprocessError):
        return None
    return [line.split("|") for line in said.splitlines()]


@cache
def _time_limit(partitions: str) -> int | None:
    """In minutes, for the roomiest of some partitions or else the default one. None if there is none, or none known."""
    limits = []
    for name, limit in _ask("sinfo", "--noheader", "--all", "--format=%P|%l") or ():
        if name.rstrip("*") in partitions.split(",") or (not partitions and name.endswith("*")):
            if not (time := re.fullmatch(r"(?:(\d+)-)?(?:(\d+):)?(\d+):\d+", limit)):
                return None
            days, hours, minutes = (int(part or 0) for part in time.groups())
            limits.append((24 * days + hours) * 60 + minutes)
    return max(limits, default=None)


def _cancel(executor: Any, _active: list[Any]) -> None:
    """By the run's name, since the plugin's list of jobs is empty while it checks them."""
    _cancelled.set()
    command = ["scancel", "--name", executor.run_uuid, *["--clusters=all"] * bool(executor._submitted_job_clusters)]
    if _ask(*command) is None:
        say(f"Slurm did not cancel the jobs. Try `{' '.join(command)}`.")


async def _sleep(executor: Any) -> None:
    """Pause between two checks, but not beyond the end of the run, which waits for this."""
    end = time.monotonic() + executor.next_seconds_between_status_checks
    while executor.wait and time.monotonic() < end:
        await asyncio.sleep(0.1)


def _paced(check: _Check) -> _Check:
    """The plugin adds 10 seconds to each pause until a job succeeds, which every link of a chain of jobs would pay."""

    async def checked(executor: Any, active: list[Any]) -> AsyncIterator[Any]:
        least = executor.workflow.executor_settings.init_seconds_before_status_checks
        longer = min(1.2 * executor.next_seconds_between_status_checks, _MOST_SECONDS)
        waiting = [each async for each in check(executor, active)]
        executor.next_seconds_between_status_checks = max(least, longer) if active and waiting == active else least
        for each in waiting:
            yield each

    return checked


def _giving_up(check: _Check, is_ours: Callable[[Any], bool]) -> _Check:
    """The plugin waits on a job that can never start, and on one that Slurm has forgotten."""
    looks: Counter[str] = Counter()

    async def checked(executor: Any, active: list[Any]) -> AsyncIterator[Any]:
        waiting = [each async for each in check(executor, active)]
        command = "squeue", "--noheader", "--all", "--array", "--states=all", "--format=%i|%T|%r", "--name"
        # squeue lists only this cluster's jobs.
        listed = _ask(*command, executor.run_uuid) if waiting and not executor._submitted_job_clusters else None
        queue = {job: rest for job, *rest in listed or ()}
        for each in waiting:
            number = each.external_jobid
            state, reason = queue.get(number, ("", ""))
            stuck = listed is not None and (not state or (state == "PENDING" and bool(_HOPELESS.search(reason))))
            looks[number] = looks[number] + 1 if stuck else 0
            if looks[number] < _LOOKS:
                yield each
            elif state:
                _ask("scancel", number)
                cure = "Choose another partition, or ask for less with --set-resources."
                executor.report_job_error(each, msg=f"Slurm can never start job {number} ({reason}). {cure}\n")
            # Another rule's output may be half written.
            elif is_ours(each.job) and all(Path(output).exists() for output in each.job.output):
                executor.report_job_success(each)
            else:
                executor.report_job_error(each, msg=f"Slurm no longer knows job {number}, nor how it ended.\n")

    return checked


def _with_cause(report: Callable[..., None]) -> Callable[..., None]:
    """Say in one line how a job ended. Where only its inner step ran out of memory, Slurm's state is just FAILED."""

    def reported(executor: Any, submitted: Any, msg: str = "", **others: Any) -> None:
        if ended := re.search(r"SLURM status is: '(\w+)'", msg):
            state, log, where = ended[1], submitted.aux["slurm_logfile"], ""
            with suppress(OSError):  # A job that never started has no log.
                if _OUT_OF_MEMORY.search(log.read_text(errors="replace")) and state != "TIMEOUT":
                    state = "OUT_OF_MEMORY"
                where = f" See {log}"
            msg = f"Slurm ended job {submitted.external_jobid} as {state}.{where}\n"
        elif refused := re.search(r"sbatch failed. The error message was '(.*?)'\.\n", msg, re.DOTALL):
            reasons = (line.removeprefix("sbatch: error: ").rstrip(".") for line in refused[1].splitlines())
            msg = f"Slurm refused the job. {'. '.join(reasons)}.\n"
        report(executor, submitted, msg, **others)

    return reported


def _waiting_for_room(report: Callable[..., None]) -> Callable[..., None]:
    """A limit on submitted jobs is no fault of the job's, so it must not use up the retries."""
    idle: Counter[Any] = Counter()

    def reported(executor: Any, submitted: Any, msg: str) -> None:
        if not (limit := _SUBMIT_LIMIT.search(msg)):
            return report(executor, submitted, msg)
        job, whose = submitted.job, [] if re.search("Grp|PerAccount", limit[0]) else ["--me"]
        idle[job] = 0 if _ask("squeue", "--noheader", "--all", "--format=%i", *whose) else idle[job] + 1
        if idle[job] > _IDLE_REFUSALS:
            return report(executor, submitted, f"Slurm takes no job of this account ({limit[0]}). Use another one.\n")
        _say_once(f"Slurm limits how many jobs you may submit ({limit[0]}), so some wait. Set --jobs to that limit.")
        # This holds up one of the plugin's two submitting threads, so Slurm is asked seldom however many jobs wait.
        if not _cancelled.wait(_RESUBMIT_SECONDS):
            executor._job_submission_executor.submit(executor.run_job, job)
        return None

    return reported
