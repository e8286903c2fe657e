"""Double sampling's unconstrained maximum likelihood estimates, with delta-method intervals (Abdullah 1979, 4.3–4.4).

Counts have shape `(tables, 3, 2)`: the reference answer (yes, no, not asked) by the fallible answer (yes, no). The
model has four true cells, of shape `(tables, 2, 2)`: the truth (yes, no) by the fallible answer.

Each estimand is top/(top + bottom), where the top and the bottom are sums of true cells. Its `marks` are a 2×2 array
with 1 in the cells of the top, −1 in those of the bottom, and 0 in the others.
"""

from functools import partial

import numpy as np

from fourfold.core.note import Note, NoteKind
from fourfold.errors import InputError
from fourfold.stats._answer import Answer, Floats, Mask, Question
from fourfold.stats._arguments import check_number
from fourfold.stats._cells import FEW
from fourfold.stats._normal import normal_interval
from fourfold.stats.catalogue.double_sampling import NEAREST_TO_HALF

PREVALENCE_MARKS = np.array([[1.0, 1.0], [-1.0, -1.0]])
FALSE_NEGATIVE_MARKS = np.array([[-1.0, 1.0], [0.0, 0.0]])
FALSE_POSITIVE_MARKS = np.array([[0.0, 0.0], [1.0, -1.0]])

NO_DENOMINATOR = "The estimated prevalence leaves nobody to whom this rate applies, so it has no estimate."
_USE_PROFILE = 'Use "profile".'
_OUTSIDE_RANGE = Note(
    NoteKind.REMARK, "The estimate lies outside [0, 1], and the limits are cut off there.", '"profile" stays within it.'
)
_SUBSAMPLE_NOT_RANDOM = Note(
    NoteKind.UNRELIABLE,
    "The subsample's fallible answers are unlike those of the whole sample, so it may not be random, and this "
    "interval may be too wide or too narrow.",
    _USE_PROFILE,
)

_ROUNDING = 1e-15
"""A difference that is smaller than this, relative to its terms, is taken to be 0."""


def check_delta(delta: float) -> float:
    """Return δ, the chance that the reference answer agrees with the truth. Raise if it is too near ½ to inform."""
    delta = check_number(delta, "delta")
    if abs(delta - 0.5) < NEAREST_TO_HALF:
        raise InputError(
            f"delta is {delta!r}. At 0.5 a randomized answer says nothing about the truth. "
            f"Give a chance that is at least {NEAREST_TO_HALF} away from 0.5."
        )
    return delta


def with_delta_above_half(counts: Floats, delta: float) -> tuple[Floats, float]:
    """Return counts and δ that mean the same as those given, but have δ above ½.

    δ is the chance that the reference answer agrees with the truth. If it is below ½, the rows of reference yeses and
    noes are exchanged, and δ becomes 1 − δ. Raise if δ is invalid or too near ½.
    """
    delta = check_delta(delta)
    if delta > 0.5:
        return counts, delta
    return np.ascontiguousarray(counts[:, [1, 0, 2]]), 1 - delta


def true_shares(counts: Floats, delta: float) -> Floats:
    """Return the estimated proportions who are truly yes and truly no, among those who gave each fallible answer.

    The shape is `(tables, 2, 2)`: the truth by the fallible answer. Each is (γ − (1 − δ))/(2δ − 1), where γ is the
    proportion of that column's subsample who gave that reference answer, and δ is the chance that a reference answer is
    true. They may leave [0, 1]. Both are 0 in a column where nobody was asked.
    """
    subsample = counts[:, :2]
    n = subsample.sum(axis=1, keepdims=True)
    excess = delta * subsample - (1 - delta) * subsample[:, ::-1]
    return np.where(np.abs(excess) > _ROUNDING * n, excess / ((2 * delta - 1) * n), 0)


def sum_of_marked(cells: Floats, marks: Floats) -> Floats:
    """Return each table's sum of the true cells that are marked 1.

    `cells` has shape `(tables, 2, 2)`, the truth by the fallible answer, and `marks` has shape `(2, 2)`.
    """
    total: Floats = cells[:, marks == 1].sum(axis=1)
    return total


def undefined_unless_identified(answer: Answer, counts: Floats) -> Answer:
    """Return the answer, made NaN with a note for each table whose subsample cannot correct all the subjects.

    That is so if nobody gave a reference answer, or if a fallible answer occurs only among those who were not asked.
    """
    asked = counts[:, 0] + counts[:, 1]
    not_asked = counts[:, 2]
    answer = answer.undefined(
        ((asked == 0) & (not_asked > 0)).any(axis=1),
        "One of the fallible answers is missing from the subsample, so it cannot be corrected.",
    )
    return answer.undefined(asked.sum(axis=1) == 0, "Nobody gave a reference answer.")


def _mle(marks: Floats, counts: Floats, question: Question, delta: float) -> Answer:
    """Return the closed-form estimate of the estimand with these `marks`, and the delta method's normal interval.

    The estimand is top/(top + bottom), the sums of the true cells that are marked 1 and −1. `delta` is the chance that
    a reference answer is true, and n of the N subjects gave one. α₁ = α and α₂ = 1 − α are the shares of fallible yeses
    and noes, and γⱼ is the share of reference yeses after each. α̂, γ̂₁ and γ̂₂ are uncorrelated, with variances α(1 −
    α)/N and γⱼ(1 − γⱼ)/(nαⱼ).

    An estimate outside [0, 1] is kept, with a note. There is no result unless top + bottom is positive.
    """
    counts, delta = with_delta_above_half(counts, delta)
    yes, no = counts[:, 0], counts[:, 1]
    asked = yes + no
    column_totals = counts.sum(axis=1)
    subsample_size = asked.sum(axis=1)
    sample_size = column_totals.sum(axis=1)
    alpha = column_totals / sample_size[:, np.newaxis]
    gamma_variance = yes * no / np.maximum(asked, 1) ** 2  # γⱼ(1 − γⱼ), for one subject.

    shares = true_shares(counts, delta)
    cells = alpha[:, np.newaxis] * shares
    top = _sum_without_rounding_error(cells, marks)
    bottom = _sum_without_rounding_error(cells, -marks)
    denominator = _sum_without_rounding_error(cells, np.abs(marks))

    def delta_variance(slopes: Floats) -> Floats:
        """Return the variance of a quantity that has these slopes in the four true cells."""
        slope_by_column = (slopes * shares).sum(axis=1)
        slope_in_alpha = slope_by_column[:, 0] - slope_by_column[:, 1]
        slope_in_gamma = (slopes[:, 0] - slopes[:, 1]) / (2 * delta - 1)  # Each is divided by its αⱼ.
        from_gamma = (slope_in_gamma**2 * alpha * gamma_variance).sum(axis=1) / subsample_size
        from_alpha = slope_in_alpha**2 * alpha.prod(axis=1) / sample_size
        return np.asarray(from_gamma + from_alpha)

    # The estimand's slope is bottom/denominator² in a cell of the top, and −top/denominator² in one of the bottom.
    slopes = np.multiply.outer(bottom, marks == 1) - np.multiply.outer(top, marks == -1)
    slopes /= denominator[:, None, None] ** 2

    # The counts that matter are those of the estimand's cells, and the others in the columns of its top.
    cells_that_matter = (marks != 0) | (marks == 1).any(axis=0)
    has_small_count = counts[:, :2][:, cells_that_matter].min(axis=1) < FEW
    # The denominator is within three standard errors of 0.
    vague_denominator = denominator**2 < 9 * delta_variance(np.abs(marks)[None])
    answer = (
        normal_interval(top / (top + bottom), delta_variance(slopes), question)
        .noting((top < 0) | (bottom < 0), _OUTSIDE_RANGE)
        .out_of_range(has_small_count, f"A count in the subsample is below {FEW}", _USE_PROFILE)
        .out_of_range(
            vague_denominator & ~has_small_count,
            "The share of subjects to whom this rate applies is poorly known",
            _USE_PROFILE,
        )
        .noting(_subsample_is_unlike_sample(asked, alpha), _SUBSAMPLE_NOT_RANDOM)
        .undefined(~(denominator > 0), NO_DENOMINATOR)
    )
    return undefined_unless_identified(answer, counts)


def _sum_without_rounding_error(cells: Floats, marks: Floats) -> Floats:
    """Return the sum of the true cells that are marked 1, or exactly 0 where cells of opposite signs cancel."""
    total = sum_of_marked(cells, marks)
    rounding_error = 8 * _ROUNDING * sum_of_marked(np.abs(cells), marks)
    return np.where(np.abs(total) > rounding_error, total, 0)


def _subsample_is_unlike_sample(asked: Floats, alpha: Floats) -> Mask:
    """Flag each table whose subsample has too many or too few fallible yeses to seem a random one.

    The gap from the expected number must exceed both 3 standard errors and a fifth of the rarer answer's expected
    number. `asked` is the subsample's number with each fallible answer, and `alpha` is the whole sample's proportion
    with each. Both have shape `(tables, 2)`.
    """
    expected = asked.sum(axis=1, keepdims=True) * alpha
    excess = np.abs(asked[:, 0] - expected[:, 0])
    is_large: Mask = excess > expected.min(axis=1) / 5
    is_significant: Mask = excess**2 > 9 * expected[:, 0] * alpha[:, 1]
    return is_large & is_significant


prevalence = partial(_mle, PREVALENCE_MARKS)
false_negative_rate = partial(_mle, FALSE_NEGATIVE_MARKS)
false_positive_rate = partial(_mle, FALSE_POSITIVE_MARKS)
