"""Interpreting the cells in a column as missing values, counts, events or levels.

Most functions take the distinct rows of a file, and return them with one column converted. Null then means missing.
"""

import re
from collections.abc import Mapping, Sequence

import polars as pl

from fourfold.config.base import INVISIBLE, tidy
from fourfold.config.data_parts import Event
from fourfold.core.tables import MOST_LEVELS, MOST_SUBJECTS
from fourfold.data.readers.decoding import NO_BREAK_SPACE, STAND_IN, best_decoding, in_code_page
from fourfold.data.readers.reader import Factor
from fourfold.data.recode.labels import (
    MISSING,
    OPPOSITES,
    as_config_list,
    as_config_value,
    find,
    fold,
    folded,
    natural_order,
    quoted,
    tidied,
    unknown_codes,
)
from fourfold.data.recode.numerals import as_counts, has_decimal_commas, mark_of_counts
from fourfold.data.recode.source import Source, display_name
from fourfold.errors import InputError, suggest

# The codes that `events` gives are the columns of a count table.
EVENT = 0
NO_EVENT = 1

_UNTIDY_SPACING = f"{INVISIBLE}|[\\s&&[^ ]]|  "
"""A pattern for what tidying changes within a label: an invisible character, an unusual space, or two spaces."""


# Labels


def trimmed(source: Source, rows: pl.DataFrame, column: str, named: Sequence[str] = ()) -> pl.DataFrame:
    """Decode and tidy a column's text, and make its missing values null.

    Missing values are those that the config lists, and the usual texts such as NA, which are recorded in
    `source.read_as_missing`. A value that is `named`, or is under `not_missing`, is never missing: a blank then stays
    "". A variable's levels need no tidying. Raise if a text cannot be decoded.

    Any stored numbers are split off under `source.stored_key`, where `numerals.as_numbers` finds them.
    """
    text = pl.col(source.key(column))
    rows = source.split_cells(rows, column)
    if column in source.spec.variables:
        return rows.with_columns(text.fill_null("")) if "" in named else rows
    real_values = [*named, *source.spec.not_missing_codes(column)]
    listed_missing = [code for code in source.spec.missing_codes(column) if code not in real_values]
    usual_missing = [label for label in MISSING if label not in real_values]
    rows = _decoded(source, rows, column, [*real_values, *listed_missing]).with_columns(tidied(text).fill_null(""))

    is_missing = text.is_in(usual_missing)
    usual_missing_seen = set(rows.select(text.filter(is_missing).unique()).to_series())
    source.read_as_missing.setdefault(column, set()).update(usual_missing_seen - {"", *listed_missing})
    if listed_missing:
        is_missing |= folded(text).is_in([fold(code) for code in listed_missing]) & ~text.is_in(real_values)
    return rows.with_columns(pl.when(~is_missing).then(text))


def cleaned(source: Source, rows: pl.DataFrame, column: str, named: Sequence[str] = ()) -> pl.DataFrame:
    """Tidy a column of labels, make its missing values null and, if all are numbers, write them in one way.

    A decimal comma becomes a dot, and ".0" is dropped if every label ends so. A `named` value is never missing.
    """
    text = pl.col(source.key(column))
    rows = trimmed(source, rows, column, named)
    if has_decimal_commas(source, rows, column):
        rows = rows.with_columns(pl.when(text.is_in(list(named))).then(text).otherwise(text.str.replace(",", ".")))
    # pandas writes a column of whole numbers as 1.0, 2.0 once one of them is missing.
    if rows.select(text.str.contains(r"^-?[0-9]+\.0$").all()).item():
        rows = rows.with_columns(text.str.strip_suffix(".0"))
    return rows


def distinct_labels(source: Source, batch: pl.DataFrame, column: str, named: Sequence[str] = ()) -> pl.DataFrame:
    """Return the distinct texts in a batch's column, each trimmed, and with its `raw` text and first `line`."""
    key = source.key(column)
    distinct = batch.group_by(key).agg(pl.min("line")).with_columns(raw=key)
    return trimmed(source, distinct, column, named)


def strata(source: Source, rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Return the rows with a column of strata tidied, and with null for its missing values.

    Raise if a column of the file has two spellings of one label, such as "Male" and "male".
    """
    rows = cleaned(source, rows, column)
    if column not in source.spec.variables:
        advice = "Spell each stratum one way, or merge the spellings with a variable."
        _refuse_respellings(source, rows, column, advice)
    return rows


def with_original_spacing(source: Source, raw: pl.DataFrame, rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Give a column's cleaned labels the spacing that they had, where the file spells a label in only one way.

    `raw` has the same rows as `rows`, before the column was cleaned.
    """
    key = source.key(column)
    written = raw[key].str.normalize("NFC").str.strip_chars()
    if not written.str.contains(_UNTIDY_SPACING).any():
        return rows
    is_only_spelling = pl.col("written").n_unique().over(key) == 1
    differs_only_in_spacing = tidied(pl.col("written")) == pl.col(key)
    restored = pl.when(is_only_spelling & differs_only_in_spacing).then("written").otherwise(key)
    return rows.with_columns(written=written).with_columns(restored.alias(key)).drop("written")


def _decoded(source: Source, rows: pl.DataFrame, column: str, config_values: Sequence[str]) -> pl.DataFrame:
    """Decode a column's texts that are not UTF-8, by the code page under which they match values in the config.

    Raise if no code page is singled out, or if the config's `read.encoding` has already failed to decode them.
    """
    key = source.key(column)
    undecoded_rows = rows.filter(pl.col(key).str.contains(STAND_IN))
    if undecoded_rows.is_empty():
        return rows
    undecoded = undecoded_rows[key].unique().sort().head(MOST_LEVELS).to_list()
    folded_config_values = set(map(fold, config_values))

    def count_matches(texts: Sequence[str]) -> int:
        """Return how many of these texts are values in the config."""
        return sum(fold(tidy(text)) in folded_config_values for text in texts)

    decoded = best_decoding(undecoded, count_matches)
    if decoded is None and all(re.fullmatch(r"[-+0-9.,\xa0 ]*", in_code_page(text)) for text in undecoded):
        # Every code page for an alphabet has the same no-break space, which may group thousands.
        with_spaces = rows.with_columns(pl.col(key).str.replace_all(NO_BREAK_SPACE, " "))
        return _decoded(source, with_spaces, column, config_values)
    encoding = source.spec.read.encoding
    if decoded and not encoding and undecoded_rows[key].is_in(undecoded).all():
        return rows.with_columns(pl.col(key).replace(undecoded, list(decoded)))
    earliest = undecoded_rows.sort("line").head(1)
    earliest = earliest.with_columns(pl.lit(in_code_page(earliest[key][0])).alias(key))
    complaint = (
        f"is not {encoding or 'UTF-8'} text, and is shown here as windows-1252 would read it. If that is right, set "
        'read.encoding to windows-1252. If not, name the file\'s code page there, or save it as "CSV UTF-8".'
    )
    raise source.error(earliest, column, complaint)


def _refuse_respellings(source: Source, rows: pl.DataFrame, column: str, advice: str) -> None:
    """Raise if a column has labels such as "Male" and "male", which could be meant as one or as two."""
    text = pl.col(source.key(column))
    spellings = rows.filter(text.is_not_null()).group_by(text).agg(pl.min("line")).sort("line")
    spellings = spellings.with_columns(first_spelling=text.first().over(folded(text)))
    respellings = spellings.filter(text != pl.col("first_spelling"))
    if respellings.height:
        raise source.error(respellings, column, f'is also written "{respellings["first_spelling"][0]}". {advice}')


def _with_codes(rows: pl.DataFrame, key: str, codes: Mapping[str, int]) -> pl.DataFrame:
    """Replace each label in the column with this key by its code, or by null if it has none."""
    return rows.with_columns(pl.col(key).replace_strict(codes, default=None, return_dtype=pl.Int64))


# Advice that several messages share


def advice_if_unknown(column: str, codes: Sequence[str]) -> str:
    """Return a sentence on how to declare these values of a column missing, in case they mean unknown."""
    listed = as_config_list(codes)
    return (
        f"If that means unknown, give missing: {listed}, or for this column alone {{{display_name(column)}: {listed}}}."
    )


def advice_to_leave_out(column: str, value: str, keeping: Sequence[str] = ()) -> str:
    """Return a sentence on how to leave out the rows that have this value in a column, such as a row of totals.

    `keeping` has the column's missing values, whose rows a plain `not` would leave out too.
    """
    name = as_config_value(display_name(column))
    condition = f"{{{name}: {{not: {as_config_value(value)}}}}}"
    if keeping:
        condition = f"[{condition}, {{{name}: {as_config_list(keeping)}}}]"
    return f"Leave its rows out with where: {condition}."


# Counts


def counts(source: Source, rows: pl.DataFrame, column: str, *, may_be_missing: bool = True) -> pl.DataFrame:
    """Convert a column to whole numbers, 0 or more. Raise at any other value, or if they add up to too many.

    A missing count becomes null. The frame's column `rows` must say how many of the file's rows each row stands for.
    `may_be_missing` decides only whether an error advises on missing codes.
    """
    key = source.key(column)
    rows = trimmed(source, rows, column)
    rows = as_counts(source, rows, column, mark_of_counts(source, rows, column))
    number = pl.col("number")
    is_count = ((number >= 0) & (number == number.floor())).fill_null(False)
    wrong = rows.filter(pl.col(key).is_not_null() & ~is_count)
    if wrong.height:
        or_missing = f", or list it under missing.{column}" if may_be_missing else ""
        raise source.error(wrong, column, f"is not a count. Give a whole number, 0 or more{or_missing}.")
    if rows.select((number * pl.col("rows")).sum()).item() > MOST_SUBJECTS:
        complaint = f"takes the counts past {MOST_SUBJECTS:,} in all. Check that the column holds counts."
        raise source.error(rows.filter(number == number.max()), column, complaint)
    return rows.with_columns(number.cast(pl.Int64).alias(key)).drop("number")


# Events


def events(source: Source, rows: pl.DataFrame, event: Event, setting: str) -> tuple[pl.DataFrame, tuple[str, str]]:
    """Return the rows with an event's column coded as `EVENT` or `NO_EVENT`, and the labels of those two codes.

    A missing value becomes null. If the config lists no `non_event`, the column may have only one value besides the
    event. Raise at any further value, and if no row has the event while the other values are not clearly its absence.
    `setting` is the event's key in the config, such as "outcome".
    """
    key = source.key(event.column)
    named = [*event.event, *event.non_event]
    rows = cleaned(source, rows, event.column, named)
    # The commonest come first, so that an error points at the stray value.
    row_counts = rows.drop_nulls(key).group_by(key).agg(pl.sum("rows"))
    seen = row_counts.sort("rows", key, descending=[True, False])[key]
    matches = {value: find(value, named) for value in seen}
    others = [value for value, match in matches.items() if match not in event.event]
    _check_event_is_seen(source, event, setting, matches, others)

    event_label = _label_of_event(event)
    if event.non_event:
        strays = [value for value in others if matches[value] is None]
        if strays:
            complaint = (
                f"is in neither {setting}.event nor non_event. Add it to one or, if it means unknown, to missing."
            )
            raise source.error(rows.filter(pl.col(key).is_in(strays)), event.column, complaint)
        non_event_label = "" if "" in event.non_event else " or ".join(event.non_event)
    else:
        non_event_label = _infer_non_event(source, rows, event, setting, others)
    codes = {value: NO_EVENT if value in others else EVENT for value in seen}
    return _with_codes(rows, key, codes), (event_label, non_event_label or f"not {event_label}")


def _label_of_event(event: Event) -> str:
    """Return the label of an event in a count table: its values in the config, joined by "or"."""
    return " or ".join(value or "blank" for value in event.event)


def _opposite_of(label: str) -> str | None:
    """Return the obvious opposite of a label in lower case, such as "no" for "Yes", or None if it has none."""
    for low, high in OPPOSITES:
        if fold(label) == low:
            return high
        if fold(label) == high:
            return low
    return None


def _check_event_is_seen(
    source: Source, event: Event, setting: str, matches: Mapping[str, str | None], others: Sequence[str]
) -> None:
    """Raise if no row has the event, unless the column's other values are clearly its absence.

    They are if `non_event` lists them all or, without that setting, if they are the event's opposite, as "no" is of
    "yes". A column that is all missing passes too. If the event has several values, or `non_event` is given and no row
    has the event, warn of each of the event's values that no row has.

    `matches` has the config's value that each label in the column is, if any. `others` are the labels of no event.
    """
    where = source.where([event.column])
    event_label = _label_of_event(event)
    has_no_event = len(others) == len(matches)
    if event.non_event:
        others_are_non_events = None not in matches.values()
    else:
        others_are_non_events = set(map(fold, others)) == {_opposite_of(event_label)}
    if others and has_no_event and not others_are_non_events:
        raise InputError(
            f"{where}: no row has {quoted(event.event)}, which is {setting}.event. {suggest(event_label, others)} "
            f"If there truly were no events, list the other values as {setting}.non_event."
        )
    if len(event.event) > 1 or (event.non_event and has_no_event):
        for value in event.event:
            if value not in matches.values():
                source.warn("Value never seen", f'{where}: no row has "{value}", which is in {setting}.event.')


def _infer_non_event(source: Source, rows: pl.DataFrame, event: Event, setting: str, others: Sequence[str]) -> str:
    """Return the label of the one value that is not the event, or "" if nothing shows it. Raise if there are several.

    `others` are the column's labels that are not the event, the commonest first. The event's obvious opposite, such as
    "no" for "yes", is preferred, and is also returned if there are no others. Also raise if the column has only the
    event and missing values, since a blank may then mean no event.
    """
    key = source.key(event.column)
    if not others:
        # Where a second event cannot occur without the first, it may be left blank for those who had no first.
        may_be_blank = setting == "second" and (False, True) not in source.spec.design.event_cells
        if 0 < rows[key].null_count() < rows.height and not may_be_blank:
            raise InputError(
                f"{source.where([event.column])}: every value is {quoted(event.event)} or missing. "
                f'If a blank means no event, say so with {setting}.non_event: [""].'
            )
        _refuse_respellings(source, rows, event.column, "Give the two values names that differ in more than case.")
    possible_codes = unknown_codes([*event.event, *others])
    opposite = _opposite_of(_label_of_event(event))
    if opposite and (not others or opposite in map(fold, others)):
        non_event = _cased_like(opposite, event.event[0])
    else:
        # This is the commonest label that does not look like a code for unknown, if there is one.
        non_event = min(others, key=lambda value: value in possible_codes, default="")
    third_values = [value for value in others if fold(value) != fold(non_event)]
    if not third_values:
        return non_event

    doubtful = [value for value in third_values if value in possible_codes]
    if doubtful == third_values:
        advice = f"{advice_if_unknown(event.column, doubtful)} Otherwise list it under non_event."
    else:
        # Calling a real answer missing would drop its subjects, and give a wrong risk.
        real_values = [value for value in others if value not in possible_codes or value == non_event]
        advice = (
            f"If none of these is an event, say so with {setting}.non_event: {as_config_list(real_values)}. "
            f"{setting}.event may be a list too."
        )
        if doubtful:
            advice += f" {advice_if_unknown(event.column, doubtful)}"
    complaint = f'is a third value beside {quoted(event.event)} and "{non_event}". {advice}'
    raise source.error(rows.filter(pl.col(key).is_in(third_values)), event.column, complaint)


def _cased_like(word: str, model: str) -> str:
    """Return a lower-case word in capitals, or with a first capital, if the model is written so."""
    if model.isupper():
        return word.upper()
    if model.istitle():
        return word.title()
    return word


# Levels of an exposure


def exposure_labels(source: Source, rows: pl.DataFrame, name: str) -> pl.DataFrame:
    """Clean the column of the named exposure. The levels or the reference that the config gives are never missing."""
    exposure = source.spec.exposures[name]
    named = exposure.levels
    if not named and exposure.reference:
        named = [exposure.reference]
    return cleaned(source, rows, source.spec.column_of(name), named)


def levels(source: Source, rows: pl.DataFrame, name: str) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """Return the rows with each label of an exposure replaced by its row in the count table, and that table's levels.

    The column must have been through `exposure_labels`. The levels run from high to low, with the reference last.

    Raise at a label that is not among the config's levels. If the config lists none they come from the file, and it is
    an error if they are too few or too many, if one has two spellings, or if the reference is unclear.
    """
    listed_levels = source.spec.exposures[name].levels
    column = source.spec.column_of(name)
    key = source.key(column)
    setting = f"exposures.{name}"
    seen = natural_order(rows[key].drop_nulls()).to_list()
    if not listed_levels and column not in source.spec.variables:
        if len(seen) > MOST_LEVELS:
            raise source.too_many_levels(column)
        _refuse_respellings(source, rows, column, f"Spell each level one way, or list them in {setting}.levels.")
    low_to_high = listed_levels or _infer_levels(source, name, seen)
    table_levels = tuple(reversed(low_to_high))
    matches = {label: find(label, table_levels) for label in seen}
    strays = [label for label, level in matches.items() if level is None]
    if strays:
        complaint = (
            f"is not one of the levels {quoted(listed_levels)}. Add it to {setting}.levels, merge it into one with a "
            "variable or, if it means unknown, add it to missing."
        )
        raise source.error(rows.filter(pl.col(key).is_in(strays)), column, complaint)
    table_rows = {label: table_levels.index(level) for label, level in matches.items() if level}
    return _with_codes(rows, key, table_rows), table_levels


def warn_of_codes(source: Source, name: str, levels: Sequence[str], codes: Sequence[str]) -> None:
    """Warn that some of the named exposure's levels may well mean "unknown", and yet are analysed as levels.

    `codes` are those suspect levels, such as "99". The reference, which is the last of `levels`, and values under
    `not_missing` are taken to be real. There is no warning if the config lists the levels, or defines them by a
    variable.
    """
    spec = source.spec
    column = spec.column_of(name)
    doubtful = [code for code in codes if code not in (levels[-1], *spec.not_missing_codes(column))]
    if doubtful and not spec.exposures[name].levels and column not in spec.variables:
        finding = f"{quoted(doubtful)} is analysed as a level."
        advice = f"{advice_if_unknown(column, doubtful)} If it is real, list exposures.{name}.levels."
        source.warn("Possible missing code", f"{source.where([column])}: {finding} {advice}")


def _infer_levels(source: Source, name: str, seen: list[str]) -> list[str]:
    """Return the levels of an exposure for which the config lists none, the reference first.

    They are all of a variable's levels, or else the labels `seen` in the file, in any order that the file declares.

    The reference is the config's, or else an obvious one such as "no", or a factor's first level. Raise if there is
    none, if it is not among the levels, or if there are fewer than two levels.
    """
    column = source.spec.column_of(name)
    given_reference = source.spec.exposures[name].reference
    where = source.where([column])
    setting = f"exposures.{name}"
    factor = source.reader.factor(source.positions[column])
    if factor and column in source.spec.variables:
        if given_reference and not find(given_reference, factor.levels):
            message = f'there is no level "{given_reference}", which is {setting}.reference.'
            raise InputError(f"{where}: {message} {suggest(given_reference, factor.levels)}")
        seen = list(factor.levels)
    elif factor:
        declared_rank = {tidy(level): rank for rank, level in enumerate(factor.levels)}
        seen = sorted(seen, key=lambda level: declared_rank.get(level, len(declared_rank)))
    if len(seen) < 2:
        finding = f"the only level is {quoted(seen)} in the usable rows" if seen else "every value is missing"
        raise InputError(f"{where}: {finding}. Check the column, or list all the levels in {setting}.levels.")

    reference = given_reference or _obvious_reference(seen, factor)
    if reference is None:
        raise _unknown_reference_error(source, name, seen)
    reference_level = find(reference, seen)
    if reference_level is None:
        raise InputError(
            f'{where}: no row has "{reference}", which is {setting}.reference, among the usable rows. '
            f"{suggest(reference, seen)}"
        )
    return [reference_level, *(level for level in seen if level != reference_level)]


def _obvious_reference(seen: Sequence[str], factor: Factor | None) -> str | None:
    """Return the level that is plainly the reference, or None if there is none.

    Of two opposites such as no and yes it is the lower, in lower case. Otherwise it is the first level `seen`, if the
    file declares the column a `factor`. An ordered factor's first level is its reference whatever it is called.
    """
    if not (factor and factor.ordered):
        for low, high in OPPOSITES:
            if set(map(fold, seen)) == {low, high}:
                return low
    return seen[0] if factor else None


def _unknown_reference_error(source: Source, name: str, seen: Sequence[str]) -> InputError:
    """Return the error that asks for an exposure's reference, and points out any level that may mean unknown."""
    column = source.spec.column_of(name)
    where = source.where([column])
    advice = f"Name it as exposures.{name}.reference, or list exposures.{name}.levels from low to high."
    doubtful = [code for code in unknown_codes(seen) if code not in source.spec.not_missing_codes(column)]
    if not doubtful:
        return InputError(f"{where}: which of {quoted(seen)} is the reference? {advice}")
    finding = f"{quoted(doubtful)} stands apart among {quoted(seen)}. {advice_if_unknown(column, doubtful)}"
    return InputError(f"{where}: {finding} Otherwise, which level is the reference? {advice}")
