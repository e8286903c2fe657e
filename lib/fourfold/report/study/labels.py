"""Words for a study's parameters and methods, which its tables and its plots share."""

import re

from fourfold.core.sampling import SamplingModel
from fourfold.report import terms
from fourfold.report.applied import Applied
from fourfold.report.planning import sample_size_wording as sample_sizes
from fourfold.report.study.content import Study

SETTINGS = ("label", "contrast", "level", "null_value", "standardized_incidence_ratio", "scores")
"""The columns among a study's parameters that have no effect on the tables drawn."""
LEAST_IS_BIASED = "The least of many simulated rates is biased low: the true least tends to be higher"
_COUNTED = ("Exposed", "Unexposed", "Diseased", "Healthy")
"""Headings of sizes that, on an axis or in a sentence, could be taken for shares."""


def _model(study: Study) -> SamplingModel | None:
    """None for a user's own model."""
    return next((model for model in study.design.models if model.id == study.model), None)


def sizes(study: Study) -> list[str]:
    """The parameters that say how large a sample is."""
    model = _model(study)
    return [model.equal_sizes, *model.sizes] if model else []


def stated(study: Study) -> list[str]:
    """Its parameters, with one size for both groups where the config gave that."""
    model = _model(study)
    if not model or model.equal_sizes not in study.results.columns:
        return list(study.parameters)
    return list(dict.fromkeys(model.equal_sizes if name in model.sizes else name for name in study.parameters))


def heading(study: Study, name: str) -> str:
    """For a parameter, or for several that are joined as in `cases = controls` or `n1, n2`."""
    first, *rest = re.split("( = |, )", name)
    return _heading(study, first) + "".join(part if part in (" = ", ", ") else phrase(study, part) for part in rest)


def phrase(study: Study, name: str) -> str:
    """The heading within a sentence."""
    text = heading(study, name)
    return text[0].lower() + text[1:] if text[1:2].islower() and text[0] != name[0] else text


def _heading(study: Study, name: str) -> str:
    model = _model(study)
    if model is None and name not in SETTINGS:
        # A user's `delta` or `ratio` need not mean what ours does, and a symbol such as `p1` keeps its case.
        words = name.replace("_", " ").strip() or name
        return words.capitalize() if re.fullmatch("[a-z]{3}[a-z ]+", words) else words
    text = (model.wording.get(name) if model else None) or sample_sizes.WORDING.get(name)
    title = "Subjects per group" if model and name == model.equal_sizes else text.title if text else terms.title(name)
    title = f"Number {title.lower()}" if title in _COUNTED else title
    stratified = any(method.estimand.layout.stratified for method in study.methods)
    return title + " in a stratum" * (stratified and name in sizes(study))


def label(study: Study, method: Applied) -> str:
    """A method's title. Where another of its estimand's has the same, what its name adds follows in brackets."""
    if sum((each.estimand.name, each.title) == (method.estimand.name, method.title) for each in study.methods) == 1:
        return method.title
    _, bracket, options = method.name.partition(" (")
    if bracket:
        return f"{method.title} ({options}"
    varied = any(each.name.startswith(f"{method.name} (") for each in study.methods)
    return method.title if varied else f"{method.title} ({method.name})"


def is_one_sided(study: Study, method: Applied) -> bool:
    usual = study.alternative if "alternative" in method.method.options else "two-sided"
    return bool(method.options.get("alternative", usual) != "two-sided")
