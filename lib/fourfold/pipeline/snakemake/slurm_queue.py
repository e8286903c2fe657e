"""Asking Slurm about its queue and its partitions, and judging whether a pending job can ever start.

This uses only Slurm's own commands. The reasons for which a job is pending are those of squeue(1), and of
https://slurm.schedmd.com/job_reason_codes.html.
"""

import os
import re
import subprocess
from enum import Enum, auto
from typing import NamedTuple

_COMMAND_SETTINGS = ("SQUEUE_", "SACCT_", "SINFO_", "SCANCEL_")
"""The prefixes of the environment variables that change what Slurm's commands list or cancel."""
_COMMAND_SECONDS = 60
"""A command of Slurm's that takes longer than this counts as failed."""

_FINAL_REASON = re.compile("DependencyNeverSatisfied|JobHoldMaxRequeue|launch failed requeued held")
"""Reasons for which a job will start in no partition. Slurm holds a job that it failed to launch."""
_UNFIT_REASON = re.compile(
    r"PartitionTimeLimit|PartitionConfig|BadConstraints|InvalidQOS|(Account|QOS)NotAllowed|MaxMemPerLimit"
    r"|(Assoc|QOS)Max\w+Per(Job|JobLimit|Node)|QOSMin\w+"
)
"""Reasons for which a job does not fit a partition, or its QOS there. Another partition may yet take the job."""
_DOUBTFUL_REASON = re.compile("PartitionNodeLimit|InvalidAccount")
"""Reasons that may pass. The first is also given while nodes are down or drained, and the second after an outage."""


class QueueEntry(NamedTuple):
    """What squeue says of one job."""

    state: str
    reason: str
    """Why the job is in this state, such as the limit that keeps it pending. Slurm gives only one of its reasons."""
    partitions: str
    """The partitions in which a pending job may start, joined by commas."""
    minutes: int | None
    """The job's time limit, or None if it has none."""
    comment: str


class Prospect(Enum):
    """Whether a job in the queue can be expected to run."""

    GOOD = auto()
    DOUBTFUL = auto()
    """The job is pending for a reason that may or may not pass."""
    HOPELESS = auto()


def drop_command_settings() -> None:
    """Remove from this process's environment the settings of squeue, sacct, sinfo and scancel."""
    for name in list(os.environ):
        if name.startswith(_COMMAND_SETTINGS):
            del os.environ[name]


def ask(*command: str) -> list[str] | None:
    """Run a Slurm command, and return the lines of its output, or None if it fails."""
    try:
        done = subprocess.run(command, capture_output=True, check=True, timeout=_COMMAND_SECONDS)
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.decode(errors="replace").splitlines()


def jobs_named(name: str) -> dict[str, QueueEntry] | None:
    """Return what squeue says of each job with this name, by the job's id, or None if squeue fails.

    Ended jobs are listed too, until Slurm forgets them.
    """
    lines = ask(
        "squeue", "--noheader", "--all", "--array", "--states=all", "--format=%i|%T|%r|%P|%l|%k", "--name", name
    )
    if lines is None:
        return None
    entries = {}
    for line in lines:
        if line.count("|") >= 5:  # Any other line, such as a site's notice, is of no job.
            job_id, state, reason, partitions, time_text, comment = line.split("|", 5)
            entries[job_id] = QueueEntry(state, reason, partitions, _minutes_of(time_text), comment)
    return entries


def any_job_counts_against(limit: str) -> bool:
    """Return whether Slurm lists any job that may count against the limit on submitted jobs with this name."""
    command = ["squeue", "--noheader", "--all", "--format=%i"]
    is_shared_with_other_users = re.search("Grp|PerAccount", limit)
    if not is_shared_with_other_users:
        command.append("--me")
    return bool(ask(*command))


def prospect_of(entry: QueueEntry) -> Prospect:
    """Return whether a job can be expected to run.

    A job with several partitions shows its reason in just one of them. So it is hopeless only if the reason holds for
    any partition, or if it asks for more time than all of them allow.
    """
    if entry.state != "PENDING":
        return Prospect.GOOD
    if _FINAL_REASON.fullmatch(entry.reason):
        return Prospect.HOPELESS
    if _DOUBTFUL_REASON.fullmatch(entry.reason):
        return Prospect.DOUBTFUL
    if not _UNFIT_REASON.fullmatch(entry.reason):
        return Prospect.GOOD
    if "," not in entry.partitions:
        return Prospect.HOPELESS
    if entry.reason == "PartitionTimeLimit" and entry.minutes is not None:
        limit = time_limit(entry.partitions)
        if limit is not None and entry.minutes > limit:
            return Prospect.HOPELESS
    return Prospect.DOUBTFUL


_limits_by_partition: dict[str, int | None] = {}
"""Each partition's time limit in minutes, or None, once sinfo has answered. The default one is also under ""."""


def time_limit(partitions: str) -> int | None:
    """Return the longest time limit, in minutes, among partitions that are joined by commas, or of the default for "".

    Return None if one of them has no limit, or no known limit.
    """
    if not _limits_by_partition:
        _limits_by_partition.update(_read_time_limits())
    longest = 0
    for partition in partitions.split(","):
        limit = _limits_by_partition.get(partition)
        if limit is None:
            return None
        longest = max(longest, limit)
    return longest


def _read_time_limits() -> dict[str, int | None]:
    """Return each partition's time limit in minutes, with the default partition's also under "". It may be empty."""
    limits = {}
    for line in ask("sinfo", "--noheader", "--all", "--format=%P|%l") or ():
        listed_name, _, limit_text = line.partition("|")
        limits[listed_name.removesuffix("*")] = _minutes_of(limit_text)
        if listed_name.endswith("*"):
            limits[""] = _minutes_of(limit_text)
    return limits


def _minutes_of(text: str) -> int | None:
    """Return the whole minutes in a time written as [days-][hours:]minutes:seconds, or None for one like "infinite"."""
    parts = re.fullmatch(r"(?:(?P<days>\d+)-)?(?:(?P<hours>\d+):)?(?P<minutes>\d+):\d+", text)
    if parts is None:
        return None
    hours = 24 * int(parts["days"] or 0) + int(parts["hours"] or 0)
    return 60 * hours + int(parts["minutes"])
