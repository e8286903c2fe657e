"""An analysis's estimates as the page and the plots word them, and their totals over all its groups."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any, Self

import polars as pl

from fourfold.core import registry
from fourfold.core.contrast import ALL_LEVELS
from fourfold.core.text import Phrases
from fourfold.report import numbers
from fourfold.report.analysis.content import Analysis
from fourfold.report.applied import Applied, precedence
from fourfold.report.grouping import grouped
from fourfold.report.page_table import Cell

MOST_GROUPS = 20
_MOST_GROUPS_IN_TABLE, _MOST_READ = 1000, 20_000
"""An analysis's table has room for so many groups, as far as they have no more results than that."""
MOST_CONTRASTS = 30
MOST_ROWS = 600
_CONTRAST = Phrases(caption="Tests")
_OVER_LEVELS = Phrases("over {contrast}", caption="Over all levels")

_NO_EFFECT = {"ratio": 1, "difference": 0}
_identity = itemgetter("group", "exposure", "contrast", "estimand", "method")
_COUNTS = ("events", "total", "reference_events", "reference_total")
_INTERVAL_OR_ABOVE = re.compile(r"^(\S+) to <\S+ or above$")
_THROUGH_INFINITY = re.compile(r"The interval runs from benefit to harm[^.]*\. ?")
"""The method's note, for readers of its signed numbers."""
_NUMBERS = ("estimate", "lower", "upper", "level", "statistic", "df", "p_value", "p_adjusted")


@dataclass(frozen=True)
class Calibrated:
    """A result's error rates, each as a share of all studies, whether or not they get an answer."""

    coverage: float = math.nan
    size: float = math.nan
    miss_below: float = math.nan
    miss_above: float = math.nan
    mcse: float = 0
    warning: str = ""
    """Why it is flagged."""

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> Self:
        """From a row of `results/calibration`, whose misses are among the studies that get an interval."""
        answered = row["coverage_overall"] / row["coverage"] if row["coverage"] else 1
        below, above = (row[side] * answered for side in ("miss_below", "miss_above"))
        warning = row["note"] if row["flagged"] else ""
        return cls(row["coverage_overall"], row["size_overall"], below, above, row["mcse"], warning)


_UNCALIBRATED = Calibrated()


@dataclass(frozen=True)
class Estimate:
    """One method's result for one comparison."""

    group: str
    exposure: str
    contrast: str
    method: Applied
    leading: bool
    """Shown first: the method is recommended, or none of its estimand's methods here is."""
    note: str
    estimate: float
    lower: float
    upper: float
    level: float
    statistic: float
    df: float
    p_value: float
    calibrated: Calibrated = _UNCALIBRATED
    p_adjusted: float = math.nan
    step: str = ""
    counts: tuple[float, ...] = (0, 0, 0, 0)
    """The events and the total of its row, then of the reference row, where it has them."""
    advice: str = ""
    """Where it is poorly calibrated, a sentence on what holds instead."""
    event_is: str = "harmful"

    @property
    def warning(self) -> str:
        return f"{self.calibrated.warning} {self.advice}".strip()

    @property
    def interval_text(self) -> tuple[str, str]:
        """The estimate, and its limits."""
        values, scale = (self.estimate, self.lower, self.upper), self.method.estimand.scale
        if scale == "reciprocal":
            return numbers.needed_to_treat(*values, harmful=self.event_is == "harmful")
        return numbers.interval(*values, scale, self.method.null_value)

    @property
    def coverage_text(self) -> str:
        own = self.calibrated
        return (
            ""
            if math.isnan(own.coverage)
            else f"true coverage {numbers.rate(own.coverage)}{numbers.plus_or_minus(own.mcse)}"
        )

    @property
    def cell(self) -> Cell:
        return Cell(self.value_text.removeprefix("statistic "), self.step, self.notes, self.coverage_text)

    @property
    def over_levels(self) -> bool:
        """Whether it compares all of an exposure's levels at once."""
        return self.method.estimand.layout.compares and self.contrast == ALL_LEVELS.label

    @property
    def is_contrast(self) -> bool:
        """Whether it compares one level with the reference."""
        return self.method.estimand.layout.compares and not self.over_levels

    @property
    def is_effect(self) -> bool:
        """Whether it is a contrast's estimate, and not only its test."""
        return self.is_contrast and not self.method.estimand.is_test

    @property
    def scope(self) -> Phrases:
        """How to speak of what it is about. Results with the same scope go in one table."""
        return (
            _OVER_LEVELS if self.over_levels else _CONTRAST if self.is_contrast else self.method.estimand.layout.phrases
        )

    @property
    def comparison(self) -> str:
        within = ": ".join(filter(None, (self.exposure, self.contrast)))
        return " · ".join(filter(None, (self.group, within)))

    @property
    def value_text(self) -> str:
        """The estimate with its limits, or a test's statistic."""
        if self.method.estimand.is_test:
            df = "" if math.isnan(self.df) else f", {numbers.setting(self.df)} df"
            return "" if math.isnan(self.statistic) else f"statistic {numbers.number(self.statistic)}{df}"
        point, limits = self.interval_text
        return f"{point} ({limits})" if limits else point

    @property
    def p_text(self) -> str:
        """Empty for a method that gives an interval and no test."""
        if math.isnan(self.p_value) and not self.method.estimand.is_test:
            return ""
        return numbers.p_value(self.p_value, 1 - self.level)

    @property
    def notes(self) -> list[str]:
        notes = list(filter(None, (self.note, self.warning)))
        if self.method.estimand.scale == "reciprocal":
            notes.append(
                f"NNTB and NNTH, number needed to treat for benefit and for harm, taking the event as {self.event_is}. "
                "∞ is no effect."
            )
        null = self.method.null_value
        if self.p_text and null not in (None, _NO_EFFECT.get(self.method.estimand.scale, null)):
            notes.append(f"The p-value tests a null value of {numbers.setting(null)}.")
        return notes


def shown(analysis: Analysis) -> list[Estimate]:
    """The estimates that the page and its plots have room for."""
    return fitting(read(analysis))


def fitting(estimates: list[Estimate]) -> list[Estimate]:
    """Each exposure's first contrasts and its overall results. Past `MOST_ROWS`, the other methods go first."""
    contrasts: dict[str, set[str]] = {}
    kept = []
    for estimate in estimates:
        seen = contrasts.setdefault(estimate.exposure, set())
        overall = estimate.over_levels or not estimate.contrast
        if len(seen) < MOST_CONTRASTS and not overall:
            seen.add(estimate.contrast)
        if estimate.contrast in seen or overall:
            kept.append(estimate)
    chosen = sorted(range(len(kept)), key=lambda position: not kept[position].leading)[:MOST_ROWS]
    return [kept[position] for position in sorted(chosen)]


def _leading_groups(analysis: Analysis, most: int) -> list[str]:
    """All the groups if they are few, or else those with the least adjusted p-values by the main method."""
    if len(analysis.groups) <= MOST_GROUPS:
        return analysis.groups.to_list()
    main = min(analysis.methods, key=precedence)
    each = sum(len(exposure.rows) for exposure in analysis.exposures)
    order = ["p_adjusted", "p_value", "group"]
    least = (
        analysis.estimates.lazy()
        .filter(estimand=main.estimand.name, method=main.name)
        .select(pl.col("p_adjusted", "p_value").fill_nan(2), "group")
        .bottom_k(most * each, by=order)
        .collect(engine="streaming")
    )
    return least.sort(order)["group"].unique(maintain_order=True).head(most).to_list()


def first_groups(estimates: list[Estimate]) -> list[Estimate]:
    """Those of the groups that the page has room for."""
    groups = set(list(dict.fromkeys(estimate.group for estimate in estimates))[:MOST_GROUPS])
    return [estimate for estimate in estimates if estimate.group in groups]


def read(analysis: Analysis, *, for_table: bool = False) -> list[Estimate]:
    """The leading groups' estimates, in the order of the results table but with many exposures ranked."""
    each = len(analysis.methods) * sum(len(exposure.rows) for exposure in analysis.exposures)
    most = max(MOST_GROUPS, min(_MOST_GROUPS_IN_TABLE, _MOST_READ // each) * for_table)
    ranks = {name: rank for rank, name in enumerate(analysis.ranking)}
    rank = pl.col("exposure").replace_strict(ranks, default=len(ranks), return_dtype=pl.Int64)
    methods = {(method.estimand.name, method.name): method for method in analysis.methods}
    recommended = {(method.estimand.variant, method.estimand.name) for method in analysis.methods if method.default}
    groups = _leading_groups(analysis, most)
    frame = (
        analysis.estimates.lazy()
        .filter(pl.col("group").is_in(groups))
        .collect(engine="streaming")
        .sort(pl.col("group").cast(pl.Enum(groups)), *[rank] * bool(ranks), maintain_order=True)
    )
    rows = analysis.calibration.iter_rows(named=True) if analysis.calibration is not None else ()
    calibrated = {_identity(row): Calibrated.of(row) for row in rows}
    advice = {_identity(row): row for row in (analysis.advice.rows(named=True) if analysis.advice is not None else ())}
    estimates = []
    for row in frame.with_columns(pl.col(_NUMBERS).cast(pl.Float64).fill_null(math.nan)).iter_rows(named=True):
        method = methods[row["estimand"], row["method"]]
        fields = {name: row[name] for name in ("group", "exposure", "contrast", "note", "step", *_NUMBERS)}
        fields["calibrated"] = calibrated.get(_identity(row), _UNCALIBRATED)
        leading = method.default or (method.estimand.variant, method.estimand.name) not in recommended
        repeats = any(other.estimand.name == method.estimand.complement_of for other in analysis.methods)
        leading &= "null_value" in method.options or not repeats
        leading &= analysis.wants(method)
        fields |= {"counts": tuple(row.get(name) or 0 for name in _COUNTS), "event_is": analysis.event_is}
        fields["note"] = _THROUGH_INFINITY.sub("", row["note"]).strip()
        if not method.estimand.layout.compares:
            fields["contrast"] = _INTERVAL_OR_ABOVE.sub(r"≥\1", row["contrast"])
        estimate = Estimate(method=method, leading=leading, **fields)
        estimates.append(_advised(estimate, own) if (own := advice.get(_identity(row))) else estimate)
    return estimates


def _advised(flagged: Estimate, advice: Mapping[str, Any]) -> Estimate:
    if not advice["instead"]:
        return replace(flagged, advice="No other method was found that holds here.")
    other, error = registry.method(advice["instead"]), numbers.plus_or_minus(advice["mcse"])
    own = replace(flagged, **{name: advice[name] for name in ("estimate", "lower", "upper", "p_value")})
    if other.interval:
        gives = f"{own.value_text}, with a true coverage of {numbers.rate(advice['coverage_overall'])}{error}"
    else:
        size = numbers.rate(advice["size_overall"])
        gives = f"{numbers.p_equals(own.p_value, 1 - own.level)}, with a true size of {size}{error}"
    said = f"{other.text.title} ({other.id}) holds here, and gives {gives}."
    if other.interval and (null := flagged.method.null_value) is not None and not math.isnan(flagged.lower):
        first, second = (each.lower <= null <= each.upper for each in (flagged, own))
        said += f" Unlike the first, it {'includes' if second else 'excludes'} {numbers.setting(null)}." * (
            first != second
        )
    return replace(flagged, advice=said)


def main(estimates: list[Estimate]) -> dict[str, list[Estimate]]:
    """By exposure, the results of its main method. A test over all levels speaks for its contrasts."""
    chosen = {}
    for exposure, own in grouped(estimates, lambda estimate: estimate.exposure).items():
        # Two exposures are joined for the sake of their interaction.
        leading = [each for each in own if each.method.estimand.is_interaction] or own
        first = min(leading, key=lambda estimate: (precedence(estimate.method), not estimate.over_levels))
        chosen[exposure] = [each for each in own if (each.method, each.scope) == (first.method, first.scope)]
    # Results across exposures lead only where there is nothing else.
    return {name: own for name, own in chosen.items() if not own[0].method.estimand.layout.joint} or chosen


def trends(estimates: list[Estimate]) -> dict[tuple[str, str], Estimate]:
    """By group and exposure, the test of trend: the adjusted one, where there is one."""
    found = (each for each in estimates if each.leading and each.method.estimand.over_scores and each.over_levels)
    rising = sorted(found, key=lambda each: (each.method.estimand.variant != "crude", each.method.estimand.is_test))
    return {(each.group, each.exposure): each for each in rising}


def by_comparison(estimates: list[Estimate]) -> dict[tuple[str, str, str], list[Estimate]]:
    return grouped(estimates, lambda estimate: (estimate.group, estimate.exposure, estimate.contrast))


@dataclass(frozen=True)
class Totals:
    """One method's results for one exposure."""

    results: int
    tested: int
    significant: int
    """Those whose adjusted p-value is at most 1 − level."""
    undefined: int
    """Those with no estimate and no p-value."""
    lowest: float | None
    highest: float | None


AllTotals = dict[tuple[str, str], Totals]
"""By exposure and method."""


def all_totals(analysis: Analysis) -> AllTotals:
    estimate, p = pl.col("estimate"), pl.col("p_adjusted")
    frame = (
        analysis.estimates.lazy()
        .group_by("exposure", "estimand", "method")
        .agg(
            results=pl.len(),
            tested=p.is_not_nan().sum(),
            significant=(p <= 1 - pl.col("level")).sum(),
            undefined=(estimate.is_nan() & p.is_nan()).sum(),
            lowest=estimate.min(),
            highest=estimate.max(),
        )
        .collect(engine="streaming")
    )
    return {(exposure, f"{estimand}.{method}"): Totals(*rest) for exposure, estimand, method, *rest in frame.rows()}
