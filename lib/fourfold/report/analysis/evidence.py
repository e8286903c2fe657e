"""Rank an analysis's many exposures by the evidence that they matter, allowing for how many were examined."""

import math

import numpy as np
import polars as pl

from fourfold.report.analysis.content import Analysis
from fourfold.report.applied import precedence

MOST_UNRANKED = 4
HOLM = (
    "Holm S (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal of Statistics 6, "
    "65–70."
)


def ranking(analysis: Analysis) -> dict[str, float]:
    """Return each exposure's p-value by Holm's method, which holds however the exposures depend on each other.

    The p-values are keyed by the exposures' names, with the strongest evidence first. Last come the exposures with no
    p-value, which get NaN. Joint exposures are not ranked. The result is empty if there are at most `MOST_UNRANKED`
    others, or if none has a p-value.
    """
    names = [exposure.name for exposure in analysis.exposures if not exposure.crossed]
    if len(names) <= MOST_UNRANKED:
        return {}
    p_values = _p_value_of_each_exposure(analysis)
    tested = sorted((name for name in names if name in p_values), key=lambda name: p_values[name])
    if not tested:
        return {}
    rising = np.array([p_values[name] for name in tested])
    adjusted = np.maximum.accumulate(rising * np.arange(len(tested), 0, -1)).clip(max=1)
    untested = {name: math.nan for name in names if name not in p_values}
    return dict(zip(tested, adjusted.tolist(), strict=True)) | untested


def _p_value_of_each_exposure(analysis: Analysis) -> dict[str, float]:
    """Return one p-value for each exposure that has any, by the exposure's name.

    It is the least p-value over the groups and contrasts, already adjusted for the number of groups, times the number
    of contrasts (Bonferroni), and at most 1.

    An empty cell can leave the main method without a test just where the evidence is strongest, so the next method
    stands in. Only a method of the same variant may: a crude test never replaces an adjusted or a corrected one.
    """
    methods = [
        method
        for method in sorted(analysis.methods, key=precedence)
        if method.estimand.layout.compares and not method.estimand.tests_homogeneity
    ]
    place_by_id = {method.id: place for place, method in enumerate(methods)}
    variant_by_place = {place: method.estimand.variant for place, method in enumerate(methods)}
    variant = pl.col("place").replace_strict(variant_by_place, default="")
    bonferroni = pl.col("p_adjusted").fill_nan(None).min() * pl.col("contrast_number").n_unique()
    by_method = (
        analysis.estimates.lazy()
        .group_by("exposure", "estimand", "method")
        .agg(p_value=bonferroni.clip(upper_bound=1))
        .with_columns(place=pl.format("{}.{}", "estimand", "method").replace_strict(place_by_id, default=None))
        .drop_nulls("place")
        .filter(variant == variant.sort_by("place").first().over("exposure"))
        .drop_nulls()
        .sort("place", descending=True)
        .collect(engine="streaming")
    )
    # The first method comes last, and so replaces the others in the dictionary.
    return dict(by_method.select("exposure", "p_value").rows())
