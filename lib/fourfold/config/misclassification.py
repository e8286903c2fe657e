"""The settings that give known error rates in recording an analysis's exposure or outcome."""

from collections.abc import Collection
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from fourfold.config.base import Settings, Whole
from fourfold.core.design import Design
from fourfold.errors import InputError, SettingError
from fourfold.stats._error_rates import check_errors

UNUSED_SETTING = "no chosen method uses this setting on these data. Remove it, or choose one that does."

Rate = float | dict[str, list[float]]
"""An error rate: a number, or the name of a distribution with its parameters."""


class ErrorRates(Settings):
    """Two error rates. Each is a number, a distribution such as `{beta: [20, 80]}`, or a list for two groups."""

    false_negative: Rate | list[Rate] = 0.0
    """The chance that a true yes is recorded as no: 1 − sensitivity."""
    false_positive: Rate | list[Rate] = 0.0
    """The chance that a true no is recorded as yes: 1 − specificity."""


class Misclassification(Settings):
    """Known errors in recording the exposure, the outcome or both."""

    exposure: ErrorRates | None = None
    """The exposure's error rates. Where they differ by group, list them as [with the event, without]."""
    outcome: ErrorRates | None = None
    """The outcome's error rates. Where they differ by group, list them as [exposed, unexposed]."""
    draws: Annotated[Whole, Field(ge=100, le=10**6)] | None = None
    """How many sets of rates the probabilistic method draws."""

    @property
    def has_only_fixed_outcome_rates(self) -> bool:
        """Whether the only errors are the outcome's, and each of its two rates is one number."""
        if self.exposure or not self.outcome:
            return False
        return isinstance(self.outcome.false_negative, float) and isinstance(self.outcome.false_positive, float)

    def options(self) -> dict[str, Any]:
        """Return these settings as the methods' options.

        The outcome's two rates also appear as options of their own, which is how a prevalence takes them.
        """
        options = self.model_dump()
        if self.outcome:
            options |= options["outcome"]
        return options

    def check_used(self, design: Design, options_taken: Collection[str]) -> None:
        """Raise if the chosen methods would not correct for these rates. `options_taken` names all their options."""
        if self.outcome and design.samples_by_outcome:
            message = (
                "cases and controls were sampled at different rates, so their table cannot be corrected for these."
            )
            raise SettingError(f"{message} Give error rates for the exposure only.", "misclassification", "outcome")
        if self.exposure and "exposure" not in options_taken:
            message = "these rates would correct nothing: only a comparison of two levels can use them."
            raise SettingError(f"{message} Merge the levels, or remove the rates.", "misclassification", "exposure")
        if self.outcome:
            corrects_prevalence = "false_negative" in options_taken
            if "outcome" not in options_taken and not corrects_prevalence:
                raise SettingError(UNUSED_SETTING, "misclassification", "outcome")
            rates = self.outcome.false_negative, self.outcome.false_positive
            if corrects_prevalence and any(isinstance(rate, list) for rate in rates):
                message = "a prevalence has no exposed and unexposed groups. Give one value for each rate."
                raise SettingError(message, "misclassification", "outcome")
        if self.draws and "draws" not in options_taken:
            message = "only a probabilistic method draws rates. List one under methods, or remove this setting."
            raise SettingError(message, "misclassification", "draws")

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Raise unless some error rates are given, and the methods can take all of them."""
        if not (self.exposure or self.outcome):
            raise SettingError("give the error rates of the exposure, the outcome or both.")
        for key, rates in (("exposure", self.exposure), ("outcome", self.outcome)):
            if rates:
                try:
                    check_errors(rates.model_dump(), key)
                except InputError as error:
                    raise SettingError(str(error), key) from None
        return self
