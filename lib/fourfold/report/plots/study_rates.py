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
from fourfold.report.study import coverage as study_coverage
from fourfold.report.study import labels as study_terms
from fourfold.report.study.content import Study, unanswered

Z = 1.96
_MOST_DESCRIBED = 12


@dataclass(frozen=True)
class Measure:
    name: str
    column: str
    """Its value in the results' column `measure`."""
    title: str
    axis_title: str
    nominal_name: str
    share_of_alpha: float = 0
    """Its nominal rate over 1 − level, where it is a rate of errors."""
    of_intervals: bool = True


COVERAGE = Measure("coverage", "coverage_overall", "coverage of the confidence interval", "Coverage (%)", "level")
POWER = Measure(
    "power", "rejection_rate_overall", "power, or size where the null holds", "Rejection rate (%)", "size", 1, False
)
MISSES = tuple(
    Measure(
        f"miss-{side}",
        f"miss_{side}",
        f"intervals that lie wholly {side} the true value",
        f"Intervals {side} the true value (%)",
        "rate for one tail",
        0.5,
    )
    for side in ("below", "above")
)


@dataclass(frozen=True)
class Rates:
    """One measure of one estimand. Its `value`, `mcse` and `nominal` are percentages."""

    study: Study
    measure: Measure
    methods: list[Applied]
    grid: Grid

    @property
    def title(self) -> str:
        return f"{self.methods[0].estimand.text.title}: {self.measure.title}"

    @property
    def nominal(self) -> str:
        values = self.grid.results["nominal"].unique()
        return f"the nominal {self.measure.nominal_name}" + (
            f", {numbers.setting(values[0])}%" if len(values) == 1 else ""
        )

    @property
    def is_sampled(self) -> bool:
        return (self.grid.results["engine"] != "exact").any()

    @property
    def key(self) -> list[tuple[str, Look]]:
        """For each of its methods, in order."""
        looks = _looks(self.study)
        return [(self.label(method), looks[method.name]) for method in self.methods]

    def label(self, method: Applied) -> str:
        return study_terms.label(self.study, method)

    def heading(self, name: str) -> str:
        return study_terms.heading(self.study, name)

    def phrase(self, name: str) -> str:
        return study_terms.phrase(self.study, name)

    def describe(self, rows: pl.DataFrame, names: Sequence[str], *, as_heading: bool = False) -> str:
        """The first row's parameters, such as `cases = 50, odds ratio = 2`. A label is given alone."""
        parts: list[str] = []
        for name in names:
            if (value := rows[name][0]) not in (None, ""):
                words = self.heading(name) if as_heading and not parts else self.phrase(name)
                parts.append(str(value) if name == "label" else f"{words} = {numbers.setting(value)}")
        return ", ".join(parts)

    def notes(self, shown: int = 1, panels: int = 1, what: str = "panels") -> list[tuple[str, object]]:
        lacking, throughout = self._unanswered(), self.describe(self.grid.results, self.grid.fixed)
        counted = {COVERAGE: "count as not covering", POWER: "count as not rejecting"}.get(self.measure, "are left out")
        one_sided = [self.label(method) for method in self.methods if study_terms.is_one_sided(self.study, method)]
        return [
            (f"One-sided: {'; '.join(one_sided)}", one_sided),
            ("The rates are exact, with no Monte Carlo error", not self.is_sampled),
            (f"Tables for which a method gives no answer {counted}: {lacking}", lacking),
            (f"Throughout, {throughout}", throughout),
            (f"It shows {shown} of {numbers.count(panels)} {what}", shown < panels),
        ]

    def _unanswered(self) -> str:
        """The methods that fail often enough for that to show in their rates."""
        rows = self.study.results.filter(
            pl.col("measure").is_in(["coverage", "rejection_rate", "undefined", "undefined_test"]),
            estimand=self.methods[0].estimand.name,
        )
        interval = self.measure.of_intervals
        shares = ((method, unanswered(rows.filter(method=method.name), interval=interval)) for method in self.methods)
        return "; ".join(f"up to {share:.0%} for {self.label(method)}" for method, share in shares if share)

    def error_note(self) -> tuple[str, object]:
        most = max(self.grid.results["mcse"])
        return f"Monte Carlo standard errors are at most {most:.2g} percentage points", most > 0

    @cached_property
    def extremes(self) -> str:
        """The first methods' least and greatest rates and where they are, for a reader who cannot see the plot."""
        names, sentences = [self.grid.x, *self.grid.facets], []
        for method in self.methods[:_MOST_DESCRIBED]:
            rows = self.grid.results.filter(method=method.name).sort("value", maintain_order=True)
            ends = (f"{end['value'][0]:.1f}% at {self.describe(end, names)}" for end in (rows[0], rows[-1]))
            sentences.append(f"{self.label(method)}: {' up to '.join(dict.fromkeys(ends))}.")
        return " ".join(sentences)


def _looks(study: Study) -> dict[str, Look]:
    """By a method's name, for all the study's plots. Once the colours run out, those of one estimand still differ."""
    estimands: dict[str, set[str]] = {}
    for method in study.methods:
        estimands.setdefault(method.name, set()).add(method.estimand.name)
    series: dict[str, int] = {}
    for name, own in estimands.items():
        rivals = Counter(figures.series(index)["color"] for other, index in series.items() if own & estimands[other])
        free = (index for index in range(7 * len(estimands)) if index not in series.values())
        series[name] = min(free, key=lambda index: rivals[figures.series(index)["color"]])
    return {name: figures.series(index) for name, index in series.items()}


def rates_of(study: Study, measure: Measure, estimand: str) -> Rates | None:
    results = study.results.filter(pl.col("value").is_finite(), measure=measure.column, estimand=estimand)
    present = set(results["method"].unique())
    methods = [method for method in study.methods if method.estimand.name == estimand and method.name in present]
    if measure in MISSES:
        # A one-sided interval has all its misses in one tail, which its coverage shows.
        methods = [method for method in methods if not study_terms.is_one_sided(study, method)]
    if not methods:
        return None
    level = study_coverage.nominal_level(study)
    results = results.filter(pl.col("method").is_in([method.name for method in methods])).with_columns(
        pl.col("value") * 100,
        pl.col("mcse").fill_nan(0) * 100,
        nominal=(100 * (measure.share_of_alpha * (1 - level) if measure.share_of_alpha else level)).round(10),
    )
    parameters = study_terms.stated(study)
    if measure.of_intervals and len(parameters) > 1:
        parameters = [name for name in parameters if name != "null_value"]
        results = study_coverage.once_for_all_null_values(study, results)
    return Rates(study, measure, methods, arrange(results, parameters))


def rate_range(results: pl.DataFrame, errors: float = Z) -> list[float]:
    """One for all panels, with room for so many standard errors. It is never so tight that a trifle looks large."""
    value, error, nominal = (results[name].to_numpy() for name in ("value", "mcse", "nominal"))
    low = max(0, min((value - errors * error).min(), nominal.min() - 2))
    high = min(100, max((value + errors * error).max(), nominal.max() + 2))
    return [0 if high > 50 > 5 * low else low, high]
