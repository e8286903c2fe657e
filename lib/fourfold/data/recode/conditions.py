"""Testing whether each row meets a condition. The answer is unknown, or null, where a missing value leaves it open."""

import operator
from collections.abc import Sequence
from datetime import date
from functools import reduce
from typing import Protocol

import polars as pl

from fourfold.config.variables import Conditions, Criterion, Test, alternatives

_COMPARISONS = {"at_least": operator.ge, "above": operator.gt, "at_most": operator.le, "below": operator.lt}


class TestedRows(Protocol):
    """Rows to which a condition can be applied. Each method gives null in a row where the column's value is missing."""

    def is_among(self, column: str, named: Sequence[str]) -> pl.Series:
        """Return whether each row's value in a column is one of the values that the config names."""

    def numbers(self, column: str) -> pl.Series:
        """Return each row's number in a column."""

    def dates(self, column: str) -> pl.Series:
        """Return each row's date in a column."""


def holds(conditions: Conditions, rows: TestedRows) -> pl.Series:
    """Return whether each row meets any of the conditions, or null where that is unknown.

    A condition is met if all its columns meet their criteria. A missing value leaves a row unknown only if the other
    parts do not settle it: false and unknown is false, and true or unknown is true.
    """
    verdicts = []
    for condition in alternatives(conditions):
        parts = [_meets(criterion, column, rows) for column, criterion in condition.items()]
        verdicts.append(reduce(operator.and_, parts))
    return reduce(operator.or_, verdicts)


def _meets(criterion: Criterion, column: str, rows: TestedRows) -> pl.Series:
    """Return whether each row's value in a column meets a criterion, or null where the value is missing."""
    if isinstance(criterion, str):
        return rows.is_among(column, [criterion])
    if not isinstance(criterion, Test):
        return rows.is_among(column, criterion)
    parts = []
    for bound, limit in criterion.limits.items():
        measurements = rows.dates(column) if isinstance(limit, date) else rows.numbers(column)
        parts.append(_COMPARISONS[bound](measurements, limit))
    if criterion.negated is not None:
        parts.append(~_meets(criterion.negated, column, rows))
    return pl.Series(reduce(operator.and_, parts))
