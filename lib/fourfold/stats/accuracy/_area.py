"""The area under the ROC curve."""

import numpy as np

from fourfold.stats._answer import INFERENCE, Answer, Floats, Question
from fourfold.stats._cells import FEW
from fourfold.stats._counts import total
from fourfold.stats._normal import normal_interval
from fourfold.stats.accuracy._cutoffs import NO_DISEASED, NO_HEALTHY


def delong(counts: Floats, question: Question) -> Answer:
    """Return the area under the ROC curve with DeLong's normal limits, for counts of shape `(tables, results, 2)`.

    A diseased subject's placement is the proportion of the healthy whose result is less positive, and a healthy
    subject's is the proportion of the diseased whose result is more positive. A tie counts as a half. The area is
    either group's mean placement, and its variance is the sum of the variances of those two means.

    With only one diseased or one healthy subject there is just the estimate, and with none there is no result.
    """
    diseased, healthy = np.ascontiguousarray(counts.T)
    m, n = total(diseased), total(healthy)
    diseased_placements = (n - healthy.cumsum(axis=0) + healthy / 2) / n
    healthy_placements = (diseased.cumsum(axis=0) - diseased / 2) / m
    area = total(diseased * diseased_placements) / m
    diseased_squares = (diseased_placements - area) ** 2
    healthy_squares = (healthy_placements - area) ** 2
    variance = total(diseased * diseased_squares) / (m * (m - 1)) + total(healthy * healthy_squares) / (n * (n - 1))
    # What one subject with the most unusual result would add to the variance, whether or not anyone had it.
    largest_contribution = np.maximum(diseased_squares.max(axis=0) / m**2, healthy_squares.max(axis=0) / n**2)
    return (
        normal_interval(area, variance, question)
        .out_of_range(
            variance <= FEW * largest_contribution,
            f"The variance rests on the equivalent of {FEW} subjects or fewer",
            "Report the sensitivity and the specificity at each cutoff.",
        )
        .undefined(np.minimum(m, n) == 1, "A group has only one subject, so there is no variance.", INFERENCE)
        .undefined(n == 0, NO_HEALTHY)
        .undefined(m == 0, NO_DISEASED)
    )
