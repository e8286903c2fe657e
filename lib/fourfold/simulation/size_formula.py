"""The sample size by the large-sample formula, from a method's own answer on the expected table of a huge study.

A chi-square statistic there is n times the noncentrality per subject, and a width is a constant over √n. The table is
that of the recorded counts, so error rates are allowed for.

An exact method takes the answer of its estimand's score method, or else of its first large-sample one. There is no size
where the usual rates fail, as with a risk of 0.
"""

from dataclasses import replace
from math import inf, isclose, isnan, nan, sqrt
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, chndtrinc, ndtr, ndtri

from fourfold.core import registry
from fourfold.core.method import Method
from fourfold.simulation.size_problem import Problem

_HUGE = 10**11
"""The size of the huge study: its larger group's subjects, or its expected events."""
_HUGE_FOR_PLUGINS = 10**7
"""The size of the huge study for a user's method, which may loop over a count whatever cost it declares."""
_CLOSED_FORM_COST = 1.5
"""The `Method.cost` above which a method may sum over tables."""
_SLOW_COST = 10
"""The `Method.cost` above which a method could not manage a huge table."""

_NO_EFFECT = "There is no effect to detect: the hypothesis tested is true."
_OTHER_SIDE = "The effect lies on the other side from the alternative."


class FormulaSize(NamedTuple):
    """What the large-sample formula says of a problem."""

    n: float
    """The first group's size, not rounded. It is NaN where there is no formula."""
    obstacle: str = ""
    """Why no size will do."""


class _Answer(NamedTuple):
    """A method's answer on one expected table."""

    estimate: float
    width: float
    chi_square: float
    """The test's statistic, squared if it is a z."""
    df: float
    p_value: float
    note: str


def formula_size(problem: Problem) -> FormulaSize:
    """Return the size at which the large-sample formula reaches the problem's power or width, or why none does.

    The size is the first group's. A power is that under any stated errors of recording. There is no size if those
    errors create the effect, or cancel or reverse it.
    """
    huge_n = _huge_size(problem)
    if problem.equivalence:
        return _size_for_equivalence(problem, huge_n)
    if problem.width:
        return _size_for_width(problem, huge_n)

    as_recorded = _size_for_power(problem, huge_n)
    error_free = _without_recording_errors(problem)
    if error_free is None:
        return as_recorded
    # Errors that differ between the groups can make an effect out of none, or hide one.
    true_obstacle = _size_for_power(error_free, huge_n).obstacle
    if not as_recorded.obstacle and true_obstacle in (_NO_EFFECT, _OTHER_SIDE):
        return FormulaSize(nan, f"{true_obstacle} The test would reject because of the errors in the records.")
    if not true_obstacle and as_recorded.obstacle in (_NO_EFFECT, _OTHER_SIDE):
        return FormulaSize(nan, "The errors in the records cancel or reverse the effect.")
    return as_recorded


def _huge_size(problem: Problem) -> int:
    """Return the first group's size in a study so large that large-sample theory holds in it.

    The larger group then has 10¹¹ subjects, or 10⁷ for a plug-in's method. Where sizes are times at risk, that many
    events are expected in all.
    """
    huge = _HUGE_FOR_PLUGINS if problem.method.from_plugin else _HUGE
    if problem.model.sizes_are_times:
        return problem.time_for_events(huge)
    return int(huge / max(problem.ratio, 1))


def _without_recording_errors(problem: Problem) -> Problem | None:
    """Return the same problem with no errors in the recorded exposure or outcome, or None if it states none.

    The error rates are dropped both from the model's parameters and from the options by which a method corrects for
    them.
    """
    study = problem.study
    error_rates = {name for name, kind in problem.model.optional.items() if kind == "rates"}
    if error_rates.isdisjoint(study["parameters"]):
        return None
    parameters = {name: value for name, value in study["parameters"].items() if name not in error_rates}
    options = {name: value for name, value in study["options"].items() if name not in ("exposure", "outcome")}
    return replace(problem, study={**study, "parameters": parameters, "options": options})


def _size_for_width(problem: Problem, huge_n: int) -> FormulaSize:
    """Return the size for a mean width, or NaN unless widths fall as 1/√n, which a risk of 0 or 1 can prevent.

    The width is found on the expected table at size `huge_n`, and scaled from there to the target.
    """
    target_width = problem.width
    assert target_width is not None

    def size_scaled_from(method: Method, n: int) -> float:
        """Return the size at which the method's width at size n would have fallen to the target."""
        return n * (_answer_on_expected_table(problem, method, n).width / target_width) ** 2

    for method in _quick_methods(problem.method):
        if method.interval:
            n = size_scaled_from(method, huge_n)
            n_from_quarter = size_scaled_from(method, huge_n // 4)
            is_steady = 0 < n < inf and isclose(n, n_from_quarter, rel_tol=0.01)
            return FormulaSize(n if is_steady else nan)
    return FormulaSize(nan)


def _size_for_power(problem: Problem, huge_n: int) -> FormulaSize:
    """Return the sample size at which a test has the noncentrality that the problem's power needs.

    The noncentrality per subject comes from the chi-square statistic on the expected table at size `huge_n`. The
    estimand's methods that are cheap to compute are tried in turn, and the first whose statistic grows in proportion to
    the size is used.

    The size is NaN with no reason if no statistic does. It is NaN with a reason if the power is at most α, if the
    problem's own method gives no p-value, or if the p-value on that table shows no effect (above 0.9, or above 0.45 if
    one-sided) or an effect on the wrong side (above 0.55, one-sided).
    """
    assert problem.power is not None
    alpha = 1 - problem.level
    if problem.power <= alpha:
        return FormulaSize(nan, f"A test of size {alpha:.6g} has this power with no effect. Ask for more.")
    alternative = {**problem.study["options"], **problem.method.fixed}.get("alternative", "two-sided")
    for method in _quick_methods(problem.method):
        answer = _answer_on_expected_table(problem, method, huge_n)
        one_sided = alternative != "two-sided" and "alternative" in method.options
        if isnan(answer.p_value) and method is problem.method:
            obstacle = f"The method gives no p-value on the likely tables, at any size. {answer.note}"
            return FormulaSize(nan, obstacle.strip())
        # With no effect the p-value would be ½ or 1, but rounding the table to whole counts leaves a trace of one.
        if one_sided and answer.p_value > 0.55:
            return FormulaSize(nan, _OTHER_SIDE)
        if answer.p_value > (0.45 if one_sided else 0.9):
            return FormulaSize(nan, _NO_EFFECT)
        if _grows_in_proportion(answer, _answer_on_expected_table(problem, method, huge_n // 4)):
            if one_sided:
                noncentrality = (ndtri(problem.level) + ndtri(problem.power)) ** 2
            else:
                noncentrality = chndtrinc(chdtri(answer.df, alpha), answer.df, 1 - problem.power)
            return FormulaSize(float(huge_n * noncentrality / answer.chi_square))
    return FormulaSize(nan)


def _size_for_equivalence(problem: Problem, huge_n: int) -> FormulaSize:
    """Return the size at which the tests of both margins reject together with the problem's power.

    The tests' statistics are scaled from the expected table at size `huge_n`. The size is NaN, with a reason, if the
    true value or the estimate there is not between the margins. It is NaN with no reason if no quick method can serve.
    """
    margins = problem.equivalence
    assert margins is not None
    assert problem.power is not None
    low, high = margins
    truth = _true_value(problem, huge_n)
    if truth <= low or truth >= high:
        return FormulaSize(nan, f"The true value, {truth:.6g}, is not between the margins.")
    for method in _quick_methods(problem.method):
        if "null_value" not in method.options:
            continue
        tests = [_answer_on_expected_table(problem, method, huge_n, null_value=margin) for margin in margins]
        at_quarter = [_answer_on_expected_table(problem, method, huge_n // 4, null_value=margin) for margin in margins]
        estimate = tests[0].estimate
        if estimate <= low or estimate >= high:
            obstacle = f"In large studies the estimate is {estimate:.6g}, which is not between the margins."
            return FormulaSize(nan, obstacle)
        if all(map(_grows_in_proportion, tests, at_quarter)):
            distances = [sqrt(test.chi_square / huge_n) for test in tests]
            return FormulaSize(_size_where_both_reject(distances, (1 - problem.level) / 2, problem.power))
    return FormulaSize(nan)


def _true_value(problem: Problem, n: int) -> float:
    """Return the true value of the problem's estimand at size n, or NaN for a bare test."""
    estimand = problem.method.estimand
    scenario = {**problem.parameters(n), **problem.study.get("effect", {})}
    truths = problem.model.true_values(scenario, [estimand], problem.options(n))
    return float(truths[estimand][problem.estimator.contrast or 0]) if truths else nan


def _size_where_both_reject(distances: list[float], alpha: float, power: float) -> float:
    """Return the size n, not rounded, at which two one-sided tests at `alpha` both reject with this power.

    It solves Φ(d₁√n − z) + Φ(d₂√n − z) − 1 = power. Here Φ is the normal distribution function, z its upper `alpha`
    point, and each of the two `distances` d is a test's expected z statistic over √n.
    """
    z = -ndtri(alpha)

    def excess_power(root_n: float) -> float:
        """Return the power at this √n, less the power that is wanted."""
        return float(ndtr(root_n * np.array(distances) - z).sum() - 1 - power)

    ample_root_n = 2 * (z + ndtri((1 + power) / 2)) / min(distances)
    return float(brentq(excess_power, 0, ample_root_n) ** 2)


def _grows_in_proportion(answer: _Answer, at_quarter_size: _Answer) -> bool:
    """Return whether a chi-square statistic is positive, finite, and four times that of a study a quarter the size.

    A difference of 1% is allowed.
    """
    return 0 < answer.chi_square < inf and isclose(answer.chi_square, 4 * at_quarter_size.chi_square, rel_tol=0.01)


def _quick_methods(method: Method) -> list[Method]:
    """Return the methods whose answers may stand for this one's on a huge table, the best first.

    These are the methods of its estimand whose `cost` is at most 10. The method itself leads if it is cheap enough to
    have a closed form. Next comes any that is marked `approximates_slow_methods`.
    """

    def rank(candidate: Method) -> tuple[bool, bool]:
        """Return a key that sorts first the method itself if in closed form, then those that approximate slow ones."""
        is_itself_in_closed_form = candidate is method and candidate.cost <= _CLOSED_FORM_COST
        return not is_itself_in_closed_form, not candidate.approximates_slow_methods

    candidates = [candidate for candidate in registry.methods_beside(method) if candidate.cost <= _SLOW_COST]
    return sorted(candidates, key=rank)


def _answer_on_expected_table(problem: Problem, method: Method, n: int, **extra_options: float) -> _Answer:
    """Return a method's answer on the problem's expected table at size n, rounded to whole counts.

    A z statistic is squared, to be a chi-square with one degree of freedom. A method with no statistic gets Wald's, if
    it has a null value and a standard error on the natural scale.
    """
    options = {**problem.options(n), **problem.method.fixed, **extra_options}
    table = problem.distribution(n).mean().round().astype(np.int64)
    batch = problem.model.arrange(options, table[None], problem.estimator._replace(method=method))
    result = method.apply(batch, options)
    position = (problem.estimator.contrast or 0) if method.estimand.per_level else 0

    def number(field: Any) -> float:
        """Return the value of one of the result's fields for the problem's contrast."""
        return float(np.ravel(field)[position])

    estimate = number(result.estimate)
    std_error = number(result.std_error)
    statistic = number(result.statistic)
    df = number(result.df)
    if isnan(statistic) and method.std_error_scale == "natural" and std_error > 0:
        null_value = options.get("null_value", nan) if "null_value" in method.options else nan
        statistic = (estimate - null_value) / std_error  # Wald's, for an exact test
    if isnan(df):  # The statistic is a z.
        statistic = statistic * statistic
        df = 1
    width = number(result.upper) - number(result.lower)
    return _Answer(estimate, width, statistic, df, number(result.p_value), result.note[0])
