"""Guess the roles of the columns in a file with a row per person or per count."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from math import prod
from typing import NamedTuple

from fourfold.data.draft import words
from fourfold.data.draft.exposures import add_exposure, add_missing_codes, merge_spellings
from fourfold.data.draft.kinds import Column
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


class _OutcomeSigns(NamedTuple):
    """The signs that a column is the outcome. They run from strongest to weakest, so that they can be ranked."""

    has_level_for_cases: bool
    is_named_outcome: bool
    mentions_outcome: bool


def draft_line_list(columns: Sequence[Column], weight_position: int | None) -> Draft:
    """Return a guess at each column's role. `weight_position` is that of the file's own weight, if it declares one."""
    count, why_count = _guess_count(columns, weight_position)
    remaining = [replace(column, rows_are_counts=count is not None) for column in columns if column is not count]
    outcome = likely_outcome(remaining)
    draft = Draft("outcome", _outcome_setting(outcome) if outcome else Guess(None, _NO_OUTCOME))
    draft.settings["count"] = Guess(count.name if count else None, why_count)
    if outcome:
        add_missing_codes(draft, outcome)
        remaining.remove(outcome)
    matched_sets = next((column for column in remaining if _holds_sets(column, outcome)), None)
    if matched_sets:
        why = "this column tells the matched sets apart. If the study was not matched, delete the line."
        draft.settings["set"] = Guess(matched_sets.name, why)
        remaining.remove(matched_sets)
    usable = []
    for column in remaining:
        if _may_be_outcome(column) and words.OUTCOME.is_all_of(column.name):
            draft.leave_out(as_yaml(column.name), f"it may be another outcome: {column.description}")
        elif column.is_categorical or column.is_measurement:
            usable.append(column)
        else:
            draft.leave_out(as_yaml(column.name), column.why_unused)
    strata = [] if matched_sets else _add_strata(draft, usable)
    for column in usable:
        if column not in strata:
            add_exposure(draft, column)
    return draft


def _guess_count(columns: Sequence[Column], weight_position: int | None) -> tuple[Column | None, str]:
    """Return the column that holds the number of subjects in a row, or None, and the reason.

    It is the file's own weight, at `weight_position`, or else a column of whole numbers with a name such as "n".
    Failing those, it is one beside which the other columns list each combination of their levels once.
    """
    for column in columns:
        if column.survey.position == weight_position:
            why = "the file weights its rows by this column, so it holds numbers of subjects, not survey weights."
            return column, why
    advice = "If a row is one person, delete the line."
    # A column of 0 and 1 is an answer, whatever it is called.
    candidates = [
        column for column in reversed(columns) if column.holds_counts and set(column.real_values) != {"0", "1"}
    ]
    for column in candidates:
        if not words.COUNT.is_all_of(column.name):
            continue
        may_be_identifier = column.numbers_the_rows or words.ROW_NUMBER.is_all_of(column.name)
        if not may_be_identifier or _never_repeat([other for other in columns if other.is_categorical]):
            return column, f"by its name, this column holds the number of subjects in a row. {advice}"
    for column in candidates:
        if column.is_measurement and _is_grid([other for other in columns if other is not column]):
            why = f"the other columns never repeat, so this one holds the number of subjects in a row. {advice}"
            return column, why
    return None, "a row is one person. If a column holds the number of subjects in a row, name it as `count`."


def _never_repeat(columns: Sequence[Column]) -> bool:
    """Return whether no two of the file's first 1,000 rows have the same combination of these columns' values.

    With no columns or no rows, return False.
    """
    rows = list(zip(*(column.survey.top for column in columns), strict=True))
    return 0 < len(rows) == len(set(rows))


def _is_grid(columns: Sequence[Column]) -> bool:
    """Return whether these columns are categorical, and list at least half their levels' combinations, each once."""
    if len(columns) < 2 or not all(column.is_categorical for column in columns):
        return False
    combinations = prod(len(column.levels) for column in columns)
    return _never_repeat(columns) and 2 * columns[0].survey.rows >= combinations


def _may_be_outcome(column: Column) -> bool:
    """Return whether a column has few enough levels to be an outcome."""
    return column.is_categorical and len(column.levels) <= _MOST_OUTCOMES


def reads_like_outcome(column: Column) -> bool:
    """Return whether a column could be the outcome, and its name or one of its levels says that it is."""
    return _may_be_outcome(column) and any(_outcome_signs(column))


def _outcome_signs(column: Column) -> _OutcomeSigns:
    """Return the signs in a column's name and levels that it is the outcome."""
    name = column.name
    return _OutcomeSigns(
        has_level_for_cases=any(words.CASE.is_all_of(column.label(level)) for level in column.levels),
        is_named_outcome=words.OUTCOME.is_all_of(name),
        mentions_outcome=words.OUTCOME.within(name) and not words.EXPOSURE.within(name) and len(column.levels) <= 2,
    )


def likely_outcome(columns: Sequence[Column]) -> Column | None:
    """Return the column with the best signs of an outcome, or else the last binary one with no other likely role."""
    candidates = [column for column in columns if reads_like_outcome(column)]
    if candidates:
        return max(candidates, key=_outcome_signs)
    for column in reversed(columns):
        is_binary = column.is_categorical and len(column.levels) <= 2 and column.survey.rows > 2
        if is_binary and not words.EXPOSURE.within(column.name) and not _is_usual_confounder(column):
            return column
    return None


def _event_level(outcome: Column) -> str:
    """Return the level that is most likely the event.

    Prefer a label such as "yes" or "case", then any that does not mean absence, and then the rarest.
    """

    def rank(level: str) -> tuple[bool, bool, int]:
        """Return a key that is least for the level that is most likely the event."""
        label = fold(outcome.label(level))
        return not words.EVENT.is_all_of(label), words.ABSENT.is_all_of(label), outcome.rows_at(level)

    return min(outcome.levels, key=rank)


def _outcome_setting(outcome: Column) -> Guess:
    """Return the value to suggest for `outcome`, with the comment that asks the user for it."""
    event = _event_level(outcome)
    setting: dict[str, Value] = {"column": outcome.name, "event": outcome.name_in_config(event)}
    why = f"the outcome, and the value that marks the event or a case. {outcome.description}."
    if outcome.is_flag:
        setting["non_event"] = [""]
    elif len(outcome.levels) > 2:
        setting["non_event"] = [outcome.name_in_config(level) for level in outcome.levels if level != event]
        why += " The event may be a list of values."
    return Guess(setting, f"{why} If it is another column, put this one in its place among the exposures.")


def _holds_sets(column: Column, outcome: Column | None) -> bool:
    """Return whether a column tells matched sets apart.

    A column with a name such as "pair" does if its values vary and may recur. Any other needs at least five values in
    the first 1,000 rows, of which 90% have exactly one case and some controls, by the `outcome`.
    """
    top = column.survey.top
    if words.SET.is_all_of(column.name):
        # In a long file, a set's other members may come after the rows that were kept.
        may_recur = len(set(top)) < len(top) or column.survey.rows > len(top)
        return len(set(column.survey.sample)) > 1 and may_recur
    sizes = Counter(top)
    if not outcome or len(sizes) < _FEWEST_SETS or len(top) < 2 * len(sizes) - 1:
        return False
    event_spellings = outcome.levels[_event_level(outcome)]
    cases = Counter(label for label, value in zip(top, outcome.survey.top, strict=True) if value in event_spellings)
    complete_sets = sum(cases[label] == 1 and size > 1 for label, size in sizes.items())
    return complete_sets >= 0.9 * len(sizes)


def _is_usual_confounder(column: Column) -> bool:
    """Return whether a column is categorical, and has a name such as age group, sex or centre."""
    return column.is_categorical and not column.is_flag and words.STRATUM.is_all_of(column.name)


def _add_strata(draft: Draft, usable: Sequence[Column]) -> list[Column]:
    """Add the usual confounders to the draft as strata, unless that would leave no exposure, and return them.

    A confounder with gaps stays an exposure, since as a stratum it would cost every result those rows.
    """
    strata = [column for column in usable if _is_usual_confounder(column) and not column.has_gaps]
    if not strata or len(strata) == len(usable):
        return []
    descriptions = " ".join(f"{column.description}." for column in strata)
    why = f"results are also given adjusted for these. Delete any that is not a confounder. {descriptions}"
    draft.settings["strata"] = Guess([column.name for column in strata], why)
    for column in strata:
        add_missing_codes(draft, column)
        merge_spellings(draft, column)
    return strata
