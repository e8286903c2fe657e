"""Reading text as numbers, whichever mark a file has for decimals and for thousands."""

from collections.abc import Iterable
from contextlib import suppress

import polars as pl

from fourfold.core.tables import MOST_SUBJECTS
from fourfold.data.recode.labels import fold
from fourfold.data.recode.source import Source
from fourfold.errors import InputError

COMMA_NUMBER = "^-?[0-9]+(,[0-9]+)?$"
"""A pattern for a number that has no mark but, perhaps, a decimal comma."""
_OTHER_MARK = {".": ",", ",": "."}
_AMBIGUOUS = r"^[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
"""A number such as 1,200, whose mark could start decimals or group thousands."""
_FORMULA_ERROR = 5e-10
"""How far from a whole number a stored count may be, since it may be the result of a formula."""


def as_numbers(source: Source, rows: pl.DataFrame, column: str, mark: str) -> pl.DataFrame:
    """Add `number`: each cell's stored number, or else its text parsed with the decimal `mark`.

    The number is null for any other text and for missing codes. The column must have been trimmed.
    """
    text, stored_key = pl.col(source.key(column)), source.stored_key(column)
    number = _parsed(text, mark)
    if stored_key in rows.columns:
        number = pl.when(text.is_not_null()).then(pl.coalesce(stored_key, number))
    rows = rows.with_columns(number=number).drop(stored_key, strict=False)
    coded = pl.col("number").is_in(missing_numbers(source, column)).fill_null(False)
    return rows.with_columns(pl.when(~coded).then(text), pl.when(~coded).then("number"))


def as_counts(source: Source, rows: pl.DataFrame, column: str, mark: str) -> pl.DataFrame:
    """Add `number` as `as_numbers` does, but take a stored number that is whole to nine decimals as whole."""
    stored_key = source.stored_key(column)
    if stored_key in rows.columns:
        stored = pl.col(stored_key)
        is_nearly_whole = (stored - stored.round()).abs() < _FORMULA_ERROR
        rows = rows.with_columns(pl.when(is_nearly_whole).then(stored.round()).otherwise(stored))
    return as_numbers(source, rows, column, mark)


def _without_stored_fractions(source: Source, rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Drop the rows whose cell stores a number with decimals, since its dot says nothing of the file's text."""
    stored_key = source.stored_key(column)
    if stored_key not in rows.columns:
        return rows
    return rows.filter(pl.col(stored_key).is_null() | ~pl.col(source.key(column)).str.contains(".", literal=True))


def missing_numbers(source: Source, column: str) -> list[float]:
    """The column's missing codes that are numbers."""
    codes = pl.Series([fold(code) for code in source.spec.missing_codes(column)], dtype=pl.String)
    return codes.cast(pl.Float64, strict=False).drop_nulls().to_list()


def _parsed(text: pl.Expr, mark: str) -> pl.Expr:
    """The finite number that the text is with this decimal mark, or null."""
    group = rf"[{_OTHER_MARK[mark]}\s'’]"
    # Groups of two before the last are the Indian way: 12,34,567.
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+|[1-9][0-9]?({group}[0-9]{{2}})+{group}[0-9]{{3}}"
    valid = text.str.contains(rf"^[-+−]?({whole})([{mark}][0-9]*)?([eE][-+]?[0-9]+)?$")
    plain = text.str.replace_all(group, "").str.replace_many([mark, "−"], [".", "-"])
    number = plain.cast(pl.Float64, strict=False)
    return pl.when(valid & number.is_finite()).then(number)


def mark_of_counts(source: Source, rows: pl.DataFrame, column: str) -> str:
    """The decimal mark of a trimmed column of counts.

    Where neither the config nor a value settles it, 1,200 is 1200 in a comma-separated file, or beside a count such as
    950 (with semicolons, only if some such value ends in 0). 1.200 is 1200 beside such a count, with semicolons (with
    tabs, only if some such value ends in 0). Any other case is refused.
    """
    text, separator = pl.col(source.key(column)), source.reader.separator
    rows = _without_stored_fractions(source, rows, column)
    if mark := source.spec.read.decimal or _mark_shown(rows, text):
        return mark
    unclear = rows.filter(text.str.contains(_AMBIGUOUS))
    if unclear.is_empty():
        return "."
    commas, dots, padded = (unclear.select(text.str.contains(part).any()).item() for part in (",", r"\.", "0$"))
    plain = rows.filter(text.str.contains("^[0-9]+$")).select(text.str.len_chars().max()).item()
    # Beside 950, 1,200 has grouped thousands: a format with fixed decimals would give 950,000, and any other 1,2.
    # But 1,234 could be a weight, so there the mark must not be the one that the separator goes with.
    grouped = plain is not None and plain <= 3
    if not dots and (separator == "," or (grouped and (padded or separator != ";"))):
        return "."
    if not commas and grouped and (separator == ";" or (padded and separator == "\t")):
        return ","
    raise _unclear(source, unclear, column)


def rough_counts(source: Source, rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Convert a column of counts in rows that need not be valid, since they are not analysed. What is no count is 0."""
    key, mark = source.key(column), "," if source.reader.separator == ";" else "."
    rows = source.split_cells(rows, column).with_columns(pl.col(key).str.strip_chars())
    with suppress(InputError):
        mark = mark_of_counts(source, rows.with_columns(line=0), column)
    number = pl.col("number").clip(0, MOST_SUBJECTS).fill_null(0).cast(pl.Int64)
    return as_counts(source, rows, column, mark).with_columns(number.alias(key)).drop("number")


def mark_of_measurements(source: Source, batches: Iterable[pl.DataFrame], column: str) -> str:
    """The decimal mark of a trimmed column of measurements. Reads no further than the first batch that shows it."""
    if source.spec.read.decimal:
        return source.spec.read.decimal
    text = pl.col(source.key(column))
    usual = {None: ".", ",": ".", " ": ".", ";": ","}.get(source.reader.separator)
    unclear = []
    for batch in batches:
        rows = _without_stored_fractions(source, batch, column)
        if mark := _mark_shown(rows, text):
            return mark
        doubtful = rows.filter(text.str.contains(_AMBIGUOUS)).sort("line")
        # Only the file's usual decimal mark is taken on trust: 3.250 for 3,250 g would shift every level.
        unclear.append((doubtful.filter(~text.str.contains(usual, literal=True)) if usual else doubtful).head(1))
    if any(rows.height for rows in unclear):
        raise _unclear(source, pl.concat(unclear), column)
    return usual or "."


def has_decimal_commas(source: Source, rows: pl.DataFrame, column: str) -> bool:
    """Whether a column's labels are all numbers, in a file that is known to write decimal commas."""
    text, given = pl.col(source.key(column)), source.spec.read.decimal
    if given == "." or not (given or source.reader.separator == ";"):
        return False
    labels = rows[source.key(column)].drop_nulls()
    if not labels.str.contains(",", literal=True).any():
        return False
    others = labels.filter(~labels.str.contains(COMMA_NUMBER))
    if not others.is_empty():
        # A workbook may have stored numbers, whose text has a dot, among numbers that were typed in as text.
        if not others.str.contains(r"^-?[0-9]+\.[0-9]+$").all():
            return False
        if not set(others) <= source.reader.stored_fractions(source.positions[column]):
            return False
    return bool(given or _mark_shown(rows, text))


def _mark_shown(rows: pl.DataFrame, text: pl.Expr) -> str | None:
    """The decimal mark under which more values parse, or None for a tie. 0,5 and 12,345,678 parse under only one."""
    marked = rows.select(text.filter(text.str.contains("[.,]")).unique())
    dot, comma = (marked.select(_parsed(text, mark).count()).item() for mark in ".,")
    return None if dot == comma else "." if dot > comma else ","


def _unclear(source: Source, rows: pl.DataFrame, column: str) -> InputError:
    complaint = 'could have decimals or grouped thousands. Set read.decimal to the file\'s decimal mark, "." or ",".'
    return source.error(rows, column, complaint)
