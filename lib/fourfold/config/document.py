"""YAML read as the user typed it: every scalar is text, so `no` and `01` stay labels, and each key keeps its line."""

import codecs
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import yaml

from fourfold.errors import InputError, Place

MOST_BYTES = 4 * 2**20
"""The size of the largest config file."""
MOST_DEPTH = 30
"""The most keys and list positions that may lead to a setting."""

_MOST_VALUES = 1_000_000
_TOO_LARGE = "this is too large or too deeply nested. Check its aliases."
_NO_BREAK_SPACE = "\xa0"
_CURES_BY_CHARACTERS = {
    "\t": "Indent with spaces, not tabs.",
    _NO_BREAK_SPACE: "Type ordinary spaces in place of the no-break spaces here.",
    "“”‘’": "Type straight quotes in place of the curly ones here.",
    "`": "Remove the backticks.",
}


@dataclass(frozen=True)
class Document:
    """Settings that have not been checked yet, with the file and the line where each was given."""

    HOW_TO_GIVE_A_GROUP: ClassVar[str] = "Write `key: value` lines here."
    """The advice for a single value that stands where a group of settings belongs."""
    PATHS_ARE_RELATIVE_TO: ClassVar[str] = "the config file"
    """The words for where the settings' relative paths start from."""

    name: str
    """The name that messages give to the document, which is usually its file's path."""
    value: Any
    """The settings, as nested dicts and lists of text. A key with no value has None."""
    lines: dict[Place, int]
    """The line of each key and list item, counted from 1. It is 0 for a setting that was not typed in a file."""
    documents_by_place: dict[Place, str] = field(default_factory=dict)
    """For each key that came from a document laid over this one, the name of that document."""

    def error(self, place: Sequence[str | int], message: str) -> InputError:
        """Return an error whose message begins with the file, the line and the keys of the setting at `place`."""
        # A setting that was left out has no line, so the nearest group around it gives one.
        nearest = tuple(place)
        while nearest and nearest not in self.lines:
            nearest = nearest[:-1]
        line = self.lines[nearest] if nearest else 0
        parts = [self.documents_by_place.get(nearest, self.name), f"line {line}" if line else "", dotted_keys(place)]
        location = ", ".join(part for part in parts if part)
        return InputError(f"{location}: {message}")

    def updated(self, later: "Document") -> "Document":
        """Return this document with a later one laid over it, group by group, as Snakemake merges config files."""
        documents_by_place = self.documents_by_place | dict.fromkeys(later.lines, later.name)
        return Document(self.name, _merge(self.value, later.value), self.lines | later.lines, documents_by_place)


def dotted_keys(place: Sequence[str | int]) -> str:
    """Return a place as a message shows it: its keys joined by dots, without its list positions."""
    return ".".join(part for part in place if isinstance(part, str))


def _merge(earlier: Any, later: Any) -> Any:
    """Return the later of two values of a setting or, if both are groups, the groups merged key by key."""
    if not (isinstance(earlier, dict) and isinstance(later, dict)):
        return later
    return earlier | {key: _merge(earlier.get(key), value) for key, value in later.items()}


def of_values(name: str, values: dict[str, Any]) -> Document:
    """Return a document of settings that Snakemake holds as Python values, with each scalar as it would be typed.

    Messages call the document `name`. Raise `InputError` if the values are nested too deeply, or two keys have the same
    text.
    """
    locations = Document(name, None, {})

    def convert(value: Any, place: Place) -> Any:
        """Return a value with its scalars as text, and record the place of each of its parts."""
        if len(place) > MOST_DEPTH:
            raise locations.error(place[:3], _TOO_LARGE)
        locations.lines[place] = 0
        if isinstance(value, list | tuple):
            return [convert(part, (*place, position)) for position, part in enumerate(value)]
        if not isinstance(value, Mapping):
            return _scalar_as_typed(value)
        group: dict[str, Any] = {}
        for raw_key, part in value.items():
            key = _scalar_as_typed(raw_key)
            locations.lines[*place, key] = 0
            if key in group:
                raise locations.error((*place, key), f'"{key}" is given twice. Remove or rename one.')
            group[key] = None if part is None else convert(part, (*place, key))
        return group

    return Document(name, convert(values, ()), locations.lines)


def _scalar_as_typed(value: Any) -> str:
    """Return the text that stands for a single Python value in a config, such as `true` for True."""
    if value is None or isinstance(value, bool | int | float):
        return json.dumps(value)
    return str(value)


def parse(name: str, content: bytes) -> Document:
    """Read the content of a YAML file, and raise if it is too large or is not YAML. Messages call the file `name`.

    Every scalar stays text, and an empty file gives an empty group of settings.
    """
    if len(content) > MOST_BYTES:
        raise InputError(
            f"{name} is over {MOST_BYTES // 2**20} MB, too large for a config. Put data in a file of its own."
        )
    text = _decode(name, content)
    try:
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line_index = error.problem_mark.line if error.problem_mark else 0
        location = f"{name}, line {line_index + 1}" if error.problem_mark else name
        cure = _cure_for_syntax(text, line_index)
        raise InputError(f"{location}: this is not valid YAML ({error.problem}). {cure}") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{name} is not a YAML file. Save it as plain text in UTF-8.") from None
    if root is None:
        return Document(name, {}, {})
    reader = _NodeReader(Document(name, None, {}))
    value = reader.read(root, ())
    return Document(name, value, reader.locations.lines)


def _cure_for_syntax(text: str, line_index: int) -> str:
    """Return advice on a syntax error, from the characters near the line where the parser stopped (counted from 0)."""
    # The parser may stop a line after the cause.
    nearby = "".join(text.splitlines()[max(line_index - 1, 0) : line_index + 1])
    for characters, cure in _CURES_BY_CHARACTERS.items():
        if any(character in nearby for character in characters):
            return cure
    return "Check the indentation, brackets and quotes."


def _decode(name: str, content: bytes) -> str:
    """Decode a config file as UTF-16 if it has that byte-order mark, and otherwise as UTF-8.

    Raise `InputError`, with the file's `name` and the line, if the bytes cannot be decoded.
    """
    is_utf_16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_utf_16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: this text is not UTF-8. Save the file as UTF-8.") from None


@dataclass
class _NodeReader:
    """A converter of YAML's nodes to dicts, lists and text, which records the line of each."""

    locations: Document
    """A document without a value, which gathers the lines and words the errors."""
    values_read: int = 0
    """The number of values so far. Aliases can make it far larger than the file."""

    def read(self, node: yaml.Node, place: Place) -> Any:
        """Return the value of the node at `place`, and raise if the document grows too large or too deep."""
        self.values_read += 1
        if self.values_read > _MOST_VALUES or len(place) > MOST_DEPTH:
            raise self.locations.error(place[:3], _TOO_LARGE)
        self.locations.lines.setdefault(place, node.start_mark.line + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self.read(child, (*place, position)) for position, child in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._read_group(node, place)
        return node.value

    def _read_group(self, node: yaml.MappingNode, place: Place) -> dict[str, Any]:
        """Return a group of settings. Those that are written out take the place of those merged in with `<<`.

        A value that is blank, `~` or `null` becomes None. Raise `InputError` at a key that is repeated, is not plain
        text, or starts with a no-break space.
        """
        written: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self.locations.error(place, "a key must be plain text. Put it in quotes.")
            key = key_node.value
            key_place = (*place, key)
            if _is_unquoted(key_node, "<<"):
                inherited = self._read_inherited(value_node, key_place) | inherited
                continue
            self.locations.lines[key_place] = key_node.start_mark.line + 1
            if key.startswith(_NO_BREAK_SPACE):
                cure = _CURES_BY_CHARACTERS[_NO_BREAK_SPACE]
                raise self.locations.error(key_place, f"this is indented with no-break spaces. {cure}")
            if key in written:
                raise self.locations.error(key_place, f'"{key}" is given twice. Remove or rename one.')
            is_blank = _is_unquoted(value_node, "", "~", "null")
            written[key] = None if is_blank else self.read(value_node, key_place)
        return inherited | written

    def _read_inherited(self, node: yaml.Node, place: Place) -> dict[str, Any]:
        """Return the settings that `<<` merges in, from a group or a list of groups. The earliest group prevails."""
        value = self.read(node, place)
        groups = value if isinstance(value, list) else [value]
        inherited: dict[str, Any] = {}
        for group in groups:
            if not isinstance(group, dict):
                raise self.locations.error(place, "only a group of settings can be merged here.")
            inherited = group | inherited
        return inherited


def _is_unquoted(node: yaml.Node, *texts: str) -> bool:
    """Return whether a node is one of these texts without quotes, so that it has its special meaning in YAML."""
    return isinstance(node, yaml.ScalarNode) and not node.style and node.value in texts
