"""Which methods an analysis applies to which exposures, and the slice of the config that each one's step is given."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

from fourfold.config.analysis import Analysis
from fourfold.core import needs, registry
from fourfold.core.method import Method
from fourfold.pipeline.planning.entry import Entry
from fourfold.stats._error_rates import check_errors

Settings = dict[str, Any]
"""The settings of one method's step: the method, its options, and the positions of the exposures that it suits."""

QUICK_MICROSECONDS = 20
"""The greatest cost of a method that is applied in every stratum, or at every point of a curve."""
_ALTERNATIVE_MICROSECONDS = 100
"""The greatest cost of a method that is calibrated in place of a flagged one."""
_IGNORED_OPTION_CAVEATS = {
    "alternative": "This method has no one-sided form, so it is two-sided.",
    "null_value": "This method does not test the chosen null value.",
}
_RECRUITMENT_CAVEAT = (
    "If the groups were recruited by their recorded {0}, this correction is invalid and can be far off, because they "
    "were sampled at different rates. It holds only where sampling did not depend on the recorded {0}."
)


class IngestedExposure(NamedTuple):
    """What ingestion found of one exposure's tables, short of the counts themselves."""

    name: str
    groups: int
    strata: int
    rows: int
    columns: int
    pairs: bool
    """Whether the tables are of matched sets that each have one control."""
    ordered: bool
    """Whether the file or a variable declares that the rows run from high to low."""
    crossed: bool
    """Whether the rows are the joint levels of two exposures."""

    @classmethod
    def of(cls, outline: Mapping[str, Any]) -> Self:
        """Return the exposure that one item of an ingestion's `outline` describes."""
        groups, strata, rows, columns = outline["shape"]
        flags = outline["pairs"], outline["ordered"], outline["crossed"]
        return cls(outline["exposure"], groups, strata, rows, columns, *flags)

    @property
    def contrasts(self) -> int:
        """The number of levels that are compared with the reference, or 1 for a table with one row."""
        return max(self.rows - 1, 1)


class MethodSettings:
    """The settings of an analysis's methods. Before ingestion there are no `exposures`, and every method is listed."""

    def __init__(self, entry: Entry, spec: Analysis, exposures: Sequence[IngestedExposure]) -> None:
        self.entry = entry
        self.spec = spec
        self.exposures = exposures

    @cached_property
    def _table_shapes(self) -> dict[str, dict[str, Any]]:
        """What the config's checks need to know of each exposure's tables, by its name."""
        fields = ("rows", "columns", "pairs", "ordered", "crossed")
        return {exposure.name: {name: getattr(exposure, name) for name in fields} for exposure in self.exposures}

    @cached_property
    def _outlines(self) -> list[needs.Outline]:
        """For each exposure, all that decides whether a method suits it."""
        return self.spec.outlines(self._table_shapes)

    @cached_property
    def by_method(self) -> dict[Method, Settings]:
        """The settings of each chosen method that suits the data."""
        if not self.exposures:
            return {method: self.settings_for(method, []) for method in self.spec.selected}
        with self.entry.locating_errors():
            assigned = self.spec.assign(self._table_shapes)
        return {method: self.settings_for(method, positions) for method, positions in assigned.items()}

    def exposures_of(self, method: Method) -> list[IngestedExposure]:
        """Return the exposures to which a chosen method is applied."""
        return [self.exposures[position] for position in self.by_method[method]["exposures"]]

    def settings_for(self, method: Method, exposure_positions: list[int]) -> Settings:
        """Return all that a method's numbers depend on, where it is applied to the exposures at these positions.

        The dict names the method by `family`, `estimand` and `method`. It also has the positions as `exposures`, the
        confidence `level`, the `options` that the method accepts, and the `caveats` to add to each of its results.
        """
        spec, config, estimand = self.spec, self.entry.project.config, method.estimand
        offered = {"design": spec.design.option, "seed": config.seed, **spec.options}
        if estimand.name in spec.null_value:
            offered["null_value"] = spec.null_value[estimand.name]
        return {
            "family": estimand.family,
            "estimand": estimand.name,
            "method": method.name,
            "exposures": exposure_positions,
            "level": spec.level or config.level,
            "options": method.accepted(offered),
            "caveats": list(self._caveats(method, offered)),
        }

    def _caveats(self, method: Method, offered: Mapping[str, Any]) -> Iterator[str]:
        """Yield a note for each way in which a method's results do not answer quite the question that was asked.

        `offered` has the options that the analysis would give the method, whether or not it takes them.
        """
        spec, estimand = self.spec, method.estimand
        for option, caveat in _IGNORED_OPTION_CAVEATS.items():
            if option in offered and option not in method.options:
                yield caveat
        if method.fixes_rows and spec.design.samples_by_outcome:
            yield "This test fixes the row totals, so it is not exact where the cases and controls were fixed."
        if self.corrects_recruitment_variable(method):
            yield _RECRUITMENT_CAVEAT.format(spec.design.recruits_by)
        if spec.has_strata_to_adjust_for and estimand.layout.crude_only:
            yield "This is not adjusted for the strata."
        if needs.EXPECTED in estimand.layout.needs and not spec.standard_rates:
            yield "There are no standard_rates, so each row's time is taken to be its expected number of events."
        if estimand.measure in spec.null_value and "null_value" not in offered:
            yield f"The null value given for {estimand.measure} does not apply to {estimand.name}, which needs its own."
        typed_rows = max(map(len, spec.tables.values()), default=spec.shape[1])
        if estimand.over_scores and typed_rows > 2 and not spec.scores:
            yield "The typed rows are taken to be ordered from high to low, in equal steps."

    def corrects_recruitment_variable(self, method: Method) -> bool:
        """Return whether a method corrects for misclassification of the variable by which the groups were recruited.

        That variable is the outcome in a case-control study, for example. The answer is False if its error rates are
        all 0.
        """
        variable = self.spec.design.recruits_by or ""
        rates = check_errors(self.spec.options.get(variable), "").rates
        return variable in method.options and any(rate.mean for rate in rates)

    @cached_property
    def within_strata(self) -> dict[Method, Method]:
        """The crude methods that are applied in each stratum, each mapped to the adjusted method whose job it joins.

        They are the chosen crude methods that are quick. If none of those estimates the crude form of an adjusted
        measure, that form's recommended method is added. All map to the same adjusted method, and with no adjusted
        method the dict is empty.
        """
        adjusted_by_measure = {
            method.estimand.variant_of: method for method in self.by_method if method.estimand.variant == "adjusted"
        }
        if not adjusted_by_measure:
            return {}
        chosen = list(filter(_suits_one_stratum, self.by_method))
        lacking = adjusted_by_measure.keys() - {method.estimand.name for method in chosen}
        recommended = registry.select(self.spec.design, None, _suits_one_stratum)
        added = [method for method in recommended if method.estimand.name in lacking]
        return dict.fromkeys([*chosen, *added], next(iter(adjusted_by_measure.values())))

    def alternatives_to(self, method: Method) -> dict[Method, Settings]:
        """Return the other quick methods that could stand in for a chosen one, the recommended ones first.

        They have its estimand, give an interval just if it does, and accept its alternative and null value. Each maps
        to the settings that replace the chosen method's: `method`, `options`, and the `exposures` that it suits.
        """
        settings = self.by_method[method]
        question = {name: value for name, value in settings["options"].items() if name in _IGNORED_OPTION_CAVEATS}
        alternatives = {}
        for other in sorted(registry.methods_beside(method), key=lambda other: other.preference):
            if other is method or other.cost > _ALTERNATIVE_MICROSECONDS or not self.spec.design.gives(other.estimand):
                continue
            if other.interval != method.interval or not question.keys() <= set(other.options):
                continue
            suited = [position for position in settings["exposures"] if not other.obstacle(self._outlines[position])]
            options = self.settings_for(other, suited)["options"] | question
            alternatives[other] = {"method": other.name, "exposures": suited, "options": options}
        return alternatives


def _suits_one_stratum(method: Method) -> bool:
    """Return whether a method is quick, and gives a crude estimate that the report would show for each stratum."""
    estimand = method.estimand
    if estimand.variant != "crude" or not estimand.layout.table_per_contrast:
        return False
    return estimand.presentation.rank is not None and method.cost <= QUICK_MICROSECONDS
