"""Pick the estimates of an analysis that its plots show, find their curves, and label them."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import polars as pl

from fourfold.core.estimand import VARIANTS
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.estimates import Estimate
from fourfold.report.applied import Applied
from fourfold.report.grouping import grouped
from fourfold.report.plots.figures import Look, series


def by_effect(estimates: list[Estimate]) -> dict[str, list[Estimate]]:
    """The estimates of each measure of effect, the main measure first."""
    effects = [row for row in estimates if row.method.estimand.is_main_effect]
    return grouped(
        sorted(effects, key=lambda row: (not row.method.has_margin, row.method.estimand.presentation.rank or 0)),
        lambda row: row.method.estimand.measure,
    )


def leading(estimates: list[Estimate]) -> list[Estimate]:
    """For each comparison, one crude, one adjusted and one corrected estimate: by the recommended method, if any."""
    found: dict[tuple[str, str, str], dict[str, Estimate]] = {}
    for row in estimates:
        variants = found.setdefault((row.group, row.exposure, row.contrast), {})
        held = variants.setdefault(row.method.estimand.variant, row)
        if row.method.method.preference < held.method.method.preference:
            variants[row.method.estimand.variant] = row
    return [variants[name] for variants in found.values() for name in VARIANTS if name in variants]


def look_of(method: Applied, **changes: Any) -> Look:
    """A variant of an estimand looks the same in every plot."""
    return series(VARIANTS.index(method.estimand.variant), **changes)


def method_label(method: Applied, estimates: list[Estimate]) -> str:
    """Its title, after its variant unless all the estimates are crude."""
    plain = all(row.method.estimand.variant == "crude" for row in estimates)
    return method.title if plain else f"{method.estimand.variant.capitalize()}: {method.title}"


def effect_title(estimates: list[Estimate]) -> str:
    """The title of their estimand, or of the measure of effect where they have several estimands."""
    titles = {row.method.estimand.text.title for row in estimates}
    return titles.pop() if len(titles) == 1 else estimates[0].method.estimand.measure.replace("_", " ").capitalize()


def curve_frames(analysis: Analysis, curve: str) -> list[pl.DataFrame]:
    return [frame for frame in analysis.curves if frame.height and frame["curve"][0] == curve]


def with_curves(analysis: Analysis, curve: str, estimates: list[Estimate]) -> list[tuple[Estimate, pl.DataFrame]]:
    """Each estimate that has such a curve, with its rows."""
    found = {
        key: rows
        for frame in curve_frames(analysis, curve)
        for key, rows in frame.group_by("estimand", "method", "exposure", "contrast")
    }
    keys = [(row.method.estimand.name, row.method.name, row.exposure, row.contrast) for row in estimates]
    return [(row, found[key]) for row, key in zip(estimates, keys, strict=True) if key in found]


def joined(*parts: str) -> str:
    return " · ".join(filter(None, parts))


def told_apart(items: Sequence[Sequence[str]]) -> tuple[str, list[str]]:
    """What the items' parts have in common, and what tells each from the others."""
    varies = [len(set(column)) > 1 for column in zip(*items, strict=True)]
    varies[-1] |= not any(varies)
    return joined(*compress(items[0], [not v for v in varies])), [joined(*compress(item, varies)) for item in items]
