"""The measures of effect that several families estimate, and their true values in 2×2 tables of expected counts."""

from functools import partial
from math import inf
from operator import attrgetter

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, quotient
from fourfold.core.estimand import Estimand
from fourfold.core.presentation import Presentation


def risks(table: Numbers) -> Numbers:
    """Of the exposed and of the unexposed, along a new first axis."""
    return np.moveaxis(quotient(table[..., 0], table.sum(axis=-1)), -1, 0)


def risk_ratio(table: Numbers) -> Numbers:
    return quotient(*risks(table))


def risk_difference(table: Numbers) -> Numbers:
    exposed, unexposed = risks(table)
    return np.asarray(exposed - unexposed)


def odds_ratio(table: Numbers) -> Numbers:
    return quotient(table[..., 0, 0] * table[..., 1, 1], table[..., 0, 1] * table[..., 1, 0])


def attributable_fraction(strata: Numbers, design: str = "cohort") -> Numbers:
    """1 − the cases expected without exposure over all cases, in the strata that have anyone to compare them with.

    In a case-control study the disease is taken to be rare, so that the controls stand for the population.
    """
    subjects = strata[..., 1] if design == "case_control" else strata.sum(axis=-1)
    compared = (strata[..., 1, :].sum(axis=-1) > 0) & (subjects.sum(axis=-1) > 0)
    without = strata[..., 1, 0] * quotient(subjects.sum(axis=-1) * compared, subjects[..., 1], if_empty=0)
    return 1 - quotient(without.sum(axis=-1), (strata[..., 0].sum(axis=-1) * compared).sum(axis=-1))


def _log_complement(fraction: Numbers) -> Numbers:
    return np.asarray(np.log1p(-fraction))


WITH_RISKS = attrgetter("gives_risks")

# Each makes an estimand with the measure's scale, range and place in the report. By default it is that of a 2×2 table.
_measure = partial(Estimand, layout=layout.CONTRAST)
_ratio = partial(_measure, scale="ratio", link=np.log, null_value=1.0, bounds=(0.0, inf), is_main_effect=True)
_difference = partial(_measure, scale="difference", null_value=0.0, bounds=(-1.0, 1.0), is_main_effect=True)
RISK_RATIO = partial(_ratio, truth=risk_ratio, given_by=WITH_RISKS, presentation=Presentation(rank=0))
ODDS_RATIO = partial(_ratio, truth=odds_ratio, presentation=Presentation(rank=1))
RISK_DIFFERENCE = partial(_difference, truth=risk_difference, given_by=WITH_RISKS, presentation=Presentation(rank=2))
ATTRIBUTABLE_FRACTION = partial(
    _measure,
    scale="proportion",
    link=_log_complement,
    null_value=0.0,
    bounds=(-inf, 1.0),
    routine=False,
    presentation=Presentation(causal=True),
)
