"""A study's rates, arranged for its plots, with the look of each method and the sentences that the captions share."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from fourfold.report import numbers
from fourfold.report.applied import Applied
from fourfold.report.plots import figures
from fourfold.report.plots.figures import Look
from fourfold.report.plots.scenario_grid import Grid, arrange
from fourfold.report.study import coverage, labels
from fourfold.report.study.content import Study
from fourfold.report.study.measures import unanswered_share

BAND_ERRORS = 1.96
"""The Monte Carlo standard errors that a band or a bar spans on each side of a rate."""
_MOST_DESCRIBED = 12
"""The most methods whose extremes a plot's alternative text gives."""


@dataclass(frozen=True)
class Measure:
    """A rate that a study's plots can show."""

    name: str
    """The measure's part of a plot's file name."""
    name_in_results: str
    """The measure's value in the results' column `measure`."""
    title: str
    axis_title: str
    nominal_name: str
    """What the rate that it should have is called, to follow "the nominal"."""
    unanswered_tables: str
    """What becomes of the tables that get no answer, such as "are left out"."""
    share_of_alpha: float = 0
    """For a rate of errors, its nominal value over 1 − level. For coverage, 0."""
    of_intervals: bool = True
    """Whether it judges intervals, and not tests."""


COVERAGE = Measure(
    name="coverage",
    name_in_results="coverage_overall",
    title="coverage of the confidence interval",
    axis_title="Coverage (%)",
    nominal_name="level",
    unanswered_tables="count as not covering",
)
POWER = Measure(
    name="power",
    name_in_results="rejection_rate_overall",
    title="power, or size where the null holds",
    axis_title="Rejection rate (%)",
    nominal_name="size",
    unanswered_tables="count as not rejecting",
    share_of_alpha=1,
    of_intervals=False,
)
MISSES = tuple(
    Measure(
        name=f"miss-{side}",
        name_in_results=f"miss_{side}",
        title=f"intervals that lie wholly {side} the true value",
        axis_title=f"Intervals {side} the true value (%)",
        nominal_name="rate for one tail",
        unanswered_tables="are left out",
        share_of_alpha=0.5,
    )
    for side in ("below", "above")
)
"""The rates at which intervals miss the true value, one for each tail."""


@dataclass(frozen=True)
class Rates:
    """One measure of one estimand's methods, over a study's scenarios."""

    study: Study
    measure: Measure
    methods: list[Applied]
    grid: Grid
    """The measure's rows, whose columns `value`, `mcse` and `nominal` are percentages."""

    @property
    def title(self) -> str:
        """Return the plot's title, which names the estimand and the measure."""
        return f"{self.methods[0].estimand.text.title}: {self.measure.title}"

    @property
    def nominal_phrase(self) -> str:
        """Return words such as "the nominal level, 95%". The number is left out if it differs between scenarios."""
        nominal_rates = self.grid.results["nominal"].unique()
        phrase = f"the nominal {self.measure.nominal_name}"
        if len(nominal_rates) == 1:
            phrase += f", {numbers.setting(nominal_rates[0])}%"
        return phrase

    @property
    def is_simulated(self) -> bool:
        """Return whether any of the rates comes from Monte Carlo, and not from an exact sum."""
        return (self.grid.results["engine"] != "exact").any()

    @property
    def key(self) -> list[tuple[str, Look]]:
        """Return the legend: the label and the look of each method, in order."""
        looks = _looks_by_method(self.study)
        return [(self.label(method), looks[method.name]) for method in self.methods]

    def label(self, method: Applied) -> str:
        """Return a method's label, for a legend or a caption."""
        return labels.method_label(self.study, method)

    def heading(self, column: str) -> str:
        """Return the words for one of the grid's columns, for an axis."""
        return self.grid.factor(column).heading(self.study)

    def phrase(self, column: str) -> str:
        """Return the words for one of the grid's columns, for use within a sentence."""
        return self.grid.factor(column).phrase(self.study)

    def settings(self, rows: pl.DataFrame, columns: Sequence[str], *, as_heading: bool = False) -> list[str]:
        """Return the first row's value in each column, in words such as `cases = 50`. A label is given alone.

        Missing values are left out. With `as_heading`, the first text is written as a heading.
        """
        texts: list[str] = []
        for column in columns:
            value = rows[column][0]
            if value in (None, ""):
                continue
            if column == "label":
                texts.append(str(value))
            else:
                words = self.heading(column) if as_heading and not texts else self.phrase(column)
                texts.append(f"{words} = {numbers.setting(value)}")
        return texts

    def caption_notes(self, shown: int = 1, total: int = 1, noun: str = "panels") -> list[str]:
        """Return the sentences that end every caption, without their full stops.

        If the plot has room for only `shown` of `total` panels, the last sentence says so, and calls them `noun`.

        An example is "The rates are exact, with no Monte Carlo error".
        """
        sentences = []
        one_sided = [self.label(method) for method in self.methods if labels.is_one_sided(self.study, method)]
        if one_sided:
            sentences.append(f"One-sided: {'; '.join(one_sided)}")
        if not self.is_simulated:
            sentences.append("The rates are exact, with no Monte Carlo error")
        shares = "; ".join(self._unanswered_shares())
        if shares:
            sentences.append(f"Tables for which a method gives no answer {self.measure.unanswered_tables}: {shares}")
        fixed_settings = self.settings(self.grid.results, self.grid.fixed)
        if fixed_settings:
            sentences.append(f"Throughout, {', '.join(fixed_settings)}")
        if shown < total:
            sentences.append(f"It shows {shown} of {numbers.count(total)} {noun}")
        return sentences

    def _unanswered_shares(self) -> list[str]:
        """Return words such as "up to 37% for Wald" for each method that fails often enough to affect its rates."""
        rows = self.study.results.filter(
            pl.col("measure").is_in(["coverage", "rejection_rate", "undefined", "undefined_test"]),
            estimand=self.methods[0].estimand.name,
        )
        phrases = []
        for method in self.methods:
            share = unanswered_share(rows.filter(method=method.name), interval=self.measure.of_intervals)
            if share:
                phrases.append(f"up to {share:.0%} for {self.label(method)}")
        return phrases

    def error_notes(self) -> list[str]:
        """Return a caption's sentence on the greatest Monte Carlo standard error, or none if the rates have none.

        An example is "Monte Carlo standard errors are at most 0.22 percentage points".
        """
        greatest = max(self.grid.results["mcse"])
        if greatest > 0:
            return [f"Monte Carlo standard errors are at most {greatest:.2g} percentage points"]
        return []

    @cached_property
    def extremes(self) -> str:
        """Return each method's least and greatest rates, and where they are, for a reader who cannot see the plot."""
        sentences = []
        for method in self.methods[:_MOST_DESCRIBED]:
            rows = self.grid.results.filter(method=method.name).sort("value", maintain_order=True)
            least = self._rate_and_scenario(rows.head(1))
            greatest = self._rate_and_scenario(rows.tail(1))
            extremes = least if least == greatest else f"{least} up to {greatest}"
            sentences.append(f"{self.label(method)}: {extremes}.")
        return " ".join(sentences)

    def _rate_and_scenario(self, row: pl.DataFrame) -> str:
        """Return a frame of one row in words, such as "94.2% at cases = 50, odds ratio = 2"."""
        return f"{row['value'][0]:.1f}% at {', '.join(self.settings(row, self.grid.factors))}"


def _looks_by_method(study: Study) -> dict[str, Look]:
    """Return the look for each method's name, which is the same in all the study's plots.

    Once the colours run out, the methods of one estimand still get different ones as far as possible.
    """
    estimands_of: dict[str, set[str]] = {}
    for method in study.methods:
        estimands_of.setdefault(method.name, set()).add(method.estimand.name)
    series_of: dict[str, int] = {}
    for name, estimands in estimands_of.items():
        in_same_plots = [series for other, series in series_of.items() if estimands & estimands_of[other]]
        colour_uses = Counter(map(_colour, in_same_plots))
        candidates = range(figures.COLOUR_COUNT * len(estimands_of))
        unused = [series for series in candidates if series not in series_of.values()]
        series_of[name] = min(unused, key=lambda series: colour_uses[_colour(series)])
    return {name: figures.series(series) for name, series in series_of.items()}


def _colour(series: int) -> str:
    """Return the colour of the series with this index."""
    return str(figures.series(series)["color"])


def rates_of(study: Study, measure: Measure, estimand: str) -> Rates | None:
    """Return one measure of an estimand's methods, arranged for plotting, or None if no method has that measure.

    `estimand` is its name. Only finite values are kept, and they become percentages. One-sided methods are left out of
    the rates of missing on one side. A measure of intervals is kept once for scenarios that differ only in the null
    value.
    """
    results = study.results.filter(pl.col("value").is_finite(), measure=measure.name_in_results, estimand=estimand)
    with_results = set(results["method"].unique())
    methods = [method for method in study.methods if method.estimand.name == estimand and method.name in with_results]
    if measure in MISSES:
        # A one-sided interval has all its misses in one tail, which its coverage shows.
        methods = [method for method in methods if not labels.is_one_sided(study, method)]
    if not methods:
        return None
    level = coverage.nominal_level(study)
    nominal = measure.share_of_alpha * (1 - level) if measure.share_of_alpha else level
    results = results.filter(pl.col("method").is_in([method.name for method in methods])).with_columns(
        pl.col("value") * 100,
        pl.col("mcse").fill_nan(0) * 100,
        nominal=(100 * nominal).round(10),
    )
    parameters = labels.stated_parameters(study)
    if measure.of_intervals and len(parameters) > 1:
        parameters = [name for name in parameters if name != "null_value"]
        results = coverage.once_for_all_null_values(study, results)
    return Rates(study, measure, methods, arrange(results, parameters))


def rate_range(results: pl.DataFrame, standard_errors: float = BAND_ERRORS) -> list[float]:
    """Return the two ends of an axis for rates in per cent, with room for so many Monte Carlo standard errors.

    The axis reaches at least two points each side of the nominal rate, so that a trifle does not look large, but stays
    within 0 to 100. If it would run from below 10 to above 50, it starts at 0.
    """
    rate = results["value"].to_numpy()
    mcse = results["mcse"].to_numpy()
    nominal = results["nominal"].to_numpy()
    low = max(0, min((rate - standard_errors * mcse).min(), nominal.min() - 2))
    high = min(100, max((rate + standard_errors * mcse).max(), nominal.max() + 2))
    if high > 50 and low < 10:
        low = 0
    return [low, high]
