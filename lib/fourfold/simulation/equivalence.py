"""Equivalence by two one-sided tests (Schuirmann 1987): both reject at α if the 1 − 2α interval is within margins."""

from dataclasses import replace

import numpy as np

from fourfold.core.estimand import Options
from fourfold.core.result import Result

MARGINS_OPTION = "equivalence"
"""The name of the engine's option that holds the lower and the upper margin."""


def with_equivalence_test(result: Result, options: Options) -> Result:
    """Return the result with a p-value of 0 where its interval is within the options' margins, and of 1 elsewhere.

    A rejection then means that equivalence was shown. The margins are the option `equivalence`, as (lower, upper).
    Without it, the result is returned as it is.
    """
    if MARGINS_OPTION not in options:
        return result
    low, high = options[MARGINS_OPTION]
    is_equivalent = (low <= result.lower) & (result.upper <= high)
    return replace(result, p_value=np.where(is_equivalent, 0.0, 1.0))
