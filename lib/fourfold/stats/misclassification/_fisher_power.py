"""The level and power of Fisher's test when the events are misclassified.

Given the margin, the first group's count x₁ is noncentral hypergeometric (Abdullah 1979, eq. 4.1).
"""

from math import log
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from fourfold.errors import InputError
from fourfold.stats._answer import Floats
from fourfold.stats._arguments import Alternative, check_choice, check_level, check_number, check_whole
from fourfold.stats.misclassification._formulas import Group

_MOST_TABLES = 10**6
_TIED = 1e-10
"""Probabilities that differ by a smaller share than this are equal but for rounding."""


class Tails(NamedTuple):
    """Every possible value of x₁, with its probability and both its tails."""

    x1: NDArray[np.int64]
    probability: Floats
    at_least: Floats
    at_most: Floats


class Power(NamedTuple):
    """How often Fisher's test rejects, with and without misclassification. `fisher_power` explains each field."""

    rejection_rate: float
    lower_tail: float
    upper_tail: float
    without_errors: float
    nominal_size: float


class _SampleSpace(NamedTuple):
    """The 2×2 tables that share their margins, each known by the first group's number of events x₁."""

    x1: NDArray[np.int64]
    null_steps: Floats
    """ln P(x₁ + 1)/P(x₁) at an odds ratio of 1."""

    @classmethod
    def checked(cls, n1: int, n2: int, events: int) -> "_SampleSpace":
        """List the tables with a caller's group sizes and total number of events. Raise if over `_MOST_TABLES`."""
        n1 = check_whole(n1, "n1")
        n2 = check_whole(n2, "n2")
        events = check_whole(events, "events", 0, n1 + n2)
        least = max(0, events - n2)
        most = min(n1, events)
        if most - least > _MOST_TABLES:
            raise InputError(f"events is {events}, which allows over {_MOST_TABLES:,} tables. Use chi_square_power.")
        x1 = np.arange(least, most + 1)
        x = x1[:-1].astype(np.float64)
        return cls(x1, np.log((n1 - x) * (events - x) / ((x + 1) * (n2 - events + x + 1))))

    def log_weights(self, log_odds_ratio: float) -> Floats:
        """Return the logarithm of each table's probability over that of the likeliest.

        The steps are summed outward from the mode, so that the likely tables have the least rounding error.
        """
        steps = self.null_steps + log_odds_ratio
        below_mode = -steps[steps > 0][::-1].cumsum()[::-1]
        above_mode = steps[steps <= 0].cumsum()
        return np.concatenate([below_mode, [0], above_mode])

    def probabilities(self, log_odds_ratio: float) -> Floats:
        """Return each table's probability."""
        weights = np.exp(self.log_weights(log_odds_ratio))
        return weights / float(weights.sum())

    def rejection_chances(self, size: float, alternative: Alternative, randomized: bool) -> Floats:
        """Return the chance that a test of this size rejects each table. Unless it is `randomized`, that is 0 or 1.

        `size` is the test's significance level α, and not a number of subjects.
        """
        # The most extreme tables have the lowest rank.
        rank = {"less": self.x1, "greater": -self.x1, "two-sided": self.log_weights(0)}[alternative]
        order = np.argsort(rank, kind="stable")
        cumulative = np.concatenate([[0], self.probabilities(0)[order].cumsum()])
        more_extreme = cumulative[np.searchsorted(rank[order], rank - _TIED, side="left")]
        p_value = cumulative[np.searchsorted(rank[order], rank + _TIED, side="right")]
        chance: Floats = (p_value <= size * (1 + _TIED)).astype(np.float64)
        if randomized:
            borderline = (chance == 0) & (more_extreme < size)
            chance[borderline] = (size - more_extreme[borderline]) / (p_value - more_extreme)[borderline]
        return chance


def _recorded_log_odds_ratio(first: Group, second: Group) -> float:
    """Return the log odds ratio of the events as they are recorded. Raise if it is not finite.

    It compares the first group's chance of being recorded as positive, after misclassification, with the second's. A
    true risk of 0 or 1 raises too.
    """
    for name, group in (("p1", first), ("p2", second)):
        check_number(group.pi, name, ends=False)
        if min(group.positive, group.negative) == 0:
            raise InputError(f"The error rates that go with {name} record all subjects alike. Give lower ones.")
    return (log(first.positive) - log(first.negative)) - (log(second.positive) - log(second.negative))


def fisher_tails(
    *,
    n1: int,
    n2: int,
    events: int,
    p1: float,
    p2: float,
    false_negative_1: float = 0.0,
    false_positive_1: float = 0.0,
    false_negative_2: float = 0.0,
    false_positive_2: float = 0.0,
) -> Tails:
    """Return the distribution of the first group's recorded events x₁, given x₁ + x₂ = `events`.

    Each field has a value for every possible x₁, of which there may be up to a million. The true risks are p₁ and p₂
    (Abdullah 1979, section 3.5).

    >>> fisher_tails(n1=10, n2=10, events=3, p1=0.1, p2=0.1, false_positive_2=0.1).at_least.round(4).tolist()
    [1.0, 0.7315, 0.2545, 0.0285]
    """
    tables = _SampleSpace.checked(n1, n2, events)
    first = Group.checked(p1, false_negative_1, false_positive_1, number=1)
    second = Group.checked(p2, false_negative_2, false_positive_2, number=2)
    probability = tables.probabilities(_recorded_log_odds_ratio(first, second))
    at_least = probability[::-1].cumsum()[::-1]
    at_most = probability.cumsum()
    return Tails(tables.x1, probability, at_least / at_least[0], at_most / at_most[-1])


def fisher_power(
    *,
    n1: int,
    n2: int,
    events: int,
    p1: float,
    p2: float,
    false_negative_1: float = 0.0,
    false_positive_1: float = 0.0,
    false_negative_2: float = 0.0,
    false_positive_2: float = 0.0,
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    randomized: bool = False,
) -> Power:
    """Return how often Fisher's test of size 1 − `level` rejects, given x₁ + x₂ = `events`.

    `rejection_rate` is the true level if p₁ = p₂, and otherwise the power. `lower_tail` and `upper_tail` are its parts
    from small and from large x₁. `without_errors` is the rate if nobody were misclassified, and `nominal_size` if also
    p₁ = p₂. The two-sided test rejects the least likely tables. A `randomized` one rejects the next tables just often
    enough to reach its size (Abdullah 1979, sections 3.6, 3.7).

    >>> design = {"n1": 10, "n2": 10, "events": 3, "p1": 0.1, "p2": 0.1, "level": 0.9, "alternative": "greater"}
    >>> print(f"{fisher_power(**design, false_positive_2=0.1, randomized=True).rejection_rate:.4f}")
    0.0271
    """
    tables = _SampleSpace.checked(n1, n2, events)
    first = Group.checked(p1, false_negative_1, false_positive_1, number=1)
    second = Group.checked(p2, false_negative_2, false_positive_2, number=2)
    check_choice(alternative, "alternative", get_args(Alternative))
    if not isinstance(randomized, bool | np.bool_):
        raise InputError(f"randomized is {randomized!r}. Give true or false.")
    rejection_chances = tables.rejection_chances(1 - check_level(level), alternative, randomized)

    # The chance that each table is both observed and rejected.
    with_errors = rejection_chances * tables.probabilities(_recorded_log_odds_ratio(first, second))
    true_log_odds_ratio = _recorded_log_odds_ratio(Group(p1, theta=0, phi=0), Group(p2, theta=0, phi=0))
    without_errors = rejection_chances * tables.probabilities(true_log_odds_ratio)
    under_null = rejection_chances * tables.probabilities(0)

    if alternative == "two-sided":
        in_lower_tail = tables.x1 < n1 * events / (n1 + n2)
    else:
        in_lower_tail = np.full(len(tables.x1), alternative == "less")
    return Power(
        rejection_rate=_total_chance(with_errors),
        lower_tail=_total_chance(np.where(in_lower_tail, with_errors, 0)),
        upper_tail=_total_chance(np.where(in_lower_tail, 0, with_errors)),
        without_errors=_total_chance(without_errors),
        nominal_size=_total_chance(under_null),
    )


def _total_chance(chances: Floats) -> float:
    """Return the sum of the tables' chances, which rounding is not allowed to take above 1."""
    return min(float(chances.sum()), 1.0)
