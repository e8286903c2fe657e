"""The jobs of a run, and what each needs. They are all known before any of them starts.

Most steps are short and a job takes seconds to start, so steps are packed into jobs by their expected cost.
Throughout this module, `cores` is the number of cores of a local run, or None on a cluster.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Any, TypeVar

from fourfold import paths
from fourfold.config.project import settings_for_entries
from fourfold.pipeline.planning import timeouts
from fourfold.pipeline.planning.analysis_steps import AnalysisSteps
from fourfold.pipeline.planning.packing import Packing
from fourfold.pipeline.planning.plan import Plan
from fourfold.pipeline.planning.shared_tables import SharedTables
from fourfold.pipeline.planning.steps import Step
from fourfold.store import code, digests

Piece = TypeVar("Piece")

_LEAST_SECONDS_OF_A_JOB = 1.0
"""Local work is not cut into jobs that are shorter than this."""
_LEAST_SECONDS_TO_SPLIT_ANALYSES = 10
"""Analyses that take no longer than this stay together, since each group of them needs a chain of jobs."""
_LOCAL_JOB_SECONDS = 20
"""The longest that a local job is meant to take."""
_CLUSTER_JOB_SECONDS = 300
"""The time that a job on a cluster is meant to take."""
_MOST_LOCAL_REPETITION = 1.25
"""Local jobs are made longer rather than take more than this many times the work of one job for each core."""
_BASE_MB = 1000
"""The memory that any job asks for, before that of its steps."""
_LARGE_INPUT_MB = 500
"""A job that reads or gathers tables gets a second thread if a step is expected to need more memory than this."""


@dataclass(eq=False)
class Job:
    """A planned Snakemake job: some steps that one rule computes in one process."""

    rule: str
    label: str
    """The job's name at the terminal, such as `simulate-3`."""
    plan: Plan
    steps: list[Step]
    """The job's steps, as far as they are known before ingestion. The running job settles them from its `units`."""
    units: list[str]
    """The job computes each step whose `Step.unit` is among these."""
    entries: list[str]
    """The ids of the config entries from which the running job plans its steps."""
    needs: list["Job"]
    """The jobs that must end before this one starts."""

    @cached_property
    def name(self) -> str:
        """The stem of the job's files: its first entry's name, for people, and a digest of everything upstream."""
        _, _, entry_name = self.entries[0].partition(".")
        readable = re.sub(r"[^A-Za-z0-9]+", "-", entry_name)[:24].strip("-") or "entry"
        if len(self.entries) > 1:
            readable += "-etc"
        digest = digests.of_bytes(digests.canonical_json(self._upstream()))
        return f"{readable}-{digest[:12]}"

    def _upstream(self) -> list[Any]:
        """Return values for JSON that cover all that the job's outputs depend on: raw bytes, settings and code.

        The jobs that it needs are covered by their names. A job that simulates gives just its steps' keys.
        """
        if self.rule == "simulate":  # These steps have no inputs, so their keys are known already.
            return [step.key for step in self.steps]
        project = self.plan.whole.project
        return [
            self.units,
            [job.name for job in self.needs],
            repr(settings_for_entries(project.document.value, self.entries)),
            [file.digest for step in self.steps for file in step.files.values()],
            code.source_digests(),
            project.plugins.record(),
            self.plan.missing if self.rule == "report" else {},
        ]

    @property
    def manifest(self) -> Path:
        """The path of the job's output for Snakemake, a file that lists the job's steps."""
        return paths.WORK / self.rule / f"{self.name}.json"

    @cached_property
    def is_done(self) -> bool:
        """Whether the store held the outputs of this job, and of all the jobs before it, when the run was planned."""
        return all(job.is_done for job in self.needs) and all(step.record for step in self.steps)

    @cached_property
    def raw_files(self) -> list[str]:
        """The distinct paths of the raw files that the job's steps read."""
        file_paths = [str(file.path) for step in self.steps for file in step.files.values()]
        return list(dict.fromkeys(file_paths))

    def expected_seconds(self, *, forced: bool) -> float:
        """Return the expected time of the steps that the store lacks, or of all the job's steps if it is `forced`."""
        return _seconds_in_one_job([step for step in self.steps if forced or step.record is None])

    def requirements(self, *, forced: bool) -> dict[str, Any]:
        """Return what Snakemake asks about the job: its inputs and its resources.

        The inputs are the manifests that it `needs` and its raw `files`. The resources are `threads`, `mem_mb` and
        `runtime`, which is in minutes and leaves room for a node that is several times slower than expected.
        """
        memory = max((step.memory for step in self.steps), default=0)
        has_large_input = self.rule in ("ingest", "aggregate") and memory > _LARGE_INPUT_MB
        return {
            "needs": [str(job.manifest) for job in self.needs],
            "files": self.raw_files,
            "threads": 2 if has_large_input else 1,
            "mem_mb": _BASE_MB + math.ceil(memory),
            "runtime": 10 + math.ceil(4 * self.expected_seconds(forced=forced) / 60),
        }


def jobs_of(plan: Plan, cores: int | None, packing: Packing) -> list[Job]:
    """Pack the plan's steps into jobs. Each job comes after those that it needs, and the report's job is last.

    The cuts that `packing` already has are kept, and the others are added to it.
    """
    return _JobPacker(plan, cores, packing).pack()


class _JobPacker:
    """The list of a plan's jobs while it is being built."""

    def __init__(self, plan: Plan, cores: int | None, packing: Packing) -> None:
        """Start with no jobs."""
        self.plan = plan
        self.cores = cores
        self.packing = packing
        self.jobs: list[Job] = []
        self.timeout_limits = timeouts.read_limits()
        # Each is a table of expected seconds by unit, for one analysis.
        self.estimate_costs: dict[AnalysisSteps, Mapping[str, float]] = {}
        self.calibration_costs: dict[AnalysisSteps, Mapping[str, float]] = {}
        for analysis in plan.analyses:
            self.estimate_costs[analysis], self.calibration_costs[analysis] = analysis.foreseen_costs()

    def pack(self) -> list[Job]:
        """Add the jobs of every rule, and return them all."""
        plan = self.plan
        method_jobs = []
        group_count = _analysis_job_count(sum(map(self._analysis_seconds, plan.analyses)), self.cores)
        groups = _split_by_cost(plan.analyses, self._analysis_seconds, group_count)
        for analyses in self.packing.settle("analyses", groups):
            method_jobs += self._add_analysis_jobs(analyses)
        table_jobs = self._add_formula_and_simulation_jobs()

        analysis_ids = [analysis.entry.id for analysis in plan.analyses]
        if plan.analyses:
            self._add("aggregate", plan.across_analyses, needs=method_jobs, entries=analysis_ids)
        if plan.tables:
            self._add_table_and_plot_jobs(needs=table_jobs)

        before_report = [job for job in self.jobs if job.rule in ("aggregate", "plot")]
        table_ids = [table.entry.id for table in plan.tables]
        self._add("report", [plan.report], needs=before_report, entries=analysis_ids + table_ids)
        return self.jobs

    def _add(
        self,
        rule: str,
        steps: Sequence[Step],
        *,
        needs: Sequence[Job] = (),
        entries: Sequence[str] = (),
        units: Sequence[str] = (),
    ) -> Job:
        """Add a job and return it. By default its entries and units are those of its steps."""
        number = 1 + sum(job.rule == rule for job in self.jobs)
        entries = entries or [step.entry for step in steps]
        units = units or [step.unit for step in steps]
        job = Job(
            rule=rule,
            label=f"{rule}-{number}",
            plan=self.plan,
            steps=list(steps),
            units=list(units),
            entries=list(dict.fromkeys(entries)),
            needs=list(needs),
        )
        self.jobs.append(job)
        return job

    def _final_cut(
        self, name: str, proposed: Sequence[list[Piece]], unit_of: Callable[[Piece], str]
    ) -> list[list[Piece]]:
        """Return each job's pieces of work: as proposed, unless some timed out or `packing` has a cut of this name."""
        return self.packing.settle(name, timeouts.split_further(proposed, unit_of, self.timeout_limits))

    def _analysis_seconds(self, analysis: AnalysisSteps) -> float:
        """Return the expected time of an analysis's ingestion, estimates and calibrations."""
        method_seconds = sum(self.estimate_costs[analysis].values()) + sum(self.calibration_costs[analysis].values())
        return analysis.ingest.cost + method_seconds

    def _add_analysis_jobs(self, analyses: Sequence[AnalysisSteps]) -> list[Job]:
        """Add the chain of jobs that ingests, estimates, calibrates and plots a group of analyses.

        Return the jobs that estimate and calibrate.
        """
        plan = self.plan
        ingest = self._add("ingest", [analysis.ingest for analysis in analyses])
        method_jobs = self._add_method_jobs("estimate", plan.estimates, analyses, self.estimate_costs, ingest)
        method_jobs += self._add_method_jobs("calibrate", plan.calibrations, analyses, self.calibration_costs, ingest)

        analysis_ids = set(ingest.entries)
        plots = [step for step in plan.plots if step.entry in analysis_ids]
        if plots:
            advice = [step for step in plan.advice if step.entry in analysis_ids]
            plotted_ids = [step.entry for step in plots]
            # Whether an analysis gets advice is settled only by its ingestion, so each has a unit for it.
            units = [f"report:advice/{entry}" for entry in plotted_ids] + [step.unit for step in plots]
            self._add("plot", [*advice, *plots], needs=method_jobs, entries=plotted_ids, units=units)
        return method_jobs

    def _add_method_jobs(
        self,
        rule: str,
        candidates: Sequence[Step],
        analyses: Sequence[AnalysisSteps],
        costs: Mapping[AnalysisSteps, Mapping[str, float]],
        ingest: Job,
    ) -> list[Job]:
        """Divide the methods of some analyses among new jobs of about equal cost, and return those jobs.

        `rule` is "estimate" or "calibrate", and `candidates` are that rule's steps in the whole plan. `costs` has each
        analysis's expected seconds by `Step.unit`. Each new job needs the job `ingest`.
        """
        seconds_by_unit = {}
        entry_by_unit = {}
        for analysis in analyses:
            for unit, seconds in costs[analysis].items():
                seconds_by_unit[unit] = seconds
                entry_by_unit[unit] = analysis.entry.id
        job_count = _analysis_job_count(sum(seconds_by_unit.values()), self.cores)
        jobs = []
        unit_groups = _split_by_cost(list(seconds_by_unit), lambda unit: seconds_by_unit[unit], job_count)
        for units in self._final_cut(f"{rule} after {ingest.label}", unit_groups, str):
            unit_set = set(units)
            steps = [step for step in candidates if step.unit in unit_set]
            entries = [entry_by_unit[unit] for unit in units]
            jobs.append(self._add(rule, steps, needs=[ingest], entries=entries, units=units))
        return jobs

    def _add_formula_and_simulation_jobs(self) -> list[Job]:
        """Add the jobs that compute planning formulas, studies and sample sizes, and return them."""
        plan = self.plan
        jobs = []
        if plan.formulas:
            for formulas in self._final_cut("formulas", [plan.formulas], lambda step: step.unit):
                jobs.append(self._add("estimate", formulas))

        studies = plan.whole.project.config.studies
        shard_counts = {f"studies.{name}": study.shards for name, study in studies.items() if study.shards}
        # A study that sets its number of shards has jobs of its own. All other simulations are pooled, under "".
        steps_by_pool: dict[str, list[Step]] = {}
        for step in plan.simulations:
            pool = step.entry if step.entry in shard_counts else ""
            steps_by_pool.setdefault(pool, []).append(step)
        for pool, steps in steps_by_pool.items():
            shards = _split_steps(steps, self.cores, shard_counts.get(pool))
            for shard in self._final_cut(f"simulate {pool}", shards, lambda step: step.unit):
                jobs.append(self._add("simulate", shard))
        return jobs

    def _add_table_and_plot_jobs(self, needs: Sequence[Job]) -> None:
        """Add the job that makes the tables of studies, formulas and sample sizes, and the jobs that plot studies.

        The job of the tables waits for the jobs in `needs`. If there is no analysis, it also writes the empty tables of
        estimates and calibration.
        """
        plan = self.plan
        # With no analysis, this job also writes the empty tables of estimates and calibration.
        steps = [table.aggregate for table in plan.tables] if plan.analyses else plan.aggregates
        table_ids = [table.entry.id for table in plan.tables]
        aggregate = self._add("aggregate", steps, needs=needs, entries=table_ids)
        study_ids = {table.entry.id for table in plan.tables if table.entry.section == "studies"}
        plot_groups = _split_steps([step for step in plan.plots if step.entry in study_ids], self.cores)
        for plots in self.packing.settle("plots", plot_groups):
            self._add("plot", plots, needs=[aggregate])


def _analysis_job_count(seconds: float, cores: int | None) -> int:
    """Return the number of parts into which to cut work on analyses that is expected to take this long.

    It is 1 up to `_LEAST_SECONDS_TO_SPLIT_ANALYSES`, and `_job_count` beyond that.
    """
    return _job_count(seconds, cores) if seconds > _LEAST_SECONDS_TO_SPLIT_ANALYSES else 1


def _job_count(seconds: float, cores: int | None) -> int:
    """Return the number of jobs, at least 1, for work that is expected to take this long.

    On a cluster (`cores` is None), each job gets about `_CLUSTER_JOB_SECONDS`. Locally the number is the least multiple
    of `cores` that keeps each within `_LOCAL_JOB_SECONDS`. Work too short to give every core `_LEAST_SECONDS_OF_A_JOB`
    gets fewer jobs than cores.
    """
    if cores is None:
        return max(round(seconds / _CLUSTER_JOB_SECONDS), 1)
    if seconds < cores * _LEAST_SECONDS_OF_A_JOB:
        return max(int(seconds / _LEAST_SECONDS_OF_A_JOB), 1)
    return cores * math.ceil(seconds / (cores * _LOCAL_JOB_SECONDS))


def _split_steps(steps: list[Step], cores: int | None, count: int | None = None) -> list[list[Step]]:
    """Cut steps into at most `count` lists of about equal cost, or by default as many as their cost warrants."""
    if count is None:
        count = _job_count(sum(step.cost for step in steps), cores)
        if cores is not None and count > cores:
            count = _count_without_much_repetition(steps, count, cores)
    return _split_by_cost(steps, lambda step: step.cost, count)


def _count_without_much_repetition(steps: list[Step], count: int, cores: int) -> int:
    """Return `count`, or a smaller multiple of `cores` if so many local jobs would evaluate the same tables often."""

    def total_seconds(job_count: int) -> float:
        """Return the expected time of all the steps, if they are cut into this many jobs."""
        return sum(map(_seconds_in_one_job, _split_by_cost(steps, lambda step: step.cost, job_count)))

    most_seconds = _MOST_LOCAL_REPETITION * total_seconds(cores)
    while count > cores and total_seconds(count) > most_seconds:
        count = cores * (count // cores // 2)
    return count


def _seconds_in_one_job(steps: Sequence[Step]) -> float:
    """Return the expected time of a job with just these steps, which cannot share tables with the steps of others."""
    tables_met: dict[SharedTables, float] = defaultdict(float)
    for step in steps:
        if step.shared_tables is not None:
            tables_met[step.shared_tables] += step.tables_met
    repeated_seconds = sum(shared.repeated_seconds(met) for shared, met in tables_met.items())
    return sum(step.cost for step in steps) + repeated_seconds


def _split_by_cost(pieces: Sequence[Piece], cost_of: Callable[[Piece], float], count: int) -> list[list[Piece]]:
    """Cut pieces of work into at most `count` lists of about equal cost, keeping their order.

    Neighbours stay together, since they can share work. If the costs are laid end to end and that length is cut into
    `count` equal shares, each piece goes to the share that holds its midpoint.
    """
    costs = [cost_of(piece) for piece in pieces]
    ends = list(accumulate(costs))
    pieces_by_share: dict[int, list[Piece]] = {}
    for piece, cost, end in zip(pieces, costs, ends, strict=True):
        midpoint = end - cost / 2
        share = min(int(midpoint / ends[-1] * count), count - 1)
        pieces_by_share.setdefault(share, []).append(piece)
    return list(pieces_by_share.values())
