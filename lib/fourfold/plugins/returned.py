"""What a user's method returns: checking its fields, and making them into the answer that a built-in method gives."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fourfold.core.estimand import Estimand
from fourfold.core.result import NUMBERS, Result
from fourfold.errors import suggest
from fourfold.stats._answer import Answer, NumberedNote

Fields = dict[str, NDArray[Any]]
"""Some of the fields of a `Result`, by name."""

ROUNDING = 1e-9
"""The relative error that is put down to rounding, as when a table's numbers differ between two batches."""

_FIELD_NAMES = (*NUMBERS, "note")


class MethodFaultError(Exception):
    """A fault of a user's method, before the table that shows it has been sought."""

    def __init__(self, complaint: str, location: str = "") -> None:
        self.complaint = complaint
        """What the method did wrong, as words to follow its name."""
        self.location = location
        """The file and line at fault, if the method raised an exception."""


def checked_fields(
    returned: Any, estimand: Estimand, batch_shape: tuple[int, ...], level_shape: tuple[int, ...]
) -> Fields:
    """Return what a user's method returned as arrays, and raise `MethodFaultError` if it cannot be a result.

    `batch_shape` is `(tables,)`, or () for a function of one table. `level_shape` is `(levels,)` for an estimand with
    a value for each level, and otherwise (). A note has the first shape, and every number has the two together.

    It must be a `Result` or a dict of its fields, with p-values from 0 to 1 and, except on a reciprocal scale, no lower
    limit above its upper one.
    """
    if isinstance(returned, Result):
        returned = vars(returned)
    if not isinstance(returned, Mapping):
        kind = type(returned).__name__
        raise MethodFaultError(f'returned {kind}, and not a dict such as {{"lower": …, "upper": …}}.')
    fields = {}
    for name, value in returned.items():
        if name not in _FIELD_NAMES:
            hint = suggest(str(name), _FIELD_NAMES)
            raise MethodFaultError(f"returned {name!r}, which is not a field of a result. {hint}")
        shape = batch_shape if name == "note" else batch_shape + level_shape
        fields[name] = _checked_array(name, value, shape)

    if "p_value" in fields:
        p_value = fields["p_value"]
        if ((p_value < 0) | (p_value > 1 + ROUNDING)).any():
            raise MethodFaultError("returned a p_value outside 0 to 1.")
    # On a reciprocal scale an interval may pass through infinity, and so have its limits in either order.
    if "lower" in fields and "upper" in fields and estimand.scale != "reciprocal":
        upper = fields["upper"]
        if (fields["lower"] > upper + ROUNDING * np.abs(upper)).any():
            raise MethodFaultError("returned a lower limit above the upper one.")
    return fields


def _checked_array(name: str, value: Any, shape: tuple[int, ...]) -> NDArray[Any]:
    """Return one field as an array of this shape, of text or of floats. A single value stands for every table.

    Only `note` is text. Raise `MethodFaultError` if the value has another type or shape, or is masked.
    """
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)  # Ragged lists count as objects.
    is_text = name == "note"
    allowed_kinds = "UO" if is_text else "iuf"
    if array.dtype.kind not in allowed_kinds or np.ma.is_masked(value):
        wanted = "text" if is_text else "real numbers, with NaN where there is none"
        raise MethodFaultError(
            f"returned {name} as {type(value).__name__} of {array.dtype}, where it must be {wanted}."
        )
    if array.shape not in (shape, ()):
        raise MethodFaultError(f"returned {name} with shape {array.shape}, where it must have shape {shape}.")
    return np.broadcast_to(array, shape).astype(str if is_text else np.float64)


def stack_fields(fields_by_table: list[Fields], level_shape: tuple[int, ...]) -> Fields:
    """Join the fields of single tables into those of a batch. Where a table lacks a field, it has NaN or no note."""
    names = dict.fromkeys(name for fields in fields_by_table for name in fields)
    stacked = {}
    for name in names:
        blank = "" if name == "note" else np.full(level_shape, np.nan)
        stacked[name] = np.array([fields.get(name, blank) for fields in fields_by_table])
    return stacked


def as_answer(fields: Fields) -> Answer:
    """Return a batch's checked fields as an `Answer`. If the method writes no notes, note each missing result."""
    numbers = {name: values for name, values in fields.items() if name != "note"}
    any_field = next(iter(numbers.values()), np.nan)
    no_estimate = np.full_like(any_field, np.nan)
    answer = Answer(**{"estimate": no_estimate, **numbers})  # type: ignore[arg-type]

    if "note" in fields:
        # Each table carries the position of its note among the distinct ones.
        texts, positions = np.unique(fields["note"], return_inverse=True)
        note = NumberedNote(positions.astype(float), lambda position: str(texts[int(position)]))
        return answer.noting(fields["note"] != "", note)
    for name, noun in (("lower", "interval"), ("p_value", "p-value")):
        if name in numbers:
            # Transposed, so that any axis of levels comes first. One level's NaN is enough for the table's note.
            is_missing = np.isnan(numbers[name].T).reshape(-1, len(no_estimate)).any(axis=0)
            answer = answer.noting(np.asarray(is_missing), f"The method gave no {noun} for this table.")
    return answer
