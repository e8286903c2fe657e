"""An analysis's steps: its ingestion, an estimate and a calibration for each method, and the curves of its plots."""

import json
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from fourfold.config.analysis import Analysis
from fourfold.config.data import DataSpec
from fourfold.config.project import table_file
from fourfold.config.variables import in_words
from fourfold.core import needs, registry
from fourfold.core.method import Method
from fourfold.core.text import Use
from fourfold.pipeline.planning.entry import Entry, applied, as_pairs
from fourfold.pipeline.planning.steps import Step
from fourfold.simulation import costs
from fourfold.stats._error_rates import check_errors

MOST_CALIBRATED_GROUPS = 50
_MOST_PLOTTED_STRATA = 30
_MOST_CURVES = 2
_MOST_MICROSECONDS, _MOST_GROWTH = 20, 0.5
"""Of a method that is evaluated at each point of a curve."""
_MOST_TRIED = 100
"""The cost of a method that is calibrated in place of a flagged one."""
_UNHEEDED = {
    "alternative": "This method has no one-sided form, so it is two-sided.",
    "null_value": "This method does not test the chosen null value.",
}
_RECRUITED = (
    "If the groups were recruited by their recorded {0}, this correction is invalid and can be far off, because they "
    "were sampled at different rates. It holds only where sampling did not depend on the recorded {0}."
)
_UNCALIBRATED = (
    "Not calibrated, because the coverage depends on the rates at which the recorded {} groups were recruited, which "
    "the counts do not show."
)


def _estimate_seconds(method: Method, tables: int, strata: int) -> float:
    return 0.01 + tables * (method.cost + strata) / 1e6


class AnalysisSteps:
    """All but `ingest` depend on the tables, so ask for them after ingestion."""

    def __init__(self, entry: Entry, spec: Analysis) -> None:
        self.entry, self.spec = entry, spec
        with entry.checking():
            self.ingest = self._ingest()

    def check(self) -> None:
        """Find the mistakes that show without reading the whole file."""
        with self.entry.checking():
            if self.ingest.files and self.ingest.record is None:
                from fourfold.data.tabulate.ingest import check_columns

                check_columns(self.spec, self.ingest.files["data"].path)
            if tables := self.spec.foreseen_tables():
                self.spec.assign(tables)

    def _ingest(self) -> Step:
        entry, spec = self.entry, self.spec
        settings = spec.model_dump(mode="json", include=set(DataSpec.model_fields), exclude_defaults=True)
        # As text, because keys are hashed in sorted order and the order of the exposures matters.
        details: dict[str, Any] = {"settings": {"ordered": json.dumps(settings)}}
        if any(map(self._is_checked_for_independence, spec.selected)):
            details["settings"]["pairs"] = True
        if spec.data is not None:
            file = entry.raw_file(spec.data, "data")
            details |= {"files": {"data": file}, "cost": 0.1 + file.size / 5e7, "memory": min(file.size / 5e4, 2000)}
        return entry.step("ingest", entry.name, "ingest", spec.design.module, **details)

    def _is_checked_for_independence(self, method: Method) -> bool:
        """Only a file with a row per person or per count shows how its exposures go together."""
        return method.estimand.layout.independent and self.spec.outcome is not None and len(self.spec.exposures) > 1

    @cached_property
    def _exposures(self) -> list[dict[str, Any]]:
        """The name and the `shape` (groups, strata, rows, columns) of each. None while the ingestion is yet to run."""
        record = self.ingest.record
        return json.loads(self.entry.store.get(record.outputs["outline"])) if record else []

    @property
    def table_count(self) -> int:
        """Before ingestion, a guess."""
        known = sum(each["shape"][0] * max(each["shape"][2] - 1, 1) for each in self._exposures)
        return known or self._guessed_groups * self._guessed_contrasts

    @property
    def _guessed_groups(self) -> int:
        size = sum(file.size for file in self.ingest.files.values())
        return 1 + (0 if not self.spec.by else size // 15 if self.spec.cells else min(size // 200, 1000))

    @property
    def _guessed_contrasts(self) -> int:
        levels = [len(each.levels) for each in self.spec.exposures.values()] or map(len, self.spec.tables.values())
        return sum(max(count - 1, 1) for count in levels) or max(self.spec.shape[1] - 1, 1)

    def foreseen_costs(self) -> tuple[dict[str, float], dict[str, float]]:
        """The seconds of each method's estimate and calibration, by their units, from the config and the file's size.

        Jobs are cut by these, so that the graph is the same before and after ingestion.
        """
        spec, groups, contrasts = self.spec, self._guessed_groups, self._guessed_contrasts
        calibrated = min(groups, MOST_CALIBRATED_GROUPS) if spec.calibration == "auto" else groups
        units = {f"{self.entry.id}/{method.full_id}": method for method in spec.selected}
        estimates = {unit: _estimate_seconds(method, groups * contrasts, 1) for unit, method in units.items()}
        calibrations = {
            unit: costs.calibration_seconds(method, calibrated * contrasts, spec.calibration)
            for unit, method in units.items()
        }
        return estimates, {} if spec.calibration == "never" else calibrations

    def _longest(self, axis: int) -> int:
        return max((each["shape"][axis] for each in self._exposures), default=1)

    @cached_property
    def _tables(self) -> dict[str, dict[str, Any]]:
        return {
            each["exposure"]: {"rows": each["shape"][2], "columns": each["shape"][3]}
            | {key: each[key] for key in ("pairs", "ordered", "crossed")}
            for each in self._exposures
        }

    @cached_property
    def _outlines(self) -> list[needs.Outline]:
        return self.spec.outlines(self._tables)

    @cached_property
    def _settings(self) -> dict[Method, dict[str, Any]]:
        """For each method that suits the data, the slice of the config that its numbers depend on."""
        spec, tables = self.spec, self._tables
        with self.entry.checking():
            assigned = spec.assign(tables) if tables else {method: [] for method in spec.selected}
        return {method: self._settings_of(method, exposures) for method, exposures in assigned.items()}

    def _settings_of(self, method: Method, exposures: list[int]) -> dict[str, Any]:
        spec, config, estimand = self.spec, self.entry.project.config, method.estimand
        offered = {"design": spec.design.option, "seed": config.seed, **spec.options}
        if estimand.name in spec.null_value:
            offered["null_value"] = spec.null_value[estimand.name]
        return {
            "family": estimand.family,
            "estimand": estimand.name,
            "method": method.name,
            "exposures": exposures,
            "level": spec.level or config.level,
            "options": method.accepted(offered),
            "caveats": list(self._caveats(method, offered)),
        }

    def _caveats(self, method: Method, offered: dict[str, Any]) -> Iterator[str]:
        """Where the method's results do not answer quite the question that the settings ask."""
        spec, estimand = self.spec, method.estimand
        yield from (text for option, text in _UNHEEDED.items() if option in offered and option not in method.options)
        if method.fixes_rows and spec.design.samples_by_outcome:
            yield "This test fixes the row totals, so it is not exact where the cases and controls were fixed."
        if self._corrects_what_was_fixed(method):
            yield _RECRUITED.format(spec.design.recruits_by)
        if spec.confounded and estimand.layout.crude_only:
            yield "This is not adjusted for the strata."
        if needs.EXPECTED in estimand.layout.needs and not spec.standard_rates:
            yield "There are no standard_rates, so each row's time is taken to be its expected number of events."
        if estimand.measure in spec.null_value and "null_value" not in offered:
            yield f"The null value given for {estimand.measure} does not apply to {estimand.name}, which needs its own."
        typed_rows = max(map(len, spec.tables.values()), default=spec.shape[1])
        if estimand.over_scores and typed_rows > 2 and not spec.scores:
            yield "The typed rows are taken to be ordered from high to low, in equal steps."

    def _corrects_what_was_fixed(self, method: Method) -> bool:
        variable = self.spec.design.recruits_by or ""
        rates = check_errors(self.spec.options.get(variable), "").rates
        return variable in method.options and any(rate.mean for rate in rates)

    def _step(self, body: str, name: str, method: Method, settings: Any, *loaded: str, **details: Any) -> Step:
        inputs = ("tables", "pairs") if body == "estimate_jointly" else ("tables",)
        needed = {role: (self.ingest, role) for role in inputs}
        details |= {"settings": settings, "needs": needed, "part": method.full_id}
        stage = "simulate" if body == "calibrate" else "estimate"
        return self.entry.step(stage, f"{self.entry.name}/{name}", body, *loaded, **details)

    def _label(self, method: Method) -> str:
        first = next(other for other in self._settings if other.id == method.id)
        return method.id if first is method else f"{method.estimand.family}.{method.id}"

    @cached_property
    def estimates(self) -> list[Step]:
        steps, tables, strata = [], self.table_count, self._longest(1)
        for method, settings in self._settings.items():
            size = {"cost": _estimate_seconds(method, tables, strata), "memory": tables * strata / 2000}
            body = "estimate_jointly" if self._is_checked_for_independence(method) else "estimate"
            steps.append(self._step(body, self._label(method), method, settings, *method.modules, **size))
        return steps

    @cached_property
    def _within_strata(self) -> dict[Method, Method]:
        """The crude methods that are applied in each stratum, each with an adjusted one whose job it shares.

        They are the chosen ones that are quick. A measure that has none gets its recommended method.
        """
        adjusted = {each.estimand.variant_of: each for each in self._settings if each.estimand.variant == "adjusted"}
        if not adjusted:
            return {}

        def suits(method: Method) -> bool:
            estimand = method.estimand
            is_crude = (
                estimand.variant == "crude"
                and estimand.layout.table_per_contrast
                and estimand.presentation.rank is not None
            )
            return is_crude and method.cost <= _MOST_MICROSECONDS

        chosen = [method for method in self._settings if suits(method)]
        lacking = adjusted.keys() - {method.estimand.name for method in chosen}
        others = (each for each in registry.select(self.spec.design, None, suits) if each.estimand.name in lacking)
        return dict.fromkeys([*chosen, *others], next(iter(adjusted.values())))

    @cached_property
    def strata(self) -> list[Step]:
        stratified = [at for at, each in enumerate(self._exposures) if each["shape"][1] > 1]
        steps, tables = [], self.table_count * self._longest(1)
        for method, adjusted in self._within_strata.items() if stratified or not self._exposures else ():
            suited = self._settings.get(method, self._settings[adjusted])["exposures"]
            settings = self._settings_of(method, [at for at in stratified if at in suited])
            size = {"cost": _estimate_seconds(method, tables, 1), "memory": tables / 1000}
            if settings["exposures"] or not self._exposures:
                name = f"strata/{method.id}"
                steps.append(self._step("estimate_strata", name, adjusted, settings, *method.modules, **size))
        return steps

    @cached_property
    def calibrations(self) -> list[Step]:
        design, effort = self.spec.design, self.spec.calibration
        if effort == "never" or (effort == "auto" and self._longest(0) > MOST_CALIBRATED_GROUPS):
            return []
        steps, own = [], {"design": design.name, "seed": self.entry.project.config.seed, "effort": effort}
        for method in (method for method in self._settings if design.fitter(method.estimand.layout)):
            settings = {key: value for key, value in self._settings[method].items() if key != "caveats"} | own
            if self._corrects_what_was_fixed(method):
                settings["withheld"] = _UNCALIBRATED.format(design.recruits_by)
            name, cost = (
                f"calibration/{self._label(method)}",
                costs.calibration_seconds(method, self.table_count, effort),
            )
            steps.append(self._step("calibrate", name, method, settings, *method.modules, design.module, cost=cost))
        return steps

    @property
    def _named(self) -> list[str]:
        listed = self.spec.methods if isinstance(self.spec.methods, list) else ()
        return sorted({name.partition(".")[0] for name in listed})

    @cached_property
    def advice(self) -> Step | None:
        """It tries an estimand's other methods only where one is flagged, which calibration has yet to show."""
        if not (steps := self.calibrations):
            return None
        methods, modules = [], {self.spec.design.module}
        recommended = {method.estimand for method in self._settings if method.default}
        by_id = {method.full_id: method for method in self._settings}
        for step in steps:
            method = by_id[step.part]
            others = self._in_place_of(method, step.settings["options"])
            leading = method.default or method.estimand not in recommended
            methods.append({**step.settings, "leading": leading, "others": list(others.values())})
            modules.update(name for each in (method, *others) for name in each.modules)
        needed = {"tables": (self.ingest, "tables")} | {f"rows/{at}": (step, "rows") for at, step in enumerate(steps)}
        details = {"settings": {"methods": methods}, "needs": needed, "cost": 0.1}
        return self.entry.step("report", f"advice/{self.entry.id}", "advise", *sorted(modules), **details)

    def _in_place_of(self, method: Method, options: dict[str, Any]) -> dict[Method, dict[str, Any]]:
        """The settings of the quick methods that answer the same question, the recommended ones first."""
        asked, found = {"alternative", "null_value"} & options.keys(), {}
        for other in sorted(registry.methods_beside(method), key=lambda other: other.preference):
            alike = other.interval == method.interval and asked <= set(other.options) and other.cost <= _MOST_TRIED
            if other is not method and alike and self.spec.design.gives(other.estimand):
                suited = [at for at in self._settings[method]["exposures"] if not other.obstacle(self._outlines[at])]
                own = self._settings_of(other, suited)["options"] | {name: options[name] for name in asked}
                found[other] = {"method": other.name, "exposures": suited, "options": own}
        return found

    @cached_property
    def curves(self) -> list[Step]:
        """What the plots need beyond the estimates, where there is one group."""
        if not self._exposures or self._longest(0) > 1:
            return []
        levels = {"curve": "levels", "exposures": self._ordered_exposures()}
        steps = [self._step("curves", "curves/levels", self.spec.selected[0], levels)] if levels["exposures"] else []
        for curve, method in self._curves():
            settings = self._settings[method] | {"curve": curve}
            steps.append(self._step("curves", f"curves/{curve}/{method.id}", method, settings, *method.modules))
        return steps

    def _ordered_exposures(self) -> list[int]:
        """Those whose levels are known to run from low to high. A typed table needs scores, or a trend by name."""
        spec = self.spec
        if not any(method.estimand.is_main_effect for method in self._settings):
            return []
        trends = (method.estimand.over_scores and method.estimand.is_test for method in spec.selected)
        typed = bool(spec.scores) or (isinstance(spec.methods, list) and any(trends))
        return [
            position
            for position, each in enumerate(self._exposures)
            if each["shape"][2] > 2
            and not each["crossed"]
            and (each["ordered"] or (spec.is_ordered(each["exposure"]) if spec.exposures else typed))
        ]

    def _curves(self) -> Iterator[tuple[str, Method]]:
        def comparisons(method: Method) -> int:
            return sum(max(self._exposures[at]["shape"][2] - 1, 1) for at in self._settings[method]["exposures"])

        able = [
            method
            for method in self._settings
            if method.interval
            and method.cost <= _MOST_MICROSECONDS
            and method.growth <= _MOST_GROWTH
            and comparisons(method) <= _MOST_CURVES
        ]
        # Of the main measure of effect, one method of each variant: the recommended one if it is chosen.
        effects = [method for method in able if method.estimand.is_main_effect]
        stated = [method for method in effects if method.estimand.name in self.spec.null_value]
        main = min((method.estimand.presentation.rank or 0 for method in stated or effects), default=None)
        leading: dict[str, Method] = {}
        for method in sorted(effects, key=lambda method: method.preference):
            if method.estimand.presentation.rank == main:
                leading.setdefault(method.estimand.variant, method)
        for method in leading.values():
            if (
                method.test
                and method.smooth
                and "null_value" in method.options
                and not self._settings[method]["caveats"]
            ):
                yield "p_values", method
        crude = leading.get("crude")
        if crude and "adjusted" in leading and comparisons(crude) == 1 and self._longest(1) <= _MOST_PLOTTED_STRATA:
            yield "strata", crude
        if "corrected" in leading:
            yield "error_rates", leading["corrected"]
        elif self.spec.misclassification:
            yield from (("error_rates", method) for method in able if "false_negative" in method.options)

    @property
    def modules(self) -> list[str]:
        """What the report imports by name to speak of this analysis."""
        return [
            self.spec.design.module,
            *(name for each in (*self._settings, *self._within_strata) for name in each.text_modules),
        ]

    def described(self) -> dict[str, Any]:
        """What both its plots and the page say of it."""
        spec, stated = self.spec, {"misclassification", "delta", "standardized_incidence_ratio", "prevalence"}
        return {
            **spec.model_dump(include={"design", "alternative", "event_is"}),
            "name": self.entry.name,
            "adjusted_for": spec.strata,
            "among_strata": {
                name: own
                for name, columns in spec.exposure_columns.items()
                if (own := [c for c in columns if c in spec.strata])
            },
            "named": self._named,
            "time_unit": spec.labels.time,
            "stated": spec.model_dump(include=stated, exclude_none=True),
            "methods": applied(
                {method: own["options"] for method, own in self._settings.items()},
                {method: self._uses(own) for method, own in self._settings.items()},
            ),
        }

    def _uses(self, settings: dict[str, Any]) -> list[Use]:
        tables = (self._exposures[at] for at in settings["exposures"])
        return [
            Use(
                settings["options"],
                two_levels=each["shape"][2] == 2,
                one_stratum=each["shape"][1] == 1,
                pairs=each["pairs"],
            )
            for each in tables
        ]

    def shown(self) -> dict[str, Any]:
        """What the page says of it."""
        spec, config = self.spec, self.entry.project.config
        settings = spec.model_dump(mode="json", exclude_defaults=True, exclude={"title", "source", "data"})
        estimates = len(self.estimates) + len(self.strata)
        origin = {
            "entry": self.entry.id,
            "section": self.entry.section,
            "file": spec.data or "",
            "settings": as_pairs(settings | {"level": spec.level or config.level, "seed": config.seed}),
            "stages": [("ingest", 1), ("estimate", estimates), ("calibrate", len(self.calibrations))],
        }
        defined = {
            "where": in_words(spec.where),
            "variables": [each.in_words(name) for name, each in spec.variables.items()],
        }
        within = {method: self._settings_of(method, [])["options"] for method in self._within_strata}
        named = {"title": spec.title, "source": spec.source, "origin": origin, "file": table_file(self.entry.name)}
        return self.described() | defined | named | {"methods_within": applied(within, dict.fromkeys(within, ()))}
