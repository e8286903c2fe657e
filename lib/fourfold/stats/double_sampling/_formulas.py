"""The precision of a double sample, and its best sizes (Abdullah 1979, sections 4.5 to 4.7).

All N subjects of the sample give the fallible answer, and the n of the subsample also give the reference answer.
"""

from collections.abc import Callable
from math import ceil, floor, sqrt
from typing import NamedTuple

import numpy as np

from fourfold.errors import InputError
from fourfold.stats._answer import Floats
from fourfold.stats._arguments import check_number, check_whole
from fourfold.stats.double_sampling._closed_form import check_delta

_LENIENCY = 1 + 1e-15
"""The factor by which a budget or variance may be exceeded, so that one missed only by rounding is met."""
_MOST_SUBJECTS = 10**10
_LEAST_COST = 1e-12
_MOST_COST = 1e15


class Efficiency(NamedTuple):
    """The precision of the prevalence from a double sample of given sizes."""

    rho_squared: float
    efficiency: float
    variance: float
    std_error: float


class Allocation(NamedTuple):
    """The best sizes of a double sample, with their cost and the precision that they give."""

    subsample: int
    sample: int
    cost: float
    rho_squared: float
    efficiency: float
    variance: float
    std_error: float


class _Scheme(NamedTuple):
    """The two numbers that, with the sample sizes, decide a double sample's precision."""

    unit_variance: float
    """A = λ(1 − λ)/(2δ − 1)², the variance of an estimate from one reference answer."""
    rho_squared: float
    """The squared correlation of the fallible answer with the reference answer."""

    @classmethod
    def checked(
        cls, prevalence: float, theta: float | None, phi: float | None, rho_squared: float | None, delta: float
    ) -> "_Scheme":
        """Build the scheme from a caller's arguments, which give either ρ² or the error rates θ and φ.

        ρ² is the squared correlation of the two answers. θ and φ are the fallible answer's false negative and false
        positive rates, and one that is None is 0. `delta` is the chance that a reference answer is true. Raise unless
        just one of the two forms is given, and every number is in range.
        """
        pi = check_number(prevalence, "prevalence", ends=False)
        delta = check_delta(delta)
        unit_variance = pi * (1 - pi) + delta * (1 - delta) / (2 * delta - 1) ** 2

        has_error_rates = theta is not None or phi is not None
        has_rho_squared = rho_squared is not None
        if has_error_rates == has_rho_squared:
            raise InputError("Give either rho_squared, or the error rates false_negative and false_positive.")
        if has_rho_squared:
            return cls(unit_variance, check_number(rho_squared, "rho_squared"))

        theta = 0.0 if theta is None else check_number(theta, "false_negative")
        phi = 0.0 if phi is None else check_number(phi, "false_positive")
        covariance = pi * (1 - pi) * (1 - (theta + phi))
        if covariance == 0:
            return cls(unit_variance, 0.0)
        fallible_yes = pi * (1 - theta) + (1 - pi) * phi
        fallible_no = pi * theta + (1 - pi) * (1 - phi)
        return cls(unit_variance, min(covariance / unit_variance * covariance / (fallible_yes * fallible_no), 1.0))

    def precision(self, subsample: int, sample: int) -> Efficiency:
        """Return the precision of the prevalence at these sizes."""
        variance_ratio = 1 - self.rho_squared + self.rho_squared * subsample / sample
        variance = self.unit_variance * variance_ratio / subsample
        return Efficiency(self.rho_squared, variance_ratio, variance, sqrt(variance))


def efficiency(
    *,
    prevalence: float,
    subsample: int,
    sample: int,
    false_negative: float | None = None,
    false_positive: float | None = None,
    rho_squared: float | None = None,
    delta: float = 1.0,
) -> Efficiency:
    """Return the variance A((1 − ρ²)/n + ρ²/N) of the prevalence, from a `subsample` of n within a `sample` of N.

    ρ² is the squared correlation of the two answers: give it, or the error rates (one left out is 0). A/n is the
    variance from n reference answers alone, and their `efficiency` against the double sample is 1 − ρ²(1 − n/N)
    (Abdullah 1979, sections 4.5 and 4.6).

    A = λ(1 − λ)/(2δ − 1)², with λ = δπ + (1 − δ)(1 − π). From the error rates, ρ² = (π(1 − π)(1 − θ − φ))²/(Aα(1 − α)),
    where α is the chance of a fallible yes. The lower the `efficiency`, the more the fallible answers add.

    Here π is the `prevalence`, δ is `delta`, θ is `false_negative` and φ is `false_positive`.

    >>> result = efficiency(prevalence=0.5, subsample=100, sample=400, false_negative=0.1, false_positive=0.1)
    >>> print(f"{result.rho_squared:.2f} {result.efficiency:.2f}")
    0.64 0.52
    """
    scheme = _Scheme.checked(prevalence, false_negative, false_positive, rho_squared, delta)
    sample = check_whole(sample, "sample")
    subsample = check_whole(subsample, "subsample", 1, sample)
    return scheme.precision(subsample, sample)


def allocation(
    *,
    prevalence: float,
    reference_cost: float,
    fallible_cost: float,
    budget: float | None = None,
    variance: float | None = None,
    false_negative: float | None = None,
    false_positive: float | None = None,
    rho_squared: float | None = None,
    delta: float = 1.0,
) -> Allocation:
    """Return the whole n ≤ N with the prevalence's least variance for a `budget`, or the least cost for a `variance`.

    The cost is n × `reference_cost` + N × `fallible_cost`. The best n/N is near f = √((1 − ρ²)/(ρ²R)), where R is the
    ratio of those costs (Abdullah 1979, section 4.7). The other arguments are those of `efficiency`.

    The best whole numbers need not be the rounded formula's. Everyone gives the fallible answer, so where it adds
    little, n = N, and a survey of reference answers alone would be cheaper still.

    >>> result = allocation(prevalence=0.2, rho_squared=0.6, reference_cost=10, fallible_cost=1, budget=10_000)
    >>> result.subsample, result.sample
    (721, 2790)
    """
    scheme = _Scheme.checked(prevalence, false_negative, false_positive, rho_squared, delta)
    c1 = check_number(reference_cost, "reference_cost", _LEAST_COST, _MOST_COST)
    c2 = check_number(fallible_cost, "fallible_cost", _LEAST_COST, _MOST_COST)
    if budget is not None and variance is None:
        budget = check_number(budget, "budget", _LEAST_COST, _MOST_COST)
        subsample, sample = _sizes_for_budget(scheme.rho_squared, c1, c2, budget)
    elif variance is not None and budget is None:
        reference_only_size = scheme.unit_variance / check_number(variance, "variance", ends=False)
        subsample, sample = _sizes_for_variance(scheme.rho_squared, c1, c2, reference_only_size)
    else:
        raise InputError("Give either budget or variance: the one is fixed, and the other is made least.")
    return Allocation(subsample, sample, c1 * subsample + c2 * sample, *scheme.precision(subsample, sample))


def _sizes_for_budget(rho2: float, c1: float, c2: float, budget: float) -> tuple[int, int]:
    """Return the n and N with the least variance within a budget. A reference answer costs c1, a fallible one c2.

    n subjects give both answers, of N in all. `rho2` is the squared correlation of the two answers. Raise if the budget
    does not cover one subject, or would buy more than `_MOST_SUBJECTS` fallible answers.
    """
    funds = budget * _LENIENCY
    if funds < c1 + c2:
        raise InputError(f"budget is {budget:g}. Give at least {c1 + c2:g}, the cost of both answers from one subject.")
    if funds / c2 > _MOST_SUBJECTS:
        raise InputError(f"budget is {budget:g}, enough for over {_MOST_SUBJECTS:,} subjects. Give a smaller one.")
    largest_n = floor(funds / (c1 + c2))
    if rho2 == 0:
        return largest_n, largest_n

    def affordable_sample(n: Floats) -> Floats:
        """Return the fractional N that spends what n reference answers leave of the budget."""
        return np.maximum((funds - c1 * n) / c2, n)

    def relative_variance(n: Floats, sample: Floats) -> Floats:
        """Return the variance of the prevalence, divided by that of an estimate from one reference answer."""
        return (1 - rho2) / n + rho2 / sample

    # With fractional sizes, the budget is best split in proportion to these two.
    reference_weight = sqrt((1 - rho2) * c1)
    fallible_weight = sqrt(rho2 * c2)
    fractional_n = funds / c1 * reference_weight / (reference_weight + fallible_weight)
    return _best_whole_sizes(affordable_sample, np.floor, relative_variance, fractional_n, largest_n)


def _sizes_for_variance(rho2: float, c1: float, c2: float, reference_only_size: float) -> tuple[int, int]:
    """Return the cheapest n and N that are as precise as `reference_only_size` reference answers by themselves.

    n subjects give both answers, of N in all. A reference answer costs c1, and a fallible one c2. `rho2` is their
    squared correlation. Raise if it would take more than `_MOST_SUBJECTS` subjects.
    """
    fractional_n = reference_only_size * (1 - rho2 + sqrt(rho2 * (1 - rho2) * c2 / c1))
    fractional_sample = reference_only_size * (rho2 + sqrt(rho2 * (1 - rho2) * c1 / c2))
    if fractional_sample > _MOST_SUBJECTS or reference_only_size > _MOST_SUBJECTS:
        raise InputError(f"variance is so small that it takes over {_MOST_SUBJECTS:,} subjects. Give a larger one.")

    def needed_sample(n: Floats) -> Floats:
        """Return the fractional N that reaches the variance with n reference answers, or ∞ if none does."""
        variance_left = _LENIENCY / reference_only_size - (1 - rho2) / n
        return np.where(variance_left > 0, np.maximum(rho2 / variance_left, n), np.inf)

    def cost(n: Floats, sample: Floats) -> Floats:
        """Return the cost of the double sample."""
        return c1 * n + c2 * sample

    return _best_whole_sizes(needed_sample, np.ceil, cost, fractional_n, ceil(reference_only_size))


def _best_whole_sizes(
    sample_for: Callable[[Floats], Floats],
    round_sample: Callable[[Floats], Floats],
    loss: Callable[[Floats, Floats], Floats],
    fractional_n: float,
    largest_n: int,
) -> tuple[int, int]:
    """Return the n from 1 to `largest_n`, and its N = `round_sample(sample_for(n))`, with the least `loss(n, N)`.

    With a fractional N the loss is no greater, is convex in n, and is least at `fractional_n`. So a window about that
    point holds the best n once this lower bound is no better at either edge.
    """
    centre = min(max(round(fractional_n), 1), largest_n)
    half_width = 4
    while True:
        n = np.arange(max(centre - half_width, 1), min(centre + half_width, largest_n) + 1, dtype=np.float64)
        with np.errstate(all="ignore"):
            fractional_sample = sample_for(n)
        sample = round_sample(fractional_sample)
        lower_bound = loss(n, fractional_sample)
        losses = loss(n, sample)
        best = losses.argmin()
        nothing_better_below = n[0] == 1 or lower_bound[0] >= losses[best]
        nothing_better_above = n[-1] == largest_n or (losses[best] < np.inf and lower_bound[-1] >= losses[best])
        if nothing_better_below and nothing_better_above:
            return int(n[best]), int(sample[best])
        half_width *= 2
