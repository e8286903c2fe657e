"""What the pipeline hands to the report about one analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl
from numpy.typing import NDArray

from fourfold.core.contrast import Contrast
from fourfold.core.design import Design
from fourfold.core.rows import Share
from fourfold.report.applied import Applied
from fourfold.report.origin import NOWHERE, Origin


@dataclass(frozen=True)
class Exposure:
    """One exposure's tables as they were read."""

    name: str
    outcome: str
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    strata: tuple[str, ...]
    """The label of each stratum. Matched sets are summed, so a matched design has one."""
    counts: NDArray[Any]
    """The cells, of shape `(groups, strata, rows, columns)`, with the reference row last and the event column first."""
    rows_read: int | None
    """The number of rows in the file, or None for a typed table."""
    left_out: Mapping[str, int]
    """The number of rows that were left out for each reason."""
    sets: int = 0
    """In a matched design, the number of sets."""
    pairs: bool = False
    """Whether the counts are of pairs, by the case's level and the control's."""
    event: str = ""
    """In a table of pairs, the outcome's label for a case."""
    subjects_read: int | None = None
    subjects_left_out: Mapping[str, int] = field(default_factory=dict)
    unit: str = "subject"
    """What `subjects_read` and `subjects_left_out` count: subjects, or events where the file has only those."""
    crossed: bool = False
    """Whether the rows are the joint levels of two exposures."""

    @property
    def reference(self) -> str:
        """The level with which the others are compared."""
        return self.rows[-1]

    def overall_table(self) -> NDArray[Any]:
        """Return the cells summed over all groups and strata, of shape `(rows, columns)`."""
        table: NDArray[Any] = self.counts.sum(axis=(0, 1))
        return table


@dataclass(frozen=True)
class Analysis:
    """One analysis's settings, tables and results."""

    name: str
    design: Design
    alternative: str
    groups: pl.Series
    """The label of each `by` group, or the one label ""."""
    exposures: tuple[Exposure, ...]
    methods: tuple[Applied, ...]
    estimates: pl.DataFrame | pl.LazyFrame
    """The outputs of the analysis's estimate steps, with each note in its parts. There may be millions of rows."""
    contrasts: Sequence[Mapping[tuple[int, int], Contrast]]
    """Each estimate's contrast, by its `method_number`, then its `exposure_number` and `contrast_number`."""
    title: str = ""
    source: str = ""
    """The credit for the data."""
    adjusted_for: Sequence[str] = ()
    """The columns that make the strata."""
    among_strata: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For each exposure that is also a stratum's factor, its columns in `adjusted_for`. It is adjusted for the rest."""
    strata: pl.LazyFrame | None = None
    """The analysis's rows of `results/strata`."""
    methods_within: tuple[Applied, ...] = ()
    """The methods that were applied within each stratum."""
    time_unit: str = ""
    event_is: str = "harmful"
    named: Sequence[str] = ()
    """The estimands that the config names one by one."""
    advice: pl.DataFrame | None = None
    """For each poorly calibrated result, a method that holds `instead`, with that one's result and error rates."""
    file: str = ""
    """The path of this analysis's table, relative to `results/`."""
    where: str = ""
    """The condition for eligibility, in words."""
    variables: Sequence[str] = ()
    """Each variable's definition, in words."""
    warnings: Sequence[tuple[str, str]] = ()
    """The kind and the text of each warning about the data file."""
    stated: Mapping[str, Any] = field(default_factory=dict)
    """Values that the config takes as known, such as error rates."""
    calibration: Sequence[Mapping[str, Any]] = ()
    """The rows that the analysis's calibration steps wrote."""
    curves: Sequence[pl.DataFrame] = ()
    """What the plots need beyond the estimates, such as p-value functions."""
    origin: Origin = NOWHERE

    @cached_property
    def exposure_by_name(self) -> dict[str, Exposure]:
        """The analysis's exposures, by their names."""
        return {exposure.name: exposure for exposure in self.exposures}

    @property
    def has_groups(self) -> bool:
        """Whether the analysis is repeated in several `by` groups."""
        return len(self.groups) > 1

    @cached_property
    def is_stratified(self) -> bool:
        """Whether any exposure's tables have several strata."""
        return any(len(exposure.strata) > 1 for exposure in self.exposures)

    @property
    def states_error_rates(self) -> bool:
        """Whether the config states rates of misclassification."""
        return "misclassification" in self.stated

    @property
    def row_share(self) -> Share | None:
        """What a row's events over their denominator estimate: a risk or a rate, or None if they estimate neither."""
        share = self.design.row_meaning.share
        return share if share is Share.RATE or self.design.gives_risks else None

    @cached_property
    def rate_multiplier(self) -> int:
        """In a person-time design, the number of units of time per which rates are shown: 1, 1,000 or 100,000.

        It is the least of these at which the first exposure's overall rate is at least 1, or else the greatest.
        """
        events, time = self.exposures[0].counts.sum(axis=(0, 1, 2))
        if events >= time:
            return 1
        return 1000 if 1000 * events >= time else 100_000

    @property
    def shows_rates(self) -> bool:
        """Whether some result is about rates. If none is, a row's time may stand for an expected number."""
        estimands = [method.estimand for method in self.methods]
        return any(estimand.presentation.per_time or estimand.layout.compares for estimand in estimands)

    @property
    def per_time(self) -> str:
        """The words that follow a rate, such as "per 1,000 person-years"."""
        multiplier = self.rate_multiplier
        if not self.time_unit:
            units = f"{multiplier:,} units" if multiplier > 1 else "unit"
            return f"per {units} of {self.exposures[0].columns[-1]}"
        if multiplier > 1:
            return f"per {multiplier:,} {self.time_unit}"
        # The user names the unit in the plural.
        return f"per {self.time_unit.removesuffix('s')}"
