"""A file's columns of measurements and dates, read batch by batch to keep a long file out of memory."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from fourfold.data.readers import cells
from fourfold.data.recode import labels, numerals, values
from fourfold.data.recode.source import Source

_MARK_BESIDE_DIGIT = "[0-9][.,]|[.,][0-9]"
_ISO_DATE = r"^([0-9]{4}-[0-9]{2}-[0-9]{2})(?:[ T][0-9].*)?$"
_FIRST_MARKED_ROWS = 1000
"""The number of a batch's values with a mark that are looked at first. A mark shows within a few, if it does at all."""


class _Failure(NamedTuple):
    """One way in which some of a column's cells could not be read."""

    column: str
    complaint: str
    as_dates: bool
    """Whether the cells were to be dates, and not numbers."""


@dataclass
class Measurements:
    """A converter of a file's columns to numbers or dates, which remembers what earlier batches have shown.

    A cell that cannot be converted gives null at first. It is an error only in a row whose result depends on it, which
    the caller passes to `refuse_unreadable`.
    """

    file: Source
    _decimal_marks: dict[str, str] = field(default_factory=dict)
    """The decimal mark of each column's text, once it has been needed."""
    _extremes: dict[str, set[float]] = field(default_factory=dict)
    """By column, each batch's lowest and highest numbers, among which any code for "unknown" will be."""
    _unreadable: dict[_Failure, set[str]] = field(default_factory=dict)
    """The texts that are neither a measurement nor missing."""

    def numbers(self, batch: pl.DataFrame, column: str) -> pl.Series:
        """Return the number in each row of a batch, or null where it is missing or unreadable.

        The batch's extremes are recorded for `warn_of_codes`, and its unreadable texts for `refuse_unreadable`. Raise
        if the column's decimal mark cannot be told.
        """
        column_cells = batch[self.file.key(column)]
        if column_cells.dtype == cells.TYPED:
            numbers = self._without_missing_codes(cells.stored_numbers(column_cells), column)
            text = cells.without_stored_numbers(column_cells)
            if text.count():
                numbers = numbers.fill_null(self._parse_text(batch.with_columns(text), column))
        else:
            numbers = self._parse_text(batch, column)
        self._record_extremes(column, numbers)
        return numbers

    def dates(self, batch: pl.DataFrame, column: str) -> pl.Series:
        """Return the date in each row of a batch, without any time of day, or null where missing or unreadable.

        Text must be written as 2020-01-31. Unreadable texts are recorded for `refuse_unreadable`.
        """
        key = self.file.key(column)
        text = cells.text_of(batch[key])
        date = pl.col(key).str.extract(_ISO_DATE).str.to_date("%Y-%m-%d", strict=False)
        distinct = values.distinct_labels(self.file, batch.with_columns(text), column).with_columns(converted=date)
        return self._look_up(text, distinct, _Failure(column, "is not a date written as 2020-01-31.", as_dates=True))

    def refuse_unreadable(self, rows: pl.DataFrame, columns: Collection[str]) -> None:
        """Raise if one of these rows has, in one of these columns, a cell that `numbers` or `dates` could not read."""
        for failure, texts in self._unreadable.items():
            if failure.column not in columns:
                continue
            column_cells = rows[self.file.key(failure.column)]
            # A stored number is never a date, and is always a number.
            text = cells.text_of(column_cells) if failure.as_dates else cells.without_stored_numbers(column_cells)
            wrong = rows.filter(text.is_in(texts))
            if wrong.height:
                advice = "Correct it or, if it means unknown, add it to missing."
                raise self.file.error(wrong, failure.column, f"{failure.complaint} {advice}")

    def warn_of_codes(self) -> None:
        """Warn of each column in which `numbers` has seen an outlying number, such as 999, that may mean "unknown".

        Such a number would be put in the top level and pass any lower bound. Values under `not_missing` draw no
        warning.
        """
        for column, extremes in self._extremes.items():
            declared_real = self.file.spec.not_missing_codes(column)
            texts = [f"{number:.15g}" for number in sorted(extremes)]
            codes = [code for code in labels.unknown_codes(texts) if code not in declared_real]
            if codes:
                finding = f"{labels.quoted(codes)} lies far from the other numbers, and is counted as a measurement."
                advice = f"{values.advice_if_unknown(column, codes)} If it is real, list it under not_missing."
                self.file.warn("Possible missing code", f"{self.file.where([column])}: {finding} {advice}")

    def _parse_text(self, batch: pl.DataFrame, column: str) -> pl.Series:
        """Return the number that each text in a batch's column is, or null where it is missing or unreadable."""
        text = batch[self.file.key(column)]
        numbers = self._without_missing_codes(self._cast_plain_numbers(text, column), column)
        if numbers.null_count() == text.null_count():
            return numbers
        # Only values that the plain cast could not read go through the slower, full parser.
        mark = self._decimal_marks.get(column, ".")
        distinct = values.distinct_labels(self.file, batch.filter(numbers.is_null()), column)
        distinct = numerals.as_numbers(self.file, distinct, column, mark).rename({"number": "converted"})
        complaint = f'is not a number with "{mark}" for decimals, so it cannot be cut or bounded.'
        return numbers.fill_null(self._look_up(text, distinct, _Failure(column, complaint, as_dates=False)))

    def _cast_plain_numbers(self, text: pl.Series, column: str) -> pl.Series:
        """Return the finite number of each text that has no spaces or grouped thousands, and null for the others.

        The first text with a dot or comma beside a digit makes this find the column's decimal mark, and remember it.
        That may read the file again, and raises if the mark cannot be told.
        """
        if column not in self._decimal_marks:
            # Finding the mark may take a pass over the file, which a column of whole numbers is spared.
            whole_numbers = text.cast(pl.Int64, strict=False).cast(pl.Float64)
            if not text.filter(whole_numbers.is_null()).str.contains(_MARK_BESIDE_DIGIT).any():
                return whole_numbers
            self._decimal_marks[column] = numerals.mark_of_measurements(self.file, self._marked_texts(column), column)
        if self._decimal_marks[column] == ",":
            text = text.str.replace_many([",", "."], [".", ","])
        numbers = text.cast(pl.Float64, strict=False)
        return numbers.set(~numbers.is_finite().fill_null(True), None)

    def _marked_texts(self, column: str) -> Iterator[pl.DataFrame]:
        """Yield, in batches from the top of the file, the distinct texts in a column that have a dot or a comma."""
        key = self.file.key(column)
        for batch in self.file.batches([column]):
            text = cells.without_stored_numbers(batch[key])
            marked = batch.with_columns(text).filter(pl.col(key).str.contains("[.,]"))
            yield values.distinct_labels(self.file, marked.head(_FIRST_MARKED_ROWS), column)
            yield values.distinct_labels(self.file, marked.slice(_FIRST_MARKED_ROWS), column)

    def _without_missing_codes(self, numbers: pl.Series, column: str) -> pl.Series:
        """Return a column's numbers with null for those that the config lists as missing."""
        codes = numerals.missing_numbers(self.file, column)
        if not codes:
            return numbers
        return numbers.set(numbers.is_in(codes).fill_null(False), None)

    def _look_up(self, text: pl.Series, distinct: pl.DataFrame, failure: _Failure) -> pl.Series:
        """Return the `converted` value of each text, from the rows of `values.distinct_labels` with that column added.

        A text that is not missing, and yet was not converted, is recorded under `failure`.
        """
        wrong = distinct.filter(pl.col(self.file.key(failure.column)).is_not_null(), pl.col("converted").is_null())
        if wrong.height:
            self._unreadable.setdefault(failure, set()).update(wrong["raw"])
        readable = distinct.drop_nulls("converted")
        converted = readable["converted"]
        return text.replace_strict(readable["raw"], converted, default=None, return_dtype=converted.dtype)

    def _record_extremes(self, column: str, numbers: pl.Series) -> None:
        """Record a batch's lowest and highest numbers in a column, for `warn_of_codes`.

        If either is a usual code for "unknown", such as 999, record instead every such code in the batch, and the
        lowest and highest of the other numbers.
        """
        extremes = {numbers.min(), numbers.max()}
        if not extremes.isdisjoint(labels.USUAL_CODES):
            is_code = numbers.is_in(list(map(float, labels.USUAL_CODES)))
            ordinary = numbers.filter(~is_code)
            extremes = {*numbers.filter(is_code).unique(), ordinary.min(), ordinary.max()}
        self._extremes.setdefault(column, set()).update(number for number in extremes if isinstance(number, float))
