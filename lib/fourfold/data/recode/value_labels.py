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
from fourfold.data.readers import cells
from fourfold.data.recode.source import Source
from fourfold.errors import Place, SettingError

LISTED_TWICE = "A value is listed both by its code and by its label. Give each once."
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")

Labels = Mapping[str, str]
"""A column's value labels, by code."""


class ValueLabels:
    """Those of the file's columns that an analysis reads."""

    def __init__(self, file: Source) -> None:
        spec = file.spec
        given = {column: file.reader.value_labels(at) for column, at in file.positions.items()}
        self._given = {column: own for column, own in given.items() if own}
        uncoded = {spec.set, *spec.count_columns, *spec.time_columns}
        self._shown = {
            column: {code: code for code in own} if column in uncoded else _distinct(own)
            for column, own in self._given.items()
        }

    def applied(self, column: str, column_cells: pl.Series) -> pl.Series:
        codes = cells.text_of(column_cells)
        return codes.replace(self._shown[column]) if column in self._shown else codes

    def meant(self, column: str, values: Sequence[str], *place: str | int) -> list[str]:
        """The labels that values in the config refer to, by code or by label. Any other value is unchanged."""
        if column not in self._given:
            return list(values)
        return [_named(value, self._given[column], self._shown[column], place) for value in values]

    def relabelled(self, spec: DataSpec) -> DataSpec:
        """The settings with labels in place of codes. Conditions and merges look theirs up as they are applied."""
        if not self._given:
            return spec
        changes: dict[str, Any] = {"exposures": dict(spec.exposures), "missing": {}, "not_missing": {}}
        for _, column, _ in spec.file_columns():
            missing = self.meant(column, spec.missing_codes(column), "missing")
            changes["not_missing"][column] = [*spec.kept_codes(column), *self.meant(column, spec.kept_codes(column))]
            # Bounds and cuts read the codes.
            codes = [code for code, label in self._shown.get(column, {}).items() if label in missing]
            changes["missing"][column] = list(dict.fromkeys([*missing, *codes]))
        for key, event in spec.event_columns():
            if event.column not in spec.variables:
                own = {
                    part: self.meant(event.column, getattr(event, part), key, part) for part in ("event", "non_event")
                }
                if not set(own["event"]).isdisjoint(own["non_event"]):
                    raise SettingError(LISTED_TWICE, key, "non_event")
                changes[key] = event.model_copy(update=own)
        for name, exposure in spec.exposures.items():
            column, place = spec.column_of(name), ("exposures", name)
            if exposure.cut or column in spec.variables:
                continue
            levels = self.meant(column, exposure.levels, *place, "levels")
            if len(set(levels)) < len(levels):
                raise SettingError(LISTED_TWICE, *place, "levels")
            reference = exposure.reference and self.meant(column, [exposure.reference], *place, "reference")[0]
            changes["exposures"][name] = exposure.model_copy(update={"levels": levels, "reference": reference})
        return spec.model_copy(update=changes)


def _distinct(labels: Labels) -> Labels:
    """Make labels unambiguous: one that is shared by two codes, or is a number, becomes "label (code)"."""
    labels = {code: tidy(label) or code for code, label in labels.items()}
    uses = Counter(label.casefold() for label in labels.values())
    plain = {label for label in labels.values() if uses[label.casefold()] == 1 and not _NUMBER.fullmatch(label)}
    return {code: label if label == code or label in plain else f"{label} ({code})" for code, label in labels.items()}


def _named(value: str, labels: Labels, shown: Labels, place: Place) -> str:
    """The shown label that a value in the config refers to, by code or by label. Any other value is unchanged."""
    meanings = [
        shown[code]
        for code, label in labels.items()
        if value in (code, f"{code}.0") or value.casefold() == tidy(label).casefold()
    ]
    if value in shown.values() or not meanings:
        return value
    if len(meanings) > 1:
        choices = " or ".join(f'"{meaning}"' for meaning in meanings)
        raise SettingError(
            f'Among the file\'s codes and value labels, "{value}" is ambiguous. Write {choices}.', *place
        )
    return meanings[0]
