"""Intervals for the interaction of two exposures, from four independent log risks or log odds."""

from typing import NamedTuple, Self

import numpy as np

from fourfold.stats._answer import INFERENCE, Answer, Floats, Mask, Question
from fourfold.stats._cells import FEW, NO_CONTROLS, TableDesign, check_design
from fourfold.stats._counts import anywhere, total
from fourfold.stats._normal import NO_LOGARITHM, log_normal_interval, normal_interval

_SIGNS = np.array([[1.0], [-1.0], [-1.0]])
"""The signs of R₁₁, R₁₀ and R₀₁ in the relative excess risk."""
_LEAST_SHARE_OF_MARGIN = 0.8
"""The least share of `_benchmark_margin` that one of Zou's margins may have without a warning."""

_SMALL_COUNT = f"A count is below {FEW}"
_MERGE_LEVELS = "Merge levels if you can, and check the coverage by calibration."
_PROTECTIVE = (
    "One exposure alone goes with a lower risk than neither does. If it is protective, this measure misleads: make "
    "its other level the reference."
)


class _Groups(NamedTuple):
    """The four groups of each table: both exposures, the first only, the second only, and neither.

    Each array has the shape `(4, tables)`. The last group is the reference of the three ratios R₁₁, R₁₀ and R₀₁.
    """

    events: Floats
    non_events: Floats
    risks: Floats
    """The groups' risks, or in a case-control study their odds."""
    log_variances: Floats
    """The variances of the logarithms of `risks`."""
    is_case_control: bool

    @classmethod
    def of(cls, counts: Floats, design: TableDesign) -> Self:
        """Split counts of shape `(tables, 2, 2, 2)` into the four groups. Raise if the design is unknown."""
        check_design(design)
        a, b = np.ascontiguousarray(counts.reshape(-1, 4, 2).T)
        if design == "case_control":
            return cls(a, b, risks=a / b, log_variances=1 / a + 1 / b, is_case_control=True)
        return cls(a, b, risks=a / (a + b), log_variances=b / (a * (a + b)), is_case_control=False)

    @property
    def signed_ratios(self) -> Floats:
        """The terms R₁₁, −R₁₀ and −R₀₁ of the relative excess risk, in the shape `(3, tables)`."""
        return np.asarray(_SIGNS * self.risks[:3] / self.risks[3])

    @property
    def has_small_count(self) -> Mask:
        """Whether each table has a count that is too small to estimate a variance from."""
        return anywhere(np.minimum(self.events, self.non_events) < FEW)

    def variance_of_sum(self, slopes: Floats) -> Floats:
        """Return the variance of Σ slope × ln R over the three ratios. Only their reference correlates them.

        The ratios R compare the first three groups with the last, and `slopes` has the shape `(3, tables)`.
        """
        return np.asarray(total(slopes**2 * self.log_variances[:3]) + total(slopes) ** 2 * self.log_variances[3])


def mover(counts: Floats, question: Question, *, design: TableDesign) -> Answer:
    """Return the relative excess risk R₁₁ − R₁₀ − R₀₁ + 1, with Zou's limits.

    R₁₁, R₁₀ and R₀₁ compare both exposures, the first only and the second only with neither. They are risk ratios, or
    odds ratios in a case-control study. There is no test. The limits are the delta method's, with each ratio's slope
    taken along the chord to one of that ratio's own limits.
    """
    groups = _Groups.of(counts, design)
    ratios = groups.signed_ratios
    log_std_errors = np.sqrt(groups.log_variances[:3] + groups.log_variances[3])
    estimate = total(ratios) + 1

    def margin(z: float) -> Floats:
        """Return the distance to Zou's lower limit if z is negative, and to his upper limit if it is positive."""
        chord_slopes = ratios * np.abs(np.expm1(_SIGNS * z * log_std_errors)) / log_std_errors
        return np.sqrt(groups.variance_of_sum(np.where(log_std_errors > 0, chord_slopes, 0)))

    margin_below = margin(-question.z)
    margin_above = margin(question.z)
    answer = Answer(estimate=estimate, lower=estimate - margin_below, upper=estimate + margin_above)
    answer = _with_excess_risk_notes(answer, groups)

    too_narrow = np.zeros(len(estimate), dtype=bool)
    if question.alternative != "less":
        too_narrow |= margin_below < _LEAST_SHARE_OF_MARGIN * _benchmark_margin(groups, -question.z)
    if question.alternative != "greater":
        too_narrow |= margin_above < _LEAST_SHARE_OF_MARGIN * _benchmark_margin(groups, question.z)
    has_small_count = groups.has_small_count
    return answer.out_of_range(has_small_count, _SMALL_COUNT, _MERGE_LEVELS).out_of_range(
        too_narrow & ~has_small_count,
        "The group with neither exposure gives much of the variance",
        'Compare it with the "wald" interval, and check the coverage of both by calibration.',
    )


def _benchmark_margin(groups: _Groups, z: float) -> Floats:
    """Return a yardstick for the distance from the relative excess risk to its lower (z < 0) or upper (z > 0) limit.

    Each of the four groups' risks is moved alone to its own limit, and the result is the root sum of squares of the
    changes. Zou's method instead moves the reference up for one ratio and down for the others. Those moves can cancel,
    and draw a limit in to the estimate.
    """
    # The reference divides all three ratios, so its term is their sum.
    terms = np.vstack([groups.signed_ratios, total(groups.signed_ratios)])
    changes = terms * np.expm1(np.sign(terms) * z * np.sqrt(groups.log_variances))
    return np.sqrt(total(changes**2))


def wald(counts: Floats, question: Question, *, design: TableDesign) -> Answer:
    """Return the relative excess risk R₁₁ − R₁₀ − R₀₁ + 1, with normal limits from the delta method's variance.

    R₁₁, R₁₀ and R₀₁ compare both exposures, the first only and the second only with neither. They are risk ratios, or
    odds ratios in a case-control study.
    """
    groups = _Groups.of(counts, design)
    ratios = groups.signed_ratios
    answer = normal_interval(total(ratios) + 1, groups.variance_of_sum(ratios), question)
    return _with_excess_risk_notes(answer, groups)


def log_ratio(counts: Floats, question: Question, *, design: TableDesign) -> Answer:
    """Return the ratio of ratios R₁₁/(R₁₀ R₀₁), with normal limits for its logarithm.

    R₁₁, R₁₀ and R₀₁ compare both exposures, the first only and the second only with neither. They are risk ratios, or
    odds ratios in a case-control study.
    """
    groups = _Groups.of(counts, design)
    both, first_only, second_only, neither = groups.risks
    estimate = both * neither / (first_only * second_only)
    answer = log_normal_interval(estimate, np.log(estimate), total(groups.log_variances), question)
    answer = _without_inestimable_tables(answer, groups)
    return answer.out_of_range(groups.has_small_count, _SMALL_COUNT, _MERGE_LEVELS)


def _with_excess_risk_notes(answer: Answer, groups: _Groups) -> Answer:
    """Add the notes that both methods for the relative excess risk give: on empty cells, and a protective exposure.

    Where a group's log risk or log odds has no finite variance, the limits and test are made NaN. A table that has no
    estimate, or lacks a whole group or outcome, is made NaN throughout.
    """
    answer = answer.undefined(~np.isfinite(total(groups.log_variances)), NO_LOGARITHM, INFERENCE)
    one_exposure_lowers_risk = anywhere(groups.risks[1:3] < groups.risks[3])
    return _without_inestimable_tables(answer.noting(one_exposure_lowers_risk, _PROTECTIVE), groups)


def _without_inestimable_tables(answer: Answer, groups: _Groups) -> Answer:
    """Make undefined, with the reason, each table that has no estimate, or that lacks a whole group or outcome."""
    # A count below 1 is empty, since an added half never stands in for a missing group or outcome.
    no_events = groups.events < 1
    no_non_events = groups.non_events < 1
    answer = answer.undefined(np.isnan(answer.estimate), "Empty cells leave this measure without a value.")
    answer = answer.undefined(~anywhere(~no_events), "No subject has the event, so there are no ratios to compare.")
    if groups.is_case_control:
        answer = answer.undefined(~anywhere(~no_non_events), NO_CONTROLS)
    has_empty_group = anywhere(no_events & no_non_events)
    return answer.undefined(has_empty_group, "No subject has one of the four combinations of the exposures.")
