"""A note keeps what every reader must know apart from what the analyst could do. All the tables are constructed."""

import numpy as np
import pandas as pd
import pytest

from fourfold.core.note import Note, NoteKind
from fourfold.core.result import notes_of
from fourfold.stats import accuracy, rates, stratified, two_by_two


def notes_by_table(result):
    notes = notes_of(result)
    return [notes.combinations[position] for position in notes.positions]


@pytest.mark.parametrize(
    ("function", "counts", "options", "kind", "advice"),
    [
        (two_by_two.association, [[1, 0], [0, 9]], {}, NoteKind.UNRELIABLE, 'Use "fisher".'),
        (two_by_two.association, [[10**4] * 2] * 2, {"method": "barnard"}, NoteKind.UNDEFINED, 'Use "mid_p".'),
        (
            two_by_two.risk_ratio,
            [[3, 4], [5, 6]],
            {"method": "unconditional", "level": 0.001},
            NoteKind.UNDEFINED,
            'Use "score".',
        ),
        (
            two_by_two.odds_ratio,
            [[10**5] * 2] * 2,
            {"method": "baptista_pike_mid_p"},
            NoteKind.UNDEFINED,
            'Use "mid_p".',
        ),
        (
            stratified.common_odds_ratio,
            [[[10**5] * 2] * 2],
            {"method": "exact"},
            NoteKind.UNDEFINED,
            'Use "mantel_haenszel".',
        ),
        (
            stratified.adjusted_attributable_fraction,
            [[[300, 700], [100, 900]], [[5, 5], [0, 0]]],
            {},
            NoteKind.REMARK,
            "Merge strata to include them.",
        ),
        (
            accuracy.positive_predictive_value,
            [[18, 7], [4, 41]],
            {},
            NoteKind.REMARK,
            "For another population, give its prevalence.",
        ),
    ],
)
def test_advice_is_apart_from_the_facts(function, counts, options, kind, advice):
    result = function(counts, **options)
    [[note]] = notes_by_table(result)
    assert (note.kind, note.advice) == (kind, advice)
    assert '"' not in note.facts
    assert result.note == f"{note.facts} {advice}"


def test_a_caution_for_readers_is_among_the_facts():
    result = rates.common_rate_ratio([[[1, 100], [20, 100]]])
    facts = "A group has only 1 or 2 events, so this interval may miss the true value too often."
    assert notes_by_table(result) == [(Note(NoteKind.UNRELIABLE, f"{facts} Read it as a rough guide."),)]


def test_each_frame_of_a_batch_keeps_its_own_notes():
    def frame(rows, columns):
        return pd.DataFrame(np.array([[30, 70], [10, 90]]), index=rows, columns=columns)

    usual, backward = ["yes", "no"], ["no", "yes"]
    result = two_by_two.risk_ratio(
        [frame(usual, usual), frame(backward, backward), frame(usual, backward)], method="log"
    )
    reverse_rows = "If it is not, reverse them with .iloc[::-1]."
    reverse_columns = "If it is not, reverse them with .iloc[:, ::-1]."
    advice_by_table = [[note.advice for note in notes] for notes in notes_by_table(result)]
    assert advice_by_table == [[], [reverse_rows, reverse_columns], [reverse_columns]]
