"""Value labels, as Stata, SPSS and SAS files give to a column's codes.

The count tables show the labels, and the config may name a value by its label or by its code.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from fourfold.config.base import tidy
from fourfold.config.data import DataSpec
from fourfold.config.data_parts import Event, Exposure
from fourfold.data.readers import cells
from fourfold.data.recode.source import Source
from fourfold.errors import Place, SettingError

LISTED_TWICE = "A value is listed both by its code and by its label. Give each once."
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")

_LabelByCode = Mapping[str, str]
"""A column's value labels, by the text of each code."""


class ValueLabels:
    """The value labels of the columns that an analysis reads from its file."""

    def __init__(self, file: Source) -> None:
        """Read the labels, and choose how each is shown. Columns of sets, counts and times show their codes."""
        spec = file.spec
        self._in_file: dict[str, _LabelByCode] = {}
        self._shown: dict[str, _LabelByCode] = {}
        columns_showing_codes = {spec.set, *spec.count_columns, *spec.time_columns}
        for column, position in file.positions.items():
            labels = file.reader.value_labels(position)
            if not labels:
                continue
            self._in_file[column] = labels
            if column in columns_showing_codes:
                self._shown[column] = {code: code for code in labels}
            else:
                self._shown[column] = _made_unambiguous(labels)

    def applied(self, column: str, column_cells: pl.Series) -> pl.Series:
        """Return the text of a column's cells, with the shown label in place of each code that has one."""
        codes = cells.text_of(column_cells)
        if column not in self._shown:
            return codes
        return codes.replace(self._shown[column])

    def labels_for(self, column: str, named: Sequence[str], *place: str | int) -> list[str]:
        """Return the label to show for each value that the config has `named` in a column, by its code or its label.

        A value that has no label is unchanged. Raise `SettingError`, at the setting `place`, if one could mean several.
        """
        if column not in self._in_file:
            return list(named)
        return [_label_for(value, self._in_file[column], self._shown[column], place) for value in named]

    def relabelled(self, spec: DataSpec) -> DataSpec:
        """Return the settings with value labels in place of codes, in events, levels and references.

        `missing` and `not_missing` get the labels as well as the codes. Conditions and merges are left alone, since
        their values are looked up when they are tested. Raise if a value is ambiguous, or is listed both ways.
        """
        if not self._in_file:
            return spec
        changes: dict[str, Any] = {"exposures": dict(spec.exposures), "missing": {}, "not_missing": {}}
        for _, column, _ in spec.file_columns():
            changes["missing"][column] = self._missing_labels_and_codes(column, spec.missing_codes(column))
            kept = spec.not_missing_codes(column)
            changes["not_missing"][column] = [*kept, *self.labels_for(column, kept)]
        for role, event in spec.event_columns():
            if event.column not in spec.variables:
                changes[role] = self._relabelled_event(event, role)
        for name, exposure in spec.exposures.items():
            column = spec.column_of(name)
            if not exposure.cut and column not in spec.variables:
                changes["exposures"][name] = self._relabelled_exposure(exposure, name, column)
        return spec.model_copy(update=changes)

    def _missing_labels_and_codes(self, column: str, missing: Sequence[str]) -> list[str]:
        """Return a column's missing values by their labels and also by their codes, which bounds and cuts read."""
        missing_labels = self.labels_for(column, missing, "missing")
        codes = [code for code, label in self._shown.get(column, {}).items() if label in missing_labels]
        return list(dict.fromkeys([*missing_labels, *codes]))

    def _relabelled_event(self, event: Event, role: str) -> Event:
        """Return the settings of an event, such as the outcome, with labels in place of codes."""
        event_labels = self.labels_for(event.column, event.event, role, "event")
        non_event_labels = self.labels_for(event.column, event.non_event, role, "non_event")
        if not set(event_labels).isdisjoint(non_event_labels):
            raise SettingError(LISTED_TWICE, role, "non_event")
        return event.model_copy(update={"event": event_labels, "non_event": non_event_labels})

    def _relabelled_exposure(self, exposure: Exposure, name: str, column: str) -> Exposure:
        """Return the settings of an exposure with labels in place of codes, in its levels and its reference."""
        levels = self.labels_for(column, exposure.levels, "exposures", name, "levels")
        if len(set(levels)) < len(levels):
            raise SettingError(LISTED_TWICE, "exposures", name, "levels")
        reference = exposure.reference
        if reference:
            [reference] = self.labels_for(column, [reference], "exposures", name, "reference")
        return exposure.model_copy(update={"levels": levels, "reference": reference})


def _made_unambiguous(labels: _LabelByCode) -> _LabelByCode:
    """Return the labels to show. One that two codes share, or that is a number, becomes "label (code)"."""
    tidied = {code: tidy(label) or code for code, label in labels.items()}
    use_counts = Counter(label.casefold() for label in tidied.values())
    shown = {}
    for code, label in tidied.items():
        is_ambiguous = use_counts[label.casefold()] > 1 or _NUMBER.fullmatch(label)
        shown[code] = f"{label} ({code})" if is_ambiguous and label != code else label
    return shown


def _label_for(value: str, in_file: _LabelByCode, shown: _LabelByCode, place: Place) -> str:
    """Return the shown label that a config's value refers to, by code or by label. Raise if it could be several.

    A value that is no code or label is returned unchanged. `in_file` has each code's label as the file gives it, and
    `shown` as the tables show it. `place` is the setting that an error points to.
    """
    if value in shown.values():
        return value
    meanings = []
    for code, label in in_file.items():
        if value in (code, f"{code}.0") or value.casefold() == tidy(label).casefold():
            meanings.append(shown[code])
    if len(meanings) > 1:
        choices = " or ".join(f'"{meaning}"' for meaning in meanings)
        raise SettingError(
            f'Among the file\'s codes and value labels, "{value}" is ambiguous. Write {choices}.', *place
        )
    return meanings[0] if meanings else value
