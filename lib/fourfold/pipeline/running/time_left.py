"""Estimating the time that a run has left from its progress, and declining to while that would be a guess."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

_MOST_PACE_RATIO = 1.5
"""The pace counts as steady if that of one half of the time watched is at most this many times that of the other."""
_MOST_EXTRAPOLATION = 10
"""An estimate may be at most this many times the time watched, until that reaches `_LONG_WATCH_SECONDS`."""
_LONG_WATCH_SECONDS = 900
"""A steady pace over this long is trusted however much work is left."""
_LOOKS_WATCHED = 12
"""The number of the latest looks that count, so that a pace which has changed and settled is trusted again."""


class Look(NamedTuple):
    """How far a run was at one moment."""

    clock: float
    """The moment, in seconds from any fixed one."""
    share: float
    """The share of the expected work that was done, from 0 to 1."""


def seconds_left(looks: Sequence[Look]) -> float | None:
    """Return the time that a run has left after the last of these looks, or None if they give no sound estimate.

    The pace must have been steady, and watched for long enough. Looks before the first sign of progress do not count,
    since queueing, starting and compiling say nothing about the rest.
    """
    watched = [look for look in looks if look.share > 0][-_LOOKS_WATCHED:]
    if len(watched) < 3:
        return None
    first, last = watched[0], watched[-1]
    inner_clocks = [look.clock for look in watched[1:-1]]
    middle_position = min(bisect_left(inner_clocks, (first.clock + last.clock) / 2), len(inner_clocks) - 1)
    middle = watched[1 + middle_position]
    slower, faster = sorted([_pace(first, middle), _pace(middle, last)])
    if slower <= 0 or faster > _MOST_PACE_RATIO * slower:
        return None
    estimate = (1 - last.share) / _pace(first, last)
    seconds_watched = last.clock - first.clock
    if seconds_watched < _LONG_WATCH_SECONDS and estimate > _MOST_EXTRAPOLATION * seconds_watched:
        return None
    return estimate


def _pace(earlier: Look, later: Look) -> float:
    """Return the share of the work that was done in each second between two looks."""
    return (later.share - earlier.share) / (later.clock - earlier.clock)
