"""Rank an analysis's many exposures by the evidence that they matter, allowing for how many were examined."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

if TYPE_CHECKING:
    from fourfold.report.applied import Applied

MOST_UNRANKED = 4
HOLM = (
    "Holm S (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal of Statistics 6, "
    "65–70."
)


def ranking(
    names: Sequence[str], by_precedence: Sequence["Applied"], estimates: pl.DataFrame | pl.LazyFrame
) -> dict[str, float]:
    """Each exposure's p-value by Holm's method, which holds however they depend on each other.

    The strongest come first, and last those with none. It is empty where the exposures are few. An exposure's own
    p-value is its levels' least, times their number, after any adjustment across groups.
    """
    if len(names) <= MOST_UNRANKED:
        return {}
    # An empty cell can leave the main method without a test just where the evidence is strongest, so others stand in.
    # A crude test never does for an adjusted or a corrected result.
    methods = [each for each in by_precedence if each.estimand.layout.compares and not each.estimand.tests_homogeneity]
    order = {method.id: at for at, method in enumerate(methods)}
    variant = pl.col("order").replace_strict({at: each.estimand.variant for at, each in enumerate(methods)}, default="")
    least = (
        estimates.lazy()
        .group_by("exposure", "estimand", "method")
        .agg(p=(pl.col("p_adjusted").fill_nan(None).min() * pl.col("contrast").n_unique()).clip(upper_bound=1))
        .with_columns(order=pl.format("{}.{}", "estimand", "method").replace_strict(order, default=None))
        .drop_nulls("order")
        .filter(variant == variant.sort_by("order").first().over("exposure"))
        .drop_nulls()
        .sort("order", descending=True)
        .collect(engine="streaming")
    )
    p_values = dict(least.select("exposure", "p").rows())
    tested = sorted((name for name in names if name in p_values), key=p_values.__getitem__)
    rising = np.array([p_values[name] for name in tested])
    adjusted = np.maximum.accumulate(rising * np.arange(len(tested), 0, -1)).clip(max=1)
    ranked = dict(zip(tested, adjusted.tolist(), strict=True))
    return ranked | {name: math.nan for name in names if name not in ranked} if ranked else {}
