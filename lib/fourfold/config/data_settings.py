"""The settings that say where an analysis's counts come from and how to read them, and what follows from them."""

from collections.abc import Iterable, Iterator
from itertools import cycle
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field

from fourfold.config.base import Amount, Codes, Name, NamedDesign, Names, Settings, Whole, tidy
from fourfold.config.data_parts import CrossTable, Event, EventsAndTotals, Exposure, Labels, expand_bare_exposures
from fourfold.config.reading import Reading
from fourfold.config.typed_counts import nested_shape
from fourfold.config.variables import ColumnUse, Conditions, Variable, tested_columns
from fourfold.core.rows import CellKind
from fourfold.core.tables import JOINED
from fourfold.errors import Place

_NotNegative = Annotated[float, Field(ge=0, le=1e15)]
_NumberPerStratum = list[_NotNegative] | dict[Name, _NotNegative]


class TableShape(NamedTuple):
    """The numbers of strata, rows and columns in a table of counts."""

    strata: int
    rows: int
    columns: int


class DataSettings(Settings):
    """The keys of an analysis that describe its data, each checked alone. `DataSpec` also checks them together."""

    design: NamedDesign
    """How the subjects were sampled, which decides what can be estimated."""
    table: list[Amount] | list[list[Amount]] | list[list[list[Amount]]] | None = None
    """Typed counts: a row per exposure level with the reference last, events first. A list of tables is strata."""
    tables: dict[Name, dict[Name, tuple[Whole, Amount]]] = Field(default={})
    """Typed counts for several exposures: for each, its levels with the reference last, and their two counts."""
    scores: list[float] = Field(default=[])
    """A number for each row of a typed table, for tests of trend."""
    data: Annotated[str, Field(min_length=1)] | None = None
    """A text, Excel, Parquet, R, Stata, SPSS or SAS file, relative to the config file."""
    read: Reading = Reading()
    """How to read the file, where that cannot be detected."""
    cross_table: CrossTable | None = None
    """The variables of a sheet or text file that is one table of counts, labelled down its side and along its top."""
    where: Conditions | None = None
    """The condition that a row must meet to be eligible, such as `{sex: F, age: {at_least: 18}}`."""
    variables: dict[Name, Variable] = Field(default={})
    """New columns by name, each made from the file's columns or from earlier variables."""
    outcome: Event | None = None
    """The outcome's column, in a file with a row per person or per count."""
    exposures: Annotated[dict[str, Exposure], BeforeValidator(expand_bare_exposures)] = Field(default={})
    """The exposures by name. Each is analysed on its own."""
    interactions: list[Annotated[Names, Field(min_length=2, max_length=2)]] = Field(default=[])
    """Pairs of the exposures whose joint effects are wanted, such as `[[smoker, drinker]]`."""
    first: Event | None = None
    """The first event of a structural-zero design."""
    second: Event | None = None
    """The event that can only follow the first."""
    fallible: Event | None = None
    """Double sampling: the answer that everybody gave."""
    reference: Event | None = None
    """Double sampling: the true or randomized answer, missing for those who were not asked."""
    count: Name | None = None
    """The column that holds the number of subjects in a row. Without it a row is one person."""
    time: Name | None = None
    """In a person-time design, the column of each row's time at risk."""
    events: Name | None = None
    """The column of each row's number of events in that time. Where a row is one person, give outcome instead."""
    standard: _NumberPerStratum = Field(default=[])
    """A standard population's size in each stratum, by the stratum's name, for directly standardized rates."""
    standard_rates: _NumberPerStratum = Field(default=[])
    """A reference population's rate in each stratum, per unit of time, for ratios of observed to expected events."""
    cells: Names | EventsAndTotals = Field(default=[])
    """With a row per table: the columns of a, b, c and d (or another design's counts), or of events and totals."""
    by: Names = Field(default=[])
    """Columns whose groups each get a separate result."""
    strata: Names = Field(default=[])
    """Columns to adjust for."""
    set: Name | None = None
    """The column that tells which matched set a row belongs to."""
    missing: Codes | dict[str, Codes] = Field(default=[])
    """Further codes for a missing value: a list for every column but counts and sets, or a list per column."""
    not_missing: Names | dict[str, Names] = Field(default=[])
    """Text such as NA that is a real value: a list for every column but counts, or a list per column."""
    labels: Labels = Labels()
    """Names for the parts of a typed table, or of the tables that `cells` gives. Other files: outcome and time."""

    def event_columns(self) -> Iterator[tuple[str, Event]]:
        """Yield (key, settings) for each key that is given and whose column marks an event, such as `outcome`."""
        for key in ("outcome", "first", "second", "fallible", "reference"):
            event = getattr(self, key)
            if event:
                yield key, event

    def columns(self) -> Iterator[tuple[Place, str]]:
        """Yield (place, column) for each column or variable that has a role. The place's first key is the role."""
        for key, event in self.event_columns():
            yield (key, "column"), event.column
        for name, exposure in self.exposures.items():
            place = ("exposures", name, "column") if exposure.column else ("exposures", name)
            yield place, self.column_of(name)
        for key in ("count", "set", "time", "events"):
            column = getattr(self, key)
            if column:
                yield (key,), column
        for key, columns in (("cells", self.cell_columns), ("by", self.by), ("strata", self.strata)):
            for position, column in enumerate(columns):
                yield (key, position), column

    def file_columns(self) -> Iterator[ColumnUse]:
        """Yield each use of one of the file's columns: in a role, in `where`, or in a variable's definition."""
        for place, column in self.columns():
            if column not in self.variables:
                is_cut = place[0] == "exposures" and self.exposures[str(place[1])].cut is not None
                yield ColumnUse(place, column, as_numbers=is_cut or column in self.time_columns)
        for use in tested_columns(self.where, "where"):
            if use.column not in self.variables:
                yield use
        for name, variable in self.variables.items():
            for use in variable.sources():
                # In a variable's definition, its own name means the file's column of that name.
                if use.column == name or use.column not in self.variables:
                    yield use._replace(place=("variables", name, *use.place))

    def rests_on(self, column: str, variable: str) -> bool:
        """Return whether `column` is `variable`, or is made from it directly or through other variables."""
        if column == variable:
            return True
        if column not in self.variables:
            return False
        sources = [use.column for use in self.variables[column].sources() if use.column != column]
        return any(self.rests_on(source, variable) for source in sources)

    def file_columns_behind(self, columns: Iterable[str]) -> list[str]:
        """Return the file's columns that `columns` come from, following any variables back. Each is listed once."""
        in_file: list[str] = []
        for column in columns:
            if column not in self.variables:
                in_file.append(column)
                continue
            for use in self.variables[column].sources():
                if use.column == column:
                    in_file.append(column)
                else:
                    in_file.extend(self.file_columns_behind([use.column]))
        return list(dict.fromkeys(in_file))

    def column_of(self, exposure: str) -> str:
        """Return the name of the column or variable that holds the exposure of this name."""
        return self.exposures[exposure].column or tidy(exposure)

    @property
    def exposure_columns(self) -> dict[str, list[str]]:
        """The column of each of a file's exposures, and the two columns of each pair that `interactions` joins."""
        columns = {name: [self.column_of(name)] for name in self.exposures}
        if self.data:
            for pair in self.interactions:
                columns[JOINED.join(pair)] = [self.column_of(name) for name in pair]
        return columns

    def is_ordered(self, exposure: str) -> bool:
        """Return whether the settings make an exposure's rows run from high to low, as a test of trend needs.

        They do if it lists `levels` without a `cut`. They also do if it has a `cut`, or is one of the `variables`, and
        names no `reference`.
        """
        settings = self.exposures[exposure]
        is_variable = self.column_of(exposure) in self.variables
        return settings.ordered or (is_variable and settings.reference is None)

    @property
    def cell_columns(self) -> list[str]:
        """The columns that `cells` names, row by row of the table: a group's events come before its total or time."""
        if isinstance(self.cells, list):
            return self.cells
        columns = []
        for events, denominator in zip(self.cells.events, self.cells.totals or self.cells.time, strict=False):
            columns += [events, denominator]
        return columns

    @property
    def outcome_column(self) -> str:
        """The column that marks or counts the events, or "" if there is none."""
        if self.outcome:
            return self.outcome.column
        return self.events or ""

    @property
    def count_column(self) -> str | None:
        """The column that holds a row's number of subjects or, beside a time at risk, its number of events."""
        return self.count or self.events

    @property
    def count_columns(self) -> list[str]:
        """All the file's columns that hold counts of subjects or of events."""
        if self.count_column:
            return [self.count_column]
        return self._cell_columns_of_kind("count")

    @property
    def time_columns(self) -> list[str]:
        """All the file's columns that hold time at risk."""
        if self.time:
            return [self.time]
        return self._cell_columns_of_kind("time")

    def _cell_columns_of_kind(self, wanted: CellKind) -> list[str]:
        """Return those of `cell_columns` that hold counts, or those that hold time at risk."""
        kinds = cycle(self.design.row_meaning.cell_kinds)
        return [column for column, kind in zip(self.cell_columns, kinds, strict=False) if kind == wanted]

    @property
    def unit(self) -> str:
        """The noun for what the file's rows count: "subject" or "event"."""
        counts_events = self.design.row_meaning.unit == "event" and bool(self.count_columns)
        return "event" if counts_events else "subject"

    def missing_codes(self, column: str) -> list[str]:
        """Return the codes that `missing` declares to mean a missing value in a column.

        One list for all columns does not apply to those of counts, times at risk or matched sets.
        """
        if isinstance(self.missing, dict):
            return self.missing.get(column, [])
        # A code such as 9 must not take away the counts of 9, or set number 9.
        if column in (self.set, *self.count_columns, *self.time_columns):
            return []
        return self.missing

    def not_missing_codes(self, column: str) -> list[str]:
        """Return the texts, such as NA, that `not_missing` declares to be real values in a column.

        One list for all columns does not apply to those of counts or times at risk.
        """
        if isinstance(self.not_missing, dict):
            return self.not_missing.get(column, [])
        if column in (*self.count_columns, *self.time_columns):
            return []
        return self.not_missing

    @property
    def shape(self) -> TableShape:
        """The shape of the typed table, or of the table that `cells` reads from each of a file's rows.

        A design with a fixed shape always gives that. With a standard population or standard rates, a typed table with
        no axis of strata is read as one group, with a stratum in each row.
        """
        if self.design.shape:
            return TableShape(1, *self.design.shape)
        if not self.table:
            is_one_group = len(self.cell_columns) == 2 and self.design.takes_one_row
            return TableShape(strata=1, rows=1 if is_one_group else 2, columns=2)
        # A typed table may leave out the axis of strata, and that of rows.
        strata, rows, columns = (1, 1, *nested_shape(self.table, "table"))[-3:]
        if strata == 1 and (self.standard or self.standard_rates):
            # One group's strata may be typed as the rows of one table.
            return TableShape(strata=rows, rows=1, columns=columns)
        return TableShape(strata, rows, columns)

    @property
    def typed_counts(self) -> list[Any]:
        """The counts of a typed table, in the order of `shape`."""
        return self.design.typed_counts(self.table or [], nested_shape(self.table, "table"))
