"""What the pipeline hands to the report about one analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl
from numpy.typing import NDArray

from fourfold.core.design import Design
from fourfold.report.analysis import evidence
from fourfold.report.applied import Applied, precedence
from fourfold.report.origin import NOWHERE, Origin


@dataclass(frozen=True)
class Exposure:
    """One exposure's tables as they were read."""

    name: str
    outcome: str
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    strata: tuple[str, ...]
    counts: NDArray[Any]
    """Shape `(groups, strata, rows, columns)`, with the reference row last and the event column first."""
    rows_read: int | None
    """None for a typed table."""
    left_out: Mapping[str, int]
    sets: int = 0
    """In a matched design, the number of sets."""
    pairs: bool = False
    """Whether the counts are of pairs, by the case's level and the control's."""
    event: str = ""
    """In a table of pairs, the outcome's label for a case."""
    subjects_read: int | None = None
    subjects_left_out: Mapping[str, int] = field(default_factory=dict)
    unit: str = "subject"
    """What those two count."""
    crossed: bool = False
    """Whether its rows are the joint levels of two exposures."""


@dataclass(frozen=True)
class Analysis:
    name: str
    design: Design
    alternative: str
    groups: pl.Series
    exposures: tuple[Exposure, ...]
    methods: tuple[Applied, ...]
    estimates: pl.DataFrame | pl.LazyFrame
    """Its rows of `results/estimates`. There may be millions."""
    title: str = ""
    source: str = ""
    """The credit for the data."""
    adjusted_for: Sequence[str] = ()
    among_strata: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The columns of each exposure that are among those, so that it is adjusted for the others."""
    strata: pl.LazyFrame | None = None
    """Its rows of `results/strata`."""
    methods_within: tuple[Applied, ...] = ()
    """The methods of those rows."""
    time_unit: str = ""
    event_is: str = "harmful"
    named: Sequence[str] = ()
    """The estimands that the config names one by one."""
    advice: pl.DataFrame | None = None
    """For its poorly calibrated results, a method that holds `instead`, with that one's result and error rates."""
    file: str = ""
    """Its table's, under `results/`."""
    where: str = ""
    variables: Sequence[str] = ()
    """The condition for eligibility and each variable's definition, in words."""
    warnings: Sequence[tuple[str, str]] = ()
    """About its file, by their kind."""
    stated: Mapping[str, Any] = field(default_factory=dict)
    """Values that the config takes as known, such as error rates."""
    calibration: pl.DataFrame | None = None
    """Its rows of `results/calibration`."""
    curves: Sequence[pl.DataFrame] = ()
    """What the plots need beyond the estimates, such as p-value functions."""
    origin: Origin = NOWHERE

    @cached_property
    def ranking(self) -> dict[str, float]:
        """It takes a pass over all the estimates, and most parts of the page ask for it."""
        names = [exposure.name for exposure in self.exposures if not exposure.crossed]
        return evidence.ranking(names, sorted(self.methods, key=precedence), self.estimates)

    def wants(self, method: Applied) -> bool:
        """Whether it may be among the main results: some estimands are there only if they were named."""
        return method.estimand.name in self.named or not method.estimand.presentation.on_request

    @cached_property
    def is_stratified(self) -> bool:
        return not self.design.in_sets and any(len(exposure.strata) > 1 for exposure in self.exposures)

    @cached_property
    def per(self) -> int:
        """In a person-time design, the units of time in which its overall rate is best read."""
        events, time = self.exposures[0].counts.sum(axis=(0, 1, 2))
        return 1 if events >= time else 1000 if 1000 * events >= time else 100_000

    @property
    def shows_rates(self) -> bool:
        """Without a result that is about rates, a time may stand for an expected number."""
        return any(each.estimand.presentation.per_time or each.estimand.layout.compares for each in self.methods)

    @property
    def per_time(self) -> str:
        """Such as: per 1,000 person-years."""
        if self.time_unit:
            return f"per {self.per:,} {self.time_unit}" if self.per > 1 else f"per {self.time_unit.removesuffix('s')}"
        return f"per {f'{self.per:,} units' if self.per > 1 else 'unit'} of {self.exposures[0].columns[-1]}"
