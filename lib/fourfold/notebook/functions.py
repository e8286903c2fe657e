"""`fourfold.analyse`, `fourfold.study` and `fourfold.sample_size`."""

import warnings
from collections.abc import Mapping
from os import PathLike
from typing import Any

import polars as pl

from fourfold.notebook.frames import Frame
from fourfold.notebook.results import AnalysisResults, ReportedFrame
from fourfold.notebook.run import Run
from fourfold.pipeline.stages import aggregate_strata


def analyse(data: Any = None, **settings: Any) -> AnalysisResults:
    """Analyse a frame, a file or typed counts, as an entry of a config's `analyses` would.

    Parameters
    ----------
    data
        A pandas or Polars frame, a LazyFrame or a file's path. Leave it out to give `table` or `tables`.
    **settings
        The keys of an analysis, such as `design`, `outcome`, `exposures`, `strata`, `methods` and `level`, and `seed`.

    Returns
    -------
    The Polars frames `estimates`, `calibration` and `strata`, in an object that Jupyter displays as a report.

    Examples
    --------
    >>> import fourfold
    >>> results = fourfold.analyse(design="cohort", table=[[30, 20], [10, 40]], methods=["risk_ratio.log"])
    >>> round(results.estimates["estimate"].item(), 2)
    3.0
    """
    if data is None or isinstance(data, str | PathLike):
        run = _run_and_warn("analyses", "analysis", settings | {"data": data})
    else:
        frame = Frame.of(data)
        run = _run_and_warn("analyses", "analysis", frame.analysis_settings(settings), frame)
    strata = run.tables.get("strata", aggregate_strata.SCHEMA.to_frame())
    return AnalysisResults(run.tables["estimates"], run.tables["calibration"], strata, run.page)


def study(**settings: Any) -> pl.DataFrame:
    """Find how well methods perform over a set of scenarios, as an entry of a config's `studies` would.

    Parameters
    ----------
    **settings
        The keys of a study, such as `design`, `grid`, `methods`, `engine` and `level`, and `seed`.

    Returns
    -------
    A Polars frame with a row for each scenario, method and measure. Jupyter displays it as a report.

    Examples
    --------
    >>> import fourfold
    >>> rows = fourfold.study(design="cohort", grid={"n": 20, "p1": 0.5, "p2": 0.2}, methods=["risk_difference.wald"])
    >>> round(rows.filter(measure="mean")["value"].item(), 6)
    0.3
    """
    run = _run_and_warn("studies", "study", settings)
    return ReportedFrame.of(run.entry_table, run.page)


def sample_size(**settings: Any) -> pl.DataFrame:
    """Find the smallest sample that reaches a power or a width, as an entry of a config's `sample_sizes` would.

    Parameters
    ----------
    **settings
        The keys of a search, such as `design`, `grid`, `methods`, `power` or `width`, and `level`, and `seed`.

    Returns
    -------
    A Polars frame with a row for each scenario and method. Jupyter displays it as a report.

    Examples
    --------
    >>> import fourfold
    >>> sizes = fourfold.sample_size(design="cohort", grid={"p1": 0.6, "p2": 0.2}, power=0.8)
    >>> bool((sizes["power"] >= 0.8).all())
    True
    """
    run = _run_and_warn("sample_sizes", "sample size", settings)
    return ReportedFrame.of(run.entry_table, run.page)


def _run_and_warn(section: str, name: str, arguments: Mapping[str, Any], frame: Frame | None = None) -> Run:
    """Compute one entry of a config's section, and issue its warnings from the line that called the public function."""
    run = Run(section, name, arguments, frame)
    for text in run.warnings:
        warnings.warn(text, stacklevel=3)
    return run
