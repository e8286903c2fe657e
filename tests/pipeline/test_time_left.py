"""The time left is given only once it is sound. The courses of the runs are constructed."""

from itertools import accumulate
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from fourfold.pipeline.running import progress
from fourfold.pipeline.running.time_left import Look, seconds_left

CLOCKS = list(accumulate(min(5 * 1.5**number, 300) for number in range(60)))


def estimates(share_at, end):
    """Return the estimate after each look at a run that ends at `end`, by the time of the look."""
    looks = [Look(clock, share_at(clock)) for clock in CLOCKS if clock < end]
    return {look.clock: seconds_left(looks[: number + 1]) for number, look in enumerate(looks)}


@pytest.mark.parametrize("end", [100, 3600, 3 * 86_400])
def test_a_steady_run_gets_the_true_time_within_half_an_hour(end):
    given = {clock: left for clock, left in estimates(lambda clock: clock / end, end).items() if left is not None}
    assert min(given) < min(end / 3, 1800)
    assert given == pytest.approx({clock: end - clock for clock in given})


def test_a_trickle_before_the_bulk_of_the_work_reports_gets_no_estimate():
    # At this pace the run would take 19 hours, but its one large job reports only at the end.
    assert set(estimates(lambda clock: clock / 68_400, end=69).values()) == {None}


@pytest.mark.parametrize("share_at", [lambda _: 0, lambda _: 0.5, lambda clock: 0.2 if clock < 20 else 0.6])
def test_a_queue_a_stall_and_a_jump_get_no_estimate(share_at):
    assert set(estimates(share_at, end=3600).values()) == {None}


def test_a_new_pace_is_trusted_once_it_has_settled():
    given = estimates(lambda clock: min(clock, 1000) / 2000 + max(clock - 1000, 0) / 18_000, end=10_000)
    assert None in [left for clock, left in given.items() if 1000 < clock < 3000]
    assert given[max(given)] == pytest.approx(10_000 - max(given))


def test_the_terminal_has_the_share_at_once_and_the_time_left_only_later(monkeypatch, capsys):
    run = SimpleNamespace(clock=0.0)

    def wait(seconds):
        run.clock += seconds
        return run.clock >= 600

    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: run.clock))
    monkeypatch.setattr(progress.job_files, "read_progress", lambda _: {"share": run.clock / 600})
    progress._report_progress({Mock(): 600}, SimpleNamespace(wait=wait))
    lines = [line.strip() for line in capsys.readouterr().err.splitlines()]
    assert lines[:5] == ["0% done", "2% done", "3% done", "6% done", "10% done, about 9 minutes left"]
