"""A project's plan: all its steps, by the rule that computes them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from importlib.metadata import version
from typing import Any, Self

from fourfold.config.project import Project
from fourfold.pipeline.planning import table_steps
from fourfold.pipeline.planning.analysis_steps import AnalysisSteps
from fourfold.pipeline.planning.entry import Entry
from fourfold.pipeline.planning.steps import Step
from fourfold.pipeline.planning.table_steps import TableSteps
from fourfold.store.objects import Store

MOST_PLOTTED_ANALYSES = 100
"""More would not fit in the page."""
_TABLE_STEPS: dict[str, Callable[[Entry, Any], TableSteps]] = {
    "studies": table_steps.study,
    "planning": table_steps.calculation,
    "sample_sizes": table_steps.sample_size,
}


class Plan:
    """The steps of a project. A step's key comes from the outputs before it, and until then it is `waiting`.

    Ingestion also settles which estimates there are. Asked sooner, a plan lists one for every chosen method.
    """

    def __init__(self, project: Project, store: Store, raw_files: Mapping[str, tuple[str, int]] | None = None) -> None:
        """`raw_files` has the digests and sizes of those that need not be read again."""
        self.whole = whole = Entry(project, store, raw_files=dict(raw_files or {}))
        self.analyses = [
            AnalysisSteps(replace(whole, section="analyses", name=name), spec)
            for name, spec in project.config.analyses.items()
        ]
        self.tables = []
        for section, steps_of in _TABLE_STEPS.items():
            for name, spec in getattr(project.config, section).items():
                with project.at(section, name):
                    self.tables.append(steps_of(replace(whole, section=section, name=name), spec))

    @classmethod
    def checked(cls, project: Project, store: Store) -> Self:
        """The plan, once all of the config has been checked that can be without computing."""
        plan = cls(project, store)
        for analysis in plan.analyses:
            analysis.check()
        return plan

    @cached_property
    def ingests(self) -> list[Step]:
        return [analysis.ingest for analysis in self.analyses]

    @cached_property
    def formulas(self) -> list[Step]:
        return [step for table in self.tables for step in table.steps if step.stage == "estimate"]

    @cached_property
    def estimates(self) -> list[Step]:
        return [
            *(step for each in self.analyses for step in (*each.estimates, *each.strata, *each.curves)),
            *self.formulas,
        ]

    @cached_property
    def calibrations(self) -> list[Step]:
        return [step for analysis in self.analyses for step in analysis.calibrations]

    @cached_property
    def simulations(self) -> list[Step]:
        return [step for table in self.tables for step in table.steps if step.stage == "simulate"]

    @cached_property
    def across_analyses(self) -> list[Step]:
        """The steps that make the tables which all the analyses share."""
        steps = [
            self._across("estimates", "estimates", lambda analysis: analysis.estimates),
            self._across("calibration", "rows", lambda analysis: analysis.calibrations),
        ]
        if any(analysis.spec.stratified for analysis in self.analyses):
            steps.append(self._across("strata", "estimates", lambda analysis: analysis.strata))
        return steps

    @cached_property
    def aggregates(self) -> list[Step]:
        return [*self.across_analyses, *(table.aggregate for table in self.tables)]

    @cached_property
    def advice(self) -> list[Step]:
        return [step for analysis in self.analyses[:MOST_PLOTTED_ANALYSES] if (step := analysis.advice)]

    @cached_property
    def plots(self) -> list[Step]:
        studies = (table for table in self.tables if table.entry.section == "studies")
        return [*map(_analysis_plots, self.analyses[:MOST_PLOTTED_ANALYSES]), *map(_study_plots, studies)]

    @cached_property
    def steps(self) -> list[Step]:
        """Each comes after those that it needs."""
        computing = *self.ingests, *self.estimates, *self.calibrations, *self.simulations
        return [*computing, *self.aggregates, *self.advice, *self.plots, self.report]

    def _across(self, file: str, output: str, steps_of: Callable[[AnalysisSteps], list[Step]]) -> Step:
        """The step that gathers one kind of output from every analysis. Its inputs go by their steps' keys."""
        keyed = {
            each: {step.id if step.waiting else step.key: step for step in steps_of(each)} for each in self.analyses
        }
        rows = sum(analysis.table_count * len(steps) for analysis, steps in keyed.items())
        listed = [{"name": analysis.entry.name, "steps": list(steps)} for analysis, steps in keyed.items() if steps]
        return self.whole.step(
            "aggregate",
            file,
            f"aggregate_{file}",
            settings={"file": file, "analyses": listed},
            needs={key: (step, output) for steps in keyed.values() for key, step in steps.items()},
            also_needs=[step for steps in keyed.values() for step in steps.values()],
            cost=0.1 + rows / 5e5,
            memory=min(rows / 2000, 1500),
        )

    @cached_property
    def report(self) -> Step:
        needs = {f"plots/{step.entry}": (step, "plots") for step in self.plots}
        needs |= {f"advice/{step.entry.partition('.')[2]}": (step, "advice") for step in self.advice}
        for step in self.aggregates:
            needs[step.name] = (step, f"{step.settings['file']}.parquet")
            if printed := step.settings.get("printed"):
                needs[f"comparisons/{step.entry.partition('.')[2]}"] = (step, f"{printed['file']}.parquet")
        for analysis in self.analyses:
            parts = ["tables", "outline", *(["warnings"] if analysis.spec.data else [])]
            needs |= {f"{part}/{analysis.entry.name}": (analysis.ingest, part) for part in parts}
        settings = {
            "title": self.whole.project.config.title,
            "version": version("fourfold"),
            "analyses": [analysis.shown() for analysis in self.analyses],
            "tables": [table.shown() for table in self.tables],
        }
        modules = {module for each in self.analyses for module in each.modules}
        modules |= {module for each in self.tables for module in each.modules}
        count = sum(analysis.table_count for analysis in self.analyses)
        cost = 1 + (len(self.analyses) + len(self.tables)) / 10 + count / 2e5
        return self.whole.step(
            "report",
            "report",
            "report",
            *sorted(modules),
            settings=settings,
            needs=needs,
            cost=cost,
            memory=count / 700,
        )


def _analysis_plots(analysis: AnalysisSteps) -> Step:
    """It reads the analysis's own estimates and not `results/estimates`, so an edit to another leaves it be."""
    entry, count = analysis.entry, analysis.table_count
    needs = {f"{part}/{entry.name}": (analysis.ingest, part) for part in ("tables", "outline")}
    for output, steps in (
        ("estimates", analysis.estimates),
        ("curves", [*analysis.curves, *filter(None, [analysis.advice])]),
    ):
        needs |= {f"{output}/{number}": (step, output) for number, step in enumerate(steps)}
    details = {"settings": analysis.described(), "needs": needs, "cost": 0.4 + count / 5e5, "memory": count / 700}
    return entry.step("report", f"plots/{entry.id}", "plots", *analysis.modules, **details)


def _study_plots(study: TableSteps) -> Step:
    entry = study.entry
    needs = {"results": (study.aggregate, f"{entry.results_file}.parquet")}
    return entry.step(
        "report", f"plots/{entry.id}", "plots", *study.modules, settings=study.described, needs=needs, cost=2
    )
