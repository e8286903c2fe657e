"""One method's result for one comparison, with its notes and calibration, and the text of each."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from fourfold.core.contrast import Contrast, ContrastKind
from fourfold.core.estimand import Estimand
from fourfold.core.method import Method
from fourfold.core.note import Note, NoteKind, as_text
from fourfold.core.text import Phrases
from fourfold.report import numbers, terms
from fourfold.report.applied import Applied
from fourfold.report.grouping import grouped
from fourfold.report.page_table import Cell

NO_EFFECT = {"ratio": 1, "difference": 0}
"""The value that means no effect, on each scale that has one."""
_ONE_CONTRAST = Phrases(caption="Tests")
_OVER_LEVELS = Phrases("over {contrast}", caption="Over all levels")


class Comparison(NamedTuple):
    """What a result is about, whichever method gave it."""

    group: str
    exposure: str
    contrast: Contrast

    @property
    def label(self) -> str:
        """The comparison's name in the report, such as "north · smoking: heavy vs none"."""
        within_group = ": ".join(filter(None, (self.exposure, self.contrast.short_label)))
        return terms.dotted(self.group, within_group)


class Sample(NamedTuple):
    """The events in one row of a table, and the subjects or the time that they are out of."""

    events: float = 0
    denominator: float = 0


class Remedy(NamedTuple):
    """A method that holds where another is poorly calibrated, with its result and its true error rates."""

    method: Method
    estimate: float
    lower: float
    upper: float
    p_value: float
    coverage: float
    size: float
    mcse: float


@dataclass(frozen=True)
class Calibrated:
    """A result's error rates, each as a share of all studies, whether or not they get an answer."""

    coverage: float = math.nan
    size: float = math.nan
    miss_below: float = math.nan
    miss_above: float = math.nan
    mcse: float = 0
    fault: str = ""
    """The reason why the result is flagged as poorly calibrated, or "" if it is not."""
    remedy_sought: bool = False
    """Whether other methods were tried in place of this one."""
    remedy: Remedy | None = None

    @property
    def are_known(self) -> bool:
        """Whether calibration found the coverage or the size."""
        return not (math.isnan(self.coverage) and math.isnan(self.size))


NOT_CALIBRATED = Calibrated()
_NO_SAMPLE = Sample()


@dataclass(frozen=True)
class Estimate:
    """One method's result for one comparison."""

    group: str
    exposure: str
    contrast: Contrast
    contrast_number: int
    """The contrast's sort key, by which the result's curves are found."""
    method: Applied
    leading: bool
    """Whether the result belongs in the main tables, and not only among the other methods."""
    notes: tuple[Note, ...]
    estimate: float
    lower: float
    upper: float
    level: float
    statistic: float
    df: float
    p_value: float
    p_adjusted: float = math.nan
    """The p-value after adjustment for the number of groups."""
    calibrated: Calibrated = NOT_CALIBRATED
    step: str = ""
    """The key of the step that computed the result."""
    sample: Sample = _NO_SAMPLE
    """The counts of the row that the result is about, if it is about one."""
    reference_sample: Sample = _NO_SAMPLE
    event_is: str = "harmful"

    @property
    def estimand(self) -> Estimand:
        """What the result estimates or tests."""
        return self.method.estimand

    @property
    def comparison(self) -> Comparison:
        """What the result is about: its group, exposure and contrast."""
        return Comparison(self.group, self.exposure, self.contrast)

    @property
    def alpha(self) -> float:
        """The significance level that goes with the confidence level."""
        return 1 - self.level

    @property
    def over_levels(self) -> bool:
        """Whether the result compares all of an exposure's levels at once."""
        return self.contrast.kind is ContrastKind.ALL_LEVELS

    @property
    def is_contrast(self) -> bool:
        """Whether the result compares one level with the reference."""
        return self.estimand.layout.compares and self.contrast.kind is ContrastKind.AGAINST_REFERENCE

    @property
    def is_effect(self) -> bool:
        """Whether the result estimates how one level differs from the reference, and does not only test that."""
        return self.is_contrast and not self.estimand.is_test

    @property
    def scope(self) -> Phrases:
        """The words for what the result is about. Results with the same scope go in one table.

        Those are the layout's phrases, unless the result is over all levels or compares one level with the reference.
        """
        if self.over_levels:
            return _OVER_LEVELS
        return _ONE_CONTRAST if self.is_contrast else self.estimand.layout.phrases

    def for_readers(self) -> Self:
        """Return the result as a paper shows it: with its warnings, and without advice on what to run instead."""
        notes = tuple(replace(note, advice="") for note in self.notes)
        return replace(self, notes=notes, calibrated=replace(self.calibrated, remedy_sought=False, remedy=None))

    @property
    def interval_text(self) -> tuple[str, str]:
        """The text of the estimate, and that of its limits, which is "" if there are none."""
        if self.estimand.scale == "reciprocal":
            return numbers.needed_to_treat(self.estimate, self.lower, self.upper, harmful=self.event_is == "harmful")
        return numbers.interval(self.estimate, self.lower, self.upper, self.estimand.scale, self.method.null_value)

    @property
    def statistic_text(self) -> str:
        """A test's statistic with any degrees of freedom, or "" if it has no statistic.

        An example is "7.31, 2 df".
        """
        if math.isnan(self.statistic):
            return ""
        if math.isnan(self.df):
            return numbers.number(self.statistic)
        return f"{numbers.number(self.statistic)}, {numbers.setting(self.df)} df"

    @property
    def value_text(self) -> str:
        """The estimate with its limits, or a test's statistic, for a sentence or a plot.

        Examples are "2.10 (1.20 to 3.68)" and "statistic 7.31, 2 df".
        """
        if self.estimand.is_test:
            return f"statistic {self.statistic_text}" if self.statistic_text else ""
        point, limits = self.interval_text
        return f"{point} ({limits})" if limits else point

    @property
    def p_text(self) -> str:
        """The p-value for a table, or "" for a method that gives an interval and no test."""
        if math.isnan(self.p_value) and not self.estimand.is_test:
            return ""
        return numbers.p_value(self.p_value, self.alpha)

    @property
    def coverage_text(self) -> str:
        """The interval's calibrated coverage in words, or "" if that is not known.

        An example is "true coverage 94.1%", or "true coverage 94.1% ± 0.2" if it was simulated.
        """
        coverage = self.calibrated.coverage
        if math.isnan(coverage):
            return ""
        return f"true coverage {numbers.rate(coverage)}{numbers.plus_or_minus(self.calibrated.mcse)}"

    @property
    def note_text(self) -> str:
        """The method's notes on the result, as one string.

        A note on how to read signed limits is left out, since the report writes those as numbers needed to benefit or
        harm.
        """
        return as_text(note for note in self.notes if note.kind is not NoteKind.SIGNED_LIMITS).strip()

    @property
    def calibration_warning(self) -> str:
        """Why the result is poorly calibrated, and what holds instead. It is "" for a sound result."""
        if not self.calibrated.remedy_sought:
            return self.calibrated.fault
        return f"{self.calibrated.fault} {self._remedy_text()}"

    def _remedy_text(self) -> str:
        """Return a sentence on the well-calibrated method that could replace this one, or say that none was found.

        It gives that method's p-value and true size, or its interval and true coverage, as in "… holds here, and gives
        2.10 (1.20 to 3.68), with a true coverage of 95.3%." A second sentence follows if only one of the two methods'
        intervals includes the null value.
        """
        remedy = self.calibrated.remedy
        if remedy is None:
            return "No other method was found that holds here."
        opening = f"{remedy.method.text.title} ({remedy.method.id}) holds here, and gives"
        error = numbers.plus_or_minus(remedy.mcse)
        if not remedy.method.interval:
            p_value = numbers.p_equals(remedy.p_value, self.alpha)
            return f"{opening} {p_value}, with a true size of {numbers.rate(remedy.size)}{error}."
        value = replace(self, estimate=remedy.estimate, lower=remedy.lower, upper=remedy.upper).value_text
        text = f"{opening} {value}, with a true coverage of {numbers.rate(remedy.coverage)}{error}."
        null_value = self.method.null_value
        if null_value is None or math.isnan(self.lower):
            return text
        remedy_includes_null = remedy.lower <= null_value <= remedy.upper
        if remedy_includes_null == (self.lower <= null_value <= self.upper):
            return text
        verb = "includes" if remedy_includes_null else "excludes"
        return f"{text} Unlike the first, it {verb} {numbers.setting(null_value)}."

    @property
    def warnings(self) -> list[str]:
        """The method's notes and the warning from calibration, each as the text of one footnote."""
        return list(filter(None, (self.note_text, self.calibration_warning)))

    @property
    def abbreviations(self) -> str:
        """A sentence that explains the abbreviations in `interval_text`, or "" if it has none."""
        if self.estimand.scale != "reciprocal":
            return ""
        return (
            f"NNTB and NNTH, number needed to treat for benefit and for harm, taking the event as {self.event_is}. "
            "∞ is no effect."
        )

    @property
    def footnotes(self) -> list[str]:
        """All that a table says beneath the result: its warnings, its abbreviations and any unusual null value."""
        footnotes = self.warnings
        if self.abbreviations:
            footnotes.append(self.abbreviations)
        null_value, no_effect = self.method.null_value, NO_EFFECT.get(self.estimand.scale)
        if self.p_text and null_value is not None and no_effect is not None and null_value != no_effect:
            footnotes.append(f"The p-value tests a null value of {numbers.setting(null_value)}.")
        return footnotes

    @property
    def cell(self) -> Cell:
        """The estimate with its limits, or a test's statistic, as a cell with its link, footnotes and coverage."""
        value, limits = (self.statistic_text, "") if self.estimand.is_test else self.interval_text
        return Cell(value, limits, self.step, self.footnotes, self.coverage_text)

    @property
    def p_cell(self) -> Cell:
        """The p-value as a cell with the result's link and footnotes, for where it stands in place of an estimate."""
        return Cell(self.p_text, step=self.step, notes=self.footnotes)


def by_comparison(estimates: Iterable[Estimate]) -> dict[Comparison, list[Estimate]]:
    """Group results by what they are about, in order of first appearance."""
    return grouped(estimates, lambda estimate: estimate.comparison)


def by_exposure(estimates: Iterable[Estimate]) -> dict[str, list[Estimate]]:
    """Group results by the name of their exposure, in order of first appearance."""
    return grouped(estimates, lambda estimate: estimate.exposure)


def by_method(estimates: Iterable[Estimate]) -> dict[Applied, list[Estimate]]:
    """Group results by their method, in order of first appearance."""
    return grouped(estimates, lambda estimate: estimate.method)


def reference_cell(estimand: Estimand) -> Cell:
    """Return the cell that stands in the reference level's line, such as "1 (reference)" for a ratio.

    A difference gets "0 (reference)", and any other scale an empty cell.
    """
    if estimand.scale not in NO_EFFECT:
        return Cell()
    return Cell(str(NO_EFFECT[estimand.scale]), "reference")
