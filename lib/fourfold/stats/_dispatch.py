"""The way from a public function to a method: check the request, run the method on a flat batch, shape its answer.

A method is `function(tables, question, **own_options) -> Answer`. It may divide by zero freely, but must give the
reason for each NaN, and no table's numbers may depend on the other tables.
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
from fourfold.stats._answer import Answer, Floats, Question, as_note
from fourfold.stats._arguments import EXTREME, WIDEST_RATIO, Alternative, check_choice, check_level, is_number
from fourfold.stats._counts import Shape, anywhere, checked_with_largest, too_unequal
from fourfold.stats._frames import cautioned, cautions

AddHalf = Literal["never", "if_zero"]
_DEFAULTS = {"alternative": "two-sided", "add_half": "never"}
_TOO_UNEQUAL = f"One count is over {WIDEST_RATIO:,} times another, so rounding would spoil the result."


@dataclass(frozen=True)
class Family:
    """A family's methods and the counts that they take."""

    methods: Sequence[Method]
    shape: Shape
    unpack: Callable[[Floats], Any] = np.asarray
    """Turns counts of shape `(tables, *shape)` into a method's first argument."""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """The defaults of the family's own options that only some of an estimand's methods take."""
    own_add_half: bool = False
    """Whether `add_half` is left to the methods, as it must be where tables are padded with empty rows."""
    check: Callable[[ArrayLike, Shape], tuple[Floats, int]] = checked_with_largest
    """Gives the counts as floats, and the largest that rounding could let swamp another."""

    def run(self, estimand: str, counts: ArrayLike, method: str, level: float, **options: Any) -> NotedResult:
        """Evaluate `estimand.method` on a table or a batch. A public function passes on its arguments as `locals()`."""
        check_choice(method, "method", list(self._by_estimand[estimand]))
        chosen = self._by_estimand[estimand][method]
        options = self._honoured(chosen, options)
        question = _question(chosen, level, options.pop("alternative", "two-sided"), options.pop("null_value", None))
        add_half = "never" if self.own_add_half else options.pop("add_half", "never")
        check_choice(add_half, "add_half", get_args(AddHalf))
        function = chosen.load()
        first = counts[0] if isinstance(counts, (list, tuple)) and counts else counts
        with np.errstate(all="ignore"):
            notes = cautions(counts, self.shape, chosen.estimand) if hasattr(first, "to_numpy") else None
            checked, largest = self.check(counts, self.shape)
            batch = checked.shape[: -len(self.shape)]
            tables = checked.reshape(prod(batch), *checked.shape[len(batch) :])
            if add_half == "if_zero":
                # NumPy reduces a short last axis slowly, so the tables go last.
                sparse = anywhere(np.ascontiguousarray((tables == 0).T), tuple(range(tables.ndim - 1)))
                tables[np.flatnonzero(sparse)] += 0.5
            answer: Answer = function(self.unpack(tables), question, **options)
            if add_half == "if_zero":
                answer = answer.noting(sparse, "0.5 was added to every cell, because one was empty.")
            if largest > WIDEST_RATIO:
                answer = answer.undefined(too_unequal(tables), _TOO_UNEQUAL)
            if chosen.estimand.bounds:
                answer = answer.confined(chosen.estimand.bounds, question.alternative)
        return _result(cautioned(answer, notes, len(tables)) if notes else answer, len(tables), batch)

    @cached_property
    def _by_estimand(self) -> dict[str, dict[str, Method]]:
        known: dict[str, dict[str, Method]] = {}
        for method in self.methods:
            known.setdefault(method.estimand.name, {})[method.name] = method
        return known

    def _honoured(self, chosen: Method, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options that the method takes. Any other must have been left at its default."""
        defaults: dict[str, Any] = {**_DEFAULTS, "null_value": chosen.estimand.null_value, **self.defaults}
        for name, value in options.items():
            if name not in chosen.options and not np.array_equal(value, defaults[name]):
                siblings = self._by_estimand[chosen.estimand.name].values()
                able = [other.name for other in siblings if name in other.options]
                raise InputError(
                    f"{chosen.id} cannot honour {name}={value!r}. Leave it out, or use one of: {', '.join(able)}."
                )
        return {name: value for name, value in options.items() if name in chosen.options}


def _question(chosen: Method, level: float, alternative: Alternative, null_value: float | None) -> Question:
    check_choice(alternative, "alternative", get_args(Alternative))
    level = check_level(level)
    if chosen.interval and alternative != "two-sided" and level <= 0.5:
        raise InputError(f"level={level!r} is too low for a one-sided interval. Give a level above 0.5.")
    return Question(level, alternative, _null_value(chosen.estimand, null_value))


def _null_value(estimand: Estimand, value: float | None) -> float:
    if value is None:
        return nan if estimand.null_value is None else float(estimand.null_value)
    least, most = estimand.bounds or (-np.inf, np.inf)
    if not (is_number(value) and least < float(value) < most):
        raise InputError(f"null_value={value!r} cannot be tested. Give one number above {least:g} and below {most:g}.")
    if abs(float(value)) > EXTREME or float(value) - least < 1 / EXTREME:
        raise InputError(
            f"null_value={value!r} is too extreme. Give one of a size from {1 / EXTREME:g} to {EXTREME:g}."
        )
    return float(value)


def _result(answer: Answer, tables: int, batch: tuple[int, ...]) -> NotedResult:
    """Turn a method's answer for a flat batch of this many tables into a result with the shape `batch`."""
    notes = _batch_notes(answer, tables)
    levels = np.shape(answer.estimate)[1:]
    if not batch + levels:
        numbers = [float(np.asarray(getattr(answer, name)).item()) for name in NUMBERS]
        return NotedResult.of([*numbers, notes.texts().item() if answer.notes else ""], notes)
    shape = (tables, *levels)
    fields = []
    for name in NUMBERS:
        values = getattr(answer, name)
        if np.shape(values) != shape:
            values = np.full(shape[::-1], np.transpose(values), dtype=np.float64).T
        fields.append(values.reshape(batch + levels))
    fields.append(notes.texts().reshape(batch))
    return NotedResult.of([values if values.ndim else values.item() for values in fields], notes)


def _batch_notes(answer: Answer, tables: int) -> BatchNotes:
    """Return the combinations of notes that an answer can give a table, and which of them each table has."""
    combinations: list[tuple[Note, ...]] = [()]
    positions = np.zeros(tables, dtype=np.intp)
    for where, note in answer.notes:
        if isinstance(note, Note):
            # Every combination so far gains a twin that ends with this note.
            positions[where] += len(combinations)
            combinations += [(*earlier, note) for earlier in combinations]
            continue
        position_and_number = list(zip(positions[where].tolist(), note.numbers[where].tolist(), strict=True))
        new_positions = {}
        for position, number in dict.fromkeys(position_and_number):
            new_positions[position, number] = len(combinations)
            combinations.append((*combinations[position], as_note(note.wording(number))))
        positions[where] = [new_positions[pair] for pair in position_and_number]
    return BatchNotes(combinations, positions)
