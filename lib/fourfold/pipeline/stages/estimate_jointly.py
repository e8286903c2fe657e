"""Apply a method that takes a file's exposures to be independent, and note wherever the file shows they are not."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import chdtrc

from fourfold.core.note import Note, NoteKind
from fourfold.core.tables import Dataset, Tables
from fourfold.data import codec
from fourfold.pipeline.stages import Outputs, Work
from fourfold.pipeline.stages.calls import calls
from fourfold.pipeline.stages.estimate import estimates
from fourfold.pipeline.stages.stored_estimates import with_contrasts, with_more_notes
from fourfold.stats import levels

_ALPHA = 0.01
"""The size of the test of independence, for all the pairs in one result together, by Bonferroni's inequality."""
_ASSUMED = "This assumes independent exposures"
_UNCHECKED = Note(NoteKind.CAVEAT, f"{_ASSUMED}. There are too many for that to be checked.")

Pair = tuple[str, str]
"""The names of two exposures."""


def compute(work: Work) -> Outputs:
    """Return the estimates of the step's method, as Parquet, with notes on exposures that are associated."""
    dataset = codec.from_bytes(work.read("tables"))
    pair_tables = codec.from_bytes(work.read("pairs"))
    (call,) = calls(dataset, work.settings)
    notes = _notes_on_independence(pair_tables, call.batch.exposures, len(dataset.groups))
    rows = with_more_notes(estimates(dataset, [call], work.settings), notes)
    return {"estimates": with_contrasts(rows, [call])}


def _notes_on_independence(
    pair_tables: Dataset, exposures_by_contrast: Sequence[Sequence[str]], group_count: int
) -> list[list[Note]]:
    """Return a list of notes on associated exposures for each group and, within it, each contrast.

    `pair_tables` has the tables of one exposure by another, and `exposures_by_contrast` names the exposures that each
    contrast involves. If there are no tables, every list says that there were too many exposures to check.
    """
    if not pair_tables.exposures:
        return [[_UNCHECKED]] * (group_count * len(exposures_by_contrast))
    p_values = {(tables.exposure, tables.outcome): _independence_p_values(tables) for tables in pair_tables.exposures}
    pairs_by_contrast = []
    for names in exposures_by_contrast:
        pairs_by_contrast.append([pair for pair in p_values if set(pair) <= set(names)])
    notes = []
    for group in range(group_count):
        for pairs in pairs_by_contrast:
            notes.append(_notes_on_pairs({pair: p_values[pair][group] for pair in pairs}))
    return notes


def _independence_p_values(tables: Tables) -> list[float]:
    """Return each group's p-value by Pearson's test that two exposures are independent, given the outcome.

    The strata of `tables` are the outcomes, over which the statistics and their degrees of freedom are summed. With no
    degrees of freedom the p-value is 1.
    """
    result = levels.association(tables.counts, method="pearson")
    statistic = np.nansum(result.statistic, axis=1)
    df = np.nansum(result.df, axis=1)
    return list(np.where(df > 0, chdtrc(df, statistic), 1))


def _notes_on_pairs(p_values: Mapping[Pair, float]) -> list[Note]:
    """Return a list of one note that names the pair of exposures with the least p-value, or [] if none is associated.

    A pair is associated if its p-value is at most `_ALPHA` over the number of pairs. The note counts any other such
    pairs.
    """
    associated = sorted((p_value, pair) for pair, p_value in p_values.items() if p_value <= _ALPHA / len(p_values))
    if not associated:
        return []
    p_value, (first, second) = associated[0]
    evidence = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
    others = ""
    if len(associated) == 2:
        others = ", as is 1 other pair"
    elif len(associated) > 2:
        others = f", as are {len(associated) - 1} other pairs"
    facts = (
        f'{_ASSUMED}, but "{first}" and "{second}" are associated among the cases or the controls '
        f"({evidence}){others}. So their effects overlap, and the limits and the test do not allow for that."
    )
    return [Note(NoteKind.CAVEAT, facts)]
