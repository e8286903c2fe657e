"""Signs that a file's counts are not what the config takes them for: a forgotten count, or totals given as cells."""

import re
from dataclasses import replace
from math import prod

import polars as pl

from fourfold.data.recode import labels
from fourfold.data.recode.source import Source
from fourfold.data.recode.variables import Derived

_MOST_COLUMNS = 50
_COUNT = re.compile(
    r"(?i)[\W_]*(n|counts?|freq(uency|uence|s)?|fréquence|number|nobs|anzahl|häufigkeit|effectifs?|a?antal)[\W_]*"
)
_TOTALS = {"n", "ne", "nc", "nt", "tot", "total", "totals", "size", "denom", "denominator", "sample", "gesamt"}
_TOTALS |= {"participants", "patients", "subjects", "randomized", "randomised"}


def check_count(derived: Derived) -> None:
    """An unused column of whole numbers may be the count: by its name, or if the others list each combination once."""
    file, unused = derived.file, derived.file.unused_columns()
    named = [column for column in unused if _COUNT.fullmatch(column)]
    is_short = derived.is_small and len(file.positions) <= _MOST_COLUMNS
    if not (unused if is_short else named):
        return
    file = replace(file, positions=file.positions | unused if is_short else {name: unused[name] for name in named})
    if (rows := file.whole() if is_short else file.top()) is None:
        return
    # A factor's values recur, where counts, percentages and identifiers mostly differ.
    others = [name for name in unused if is_short and rows[file.key(name)].n_unique() > max(rows.height / 2, 2)]
    factors = rows.drop("line", *file.keys(others))
    combinations = prod(column.n_unique() for column in factors)
    is_table = is_short and 4 <= rows.height == factors.n_unique() >= 0.7 * combinations
    for column in [*named, *(others if is_table else ())]:
        if _could_be_counts(rows[file.key(column)]) and not file.reader.stored_fractions(file.positions[column]):
            said = f'each row is taken as one subject, but the column "{column}" looks like a number of subjects.'
            file.warn("Possible count", f"{file.spec.data}: {said} If it is one, give it as count.")
            return


def _could_be_counts(texts: pl.Series) -> bool:
    """Whole numbers that are neither a code of 0 and 1, nor the rows' own numbers."""
    texts = texts.str.replace(r"\.0{1,2}\s*$", "").str.replace_all(r"[\s,.'’](\d{3})\b", "$1").str.strip_chars()
    texts = texts.filter(~texts.is_in(labels.MISSING))
    numbers = texts.cast(pl.UInt32, strict=False).cast(pl.Int64)
    if numbers.is_empty() or numbers.has_nulls() or (numbers <= 1).all():
        return False
    numbering = (len(numbers) > 2 and (numbers.diff() == 1).all()) or (len(numbers) > 50 and numbers.is_unique().all())
    return not numbering


def check_cells(source: Source, rows: pl.DataFrame) -> None:
    """Warn if the columns that are named as a, b, c and d look like events and totals. `rows` holds their numbers."""
    cells, design = source.spec.cells, source.spec.design
    if not isinstance(cells, list) or source.spec.shape[2] != 2 or not design.takes_totals or design.timed:
        return
    events, others = (rows.select(source.keys(cells[first::2])).to_numpy() for first in (0, 1))
    named = all(map(_names_a_total, cells[1::2])) and not all(map(_names_a_total, cells[::2]))
    # Trials mostly have arms of one size, which the non-events then do not have.
    equal = others.shape[1] == 2 and (others[:, 0] == others[:, 1]).all() and (events[:, 0] != events[:, -1]).sum() > 1
    if (others >= events).all() and (named or equal):
        other_form = f"cells: {{events: {labels.as_setting(cells[::2])}, totals: {labels.as_setting(cells[1::2])}}}"
        source.warn(
            "Possible totals",
            f"{source.where(cells[1::2])}: these look like the groups' totals, but are taken as the subjects without "
            f"the event. If they are totals, write {other_form}.",
        )


def _names_a_total(column: str) -> bool:
    words = re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", column).lower())
    return not _TOTALS.isdisjoint(words) and {"no", "non", "not", "without"}.isdisjoint(words)
