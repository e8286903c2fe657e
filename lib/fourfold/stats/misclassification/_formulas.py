"""What misclassification does to a study that ignores it: a proportion's bias, and the subjects that are lost.

θ is the false negative rate and φ the false positive rate.
"""

from typing import NamedTuple

from fourfold.stats._arguments import check_number, check_whole
from fourfold.stats._error_rates import check_informative


class Moments(NamedTuple):
    """The mean, bias, variance and mean squared error of an estimate that ignores misclassification."""

    mean: float
    bias: float
    variance: float
    mse: float


class Factor(NamedTuple):
    """How many times more subjects a study needs because of misclassification, and the reciprocal of that."""

    factor: float
    efficiency: float


class Group(NamedTuple):
    """A true proportion π, with its false negative rate θ and its false positive rate φ."""

    pi: float
    theta: float
    phi: float

    @classmethod
    def checked(cls, proportion: float, false_negative: float, false_positive: float, number: int = 0) -> "Group":
        """Build a group from a caller's arguments. Raise unless each is a number from 0 to 1.

        `number` only names the arguments in the message: 1 gives `p1` and `false_negative_1`, and 0 gives `prevalence`
        and `false_negative`.
        """
        proportion_name = f"p{number}" if number else "prevalence"
        suffix = f"_{number}" if number else ""
        return cls(
            check_number(proportion, proportion_name),
            check_number(false_negative, f"false_negative{suffix}"),
            check_number(false_positive, f"false_positive{suffix}"),
        )

    @property
    def positive(self) -> float:
        """P, the chance of being recorded as positive."""
        return self.pi * (1 - self.theta) + (1 - self.pi) * self.phi

    @property
    def negative(self) -> float:
        """1 − P, the chance of being recorded as negative."""
        return self.pi * self.theta + (1 - self.pi) * (1 - self.phi)

    def moments(self, n: int) -> Moments:
        """Return the moments of the share of n subjects who are recorded as positive, as an estimate of π."""
        bias = (1 - self.pi) * self.phi - self.pi * self.theta
        variance = self.positive * self.negative / n
        return Moments(self.positive, bias, variance, variance + bias**2)


def apparent_prevalence(
    *, prevalence: float, n: int, false_negative: float = 0.0, false_positive: float = 0.0
) -> Moments:
    """Return the mean P = π(1 − θ) + (1 − π)φ, bias, variance P(1 − P)/n and MSE of the share of n who test positive.

    π is the `prevalence`, θ is `false_negative` and φ is `false_positive`. See Bross (1954) and Abdullah (1979),
    section 2.2.

    >>> print(f"{apparent_prevalence(prevalence=0.05, n=10, false_negative=0.1, false_positive=0.1).mean:.4f}")
    0.1400
    """
    return Group.checked(prevalence, false_negative, false_positive).moments(check_whole(n, "n"))


def apparent_difference(
    *,
    n1: int,
    n2: int,
    p1: float,
    p2: float,
    false_negative_1: float = 0.0,
    false_positive_1: float = 0.0,
    false_negative_2: float = 0.0,
    false_positive_2: float = 0.0,
) -> Moments:
    """Return the mean, bias, variance and MSE of x₁/n₁ − x₂/n₂ as an estimate of p₁ − p₂ (Abdullah 1979, section 3.4).

    x₁ and x₂ are the groups' recorded events, and p₁ and p₂ their true risks.

    >>> print(f"{apparent_difference(n1=50, n2=50, p1=0.2, p2=0.2, false_positive_1=0.1).bias:.2f}")
    0.08
    """
    first = Group.checked(p1, false_negative_1, false_positive_1, number=1).moments(check_whole(n1, "n1"))
    second = Group.checked(p2, false_negative_2, false_positive_2, number=2).moments(check_whole(n2, "n2"))
    bias = first.bias - second.bias
    variance = first.variance + second.variance
    return Moments(first.mean - second.mean, bias, variance, variance + bias**2)


def sample_size_factor(*, prevalence: float, false_negative: float = 0.0, false_positive: float = 0.0) -> Factor:
    """Return how many times larger two samples must be to keep their power: k = P(1 − P) / ((1 − θ − φ)² π(1 − π)).

    π is the `prevalence`, θ is `false_negative`, φ is `false_positive`, and P = π(1 − θ) + (1 − π)φ is the chance of
    being recorded as positive. The efficiency is 1/k (Walsh 1963).

    >>> print(f"{sample_size_factor(prevalence=0.5, false_negative=0.1, false_positive=0.1).factor:.4f}")
    1.5625
    """
    group = Group.checked(prevalence, false_negative, false_positive)
    pi, theta, phi = group
    check_number(pi, "prevalence", ends=False)
    check_informative(theta, phi)
    factor = group.positive / pi * group.negative / (1 - pi) / (1 - (theta + phi)) ** 2
    return Factor(factor, 1 / factor)
