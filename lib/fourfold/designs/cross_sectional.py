"""A cross-sectional study: one sample, classified by both exposure and outcome."""

from dataclasses import replace
from fractions import Fraction

from fourfold.core import layout
from fourfold.core.arithmetic import as_nonempty_share
from fourfold.core.design import Design
from fourfold.core.effects import RISK_EFFECTS
from fourfold.core.sampling import Parameters, SamplingModel
from fourfold.core.text import Text
from fourfold.designs import _interaction as interaction
from fourfold.designs import _recording as recording
from fourfold.designs._survey import survey_model
from fourfold.designs._unmatched import FITS, LAYOUTS, expected_rows
from fourfold.designs.cohort import RISK_WORDING
from fourfold.simulation.distributions import Multinomials, Poissons, poisson_bound

_LARGEST_MEAN = 10**11
"""The largest expected total of the Poisson counts, which keeps every count within what the methods take."""


def _true_chances(scenario: Parameters) -> dict[recording.Cell, float]:
    """Return a subject's chance of each true cell."""
    exposed, p1, p2 = scenario["exposed"], scenario["p1"], scenario["p2"]
    return {
        (0, 0): exposed * p1,
        (0, 1): exposed * (1 - p1),
        (1, 0): (1 - exposed) * p2,
        (1, 1): (1 - exposed) * (1 - p2),
    }


def _expected(scenario: Parameters) -> list[list[Fraction]]:
    """Return the expected 2×2 table of exposure by outcome."""
    exposed = scenario["n"] * as_nonempty_share(scenario["exposed"])
    return expected_rows([(exposed, scenario["p1"]), (scenario["n"] - exposed, scenario["p2"])])


def _multinomial_distribution(scenario: Parameters) -> Multinomials:
    """Return the distribution of the recorded table of one sample of n subjects."""
    sample = recording.Sample(scenario["n"], _true_chances(scenario))
    return recording.recorded_distribution(scenario, [[sample]])


_MULTINOMIAL = SamplingModel(
    id="cross_sectional",
    sampling="multinomial",
    parameters={"n": "size", "exposed": "probability", "p1": "probability", "p2": "probability"},
    expected=_expected,
    distribution=_multinomial_distribution,
    optional=recording.ERROR_RATES,
    options=recording.correction_options,
    fits=FITS,
    effects=RISK_EFFECTS,
    wording={"exposed": Text("Share exposed", noun="{percent} of the subjects exposed"), **RISK_WORDING},
)
"""The model with n subjects, each exposed with probability `exposed`, and then at risk p1, or else at risk p2."""


def _poisson_distribution(scenario: Parameters) -> Poissons:
    """Return the distribution of the recorded table as four Poisson counts, whose expected total is n."""
    n = scenario["n"]
    chances = recording.recorded_chances(scenario, _true_chances(scenario))
    return Poissons(base=poisson_bound(n), means=tuple(n * chance for chance in chances.values()))


def _poisson_obstacle(scenario: Parameters) -> str | None:
    """Return a message if the expected total is too large, and else None."""
    if scenario["n"] > _LARGEST_MEAN:
        return f"an expected n can be at most {_LARGEST_MEAN:,}"
    return None


_POISSON = replace(
    _MULTINOMIAL,
    id="poisson",
    sampling="poisson",
    distribution=_poisson_distribution,
    obstacle=_poisson_obstacle,
    allows_size_search=False,
)
"""The model in which the sample's size is left to chance: four independent Poisson counts, of expected total n."""

DESIGN = Design(
    "cross_sectional",
    Text("cross-sectional"),
    (*LAYOUTS, layout.PREVALENCE),
    (_MULTINOMIAL, survey_model("multinomial"), _POISSON, interaction.CROSS_SECTIONAL),
    fixed="total",
)
