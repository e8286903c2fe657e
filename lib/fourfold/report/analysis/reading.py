"""Read an analysis's stored estimates: those of the groups that there is room for, and totals over all the groups."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from fourfold.core import registry
from fourfold.core.contrast import Contrast
from fourfold.core.note import Note, NoteKind
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.estimate import NOT_CALIBRATED, Calibrated, Estimate, Remedy, Sample
from fourfold.report.applied import Applied, precedence
from fourfold.report.grouping import distinct

MOST_GROUPS = 20
"""The number of groups that the page and its plots show."""
MOST_CONTRASTS = 30
"""The number of an exposure's contrasts that the page and its plots show."""
MOST_ROWS = 600
"""The number of results that the page and its plots show."""
_MOST_GROUPS_IN_TABLE = 1000
_MOST_RESULTS_IN_TABLE = 20_000
_NUMBERS = ("estimate", "lower", "upper", "level", "statistic", "df", "p_value", "p_adjusted")

Row = Mapping[str, Any]
ResultKey = tuple[str, str, int, str, str]
"""What tells one result from another: its group, exposure, contrast's sort key, estimand and method."""


def read(analysis: Analysis, exposure_order: Sequence[str] = ()) -> list[Estimate]:
    """Return an analysis's stored results as `Estimate`s, for as many groups as the paper's table has room for.

    Up to `MOST_GROUPS` groups keep their own order. If there are more, those with the least p-values by the main method
    are taken, the strongest first. Within a group, results are in the order of the results table, except that exposures
    follow any `exposure_order`.
    """
    methods = {(method.estimand.name, method.name): method for method in analysis.methods}
    leading = {method for method in analysis.methods if _belongs_in_main_tables(analysis, method)}
    calibrations = _calibrations(analysis)
    estimates = []
    for row in _sorted_rows(analysis, exposure_order).iter_rows(named=True):
        method = methods[row["estimand"], row["method"]]
        estimate = Estimate(
            group=row["group"],
            exposure=row["exposure"],
            contrast=analysis.contrasts[row["method_number"]][row["exposure_number"], row["contrast_number"]],
            contrast_number=row["contrast_number"],
            method=method,
            leading=method in leading,
            notes=tuple(map(_note, row["note_parts"])),
            calibrated=calibrations.get(_key(row, row["contrast_number"]), NOT_CALIBRATED),
            step=row["step"],
            sample=Sample(row["events"] or 0, row["total"] or 0),
            reference_sample=Sample(row["reference_events"] or 0, row["reference_total"] or 0),
            event_is=analysis.event_is,
            **{name: row[name] for name in _NUMBERS},
        )
        estimates.append(estimate)
    return estimates


def _note(parts: Row) -> Note:
    """Return a note from its stored parts."""
    return Note(NoteKind(parts["kind"]), parts["facts"], parts["advice"])


def _key(row: Row, contrast_number: int) -> ResultKey:
    """Return (group, exposure, contrast number, estimand, method), which identifies a result within one analysis.

    `row` is a stored row of estimates, calibration or advice, and gives every part but `contrast_number`. That is the
    number by which the result's contrast is sorted among its exposure's.
    """
    return row["group"], row["exposure"], contrast_number, row["estimand"], row["method"]


def is_wanted(analysis: Analysis, method: Applied) -> bool:
    """Return whether a method's estimand may be among the main results.

    Any may, except one that is shown only on request and that the config does not name.
    """
    return method.estimand.name in analysis.named or not method.estimand.presentation.on_request


def _belongs_in_main_tables(analysis: Analysis, method: Applied) -> bool:
    """Return whether a method's results lead, which means that they go in the report's main tables.

    They do if the method is recommended, or if the analysis has no recommended method for its estimand. Two kinds of
    estimand never lead: one that is shown only on request and was not named, and one that is 1 minus another of the
    analysis's and has no stated null value.
    """
    estimand = method.estimand
    if not is_wanted(analysis, method):
        return False
    has_complement = any(other.estimand.name == estimand.complement_of for other in analysis.methods)
    if has_complement and "null_value" not in method.options:
        return False
    recommended = {(other.estimand.name, other.estimand.variant) for other in analysis.methods if other.default}
    return method.default or (estimand.name, estimand.variant) not in recommended


def _sorted_rows(analysis: Analysis, exposure_order: Sequence[str]) -> pl.DataFrame:
    """Return the stored rows of the groups that the paper's table has room for, in the order that `read` gives."""
    groups = _leading_groups(analysis)
    places = {name: place for place, name in enumerate(exposure_order)}
    sort_keys = [pl.col("group").cast(pl.Enum(groups))]
    if places:
        sort_keys.append(pl.col("exposure").replace_strict(places, default=len(places), return_dtype=pl.Int64))
    rows = analysis.estimates.lazy().filter(pl.col("group").is_in(groups)).collect(engine="streaming")
    rows = rows.sort(*sort_keys, "exposure_number", "contrast_number", "method_number", maintain_order=True)
    return rows.with_columns(pl.col(_NUMBERS).cast(pl.Float64).fill_null(math.nan))


def _leading_groups(analysis: Analysis) -> list[str]:
    """Return the labels of the `by` groups that the paper's table shows.

    Up to `MOST_GROUPS` groups are all returned, in their own order. Of more, those with the least adjusted p-values by
    the main method are returned, the least first: from `MOST_GROUPS` to `_MOST_GROUPS_IN_TABLE` of them, depending on
    how many results each has.
    """
    if len(analysis.groups) <= MOST_GROUPS:
        return analysis.groups.to_list()
    level_count = sum(len(exposure.rows) for exposure in analysis.exposures)
    room = _MOST_RESULTS_IN_TABLE // (len(analysis.methods) * level_count)
    group_count = max(MOST_GROUPS, min(_MOST_GROUPS_IN_TABLE, room))
    main = min(analysis.methods, key=precedence)
    order = ["p_adjusted", "p_value", "group"]
    strongest = (
        analysis.estimates.lazy()
        .filter(estimand=main.estimand.name, method=main.name)
        # 2 is above any p-value, so a group without one comes last.
        .select(pl.col("p_adjusted", "p_value").fill_nan(2), "group")
        .bottom_k(group_count * level_count, by=order)
        .collect(engine="streaming")
    )
    return strongest.sort(order)["group"].unique(maintain_order=True).head(group_count).to_list()


def _calibrations(analysis: Analysis) -> dict[ResultKey, Calibrated]:
    """Return each calibrated result's error rates, with any method that was found to hold in its place."""
    calibrations = {}
    for row in analysis.calibration:
        _, _, contrast_number = row["place"]
        calibrations[_key(row, contrast_number)] = _error_rates(row)
    if analysis.advice is not None:
        for row in analysis.advice.iter_rows(named=True):
            key = _key(row, row["contrast_number"])
            calibrations[key] = replace(calibrations[key], remedy_sought=True, remedy=_remedy(row))
    return calibrations


def _error_rates(row: Row) -> Calibrated:
    """Return the true coverage, size and rates of missing on each side, from a row of calibration.

    All are proportions of all possible studies, including those that get no interval. The row's note is kept as the
    fault only if the row is flagged.
    """
    # The row's misses are among the studies that get an interval.
    answered = row["coverage_overall"] / row["coverage"] if row["coverage"] else 1
    return Calibrated(
        coverage=row["coverage_overall"],
        size=row["size_overall"],
        miss_below=row["miss_below"] * answered,
        miss_above=row["miss_above"] * answered,
        mcse=row["mcse"],
        fault=row["note"] if row["flagged"] else "",
    )


def _remedy(row: Row) -> Remedy | None:
    """Return the method that a row of advice names, with its result, or None if no method was found to hold."""
    if not row["instead"]:
        return None
    result = {name: row[name] for name in ("estimate", "lower", "upper", "p_value", "mcse")}
    return Remedy(registry.method(row["instead"]), coverage=row["coverage_overall"], size=row["size_overall"], **result)


def in_first_groups(estimates: list[Estimate]) -> list[Estimate]:
    """Return the results of the first `MOST_GROUPS` groups to appear among them."""
    groups = set(distinct(estimate.group for estimate in estimates)[:MOST_GROUPS])
    return [estimate for estimate in estimates if estimate.group in groups]


def fitting_the_page(estimates: list[Estimate]) -> list[Estimate]:
    """Return the results that the page has room for, in their given order.

    Each exposure keeps the results of its first `MOST_CONTRASTS` contrasts, and those about its whole table. At most
    `MOST_ROWS` are kept in all, and the results that do not lead are the first to go.
    """
    contrasts_by_exposure: dict[str, set[Contrast]] = {}
    kept = []
    for estimate in estimates:
        contrasts = contrasts_by_exposure.setdefault(estimate.exposure, set())
        is_overall = estimate.over_levels or not estimate.contrast.label
        if not is_overall and len(contrasts) < MOST_CONTRASTS:
            contrasts.add(estimate.contrast)
        if is_overall or estimate.contrast in contrasts:
            kept.append(estimate)
    leading_first = sorted(range(len(kept)), key=lambda position: not kept[position].leading)
    return [kept[position] for position in sorted(leading_first[:MOST_ROWS])]


@dataclass(frozen=True)
class Totals:
    """A tally of one method's results for one exposure, over all the groups and contrasts."""

    results: int
    tested: int
    """The number of results that have a p-value."""
    significant: int
    """The number of results whose adjusted p-value is at most 1 − level."""
    undefined: int
    """The number of results with no estimate and no p-value."""
    lowest: float | None
    """The least estimate. `highest` is the greatest."""
    highest: float | None


AllTotals = dict[tuple[str, str], Totals]
"""The totals for each exposure's name and method's id."""


def all_totals(analysis: Analysis) -> AllTotals:
    """Return a tally of each method's results for each exposure, keyed by the exposure's name and the method's id.

    The tally counts the results that were tested, significant and undefined, and has the range of the estimates. It
    covers every group, and not only those that are shown.
    """
    estimate, p_adjusted = pl.col("estimate"), pl.col("p_adjusted")
    frame = (
        analysis.estimates.lazy()
        .group_by("exposure", "estimand", "method")
        .agg(
            results=pl.len(),
            tested=p_adjusted.is_not_nan().sum(),
            significant=(p_adjusted <= 1 - pl.col("level")).sum(),
            undefined=(estimate.is_nan() & p_adjusted.is_nan()).sum(),
            lowest=estimate.min(),
            highest=estimate.max(),
        )
        .collect(engine="streaming")
    )
    return {(exposure, f"{estimand}.{method}"): Totals(*tally) for exposure, estimand, method, *tally in frame.rows()}
