"""Describing what changed between two versions of a step: its raw files, code or settings."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from fourfold.store.code import is_plugin_module

STEP_KEYS = "step_keys"
"""The setting in which a step lists the keys of earlier steps. It follows from them, so it is never itself a change."""
MISSING = "missing"
"""The setting in which the report's step lists the entries that its run lacks, each with the reason."""
_MOST_MODULES_NAMED = 2
_MOST_CHARACTERS_SHOWN = 60
"""A setting's old and new values are shown only if neither is longer than this."""


def in_files(before: Mapping[str, str], after: Mapping[str, str]) -> list[str]:
    """Return a phrase, such as "file a.csv changed", for each raw file that is new, changed or no longer used.

    `before` and `after` map the files' paths to their digests.
    """
    return [f"file {name} {change}" for name, change in _changes_by_name(before, after).items()]


def in_code(before: Mapping[str, Any], after: Mapping[str, Any], *, briefly: bool) -> list[str]:
    """Return a phrase for each module, template and package that differs between two code manifests.

    With `briefly`, one phrase stands for many of Fourfold's own modules and templates, as after an upgrade.
    """
    module_changes = _changes_by_name(before["modules"], after["modules"])
    plugin_phrases = [f"{name} {change}" for name, change in module_changes.items() if is_plugin_module(name)]
    fourfold_names = [name for name in module_changes if not is_plugin_module(name)]
    edited_count = sum(name in before["modules"] and name in after["modules"] for name in fourfold_names)
    is_upgrade = briefly and edited_count > _MOST_MODULES_NAMED
    if is_upgrade:
        fourfold_phrases = ["many of Fourfold's modules changed"]
    else:
        fourfold_phrases = [
            f"{'template' if '/' in name else 'module'} {name} {module_changes[name]}" for name in fourfold_names
        ]

    package_phrases = []
    for name in _changes_by_name(before["packages"], after["packages"]):
        if is_upgrade and not (name in before["packages"] and name in after["packages"]):
            continue  # Another Fourfold imports other packages.
        old_version = before["packages"].get(name, "none")
        new_version = after["packages"].get(name, "none")
        package_phrases.append(f"package {name}: {old_version} → {new_version}")
    return [*fourfold_phrases, *plugin_phrases, *package_phrases]


def shared_part(manifest: Mapping[str, Any], other: Mapping[str, Any]) -> dict[str, Any]:
    """Return a code manifest with only those of its modules and packages that another manifest lists too."""
    return {
        "modules": {name: digest for name, digest in manifest["modules"].items() if name in other["modules"]},
        "packages": {name: version for name, version in manifest["packages"].items() if name in other["packages"]},
    }


def in_settings(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    """Return a phrase for each setting that differs between a step's record and a later version of the step."""
    # Through JSON, so that a tuple in a planned step equals the list in a record.
    new_settings = json.loads(json.dumps(unpack_settings(after)))
    old_settings = unpack_settings(before)
    for settings in (old_settings, new_settings):
        settings.pop(STEP_KEYS, None)
        if MISSING in settings:
            settings[MISSING] = [entry_id for entry_id, _ in settings[MISSING]]
    return list(_setting_differences(old_settings, new_settings, ()))


def unpack_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of a step's settings in which the key `ordered` is replaced by the settings that it holds.

    Settings whose order matters are kept under that key as JSON text, since a stored dict has its keys sorted.
    """
    other_settings = dict(settings)
    ordered_settings: dict[str, Any] = json.loads(other_settings.pop("ordered", "{}"))
    return ordered_settings | other_settings


def _changes_by_name(before: Mapping[str, str], after: Mapping[str, str]) -> dict[str, str]:
    """Return "is new", "is no longer used" or "changed" for each name whose value differs, in sorted order."""
    changes = {}
    for name in sorted({*before, *after}):
        if name not in before:
            changes[name] = "is new"
        elif name not in after:
            changes[name] = "is no longer used"
        elif before[name] != after[name]:
            changes[name] = "changed"
    return changes


def _setting_differences(before: Any, after: Any, keys: tuple[str, ...]) -> Iterator[str]:
    """Yield a phrase, such as "setting level: 0.9 → 0.95", for each difference between two values of a setting.

    The nested `keys` lead to the setting, and make its name. Dicts are compared key by key. If either value is longer
    than `_MOST_CHARACTERS_SHOWN`, the phrase says only that it changed.
    """
    if before == after:
        return
    before = _keyed_by_name(before)
    after = _keyed_by_name(after)
    if isinstance(before, dict) and isinstance(after, dict):
        for key in before | after:
            yield from _setting_differences(before.get(key), after.get(key), (*keys, key))
        return
    setting = ".".join(key for key in keys if key != "options")
    old_text = _value_as_text(before)
    new_text = _value_as_text(after)
    if max(len(old_text), len(new_text)) <= _MOST_CHARACTERS_SHOWN:
        yield f"setting {setting}: {old_text} → {new_text}"
    else:
        yield f"setting {setting} changed"


def _value_as_text(value: Any) -> str:
    """Return a setting's value as JSON text, or "not set" for None."""
    return "not set" if value is None else json.dumps(value, ensure_ascii=False)


def _keyed_by_name(value: Any) -> Any:
    """Return a list of dicts that all have a "name" as one dict by those names, and any other value as it is.

    A member that has an "estimand" gets the key `estimand.name`. Methods are thus compared by name, not by position.
    """
    if not isinstance(value, list) or not value:
        return value
    if not all(isinstance(member, dict) and "name" in member for member in value):
        return value
    members_by_name = {}
    for member in value:
        name_parts = [part for part in (member.get("estimand"), member["name"]) if part]
        members_by_name[".".join(name_parts)] = member
    return members_by_name
