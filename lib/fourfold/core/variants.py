"""The name of a method under fixed options, such as `wald (add_half=if_zero)`.

That name is the method's id in the config's selection, in stored steps and in the results. `parse` reads it where it
enters the registry. Everywhere else, a `Method` has `base_name` and `fixed`.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from fourfold.errors import SettingError

_ONE_WORD = re.compile(r"[\w.+-]+")
_BOOLEANS = {"true": True, "false": False}


def suffix(options: Mapping[str, Any]) -> str:
    """Return what fixed options add to a method's name, such as " (add_half=if_zero)", or "" if there are none.

    Raise `SettingError` if a value is not one number or one word, since `parse` could not read it back.
    """
    settings = []
    for name, value in options.items():
        is_scalar = isinstance(value, str | int | float)
        if not (is_scalar and _ONE_WORD.fullmatch(str(value)) and _ONE_WORD.fullmatch(name)):
            raise SettingError("a method's own option must be one number or one word.", name)
        text = str(value).lower() if isinstance(value, bool) else str(value)
        settings.append(f"{name}={text}")
    return f" ({', '.join(settings)})" if settings else ""


def parse(name: str) -> tuple[str, dict[str, Any]]:
    """Split a method's id into the name of the base method and the fixed options.

    So "wald (add_half=if_zero)" gives `("wald", {"add_half": "if_zero"})`. Numbers and booleans get their types.
    """
    base_name, _, settings = name.partition(" (")
    options = {}
    for setting in filter(None, settings.removesuffix(")").split(", ")):
        option, _, text = setting.partition("=")
        options[option] = typed(text)
    return base_name, options


def typed(text: str) -> Any:
    """Return an option's text as a whole number, a float or a boolean if it is one, and else as it is."""
    for number_type in (int, float):
        with suppress(ValueError):
            return number_type(text)
    return _BOOLEANS.get(text.lower(), text)
