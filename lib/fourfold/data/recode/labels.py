"""What a label in a file may stand for: a missing value, another spelling of a label, or a code for "unknown"."""

import re
from collections.abc import Collection, Iterable, Sequence

import polars as pl

from fourfold.config.base import INVISIBLE

MISSING = ("", ".", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null")
"""The texts that are read as a missing value, unless the config names them as real."""
OPPOSITES = (("0", "1"), ("no", "yes"), ("n", "y"), ("false", "true"), ("unexposed", "exposed"))
"""Pairs of labels with an obvious reference level, which comes first."""
USUAL_CODES = (
    *(-1, -2, -7, -8, -9, -77, -88, -99, -999, -9999),
    *(9, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 9998, 9999),
)
"""The numbers that questionnaires use for an answer that is unknown, refused or not applicable."""

_UNKNOWN_WORD = re.compile(
    r"\?+|-+|[–—]|dk|unk|unknown|not (known|stated|recorded|applicable)|don.?t know|refused|missing|"
    r"unbekannt|inconnue?|nsp|desconocid[oa]|onbekend"
)
_ZERO_DECIMALS = r"^(-?[0-9]+)\.(?:00?|0{4,})$"
"""A pattern for a whole number with zero decimals, but not with three, since 1.000 could be a thousand."""
_DECIMAL_COMMA = r"^(-?[0-9]+),([0-9]{1,2}|[0-9]{4,})$"
"""A pattern for a number with a comma that cannot group thousands."""
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]{1,2})?")


def tidied(text: pl.Expr) -> pl.Expr:
    """Return a column of text without invisible characters, in one Unicode form, and with single spaces within."""
    return text.str.replace_all(INVISIBLE, "").str.normalize("NFC").str.replace_all(r"\s+", " ").str.strip_chars()


def fold(label: str) -> str:
    """Return a form in which the spellings of one label are equal: "Yes" and "yes", "1.0" and "1", "0,5" and "0.5"."""
    with_dot = re.sub(_DECIMAL_COMMA, r"\1.\2", label.lower())
    return re.sub(_ZERO_DECIMALS, r"\1", with_dot)


def folded(label: pl.Expr) -> pl.Expr:
    """Return a column of labels in the form of `fold`, in which the spellings of one label are equal."""
    return label.str.to_lowercase().str.replace(_DECIMAL_COMMA, "${1}.${2}").str.replace(_ZERO_DECIMALS, "$1")


def find(value: str, labels: Sequence[str]) -> str | None:
    """Return the label that a value is, or else the only label that is another spelling of it, or else None.

    Two spellings may differ in letter case, in zero decimals or in the decimal mark, as "1.0" and "1" do.
    """
    if value in labels:
        return value
    respellings = [label for label in labels if fold(label) == fold(value)]
    return respellings[0] if len(respellings) == 1 else None


def find_in_column(value: pl.Expr, labels: Sequence[str]) -> pl.Expr:
    """Return the one of `labels` that each value of a column matches, or null if there is none.

    An exact match comes first. Otherwise a value matches a label that is another spelling of it, such as "Yes" for
    "yes" or "1" for "1.0", if only one label is.
    """
    spellings: dict[str, set[str]] = {}
    for label in labels:
        spellings.setdefault(fold(label), set()).add(label)
    label_by_folded = {fold(label): label for label in labels if len(spellings[fold(label)]) == 1}
    respelled = folded(value).replace_strict(label_by_folded, default=None, return_dtype=pl.String)
    return pl.when(value.is_in(list(labels))).then(value).otherwise(respelled)


def unknown_codes(values: Collection[str]) -> list[str]:
    """Return those of a column's distinct values that may well mean "unknown".

    Words such as "unknown" or "?" qualify if at least two other values remain, since one of a column's only two values
    is likely to be real. Usual codes such as 99 or -9 qualify if the other values are all numbers, at least two of
    those are no such code, and the code lies far from them.
    """
    words = [value for value in values if _UNKNOWN_WORD.fullmatch(fold(value))]
    others = {value: fold(value) for value in values if value not in words}
    if len(others) < 2:
        return []
    if not all(map(_NUMBER.fullmatch, others.values())):
        return words
    numbers = {value: float(text) for value, text in others.items()}
    ordinary = [number for number in numbers.values() if number not in USUAL_CODES]
    if len(ordinary) < 2:
        return words
    codes = [value for value, number in numbers.items() if number in USUAL_CODES and _lies_apart(number, ordinary)]
    return words + codes


def _lies_apart(code: float, ordinary: Sequence[float]) -> bool:
    """Return whether a code is negative where no ordinary number is, or exceeds 1.5 times their highest, plus 1."""
    if code < 0:
        return min(ordinary) >= 0
    return code > 1.5 * max(ordinary) + 1


def natural_order(labels: pl.Series) -> pl.Series:
    """Return the distinct labels in order, with numbers compared by value: -1, <5, 5-9, 10+, site 2, site 10."""
    label = pl.col("label")
    frame = labels.unique().to_frame("label").with_columns(number=label.cast(pl.Float64, strict=False))
    if not frame["number"].has_nulls():
        return frame.sort("number", "label")["label"]
    leading_number = label.str.extract(r"^[<>≤≥= ]*(-?[0-9]*\.?[0-9]+)").cast(pl.Float64)
    is_upper_bound = label.str.contains("^[<≤]")
    # Padded with zeros to 12 digits, runs of digits sort as text by their value.
    overpadded = label.str.to_lowercase().str.replace_all("[0-9]+", "00000000000$0")
    padded = overpadded.str.replace_all("0*([0-9]{12})", "$1")
    sort_keys = pl.coalesce("number", leading_number), ~is_upper_bound, padded, label
    return frame.sort(sort_keys, nulls_last=True)["label"]


def quoted(labels: Iterable[str], most: int = 12) -> str:
    """Return labels in double quotes for a message, with an ellipsis in place of any after the first `most`."""
    in_quotes = [f'"{label}"' for label in labels]
    if len(in_quotes) > most:
        in_quotes = [*in_quotes[:most], "…"]
    return ", ".join(in_quotes)


def as_config_value(label: str) -> str:
    """Return a label as it could be typed in the config, in quotes if it needs them."""
    return label if re.fullmatch(r"-?\w[\w .+-]*", label) else repr(label)


def as_config_list(labels: Iterable[str]) -> str:
    """Return a list of labels as it could be typed in the config, such as [9, unknown]."""
    return f"[{', '.join(map(as_config_value, labels))}]"
