"""Guess whether a file's columns are the cells of tables: a row per table, or one cross-table."""

from collections.abc import Sequence

from fourfold.core.total_words import is_printed_margin, is_total_label
from fourfold.data.draft import words
from fourfold.data.draft.kinds import Column
from fourfold.data.draft.line_list import likely_outcome, reads_like_outcome
from fourfold.data.draft.quoting import Value, as_yaml
from fourfold.data.draft.settings import Draft, Guess
from fourfold.data.draft.survey import MOST_WORDS, as_number

_MOST_LABEL_COLUMNS = 3


def draft_tables(columns: Sequence[Column]) -> Draft | None:
    """Return the guesses for a file of tables, or None if the file looks more like a line list.

    Three shapes are recognized: a row per table with four columns of counts, a row per group with its events and its
    total, and a cross-table with a column of labels and two of counts. A line list has a row per person or per count.
    """
    counts = [column for column in columns if _may_be_cell(column)]
    named_like_cells = [column for column in counts if _is_named_like_cell(column)]
    names_pick_the_cells = len(named_like_cells) in (2, 3, 4)
    cells = named_like_cells if names_pick_the_cells else counts
    others = [column for column in columns if column not in cells]
    # Answers of 0 and 1 make a line list, whatever their names.
    holds_answers = any(column.is_categorical and set(column.real_values) == {"0", "1"} for column in cells)
    if holds_answers or any(map(reads_like_outcome, others)):
        return None
    if len(cells) == 4 and (names_pick_the_cells or not likely_outcome(others)):
        return _draft_row_per_table(_guess_four_cells(cells), others)
    if not names_pick_the_cells or len(others) > _MOST_LABEL_COLUMNS:
        return None
    totals = [column for column in cells if words.DENOMINATOR.within(column.name)]
    parts = [column for column in cells if column not in totals]
    if len(parts) == len(totals) == 1 and _never_exceeds(parts[0], totals[0]):
        setting: Value = {"events": [parts[0].name], "totals": [totals[0].name]}
        return _draft_row_per_table(Guess(setting, "the columns of events and of subjects, for a prevalence."), others)
    if len(parts) == 2 and len(others) == 1 and others[0].survey.position == 0:
        return _draft_cross_table(others[0], parts)
    return None


def _may_be_cell(column: Column) -> bool:
    """Return whether a column holds whole numbers, and is not an identifier, a year or a stratum."""
    if not column.holds_counts:
        return False
    # In a few rows, counts can rise by one by chance.
    if column.numbers_the_rows and not words.CELL.within(column.name):
        return False
    if column.is_private and not words.CELL.is_all_of(column.name):
        return False
    return not words.YEAR.within(column.name) and not words.STRATUM.is_all_of(column.name)


def _is_named_like_cell(column: Column) -> bool:
    """Return whether a column's name is that of a table's cell, a group's size, the unexposed or the controls."""
    return words.CELL.within(column.name) or words.DENOMINATOR.within(column.name) or _place_by_name(column) > 0


def _place_by_name(column: Column) -> int:
    """Return where a column's name puts it among a, b, c and d, from 0 to 3. A name that says nothing gives 0.

    A word for the unexposed adds 2, and a word for the controls or for no event adds 1.
    """
    row = 1 if words.UNEXPOSED.within(column.name) else 0
    outcome = 1 if words.CONTROL.within(column.name) else 0
    return 2 * row + outcome


def _never_exceeds(events: Column, totals: Column) -> bool:
    """Return whether the events are at most the total, in each of the first rows where both are plain digits."""
    for part, whole in zip(events.survey.top, totals.survey.top, strict=True):
        if part.isdigit() and whole.isdigit() and as_number(part) > as_number(whole):
            return False
    return True


def _guess_four_cells(cells: Sequence[Column]) -> Guess:
    """Return a guess at the `cells` setting for four columns of counts: two groups' events and totals, or a, b, c, d.

    It is `{events: [...], totals: [...]}` if exactly two columns are named like totals, and in the first rows neither
    is less than its events. The names then decide the order: one for the unexposed or the controls comes second.

    Otherwise it is a list of the four names. They are reordered as a, b, c and d if their words for the unexposed and
    the controls show that order, and else keep the order given.
    """
    by_place = sorted(cells, key=_place_by_name)
    totals = [column for column in by_place if words.DENOMINATOR.within(column.name)]
    events = [column for column in by_place if column not in totals]
    if len(totals) == 2 and all(map(_never_exceeds, events, totals)):
        setting: Value = {"events": [column.name for column in events], "totals": [column.name for column in totals]}
        return Guess(setting, "the columns of each group's events and size, the exposed group first.")
    places = [_place_by_name(column) for column in by_place]
    # "control" in two names could mean the unexposed or those without the event. Beside "cases" it is the latter.
    controls_are_unexposed = places == [0, 0, 1, 1] and not any(words.CASE.within(column.name) for column in cells)
    names_give_the_order = places in ([0, 1, 2, 3], [0, 0, 2, 2]) or controls_are_unexposed
    in_order = by_place if names_give_the_order else cells
    why = (
        "the columns of the four cells: exposed with the event, exposed without, unexposed with, unexposed without. "
        "If two are the groups' sizes, write {events: [a, c], totals: [n1, n2]} instead."
    )
    return Guess([column.name for column in in_order], why)


def _draft_row_per_table(cells: Guess, others: Sequence[Column]) -> Draft:
    """Return a draft with these cells, which puts under `by` those other columns that tell the tables apart.

    A column is left out if it adds nothing to those before it, or has a blank in the file's first rows.
    """
    otherwise = "A row seems to be a whole table. If it is a person, give outcome and exposures instead."
    draft = Draft("cells", Guess(cells.value, f"{cells.why} {otherwise}"))
    by: list[Column] = []
    for column in others:
        if _combination_count([*by, column]) > _combination_count(by) and "" not in column.survey.top:
            by.append(column)
        else:
            draft.leave_out(as_yaml(column.name), "it is not needed to tell the tables apart, or has blanks")
    if by:
        why = "these columns tell the tables apart, and each gets its own result. To combine them, write strata for by."
        draft.settings["by"] = Guess([column.name for column in by], why)
    return draft


def _combination_count(columns: Sequence[Column]) -> int:
    """Return how many combinations of these columns' values the file's first 1,000 rows have, or 1 for no columns."""
    combinations = set(zip(*(column.survey.top for column in columns), strict=True))
    return max(len(combinations), 1)


def _draft_cross_table(side: Column, outcomes: Sequence[Column]) -> Draft | None:
    """Return a draft for one table, with an exposure down its `side` and a column for each of two `outcomes`.

    Return None unless the side lists a few labels, each once.
    """
    levels = [label for label in side.survey.top if label and not (is_printed_margin(label) or is_total_label(label))]
    if side.is_private or len(set(levels)) < len(levels) or not 2 <= len(levels) <= MOST_WORDS:
        return None
    event = next((column for column in outcomes if not _is_named_as_non_event(column)), outcomes[0])
    top = "status" if side.name.casefold() == "outcome" else "outcome"
    why = f"which of the columns {as_yaml([column.name for column in outcomes])} counts the events or the cases."
    draft = Draft("outcome", Guess({"column": top, "event": event.name}, why))
    why = "the file is one table of counts, with the exposure down its side and the outcome along its top."
    draft.settings["cross_table"] = Guess({"rows": side.name, "columns": top}, why)
    reference = next(filter(words.ABSENT.is_all_of, levels), levels[0])
    why = f"{as_yaml(side.name)} has {as_yaml(levels)}. Check which is the reference."
    draft.add("exposures", side.name, {"reference": reference}, why)
    return draft


def _is_named_as_non_event(column: Column) -> bool:
    """Return whether a column's name means absence, the controls or the unexposed."""
    return words.ABSENT.is_all_of(column.name) or _place_by_name(column) > 0
