"""From a function's keyword arguments to a config of one entry. Values become the text that YAML would give."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time
from decimal import Decimal
from enum import Enum
from numbers import Integral, Real
from os import PathLike, fsdecode
from pathlib import Path
from typing import Any

import numpy as np

from fourfold.config.document import Document, dotted_keys
from fourfold.config.project import SECTIONS
from fourfold.core import registry
from fourfold.core.method import Method
from fourfold.errors import InputError, SettingError
from fourfold.plugins import declared, loading

_DEEPEST = 30


@contextmanager
def in_force(arguments: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    """The arguments with names in place of the user's own functions, which are registered meanwhile."""
    given: list[declared.Declaration] = []

    def named(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [named(each) for each in value]
        if isinstance(value, Mapping):
            return {key: named(each) for key, each in value.items()}
        if not callable(value):
            return value
        if (own := declared.of_function(value)) is None:
            name = getattr(value, "__name__", "this function")
            raise InputError(f"{name} has not been declared. Put @fourfold.method or @fourfold.sampling above it.")
        given.append(own)
        return own.id if isinstance(own, Method) else own.sampling

    plain = {key: named(value) if key in ("methods", "sampling") else value for key, value in arguments.items()}
    loading.load(Path(), ())
    declared.use_interactive(*given)
    try:
        yield plain
    finally:
        registry.use(())


class Arguments(Document):
    """A config whose errors name an argument in place of a file and line."""

    HOW_TO_GIVE_A_GROUP = "Give a dict."
    PATHS_ARE_RELATIVE_TO = "the working directory"

    def error(self, place: Sequence[str | int], message: str) -> InputError:
        keys = dotted_keys(place[2:] if place and place[0] in SECTIONS else place)
        return InputError(f"{keys}: {message}" if keys else message)


def as_config(section: str, name: str, arguments: Mapping[str, Any]) -> Arguments:
    """An argument that is None is left out."""
    try:
        entry = _setting({key: value for key, value in arguments.items() if value is not None}, ())
    except SettingError as error:
        raise Arguments("", None, {}).error((section, name, *error.place), str(error)) from None
    project = {"seed": entry.pop("seed")} if "seed" in entry else {}
    return Arguments("the arguments", project | {section: {name: entry}}, {})


def is_pandas(value: object, kind: str) -> bool:
    """Whether it is of the pandas class of this name. Asking does not import pandas."""
    return any(each.__name__ == kind and each.__module__.startswith("pandas") for each in type(value).__mro__)


def text_of(value: Any) -> str | None:
    """One value as a frame's cell would be read, with "" for a missing one. None if it is not a single value."""
    if isinstance(value, Enum):
        return text_of(value.value)
    if isinstance(value, str):
        return str(value)
    if value is None or is_pandas(value, "NAType") or is_pandas(value, "NaTType"):
        return ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, np.timedelta64):  # NumPy counts it as an integer.
        return None
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real | Decimal):
        # A 32-bit 0.1 is written as 0.1, which it would not be after widening.
        text = str(value if isinstance(value, np.floating | Decimal) else float(value))
        return {"nan": "", "NaN": "", "-0.0": "0"}.get(text, text.removesuffix(".0"))
    if isinstance(value, np.datetime64):
        return text_of(value.astype("datetime64[us]").item())
    if isinstance(value, datetime) and value.time() == time() and not value.tzinfo:
        return str(value.date())
    if isinstance(value, date | time) or is_pandas(value, "Interval") or is_pandas(value, "Period"):
        return str(value)
    return fsdecode(value) if isinstance(value, PathLike) else None


def _setting(value: Any, place: tuple[str | int, ...]) -> Any:
    if (text := text_of(value)) is not None:
        return text
    if len(place) > _DEEPEST:
        raise SettingError("this is too deeply nested.", *place[:1])
    if isinstance(value, np.ndarray) and not value.ndim:
        return _setting(value[()], place)
    if isinstance(value, Mapping):
        return _group(value, place)
    if complaint := _unfit(value):
        raise SettingError(complaint, *place)
    return [_setting(item, (*place, position)) for position, item in enumerate(value)]


def _group(given: Mapping[Any, Any], place: tuple[str | int, ...]) -> dict[str, Any]:
    group: dict[str, Any] = {}
    for key, value in given.items():
        if (name := text_of(key)) is None:
            raise SettingError(f"a {type(key).__name__} cannot be a key. Give text or a number.", *place)
        if name in group:
            raise SettingError(f'"{name}" is given twice. Remove or rename one.', *place)
        group[name] = None if value is None else _setting(value, (*place, name))
    return group


def _unfit(value: Any) -> str | None:
    """Why it cannot stand for a list. Labels or an order that would be lost could give a wrong result in silence."""
    if isinstance(value, set | frozenset):
        return "a set has no order. Give a list."
    if hasattr(type(value), "columns"):
        return "a frame cannot be given here. Give lists or dicts. Counts have the reference last and the event first."
    if is_pandas(value, "Series") and (value.index.name is not None or list(value.index) != list(range(len(value)))):
        return "this series has labels. Give its .to_dict() to use them, or its .to_list() to go by position."
    if isinstance(value, bytes) or not isinstance(value, Iterable):
        return f"a value of type {type(value).__name__} will not do. Give text, a number, a list or a dict."
    return None
