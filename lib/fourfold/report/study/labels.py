"""Words for a study's parameters and methods, which its tables and its plots share."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fourfold.core import variants
from fourfold.core.sampling import SamplingModel
from fourfold.report import terms
from fourfold.report.applied import Applied
from fourfold.report.parameter_wording import parameter_wording
from fourfold.report.study.content import Study

SETTINGS = ("label", "contrast", "level", "null_value", "standardized_incidence_ratio", "scores")
"""The columns among a study's parameters that have no effect on the tables drawn."""
LEAST_IS_BIASED = "The least of many simulated rates is biased low: the true least tends to be higher"


@dataclass(frozen=True)
class Factor:
    """One parameter, or several that a plot treats as one, such as `cases = controls` or `n1, n2`."""

    groups: Sequence[Sequence[str]]
    """The parameters' names. The parameters within a group are equal in every scenario."""

    @property
    def name(self) -> str:
        """Return the name of the factor's column in a plot's data."""
        return self._joined(str, str)

    @property
    def first_parameter(self) -> str:
        """Return the name of the factor's first parameter."""
        return self.groups[0][0]

    def heading(self, study: Study) -> str:
        """Return the factor's words for an axis, such as "Number exposed = number unexposed"."""
        return self._joined(lambda name: heading(study, name), lambda name: phrase(study, name))

    def phrase(self, study: Study) -> str:
        """Return the factor's words for use within a sentence."""
        return self._joined(lambda name: phrase(study, name), lambda name: phrase(study, name))

    def _joined(self, first_words: Callable[[str], str], later_words: Callable[[str], str]) -> str:
        """Return the words for the first parameter and the later ones, with " = " within groups and ", " between."""
        words = [list(map(later_words, group)) for group in self.groups]
        words[0][0] = first_words(self.first_parameter)
        return ", ".join(" = ".join(group) for group in words)


def _built_in_model(study: Study) -> SamplingModel | None:
    """Return the study's sampling model, or None if it is a user's own."""
    return next((model for model in study.design.models if model.id == study.model), None)


def size_parameters(study: Study) -> list[str]:
    """Return the parameters that say how large a sample is. None are known for a user's own model.

    They include the model's name for one size for both groups, which is "" if it has none.
    """
    model = _built_in_model(study)
    return [model.equal_sizes, *model.sizes] if model else []


def stated_parameters(study: Study) -> list[str]:
    """Return the names of the study's parameters as the config states them.

    Where it gave one size for both groups, that one name replaces the two sizes.
    """
    model = _built_in_model(study)
    if not model or model.equal_sizes not in study.results.columns:
        return list(study.parameters)
    names = [model.equal_sizes if name in model.sizes else name for name in study.parameters]
    return list(dict.fromkeys(names))


def parameter_phrases(study: Study) -> list[str]:
    """Return the words for each parameter that sets the study's scenarios, for use within a sentence."""
    return [phrase(study, name) for name in stated_parameters(study) if name not in ("label", "contrast")]


def heading(study: Study, parameter: str) -> str:
    """Return a parameter's heading, for a column or an axis.

    An example is "Subjects per group". In a stratified study, a size's heading ends "in a stratum".
    """
    model = _built_in_model(study)
    if model is None and parameter not in SETTINGS:
        return _users_heading(parameter)
    wording = parameter_wording(model, parameter)
    if model and parameter == model.equal_sizes:
        title = "Subjects per group"
    elif wording:
        title = wording.title
    else:
        title = terms.title(parameter)
    is_stratified = any(method.estimand.layout.stratified for method in study.methods)
    if is_stratified and parameter in size_parameters(study):
        return f"{title} in a stratum"
    return title


def _users_heading(parameter: str) -> str:
    """Return the heading for a parameter of a user's own model, whose `delta` or `ratio` need not mean what ours does.

    Plain words get a capital, and a symbol such as `p1` keeps its case.
    """
    words = parameter.replace("_", " ").strip() or parameter
    return words.capitalize() if re.fullmatch("[a-z]{3}[a-z ]+", words) else words


def phrase(study: Study, parameter: str) -> str:
    """Return a parameter's heading for use within a sentence. An acronym, or a user's capital, keeps its case.

    So "Subjects per group" becomes "subjects per group".
    """
    title = heading(study, parameter)
    is_ordinary_word = title[1:2].islower()
    if is_ordinary_word and title[0] != parameter[0]:
        return title[0].lower() + title[1:]
    return title


def method_label(study: Study, method: Applied) -> str:
    """Return a method's title. Where another method of its estimand has the same, its options or its name follow.

    A variant gets its fixed options, as in "Wald (add_half=if_zero)", and the method that it varies keeps the bare
    title. Any other method with a namesake gets its name in brackets.
    """
    namesakes = [
        other for other in study.methods if other.estimand.name == method.estimand.name and other.title == method.title
    ]
    if len(namesakes) == 1:
        return method.title
    if method.method.fixed:
        return method.title + variants.suffix(method.method.fixed)
    has_variant = any(other.method.fixed and other.method.base_name == method.name for other in study.methods)
    return method.title if has_variant else f"{method.title} ({method.name})"


def is_one_sided(study: Study, method: Applied) -> bool:
    """Return whether a method is one-sided in this study, by its own options or by the study's `alternative`."""
    inherited = study.alternative if "alternative" in method.method.options else "two-sided"
    return bool(method.options.get("alternative", inherited) != "two-sided")
