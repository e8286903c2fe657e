"""Reading cells as numbers: a stored number as it is, and text by the file's marks for decimals and thousands."""

import re
from collections.abc import Iterable

import polars as pl

from fourfold.core.tables import MOST_SUBJECTS
from fourfold.data.readers import cells
from fourfold.data.recode.labels import fold
from fourfold.data.recode.source import Source
from fourfold.errors import InputError

COMMA_NUMBER = "^-?[0-9]+(,[0-9]+)?$"
"""A pattern for a number that has no mark but, perhaps, a decimal comma."""
_DOT_NUMBER = r"^-?[0-9]+\.[0-9]+$"
AMBIGUOUS = r"^[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
"""A pattern for a number such as 1,200, whose mark could start decimals or group thousands."""
_THOUSANDS_MARK = {".": ",", ",": "."}
"""The mark that may group thousands beside each decimal mark."""
_USUAL_DECIMAL_MARK = {None: ".", ",": ".", " ": ".", ";": ","}
"""The decimal mark that goes with a text file's separator, and under None that of the other formats."""
_SET_DECIMAL = 'Set read.decimal to the file\'s decimal mark, "." or ",".'
_FORMULA_ERROR = 5e-10
"""The most by which a stored count may differ from a whole number, since it may be the result of a formula."""


def as_numbers(source: Source, rows: pl.DataFrame, column: str, mark: str) -> pl.DataFrame:
    """Add the column `number`: each cell's stored number, or else its text parsed with the decimal `mark`.

    The number is null for any other text. At a missing code, both the number and the text become null. The column must
    have been through `values.trimmed`.
    """
    text = pl.col(source.key(column))
    stored_key = source.stored_key(column)
    number = _parse_numbers(text, mark)
    if stored_key in rows.columns:
        number = pl.when(text.is_not_null()).then(pl.coalesce(stored_key, number))
    rows = rows.with_columns(number=number).drop(stored_key, strict=False)
    is_code = pl.col("number").is_in(missing_numbers(source, column)).fill_null(False)
    return rows.with_columns(pl.when(~is_code).then(text), pl.when(~is_code).then("number"))


def as_counts(source: Source, rows: pl.DataFrame, column: str, mark: str) -> pl.DataFrame:
    """Add the column `number`: each cell's stored number, or else its text parsed with the decimal `mark`.

    A stored number that is whole to nine decimals is taken as whole. Other text and missing codes give null.
    """
    stored_key = source.stored_key(column)
    if stored_key in rows.columns:
        stored = pl.col(stored_key)
        is_nearly_whole = (stored - stored.round()).abs() < _FORMULA_ERROR
        rows = rows.with_columns(pl.when(is_nearly_whole).then(stored.round()).otherwise(stored))
    return as_numbers(source, rows, column, mark)


def counts_or_zero(source: Source, rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Convert a column of counts without ever raising, for rows that need not be valid. What is no count becomes 0.

    A fraction is rounded down, and a count above `MOST_SUBJECTS` is cut to that. If the decimal mark cannot be told, it
    is a comma in a file with semicolons, and otherwise a dot.
    """
    key = source.key(column)
    rows = source.split_cells(rows, column).with_columns(pl.col(key).str.strip_chars())
    try:
        mark = mark_of_counts(source, rows.with_columns(line=0), column)
    except InputError:
        mark = "," if source.reader.separator == ";" else "."
    count = pl.col("number").clip(0, MOST_SUBJECTS).fill_null(0).cast(pl.Int64)
    return as_counts(source, rows, column, mark).with_columns(count.alias(key)).drop("number")


def missing_numbers(source: Source, column: str) -> list[float]:
    """Return those of a column's missing codes in the config that are numbers."""
    codes = pl.Series([fold(code) for code in source.spec.missing_codes(column)], dtype=pl.String)
    return codes.cast(pl.Float64, strict=False).drop_nulls().to_list()


def mark_of_counts(source: Source, rows: pl.DataFrame, column: str) -> str:
    """Return the decimal mark of the text in a trimmed column of counts. Raise if a count could be read in two ways.

    The mark is `read.decimal`, or else the one under which more values parse. Failing both, it is a dot unless there
    are values such as 1,200 or 1.200. Those are read as 1200 in the following cases, and are otherwise refused.

    1,200 is accepted in a comma-separated file. It is also accepted if there are counts without a mark, such as 950,
    and none has over three digits. In a file with semicolons, one of the marked values must then end in 0.

    1.200 is accepted only beside such short counts, in a file with semicolons or tabs. With tabs, one of the marked
    values must end in 0.
    """
    text = pl.col(source.key(column))
    rows = _without_stored_fractions(source, rows, column)
    settled_mark = source.spec.read.decimal or _mark_shown_by_values(rows, text)
    if settled_mark:
        return settled_mark
    ambiguous = rows.filter(text.str.contains(AMBIGUOUS))
    if ambiguous.is_empty():
        return "."
    ambiguous_texts = ambiguous[source.key(column)]
    has_commas = ambiguous_texts.str.contains(",", literal=True).any()
    has_dots = ambiguous_texts.str.contains(".", literal=True).any()
    some_end_in_zero = ambiguous_texts.str.ends_with("0").any()
    # Beside 950, 1,200 has grouped thousands: a format with fixed decimals would give 950,000, and any other 1,2.
    # But 1,234 could be a weight, so there the mark must not be the one that the separator goes with.
    most_unmarked_digits = rows.filter(text.str.contains("^[0-9]+$")).select(text.str.len_chars().max()).item()
    looks_grouped = most_unmarked_digits is not None and most_unmarked_digits <= 3
    separator = source.reader.separator
    commas_group = separator == "," or (looks_grouped and (some_end_in_zero or separator != ";"))
    if commas_group and not has_dots:
        return "."
    dots_group = looks_grouped and (separator == ";" or (some_end_in_zero and separator == "\t"))
    if dots_group and not has_commas:
        return ","
    raise _ambiguous_error(source, ambiguous, column)


def mark_of_measurements(source: Source, batches: Iterable[pl.DataFrame], column: str) -> str:
    """Return the decimal mark of the text in a trimmed column of measurements. Raise if a value could be read two ways.

    The mark is `read.decimal`, or else the one under which more values parse, in the first of the `batches` that shows
    a difference. Failing both, it is a comma in a file with semicolons, and otherwise a dot.

    A value such as 1,200 is then refused, unless its mark is the usual decimal one for this kind of file. But if the
    column also stores a number such as 2.5, which hints at a dot, the dot is returned with a warning.
    """
    if source.spec.read.decimal:
        return source.spec.read.decimal
    text = pl.col(source.key(column))
    usual_mark = _USUAL_DECIMAL_MARK.get(source.reader.separator)
    first_ambiguous = []
    for batch in batches:
        rows = _without_stored_fractions(source, batch, column)
        shown_mark = _mark_shown_by_values(rows, text)
        if shown_mark:
            return shown_mark
        ambiguous = rows.filter(text.str.contains(AMBIGUOUS))
        if usual_mark:
            # Only the file's usual decimal mark is taken on trust: 3.250 for 3,250 g would shift every level.
            ambiguous = ambiguous.filter(~text.str.contains(usual_mark, literal=True))
        first_ambiguous.append(ambiguous.sort("line").head(1))
    if not any(rows.height for rows in first_ambiguous):
        return usual_mark or "."
    ambiguous = pl.concat(first_ambiguous)
    # A stored 2.125 is no such hint: it looks just as 1,200 would with a decimal comma.
    stored_fractions = source.reader.stored_fractions(source.positions[column])
    if all(re.match(AMBIGUOUS, fraction) for fraction in stored_fractions):
        raise _ambiguous_error(source, ambiguous, column)
    doubt = f"is read with its comma grouping thousands, but the comma could start decimals. {_SET_DECIMAL}"
    source.warn("Possible decimal comma", source.about(ambiguous, column, doubt))
    return "."


def spelled_as_stored(texts: pl.Series, file_cells: pl.Series) -> pl.Series:
    """Return a column's texts, with one such as "1.50" spelled "1.5" if another of its cells stores that number.

    Only a column that the config reads as numbers has stored ones. "1.500" stays, since its dot may group thousands.
    """
    if file_cells.dtype != cells.TYPED:
        return texts
    is_stored = cells.stored_numbers(file_cells).is_not_null()
    if is_stored.all():
        return texts
    shortened = texts.str.strip_chars_end("0").str.strip_suffix(".")
    is_plain_decimal = texts.str.contains(r"^-?[0-9]+\.[0-9]+$") & ~texts.str.contains(AMBIGUOUS)
    is_respelling = is_plain_decimal & shortened.is_in(texts.filter(is_stored).unique().implode())
    return shortened.zip_with(is_respelling.fill_null(False), texts)


def has_decimal_commas(source: Source, rows: pl.DataFrame, column: str) -> bool:
    """Return whether a trimmed column's labels are all numbers, and some have a comma that is known to be decimal.

    A comma is known to be decimal if `read.decimal` says so. Without that setting, the file must be separated by
    semicolons, and the values must parse better under one mark than the other. Stored numbers may have a dot.
    """
    given_mark = source.spec.read.decimal
    may_be_decimal = given_mark == "," or (given_mark is None and source.reader.separator == ";")
    if not may_be_decimal:
        return False
    labels = rows[source.key(column)].drop_nulls()
    if not labels.str.contains(",", literal=True).any():
        return False
    others = labels.filter(~labels.str.contains(COMMA_NUMBER))
    if not others.is_empty():
        # A workbook may have stored numbers, whose text has a dot, among numbers that were typed in as text.
        if not others.str.contains(_DOT_NUMBER).all():
            return False
        if not set(others) <= source.reader.stored_fractions(source.positions[column]):
            return False
    return given_mark == "," or _mark_shown_by_values(rows, pl.col(source.key(column))) is not None


def _parse_numbers(text: pl.Expr, mark: str) -> pl.Expr:
    """Return the finite number that each text is with this decimal mark, or null. Thousands may be grouped."""
    group_mark = rf"[{_THOUSANDS_MARK[mark]}\s'’]"
    in_threes = rf"[1-9][0-9]{{0,2}}({group_mark}[0-9]{{3}})+"
    # Groups of two before the last are the Indian way: 12,34,567.
    in_twos = rf"[1-9][0-9]?({group_mark}[0-9]{{2}})+{group_mark}[0-9]{{3}}"
    whole_part = rf"[0-9]*|{in_threes}|{in_twos}"
    is_number = text.str.contains(rf"^[-+−]?({whole_part})([{mark}][0-9]*)?([eE][-+]?[0-9]+)?$")
    plain_text = text.str.replace_all(group_mark, "").str.replace_many([mark, "−"], [".", "-"])
    number = plain_text.cast(pl.Float64, strict=False)
    return pl.when(is_number & number.is_finite()).then(number)


def _without_stored_fractions(source: Source, rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Drop the rows whose cell stores a number with decimals, since its dot says nothing of the file's text."""
    stored_key = source.stored_key(column)
    if stored_key not in rows.columns:
        return rows
    return rows.filter(pl.col(stored_key).is_null() | ~pl.col(source.key(column)).str.contains(".", literal=True))


def _mark_shown_by_values(rows: pl.DataFrame, text: pl.Expr) -> str | None:
    """Return the decimal mark under which more texts parse, or None for a tie. 0,5 and 12,345,678 parse under one."""
    marked = rows.select(text.filter(text.str.contains("[.,]")).unique())
    parsed_with_dot = marked.select(_parse_numbers(text, ".").count()).item()
    parsed_with_comma = marked.select(_parse_numbers(text, ",").count()).item()
    if parsed_with_dot == parsed_with_comma:
        return None
    return "." if parsed_with_dot > parsed_with_comma else ","


def _ambiguous_error(source: Source, rows: pl.DataFrame, column: str) -> InputError:
    """Return the error that says that the earliest of these rows has a number, such as 1,200, with two readings."""
    return source.error(rows, column, f"could have decimals or grouped thousands. {_SET_DECIMAL}")
