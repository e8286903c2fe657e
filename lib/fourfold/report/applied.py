"""A method as an analysis or a study applied it, and the order in which the report speaks of methods."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fourfold.core.estimand import VARIANTS, Estimand
from fourfold.core.method import Method
from fourfold.core.text import Text


@dataclass(frozen=True)
class Applied:
    """A method, with the keyword arguments that an analysis or a study gave it."""

    method: Method
    options: Mapping[str, Any] = field(default_factory=dict, compare=False)
    case: int | None = field(default=None, compare=False)
    """The position in the method's `Text.cases` that its options and tables call for, or None for the usual text."""

    @property
    def estimand(self) -> Estimand:
        """What the method estimates or tests."""
        return self.method.estimand

    @property
    def name(self) -> str:
        """The method's name in the `method` column of the results."""
        return self.method.name

    @property
    def id(self) -> str:
        """The method's name in the config, `estimand.method`."""
        return self.method.id

    @property
    def text(self) -> Text:
        """The method's title and citations, or those of the special case that its options and tables make it."""
        return self.method.text.in_case(self.case)

    @property
    def title(self) -> str:
        """The method's title, or that of its special case: Stuart's test of two levels is called McNemar's."""
        return self.text.title

    @property
    def default(self) -> bool:
        """Whether the method is recommended."""
        return self.method.default

    @property
    def null_value(self) -> float | None:
        """The value that the method tests: the one that was stated, or else no effect."""
        value: float | None = self.options.get("null_value", self.estimand.null_value)
        return value

    @property
    def has_margin(self) -> bool:
        """Whether the method tests a stated value other than no effect."""
        return self.null_value != self.estimand.null_value

    @property
    def one_sided(self) -> bool:
        """Whether the method was given a one-sided alternative."""
        return "alternative" in self.options


def precedence(method: Applied) -> tuple[int, ...]:
    """Return a sort key that puts an analysis's main method first. Ties keep the registry's order.

    Methods that test a stated null value other than no effect come first. Next, estimands with a `Presentation.rank`
    precede the rest: corrected, adjusted and then crude, each by rank. Among the rest, estimates precede tests, and
    tests of homogeneity are last. Within an estimand, the recommended methods lead.
    """
    estimand = method.estimand
    rank = estimand.presentation.rank
    if rank is None:
        among_estimands = (1, int(estimand.is_test), int(estimand.tests_homogeneity))
    else:
        among_estimands = (0, -VARIANTS.index(estimand.variant), rank)
    return not method.has_margin, *among_estimands, method.method.preference
