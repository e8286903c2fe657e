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
    """One entry of the config's `studies`, with its results."""

    name: str
    design: Design
    level: float
    """The nominal confidence level, in each scenario that does not state its own."""
    parameters: Sequence[str]
    """The columns of `results` that tell its scenarios apart, with `contrast` if there is a value for each."""
    methods: tuple[Applied, ...]
    results: pl.DataFrame
    """The table `results/studies/<name>`, with a row for each scenario, method and measure."""
    title: str = ""
    skipped: Sequence[str] = ()
    """A sentence for each impossible scenario."""
    comparison: Comparison | None = None
    model: str = ""
    """The id of the study's sampling model."""
    alternative: str = "two-sided"
    origin: Origin = NOWHERE
