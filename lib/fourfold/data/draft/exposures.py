"""Guess an exposure's reference, order or cut points, and the codes in a column that mean missing."""

import re
from math import floor, log10

from fourfold.data.draft import words
from fourfold.data.draft.kinds import Contents
from fourfold.data.draft.quoting import Value, as_yaml
from fourfold.data.draft.settings import Draft
from fourfold.data.draft.survey import number
from fourfold.data.recode.labels import MISSING, fold

_BAND = re.compile(r"[<>≤≥=(\[ ]*-?[0-9].*")
_MARKED = re.compile(r".*[.,' ].*")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,' ][0-9]{3}")


def add_exposure(draft: Draft, own: Contents) -> None:
    value, why = _levels(own) if own.is_categorical else _cut(own)
    draft.add("exposures", own.name, value, f"{own.described} {why}")
    add_codes(draft, own)
    if own.is_flag:
        merged: Value = {"column": own.name, "merge": {"no": [""], "yes": [own.named(value) for value in own.real]}}
        draft.add("variables", own.name, merged, "a blank means no, and not unknown.")
    elif own.is_categorical and "reference" in value:
        merge_spellings(draft, own)


def merge_spellings(draft: Draft, own: Contents) -> None:
    if any(len(spellings) > 1 for spellings in own.levels.values()):
        merged: Value = {"column": own.name, "merge": own.levels}
        draft.add("variables", own.name, merged, "these are spellings of the same levels.")


def add_codes(draft: Draft, own: Contents) -> None:
    if own.unknown:
        codes = [own.named(code) for code in own.unknown] if own.is_categorical else own.unknown
        why = f"{as_yaml(codes)} means unknown, so those rows are left out. If it is a real value, delete this line."
        draft.add("missing", own.name, codes, why)
    if own.kept:
        draft.add("not_missing", own.name, own.kept, "NA is a real value here. If it means unknown, delete this line.")


def _levels(own: Contents) -> tuple[dict[str, Value], str]:
    if own.is_flag:
        return {"reference": "no"}, "The blanks are the reference."
    if (order := _order(own)) is not None:
        why = "They run from low to high, so a trend is tested. If they have no order, give only a reference."
        return {"levels": list(map(own.named, order))}, why
    levels = list(own.levels)
    if absent := [level for level in levels if words.ABSENT.is_all_of(own.label(level))]:
        reference, why = absent[0], "The reference is the level that seems to mean no exposure."
    elif own.column.factor or own.is_numeric:
        reference, why = levels[0], "The reference is only the first level."
    else:
        reference, why = max(levels, key=own.rows_at), "The reference is only the level in most rows."
    if len(levels) == 2:
        return {"levels": list(map(own.named, sorted(levels, key=reference.__ne__)))}, f"{why} It is listed first."
    return {"reference": own.named(reference)}, why


def _order(own: Contents) -> list[str] | None:
    """Three or more levels from low to high, if something shows that they have an order. Bare codes need not."""
    levels = list(own.levels)
    labels = {level: fold(own.label(level)) for level in levels}
    if len(levels) < 3:
        return None
    if own.column.factor and own.column.factor.ordered:
        return levels
    for scale in words.SCALES:
        if set(labels.values()) <= set(scale):
            return sorted(levels, key=lambda level: scale.index(labels[level]))
    if own.is_numeric and not own.column.labels:
        codes = all(number(level) in range(10) for level in levels)
        return sorted(levels, key=number) if not codes or words.GRADED.within(own.name) else None
    return levels if all(map(_BAND.fullmatch, labels.values())) else None


def _cut(own: Contents) -> tuple[dict[str, Value], str]:
    marked = list(filter(_MARKED.fullmatch, own.real))
    advice = "Give the points that matter in your field, as in {cut: {at: [25, 30]}}."
    if (
        own.column.has_marked_text
        and marked
        and (all(map(_MAYBE_THOUSANDS.fullmatch, marked)) or any(len(re.findall("[.,' ]", m)) > 1 for m in marked))
    ):
        # The size of such numbers is unclear, and quantiles do not depend on it.
        return {"cut": {"quantiles": "3"}}, f"It is cut at the thirds of those without the event. {advice}"
    sample = [value for value in own.column.sample if value not in MISSING and value not in own.unknown]
    numbers = sorted(map(number, sample if len(set(sample)) > 2 else own.real))
    thirds = [numbers[len(numbers) * part // 3] for part in (1, 2)]
    above = [value for value in numbers if value > numbers[0]] or numbers
    points = sorted({max(point, above[0]) for point in thirds})
    # Round points read better, so long as they leave no level empty.
    places = 1 - floor(log10(numbers[-1] - numbers[0] or 1))
    rounded = [round(point, places) for point in points]
    edges = [numbers[0], *rounded, float("inf")]
    if all(any(edges[at] <= value < edges[at + 1] for value in numbers) for at in range(len(points) + 1)):
        points = rounded
    return {"cut": {"at": [f"{point:.15g}" for point in points]}}, f"It is cut near the thirds of its rows. {advice}"
