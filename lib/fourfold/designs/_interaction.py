"""Sampling models for two exposures together, in the designs with a plain table of exposure by outcome.

A scenario's lists run over four groups: both exposures, the first only, the second only, neither. A table has the shape
`(first exposure, second exposure, outcome)`.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

from fourfold.core import layout
from fourfold.core.arithmetic import as_nonempty_share
from fourfold.core.sampling import Counts, Fit, Form, Parameters, Request, SamplingModel
from fourfold.designs._unmatched import expected_rows
from fourfold.simulation import fitting
from fourfold.simulation.distributions import Multinomials
from fourfold.simulation.parameter_values import as_exact_proportions, as_proportions, as_tuple, is_list

_SHAPE = (2, 2, 2)
_GROUP_COUNT = 4


def _fit(counts: Counts, request: Request) -> Iterable[Fit]:
    """Return the fit in which the four groups are sampled as the levels of one exposure would be.

    So cases and controls are fixed only in all, and not at each level of either exposure.
    """
    free = request.design.free_axes
    if -2 in free:  # Subjects fall at random over the second exposure, and so over the first too.
        free = (-3, *free)
    return fitting.fit_counts(counts, request, free, fitting.occupied_rows(counts))


def _obstacle(list_names: tuple[str, ...], scenario: Parameters) -> str | None:
    """Return a message if any of the named parameters is not a list of four, one for each group, and else None.

    The parameter `sizes` may also be one number, which serves for all four.
    """
    for name in list_names:
        value = scenario[name]
        message = f"{name} needs four values: for both exposures, the first only, the second only and neither"
        if is_list(value):
            if len(value) != _GROUP_COUNT:
                return message
        elif name != "sizes":
            return f"{message} (in the grid, write one list as [[a, b, c, d]])"
    return None


def _by_first_exposure(rows: list[Any]) -> list[list[Any]]:
    """Return the four groups' rows as two tables: with the first exposure, and without it.

    The rows are in the order: both exposures, the first only, the second only, neither.
    """
    return [rows[:2], rows[2:]]


_interaction_model = partial(
    SamplingModel, sampling="interaction", form=lambda _: Form((layout.INTERACTION,)), fits={layout.INTERACTION: _fit}
)


def _cohort_expected(scenario: Parameters) -> list[list[Any]]:
    """Return the expected counts of four groups of fixed sizes."""
    sizes = as_tuple(scenario["sizes"], _GROUP_COUNT)
    return _by_first_exposure(expected_rows(zip(sizes, scenario["risks"], strict=True)))


def _cohort_distribution(scenario: Parameters) -> Multinomials:
    """Return the distribution of four groups of fixed sizes: a binomial for each."""
    chances = tuple((risk, 1 - risk) for risk in scenario["risks"])
    return Multinomials(_SHAPE, as_tuple(scenario["sizes"], _GROUP_COUNT), chances)


COHORT = _interaction_model(
    "cohort_interaction",
    parameters={"sizes": "sizes", "risks": "probabilities"},
    expected=_cohort_expected,
    distribution=_cohort_distribution,
    obstacle=partial(_obstacle, ("sizes", "risks")),
)
"""The model with a size and a risk for each group."""


def _case_control_expected(scenario: Parameters) -> list[list[Any]]:
    """Return the expected numbers of cases and controls in each group."""
    case_shares = as_exact_proportions(scenario["case_proportions"])
    control_shares = as_exact_proportions(scenario["control_proportions"])
    rows = []
    for case_share, control_share in zip(case_shares, control_shares, strict=True):
        rows.append([scenario["cases"] * case_share, scenario["controls"] * control_share])
    return _by_first_exposure(rows)


def _case_control_distribution(scenario: Parameters) -> Multinomials:
    """Return the distribution of one sample of cases and one of controls, each spread over the groups."""
    return Multinomials(
        _SHAPE,
        totals=(scenario["cases"], scenario["controls"]),
        probabilities=(as_proportions(scenario["case_proportions"]), as_proportions(scenario["control_proportions"])),
        places=(0, 2, 4, 6, 1, 3, 5, 7),  # The cases fill the first column, and the controls the second.
    )


CASE_CONTROL = _interaction_model(
    "case_control_interaction",
    parameters={
        "cases": "size",
        "controls": "size",
        "case_proportions": "proportions",
        "control_proportions": "proportions",
    },
    expected=_case_control_expected,
    distribution=_case_control_distribution,
    obstacle=partial(_obstacle, ("case_proportions", "control_proportions")),
)
"""The model with fixed numbers of cases and controls, each spread over the groups."""


def _cross_sectional_expected(scenario: Parameters) -> list[list[Any]]:
    """Return the expected counts of one sample that is spread over the groups."""
    sizes = [scenario["n"] * as_nonempty_share(share) for share in as_exact_proportions(scenario["proportions"])]
    return _by_first_exposure(expected_rows(zip(sizes, scenario["risks"], strict=True)))


def _cross_sectional_distribution(scenario: Parameters) -> Multinomials:
    """Return the distribution of one sample that is spread over all eight cells."""
    chances = []
    for share, risk in zip(as_proportions(scenario["proportions"]), scenario["risks"], strict=True):
        chances += [share * risk, share * (1 - risk)]
    return Multinomials(_SHAPE, (scenario["n"],), (tuple(chances),))


CROSS_SECTIONAL = _interaction_model(
    "cross_sectional_interaction",
    parameters={"n": "size", "proportions": "proportions", "risks": "probabilities"},
    expected=_cross_sectional_expected,
    distribution=_cross_sectional_distribution,
    obstacle=partial(_obstacle, ("proportions", "risks")),
)
"""The model with n subjects, who fall in the groups in the stated proportions and then have their group's risk."""
