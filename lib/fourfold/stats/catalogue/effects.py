"""The measures of effect that several families estimate, and their true values in 2×2 tables of expected counts.

A table lies along the last two axes: the exposed and the unexposed, by those with the event and those without.
"""

from functools import partial
from math import inf

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, quotient
from fourfold.core.estimand import Estimand
from fourfold.core.presentation import Presentation
from fourfold.core.recruitment import Recruitment


def risks(table: Numbers) -> Numbers:
    """Return the risk of the exposed and that of the unexposed, along a new first axis.

    `table` has shape `(..., 2, 2)`, so the result has shape `(2, ...)`.
    """
    return np.moveaxis(quotient(table[..., 0], table.sum(axis=-1)), -1, 0)


def risk_ratio(table: Numbers) -> Numbers:
    """Return the risk of the exposed over that of the unexposed."""
    exposed, unexposed = risks(table)
    return quotient(exposed, unexposed)


def risk_difference(table: Numbers) -> Numbers:
    """Return the risk of the exposed minus that of the unexposed."""
    exposed, unexposed = risks(table)
    return np.asarray(exposed - unexposed)


def odds_ratio(table: Numbers) -> Numbers:
    """Return the odds ratio, ad/bc."""
    return quotient(table[..., 0, 0] * table[..., 1, 1], table[..., 0, 1] * table[..., 1, 0])


def attributable_fraction(strata: Numbers, design: str = "cohort") -> Numbers:
    """Return 1 − (the cases to expect if nobody were exposed)/(all cases), from counts of shape `(..., strata, 2, 2)`.

    Only the strata that have anyone to compare their cases with are counted. In a case-control study the disease is
    taken to be rare, so that the controls stand for the population.
    """
    population_by_row = strata[..., 1] if design == "case_control" else strata.sum(axis=-1)
    population = population_by_row.sum(axis=-1)
    has_unexposed = strata[..., 1, :].sum(axis=-1) > 0
    counted = has_unexposed & (population > 0)

    unexposed_cases = strata[..., 1, 0]
    population_per_unexposed = quotient(population * counted, population_by_row[..., 1], if_empty=0)
    cases_without_exposure = unexposed_cases * population_per_unexposed
    cases = strata[..., 0].sum(axis=-1) * counted
    return 1 - quotient(cases_without_exposure.sum(axis=-1), cases.sum(axis=-1))


def _log_complement(fraction: Numbers) -> Numbers:
    """Return ln(1 − fraction)."""
    return np.asarray(np.log1p(-fraction))


def gives_risks(design: Recruitment) -> bool:
    """Return whether the share of events in a row of this design's tables estimates a risk."""
    return design.gives_risks


def in_any_design(_design: Recruitment) -> bool:
    """Return True, for a layout in which one sample gives both risks, whatever the design says of a table's rows."""
    return True


# Each name below is called like `Estimand`, and fills in a measure's scale, range and place in the report. The layout
# and the true value are those of a 2×2 table, unless the caller gives others.
_measure = partial(Estimand, layout=layout.CONTRAST)
_ratio = partial(_measure, scale="ratio", link=np.log, null_value=1.0, bounds=(0.0, inf), is_main_effect=True)
_difference = partial(_measure, scale="difference", null_value=0.0, bounds=(-1.0, 1.0), is_main_effect=True)
RISK_RATIO = partial(_ratio, truth=risk_ratio, given_by=gives_risks, presentation=Presentation(rank=0))
ODDS_RATIO = partial(_ratio, truth=odds_ratio, presentation=Presentation(rank=1))
RISK_DIFFERENCE = partial(_difference, truth=risk_difference, given_by=gives_risks, presentation=Presentation(rank=2))
ATTRIBUTABLE_FRACTION = partial(
    _measure,
    scale="proportion",
    link=_log_complement,
    null_value=0.0,
    bounds=(-inf, 1.0),
    routine=False,
    presentation=Presentation(causal=True),
)
