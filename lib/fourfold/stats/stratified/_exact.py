"""The exact conditional common odds ratio. It is apart from the closed forms, which need no compiled code."""

import numpy as np

from fourfold.stats._answer import Answer, Question
from fourfold.stats._cells import NO_STRATUM_INFORMS, Cells
from fourfold.stats._common_odds import exact_common_odds_ratio


def odds_ratio(strata: Cells, question: Question) -> Answer:
    """Return the common odds ratio at which E(ΣA) = Σa, with the limits at which P(ΣA ≥ Σa) and P(ΣA ≤ Σa) are α/2.

    ΣA is the sum of the strata's first cells, random given all their margins, and Σa is its observed value. A table has
    no result if that sum has too wide a range.
    """
    once_each = np.ones_like(strata.a)
    return exact_common_odds_ratio(
        strata, once_each, question, instead="mantel_haenszel", no_information_note=NO_STRATUM_INFORMS
    )
