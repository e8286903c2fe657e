"""A project's plan: all its steps, by the rule that computes them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

from fourfold.config.project import SECTIONS, Project
from fourfold.pipeline.planning import table_steps
from fourfold.pipeline.planning.analysis_steps import AnalysisSteps
from fourfold.pipeline.planning.entry import Entry
from fourfold.pipeline.planning.steps import Step
from fourfold.pipeline.planning.table_steps import TableSteps
from fourfold.store import code
from fourfold.store.changes import MISSING, STEP_KEYS
from fourfold.store.objects import Store

MOST_PLOTTED_ANALYSES = 100
"""The number of analyses that get plots. More would not fit in the page."""
_TABLE_STEPS: dict[str, Callable[[Entry, Any], TableSteps]] = {
    "studies": table_steps.study,
    "planning": table_steps.calculation,
    "sample_sizes": table_steps.sample_size,
}

Needs = dict[str, tuple[Step, str]]
"""A step's inputs by their roles, each as the step that makes it and that step's name for it."""


def entries_of(whole: Entry) -> list[Entry]:
    """Return the entries of the project that `whole` stands for, section by section in the config's order."""
    entries = []
    for section in SECTIONS:
        entries += [replace(whole, section=section, name=name) for name in getattr(whole.project.config, section)]
    return entries


def plan_entry(entry: Entry) -> AnalysisSteps | TableSteps:
    """Return the steps of one entry. Raise `InputError` at a mistake in its settings, or a file that cannot be read."""
    spec = getattr(entry.project.config, entry.section)[entry.name]
    if entry.section not in _TABLE_STEPS:
        return AnalysisSteps(entry, spec)
    with entry.locating_errors():
        return _TABLE_STEPS[entry.section](entry, spec)


class Plan:
    """All the steps of a project, listed by their kind.

    A step's key depends on its inputs, so it has none, and is `waiting`, until the steps before it are computed. Which
    methods suit the data is also known only after ingestion. A plan made sooner lists a step for every chosen method.
    """

    def __init__(
        self,
        project: Project,
        store: Store,
        raw_files: Mapping[str, tuple[str, int]] | None = None,
        missing: Mapping[str, str] | None = None,
    ) -> None:
        """Plan a project. `raw_files` has the digest and the size of each data file that need not be read again.

        The entries in `missing` get no steps, and no rows in the tables that entries share.
        """
        self.whole = Entry(project, store, raw_files=dict(raw_files or {}))
        self.missing = dict(missing or {})
        """The reason why the run goes without an entry, by the entry's id. The report gives each."""
        planned = [plan_entry(entry) for entry in entries_of(self.whole) if entry.id not in self.missing]
        self.analyses = [steps for steps in planned if isinstance(steps, AnalysisSteps)]
        self.tables = [steps for steps in planned if isinstance(steps, TableSteps)]
        """The entries that need no data and make one table each: studies, planning formulas and sample sizes."""

    @classmethod
    def checked(cls, project: Project, store: Store, missing: Mapping[str, str] | None = None) -> Self:
        """Return a project's plan, after checking all of the config that can be checked without computing."""
        plan = cls(project, store, missing=missing)
        for analysis in plan.analyses:
            analysis.check()
        return plan

    @cached_property
    def ingests(self) -> list[Step]:
        """The steps that read each analysis's data into count tables."""
        return [analysis.ingest for analysis in self.analyses]

    @cached_property
    def formulas(self) -> list[Step]:
        """The steps that evaluate planning formulas."""
        return [step for table in self.tables for step in table.steps if step.stage == "estimate"]

    @cached_property
    def estimates(self) -> list[Step]:
        """The steps of the rule `estimate`: each analysis's estimates, strata and curves, and then the formulas."""
        steps = []
        for analysis in self.analyses:
            steps += [*analysis.estimates, *analysis.strata, *analysis.curves]
        return steps + self.formulas

    @cached_property
    def calibrations(self) -> list[Step]:
        """The steps that calibrate the methods of every analysis."""
        return [step for analysis in self.analyses for step in analysis.calibrations]

    @cached_property
    def simulations(self) -> list[Step]:
        """The steps of every study and every search for a sample size."""
        return [step for table in self.tables for step in table.steps if step.stage == "simulate"]

    @cached_property
    def across_analyses(self) -> list[Step]:
        """The steps that write the results tables which all the analyses share."""
        steps = [
            self._gathering_step("estimates", "estimates", lambda analysis: analysis.estimates),
            self._gathering_step("calibration", "rows", lambda analysis: analysis.calibrations),
        ]
        if any(analysis.spec.stratified for analysis in self.analyses):
            steps.append(self._gathering_step("strata", "estimates", lambda analysis: analysis.strata))
        return steps

    @cached_property
    def aggregates(self) -> list[Step]:
        """The steps that each write one results table."""
        return [*self.across_analyses, *(table.aggregate for table in self.tables)]

    @cached_property
    def advice(self) -> list[Step]:
        """The steps that look for a sound method in place of each poorly calibrated one.

        Only the first `MOST_PLOTTED_ANALYSES` analyses get one, and only if they are calibrated.
        """
        return [analysis.advice for analysis in self.analyses[:MOST_PLOTTED_ANALYSES] if analysis.advice]

    @cached_property
    def plots(self) -> list[Step]:
        """The steps that each draw the plots of one analysis or one study.

        Only the first `MOST_PLOTTED_ANALYSES` analyses get one.
        """
        studies = [table for table in self.tables if table.entry.section == "studies"]
        return [*map(_analysis_plots, self.analyses[:MOST_PLOTTED_ANALYSES]), *map(_study_plots, studies)]

    @cached_property
    def steps(self) -> list[Step]:
        """All the steps, each after those that it needs."""
        computing = [*self.ingests, *self.estimates, *self.calibrations, *self.simulations]
        return [*computing, *self.aggregates, *self.advice, *self.plots, self.report]

    def _gathering_step(self, file: str, output: str, steps_of: Callable[[AnalysisSteps], list[Step]]) -> Step:
        """Return the step that gathers rows from every analysis into the results table `file`, such as "estimates".

        `steps_of` gives the steps of an analysis that make the rows, and `output` names their output that holds them.
        The role of each input is the key of the step that makes it, which the table's column `step` shows.
        """
        listed_analyses = []
        needs: Needs = {}
        all_steps: list[Step] = []
        row_count = 0
        for analysis in self.analyses:
            by_key = {step.id if step.waiting else step.key: step for step in steps_of(analysis)}
            if by_key:
                listed_analyses.append({"name": analysis.entry.name, "steps": list(by_key)})
            needs |= {key: (step, output) for key, step in by_key.items()}
            all_steps += by_key.values()
            row_count += analysis.table_count * len(by_key)
        return self.whole.step(
            "aggregate",
            file,
            f"aggregate_{file}",
            settings={"file": file, "analyses": listed_analyses},
            needs=needs,
            also_needs=all_steps,
            cost=0.1 + row_count / 5e5,
            memory=min(row_count / 2000, 1500),
        )

    @cached_property
    def report(self) -> Step:
        """The step that writes the page and the tables for a paper."""
        settings: dict[str, Any] = {
            "title": self.whole.project.config.title,
            "version": code.version("fourfold"),
            "analyses": [analysis.page_settings() for analysis in self.analyses],
            STEP_KEYS: {analysis.entry.name: analysis.estimate_keys for analysis in self.analyses},
            "tables": [table.page_settings() for table in self.tables],
        }
        if self.missing:
            settings[MISSING] = list(self.missing.items())
        modules: set[str] = set()
        for analysis in self.analyses:
            modules.update(analysis.modules)
        for table in self.tables:
            modules.update(table.modules)
        table_count = sum(analysis.table_count for analysis in self.analyses)
        return self.whole.step(
            "report",
            "report",
            "report",
            *sorted(modules),
            settings=settings,
            needs=self._report_needs(),
            cost=1 + (len(self.analyses) + len(self.tables)) / 10 + table_count / 2e5,
            memory=table_count / 700,
        )

    def _report_needs(self) -> Needs:
        """Return the inputs of the report's step.

        Estimates and calibrations come from their own steps, since the results files have only the text of their
        contrasts and notes.
        """
        needs: Needs = {f"plots/{step.entry}": (step, "plots") for step in self.plots}
        for step in self.across_analyses:
            if step.name == "strata":
                needs["strata"] = (step, "strata.parquet")
        for table in self.tables:
            step = table.aggregate
            needs[step.name] = (step, f"{step.settings['file']}.parquet")
            if "printed" in step.settings:
                needs[f"comparisons/{table.entry.name}"] = (step, f"{step.settings['printed']['file']}.parquet")
        for number, analysis in enumerate(self.analyses):
            name = analysis.entry.name
            needs |= _tables_and_estimates(analysis)
            needs |= _numbered(f"calibration/{name}", analysis.calibrations, "rows")
            if analysis.spec.data:
                needs[f"warnings/{name}"] = (analysis.ingest, "warnings")
            if number < MOST_PLOTTED_ANALYSES and analysis.advice:
                needs[f"advice/{name}"] = (analysis.advice, "advice")
        return needs


def _numbered(prefix: str, steps: Sequence[Step], output: str) -> Needs:
    """Return one output of each of these steps, under the roles `prefix/0`, `prefix/1` and so on."""
    return {f"{prefix}/{number}": (step, output) for number, step in enumerate(steps)}


def _tables_and_estimates(analysis: AnalysisSteps) -> Needs:
    """Return the inputs from which both an analysis's plots and the page make its summary."""
    name = analysis.entry.name
    needs = {f"{output}/{name}": (analysis.ingest, output) for output in ("tables", "outline")}
    return needs | _numbered(f"estimates/{name}", analysis.estimates, "estimates")


def _analysis_plots(analysis: AnalysisSteps) -> Step:
    """Return the step that draws an analysis's plots. It reads nothing of the other analyses."""
    curves = [*analysis.curves, analysis.advice] if analysis.advice else analysis.curves
    return analysis.entry.step(
        "report",
        f"plots/{analysis.entry.id}",
        "plots",
        *analysis.modules,
        settings=analysis.plot_settings(),
        needs=_tables_and_estimates(analysis) | _numbered("curves", curves, "curves"),
        cost=0.4 + analysis.table_count / 5e5,
        memory=analysis.table_count / 700,
    )


def _study_plots(study: TableSteps) -> Step:
    """Return the step that draws a study's plots from its results table."""
    entry = study.entry
    needs = {"results": (study.aggregate, f"{entry.results_file}.parquet")}
    return entry.step(
        "report",
        f"plots/{entry.id}",
        "plots",
        *study.modules,
        settings=study.plot_and_page_settings,
        needs=needs,
        cost=2,
    )
