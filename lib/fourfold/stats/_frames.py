"""Frames are read by position. Their labels can still show totals, or an order other than the one that is expected.

- A note: a label that means absence before the last row or column; three or more rising numbers, or the intervals of
  `pandas.cut`; cases and controls as rows; pairs whose rows and columns differ in order. The labels 1, 2 could be
  either order. `levels.association` takes any order, and k² any order of rows.
- Refused: a last row and column that are both sums, whatever their name; a row or column with a label such as Total
  that is the sum of two or more others. With that label and other counts, it gets a note.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fourfold.core.estimand import Estimand
from fourfold.core.total_words import is_frame_margin
from fourfold.errors import InputError
from fourfold.stats._answer import Answer, Floats, NumberedNote
from fourfold.stats._counts import Shape

_YES = re.compile(r"1(\.0)?|true|t|yes|y|\+|pos(itive)?")
_NO = re.compile(r"0(\.0)?|false|f|no|n|-|neg(ative)?")
_ABSENT = re.compile(
    r"0(\.0)?|false|no|-|neg(ative)?|absent|none|never|neither|un(exposed|treated|vaccinated)|placebo"
    r"|controls?|well|healthy|(no|not|never)[ _-].+|non[ _-]?(case|event|exposed|smoker)s?"
)
# These mean "no" only beside their partners: n is also a number of subjects, and f is female.
_INITIALS = (["n", "y"], ["f", "t"])
_STATUS = re.compile(r"(case|control)s?")


class _Frame(NamedTuple):
    """A frame, or a series as one row. An axis with no labels of its own has none here."""

    rows: list[Any]
    columns: list[Any]
    cells: Floats
    reverse_columns: str
    """The code that does so, in the frame's own package."""


def cautions(counts: Any, shape: Shape, estimand: Estimand) -> list[str]:
    """A note, or "", for a frame or for each of a list of them. Raises if one has margins."""
    frames = map(_frame, counts if isinstance(counts, list | tuple) else [counts])
    return [
        " ".join([*_of_totals(frame, shape), *_of_order(frame, shape, estimand)]) if frame else "" for frame in frames
    ]


def cautioned(answer: Answer, notes: Sequence[str], tables: int) -> Answer:
    """Give each table the notes of the frames that it came from."""
    if tables % len(notes):  # the frames are parts of one table, such as its strata
        notes = [" ".join(dict.fromkeys(filter(None, notes)))]
    source = np.arange(len(notes)).repeat(tables // len(notes))
    noted = np.array(list(map(bool, notes)))[source]
    return answer.noting(noted, NumberedNote(source.astype(float), lambda at: notes[int(at)]))


def _frame(given: Any) -> _Frame | None:
    """None for what has no labels, and for what the check of the counts will refuse."""
    try:
        cells = np.atleast_2d(np.asarray(given, dtype=np.float64))
    except (TypeError, ValueError, OverflowError):
        return None
    if cells.ndim > 2 or not cells.size:
        return None
    if hasattr(given, "iloc") and hasattr(given, "columns"):
        return _Frame(_labels(given.index), _labels(given.columns), cells, ".iloc[:, ::-1]")
    if hasattr(given, "iloc"):
        return _Frame([], _labels(given.index), cells, ".iloc[::-1]")
    return _Frame([], list(given.columns), cells, "[:, ::-1]") if hasattr(given, "columns") else None


def _labels(index: Any) -> list[Any]:
    """A pandas axis's labels, unless they are the 0, 1, … that it has by default."""
    if type(index).__name__ == "RangeIndex" and index.name is None:
        return []
    # A margin is named at the outer level, with "" at the inner ones.
    return [label if not isinstance(label, tuple) else label[0] if label[-1] == "" else label[-1] for label in index]


def _word(label: Any) -> str:
    return str(label).strip().casefold()


def _of_totals(frame: _Frame, shape: Shape) -> list[str]:
    """Raise at certain totals, and give a sentence for likely ones."""
    rows, columns, cells, _ = frame
    # crosstab gives both margins one name. Without that, a 2×2 table of equal counts would pass for margins.
    same_name = bool(rows and columns) and _word(rows[-1]) == _word(columns[-1])
    sums = _is_sum(cells, -1) and _is_sum(cells.T, -1)
    by_sums = sums and (min(cells.shape) > 2 or (same_name and max(cells.shape) > 2))
    if by_sums or (same_name and is_frame_margin(_word(rows[-1]))):
        raise InputError(
            "counts has margins: its last row and column are totals, which would be counted as subjects. Leave out "
            "margins=True, or drop them with .iloc[:-1, :-1]. If they are real counts, pass .to_numpy()."
        )
    # Where a table is one row, a row of totals is only one more table.
    axes = [("row", rows, cells)] * (len(shape) > 1) + [("column", columns, cells.T)]
    likely = []
    for axis, labels, lines in axes:
        named = [at for at, label in enumerate(labels) if is_frame_margin(_word(label))]
        for at in named:
            if len(lines) > 2 and _is_sum(lines, at):
                raise InputError(
                    f'counts has a margin: its {axis} "{labels[at]}" is the sum of the others, and would be counted '
                    "as subjects. Drop it, or if it holds real counts, pass .to_numpy()."
                )
            likely.append(f'The {axis} "{labels[at]}" was read as a group of its own. No {axis} may be a total.')
    return likely


def _is_sum(lines: Floats, at: int) -> bool:
    return len(lines) > 1 and bool(lines[at].any()) and np.array_equal(2 * lines[at], lines.sum(axis=0))


def _of_order(frame: _Frame, shape: Shape, estimand: Estimand) -> list[str]:
    rows, columns = frame.rows if len(shape) > 1 else [], frame.columns
    if (estimand.family, estimand.name) == ("levels", "association"):
        return []  # no order changes this test
    if shape == ("k", "k"):
        return _of_pairs(rows, columns)
    if rows and all(_STATUS.fullmatch(_word(label)) for label in rows):
        return [f"{_read('rows', rows)} cases and controls belong in the columns, cases first. Transpose with .T."]
    said = []
    if estimand.family == "double_sampling":
        if _misplaces_answers(rows):
            said.append(f"{_read('rows', rows)} they must be yes, no and not asked. Reorder them with .loc.")
    elif _puts_reference_early(rows) and not estimand.name.startswith("k2"):
        cure = "reverse them with .iloc[::-1]" if _ascends(rows) or len(rows) == 2 else "reorder them with .loc"
        said.append(f'{_read("rows", rows)} "{rows[-1]}" was taken as the reference. If it is not, {cure}.')
    if _puts_reference_early(columns):
        role = "both events" if shape == (3,) else "the event"
        cure = f"If it is not, reverse them with {frame.reverse_columns}."
        said.append(f'{_read("columns", columns)} "{columns[0]}" was taken as {role}. {cure}')
    return said


def _of_pairs(rows: list[Any], columns: list[Any]) -> list[str]:
    """The case's level by the control's: both axes have the same levels, in the same order."""
    down, across = list(map(_word, rows)), list(map(_word, columns))
    if down != across and sorted(down) == sorted(across):
        return [f"{_read('rows', rows)} the columns are in another order. Give both the same, the reference last."]
    for axis, labels in ("rows", rows), ("columns", columns):
        if _puts_reference_early(labels):
            cure = "If it is not, reorder both rows and columns: " + (".iloc[::-1, ::-1]" if rows else "[::-1, ::-1]")
            return [f'{_read(axis, labels)} "{labels[-1]}" was taken as the reference. {cure} reverses them.']
    return []


def _read(axis: str, labels: list[Any]) -> str:
    shown = [f'"{label}"' for label in labels]
    return f"The {axis} {', '.join(shown if len(shown) < 5 else [*shown[:2], '…', shown[-1]])} were read by position:"


def _puts_reference_early(labels: list[Any]) -> bool:
    """Whether a label that means absence is not the last, or the labels rise as doses do."""
    words = list(map(_word, labels))
    absent = [bool(_ABSENT.fullmatch(word)) for word in words]
    return (any(absent) and not absent[-1]) or words in _INITIALS or _ascends(labels)


def _ascends(labels: list[Any]) -> bool:
    """For numbers, and the intervals of `pandas.cut`. Not for 1, 2 alone, which often stand for yes, no."""
    try:
        numbers = [float(getattr(label, "right", label)) for label in labels]
    except (TypeError, ValueError):
        return False
    enough = len(labels) > 2 or (len(labels) == 2 and hasattr(labels[0], "right"))
    return enough and all(low < high for low, high in pairwise(numbers))


def _misplaces_answers(labels: list[Any]) -> bool:
    """Whether a yes is not the first, or a no not the second."""
    words = enumerate(map(_word, labels))
    return any((_YES.fullmatch(word) and at != 0) or (_NO.fullmatch(word) and at != 1) for at, word in words)
