"""An analysis's open file: finding its columns, and counting its distinct rows."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import polars as pl

from fourfold.config.base import tidy
from fourfold.config.data import DataSpec
from fourfold.core.tables import MOST_GROUPS, MOST_LEVELS, MOST_STRATA
from fourfold.data.readers import cells
from fourfold.data.readers.opening import open_reader
from fourfold.data.readers.reader import Reader
from fourfold.errors import InputError, Place, SettingError, suggest

_BATCHES_BEFORE_MERGE = 16
"""The number of counted batches that may be held before they are merged into one."""
_MOST_UNUSED_COLUMNS = 50
_EXPOSURES_PER_STACK = 100
_MOST_ROWS_TO_STACK = 10_000
"""The height of the longest batch whose exposures are stacked. In a longer one that would cost more than it saves."""
_MOST_SPELLINGS = 10 * MOST_LEVELS
"""The most distinct texts in a column of levels. A level may have several spellings, which are merged later."""
_LONGEST_QUOTED_VALUE = 80

Warn = Callable[[str, str], None]
"""A function that gives a warning, from its kind and its sentences."""


@dataclass(frozen=True)
class Source:
    """An open file together with the analysis's settings.

    Its methods take a column by its name in the config. The frames that they return have it under its `key`.
    """

    spec: DataSpec
    reader: Reader
    positions: dict[str, int]
    """The position in the reader's header of each of the config's columns."""
    warn: Warn
    read_as_missing: dict[str, set[str]] = field(default_factory=dict)
    """By column, the texts such as NA that were taken for a missing value, though the config does not list them."""

    def key(self, column: str) -> str:
        """Return a column's name in our frames. The user's name could clash with ours, or be a regex to Polars."""
        return f"column_{self.positions[column]}"

    def keys(self, columns: Sequence[str]) -> list[str]:
        """Return the names of these columns in our frames."""
        return [self.key(column) for column in columns]

    def stored_key(self, column: str) -> str:
        """Return the name, in our frames, of a column's stored numbers once they are split from its text."""
        return f"stored_{self.positions[column]}"

    def split_cells(self, rows: pl.DataFrame, column: str) -> pl.DataFrame:
        """Replace a column of typed cells by its text, and add its stored numbers under `stored_key`."""
        column_cells = rows[self.key(column)]
        if column_cells.dtype != cells.TYPED:
            return rows
        stored_numbers = cells.stored_numbers(column_cells).alias(self.stored_key(column))
        return rows.with_columns(cells.text_of(column_cells), stored_numbers)

    def batches(self, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        """Yield the file's rows in batches, with these columns and each row's `line`.

        A column that the analysis reads as numbers may hold typed cells. Any other is text.
        """
        return self.reader.batches({self.key(column): self.positions[column] for column in columns})

    def unused_columns(self) -> dict[str, int]:
        """Return the name and position of the first 50 columns that the analysis does not read.

        A column whose name is blank or is not unique is called by its number, as in "number 3". Unnamed columns at the
        end are left out.
        """
        header = [tidy(name) for name in self.reader.header]
        used_positions = set(self.positions.values())
        # Rows may lack the unnamed fields at the end.
        last_named = max(position for position, name in enumerate(header) if name)
        unused_positions = [position for position in range(last_named + 1) if position not in used_positions]
        unused = {}
        for position in unused_positions[:_MOST_UNUSED_COLUMNS]:
            name = header[position]
            if not name or header.count(name) > 1 or name in self.positions:
                name = f"number {position + 1}"
            unused[name] = position
        return unused

    def top(self) -> pl.DataFrame | None:
        """Return the file's first batch of rows, with all the columns in `positions`, or None if reading it fails."""
        try:
            return next(self.batches(list(self.positions)), None)
        except InputError:
            return None

    def whole(self) -> pl.DataFrame | None:
        """Return every row of all the columns in `positions`, or None if one cannot be read. The file must be small."""
        try:
            return pl.concat(self.batches(list(self.positions)))
        except InputError:
            return None

    def where(self, columns: Sequence[str], line: int | None = None) -> str:
        """Return the start of a message, which names the file, the line if one is given, and these columns.

        An example is `cohort.csv, line 12, column "age"`.
        """
        names = ", ".join(f'"{display_name(column)}"' for column in columns)
        row = "" if line is None else f"{self.reader.unit} {line}, "
        noun = "columns" if len(columns) > 1 else "column"
        return f"{self.spec.data}, {row}{noun} {names}"

    def about(self, rows: pl.DataFrame, column: str, complaint: str) -> str:
        """Return a message that quotes a column's value in the earliest of these rows, followed by the complaint.

        An example is `cohort.csv, line 12, column "age": "old" is not a number.`
        """
        earliest = rows.sort("line").head(1)
        value = cells.text_of(earliest[self.key(column)]).cast(pl.String).fill_null("").item()
        if len(value) > _LONGEST_QUOTED_VALUE:
            value = value[:_LONGEST_QUOTED_VALUE] + "…"
        return f"{self.where([column], earliest['line'].item())}: {json.dumps(value, ensure_ascii=False)} {complaint}"

    def error(self, rows: pl.DataFrame, column: str, complaint: str) -> InputError:
        """Return an error that quotes a column's value in the earliest of these rows, followed by the complaint."""
        return InputError(self.about(rows, column, complaint))

    def distinct_rows(self, columns: Sequence[str]) -> pl.DataFrame:
        """Return each distinct combination of these columns' values, with its number of `rows` and first `line`.

        The whole file is read, and the values are left unconverted. Raise if it has no data, or if an event, the strata
        or the groups have too many values.
        """
        keys = self.keys(list(dict.fromkeys(columns)))
        return self._count_file(columns, partial(_count_distinct, keys=keys))

    def rows_by_exposure(self, shared: Sequence[str], exposures: Sequence[str]) -> pl.DataFrame:
        """Count the file's rows by the `shared` columns and each of the `exposures` columns in turn, in one pass.

        The result has a row for each distinct combination. Beside the shared columns, `exposure` is an index into
        `exposures`, and `value` is the text in that column. `rows` is how many of the file's rows have the combination,
        and `line` is the first. Raise if the file has no data, or if a column has too many values.
        """
        count_batch = partial(self._count_exposures, shared_keys=self.keys(shared), exposures=exposures)
        return self._count_file(shared, count_batch, extra_columns=exposures)

    def too_many_levels(self, column: str) -> InputError:
        """Return the error for an exposure's or an event's column that has too many different values."""
        exposures = [name for name in self.spec.exposures if self.spec.column_of(name) == column]
        if exposures:
            advice = f"Name another column, or give exposures.{exposures[0]}.cut."
        else:
            advice = "Name another column, one with two values, or define a variable."
        return InputError(
            f"{self.where([column])}: there are more than {MOST_LEVELS} different values, as in an identifier or a "
            f"measurement. {advice}"
        )

    def _count_exposures(self, batch: pl.DataFrame, shared_keys: list[str], exposures: Sequence[str]) -> pl.DataFrame:
        """Return what `rows_by_exposure` does, for one batch. Raise if an exposure has too many different texts.

        There may be thousands of exposures, so in a short batch up to 100 of their columns are counted together.
        """
        stack_size = _EXPOSURES_PER_STACK if batch.height <= _MOST_ROWS_TO_STACK else 1
        shared_rows = batch.select("line", *shared_keys)
        parts = []
        for first_index in range(0, len(exposures), stack_size):
            stack = [batch[key] for key in self.keys(exposures[first_index : first_index + stack_size])]
            parts.append(_count_stack(shared_rows, shared_keys, stack, first_index))
        rows = pl.concat(parts)
        if rows.height > _MOST_SPELLINGS:
            spelling_counts = rows.group_by("exposure").agg(pl.col("value").n_unique())
            overfull = spelling_counts.filter(pl.col("value") > _MOST_SPELLINGS)["exposure"].to_list()
            if overfull:
                raise self.too_many_levels(exposures[min(overfull)])
        return rows

    def _count_file(
        self,
        columns: Sequence[str],
        count_batch: Callable[[pl.DataFrame], pl.DataFrame],
        extra_columns: Sequence[str] = (),
    ) -> pl.DataFrame:
        """Count each batch of the file's rows, and add up the results. Raise if the file has no data.

        `count_batch` is given `columns` and `extra_columns`. It must return distinct rows that keep `columns`, with
        their number of `rows` and first `line`. Also raise if an event, the strata or the groups have too many values.
        """
        parts: list[pl.DataFrame] = []
        for batch in self.batches([*columns, *extra_columns]):
            parts.append(count_batch(batch))
            self._refuse_identifiers(parts[-1], columns)
            # Merging only what has outgrown the last merge keeps both memory and time linear.
            if len(parts) > _BATCHES_BEFORE_MERGE and sum(part.height for part in parts[1:]) > parts[0].height:
                parts = [_merge_counts(parts)]
                self._refuse_identifiers(parts[0], columns)
        if not any(part.height for part in parts):
            raise InputError(f"{self.spec.data} has column names but no data. Check that it is the right file.")
        rows = _merge_counts(parts)
        self._refuse_identifiers(rows, columns)
        return rows

    def _refuse_identifiers(self, rows: pl.DataFrame, columns: Sequence[str]) -> None:
        """Raise if an event, the strata or the groups have too many values, before those can fill the memory."""
        for _, event in self.spec.event_columns():
            if event.column in columns and rows[self.key(event.column)].n_unique() > _MOST_SPELLINGS:
                raise self.too_many_levels(event.column)
        limits = ("strata", self.spec.strata, MOST_STRATA), ("groups", self.spec.by, MOST_GROUPS)
        for noun, defining_columns, most in limits:
            if not defining_columns or not set(defining_columns) <= set(columns):
                continue
            if rows.height > most and rows.n_unique(self.keys(defining_columns)) > most:
                raise InputError(
                    f"{self.where(defining_columns)}: there are more than {most:,} {noun}, as in an identifier or a "
                    "measurement. Name another column, group its values, or split the analysis."
                )


def display_name(column: str) -> str:
    """Return a column's name for a message, which is the part before any null byte.

    Columns that Fourfold adds, such as that of a cut exposure, have a null byte and a suffix to keep them distinct.
    """
    return column.partition("\0")[0]


def open_source(spec: DataSpec, path: Path, warn: Warn) -> Source:
    """Read a file's header, and find in it the columns that the analysis and its variables read.

    If the file declares a weight, and the config gives no `count` or `cells`, the weight becomes the count with a
    warning. Raise `SettingError` if a column is absent, is named twice in the file, or has two roles.
    """
    uses = list(spec.file_columns())
    reader = open_reader(path, str(spec.data), spec.read, (column for _, column, _ in uses))
    header = [tidy(name) for name in reader.header]
    positions_by_name: dict[str, list[int]] = {}
    for position, name in enumerate(header):
        positions_by_name.setdefault(name.casefold(), []).append(position)
    positions = {}
    for place, column, _ in uses:
        positions[column] = _find_column(column, header, positions_by_name, str(spec.data), place)
    _refuse_second_roles(spec, header, positions)
    if reader.weight is not None and not spec.cells:
        spec = _with_weight_as_count(spec, header[reader.weight], reader.weight, positions, warn)
    measured = {positions[column] for _, column, as_numbers in uses if as_numbers}
    counts = {positions[column] for column in (*spec.count_columns, *spec.time_columns)}
    reader = reader.with_typed(measured | counts).with_measured(measured).with_counts(counts)
    return Source(spec, reader, positions, warn)


def _find_column(
    column: str, header: Sequence[str], positions_by_name: Mapping[str, list[int]], file_name: str, place: Place
) -> int:
    """Return the position of the one column that has this name, exactly or else but for its letter case.

    The keys of `positions_by_name` are case-folded. `place` is the setting that an error points to.
    """
    loose_matches = positions_by_name.get(column.casefold(), [])
    exact_matches = [position for position in loose_matches if header[position] == column]
    matches = exact_matches or loose_matches
    if not matches:
        raise SettingError(f'{file_name} has no column "{column}". {suggest(column, filter(None, header))}', *place)
    if len(matches) > 1:
        numbers = " and ".join(str(position + 1) for position in matches)
        raise SettingError(f'In {file_name}, columns {numbers} are each named "{column}". Rename all but one.', *place)
    return matches[0]


def _refuse_second_roles(spec: DataSpec, header: Sequence[str], positions: Mapping[str, int]) -> None:
    """Raise if the config gives one of the file's columns two roles, under names that differ in letter case.

    `positions` maps each name in the config to its column's position in `header`.
    """
    first_names: dict[int, str] = {}
    for place, column in spec.columns():
        if column in spec.variables:
            continue
        position = positions[column]
        if first_names.setdefault(position, column) != column:
            raise SettingError(f'The column "{header[position]}" is already used. A column has one use.', *place)


def _with_weight_as_count(
    spec: DataSpec, weight_name: str, weight_position: int, positions: dict[str, int], warn: Warn
) -> DataSpec:
    """Return the settings with the file's own weight as the count, which is how the program that saved it would count.

    This gives a warning, and adds the weight's column to `positions`. If the config already gives a count, that is
    kept, with a warning only if it is another column. Raise in a person-time design, or if the weight's column has
    another role.
    """
    weighted_by = f'{spec.data} is weighted by "{weight_name}"'
    if spec.design.row_meaning.denominator == "time":
        raise InputError(
            f"{weighted_by}, and a weight beside a time at risk could mean two things. "
            "Save the file without the weight."
        )
    if spec.count:
        if positions[spec.count] != weight_position:
            warn("Weight", f'{weighted_by}, but the counts are taken from "{spec.count}", as the config says.')
        return spec
    for place, column in spec.columns():
        if column not in spec.variables and positions[column] == weight_position:
            raise SettingError(f"{weighted_by}, so that column is its count. Save the file without the weight.", *place)
    warn("Weight", f"{weighted_by}, so each row counts as that many subjects. To confirm this, give it as count.")
    positions[weight_name] = weight_position
    return spec.model_copy(update={"count": weight_name})


def _count_stack(
    shared_rows: pl.DataFrame, shared_keys: list[str], stack: Sequence[pl.Series], first_index: int
) -> pl.DataFrame:
    """Count a batch's rows by the shared columns and each of several exposures' columns, which are in `stack`.

    The result has the shared columns, the `exposure` numbered from `first_index`, its text as `value`, and each
    combination's first `line` and number of `rows`.
    """
    if len(stack) == 1:
        rows = _count_distinct(shared_rows.with_columns(value=stack[0]), [*shared_keys, "value"])
        return rows.insert_column(len(shared_keys), pl.Series("exposure", [first_index] * len(rows), pl.Int64))
    values = pl.concat([column.cast(pl.String) for column in stack])
    index_in_stack = pl.int_range(len(values), eager=True)
    height = max(shared_rows.height, 1)
    stacked = shared_rows[index_in_stack % height]
    stacked = stacked.with_columns(value=values, exposure=first_index + index_in_stack // height)
    return _count_distinct(stacked, [*shared_keys, "exposure", "value"])


def _count_distinct(batch: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Return each distinct combination of these columns of a batch, with its first `line` and number of `rows`."""
    query = batch.lazy().group_by(keys).agg(pl.min("line"), rows=pl.len().cast(pl.Int64))
    # A variable comes as an enum, which is quicker to group by.
    return query.cast({pl.Enum: pl.String}).collect(engine="streaming")


def _merge_counts(parts: list[pl.DataFrame]) -> pl.DataFrame:
    """Merge the distinct rows of several batches, adding up their `rows` and keeping the first `line`."""
    if len(parts) == 1:
        return parts[0]
    return pl.concat(parts).group_by(pl.exclude("line", "rows")).agg(pl.min("line"), pl.sum("rows"))
