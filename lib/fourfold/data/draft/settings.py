"""Hold a draft's guesses, and write each as a setting under a comment that says what the user is to do about it."""

import textwrap
from dataclasses import dataclass, field
from typing import NamedTuple

from fourfold.core import registry
from fourfold.data.draft.quoting import Value, as_yaml

_WIDTH = 120
_INDENT = "    "


class Guess(NamedTuple):
    """A guess at one setting, with the reason for it."""

    value: Value | None
    """The setting's value, or None if there is only a comment to write."""
    why: str
    """The comment. Any text from the file has been through `as_yaml`."""


@dataclass
class Draft:
    """All the guesses about one file."""

    question: str
    """The key that says what the outcome is: `outcome` or `cells`. Like the design, it is left for the user."""
    answer: Guess
    """The value that is suggested for `question`."""
    settings: dict[str, Guess] = field(default_factory=dict)
    by_column: dict[str, dict[str, Guess]] = field(default_factory=dict)
    """Settings such as `exposures`, which have an entry for each column."""
    left_out: list[tuple[str, str]] = field(default_factory=list)
    """The columns that have no role, each as it is to be shown, with the reason."""

    def add(self, key: str, column: str, value: Value, why: str) -> None:
        """Add a guess at one column's entry under a key such as `exposures`."""
        self.by_column.setdefault(key, {})[column] = Guess(value, why)

    def leave_out(self, shown_column: str, reason: str) -> None:
        """Record that a column has no role. The reason completes the words "is left out, as"."""
        self.left_out.append((shown_column, reason))


def as_config(draft: Draft, name: str, given: dict[str, Value], opening: str) -> str:
    """Return the text of a config with one analysis of this name.

    `given` has the settings that are not guesses, and `opening` starts the first comment.
    """
    lines = ["# yaml-language-server: $schema=schema.json"]
    lines += _comment(f"{opening} Complete the two settings marked FILL IN, and check each GUESS.", indent="")
    lines += ["analyses:", f"  {as_yaml(name)}:"]
    lines += [f"{_INDENT}{key}: {as_yaml(value)}" for key, value in given.items()]
    lines += ["", *_design_lines(), "", *_question_lines(draft)]
    for key, guess in draft.settings.items():
        lines += ["", *_guess_lines(key, guess, _INDENT)]
    for key in ("exposures", "variables", "missing", "not_missing"):
        if key in draft.by_column:
            lines += ["", f"{_INDENT}{key}:"]
            for column, guess in draft.by_column[key].items():
                lines += _guess_lines(column, guess, _INDENT + "  ")
    if draft.left_out:
        lines.append("")
    for column, reason in draft.left_out:
        lines += _comment(f"GUESS: {column} is left out, as {reason}.")
    return "\n".join(lines) + "\n"


def _design_lines() -> list[str]:
    """Return the lines that ask the user for the design."""
    designs = ", ".join(design.name for design in registry.designs() if "outcome" in design.roles)
    return [
        *_comment("FILL IN how the subjects were sampled, which no file can show. It decides what can be estimated."),
        *_comment(f"For a file like this it is one of {designs}."),
        f"{_INDENT}design:",
    ]


def _question_lines(draft: Draft) -> list[str]:
    """Return the lines that ask the user for the outcome or the cells, with any suggestion commented out."""
    request, setting = f"FILL IN {draft.answer.why}", f"{_INDENT}{draft.question}:"
    if draft.answer.value is not None:
        request += " To accept the guess, delete the # before it."
        setting += f" # {as_yaml(draft.answer.value)}"
    return [*_comment(request), setting]


def _guess_lines(key: str, guess: Guess, indent: str) -> list[str]:
    """Return a guess's comment, and then its setting if it has a value."""
    lines = _comment(f"GUESS: {guess.why}", indent)
    if guess.value is not None:
        lines.append(f"{indent}{as_yaml(key)}: {as_yaml(guess.value)}")
    return lines


def _comment(text: str, indent: str = _INDENT) -> list[str]:
    """Return text as the wrapped lines of a YAML comment."""
    start = f"{indent}# "
    return textwrap.wrap(text, _WIDTH, initial_indent=start, subsequent_indent=start, break_on_hyphens=False)
