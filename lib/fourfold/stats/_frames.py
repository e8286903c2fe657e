"""Frames are read by position. Their labels can still show totals, or an order other than the one that is expected.

- A note: a label that means absence before the last row or column; three or more rising numbers, or the intervals of
  `pandas.cut`; cases and controls as rows; pairs whose rows and columns differ in order. The labels 1, 2 could be
  either order. `levels.association` takes any order, and k² any order of rows.
- Refused: a last row and column that are both sums, whatever their name; a row or column with a label such as Total
  that is the sum of two or more others. With that label and other counts, it gets a note.
"""

import re
from collections.abc import Sequence
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from fourfold.core.estimand import Estimand
from fourfold.core.note import Note, NoteKind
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
_INITIALS_WITH_NO_FIRST = (["n", "y"], ["f", "t"])
"""Letters that mean "no" only beside their partners, since n is also a number of subjects, and f is female."""
_CASE_OR_CONTROL = re.compile(r"(case|control)s?")


class _Frame(NamedTuple):
    """The labels and cells of a data frame, or of a series as one row. An axis that is only numbered has no labels."""

    row_labels: list[Any]
    column_labels: list[Any]
    cells: Floats
    code_to_reverse_columns: str
    """The indexing that reverses the columns, in the frame's own package."""


def check_frame_labels(counts: Any, shape: Shape, estimand: Estimand) -> list[tuple[Note, ...]]:
    """Return a tuple of notes for each data frame in `counts`, on labels that suggest totals or a wrong order.

    `counts` is a frame or a list of frames, and anything else gives []. Raise if a frame certainly has a row or column
    of totals. `shape` is that of one of the estimand's tables.
    """
    parts = counts if isinstance(counts, list | tuple) else [counts]
    if not parts or not hasattr(parts[0], "to_numpy"):
        return []
    notes_by_frame: list[tuple[Note, ...]] = []
    for part in parts:
        frame = _read_frame(part)
        if frame is None:
            notes_by_frame.append(())
        else:
            notes_by_frame.append((*_check_totals(frame, shape), *_order_notes(frame, shape, estimand)))
    return notes_by_frame


def with_frame_notes(answer: Answer, notes_by_frame: Sequence[tuple[Note, ...]], table_count: int) -> Answer:
    """Return the answer with each table given the notes of the data frame that it came from.

    Each frame stands for an equal run of consecutive tables. If `table_count` is no multiple of the number of frames,
    they are taken as parts of one table, such as its strata, and every table gets the notes of them all.
    """
    if not any(notes_by_frame):
        return answer
    if table_count % len(notes_by_frame):  # The frames are parts of one table, such as its strata.
        distinct_notes = dict.fromkeys(notes_by_frame)
        notes_by_frame = [tuple(chain.from_iterable(distinct_notes))]
    frame_of_table = np.arange(len(notes_by_frame)).repeat(table_count // len(notes_by_frame))
    note_counts = np.array([len(notes) for notes in notes_by_frame])

    def nth_notes(n: int) -> NumberedNote:
        """Return the numbered note that gives each table the note at index n of its frame's notes."""
        return NumberedNote(frame_of_table.astype(float), lambda frame: notes_by_frame[int(frame)][n])

    for n in range(note_counts.max()):
        answer = answer.noting(note_counts[frame_of_table] > n, nth_notes(n))
    return answer


def _read_frame(counts: Any) -> _Frame | None:
    """Return the labels and cells of a data frame or a pandas series.

    A series becomes one row. Only a pandas frame has row labels. Return None for any other kind of object, and for
    cells that are empty, are not numbers or have more than two axes.
    """
    try:
        cells = np.atleast_2d(np.asarray(counts, dtype=np.float64))
    except (TypeError, ValueError, OverflowError):
        return None
    if cells.ndim > 2 or not cells.size:
        return None
    is_pandas = hasattr(counts, "iloc")
    has_columns = hasattr(counts, "columns")
    if is_pandas and has_columns:
        return _Frame(_pandas_labels(counts.index), _pandas_labels(counts.columns), cells, ".iloc[:, ::-1]")
    if is_pandas:
        return _Frame([], _pandas_labels(counts.index), cells, ".iloc[::-1]")
    if has_columns:
        return _Frame([], list(counts.columns), cells, "[:, ::-1]")
    return None


def _pandas_labels(index: Any) -> list[Any]:
    """Return the innermost labels of a pandas axis, or [] if they are the 0, 1, … that it has by default.

    A margin of a nested axis, whose innermost label is "", gives its outermost label instead.
    """
    if type(index).__name__ == "RangeIndex" and index.name is None:
        return []
    labels = []
    for label in index:
        if not isinstance(label, tuple):
            labels.append(label)
        elif label[-1] == "":  # A margin is named at the outer level, with "" at the inner ones.
            labels.append(label[0])
        else:
            labels.append(label[-1])
    return labels


def _folded(label: Any) -> str:
    """Return a label as lower-case text with no space around it, for comparison."""
    return str(label).strip().casefold()


def _check_totals(frame: _Frame, shape: Shape) -> list[Note]:
    """Raise if the frame certainly holds totals. Return a note for each row or column that only may be one.

    Labels such as Total mark those that may be. `shape` is that of one table: if it has one axis, the rows' labels are
    not checked.
    """
    if _has_both_margins(frame):
        raise InputError(
            "counts has margins: its last row and column are totals, which would be counted as subjects. Leave out "
            "margins=True, or drop them with .iloc[:-1, :-1]. If they are real counts, pass .to_numpy()."
        )
    notes = []
    if len(shape) > 1:  # Where a table is one row, a row of totals is only one more table.
        notes += _check_labelled_totals("row", frame.row_labels, frame.cells)
    notes += _check_labelled_totals("column", frame.column_labels, frame.cells.T)
    return notes


def _has_both_margins(frame: _Frame) -> bool:
    """Return whether the frame's last row and last column are totals, by their labels or by their sums.

    By labels, both have the same name, such as Total. By sums, each is the sum of the others, and the frame is at least
    3×3, or is larger than 2×2 with one name for both.
    """
    rows, columns, cells = frame.row_labels, frame.column_labels, frame.cells
    # crosstab gives both margins one name. Without that, a 2×2 table of equal counts would pass for margins.
    same_name = bool(rows and columns) and _folded(rows[-1]) == _folded(columns[-1])
    if same_name and is_frame_margin(_folded(rows[-1])):
        return True
    if not (_is_sum_of_others(cells, -1) and _is_sum_of_others(cells.T, -1)):
        return False
    return min(cells.shape) > 2 or (same_name and max(cells.shape) > 2)


def _check_labelled_totals(axis: str, labels: list[Any], lines: Floats) -> list[Note]:
    """Raise if a row or column with a label such as Total is the sum of two or more others.

    Return a note for each that has such a label but is no such sum. `axis` is "row" or "column", and `lines` has those
    along its first axis.
    """
    notes = []
    for position, label in enumerate(labels):
        if not is_frame_margin(_folded(label)):
            continue
        if len(lines) > 2 and _is_sum_of_others(lines, position):
            raise InputError(
                f'counts has a margin: its {axis} "{label}" is the sum of the others, and would be counted '
                "as subjects. Drop it, or if it holds real counts, pass .to_numpy()."
            )
        facts = f'The {axis} "{label}" was read as a group of its own.'
        notes.append(Note(NoteKind.REMARK, facts, f"No {axis} may be a total."))
    return notes


def _is_sum_of_others(lines: Floats, position: int) -> bool:
    """Return whether the row of `lines` at this position is the sum of the other rows, and not all 0."""
    return len(lines) > 1 and bool(lines[position].any()) and np.array_equal(2 * lines[position], lines.sum(axis=0))


def _order_notes(frame: _Frame, shape: Shape, estimand: Estimand) -> list[Note]:
    """Return a note for each axis of the frame whose labels suggest another order than the estimand takes.

    `shape` is that of one table. Rows that are labelled as cases and controls get only a note to transpose the frame.
    The test of association gets no notes, and k² gets none on its reference row.
    """
    rows = frame.row_labels if len(shape) > 1 else []
    columns = frame.column_labels
    if (estimand.family, estimand.name) == ("levels", "association"):
        return []  # No order changes this test.
    if shape == ("k", "k"):
        return _pair_order_notes(rows, columns)
    if rows and all(_CASE_OR_CONTROL.fullmatch(_folded(label)) for label in rows):
        return [
            _order_note("rows", rows, "cases and controls belong in the columns, cases first.", "Transpose with .T.")
        ]

    notes = []
    if estimand.family == "double_sampling":
        if _misplaces_yes_or_no(rows):
            notes.append(_order_note("rows", rows, "they must be yes, no and not asked.", "Reorder them with .loc."))
    elif _puts_reference_early(rows) and not estimand.name.startswith("k2"):
        cure = "reverse them with .iloc[::-1]" if _ascends(rows) or len(rows) == 2 else "reorder them with .loc"
        notes.append(_order_note("rows", rows, f'"{rows[-1]}" was taken as the reference.', f"If it is not, {cure}."))
    if _puts_reference_early(columns):
        role = "both events" if shape == (3,) else "the event"
        advice = f"If it is not, reverse them with {frame.code_to_reverse_columns}."
        notes.append(_order_note("columns", columns, f'"{columns[0]}" was taken as {role}.', advice))
    return notes


def _pair_order_notes(rows: list[Any], columns: list[Any]) -> list[Note]:
    """Return at most one note on the labels of a table of pairs, which has the case's level by the control's.

    Both axes should have the same levels in the same order, with the reference last.
    """
    row_words = [_folded(label) for label in rows]
    column_words = [_folded(label) for label in columns]
    if row_words != column_words and sorted(row_words) == sorted(column_words):
        advice = "Give both the same, the reference last."
        return [_order_note("rows", rows, "the columns are in another order.", advice)]
    for axis, labels in [("rows", rows), ("columns", columns)]:
        if _puts_reference_early(labels):
            code = ".iloc[::-1, ::-1]" if rows else "[::-1, ::-1]"
            advice = f"If it is not, reorder both rows and columns: {code} reverses them."
            return [_order_note(axis, labels, f'"{labels[-1]}" was taken as the reference.', advice)]
    return []


def _order_note(axis: str, labels: list[Any], consequence: str, advice: str) -> Note:
    """Return the note that the "rows" or "columns" with these labels were read by position, with this consequence."""
    quoted = [f'"{label}"' for label in labels]
    if len(quoted) > 4:
        quoted = [*quoted[:2], "…", quoted[-1]]
    return Note(NoteKind.REMARK, f"The {axis} {', '.join(quoted)} were read by position: {consequence}", advice)


def _puts_reference_early(labels: list[Any]) -> bool:
    """Return whether the labels suggest that the reference level is not the last.

    They do if some label means absence, as "no" or "control" does, but the last does not. They also do if they are the
    initials N, Y or F, T, or if they rise as doses do.
    """
    words = [_folded(label) for label in labels]
    means_absence = [bool(_ABSENT.fullmatch(word)) for word in words]
    if any(means_absence) and not means_absence[-1]:
        return True
    return words in _INITIALS_WITH_NO_FIRST or _ascends(labels)


def _ascends(labels: list[Any]) -> bool:
    """Return whether the labels are rising numbers, or rising intervals of `pandas.cut`.

    Two numbers are not enough, since 1, 2 often stand for yes, no.
    """
    try:
        numbers = [float(getattr(label, "right", label)) for label in labels]
    except (TypeError, ValueError):
        return False
    are_two_intervals = len(labels) == 2 and hasattr(labels[0], "right")
    if len(labels) <= 2 and not are_two_intervals:
        return False
    return all(low < high for low, high in pairwise(numbers))


def _misplaces_yes_or_no(labels: list[Any]) -> bool:
    """Return whether a label that means yes is not the first, or one that means no is not the second."""
    for position, label in enumerate(labels):
        word = _folded(label)
        if _YES.fullmatch(word) and position != 0:
            return True
        if _NO.fullmatch(word) and position != 1:
            return True
    return False
