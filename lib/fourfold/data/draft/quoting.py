"""Write any text as YAML that reads back as that text, and stays on one line, so that it cannot leave a comment."""

import re
from collections.abc import Mapping, Sequence

Value = str | Sequence["Value"] | Mapping[str, "Value"]
"""The value of a setting: text, or lists and mappings of text."""

_NEEDS_NO_QUOTES = re.compile(r"(\w|-(?=[0-9])|\.\./|/)([\w./+-]| (?=\w))*")


def as_yaml(value: Value) -> str:
    """Return a value as one line of YAML, with quotes only around text that needs them."""
    if isinstance(value, Mapping):
        entries = [f"{as_yaml(key)}: {as_yaml(inner)}" for key, inner in value.items()]
        return "{" + ", ".join(entries) + "}"
    if not isinstance(value, str):
        return "[" + ", ".join(map(as_yaml, value)) + "]"
    if _NEEDS_NO_QUOTES.fullmatch(value) and value.casefold() != "null":
        return value
    return '"' + "".join(map(_escaped, value)) + '"'


def _escaped(character: str) -> str:
    """Return a character as it is written between YAML's double quotes."""
    if character in '"\\':
        return "\\" + character
    if character.isprintable():
        return character
    code = ord(character)
    return f"\\u{code:04x}" if code < 0x10000 else f"\\U{code:08x}"
