"""The plot of each factor's share of the variation in risk, ln(k² + 1), which adds up over independent factors."""

import math
from dataclasses import replace

from fourfold.report import numbers
from fourfold.report.analysis.answer import preferred
from fourfold.report.analysis.estimate import Estimate
from fourfold.report.analysis.result_cells import interval_heading
from fourfold.report.analysis.summary import Summary
from fourfold.report.plots import Plot, figures, forest_drawing
from fourfold.report.plots import result_labels as labels
from fourfold.report.plots.figures import GUIDE, MOST_ROWS, Key
from fourfold.report.plots.forest_drawing import Heading, Row


def by_factor(name: str, summary: Summary) -> list[Plot]:
    """Return a list of one bar plot of how much each exposure, or factor, adds to the variation in risk.

    A bar is ln(k² + 1), where k is the coefficient of variation of the risk over the factor's levels. Its label gives
    it as a percentage of the bars' sum or, if the config states a registry's standardized incidence ratio S, of ln S.
    The list is empty with `by` groups, with no defined estimate, or with fewer than two factors (one, if S is stated).
    """
    analysis = summary.analysis
    results = [result for result in summary.shown if result.estimand.presentation.plot == "variation"]
    sums = preferred(result for result in results if result.estimand.layout.joint)
    of_one_factor = [result for result in results if not result.estimand.layout.joint]
    factors = list(map(_on_log_scale, preferred(of_one_factor)))
    incidence_ratio = analysis.stated.get("standardized_incidence_ratio")
    fewest_factors = 1 if incidence_ratio else 2
    if analysis.has_groups or len(factors) < fewest_factors or all(math.isnan(factor.estimate) for factor in factors):
        return []

    ln_s = math.log(incidence_ratio) if incidence_ratio else None
    whole, whole_name = (ln_s, "ln S") if ln_s else (sum(factor.estimate for factor in factors), "their sum")
    largest = sorted(factors, key=lambda factor: math.inf if math.isnan(factor.estimate) else -factor.estimate)[
        :MOST_ROWS
    ]
    rows = [
        _row(factor, _with_share(factor.exposure or "exposure", factor, whole, whole_name), 0) for factor in largest
    ]
    if sums and len(analysis.exposures) > 1:
        label = _with_share("All exposures", sums[0], whole, whole_name) if ln_s else "All exposures"
        rows.append(_row(sums[0], label, 1))

    title = f"Variation in risk by factor ({interval_heading(factors)})"
    guide_label = ""
    key: Key = []
    if ln_s:
        guide_label = f"ln S = {numbers.number(ln_s)}, from the registry’s ratio S = {numbers.setting(incidence_ratio)}"
        key = [(guide_label, GUIDE)]
    svg = forest_drawing.draw(rows, Heading(title, "", key), "ln(k² + 1)", ln_s, bars=True)
    exposure_count = len(analysis.exposures)
    caption = figures.caption(
        ("ln(k² + 1) adds up over factors that are independent and whose risks multiply", True),
        ("All the factors that there are would together reach the dashed line", ln_s),
        ("k² is not adjusted for the strata", analysis.adjusted_for),
        (f"{len(largest)} of the {exposure_count} exposures have a bar", len(largest) < exposure_count),
        *figures.interval_notes([row.interval for row in rows], log=False),
    )
    description = labels.alternative_text(f"{title}, as ln(k² + 1)", forest_drawing.in_words(rows), guide_label)
    return [Plot(name, svg, caption, description)]


def _log1p(k2: float) -> float:
    """Return ln(k2 + 1) for a squared coefficient of variation `k2`, or −∞ for a confidence limit of −1 or less."""
    return -math.inf if k2 <= -1 else math.log1p(k2)


def _on_log_scale(k2: Estimate) -> Estimate:
    """Return an estimate of k², the squared coefficient of variation of risk, with its limits, as ln(k² + 1)."""
    return replace(k2, estimate=_log1p(k2.estimate), lower=_log1p(k2.lower), upper=_log1p(k2.upper))


def _with_share(label: str, result: Estimate, whole: float, whole_name: str) -> str:
    """Return a label with the estimate as a percentage of `whole`, such as "smoking: 40% of their sum".

    The label stands alone unless `whole` is positive, the estimate is not negative, and both are finite.
    """
    if 0 < whole < math.inf and 0 <= result.estimate < math.inf:
        return f"{label}: {result.estimate / whole:.0%} of {whole_name}"
    return label


def _row(result: Estimate, label: str, series: int) -> Row:
    """Return a result's bar, in the colour of the series with this number."""
    return Row(label, result.value_text, labels.interval_of(result), figures.series(series))
