"""Call a user's method on a batch of tables and, if it has a fault, find the smallest table that shows it."""

import math
import time
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fourfold.core.estimand import Estimand, Options
from fourfold.core.result import NUMBERS
from fourfold.plugins import faults, loading
from fourfold.plugins.faults import PluginError
from fourfold.plugins.returned import ROUNDING, Fields, MethodFaultError, as_answer, checked_fields, stack_fields
from fourfold.stats._answer import Answer, Floats, Question

_TABLES_CHECKED_ALONE = 4
"""The number of each batch's tables that are evaluated again on their own."""
_TABLES_SEARCHED_ALONE = 200
"""The number of a batch's smallest tables that are tried, once one table has given another result on its own."""


@dataclass
class Pace:
    """The quickest that a function has been. A slower call may have imported or compiled code."""

    seconds_per_table: float = math.inf


@dataclass(frozen=True, eq=False)
class CheckedFunction:
    """A user's function, wrapped so that it is called as a built-in method's is and its results are checked.

    In the methods here, `tables` has the tables along its first axis, and `options` are the function's arguments.
    """

    function: Callable[..., Any]
    method_id: str
    """The method's name in messages, `estimand.method`."""
    estimand: Estimand
    batched: bool
    """Whether the function takes many tables at once."""
    parameters: Sequence[str]
    """The names of the function's parameters after the counts."""
    pace: Pace = field(default_factory=Pace)

    def __call__(self, tables: Floats, question: Question, **other_options: Any) -> Answer:
        """Return the function's answer for a batch, giving it those of the options that it names.

        Raise `PluginError` if the function fails, returns no valid result, gives a table other numbers on its own, or
        imports one of the user's modules by a computed name, and if a file under `reads` has changed.
        """
        offered = other_options | vars(question)
        options = {name: value for name, value in offered.items() if name in self.parameters}
        try:
            fields = self._evaluate(tables, options)
        except MethodFaultError as fault:
            raise self._error_at_smallest_table(tables, options, fault) from None
        self._check_same_results_alone(tables, options, fields)
        loading.check_after_call(self.function)
        return as_answer(fields)

    def _evaluate(self, tables: Floats, options: Options) -> Fields:
        """Return the function's checked fields, with the tables along their first axis, or raise `MethodFaultError`.

        A function of one table is called once for each distinct table. An empty batch gives an empty `estimate`, with
        no call.
        """
        level_shape = (tables.shape[1] - 1,) if self.estimand.per_level else ()
        if not len(tables):
            return {"estimate": np.empty((0, *level_shape))}
        if self.batched:
            returned = self._call_function(tables.copy(), options)
            return checked_fields(returned, self.estimand, (len(tables),), level_shape)

        distinct_tables, positions = np.unique(tables, axis=0, return_inverse=True)
        fields_by_table = []
        with np.errstate(over="raise"):  # Whole numbers would wrap round.
            for table in distinct_tables.astype(self.estimand.layout.row_meaning.number_type):
                returned = self._call_function(table, options)
                fields_by_table.append(checked_fields(returned, self.estimand, (), level_shape))
        distinct_fields = stack_fields(fields_by_table, level_shape)
        return {name: values[positions.ravel()] for name, values in distinct_fields.items()}

    def _call_function(self, counts: NDArray[Any], options: Options) -> Any:
        """Return whatever the user's function returns, and turn any exception into a `MethodFaultError`."""
        started = time.perf_counter()
        try:
            returned = self.function(counts, **options)
        except (Exception, SystemExit) as error:
            complaint = f"raised {faults.describe_error(error)}"
            raise MethodFaultError(complaint, faults.raised_at(error, self.function)) from None
        seconds_per_table = (time.perf_counter() - started) / (len(counts) if self.batched else 1)
        self.pace.seconds_per_table = min(self.pace.seconds_per_table, seconds_per_table)
        return returned

    def _fault_on(self, tables: Floats, options: Options) -> MethodFaultError | None:
        """Return the function's fault on these tables, or None if it has none."""
        try:
            self._evaluate(tables, options)
        except MethodFaultError as fault:
            return fault
        return None

    def _error_at_smallest_table(self, tables: Floats, options: Options, fault: MethodFaultError) -> PluginError:
        """Return the error for a fault on a batch, naming the smallest table that shows it.

        With the tables in order of size, the shortest run from the start that fails ends with the table at fault.
        """
        tables = _distinct_by_size(tables)

        def first_tables_fail(count: int) -> bool:
            return self._fault_on(tables[:count], options) is not None

        count = bisect_left(range(1, len(tables)), True, key=first_tables_fail) + 1
        culprit = _table_as_text(tables[count - 1])
        fault_alone = self._fault_on(tables[count - 1 : count], options)
        if fault_alone:
            return self._error(fault_alone, f"The smallest table that shows it is {culprit}.")
        evidence = f"It takes a batch of {count} tables to show it, of which the last is {culprit}."
        if self.batched:
            evidence += " For a function of one table, declare batch=False."
        return self._error(self._fault_on(tables[:count], options) or fault, evidence)

    def _check_same_results_alone(self, tables: Floats, options: Options, fields: Fields) -> None:
        """Evaluate a few tables again on their own, and raise if their results differ from the batch's `fields`.

        Four evenly spaced tables are tried, or only the first if the function takes one table at a time. The error is a
        `PluginError`. Splitting work into jobs, and caching it, need a table's result to be the same in any batch.
        """
        checks = min(_TABLES_CHECKED_ALONE if self.batched else 1, len(tables))
        for position in np.linspace(0, len(tables) - 1, checks).astype(int).tolist():
            if self._difference_alone(tables, options, fields, position):
                raise self._error_for_difference(tables, options, fields, position)

    def _difference_alone(self, tables: Floats, options: Options, fields: Fields, position: int) -> str:
        """Return how the table at `position` gives other numbers alone than in `fields`, or "" if it does not.

        Differences within rounding are ignored. Raise `PluginError` if the function fails on the table alone.
        """
        batch_of_one = tables[position : position + 1]
        try:
            fields_alone = self._evaluate(batch_of_one, options)
        except MethodFaultError as fault:
            raise self._error_at_smallest_table(batch_of_one, options, fault) from None
        for name in NUMBERS:
            if name in fields and name in fields_alone:
                in_batch = fields[name][position]
                alone = fields_alone[name][0]
                if not np.allclose(in_batch, alone, rtol=ROUNDING, atol=ROUNDING**2, equal_nan=True):
                    return f"gave {name} = {in_batch.tolist()} in a batch, but {alone.tolist()} for the table alone."
        return ""

    def _error_for_difference(self, tables: Floats, options: Options, fields: Fields, position: int) -> PluginError:
        """Return the error for a table whose result differed on its own, naming the smallest such table.

        Only the 200 smallest tables are tried, and then the one at `position`, which first showed the difference.
        """
        culprit = position
        complaint = "changed its answer."
        smallest = np.argsort(_sizes(tables), kind="stable")[:_TABLES_SEARCHED_ALONE].tolist()
        for candidate in [*smallest, position]:
            difference = self._difference_alone(tables, options, fields, candidate)
            if difference:
                culprit = candidate
                complaint = difference
                break
        evidence = f"The smallest table that shows it is {_table_as_text(tables[culprit])}."
        rule = "A table's result may depend neither on other tables nor on unseeded random numbers."
        return self._error(MethodFaultError(complaint), f"{evidence} {rule}")

    def _error(self, fault: MethodFaultError, evidence: str) -> PluginError:
        """Return the error that the user sees: the file and line, what the method did, and then the evidence."""
        location = fault.location or faults.defined_at(self.function)
        return PluginError(f"{location}: {self.method_id} {fault.complaint} {evidence}")


def _sizes(tables: Floats) -> Floats:
    """Return the sum of each table's cells."""
    return np.asarray(tables.reshape(len(tables), -1).sum(axis=1))


def _distinct_by_size(tables: Floats) -> Floats:
    """Return the distinct tables from the smallest to the largest.

    If they are all the same, return two of them, since a fault may show only in a batch.
    """
    distinct = np.unique(tables, axis=0)
    if len(distinct) <= 1:
        return tables[:2]
    return distinct[np.argsort(_sizes(distinct), kind="stable")]


def _table_as_text(table: Floats) -> str:
    """Return a table as nested lists for a message, without decimals if every cell is whole."""
    if (table % 1 == 0).all():
        return str(table.astype(np.int64).tolist())
    return str(table.tolist())
