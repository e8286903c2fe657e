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
    second = scenario["risk_ratio"] * scenario["p1"]
    if second > 1 + 1e-14:  # A product that is 1 in decimals may round above it.
        return f"the risk of the second event, risk_ratio × p1, would be {second:.15g}"
    return None


def _distribution(scenario: Parameters) -> Multinomials:
    p1 = scenario["p1"]
    second = min(scenario["risk_ratio"] * p1, 1)
    if recording.is_fallible(scenario, "outcome"):
        # The second event is looked for after a recorded first, and can truly follow only a true one.
        errors = recording.rates(scenario, "outcome", 0)
        found, p1 = p1 * (1 - errors[0]), recording.apparent(p1, *errors)
        second = recording.apparent(second * found / p1 if p1 else 0, *recording.rates(scenario, "outcome", 1))
    return Multinomials((3,), (scenario["n"],), ((p1 * second, p1 * (1 - second), 1 - p1),))


def _expected(scenario: Parameters) -> list[Fraction]:
    n, p1 = scenario["n"], as_typed(scenario["p1"])
    second = as_typed(scenario["risk_ratio"]) * p1
    return [n * p1 * second, n * p1 * (1 - second), n * (1 - p1)]


def _read_typed(table: list[Any], shape: tuple[int, ...]) -> list[Any]:
    if shape == (2, 2) and table[1][0] == 0:
        return [*table[0], table[1][1]]
    if shape != (3,):
        message = (
            "Type [both events, first only, neither], or [[both events, first only], [0, neither]]: "
            "the second event cannot happen without the first."
        )
        raise SettingError(message, "table")
    return table


def _summary(both: int, first_only: int, neither: int) -> str:
    subjects = counted(both + first_only + neither, "subject")
    return f"Of {subjects}, {both + first_only:,} had a first event, and {both:,} of those a second."


_TRINOMIAL = SamplingModel(
    "structural_zero",
    "multinomial",
    {"n": "size", "p1": "probability", "risk_ratio": "ratio"},
    _expected,
    _distribution,
    _obstacle,
    form=lambda _: Form((layout.STRUCTURAL_ZERO,), rows=1),
    optional=recording.OUTCOME_RATES,
    fits={layout.STRUCTURAL_ZERO: fit_counts},
    wording={"p1": Text("Risk of the first event", noun="a risk of {percent} for the first event")},
)
"""n subjects who have a first event with probability p1, and then a second with probability risk_ratio × p1."""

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
