"""The values that conditions name, beside those that the file has: where they disagree, a condition may be mistaken."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import polars as pl

from fourfold.data.recode import labels, values
from fourfold.data.recode.source import Source
from fourfold.errors import suggest

_MOST_KEPT = 200


@dataclass
class NamedValues:
    file: Source
    _spellings: dict[str, dict[str, set[str]]] = field(default_factory=dict)
    """By column and named value, the labels that matched it."""
    _labels: dict[str, set[str]] = field(default_factory=dict)
    """By column, the first labels that were met."""

    def note(self, column: str, named: Sequence[str], rows: pl.DataFrame) -> None:
        """`rows` has some of a column's distinct `label`s, and which named value each was `found` to be."""
        for value in named:
            matched = rows.filter(pl.col("found") == value)["label"]
            self._spellings.setdefault(column, {}).setdefault(value, set()).update(matched)
        if len(met := self._labels.setdefault(column, set())) < _MOST_KEPT:
            met.update(rows["label"].drop_nulls().sort().head(_MOST_KEPT))

    def never_seen(self) -> Iterator[str]:
        for column, own in self._spellings.items():
            for value in (value for value, spellings in own.items() if not spellings):
                hint = suggest(value, sorted(self._labels[column]))
                yield f'No row that is tested has "{value}" in "{column}", though a condition names it. {hint}'.strip()

    def warn(self) -> None:
        warn = self.file.warn
        for sentence in self.never_seen():
            warn("Value never seen", f"{self.file.spec.data}: {sentence}")
        for column, own in self._spellings.items():
            where, met = self.file.where([column]), sorted(self._labels[column])
            unnamed = [label for label in met if not any(label in spellings for spellings in own.values())]
            for value, spellings in own.items():
                if sum(each.lower() != each.upper() for each in spellings) > 1:
                    said = f'"{value}" in a condition matches {labels.quoted(sorted(spellings))}.'
                    warn("Spellings", f"{where}: {said} If they differ in meaning, tell them apart with a merge.")
                # As codes of a disease, 250.1 and 250.10 differ.
                if alike := [label for label in unnamed if _is_same_number(label, value)]:
                    said = f'"{value}" in a condition does not match {labels.quoted(alike)}.'
                    warn("Spellings", f"{where}: {said} If they are one number, list both, or give bounds.")
            real = self.file.spec.kept_codes(column)
            if codes := [code for code in labels.unknown_codes(met) if code in unnamed and code not in real]:
                said = f"a condition takes {labels.quoted(codes)} for an answer. {values.if_unknown(column, codes)}"
                warn("Possible missing code", f"{where}: {said} If it is real, list it under not_missing.")


def _is_same_number(one: str, other: str) -> bool:
    with suppress(ValueError):
        return float(one.replace(",", ".")) == float(other)
    return False
