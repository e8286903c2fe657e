"""Constructed content for the report. Its numbers are invented and come from no study."""

import hashlib
import itertools
import math
from dataclasses import replace

import numpy as np
import polars as pl

from fourfold.core import registry
from fourfold.core.contrast import Contrast, ContrastKind
from fourfold.core.note import Note, NoteKind
from fourfold.core.text import Text
from fourfold.pipeline.stages.results_files import COUNTS
from fourfold.pipeline.stages.stored_estimates import note_columns
from fourfold.report import terms
from fourfold.report.analysis.content import Analysis, Exposure
from fourfold.report.analysis.summary import summarise
from fourfold.report.applied import Applied
from fourfold.report.content import Content
from fourfold.report.origin import Origin
from fourfold.report.plots import draw
from fourfold.report.study.content import Study


def method(estimand, name, default=True, family="two_by_two", options=(), title=None):
    """A made-up method of a real estimand."""
    real = next(each for each in registry.methods() if each.full_id.startswith(f"{family}:{estimand}."))
    text = Text(title or f"{name.title()} method", "Cited", lower_in_sentence=name in ("log", "score"))
    return Applied(replace(real, name=name, text=text, default=default), dict(options))


METHODS = (
    method("risk_ratio", "log", default=False),
    method("risk_ratio", "score"),
    method("risk_difference", "score"),
    method("number_needed_to_treat", "score"),
    method("association", "pearson"),
)


def against(level, reference, position=0):
    """The contrast of the level in the row at this position with the reference."""
    return Contrast(ContrastKind.AGAINST_REFERENCE, level, reference, position)


def row(name="risk_ratio.score", limits=(1.5, 1.2, 1.9), **fields):
    estimand, method_name = name.split(".")
    return (
        {
            "group": "",
            "exposure": "smoker",
            "contrast": against("yes", "no"),
            "estimand": estimand,
            "method": method_name,
        }
        | dict(zip(("estimate", "lower", "upper"), map(float, limits), strict=True))
        | {"level": 0.95, "statistic": math.nan, "df": math.nan, "p_value": math.nan, "note": ""}
        | {"p_adjusted": fields.get("p_value", math.nan), "step": hashlib.sha256(name.encode()).hexdigest()}
        | fields
    )


def as_stored(rows):
    """An analysis's estimates and contrasts as the estimate steps store them, numbered to keep the rows' order."""
    exposures, contrasts = (list(dict.fromkeys(row[key] for row in rows)) for key in ("exposure", "contrast"))
    plain = pl.DataFrame([{key: value for key, value in row.items() if key != "contrast"} for row in rows])
    estimates = plain.with_columns(
        *note_columns([[Note(NoteKind.REMARK, row["note"])] if row["note"] else [] for row in rows]),
        *(pl.lit(None, dtype).alias(name) for name, dtype in COUNTS.items()),
        exposure_number=pl.Series([exposures.index(row["exposure"]) for row in rows]),
        contrast_number=pl.Series([contrasts.index(row["contrast"]) for row in rows]),
        method_number=0,
    )
    numbers = zip(estimates["exposure_number"], estimates["contrast_number"], strict=True)
    return {"estimates": estimates, "contrasts": [dict(zip(numbers, (row["contrast"] for row in rows), strict=True))]}


def exposure(**fields):
    usual = {"name": "smoker", "outcome": "status", "rows": ("yes", "no"), "columns": ("ill", "well"), "strata": ("",)}
    # A row is one subject.
    fields |= {"subjects_read": fields.get("rows_read"), "subjects_left_out": fields.get("left_out", {})}
    return Exposure(
        **usual | {"counts": np.array([[[[1360, 120], [95, 105]]]]), "rows_read": None, "left_out": {}} | fields
    )


def analysis(rows=None, **fields):
    usual = {"name": "smoking", "title": "Smoking", "source": "Constructed", "design": registry.design("cohort")}
    usual |= {"origin": Origin("analyses.smoking", section="analyses", stages=[("ingest", 1)])}
    usual |= {"alternative": "two-sided", "groups": pl.Series([""]), "exposures": (exposure(),), "methods": METHODS}
    return Analysis(**usual | as_stored(rows or [row()]) | fields)


def study(grid, exact=False, **fields):
    generator = np.random.default_rng(1)
    rows = [
        dict(zip(grid, scenario, strict=True))
        | {"estimand": "risk_ratio", "method": name, "measure": measure, "value": generator.uniform(0.93, 0.96)}
        | {"mcse": 0.0 if exact else 0.0022, "engine": "exact" if exact else "monte_carlo"}
        | {"replicates": None if exact else 10_000}
        for scenario in itertools.product(*grid.values())
        for name in ("log", "score")
        for measure in ("coverage", "mean_width", "coverage_overall")
    ]
    usual = {
        "name": "small",
        "title": "Small samples",
        "design": registry.design("cohort"),
        "level": 0.95,
        "parameters": tuple(grid),
    }
    usual |= {"origin": Origin("studies.small", section="studies", stages=[("simulate", 1)])}
    results = pl.DataFrame(rows, schema_overrides={"replicates": pl.Int64})
    return Study(**usual | {"methods": METHODS[:2], "skipped": (), "results": results} | fields)


def plots(entry):
    name = terms.safe_name(entry.name)
    return draw.for_study(name, entry) if isinstance(entry, Study) else draw.for_analysis(name, summarise(entry))


def content(*parts):
    analyses, studies = (tuple(part for part in parts if isinstance(part, kind)) for kind in (Analysis, Study))
    return Content("Constructed results", analyses, studies, plots={part.origin.entry: plots(part) for part in parts})
