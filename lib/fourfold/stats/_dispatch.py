"""The way from a public function to a method: check the request, run the method on a flat batch, shape its answer.

A method is `function(tables, question, **its_other_options) -> Answer`. It may divide by zero freely, but must give
the reason for each NaN, and no table's numbers may depend on the other tables.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import nan, prod
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from fourfold.core.estimand import Estimand
from fourfold.core.method import Method
from fourfold.core.note import BatchNotes, Note
from fourfold.core.result import NUMBERS, NotedResult
from fourfold.errors import InputError
from fourfold.stats._answer import Answer, Floats, Mask, Question, as_note
from fourfold.stats._arguments import LARGEST_MAGNITUDE, WIDEST_RATIO, Alternative, check_choice, check_level, is_number
from fourfold.stats._counts import Shape, anywhere, checked_with_largest, too_unequal
from fourfold.stats._frames import check_frame_labels, with_frame_notes

AddHalf = Literal["never", "if_zero"]

_SHARED_DEFAULTS = {"alternative": "two-sided", "add_half": "never"}
_HALF_ADDED = "0.5 was added to every cell, because one was empty."
_TOO_UNEQUAL = f"One count is over {WIDEST_RATIO:,} times another, so rounding would spoil the result."


@dataclass(frozen=True)
class Family:
    """A family's methods, and the counts that they take. Its public functions call `run`."""

    methods: Sequence[Method]
    shape: Shape
    """The shape of one table."""
    unpack: Callable[[Floats], Any] = np.asarray
    """A function that turns counts of shape `(tables, *shape)` into a method's first argument."""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """The defaults of the family's own options that only some of an estimand's methods take."""
    methods_add_half: bool = False
    """Whether `add_half` is left to the methods, as it must be where tables are padded with empty rows."""
    check: Callable[[ArrayLike, Shape], tuple[Floats, int]] = checked_with_largest
    """The check of the counts, which returns a copy as floats, and the largest count that could swamp another."""

    def run(self, estimand: str, counts: ArrayLike, method: str, level: float, **options: Any) -> NotedResult:
        """Apply the named method of the named estimand to a table or a batch, after checking the whole request.

        `options` are the rest of the public function's arguments, whether or not this method takes them.

        Raise `InputError` for bad counts or options, and for an option that the method does not take but that differs
        from its default. With `add_half="if_zero"`, a table with an empty cell has 0.5 added to every cell. Limits are
        clipped to the estimand's bounds, and a table whose counts are `too_unequal` is NaN with a note. The result's
        fields have the batch's shape, and a last axis of levels if the estimand has one.
        """
        methods_by_name = self._methods_by_estimand[estimand]
        check_choice(method, "method", list(methods_by_name))
        chosen_method = methods_by_name[method]
        options = self._honoured_options(chosen_method, options)
        alternative = options.pop("alternative", "two-sided")
        null_value = options.pop("null_value", None)
        question = _checked_question(chosen_method, level, alternative, null_value)
        add_half = "never" if self.methods_add_half else options.pop("add_half", "never")
        check_choice(add_half, "add_half", get_args(AddHalf))
        function = chosen_method.load()

        with np.errstate(all="ignore"):
            notes_by_frame = check_frame_labels(counts, self.shape, chosen_method.estimand)
            checked_counts, largest_count = self.check(counts, self.shape)
            batch_shape = checked_counts.shape[: -len(self.shape)]
            table_shape = checked_counts.shape[-len(self.shape) :]
            tables = checked_counts.reshape(prod(batch_shape), *table_shape)

            answer: Answer
            if add_half == "if_zero":
                had_empty_cell = _add_half_if_zero(tables)
                answer = function(self.unpack(tables), question, **options).noting(had_empty_cell, _HALF_ADDED)
            else:
                answer = function(self.unpack(tables), question, **options)
            if largest_count > WIDEST_RATIO:
                answer = answer.undefined(too_unequal(tables), _TOO_UNEQUAL)
            if chosen_method.estimand.bounds:
                answer = answer.confined(chosen_method.estimand.bounds, question.alternative)
        answer = with_frame_notes(answer, notes_by_frame, len(tables))
        return _as_result(answer, len(tables), batch_shape)

    @cached_property
    def _methods_by_estimand(self) -> dict[str, dict[str, Method]]:
        """The family's methods, by the name of their estimand and then by their own name."""
        methods_by_estimand: dict[str, dict[str, Method]] = {}
        for method in self.methods:
            methods_by_estimand.setdefault(method.estimand.name, {})[method.name] = method
        return methods_by_estimand

    def _honoured_options(self, method: Method, options: Mapping[str, Any]) -> dict[str, Any]:
        """Return those of `options` that the method takes. Raise `InputError` if any other is not at its default."""
        defaults: dict[str, Any] = {**_SHARED_DEFAULTS, "null_value": method.estimand.null_value, **self.defaults}
        honoured = {}
        for name, value in options.items():
            if name in method.options:
                honoured[name] = value
            elif not np.array_equal(value, defaults[name]):
                siblings = self._methods_by_estimand[method.estimand.name].values()
                substitutes = ", ".join(sibling.name for sibling in siblings if name in sibling.options)
                raise InputError(
                    f"{method.id} cannot honour {name}={value!r}. Leave it out, or use one of: {substitutes}."
                )
        return honoured


def _checked_question(method: Method, level: float, alternative: Alternative, null_value: float | None) -> Question:
    """Return the question that these options put to the method. Raise if one of them is invalid.

    A one-sided interval also needs a level above 0.5. A `null_value` of None stands for the estimand's own.
    """
    check_choice(alternative, "alternative", get_args(Alternative))
    level = check_level(level)
    if method.interval and alternative != "two-sided" and level <= 0.5:
        raise InputError(f"level={level!r} is too low for a one-sided interval. Give a level above 0.5.")
    return Question(level, alternative, _checked_null_value(method.estimand, null_value))


def _checked_null_value(estimand: Estimand, value: float | None) -> float:
    """Return the value to be tested: the caller's, or else the estimand's, or else NaN. Raise if it is out of range.

    The caller's value must lie strictly within the estimand's bounds. It may be neither larger in size than
    `LARGEST_MAGNITUDE`, nor nearer to the lower bound than the reciprocal of that.
    """
    if value is None:
        return nan if estimand.null_value is None else float(estimand.null_value)
    least, most = estimand.bounds or (-np.inf, np.inf)
    if not (is_number(value) and least < float(value) < most):
        raise InputError(f"null_value={value!r} cannot be tested. Give one number above {least:g} and below {most:g}.")
    if abs(float(value)) > LARGEST_MAGNITUDE or float(value) - least < 1 / LARGEST_MAGNITUDE:
        raise InputError(
            f"null_value={value!r} is too extreme. "
            f"Give one of a size from {1 / LARGEST_MAGNITUDE:g} to {LARGEST_MAGNITUDE:g}."
        )
    return float(value)


def _add_half_if_zero(tables: Floats) -> Mask:
    """Add 0.5, in place, to every cell of each table that has an empty one. Return the mask of those tables."""
    # NumPy reduces a short last axis slowly, so the tables go last.
    cell_axes = tuple(range(tables.ndim - 1))
    has_empty_cell = anywhere(np.ascontiguousarray((tables == 0).T), cell_axes)
    tables[np.flatnonzero(has_empty_cell)] += 0.5
    return has_empty_cell


def _as_result(answer: Answer, table_count: int, batch_shape: tuple[int, ...]) -> NotedResult:
    """Turn a method's answer for a flat batch of this many tables into a result in the shape of the caller's batch.

    Each number gets the shape `batch_shape`, and a last axis of levels if the estimate has one. A single table with one
    estimate gives plain floats. Each table's notes are also given as one text.
    """
    notes = _batch_notes(answer, table_count)
    levels_shape = np.shape(answer.estimate)[1:]
    if not batch_shape and not levels_shape:  # One table with one estimate, whose fields are plain floats.
        numbers = [float(np.asarray(getattr(answer, name)).item()) for name in NUMBERS]
        text = notes.texts().item() if answer.notes else ""
        return NotedResult.of([*numbers, text], notes)

    flat_shape = (table_count, *levels_shape)
    fields: list[Any] = []
    for name in NUMBERS:
        values = getattr(answer, name)
        if np.shape(values) != flat_shape:
            # Transposed, so that a value for each table is repeated along the axis of levels.
            values = np.full(flat_shape[::-1], np.transpose(values), dtype=np.float64).T
        fields.append(values.reshape(batch_shape + levels_shape))
    texts = notes.texts().reshape(batch_shape)
    fields.append(texts if batch_shape else texts.item())
    return NotedResult.of(fields, notes)


def _batch_notes(answer: Answer, table_count: int) -> BatchNotes:
    """Return the combinations of notes that an answer can give a table, and which of them each table has."""
    combinations: list[tuple[Note, ...]] = [()]
    positions = np.zeros(table_count, dtype=np.intp)
    for where, note in answer.notes:
        if isinstance(note, Note):
            # Every combination so far gains a twin that ends with this note.
            positions[where] += len(combinations)
            combinations += [(*earlier, note) for earlier in combinations]
            continue
        # A numbered note makes a new combination for each distinct pair of an earlier combination and a number.
        position_and_number = list(zip(positions[where].tolist(), note.numbers[where].tolist(), strict=True))
        new_positions = {}
        for position, number in dict.fromkeys(position_and_number):
            new_positions[position, number] = len(combinations)
            combinations.append((*combinations[position], as_note(note.wording(number))))
        positions[where] = [new_positions[pair] for pair in position_and_number]
    return BatchNotes(combinations, positions)
