"""The scores of ordered levels, along which a trend is tested."""

import numpy as np
from numpy.typing import ArrayLike

from fourfold.errors import InputError
from fourfold.stats._answer import Floats
from fourfold.stats._arguments import check_numbers


def scaled_scores(scores: ArrayLike | None, levels: int) -> Floats:
    """Return the levels' scores in the shape `(levels, 1)`, scaled by a power of 2 so that no square can overflow.

    The largest then has a size from 0.5 to 1, unless all are 0. By default the scores fall in equal steps, to 0 at the
    last level. Raise unless each level has one score.
    """
    values = np.arange(levels - 1.0, -1, -1) if scores is None else check_numbers(scores, "scores")
    if len(values) != levels:
        raise InputError(f"scores has {len(values)} values for {levels} levels. Give one for each row, in row order.")
    _, largest_exponent = np.frexp(np.abs(values).max(initial=0))
    scaled: Floats = np.ldexp(values, -largest_exponent)
    return scaled[:, None]
