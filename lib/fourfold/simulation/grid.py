"""From the config's `grid` and `scenarios` to the values of each scenario, in one canonical form and order.

An axis is the list of values that the grid gives one name, and a row is one of the listed `scenarios`. A shorthand is
a name that stands for some of the model's parameters: `n` for both groups' sizes, or `risk_ratio` for `p1`.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import product
from math import floor, prod
from typing import Any

from fourfold.core.arithmetic import as_typed
from fourfold.core.sampling import SamplingModel
from fourfold.errors import SettingError, suggest
from fourfold.simulation.parameter_kinds import PROPORTION_KINDS, RULES, Location, read_number, read_value
from fourfold.simulation.parameter_values import as_text, as_tuple, is_list, length_mismatch

Values = dict[str, Any]
"""A scenario's parameters, and any label and options, by name."""
_Axes = Mapping[str, Sequence[Any]]
"""The grid's values for each name."""

OPTIONS = {"level": "level", "null_value": "number", "standardized_incidence_ratio": "above_one", "scores": "scores"}
"""The settings of the methods that may vary like parameters, with their kinds. They do not affect the tables drawn."""

_MOST_SCENARIOS = 1_000_000
_SAMPLE_SPACE_KINDS = ("size", "sizes", "size_table", "count", "time", "times")
"""The kinds of the parameters that decide which tables are possible."""
_RANGE_KEYS = ("from", "to", "by")


def expand(model: SamplingModel, grid: _Axes, listed: Sequence[Mapping[str, Any]]) -> list[Values]:
    """Return each listed scenario with each point of the grid, ordered so that neighbours share sizes and options.

    The values are those stated: `with_shorthands_resolved` adds the parameters that they stand for. Raise
    `SettingError` if a name or a value is wrong, missing or repeated.
    """
    kinds, shorthands = _allowed_names(model)
    axes = {name: _read_axis(kinds, name, stated) for name, stated in grid.items()}
    rows = [_read_row(kinds, stated, position) for position, stated in enumerate(listed)]
    if not rows:
        rows = [{}]
    if any("label" in row for row in rows) and "label" not in axes:
        rows = [{"label": ""} | row for row in rows]

    stated_names = set(axes).union(*rows)
    used_shorthands = {name: parameters for name, parameters in shorthands.items() if name in stated_names}
    _check_stated_one_way(used_shorthands, axes, rows)
    required_names = set(model.parameters).difference(*used_shorthands.values())
    columns = [name for name in kinds if name in stated_names or name in required_names]
    _check_rows(columns, axes, rows, are_listed=bool(listed))

    count = len(rows) * prod(map(len, axes.values()))
    if count > _MOST_SCENARIOS:
        raise SettingError(f"This makes {count:,} scenarios. Use at most {_MOST_SCENARIOS:,}.", "grid")
    return _sorted_scenarios(columns, kinds, axes, rows)


def _allowed_names(model: SamplingModel) -> tuple[dict[str, str], dict[str, list[str]]]:
    """Return the kind of each name that a scenario may state, and the parameters that each shorthand stands for.

    A shorthand is a name such as `n` or `risk_ratio`, and a kind is a key of `RULES` or "label". The first dict is in
    the order of the results' columns, where a shorthand comes just before what it stands for.
    """
    kinds: dict[str, str] = {"label": "label"}
    shorthands = {}
    for name, kind in model.parameters.items():
        if model.equal_sizes and name == model.sizes[0]:
            kinds[model.equal_sizes] = kind
            shorthands[model.equal_sizes] = model.sizes
        if model.effects and name == model.effects.derived:
            for measure, effect in model.effects.measures.items():
                kinds[measure] = effect.kind
                shorthands[measure] = [name]
        kinds[name] = kind
    return {**kinds, **model.optional, **OPTIONS}, shorthands


def _read_row(kinds: Mapping[str, str], stated: Mapping[str, Any], position: int) -> Values:
    """Return the checked values of the listed scenario at `position`."""
    row = {}
    for name, value in stated.items():
        location = "scenarios", position, name
        _check_name(kinds, name, location)
        row[name] = read_value(kinds[name], name, value, location)
    return row


def _read_axis(kinds: Mapping[str, str], name: str, entries: Sequence[Any]) -> list[Any]:
    """Return the checked values that the grid gives a name, with any ranges spelled out. Raise if one is repeated.

    `kinds` maps each allowed name to its kind of value, and `entries` is the name's list in the grid. An unknown name,
    an empty list and an invalid value also raise `SettingError`.
    """
    _check_name(kinds, name, ("grid", name))
    if not entries:
        raise SettingError(f"{name} has no values. Give at least one.", "grid", name)
    stated_values: list[Any] = []
    entry_positions: list[int] = []
    for position, entry in enumerate(entries):
        entry_values = values_of_axis_entry(name, entry, position)
        stated_values += entry_values
        entry_positions += [position] * len(entry_values)
    axis = []
    for position, value in zip(entry_positions, stated_values, strict=True):
        axis.append(read_value(kinds[name], name, value, ("grid", name, position)))
    repeat = _first_repeat(axis)
    if repeat is not None:
        message = f"{name} lists {as_text(axis[repeat])} twice. Remove one."
        raise SettingError(message, "grid", name, entry_positions[repeat])
    return axis


def values_of_axis_entry(name: str, entry: Any, position: int) -> list[Any]:
    """Return the values that one entry in the grid's list for `name` gives: itself, or a range's steps.

    A range is {from, to, by}. Raise `SettingError`, at the entry's `position` in the list, if it has other keys, does
    not rise, or has over a million values.

    The steps do not pass `to`. They are added as decimals, so they are the numbers that the user would have typed.
    """
    if not isinstance(entry, Mapping):
        return [entry]
    location = "grid", name, position
    if set(entry) != set(_RANGE_KEYS):
        message = f"Write a range of {name} with three keys, as in {{from: 0.1, to: 0.9, by: 0.2}}."
        raise SettingError(message, *location)
    numbers = {key: as_typed(read_number("number", f'"{key}"', entry[key], (*location, key))) for key in _RANGE_KEYS}
    start, end, step = numbers["from"], numbers["to"], numbers["by"]
    if step <= 0 or end < start:
        raise SettingError(f'A range of {name} must rise: give "by" above 0, and "to" no less than "from".', *location)
    step_count = floor((end - start) / step)
    if step_count >= _MOST_SCENARIOS:
        raise SettingError(f'This gives {name} over {_MOST_SCENARIOS:,} values. Use a larger "by".', *location)
    return [float(start + steps * step) for steps in range(step_count + 1)]


def _check_name(kinds: Mapping[str, str], name: str, location: Location) -> None:
    """Raise if a scenario may not state this name."""
    if name not in kinds:
        raise SettingError(f'"{name}" is not a parameter of this design. {suggest(name, kinds)}', *location)


def _check_stated_one_way(shorthands: Mapping[str, Sequence[str]], axes: _Axes, rows: Sequence[Values]) -> None:
    """Raise if a parameter is stated both by its own name and by a shorthand, or by two shorthands."""
    locations: dict[str, Location] = {name: ("grid", name) for name in axes}
    for position, row in enumerate(rows):
        for name in row:
            locations[name] = "scenarios", position, name
    stated_by = {name: name for name in locations}
    for shorthand, parameters in shorthands.items():
        for parameter in parameters:
            rival = stated_by.setdefault(parameter, shorthand)
            if rival == shorthand:
                continue
            meaning = " and ".join(parameters)
            if rival == parameter:
                conflict = f"{shorthand} stands for {meaning}."
            else:
                conflict = f"{rival} and {shorthand} both stand for {meaning}."
            raise SettingError(f"{conflict} Give only {rival} or {shorthand}.", *locations[shorthand])


def _check_rows(columns: Sequence[str], axes: _Axes, rows: Sequence[Values], *, are_listed: bool) -> None:
    """Raise unless each row and the grid state every column exactly once between them, and no row is repeated.

    Where no scenarios `are_listed`, the one row is empty, and an error points to the grid.
    """
    for position, row in enumerate(rows):
        location: Location = ("scenarios", position) if are_listed else ("grid",)
        missing = [name for name in columns if name not in row and name not in axes]
        if missing:
            raise SettingError(f"Give {', '.join(missing)}, in the grid or in every listed scenario.", *location)
        for name in row:
            if name in axes:
                raise SettingError(f"{name} is also in the grid. Give it in one place.", *location, name)
    repeat = _first_repeat([frozenset(row.items()) for row in rows])
    if repeat is not None:
        raise SettingError("This scenario is listed twice. Remove one.", "scenarios", repeat)


def _first_repeat(values: Sequence[Any]) -> int | None:
    """Return the position of the first value that equals an earlier one, or None if all differ."""
    seen = set()
    for position, value in enumerate(values):
        if value in seen:
            return position
        seen.add(value)
    return None


def _sorted_scenarios(
    columns: Sequence[str], kinds: Mapping[str, str], axes: _Axes, rows: Sequence[Values]
) -> list[Values]:
    """Return every combination of a listed scenario (a row) with a value from each of the grid's axes.

    Each is a dict with `columns` as its keys. They are sorted first by sizes and options, so that neighbours can share
    work, then by the other parameters, and last by any label.
    """

    def precedence(name: str) -> int:
        """Return 0 for a column that neighbours must share in order to share work, 2 for the label, and else 1."""
        if name == "label":
            return 2
        return 0 if kinds[name] in _SAMPLE_SPACE_KINDS or name in OPTIONS else 1

    # A scenario is sorted as a tuple of ranks: that of its value in each column, among the column's distinct values.
    sort_columns = sorted(columns, key=precedence)
    sorted_values = {}
    ranks = {}
    for name in sort_columns:
        distinct = axes[name] if name in axes else {row[name] for row in rows}
        sorted_values[name] = sorted(distinct, key=_sort_key)
        ranks[name] = {value: rank for rank, value in enumerate(sorted_values[name])}
    ranked_scenarios: list[tuple[int, ...]] = []
    for row in rows:
        choices = [ranks[name].values() if name in axes else [ranks[name][row[name]]] for name in sort_columns]
        ranked_scenarios += product(*choices)
    ranked_scenarios.sort()

    lookups = [(name, sorted_values[name], sort_columns.index(name)) for name in columns]
    scenarios = []
    for ranked in ranked_scenarios:
        scenarios.append({name: values[ranked[position]] for name, values, position in lookups})
    return scenarios


def _sort_key(value: Any) -> tuple[int, Any]:
    """Return a key that sorts numbers before lists, and shorter lists first."""
    if is_list(value):
        return len(value), [_sort_key(element) for element in value]
    return 0, value


def with_shorthands_resolved(model: SamplingModel, stated: Values) -> Values | str:
    """Return a scenario's stated values with the parameters that its shorthands stand for.

    For example, `n` adds `n1` and `n2`, and `risk_ratio` with `p2` adds `p1`. If a stated effect gives its parameter no
    valid value, such as a risk above 1, return the reason as text instead.
    """
    values = stated
    if model.equal_sizes in stated:
        values = {}
        for name, value in stated.items():
            values[name] = value
            if name == model.equal_sizes:
                values |= dict.fromkeys(model.sizes, value)
    effects = model.effects
    if effects is None:
        return values
    measure = effects.stated(stated)
    if measure is None:
        return values
    derived = _derived_parameter(model, measure, stated[measure], stated[effects.baseline])
    if isinstance(derived, str):
        return derived
    return values | {effects.derived: derived}


@lru_cache(maxsize=1 << 14)
def _derived_parameter(
    model: SamplingModel, measure: str, effect: Any, baseline: Any
) -> float | tuple[float, ...] | str:
    """Return the parameter that follows from the values of a measure of effect and its baseline, or why none does.

    For example, the `measure` "risk_ratio" with an `effect` of 2 and a `baseline` risk of 0.1 gives a risk of 0.2. If
    either is a list over strata, the result is a tuple. A reason is text.
    """
    effects = model.effects
    assert effects
    kind = model.parameters[effects.derived]
    rule = RULES[kind]
    stated = {measure: effect, effects.baseline: baseline}
    lists = {name: value for name, value in stated.items() if is_list(value)}
    takes_strata = rule.depth > 0 and kind not in PROPORTION_KINDS
    if lists and not takes_strata:
        return f"{measure} compares two groups, so {' and '.join(lists)} must be a number, not a list"
    mismatch = length_mismatch(lists, "strata")
    if mismatch:
        return mismatch
    for stratum_baseline in as_tuple(baseline):
        # Any two effects give the same parameter where the baseline is, say, a risk of 0.
        if effects.derive(measure, 1, stratum_baseline) == effects.derive(measure, 2, stratum_baseline):
            return f"{measure} has no meaning where {effects.baseline} is {as_text(stratum_baseline)}"
    derived = tuple(map(float, as_tuple(effects.derive(measure, effect, baseline))))
    for value in derived:
        if not rule.admits(value):
            return f"{effects.derived} would be {as_text(value)}, which is not {rule.description}"
    return derived if lists else derived[0]


def describe(scenario: Values) -> str:
    """Return a scenario's values as they appear in messages and steps' names: "n=50, p1=0.2, risk_ratio=1"."""
    return ", ".join([f"{name}={_with_all_digits(value)}" for name, value in scenario.items()])


def _with_all_digits(value: Any) -> str:
    """Return a value as text that tells it from any other, with a list in brackets: "[0.2 0.8]"."""
    if isinstance(value, tuple):
        return f"[{' '.join(map(_with_all_digits, value))}]"
    return repr(value).removesuffix(".0")
