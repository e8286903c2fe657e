"""A matched case-control study: sets of a case and its controls.

Calibration fits the conditional likelihood: given the levels of a set's members, which is the case? A point has a cell
for each such composition and each level in it that could be the case's. The sets whose members are all alike say
nothing of the effect, so they share one last cell.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial, reduce
from itertools import combinations_with_replacement
from math import comb, factorial, log, nan, prod, sqrt
from typing import Any, NamedTuple

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, as_share, as_typed
from fourfold.core.arrangement import Batch
from fourfold.core.design import Design, two_way_table
from fourfold.core.estimand import Options
from fourfold.core.sampling import Counts, Fit, Floats, Form, Kind, Parameters, Request, SamplingModel
from fourfold.core.tables import Tables
from fourfold.core.text import Text
from fourfold.designs import _recording as recording
from fourfold.errors import SettingError
from fourfold.simulation.distributions import Multinomials
from fourfold.simulation.fitting import ratio_or_zero, with_pseudo_counts
from fourfold.simulation.grid import exact_shares, listed, shares, unequal

_FREE = (-1,)
_NEWTON_STEPS = 50
_MOST_KINDS = 1000
_HAZARDS = ("disease_hazards", "other_hazards")
_STEP = 1 / 32
"""In ln t, where the integrand is smooth and dies away at both ends, so the trapezoid rule is exact to rounding."""
_SLOWEST, _FASTEST = 1e-30, 1e30


class _Cells(NamedTuple):
    members: Counts
    """Shape `(compositions, levels)`: how many of a set's subjects, its case among them, are at each level."""

    def spread(self, expected: Floats) -> Floats:
        """The cases of the informative sets, by composition and level."""
        cases = np.zeros((len(expected), *self.members.shape))
        cases[:, self.members > 0] = expected[:, :-1]
        return cases

    def fitted(self, covariates: Floats, offset: Floats, expected: Floats) -> tuple[Floats, Floats]:
        """The points and coefficients that maximize the conditional likelihood with ξ = offset + covariates × β."""
        cases = self.spread(expected)
        sets, beta = cases.sum(axis=-1, keepdims=True), np.zeros((len(cases), covariates.shape[1]))
        for _ in range(_NEWTON_STEPS):
            odds = self.members * np.exp(offset + np.einsum("lb,pb->pl", covariates, beta))[:, None]
            chance = ratio_or_zero(odds, odds.sum(axis=-1, keepdims=True))
            centred = covariates - np.einsum("pml,lb->pmb", chance, covariates)[:, :, None]
            score = np.einsum("pml,pmlb->pb", cases, centred)
            information = np.einsum("pml,pmla,pmlb->pab", sets * chance, centred, centred)
            step = np.einsum("pab,pb->pa", np.linalg.pinv(information, 1e-13, hermitian=True), score)
            longest = np.abs(step).max(axis=1, keepdims=True, initial=0)
            if (longest < 1e-10).all():
                break
            beta += step / np.maximum(longest, 1)
        return np.concatenate([(sets * chance)[:, self.members > 0], expected[:, -1:]], axis=1), beta

    def batch(self, drawn: Counts) -> Batch:
        """Pairs where all the sets are, else kinds of set with their weights."""
        levels = self.members.shape[1]
        composition, level = self.members.nonzero()
        case = np.eye(levels, dtype=np.int64)[level]
        controls = self.members[composition] - case
        if (controls.sum(axis=1) == 1).all():
            pairs = np.zeros((len(drawn), levels, levels), dtype=np.int64)
            pairs[:, level, controls.argmax(axis=1)] = drawn[:, :-1]
            return Batch(pairs, arrays={"weights": None})
        kinds = np.stack([case, controls], axis=-1)
        return Batch(np.broadcast_to(kinds, (len(drawn), *kinds.shape)), arrays={"weights": drawn[:, :-1]})


def _fit_sets(counts: Counts, request: Request) -> Iterator[Fit]:
    """Each level has its own odds ratio, unless the estimand follows the scores: then they share a slope."""
    cells, observed = _tabulate(counts, request.options.get("weights"))
    compositions, levels = cells.members.shape
    start = with_pseudo_counts(observed, _FREE, np.arange(len(observed)) < len(observed) - 1, compositions)
    # Without an informative set there is nothing to fit.
    fit = partial(Fit, start if compositions else start * nan, _FREE, batch=cells.batch)

    def fitted(covariates: Floats, offset: Floats, expected: Floats) -> Floats:
        return cells.fitted(covariates, offset, expected)[0]

    if request.estimand.is_test:
        yield fit(partial(fitted, np.empty((levels, 0)), np.zeros(levels)))
        return
    unit, covariates = 1, np.eye(levels)[:, :-1]
    if request.estimand.over_scores:
        scores = np.array(request.options.get("scores", range(levels - 1, -1, -1)), dtype=float)
        unit = np.ptp(scores) or 1  # In units of their range, a step of 1 is a modest one.
        covariates = (scores - scores.min())[:, None] / unit

    def pairs(expected: Floats) -> Floats:
        """A table of pairs with the fitted odds ratios."""
        beta = cells.fitted(covariates, np.zeros(levels), expected)[1]
        return np.asarray(np.exp(np.einsum("lb,pb->pl", covariates, beta))[:, :, None].repeat(levels, axis=-1))

    for position, covariate in enumerate(covariates.T):
        held = covariate * unit * log(request.null_value or 1)
        yield fit(
            under_null=partial(fitted, np.delete(covariates, position, axis=1), held),
            under_assumptions=partial(fitted, covariates, np.zeros(levels)),
            true_counts=pairs,
            position=position,
        )


def _tabulate(counts: Counts, weights: Counts | None) -> tuple[_Cells, Counts]:
    """From pairs, or from kinds of set with their weights."""
    if weights is None:
        case, control = np.eye(len(counts), dtype=np.int64)[np.indices(counts.shape).reshape(2, -1)]
        counts, weights = np.stack([case, control], axis=-1), counts.ravel()
    members = counts.sum(axis=-1)
    informative = (np.count_nonzero(members, axis=1) > 1) & (weights > 0)
    compositions, which = np.unique(members[informative], axis=0, return_inverse=True)
    cases = np.zeros_like(compositions)
    np.add.at(cases, which, counts[informative, :, 0] * weights[informative, None])
    return _Cells(compositions), np.append(cases[compositions > 0], weights[~informative].sum())


def _levels(scenario: Parameters) -> int:
    return len(shares(scenario["prevalences"]))


def _sets_obstacle(scenario: Parameters) -> str | None:
    levels, controls = _levels(scenario), scenario.get("controls", 1)
    if controls > 1 and (controls > 100 or levels * comb(controls + levels - 1, controls) > _MOST_KINDS):
        return f"a case can have at most 100 controls, in at most {_MOST_KINDS:,} kinds of set"
    return recording.obstacle(scenario, levels)


@cache
def _control_counts(levels: int, controls: int) -> list[list[int]]:
    """Each way to spread a set's controls over the levels. For one control, they are the levels in order."""
    chosen = combinations_with_replacement(range(levels), controls)
    return [[members.count(level) for level in range(levels)] for members in chosen]


@cache
def _kinds(levels: int, controls: int) -> list[list[list[int]]]:
    """Each kind of set: its cases and controls at each level."""
    return [
        [[int(level == case), count] for level, count in enumerate(counts)]
        for case in range(levels)
        for counts in _control_counts(levels, controls)
    ]


def _options(scenario: Parameters) -> dict[str, Any]:
    """With several controls, a table holds the number of sets of each of these kinds."""
    controls = scenario.get("controls", 1)
    return {"kinds": _kinds(_levels(scenario), controls)} if controls > 1 else {}


def _as_tables(counts: Numbers, options: Options) -> list[Tables]:
    kinds = np.array(_kinds(counts.shape[1], 1) if counts.ndim == 3 else options["kinds"])
    every = np.broadcast_to(kinds, (len(counts), *kinds.shape))
    return [Tables.numbered(every, weights=counts.reshape(len(counts), -1))]


def _expected_pairs(scenario: Parameters, risks: Sequence[float], together: Numbers) -> Numbers:
    """A case with one of its controls. `together` is in proportion to two matched people's chance of two levels."""
    chances = np.array([as_typed(risk) for risk in risks])[:, None] * together
    return np.asarray(scenario["pairs"] * chances / chances.sum())


def _sets(scenario: Parameters, cases: Floats, controls: Floats) -> Multinomials:
    """Both arrays are levels by values of the matching factor.

    `cases` is proportional to the chance that a case has both, and `controls` is a control's chance given the value.
    """
    if recording.is_fallible(scenario, "exposure"):
        cases, controls = _recorded(scenario, cases, group=0), _recorded(scenario, controls, group=1)
    levels, size = len(cases), scenario.get("controls", 1)
    spreads = [
        factorial(size) / prod(map(factorial, counts)) * (controls.T**counts).prod(axis=1)
        for counts in _control_counts(levels, size)
    ]
    chances = np.array([(case * spreads).sum(axis=1) for case in cases]).ravel()
    shape = (levels, levels) if size == 1 else chances.shape
    return Multinomials(shape, (scenario["pairs"],), (tuple((chances / chances.sum()).tolist()),))


def _recorded(scenario: Parameters, chances: Floats, group: int) -> Floats:
    theta, phi = recording.rates(scenario, "exposure", group)
    exposed, unexposed = chances
    return np.array([(1 - theta) * exposed + phi * unexposed, theta * exposed + (1 - phi) * unexposed])


def _odds_ratios(scenario: Parameters) -> tuple[float, ...]:
    """With the reference's own 1."""
    return *listed(scenario["odds_ratios"])[: _levels(scenario) - 1], 1


def _case_odds(scenario: Parameters) -> Floats:
    return np.multiply(_odds_ratios(scenario), shares(scenario["prevalences"]))


def _obstacle(scenario: Parameters) -> str | None:
    levels, given = _levels(scenario), listed(scenario["odds_ratios"])
    if len(given) < levels - 1 or given[levels - 1 :] not in ((), (1,)):
        return f"prevalences has {levels} levels, so odds_ratios needs one for each of the first {levels - 1}"
    if not _case_odds(scenario).any():
        return "nobody could be a case"
    if correlation := scenario.get("correlation"):
        if levels > 2:
            return f"a correlation needs two levels of exposure, not {levels}"
        if not (all(shares(scenario["prevalences"])) and _odds_ratios(scenario)[0]):
            return "a correlation needs both exposed and unexposed controls, and an odds ratio above 0"
        if correlation == 1:
            return "with a correlation of 1 no pair would be discordant"
    return _sets_obstacle(scenario)


def _correlated(scenario: Parameters) -> tuple[Floats, Floats]:
    """The chances that a case is exposed and unexposed, and given each of those, that a control is exposed.

    With exposure p₁ in cases and p₀ in controls, the discordant pairs have the chances p₁q₀ − φ√(p₁q₁p₀q₀) and
    q₁p₀ − φ√(p₁q₁p₀q₀). Their ratio is the odds ratio ψ, which gives a quadratic in t = √(p₁q₀/(q₁p₀)).
    """
    (p0, q0), psi, phi = shares(scenario["prevalences"]), _odds_ratios(scenario)[0], scenario["correlation"]
    half = (psi - 1) * phi / 2
    root = sqrt(half**2 + psi)
    t = psi / (root + half) if half > 0 else root - half
    cases = np.array([t**2 * p0, q0])
    return cases / cases.sum(), np.clip([p0 + phi * q0 / t, p0 * (1 - phi * t)], 0, 1)


def _sum_of(chances: Sequence[float]) -> Floats:
    """The law of the number of successes in independent trials."""
    return reduce(np.convolve, ([1 - chance, chance] for chance in chances), np.ones(1))


def _correlated_sets(scenario: Parameters) -> Multinomials:
    """Dupont's (1988) model.

    The number exposed in a set arises as if the controls were independent given the case. Which members those are
    follows the conditional likelihood, so that the odds ratio is the same in sets of every kind.
    """
    (exposed, unexposed), given = _correlated(scenario)
    size, psi = scenario.get("controls", 1), _odds_ratios(scenario)[0]
    sets = exposed * _sum_of([1] + [given[0]] * size) + unexposed * _sum_of([0] + [given[1]] * size)
    members = np.arange(size + 2)
    odds = np.array([psi * members, members[::-1]])
    split = sets * odds / odds.sum(axis=0)
    # By the case's level, and then by the number of exposed controls.
    chances = np.array([split[0, 1:], split[1, :-1]])
    if recording.is_fallible(scenario, "exposure"):
        theta, phi = recording.rates(scenario, "exposure", 1)
        readings = np.array([_sum_of([1 - theta] * count + [phi] * (size - count)) for count in range(size + 1)])
        chances = np.einsum("lt,tr->lr", _recorded(scenario, chances, group=0), readings)
    cells = chances[:, ::-1].ravel()
    shape = (2, 2) if size == 1 else cells.shape
    return Multinomials(shape, (scenario["pairs"],), (tuple((cells / cells.sum()).tolist()),))


def _distribution(scenario: Parameters) -> Multinomials:
    if scenario.get("correlation"):
        return _correlated_sets(scenario)
    return _sets(scenario, _case_odds(scenario)[:, None], np.array(shares(scenario["prevalences"]))[:, None])


def _expected(scenario: Parameters) -> Numbers:
    if scenario.get("correlation"):
        (exposed, unexposed), given = _correlated(scenario)
        both, control_only, neither = (
            as_share(Fraction(chance))
            for chance in (exposed * given[0], unexposed * given[1], unexposed * (1 - given[1]))
        )
        together = np.array([[both / as_typed(_odds_ratios(scenario)[0]), control_only], [control_only, neither]])
    else:
        prevalences = np.array([as_share(share) for share in exact_shares(scenario["prevalences"])])
        together = np.outer(prevalences, prevalences)
    return _expected_pairs(scenario, _odds_ratios(scenario), together)


_OPTIONAL: dict[str, Kind] = {"controls": "size", **recording.EXPOSURE_RATES}
_WORDING = {
    "pairs": Text("Matched sets", noun="{value} matched sets"),
    "controls": Text("Controls per case", noun="1:{value} matching"),
}
_BY_ODDS_RATIOS = SamplingModel(
    "matched",
    "multinomial",
    {"pairs": "size", "odds_ratios": "ratios", "prevalences": "proportions"},
    _expected,
    _distribution,
    _obstacle,
    form=lambda scenario: Form((layout.MATCHED,), _levels(scenario), pairs=not _options(scenario), options=("kinds",)),
    optional={**_OPTIONAL, "correlation": "probability"},
    options=_options,
    as_tables=_as_tables,
    fits={layout.MATCHED: _fit_sets},
    wording={
        **_WORDING,
        "odds_ratios": Text("Odds ratio", noun="an odds ratio of {value}"),
        "prevalences": Text("Exposure among controls", noun="exposure in {percent} of controls"),
        "correlation": Text("Correlation", noun="a correlation of {value} between a case’s exposure and a control’s"),
    },
)
"""The matching factors are unrelated to exposure, unless a `correlation` between a case and its control is given."""


def _by_level(scenario: Parameters) -> dict[str, tuple[float, ...]]:
    prevalences = shares(scenario["prevalences"])
    return {"prevalences": prevalences} | {name: listed(scenario[name], len(prevalences)) for name in _HAZARDS}


def _hazards_obstacle(scenario: Parameters) -> str | None:
    if reason := unequal(_by_level(scenario), "levels"):
        return reason
    prevalences, disease, other = _by_level(scenario).values()
    if not any(share and hazard for share, hazard in zip(prevalences, disease, strict=True)):
        return "nobody could be a case"
    if any(hazard and not _SLOWEST <= hazard <= _FASTEST for hazard in disease + other):
        return f"a hazard must be 0, or from {_SLOWEST:g} to {_FASTEST:g}"
    return _sets_obstacle(scenario)


def _survivors(scenario: Parameters) -> tuple[Floats, Floats, Floats, Floats]:
    """The disease's hazards, the ages, and by level and age the chance of being alive and the share of the living."""
    prevalences, disease, other = (np.array(values)[:, None] for values in _by_level(scenario).values())
    hazards = disease + other
    mortal = hazards[hazards > 0]
    ages = np.exp(np.arange(np.log(1e-17 / mortal.max()), np.log(45 / mortal.min()), _STEP))
    with np.errstate(divide="ignore"):
        log_alive = np.log(prevalences) - hazards * ages
    living = np.exp(log_alive - log_alive.max(axis=0))
    return disease, ages, np.exp(log_alive), living / living.sum(axis=0)


def _hazards_distribution(scenario: Parameters) -> Multinomials:
    disease, ages, alive, controls = _survivors(scenario)
    return _sets(scenario, disease * alive * ages, controls)


def _hazards_expected(scenario: Parameters) -> Numbers:
    _, ages, alive, controls = _survivors(scenario)
    chances = np.einsum("it,jt->ij", alive * ages, controls)
    # A level that nobody has keeps a trace, since it still has a hazard ratio.
    together = np.array([[as_share(Fraction(chance)) for chance in row] for row in chances / chances.sum()])
    # It is symmetric but for rounding, which would spoil the exact ratio of two hazards.
    return _expected_pairs(scenario, _by_level(scenario)["disease_hazards"], together + together.T)


_COMPETING_HAZARDS = replace(
    _BY_ODDS_RATIOS,
    id="competing_hazards",
    sampling="competing_hazards",
    parameters={"pairs": "size", "prevalences": "proportions", "disease_hazards": "ratios", "other_hazards": "ratios"},
    expected=_hazards_expected,
    distribution=_hazards_distribution,
    obstacle=_hazards_obstacle,
    optional=_OPTIONAL,
    wording={
        **_WORDING,
        "prevalences": Text("Exposure at birth", noun="exposure in {percent} at birth"),
        "disease_hazards": Text("Hazards of the disease", noun="hazards of {value} for the disease"),
        "other_hazards": Text("Hazards of other causes", noun="hazards of {value} for other causes"),
    },
)
"""Harris and Tsiatis's (1978) model: each death from the disease is matched with controls alive at the same age.

A level has a prevalence π at birth, and constant hazards λ of the disease and μ of other causes. So it has a share
proportional to π exp(−(λ + μ)t) of those alive at age t, and λ times that of the cases (eq. 2.4 to 2.6).
"""


def _read_typed(table: list[Any], shape: tuple[int, ...]) -> list[Any]:
    two_way_table(table, shape)
    if shape != (shape[0], shape[0]):
        raise SettingError("Type one square table of pairs: the case's level by the control's.", "table")
    return table


DESIGN = Design(
    "matched",
    Text("matched case–control"),
    (layout.MATCHED,),
    (_BY_ODDS_RATIOS, _COMPETING_HAZARDS),
    roles=("outcome", "exposures", "set"),
    read_typed=_read_typed,
    column_labels=("case", "control"),
)
