"""Tables in which only those with a first event can have a second: their estimates, and the intervals with a formula.

Section numbers are those of Tian (2004).

Of n subjects, n₁₁ had both events, n₁₂ the first only, and n₂₂ neither. p₁ is the chance of the first event, and p₁₁
that of both. The risk ratio is the second event's risk over the first's.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fourfold.core.note import Note, NoteKind
from fourfold.stats._answer import INFERENCE, LIMITS, TEST, Answer, Floats, Question
from fourfold.stats._normal import chi_square_test, log_normal_interval, normal_interval, z_test

NO_FIRST_EVENT = Note(NoteKind.UNDEFINED, "No subject had the first event, so the risk of the second has no estimate.")
_POOR_COVERAGE = Note(
    NoteKind.UNRELIABLE, "This interval covers far less often than its level says.", 'Prefer "score".'
)


class Cells(NamedTuple):
    """The numbers of subjects with both events (n₁₁), the first only (n₁₂) and neither (n₂₂), for each table."""

    both: Floats
    first_only: Floats
    neither: Floats

    @classmethod
    def of(cls, counts: Floats) -> "Cells":
        """Split counts of shape `(tables, 3)` into their cells."""
        return cls(*np.ascontiguousarray(counts.T))

    @property
    def first(self) -> Floats:
        """The number of subjects who had the first event."""
        return self.both + self.first_only

    @property
    def n(self) -> Floats:
        """The number of subjects."""
        return self.first + self.neither

    @property
    def risk_ratio(self) -> Floats:
        """The estimate of the second event's risk over the first's, p̂₁₁/p̂₁²."""
        return self.both * self.n / self.first**2

    @property
    def risk_difference(self) -> Floats:
        """The estimate of the first event's risk minus the second's, p̂₁ − p̂₁₁/p̂₁."""
        return (self.first * self.first_only - self.both * self.neither) / (self.first * self.n)


def wald(table: Cells, question: Question) -> Answer:
    """Return Wald's interval for the second event's risk over the first's (Tian 2004, section 2.4).

    The variance is p₁₁(1 − p₁₁) / (n p₁⁴), where the proportion p₁ of the n subjects had the first event, and p₁₁ had
    both. With no first event there is no result.
    """
    n, first = table.n, table.first
    variance = n * table.both * (n - table.both) / (first * first) ** 2
    return normal_interval(table.risk_ratio, variance, question).undefined(first == 0, NO_FIRST_EVENT)


def log(table: Cells, question: Question) -> Answer:
    """Return the interval for the second event's risk over the first's that is normal on the log scale.

    The logarithm's variance is (1 − p₁₁) / (n p₁₁), where the proportion p₁₁ of the n subjects had both events (Tian
    2004, section 2.5). With no first event there is no result.
    """
    n = table.n
    estimate = table.risk_ratio
    variance = (n - table.both) / (n * table.both)
    answer = log_normal_interval(estimate, np.log(estimate), variance, question)
    return answer.undefined(table.first == 0, NO_FIRST_EVENT)


def fieller(table: Cells, question: Question) -> Answer:
    """Return Fieller's interval: the risk ratios φ with (p̂₁₁ − φu)² ≤ z² var₃(φ)/n (Tian 2004, section 2.6).

    p₁ is the chance of the first event, and p₁₁ that of both. Here u is the unbiased estimate of p₁², and var₃(φ)/n is
    the variance of p̂₁₁ − φu.

    The limits are NaN, with a note, unless those ratios form a bounded interval.
    """
    n, first = table.n, table.first
    p11 = table.both / n
    p12 = table.first_only / n
    p22 = table.neither / n
    u = first * (first - 1) / (n * (n - 1))
    slope = (2 * first - 1) / (n - 1)  # The derivative of u in p̂₁.

    def var3(ratio: Floats | float) -> Floats:
        """Return Tian's var₃ at a risk ratio, arranged as a sum of terms that cannot cancel."""
        return p11 * p12 + p11 * p22 * (1 - ratio * slope) ** 2 + p12 * p22 * (ratio * slope) ** 2

    # The inequality is aφ² − 2bφ + c ≤ 0, and its discriminant is b² − ac.
    k = question.z**2 / n
    a = u * u - k * slope**2 * (p11 + p12) * p22
    b = p11 * (u - k * slope * p22)
    discriminant = k * (u * u * var3(p11 / u) - k * slope**2 * p11 * p12 * p22)
    root = np.sqrt(discriminant)
    is_interval = (a > 0) & (discriminant > 0)

    null_variance = var3(question.null_value) / n
    test = z_test((p11 - question.null_value * u) / np.sqrt(null_variance), question)
    return (
        replace(test, estimate=table.risk_ratio, lower=(b - root) / a, upper=(b + root) / a)
        .undefined(~is_interval, "Fieller's set is not a bounded interval for this table.", LIMITS)
        .undefined(~(null_variance > 0), "The variance has no positive estimate, so there is no test.", TEST)
        .undefined(first == 0, NO_FIRST_EVENT)
    )


def score_plugin(table: Cells, question: Question) -> Answer:
    """Return the interval that inverts Rao's score for the risk ratio φ, with p₁₁ held at n₁₁/n and not fitted to φ.

    Of n subjects, n₁₁ had both events, n₁₂ the first only, and n₂₂ neither (Tian 2004, section 2.7). With s = √φ and t
    = √p̂₁₁, the score is U = n₂₂t/(s − t) − n₁₂/(1 − st). It falls from ∞ to −∞ as s goes from t to 1/t, and outside
    that range a cell's probability is negative.

    A table with an empty cell has no limits or test. Every other table gets a warning of poor coverage.
    """
    n11, n12, n22 = table
    p11 = n11 / table.n
    t = np.sqrt(p11)
    score_std_error = 2 * np.sqrt(n11 * table.n / (n12 + n22))

    def ratio_with_score(u: Floats) -> Floats:
        """Return the φ whose score is u, from the root of as² − bs + c that lies in range (Tian's eqs. 2.1, 2.2)."""
        a = u * t
        b = u * (1 + p11) + n12 + n22 * p11
        c = (u + n12 + n22) * t
        root = np.sqrt((u * (1 - p11) + n12 - n22 * p11) ** 2 + 4 * n12 * n22 * p11)
        return np.where(b > 0, 2 * c / (b + root), (b - root) / (2 * a)) ** 2

    s = np.sqrt(question.null_value)
    null_score = n22 * t / (s - t) - n12 / (1 - s * t)
    null_is_impossible = (s <= t) | (s * t >= 1)
    test = chi_square_test(null_score / score_std_error, question)

    lower = ratio_with_score(question.z * score_std_error)
    # With billions of subjects the interval can be narrower than the rounding error.
    upper = np.maximum(ratio_with_score(-question.z * score_std_error), lower)
    no_empty_cell = (n11 > 0) & (n12 > 0) & (n22 > 0)
    return (
        replace(test, estimate=table.risk_ratio, lower=lower, upper=upper)
        .noting(no_empty_cell, _POOR_COVERAGE)
        .undefined(no_empty_cell & null_is_impossible, "The null value is impossible at the plug-in estimate.", TEST)
        .undefined(
            ~no_empty_cell, "An empty cell leaves the plug-in score without an interval or test.", (*INFERENCE, "df")
        )
        .undefined(table.first == 0, NO_FIRST_EVENT)
    )


def wald_difference(table: Cells, question: Question) -> Answer:
    """Return Wald's interval for the risk difference: normal, with variance p₁(1 − p₁)/n + r(1 − r)/(n p₁).

    The difference is p₁ − r, where p₁ is the first event's risk among the n subjects, and r the second event's risk
    among those who had the first. With no first event there is no result.
    """
    first = table.first
    variance = first * table.neither / table.n**3 + table.both * table.first_only / first**3
    return normal_interval(table.risk_difference, variance, question).undefined(first == 0, NO_FIRST_EVENT)
