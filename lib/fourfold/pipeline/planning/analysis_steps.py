"""An analysis's steps: its ingestion, an estimate and a calibration for each method, and the curves of its plots."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from fourfold.config.analysis import Analysis
from fourfold.config.data import DataSpec
from fourfold.core.method import Method
from fourfold.pipeline.planning import analysis_description, curve_choice
from fourfold.pipeline.planning.entry import Entry
from fourfold.pipeline.planning.method_settings import IngestedExposure, MethodSettings
from fourfold.pipeline.planning.steps import Step
from fourfold.plugins.methods import undeclared_seconds
from fourfold.simulation import costs

MOST_CALIBRATED_GROUPS = 50
_CALIBRATION_WITHHELD = (
    "Not calibrated, because the coverage depends on the rates at which the recorded {} groups were recruited, which "
    "the counts do not show."
)


def _estimate_seconds(method: Method, tables: int, strata: int) -> float:
    """Return roughly how long a method takes on this many tables, each with this many strata."""
    return 0.01 + tables * ((method.cost + strata) / 1e6 + undeclared_seconds(method))


def _calibration_seconds(method: Method, tables: int, effort: str) -> float:
    """Return roughly how long a method's calibration takes on this many tables, allowing for a slow plug-in."""
    declared_seconds = costs.calibration_seconds(method, tables, effort)
    if costs.FEWEST_REPLICATES * costs.evaluation_seconds(method) > costs.Budget.of(method, effort).most_seconds:
        return declared_seconds  # Its declared cost is enough to have it left out.
    return declared_seconds + tables * costs.FEWEST_REPLICATES * undeclared_seconds(method)


class AnalysisSteps:
    """The steps of one analysis. All but `ingest` depend on the tables, so ask for them after ingestion."""

    def __init__(self, entry: Entry, spec: Analysis) -> None:
        self.entry = entry
        self.spec = spec
        with entry.locating_errors():
            self.ingest = self._ingest_step()

    def check(self) -> None:
        """Raise at any mistake in the analysis's settings that shows without reading the whole file."""
        with self.entry.locating_errors():
            if self.ingest.files and self.ingest.record is None:
                from fourfold.data.tabulate.ingest import check_columns

                check_columns(self.spec, self.ingest.files["data"].path)
            foreseen = self.spec.foreseen_tables()
            if foreseen:
                self.spec.assign(foreseen)

    def has_numbers(self) -> bool:
        """Return whether the store holds the analysis's tables and all that its methods compute from them."""
        if self.ingest.record is None:
            return False
        return all(step.record for step in (*self.estimates, *self.strata, *self.curves, *self.calibrations))

    def _ingest_step(self) -> Step:
        """Return the step that reads the analysis's file or typed counts into count tables."""
        entry, spec = self.entry, self.spec
        data_settings = spec.model_dump(mode="json", include=set(DataSpec.model_fields), exclude_defaults=True)
        # The settings are kept as text, because keys are hashed in sorted order and the exposures' order matters.
        details: dict[str, Any] = {"settings": {"ordered": json.dumps(data_settings)}}
        if any(map(self._is_checked_for_independence, spec.selected)):
            details["settings"]["pairs"] = True
        if spec.data is not None:
            file = entry.raw_file(spec.data, "data")
            details |= {"files": {"data": file}, "cost": 0.1 + file.size / 5e7, "memory": min(file.size / 5e4, 2000)}
        return entry.step("ingest", entry.name, "ingest", spec.design.module, **details)

    def _is_checked_for_independence(self, method: Method) -> bool:
        """Return whether a method assumes independent exposures, and the data allow that assumption to be tested.

        The test needs several exposures and an outcome column, that is, a file with a row per person or per count.
        """
        return method.estimand.layout.independent and self.spec.outcome is not None and len(self.spec.exposures) > 1

    @cached_property
    def _exposures(self) -> list[IngestedExposure]:
        """The exposures that ingestion found. There are none while it is yet to run."""
        record = self.ingest.record
        if record is None:
            return []
        outlines = json.loads(self.entry.store.get(record.outputs["outline"]))
        return list(map(IngestedExposure.of, outlines))

    @cached_property
    def _methods(self) -> MethodSettings:
        """The analysis's methods, with their settings."""
        return MethodSettings(self.entry, self.spec, self._exposures)

    @property
    def table_count(self) -> int:
        """The number of comparisons over all groups and exposures. Before ingestion, it is a guess."""
        ingested = sum(exposure.groups * exposure.contrasts for exposure in self._exposures)
        return ingested or self._guessed_groups * self._guessed_contrasts

    @property
    def _guessed_groups(self) -> int:
        """A guess at the number of `by` groups, from the size of the file.

        It is 1 without `by`. It is at most 1,001 unless the file has a row per table.
        """
        if not self.spec.by:
            return 1
        file_size = sum(file.size for file in self.ingest.files.values())
        if self.spec.cells:
            return 1 + file_size // 15
        return 1 + min(file_size // 200, 1000)

    @property
    def _guessed_contrasts(self) -> int:
        """A guess at the number of comparisons in one group, from the levels that the config lists."""
        level_counts = [len(exposure.levels) for exposure in self.spec.exposures.values()]
        level_counts = level_counts or [len(rows) for rows in self.spec.tables.values()] or [self.spec.shape[1]]
        return sum(max(count - 1, 1) for count in level_counts)

    @property
    def _guessed_calibrated_tables(self) -> int:
        """A guess at the number of comparisons to calibrate. "auto" never calibrates more than a few groups."""
        groups = self._guessed_groups
        if self.spec.calibration == "auto":
            groups = min(groups, MOST_CALIBRATED_GROUPS)
        return groups * self._guessed_contrasts

    @property
    def _group_count(self) -> int:
        """The number of `by` groups, or 1 before ingestion."""
        return max((exposure.groups for exposure in self._exposures), default=1)

    @property
    def _most_strata(self) -> int:
        """The most strata that any exposure has, or 1 before ingestion."""
        return max((exposure.strata for exposure in self._exposures), default=1)

    def foreseen_costs(self) -> tuple[dict[str, float], dict[str, float]]:
        """Return two dicts of expected seconds by `Step.unit`: for each method's estimate, and for its calibration.

        The second is empty if calibration is turned off. Neither depends on the file's content. Jobs
        are cut by them, so that the graph of jobs is the same before and after ingestion.
        """
        effort = self.spec.calibration
        estimate_seconds, calibration_seconds = {}, {}
        for method in self.spec.selected:
            unit = f"{self.entry.id}/{method.full_id}"
            estimate_seconds[unit] = _estimate_seconds(method, self._guessed_groups * self._guessed_contrasts, 1)
            if effort != "never":
                calibration_seconds[unit] = _calibration_seconds(method, self._guessed_calibrated_tables, effort)
        return estimate_seconds, calibration_seconds

    def _step(
        self,
        body: str,
        name: str,
        job_of: Method,
        settings: Mapping[str, Any],
        modules: Sequence[str] = (),
        **size: float,
    ) -> Step:
        """Return a step that the stage `body` computes from the analysis's tables, in the same job as `job_of`.

        The step loads `modules` by name, and `size` may give its expected `cost` and `memory`.
        """
        roles = ("tables", "pairs") if body == "estimate_jointly" else ("tables",)
        needs = {role: (self.ingest, role) for role in roles}
        stage = "simulate" if body == "calibrate" else "estimate"
        full_name = f"{self.entry.name}/{name}"
        return self.entry.step(
            stage, full_name, body, *modules, settings=settings, needs=needs, part=job_of.full_id, **size
        )

    def _step_name(self, method: Method) -> str:
        """Return the name for a method's step, which is its id, or `family.id` if an earlier method has that id."""
        first = next(other for other in self._methods.by_method if other.id == method.id)
        return method.id if first is method else f"{method.estimand.family}.{method.id}"

    @cached_property
    def estimates(self) -> list[Step]:
        """The steps that each apply one method to all the tables that it suits."""
        tables, strata = self.table_count, self._most_strata
        steps = []
        for method, settings in self._methods.by_method.items():
            size = {"cost": _estimate_seconds(method, tables, strata), "memory": tables * strata / 2000}
            body = "estimate_jointly" if self._is_checked_for_independence(method) else "estimate"
            steps.append(self._step(body, self._step_name(method), method, settings, method.modules, **size))
        return steps

    @cached_property
    def strata(self) -> list[Step]:
        """The steps that each apply one crude method within every stratum.

        A method has no step if ingestion has run, and none of the exposures that it suits has more than one stratum.
        """
        methods = self._methods
        stratified = [position for position, exposure in enumerate(self._exposures) if exposure.strata > 1]
        tables = self.table_count * self._most_strata
        steps = []
        for method, adjusted in methods.within_strata.items():
            suited = methods.by_method.get(method, methods.by_method[adjusted])["exposures"]
            positions = [position for position in stratified if position in suited]
            if self._exposures and not positions:
                continue
            settings = methods.settings_for(method, positions)
            size = {"cost": _estimate_seconds(method, tables, 1), "memory": tables / 1000}
            name = f"strata/{method.id}"
            steps.append(self._step("estimate_strata", name, adjusted, settings, method.modules, **size))
        return steps

    @cached_property
    def calibrations(self) -> list[Step]:
        """The steps that each find one method's coverage and size, for the methods that the design can calibrate.

        There are none if calibration is "never", or is "auto" with more than `MOST_CALIBRATED_GROUPS` groups.
        """
        design, effort = self.spec.design, self.spec.calibration
        if effort == "never" or (effort == "auto" and self._group_count > MOST_CALIBRATED_GROUPS):
            return []
        tables = self.table_count if self._exposures else self._guessed_calibrated_tables
        steps = []
        for method, estimate_settings in self._methods.by_method.items():
            if not design.fitter(method.estimand.layout):
                continue
            settings = {key: value for key, value in estimate_settings.items() if key != "caveats"}
            settings |= {"design": design.name, "seed": self.entry.project.config.seed, "effort": effort}
            if self._methods.corrects_recruitment_variable(method):
                settings["withheld"] = _CALIBRATION_WITHHELD.format(design.recruits_by)
            name = f"calibration/{self._step_name(method)}"
            cost = _calibration_seconds(method, tables, effort)
            steps.append(self._step("calibrate", name, method, settings, (*method.modules, design.module), cost=cost))
        return steps

    @cached_property
    def advice(self) -> Step | None:
        """The step that tries an estimand's other methods wherever calibration flags one, or None with no calibration.

        Calibration has yet to show which are flagged, so the step is given every method's alternatives.
        """
        if not self.calibrations:
            return None
        chosen = {method.full_id: method for method in self._methods.by_method}
        with_recommended_method = {method.estimand for method in chosen.values() if method.default}
        settings, modules = [], {self.spec.design.module}
        needs = {"tables": (self.ingest, "tables")}
        for number, calibration in enumerate(self.calibrations):
            method = chosen[calibration.part]
            alternatives = self._methods.alternatives_to(method)
            leading = method.default or method.estimand not in with_recommended_method
            settings.append({**calibration.settings, "leading": leading, "others": list(alternatives.values())})
            for tried in (method, *alternatives):
                modules.update(tried.modules)
            needs[f"rows/{number}"] = (calibration, "rows")
        details = {"settings": {"methods": settings}, "needs": needs, "cost": 0.1}
        return self.entry.step("report", f"advice/{self.entry.id}", "advise", *sorted(modules), **details)

    @cached_property
    def curves(self) -> list[Step]:
        """The steps that compute what the plots need beyond the estimates, such as p-value functions.

        There are none before ingestion, or if the analysis has several groups.
        """
        if not self._exposures or self._group_count > 1:
            return []
        steps = []
        ordered = curve_choice.ordered_exposures(self._methods)
        if ordered:
            levels = {"curve": "levels", "exposures": ordered}
            steps.append(self._step("curves", "curves/levels", self.spec.selected[0], levels))
        for curve, method in curve_choice.curves(self._methods):
            settings = self._methods.by_method[method] | {"curve": curve}
            steps.append(self._step("curves", f"curves/{curve}/{method.id}", method, settings, method.modules))
        return steps

    @property
    def modules(self) -> list[str]:
        """The modules that the report imports by name to speak of this analysis."""
        modules = [self.spec.design.module]
        for method in (*self._methods.by_method, *self._methods.within_strata):
            modules += method.text_modules
        return modules

    def plot_settings(self) -> dict[str, Any]:
        """Return the analysis's description for the step that draws its plots."""
        return analysis_description.for_plots(self._methods)

    def page_settings(self) -> dict[str, Any]:
        """Return the analysis's description for the page."""
        estimate_count = len(self.estimates) + len(self.strata)
        step_counts = [("ingest", 1), ("estimate", estimate_count), ("calibrate", len(self.calibrations))]
        return analysis_description.for_page(self._methods, step_counts)

    @property
    def estimate_keys(self) -> list[str]:
        """The keys of the `estimates`, to which the page links its results. A step with no key yet gives its id."""
        return [step.id if step.waiting else step.key for step in self.estimates]
