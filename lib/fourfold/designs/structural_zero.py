"""One sample, in which a second event can only follow a first."""

from fractions import Fraction
from typing import Any

from fourfold.core import layout
from fourfold.core.arithmetic import as_typed
from fourfold.core.design import Design
from fourfold.core.sampling import Form, Parameters, SamplingModel
from fourfold.core.text import Text
from fourfold.designs import _recording as recording
from fourfold.errors import SettingError
from fourfold.simulation.distributions import Multinomials
from fourfold.simulation.fitting import fit_counts
from fourfold.wording import counted


def _obstacle(scenario: Parameters) -> str | None:
    """Return a message if the risk of the second event would be above 1, and else None."""
    second_risk = scenario["risk_ratio"] * scenario["p1"]
    if second_risk > 1 + 1e-14:  # A product that is 1 in decimals may round above it.
        return f"the risk of the second event, risk_ratio × p1, would be {second_risk:.15g}"
    return None


def _distribution(scenario: Parameters) -> Multinomials:
    """Return the distribution of the numbers recorded with both events, the first only, and neither."""
    first_risk = scenario["p1"]
    second_risk = min(scenario["risk_ratio"] * first_risk, 1)
    if recording.is_fallible(scenario, "outcome"):
        first_risk, second_risk = _apparent_risks(scenario, first_risk, second_risk)
    chances = first_risk * second_risk, first_risk * (1 - second_risk), 1 - first_risk
    return Multinomials((3,), (scenario["n"],), (chances,))


def _apparent_risks(scenario: Parameters, first_risk: float, second_risk: float) -> tuple[float, float]:
    """Return the chance of a recorded first event, and after one that of a recorded second, from the true risks.

    The second event is looked for after a recorded first, and can truly follow only a true one.
    """
    false_negative, false_positive = recording.error_rates(scenario, "outcome", 0)
    recorded_first = recording.apparent_chance(first_risk, false_negative, false_positive)
    true_and_recorded_first = first_risk * (1 - false_negative)
    true_second = second_risk * true_and_recorded_first / recorded_first if recorded_first else 0
    return recorded_first, recording.apparent_chance(true_second, *recording.error_rates(scenario, "outcome", 1))


def _expected(scenario: Parameters) -> list[Fraction]:
    """Return the expected numbers who truly have both events, the first only, and neither."""
    n = scenario["n"]
    first_risk = as_typed(scenario["p1"])
    second_risk = as_typed(scenario["risk_ratio"]) * first_risk
    return [n * first_risk * second_risk, n * first_risk * (1 - second_risk), n * (1 - first_risk)]


def _read_typed(table: list[Any], shape: tuple[int, ...]) -> list[Any]:
    """Return a typed table as [both events, first only, neither], or raise `SettingError` if it has another form.

    It may be typed as that list, or as [[both events, first only], [0, neither]].
    """
    if shape == (2, 2) and table[1][0] == 0:
        (both, first_only), (_, neither) = table
        return [both, first_only, neither]
    if shape != (3,):
        message = (
            "Type [both events, first only, neither], or [[both events, first only], [0, neither]]: "
            "the second event cannot happen without the first."
        )
        raise SettingError(message, "table")
    return table


def _summary(both: int, first_only: int, neither: int) -> str:
    """Return the sentence that follows a finding, and says how many subjects had each event.

    An example is "Of 156 subjects, 93 had a first event, and 30 of those a second."
    """
    subjects = counted(both + first_only + neither, "subject")
    return f"Of {subjects}, {both + first_only:,} had a first event, and {both:,} of those a second."


_TRINOMIAL = SamplingModel(
    id="structural_zero",
    sampling="multinomial",
    parameters={"n": "size", "p1": "probability", "risk_ratio": "ratio"},
    expected=_expected,
    distribution=_distribution,
    obstacle=_obstacle,
    form=lambda _: Form((layout.STRUCTURAL_ZERO,), rows=1),
    optional=recording.OUTCOME_RATES,
    fits={layout.STRUCTURAL_ZERO: fit_counts},
    wording={"p1": Text("Risk of the first event", noun="a risk of {percent} for the first event")},
)
"""The model with n subjects, who have a first event at risk p1, and after it a second at risk `risk_ratio` × p1."""

DESIGN = Design(
    "structural_zero",
    Text("structural-zero"),
    (layout.STRUCTURAL_ZERO,),
    (_TRINOMIAL,),
    roles=("first", "second"),
    event_cells={(True, True): (0, 0), (True, False): (0, 1), (False, False): (0, 2)},
    shape=(1, 3),
    read_typed=_read_typed,
    cell_order="both events, first only, neither",
    column_labels=("both events", "first only", "neither"),
    summary=_summary,
)
