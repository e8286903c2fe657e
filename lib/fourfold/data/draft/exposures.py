"""Guess an exposure's reference, order or cut points, and the codes in a column that mean missing."""

import re
from collections.abc import Sequence
from itertools import pairwise
from math import floor, inf, log10

from fourfold.data.draft import words
from fourfold.data.draft.kinds import Column
from fourfold.data.draft.quoting import Value, as_yaml
from fourfold.data.draft.settings import Draft
from fourfold.data.draft.survey import as_number
from fourfold.data.recode.labels import MISSING, fold

_BAND = re.compile(r"[<>≤≥=(\[ ]*-?[0-9].*")
_MARK = re.compile("[.,' ]")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,' ][0-9]{3}")


def add_exposure(draft: Draft, column: Column) -> None:
    """Add a categorical column or a measurement to the draft's exposures, with any codes and variable that it needs."""
    settings, why = _guess_levels(column) if column.is_categorical else _guess_cut(column)
    draft.add("exposures", column.name, settings, f"{column.description}. {why}")
    add_missing_codes(draft, column)
    if column.is_flag:
        marks = [column.name_in_config(value) for value in column.real_values]
        variable: Value = {"column": column.name, "merge": {"no": [""], "yes": marks}}
        draft.add("variables", column.name, variable, "a blank means no, and not unknown.")
    elif column.is_categorical and "reference" in settings:
        merge_spellings(draft, column)


def merge_spellings(draft: Draft, column: Column) -> None:
    """Add a variable that merges the spellings of a column's levels, if any level has several."""
    if any(len(spellings) > 1 for spellings in column.levels.values()):
        variable: Value = {"column": column.name, "merge": column.levels}
        draft.add("variables", column.name, variable, "these are spellings of the same levels.")


def add_missing_codes(draft: Draft, column: Column) -> None:
    """Add a column's entries under `missing` and `not_missing`, if it needs any."""
    codes = column.missing_codes
    if codes:
        if column.is_categorical:
            codes = [column.name_in_config(code) for code in codes]
        why = f"{as_yaml(codes)} means unknown, so those rows are left out. If it is a real value, delete this line."
        draft.add("missing", column.name, codes, why)
    if column.not_missing:
        why = "NA is a real value here. If it means unknown, delete this line."
        draft.add("not_missing", column.name, column.not_missing, why)


def _guess_levels(column: Column) -> tuple[dict[str, Value], str]:
    """Return the settings of a categorical exposure, which are its `levels` or its `reference`, and the reason.

    A column that seems ordered gets `levels` from low to high, and one of two levels gets them with the reference
    first. Any other gets only a `reference`, which is "no" for a column of marks and blanks.
    """
    if column.is_flag:
        return {"reference": "no"}, "The blanks are the reference."
    low_to_high = _guess_order(column)
    if low_to_high is not None:
        why = "They run from low to high, so a trend is tested. If they have no order, give only a reference."
        return {"levels": [column.name_in_config(level) for level in low_to_high]}, why
    reference, why = _guess_reference(column)
    if len(column.levels) == 2:
        [other] = [level for level in column.levels if level != reference]
        levels = [column.name_in_config(reference), column.name_in_config(other)]
        return {"levels": levels}, f"{why} It is listed first."
    return {"reference": column.name_in_config(reference)}, why


def _guess_reference(column: Column) -> tuple[str, str]:
    """Return the level that is most likely the reference, and the reason.

    That is a level such as "no" or "never". Failing that, it is the first level of a factor or of numbers, and the
    commonest level of any other column.
    """
    levels = list(column.levels)
    for level in levels:
        if words.ABSENT.is_all_of(column.label(level)):
            return level, "The reference is the level that seems to mean no exposure."
    if column.survey.factor or column.is_numeric:
        return levels[0], "The reference is only the first level."
    return max(levels, key=column.rows_at), "The reference is only the level in most rows."


def _guess_order(column: Column) -> list[str] | None:
    """Return three or more levels from low to high, or None unless something shows that they have an order.

    An order is shown by an ordered factor, a known scale such as low, medium, high, or bands such as "20-29". Numbers
    show one too, but single digits do so only under a name such as "dose" or "grade".
    """
    levels = list(column.levels)
    if len(levels) < 3:
        return None
    if column.survey.factor and column.survey.factor.ordered:
        return levels
    labels = {level: fold(column.label(level)) for level in levels}
    for scale in words.SCALES:
        if set(labels.values()) <= set(scale):
            return sorted(levels, key=lambda level: scale.index(labels[level]))
    if column.is_numeric and not column.survey.value_labels:
        # Single digits may be codes for categories with no order, unless the name says that they are grades.
        may_be_codes = all(as_number(level) in range(10) for level in levels)
        if may_be_codes and not words.GRADED.within(column.name):
            return None
        return sorted(levels, key=as_number)
    return levels if all(map(_BAND.fullmatch, labels.values())) else None


def _guess_cut(column: Column) -> tuple[dict[str, Value], str]:
    """Return the settings that cut a measurement into thirds, and the reason.

    The settings give points near the thirds of a sample of rows. If the numbers' marks may group thousands, they ask
    for quantiles instead.
    """
    advice = "Give the points that matter in your field, as in {cut: {at: [25, 30]}}."
    if _may_group_thousands(column):
        # The size of such numbers is unclear, and quantiles do not depend on it.
        return {"cut": {"quantiles": "3"}}, f"It is cut at the thirds of those without the event. {advice}"
    sample = [value for value in column.survey.sample if value not in MISSING and value not in column.missing_codes]
    texts = sample if len(set(sample)) > 2 else column.real_values
    points = _points_near_thirds(sorted(map(as_number, texts)))
    return {"cut": {"at": [f"{point:.15g}" for point in points]}}, f"It is cut near the thirds of its rows. {advice}"


def _may_group_thousands(column: Column) -> bool:
    """Return whether the dots, commas or spaces in a column's numbers may group thousands."""
    marked = [value for value in column.real_values if _MARK.search(value)]
    if not (column.survey.has_marked_text and marked):
        return False
    has_several_marks = any(len(_MARK.findall(value)) > 1 for value in marked)
    return has_several_marks or all(map(_MAYBE_THOUSANDS.fullmatch, marked))


def _points_near_thirds(numbers: Sequence[float]) -> list[float]:
    """Return one or two points that cut these sorted numbers roughly into thirds, and leave no level empty.

    The points are rounded to the place of the range's second significant digit, unless that would empty a level.
    """
    lowest, highest = numbers[0], numbers[-1]
    # A point at the lowest number would leave nothing below it.
    second_lowest = next((number for number in numbers if number > lowest), lowest)
    thirds = [numbers[len(numbers) * part // 3] for part in (1, 2)]
    points = sorted({max(point, second_lowest) for point in thirds})
    # Round points read better, so long as they leave no level empty.
    # This many places would give the range two significant figures.
    decimal_places = 1 - floor(log10(highest - lowest or 1))
    rounded = [round(point, decimal_places) for point in points]
    for low, high in pairwise([lowest, *rounded, inf]):
        if not any(low <= number < high for number in numbers):
            return points
    return rounded
