"""What the sampling models of matched sets share: the kinds of set, and their chances.

A kind of set is the case's level of exposure with the number of controls at each level. With one control, a drawn table
counts pairs by the case's level and the control's. With more, it is a list of the number of sets of each kind.
"""

from collections.abc import Sequence
from functools import cache, partial
from itertools import combinations_with_replacement
from math import comb, factorial, prod
from typing import Any

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, as_typed
from fourfold.core.estimand import Options
from fourfold.core.sampling import Floats, Form, Kind, Parameters, SamplingModel
from fourfold.core.tables import Tables
from fourfold.core.text import Text
from fourfold.designs import _recording as recording
from fourfold.designs._matched_fit import fit_matched_sets
from fourfold.simulation.distributions import Multinomials
from fourfold.simulation.parameter_values import as_proportions

_MOST_CONTROLS = 100
_MOST_KINDS = 1000

OPTIONAL_PARAMETERS: dict[str, Kind] = {"controls": "size", **recording.EXPOSURE_RATES}
"""The optional parameters of every model of matched sets."""
SIZE_WORDING = {
    "pairs": Text("Matched sets", noun="{value} matched sets"),
    "controls": Text("Controls per case", noun="1:{value} matching"),
}
"""How a report on sample sizes speaks of the number of sets and of their controls."""


def level_count(scenario: Parameters) -> int:
    """Return the number of levels of exposure in a scenario."""
    return len(as_proportions(scenario["prevalences"]))


def controls_per_case(scenario: Parameters) -> int:
    """Return the number of controls in each of a scenario's sets, which by default is 1."""
    controls: int = scenario.get("controls", 1)
    return controls


def sets_obstacle(scenario: Parameters) -> str | None:
    """Return why a scenario has too many kinds of set, or error rates that do not suit its levels, or else None."""
    levels = level_count(scenario)
    controls = controls_per_case(scenario)
    if controls > 1 and (controls > _MOST_CONTROLS or levels * comb(controls + levels - 1, controls) > _MOST_KINDS):
        return f"a case can have at most {_MOST_CONTROLS} controls, in at most {_MOST_KINDS:,} kinds of set"
    return recording.obstacle(scenario, levels)


def expected_pairs(scenario: Parameters, relative_risks: Sequence[float], joint_chances: Numbers) -> Numbers:
    """Return the exact expected table of pairs, each of a case and one of its controls.

    `joint_chances` is in proportion to the chance that two matched people are at each two levels. `relative_risks` is
    in proportion to each level's risk of being a case.
    """
    chances = np.array([as_typed(risk) for risk in relative_risks])[:, None] * joint_chances
    return np.asarray(scenario["pairs"] * chances / chances.sum())


def sets_distribution(scenario: Parameters, cases: Floats, controls: Floats) -> Multinomials:
    """Return the distribution of recorded sets whose members are independent, given the matching factor.

    Both arrays have shape `(levels, values of the matching factor)`. `cases` is in proportion to the chance that a case
    has both the level and the value, and `controls` is a control's chance of the level, given the value.
    """
    if recording.is_fallible(scenario, "exposure"):
        cases = with_exposure_errors(scenario, cases, group=0)
        controls = with_exposure_errors(scenario, controls, group=1)
    control_count = controls_per_case(scenario)
    spread_chances = []
    for spread in _control_spreads(len(cases), control_count):
        orderings = factorial(control_count) / prod(map(factorial, spread))
        spread_chances.append(orderings * (controls.T**spread).prod(axis=1))
    kind_chances = np.array([(case_chances * spread_chances).sum(axis=1) for case_chances in cases])
    return distribution_of_kinds(scenario, kind_chances)


def distribution_of_kinds(scenario: Parameters, kind_chances: Floats) -> Multinomials:
    """Return the distribution of a scenario's sets, from numbers in proportion to the chance of each kind of set.

    `kind_chances` has a row for each level of the case, and a column for each way to spread the controls.
    """
    chances = kind_chances.ravel()
    shape = kind_chances.shape if controls_per_case(scenario) == 1 else chances.shape
    return Multinomials(shape, (scenario["pairs"],), (tuple((chances / chances.sum()).tolist()),))


def with_exposure_errors(scenario: Parameters, chances: Floats, group: int) -> Floats:
    """Return the chances of being recorded as exposed and as unexposed, along the first axis, from the true chances.

    `group` is 0 for cases and 1 for controls.
    """
    false_negative, false_positive = recording.error_rates(scenario, "exposure", group)
    exposed, unexposed = chances
    recorded_exposed = (1 - false_negative) * exposed + false_positive * unexposed
    recorded_unexposed = false_negative * exposed + (1 - false_positive) * unexposed
    return np.array([recorded_exposed, recorded_unexposed])


@cache
def _control_spreads(levels: int, controls: int) -> list[list[int]]:
    """Return each way to spread a set's controls over the levels, as the number of controls at each level.

    For two levels and two controls, these are [2, 0], [1, 1] and [0, 2], in that order.
    """
    spreads = []
    for control_levels in combinations_with_replacement(range(levels), controls):
        spreads.append([control_levels.count(level) for level in range(levels)])
    return spreads


@cache
def _kinds_of_set(levels: int, controls: int) -> list[list[list[int]]]:
    """Return each kind of set as its numbers of cases and controls at each level, nested as `(kinds, levels, 2)`."""
    kinds = []
    for case_level in range(levels):
        for spread in _control_spreads(levels, controls):
            kinds.append([[int(level == case_level), count] for level, count in enumerate(spread)])
    return kinds


def _options(scenario: Parameters) -> dict[str, Any]:
    """Return the kinds of set that a drawn table counts, as the option `kinds`. A table of pairs needs no option."""
    controls = controls_per_case(scenario)
    if controls == 1:
        return {}
    return {"kinds": _kinds_of_set(level_count(scenario), controls)}


def _form(scenario: Parameters) -> Form:
    """Return the form of a scenario's matched sets."""
    return Form((layout.MATCHED,), level_count(scenario), pairs=controls_per_case(scenario) == 1, options=("kinds",))


def _as_tables(counts: Numbers, options: Options) -> list[Tables]:
    """Return a batch of tables of pairs, or of numbers of each kind of set, as kinds of set with their weights.

    The list holds one `Tables`, whose weights are `counts`. Counts with three axes are pairs. Otherwise the option
    `kinds` says what the kinds of set are.
    """
    are_pairs = counts.ndim == 3
    kinds = np.array(_kinds_of_set(counts.shape[1], 1) if are_pairs else options["kinds"])
    kinds_in_each_table = np.broadcast_to(kinds, (len(counts), *kinds.shape))
    return [Tables.numbered(kinds_in_each_table, weights=counts.reshape(len(counts), -1))]


matched_model = partial(
    SamplingModel, form=_form, options=_options, as_tables=_as_tables, fits={layout.MATCHED: fit_matched_sets}
)
"""`SamplingModel`, with the arguments that every model of matched sets shares."""
