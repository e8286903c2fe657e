"""Harris and Tsiatis's (1978) model: each death from the disease is matched with controls alive at the same age.

A level has a prevalence π at birth, and constant hazards λ of the disease and μ of other causes. So it has a share
proportional to π exp(−(λ + μ)t) of those alive at age t, and λ times that of the cases. These are Harris
and Tsiatis's equations 2.4 to 2.6.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fourfold.core.arithmetic import Numbers, as_nonempty_share
from fourfold.core.sampling import Floats, Parameters
from fourfold.core.text import Text
from fourfold.designs import _matched_sets as matched_sets
from fourfold.simulation.distributions import Multinomials
from fourfold.simulation.parameter_values import as_proportions, as_tuple, length_mismatch

_LOG_AGE_STEP = 1 / 32
"""The step in ln t of the integrals over age.

On that scale the integrand is smooth and dies away at both ends, so the trapezoid rule is exact to rounding."""
_LEAST_HAZARD = 1e-30
_GREATEST_HAZARD = 1e30


class _Levels(NamedTuple):
    """A scenario's parameters, each with a value for every level of exposure."""

    prevalences: tuple[float, ...]
    disease_hazards: tuple[float, ...]
    other_hazards: tuple[float, ...]


class _Survival(NamedTuple):
    """The survivors at each of the ages over which the model is integrated."""

    ages: Floats
    alive: Floats
    """The chance of being at each level and alive at each age, with shape `(levels, ages)`."""
    shares_of_living: Floats
    """Each level's share of those alive at each age, with shape `(levels, ages)`."""


def _levels(scenario: Parameters) -> _Levels:
    """Return each level's prevalence and hazards. A hazard that is given once holds for every level."""
    prevalences = as_proportions(scenario["prevalences"])
    count = len(prevalences)
    return _Levels(
        prevalences, as_tuple(scenario["disease_hazards"], count), as_tuple(scenario["other_hazards"], count)
    )


def _obstacle(scenario: Parameters) -> str | None:
    """Return why the scenario's prevalences and hazards cannot give matched sets, or else None.

    The reason may also be too many kinds of set, or error rates that do not suit the levels.
    """
    levels = _levels(scenario)
    mismatch = length_mismatch(levels._asdict(), "levels")
    if mismatch:
        return mismatch
    if not any(share and hazard for share, hazard in zip(levels.prevalences, levels.disease_hazards, strict=True)):
        return "nobody could be a case"
    for hazard in levels.disease_hazards + levels.other_hazards:
        if hazard and not _LEAST_HAZARD <= hazard <= _GREATEST_HAZARD:
            return f"a hazard must be 0, or from {_LEAST_HAZARD:g} to {_GREATEST_HAZARD:g}"
    return matched_sets.sets_obstacle(scenario)


def _survival(levels: _Levels) -> _Survival:
    """Return the survivors at ages that are evenly spaced in ln t, from before any death to after nearly all."""
    prevalences = np.array(levels.prevalences)[:, None]
    total_hazards = np.array(levels.disease_hazards)[:, None] + np.array(levels.other_hazards)[:, None]
    positive_hazards = total_hazards[total_hazards > 0]
    # By the first age at most 10⁻¹⁷ of a level have died. At the last, at most e⁻⁴⁵ of a level with any hazard live.
    first_log_age = np.log(1e-17 / positive_hazards.max())
    last_log_age = np.log(45 / positive_hazards.min())
    ages = np.exp(np.arange(first_log_age, last_log_age, _LOG_AGE_STEP))
    with np.errstate(divide="ignore"):
        log_alive = np.log(prevalences) - total_hazards * ages
    # Relative to the commonest level, so that the shares exist even at ages where every chance underflows.
    relative_alive = np.exp(log_alive - log_alive.max(axis=0))
    return _Survival(ages, np.exp(log_alive), relative_alive / relative_alive.sum(axis=0))


def _distribution(scenario: Parameters) -> Multinomials:
    """Return the distribution of the recorded sets, with age as the matching factor."""
    levels = _levels(scenario)
    ages, alive, shares_of_living = _survival(levels)
    cases = np.array(levels.disease_hazards)[:, None] * alive * ages  # dt = t d(ln t)
    return matched_sets.sets_distribution(scenario, cases, controls=shares_of_living)


def _expected(scenario: Parameters) -> Numbers:
    """Return the expected table of pairs, whose odds ratios are exactly the ratios of the disease's hazards.

    The table is the case's level by the control's, in exact fractions.
    """
    levels = _levels(scenario)
    ages, alive, shares_of_living = _survival(levels)
    chances = np.einsum("it,jt->ij", alive * ages, shares_of_living)
    exact_rows = []
    for row in chances / chances.sum():
        # A level that nobody has keeps a trace, since it still has a hazard ratio.
        exact_rows.append([as_nonempty_share(Fraction(chance)) for chance in row])
    joint_chances = np.array(exact_rows)
    # The matrix is symmetric but for rounding, which would spoil the exact ratio of two hazards.
    return matched_sets.expected_pairs(scenario, levels.disease_hazards, joint_chances + joint_chances.T)


COMPETING_HAZARDS = matched_sets.matched_model(
    id="competing_hazards",
    sampling="competing_hazards",
    parameters={"pairs": "size", "prevalences": "proportions", "disease_hazards": "ratios", "other_hazards": "ratios"},
    expected=_expected,
    distribution=_distribution,
    obstacle=_obstacle,
    optional=matched_sets.OPTIONAL_PARAMETERS,
    wording={
        **matched_sets.SIZE_WORDING,
        "prevalences": Text("Exposure at birth", noun="exposure in {percent} at birth"),
        "disease_hazards": Text("Hazards of the disease", noun="hazards of {value} for the disease"),
        "other_hazards": Text("Hazards of other causes", noun="hazards of {value} for other causes"),
    },
)
"""The model in which sets are matched on age at death, under constant hazards."""
