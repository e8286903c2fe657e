"""An estimand: a quantity to estimate or a hypothesis to test, with its true value."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from inspect import signature
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fourfold.core import needs
from fourfold.core.arithmetic import Numbers
from fourfold.core.arrangement import Batch, against_reference
from fourfold.core.contrast import ALL_LEVELS
from fourfold.core.layout import Layout
from fourfold.core.needs import Need
from fourfold.core.presentation import Presentation
from fourfold.core.recruitment import Recruitment
from fourfold.core.tables import Tables
from fourfold.core.text import Text

Options = Mapping[str, Any]
"""A method's keyword arguments."""

Scale = Literal["ratio", "difference", "proportion", "rate", "reciprocal", "test"]
"""The kind of number that an estimand is. A reciprocal's interval passes through ∞ where lower > upper."""

Variant = Literal["crude", "adjusted", "corrected"]
"""What an estimand allows for: nothing, the strata, or stated rates of misclassification."""
VARIANTS: tuple[Variant, ...] = ("crude", "adjusted", "corrected")


class SharedEffect(NamedTuple):
    """A measure of effect that is taken to be the same in every stratum."""

    noun: str
    in_table: Callable[[Numbers], Numbers]
    """The function that gives the effect in one stratum's table."""
    pooled: Callable[[Numbers], Numbers]
    """The function that estimates the effect from all the strata. Calibration fits each stratum to that estimate."""


@dataclass(frozen=True, eq=False)
class Estimand:
    """What the function `fourfold.stats.<family>.<name>` estimates or tests.

    What only the report needs is in `text` and `presentation`.
    """

    family: str
    name: str
    text: Text
    layout: Layout
    scale: Scale
    truth: Callable[..., Numbers] | None = None
    """The function that gives the true value, or None for a bare test.

    It takes expected counts in the layout along the last axes, and any of a method's options that it names. It must
    work on exact fractions too: see `arithmetic`.
    """
    link: Callable[..., Numbers] = np.asarray
    """The transformation that makes the estimand nearly linear in the log counts, for fitting a null hypothesis."""
    null_value: float | None = None
    """The estimand's value when there is no effect."""
    implied_null: Callable[[Options], float] | None = None
    """The function that gives the value to be tested, where options other than `null_value` settle it."""
    bounds: tuple[float, float] | None = None
    """The estimand's range. Limits are kept within it, and a one-sided interval runs to one of its ends."""

    given_by: Callable[[Recruitment], bool] = lambda _: True
    """The test of whether a design that has this layout also gives the estimand a meaning."""
    needs: tuple[Need, ...] = ()
    """What the estimand needs of the tables, besides what its layout does."""
    routine: bool = True
    """Whether the estimand is computed where the config lists no methods."""
    routine_in_studies: bool = True
    """Whether that holds for studies too. One null value cannot serve every estimand, so a study has any other only by
    name, or under `all` with no null value."""

    is_main_effect: bool = False
    """Whether the estimand is one of the usual comparisons of two risks or rates, such as the risk ratio."""
    per_level: bool = False
    """Whether a result gains a last axis, with a value for each row but the last."""
    over_scores: bool = False
    """Whether the estimand follows the levels in their order, as a trend does."""
    of_all_events: bool = False
    """Whether the estimand is a share of all the events, so that no level of exposure may be left out of its table."""
    of_column: int | None = None
    """The only column that matters, if there is one: a false negative rate is a share of the diseased alone."""
    of_row: int | None = None
    """The only row at a cutoff that matters, unless a prevalence is stated: those called positive, or negative."""
    complement_of: str = ""
    """The name of the estimand that is 1 minus this one."""
    shared_effect: SharedEffect | None = None
    """The effect that the strata are taken to share. For a test, that is the null hypothesis."""
    rests_on: Callable[[Recruitment], "Estimand"] | None = None
    """The function that gives the common effect from which this estimand is derived in a design, if it is not one."""
    variant: Variant = "crude"
    variant_of: str = ""
    """The name of the estimand's crude counterpart, if that differs from its own name."""

    presentation: Presentation = field(default_factory=Presentation)

    @property
    def measure(self) -> str:
        """The name that the crude, adjusted and corrected variants of this estimand share."""
        return self.variant_of or self.name

    @property
    def is_test(self) -> bool:
        """Whether the estimand is a bare hypothesis, with no quantity to estimate."""
        return self.scale == "test"

    @property
    def is_interaction(self) -> bool:
        """Whether the estimand measures how one exposure modifies the effect of another."""
        return self.layout.is_crossed

    @property
    def tests_homogeneity(self) -> bool:
        """Whether the estimand is the hypothesis that all strata share one effect."""
        return self.is_test and self.shared_effect is not None

    @property
    def all_needs(self) -> tuple[Need, ...]:
        """Everything that the estimand needs of the tables, in the order in which a lack is reported."""
        all_needs = list(self.layout.needs)
        if self.over_scores:
            all_needs += [needs.ORDERED_LEVELS, needs.LARGER_TABLE_OR_NAMED]
        # The joint effects of two exposures are comparisons with one reference, like any others.
        if not (self.is_main_effect or self.is_interaction):
            all_needs.append(needs.UNCROSSED)
        return *all_needs, *self.needs

    def tested_value(self, options: Options) -> float | None:
        """Return the estimand's value under the null hypothesis that a method tests with these options.

        The estimand's `implied_null` decides if it has one, then the option `null_value`, and then the value that means
        no effect. The result is None if there is none of these.
        """
        if self.implied_null:
            return self.implied_null(options)
        null_value: float | None = options.get("null_value", self.null_value)
        return null_value

    def true_value(self, expected: Numbers, options: Options) -> NDArray[np.float64]:
        """Return the estimand's value at these expected counts.

        The value is NaN where it is 0/0 or does not exist, as for the common odds ratio of strata that share none.
        `expected` has tables in the estimand's layout along its last axes. Of a method's `options`, only those that
        `truth` names are used. The estimand must not be a bare test.
        """
        assert self.truth, f"{self.name} is a bare test"
        arguments = {name: options[name] for name in self.options_of_truth if name in options}
        with np.errstate(all="ignore"):
            return np.asarray(self.truth(expected, **arguments), dtype=np.float64)

    @cached_property
    def options_of_truth(self) -> list[str]:
        """The names of the methods' options on which the true value depends."""
        return list(signature(self.truth).parameters)[1:] if self.truth else []

    def arrange(self, exposures: Sequence[Tables]) -> Batch:
        """Return the counts that the methods take, from one exposure's tables or, in a joint layout, from several's.

        If the estimand is a share of all the events, every level but the reference is first merged into one. If it has
        a value for each level, the batch has a contrast for each level against the reference.
        """
        tables = exposures[0]
        if self.of_all_events and len(tables.rows) > 2:
            batch = self.layout.arrange(tables.exposed_or_not())
            return replace(batch, contrasts={0: ALL_LEVELS})
        batch = self.layout.arrange(*exposures)
        if self.per_level and self.layout.compares:
            return replace(batch, contrasts=against_reference(tables))
        return batch
