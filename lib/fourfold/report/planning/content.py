"""What the pipeline hands to the report about a planning formula or a search for sample sizes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from fourfold.report.applied import Applied
from fourfold.report.comparison import Comparison
from fourfold.report.origin import NOWHERE, Origin


@dataclass(frozen=True)
class Calculation:
    """One entry of the config's `planning` or `sample_sizes`, with its results."""

    name: str
    title: str
    formula: str
    """The title of the planning formula."""
    given: Sequence[tuple[str, Any]]
    """The name and value of each setting that is the same in every row."""
    parameters: Sequence[str]
    """The settings that the config varies, whose values are the table's leading columns."""
    table: pl.DataFrame
    """The table `results/<section>/<name>`."""
    reference: str = ""
    """The citation for the planning formula."""
    assumptions: str = ""
    section: str = "planning"
    """The section of the config: `planning` or `sample_sizes`."""
    comparison: Comparison | None = None
    methods: tuple[Applied, ...] = ()
    """The methods for which sizes were sought. A planning formula has none."""
    skipped: Sequence[str] = ()
    """A sentence for each impossible scenario."""
    model: str = ""
    """The id of the sampling model under which sizes were sought."""
    list_cells: Mapping[str, Any] = field(default_factory=dict)
    """A search's table holds a parameter that takes lists as text. This maps each such cell to its value."""
    origin: Origin = NOWHERE

    @property
    def is_search(self) -> bool:
        """Return whether this is a search for sample sizes, and not a planning formula."""
        return bool(self.methods)
