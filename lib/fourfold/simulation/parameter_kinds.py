"""The kinds of value that a scenario can state, and the checking of one stated value against its kind."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from math import fsum, isfinite, nan
from typing import Any

from fourfold.errors import SettingError
from fourfold.simulation.parameter_values import as_text, is_list

Location = tuple[str | int, ...]
"""The keys and positions that lead to a value within a study's settings, for an error message."""

PROPORTION_KINDS = ("proportions", "factors")
"""The kinds whose lists are proportions that sum to 1."""
_SUM_TOLERANCE = 1e-6
_LONGEST_LIST = 1000


@dataclass(frozen=True)
class NumberRule:
    """What the numbers in a value of some kind must be like."""

    description: str
    """The numbers that are allowed, as words to follow "must be"."""
    admits: Callable[[float], bool]
    canonical: Callable[[float], Any] = lambda value: value + 0.0  # Adding 0 turns −0 into 0.
    """The function that gives an admitted number its one form, so that equal scenarios get the same seed and key."""
    depth: int = 0
    """How deeply the numbers may be nested in lists."""


def _is_size(value: float) -> bool:
    """Return whether a number is whole, and from 1 to 10¹²."""
    return 1 <= value <= 1e12 and value == int(value)


_SIZE = NumberRule("a whole number from 1 to 10¹²", _is_size, int)
_PROBABILITY = NumberRule("a probability from 0 to 1", lambda value: 0 <= value <= 1)
_RATIO = NumberRule("a number from 0 to 1e100", lambda value: 0 <= value <= 1e100)
_TIME = NumberRule("a time from 1e-12 to 10¹²", lambda value: 1e-12 <= value <= 1e12)
_NUMBER = NumberRule("a number", isfinite)

RULES = {
    "size": _SIZE,
    "count": NumberRule("a whole number from 0 to 10¹²", lambda value: value == 0 or _is_size(value), int),
    "time": _TIME,
    "probability": _PROBABILITY,
    "ratio": _RATIO,
    "sizes": replace(_SIZE, depth=1),
    "times": replace(_TIME, depth=1),
    "probabilities": replace(_PROBABILITY, depth=1),
    "ratios": replace(_RATIO, depth=1),
    "differences": replace(_NUMBER, depth=1),
    "rates": replace(_PROBABILITY, depth=1),
    "proportions": replace(_PROBABILITY, depth=1),
    "factors": replace(_PROBABILITY, depth=2),
    "size_table": replace(_SIZE, depth=2),
    "probability_table": replace(_PROBABILITY, depth=2),
    "level": NumberRule("between 0 and 1, such as 0.95", lambda value: 1e-9 <= value < 1),
    "number": _NUMBER,
    "above_one": NumberRule("a number above 1", lambda value: value > 1 and isfinite(value)),
    "numbers": replace(_NUMBER, depth=2),
    "scores": replace(_NUMBER, depth=1),
}
"""The rule for each kind of parameter, effect and option. The only other kind is "label", which is text."""


def read_value(kind: str, name: str, stated: Any, location: Location) -> Any:
    """Return the value stated for `name` in canonical form, or raise `SettingError` if it is not of its kind.

    The result is a number, a tuple of numbers, a tuple of such tuples, or a label.
    """
    if kind == "label":
        if isinstance(stated, bool) or not isinstance(stated, str | int | float):
            raise SettingError(f"{name} must be text.", *location)
        return str(stated)
    if kind == "scores" and not is_list(stated):
        raise SettingError(f"{name} must be a list. In the grid, write one list as [[2, 1, 0]].", *location)
    return _read_nested(kind, name, stated, RULES[kind].depth, location)


def read_number(kind: str, name: str, stated: Any, location: Location) -> Any:
    """Return one number stated for `name` in canonical form, or raise `SettingError` if its kind does not admit it.

    Text such as "0.5" is read as a number, but a boolean is not. In canonical form, a size or a count is an int, and
    anything else is a float with 0 in place of −0.
    """
    rule = RULES[kind]
    if isinstance(stated, Mapping):
        message = f"{name} must be {rule.description} here. A range can only be an axis of the grid."
        raise SettingError(message, *location)
    try:
        value = nan if isinstance(stated, bool) else float(stated)
    except (TypeError, ValueError, OverflowError):
        value = nan
    if not rule.admits(value):
        shown = as_text(value) if isfinite(value) else repr(stated)
        raise SettingError(f"{name} must be {rule.description}, not {shown}.", *location)
    return rule.canonical(value)


def _read_nested(kind: str, name: str, stated: Any, depth: int, location: Location) -> Any:
    """Return a checked number, or checked lists nested at most `depth` deep as tuples. Raise for anything else.

    A list must have from 1 to 1,000 values, and may not mix numbers with lists.
    """
    if not is_list(stated):
        return read_number(kind, name, stated, location)
    if not depth:
        raise SettingError(f"{name} must be {RULES[kind].description} here, not a list.", *location)
    if not 1 <= len(stated) <= _LONGEST_LIST:
        raise SettingError(f"{name} has {len(stated):,} values. Give from 1 to {_LONGEST_LIST:,}.", *location)
    values = []
    for position, element in enumerate(stated):
        values.append(_read_nested(kind, name, element, depth - 1, (*location, position)))
    if not any(map(is_list, values)):
        _check_list_of_numbers(kind, name, values, location)
    elif not all(map(is_list, values)):
        raise SettingError(f"{name} mixes numbers and lists. Give a list for each factor or stratum.", *location)
    return tuple(values)


def _check_list_of_numbers(kind: str, name: str, values: list[float], location: Location) -> None:
    """Raise if a list of proportions is not two or more that sum to 1, or a list of error rates is not a pair.

    `kind` says which the list is. A list of any other kind passes.
    """
    if kind in PROPORTION_KINDS and (len(values) < 2 or abs(fsum(values) - 1) > _SUM_TOLERANCE):
        raise SettingError(
            f"{name} must have two or more proportions that sum to 1, not {len(values)} that sum to "
            f"{fsum(values):.15g}. Give every level's, to seven digits.",
            *location,
        )
    if kind == "rates" and len(values) != 2:
        message = f"{name} has {len(values)} values. Give one rate, or a list of two groups' rates."
        raise SettingError(message, *location)
