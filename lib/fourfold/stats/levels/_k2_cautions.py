"""Notes for the tables on which the large-sample methods for k² err too often."""

import numpy as np

from fourfold.core.note import Note, NoteKind
from fourfold.stats._answer import Answer, Mask
from fourfold.stats._counts import anywhere, total
from fourfold.stats.levels._table import Spread, Table, in_any_factor

_FEW = 10
"""A count below this is too small. The bound is more than the usual 5, since k² squares each ratio."""
_MERGE = "Merge levels."
_TOO_MANY_LEVELS = Note(
    NoteKind.UNRELIABLE,
    "There are many levels for so few subjects, so this test may reject too often.",
    'Test each exposure by "k2_permutation".',
)


def noting_small_counts(answer: Answer, table: Table) -> Answer:
    """Return the answer with a warning for each table in which an occupied level has under 10 cases or controls."""
    return answer.out_of_range(_has_small_count(table), f"A level has fewer than {_FEW} cases or controls", _MERGE)


def noting_unreliable_limits(answer: Answer, table: Table, spread: Spread) -> Answer:
    """Add a caution where normal limits about k̂², or about the factors' sum of ln(k̂² + 1), may miss too often.

    The causes are a small count, or else a large bias or a standard error that vanishes.
    """
    # Dividing by k̂² + 1 carries a small change in k̂² to the scale of ln(k̂² + 1).
    k2_plus_one = np.atleast_2d(1 + spread.k2)
    bias = total(spread.bias / k2_plus_one)
    variance = total(spread.variance / k2_plus_one**2)
    # An upward bias can make a miss only where the lower limit is above 0.
    biased = (bias > 0.7 * np.sqrt(variance)) & np.greater(answer.lower, 0)
    # The delta method's variance vanishes with k̂², here measured as a chi-square.
    near_zero = total(spread.k2 / k2_plus_one / spread.null_scale) < 1
    large_counts = ~_has_small_count(table)
    return (
        noting_small_counts(answer, table)
        .out_of_range(biased & large_counts, "The estimate's upward bias is large beside its standard error", _MERGE)
        .out_of_range(
            near_zero & large_counts, "Near 0 the standard error vanishes", caution="Do not rely on the upper limit."
        )
    )


def noting_too_many_levels(answer: Answer, table: Table, spread: Spread) -> Answer:
    """Add a caution where the test of the factors' sum may reject too often.

    Under the null hypothesis, the factors' cross products and the estimation of the controls' proportions, by which k²
    divides, raise the statistic's mean above its df. The caution is given where that excess is over 0.3 of the
    chi-square's standard deviation.
    """
    df = total(table.df)
    null_means = table.df * spread.null_scale
    from_cross_products = df * (np.expm1(total(np.log1p(null_means))) / total(null_means) - 1)
    from_reciprocals = total(total(np.where(table.occupied, 1 / table.y, 0)))
    inflated = from_cross_products + from_reciprocals > 0.3 * np.sqrt(2 * df)
    return answer.noting(inflated & ~np.isnan(answer.p_value), _TOO_MANY_LEVELS)


def _has_small_count(table: Table) -> Mask:
    """Return whether each table has, in any factor, an occupied level with fewer than 10 cases or controls."""
    return in_any_factor(anywhere(table.occupied & (np.minimum(table.x, table.y) < _FEW)))
