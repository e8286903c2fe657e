"""Forest plots: intervals one below another, each beside its label and its numbers."""

import math
from dataclasses import dataclass, replace

import polars as pl
from matplotlib.transforms import offset_copy

from fourfold.report import numbers
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.estimates import Estimate
from fourfold.report.plots import Plot, figures
from fourfold.report.plots import main_estimates as main
from fourfold.report.plots.figures import GUIDE, INK, LINE_HEIGHT, MOST_ROWS, MUTED, WIDTH, Interval, Key, Look

_LABEL_WIDTH, _AXIS_LENGTH = 150, 150


@dataclass(frozen=True)
class _Row:
    label: str
    text: str
    """Its numbers."""
    values: Interval
    look: Look
    section: str = ""
    """A heading that neighbouring rows share."""


def effects(prefix: str, analysis: Analysis, estimates: list[Estimate]) -> list[Plot]:
    """A plot for each measure of effect, with its crude, adjusted and corrected estimates together.

    With one comparison, each method gets a row. With several, only the leading methods do.
    """
    drawn: list[Plot] = []
    for effect, every in main.by_effect(estimates).items():
        several = len({(row.group, row.exposure, row.contrast) for row in every}) > 1
        first = main.leading(every)
        chosen = first if several else [*first, *(row for row in every if not any(row is x for x in first))]
        # A lone interval is worth a plot only where there would be no other.
        lone = len(chosen) == 1 and bool(drawn or main.curve_frames(analysis, "p_values"))
        if not (lone or all(math.isnan(x) for row in chosen for x in _values(row))):
            drawn.append(_plot(f"{prefix}-{effect}", analysis, chosen, several))
    return drawn


def _values(row: Estimate) -> Interval:
    return row.estimate, row.lower, row.upper


def _row(estimate: Estimate, label: str, look: Look, section: str = "") -> _Row:
    return _Row(label, estimate.value_text + (" †" if estimate.note else ""), _values(estimate), look, section)


def _by_comparison(estimates: list[Estimate]) -> tuple[str, Key, list[_Row]]:
    """What the rows share, the key, and the rows."""
    methods = list(dict.fromkeys(row.method for row in estimates))
    shared, labels = main.told_apart([(row.group, row.exposure, row.contrast) for row in estimates])
    key = [(main.method_label(method, estimates), main.look_of(method, linestyle="-")) for method in methods]
    if len({method.estimand.variant for method in methods}) == 1:
        plain = [_row(row, label, key[0][1]) for row, label in zip(estimates, labels, strict=True)]
        if len({row.exposure for row in estimates}) > 1 and len({row.contrast for row in estimates}) > 1:
            plain = [_row(row, row.contrast, key[0][1], main.joined(row.group, row.exposure)) for row in estimates]
            shared = ""
        return main.joined(shared, *(label for label, _ in key)), [], plain
    paired = []
    for row, label in zip(estimates, labels, strict=True):
        drawn = _row(row, "", main.look_of(row.method), label)
        paired.append(replace(drawn, text=f"{row.method.estimand.variant} {drawn.text}"))
    return shared, key, paired


def _by_method(estimates: list[Estimate], strata: list[tuple[Estimate, pl.DataFrame]]) -> tuple[str, Key, list[_Row]]:
    within = [
        _row(
            replace(overall, **{name: stratum[name] for name in ("estimate", "lower", "upper", "note")}),
            stratum["stratum"],
            {"color": MUTED, "marker": "D"},
            f"Each stratum: {overall.method.title}",
        )
        for overall, frame in strata
        for stratum in frame.iter_rows(named=True)
    ]
    together = []
    for row in estimates:
        look = main.look_of(row.method, markerfacecolor=None if row.method.default else "white")
        together.append(_row(row, main.method_label(row.method, estimates), look, "All strata" if within else ""))
    # A stratum's note is in no table, so no dagger points to one.
    rows = [replace(row, text=row.text.removesuffix(" †")) for row in within] + together
    return main.joined(estimates[0].group, estimates[0].exposure, estimates[0].contrast), [], rows


def _plot(name: str, analysis: Analysis, every: list[Estimate], several: bool) -> Plot:
    estimates, first = every[:MOST_ROWS], every[0]
    strata = main.with_curves(analysis, "strata", estimates)
    shared, key, shown = _by_comparison(estimates) if several else _by_method(estimates, strata)
    measure, null = main.effect_title(estimates), first.method.null_value
    title = f"{measure} ({numbers.percent(first.level)} CI)"
    log = first.method.estimand.scale == "ratio"
    svg = _draw(shown, (title, shared, key), measure, null, log=log)

    groups = len({row.group for row in estimates})
    notes = dict.fromkeys(note for _, frame in strata for note in frame["note"] if note)
    caption = figures.caption(
        (f"The dashed line is the null value, {numbers.setting(null)}", null is not None),
        ("Filled markers are for recommended methods", len({row.look.get("markerfacecolor") for row in shown}) > 1),
        *figures.interval_notes([row.values for row in shown], log=log),
        ("† See its note in the table of estimates", any(row.note for row in estimates)),
        (f"In some strata: {' '.join(notes).removesuffix('.')}", notes),
        (f"The first {len(estimates)} of {numbers.count(len(every))} rows", len(estimates) < len(every)),
        (f"It shows {groups} of {numbers.count(len(analysis.groups))} groups", groups < len(analysis.groups)),
    )
    return Plot(name, svg, caption, ". ".join(filter(None, ("Forest plot", title, shared, _described(shown)))))


def variation(name: str, analysis: Analysis, estimates: list[Estimate]) -> list[Plot]:
    """Each factor's share of the variation in risk: ln(k² + 1), which adds up over independent factors."""
    own = [row for row in estimates if row.method.estimand.presentation.plot == "variation"]
    factors = [_logged(row) for row in main.leading([row for row in own if not row.method.estimand.layout.joint])]
    ratio = analysis.stated.get("standardized_incidence_ratio")
    if len(analysis.groups) > 1 or len(factors) < (1 if ratio else 2) or all(math.isnan(x.estimate) for x in factors):
        return []
    registry = math.log(ratio) if ratio else None
    whole, of = (registry, "ln S") if registry else (sum(row.estimate for row in factors), "their sum")

    def row_of(estimate: Estimate, label: str, series: int, has_share: bool = True) -> _Row:
        if has_share and 0 < whole < math.inf and 0 <= estimate.estimate < math.inf:
            label += f": {estimate.estimate / whole:.0%} of {of}"
        return _Row(label, estimate.value_text, _values(estimate), figures.series(series))

    largest = sorted(factors, key=lambda row: math.inf if math.isnan(row.estimate) else -row.estimate)[:MOST_ROWS]
    shown = [row_of(row, row.exposure or "exposure", 0) for row in largest]
    total = next((row for row in own if row.method.estimand.layout.joint), None)
    if total and len(analysis.exposures) > 1:
        shown.append(row_of(total, "All exposures", 1, has_share=bool(registry)))
    title = f"Variation in risk by factor ({numbers.percent(factors[0].level)} CI)"
    line = (
        f"ln S = {numbers.number(registry)}, from the registry’s ratio S = {numbers.setting(ratio)}" if registry else ""
    )
    svg = _draw(shown, (title, "", [(line, GUIDE)] if line else []), "ln(k² + 1)", registry, bars=True)
    caption = figures.caption(
        ("ln(k² + 1) adds up over factors that are independent and whose risks multiply", True),
        ("All the factors that there are would together reach the dashed line", registry),
        ("k² is not adjusted for the strata", analysis.adjusted_for),
        (
            f"{len(largest)} of the {len(analysis.exposures)} exposures have a bar",
            len(largest) < len(analysis.exposures),
        ),
        *figures.interval_notes([row.values for row in shown], log=False),
    )
    text = ". ".join(filter(None, (f"{title}, as ln(k² + 1)", _described(shown), line)))
    return [Plot(name, svg, caption, text)]


def _logged(row: Estimate) -> Estimate:
    estimate, lower, upper = (-math.inf if x <= -1 else math.log1p(x) for x in _values(row))
    return replace(row, estimate=estimate, lower=lower, upper=upper)


def _described(rows: list[_Row]) -> str:
    return "; ".join(f"{', '.join(filter(None, (row.section, row.label)))}: {row.text}" for row in rows)


def _draw(
    rows: list[_Row],
    heading: tuple[str, str, Key],
    axis_title: str,
    guide: float | None,
    *,
    log: bool = False,
    bars: bool = False,
) -> bytes:
    """The y axis counts lines of text, downward. With `bars`, each estimate is also a bar from 0."""
    texts: list[tuple[str, Look, float]] = []
    middles, headings, y = [], [], 0.0

    def write(text: str, width: float, colour: str, weight: str = "normal") -> float:
        lines = figures.wrap(text, width, weight=weight).splitlines()
        texts.extend((line, {"color": colour, "weight": weight}, y + index + 1) for index, line in enumerate(lines))
        return y + len(lines)

    for index, row in enumerate(rows):
        if row.section and (index == 0 or row.section != rows[index - 1].section):
            top, y = y, write(row.section, WIDTH - 16, INK, "bold") + 0.2
            headings.append((top, y + 0.1))
        top, y = y, write(row.label, _LABEL_WIDTH, INK)
        y = write(row.text, _LABEL_WIDTH, MUTED) + 0.5
        middles.append((top + y) / 2)

    figure = figures.new(*heading, height=LINE_HEIGHT * (y + 3 + (len(axis_title) > 20)))
    axes = figure.add_subplot(ylim=(y, 0), yticks=[])
    values = [guide, 0 if bars else None, *(x for row in rows for x in row.values)]
    figures.numeric(axes.xaxis, values, axis_title, _AXIS_LENGTH, log=log, margin=0.12)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x")
    if guide is not None:
        axes.axvline(guide, **GUIDE)
    for top, bottom in headings:
        # A heading may run across the axes, so it interrupts their lines.
        axes.axhspan(top, bottom, color="white", linewidth=0, zorder=2.5)
    margin = offset_copy(axes.get_yaxis_transform(), figure, x=-_LABEL_WIDTH - 6, units="points")
    for index, (text, font, baseline) in enumerate(texts):
        # All start at the same place, so the first is enough to make room for them.
        axes.text(0, baseline, text, transform=margin, in_layout=index == 0, **font)
    for row, middle in zip(rows, middles, strict=True):
        if bars and not math.isnan(row.values[0]):
            axes.barh(middle, figures.clipped(axes.xaxis, row.values[0]), height=1, color=row.look["color"], alpha=0.25)
        figures.interval(axes, axes.xaxis, middle, row.values, row.look)
    return figures.to_svg(figure)
