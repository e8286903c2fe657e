"""What `analyse`, `study` and `sample_size` return: Polars frames, which Jupyter displays as a report."""

from collections.abc import Callable
from dataclasses import dataclass, field
from html import escape
from typing import Any, NamedTuple

import polars as pl

from fourfold.wording import counted

_FIT_HEIGHT_SCRIPT = (
    "const page = this.contentDocument.documentElement; "
    "new ResizeObserver(() => requestAnimationFrame(() => { this.style.height = page.offsetHeight + 2 + 'px' }))"
    ".observe(page)"
)
"""JavaScript that keeps an iframe as tall as the page in it."""


def _in_iframe(page: str) -> str:
    """Return HTML that shows a page in an iframe, where its styles and ids cannot touch the notebook's.

    The page may run no script.
    """
    # Without a base, a link within the page would load the notebook into the iframe.
    page_with_base = page.replace("<head>", '<head><base href="about:srcdoc">', 1)
    return (
        '<iframe title="Fourfold report" sandbox="allow-same-origin" style="width: 100%; height: 40rem; border: 0" '
        f'onload="{escape(_FIT_HEIGHT_SCRIPT)}" srcdoc="{escape(page_with_base)}"></iframe>'
    )


@dataclass(frozen=True, repr=False, eq=False)
class AnalysisResults:
    """An analysis's results, with the columns of a project's files of the same names."""

    estimates: pl.DataFrame
    calibration: pl.DataFrame
    strata: pl.DataFrame
    """The results within each stratum. There are no rows unless the analysis has strata."""
    _page: Callable[[], str] | None = field(default=None)
    """The function that returns the report's HTML. Results that were unpickled have none."""

    def __repr__(self) -> str:
        """Return the name and the number of rows of each frame."""
        tables = {"estimates": self.estimates, "calibration": self.calibration, "strata": self.strata}
        sizes = ", ".join(f"{name}: {counted(table.height, 'row')}" for name, table in tables.items())
        return f"AnalysisResults({sizes})"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the frames alone, without the means to draw the report."""
        return AnalysisResults, (self.estimates, self.calibration, self.strata)

    def _repr_html_(self) -> str | None:
        """Return the report for Jupyter to display, or None if it cannot be drawn."""
        return _in_iframe(self._page()) if self._page else None


class _Report(NamedTuple):
    """The report that goes with a frame."""

    table: pl.DataFrame
    """The results that the report describes, to compare the frame with."""
    page: Callable[[], str]
    """The function that returns the report's HTML."""


class ReportedFrame(pl.DataFrame):
    """A Polars frame that displays its report for as long as it is unchanged. Frames made from it are plain ones."""

    _report: _Report | None = None

    @classmethod
    def of(cls, table: pl.DataFrame, page: Callable[[], str]) -> "ReportedFrame":
        """Return a copy of `table` that displays the HTML which `page` returns."""
        frame = cls(table.clone())
        frame._report = _Report(table, page)
        return frame

    @classmethod
    def _from_pydf(cls, py_df: Any) -> pl.DataFrame:
        """Return a plain frame. Polars calls this to build the result of any operation on a frame."""
        return pl.DataFrame._from_pydf(py_df)

    def __reduce__(self) -> str | tuple[Any, ...]:
        """Pickle the rows as a plain frame."""
        return pl.DataFrame, (self.clone(),)

    def _repr_html_(self, **options: Any) -> str:
        """Return the report for Jupyter to display or, if the frame has been changed in place, Polars's table."""
        if self._report and self.equals(self._report.table):
            return _in_iframe(self._report.page())
        return super()._repr_html_(**options)
