"""Find the smallest sample size that reaches a power or a width: by an exact scan, or by Monte Carlo bisection.

Power does not rise steadily with the size, so a scan goes on past the first size that reaches the target.
"""

from collections.abc import Mapping
from math import ceil, exp, inf, isfinite, nan, sqrt
from typing import Any, NamedTuple

import numpy as np

from fourfold.simulation import costs
from fourfold.simulation.engine import Engine, batch_slices
from fourfold.simulation.enumeration import concatenate_chunks
from fourfold.simulation.measures import LIBERAL_FACTOR
from fourfold.simulation.size_formula import formula_size
from fourfold.simulation.size_problem import Performance, Problem

_UNLISTED_TAIL = 1e-4
"""The probability of the tables that a scan does not even list, unless the rest leave the answer open."""
_MOST_LISTED = 5_000_000
"""The most likely tables that a scan lists at one size."""
_ROUND_FLOORS = (exp(-1), exp(-2), exp(-3), exp(-4.5), exp(-7), 0.0)
"""For each round of settling one size, the least probability of a table that it takes, as a share of the greatest."""
_SCAN_SECONDS = {"auto": 12.0, "exact": 1000.0}
"""The expected time that a scan may take, reckoned generously, for each setting of `engine`."""
_OVERRUN_FACTOR = 3
"""How many times its allowed time a scan may take if it runs past its guess, before it is given up."""

_PILOT_REPLICATES = 1000
"""The tables drawn at each size of the rough bisection that gives a guess where there is no formula."""
_BISECTION_STEPS = 15
"""Roughly how many sizes a bisection tries."""
_TIME_STEPS = 100
"""Roughly how many steps a scan over time takes to its guess, since one unit of time may add next to no events."""

_NOT_REACHED = Performance(nan, nan, nan, nan, reached=False)


class _Solution(NamedTuple):
    """What a search found."""

    n: int | None = None
    """The smallest size that reaches the target, if there is one."""
    performance: Performance = _NOT_REACHED
    """What the method achieves at `n`."""
    n_stable: int | None = None
    """The size from which every size up to `checked_to` reaches the target."""
    checked_to: int | None = None
    """The largest size that an exact scan tried."""
    engine: str | None = None
    note: str = ""


def search(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Find the sample size that a step's settings ask for, and return its row of the results.

    The row's keys are in the order of the columns, and what is unknown is None.
    """
    problem = Problem(**{name: value for name, value in settings.items() if name != "shown"})
    formula = formula_size(problem)
    n_formula = None
    # The formula takes a method's own variance to be right, which under a user's sampling it need not be.
    if isfinite(formula.n) and not problem.model.plugin_design_name:
        n_formula = max(ceil(formula.n), 1)
    solution = _Solution(note=formula.obstacle) if formula.obstacle else _solve(problem, n_formula)
    sizes = problem.group_sizes(solution.n) if solution.n else dict.fromkeys(problem.sizes)
    target_column = "power" if problem.power else "mean_width"
    notes = [solution.note, *_warnings(problem, solution)]
    return {
        **dict(settings["shown"]),
        "estimand": problem.method.estimand.name,
        "method": problem.method.name,
        **sizes,
        target_column: _finite_or_none(solution.performance.value),
        "mcse": _finite_or_none(solution.performance.mcse),
        "coverage": _finite_or_none(solution.performance.coverage),
        "n_stable": solution.n_stable,
        "checked_to": solution.checked_to,
        "n_formula": n_formula,
        "engine": solution.engine,
        "note": " ".join(note for note in notes if note),
    }


def _finite_or_none(number: float) -> float | None:
    """Return the number, or None in place of ∞ or NaN."""
    return number if isfinite(number) else None


def _solve(problem: Problem, n_formula: int | None) -> _Solution:
    """Find the size by an exact scan where that is allowed and affordable, and else by Monte Carlo bisection.

    `n_formula` is the large-sample formula's size, if any, which serves as the first guess. If even the largest size
    misses the target, the solution has no size and a note that says so.
    """
    guess = _first_guess(problem, n_formula)
    unreached_note = f"The target is not reached by max_n = {problem.largest_size:,}."
    scan = None if problem.engine == "monte_carlo" else _scan_if_affordable(problem, guess)
    if scan is not None:
        if scan.first is None:
            return _Solution(checked_to=scan.last, engine="exact", note=unreached_note)
        return _Solution(scan.first, problem.performance(scan.first), scan.stable, scan.last, "exact")
    n, performance = _bisect(problem, guess, problem.replicates)
    if n is None:
        return _Solution(engine="monte_carlo", note=unreached_note)
    note = f"An estimate, by bisection with {problem.replicates:,} tables drawn at each size tried."
    return _Solution(n, performance, engine="monte_carlo", note=note)


def _first_guess(problem: Problem, n_formula: int | None) -> int:
    """Return the formula's size, or else a rough bisection's, but no more than the largest size to try.

    `n_formula` is the size from the large-sample formula, or None if it gave none. If the bisection finds no size
    either, the guess is the largest.
    """
    guess = n_formula
    if guess is None:
        guess, _ = _bisect(problem, 1, _PILOT_REPLICATES)
    if guess is None:
        return problem.largest_size
    return min(guess, problem.largest_size)


def _bisect(problem: Problem, guess: int, replicates: int) -> tuple[int | None, Performance]:
    """Return a size that reaches the target by Monte Carlo where the size below it fails, and its performance.

    The steps away from the guess widen until they bracket the size. The size is None if even the largest fails.
    """
    failing = 0
    reaching = problem.largest_size + 1
    performance_at_reaching = _NOT_REACHED
    n = guess
    step = max(guess // 50, 1)
    while reaching - failing > 1:
        performance = problem.performance(n, replicates)
        if performance.reached:
            reaching = n
            performance_at_reaching = performance
            n = max(n - step, (failing + reaching) // 2)
        else:
            failing = n
            n = min(n + step, (failing + reaching) // 2)
        step *= 3
    if not performance_at_reaching.reached:
        return None, _NOT_REACHED
    return reaching, performance_at_reaching


def _warnings(problem: Problem, solution: _Solution) -> list[str]:
    """Return a sentence for each reason to distrust a size that does reach the target.

    The reasons are that larger sizes miss the target, that the interval misses over 1.5 times as often as it should,
    and that an approximate test has an expected count below 1. The list is empty if no size was found.
    """
    if solution.n is None:
        return []
    warnings = []
    if solution.engine == "exact" and solution.n_stable != solution.n:
        if solution.n_stable:
            warnings.append("Some larger sizes miss the target: n_stable is safer.")
        else:
            warnings.append("Some larger sizes miss the target.")
    coverage = solution.performance.coverage_overall
    is_approximate_bare_test = not (problem.method.interval or problem.method.keeps_size)
    if 1 - coverage > LIBERAL_FACTOR * (1 - problem.level):
        warnings.append(f"The interval covers the true value {coverage:.1%} of the time at this size.")
    elif is_approximate_bare_test and problem.least_expected_count(solution.n) < 1:
        warnings.append("An expected count is below 1, where a test can owe its power to too large a size.")
    return warnings


class _Scan(NamedTuple):
    """What an exact scan of the sizes found."""

    first: int | None
    """The first size that reaches the target."""
    stable: int | None
    """The size from which every size up to `last` reaches the target."""
    last: int
    """The last size that was tried."""


def _scan_if_affordable(problem: Problem, guess: int) -> _Scan | None:
    """Return the result of an exact scan, or None if the scan is expected to take too long, or is given up."""
    # For a slow method, drawing may save nothing, so a scan may take as long as a bisection would.
    distinct_draws = min(problem.replicates, problem.distribution(guess).support_size(1 / problem.replicates))
    bisection_seconds = _BISECTION_STEPS * distinct_draws * costs.evaluation_seconds(problem.method)
    allowed_seconds = max(_SCAN_SECONDS[problem.engine], bisection_seconds)
    if _expected_scan_seconds(problem, guess) <= allowed_seconds:
        return _scan(problem, guess, _OVERRUN_FACTOR * allowed_seconds)
    return None


def _scan(problem: Problem, guess: int, seconds_left: float) -> _Scan | None:
    """Judge each size exactly, from the smallest up, until the target has held for well past the last miss and `guess`.

    Times at risk go in steps of about a hundredth of the guess. The scan ends early if a size has too many tables to
    list, or if its expected time passes `seconds_left` while the target is being missed. It then returns what it has
    found, or None if no size has reached the target.
    """
    first: int | None = None
    stable: int | None = None
    last = problem.largest_size
    step = _scan_step(problem, guess)
    rounds = 1
    n = 0
    while n < last:
        previous_n = n
        n = min(n + step, last)
        seconds_left -= _seconds_at(problem, n)
        too_large_to_list = seconds_left == -inf
        if too_large_to_list or (seconds_left < 0 and stable is None):
            return _Scan(first, stable, previous_n) if first else None
        # Neighbours need about as many rounds, and one call to a method is cheaper than several. So a size starts with
        # the rounds that the one before needed, and every fourth size tries one fewer.
        if n % 4 == 0:
            rounds = max(rounds - 1, 1)
        reached, rounds = _settle(problem, n, rounds)
        if not reached:
            stable = None
            last = problem.largest_size
        elif stable is None:
            stable = _crossing(problem, previous_n, n)
            if first is None:
                first = stable
            last = _horizon(problem, max(n, guess))
    return _Scan(first, stable, last)


def _scan_step(problem: Problem, guess: int) -> int:
    """Return the distance between the sizes of a scan: one subject, or about a hundredth of the guessed time."""
    return max(guess // _TIME_STEPS, 1) if problem.model.sizes_are_times else 1


def _crossing(problem: Problem, failing: int, reaching: int) -> int:
    """Return a size above `failing`, and at most `reaching`, that reaches the target where the size below it fails."""
    while reaching - failing > 1:
        middle = (failing + reaching) // 2
        if problem.performance(middle).reached:
            reaching = middle
        else:
            failing = middle
    return reaching


def _horizon(problem: Problem, n: int) -> int:
    """Return the last size that a scan must try, to be confident that no size beyond n misses the target.

    Power oscillates over a range of sizes of about n/√m, where m is the least expected count. So the scan goes on for
    1.5 times that range, kept between n/10 and n, and then 10 more. It never passes the largest size to try.
    """
    share = 1.5 / sqrt(problem.least_expected_count(n))
    share = min(max(share, 0.1), 1)
    return min(n + 10 + ceil(n * share), problem.largest_size)


def _expected_scan_seconds(problem: Problem, guess: int) -> float:
    """Return the time that a scan takes if the guess is right, by the midpoint rule with four points."""
    last = _horizon(problem, guess)
    size_count = last / _scan_step(problem, guess)
    midpoints = [ceil(last * eighths / 8) for eighths in (1, 3, 5, 7)]
    return size_count / 4 * sum(_seconds_at(problem, n) for n in midpoints)


def _seconds_at(problem: Problem, n: int) -> float:
    """Return the expected time to settle size n, or ∞ if it has too many tables to list."""
    tables = problem.distribution(n).support_size(_UNLISTED_TAIL)
    if tables > _MOST_LISTED:
        return inf
    return costs.scanned_size_seconds(problem.method, tables)


def _settle(problem: Problem, n: int, first_round: int) -> tuple[bool, int]:
    """Return whether size n reaches the target, and the number of the round that showed it, counting from 1.

    Each round evaluates less likely tables than the one before. Most sizes are settled by their likeliest tables,
    whatever the others would give. The rounds up to `first_round` are taken as one.

    If the last round leaves the answer open, a full exact sum decides it.
    """
    distribution = problem.distribution(n)
    keys, weights = concatenate_chunks(distribution.support(_UNLISTED_TAIL))
    weights *= (1 - _UNLISTED_TAIL) / weights.sum()  # No table's probability is less than this.
    engine = Engine.for_model(problem.model, distribution, [problem.estimator], problem.options(n))
    sums = engine.new_sums()
    floors = weights.max() * np.array(_ROUND_FLOORS[first_round - 1 :])
    for round_number, floor in enumerate(floors, first_round):
        taken = weights >= floor
        positions = np.flatnonzero(taken)
        for batch in batch_slices(len(positions)):
            rows = engine.evaluate(keys[positions[batch]])
            engine.tally(sums, rows, weights[positions[batch]], [nan])
        keys, weights = keys[~taken], weights[~taken]
        reached = problem.reaches_target(sums[0], unseen=_UNLISTED_TAIL + weights.sum())
        if reached is not None:
            return reached, round_number
    return problem.performance(n).reached, len(_ROUND_FLOORS)
