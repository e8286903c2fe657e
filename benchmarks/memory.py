"""A shard's peak memory as its replicates grow, and that of a large exact study.

Run `python benchmarks/memory.py`, or add the replicates, as in `1e6 1e7`. It exits with 1 if a target is missed.
"""

import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import TYPE_CHECKING, Any

from fourfold.config.study import Study
from fourfold.pipeline.planning.tasks import of_study
from fourfold.simulation.study import simulate

if TYPE_CHECKING:
    import polars as pl

MOST_MB = 500
MOST_GROWTH = 1.25
MOST_SURFACE_MB = 1000

K2_SCENARIO: dict[str, Any] = {
    "cases": 500,
    "controls": 500,
    "case_proportions": [0.3, 0.25, 0.2, 0.15, 0.1],
    "control_proportions": [0.2] * 5,
}
K2: dict[str, Any] = {"design": "case_control", "scenarios": [K2_SCENARIO], "methods": ["k2.mle"]}
STUDIES: dict[str, dict[str, Any]] = {
    "cohort, tables repeat": {"design": "cohort", "scenarios": [{"n1": 200, "n2": 200, "p1": 0.3, "p2": 0.2}]},
    "cohort, more tables than are kept": {
        "design": "cohort",
        "scenarios": [{"n1": 200_000, "n2": 200_000, "p1": 0.3, "p2": 0.2}],
        "methods": ["risk_difference.wald", "risk_ratio.log"],
    },
    "k², five levels": K2,
}


def surface(n: int) -> dict[str, Any]:
    """The score interval's exact coverage over 50×50 pairs of risks, with n subjects a group."""
    risks = {"from": 0.01, "to": 0.99, "by": 0.02}
    grid = {"n": n, "p1": risks, "p2": risks}
    return {"design": "cohort", "grid": grid, "methods": ["risk_difference.score"], "engine": "exact"}


def study(settings: dict[str, Any]) -> "pl.DataFrame":
    """From a study's config to its table of results."""
    from fourfold.simulation.study_table import summarize  # A shard does not load Polars, which would add to its peak.

    planned = of_study(Study.model_validate(settings), seed=1, level=0.95)
    return summarize(planned.index, list(simulate([task.settings for task in planned.tasks])))


def run(name: str, replicates: int) -> None:
    spec = Study.model_validate(STUDIES[name] | {"engine": "monte_carlo", "replicates": replicates})
    for _ in simulate([task.settings for task in of_study(spec, seed=1, level=0.95).tasks]):
        pass


def peak_megabytes(work: Callable[..., object], *arguments: object) -> float:
    work(*arguments)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def main() -> int:
    sizes = [int(float(size)) for size in sys.argv[1:]] or [10**6, 10**7, 10**8]
    met = True
    # A peak is a process's own, so each run has a new one. The first compiles the kernels, which is not counted.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for name in STUDIES:
            pool.submit(run, name, 100).result()
            peaks = [pool.submit(peak_megabytes, run, name, size).result() for size in sizes]
            print(f"{name}: {', '.join(f'{mb:.0f} MB at {n:.0e}' for mb, n in zip(peaks, sizes, strict=True))}")
            met &= max(peaks) < min(MOST_MB, MOST_GROWTH * peaks[0])
        pool.submit(study, surface(200)).result()
        peak = pool.submit(peak_megabytes, study, surface(5000)).result()
        print(f"50×50 exact study, 5,000 a group: {peak:.0f} MB")
        met &= peak < MOST_SURFACE_MB
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
