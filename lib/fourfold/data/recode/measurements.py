"""A file's columns of measurements and dates, read batch by batch to keep a long file out of memory."""

from collections.abc import Collection
from dataclasses import dataclass, field

import polars as pl

from fourfold.data.readers import cells
from fourfold.data.recode import labels, numerals, values
from fourfold.data.recode.source import Source

_MARKED = "[0-9][.,]|[.,][0-9]"
_NOT_A_DATE = "is not a date written as 2020-01-31."
_ISO_DATE = r"^([0-9]{4}-[0-9]{2}-[0-9]{2})(?:[ T][0-9].*)?$"


@dataclass
class Measurements:
    """It remembers each column's decimal mark, and its most extreme numbers."""

    file: Source
    _marks: dict[str, str] = field(default_factory=dict)
    _extremes: dict[str, set[float]] = field(default_factory=dict)
    _unreadable: dict[tuple[str, str], set[str]] = field(default_factory=dict)
    """By column and complaint, the texts that are neither a measurement nor missing."""

    def refuse_unreadable(self, rows: pl.DataFrame, columns: Collection[str]) -> None:
        """Such a text is null in `numbers` and `dates`, and an error only in the rows where it matters."""
        for (column, complaint), texts in self._unreadable.items():
            if column not in columns:
                continue
            wrong = rows.filter(self._is_unreadable(rows[self.file.key(column)], complaint, texts))
            if wrong.height:
                raise self.file.error(
                    wrong, column, f"{complaint} Correct it or, if it means unknown, add it to missing."
                )

    def numbers(self, batch: pl.DataFrame, column: str) -> pl.Series:
        """Each row's number, or null where it is missing."""
        column_cells = batch[self.file.key(column)]
        if column_cells.dtype == cells.TYPED:
            number = self._without_codes(cells.stored_numbers(column_cells), column)
            text = cells.without_stored_numbers(column_cells)
            if text.count():
                number = number.fill_null(self._parsed(batch.with_columns(text), column))
        else:
            number = self._parsed(batch, column)
        self._note_extremes(column, number)
        return number

    @staticmethod
    def _is_unreadable(column_cells: pl.Series, complaint: str, texts: set[str]) -> pl.Series:
        """A stored number is never a date, and is always a number."""
        if complaint == _NOT_A_DATE:
            return cells.text_of(column_cells).is_in(texts)
        return cells.without_stored_numbers(column_cells).is_in(texts)

    def _without_codes(self, number: pl.Series, column: str) -> pl.Series:
        if codes := numerals.missing_numbers(self.file, column):
            return number.set(number.is_in(codes).fill_null(False), None)
        return number

    def _parsed(self, batch: pl.DataFrame, column: str) -> pl.Series:
        file, text = self.file, batch[self.file.key(column)]
        number = None if column in self._marks else text.cast(pl.Int64, strict=False).cast(pl.Float64)
        # Finding the mark may take a pass over the file, which a column of whole numbers is spared.
        if number is None or text.filter(number.is_null()).str.contains(_MARKED).any():
            plain = text if self._mark(column) == "." else text.str.replace_many([",", "."], [".", ","])
            number = plain.cast(pl.Float64, strict=False)
            number = number.set(~number.is_finite().fill_null(True), None)
        number = self._without_codes(number, column)
        if number.null_count() > text.null_count():
            # Only values that the plain cast could not read go through the slower, full parser.
            mark, rest = self._marks.get(column, "."), self._distinct(batch.filter(number.is_null()), column)
            rest = numerals.as_numbers(file, rest, column, mark)
            complaint = f'is not a number with "{mark}" for decimals, so it cannot be cut or bounded.'
            number = number.fill_null(self._read_as(rest, text, column, "number", complaint))
        return number

    def dates(self, batch: pl.DataFrame, column: str) -> pl.Series:
        """Each row's date without any time of day, or null where it is missing."""
        key = self.file.key(column)
        batch = batch.with_columns(cells.text_of(batch[key]))
        day = pl.col(key).str.extract(_ISO_DATE).str.to_date("%Y-%m-%d", strict=False)
        rows = self._distinct(batch, column).with_columns(day=day)
        return self._read_as(rows, batch[key], column, "day", _NOT_A_DATE)

    def warn_of_codes(self) -> None:
        """A code such as 999 would be put in the top level, and pass any lower bound."""
        for column, extremes in self._extremes.items():
            real = self.file.spec.kept_codes(column)
            texts = [f"{number:.15g}" for number in sorted(extremes)]
            if codes := [code for code in labels.unknown_codes(texts) if code not in real]:
                said = f"{labels.quoted(codes)} lies far from the other numbers, and is counted as a measurement."
                cure = values.if_unknown(column, codes) + " If it is real, list it under not_missing."
                self.file.warn("Possible missing code", f"{self.file.where([column])}: {said} {cure}")

    def _read_as(self, rows: pl.DataFrame, text: pl.Series, column: str, result: str, complaint: str) -> pl.Series:
        """From `_distinct` rows with their `result`, that of each row of the batch."""
        if (wrong := rows.filter(pl.col(self.file.key(column)).is_not_null(), pl.col(result).is_null())).height:
            self._unreadable.setdefault((column, complaint), set()).update(wrong["raw"])
        rows = rows.drop_nulls(result)
        return text.replace_strict(rows["raw"], rows[result], default=None, return_dtype=rows[result].dtype)

    def _distinct(self, batch: pl.DataFrame, column: str) -> pl.DataFrame:
        return values.distinct_labels(self.file, batch, column)

    def _mark(self, column: str) -> str:
        if column not in self._marks:
            key = self.file.key(column)
            texts = (
                batch.with_columns(cells.without_stored_numbers(batch[key])) for batch in self.file.batches([column])
            )
            marked = (batch.filter(pl.col(key).str.contains("[.,]")) for batch in texts)
            # A mark shows within a few values, if it does at all.
            distinct = (self._distinct(rows, column) for each in marked for rows in (each.head(1000), each.slice(1000)))
            self._marks[column] = numerals.mark_of_measurements(self.file, distinct, column)
        return self._marks[column]

    def _note_extremes(self, column: str, number: pl.Series) -> None:
        ends = {number.min(), number.max()}
        if not ends.isdisjoint(labels.CODES):
            coded = number.is_in(list(map(float, labels.CODES)))
            ends = {*number.filter(coded).unique(), number.filter(~coded).min(), number.filter(~coded).max()}
        self._extremes.setdefault(column, set()).update(end for end in ends if isinstance(end, float))
