"""Two yes-or-no observations on each subject, such as after and before, or one on each member of a pair."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from fourfold.core import layout
from fourfold.core.arithmetic import as_typed
from fourfold.core.design import Design
from fourfold.core.sampling import Counts, Fit, Floats, Form, Parameters, Request, SamplingModel
from fourfold.core.text import Text
from fourfold.errors import SettingError
from fourfold.simulation.distributions import Multinomials
from fourfold.simulation.fitting import null_fitter, with_pseudo_counts

_FREE = (-2, -1)
_STATED = ("both", "first_only", "second_only")


def _chances(scenario: Parameters) -> list[Fraction]:
    stated = [as_typed(scenario[name]) for name in _STATED]
    return [*stated, Fraction(max(1 - sum(stated), 0))]


def _obstacle(scenario: Parameters) -> str | None:
    total = float(sum(_chances(scenario)))
    # Probabilities that were computed to sum to 1 may round above it.
    return f"both, first_only and second_only sum to {total:.15g}, which is over 1" if total > 1 + 1e-14 else None


def _expected(scenario: Parameters) -> list[list[Fraction]]:
    a, b, c, d = (scenario["pairs"] * chance for chance in _chances(scenario))
    return [[a, b], [c, d]]


def _symmetric(expected: Floats) -> Floats:
    """The likeliest tables with equal proportions. The two observations stay as dependent as they were."""
    return (expected + expected.swapaxes(-2, -1)) / 2


def _fit(counts: Counts, request: Request) -> Iterator[Fit]:
    no_effect = request.null_value == request.estimand.null_value
    under_null = _symmetric if no_effect else null_fitter(_FREE, request.truth, request)
    yield Fit(with_pseudo_counts(counts, _FREE), _FREE, under_null)


def _read_typed(table: list[Any], shape: tuple[int, ...]) -> list[Any]:
    if shape != (2, 2):
        raise SettingError("Type the numbers of pairs as [[both, first only], [second only, neither]].", "table")
    return table


_MULTINOMIAL = SamplingModel(
    "paired",
    "multinomial",
    {"pairs": "size", "both": "probability", "first_only": "probability", "second_only": "probability"},
    _expected,
    lambda scenario: Multinomials((2, 2), (scenario["pairs"],), (tuple(map(float, _chances(scenario))),)),
    _obstacle,
    form=lambda _: Form((layout.PAIRED,)),
    fits={layout.PAIRED: _fit},
)
"""Independent pairs, each of which has the event in both observations, in only one, or in neither."""

DESIGN = Design(
    "paired",
    Text("paired"),
    (layout.PAIRED,),
    (_MULTINOMIAL,),
    roles=("first", "second"),
    event_cells={(True, True): (0, 0), (True, False): (0, 1), (False, True): (1, 0), (False, False): (1, 1)},
    shape=(2, 2),
    read_typed=_read_typed,
    cell_order="both, first only, second only, neither",
    variables=("the first observation", "the second observation"),
    row_labels=lambda _: ("yes", "no"),
    column_labels=("yes", "no"),
)
