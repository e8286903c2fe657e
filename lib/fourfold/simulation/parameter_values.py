"""Work with the values of a scenario's parameters.

Some parameters hold either a number or a list, with a value for each level, stratum or factor.
"""

from collections.abc import Mapping, Sequence, Sized
from fractions import Fraction
from typing import Any

from fourfold.core.arithmetic import as_typed
from fourfold.core.sampling import Parameters


def is_list(value: Any) -> bool:
    """Return whether a parameter's value is a list or a tuple, as opposed to a bare number or a label."""
    return isinstance(value, list | tuple)


def as_text(value: Any) -> str:
    """Return a parameter's value as the results show it, such as "0.2 0.8; 0.1 0.3 0.6" for a list of two lists.

    A number has at most 15 significant digits.
    """
    if is_list(value):
        separator = "; " if is_list(value[0]) else " "
        return separator.join(map(as_text, value))
    return value if isinstance(value, str) else f"{value:.15g}"


def as_tuple(value: Any, length: int = 1) -> tuple[Any, ...]:
    """Return a list's values as a tuple, whatever their number, or a bare number repeated `length` times."""
    return tuple(value) if is_list(value) else (value,) * length


def zip_parameters(scenario: Parameters, names: Sequence[str]) -> list[tuple[Any, ...]]:
    """Return a tuple of the named parameters' values for each level or stratum. A bare number holds for all of them.

    For example, `sizes` of 10 and `risks` of [0.2, 0.1] give [(10, 0.2), (10, 0.1)]. Lists must be of one length.
    """
    length = max(len(as_tuple(scenario[name])) for name in names)
    columns = [as_tuple(scenario[name], length) for name in names]
    return list(zip(*columns, strict=True))


def zip_obstacle(scenario: Parameters, names: Sequence[str], plural: str) -> str | None:
    """Return why `zip_parameters` would not give two or more tuples, or None if it would.

    `plural` is the message's word for what a tuple describes, such as "strata".
    """
    lists = {name: scenario[name] for name in names if is_list(scenario[name])}
    if max(map(len, lists.values()), default=1) < 2:
        return f"there are no lists over two or more {plural} (in the grid, write one list as [[a, b]])"
    return length_mismatch(lists, plural)


def length_mismatch(lists: Mapping[str, Sized], plural: str) -> str | None:
    """Return a message if the named lists differ in length, and else None. `plural` is what they run over.

    An example is "the numbers of levels differ (3 in sizes, 2 in risks)".
    """
    lengths = {name: len(values) for name, values in lists.items()}
    if len(set(lengths.values())) <= 1:
        return None
    details = ", ".join(f"{length} in {name}" for name, length in lengths.items())
    return f"the numbers of {plural} differ ({details})"


def as_proportions(value: Any) -> tuple[float, ...]:
    """Return a list of proportions scaled to sum to 1. A bare number p stands for p and 1 − p."""
    if not is_list(value):
        return value, 1 - value
    total = sum(value)
    return tuple(part / total for part in value)


def as_exact_proportions(value: Any) -> list[Fraction]:
    """Return the proportions of `as_proportions` as exact fractions, from the decimals that the user wrote."""
    if not is_list(value):
        return [as_typed(value), 1 - as_typed(value)]
    parts = [as_typed(part) for part in value]
    total = sum(parts)
    return [part / total for part in parts]
