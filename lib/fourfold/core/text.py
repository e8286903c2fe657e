"""Words that only the report and messages show: titles, assumptions and citations.

A computation's key leaves out every `Text(...)` and `Phrases(...)` call and every constant annotated as `Prose`, so
rewording one reruns only the report. Nothing that shapes a number may be put in them.
"""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

Prose = str


class Use(NamedTuple):
    """How a method was applied to one exposure or scenario, as far as that can change its name or its source."""

    options: Mapping[str, Any]
    two_levels: bool = False
    one_stratum: bool = False
    pairs: bool = True
    """Whether each matched set has one control."""


class Text:
    """What the report says of a design, an estimand, a method or a planning formula."""

    def __init__(
        self,
        title: str,
        *references: str,
        cited_part: str = "",
        added_part: str = "",
        cases: Sequence[tuple[Callable[[Use], bool], "Text"]] = (),
        assumptions: str | tuple[str, ...] = (),
        noun: str = "",
        after_noun: str = "for {event}",
        refusal: str = "",
        interval: str = "confidence",
        lower_in_sentence: bool = False,
    ) -> None:
        self.title = title
        self.references = references
        self.cited_part = cited_part
        """The part of the method that is in the references, such as "the estimator", where not all of it is."""
        self.added_part = added_part
        """The part of the method that is in none of the references, to follow "its own", such as "limits"."""
        self.cases = cases
        """Conditions under which the method is another one, or has another source, each with what to say then."""
        self.assumptions = (assumptions,) if isinstance(assumptions, str) else assumptions
        """A sentence for each assumption. The report states a sentence once, however many estimands share it."""
        self.noun = noun
        """An estimand's name after "the" in a sentence, where that is not its title."""
        self.after_noun = after_noun
        """The words that follow the noun. They may name the {event}, the {outcome} column, or the first {row}."""
        self.refusal = refusal
        """The reason why other designs cannot give the estimand."""
        self.interval = interval
        """The kind of interval that a method gives, to stand before the word "interval"."""
        self.lower_in_sentence = lower_in_sentence
        """Whether a method's title starts with a common word, which unlike a name loses its capital in a sentence."""

    def followed_by(self, suffix: str) -> "Text":
        """Return a copy with a suffix on its title, and on the title of each alternative text in `cases`."""
        longer = copy(self)
        longer.title = self.title + suffix
        longer.cases = [(condition, text.followed_by(suffix)) for condition, text in self.cases]
        return longer

    def case_for(self, uses: Sequence[Use]) -> int | None:
        """Return the position in `cases` of the first whose condition holds in all these uses of the method.

        The result is None if no condition does, or if there are no uses.
        """
        for position, (condition, _) in enumerate(self.cases):
            if uses and all(map(condition, uses)):
                return position
        return None

    def in_case(self, position: int | None) -> "Text":
        """Return the text of the special case at this position, or the usual text for None."""
        return self if position is None else self.cases[position][1]

    @property
    def credit(self) -> str:
        """The references, and a sentence on any part that is Fourfold's own, for a list of methods."""
        cited = " ".join(self.references)
        if not self.added_part:
            return cited
        if not cited:
            return f"Fourfold uses its own {self.added_part}."
        return f"Source of {self.cited_part}: {cited} Fourfold adds its own {self.added_part}."


@dataclass(frozen=True, eq=False)
class Phrases:
    """How the report and messages speak of results in a layout."""

    opening: str = ""
    """The first clause of a finding. It may name the {exposure}, the {outcome} or the {contrast}."""
    after_value: str = ""
    """The words after every value that say which {contrast} it is for. Without them, a lone value names none."""
    caption: str = ""
    """The caption of a table of such results."""
    sampling: str = "another sampling"
    """What a study needs for its tables to have this layout, to follow "needs"."""
