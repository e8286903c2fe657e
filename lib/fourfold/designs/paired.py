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
"""The axes along which the pairs fall: only their number in all is fixed."""


def _cell_chances(scenario: Parameters) -> list[Fraction]:
    """Return the exact chances that a pair has the event in both observations, the first, the second, and neither.

    The last is whatever the three stated chances leave, or 0 if they sum to more than 1.
    """
    stated = [as_typed(scenario[name]) for name in ("both", "first_only", "second_only")]
    neither = Fraction(max(1 - sum(stated), 0))
    return [*stated, neither]


def _obstacle(scenario: Parameters) -> str | None:
    """Return a message if the three stated chances sum to more than 1, and else None."""
    total = float(sum(_cell_chances(scenario)))
    if total > 1 + 1e-14:  # Probabilities that were computed to sum to 1 may round above it.
        return f"both, first_only and second_only sum to {total:.15g}, which is over 1"
    return None


def _expected(scenario: Parameters) -> list[list[Fraction]]:
    """Return the expected table of pairs, by the first observation and the second."""
    counts = [scenario["pairs"] * chance for chance in _cell_chances(scenario)]
    return [counts[:2], counts[2:]]


def _distribution(scenario: Parameters) -> Multinomials:
    """Return the multinomial distribution of the table of pairs."""
    chances = tuple(map(float, _cell_chances(scenario)))
    return Multinomials((2, 2), (scenario["pairs"],), (chances,))


def _with_equal_margins(points: Floats) -> Floats:
    """Return each 2×2 table of pairs with its two discordant cells replaced by their mean.

    This is the likeliest table in which the event is equally common in both observations.
    """
    return (points + points.swapaxes(-2, -1)) / 2


def _fit(counts: Counts, request: Request) -> Iterator[Fit]:
    """Yield the fit of one multinomial sample to an observed table of pairs."""
    null_is_no_effect = request.null_value == request.estimand.null_value
    under_null = _with_equal_margins if null_is_no_effect else null_fitter(_FREE, request.truth, request)
    yield Fit(with_pseudo_counts(counts, _FREE), _FREE, under_null)


def _read_typed(table: list[Any], shape: tuple[int, ...]) -> list[Any]:
    """Return a typed table of pairs as it is, or raise if it is not 2×2."""
    if shape != (2, 2):
        raise SettingError("Type the numbers of pairs as [[both, first only], [second only, neither]].", "table")
    return table


_MULTINOMIAL = SamplingModel(
    id="paired",
    sampling="multinomial",
    parameters={"pairs": "size", "both": "probability", "first_only": "probability", "second_only": "probability"},
    expected=_expected,
    distribution=_distribution,
    obstacle=_obstacle,
    form=lambda _: Form((layout.PAIRED,)),
    fits={layout.PAIRED: _fit},
)
"""The model with independent pairs, each of which has the event in both observations, in only one, or in neither."""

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
