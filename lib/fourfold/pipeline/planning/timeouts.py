"""A note of the work that did not fit in a job's time, by which later plans give it smaller jobs."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from fourfold import paths
from fourfold.store.atomic import write_atomically

Piece = TypeVar("Piece")

SPLIT_RULES = ("estimate", "calibrate", "simulate")
"""The rules whose jobs can be split."""
_PARTS = 4
"""The number of jobs into which the unfinished work of a job that timed out is cut."""
_FILE = paths.WORK / "timeouts.json"


def read_limits() -> dict[str, int]:
    """Return, for each `Step.unit` that a job left unfinished when it timed out, how many such a job may now hold."""
    try:
        return {unit: int(limit) for unit, limit in json.loads(_FILE.read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}


def note(unfinished_units: Sequence[str]) -> None:
    """Note that one job timed out with these units unfinished."""
    limit = math.ceil(len(unfinished_units) / _PARTS)
    write_atomically(_FILE, json.dumps(read_limits() | dict.fromkeys(unfinished_units, limit)).encode())


def forget() -> None:
    """Drop all that was noted. Call this when every step has been computed."""
    _FILE.unlink(missing_ok=True)


def split_further(
    groups: Sequence[list[Piece]], unit_of: Callable[[Piece], str], limits: Mapping[str, int]
) -> list[list[Piece]]:
    """Cut up the jobs that hold too much of the work that timed out before, keeping the order of their pieces.

    `groups` has a list of pieces for each job, and so does the result. `unit_of` gives a piece's `Step.unit`, and
    `limits` is from `read_limits`. A piece whose unit has a limit starts a new job if the current one already holds
    that many pieces with limits. Other pieces never do.
    """
    if not limits:
        return list(groups)
    smaller_groups: list[list[Piece]] = []
    for group in groups:
        smaller_groups.append([])
        noted_count = 0
        for piece in group:
            limit = limits.get(unit_of(piece))
            if limit is not None:
                if noted_count and noted_count >= limit:
                    smaller_groups.append([])
                    noted_count = 0
                noted_count += 1
            smaller_groups[-1].append(piece)
    return smaller_groups
