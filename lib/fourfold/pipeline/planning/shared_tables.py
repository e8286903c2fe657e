"""The tables that neighbouring steps of a study evaluate once between them, but only within one job."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import expm1

from fourfold.core.method import Method


@dataclass(eq=False)
class SharedTables:
    """The tables of some steps that have the same sample space, methods and options. The counts are expected ones."""

    methods: Sequence[Method]
    met: float
    """The sum, over the steps, of the number of tables that each meets."""
    distinct: float
    """The number of tables that are evaluated if one job has all the steps."""
    seconds_per_table: float
    """The time to apply the methods to one table."""

    @property
    def new_share(self) -> float:
        """The share of a step's tables that `Step.cost` charges it for evaluating."""
        return self.distinct / self.met

    def repeated_seconds(self, met_in_job: float) -> float:
        """Return the time that a job spends on tables which other jobs evaluate too, if its steps meet this many.

        The job's tables are taken to fall at random among the distinct ones. Neighbours overlap more, so it errs long.
        """
        evaluated = -self.distinct * expm1(-met_in_job / self.distinct)
        return max(evaluated - met_in_job * self.new_share, 0) * self.seconds_per_table
