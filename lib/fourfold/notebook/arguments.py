"""From a function's keyword arguments to a config of one entry. Values become the text that YAML would give."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fourfold.config.document import MOST_DEPTH, Document, dotted_keys
from fourfold.config.project import SECTIONS
from fourfold.core import registry
from fourfold.core.method import Method
from fourfold.errors import InputError, Place, SettingError
from fourfold.notebook.values import is_pandas, text_of
from fourfold.plugins import declared, loading

_KEYS_THAT_TAKE_FUNCTIONS = ("methods", "sampling")


@contextmanager
def registering_user_functions(arguments: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    """Register the user's methods and sampling models during the block, and yield arguments that refer to them by name.

    Any plug-in files that an earlier config loaded are unloaded.

    Raise `InputError` if a function in `methods` or `sampling` lacks Fourfold's decorator.
    """
    given_declarations: list[declared.Declaration] = []
    named_arguments = dict(arguments)
    for key, value in arguments.items():
        if key in _KEYS_THAT_TAKE_FUNCTIONS:
            named_arguments[key] = _name_functions(value, given_declarations)
    loading.load(Path(), ())
    declared.use_interactive(*given_declarations)
    try:
        yield named_arguments
    finally:
        registry.register_plugins(())


def _name_functions(value: Any, declarations: list[declared.Declaration]) -> Any:
    """Return a value with each decorated function in it replaced by its name, and add those to `declarations`.

    Raise `InputError` at a function that lacks Fourfold's decorator. Tuples become lists.
    """
    if isinstance(value, list | tuple):
        return [_name_functions(part, declarations) for part in value]
    if isinstance(value, Mapping):
        return {key: _name_functions(part, declarations) for key, part in value.items()}
    if not callable(value):
        return value
    declaration = declared.of_function(value)
    if declaration is None:
        name = getattr(value, "__name__", "this function")
        raise InputError(f"{name} has not been declared. Put @fourfold.method or @fourfold.sampling above it.")
    declarations.append(declaration)
    return declaration.id if isinstance(declaration, Method) else declaration.sampling


class ArgumentsDocument(Document):
    """A config that was made from a function's arguments. Its errors name an argument in place of a file and line."""

    HOW_TO_GIVE_A_GROUP = "Give a dict."
    PATHS_ARE_RELATIVE_TO = "the working directory"

    def error(self, place: Sequence[str | int], message: str) -> InputError:
        """Return an error whose message begins with the argument at `place`, such as `exposures.smoker`."""
        if place and place[0] in SECTIONS:
            place = place[2:]  # The user gave neither the section nor the entry's name.
        return _argument_error(place, message)


def _argument_error(place: Sequence[str | int], message: str) -> InputError:
    """Return an error about the argument, or the part of one, that `place` leads to."""
    keys = dotted_keys(place)
    return InputError(f"{keys}: {message}" if keys else message)


def as_config(section: str, name: str, arguments: Mapping[str, Any]) -> ArgumentsDocument:
    """Return a config whose one entry has these arguments as its settings. An argument that is None is left out.

    The entry is called `name`, under a `section` such as "analyses". A `seed` goes to the top of the config. Every
    value becomes text, or lists and dicts of text, and one that cannot raises `InputError`.
    """
    given = {key: value for key, value in arguments.items() if value is not None}
    try:
        entry = _as_setting(given, ())
    except SettingError as error:
        raise _argument_error(error.place, str(error)) from None
    config = {}
    if "seed" in entry:
        config["seed"] = entry.pop("seed")  # The seed belongs to the project, and not to an entry.
    config[section] = {name: entry}
    return ArgumentsDocument("the arguments", config, {})


def _as_setting(value: Any, place: Place) -> Any:
    """Return the argument at `place` as a config would hold it: as text, or as lists and dicts of text."""
    text = text_of(value)
    if text is not None:
        return text
    if len(place) > MOST_DEPTH:
        raise SettingError("this is too deeply nested.", *place[:1])
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return _as_setting(value[()], place)
    if isinstance(value, Mapping):
        return _as_group(value, place)
    complaint = _why_not_a_list(value)
    if complaint:
        raise SettingError(complaint, *place)
    return [_as_setting(part, (*place, position)) for position, part in enumerate(value)]


def _as_group(given: Mapping[Any, Any], place: Place) -> dict[str, Any]:
    """Return the mapping at `place` as a config would hold it, with its keys and values as text. None stays None.

    Raise `SettingError` if a key has no text, or if two keys have the same.
    """
    group: dict[str, Any] = {}
    for key, value in given.items():
        name = text_of(key)
        if name is None:
            raise SettingError(f"a {type(key).__name__} cannot be a key. Give text or a number.", *place)
        if name in group:
            raise SettingError(f'"{name}" is given twice. Remove or rename one.', *place)
        group[name] = None if value is None else _as_setting(value, (*place, name))
    return group


def _why_not_a_list(value: Any) -> str | None:
    """Return why a value cannot stand for a list, or None if it can.

    Any iterable will do but bytes, a set, a frame, or a pandas series with labels. To lose labels, or to make up an
    order, could give a wrong result in silence.
    """
    if isinstance(value, set | frozenset):
        return "a set has no order. Give a list."
    if hasattr(type(value), "columns"):
        return "a frame cannot be given here. Give lists or dicts. Counts have the reference last and the event first."
    if is_pandas(value, "Series") and (value.index.name is not None or list(value.index) != list(range(len(value)))):
        return "this series has labels. Give its .to_dict() to use them, or its .to_list() to go by position."
    if isinstance(value, bytes) or not isinstance(value, Iterable):
        return f"a value of type {type(value).__name__} will not do. Give text, a number, a list or a dict."
    return None
