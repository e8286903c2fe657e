"""The file as the analysis sees it: its eligible rows, with value labels applied and variables beside its columns."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import polars as pl

from fourfold.config.data import DataSpec
from fourfold.config.variables import Conditions, Variable, criteria, has_limits
from fourfold.core.tables import NOT_ELIGIBLE
from fourfold.data.readers.reader import Factor, Reader
from fourfold.data.recode import conditions, cuts, labels, numerals, values
from fourfold.data.recode.measurements import Measurements
from fourfold.data.recode.named_values import NamedValues
from fourfold.data.recode.source import Source, display_name
from fourfold.data.recode.value_labels import LISTED_TWICE, ValueLabels
from fourfold.errors import InputError, SettingError

_CONDITION_LEVELS = ("no", "yes")
"""The levels of a variable that is defined by a condition."""
_MOST_TEXTS_REMEMBERED = 1000
_MOST_CELLS_HELD = 2_000_000
"""The most cells, in the columns that are used, of a file that is kept in memory between passes."""
_MOST_CELLS_IF_SMALL = 200_000
"""The most cells, in the columns that are used, of a file that the checks may load with its other columns too."""
_NO_MATCHED_TEXTS = pl.DataFrame(schema={"raw": pl.String, "line": pl.Int64, "label": pl.String, "match": pl.String})


class _Search(NamedTuple):
    """A search of one column for values that the config names, by a condition or by a merge."""

    column: str
    sought: tuple[str, ...]
    defining: str
    """The variable whose definition makes the search, or "" under `where`."""
    in_condition: bool


class RecodedReader(Reader):
    """A reader of a file's eligible rows as the analysis sees them, which reads from the file's own reader.

    Its columns are those that the analysis's roles name. Each is a column of the file, with its value labels applied,
    or a variable that the config defines. `source` is this reader with the analysis's settings, and `file` is the file.
    """

    def __init__(self, file: Source) -> None:
        """Put the settings in terms of the file's value labels, and turn each cut exposure into a variable."""
        self.file_value_labels = ValueLabels(file)
        spec = self.file_value_labels.relabelled(file.spec)
        self.file = replace(file, spec=spec.model_copy(update={"variables": {}}))
        self.spec = _with_cuts_as_variables(spec)
        self.measurements = Measurements(self.file)
        self.named_values = NamedValues(self.file)
        self.excluded: list[pl.DataFrame] = []
        """After a pass, the number of `rows` that `where` left out of each batch, by `reason` and unconverted count."""
        self.matched_texts: dict[_Search, pl.DataFrame] = {}
        """The texts that each search has met in earlier batches, as `_Batch._match_texts` returns them."""
        role_columns = [column for _, column in self.spec.columns()]
        cross_table_columns = [column for column in file.positions if column.startswith("\0")]
        self._columns = tuple(dict.fromkeys([*role_columns, *cross_table_columns]))
        self._held_batches: list[_Batch] = []
        self._cell_count = 0
        self._intervals: dict[str, cuts.Intervals] = {}

    @cached_property
    def source(self) -> Source:
        """This reader together with the analysis's settings, from which the count tables are made."""
        positions = {column: position for position, column in enumerate(self._columns)}
        return Source(self.spec, self, positions, self.file.warn, self.file.read_as_missing)

    @property
    def header(self) -> tuple[str, ...]:
        """The columns and variables that the analysis's roles name, by their names in the config."""
        return self._columns

    @property
    def unit(self) -> str:
        """The word before the number of one of the file's rows in a message."""
        return self.file.reader.unit

    @property
    def separator(self) -> str | None:
        """The separator of the file's fields, if it is a text file."""
        return self.file.reader.separator

    @property
    def is_small(self) -> bool:
        """Whether a finished pass has shown the file to be short enough to load whole with its other columns."""
        return 0 < self._cell_count <= _MOST_CELLS_IF_SMALL

    def factor(self, position: int) -> Factor | None:
        """Return the ordered or declared levels of the column at this position, or None if it has none.

        A column that the config derives under `variables` gives its levels from low to high, marked as ordered. One of
        the file's own columns gives whatever the file declares, such as the levels of an R factor.
        """
        column = self._columns[position]
        if column in self.spec.variables:
            return Factor(tuple(self.levels(column)), ordered=True)
        return self.file.reader.factor(self.file.positions[column])

    def stored_fractions(self, position: int) -> set[str]:
        """Return the text of each stored number that is not whole in one of the file's columns. A variable has none."""
        column = self._columns[position]
        if column in self.spec.variables:
            return set()
        return self.file.reader.stored_fractions(self.file.positions[column])

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """Yield batches of the eligible rows, with the columns at these positions under these names, and `line`."""
        for batch in self._eligible_batches():
            named_columns = [batch.cells(self._columns[position]).alias(key) for key, position in columns.items()]
            yield pl.DataFrame([batch.raw["line"], *named_columns])

    def levels(self, name: str) -> Sequence[str]:
        """Return the levels of the named variable, from low to high."""
        variable = self.spec.variables[name]
        if variable.cut:
            return self.intervals(name).labels
        return list(variable.merge or _CONDITION_LEVELS)

    def intervals(self, name: str) -> cuts.Intervals:
        """Return the intervals of the named variable, which is a cut. For quantiles, the first call reads the file."""
        if name not in self._intervals:
            self._intervals[name] = cuts.intervals(self.source, name, partial(self._batches_to_cut, name))
        return self._intervals[name]

    def warn(self) -> None:
        """Give the warnings that reading the rows has gathered: on skipped parts, named values and possible codes."""
        for remark in self.file.reader.remarks():
            self.file.warn("File", remark)
        self.named_values.warn()
        self.measurements.warn_of_codes()

    def _eligible_batches(self) -> Iterator["_Batch"]:
        """Yield the rows that meet `where`, and raise if none does. A short file is read once for all passes.

        A pass that reaches the end of the file sets `excluded` and `is_small`.
        """
        if self._held_batches:
            yield from self._held_batches
            return
        held_batches: list[_Batch] = []
        excluded = []
        cell_count = 0
        eligible_count = 0
        for raw in self.file.batches(list(self.file.positions)):
            batch = _Batch(self, raw)
            if self.spec.where:
                is_eligible = batch.holds(self.spec.where)
                excluded.append(self._count_excluded(raw, is_eligible))
                batch = batch.filter(is_eligible)
            eligible_count += batch.raw.height
            cell_count += raw.height * len(self.file.positions)
            if cell_count <= _MOST_CELLS_HELD:
                held_batches.append(batch)
            else:
                held_batches.clear()
            yield batch
        self.excluded = excluded
        self._held_batches = held_batches
        self._cell_count = cell_count
        if not eligible_count and any(part.height for part in excluded):
            sentences = [f"{self.spec.data}: no row meets the condition under where.", *self.named_values.never_seen()]
            raise InputError(" ".join(sentences))

    def _count_excluded(self, raw: pl.DataFrame, is_eligible: pl.Series) -> pl.DataFrame:
        """Return the number of a batch's `rows` that are not eligible, by `reason` and by their unconverted counts."""
        count_keys = self.file.keys(self.spec.count_columns)
        rows = raw.select(*count_keys, is_eligible=is_eligible).group_by(pl.all()).agg(rows=pl.len().cast(pl.Int64))
        is_unknown = pl.col("is_eligible").is_null()
        reason = pl.when(is_unknown).then(pl.lit("eligibility unknown")).otherwise(pl.lit(NOT_ELIGIBLE))
        return rows.filter(pl.col("is_eligible").ne_missing(True)).with_columns(reason=reason)

    def _batches_to_cut(self, name: str, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        """Yield batches of the eligible rows, with these columns and the `number` that the named variable cuts."""
        measured_column = str(self.spec.variables[name].column)
        for batch in self._eligible_batches():
            named_columns = [batch.cells(column).alias(self.source.key(column)) for column in columns]
            number = batch.numbers_to_cut(measured_column).alias("number")
            yield pl.DataFrame([*named_columns, number]).cast({pl.Enum: pl.String})


def _with_cuts_as_variables(spec: DataSpec) -> DataSpec:
    """Return the settings with a variable as the column of each cut exposure, so that a column can be cut in two ways.

    The variable's name is that of the column, a null byte, and that of the exposure.
    """
    variables = dict(spec.variables)
    exposures = dict(spec.exposures)
    for name, exposure in spec.exposures.items():
        if exposure.cut:
            column = spec.column_of(name)
            variable_name = f"{column}\0{name}"
            variables[variable_name] = Variable(column=column, cut=exposure.cut, levels=exposure.levels)
            exposures[name] = exposure.model_copy(update={"column": variable_name, "cut": None, "levels": []})
    return spec.model_copy(update={"variables": variables, "exposures": exposures})


@dataclass
class _Batch:
    """Some of the file's rows. Each column is interpreted, and each variable computed, when it is first asked for."""

    recoded: RecodedReader
    raw: pl.DataFrame
    """The rows as the file's reader gave them."""
    defining: str = ""
    """The variable that is being computed, if any. Within its definition, its own name means the file's column."""
    _cache: dict[tuple[str, str], pl.Series] = field(default_factory=dict)
    """The columns that have been computed, by their kind and name."""

    def cells(self, column: str) -> pl.Series:
        """Return a column of counts or times as the file's reader gave it, and any other column's labels."""
        if self._is_variable(column):
            return self.text(column)
        spec = self.recoded.spec
        file_cells = self.raw[self.recoded.file.key(column)]
        if column in spec.count_columns or column in spec.time_columns:
            return file_cells
        return numerals.spelled_as_stored(self.text(column), file_cells)

    def text(self, column: str) -> pl.Series:
        """Return each row's level of a variable, or its text in one of the file's columns with value labels applied."""
        if self._is_variable(column):
            return self._cached("variable", column, replace(self, defining=column)._compute_variable)
        return self.recoded.file_value_labels.applied(column, self.raw[self.recoded.file.key(column)])

    def numbers(self, column: str) -> pl.Series:
        """Return each row's number in one of the file's columns, or null where it is missing or unreadable."""
        return self._cached("numbers", column, partial(self.recoded.measurements.numbers, self.raw))

    def dates(self, column: str) -> pl.Series:
        """Return each row's date in one of the file's columns, or null where it is missing or unreadable."""
        return self._cached("dates", column, partial(self.recoded.measurements.dates, self.raw))

    def numbers_to_cut(self, column: str) -> pl.Series:
        """Return each row's number in one of the file's columns, or null where missing. Raise if one is unreadable."""
        numbers = self.numbers(column)
        if numbers.has_nulls():
            self.recoded.measurements.refuse_unreadable(self.raw.filter(numbers.is_null()), [column])
        return numbers

    def is_among(self, column: str, named: Sequence[str]) -> pl.Series:
        """Return whether each row's label in a column is one of the values that a condition names. Missing is null."""
        text_index, texts = self._match_texts(column, self._labels_for(column, named), in_condition=True)
        verdict = pl.when(pl.col("label").is_not_null()).then(pl.col("match").is_not_null())
        return texts.select(verdict).to_series().gather(text_index)

    def holds(self, condition: Conditions) -> pl.Series:
        """Return whether each row meets a condition, or null where a missing value leaves that open.

        Raise if a measurement or date that cannot be read is in such a row.
        """
        verdict = conditions.holds(condition, self)
        if verdict.has_nulls():
            bounded_columns = [column for _, column, criterion in criteria(condition) if has_limits(criterion)]
            self.recoded.measurements.refuse_unreadable(self.raw.filter(verdict.is_null()), bounded_columns)
        return verdict

    def filter(self, is_kept: pl.Series) -> "_Batch":
        """Return a batch of only the rows that are kept, with whatever has already been computed for them."""
        cache = {key: column.filter(is_kept) for key, column in self._cache.items()}
        return _Batch(self.recoded, self.raw.filter(is_kept), _cache=cache)

    def _cached(self, kind: str, column: str, compute: Callable[[str], pl.Series]) -> pl.Series:
        """Return `compute(column)`, which is called only once for each kind of result and column."""
        if (kind, column) not in self._cache:
            self._cache[kind, column] = compute(column)
        return self._cache[kind, column]

    def _is_variable(self, column: str) -> bool:
        """Return whether a name means a variable here, and not one of the file's columns."""
        return column in self.recoded.spec.variables and column != self.defining

    def _labels_for(self, column: str, named: Sequence[str]) -> list[str]:
        """Return values that the config names in a column, with the value label in place of each code that has one."""
        if self._is_variable(column):
            return list(named)
        return self.recoded.file_value_labels.labels_for(column, named)

    def _compute_variable(self, name: str) -> pl.Series:
        """Return each row's level of the named variable, as an enum, or null where it is missing."""
        variable = self.recoded.spec.variables[name]
        level_names = self.recoded.levels(name)
        levels = pl.Series(level_names, dtype=pl.Enum(level_names))
        if variable.when:
            return levels.gather(self.holds(variable.when).cast(pl.UInt32))
        if variable.cut:
            numbers = self.numbers_to_cut(str(variable.column))
            points = self.recoded.intervals(name).points
            level_index = pl.Series(np.searchsorted(points, numbers.to_numpy(), side="right"))
            if numbers.has_nulls():
                level_index = level_index.set(numbers.is_null(), None)
            return levels.gather(level_index)
        return self._merged_levels(name, variable, levels.dtype)

    def _merged_levels(self, name: str, variable: Variable, dtype: pl.DataType) -> pl.Series:
        """Return each row's level of a variable that merges a column's values. Raise at a value that is in no level."""
        column = str(variable.column)
        level_by_value: dict[str, str] = {}
        is_listed_twice = False
        for level, named in variable.merge.items():
            for value in self._labels_for(column, named):
                is_listed_twice |= level_by_value.setdefault(value, level) != level
        if is_listed_twice:
            raise SettingError(LISTED_TWICE, "variables", name, "merge")
        text_index, texts = self._match_texts(column, list(level_by_value), in_condition=False)
        strays = texts.filter(pl.col("label").is_not_null(), pl.col("match").is_null()).sort("line")
        if strays.height:
            where = self.recoded.file.where([column], strays["line"][0])
            raise InputError(
                f'{where}: "{strays["label"][0][:80]}" is in no level of variables.{display_name(name)}.merge. '
                "Add it to one or, if it means unknown, to missing."
            )
        return texts["match"].replace_strict(level_by_value, default=None, return_dtype=dtype).gather(text_index)

    def _match_texts(self, column: str, sought: Sequence[str], *, in_condition: bool) -> tuple[pl.Series, pl.DataFrame]:
        """Return each row's index among a column's distinct texts, and those texts matched with the sought values.

        Each text has its `raw` form, its first `line`, its `label`, which is null if it is missing, and the sought
        value that is its `match`, if any. Texts that earlier batches had are not interpreted again.

        With `in_condition`, new texts are also recorded in `named_values`, for its warnings.
        """
        search = _Search(column, tuple(sought), self.defining, in_condition)
        texts = self.recoded.matched_texts.get(search, _NO_MATCHED_TEXTS)
        raw_text = self.text(column).cast(pl.String).fill_null("")
        as_enum = raw_text.cast(pl.Enum(texts["raw"]), strict=False)
        if as_enum.has_nulls():
            new_rows = pl.DataFrame({"line": self.raw["line"], "raw": raw_text}).filter(as_enum.is_null())
            new_texts = self._distinct_labels(column, new_rows, sought).with_columns(match=self._match_of_label(sought))
            if in_condition:
                self.recoded.named_values.record(column, sought, new_texts)
            texts = pl.concat([texts, new_texts.select(texts.columns).cast(texts.schema)])
            self.recoded.matched_texts[search] = texts.head(_MOST_TEXTS_REMEMBERED)
            as_enum = raw_text.cast(pl.Enum(texts["raw"]))
        return as_enum.to_physical(), texts

    def _distinct_labels(self, column: str, rows: pl.DataFrame, sought: Sequence[str]) -> pl.DataFrame:
        """Return each distinct `raw` text in these rows with its first `line` and its `label`, or null if missing."""
        if self._is_variable(column):
            label = pl.when((pl.col("raw") != "") | ("" in sought)).then("raw")
            return rows.group_by("raw").agg(pl.min("line")).with_columns(label=label)
        file = self.recoded.file
        key = file.key(column)
        return values.distinct_labels(file, rows.rename({"raw": key}), column, sought).rename({key: "label"})

    def _match_of_label(self, sought: Sequence[str]) -> pl.Expr:
        """Return the sought value that each `label` is, or null. With decimal commas, the text 1,125 matches 1.125."""
        label = pl.col("label")
        match = labels.find_in_column(label, sought)
        if self.recoded.spec.read.decimal != ",":
            return match
        with_dot = pl.when(label.str.contains(numerals.COMMA_NUMBER)).then(label.str.replace(",", "."))
        return pl.coalesce(match, labels.find_in_column(with_dot, sought))
