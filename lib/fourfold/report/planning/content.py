"""What the pipeline hands to the report about a planning formula or a search for sample sizes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from fourfold.report.applied import Applied
from fourfold.report.comparison import Comparison
from fourfold.report.origin import NOWHERE, Origin


@dataclass(frozen=True)
class Calculation:
    name: str
    title: str
    formula: str
    given: Sequence[tuple[str, Any]]
    parameters: Sequence[str]
    """The table's leading columns, which the config chose."""
    table: pl.DataFrame
    reference: str = ""
    assumptions: str = ""
    section: str = "planning"
    comparison: Comparison | None = None
    methods: tuple[Applied, ...] = ()
    skipped: Sequence[str] = ()
    model: str = ""
    """The id of the sampling model under which sizes were sought."""
    origin: Origin = NOWHERE
