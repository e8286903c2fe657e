"""Guess the roles of the columns in a file with a row per person or per count."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from math import prod

from fourfold.data.draft import words
from fourfold.data.draft.exposures import add_codes, add_exposure, merge_spellings
from fourfold.data.draft.kinds import Contents
from fourfold.data.draft.quoting import Value, as_yaml
from fourfold.data.draft.settings import Draft, Guess
from fourfold.data.recode.labels import fold

_MOST_OUTCOMES = 6
_FEWEST_SETS = 5
_NO_OUTCOME = (
    "the outcome, as in {column: status, event: ill}. No column looks like one. Delete yours from the exposures. "
    "For a measurement, first add a line such as `variables: {low: {when: {weight: {below: 2500}}}}`, and give "
    "{column: low, event: yes}. A file with a row per table takes `cells` instead, and a cross-table `cross_table` too."
)


def draft_line_list(columns: Sequence[Contents], weight: int | None) -> Draft:
    count, why_count = _count(columns, weight)
    others = [replace(own, counted=bool(count)) for own in columns if own is not count]
    outcome = likely_outcome(others)
    draft = Draft("outcome", _outcome(outcome) if outcome else Guess(None, _NO_OUTCOME))
    draft.settings["count"] = Guess(count.name if count else None, why_count)
    if outcome:
        add_codes(draft, outcome)
    others = [own for own in others if own is not outcome]
    if sets := next((own for own in others if _holds_sets(own, outcome)), None):
        why = "this column tells the matched sets apart. If the study was not matched, delete the line."
        draft.settings["set"] = Guess(sets.name, why)
    usable = []
    for own in (own for own in others if own is not sets):
        if _may_be_outcome(own) and words.OUTCOME.is_all_of(own.name):
            draft.left_out.append((as_yaml(own.name), f"it may be another outcome: {own.described[:-1]}"))
        elif own.is_categorical or own.is_measurement:
            usable.append(own)
        else:
            draft.left_out.append((as_yaml(own.name), own.why_unused))
    strata = [] if sets else _add_strata(draft, usable)
    for own in (own for own in usable if own not in strata):
        add_exposure(draft, own)
    return draft


def _count(columns: Sequence[Contents], weight: int | None) -> tuple[Contents | None, str]:
    cure = "If a row is one person, delete the line."
    if declared := next((own for own in columns if own.column.position == weight), None):
        return (
            declared,
            "the file weights its rows by this column, so it holds numbers of subjects, not survey weights.",
        )
    # A column of 0 and 1 is an answer, whatever it is called.
    whole = [own for own in columns[::-1] if own.holds_counts and set(own.real) != {"0", "1"}]
    for own in (own for own in whole if words.COUNT.is_all_of(own.name)):
        may_be_identifier = own.numbers_rows or words.ROW_NUMBER.is_all_of(own.name)
        if not may_be_identifier or _never_repeat([each for each in columns if each.is_categorical]):
            return own, f"by its name, this column holds the number of subjects in a row. {cure}"
    for own in (own for own in whole if own.is_measurement):
        if _is_grid([each for each in columns if each is not own]):
            return own, f"the other columns never repeat, so this one holds the number of subjects in a row. {cure}"
    return None, "a row is one person. If a column holds the number of subjects in a row, name it as `count`."


def _never_repeat(columns: Sequence[Contents]) -> bool:
    rows = list(zip(*(own.column.top for own in columns), strict=True))
    return 0 < len(rows) == len(set(rows))


def _is_grid(columns: Sequence[Contents]) -> bool:
    """Whether they list most combinations of their levels, each once."""
    if len(columns) < 2 or not all(own.is_categorical for own in columns):
        return False
    return _never_repeat(columns) and 2 * columns[0].column.rows >= prod(len(own.levels) for own in columns)


def _may_be_outcome(own: Contents) -> bool:
    return own.is_categorical and len(own.levels) <= _MOST_OUTCOMES


def is_named_outcome(own: Contents) -> bool:
    return _may_be_outcome(own) and any(_evidence(own))


def _evidence(own: Contents) -> tuple[bool, bool, bool]:
    """From the strongest sign of an outcome to the weakest."""
    return (
        any(words.CASE.is_all_of(own.label(level)) for level in own.levels),
        words.OUTCOME.is_all_of(own.name),
        words.OUTCOME.within(own.name) and not words.EXPOSURE.within(own.name) and len(own.levels) <= 2,
    )


def likely_outcome(columns: Sequence[Contents]) -> Contents | None:
    """The column with the best signs, or else the last with two values that is not named like an exposure."""
    if named := list(filter(is_named_outcome, columns)):
        return max(named, key=_evidence)
    binary = [own for own in columns if own.is_categorical and len(own.levels) <= 2 < own.column.rows]
    return next((own for own in binary[::-1] if not words.EXPOSURE.within(own.name) and not _is_stratum(own)), None)


def _event(own: Contents) -> str:
    """The level whose label says so, or else the rarest that does not mean absence."""

    def rank(level: str) -> tuple[bool, bool, int]:
        label = fold(own.label(level))
        return not words.EVENT.is_all_of(label), words.ABSENT.is_all_of(label), own.rows_at(level)

    return min(own.levels, key=rank)


def _outcome(own: Contents) -> Guess:
    event = _event(own)
    value: dict[str, Value] = {"column": own.name, "event": own.named(event)}
    if own.is_flag or len(own.levels) > 2:
        value["non_event"] = [own.named(level) for level in own.levels if level != event] or [""]
    several = " The event may be a list of values." * (len(own.levels) > 2)
    other = "If it is another column, put this one in its place among the exposures."
    return Guess(value, f"the outcome, and the value that marks the event or a case. {own.described}{several} {other}")


def _holds_sets(own: Contents, outcome: Contents | None) -> bool:
    """Whether it is named so and its values recur, or nearly each value has one case and some controls."""
    top = own.column.top
    if words.SET.is_all_of(own.name):
        return len(set(own.column.sample)) > 1 and (len(set(top)) < len(top) or own.column.rows > len(top))
    sizes = Counter(top)
    if not outcome or len(sizes) < _FEWEST_SETS or len(top) < 2 * len(sizes) - 1:
        return False
    events = outcome.levels[_event(outcome)]
    cases = Counter(member for member, value in zip(top, outcome.column.top, strict=True) if value in events)
    return sum(cases[member] == 1 < size for member, size in sizes.items()) >= 0.9 * len(sizes)


def _is_stratum(own: Contents) -> bool:
    return own.is_categorical and not own.is_flag and words.STRATUM.is_all_of(own.name)


def _add_strata(draft: Draft, usable: Sequence[Contents]) -> list[Contents]:
    """Usual confounders. One with gaps stays an exposure, since as a stratum it would cost every result those rows."""
    strata = [own for own in usable if _is_stratum(own) and not own.has_gaps]
    if not strata or len(strata) == len(usable):
        return []
    described = " ".join(own.described for own in strata)
    why = f"results are also given adjusted for these. Delete any that is not a confounder. {described}"
    draft.settings["strata"] = Guess([own.name for own in strata], why)
    for own in strata:
        add_codes(draft, own)
        merge_spellings(draft, own)
    return strata
