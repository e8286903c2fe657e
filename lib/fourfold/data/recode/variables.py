"""The file as the analysis sees it: its eligible rows, with value labels applied and variables beside its columns."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from fourfold.config.data import DataSpec
from fourfold.config.variables import Conditions, Variable, criteria, has_limits
from fourfold.core.tables import NOT_ELIGIBLE
from fourfold.data.readers.reader import Factor, Reader
from fourfold.data.recode import conditions, cuts, labels, numerals, values
from fourfold.data.recode.measurements import Measurements
from fourfold.data.recode.named_values import NamedValues
from fourfold.data.recode.source import Source, shown
from fourfold.data.recode.value_labels import LISTED_TWICE, ValueLabels
from fourfold.errors import InputError, SettingError

_YES_NO = pl.Enum(["no", "yes"])
_MOST_REMEMBERED = 1000
_SMALL, _MOST_HELD = 200_000, 2_000_000
"""Cells in the columns that are used."""
_NO_TEXTS = pl.DataFrame(schema={"raw": pl.String, "line": pl.Int64, "label": pl.String, "found": pl.String})


class Derived(Reader):
    """A reader over the file's own. Its header is the columns that the analysis's roles name."""

    def __init__(self, file: Source) -> None:
        self.value_labels_of = ValueLabels(file)
        spec = self.value_labels_of.relabelled(file.spec)
        self.file = replace(file, spec=spec.model_copy(update={"variables": {}}))
        self.spec = _with_cuts_as_variables(spec)
        self.measurements = Measurements(self.file)
        self.excluded: list[pl.DataFrame] = []
        """After a pass, the rows that `where` left out: by `reason` and their raw counts, their number of `rows`."""
        added = (column for column in file.positions if column.startswith("\0"))  # by the reader of a cross-table
        self.texts: dict[tuple[str, ...], pl.DataFrame] = {}
        """What earlier batches have shown of a column's texts, for each use of it."""
        self._names = tuple(dict.fromkeys([*(column for _, column in self.spec.columns()), *added]))
        self._held: list[_Batch] = []
        self._cells = 0
        self._cuts: dict[str, cuts.Intervals] = {}
        self.named = NamedValues(self.file)

    @cached_property
    def source(self) -> Source:
        positions = {name: at for at, name in enumerate(self._names)}
        return Source(self.spec, self, positions, self.file.warn, self.file.read_as_missing)

    @property
    def header(self) -> tuple[str, ...]:
        return self._names

    @property
    def unit(self) -> str:
        return self.file.reader.unit

    @property
    def separator(self) -> str | None:
        return self.file.reader.separator

    def factor(self, position: int) -> Factor | None:
        name = self._names[position]
        if name in self.spec.variables:
            return Factor(tuple(self.levels(name)), ordered=True)
        return self.file.reader.factor(self.file.positions[name])

    def stored_fractions(self, position: int) -> set[str]:
        name = self._names[position]
        return set() if name in self.spec.variables else self.file.reader.stored_fractions(self.file.positions[name])

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        for batch in self.eligible():
            own = [batch.cells(self._names[at]).alias(key) for key, at in columns.items()]
            yield pl.DataFrame([batch.raw["line"], *own])

    def eligible(self) -> Iterator["_Batch"]:
        """A small file is read once, however many passes are made over it."""
        if self._held:
            yield from self._held
            return
        held: list[_Batch] = []
        excluded, cells, kept = [], 0, 0
        for raw in self.file.batches(list(self.file.positions)):
            batch, cells = _Batch(self, raw), cells + raw.height * len(self.file.positions)
            if self.spec.where:
                holds = batch.holds(self.spec.where)
                excluded.append(self._tally(raw, holds))
                batch = batch.taking(holds)
            kept, held = kept + batch.raw.height, [*held, batch] if cells <= _MOST_HELD else []
            yield batch
        self.excluded, self._held, self._cells = excluded, held, cells
        if not kept and any(part.height for part in excluded):
            unmet = "".join(f" {sentence}" for sentence in self.named.never_seen())
            raise InputError(f"{self.spec.data}: no row meets the condition under where.{unmet}")

    @property
    def is_small(self) -> bool:
        """After a pass: whether the file is short enough to be held whole with its other columns."""
        return 0 < self._cells <= _SMALL

    def _tally(self, raw: pl.DataFrame, holds: pl.Series) -> pl.DataFrame:
        counts = self.file.keys(self.spec.count_columns)
        rows = raw.select(*counts, holds.alias("holds")).group_by(pl.all()).agg(rows=pl.len().cast(pl.Int64))
        reason = pl.when(pl.col("holds").is_null()).then(pl.lit("eligibility unknown")).otherwise(pl.lit(NOT_ELIGIBLE))
        return rows.filter(pl.col("holds").ne_missing(True)).with_columns(reason=reason)

    def levels(self, name: str) -> Sequence[str]:
        """A variable's, from low to high."""
        variable = self.spec.variables[name]
        return self.intervals(name).labels if variable.cut else list(variable.merge or _YES_NO.categories)

    def intervals(self, name: str) -> cuts.Intervals:
        if name not in self._cuts:
            self._cuts[name] = cuts.intervals(self.source, name, lambda columns: self._measured(name, columns))
        return self._cuts[name]

    def _measured(self, name: str, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        """Batches of these columns, with the `number` that a variable cuts."""
        for batch in self.eligible():
            own = [batch.cells(column).alias(self.source.key(column)) for column in columns]
            number = batch.to_cut(str(self.spec.variables[name].column)).alias("number")
            yield pl.DataFrame([*own, number]).cast({pl.Enum: pl.String})

    def warn(self) -> None:
        """Once the rows have been read, say what is doubtful about them."""
        for remark in self.file.reader.remarks():
            self.file.warn("File", remark)
        self.named.warn()
        self.measurements.warn_of_codes()


def _with_cuts_as_variables(spec: DataSpec) -> DataSpec:
    """An exposure that is cut becomes one whose column is a variable, so that one column can be cut in two ways."""
    variables, exposures = dict(spec.variables), dict(spec.exposures)
    for name, exposure in spec.exposures.items():
        if exposure.cut:
            column = spec.column_of(name)
            variables[own := f"{column}\0{name}"] = Variable(column=column, cut=exposure.cut, levels=exposure.levels)
            exposures[name] = exposure.model_copy(update={"column": own, "cut": None, "levels": []})
    return spec.model_copy(update={"variables": variables, "exposures": exposures})


@dataclass
class _Batch:
    """Some of the file's rows. Each column is interpreted when it is first asked for."""

    of: Derived
    raw: pl.DataFrame
    defining: str = ""
    """The variable whose definition is asking. In it, its own name is the file's column."""
    _made: dict[tuple[str, str], pl.Series] = field(default_factory=dict)

    def cells(self, column: str) -> pl.Series:
        """Return a column of counts or times as the file's reader gave it, and any other column's labels."""
        spec = self.of.spec
        if not self._is_variable(column) and (column in spec.count_columns or column in spec.time_columns):
            return self.raw[self.of.file.key(column)]
        return self.text(column)

    def text(self, column: str) -> pl.Series:
        """A variable's labels, or a column's own."""
        if self._is_variable(column):
            return self._once("variable", column, replace(self, defining=column)._variable)
        return self.of.value_labels_of.applied(column, self.raw[self.of.file.key(column)])

    def numbers(self, column: str) -> pl.Series:
        return self._once("numbers", column, lambda name: self.of.measurements.numbers(self.raw, name))

    def dates(self, column: str) -> pl.Series:
        return self._once("dates", column, lambda name: self.of.measurements.dates(self.raw, name))

    def holds(self, condition: Conditions) -> pl.Series:
        verdict = conditions.holds(condition, self)
        if verdict.has_nulls():
            tested = [column for _, column, criterion in criteria(condition) if has_limits(criterion)]
            self.of.measurements.refuse_unreadable(self.raw.filter(verdict.is_null()), tested)
        return verdict

    def to_cut(self, column: str) -> pl.Series:
        if (number := self.numbers(column)).has_nulls():
            self.of.measurements.refuse_unreadable(self.raw.filter(number.is_null()), [column])
        return number

    def taking(self, kept: pl.Series) -> "_Batch":
        return _Batch(self.of, self.raw.filter(kept), _made={key: own.filter(kept) for key, own in self._made.items()})

    def is_among(self, column: str, values: Sequence[str]) -> pl.Series:
        position, texts = self._matched(column, self._meant(column, values), in_condition=True)
        verdict = pl.when(pl.col("label").is_not_null()).then(pl.col("found").is_not_null())
        return texts.select(verdict).to_series().gather(position)

    def _once(self, kind: str, column: str, make: Callable[[str], pl.Series]) -> pl.Series:
        if (kind, column) not in self._made:
            self._made[kind, column] = make(column)
        return self._made[kind, column]

    def _is_variable(self, column: str) -> bool:
        return column in self.of.spec.variables and column != self.defining

    def _meant(self, column: str, values: Sequence[str]) -> list[str]:
        return list(values) if self._is_variable(column) else self.of.value_labels_of.meant(column, values)

    def _matched(self, column: str, sought: Sequence[str], *, in_condition: bool) -> tuple[pl.Series, pl.DataFrame]:
        """Each row's position among the column's `raw` texts. Each has a `label`, and is `found` as a sought value.

        Texts that earlier batches had are not read again.
        """
        text, key = self.text(column).cast(pl.String).fill_null(""), (column, self.defining, str(in_condition), *sought)
        texts = self.of.texts.get(key, _NO_TEXTS)
        position = text.cast(pl.Enum(texts["raw"]), strict=False)
        if position.has_nulls():
            new = pl.DataFrame({"line": self.raw["line"], "raw": text}).filter(position.is_null())
            new = self._labelled(column, new, sought).with_columns(found=self._found(sought))
            if in_condition:
                self.of.named.note(column, sought, new)
            texts = pl.concat([texts, new.select(texts.columns).cast(texts.schema)])
            self.of.texts[key] = texts.head(_MOST_REMEMBERED)
            position = text.cast(pl.Enum(texts["raw"]))
        return position.to_physical(), texts

    def _found(self, sought: Sequence[str]) -> pl.Expr:
        """Return the sought value that each `label` is. With decimal commas, the text 1,125 is the number 1.125."""
        label = pl.col("label")
        found = labels.found(label, sought)
        if self.of.spec.read.decimal != ",":
            return found
        with_dot = pl.when(label.str.contains(numerals.COMMA_NUMBER)).then(label.str.replace(",", "."))
        return pl.coalesce(found, labels.found(with_dot, sought))

    def _labelled(self, column: str, rows: pl.DataFrame, sought: Sequence[str]) -> pl.DataFrame:
        if self._is_variable(column):
            label = pl.when((pl.col("raw") != "") | ("" in sought)).then("raw")
            return rows.group_by("raw").agg(pl.min("line")).with_columns(label=label)
        key = self.of.file.key(column)
        return values.distinct_labels(self.of.file, rows.rename({"raw": key}), column, sought).rename({key: "label"})

    def _variable(self, name: str) -> pl.Series:
        variable, levels = self.of.spec.variables[name], self.of.levels(name)
        column, coded = str(variable.column), pl.Series(levels, dtype=pl.Enum(levels))
        if variable.when:
            return coded.gather(self.holds(variable.when).cast(pl.UInt32))
        if variable.cut:
            number = self.to_cut(column)
            level = pl.Series(np.searchsorted(self.of.intervals(name).points, number.to_numpy(), side="right"))
            return coded.gather(level.set(number.is_null(), None) if number.has_nulls() else level)
        listed = [(value, level) for level, own in variable.merge.items() for value in self._meant(column, own)]
        if len(level_of := dict(listed)) < len(set(listed)):
            raise SettingError(LISTED_TWICE, "variables", name, "merge")
        position, rows = self._matched(column, list(level_of), in_condition=False)
        if (others := rows.filter(pl.col("label").is_not_null(), pl.col("found").is_null()).sort("line")).height:
            raise InputError(
                f'{self.of.file.where([column], others["line"][0])}: "{others["label"][0][:80]}" is in no level of '
                f"variables.{shown(name)}.merge. Add it to one or, if it means unknown, to missing."
            )
        return rows["found"].replace_strict(level_of, default=None, return_dtype=coded.dtype).gather(position)
