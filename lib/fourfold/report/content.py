"""What the pipeline hands to the report: plain values and frames."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from fourfold.report.analysis.content import Analysis
from fourfold.report.planning.content import Calculation
from fourfold.report.plots import Plot
from fourfold.report.study.content import Study


@dataclass(frozen=True)
class Content:
    """Everything that the report shows."""

    title: str
    analyses: tuple[Analysis, ...]
    studies: tuple[Study, ...]
    planning: tuple[Calculation, ...] = ()
    version: str = ""
    """The version of Fourfold."""
    plots: Mapping[str, Sequence[Plot]] = field(default_factory=dict)
    """The plots of each entry, by its place in the config."""
    missing: Mapping[str, str] = field(default_factory=dict)
    """The reason why the run lacks an entry, by its place in the config."""
