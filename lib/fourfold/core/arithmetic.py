"""Arithmetic for true values, on arrays of floats or of exact fractions alike.

A study states its probabilities as decimals and takes true values in fractions, so that a limit of exactly 3 covers
0.3/0.1. Calibration fits its probabilities, in floats. An estimand's one formula serves both if it divides with
`quotient`.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from math import copysign, inf, nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[Any]
"""An array of floats, or with the dtype `object` an array of fractions, among which ∞ and NaN are floats."""

_AGREEMENT_TOLERANCE = 1e-6
"""The relative difference within which values count as the same."""
_SMALLEST_SHARE = Fraction(1, 10**400)
"""The share that an empty group keeps. It is too small for a float, so it changes no true value."""


@lru_cache(maxsize=1 << 12, typed=True)
def as_typed(value: float | Fraction) -> Fraction:
    """Return a float as the exact decimal that the user wrote, so that 0.1 gives 1/10.

    `Fraction(value)` would give the nearest binary fraction instead. A fraction is returned as it is.
    """
    return value if isinstance(value, Fraction) else Fraction(repr(value))


def as_nonempty_share(value: float | Fraction) -> Fraction:
    """Return the proportion of a population that is in one group, as an exact fraction strictly between 0 and 1.

    0 and 1 are moved inward by 10⁻⁴⁰⁰. So neither the group nor the rest is empty, and their risks still exist.
    """
    return min(max(as_typed(value), _SMALLEST_SHARE), 1 - _SMALLEST_SHARE)


def quotient(numerator: Any, denominator: Any, *, if_empty: float = nan) -> Numbers:
    """Return numerator / denominator, exactly if either holds fractions. x/0 is infinite, and 0/0 is `if_empty`."""
    numerator, denominator = np.asarray(numerator), np.asarray(denominator)
    if numerator.dtype == object or denominator.dtype == object:
        return np.asarray(_divide_elementwise(numerator, denominator, if_empty), dtype=object)
    if if_empty is nan:
        return np.asarray(numerator / denominator)
    return np.asarray(np.where((numerator == 0) & (denominator == 0), if_empty, numerator / denominator))


def _divide(numerator: Any, denominator: Any, if_empty: float) -> Any:
    """Divide two Python numbers, where x/0 is infinite and 0/0 is `if_empty`. Two integers give a fraction."""
    if denominator:
        if type(numerator) is type(denominator) is int:
            return Fraction(numerator, denominator)
        return numerator / denominator
    if not numerator:
        return if_empty
    is_nan = numerator != numerator
    return nan if is_nan else copysign(inf, numerator)


_divide_elementwise: Callable[..., Any] = np.frompyfunc(_divide, 3, 1)


def shared_value(values: Numbers, *, exact: bool) -> NDArray[np.float64]:
    """Return the one value that is repeated along the last axis, or NaN where the values differ. The axis is dropped.

    Each value must agree with the first to a relative 10⁻⁶, and NaNs are ignored. Values that are not `exact` come from
    a numerical fit, so they may also differ by an absolute 10⁻⁶.
    """
    values = values.astype(np.float64)
    is_unknown = np.isnan(values)
    first_known = np.take_along_axis(values, is_unknown.argmin(axis=-1, keepdims=True), axis=-1)
    absolute_tolerance = 0 if exact else _AGREEMENT_TOLERANCE
    agrees = is_unknown | np.isclose(values, first_known, rtol=_AGREEMENT_TOLERANCE, atol=absolute_tolerance)
    return np.where(agrees.all(axis=-1), first_known[..., 0], nan)
