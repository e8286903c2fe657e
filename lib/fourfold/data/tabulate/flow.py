"""Follow a file's rows and subjects as they are read, left out as not eligible or as missing, and analysed.

A frame of `rows` holds a file's distinct rows. Its column `rows` says how many of the file's rows each stands for, and
its column `subjects` how many subjects.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import polars as pl

from fourfold.config.data import DataSpec
from fourfold.config.variables import criteria
from fourfold.core.tables import NOT_ELIGIBLE, RowCounts
from fourfold.data.checks import sum_rows
from fourfold.data.recode import numerals, values
from fourfold.data.recode.labels import quoted
from fourfold.data.recode.source import Source, display_name
from fourfold.data.recode.variables import RecodedReader
from fourfold.data.tabulate import person_time
from fourfold.errors import InputError
from fourfold.wording import counted


def shared_columns(spec: DataSpec) -> list[str]:
    """Return the columns of counts, time, matched sets, groups and strata, which every kind of file treats alike."""
    return [column for column in (spec.count_column, spec.time, spec.set, *spec.by, *spec.strata) if column]


def read_shared(source: Source, raw: pl.DataFrame) -> pl.DataFrame:
    """Return the rows with the columns that all exposures share converted, and each row's number of `subjects`.

    Those columns hold the counts, the times, the matched sets' names, the `by` groups and the strata.

    `raw` has a file's distinct rows. Missing values become null. Raise at a count or time that is not valid, or at a
    stratum with two spellings, and warn of a stratum such as "Total".
    """
    spec, rows = source.spec, raw
    for column in shared_columns(spec):
        if column == spec.time:
            rows = person_time.times(source, rows, column)
        elif column == spec.count_column:
            rows = values.counts(source, rows, column)
        elif column in spec.strata:
            rows = values.strata(source, rows, column)
            sum_rows.warn_of_total_strata(source, rows, column)
        else:
            rows = values.cleaned(source, rows, column)
        if column in (*spec.by, *spec.strata):
            rows = values.with_original_spacing(source, raw, rows, column)
    subjects_per_row = pl.col(source.key(spec.count_column)) if spec.count_column else 1
    return rows.with_columns(subjects=pl.col("rows") * subjects_per_row)


def subject_columns(spec: DataSpec) -> list[str]:
    """Return the columns whose sum is a row's number of subjects. There are none if a row is one subject."""
    if isinstance(spec.cells, list) or spec.cells.time:
        return spec.count_columns
    return spec.cells.totals


class Size(NamedTuple):
    """A number of a file's rows, and of the subjects in them."""

    rows: int
    subjects: int

    @classmethod
    def of(cls, rows: pl.DataFrame) -> Self:
        """Return the rows and the subjects that a frame of distinct rows stands for."""
        return cls(int(rows["rows"].sum()), int(rows["subjects"].sum()))


@dataclass(frozen=True)
class LeftOut:
    """The numbers of rows and of subjects that have been left out, by the reason for leaving them out."""

    rows: dict[str, int] = field(default_factory=dict)
    subjects: dict[str, int] = field(default_factory=dict)
    written: dict[str, list[str]] = field(default_factory=dict)
    """By reason, the texts such as NA that were read as missing."""

    @classmethod
    def by_where(cls, recoded: RecodedReader) -> Self:
        """Return what `where` left out, once the file has been read.

        These rows need not hold valid counts, and one that does not has no subjects.
        """
        left_out, file = cls(), recoded.file
        if not recoded.excluded:
            return left_out
        rows, columns = pl.concat(recoded.excluded), subject_columns(file.spec)
        for column in columns:
            rows = numerals.counts_or_zero(file, rows, column)
        subjects_per_row = pl.sum_horizontal(file.keys(columns)).cast(pl.Float64) if columns else 1
        by_reason = rows.group_by("reason").agg(pl.sum("rows"), subjects=(pl.col("rows") * subjects_per_row).sum())
        tested_columns = [column for _, column, _ in criteria(recoded.spec.where)]
        for reason, row_count, subjects in by_reason.sort("reason", descending=True).rows():
            # The other reason is that a missing value leaves a row's eligibility unknown.
            written = [] if reason == NOT_ELIGIBLE else _texts_read_as_missing(recoded.source, tested_columns)
            left_out = left_out.adding(reason, Size(row_count, round(subjects)), written)
        return left_out

    def adding(self, reason: str, size: Size, written: Sequence[str] = ()) -> Self:
        """Return these numbers with one more reason, unless it left out no rows.

        `written` has the texts, such as NA, that were read as missing. An earlier entry for the same reason is
        replaced.
        """
        if not size.rows:
            return self
        return type(self)(
            self.rows | {reason: size.rows},
            self.subjects | {reason: size.subjects},
            self.written | {reason: list(written)} if written else self.written,
        )

    def adding_missing(self, source: Source, column: str, size: Size) -> Self:
        """Return these numbers with the rows that lack a column's value, unless there are none."""
        if not size.rows:
            return self
        return self.adding(f'missing "{display_name(column)}"', size, _texts_read_as_missing(source, [column]))

    def nothing_left_error(self, source: Source) -> InputError:
        """Return the error for a file whose every row has been left out."""
        reasons = ", ".join(f"{reason}: {number:,}" for reason, number in self.rows.items())
        return InputError(f"{source.spec.data}: every row is left out ({reasons}). Check the columns and missing.")

    def row_counts(self, exposure: str, analysed: Size) -> RowCounts:
        """Return the numbers of rows and subjects read and left out for an exposure, given the `analysed` ones."""
        rows_read = analysed.rows + sum(self.rows.values())
        subjects_read = analysed.subjects + sum(self.subjects.values())
        return RowCounts(exposure, rows_read, self.rows, subjects_read, self.subjects, self.written)


@dataclass(frozen=True)
class Kept:
    """The distinct rows that are still in an analysis, and the numbers that have been left out so far."""

    rows: pl.DataFrame
    left_out: LeftOut

    def complete(self, source: Source, columns: Sequence[str]) -> Self:
        """Leave out rows that lack any of these columns. A row that lacks several is counted under the first.

        Raise if no rows remain.
        """
        kept = self
        for column in columns:
            kept = kept.without(source, column, pl.col(source.key(column)).is_null())
        return kept

    def without(self, source: Source, column: str, is_missing: pl.Expr) -> Self:
        """Leave out the rows for which `is_missing` holds, as lacking this column. Raise if none remain."""
        left_out = self.left_out.adding_missing(source, column, Size.of(self.rows.filter(is_missing)))
        rows = self.rows.filter(~is_missing)
        if rows.is_empty():
            raise left_out.nothing_left_error(source)
        return replace(self, rows=rows, left_out=left_out)

    def row_counts(self, exposure: str) -> RowCounts:
        """Return the numbers of rows and subjects read and left out for an exposure that uses every kept row."""
        return self.left_out.row_counts(exposure, Size.of(self.rows))


def what_is_lost(counts: RowCounts, unit: str = "subject") -> str:
    """Return a sentence on the eligible subjects that are left out, or "" if there are none.

    `unit` is what the file's rows count: "subject", or "event" where they hold events and their time.

    The text gives their share and each reason, and adds advice if a word such as NA was read as missing.
    """
    reasons = sorted(counts.left_out.keys() - {NOT_ELIGIBLE})
    if not reasons:
        return ""
    lost = Size(
        sum(counts.left_out[reason] for reason in reasons),
        sum(counts.subjects_left_out[reason] for reason in reasons),
    )
    eligible = Size(
        counts.read - counts.left_out.get(NOT_ELIGIBLE, 0),
        counts.subjects_read - counts.subjects_left_out.get(NOT_ELIGIBLE, 0),
    )
    listed_reasons = "; ".join(_reason_in_words(counts, reason) for reason in reasons)
    sentence = f"{_share_in_words(lost, eligible, unit)}: {listed_reasons}."
    missing_texts = set().union(*counts.written.values())
    words = sorted(text for text in missing_texts if text.isalpha())
    if words:
        sentence += f" If {quoted(words)} is a real value, list it under not_missing."
    return sentence


def _share_in_words(lost: Size, eligible: Size, unit: str) -> str:
    """Return a phrase such as "100 of 150 subjects (66.7%), in 4 of 8 rows"."""
    # A row may be left out because its number of events is unknown.
    noun = unit if unit == "subject" else f"recorded {unit}"
    phrase = f"{lost.subjects:,} of {counted(eligible.subjects, noun)}"
    if lost.subjects:
        phrase += f" ({100 * lost.subjects / eligible.subjects:.3g}%)"
    if (lost.rows, eligible.rows) != (lost.subjects, eligible.subjects):
        phrase += f", in {lost.rows:,} of {counted(eligible.rows, 'row')}"
    return phrase


def _reason_in_words(counts: RowCounts, reason: str) -> str:
    """Return a reason with the subjects that it costs, such as `missing "dose", written "NA" (100)`."""
    subjects = counts.subjects_left_out[reason]
    if counts.written.get(reason):
        return f"{reason}, written {quoted(counts.written[reason])} ({subjects:,})"
    return f"{reason} ({subjects:,})"


def _texts_read_as_missing(source: Source, columns: Sequence[str]) -> list[str]:
    """Return the texts that were read as missing in these columns, or in the columns that they are made from."""
    texts: set[str] = set()
    for column in source.spec.file_columns_behind(columns):
        texts.update(source.read_as_missing.get(column, ()))
    return sorted(texts)
