"""A study's measures in a sentence, in an overview, and in full."""

import math
from dataclasses import dataclass

import polars as pl

from fourfold.report import numbers, terms
from fourfold.report.applied import Applied
from fourfold.report.grouping import grouped
from fourfold.report.page_table import Cell, Column, Line, PageTable, Part
from fourfold.report.study import coverage as study_coverage
from fourfold.report.study import labels as study_terms
from fourfold.report.study.content import Study, unanswered
from fourfold.wording import counted

MOST_ROWS = 300
_MAIN = ("coverage_overall", "mean_width", "bias", "rejection_rate_overall", "undefined")
_AMONG_ANSWERS = {"coverage_overall": "coverage", "rejection_rate_overall": "rejection_rate"}
_SHARES = (*_AMONG_ANSWERS, "undefined")
_MOST_NAMED = 4
_ROUNDING = 1e-10
"""A bias below this share of the estimates' size is rounding, or comes from the tables that an exact sum leaves out."""


@dataclass(frozen=True)
class Row:
    scenario: list[str]
    method: str
    cells: list[str]
    replicates: str


@dataclass(frozen=True)
class Measures:
    """One estimand's table."""

    title: str
    parameters: list[str]
    """Their headings."""
    columns: list[str]
    rows: list[Row]
    total_rows: int


def tables(study: Study) -> list[Measures]:
    return [_table(study, results) for results in _without_rounding(study).partition_by("estimand")]


def _table(study: Study, results: pl.DataFrame) -> Measures:
    methods = {method.name: method for method in study.methods if method.estimand.name == results["estimand"][0]}
    results = results.with_columns(pl.col("value", "mcse").fill_null(math.nan))
    measures = _columns(results)
    wide = results.group_by(*study.parameters, "method", maintain_order=True).agg(
        "measure", "value", "mcse", pl.col("replicates").max()
    )
    rows = []
    for row in wide.sort(study.parameters, maintain_order=True).head(MOST_ROWS).iter_rows(named=True):
        cells = dict(zip(row["measure"], map(numbers.with_error, row["value"], row["mcse"]), strict=True))
        rows.append(
            Row(
                [numbers.setting(row[name]) for name in study.parameters],
                study_terms.label(study, methods[row["method"]]),
                [cells.get(measure, "") for measure in measures],
                "exact" if row["replicates"] is None else numbers.count(row["replicates"]),
            )
        )
    headings = [study_terms.heading(study, name) for name in study.parameters]
    return Measures(next(iter(methods.values())).estimand.text.title, headings, measures, rows, wide.height)


def _without_rounding(study: Study) -> pl.DataFrame:
    """The results, with 0 for a mean or a bias that is 0 but for rounding."""
    measure, value = pl.col("measure"), pl.col("value")
    size = pl.when(measure.is_in(["mean", "empirical_se"]) & value.is_finite()).then(value.abs())
    noise = _ROUNDING * size.max().over(*study.parameters, "estimand", "method")
    signed = (measure == "mean") | measure.str.contains("bias")
    return study.results.with_columns(value=pl.when(signed & (value.abs() < noise)).then(0.0).otherwise(value))


def setting(study: Study) -> list[str]:
    """In words, the parameters that set the scenarios."""
    return [study_terms.phrase(study, name) for name in study_terms.stated(study) if name not in ("label", "contrast")]


def _columns(results: pl.DataFrame) -> list[str]:
    """The rates over all tables come first. Those among the answered tables follow, if any table has no answer."""
    present = results.filter(pl.col("value").is_not_nan())
    measures = present["measure"].unique(maintain_order=True).to_list()
    unanswered = present.filter(pl.col("measure").is_in(["undefined", "undefined_test"]))["value"].sum() > 0
    rest = [name for name in measures if name not in _AMONG_ANSWERS]
    repeated = () if unanswered else _AMONG_ANSWERS.values()
    return [name for name in _AMONG_ANSWERS if name in measures] + [name for name in rest if name not in repeated]


def overview(study: Study) -> PageTable:
    """For each method and level, its mean coverage, and the least and the greatest of its main measures."""
    present = _without_rounding(study).filter(pl.col("value").is_not_nan(), pl.col("measure").is_in(_MAIN))
    present = present.with_columns(level=study_coverage.nominal_level(study))
    measures = [measure for measure in _MAIN if measure in present["measure"]]
    if present.filter(measure="undefined")["value"].sum() == 0 and "undefined" in measures:
        measures.remove("undefined")
    levels = sorted(present["level"].unique())
    several = _scenarios(study, present) > len(levels) or "contrast" in study.parameters
    with_mean = several and "coverage_overall" in measures
    parts = []
    for methods in grouped(study.methods, lambda method: method.estimand.name).values():
        lines = []
        for method in methods:
            own = _own(present, method)
            for rows in own.sort("level", maintain_order=True).partition_by("level") or [own]:
                cells = [_mean_coverage(study, rows)] * with_mean + _spans(rows, measures, many=several)
                level = f"{numbers.percent(rows['level'][0])} level" if len(levels) > 1 and len(rows) else ""
                lines.append(Line(study_terms.label(study, method), cells, level))
        parts.append(Part(methods[0].estimand.text.title, lines))
    caption = ("The unweighted mean, and least" if with_mean else "Least") + " to greatest, over the scenarios"
    caption += ", with each rate’s Monte Carlo standard error" * _is_sampled(present)
    columns = [Column("Mean coverage")] * with_mean + [Column(terms.title(measure)) for measure in measures]
    return PageTable(caption, "Method", columns, parts)


def _mean_coverage(study: Study, rows: pl.DataFrame) -> Cell:
    covering = study_coverage.by_level(study, rows).values()
    return Cell("".join(_rate(*study_coverage.summary(study, each).mean) for each in covering))


def _spans(rows: pl.DataFrame, measures: list[str], *, many: bool) -> list[Cell]:
    notes = [f"{study_terms.LEAST_IS_BIASED}. Likewise, the greatest is biased high."] * (many and _is_sampled(rows))
    spans = {measure: _span(rows, measure) for measure in measures}
    return [Cell(span, notes=notes if span and measure in _AMONG_ANSWERS else []) for measure, span in spans.items()]


def finding(study: Study) -> str:
    present = _without_rounding(study).filter(pl.col("value").is_not_nan())
    if present.is_empty():
        return "No scenario gave a result."
    if covering := study_coverage.by_level(study, present):
        return _of_coverage(study, covering) + _of_no_answer(study.results, "coverage_overall")
    measure = "rejection_rate_overall" if "rejection_rate_overall" in present["measure"] else "mean"
    topic = "the mean estimate" if measure == "mean" else f"the {terms.phrase(measure)}"
    if measure != "mean" and "level" not in study.parameters:
        topic += f" of {numbers.percent(round(1 - study.level, 12))} tests"
    scenarios = counted(_scenarios(study, study.results), "scenario")
    return f"In {scenarios}, {topic} was {_ranges(study, present, measure)}.{_of_no_answer(study.results, measure)}"


def _of_coverage(study: Study, covering: dict[float, pl.DataFrame]) -> str:
    level, rows = next(iter(covering.items()))
    scenarios = _scenarios(study, study.results.filter(study_coverage.nominal_level(study) == level))
    others = f" The study has {counted(len(covering) - 1, 'other level')}." * (len(covering) > 1)
    parts = [(method, own) for method in study.methods if len(own := _own(rows, method))]
    side = "one-sided " * all(study_terms.is_one_sided(study, method) for method, _ in parts)
    over = " and over all contrasts" * ("contrast" in study.parameters)
    opening = f"In {counted(scenarios, 'scenario')}{over}, the"
    intervals = f"of {side}{numbers.percent(level)} intervals was"
    if all(len(own) == 1 for _, own in parts):
        return f"{opening} coverage {intervals} {_ranges(study, rows, 'coverage_overall')}.{others}"
    found = [(method, study_coverage.summary(study, own)) for method, own in parts]
    if _can_name([method for method, _ in found]):
        each = (f"{_rate(*mean)} ({_rate(*least)}) for {study_terms.label(study, m)}" for m, (mean, least) in found)
        text = f"{opening} mean (and least) coverage {intervals} {terms.listed(list(each))}."
    else:
        means = sorted(coverage.mean for _, coverage in found)
        span = " to ".join(dict.fromkeys(_rate(*mean) for mean in (means[0], means[-1])))
        worst, coverage = min(found, key=lambda pair: pair[1].least)
        text = (
            f"{opening} mean coverage {intervals} {span} across {counted(len(found), 'method')}. The least coverage "
            f"was {_rate(*coverage.least)}, for the {terms.noun(worst)} ({study_terms.label(study, worst)})."
        )
    return text + f" {study_terms.LEAST_IS_BIASED}." * _is_sampled(rows) + others


def _ranges(study: Study, present: pl.DataFrame, measure: str) -> str:
    spans = [(method, span) for method in study.methods if (span := _span(_own(present, method), measure))]
    if _can_name([method for method, _ in spans]):
        return terms.listed([f"{span} ({study_terms.label(study, method)})" for method, span in spans])
    return f"{_span(present, measure) or numbers.UNDEFINED} across {counted(len(spans), 'method')}"


def _can_name(methods: list[Applied]) -> bool:
    return len({method.estimand.name for method in methods}) == 1 and len(methods) <= _MOST_NAMED


def _own(results: pl.DataFrame, method: Applied) -> pl.DataFrame:
    return results.filter(estimand=method.estimand.name, method=method.name)


def _scenarios(study: Study, results: pl.DataFrame) -> int:
    return results.select(pl.lit(0), *(name for name in study.parameters if name != "contrast")).n_unique()


def _is_sampled(rows: pl.DataFrame) -> bool:
    return (rows["mcse"].fill_nan(0) > 0).any()


def _of_no_answer(results: pl.DataFrame, measure: str) -> str:
    if measure not in _AMONG_ANSWERS:
        return ""
    interval = measure == "coverage_overall"
    most = unanswered(results, interval=interval)
    lack, counted_as = ("interval", "not covering") if interval else ("p-value", "not rejecting")
    return f" Up to {numbers.rate(most)} of tables get no {lack}, and count as {counted_as}." if most else ""


def _rate(value: float, mcse: float) -> str:
    return numbers.rate(value) + numbers.plus_or_minus(mcse)


def _span(results: pl.DataFrame, measure: str) -> str:
    rows = results.filter(measure=measure)
    if rows.is_empty():
        return ""
    ends = (rows.row(at, named=True) for at in (rows["value"].arg_min() or 0, rows["value"].arg_max() or 0))
    texts = (_rate(end["value"], end["mcse"]) if measure in _SHARES else numbers.number(end["value"]) for end in ends)
    # A narrow cell may break between the ends, and nowhere else.
    return " to ".join(dict.fromkeys(text.replace(" ", "\u00a0") for text in texts))
