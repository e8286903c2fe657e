"""Reading constructed person-rows of CSV, beside a bare Polars scan and group-by of the same file.

Run `python benchmarks/ingest.py`, or add the rows, as in `1e6`. It exits with 1 if a target is missed.
"""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl

from fourfold.config.data import DataSpec
from fourfold.data.tabulate.ingest import ingest

MOST_TIME_RATIO, MOST_WITH_DEFINITIONS = 2, 3
MOST_MB = 1000
MOST_GROWTH = 12
"""For ten times the rows."""

DIALECTS: dict[str, dict[str, Any]] = {
    "plain": {},
    "quoted, with Windows line ends": {"quote_style": "non_numeric", "line_terminator": "\r\n"},
}
SMOKING = {"exposures": {"smoking": {"levels": ["never", "former", "current"]}}}
DEFINED = {
    "where": {"sex": "female", "years": {"at_least": 18}},
    "variables": {
        "band": {"column": "years", "cut": {"at": [40, 60]}},
        "exposed": {"when": {"lead": {"at_least": 1.5}}},
    },
    "exposures": ["exposed"],
    "strata": ["band"],
}
QUARTILES = {"exposures": {"lead": {"cut": {"quantiles": 4}}}}


def write(path: Path, rows: int, dialect: dict[str, Any], *, measured: bool = False, years: bool = False) -> None:
    stream = np.random.default_rng(1)

    def drawn(*values: Any) -> pl.Series:
        return pl.Series(values).gather(stream.integers(len(values), size=rows))

    lead = stream.lognormal(size=rows)
    people = {
        "id": np.arange(rows),
        "age": drawn("18-39", "40-59", "60-79", "80+"),
        "sex": drawn("female", "male"),
        "smoking": drawn("never", "former", "current"),
        "lead": lead if measured else lead.round(1),
        "died": drawn(0, 0, 0, 1),
    }
    people |= {"years": stream.integers(90, size=rows)} if years else {}
    pl.DataFrame(people).write_csv(path, **dialect)


def ours(path: Path, own: dict[str, Any] = SMOKING) -> None:
    settings = {"outcome": {"column": "died", "event": "1"}, "strata": ["age"]} | own
    ingest(DataSpec.model_validate({"design": "cohort", "data": path.name} | settings), path)


def bare(path: Path) -> None:
    pl.scan_csv(path).group_by("age", "smoking", "died").len().collect()


def ours_defined(path: Path) -> None:
    ours(path, DEFINED)


def bare_defined(path: Path) -> None:
    years, eligible = pl.col("years"), pl.col("sex") == "female"
    band = (years >= 40).cast(pl.Int8) + (years >= 60)
    pl.scan_csv(path).filter(eligible, years >= 18).group_by(band, pl.col("lead") >= 1.5, "died").len().collect()


def seconds(*runs: tuple[Callable[[Path], None], Path]) -> Any:
    """For each run, its least wall time and least processor time in five turns."""
    times = np.empty((5, len(runs), 2))
    for turn in times:
        for taken, (read, path) in zip(turn, runs, strict=True):
            wall, processor = time.perf_counter(), time.process_time()
            read(path)
            taken[:] = time.perf_counter() - wall, time.process_time() - processor
    return times.min(axis=0)


def peak_megabytes(path: Path, settings: dict[str, Any]) -> float:
    ours(path, settings)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def main() -> int:
    rows = int(float(sys.argv[1])) if sys.argv[1:] else 10**7
    met = True
    # A peak is a process's own, so each step has a new one.
    with TemporaryDirectory() as folder, ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        large, small = Path(folder, "large.csv"), Path(folder, "small.csv")
        for name, dialect in DIALECTS.items():
            pool.submit(write, large, rows, dialect).result()
            pool.submit(write, small, rows // 10, dialect).result()
            whole, peer, tenth = pool.submit(seconds, (ours, large), (bare, large), (ours, small)).result()
            peak = pool.submit(peak_megabytes, large, SMOKING).result()
            print(f"{name}: {whole[0]:.2f} s and {peak:.0f} MB for {rows:,} rows")
            for ratios, base in (whole / peer, "Polars"), (whole / tenth, "a tenth of the rows"):
                print(f"  {ratios[0]:.2f} times the wall time of {base}, {ratios[1]:.2f} times the processor time")
            met &= max(whole / peer) <= MOST_TIME_RATIO and max(whole / tenth) <= MOST_GROWTH and peak < MOST_MB
        pool.submit(write, large, rows, {}, years=True).result()
        whole, peer = pool.submit(seconds, (ours_defined, large), (bare_defined, large)).result()
        peak, ratios = pool.submit(peak_megabytes, large, DEFINED).result(), whole / peer
        print(f"with where and two variables: {whole[0]:.2f} s and {peak:.0f} MB")
        print(f"  {ratios[0]:.2f} times the wall time of Polars, {ratios[1]:.2f} times the processor time")
        met &= max(ratios) <= MOST_WITH_DEFINITIONS and peak < MOST_MB
        pool.submit(write, large, rows, {}, measured=True).result()
        start = time.perf_counter()
        peak = pool.submit(peak_megabytes, large, QUARTILES).result()
        print(f"quartiles of {rows:,} distinct measurements: {time.perf_counter() - start:.1f} s and {peak:.0f} MB")
    return 0 if met and peak < MOST_MB else 1


if __name__ == "__main__":
    sys.exit(main())
