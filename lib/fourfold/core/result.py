"""What every method returns."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fourfold.core.note import BatchNotes

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

NUMBERS = ("estimate", "std_error", "lower", "upper", "statistic", "df", "p_value")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An estimate with its interval and test: floats for one table, arrays in the batch's shape for several.

    A field that the method does not give is NaN. So is one that is undefined for a table, and then `note` says why.
    """

    estimate: Any
    std_error: Any
    """The standard error, on the scale that the function's docstring states."""
    lower: Any
    upper: Any
    statistic: Any
    """A chi-square if `df` is given, else a signed z."""
    df: Any
    p_value: Any
    note: Any
    """A str for each table, empty when there is nothing to say."""

    def to_polars(self) -> "pl.DataFrame":
        """Return a frame with a column for each field and a row for each table, the last axis varying fastest."""
        import polars as pl

        columns = self._columns()
        notes = pl.Series(columns.pop("note").tolist(), dtype=pl.String)
        return pl.DataFrame({**columns, "note": notes})

    def to_pandas(self) -> "pd.DataFrame":
        """Return the result as a pandas frame, with the same rows and columns as `to_polars` gives."""
        import pandas as pd

        return pd.DataFrame(self._columns()).astype({"note": "str"})

    def _columns(self) -> dict[str, Any]:
        """Return each field as a flat array. A table's note is repeated for each of its estimates."""
        notes = np.asarray(self.note, dtype=object)
        estimates_per_table = np.size(self.estimate) // max(notes.size, 1)
        return {name: np.ravel(getattr(self, name)) for name in NUMBERS} | {"note": notes.repeat(estimates_per_table)}

    def __repr__(self) -> str:
        shown = {name: getattr(self, name) for name in NUMBERS if not np.isnan(getattr(self, name)).all()}
        if np.any(self.note != ""):
            shown["note"] = self.note
        return f"Result({', '.join(f'{name}={_abridged(value)}' for name, value in shown.items())})"


class NotedResult(Result):
    """A `Result` that also holds its notes as values, from which the strings in `note` were written."""

    # A slot is not among a result's fields or its `vars`, which users turn into the rows of their own tables.
    __slots__ = ("_notes",)
    _notes: BatchNotes

    @classmethod
    def of(cls, fields: Iterable[Any], notes: BatchNotes) -> "NotedResult":
        """Return the result that has these fields, in their order, and these notes."""
        result = cls(*fields)
        result._notes = notes
        return result


def notes_of(result: NotedResult) -> BatchNotes:
    """Return the notes of every table behind a result, as values."""
    return result._notes


def _abridged(value: Any) -> str:
    """Return a field for a result's repr: numbers to six digits, and only the ends of a long array."""
    if isinstance(value, np.ndarray):
        formatter: Any = {"all": _abridged}
        return " ".join(np.array2string(value, separator=", ", threshold=6, edgeitems=2, formatter=formatter).split())
    return repr(value) if isinstance(value, str) else f"{value:.6g}"
