"""The values that conditions name, beside those that the file has: where they disagree, a condition may be mistaken."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from fourfold.data.recode import labels, numerals, values
from fourfold.data.recode.source import Source
from fourfold.errors import suggest

_MOST_LABELS_KEPT = 200


@dataclass
class NamedValues:
    """A record of how the values that conditions name have matched a file's labels, batch by batch."""

    file: Source
    _matches: dict[str, dict[str, set[str]]] = field(default_factory=dict)
    """By column and named value, the labels that matched the value."""
    _labels_seen: dict[str, set[str]] = field(default_factory=dict)
    """By column, the first labels that were seen."""

    def record(self, column: str, named: Sequence[str], rows: pl.DataFrame) -> None:
        """Record which of a column's labels have matched the values that a condition has `named`.

        `rows` has each `label`, and the named value that is its `match`, or null. The first few hundred labels are also
        kept, for hints and warnings.
        """
        for value in named:
            matching_labels = rows.filter(pl.col("match") == value)["label"]
            self._matches.setdefault(column, {}).setdefault(value, set()).update(matching_labels)
        labels_seen = self._labels_seen.setdefault(column, set())
        if len(labels_seen) < _MOST_LABELS_KEPT:
            labels_seen.update(rows["label"].drop_nulls().sort().head(_MOST_LABELS_KEPT))

    def never_seen(self) -> Iterator[str]:
        """Yield a sentence on each named value that no label has matched, with a label that may have been meant."""
        for column, matches in self._matches.items():
            for value, matching_labels in matches.items():
                if matching_labels:
                    continue
                hint = suggest(value, sorted(self._labels_seen[column]))
                yield f'No row that is tested has "{value}" in "{column}", though a condition names it. {hint}'.strip()

    def warn(self) -> None:
        """Warn of values that were never seen, of doubtful spellings, and of codes that may mean unknown."""
        for sentence in self.never_seen():
            self.file.warn("Value never seen", f"{self.file.spec.data}: {sentence}")
        for column, matches in self._matches.items():
            matched = set().union(*matches.values())
            unmatched = sorted(self._labels_seen[column] - matched)
            for value, matching_labels in matches.items():
                self._warn_of_spellings(column, value, matching_labels, unmatched)
            self._warn_of_codes(column, unmatched)

    def _warn_of_spellings(self, column: str, value: str, matching_labels: set[str], unmatched: Sequence[str]) -> None:
        """Warn if a named value matches labels that may differ in meaning, or misses a spelling of its number.

        For example, "a" may match both "A" and "a", and "250.1" does not match "250.10". `unmatched` has the column's
        labels that no condition matches.
        """
        where = self.file.where([column])
        words = [label for label in matching_labels if label.lower() != label.upper()]
        if len(words) > 1 or self._matches_grouped_text(column, matching_labels):
            finding = f'"{value}" in a condition matches {labels.quoted(sorted(matching_labels))}.'
            self.file.warn("Spellings", f"{where}: {finding} If they differ in meaning, tell them apart with a merge.")
        # As codes of a disease, 250.1 and 250.10 differ.
        equal_numbers = [label for label in unmatched if _is_same_number(label, value)]
        if equal_numbers:
            finding = f'"{value}" in a condition does not match {labels.quoted(equal_numbers)}.'
            self.file.warn("Spellings", f"{where}: {finding} If they are one number, list both, or give bounds.")

    def _matches_grouped_text(self, column: str, matching_labels: set[str]) -> bool:
        """Return whether a value matches both 1,125 and the text 1.125, which with decimal commas is 1125."""
        with_dot = {label for label in matching_labels if "." in label and re.match(numerals.AMBIGUOUS, label)}
        if not any(label.replace(".", ",") in matching_labels for label in with_dot):
            return False
        return not with_dot <= self.file.reader.stored_fractions(self.file.positions[column])

    def _warn_of_codes(self, column: str, unmatched: Sequence[str]) -> None:
        """Warn of labels that no condition names and that may mean unknown, since a condition takes them for a no."""
        declared_real = self.file.spec.not_missing_codes(column)
        possible_codes = labels.unknown_codes(sorted(self._labels_seen[column]))
        codes = [code for code in possible_codes if code in unmatched and code not in declared_real]
        if codes:
            finding = f"a condition takes {labels.quoted(codes)} for an answer."
            advice = f"{values.advice_if_unknown(column, codes)} If it is real, list it under not_missing."
            self.file.warn("Possible missing code", f"{self.file.where([column])}: {finding} {advice}")


def _is_same_number(label: str, named_value: str) -> bool:
    """Return whether a file's label, which may have a decimal comma, is the same number as a value in the config."""
    try:
        return float(label.replace(",", ".")) == float(named_value)
    except ValueError:
        return False
