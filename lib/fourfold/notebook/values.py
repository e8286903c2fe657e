"""Single values of Python, NumPy and pandas, as the text that stands for them in a config or in a frame's cell."""

from datetime import date, datetime, time
from decimal import Decimal
from enum import Enum
from numbers import Integral, Real
from os import PathLike, fsdecode
from typing import Any

import numpy as np


def is_pandas(value: object, class_name: str) -> bool:
    """Return whether a value is an instance of the pandas class with this name, without importing pandas."""
    return any(base.__name__ == class_name and base.__module__.startswith("pandas") for base in type(value).__mro__)


def text_of(value: Any) -> str | None:
    """Return the text that stands for a single value, such as "true" for True, "2" for 2.0, and "" for a missing one.

    A datetime at midnight with no zone gives only its date. Return None for a list, a duration or any other type that
    has no such text.
    """
    if isinstance(value, Enum):
        return text_of(value.value)
    if isinstance(value, str):
        return str(value)
    if value is None or is_pandas(value, "NAType") or is_pandas(value, "NaTType"):
        return ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, np.timedelta64):  # NumPy counts it as an integer.
        return None
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real | Decimal):
        return _text_of_real(value)
    if isinstance(value, np.datetime64):
        return text_of(value.astype("datetime64[us]").item())
    if isinstance(value, datetime) and value.time() == time() and not value.tzinfo:
        return str(value.date())  # Midnight with no zone stands for the day.
    if isinstance(value, date | time) or is_pandas(value, "Interval") or is_pandas(value, "Period"):
        return str(value)
    if isinstance(value, PathLike):
        return fsdecode(value)
    return None


def _text_of_real(value: Any) -> str:
    """Return the shortest text of a float, a decimal or a fraction, with no ".0" after a whole number. NaN is blank."""
    # A 32-bit 0.1 is written as 0.1, which it would not be after widening.
    number: Any = value if isinstance(value, np.floating | Decimal) else float(value)
    is_nan = number.is_nan() if isinstance(number, Decimal) else np.isnan(number)
    if is_nan:
        return ""
    if number == 0:
        number = abs(number)  # −0 is 0
    return str(number).removesuffix(".0")
