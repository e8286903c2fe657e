"""Whether each row meets a condition. It is unknown, or null, where a missing value leaves that open."""

import operator
from collections.abc import Sequence
from datetime import date
from functools import reduce
from typing import Protocol

import polars as pl

from fourfold.config.variables import Conditions, Criterion, Test, alternatives

_COMPARE = {"at_least": operator.ge, "above": operator.gt, "at_most": operator.le, "below": operator.lt}


class Rows(Protocol):
    """Each method gives a value for each row, or null where the column's value is missing."""

    def is_among(self, column: str, values: Sequence[str]) -> pl.Series: ...

    def numbers(self, column: str) -> pl.Series: ...

    def dates(self, column: str) -> pl.Series: ...


def holds(conditions: Conditions, rows: Rows) -> pl.Series:
    """Polars' `&` and `|` are Kleene's: an unknown part does not matter where the rest settle the whole."""
    each = (
        reduce(operator.and_, (_meets(criterion, column, rows) for column, criterion in condition.items()))
        for condition in alternatives(conditions)
    )
    return reduce(operator.or_, each)


def _meets(criterion: Criterion, column: str, rows: Rows) -> pl.Series:
    if not isinstance(criterion, Test):
        return rows.is_among(column, [criterion] if isinstance(criterion, str) else criterion)
    parts = [
        _COMPARE[name](rows.dates(column) if isinstance(limit, date) else rows.numbers(column), limit)
        for name, limit in criterion.limits.items()
    ]
    if criterion.negated is not None:
        parts.append(~_meets(criterion.negated, column, rows))
    return pl.Series(reduce(operator.and_, parts))
