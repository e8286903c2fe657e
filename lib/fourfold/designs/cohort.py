"""A cohort or a trial: fixed numbers of subjects at each level of exposure, followed for an event."""

from collections.abc import Iterable
from fractions import Fraction
from math import exp, inf
from typing import Any

from fourfold.core.arithmetic import as_typed
from fourfold.core.design import Design
from fourfold.core.effects import RISK_EFFECTS
from fourfold.core.sampling import Form, Parameters, SamplingModel
from fourfold.core.text import Text
from fourfold.designs import _interaction as interaction
from fourfold.designs import _recording as recording
from fourfold.designs._levels_in_strata import levels_in_strata_model
from fourfold.designs._unmatched import FITS, LAYOUTS, STRATIFIED, expected_rows
from fourfold.simulation.distributions import Hypergeometric, Multinomials
from fourfold.simulation.parameter_values import zip_obstacle, zip_parameters

_Group = tuple[int, float]
"""The size and the risk of the subjects at one level of exposure."""

_TWO_GROUP_PARAMETERS = ("n1", "n2", "p1", "p2")
_LEVEL_PARAMETERS = ("sizes", "risks")
_MOST_EVENTS = 10**10
"""The most events of a table with fixed margins, whose hypergeometric terms are held in memory."""
_LARGEST_LOG_ODDS = 100.0
"""The log odds at which a risk is 1 for every purpose. At its negative, a risk is 0."""
RISK_WORDING = {
    "p1": Text("Risk in the exposed", noun="a risk of {percent} in the exposed"),
    "p2": Text("Risk in the unexposed", noun="a risk of {percent} in the unexposed"),
}
"""How a report on sample sizes speaks of the two groups' risks."""


def _samples(groups: Iterable[_Group]) -> list[recording.Sample]:
    """Return a binomial sample for each group, which fills that group's row of the table."""
    samples = []
    for row, (size, risk) in enumerate(groups):
        samples.append(recording.Sample(size, {(row, 0): risk, (row, 1): 1 - risk}))
    return samples


def _two_groups_expected(scenario: Parameters) -> list[list[Fraction]]:
    """Return the expected 2×2 table of the exposed and the unexposed."""
    return expected_rows([(scenario["n1"], scenario["p1"]), (scenario["n2"], scenario["p2"])])


def _two_groups_distribution(scenario: Parameters) -> Multinomials:
    """Return the distribution of the recorded 2×2 table of the exposed and the unexposed."""
    n1, n2, p1, p2 = scenario["n1"], scenario["n2"], scenario["p1"], scenario["p2"]
    if not recording.states_errors(scenario):  # A short cut, for grids of up to a million scenarios.
        return Multinomials((2, 2), (n1, n2), ((p1, 1 - p1), (p2, 1 - p2)))
    return recording.recorded_distribution(scenario, [_samples([(n1, p1), (n2, p2)])])


_TWO_GROUPS = SamplingModel(
    id="cohort",
    sampling="binomial",
    parameters={"n1": "size", "n2": "size", "p1": "probability", "p2": "probability"},
    expected=_two_groups_expected,
    distribution=_two_groups_distribution,
    optional=recording.ERROR_RATES,
    options=recording.correction_options,
    fits=FITS,
    effects=RISK_EFFECTS,
    equal_sizes="n",
    wording={
        "n1": Text("Number exposed", noun="{value} exposed"),
        "n2": Text("Number unexposed", noun="{value} unexposed"),
        **RISK_WORDING,
    },
)
"""The model with n1 exposed subjects at risk p1, and n2 unexposed at risk p2."""


def _levels(scenario: Parameters) -> list[Any]:
    """Return the size and the risk at each level of exposure."""
    return zip_parameters(scenario, _LEVEL_PARAMETERS)


def _levels_distribution(scenario: Parameters) -> Multinomials:
    """Return the distribution of the recorded table of levels by outcome."""
    return recording.recorded_distribution(scenario, [_samples(_levels(scenario))])


def _levels_obstacle(scenario: Parameters) -> str | None:
    """Return why the scenario does not give two or more levels that suit its error rates, or else None."""
    return zip_obstacle(scenario, _LEVEL_PARAMETERS, "levels") or recording.obstacle(scenario, len(_levels(scenario)))


_SEVERAL_LEVELS = SamplingModel(
    id="cohort_levels",
    sampling="binomial",
    parameters={"sizes": "sizes", "risks": "probabilities"},
    expected=lambda scenario: expected_rows(_levels(scenario)),
    distribution=_levels_distribution,
    obstacle=_levels_obstacle,
    form=lambda scenario: Form(rows=len(_levels(scenario))),
    optional=recording.ERROR_RATES,
    options=recording.correction_options,
    chosen_by=frozenset(_LEVEL_PARAMETERS),
    wording={
        "sizes": Text("Subjects at each level", noun="{value} at each level"),
        "risks": Text("Risks by level", noun="risks of {percent} by level of exposure"),
    },
)
"""The model with a size and a risk at each level of exposure, the reference last."""


def _strata(scenario: Parameters) -> list[list[_Group]]:
    """Return the exposed and the unexposed group of each stratum."""
    return [[(n1, p1), (n2, p2)] for n1, n2, p1, p2 in zip_parameters(scenario, _TWO_GROUP_PARAMETERS)]


def _strata_expected(scenario: Parameters) -> list[list[list[Fraction]]]:
    """Return each stratum's expected 2×2 table."""
    return [expected_rows(groups) for groups in _strata(scenario)]


def _strata_distribution(scenario: Parameters) -> Multinomials:
    """Return the distribution of all the strata's recorded 2×2 tables."""
    tables = [_samples(groups) for groups in _strata(scenario)]
    return recording.recorded_distribution(scenario, tables, stacked=True)


_WITHIN_STRATA = SamplingModel(
    id="cohort_strata",
    sampling="stratified",
    parameters={"n1": "sizes", "n2": "sizes", "p1": "probabilities", "p2": "probabilities"},
    expected=_strata_expected,
    distribution=_strata_distribution,
    obstacle=lambda scenario: zip_obstacle(scenario, _TWO_GROUP_PARAMETERS, "strata"),
    form=lambda _: STRATIFIED,
    optional=recording.ERROR_RATES,
    effects=RISK_EFFECTS,
    equal_sizes="n",
    wording=_TWO_GROUPS.wording,
)
"""The model with two groups within each of several strata."""

_LEVELS_IN_STRATA = levels_in_strata_model(
    "cohort_strata_levels",
    {"sizes": "size_table", "risks": "probability_table"},
    one_table=_SEVERAL_LEVELS,
    samples_of=lambda stratum: _samples(_levels(stratum)),
)
"""The model with several levels of exposure within each of several strata."""


def _apparent_risks(scenario: Parameters, log_odds: float) -> tuple[float, float]:
    """Return the chance of a recorded event in the exposed and in the unexposed, allowing for errors in the outcome.

    `log_odds` is the true log odds of the unexposed. The exposed have those odds times the scenario's `odds_ratio`.
    """
    odds1 = scenario["odds_ratio"] * exp(log_odds)
    odds2 = exp(log_odds)
    return (
        recording.apparent_chance(odds1 / (1 + odds1), *recording.error_rates(scenario, "outcome", 0)),
        recording.apparent_chance(odds2 / (1 + odds2), *recording.error_rates(scenario, "outcome", 1)),
    )


def _expected_events(scenario: Parameters, log_odds: float) -> float:
    """Return the expected number of recorded events in both groups, where the unexposed have these true log odds."""
    p1, p2 = _apparent_risks(scenario, log_odds)
    return float(scenario["n1"] * p1 + scenario["n2"] * p2)


def _apparent_odds_ratio(scenario: Parameters) -> float:
    """Return the odds ratio of the recorded events, in a scenario with fixed margins and errors in the outcome.

    Errors act on risks, which such a scenario does not state. So the true risks are taken to be those that have its
    odds ratio, and at which the expected number of recorded events is its `events`.
    """
    low, high = -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS
    while high - low > 1e-13:
        middle = (low + high) / 2
        if _expected_events(scenario, middle) < scenario["events"]:
            low = middle
        else:
            high = middle
    p1, p2 = _apparent_risks(scenario, low)
    denominator = p2 * (1 - p1)
    return p1 * (1 - p2) / denominator if denominator else inf


def _margins_obstacle(scenario: Parameters) -> str | None:
    """Return why no table can have the scenario's number of recorded events, or else None.

    The reason may also be that the events are too many to compute with, or that the outcome's error rates sum to 1 or
    more.
    """
    if scenario["events"] > scenario["n1"] + scenario["n2"]:
        return "there would be more events than subjects"
    if scenario["events"] > _MOST_EVENTS:
        return f"the events can be at most {_MOST_EVENTS:,}"
    if not recording.is_fallible(scenario, "outcome"):
        return None
    if recording.is_uninformative(scenario, "outcome"):
        return "the two error rates must sum to less than 1"
    fewest = _expected_events(scenario, -_LARGEST_LOG_ODDS)
    most = _expected_events(scenario, _LARGEST_LOG_ODDS)
    if not fewest < scenario["events"] < most:
        return f"with these error rates the events must lie between {fewest:.6g} and {most:.6g}"
    return None


def _margins_expected(scenario: Parameters) -> list[list[Fraction | int]]:
    """Return a table with the scenario's odds ratio, to stand for its expected counts.

    Given all its margins a table says nothing of the risks, so any table with this odds ratio has the true value.
    """
    return [[as_typed(scenario["odds_ratio"]), 1], [1, 1]]


def _margins_distribution(scenario: Parameters) -> Hypergeometric:
    """Return the distribution of the recorded table, given the groups' sizes and the number of recorded events."""
    odds_ratio = scenario["odds_ratio"]
    if recording.is_fallible(scenario, "outcome"):
        odds_ratio = _apparent_odds_ratio(scenario)
    return Hypergeometric(scenario["n1"], scenario["n2"], scenario["events"], odds_ratio)


_FIXED_MARGINS = SamplingModel(
    id="hypergeometric",
    sampling="hypergeometric",
    parameters={"n1": "size", "n2": "size", "events": "count", "odds_ratio": "ratio"},
    expected=_margins_expected,
    distribution=_margins_distribution,
    obstacle=_margins_obstacle,
    optional=recording.OUTCOME_RATES,
    options=recording.correction_options,
    estimands=("odds_ratio", "association"),
    allows_size_search=False,
    equal_sizes="n",
)
"""The model with two groups given their number of recorded events, so that only the odds ratio matters."""

DESIGN = Design(
    "cohort",
    Text("cohort"),
    LAYOUTS,
    (_TWO_GROUPS, _SEVERAL_LEVELS, _FIXED_MARGINS, _WITHIN_STRATA, _LEVELS_IN_STRATA, interaction.COHORT),
    fixed="rows",
)
