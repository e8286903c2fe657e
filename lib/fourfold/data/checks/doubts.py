"""Look for signs that a file is not what the config takes it for.

The signs are a forgotten column of counts, totals that are given as cells, and an identifier among `by` or `strata`.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from math import prod

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.core.tables import MOST_LEVELS
from fourfold.core.total_words import DENOMINATOR_WORDS
from fourfold.data.recode import labels
from fourfold.data.recode.source import Source
from fourfold.data.recode.variables import Derived
from fourfold.errors import InputError

_MOST_COLUMNS = 50
_COUNT_NAME = re.compile(
    r"(?i)[\W_]*(n|counts?|freq(uency|uence|s)?|fréquence|number|nobs|anzahl|häufigkeit|effectifs?|a?antal)[\W_]*"
)
_NEGATIONS = frozenset({"no", "non", "not", "without"})
_MOST_GROUPS_OF_ONE = 10
_MOST_STRATA_OF_ONE = MOST_LEVELS
"""More than the groups: strata of one subject still leave the crude results, where such groups leave little."""


def check_count(derived: Derived) -> None:
    """Warn if each row is taken as one subject, but an unused column looks like a number of subjects.

    It must hold whole numbers, and either be named as a count or stand beside factors that list each combination once.
    """
    file = derived.file
    unused = file.unused_columns()
    candidates = [column for column in unused if _COUNT_NAME.fullmatch(column)]
    if derived.is_small and len(file.positions) <= _MOST_COLUMNS and unused:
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
        if _could_be_counts(rows[file.key(column)]) and not file.reader.stored_fractions(file.positions[column]):
            doubt = f'each row is taken as one subject, but the column "{column}" looks like a number of subjects.'
            file.warn("Possible count", f"{file.spec.data}: {doubt} If it is one, give it as count.")
            return


def _columns_beside_a_table(file: Source, rows: pl.DataFrame, unused: Sequence[str]) -> list[str]:
    """Return the unused columns that are no factors, if the factors list most of their combinations, each once."""
    # A factor's values recur, where counts, percentages and identifiers mostly differ.
    most_levels = max(rows.height / 2, 2)
    varied = [column for column in unused if rows[file.key(column)].n_unique() > most_levels]
    factors = rows.drop("line", *file.keys(varied))
    combinations = prod(factor.n_unique() for factor in factors)
    lists_each_once = rows.height == factors.n_unique()
    is_table = rows.height >= 4 and lists_each_once and rows.height >= 0.7 * combinations
    return varied if is_table else []


def _could_be_counts(texts: pl.Series) -> bool:
    """Return whether a column holds whole numbers that are neither a code of 0 and 1, nor the rows' own numbers."""
    texts = texts.str.replace(r"\.0{1,2}\s*$", "").str.replace_all(r"[\s,.'’](\d{3})\b", "$1").str.strip_chars()
    texts = texts.filter(~texts.is_in(labels.MISSING))
    numbers = texts.cast(pl.UInt32, strict=False).cast(pl.Int64)
    if numbers.is_empty() or numbers.has_nulls() or (numbers <= 1).all():
        return False
    is_consecutive = len(numbers) > 2 and (numbers.diff() == 1).all()
    is_identifier = len(numbers) > 50 and numbers.is_unique().all()
    return not (is_consecutive or is_identifier)


def check_cells(source: Source, rows: pl.DataFrame) -> None:
    """Warn if the columns that are named as a, b, c and d look like events and totals. `rows` holds their numbers."""
    cells, design = source.spec.cells, source.spec.design
    if not isinstance(cells, list) or source.spec.shape[2] != 2 or not design.takes_totals or design.timed:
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
        setting = f"cells: {{events: {labels.as_setting(event_columns)}, totals: {labels.as_setting(other_columns)}}}"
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


def check_group_sizes(source: Source, group: NDArray[np.intp], subjects: NDArray[np.int64]) -> None:
    """Warn if `by` gives each of many subjects a group alone. The arrays hold each row's group and its subjects."""
    columns = source.spec.by
    groups = _number_holding_one_each(source, columns, group, subjects)
    if groups > _MOST_GROUPS_OF_ONE:
        _warn_of_identifier(source, columns, "by", groups, "groups")


def check_stratum_sizes(
    source: Source, columns: Sequence[str], stratum: NDArray[np.intp], subjects: NDArray[np.int64]
) -> None:
    """Raise or warn if these columns give each of many subjects a stratum alone.

    It is certain that no exposure can be compared within such strata. One group, or rates that are set against a
    standard, need no such comparison. The arrays hold each row's stratum and its subjects.
    """
    spec = source.spec
    strata = _number_holding_one_each(source, columns, stratum, subjects)
    if strata <= _MOST_STRATA_OF_ONE:
        return
    if spec.exposures and not (spec.standard or spec.standard_rates):
        raise InputError(
            f"{source.where(columns)}: each of the {strata:,} strata holds one subject, as in an identifier or a "
            "measurement, so nobody can be compared. Name another column, or group its values with a variable."
        )
    # A standard names each stratum, and so shows that they are meant.
    if not (spec.standard or spec.standard_rates):
        _warn_of_identifier(source, columns, "strata", strata, "strata")


def _number_holding_one_each(
    source: Source, columns: Sequence[str], position: NDArray[np.intp], subjects: NDArray[np.int64]
) -> int:
    """Return the number of groups or strata if none holds more than one subject, and otherwise 0."""
    # With a column of events, the number of subjects is unknown.
    if not columns or source.spec.events:
        return 0
    sizes = np.bincount(position, subjects)
    return len(sizes) if sizes.max() <= 1 else 0


def _warn_of_identifier(source: Source, columns: Sequence[str], setting: str, number: int, noun: str) -> None:
    """Warn that each of `number` groups or strata holds one subject, unless merges list them, and so mean them."""
    variables = source.spec.variables
    if all(column in variables and variables[column].merge for column in columns):
        return
    message = (
        f"{source.where(columns)}: each of the {number:,} {noun} holds one subject, so this may be an identifier or a "
        f"measurement. If it is, take it out of {setting}, or group its values with a variable."
    )
    if number <= MOST_LEVELS:
        message += f" If the {noun} are meant, name each in a variable's merge, and give that variable as {setting}."
    source.warn("Possible identifier", message)
