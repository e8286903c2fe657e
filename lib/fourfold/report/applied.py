"""A method as an analysis or a study applied it, and the order in which the report speaks of methods."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fourfold.core.estimand import VARIANTS, Estimand
from fourfold.core.method import Method
from fourfold.core.text import Text


@dataclass(frozen=True)
class Applied:
    """A method, with the keyword arguments that an analysis gave it."""

    method: Method
    options: Mapping[str, Any] = field(default_factory=dict, compare=False)
    case: int | None = field(default=None, compare=False)
    """Which special case of its text these options and tables make it, if any."""

    @property
    def estimand(self) -> Estimand:
        return self.method.estimand

    @property
    def name(self) -> str:
        return self.method.name

    @property
    def id(self) -> str:
        return self.method.id

    @property
    def text(self) -> Text:
        """Its name and credit as it was applied."""
        return self.method.text.in_case(self.case)

    @property
    def title(self) -> str:
        return self.text.title

    @property
    def default(self) -> bool:
        return self.method.default

    @property
    def null_value(self) -> float | None:
        value: float | None = self.options.get("null_value", self.estimand.null_value)
        return value

    @property
    def has_margin(self) -> bool:
        """Whether it tests a stated value other than no effect."""
        return self.null_value != self.estimand.null_value

    @property
    def one_sided(self) -> bool:
        return "alternative" in self.options


def precedence(method: Applied) -> tuple[bool, bool, int, int, int]:
    """The least is an analysis's main method. A stated margin comes first, and ties go by the registry's order."""
    estimand, preference = method.estimand, method.method.preference
    if estimand.presentation.rank is None:
        return not method.has_margin, True, estimand.is_test, estimand.tests_homogeneity, preference
    return not method.has_margin, False, -VARIANTS.index(estimand.variant), estimand.presentation.rank, preference
