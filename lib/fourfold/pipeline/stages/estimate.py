"""Apply one method to all the tables of one analysis."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.core.note import Note, NoteKind
from fourfold.core.result import NUMBERS, NotedResult, notes_of
from fourfold.core.tables import Dataset
from fourfold.data import codec
from fourfold.pipeline.stages import Outputs, Work
from fourfold.pipeline.stages.calls import Call, calls
from fourfold.pipeline.stages.results_files import COUNTS
from fourfold.pipeline.stages.stored_estimates import note_columns, with_contrasts


def compute(work: Work) -> Outputs:
    """Return the estimates of the step's method, as Parquet."""
    dataset = codec.from_bytes(work.read("tables"))
    method_calls = list(calls(dataset, work.settings))
    return {"estimates": with_contrasts(estimates(dataset, method_calls, work.settings), method_calls)}


def estimates(dataset: Dataset, method_calls: Sequence[Call], settings: Mapping[str, Any]) -> pl.DataFrame:
    """Return the results of a method's calls, with a row for each exposure, group and contrast.

    The columns whose names end in `_number` sort the rows into the order of the results table.

    `p_adjusted` is the p-value adjusted across the `by` groups by Benjamini and Hochberg's method. Each row also has
    the counts behind it and its notes, which end with the settings' `caveats`.
    """
    group_count = len(dataset.groups)
    results = [call.result() for call in method_calls]
    contrasts = _contrasts(method_calls)

    # There may be thousands of exposures, so they share these arrays of shape (groups, contrasts), and one frame.
    numbers = {}
    for name in NUMBERS:
        numbers[name] = _side_by_side([getattr(result, name).reshape(group_count, -1) for result in results])
    numbers["p_adjusted"] = benjamini_hochberg(numbers["p_value"])
    caveats = tuple(Note(NoteKind.CAVEAT, text) for text in settings["caveats"])
    distinct_notes, note_positions = _distinct_notes(results, group_count, caveats)
    counts = dict(zip(COUNTS, _counts(dataset, method_calls), strict=True))

    group, contrast = np.divmod(np.arange(note_positions.size), contrasts.height)
    order: NDArray[np.intp] | slice = slice(None)
    if len(method_calls) > 1:
        order = np.argsort(contrasts["exposure_number"].to_numpy()[contrast], kind="stable")

    def in_order(arrays: Mapping[str, NDArray[np.float64]]) -> dict[str, NDArray[np.float64]]:
        return {name: values.ravel()[order] for name, values in arrays.items()}

    return pl.DataFrame(in_order(numbers)).with_columns(
        *contrasts[contrast[order]],
        *note_columns(distinct_notes)[note_positions.ravel()[order]],
        *pl.DataFrame(in_order(counts), nan_to_null=True).cast(pl.Schema(COUNTS)),
        group_number=group[order],
        group=dataset.groups.gather(group[order]),
        estimand=pl.lit(settings["estimand"]),
        method=pl.lit(settings["method"]),
        level=pl.lit(settings["level"]),
    )


def _side_by_side(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Return the arrays joined along their last axis. A lone array is not copied, as it may have millions of rows."""
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays, axis=-1)


def _contrasts(method_calls: Sequence[Call]) -> pl.DataFrame:
    """Return a row for each contrast of each call, with the contrast and its exposure and their sort keys."""
    rows = []
    for call in method_calls:
        for contrast_number, contrast in call.batch.contrasts.items():
            rows.append((call.position, contrast_number, call.exposure, contrast.label))
    schema = {"exposure_number": pl.Int32, "contrast_number": pl.Int64, "exposure": pl.String, "contrast": pl.String}
    return pl.DataFrame(rows, schema, orient="row")


def _counts(dataset: Dataset, method_calls: Sequence[Call]) -> NDArray[np.float64]:
    """Return the counts behind each result, summed over the strata, with shape `(4, groups, contrasts of all calls)`.

    The first axis has the events, the total, the reference's events and the reference's total. A count is NaN where it
    does not apply, as for a result about more than two rows or about several exposures.
    """
    by_call = []
    for call in method_calls:
        layout = call.method.estimand.layout
        counts = np.full((len(COUNTS), len(dataset.groups), len(call.batch.contrasts)), np.nan)
        if not layout.joint:
            crude = dataset.exposures[call.position].crude()
            for contrast_index, contrast in enumerate(call.batch.contrasts.values()):
                for count_index, by_group in enumerate(layout.counts_of(crude, contrast)):
                    counts[count_index, :, contrast_index] = by_group
        by_call.append(counts)
    return _side_by_side(by_call)


def _distinct_notes(
    results: Sequence[NotedResult], group_count: int, caveats: tuple[Note, ...]
) -> tuple[list[tuple[Note, ...]], NDArray[np.intp]]:
    """Return a list of the distinct tuples of notes in the results, and an array that says which each value has.

    The `caveats` are added to the end of every tuple. The array holds positions in the list, and has shape `(groups,
    contrasts of all results)`. Where a table gives several values, each has the table's notes.
    """
    position_of: dict[tuple[Note, ...], int] = {}
    by_result = []
    for result in results:
        notes = notes_of(result)
        shared = [position_of.setdefault(combination, len(position_of)) for combination in notes.combinations]
        by_table = np.array(shared, dtype=np.intp)[notes.positions].reshape(group_count, -1)
        by_result.append(by_table.repeat(result.estimate.size // by_table.size, axis=1))
    return [combination + caveats for combination in position_of], _side_by_side(by_result)


def benjamini_hochberg(p_values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the p-values adjusted for the false discovery rate, down each column.

    For the i-th smallest of a column's m p-values that are not NaN, that is the least of m p₍ⱼ₎ / j over j ≥ i.
    Benjamini and Hochberg (1995), Journal of the Royal Statistical Society B 57, 289–300.
    """
    order = np.argsort(p_values, axis=0)  # NaN comes last
    tests = np.count_nonzero(~np.isnan(p_values), axis=0)
    scaled = np.take_along_axis(p_values, order, axis=0) * (tests / np.arange(1, len(p_values) + 1)[:, None])
    adjusted = np.empty_like(p_values)
    np.put_along_axis(adjusted, order, np.fmin.accumulate(scaled[::-1])[::-1], axis=0)
    return adjusted
