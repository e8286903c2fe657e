"""A matched case-control study: sets of a case and its controls.

The usual sampling model states each level's odds ratio, and its prevalence among the controls.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, as_nonempty_share, as_typed
from fourfold.core.design import Design, two_way_table
from fourfold.core.sampling import Floats, Parameters
from fourfold.core.text import Text
from fourfold.designs import _matched_sets as matched_sets
from fourfold.designs import _recording as recording
from fourfold.designs._competing_hazards import COMPETING_HAZARDS
from fourfold.errors import SettingError
from fourfold.simulation.distributions import Multinomials
from fourfold.simulation.parameter_values import as_exact_proportions, as_proportions, as_tuple


def _odds_ratios(scenario: Parameters) -> tuple[float, ...]:
    """Return each level's odds ratio against the reference, ending with the reference's own 1."""
    compared_levels = matched_sets.level_count(scenario) - 1
    return *as_tuple(scenario["odds_ratios"])[:compared_levels], 1


def _case_weights(scenario: Parameters) -> Floats:
    """Return numbers in proportion to a case's chance of each level, where exposure is unrelated to the matching."""
    return np.multiply(_odds_ratios(scenario), as_proportions(scenario["prevalences"]))


def _obstacle(scenario: Parameters) -> str | None:
    """Return why the scenario's odds ratios, prevalences and correlation cannot give matched sets, or else None.

    The reason may also be too many kinds of set, or error rates that do not suit the levels.
    """
    levels = matched_sets.level_count(scenario)
    stated = as_tuple(scenario["odds_ratios"])
    # The reference's own odds ratio of 1 may be stated or left out.
    if len(stated) < levels - 1 or stated[levels - 1 :] not in ((), (1,)):
        return f"prevalences has {levels} levels, so odds_ratios needs one for each of the first {levels - 1}"
    if not _case_weights(scenario).any():
        return "nobody could be a case"
    correlation = scenario.get("correlation")
    if correlation:
        if levels > 2:
            return f"a correlation needs two levels of exposure, not {levels}"
        if not (all(as_proportions(scenario["prevalences"])) and _odds_ratios(scenario)[0]):
            return "a correlation needs both exposed and unexposed controls, and an odds ratio above 0"
        if correlation == 1:
            return "with a correlation of 1 no pair would be discordant"
    return matched_sets.sets_obstacle(scenario)


class _PairChances(NamedTuple):
    """The chances of exposure in a case and one of its controls, where the two are correlated."""

    case_exposed: float
    case_unexposed: float
    control_if_case_exposed: float
    """The chance that the control is exposed, given that the case is."""
    control_if_case_unexposed: float
    """The chance that the control is exposed, given that the case is not."""


def _pair_chances(scenario: Parameters) -> _PairChances:
    """Return the chances of exposure in a pair that has the scenario's odds ratio ψ, correlation φ and prevalence p₀.

    With exposure p₁ in cases and p₀ in controls, and q = 1 − p, the discordant pairs have the chances p₁q₀ −
    φ√(p₁q₁p₀q₀) and q₁p₀ − φ√(p₁q₁p₀q₀). Their ratio is ψ, which gives a quadratic in t = √(p₁q₀/(q₁p₀)). The exposure
    must have two levels.
    """
    p0, q0 = as_proportions(scenario["prevalences"])
    psi = _odds_ratios(scenario)[0]
    phi = scenario["correlation"]
    half_b = (psi - 1) * phi / 2  # The quadratic is t² + bt − ψ = 0.
    root = sqrt(half_b**2 + psi)
    t = (
        psi / (root + half_b) if half_b > 0 else root - half_b
    )  # The two forms are equal, but only one avoids cancelling.
    case_weights = np.array([t**2 * p0, q0])
    p1, q1 = case_weights / case_weights.sum()
    if_exposed, if_unexposed = np.clip([p0 + phi * q0 / t, p0 * (1 - phi * t)], 0, 1)
    return _PairChances(p1, q1, if_exposed, if_unexposed)


def _success_count_chances(chances: Sequence[float]) -> Floats:
    """Return the chance of 0, 1, 2, … successes in independent trials that have these chances of success."""
    count_chances: Floats = np.ones(1)
    for chance in chances:
        count_chances = np.convolve(count_chances, [1 - chance, chance])
    return count_chances


def _correlated_distribution(scenario: Parameters) -> Multinomials:
    """Return the distribution of the recorded sets under Dupont's (1988) model of correlated exposures.

    The number exposed in a set arises as if the controls were independent given the case. Which members those are
    follows the conditional likelihood, so that the odds ratio is the same in sets of every kind.
    """
    pair = _pair_chances(scenario)
    controls = matched_sets.controls_per_case(scenario)
    psi = _odds_ratios(scenario)[0]
    # These are by the number of exposed members, from none to all.
    if_case_exposed = _success_count_chances([1] + [pair.control_if_case_exposed] * controls)
    if_case_unexposed = _success_count_chances([0] + [pair.control_if_case_unexposed] * controls)
    set_chances = pair.case_exposed * if_case_exposed + pair.case_unexposed * if_case_unexposed
    exposed_members = np.arange(controls + 2)
    unexposed_members = exposed_members[::-1]
    case_odds = np.array([psi * exposed_members, unexposed_members])
    with_exposed_case, with_unexposed_case = set_chances * case_odds / case_odds.sum(axis=0)
    # These are by the case's level, and then by the number of exposed controls.
    chances = np.array([with_exposed_case[1:], with_unexposed_case[:-1]])
    if recording.is_fallible(scenario, "exposure"):
        with_case_errors = matched_sets.with_exposure_errors(scenario, chances, group=0)
        chances = np.einsum("lt,tr->lr", with_case_errors, _control_error_matrix(scenario))
    return matched_sets.distribution_of_kinds(scenario, chances[:, ::-1])  # The kinds start with all controls exposed.


def _control_error_matrix(scenario: Parameters) -> Floats:
    """Return the chance that each number of a set's controls is recorded as exposed, in a row for each true number."""
    false_negative, false_positive = recording.error_rates(scenario, "exposure", 1)
    controls = matched_sets.controls_per_case(scenario)
    rows = []
    for exposed in range(controls + 1):
        rows.append(_success_count_chances([1 - false_negative] * exposed + [false_positive] * (controls - exposed)))
    return np.array(rows)


def _distribution(scenario: Parameters) -> Multinomials:
    """Return the distribution of a scenario's recorded sets."""
    if scenario.get("correlation"):
        return _correlated_distribution(scenario)
    # The matching factor makes no difference, so it may as well have one value.
    cases = _case_weights(scenario)[:, None]
    controls = np.array(as_proportions(scenario["prevalences"]))[:, None]
    return matched_sets.sets_distribution(scenario, cases, controls)


def _expected(scenario: Parameters) -> Numbers:
    """Return the expected table of pairs, which has exactly the scenario's odds ratios.

    The table is the case's level by the control's, in exact fractions and before any errors of recording.
    """
    odds_ratios = _odds_ratios(scenario)
    if scenario.get("correlation"):
        pair = _pair_chances(scenario)
        both = as_nonempty_share(Fraction(pair.case_exposed * pair.control_if_case_exposed))
        control_only = as_nonempty_share(Fraction(pair.case_unexposed * pair.control_if_case_unexposed))
        neither = as_nonempty_share(Fraction(pair.case_unexposed * (1 - pair.control_if_case_unexposed)))
        joint_chances = np.array([[both / as_typed(odds_ratios[0]), control_only], [control_only, neither]])
    else:
        prevalences = np.array([as_nonempty_share(share) for share in as_exact_proportions(scenario["prevalences"])])
        joint_chances = np.outer(prevalences, prevalences)
    return matched_sets.expected_pairs(scenario, odds_ratios, joint_chances)


_BY_ODDS_RATIOS = matched_sets.matched_model(
    id="matched",
    sampling="multinomial",
    parameters={"pairs": "size", "odds_ratios": "ratios", "prevalences": "proportions"},
    expected=_expected,
    distribution=_distribution,
    obstacle=_obstacle,
    optional={**matched_sets.OPTIONAL_PARAMETERS, "correlation": "probability"},
    wording={
        **matched_sets.SIZE_WORDING,
        "odds_ratios": Text("Odds ratio", noun="an odds ratio of {value}"),
        "prevalences": Text("Exposure among controls", noun="exposure in {percent} of controls"),
        "correlation": Text("Correlation", noun="a correlation of {value} between a case’s exposure and a control’s"),
    },
)
"""The model in which the matching is unrelated to exposure, unless a case and its control are given a `correlation`."""


def _read_typed(table: list[Any], shape: tuple[int, ...]) -> list[Any]:
    """Return a typed table of pairs as it is, or raise if it is not one square table."""
    two_way_table(table, shape)
    if shape != (shape[0], shape[0]):
        raise SettingError("Type one square table of pairs: the case's level by the control's.", "table")
    return table


DESIGN = Design(
    "matched",
    Text("matched case–control"),
    (layout.MATCHED,),
    (_BY_ODDS_RATIOS, COMPETING_HAZARDS),
    roles=("outcome", "exposures", "set"),
    read_typed=_read_typed,
    column_labels=("case", "control"),
)
