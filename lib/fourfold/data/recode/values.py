"""Interpreting the text in a column as missing values, numbers, counts, events or levels.

Most functions take the distinct rows of a file, and return them with one column converted. Null then means missing.
"""

import re
from collections.abc import Sequence

import polars as pl

from fourfold.config.base import INVISIBLE, tidy
from fourfold.config.data_parts import Event
from fourfold.core.tables import MOST_LEVELS, MOST_SUBJECTS
from fourfold.data.readers.decoding import NO_BREAK_SPACE, STAND_IN, best_decoding, in_code_page
from fourfold.data.recode.labels import (
    MISSING,
    PAIRS,
    as_setting,
    find,
    fold,
    folded,
    natural_order,
    quoted,
    tidied,
    unknown_codes,
)
from fourfold.data.recode.numerals import as_counts, has_decimal_commas, mark_of_counts
from fourfold.data.recode.source import Source, shown
from fourfold.errors import InputError, suggest


def cleaned(source: Source, rows: pl.DataFrame, column: str, named: Sequence[str] = ()) -> pl.DataFrame:
    """Trim a column of labels, and write numbers in one way. A label in `named`, from the config, is never missing."""
    text = pl.col(source.key(column))
    rows = trimmed(source, rows, column, named)
    if has_decimal_commas(source, rows, column):
        rows = rows.with_columns(pl.when(text.is_in(list(named))).then(text).otherwise(text.str.replace(",", ".")))
    # pandas writes a column of whole numbers as 1.0, 2.0 once one of them is missing.
    floats = rows.select(text.str.contains(r"^-?[0-9]+\.0$").all()).item()
    return rows.with_columns(text.str.strip_suffix(".0")) if floats else rows


def trimmed(source: Source, rows: pl.DataFrame, column: str, named: Sequence[str] = ()) -> pl.DataFrame:
    """Decode and tidy a column, and make its missing values null. A blank is "" if that is among the `named` values."""
    text = pl.col(source.key(column))
    rows = source.split_cells(rows, column)
    if column in source.spec.variables:
        return rows.with_columns(text.fill_null("")) if "" in named else rows
    named = [*named, *source.spec.kept_codes(column)]
    codes = [code for code in source.spec.missing_codes(column) if code not in named]
    rows = _decoded(source, rows, column, [*named, *codes]).with_columns(tidied(text).fill_null(""))
    usual = [label for label in MISSING if label not in named]
    met = rows.select(text.filter(text.is_in(usual)).unique()).to_series()
    source.read_as_missing.setdefault(column, set()).update(set(met) - {"", *codes})
    missing = text.is_in(usual)
    if codes:
        missing |= folded(text).is_in([fold(code) for code in codes]) & ~text.is_in(named)
    return rows.with_columns(pl.when(~missing).then(text))


def distinct_labels(source: Source, batch: pl.DataFrame, column: str, named: Sequence[str] = ()) -> pl.DataFrame:
    """A batch's distinct values, trimmed, each with its `raw` text and first `line`."""
    key = source.key(column)
    return trimmed(source, batch.group_by(key).agg(pl.min("line")).with_columns(raw=key), column, named)


def if_unknown(column: str, codes: Sequence[str]) -> str:
    """Advice on values that may be codes for a missing one."""
    listed = as_setting(codes)
    return f"If that means unknown, give missing: {listed}, or for this column alone {{{shown(column)}: {listed}}}."


def without(column: str, value: str, keeping: Sequence[str] = ()) -> str:
    """Advice on a value whose rows are not subjects. The missing values in `keeping` must not go with them."""
    name = as_setting([shown(column)])[1:-1]
    condition = f"{{{name}: {{not: {as_setting([value])[1:-1]}}}}}"
    either = f"[{condition}, {{{name}: {as_setting(keeping)}}}]" if keeping else condition
    return f"Leave its rows out with where: {either}."


def counts(source: Source, rows: pl.DataFrame, column: str, *, may_be_missing: bool = True) -> pl.DataFrame:
    """Convert a column to whole numbers, 0 or more. Advise on missing codes only if a count `may_be_missing`."""
    key = source.key(column)
    text, number = pl.col(key), pl.col("number")
    rows = trimmed(source, rows, column)
    rows = as_counts(source, rows, column, mark_of_counts(source, rows, column))
    whole = ((number >= 0) & (number == number.floor())).fill_null(False)
    if (wrong := rows.filter(text.is_not_null() & ~whole)).height:
        or_missing = f", or list it under missing.{column}" if may_be_missing else ""
        raise source.error(wrong, column, f"is not a count. Give a whole number, 0 or more{or_missing}.")
    if rows.select((number * pl.col("rows")).sum()).item() > MOST_SUBJECTS:
        complaint = f"takes the counts past {MOST_SUBJECTS:,} in all. Check that the column holds counts."
        raise source.error(rows.filter(number == number.max()), column, complaint)
    return rows.with_columns(number.cast(pl.Int64).alias(key)).drop("number")


def strata(source: Source, rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Clean a column of strata. Raises at two spellings of one label."""
    rows = cleaned(source, rows, column)
    if column in source.spec.variables:
        return rows
    _refuse_respellings(source, rows, column, "Spell each stratum one way, or merge the spellings with a variable.")
    return rows


def events(source: Source, rows: pl.DataFrame, event: Event, setting: str) -> tuple[pl.DataFrame, tuple[str, str]]:
    """Code the event as 0 and its absence as 1, and give their labels."""
    named, key = [*event.event, *event.non_event], source.key(event.column)
    rows = cleaned(source, rows, event.column, named)
    # The commonest come first, so that an error points at the stray value.
    seen = rows.drop_nulls(key).group_by(key).agg(pl.sum("rows")).sort("rows", key, descending=[True, False])[key]
    found = {value: find(value, named) for value in seen}
    others = [value for value in seen if found[value] not in event.event]
    label, where = " or ".join(value or "blank" for value in event.event), source.where([event.column])
    partner = next((b for pair in PAIRS for a, b in (pair, pair[::-1]) if a == fold(label)), None)
    expected = None not in found.values() if event.non_event else set(map(fold, others)) == {partner}
    if others and len(others) == len(seen) and not expected:
        raise InputError(
            f"{where}: no row has {quoted(event.event)}, which is {setting}.event. {suggest(label, others)} "
            f"If there truly were no events, list the other values as {setting}.non_event."
        )
    for value in event.event if len(event.event) > 1 or (event.non_event and len(others) == len(seen)) else ():
        if value not in found.values():
            source.warn("Value never seen", f'{where}: no row has "{value}", which is in {setting}.event.')
    if event.non_event:
        if stray := [value for value in others if found[value] is None]:
            complaint = (
                f"is in neither {setting}.event nor non_event. Add it to one or, if it means unknown, to missing."
            )
            raise source.error(rows.filter(pl.col(key).is_in(stray)), event.column, complaint)
        other = " or ".join(filter(None, event.non_event)) if all(event.non_event) else f"not {label}"
    else:
        other = _only_other(source, rows, event, setting, others, partner) or f"not {label}"
    return _coded(rows, key, {value: int(value in others) for value in seen}), (label, other)


def _only_other(
    source: Source, rows: pl.DataFrame, event: Event, setting: str, others: list[str], partner: str | None
) -> str:
    """The label of the one value that is not the event, if the column or an obvious `partner` shows it."""
    key = source.key(event.column)
    may_be_blank = setting == "second" and source.spec.design.second_needs_first
    if not others and 0 < rows[key].null_count() < rows.height and not may_be_blank:
        raise InputError(
            f"{source.where([event.column])}: every value is {quoted(event.event)} or missing. "
            f'If a blank means no event, say so with {setting}.non_event: [""].'
        )
    if not others:
        _refuse_respellings(source, rows, event.column, "Give the two values names that differ in more than case.")
    unknown = unknown_codes([*event.event, *others])
    if partner and (not others or partner in map(fold, others)):
        other = _cased_like(partner, event.event[0])
    else:
        other = min(others, key=unknown.__contains__, default="")
    if third := [value for value in others if fold(value) != fold(other)]:
        real = as_setting(value for value in others if value not in unknown or value == other)
        # Calling a real answer missing would drop its subjects, and give a wrong risk.
        cure = (
            f"If none of these is an event, say so with {setting}.non_event: {real}. {setting}.event may be a list too."
        )
        if doubtful := [value for value in third if value in unknown]:
            missing = if_unknown(event.column, doubtful)
            cure = f"{missing} Otherwise list it under non_event." if doubtful == third else f"{cure} {missing}"
        complaint = f'is a third value beside {quoted(event.event)} and "{other}". {cure}'
        raise source.error(
            rows.filter(pl.col(key).is_in(doubtful if doubtful == third else third)), event.column, complaint
        )
    return other


def exposure_labels(source: Source, rows: pl.DataFrame, name: str) -> pl.DataFrame:
    """Clean an exposure's column."""
    exposure = source.spec.exposures[name]
    named = exposure.levels or ([exposure.reference] if exposure.reference else [])
    return cleaned(source, rows, source.spec.column_of(name), named)


def levels(source: Source, rows: pl.DataFrame, name: str) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """Replace `exposure_labels` by their row in the table. Also returns the levels: high to low, reference last."""
    exposure, column = source.spec.exposures[name], source.spec.column_of(name)
    key, setting = source.key(column), f"exposures.{name}"
    seen = natural_order(rows[key].drop_nulls()).to_list()
    if not exposure.levels and column not in source.spec.variables:
        if len(seen) > MOST_LEVELS:
            raise source.too_many_levels(column)
        _refuse_respellings(source, rows, column, f"Spell each level one way, or list them in {setting}.levels.")
    ordered = (exposure.levels or _levels_seen(source, name, seen))[::-1]
    found = {value: find(value, ordered) for value in seen}
    if unknown := [value for value, level in found.items() if level is None]:
        complaint = (
            f"is not one of the levels {quoted(exposure.levels)}. Add it to {setting}.levels, merge it into one with a "
            "variable or, if it means unknown, add it to missing."
        )
        raise source.error(rows.filter(pl.col(key).is_in(unknown)), column, complaint)
    return _coded(rows, key, {value: ordered.index(level) for value, level in found.items() if level}), tuple(ordered)


def _levels_seen(source: Source, name: str, seen: list[str]) -> list[str]:
    """The levels of the file or of a variable, the reference first."""
    column, reference = source.spec.column_of(name), source.spec.exposures[name].reference
    where, setting = source.where([column]), f"exposures.{name}"
    factor, is_variable = source.reader.factor(source.positions[column]), column in source.spec.variables
    if factor and is_variable:
        if reference and not find(reference, factor.levels):
            message = f'there is no level "{reference}", which is {setting}.reference.'
            raise InputError(f"{where}: {message} {suggest(reference, factor.levels)}")
        seen = list(factor.levels)
    elif factor:
        rank = {tidy(level): at for at, level in enumerate(factor.levels)}
        seen = sorted(seen, key=lambda level: rank.get(level, len(rank)))
    if len(seen) < 2:
        held = f"the only level is {quoted(seen)} in the usable rows" if seen else "every value is missing"
        raise InputError(f"{where}: {held}. Check the column, or list all the levels in {setting}.levels.")
    if reference is None and not (factor and factor.ordered):
        reference = next((pair[0] for pair in PAIRS if set(pair) == set(map(fold, seen))), None)
    reference = reference or (seen[0] if factor else None)
    if reference is None:
        cure = f"Name it as {setting}.reference, or list {setting}.levels from low to high."
        if doubtful := [code for code in unknown_codes(seen) if code not in source.spec.kept_codes(column)]:
            message = f"{quoted(doubtful)} stands apart among {quoted(seen)}. {if_unknown(column, doubtful)}"
            raise InputError(f"{where}: {message} Otherwise, which level is the reference? {cure}")
        raise InputError(f"{where}: which of {quoted(seen)} is the reference? {cure}")
    if (found := find(reference, seen)) is None:
        raise InputError(
            f'{where}: no row has "{reference}", which is {setting}.reference, among the usable rows. '
            f"{suggest(reference, seen)}"
        )
    return [found, *(level for level in seen if level != found)]


def warn_of_codes(source: Source, name: str, levels: Sequence[str], codes: Sequence[str]) -> None:
    """Where an exposure's levels came from the file, and some are `codes` that may well mean unknown."""
    spec, column = source.spec, source.spec.column_of(name)
    doubtful = [code for code in codes if code not in (levels[-1], *spec.kept_codes(column))]
    if doubtful and not spec.exposures[name].levels and column not in spec.variables:
        said = f"{quoted(doubtful)} is analysed as a level. {if_unknown(column, doubtful)}"
        cure = f"If it is real, list exposures.{name}.levels."
        source.warn("Possible missing code", f"{source.where([column])}: {said} {cure}")


def as_written(source: Source, raw: pl.DataFrame, rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Give `cleaned` labels their own spaces back, where no other spelling in the `raw` rows looks like them."""
    key = source.key(column)
    written = raw[key].str.normalize("NFC").str.strip_chars()
    if not written.str.contains(f"{INVISIBLE}|[\\s&&[^ ]]|  ").any():
        return rows
    alone = pl.col("written").n_unique().over(key) == 1
    own = pl.when(alone & (tidied(pl.col("written")) == pl.col(key))).then("written").otherwise(key)
    return rows.with_columns(written=written).with_columns(own.alias(key)).drop("written")


def _decoded(source: Source, rows: pl.DataFrame, column: str, known: Sequence[str]) -> pl.DataFrame:
    """Decode values that are not UTF-8, by the code page under which they match the labels `known` from the config."""
    key, encoding = source.key(column), source.spec.read.encoding
    odd = rows.filter(pl.col(key).str.contains(STAND_IN))
    if odd.is_empty():
        return rows
    values, folded = odd[key].unique().sort().head(MOST_LEVELS).to_list(), set(map(fold, known))
    reading = best_decoding(values, lambda texts: sum(fold(tidy(text)) in folded for text in texts))
    if reading is None and all(re.fullmatch(r"[-+0-9.,\xa0 ]*", in_code_page(value)) for value in values):
        # Every code page for an alphabet has the same no-break space, which may group thousands.
        return _decoded(source, rows.with_columns(pl.col(key).str.replace_all(NO_BREAK_SPACE, " ")), column, known)
    if reading and not encoding and odd[key].is_in(values).all():
        return rows.with_columns(pl.col(key).replace(values, list(reading)))
    first = odd.sort("line").head(1)
    complaint = (
        f"is not {encoding or 'UTF-8'} text, and is shown here as windows-1252 would read it. If that is right, set "
        'read.encoding to windows-1252. If not, name the file\'s code page there, or save it as "CSV UTF-8".'
    )
    raise source.error(first.with_columns(pl.lit(in_code_page(first[key][0])).alias(key)), column, complaint)


def _refuse_respellings(source: Source, rows: pl.DataFrame, column: str, cure: str) -> None:
    """Raise at labels such as "Male" and "male", which could be meant as one or as two."""
    text = pl.col(source.key(column))
    spellings = rows.filter(text.is_not_null()).group_by(text).agg(pl.min("line")).sort("line")
    spellings = spellings.with_columns(first=text.first().over(folded(text)))
    if (later := spellings.filter(text != pl.col("first"))).height:
        raise source.error(later, column, f'is also written "{later["first"][0]}". {cure}')


def _cased_like(word: str, model: str) -> str:
    return word.upper() if model.isupper() else word.title() if model.istitle() else word


def _coded(rows: pl.DataFrame, key: str, codes: dict[str, int]) -> pl.DataFrame:
    return rows.with_columns(pl.col(key).replace_strict(codes, default=None, return_dtype=pl.Int64))
