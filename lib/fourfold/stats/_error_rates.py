"""Stated rates of misclassification: numbers or distributions, read from the caller's options and checked.

In each check, `name` is the option's place among the caller's options, for error messages.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fourfold.errors import InputError, suggest
from fourfold.stats._arguments import check_number

_PARAMETER_NAMES = {
    "beta": ("a", "b"),
    "uniform": ("lowest", "highest"),
    "triangular": ("lowest", "mode", "highest"),
    "trapezoidal": ("lowest", "lower mode", "upper mode", "highest"),
}
"""The distributions that an error rate may have, each with the names of its parameters."""


@dataclass(frozen=True)
class Fixed:
    """An error rate that is taken as known exactly."""

    mean: float


@dataclass(frozen=True)
class Beta:
    """An error rate that has a beta distribution, with the shape parameters `a` and `b`."""

    a: float
    b: float

    @property
    def mean(self) -> float:
        """The mean of the beta distribution."""
        return self.a / (self.a + self.b)


@dataclass(frozen=True)
class Trapezoid:
    """An error rate whose density rises from `low` to `left`, is level as far as `right`, and falls to `high`."""

    low: float
    left: float
    right: float
    high: float

    @property
    def mean(self) -> float:
        """The mean of the distribution: the centroids of two triangles and a rectangle, weighted by their areas."""
        rise = self.left - self.low
        top = self.right - self.left
        fall = self.high - self.right
        moments = rise * (self.left - rise / 3) + top * (self.left + self.right) + fall * (self.right + fall / 3)
        return moments / (rise + 2 * top + fall)


Rate = Fixed | Beta | Trapezoid
"""An error rate: a number, or a distribution that expresses doubt about it."""


class Errors(NamedTuple):
    """The error rates of one variable. Each field holds one rate for both groups, or one for each.

    The groups are the two true categories of the other variable, such as those with the event and those without.
    """

    false_negative: tuple[Rate, ...]
    false_positive: tuple[Rate, ...]

    @property
    def rates(self) -> tuple[Rate, ...]:
        """The false negative rates, followed by the false positive rates."""
        return self.false_negative + self.false_positive


def check_errors(mapping: object, name: str) -> Errors:
    """Read one variable's error rates from None or `{"false_negative": rate, "false_positive": rate}`.

    A rate that is left out is 0. Raise if a rate is invalid, or a group is classified no better than by chance.
    """
    if mapping is None:
        mapping = {}
    if not isinstance(mapping, Mapping):
        raise InputError(
            f'{name} is {mapping!r}. Give its error rates as {{"false_negative": 0.1, "false_positive": 0.05}}.'
        )
    for key in mapping:
        if key not in Errors._fields:
            raise InputError(f'{name}: "{key}" is not an error rate. {suggest(str(key), Errors._fields)}')
    false_negative = _check_group_rates(mapping.get("false_negative", 0), f"{name}.false_negative")
    false_positive = _check_group_rates(mapping.get("false_positive", 0), f"{name}.false_positive")
    for group in (0, -1):  # Where the groups share a rate, it is both the first and the last.
        check_informative(false_negative[group].mean, false_positive[group].mean, f"{name}: ")
    return Errors(false_negative, false_positive)


def check_informative(false_negative: float, false_positive: float, place: str = "") -> None:
    """Raise if the two error rates sum to 1 or more, so that the classification is no better than chance.

    The message begins with `place`.
    """
    if false_negative + false_positive >= 1:
        raise InputError(
            f"{place}false_negative ({false_negative:g}) and false_positive ({false_positive:g}) must sum to less "
            "than 1, or the classification is no better than chance. They are 1 − sensitivity and 1 − specificity."
        )


def check_rate(rate: object, name: str) -> Rate:
    """Read an error rate from a number, or from a distribution such as `{"beta": [10, 90]}`. Raise if it is invalid."""
    if not isinstance(rate, Mapping):
        return Fixed(check_number(rate, name))
    if len(rate) != 1:
        raise InputError(f'{name} is {rate!r}. Give one distribution, such as {{"beta": [10, 90]}}.')
    [(distribution, parameters)] = rate.items()
    if distribution not in _PARAMETER_NAMES:
        suggestion = suggest(str(distribution), _PARAMETER_NAMES)
        raise InputError(f'{name}: "{distribution}" is not a known distribution. {suggestion}')
    return _check_distribution(distribution, _array_as_list(parameters), f"{name}.{distribution}")


def _check_distribution(distribution: str, parameters: object, name: str) -> Beta | Trapezoid:
    """Build the named distribution from its list of parameters. Raise if they are invalid.

    A uniform or a triangular distribution is returned as the `Trapezoid` of that shape.
    """
    parameter_names = _PARAMETER_NAMES[distribution]
    wanted = f"[{', '.join(parameter_names)}]"
    if not isinstance(parameters, list | tuple) or len(parameters) != len(parameter_names):
        raise InputError(f"{name} is {parameters!r}. Give {wanted}.")
    if distribution == "beta":
        a = check_number(parameters[0], f"{name}[0]", least=1e-12, most=1e12)
        b = check_number(parameters[1], f"{name}[1]", least=1e-12, most=1e12)
        return Beta(a, b)

    corners = [check_number(value, f"{name}[{index}]") for index, value in enumerate(parameters)]
    lowest, *modes, highest = corners
    if corners != sorted(corners) or lowest == highest:
        raise InputError(f"{name} is {parameters!r}. Give {wanted}, with the lowest below the highest.")
    if not modes:  # A uniform density is level all the way.
        return Trapezoid(lowest, lowest, highest, highest)
    return Trapezoid(lowest, modes[0], modes[-1], highest)


def _array_as_list(value: object) -> object:
    """Return a NumPy array as a list, and anything else as it is."""
    return value.tolist() if hasattr(value, "tolist") else value


def _check_group_rates(rates: object, name: str) -> tuple[Rate, ...]:
    """Read one error rate for both groups, or a list of two with one for each group. Raise if a rate is invalid.

    The tuple that is returned has as many rates as were given: one or two.
    """
    rates = _array_as_list(rates)
    if isinstance(rates, str) or not isinstance(rates, Sequence):
        return (check_rate(rates, name),)
    if len(rates) != 2:
        raise InputError(f"{name} is {rates!r}. Give one rate for both groups, or a list of two.")
    return check_rate(rates[0], f"{name}[0]"), check_rate(rates[1], f"{name}[1]")
