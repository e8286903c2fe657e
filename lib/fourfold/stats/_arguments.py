"""Check a caller's options and planning arguments.

Each check raises `InputError`, whose message calls the argument by the `name` that it is given.
"""

from collections.abc import Sequence
from math import inf
from numbers import Real
from typing import Literal, TypeGuard

import numpy as np
from numpy.typing import NDArray

from fourfold.errors import InputError, suggest

Alternative = Literal["two-sided", "less", "greater"]

WIDEST_RATIO = 10**12
"""The largest planned size, and the largest ratio of two counts. A float has 16 digits, so 1 in this many keeps 4."""
LARGEST_MAGNITUDE = 1e50
"""The largest factor by which a number may differ from 1, and still be squared and multiplied by counts safely."""
SUM_TOLERANCE = 1e-5
"""The amount by which typed probabilities may miss a sum of 1, as thirds do."""
_LOWEST_LEVEL = 1e-9
"""The lowest confidence level. At a lower one, z is lost in the rounding of 1 − level."""


def is_number(value: object) -> TypeGuard[float]:
    """Return whether the value is a real number that is finite as a float. True, False and NaN do not count."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    try:
        return abs(float(value)) < inf
    except OverflowError:
        return False


def check_choice(value: object, name: str, choices: Sequence[str]) -> None:
    """Raise if an option's value is not one of its choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name}={value!r} is not known. {suggest(str(value), choices)}")


def check_level(level: object) -> float:
    """Return a confidence level (or 1 minus a test's size) as a float. Raise unless it lies between 0 and 1.

    1 is refused, and so is anything below `_LOWEST_LEVEL`.
    """
    if is_number(level) and _LOWEST_LEVEL <= float(level) < 1:
        return float(level)
    raise InputError(f"level={level!r} is not a number between 0 and 1. For 95%, or a test of size 5%, give 0.95.")


def check_number(value: object, name: str, least: float = 0, most: float = 1, *, ends: bool = True) -> float:
    """Return the value as a float. Raise unless it is a number from `least` to `most`.

    With `ends=False`, `least` and `most` themselves are refused too.
    """
    if is_number(value):
        number = float(value)
        if least < number < most or (ends and least <= number <= most):
            return number
    if most == inf:
        allowed = f"from {least:g}" if ends else f"above {least:g}"
    elif ends:
        allowed = f"from {least:g} to {most:g}"
    else:
        allowed = f"above {least:g} and below {most:g}"
    raise InputError(f"{name} is {value!r}. Give one number {allowed}.")


def check_whole(value: object, name: str, least: int = 1, most: float = WIDEST_RATIO) -> int:
    """Return the value as an int. Raise unless it is a whole number from `least` to `most`."""
    if is_number(value) and value == int(value) and least <= int(value) <= most:
        return int(value)
    allowed = f"from {least:,} to {most:,}" if most < inf else f"of {least:,} or more"
    raise InputError(f"{name} is {value!r}. Give a whole number {allowed}.")


def check_seed(seed: object) -> int:
    """Return a random seed as an int. Raise unless it is a whole number of 0 or more."""
    return check_whole(seed, "seed", least=0, most=inf)


def check_numbers(values: object, name: str, dimensions: int = 1) -> NDArray[np.float64]:
    """Return a list, or with two `dimensions` a matrix, as an array. Raise unless it holds only finite numbers."""
    wanted = "a list" if dimensions == 1 else "rows of equal length"
    try:
        array = np.array(values, dtype=object)
    except ValueError:  # The parts have different shapes.
        array = None
    if array is None or array.ndim != dimensions or not all(map(is_number, array.flat)):
        raise InputError(f"{name} is {values!r}. Give {wanted} of finite numbers.")
    return array.astype(np.float64)


def check_shares(values: object, name: str, dimensions: int = 1) -> NDArray[np.float64]:
    """Return probabilities as an array, rescaled to sum to exactly 1.

    Raise unless each is from 0 to 1, and their sum is within `SUM_TOLERANCE` of 1. With two `dimensions` they are a
    matrix, whose entries all together sum to 1.
    """
    shares = check_numbers(values, name, dimensions)
    if ((shares < 0) | (shares > 1)).any() or abs(shares.sum() - 1) > SUM_TOLERANCE:
        raise InputError(f"{name} is {values!r}. Give numbers from 0 to 1 that sum to 1.")
    return shares / float(shares.sum())
