"""What a label in a file may stand for: a missing value, another spelling of a label, or a code for "unknown"."""

import re
from collections.abc import Collection, Iterable, Sequence

import polars as pl

from fourfold.config.base import INVISIBLE

MISSING = ("", ".", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null")
PAIRS = (("0", "1"), ("no", "yes"), ("n", "y"), ("false", "true"), ("unexposed", "exposed"))
"""Pairs of labels with an obvious reference level, which comes first."""
CODES = (-1, -2, -7, -8, -9, -77, -88, -99, -999, -9999, 9, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 9998, 9999)
"""Numbers that questionnaires use for an answer that is unknown, refused or not applicable."""

_UNKNOWN = re.compile(
    r"\?+|-+|[–—]|dk|unk|unknown|not (known|stated|recorded|applicable)|don.?t know|refused|missing|"
    r"unbekannt|inconnue?|nsp|desconocid[oa]|onbekend"
)
_ZERO_DECIMALS = r"^(-?[0-9]+)\.(?:00?|0{4,})$"
"""A whole number with zero decimals. Not three zeros, since 1.000 could be a thousand."""
_DECIMAL_COMMA = r"^(-?[0-9]+),([0-9]{1,2}|[0-9]{4,})$"
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]{1,2})?")


def tidied(text: pl.Expr) -> pl.Expr:
    """`tidy` for a column."""
    return text.str.replace_all(INVISIBLE, "").str.normalize("NFC").str.replace_all(r"\s+", " ").str.strip_chars()


def fold(label: str) -> str:
    """A form in which spellings of one label are equal: "Yes" and "yes", "1.0" and "1", "0,5" and "0.5"."""
    return re.sub(_ZERO_DECIMALS, r"\1", re.sub(_DECIMAL_COMMA, r"\1.\2", label.lower()))


def folded(label: pl.Expr) -> pl.Expr:
    """`fold` for a column."""
    return label.str.to_lowercase().str.replace(_DECIMAL_COMMA, "${1}.${2}").str.replace(_ZERO_DECIMALS, "$1")


def find(value: str, labels: Sequence[str]) -> str | None:
    """The label itself, or else the only one that is another spelling of it."""
    alike = [value] if value in labels else [label for label in labels if fold(label) == fold(value)]
    return alike[0] if len(alike) == 1 else None


def found(value: pl.Expr, labels: Sequence[str]) -> pl.Expr:
    """`find` for a column."""
    others = {fold(label): label for label in labels}
    only = {key: label for key, label in others.items() if all(fold(each) != key or each == label for each in labels)}
    respelled = folded(value).replace_strict(only, default=None, return_dtype=pl.String)
    return pl.when(value.is_in(list(labels))).then(value).otherwise(respelled)


def unknown_codes(values: Collection[str]) -> list[str]:
    """Those of a column's values that may well mean "unknown": such words, and such numbers far from the rest."""
    words = [value for value in values if _UNKNOWN.fullmatch(fold(value))]
    others = {value: fold(value) for value in values if value not in words}
    if not all(map(_NUMBER.fullmatch, others.values())):
        return words if len(others) > 1 else []
    numbers = {value: float(text) for value, text in others.items()}
    rest = [number for number in numbers.values() if number not in CODES]
    if len(rest) < 2:
        return words if len(others) > 1 else []
    return words + [
        value
        for value, number in numbers.items()
        if number in CODES and (min(rest) >= 0 if number < 0 else number > 1.5 * max(rest) + 1)
    ]


def natural_order(labels: pl.Series) -> pl.Series:
    """The distinct labels, numbers by value: -1, <5, 5-9, 10+, site 2, site 10."""
    label = pl.col("label")
    frame = labels.unique().to_frame("label").with_columns(number=label.cast(pl.Float64, strict=False))
    if not frame["number"].has_nulls():
        return frame.sort("number", "label")["label"]
    leading = label.str.extract(r"^[<>≤≥= ]*(-?[0-9]*\.?[0-9]+)").cast(pl.Float64)
    # Padded to one width, runs of digits sort as text by their value.
    padded = label.str.to_lowercase().str.replace_all("[0-9]+", "0" * 11 + "$0").str.replace_all("0*([0-9]{12})", "$1")
    keys = pl.coalesce("number", leading), ~label.str.contains("^[<≤]"), padded, label
    return frame.sort(keys, nulls_last=True)["label"]


def quoted(labels: Iterable[str], most: int = 12) -> str:
    each = [f'"{label}"' for label in labels]
    return ", ".join(each[:most]) + (", …" if len(each) > most else "")


def as_setting(labels: Iterable[str]) -> str:
    """A list as it could be typed in the config."""
    plain = (label if re.fullmatch(r"-?\w[\w .+-]*", label) else repr(label) for label in labels)
    return f"[{', '.join(plain)}]"
