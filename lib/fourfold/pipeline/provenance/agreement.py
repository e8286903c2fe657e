"""Judging whether two versions of a step's output hold the same numbers, though their bytes differ."""

import json
import math
from typing import Any

# Numbers that agree this closely differ only by the order of their arithmetic.
_RELATIVE_TOLERANCE = 1e-9
_ABSOLUTE_TOLERANCE = 1e-12
_PARQUET_SIGNATURE = b"PAR1"


def agree_within_rounding(old: bytes, new: bytes) -> bool:
    """Return whether a newer Parquet or JSON output has all the values of an older one, to nine digits or 1e-12.

    The newer output may have more columns, keys and measures, and other notes. Other formats must have equal bytes.
    """
    if old.startswith(_PARQUET_SIGNATURE):
        return _tables_agree(old, new)
    try:
        old_value = json.loads(old)
        new_value = json.loads(new)
    except ValueError:
        return old == new
    return _values_agree(old_value, new_value)


def _tables_agree(old: bytes, new: bytes) -> bool:
    """Return whether two Parquet tables agree up to rounding, apart from any measures that a study has gained."""
    import polars as pl

    old_table = pl.read_parquet(old)
    new_table = pl.read_parquet(new)
    if "measure" in old_table.columns and "measure" in new_table.columns:
        new_table = new_table.filter(pl.col("measure").is_in(old_table["measure"].to_list()))
    return _values_agree(old_table.to_dict(as_series=False), new_table.to_dict(as_series=False))


def _values_agree(old: Any, new: Any) -> bool:
    """Return whether two values, which may be nested lists and dicts, agree up to rounding. NaN agrees with NaN.

    Floats may differ by a relative 1e-9 or an absolute 1e-12. A dict in `new` may have more keys, and the values of the
    key "note" are not compared.
    """
    match old, new:
        case float(), float():
            if math.isnan(old) and math.isnan(new):
                return True
            return math.isclose(old, new, rel_tol=_RELATIVE_TOLERANCE, abs_tol=_ABSOLUTE_TOLERANCE)
        case list(), list():
            return len(old) == len(new) and all(map(_values_agree, old, new))
        case dict(), dict():
            # A later version may add columns, and say more in a note.
            compared_keys = old.keys() - {"note"}
            return old.keys() <= new.keys() and all(_values_agree(old[key], new[key]) for key in compared_keys)
    return bool(old == new)
