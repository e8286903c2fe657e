"""What the pipeline hands to the report about one study."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from fourfold.core.design import Design
from fourfold.report.applied import Applied
from fourfold.report.comparison import Comparison
from fourfold.report.origin import NOWHERE, Origin


@dataclass(frozen=True)
class Study:
    name: str
    design: Design
    level: float
    parameters: Sequence[str]
    methods: tuple[Applied, ...]
    results: pl.DataFrame
    """`results/studies/<name>`."""
    title: str = ""
    skipped: Sequence[str] = ()
    """A sentence for each impossible scenario."""
    comparison: Comparison | None = None
    model: str = ""
    """The id of its sampling model."""
    alternative: str = "two-sided"
    origin: Origin = NOWHERE


def unanswered(results: pl.DataFrame, *, interval: bool) -> float:
    """In a study's rows, the greatest share of tables that get no interval, or no p-value. 0 if it is negligible."""
    measure = pl.col("measure")
    # A method that gives both has a measure for each. A bare test has only the first.
    both = (measure == "undefined_test").any().over("estimand", "method")
    gives = (measure == ("coverage" if interval else "rejection_rate")).any().over("estimand", "method")
    wanted = measure == "undefined" if interval else (measure == "undefined_test") | ((measure == "undefined") & ~both)
    share = max(results.filter(wanted & gives)["value"], default=0)
    return share if share >= 0.005 else 0
