"""A note keeps what every reader must know apart from advice for the analyst. The tables are constructed."""

import pytest

from fourfold.core.result import notes_of
from fourfold.stats import double_sampling, levels, matched, misclassification, structural_zero


def notes(result):
    """The notes on one table."""
    batch = notes_of(result)
    return batch.combinations[batch.positions.item()]


@pytest.mark.parametrize(
    ("function", "counts", "options", "advice"),
    [
        (levels.k2, [[3, 0], [20, 30]], {}, 'Merge levels, or give add_half="controls".'),
        (levels.k2_difference, [[[30, 10], [70, 90]], [[20, 10], [80, 90]]], {"method": "pooled"}, "Prefer unpooled."),
        (levels.k2_sum, [[[3, 1], [7, 9]], [[2, 1], [8, 9]]], {}, 'Test each exposure by "k2_permutation".'),
        (levels.association, [[10**9, 5], [7, 5], [5, 5]], {"method": "k2_permutation"}, "Use k2_gamma or pearson."),
        (matched.trend, [[0, 10**6], [5, 0]], {"method": "exact"}, 'Use "harris_tsiatis", or rounder scores.'),
        (structural_zero.risk_ratio, [30, 63, 63], {"method": "score_plugin"}, 'Prefer "score".'),
        (misclassification.prevalence, [10, 990], {"false_positive": 0.1}, "Check the error rates."),
        (
            misclassification.odds_ratio,
            [[30, 70], [20, 80]],
            {"method": "probabilistic", "draws": 100},
            "Use more draws.",
        ),
        (double_sampling.prevalence, [[10, 10], [90, 90], [500, 500]], {"delta": 0.8}, '"profile" stays within it.'),
    ],
)
def test_advice_is_no_part_of_the_facts(function, counts, options, advice):
    result = function(counts, **options)
    assert advice in [note.advice for note in notes(result)]
    assert not any(advice in note.facts for note in notes(result))
    assert advice in result.note


@pytest.mark.parametrize(
    ("function", "counts", "options", "caution"),
    [
        (levels.k2, [[51, 50], [49, 50]], {}, "Do not rely on the upper limit."),
        (misclassification.odds_ratio, [[3, 70], [20, 80]], {}, "so take the limits as rough."),
        (
            double_sampling.false_negative_rate,
            [[40, 0], [10, 90], [100, 200]],
            {"method": "profile"},
            "so take the limit as rough.",
        ),
    ],
)
def test_a_caution_for_readers_is_part_of_the_facts(function, counts, options, caution):
    (note,) = notes(function(counts, **options))
    assert note.facts.endswith(caution)
    assert note.advice == ""
