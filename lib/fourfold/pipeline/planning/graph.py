"""The jobs of a run, and what each needs. They follow from the config alone, so Snakemake needs no checkpoint.

Steps are fine and a job costs seconds to start, so steps are packed into jobs by expected cost.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, groupby
from pathlib import Path
from typing import Any, TypeVar

from fourfold import paths
from fourfold.config.project import settings_of
from fourfold.pipeline.planning.analysis_steps import AnalysisSteps
from fourfold.pipeline.planning.plan import Plan
from fourfold.pipeline.planning.steps import Step
from fourfold.store import code, digests

Item = TypeVar("Item")

_WORTH_A_JOB = 1.0
_WORTH_SPLITTING = 10
"""Analyses that take fewer seconds than this stay together, since each group of them needs a chain of jobs."""
_LOCAL_SECONDS = 20
_CLUSTER_SECONDS = 300
_BASE_MB = 1000
_LARGE_INPUT_MB = 500


@dataclass(eq=False)
class Job:
    rule: str
    label: str
    """Its name at the terminal, such as `simulate-3`."""
    plan: Plan
    steps: list[Step]
    """As far as they are known. The job itself settles them, from its `units`."""
    units: list[str]
    entries: list[str]
    """The part of the config that it plans its steps from."""
    needs: list["Job"]

    @cached_property
    def name(self) -> str:
        """Its first entry, for people, and a digest of everything upstream: raw bytes, settings and code."""
        if self.rule == "simulate":
            upstream: object = [step.key for step in self.steps]
        else:
            settings = settings_of(self.plan.whole.project.document.value, self.entries)
            raw = [file.digest for step in self.steps for file in step.files.values()]
            plugins = self.plan.whole.project.plugins.record()
            upstream = [
                self.units,
                [job.name for job in self.needs],
                repr(settings),
                raw,
                code.source_digests(),
                plugins,
            ]
        first = re.sub(r"[^A-Za-z0-9]+", "-", self.entries[0].partition(".")[2])[:24].strip("-") or "entry"
        return f"{first}{'-etc' * (len(self.entries) > 1)}-{digests.of_bytes(digests.canonical_json(upstream))[:12]}"

    @property
    def manifest(self) -> Path:
        """Its output, which lists its steps."""
        return paths.WORK / self.rule / f"{self.name}.json"

    @cached_property
    def is_done(self) -> bool:
        """Whether the store held all its outputs when the run was planned."""
        return all(job.is_done for job in self.needs) and all(step.record for step in self.steps)

    @cached_property
    def raw_files(self) -> list[str]:
        return list(dict.fromkeys(str(file.path) for step in self.steps for file in step.files.values()))

    def seconds(self, *, forced: bool) -> float:
        """Expected, for the steps that it will compute."""
        return sum(step.cost for step in self.steps if forced or step.record is None)

    def outline(self, *, forced: bool) -> dict[str, Any]:
        """Its inputs and resources, with room for a node that is several times slower than expected."""
        memory = max((step.memory for step in self.steps), default=0)
        return {
            "label": self.label,
            "forced": forced,
            "needs": [str(job.manifest) for job in self.needs],
            "files": self.raw_files,
            "threads": 2 if self.rule in ("ingest", "aggregate") and memory > _LARGE_INPUT_MB else 1,
            "mem_mb": _BASE_MB + math.ceil(memory),
            "runtime": 10 + math.ceil(4 * self.seconds(forced=forced) / 60),
        }


def jobs_of(plan: Plan, cores: int | None) -> list[Job]:
    """Each comes after those that it needs, and the report's is last. `cores` is None on a cluster."""
    jobs: list[Job] = []

    def add(
        rule: str, steps: Sequence[Step], needs: Sequence[Job], entries: Iterable[str] = (), units: Sequence[str] = ()
    ) -> Job:
        label = f"{rule}-{1 + sum(job.rule == rule for job in jobs)}"
        owners = list(dict.fromkeys(entries or (step.entry for step in steps)))
        jobs.append(
            Job(rule, label, plan, list(steps), list(units or (step.unit for step in steps)), owners, list(needs))
        )
        return jobs[-1]

    def by_method(rule: str, steps: list[Step], costs: dict[str, float], ingest: Job) -> list[Job]:
        found = []
        for units in _split(list(costs), costs.__getitem__, _chain_count(sum(costs.values()), cores)):
            entries, wanted = [unit.rpartition("/")[0] for unit in units], set(units)
            found.append(add(rule, [step for step in steps if step.unit in wanted], [ingest], entries, units))
        return found

    foreseen = {analysis: analysis.foreseen_costs() for analysis in plan.analyses}

    def seconds(analysis: AnalysisSteps) -> float:
        return analysis.ingest.cost + sum(sum(costs.values()) for costs in foreseen[analysis])

    results: list[Job] = []
    for group in _split(plan.analyses, seconds, _chain_count(sum(map(seconds, plan.analyses)), cores)):
        ingest = add("ingest", [analysis.ingest for analysis in group], [])
        estimates = by_method(
            "estimate", plan.estimates, {u: c for each in group for u, c in foreseen[each][0].items()}, ingest
        )
        calibrations = by_method(
            "calibrate", plan.calibrations, {u: c for each in group for u, c in foreseen[each][1].items()}, ingest
        )
        results += [*estimates, *calibrations]
        entries = set(ingest.entries)
        if plots := [step for step in plan.plots if step.entry in entries]:
            # Whether an analysis gets advice is settled only by its ingestion.
            units = [f"report:{kind}/{step.entry}" for kind in ("advice", "plots") for step in plots]
            advice = [step for step in plan.advice if step.entry in entries]
            add("plot", [*advice, *plots], [*estimates, *calibrations], [step.entry for step in plots], units)

    parts = [add("estimate", plan.formulas, [])] if plan.formulas else []
    shards = {
        f"studies.{name}": study.shards for name, study in plan.whole.project.config.studies.items() if study.shards
    }
    by_study: dict[str, list[Step]] = {}
    for step in plan.simulations:
        by_study.setdefault(step.entry if step.entry in shards else "", []).append(step)
    for study, steps in by_study.items():
        parts += [add("simulate", shard, []) for shard in _evenly(steps, cores, shards.get(study))]

    across, tables = plan.across_analyses, [table.aggregate for table in plan.tables]
    if plan.analyses:
        add("aggregate", across, results, [analysis.entry.id for analysis in plan.analyses])
    if tables:
        gathered = add(
            "aggregate", tables if plan.analyses else plan.aggregates, parts, [step.entry for step in tables]
        )
        for plots in _evenly([step for step in plan.plots if step.entry.startswith("studies.")], cores):
            add("plot", plots, [gathered])
    everything = [each.entry.id for each in plan.analyses] + [each.entry.id for each in plan.tables]
    add("report", [plan.report], [job for job in jobs if job.rule in ("aggregate", "plot")], everything)
    return jobs


def _chain_count(seconds: float, cores: int | None) -> int:
    return _job_count(seconds, cores) if seconds > _WORTH_SPLITTING else 1


def _job_count(seconds: float, cores: int | None) -> int:
    if cores is None:
        return max(round(seconds / _CLUSTER_SECONDS), 1)
    if seconds < cores * _WORTH_A_JOB:
        return max(int(seconds / _WORTH_A_JOB), 1)
    return cores * math.ceil(seconds / (cores * _LOCAL_SECONDS))


def _evenly(steps: list[Step], cores: int | None, count: int | None = None) -> list[list[Step]]:
    return _split(steps, lambda step: step.cost, count or _job_count(sum(step.cost for step in steps), cores))


def _split(items: Sequence[Item], cost: Callable[[Item], float], count: int) -> list[list[Item]]:
    """Runs of neighbours, which can share work, of about equal cost."""
    costs = list(map(cost, items))
    ends = list(accumulate(costs))
    shares = (min(int((end - own / 2) / ends[-1] * count), count - 1) for end, own in zip(ends, costs, strict=True))
    return [[item for _, item in run] for _, run in groupby(zip(shares, items, strict=True), key=lambda pair: pair[0])]
