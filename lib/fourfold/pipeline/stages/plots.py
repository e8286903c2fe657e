"""The plots of one analysis or one study: a file for each, and all of them with their captions for the page."""

import json

from fourfold.pipeline.stages import Outputs, Work, report_inputs
from fourfold.pipeline.stages.results_files import ROW_ORDER, scan, scan_estimates
from fourfold.report import terms
from fourfold.report.analysis import estimates
from fourfold.report.plots import Plot, draw
from fourfold.report.study.content import Study


def compute(work: Work) -> Outputs:
    drawn = _of_study(work) if "results" in work.inputs else _of_analysis(work)
    for_page = json.dumps([vars(plot) for plot in drawn], default=bytes.decode)
    return {"plots": for_page.encode(), **{f"plots/{plot.name}.svg": plot.svg for plot in drawn}}


def _of_study(work: Work) -> list[Plot]:
    study = Study(**report_inputs.fields(dict(work.settings)), results=scan(work.path("results")).collect())
    return draw.for_study(terms.safe_name(study.name), study)


def _of_analysis(work: Work) -> list[Plot]:
    def roles(output: str) -> list[str]:
        return [f"{output}/{number}" for number in range(sum(role.startswith(f"{output}/") for role in work.inputs))]

    rows = scan_estimates(work, roles("estimates")).sort(ROW_ORDER)
    curves = [scan(work.path(role)).collect() for role in roles("curves")]
    analysis = report_inputs.analysis(work, dict(work.settings), estimates=rows, curves=curves)
    return draw.for_analysis(terms.safe_name(analysis.name), analysis, estimates.shown(analysis))
