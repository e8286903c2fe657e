"""An analysis's open file: finding its columns, and counting its distinct rows."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from fourfold.config.base import tidy
from fourfold.config.data import DataSpec
from fourfold.core.tables import MOST_GROUPS, MOST_LEVELS, MOST_STRATA
from fourfold.data.readers import cells
from fourfold.data.readers.opening import open_reader
from fourfold.data.readers.reader import Reader
from fourfold.errors import InputError, Place, SettingError, suggest

_MERGE_AFTER = 16
_MOST_UNUSED = 50
_STACKED, _SHORT = 100, 10_000
_MOST_SPELLINGS = 10 * MOST_LEVELS
"""More than the levels, since a level may have several spellings, which are merged later."""

Warn = Callable[[str, str], None]
"""Takes a kind of warning, and its sentences."""


@dataclass(frozen=True)
class Source:
    """An open file together with the analysis's settings."""

    spec: DataSpec
    reader: Reader
    positions: dict[str, int]
    """Where in the header each of the config's columns is."""
    warn: Warn
    read_as_missing: dict[str, set[str]] = field(default_factory=dict)
    """By column, the texts such as NA that were taken for a missing value, though the config does not list them."""

    def key(self, column: str) -> str:
        """A column's name in our frames. The user's name could clash with ours, or be a regex to Polars."""
        return f"column_{self.positions[column]}"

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

    def keys(self, columns: Sequence[str]) -> list[str]:
        return [self.key(column) for column in columns]

    def batches(self, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        return self.reader.batches({self.key(column): self.positions[column] for column in columns})

    def unused_columns(self) -> dict[str, int]:
        """The first of those that the analysis does not read. One with no name of its own goes by its number."""
        header, used = [tidy(name) for name in self.reader.header], set(self.positions.values())
        last = max(at for at, name in enumerate(header) if name)  # Rows may lack the unnamed fields at the end.
        others = [at for at in range(last + 1) if at not in used][:_MOST_UNUSED]
        alone = (
            at for at in others if header[at] and header.count(header[at]) == 1 and header[at] not in self.positions
        )
        names = {at: header[at] for at in alone}
        return {names.get(at, f"number {at + 1}"): at for at in others}

    def top(self) -> pl.DataFrame | None:
        """The first batch of all its columns, or None if one of them cannot be read."""
        with suppress(InputError):
            return next(self.batches(list(self.positions)), None)
        return None

    def whole(self) -> pl.DataFrame | None:
        """The same for all the rows of a small file."""
        with suppress(InputError):
            return pl.concat(self.batches(list(self.positions)))
        return None

    def where(self, columns: Sequence[str], line: int | None = None) -> str:
        """The file, any line and these columns, to start a message."""
        listed = ", ".join(f'"{shown(column)}"' for column in columns)
        row = "" if line is None else f"{self.reader.unit} {line}, "
        return f"{self.spec.data}, {row}column{'s' * (len(columns) > 1)} {listed}"

    def about(self, rows: pl.DataFrame, column: str, complaint: str) -> str:
        """A message that quotes the column's value in the earliest of these rows."""
        earliest = rows.sort("line").head(1)
        line = earliest["line"].item()
        value = cells.text_of(earliest[self.key(column)]).cast(pl.String).fill_null("").item()
        text = json.dumps(value if len(value) <= 80 else value[:80] + "…", ensure_ascii=False)
        return f"{self.where([column], line)}: {text} {complaint}"

    def error(self, rows: pl.DataFrame, column: str, complaint: str) -> InputError:
        return InputError(self.about(rows, column, complaint))

    def distinct_rows(self, columns: Sequence[str]) -> pl.DataFrame:
        """The distinct rows of these columns, with their number of `rows` and first `line`."""
        return self._gathered(columns, lambda batch: _counted(batch, self.keys(list(dict.fromkeys(columns)))))

    def rows_by_exposure(self, shared: Sequence[str], exposures: Sequence[str]) -> pl.DataFrame:
        """In one pass, the distinct rows of the `shared` columns with each of these others in turn.

        That one's number is `exposure` and its text is `value`. Several are counted at once, as there may be thousands.
        """
        keys = self.keys(shared)

        def count(batch: pl.DataFrame) -> pl.DataFrame:
            # Stacking a long batch's columns would cost more than it saves.
            step, parts = _STACKED if batch.height <= _SHORT else 1, []
            for start in range(0, len(exposures), step):
                own = [batch[key] for key in self.keys(exposures[start : start + step])]
                if len(own) == 1:
                    alone = pl.DataFrame([*batch["line", *keys], own[0].alias("value")])
                    rows = _counted(alone, [*keys, "value"])
                    parts.append(rows.insert_column(len(keys), pl.Series("exposure", [start] * len(rows), pl.Int64)))
                    continue
                value = pl.concat([column.cast(pl.String) for column in own]).alias("value")
                place = pl.int_range(len(value), eager=True)
                stacked = batch.select("line", *keys)[place % max(batch.height, 1)]
                stacked = stacked.with_columns(value, exposure=start + place // max(batch.height, 1))
                parts.append(_counted(stacked, [*keys, "exposure", "value"]))
            rows = pl.concat(parts)
            if rows.height > _MOST_SPELLINGS:
                spellings = rows.group_by("exposure").agg(pl.col("value").n_unique())
                for number in spellings.filter(pl.col("value") > _MOST_SPELLINGS)["exposure"].sort():
                    raise self.too_many_levels(exposures[number])
            return rows

        return self._gathered(shared, count, also=exposures)

    def _gathered(
        self, columns: Sequence[str], count: Callable[[pl.DataFrame], pl.DataFrame], also: Sequence[str] = ()
    ) -> pl.DataFrame:
        parts: list[pl.DataFrame] = []
        for batch in self.batches([*columns, *also]):
            parts.append(self._refuse_identifiers(count(batch), columns))
            # Merging only what has outgrown the last merge keeps both memory and time linear.
            if len(parts) > _MERGE_AFTER and sum(part.height for part in parts[1:]) > parts[0].height:
                parts = [self._refuse_identifiers(_merged(parts), columns)]
        if not any(part.height for part in parts):
            raise InputError(f"{self.spec.data} has column names but no data. Check that it is the right file.")
        return self._refuse_identifiers(_merged(parts), columns)

    def _refuse_identifiers(self, rows: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
        """Raise if a column has too many values. Checked for each batch, before they can fill the memory."""
        spec = self.spec
        for _, event in spec.event_columns():
            if event.column in columns and rows[self.key(event.column)].n_unique() > _MOST_SPELLINGS:
                raise self.too_many_levels(event.column)
        for setting, own, most in (("strata", spec.strata, MOST_STRATA), ("groups", spec.by, MOST_GROUPS)):
            if own and set(own) <= set(columns) and rows.height > most and rows.n_unique(self.keys(own)) > most:
                raise InputError(
                    f"{self.where(own)}: there are more than {most:,} {setting}, as in an identifier or a "
                    "measurement. Name another column, group its values, or split the analysis."
                )
        return rows

    def too_many_levels(self, column: str) -> InputError:
        exposures = [name for name in self.spec.exposures if self.spec.column_of(name) == column]
        cure = f", or give exposures.{exposures[0]}.cut" if exposures else ", one with two values, or define a variable"
        return InputError(
            f"{self.where([column])}: there are more than {MOST_LEVELS} different values, as in an identifier or a "
            f"measurement. Name another column{cure}."
        )


def shown(column: str) -> str:
    """A column's name in a message. A column that we make has a null byte, and then what sets it apart."""
    return column.partition("\0")[0]


def open_source(spec: DataSpec, path: Path, warn: Warn) -> Source:
    """Read the header, and find in it the columns that the analysis and its variables read."""
    wanted = list(spec.file_columns())
    reader = open_reader(path, str(spec.data), spec.read, (column for _, column, _ in wanted))
    header = [tidy(name) for name in reader.header]
    places: dict[str, list[int]] = {}
    for at, name in enumerate(header):
        places.setdefault(name.casefold(), []).append(at)
    positions = {column: _position(column, header, places, str(spec.data), place) for place, column, _ in wanted}
    used: dict[int, str] = {}
    for place, column in spec.columns():
        if column not in spec.variables and used.setdefault(positions[column], column) != column:
            name = header[positions[column]]
            raise SettingError(f'The column "{name}" is already used. A column has one use.', *place)
    if reader.weight is not None and not spec.cells:
        spec = _weighted(spec, header[reader.weight], reader.weight, positions, warn)
    measured = {positions[column] for _, column, as_numbers in wanted if as_numbers}
    counts = {positions[column] for column in (*spec.count_columns, *spec.time_columns)}
    return Source(spec, reader.with_typed(measured | counts).with_counts(counts), positions, warn)


def _weighted(spec: DataSpec, name: str, at: int, positions: dict[str, int], warn: Warn) -> DataSpec:
    """The settings with the file's own weight as the count, which is how the program that saved it would count."""
    said = f'{spec.data} is weighted by "{name}"'
    if spec.design.timed:
        message = "and a weight beside a time at risk could mean two things. Save the file without the weight."
        raise InputError(f"{said}, {message}")
    if spec.count:
        if positions[spec.count] != at:
            warn("Weight", f'{said}, but the counts are taken from "{spec.count}", as the config says.')
        return spec
    for place, column in spec.columns():
        if column not in spec.variables and positions[column] == at:
            raise SettingError(f"{said}, so that column is its count. Save the file without the weight.", *place)
    warn("Weight", f"{said}, so each row counts as that many subjects. To confirm this, give it as count.")
    positions[name] = at
    return spec.model_copy(update={"count": name})


def _position(column: str, header: Sequence[str], places: Mapping[str, list[int]], file: str, place: Place) -> int:
    alike = places.get(column.casefold(), [])
    found = [at for at in alike if header[at] == column] or alike
    if not found:
        raise SettingError(f'{file} has no column "{column}". {suggest(column, filter(None, header))}', *place)
    if len(found) > 1:
        numbers = " and ".join(str(at + 1) for at in found)
        raise SettingError(f'In {file}, columns {numbers} are each named "{column}". Rename all but one.', *place)
    return found[0]


def _counted(batch: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    query = batch.lazy().group_by(keys).agg(pl.min("line"), rows=pl.len().cast(pl.Int64))
    # A variable comes as a code, which is quicker to group by.
    return query.cast({pl.Enum: pl.String}).collect(engine="streaming")


def _merged(parts: list[pl.DataFrame]) -> pl.DataFrame:
    if len(parts) == 1:
        return parts[0]
    return pl.concat(parts).group_by(pl.exclude("line", "rows")).agg(pl.min("line"), pl.sum("rows"))
