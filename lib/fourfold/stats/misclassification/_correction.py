"""Recover a true 2×2 table from a misclassified one, and measure its association.

The matrix method takes the error rates as known, and probabilistic bias analysis draws them from their distributions.
Cells run a, b, c, d along axis 0. M[i, j] is the chance that a subject of true cell j is recorded in cell i.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from fourfold.core.note import Note, NoteKind
from fourfold.errors import InputError
from fourfold.stats._answer import Answer, Floats, Mask, NumberedNote, Question
from fourfold.stats._arguments import check_seed, check_whole
from fourfold.stats._cells import FEW, TableDesign, check_design
from fourfold.stats._counts import anywhere
from fourfold.stats._error_rates import Beta, Errors, Fixed, Rate, check_errors
from fourfold.stats._normal import log_scale_interval, normal_interval

_SINGULAR = 1e-12
"""The determinant of M below which its inverse is mostly rounding error. Without errors the determinant is 1."""
_ROUNDING = 4e-15
"""The relative error of a corrected cell, within which the cell is taken to be empty."""
_VALUES_PER_BLOCK = 2**14
"""Tables × draws in one pass: small enough for the processor's cache."""
_FEWEST_DRAWS = 100
_MOST_DRAWS = 10**6

_TOO_FEW_DRAWS = Note(NoteKind.UNRELIABLE, "Fewer than 10 values lie beyond a limit.", "Use more draws.")

Gradient = tuple[Floats, Floats, Floats, Floats]
"""A measure's derivatives in a, b, c and d."""


class Measure(NamedTuple):
    """A measure of association, on the scale where its estimate is taken to be normal."""

    value_and_gradient: Callable[[Floats, Floats, Floats, Floats], tuple[Floats, Gradient]]
    """A function of the cells a, b, c and d."""
    logarithmic: bool
    """Whether that scale is the measure's logarithm."""


def _log_odds_ratio(a: Floats, b: Floats, c: Floats, d: Floats) -> tuple[Floats, Gradient]:
    """Return the log odds ratio, and its derivatives by a, b, c and d."""
    return np.log(a * d / (b * c)), (1 / a, -1 / b, -1 / c, 1 / d)


def _log_risk_ratio(a: Floats, b: Floats, c: Floats, d: Floats) -> tuple[Floats, Gradient]:
    """Return the log risk ratio, and its derivatives by a, b, c and d."""
    n1, n2 = a + b, c + d
    return np.log(a * n2 / (c * n1)), (b / (a * n1), -1 / n1, -d / (c * n2), 1 / n2)


def _risk_difference(a: Floats, b: Floats, c: Floats, d: Floats) -> tuple[Floats, Gradient]:
    """Return the risk difference, and its derivatives by a, b, c and d."""
    n1, n2 = a + b, c + d
    return a / n1 - c / n2, (b / n1**2, -a / n1**2, -d / n2**2, c / n2**2)


_ODDS_RATIO = Measure(_log_odds_ratio, logarithmic=True)
_RISK_RATIO = Measure(_log_risk_ratio, logarithmic=True)
_RISK_DIFFERENCE = Measure(_risk_difference, logarithmic=False)


class _StatedErrors(NamedTuple):
    """The error rates that the caller stated for a table's two variables."""

    exposure: Errors
    outcome: Errors


class _RateValues(NamedTuple):
    """One variable's error rates as numbers. A list has one array for both groups, or one for each group."""

    false_negative: list[Floats]
    false_positive: list[Floats]

    @classmethod
    def of(cls, errors: Errors, values_of: Callable[[Rate], Floats]) -> "_RateValues":
        """Call `values_of` once for each stated rate, the false negative rates first."""
        false_negative = [values_of(rate) for rate in errors.false_negative]
        false_positive = [values_of(rate) for rate in errors.false_positive]
        return cls(false_negative, false_positive)

    def in_group(self, group: int) -> tuple[Floats, Floats]:
        """Return the false negative rate θ and the false positive rate φ of group 0 or 1."""
        position = 0 if group == 0 else -1
        return self.false_negative[position], self.false_positive[position]

    def recording_chances(self, truth: int, group: int) -> tuple[Floats, Floats]:
        """Return the chances that a true yes (`truth` 0) or no (1) in this group is recorded as yes, and as no."""
        theta, phi = self.in_group(group)
        if truth == 0:
            return 1 - theta, theta
        return phi, 1 - phi

    def beats_chance(self, group: int) -> Mask:
        """Return whether the false negative and false positive rates sum to less than 1, in group 0 or 1."""
        theta, phi = self.in_group(group)
        return theta + phi < 1


class _Corrected(NamedTuple):
    """A measure of the corrected tables. Each field has shape `(tables, sets of rates)`."""

    value: Floats
    variance: Floats
    has_negative_cell: Mask


def _check_stated_errors(exposure: object, outcome: object, design: TableDesign) -> _StatedErrors:
    """Read the exposure's and the outcome's error rates. Raise if the design does not let them be corrected.

    A case-control design allows no errors in the outcome. An invalid rate or design raises too.
    """
    check_design(design)
    errors = _StatedErrors(check_errors(exposure, "exposure"), check_errors(outcome, "outcome"))
    if design == "case_control" and any(rate.mean > 0 for rate in errors.outcome.rates):
        raise InputError(
            "outcome: errors in the outcome of a case-control study cannot be corrected from its table, because cases "
            "and controls were sampled at different rates. Give error rates for the exposure only."
        )
    return errors


def _inverse_matrices(errors: _StatedErrors, values_of: Callable[[Rate], Floats]) -> Floats:
    """Return M⁻¹ for each usable set of rates, with shape `(4, 4, usable sets)`.

    M[i, j] is the chance that a subject of true cell j is recorded in cell i, so M⁻¹ turns recorded counts into true
    ones. `values_of` gives a stated rate's value in each set. It is called once for each stated rate, so groups that
    share a rate share its values. A set is not usable if it is no better than chance, or if it makes M singular.
    """
    exposure = _RateValues.of(errors.exposure, values_of)
    outcome = _RateValues.of(errors.outcome, values_of)
    columns_of_m = []
    beats_chance = []
    for true_row, true_column in product((0, 1), repeat=2):
        to_row = exposure.recording_chances(truth=true_row, group=true_column)
        to_column = outcome.recording_chances(truth=true_column, group=true_row)
        columns_of_m.append([row_chance * column_chance for row_chance, column_chance in product(to_row, to_column)])
        beats_chance.append(exposure.beats_chance(true_column) & outcome.beats_chance(true_row))
    matrices = np.transpose(columns_of_m)
    matrices = matrices[np.all(beats_chance, axis=0) & (np.linalg.det(matrices) > _SINGULAR)]
    return np.ascontiguousarray(np.linalg.inv(matrices).transpose(1, 2, 0))


def _correct(counts: Floats, inverse: Floats, measure: Measure) -> _Corrected:
    """Correct each table by each matrix M⁻¹ in `inverse`, and return the measure with its variance.

    `inverse` is from `_inverse_matrices`, and turns recorded counts into true ones. A ratio and its variance are on the
    log scale. The variance is the delta method's for a multinomial table, Σ nₖ (∂/∂nₖ)². Fixing a margin does not
    change it where the errors only move subjects within that margin's groups.
    """
    recorded = counts.reshape(-1, 4).T[:, :, np.newaxis]
    subjects = recorded.sum(axis=0)
    true_cells = []
    for row in inverse:
        cell = _dot(row, recorded)
        rounding_error = subjects * (_ROUNDING * np.abs(row).max(axis=0))
        true_cells.append(np.where(np.abs(cell) > rounding_error, cell, 0))
    value, gradient = measure.value_and_gradient(*true_cells)
    squared_slopes = [_dot(column, gradient) ** 2 for column in inverse.transpose(1, 0, 2)]
    return _Corrected(value, _dot(recorded, squared_slopes), np.minimum.reduce(true_cells) < 0)


def _dot(left: Floats, right: Floats | Gradient | list[Floats]) -> Floats:
    """Return the sum of the four cells' products. A matrix product would round differently for each size of batch."""
    total: Floats = left[0] * right[0] + left[1] * right[1] + left[2] * right[2] + left[3] * right[3]
    return total


def _matrix(
    measure: Measure,
    counts: Floats,
    question: Question,
    exposure: object,
    outcome: object,
    design: TableDesign = "cohort",
) -> Answer:
    """Return the corrected table's measure with its normal interval, taking the error rates as known.

    A rate that is given as a distribution is held at its mean, with a note. A table has no result if a corrected cell
    is negative. Raise if the rates together erase or reverse the association.
    """
    errors = _check_stated_errors(exposure, outcome, design)
    inverse = _inverse_matrices(errors, lambda rate: np.array([rate.mean]))
    if not inverse.size:
        raise InputError("exposure, outcome: together these rates erase or reverse the association. Give lower ones.")
    corrected = _correct(counts, inverse, measure)
    value = corrected.value[:, 0]
    variance = corrected.variance[:, 0]
    if measure.logarithmic:
        on_log_scale = replace(question, null_value=np.log(question.null_value))
        answer = log_scale_interval(value, variance, on_log_scale).transformed(np.exp)
    else:
        answer = normal_interval(value, variance, question)
    return (
        noting_rates_held_at_means(answer, errors.exposure.rates + errors.outcome.rates, len(counts))
        .out_of_range(
            _has_imprecise_cell(counts, inverse[..., 0]),
            f"A corrected count is known less well than a plain count of {FEW}",
            caution="No other method is safer, so take the limits as rough.",
        )
        .undefined(np.isnan(value), "The corrected table has an empty row or column, so there is no estimate.")
        .undefined(
            corrected.has_negative_cell[:, 0],
            "A corrected cell is negative: the error rates are too high for these counts.",
        )
    )


def _has_imprecise_cell(counts: Floats, inverse: Floats) -> Mask:
    """Return whether some corrected cell is known less well than a plain count of `FEW`, for one 4×4 matrix M⁻¹.

    M⁻¹ turns recorded counts into true ones. A corrected cell is as precise as a plain count of its square over its
    variance. Without misclassification, that is the count itself.
    """
    recorded = np.ascontiguousarray(counts.reshape(-1, 4).T)
    imprecise = []
    for row in inverse:
        equivalent_count = _dot(row, recorded) ** 2 / _dot(row**2, recorded)
        imprecise.append(~(equivalent_count >= FEW))
    return anywhere(np.array(imprecise))


def noting_rates_held_at_means(answer: Answer, rates: Sequence[Rate], table_count: int) -> Answer:
    """Add a note for every table if one of the `rates`, which were taken as known, was given as a distribution."""
    has_distribution = any(not isinstance(rate, Fixed) for rate in rates)
    return answer.noting(
        np.full(table_count, has_distribution),
        "Each error rate was held at its mean, so the interval ignores doubt about it.",
    )


matrix_odds_ratio = partial(_matrix, _ODDS_RATIO)
matrix_risk_ratio = partial(_matrix, _RISK_RATIO)
matrix_risk_difference = partial(_matrix, _RISK_DIFFERENCE)


def _probabilistic(
    measure: Measure,
    counts: Floats,
    question: Question,
    exposure: object,
    outcome: object,
    seed: int,
    draws: int,
    design: TableDesign = "cohort",
) -> Answer:
    """Return the corrected measure's median and percentiles, over draws of the error rates and of sampling error.

    The median is the estimate and the percentiles are the limits. There is no test. All tables share the draws. A draw
    is left out, with a note, if its rates are unusable or make a cell negative. A table has no result if no draw is
    left, or if an empty corrected cell leaves a draw without a sampling error.
    """
    errors = _check_stated_errors(exposure, outcome, design)
    draws = check_whole(draws, "draws", _FEWEST_DRAWS, _MOST_DRAWS)
    generator = np.random.default_rng(check_seed(seed))
    inverse = _inverse_matrices(errors, lambda rate: _draw_rate(rate, generator.spawn(1)[0], draws))
    deviates = generator.standard_normal(inverse.shape[-1])
    probabilities = np.array([0.5, question.tail, 1 - question.tail])

    quantiles = np.full((len(counts), 3), np.nan)
    possible_draws = np.zeros(len(counts))
    has_empty_cell = np.zeros(len(counts), dtype=bool)
    tables_per_block = max(_VALUES_PER_BLOCK // draws, 1)
    if inverse.size:
        for start in range(0, len(counts), tables_per_block):
            block = slice(start, start + tables_per_block)
            value, variance, impossible = _correct(counts[block], inverse, measure)
            possible_draws[block] = (~impossible).sum(axis=1)
            has_sampling_error = np.isfinite(value) & (variance > 0)
            has_empty_cell[block] = (~impossible & ~has_sampling_error).any(axis=1)
            # Each error is both added and subtracted, so that without doubt about the rates the median is exact.
            error = np.where(impossible, np.nan, deviates * np.sqrt(variance))
            quantiles[block] = _row_quantiles(np.hstack([value - error, value + error]), probabilities)

    if measure.logarithmic:
        quantiles = np.exp(quantiles)
    estimate, lower, upper = quantiles.T
    return (
        Answer(estimate, lower=lower, upper=upper)
        .noting(possible_draws < draws, NumberedNote(1 - possible_draws / draws, _draws_left_out))
        .noting(2 * possible_draws * question.tail < 10, _TOO_FEW_DRAWS)
        .undefined(has_empty_cell, "The corrected table has an empty cell, so its sampling error cannot be drawn.")
        .undefined(possible_draws == 0, "Every draw was impossible: the error rates are too high for these counts.")
    )


def _draws_left_out(share: float) -> str:
    """Return the sentence that says what share of the draws were impossible.

    An example is "2.5% of the draws were impossible and left out."
    """
    percent = "Over 99.9" if share > 0.999 else f"{100 * share:.3g}"
    return f"{percent}% of the draws were impossible and left out."


def _draw_rate(rate: Rate, generator: np.random.Generator, draws: int) -> Floats:
    """Return `draws` values of an error rate from its distribution."""
    if isinstance(rate, Fixed):
        return np.full(draws, rate.mean)
    if isinstance(rate, Beta):
        return generator.beta(rate.a, rate.b, draws)
    # Invert the distribution function, measured as the area under a trapezoid of height 1.
    rise = rate.left - rate.low
    top = rate.right - rate.left
    fall = rate.high - rate.right
    area = rise / 2 + top + fall / 2
    area_below = area * generator.random(draws)
    on_rise = rate.low + np.sqrt(2 * rise * area_below)
    on_top = rate.left + area_below - rise / 2
    on_fall = rate.high - np.sqrt(2 * fall * (area - area_below))
    return np.select([area_below < rise / 2, area_below > rise / 2 + top], [on_rise, on_fall], on_top)


def _row_quantiles(values: Floats, probabilities: Floats) -> Floats:
    """Return `np.nanquantile` of each row, without its loop over the rows or its warnings. Sorts `values` in place.

    The result has the shape `(rows, probabilities)`.
    """
    values.sort(axis=1)
    last_position = np.maximum((~np.isnan(values)).sum(axis=1, keepdims=True) - 1, 0)
    position = last_position * probabilities
    below = np.take_along_axis(values, np.floor(position).astype(int), axis=1)
    above = np.take_along_axis(values, np.ceil(position).astype(int), axis=1)
    quantiles: Floats = below + position % 1 * (above - below)
    return quantiles


probabilistic_odds_ratio = partial(_probabilistic, _ODDS_RATIO)
probabilistic_risk_ratio = partial(_probabilistic, _RISK_RATIO)
probabilistic_risk_difference = partial(_probabilistic, _RISK_DIFFERENCE)
