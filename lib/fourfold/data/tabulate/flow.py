"""The flow of a file's rows and subjects: read, not eligible, missing, analysed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import polars as pl

from fourfold.config.data import DataSpec
from fourfold.config.variables import criteria
from fourfold.core.tables import NOT_ELIGIBLE, RowCounts
from fourfold.data.checks import sum_rows
from fourfold.data.recode import numerals, values
from fourfold.data.recode.labels import quoted
from fourfold.data.recode.source import Source, shown
from fourfold.data.recode.variables import Derived
from fourfold.data.tabulate import person_time
from fourfold.errors import InputError
from fourfold.wording import counted


def shared_columns(spec: DataSpec) -> list[str]:
    """The columns of counts, time, matched sets, groups and strata, which every kind of file treats alike."""
    return [column for column in (spec.count_column, spec.time, spec.set, *spec.by, *spec.strata) if column]


def read_shared(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    """Convert the `shared_columns`, and add the number of `subjects` that each row stands for."""
    spec, raw, count = source.spec, rows, source.spec.count_column
    own = {count: values.counts, spec.time: person_time.times}
    for column in shared_columns(spec):
        rows = own.get(column, values.strata if column in spec.strata else values.cleaned)(source, rows, column)
        if column in spec.strata:
            sum_rows.warn_of_total_strata(source, rows, column)
        if column in (*spec.by, *spec.strata):
            rows = values.as_written(source, raw, rows, column)
    return rows.with_columns(subjects=pl.col("rows") * (pl.col(source.key(count)) if count else 1))


def subject_columns(spec: DataSpec) -> list[str]:
    """Those whose sum is a row's number of subjects."""
    return spec.count_columns if isinstance(spec.cells, list) or spec.cells.time else spec.cells.totals


@dataclass(frozen=True)
class LeftOut:
    """Rows and their subjects, by the reason for leaving them out."""

    rows: dict[str, int] = field(default_factory=dict)
    subjects: dict[str, int] = field(default_factory=dict)
    written: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def by_where(cls, derived: Derived) -> Self:
        """Once the file has been read. These rows need not hold valid counts, and one that does not has no subjects."""
        found, file = cls(), derived.file
        if not derived.excluded:
            return found
        rows, columns = pl.concat(derived.excluded), subject_columns(file.spec)
        for column in columns:
            rows = numerals.rough_counts(file, rows, column)
        each = pl.sum_horizontal(file.keys(columns)).cast(pl.Float64) if columns else 1
        sums = rows.group_by("reason").agg(pl.sum("rows"), subjects=(pl.col("rows") * each).sum())
        for reason, number, subjects in sums.sort("reason", descending=True).rows():
            tested = [column for _, column, _ in criteria(derived.spec.where)] * (reason != NOT_ELIGIBLE)
            found = found.adding(reason, number, round(subjects), _written(derived.source, tested))
        return found

    def adding(self, reason: str, rows: int, subjects: int, written: Sequence[str] = ()) -> Self:
        if not rows:
            return self
        return type(self)(
            self.rows | {reason: rows},
            self.subjects | {reason: subjects},
            self.written | ({reason: list(written)} if written else {}),
        )

    def missing(self, source: Source, column: str, rows: int, subjects: int) -> Self:
        return self.adding(f'missing "{shown(column)}"', rows, subjects, _written(source, [column]) if rows else ())

    def refuse_all(self, source: Source) -> InputError:
        reasons = ", ".join(f"{reason}: {number:,}" for reason, number in self.rows.items())
        return InputError(f"{source.spec.data}: every row is left out ({reasons}). Check the columns and missing.")

    def beside(self, exposure: str, rows: int, subjects: int) -> RowCounts:
        """With so many that are analysed."""
        read = rows + sum(self.rows.values()), subjects + sum(self.subjects.values())
        return RowCounts(exposure, read[0], self.rows, read[1], self.subjects, self.written)


@dataclass(frozen=True)
class Kept:
    """The distinct rows that are still in an analysis, each with its `rows` and `subjects`."""

    rows: pl.DataFrame
    left_out: LeftOut

    def complete(self, source: Source, columns: Sequence[str]) -> Self:
        """Leave out rows with a missing value. A row with several is counted under the first such column."""
        kept = self
        for column in columns:
            kept = kept.without(source, column, pl.col(source.key(column)).is_null())
        return kept

    def without(self, source: Source, column: str, missing: pl.Expr) -> Self:
        left_out = self.left_out.missing(source, column, *totals(self.rows.filter(missing)))
        if (rows := self.rows.filter(~missing)).is_empty():
            raise left_out.refuse_all(source)
        return replace(self, rows=rows, left_out=left_out)

    def row_counts(self, exposure: str) -> RowCounts:
        return self.left_out.beside(exposure, *totals(self.rows))


def what_is_lost(counts: RowCounts, unit: str = "subject") -> str:
    """A sentence on the eligible subjects that are left out, or "" if there are none."""
    reasons = sorted(counts.left_out.keys() - {NOT_ELIGIBLE})
    if not reasons:
        return ""
    rows, lost = (sum(own[reason] for reason in reasons) for own in (counts.left_out, counts.subjects_left_out))
    all_rows = counts.read - counts.left_out.get(NOT_ELIGIBLE, 0)
    subjects = counts.subjects_read - counts.subjects_left_out.get(NOT_ELIGIBLE, 0)
    # A row may be left out because its number of events is unknown.
    text = f"{lost:,} of {counted(subjects, unit if unit == 'subject' else f'recorded {unit}')}" + (
        f" ({100 * lost / subjects:.3g}%)" if lost else ""
    )
    text += f", in {rows:,} of {counted(all_rows, 'row')}" if (rows, all_rows) != (lost, subjects) else ""
    each = (
        ", written ".join(filter(None, [reason, quoted(counts.written.get(reason, ()))]))
        + f" ({counts.subjects_left_out[reason]:,})"
        for reason in reasons
    )
    words = sorted({text for own in counts.written.values() for text in own if text.isalpha()})
    cure = f" If {quoted(words)} is a real value, list it under not_missing." if words else ""
    return f"{text}: {'; '.join(each)}.{cure}"


def totals(rows: pl.DataFrame) -> tuple[int, int]:
    """Of the rows and of the subjects."""
    return int(rows["rows"].sum()), int(rows["subjects"].sum())


def _written(source: Source, columns: Sequence[str]) -> list[str]:
    """The texts that were read as missing in these columns, or in those that they are made from."""
    return sorted({text for own in source.spec.made_from(columns) for text in source.read_as_missing.get(own, ())})
