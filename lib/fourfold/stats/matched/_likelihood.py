"""Score tests and maximum likelihood estimates from the conditional likelihood of matched sets.

U is the score and V the information, for the levels' log odds ratios ξ or for their slope β along the levels' scores.
Which estimates are finite is settled from the data before anything is fitted.
"""

from dataclasses import replace
from math import inf, nan

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from fourfold.core.note import Note, NoteKind
from fourfold.stats._answer import INFERENCE, Answer, Floats, Mask, Question
from fourfold.stats._counts import anywhere
from fourfold.stats._normal import SKEWED, normal_interval, z_test
from fourfold.stats.matched._derivatives import variances_of_levels
from fourfold.stats.matched._sets import NO_DISCORDANCE, SAME_SCORES, Sets, score_gaps

_CONVERGED_STEP = 1e-8
"""A Newton step this small ends a fit. It leaves an error of about its square."""
_MOST_STEPS = 2000

_NOT_CONVERGED = "The fit did not converge."
_LEVEL_SEPARATES = Note(
    NoteKind.UNDEFINED,
    "A level separates cases from controls, so its odds ratio is 0 or infinite and has no Wald interval.",
)
_LEVEL_NOT_DETERMINED = Note(
    NoteKind.UNDEFINED,
    "A level is linked to the reference only through levels that separate cases from controls, so its odds ratio is "
    "not determined.",
)
_LEVEL_NOT_LINKED = Note(
    NoteKind.UNDEFINED, "No chain of sets links a level to the reference, so it has no odds ratio."
)
_RATIO_OVERFLOWS = Note(NoteKind.REMARK, "The ratio is beyond a float's range.", "Use larger scores.")


def stuart(sets: Sets, question: Question) -> Answer:
    """Test that every level's odds ratio is 1, by the score chi-square U′V⁻U (Harris and Tsiatis 1978, section 2).

    U is each level's cases less their expected number, and V is its covariance, whose rank is the df. There is no
    result if no case differs in level from its controls.
    """
    statistic, df = sets.derivatives().score_statistic()
    skewed = anywhere(sets.skewness_by_level() > 1)
    return (
        Answer(statistic=statistic, df=df, p_value=chdtrc(df, statistic))
        .out_of_range(skewed, SKEWED, 'With two levels use "trend.exact", and with more merge some.')
        .undefined(df == 0, NO_DISCORDANCE)
    )


def trend(sets: Sets, question: Question, *, scores: ArrayLike | None) -> Answer:
    """Test the slope along the levels' scores by z = U/√V (Harris and Tsiatis 1978, equation 3.1).

    U is the cases' total score less its expected value, and V is its variance. The scores fall in equal steps by
    default. There is no result if no case differs in score from its controls.
    """
    gaps = score_gaps(scores, sets.levels)
    score, information = sets.derivatives().for_slope(gaps)
    skewed = np.abs(sets.skewness_of_total_score(gaps[:, -1])) > 1
    return (
        z_test(score / np.sqrt(information), question)
        .out_of_range(skewed, SKEWED, 'Use "exact".')
        .undefined(information == 0, SAME_SCORES)
    )


def by_level(sets: Sets, question: Question) -> Answer:
    """Return each level's odds ratio exp ξ against the reference, with Wald's interval.

    Say that a level beats another if it has a case with a control there. ξ is finite if chains of such wins lead both
    to the reference and back, ∞ or −∞ if they lead only one way, and not determined if neither. At the supremum of the
    likelihood, the subjects at all other levels drop out of the finite levels' fit.

    Each number has the shape `(tables, k − 1)`, for k levels. The standard error is that of the log odds ratio ξ.
    """
    beats = sets.beats
    reaches = _reachable(beats)
    to_reference = reaches[:, -1]
    from_reference = reaches[-1]
    finite = to_reference & from_reference
    # Here a chain may follow wins and losses alike.
    linked = _reachable(beats | beats.swapaxes(0, 1))[-1]

    log_odds, variance, not_converged = _fit_levels(Sets(sets.members * finite, sets.cases * finite))
    log_odds = np.select([finite, to_reference, from_reference], [log_odds, inf, -inf], nan)
    variance = np.where(finite[:-1], variance, nan)
    return (
        _wald_odds_ratio(log_odds[:-1].T, variance.T, question)
        .noting((to_reference != from_reference).any(axis=0), _LEVEL_SEPARATES)
        .noting((linked & ~to_reference & ~from_reference).any(axis=0), _LEVEL_NOT_DETERMINED)
        .noting(~linked.all(axis=0), _LEVEL_NOT_LINKED)
        .undefined(not_converged, _NOT_CONVERGED)
        .undefined(~anywhere(beats, (0, 1)), NO_DISCORDANCE)
    )


def per_unit(sets: Sets, question: Question, *, scores: ArrayLike | None) -> Answer:
    """Return the odds ratio exp β for one more unit of score, with Wald's interval.

    β is finite if some case has a higher score than a control of its own, and some case a lower. With only the first
    the ratio is ∞, and with only the second 0, both without limits. With neither there is no result. The standard error
    is that of β.
    """
    gaps = score_gaps(scores, sets.levels)
    observed_gaps = np.where(sets.beats, gaps, 0)
    some_case_higher = anywhere(observed_gaps > 0, (0, 1))
    some_case_lower = anywhere(observed_gaps < 0, (0, 1))
    finite = some_case_higher & some_case_lower
    widest_gap = np.abs(observed_gaps).max(axis=(0, 1))

    slope, information, not_converged = _fit_slope(sets, gaps, widest_gap, finite)
    log_odds = np.select([finite, some_case_higher], [slope, inf], -inf)
    return (
        _wald_odds_ratio(log_odds, 1 / information, question)
        .noting(np.abs(slope) > np.log(np.finfo(float).max), _RATIO_OVERFLOWS)
        .undefined(
            some_case_higher != some_case_lower,
            "The scores separate cases from controls, so the odds ratio is 0 or infinite and has no Wald interval.",
            INFERENCE,
        )
        .undefined(not_converged, _NOT_CONVERGED)
        .undefined(~some_case_higher & ~some_case_lower, SAME_SCORES)
    )


def _wald_odds_ratio(log_odds: Floats, variance: Floats, question: Question) -> Answer:
    """Return Wald's interval and test for a log odds ratio, carried back to the odds ratio."""
    on_log_scale = replace(question, null_value=np.log(question.null_value))
    return normal_interval(np.ascontiguousarray(log_odds), variance, on_log_scale).transformed(np.exp)


def _reachable(edges: Mask) -> Mask:
    """Return whether a path, perhaps of no edges, leads from level i to level j (Warshall's algorithm).

    `edges` and the result have shape `(k, k, tables)`.
    """
    reaches = edges | np.eye(len(edges), dtype=bool)[..., None]
    for through in range(len(edges)):
        reaches = reaches | (reaches[:, [through]] & reaches[through])
    return reaches


def _fit_levels(sets: Sets) -> tuple[Floats, Floats, Mask]:
    """Fit the levels' log odds ratios ξ by Newton's method.

    Return ξ with shape `(k, tables)`, its variances with shape `(k − 1, tables)`, and which tables did not converge.
    """
    log_odds: Floats = np.zeros(sets.cases.shape[1:])
    not_converged = np.ones(sets.cases.shape[2], dtype=np.bool_)
    for _ in range(_MOST_STEPS):
        tables = np.flatnonzero(not_converged)
        if not len(tables):
            break
        step = sets.of_tables(tables).derivatives(log_odds[:, tables]).newton_step()
        spread = np.ptp(step, axis=0)
        # A step changes the curvature by at most exp(spread), so one shortened like this always gains likelihood.
        log_odds[:, tables] += step * np.where(spread > 0, np.log1p(spread) / spread, 1)
        not_converged[tables] = ~(spread < _CONVERGED_STEP)
    return log_odds, variances_of_levels(sets.derivatives(log_odds).link), not_converged


def _fit_slope(sets: Sets, gaps: Floats, widest_gap: Floats, finite: Mask) -> tuple[Floats, Floats, Mask]:
    """Fit the slope β where it is `finite`, by Newton's method, bisecting where a step leaves the bracket.

    β is the log odds ratio for one unit of score, and is left at 0 where it is not finite. `gaps` is from `score_gaps`.
    `widest_gap` is each table's largest difference in score between a case and its control, which sets the scale of β.
    Return β, its information, and which tables did not converge.
    """
    scores = gaps[:, -1]
    slope = np.zeros(len(finite))
    bracket_low = np.full(len(finite), -inf)
    bracket_high = np.full(len(finite), inf)
    not_converged = finite.copy()
    for _ in range(_MOST_STEPS):
        tables = np.flatnonzero(not_converged)
        if not len(tables):
            break
        current = slope[tables]
        score, information = sets.of_tables(tables).derivatives(scores * current).for_slope(gaps)
        low = np.where(score > 0, current, bracket_low[tables])
        high = np.where(score < 0, current, bracket_high[tables])
        step = score / information
        proposed = current + step
        converged = np.abs(step) < _CONVERGED_STEP * np.maximum(1 / widest_gap[tables], np.abs(current) / 100)
        in_bracket = (low < proposed) & (proposed < high)
        slope[tables] = np.where(converged | in_bracket, proposed, (low + high) / 2)
        bracket_low[tables] = low
        bracket_high[tables] = high
        not_converged[tables] = ~converged
    _, information = sets.derivatives(scores * slope).for_slope(gaps)
    return slope, information, not_converged
