"""Choosing the entries that a run goes without, when only some are asked for."""

from collections.abc import Collection, Sequence

from fourfold.config.project import Project
from fourfold.errors import InputError, suggest
from fourfold.pipeline.planning.entry import Entry
from fourfold.pipeline.planning.plan import entries_of, plan_entry
from fourfold.store.objects import Store

_NOT_UP_TO_DATE = "It is not up to date, and --only did not ask for it."


def left_out(project: Project, store: Store, only: Collection[str]) -> dict[str, str]:
    """Return, by entry id, why a run of `only` some entries goes without each of the others. With none named, {}.

    An entry that was not asked for stays in the run if the store holds all its numbers as the config now has them.
    Raise `InputError` if a name in `only` is not an entry's.
    """
    if not only:
        return {}
    entries = entries_of(Entry(project, store))
    chosen_ids = set()
    for name in only:
        chosen_ids.update(_ids_of_entries_named(name, entries, project))
    reasons = {}
    for entry in entries:
        if entry.id in chosen_ids:
            continue
        try:
            if not plan_entry(entry).has_numbers():
                reasons[entry.id] = _NOT_UP_TO_DATE
        except InputError as error:  # Such as a data file that is yet to arrive.
            reasons[entry.id] = f"{_NOT_UP_TO_DATE} It cannot be computed as it stands: {error}"
    return reasons


def _ids_of_entries_named(name: str, entries: Sequence[Entry], project: Project) -> list[str]:
    """Return the id of the entry that has this id, or else of each that has this name. Raise `InputError` if none."""
    entry_ids = [entry.id for entry in entries]
    if name in entry_ids:
        return [name]
    named_ids = [entry.id for entry in entries if entry.name == name]
    if named_ids:
        return named_ids
    choices = entry_ids if "." in name else [entry.name for entry in entries]
    raise InputError(f'--only: "{name}" is not an entry of {project.path}. {suggest(name, choices)}')
