"""The shape of the counts that are typed in a config, and the checks of their cells."""

from collections.abc import Mapping
from math import nan
from typing import Any

from pydantic import TypeAdapter, ValidationError

from fourfold.config.base import Whole
from fourfold.core import registry
from fourfold.core.design import Design
from fourfold.core.rows import SUBJECTS, RowMeaning
from fourfold.core.tables import LEAST_TIME, MOST_LEVELS, MOST_SUBJECTS, MOST_TIME
from fourfold.errors import SettingError

_MOST_AXES = 3
"""The most axes of a typed table, which are its strata, its rows and its columns."""


def nested_shape(cells: Any, *place: str | int) -> tuple[int, ...]:
    """Return the length of nested lists along each axis, and raise if they are empty, ragged or nested too deeply.

    `place` leads to the lists, and begins with the setting's key. A single value has the shape ().
    """
    if not isinstance(cells, list | tuple):
        return ()
    if not cells or len(place) > _MOST_AXES:
        raise SettingError("Expected counts here, as in [[360, 120], [95, 105]].", *place)
    part_shapes = [nested_shape(part, *place, position) for position, part in enumerate(cells)]
    for position, shape in enumerate(part_shapes):
        if shape != part_shapes[0]:
            message = "This differs in size from the first. Make them alike, and write counts without thousands commas."
            raise SettingError(message, *place, position)
    return len(cells), *part_shapes[0]


def check_typed_table(table: Any, design_name: Any) -> None:
    """Raise unless the `table` setting is a regular array of counts. Both arguments are as the user typed them.

    The total of the counts has a limit too. The design says whether a row ends with a time at risk. If the design is
    unknown, every cell must be a count.
    """
    if not 1 <= len(nested_shape(table, "table")) <= _MOST_AXES:
        raise SettingError("Type a table as a list of rows, such as [[360, 120], [95, 105]].", "table")
    # A wrong design is left for its own setting's check.
    row_meaning = registry.design(design_name).row_meaning if design_name in registry.DESIGNS else SUBJECTS
    total = _checked_total(table, row_meaning, TypeAdapter(Whole), "table")
    _check_not_too_many(total, "table")


def check_typed_tables(tables: Mapping[str, Mapping[str, tuple[int, float]]], design: Design) -> None:
    """Raise unless the design can take the `tables` setting, and each exposure has valid levels and counts."""
    if "set" in design.roles or design.shape:
        raise SettingError(f"A {design.name} analysis has one table. Give it as table.", "tables")
    count_reader: TypeAdapter[int] = TypeAdapter(Whole)
    for exposure, rows in tables.items():
        if not 2 <= len(rows) <= MOST_LEVELS:
            raise SettingError(f"Give from 2 to {MOST_LEVELS} levels.", "tables", exposure)
        total = 0
        for level, row in rows.items():
            total += _checked_total(row, design.row_meaning, count_reader, "tables", exposure, level)
        _check_not_too_many(total, "tables", exposure)


def _checked_total(cells: Any, row_meaning: RowMeaning, count_reader: TypeAdapter[int], *place: str | int) -> int:
    """Return the sum of the counts in nested lists, and raise at a cell that is not a count.

    Where the second of a row's two cells is a time at risk, it is checked but not added.

    `count_reader` converts one cell to a whole number, and `place` leads to `cells` in the settings.
    """
    if not isinstance(cells, list | tuple):
        try:
            return count_reader.validate_python(cells)
        except ValidationError:
            raise SettingError(f'"{cells}" is not a count. Give a whole number, 0 or more.', *place) from None
    is_row_of_two = len(cells) == 2 and not isinstance(cells[0], list | tuple)
    if is_row_of_two and row_meaning.cell_kinds == ("count", "time"):
        events = _checked_total(cells[0], row_meaning, count_reader, *place, 0)
        _check_time(cells[1], events, *place, 1)
        return events
    total = 0
    for position, part in enumerate(cells):
        total += _checked_total(part, row_meaning, count_reader, *place, position)
    return total


def _check_time(given: Any, events: int, *place: str | int) -> None:
    """Raise unless a typed cell is a time at risk in which its row's events could have happened."""
    try:
        time = nan if isinstance(given, bool) else float(given)
    except (TypeError, ValueError, OverflowError):
        time = nan
    if time == 0 and events:
        raise SettingError("There is no time at risk here, but there are events. Correct the time.", *place)
    if time != 0 and not LEAST_TIME <= time <= MOST_TIME:
        raise SettingError(f'"{given}" is not a time at risk. Give a number, 0 or more.', *place)


def _check_not_too_many(total: int, *place: str) -> None:
    """Raise if the total of a table's counts is more than an analysis can hold."""
    if total > MOST_SUBJECTS:
        raise SettingError(f"The counts add up to more than {MOST_SUBJECTS:,}. Check them.", *place)
