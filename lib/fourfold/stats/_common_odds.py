"""The common odds ratio ψ from the distribution of ΣA, the sum of the strata's first cells, given all their margins.

The strata are convolved afresh at each odds ratio tried. Only the bulk of that distribution matters near a root, so
its far tails can be dropped, and nothing overflows however many strata there are.
"""

from math import exp, inf, isnan, log, nan

import numpy as np
from scipy.special import expit

from fourfold.core.note import Note, NoteKind
from fourfold.stats._answer import Answer, Floats, Mask, Question
from fourfold.stats._cells import Cells
from fourfold.stats._convolution import LARGEST_RANGE, LOWEST_FLOOR, WEIGHT_SCALE, add_term, probabilities_around
from fourfold.stats._counts import total
from fourfold.stats._kernel import kernel, routine
from fourfold.stats._roots import solve

_NEGLIGIBLE = 1e-25
"""The size of the weights that a root can ignore, relative to the tail that it is to match."""

# The three equations in ψ. They differ in what is weighed below the observed Σa against what is weighed above it.
_ESTIMATE = 0
"""The equation E(ΣA) = Σa, which weighs the first moments about Σa."""
_LOWER_LIMIT = 1
"""The equation that weighs P(ΣA < Σa) against P(ΣA ≥ Σa)."""
_UPPER_LIMIT = 2
"""The equation that weighs P(ΣA ≤ Σa) against P(ΣA > Σa)."""

_Problem = tuple[Floats, Floats, float, int]
"""One table's strata, as rows of (a, b, c, d, repeats); three rows of working space; the floor; and the equation."""


def exact_common_odds_ratio(
    strata: Cells, times: Floats, question: Question, *, instead: str, no_information_note: str | Note
) -> Answer:
    """Return the conditional maximum likelihood common odds ratio, with its exact central limits and test.

    Each stratum occurs `times` times, which like the cells has the shape `(strata, tables)`. `instead` is the method
    to advise for a table that is too large, and `no_information_note` is the note for a table with no informative
    stratum.

    The estimate is 0 or ∞ where the sum of the first cells is the least or the greatest that the margins allow. A
    stratum with an empty row or column is not informative, and with no other strata the estimate is NaN, the limits are
    0 and ∞, and p is 1. A table is too large, and all NaN, if that sum has a range above `LARGEST_RANGE`.
    """
    a, b, c, d = strata
    times = np.where(strata.empty_margin, 0, times)
    # How far ΣA can fall below Σa, and rise above it.
    room_below = total(times * np.minimum(a, d))
    room_above = total(times * np.minimum(b, c))
    can_fall = room_below > 0
    can_rise = room_above > 0
    span = room_below + room_above
    too_large = span > LARGEST_RANGE

    # Smoothed Mantel–Haenszel sums start the search, and give a rough standard error.
    numerator = total(times * (a * d) / strata.n_or_one) + 0.5
    denominator = total(times * (b * c) / strata.n_or_one) + 0.5
    log_guess = np.log(numerator / denominator)
    std_error = np.sqrt(1 / numerator + 1 / denominator)

    tables = np.ascontiguousarray(np.stack([a, b, c, d, np.where(too_large, 0, times)]).T)
    workspace = np.empty((3, int(span[~too_large].max(initial=0)) + 1))

    def roots(equation: int, wanted: Mask, floor: float, target: float, log_starts: Floats) -> Floats:
        """Return the ψ at which the equation's log odds equal `target`, for the wanted tables, and else NaN.

        ψ is the common odds ratio, and the log odds are those of `_log_odds_below`. Each search begins at ln ψ =
        `log_starts`, and drops weights below `floor` times their sum. A table that is too large is NaN too.
        """
        out = np.full(len(tables), nan)
        log_starts = np.where(wanted & ~too_large, log_starts, nan)
        _fill_roots(tables, workspace, equation, floor, target, log_starts, std_error / 2, out)
        return out

    def log_odds_at_null(equation: int, wanted: Mask) -> Floats:
        """Return the equation's log odds at the null value, for the wanted tables, and else NaN."""
        out = np.full(len(tables), nan)
        log_nulls = np.where(wanted & ~too_large, log(question.null_value), nan)
        _fill_log_odds(tables, workspace, equation, LOWEST_FLOOR, log_nulls, out)
        return out

    floor = _NEGLIGIBLE * question.tail
    tail_log_odds = log((1 - question.tail) / question.tail)
    estimate = roots(_ESTIMATE, can_fall & can_rise, _NEGLIGIBLE, 0.0, log_guess)
    lower = roots(_LOWER_LIMIT, can_fall, floor, tail_log_odds, log_guess - question.z * std_error)
    upper = roots(_UPPER_LIMIT, can_rise, floor, -tail_log_odds, log_guess + question.z * std_error)
    less = np.where(can_rise, expit(log_odds_at_null(_UPPER_LIMIT, can_rise)), 1)
    greater = np.where(can_fall, expit(-log_odds_at_null(_LOWER_LIMIT, can_fall)), 1)
    answer = Answer(
        estimate=np.select([can_fall & can_rise, can_fall, can_rise], [estimate, inf, 0.0], nan),
        lower=np.where(can_fall, lower, 0.0),
        upper=np.where(can_rise, upper, inf),
        p_value=question.p_value(less, greater),
    )
    too_wide = Note(
        NoteKind.UNDEFINED,
        f"The number of exposed cases has a range above {LARGEST_RANGE:,}, too wide to sum over.",
        f'Use "{instead}".',
    )
    return answer.noting(span == 0, no_information_note).undefined(too_large, too_wide)


@routine
def _fill_stratum_weights(stratum: Floats, odds_ratio: float, floor: float, out: Floats) -> tuple[int, int, int]:
    """Fill `out[start:stop]` with the weights of one stratum's first cell A, down to `floor` times its mode's.

    `stratum` begins with the cells a, b, c, d. A weight is proportional to the probability of a value of A, given the
    margins and the odds ratio. Index 0 stands for the least value that A can take. Return start, stop and the index of
    the observed a.
    """
    observed = min(stratum[0], stratum[3])
    # The table of these margins that has the least first cell.
    a, b, c, d = stratum[0] - observed, stratum[1] + observed, stratum[2] + observed, stratum[3] - observed
    last = int(min(b, c))

    # Bisect for the mode, which is the first index whose next weight is no greater.
    mode = 0
    highest_mode = last
    while mode < highest_mode:
        i = (mode + highest_mode) // 2
        if odds_ratio * (b - i) * (c - i) > (a + i + 1) * (d + i + 1):
            mode = i + 1
        else:
            highest_mode = i

    out[mode] = WEIGHT_SCALE
    i = mode
    while i < last and out[i] > floor * WEIGHT_SCALE:
        out[i + 1] = out[i] * (odds_ratio * (b - i) * (c - i) / ((a + i + 1) * (d + i + 1)))
        i += 1
    stop = i + 1
    i = mode
    while i > 0 and out[i] > floor * WEIGHT_SCALE:
        out[i - 1] = out[i] * ((a + i) * (d + i) / (odds_ratio * (b - i + 1) * (c - i + 1)))
        i -= 1
    return i, stop, int(observed)


@routine
def _log_odds_below(odds_ratio: float, problem: _Problem) -> float:
    """Return ln(below/above), which compares the two sides of the observed Σa at this common odds ratio.

    ΣA is the random sum of the strata's first cells. The problem's equation says what below and above are: P(ΣA < Σa)
    and P(ΣA ≥ Σa) for the lower limit, P(ΣA ≤ Σa) and P(ΣA > Σa) for the upper, and each side's first moment about Σa
    for the estimate. The problem's working space is overwritten.
    """
    strata, workspace, floor, equation = problem
    weights, term, spare = workspace[0], workspace[1], workspace[2]
    weights[0] = WEIGHT_SCALE
    length = 1
    observed = 0  # The index of Σa in `weights`.
    for k in range(len(strata)):
        repeats = int(strata[k, 4])
        if repeats > 0:
            start, stop, observed_in_term = _fill_stratum_weights(strata[k], odds_ratio, floor, term)
            for _ in range(repeats):
                dropped, length = add_term(weights, length, term[start:stop], floor, spare)
                observed += observed_in_term - start - dropped
    if equation == _ESTIMATE:
        for i in range(length):
            weights[i] *= abs(i - observed)
    below, equal, above = probabilities_around(weights, length, observed)
    if equation == _UPPER_LIMIT:
        return log((below + equal) / above)
    return log(below / (above + equal))


@kernel
def _fill_roots(
    tables: Floats,
    workspace: Floats,
    equation: int,
    floor: float,
    target: float,
    log_starts: Floats,
    scales: Floats,
    out: Floats,
) -> None:
    """Fill `out` with the common odds ratio that gives each table the log odds `target`.

    These are the log odds that the sum of the strata's first cells falls below the observed sum, given all the margins.
    Each search begins at the log odds ratio in `log_starts`, with steps guided by `scales`. A table with a NaN start is
    skipped.

    `tables` has shape `(tables, strata, 5)`, where a stratum is a, b, c, d and how often it occurs. `equation` is
    `_LOWER_LIMIT` or `_UPPER_LIMIT`, which count the observed sum as above or as below, or `_ESTIMATE`, which weighs
    each sum by its distance from the observed one. Probabilities below about `floor` are dropped. `workspace` is three
    rows of scratch space.
    """
    for i in range(len(out)):
        if not isnan(log_starts[i]):
            problem = (tables[i], workspace, floor, equation)
            out[i] = solve(_log_odds_below, problem, target, log_starts[i], scales[i])


@kernel
def _fill_log_odds(
    tables: Floats, workspace: Floats, equation: int, floor: float, log_odds_ratios: Floats, out: Floats
) -> None:
    """Fill `out` with each table's log odds that the sum of its strata's first cells falls below the observed sum.

    The odds are given all the margins, at the common odds ratio whose logarithm is the table's entry in
    `log_odds_ratios`. Where that is NaN, `out` is left as it was.

    `tables` has shape `(tables, strata, 5)`, where a stratum is a, b, c, d and how often it occurs. `equation` is
    `_LOWER_LIMIT` or `_UPPER_LIMIT`, which count the observed sum as above or as below, or `_ESTIMATE`, which weighs
    each sum by its distance from the observed one. Probabilities below about `floor` are dropped. `workspace` is three
    rows of scratch space.
    """
    for i in range(len(out)):
        if not isnan(log_odds_ratios[i]):
            problem = (tables[i], workspace, floor, equation)
            out[i] = _log_odds_below(exp(log_odds_ratios[i]), problem)
