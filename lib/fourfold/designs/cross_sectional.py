"""A cross-sectional study: one sample, classified by both exposure and outcome."""

from dataclasses import replace
from fractions import Fraction

from fourfold.core import layout
from fourfold.core.arithmetic import as_share
from fourfold.core.design import Design
from fourfold.core.effects import OF_RISKS
from fourfold.core.sampling import Parameters, SamplingModel
from fourfold.core.text import Text
from fourfold.designs import _interaction as interaction
from fourfold.designs import _recording as recording
from fourfold.designs._survey import survey
from fourfold.designs._unmatched import FITS, LAYOUTS, expected_rows
from fourfold.designs.cohort import RISK_WORDING
from fourfold.simulation.distributions import Poissons, poisson_bound

_LARGEST_MEAN = 10**11
"""Keeps every Poisson count within what the methods take."""


def _cells(scenario: Parameters) -> dict[recording.Cell, float]:
    """The chance of each true cell."""
    exposed, p1, p2 = scenario["exposed"], scenario["p1"], scenario["p2"]
    return {
        (0, 0): exposed * p1,
        (0, 1): exposed * (1 - p1),
        (1, 0): (1 - exposed) * p2,
        (1, 1): (1 - exposed) * (1 - p2),
    }


def _expected(scenario: Parameters) -> list[list[Fraction]]:
    exposed = scenario["n"] * as_share(scenario["exposed"])
    return expected_rows([(exposed, scenario["p1"]), (scenario["n"] - exposed, scenario["p2"])])


_MULTINOMIAL = SamplingModel(
    "cross_sectional",
    "multinomial",
    {"n": "size", "exposed": "probability", "p1": "probability", "p2": "probability"},
    _expected,
    lambda scenario: recording.observed(scenario, [[(scenario["n"], _cells(scenario))]]),
    optional=recording.RATES,
    options=recording.options,
    fits=FITS,
    effects=OF_RISKS,
    wording={"exposed": Text("Share exposed", noun="{percent} of the subjects exposed"), **RISK_WORDING},
)
"""n subjects, each exposed with probability `exposed`, and then with risk p1, or else p2."""


def _poissons(scenario: Parameters) -> Poissons:
    n, chances = scenario["n"], recording.recorded(scenario, _cells(scenario))
    return Poissons(poisson_bound(n), tuple(n * chance for chance in chances.values()))


def _poisson_obstacle(scenario: Parameters) -> str | None:
    return f"an expected n can be at most {_LARGEST_MEAN:,}" if scenario["n"] > _LARGEST_MEAN else None


_POISSON = replace(
    _MULTINOMIAL, id="poisson", sampling="poisson", distribution=_poissons, obstacle=_poisson_obstacle, sized=False
)
"""The same with the size left to chance: four independent Poisson counts, of expected total n."""

DESIGN = Design(
    "cross_sectional",
    Text("cross-sectional"),
    (*LAYOUTS, layout.PREVALENCE),
    (_MULTINOMIAL, survey("multinomial"), _POISSON, interaction.CROSS_SECTIONAL),
    fixed="total",
)
