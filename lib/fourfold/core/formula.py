"""A planning formula, which needs no data."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Literal

from fourfold.core.method import public_function
from fourfold.core.text import Text

Argument = Literal["number", "whole", "flag", "text", "numbers", "matrix"]
"""The kind of value that one argument of a formula takes."""


def argument_column(argument: str, result_names: Collection[str]) -> str:
    """Return the name of an argument's column in a formula's table: its own, or `given_<name>` if a result has that."""
    return f"given_{argument}" if argument in result_names else argument


@dataclass(frozen=True)
class Formula:
    """A planning formula: the function `fourfold.stats.<family>.<name>`.

    It takes keyword arguments and no counts, and returns a named tuple of numbers or of one-dimensional arrays.
    """

    family: str
    name: str
    text: Text
    required: dict[str, Argument]
    optional: dict[str, Argument] = field(default_factory=dict)

    @property
    def id(self) -> str:
        """The formula's name in the config."""
        return f"{self.family}.{self.name}"

    @property
    def modules(self) -> tuple[str, ...]:
        """The modules that applying the formula imports by name, which a step's key must cover."""
        return (f"fourfold.stats.{self.family}",)

    def apply(self, **arguments: Any) -> dict[str, Any]:
        """Return the formula's values for these arguments, by name."""
        return dict(public_function(self.family, self.name)(**arguments)._asdict())
