"""The sums that the engine keeps for a method, and the performance measures that follow (Morris et al. 2019)."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fourfold.core.sampling import Floats

LIBERAL_FACTOR = 1.5
"""An error rate above this many times the nominal one is a fault: Bradley's (1978) liberal criterion."""


class Sum(IntEnum):
    """The positions in a method's row of sums. The rows of two sets of tables add up to the row of their union.

    A table's weight is how often it was drawn, or in proportion to its probability. A sum that is named for a kind of
    table adds those tables' weights. One that is named for a number adds weight × number, and `_2` marks a square.
    """

    ANSWERED = 0
    """The tables that get an interval, or a p-value if the method is a bare test."""
    UNDEFINED = auto()
    """The tables that are not answered."""
    REJECTED = auto()
    RETAINED = auto()
    UNTESTED = auto()
    """The tables that get no p-value."""
    # The rest are over the answered tables.
    COVERED = auto()
    BELOW = auto()
    """The tables whose interval lies wholly below the true value."""
    ABOVE = auto()
    INFINITE_WIDTH = auto()
    FINITE_WIDTH = auto()
    WIDTH = auto()
    WIDTH_2 = auto()
    NONFINITE_ESTIMATE = auto()
    FINITE_ESTIMATE = auto()
    WITH_TRUTH = auto()
    """FINITE_ESTIMATE again if the true value is finite, else 0."""
    ERROR = auto()
    """Estimate − truth, whose powers cancel less than the estimate's own. A truth that is not finite counts as 0."""
    ERROR_2 = auto()
    ERROR_3 = auto()
    ERROR_4 = auto()
    VARIANCE = auto()
    """The method's own squared standard error."""
    VARIANCE_2 = auto()
    ESTIMATE = auto()
    # INFINITE_WIDTH to VARIANCE_2 again, for the logarithm of a ratio. A row of sums may end before these.
    LOG_INFINITE_WIDTH = auto()
    LOG_FINITE_WIDTH = auto()
    LOG_WIDTH = auto()
    LOG_WIDTH_2 = auto()
    LOG_NONFINITE_ESTIMATE = auto()
    LOG_FINITE_ESTIMATE = auto()
    LOG_WITH_TRUTH = auto()
    LOG_ERROR = auto()
    LOG_ERROR_2 = auto()
    LOG_ERROR_3 = auto()
    LOG_ERROR_4 = auto()
    LOG_VARIANCE = auto()
    LOG_VARIANCE_2 = auto()


LOG_OFFSET = Sum.LOG_WIDTH - Sum.WIDTH
"""The distance from the position of a sum to the position of its counterpart on the log scale."""


class Measure(NamedTuple):
    """One performance measure of one method, such as its coverage. Each array has a value for each scenario."""

    name: str
    value: Floats
    mcse: Floats
    """The Monte Carlo standard error of `value`."""


def measures(
    sums: Floats, exact: NDArray[np.bool_], *, interval: bool, test: bool, std_error: bool, log_scale: bool = False
) -> list[Measure]:
    """Return one method's performance measures, in the order of the results. A mean over no tables is NaN.

    `sums` has shape `(Sum, scenarios)`, and `exact` says which scenarios were summed exactly. The flags say whether the
    method gives an interval, a test and a standard error, and whether it is also measured on the log scale.
    """
    totals = _Totals(sums, exact)
    reported: list[Measure] = []
    with np.errstate(all="ignore"):
        if interval:
            reported += _interval_measures(totals, std_error=std_error)
        if test:
            reported.append(totals.share("rejection_rate", Sum.REJECTED, Sum.RETAINED))
        reported.append(totals.share("undefined", Sum.UNDEFINED, Sum.ANSWERED))
        if interval and test:
            reported.append(totals.share("undefined_test", Sum.UNTESTED, Sum.REJECTED, Sum.RETAINED))
        if interval:
            reported.append(totals.share("infinite_width", Sum.INFINITE_WIDTH, Sum.FINITE_WIDTH))
            reported.append(totals.share("nonfinite_estimate", Sum.NONFINITE_ESTIMATE, Sum.FINITE_ESTIMATE))
            reported.append(_overall_coverage(totals))
        if test:
            reported.append(totals.share("rejection_rate_overall", Sum.REJECTED, Sum.RETAINED, Sum.UNTESTED))
        if interval and log_scale:
            reported += _log_scale_measures(totals, std_error=std_error)
    return reported


@dataclass(frozen=True)
class _Totals:
    """One method's sums in every scenario, from which shares, means and variances are taken."""

    sums: Floats
    """The sums, with shape `(Sum, scenarios)`."""
    exact: NDArray[np.bool_]
    """Whether each scenario was summed exactly."""

    def share(self, name: str, part: Sum, *others: Sum) -> Measure:
        """Return the measure `name`, which is the sum `part` over the total of that sum and the `others`.

        Its standard error is the binomial one, or 0 in a scenario that was summed exactly.
        """
        whole = self.sums[[part, *others]].sum(axis=0)
        value = self.sums[part] / whole
        return Measure(name, value, np.sqrt(value * (1 - value) / self._replicates(whole)))

    def mean(self, name: str, weight: Sum, total: Sum, squares: Sum) -> Measure:
        """Return the measure `name`, a weighted mean in each scenario: the sum `total` over the sum `weight`.

        Its standard error comes from `squares`, the weighted sum of the squared terms. With no weight, it is NaN.
        """
        whole = np.where(self.sums[weight] > 0, self.sums[weight], np.nan)
        value = self.sums[total] / whole
        variance = np.maximum(self.sums[squares] / whole - value**2, 0)
        return Measure(name, value, np.sqrt(variance / (self._replicates(whole) - 1)))

    def variance_of_estimates(self, name: str, *, log_scale: bool = False) -> Measure:
        """Return the sample variance s² of the finite estimates, or of their logarithms.

        Its error is from Var(s²) = (μ₄ − σ⁴ (n − 3)/(n − 1)) / n, for n estimates with variance σ² and fourth central
        moment μ₄. For normal estimates this gives Morris et al.'s (2019) s / √(2(n − 1)) for s, which is several times
        too small for a skewed ratio.
        """
        sums = self.sums[LOG_OFFSET:] if log_scale else self.sums
        n = self._replicates(sums[Sum.FINITE_ESTIMATE])
        m1, m2, m3, m4 = sums[[Sum.ERROR, Sum.ERROR_2, Sum.ERROR_3, Sum.ERROR_4]] / sums[Sum.FINITE_ESTIMATE]
        second_central = np.maximum(m2 - m1**2, 0)
        fourth_central = np.maximum(m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4, second_central**2)
        variance = np.where(n > 1, second_central / (1 - 1 / n), np.nan)
        return Measure(name, variance, np.sqrt((fourth_central - second_central**2 * (1 - 2 / (n - 1))) / n))

    def _replicates(self, weight: Floats) -> Floats:
        """Return each scenario's number of replicates: its total weight, or ∞ if it was summed exactly."""
        # An exact sum is the limit of endless replicates, where every error is 0 and n / (n − 1) is 1.
        return np.where(self.exact, np.inf, weight)


def _interval_measures(totals: _Totals, *, std_error: bool) -> Iterator[Measure]:
    """Yield the measures of an interval and its estimate, among the tables that get an answer.

    They are coverage, the misses below and above, mean width, mean estimate, bias, empirical standard error, the
    method's own standard error if it has a `std_error`, and mean squared error.
    """
    yield totals.share("coverage", Sum.COVERED, Sum.BELOW, Sum.ABOVE)
    yield totals.share("miss_below", Sum.BELOW, Sum.COVERED, Sum.ABOVE)
    yield totals.share("miss_above", Sum.ABOVE, Sum.COVERED, Sum.BELOW)
    yield totals.mean("mean_width", Sum.FINITE_WIDTH, Sum.WIDTH, Sum.WIDTH_2)
    # The errors have the estimates' spread, with less cancellation.
    mean_error = totals.mean("mean_error", Sum.FINITE_ESTIMATE, Sum.ERROR, Sum.ERROR_2)
    yield Measure("mean", totals.sums[Sum.ESTIMATE] / totals.sums[Sum.FINITE_ESTIMATE], mean_error.mcse)
    yield totals.mean("bias", Sum.WITH_TRUTH, Sum.ERROR, Sum.ERROR_2)
    yield _square_root(totals.variance_of_estimates("empirical_se"))
    if std_error:
        yield _square_root(totals.mean("model_se", Sum.FINITE_ESTIMATE, Sum.VARIANCE, Sum.VARIANCE_2))
    yield totals.mean("mse", Sum.WITH_TRUTH, Sum.ERROR_2, Sum.ERROR_4)


def _overall_coverage(totals: _Totals) -> Measure:
    """Return the coverage among all tables, where a table with no interval counts as not covered.

    It is NaN in a scenario where tables are answered but the estimand has no true value.
    """
    coverage = totals.share("coverage_overall", Sum.COVERED, Sum.BELOW, Sum.ABOVE, Sum.UNDEFINED)
    # Where the estimand has no true value, answered tables neither cover nor miss.
    any_judged = totals.sums[[Sum.COVERED, Sum.BELOW, Sum.ABOVE]].any(axis=0)
    no_truth = (totals.sums[Sum.ANSWERED] > 0) & ~any_judged
    return Measure(coverage.name, np.where(no_truth, np.nan, coverage.value), np.where(no_truth, np.nan, coverage.mcse))


def _log_scale_measures(totals: _Totals, *, std_error: bool) -> Iterator[Measure]:
    """Yield the measures of the logarithms of a ratio's estimate and interval."""
    yield totals.mean("log_bias", Sum.LOG_WITH_TRUTH, Sum.LOG_ERROR, Sum.LOG_ERROR_2)
    yield _square_root(totals.variance_of_estimates("log_empirical_se", log_scale=True))
    if std_error:
        yield _square_root(totals.mean("log_model_se", Sum.LOG_FINITE_ESTIMATE, Sum.LOG_VARIANCE, Sum.LOG_VARIANCE_2))
    yield totals.mean("log_mean_width", Sum.LOG_FINITE_WIDTH, Sum.LOG_WIDTH, Sum.LOG_WIDTH_2)
    yield totals.share("log_infinite_width", Sum.LOG_INFINITE_WIDTH, Sum.LOG_FINITE_WIDTH)
    yield totals.share("log_nonfinite_estimate", Sum.LOG_NONFINITE_ESTIMATE, Sum.LOG_FINITE_ESTIMATE)


def _square_root(variance: Measure) -> Measure:
    """Return the square root of a measure under the same name, with its standard error by the delta method."""
    root = np.sqrt(variance.value)
    return Measure(variance.name, root, np.where(root == 0, 0, variance.mcse / (2 * root)))
