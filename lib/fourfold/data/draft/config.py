"""Make the text of a first config from a data file."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from fourfold.config.base import tidy
from fourfold.config.project import file_name
from fourfold.config.reading import Reading
from fourfold.data.draft.kinds import Column
from fourfold.data.draft.line_list import draft_line_list
from fourfold.data.draft.quoting import Value, as_yaml
from fourfold.data.draft.settings import Draft, Guess, as_config
from fourfold.data.draft.survey import ColumnSurvey, survey
from fourfold.data.draft.tables import draft_tables
from fourfold.data.readers.opening import open_reader
from fourfold.wording import counted

_LONGEST_KEY = 1000
"""The longest name of a column that can be a key. YAML allows a key 1,024 characters."""
_LONGEST_TITLE = 40


def draft_config(path: Path, data: str, read: Mapping[str, Value]) -> tuple[str, Draft]:
    """Return the text of a config for the file at `path`, and the guesses that the text holds.

    `data` is the file as the config is to name it, and `read` has the user's settings for reading it.
    """
    reader = open_reader(path, str(path), Reading.model_validate(read), ())
    surveys = survey(reader, str(path))
    draft = _guess_roles(surveys, reader.weight)
    given: dict[str, Value] = {"data": data}
    if "encoding" not in read and any(column.not_utf8 for column in surveys):
        why = "the file is not UTF-8. If its accents look wrong here, name its code page."
        draft.settings["read"] = Guess({**read, "encoding": "windows-1252"}, why)
    elif read:
        given["read"] = read
    rows = counted(max(column.rows for column in surveys), "row")
    opening = f"Drafted from the {rows} of {as_yaml(path.name)}."
    if reader.remarks():
        # A remark may quote the file, so the run is left to give it.
        opening += " A run will say what else in the file was passed over."
    return as_config(draft, _analysis_name(path), given, opening), draft


def _guess_roles(surveys: Sequence[ColumnSurvey], weight_position: int | None) -> Draft:
    """Return the guesses for a file: as tables if its columns look like cells, and otherwise as a line list.

    A line list has a row per person or per count. A file that declares a weight, at `weight_position`, is taken for one
    unless it is a cross-table with an empty corner. Columns that a config cannot use are left out, with the reason.
    """
    faults = _faults(surveys)
    usable = [Column(surveyed) for surveyed in surveys if surveyed not in faults]
    if not surveys[0].name and len(surveys) in (3, 4):
        # A cross-table's corner may be empty.
        cross_table = draft_tables([Column(replace(surveys[0], name="exposure")), *usable])
        if cross_table and "cross_table" in cross_table.settings:
            return cross_table
    draft = draft_tables(usable) if weight_position is None else None
    if draft is None:
        draft = draft_line_list(usable, weight_position)
    for surveyed, reason in faults.items():
        if surveyed.name or surveyed.seen:
            draft.leave_out(f"column {surveyed.position + 1}", reason)
    return draft


def _faults(surveys: Sequence[ColumnSurvey]) -> dict[ColumnSurvey, str]:
    """Return the columns that a config cannot use, each with the reason."""
    uses_of_name = Counter(column.name for column in surveys)
    faults = {}
    for column in surveys:
        if not column.name:
            faults[column] = "it has no name"
        elif len(as_yaml(column.name)) > _LONGEST_KEY:
            faults[column] = "its name is too long"
        elif uses_of_name[column.name] > 1:
            faults[column] = f"another is also named {as_yaml(column.name)}"
        elif column.unreadable:
            faults[column] = f"some values of {as_yaml(column.name)} cannot be read"
    return faults


def _analysis_name(path: Path) -> str:
    """Return the file's name up to its first dot, or "data" if that cannot name the analysis's results files."""
    name = tidy(path.name.partition(".")[0][:_LONGEST_TITLE])
    if not name or len(file_name(name).encode()) > 3 * _LONGEST_TITLE:
        return "data"
    return name
