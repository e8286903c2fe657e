"""Warn where counts may not be what the config takes them for: a forgotten count, or totals given as cells."""

import re
from collections.abc import Sequence
from dataclasses import replace
from math import prod

import polars as pl

from fourfold.core.total_words import DENOMINATOR_WORDS
from fourfold.data.recode import labels
from fourfold.data.recode.source import Source
from fourfold.data.recode.variables import RecodedReader

_MOST_COLUMNS = 50
_COUNT_NAME = re.compile(
    r"(?i)[\W_]*(n|counts?|freq(uency|uence|s)?|fréquence|number|nobs|anzahl|häufigkeit|effectifs?|a?antal)[\W_]*"
)
_NEGATIONS = frozenset({"no", "non", "not", "without"})


def check_count(recoded: RecodedReader) -> None:
    """Warn if each row is taken as one subject, but an unused column looks like a number of subjects.

    The column must hold whole numbers, and have a name such as "n" or "freq". In a small file any name will do, if the
    other columns list each combination of their values once. Only the first such column draws a warning.
    """
    file = recoded.file
    unused = file.unused_columns()
    candidates = [column for column in unused if _COUNT_NAME.fullmatch(column)]
    if recoded.is_small and len(file.positions) <= _MOST_COLUMNS and unused:
        file = replace(file, positions=file.positions | unused)
        rows = file.whole()
        if rows is not None:
            candidates += _columns_beside_a_table(file, rows, list(unused))
    elif candidates:
        file = replace(file, positions={column: unused[column] for column in candidates})
        rows = file.top()
    else:
        return
    if rows is None:
        return
    for column in candidates:
        texts = rows[file.key(column)]
        if _could_be_counts(texts):
            # The text 1.125 may be a count with grouped thousands, but the stored number 1.125 is not.
            if texts.str.contains(".", literal=True).any() and file.reader.stored_fractions(file.positions[column]):
                continue
            doubt = f'each row is taken as one subject, but the column "{column}" looks like a number of subjects.'
            file.warn("Possible count", f"{file.spec.data}: {doubt} If it is one, give it as count.")
            return


def _columns_beside_a_table(file: Source, rows: pl.DataFrame, unused: Sequence[str]) -> list[str]:
    """Return the unused columns that may be a table's counts, if the file's other columns look like its labels.

    The possible counts are the columns whose values mostly differ. The other columns must list at least four
    combinations of their values, each once, and at least 70% of those possible. If not, the list is empty.
    """
    # A factor's values recur, where counts, percentages and identifiers mostly differ.
    most_levels = max(rows.height / 2, 2)
    varied = [column for column in unused if rows[file.key(column)].n_unique() > most_levels]
    factors = rows.drop("line", *file.keys(varied))
    combinations = prod(factor.n_unique() for factor in factors)
    lists_each_once = rows.height == factors.n_unique()
    is_table = rows.height >= 4 and lists_each_once and rows.height >= 0.7 * combinations
    return varied if is_table else []


def _could_be_counts(texts: pl.Series) -> bool:
    """Return whether a column holds whole numbers that are neither a code of 0 and 1, nor the rows' own numbers.

    A column is taken for the rows' numbers if it rises by one at each row, or has over 50 values that all differ.
    Missing values are ignored, and thousands may be grouped.
    """
    texts = texts.str.replace(r"\.0{1,2}\s*$", "").str.replace_all(r"[\s,.'’](\d{3})\b", "$1").str.strip_chars()
    texts = texts.filter(~texts.is_in(labels.MISSING))
    numbers = texts.cast(pl.UInt32, strict=False).cast(pl.Int64)
    if numbers.is_empty() or numbers.has_nulls() or (numbers <= 1).all():
        return False
    is_consecutive = len(numbers) > 2 and (numbers.diff() == 1).all()
    is_identifier = len(numbers) > 50 and numbers.is_unique().all()
    return not (is_consecutive or is_identifier)


def check_cells(source: Source, rows: pl.DataFrame) -> None:
    """Warn if the columns that the config takes for subjects without the event look like the groups' totals.

    They must never be below the events. They must also be named like totals, or be equal in both groups of every table
    while the events differ in at least two. `rows` has the converted counts. Only a list of `cells` for tables of two
    columns is checked.
    """
    cells, design = source.spec.cells, source.spec.design
    if not isinstance(cells, list) or source.spec.shape[2] != 2 or design.row_meaning.denominator != "totals":
        return
    event_columns, other_columns = cells[::2], cells[1::2]
    events = rows.select(source.keys(event_columns)).to_numpy()
    others = rows.select(source.keys(other_columns)).to_numpy()
    named_as_totals = all(map(_names_a_denominator, other_columns)) and not all(
        map(_names_a_denominator, event_columns)
    )
    # Trials mostly have arms of one size, which the non-events then do not have.
    equal_in_both_arms = others.shape[1] == 2 and (others[:, 0] == others[:, 1]).all()
    events_differ = (events[:, 0] != events[:, -1]).sum() > 1
    if (others >= events).all() and (named_as_totals or (equal_in_both_arms and events_differ)):
        setting = (
            f"cells: {{events: {labels.as_config_list(event_columns)}, totals: {labels.as_config_list(other_columns)}}}"
        )
        source.warn(
            "Possible totals",
            f"{source.where(other_columns)}: these look like the groups' totals, but are taken as the subjects without "
            f"the event. If they are totals, write {setting}.",
        )


def _names_a_denominator(column: str) -> bool:
    """Return whether a column's name says that it holds a group's size, as "n1" does and "nWithout" does not."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", column)
    words = re.findall(r"[^\W\d_]+", spaced.lower())
    return not DENOMINATOR_WORDS.isdisjoint(words) and _NEGATIONS.isdisjoint(words)
