"""Correcting the expected times of a plan's simulations by measured ones.

Only `Step.cost` changes, which packs steps into jobs and is no part of a key. Engines, replicates and seeds are
settled before, and never by a clock.
"""

from collections.abc import Sequence
from typing import NamedTuple

from fourfold.core import registry
from fourfold.pipeline.planning import probe
from fourfold.pipeline.planning.plan import Plan
from fourfold.pipeline.planning.shared_tables import SharedTables
from fourfold.pipeline.planning.steps import Step
from fourfold.plugins.methods import trial_seconds

_LEAST_SECONDS_TO_PROBE = 2
"""Plug-ins are timed on a study's own tables only if their trial suggests more work than this, which a probe takes."""
_UNTRIED_DRAW_SECONDS = 1e-4
"""The time that a user's sampling model is suspected of taking for one table, in deciding whether to probe it."""
_LEAST_RECORDED_SECONDS = 60
"""Finished steps set the pace of the rest only if they took this long, since the first steps also compile code."""
_LEAST_RECORDED_SHARE = 0.05
"""Finished steps count as at least this share of the work, since one may have evaluated tables for many others."""


class _Neighbours(NamedTuple):
    """The steps of a study that share some tables."""

    tables: SharedTables
    steps: list[Step]


def correct_costs(plan: Plan) -> None:
    """Correct the `cost` of the steps of each unfinished study and search for sample sizes. Call this once for a plan.

    Plug-ins are timed on a few of the study's tables. Other steps go by the records of their entry's finished steps.
    """
    to_probe = []
    for steps in _unfinished_series(plan.simulations):
        groups = _group_neighbours(steps)
        if sum(map(_suspected_plugin_seconds, groups)) > _LEAST_SECONDS_TO_PROBE:
            to_probe.append(groups)
        else:
            _correct_by_records(steps, groups)
    if to_probe:
        _correct_by_probe(plan, to_probe)


def _unfinished_series(steps: Sequence[Step]) -> list[list[Step]]:
    """Group the steps by their entry and their code, and return the groups of which the store lacks some step."""
    series: dict[tuple[str, str], list[Step]] = {}
    for step in steps:
        series.setdefault((step.entry, step.code.digest), []).append(step)
    return [members for members in series.values() if not all(step.record for step in members)]


def _group_neighbours(steps: Sequence[Step]) -> list[_Neighbours]:
    """Return the steps grouped by the tables that they share, those that meet the fewest tables each first."""
    steps_by_tables: dict[SharedTables, list[Step]] = {}
    for step in steps:
        if step.shared_tables is not None:
            steps_by_tables.setdefault(step.shared_tables, []).append(step)
    groups = [_Neighbours(tables, members) for tables, members in steps_by_tables.items()]
    return sorted(groups, key=lambda group: group.tables.met / len(group.steps))


def _suspected_plugin_seconds(group: _Neighbours) -> float:
    """Return a first guess, which costs nothing, at the time that these steps spend in the user's functions."""
    seconds_per_table = sum(map(trial_seconds, group.tables.methods))
    if registry.sampling_model(group.steps[0].settings["model"]).plugin_design_name:
        seconds_per_table += _UNTRIED_DRAW_SECONDS
    return group.tables.distinct * seconds_per_table


def _correct_by_records(steps: Sequence[Step], groups: Sequence[_Neighbours]) -> None:
    """Scale the costs of one entry's steps by how long the finished ones took, if those say enough.

    They must have taken `_LEAST_RECORDED_SECONDS` in all. The factor is their seconds over their cost, but a rise is
    capped where they are a small share of the work. The steps' `cost` and the `groups`' seconds per table are both
    changed in place.
    """
    recorded_seconds = sum(step.record.seconds for step in steps if step.record)
    if recorded_seconds < _LEAST_RECORDED_SECONDS:
        return
    finished_cost = sum(step.cost for step in steps if step.record)
    largest_factor = max(recorded_seconds / (_LEAST_RECORDED_SHARE * sum(step.cost for step in steps)), 1)
    factor = min(recorded_seconds / finished_cost, largest_factor)
    for step in steps:
        step.cost *= factor
    for group in groups:
        group.tables.seconds_per_table *= factor


def _correct_by_probe(plan: Plan, all_series: Sequence[Sequence[_Neighbours]]) -> None:
    """Time the plug-ins in the largest, the smallest and the middle group of each series, and correct all the costs.

    A group takes the time of the nearest that was timed, since large tables can be slower. If none was, it takes that
    of the plug-ins' trial.
    """
    probed = []
    for groups in all_series:
        probed += [groups[position] for position in dict.fromkeys([len(groups) - 1, 0, len(groups) // 2])]
    project = plan.whole.project
    scenarios = [group.steps[len(group.steps) // 2].settings for group in probed]
    seconds_by_position = probe.seconds_per_table(project.path.parent, project.plugins.named, scenarios)
    measured = {probed[position].tables: seconds for position, seconds in seconds_by_position.items()}

    for groups in all_series:
        timed_positions = [position for position, group in enumerate(groups) if group.tables in measured]
        for position, group in enumerate(groups):
            if timed_positions:
                _, nearest = min((abs(timed - position), timed) for timed in timed_positions)
                _set_plugin_seconds(group, measured[groups[nearest].tables])
            else:
                _set_plugin_seconds(group, sum(map(trial_seconds, group.tables.methods)))


def _set_plugin_seconds(group: _Neighbours, measured_seconds: float) -> None:
    """Make the costs of these steps allow for the time that the user's functions were measured to take on a table."""
    tables = group.tables
    added_seconds = measured_seconds
    if all(method.from_plugin for method in tables.methods):  # The measured time replaces the declared one.
        added_seconds -= tables.seconds_per_table
    tables.seconds_per_table += added_seconds
    for step in group.steps:
        step.cost += step.tables_met * tables.new_share * added_seconds
