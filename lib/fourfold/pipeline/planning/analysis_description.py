"""Describe an analysis in the settings of the report's steps. The keys are fields of the report's `Analysis`."""

from collections.abc import Sequence
from typing import Any

from fourfold.config.analysis import Analysis
from fourfold.config.project import table_file
from fourfold.config.variables import in_words
from fourfold.core import registry
from fourfold.core.method import Method
from fourfold.core.text import Use
from fourfold.pipeline.planning.entry import method_settings_for_report, settings_as_text_pairs
from fourfold.pipeline.planning.method_settings import MethodSettings

_TAKEN_AS_KNOWN = {"misclassification", "delta", "standardized_incidence_ratio", "prevalence"}


def for_plots(methods: MethodSettings) -> dict[str, Any]:
    """Return the settings that describe an analysis both to its plots and to the report's page.

    They give its name, design and strata, the values that it takes as known (`stated`), and its methods' options.
    """
    spec = methods.spec
    options = {method: settings["options"] for method, settings in methods.by_method.items()}
    uses = {method: _uses(methods, method) for method in methods.by_method}
    return {
        **spec.model_dump(include={"design", "alternative", "event_is"}),
        "name": methods.entry.name,
        "adjusted_for": spec.strata,
        "among_strata": _exposures_among_strata(spec),
        "named": _named_estimands(spec),
        "time_unit": spec.labels.time,
        "stated": spec.model_dump(include=_TAKEN_AS_KNOWN, exclude_none=True),
        "methods": method_settings_for_report(options, uses),
    }


def for_page(methods: MethodSettings, step_counts: Sequence[tuple[str, int]]) -> dict[str, Any]:
    """Return the settings that describe an analysis to the report's page.

    They are those of `for_plots`, with such things as its title, its variables and the `origin` of its numbers.
    `step_counts` pairs each kind of step, such as "estimate", with the number that the analysis has.
    """
    entry, spec = methods.entry, methods.spec
    config = entry.project.config
    settings = spec.model_dump(mode="json", exclude_defaults=True, exclude={"title", "source", "data"})
    origin = {
        "entry": entry.id,
        "file": spec.data or "",
        "settings": settings_as_text_pairs(settings | {"level": spec.level or config.level, "seed": config.seed}),
        "stages": step_counts,
        "section": entry.section,
    }
    options_within_strata = {method: methods.settings_for(method, [])["options"] for method in methods.within_strata}
    return for_plots(methods) | {
        "where": in_words(spec.where),
        "variables": [variable.in_words(name) for name, variable in spec.variables.items()],
        "title": spec.title,
        "source": spec.source,
        "origin": origin,
        "file": table_file(entry.name),
        "methods_within": method_settings_for_report(options_within_strata, dict.fromkeys(options_within_strata, ())),
    }


def _exposures_among_strata(spec: Analysis) -> dict[str, list[str]]:
    """Return the columns of each exposure that are also among the strata, for the exposures that have any."""
    shared_columns = {}
    for exposure, columns in spec.exposure_columns.items():
        shared = [column for column in columns if column in spec.strata]
        if shared:
            shared_columns[exposure] = shared
    return shared_columns


def _named_estimands(spec: Analysis) -> list[str]:
    """Return the sorted names of the estimands of the config's list of `methods`, or [] if it gives no list."""
    if not isinstance(spec.methods, list):
        return []
    return sorted({method.estimand.name for method in registry.select(spec.design, spec.methods)})


def _uses(methods: MethodSettings, method: Method) -> list[Use]:
    """Return a `Use` for each exposure to which a chosen method is applied: its options and the tables' form.

    These can change the method's title and source, as Stuart's test of two levels is McNemar's.
    """
    options = methods.by_method[method]["options"]
    return [
        Use(options, two_levels=exposure.rows == 2, one_stratum=exposure.strata == 1, pairs=exposure.pairs)
        for exposure in methods.exposures_of(method)
    ]
