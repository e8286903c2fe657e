"""Hold a publication's figures against a study's or a formula's results.

The user lists the printed figures in a CSV file. Its columns `measure` and `printed` give a figure's name and digits,
`table` and `remark` are free text, and every other column is a key: a column of the results that picks out the figure.
"""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache
from math import hypot, isfinite, nan, sqrt
from statistics import fmean
from typing import Any, NamedTuple

import polars as pl

from fourfold.errors import InputError, suggest

_STANDARD_ERRORS = 3.5
"""How many Monte Carlo errors a figure may be off. Chance alone goes past it about once in 2,000 figures."""
_ROUNDING_SLACK = 1 + 1e-9
"""A factor on the tolerance: a value that ends in 5 is half a unit from its rounding, give or take the last bit."""

_AVERAGE = "average"
"""The value of a key that asks for the mean over all its values."""
_NON_KEY_COLUMNS = ("table", "measure", "printed", "remark")
_VARIANCE_NAMES = {"empirical_se": "empirical_variance", "model_se": "model_variance"}
"""The measures whose squares may also be asked for, with the names of those squares."""
_SHARE_MEASURES = re.compile(
    r"coverage.*|miss_.*|rejection_rate.*|undefined.*|(log_)?(infinite_width|nonfinite_estimate)"
)
"""The names of the measures that are shares of the tables, and so have a binomial Monte Carlo error."""
_NUMBER = re.compile(r"[-+]?(\d{1,30}(\.\d{0,30})?|\.\d{1,30})(e[-+]?\d{1,2})?", re.IGNORECASE | re.ASCII)

Row = Mapping[str, Any]


class _Verdict(NamedTuple):
    """The comparison of one printed figure with ours. The fields are columns of the comparison."""

    ours: float
    """Our figure, or the mean of ours where the row asks for an average."""
    tolerance: float | None
    """How far apart the two may be, by rounding and Monte Carlo error. It is None where no figure is printed."""
    disagrees: bool | None


def compare(results: pl.DataFrame, printed: bytes, *, name: str, replicates: int | None) -> pl.DataFrame:
    """Return each row of a CSV file of printed figures, with our own figure and whether the two disagree.

    `printed` is the file's content, and `name` its name in messages. `replicates` is the number of tables that the
    publication drew, or None if it computed its figures.

    The columns `ours`, `tolerance` and `disagrees` are added. Raise `InputError` if the file is malformed, or a row
    does not pick out its figure among `results`.
    """
    rows_by_line = _read_rows(printed, name)
    first_row = next(iter(rows_by_line.values()))
    keys = [column for column in first_row if column not in _NON_KEY_COLUMNS]
    for key in keys:
        if key not in results.columns:
            hint = suggest(key, [*results.columns, *_NON_KEY_COLUMNS])
            raise InputError(f'{name}: the results have no column "{key}". {hint}')
    finder = _FigureFinder(_our_figures(results), keys)
    compared = []
    for line, row in rows_by_line.items():
        try:
            verdict = _judge(row["printed"], finder.find(row), replicates)
        except InputError as error:
            raise InputError(f"{name}, line {line}: {error}") from None
        compared.append({"table": "", "remark": "", **row, **verdict._asdict()})
    text_columns = dict.fromkeys(["table", *keys, "measure", "printed"], pl.String)
    schema = {**text_columns, "ours": pl.Float64, "tolerance": pl.Float64, "disagrees": pl.Boolean, "remark": pl.String}
    return pl.DataFrame(compared, schema=schema)


def _read_rows(content: bytes, name: str) -> dict[int, dict[str, str]]:
    """Return the rows of a file of printed figures by their line numbers, or raise `InputError` if it is malformed.

    Each row maps the header's column names to its text. The header and blank lines are not rows. The file needs a row
    of figures, the columns `measure` and `printed`, and no repeated column. Messages call it `name`.
    """
    fields_by_line = _read_fields(content, name)
    if len(fields_by_line) < 2:
        raise InputError(f"{name} has no figures. It needs a line of column names, then a line for each figure.")
    header = fields_by_line.pop(min(fields_by_line))
    for column in ("measure", "printed", *header):
        if header.count(column) != 1:
            raise InputError(f'{name} needs exactly one column named "{column}", with commas between the columns.')
    rows = {}
    for line, fields in fields_by_line.items():
        if len(fields) != len(header):
            raise InputError(
                f"{name}, line {line}: expected {len(header)} fields but found {len(fields)}. "
                "Fill in the row, and put quotes around a remark that holds a comma."
            )
        rows[line] = dict(zip(header, fields, strict=True))
    return rows


def _read_fields(content: bytes, name: str) -> dict[int, list[str]]:
    """Return the stripped fields of each record of a CSV file that is not blank, by its line number.

    Raise `InputError`, calling the file `name`, if it is not UTF-8 or not CSV.
    """
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f'{name} is not UTF-8 text. Save it as "CSV UTF-8".') from None
    reader = csv.reader(io.StringIO(text, newline=""), skipinitialspace=True, strict=True)
    fields_by_line = {}
    try:
        for record in reader:
            fields = [field.strip() for field in record]
            if any(fields):
                fields_by_line[reader.line_num] = fields
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: this is not CSV ({error}). Check its quotes.") from None
    return fields_by_line


def _our_figures(results: pl.DataFrame) -> Iterator[Row]:
    """Yield every figure of ours that could be asked for, in the form of a row of a study's results."""
    is_study = "mcse" in results.columns
    return _figures_of_study(results) if is_study else _figures_of_formula(results)


def _figures_of_study(results: pl.DataFrame) -> Iterator[Row]:
    """Yield the rows of a study's results, and after each `empirical_se` or `model_se` a row for its square."""
    for row in results.iter_rows(named=True):
        yield row
        variance_name = _VARIANCE_NAMES.get(row["measure"])
        if variance_name:
            yield row | {"measure": variance_name, "value": row["value"] ** 2, "mcse": 2 * row["value"] * row["mcse"]}


def _figures_of_formula(results: pl.DataFrame) -> Iterator[Row]:
    """Yield each number in a formula's results as an exact figure, whose measure is the name of its column.

    A figure is the number's whole row, with `measure`, `value`, an `mcse` of 0 and `replicates` of None added. A null
    in a numeric column becomes NaN.
    """
    numeric_columns = [column for column, dtype in results.schema.items() if dtype.is_numeric()]
    for row in results.iter_rows(named=True):
        for column in numeric_columns:
            value = nan if row[column] is None else row[column]
            yield row | {"measure": column, "value": value, "mcse": 0, "replicates": None}


@cache
def _standard_spelling(text: str) -> str:
    """Return one spelling for the value of a key, so that .50 finds 0.5, also within a list.

    Each number in the text is rewritten to 13 significant digits, spaces are collapsed, and "true" and "false" go into
    lower case.
    """
    if text.lower() in ("true", "false"):
        return text.lower()
    single_spaced = " ".join(text.split())
    return _NUMBER.sub(lambda number: f"{float(number[0]) + 0:.13g}", single_spaced)  # Adding 0 turns −0 into 0.


def _key_values(row: Row, keys: Sequence[str]) -> tuple[str, ...]:
    """Return a row's values of these keys, in their standard spelling."""
    return tuple(_standard_spelling(str(row[key])) for key in keys)


class _FigureFinder:
    """A look-up of our figures by the keys and the measure that a printed row gives."""

    def __init__(self, figures: Iterator[Row], keys: Sequence[str]) -> None:
        """Hold our figures, to be found by the file's `keys` and its column `measure`."""
        self._figures = list(figures)
        self._keys = [*keys, "measure"]
        self._indexes: dict[tuple[str, ...], dict[tuple[str, ...], list[Row]]] = {}

    def find(self, row: Row) -> list[Row]:
        """Return a list of our figures that match a printed row: one, or several where a key's value is "average".

        Raise `InputError` if none matches, or if the file lacks a column that is needed to tell the matches apart.
        """
        stated_keys = tuple(key for key in self._keys if row[key] != _AVERAGE or key == "measure")
        matches = self._index_by(stated_keys).get(_key_values(row, stated_keys))
        if not matches:
            raise self._no_match_error(row, stated_keys)
        distinct = {_key_values(figure, self._keys) for figure in matches}
        if len(distinct) < len(matches):
            raise InputError(f'this matches {len(matches)} results. Add the column "{self._missing_key(matches)}".')
        return matches

    def _index_by(self, keys: tuple[str, ...]) -> dict[tuple[str, ...], list[Row]]:
        """Return our figures grouped by their values of these keys. The grouping is kept for later rows."""
        if keys not in self._indexes:
            index = defaultdict(list)
            for figure in self._figures:
                index[_key_values(figure, keys)].append(figure)
            self._indexes[keys] = index
        return self._indexes[keys]

    def _missing_key(self, matches: Sequence[Row]) -> str:
        """Return the first column that the file lacks and in which these figures differ, or else its first key."""
        for column in matches[0]:
            if column not in self._keys and len({figure[column] for figure in matches}) > 1:
                return column
        return self._keys[0]

    def _no_match_error(self, row: Row, stated_keys: Sequence[str]) -> InputError:
        """Return the error for a row that matches no figure, which blames the first key that leaves none."""
        candidates = self._figures
        for key in stated_keys:
            known_values = [_standard_spelling(str(figure[key])) for figure in candidates]
            wanted = _key_values(row, [key])
            candidates = [figure for figure in candidates if _key_values(figure, [key]) == wanted]
            if not candidates:
                break
        return InputError(f'this matches no result, because of {key} "{row[key]}". {suggest(row[key], known_values)}')


def _judge(text: str, figures: Sequence[Row], replicates: int | None) -> _Verdict:
    """Compare a figure that is printed as `text` with the mean of our `figures`.

    They disagree if they differ by more than 3.5 Monte Carlo errors (ours and the publication's combined) plus the
    rounding of the last printed digit, or if ours is not finite. `replicates` is the publication's, or None if it
    computed its figures. An empty `text` gets no verdict.
    """
    our_value = sum(figure["value"] for figure in figures) / len(figures)
    if not text:
        return _Verdict(our_value, tolerance=None, disagrees=None)
    printed, unit = _parse_figure(text)
    if not isfinite(our_value):
        return _Verdict(our_value, tolerance=nan, disagrees=True)
    # Scenarios can share their draws, so an average's error is bounded by the mean error.
    error = fmean(hypot(figure["mcse"], _published_mcse(printed, figure, replicates)) for figure in figures)
    # Older tables cut their figures off, which loses up to a whole unit, but only toward 0.
    rounding = unit if abs(our_value) > abs(printed) else unit / 2
    tolerance = _STANDARD_ERRORS * error + rounding
    return _Verdict(our_value, tolerance, disagrees=abs(our_value - printed) > tolerance * _ROUNDING_SLACK)


def _parse_figure(text: str) -> tuple[float, float]:
    """Return a printed figure's value, and the value of one unit in its last digit.

    For example, "95.0%" gives (0.95, 0.001). Raise `InputError` if the text is not a number.
    """
    digits = text.replace("−", "-").removesuffix("%").strip()
    if not _NUMBER.fullmatch(digits):
        raise InputError(f'"{text}" is not a number. Write it as 0.950, 95.0% or 9.5e-1, or leave it empty.')
    figure = Decimal(digits).scaleb(-2 if text.endswith("%") else 0)
    return float(figure), 10.0 ** int(figure.as_tuple().exponent)


def _published_mcse(printed: float, figure: Row, replicates: int | None) -> float:
    """Return the Monte Carlo standard error of a printed value, given our `figure` and the publication's replicates.

    It is 0 without replicates, and binomial for a proportion such as coverage. For another measure it is our own error,
    rescaled to those replicates. Raise `InputError` if that is needed and our figure is exact.
    """
    if replicates is None:
        return 0
    if _SHARE_MEASURES.fullmatch(figure["measure"]):
        # Near 0 or 1, the error at our share alone would make one stray table a disagreement.
        our_share = figure["value"]
        variance = max(0, our_share * (1 - our_share), printed * (1 - printed))
        return sqrt(variance / replicates)
    if figure["replicates"] is None:
        raise InputError(
            f"the Monte Carlo error of a printed {figure['measure']} is found from ours, and ours is exact. "
            "Use a study with engine: monte_carlo, or remove replicates if the source computed its figures."
        )
    return float(figure["mcse"] * sqrt(figure["replicates"] / replicates))
