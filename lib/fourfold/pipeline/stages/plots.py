"""Draw the plots of one analysis or one study."""

import json

from fourfold.pipeline.stages import Outputs, Work, report_inputs
from fourfold.pipeline.stages.results_files import scan
from fourfold.report import terms
from fourfold.report.analysis.summary import summarise
from fourfold.report.plots import Plot, draw
from fourfold.report.study.content import Study


def compute(work: Work) -> Outputs:
    """Return an SVG file for each plot, and all of them with their captions as JSON for the page."""
    plots = _study_plots(work) if work.has("results") else _analysis_plots(work)
    for_page = json.dumps([vars(plot) for plot in plots], default=bytes.decode)
    return {"plots": for_page.encode(), **{f"plots/{plot.name}.svg": plot.svg for plot in plots}}


def _study_plots(work: Work) -> list[Plot]:
    """Draw the plots of the study that the step describes."""
    results = scan(work.path("results")).collect()
    study = Study(**report_inputs.with_objects(work.settings), results=results)
    return draw.for_study(terms.safe_name(study.name), study)


def _analysis_plots(work: Work) -> list[Plot]:
    """Draw the plots of the analysis that the step describes."""
    curves = [scan(work.path(role)).collect() for role in work.numbered_roles("curves")]
    analysis = report_inputs.analysis(work, work.settings, curves=curves)
    return draw.for_analysis(terms.safe_name(analysis.name), summarise(analysis))
