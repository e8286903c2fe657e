"""The checks that an analysis's data settings agree with each other and with its design."""

from typing import NamedTuple

from fourfold.config.data_parts import CrossTable, EventsAndTotals
from fourfold.config.data_settings import DataSettings
from fourfold.config.typed_counts import check_typed_tables, nested_shape
from fourfold.config.variables import ColumnUse, tested_columns
from fourfold.core.layout import INTERACTION
from fourfold.core.tables import JOINED
from fourfold.errors import SettingError, suggest

_KEYS_OF_ANY_FILE = ("missing", "not_missing", "labels", "read")
_ROLES_THAT_TAKE_NUMBERS = ("count", "cells", "time", "events")


def check_settings_agree(spec: DataSettings) -> None:
    """Raise at the first data setting that does not agree with the others, or with the design."""
    if spec.table is None and not spec.tables and spec.data is None:
        raise SettingError("Give the counts as a table, or name a file as data.")
    _check_keys(spec)
    if spec.table is not None:
        # The design raises if it cannot take a table of this shape.
        spec.design.typed_counts(spec.table, nested_shape(spec.table, "table"))
        _check_scores(spec)
    elif spec.tables:
        check_typed_tables(spec.tables, spec.design)
    elif spec.cells:
        _check_cells(spec)
    _check_standards(spec)
    _check_interactions(spec)
    _check_order_of_variables(spec)
    _check_case_of_variables(spec)
    _check_variables_are_not_numbers(spec)
    _check_quantiles_do_not_restrict(spec)
    _check_labels(spec)
    _check_roles(spec)
    _check_columns_of_codes(spec)
    if spec.cross_table:
        _check_cross_table(spec, spec.cross_table)


class _InputForm(NamedTuple):
    """One of the forms in which an analysis's counts can be given, with the keys that it takes."""

    description: str
    required_keys: list[str]
    optional_keys: list[str]


def _check_keys(spec: DataSettings) -> None:
    """Raise if the form of the input lacks a key that it needs, or has one that would be ignored in silence."""
    form = _input_form(spec)
    allowed = form.required_keys + form.optional_keys
    subject = f"A {spec.design.name} analysis of {form.description}"
    # An analysis has further keys, about its methods, which it checks itself.
    for key, field in DataSettings.model_fields.items():
        if key != "design" and key not in allowed and getattr(spec, key) != field.default:
            raise SettingError(f"{subject} takes {', '.join(allowed)}. Remove {key}.", key)
    for key in form.required_keys:
        if not getattr(spec, key):
            wanted = "outcome or events" if key == "outcome" and "time" in spec.design.roles else key
            cure = "Add it." if spec.cross_table else "Add it, or give cells if the file has a row per table."
            raise SettingError(f"{subject} needs {wanted}. {cure}", key)


def _input_form(spec: DataSettings) -> _InputForm:
    """Return the form in which the settings give the counts, with the keys that it takes under their design."""
    design = spec.design
    has_time_at_risk = design.row_meaning.denominator == "time"
    score_keys = ["scores"] if design.has_reference else []
    strata_keys = ["strata"] if design.takes_strata else []
    standard_keys = ["standard", "standard_rates"] if has_time_at_risk else []
    interaction_keys = ["interactions"] if INTERACTION in design.layouts else []
    keys_of_rows = ["where", "variables", "by", *strata_keys, *standard_keys, *_KEYS_OF_ANY_FILE]

    if spec.table is not None:
        return _InputForm("a typed table", ["table"], ["labels", *score_keys, *standard_keys, *interaction_keys])
    if spec.tables:
        return _InputForm("typed tables", ["tables"], ["labels"])
    if spec.cells:
        return _InputForm("a row per table", ["data", "cells"], keys_of_rows)
    if spec.cross_table and not has_time_at_risk:
        roles = ["exposures"] if "set" in design.roles else design.roles
        return _InputForm("a cross-table", ["data", "cross_table", *roles], ["where", "variables", *_KEYS_OF_ANY_FILE])

    required = ["data", *design.roles]
    optional = ["count", *interaction_keys, *keys_of_rows]
    if has_time_at_risk:
        # With count, a row's time could be each subject's or their sum. With events it can only be the sum.
        optional.remove("count")
        required.append("events" if spec.events or spec.count else "outcome")
    if design.takes_one_row:
        required.remove("exposures")
        optional.append("exposures")
    return _InputForm("a row per person or per count", required, optional)


def _check_scores(spec: DataSettings) -> None:
    """Raise unless a typed table's scores, if any, are one for each row and are not all equal."""
    rows = spec.shape.rows
    if spec.scores and (len(spec.scores) != rows or len(set(spec.scores)) == 1):
        raise SettingError(f"Give {rows} scores, one for each row and not all equal.", "scores")


def _check_cells(spec: DataSettings) -> None:
    """Raise unless `cells` names a column for each cell of the design's table."""
    if isinstance(spec.cells, EventsAndTotals):
        _check_events_and_totals(spec, spec.cells)
    elif len(spec.cells) != spec.shape.rows * spec.shape.columns:
        raise SettingError(_ask_for_every_cell(spec), "cells")


def _ask_for_every_cell(spec: DataSettings) -> str:
    """Return a sentence that says how many columns `cells` must list, and in what order."""
    return f"Name {spec.shape.rows * spec.shape.columns} columns: {spec.design.cell_order}."


def _check_events_and_totals(spec: DataSettings, cells: EventsAndTotals) -> None:
    """Raise unless the design's rows are groups, and `cells` gives each its own columns of events and denominators."""
    design = spec.design
    denominator_key = design.row_meaning.denominator or "totals"
    wrong_key = "time" if denominator_key == "totals" else "totals"
    if getattr(cells, wrong_key):
        message = f"A {design.name} table has events and {denominator_key}. Give {denominator_key} instead."
        raise SettingError(message, "cells", wrong_key)
    if spec.shape.columns != 2 or not design.takes_totals:
        message = f"A {design.name} table has no groups with events and totals. {_ask_for_every_cell(spec)}"
        raise SettingError(message, "cells")
    rows = spec.shape.rows
    one_for_each_row = len(cells.events) == len(getattr(cells, denominator_key)) == rows
    if not one_for_each_row or len(set(spec.cell_columns)) < 2 * rows:
        message = f"Name {rows} columns of events and {rows} others of {denominator_key}, the exposed first."
        raise SettingError(message, "cells")


def _check_standards(spec: DataSettings) -> None:
    """Raise unless `standard` and `standard_rates`, where given, have a value for each stratum and are not all 0.

    There must be strata. With a data file the values must be given by the strata's names, and only a list for a typed
    table has its length checked here.
    """
    for key, given in (("standard", spec.standard), ("standard_rates", spec.standard_rates)):
        if not given:
            continue
        typed_strata = spec.shape.strata
        if not (spec.strata or typed_strata > 1):
            raise SettingError("This has a value for each stratum, but there are no strata. Name them.", key)
        values = given.values() if isinstance(given, dict) else given
        if not any(values):
            raise SettingError("The values are all 0. Check them.", key)
        if isinstance(given, list) and spec.data:
            raise SettingError("Give each value under its stratum's name, as in {35-44: 0.3, 45-54: 0.7}.", key)
        if isinstance(given, list) and len(given) != typed_strata:
            raise SettingError(f"Give {typed_strata} values, one for each stratum, not {len(given)}.", key)


def _check_interactions(spec: DataSettings) -> None:
    """Raise unless each pair in `interactions` is two of a file's exposures, or the two of a three-way typed table.

    With a file, also raise if a pair is repeated, is one column twice, or would have the name of another exposure or
    pair.
    """
    if spec.interactions and spec.table:
        is_three_way = spec.shape.strata >= 2 and spec.shape.columns <= 2
        if len(spec.interactions) > 1 or not is_three_way:
            raise SettingError(
                "Name one pair, and type a table of the second exposure by the outcome for each level of the first.",
                "interactions",
            )
    if not spec.data:
        return
    earlier_pairs: list[set[str]] = []
    names_taken = set(spec.exposures)
    for pair_position, pair in enumerate(spec.interactions):
        for position, name in enumerate(pair):
            if name not in spec.exposures:
                message = f'"{name}" is not among the exposures. {suggest(name, spec.exposures)}'
                raise SettingError(message, "interactions", pair_position, position)
        if set(pair) in earlier_pairs:
            raise SettingError("This pair is listed twice. Give it once.", "interactions", pair_position)
        # The results files know an exposure only by its name.
        joint_name = JOINED.join(pair)
        if joint_name in names_taken:
            message = f'This pair would be called "{joint_name}", as another exposure or pair is. Rename an exposure.'
            raise SettingError(message, "interactions", pair_position)
        names_taken.add(joint_name)
        if spec.column_of(pair[0]) == spec.column_of(pair[1]):
            raise SettingError("These two exposures are one column. Name two.", "interactions", pair_position)
        earlier_pairs.append(set(pair))


def _check_order_of_variables(spec: DataSettings) -> None:
    """Raise if a variable is made from one that is defined after it."""
    not_yet_defined = set(spec.variables)
    for name, variable in spec.variables.items():
        not_yet_defined.remove(name)
        for use in variable.sources():
            if use.column in not_yet_defined:
                message = f'The variable "{use.column}" is defined later. Move it up.'
                raise SettingError(message, "variables", name, *use.place)


def _check_case_of_variables(spec: DataSettings) -> None:
    """Raise if a setting's column differs from a variable's name only in case.

    The file's columns match in any case, so such a slip would take a column in place of its variable.
    """
    by_folded_case = {name.casefold(): name for name in spec.variables}
    for use in spec.file_columns():
        variable = by_folded_case.get(use.column.casefold())
        is_in_its_definition = use.place[:2] == ("variables", variable)
        if variable and not is_in_its_definition:
            message = f'The variable is called "{variable}". Write it so, or rename it to read the column.'
            raise SettingError(message, *use.place)


def _check_variables_are_not_numbers(spec: DataSettings) -> None:
    """Raise if a setting that needs numbers names a variable, which has levels."""
    uses = list(tested_columns(spec.where, "where"))
    for place, column in spec.columns():
        uses.append(ColumnUse(place, column, as_numbers=place[0] in _ROLES_THAT_TAKE_NUMBERS))
    for name, exposure in spec.exposures.items():
        uses.append(ColumnUse(("exposures", name), spec.column_of(name), as_numbers=exposure.cut is not None))
    for name, variable in spec.variables.items():
        for use in variable.sources():
            if use.column != name:
                uses.append(use._replace(place=("variables", name, *use.place)))

    for use in uses:
        if use.as_numbers and use.column in spec.variables:
            message = f'"{use.column}" is a variable, which has levels and not numbers. Name a column of the file.'
            raise SettingError(f"{message} If that has the same name, rename the variable.", *use.place)


def _check_quantiles_do_not_restrict(spec: DataSettings) -> None:
    """Raise if `where` depends on a variable that is cut at quantiles, since these depend on `where`."""
    for name, variable in spec.variables.items():
        if not (variable.cut and variable.cut.quantiles):
            continue
        if any(spec.rests_on(use.column, name) for use in tested_columns(spec.where, "where")):
            message = "Quantiles are those of the eligible rows, so where cannot rest on them. Give the points as at."
            raise SettingError(message, "variables", name, "cut")


def _check_labels(spec: DataSettings) -> None:
    """Raise if `labels` names what the input names itself, or has the wrong number of strata, rows or columns."""
    labels = spec.labels
    if spec.tables and (labels.exposure or labels.rows):
        raise SettingError("These tables name their own exposures and rows. Label only outcome and columns.", "labels")
    if spec.data and not spec.cells:
        unwanted_keys = labels.model_dump(exclude_defaults=True, exclude={"outcome", "time"})
        if unwanted_keys:
            message = "The file has its own labels. Only the outcome can be renamed."
            raise SettingError(message, "labels", min(unwanted_keys))
    if labels.time and spec.design.row_meaning.denominator != "time":
        raise SettingError("Only a person_time design has a unit of time. Remove this key.", "labels", "time")
    strata, rows, columns = spec.shape
    if labels.strata and strata == 1:
        raise SettingError("Only a list of typed tables has strata to name. Remove this key.", "labels", "strata")
    for key, needed in (("strata", strata), ("rows", rows), ("columns", spec.design.outcome_count(columns))):
        given = len(getattr(labels, key))
        if given not in (0, needed):
            raise SettingError(f"Give {needed} labels for the {key}, not {given}.", "labels", key)


def _check_roles(spec: DataSettings) -> None:
    """Raise if a column has two roles, such as outcome and exposure.

    An exposure may also be among the `strata`.
    """
    first_roles: dict[str, str | int] = {}
    for place, column in spec.columns():
        role = place[0]
        first_role = first_roles.setdefault(column, role)
        # An exposure may also be among the strata. It is then adjusted for the others.
        is_exposure_among_strata = first_role == "exposures" and role == "strata"
        if role != first_role and not is_exposure_among_strata:
            raise SettingError(f'The column "{column}" is already used as {first_role}. A column has one use.', *place)


def _check_columns_of_codes(spec: DataSettings) -> None:
    """Raise if `missing` or `not_missing` gives codes for a column that the analysis does not read."""
    for key, codes in (("missing", spec.missing), ("not_missing", spec.not_missing)):
        if not isinstance(codes, dict):
            continue
        columns_read = [use.column for use in spec.file_columns()]
        for column in codes:
            if column not in columns_read:
                message = f'The analysis reads no column "{column}". {suggest(column, columns_read)}'
                raise SettingError(message, key, column)


def _check_cross_table(spec: DataSettings, cross_table: CrossTable) -> None:
    """Raise unless a cross-table's two sides hold all that the analysis reads, and nothing else.

    For matched pairs the sides must instead be `case` and `control`, with one exposure and no `where`. No exposure may
    have a `cut`.
    """
    sides = {cross_table.rows, cross_table.columns}
    columns_read = {use.column for use in spec.file_columns()}
    if any(exposure.cut for exposure in spec.exposures.values()):
        raise SettingError("A cross-table's exposure is already in levels. Remove cut.", "cross_table")
    if "set" in spec.design.roles:
        if sides != {"case", "control"}:
            message = "Say whose level each side of the pairs shows: {rows: case, columns: control}, or the reverse."
            raise SettingError(message, "cross_table")
        if spec.where or len(columns_read) > 1:
            raise SettingError("A cross-table of pairs has one column of levels, and no rows to choose.", "cross_table")
        if len(spec.exposures) > 1:
            raise SettingError("A cross-table of pairs has one exposure. Remove the others.", "exposures")
    elif sides != columns_read:
        listed = ", ".join(f'"{column}"' for column in sorted(columns_read))
        message = f"Name the analysis's two variables, one as rows and one as columns. It uses {listed}."
        raise SettingError(message, "cross_table")
