import subprocess
import sys

import pytest
from pydantic import ValidationError

from fourfold.config.data import DataSpec

TABLE = {"design": "cohort", "table": [["360", "120"], ["95", "105"]]}
PEOPLE = {"design": "cohort", "data": "a.csv", "outcome": {"column": "y", "event": "1"}, "exposures": {"x": ""}}
CELLS = {"design": "cohort", "data": "a.csv", "cells": list("abcd")}


@pytest.mark.parametrize(
    "given",
    [
        TABLE | {"labels": {"rows": ["a", "b"]}},
        TABLE | {"table": [TABLE["table"]] * 2},
        {"design": "structural_zero", "table": ["30", "63.0", "1e2"]},
        PEOPLE | {"by": "site", "missing": "9"},
        PEOPLE | {"exposures": {"e": {"column": "x", "levels": [0, 1], "scores": ["0", "2.5"]}}, "missing": {"x": 9}},
        CELLS,
    ],
)
def test_settings_survive_json(given):
    spec = DataSpec.model_validate(given)
    assert DataSpec.model_validate(spec.model_dump(mode="json", exclude_defaults=True)) == spec


@pytest.mark.parametrize(
    ("given", "place", "words"),
    [
        ({"design": "cohort"}, (), "table, or name a file"),
        (TABLE | {"data": "a.csv"}, ("data",), "Remove data"),
        (TABLE | {"table": [[1, "-2"], [3, 4]]}, ("table", 0, 1), '"-2" is not a count'),
        (TABLE | {"table": [[1, 2], ["3.5", 4]]}, ("table", 1, 0), "not a count"),
        (TABLE | {"table": [[1, 200, 2], [3, 4]]}, ("table", 1), "differs in size"),
        (TABLE | {"table": [1, 2, 3, 4]}, ("table",), "two rows"),
        (TABLE | {"table": "7"}, ("table",), "list of rows"),
        (TABLE | {"table": [[1, "1e20"], [3, 4]]}, ("table",), "add up to more"),
        (TABLE | {"design": "structural_zero"}, ("table",), "cannot happen"),
        (TABLE | {"design": "matched", "table": [[1, 2]] * 3}, ("table",), "square"),
        (TABLE | {"labels": {"rows": list("abc")}}, ("labels", "rows"), "2 labels"),
        (PEOPLE | {"design": "matched"}, ("set",), "needs set"),
        (PEOPLE | {"set": "pair"}, ("set",), "Remove set"),
        (PEOPLE | {"by": "x"}, ("by", 0), "already used"),
        (PEOPLE | {"by": ["g", "g"]}, ("by",), "twice"),
        (PEOPLE | {"missing": {"z": "9"}}, ("missing", "z"), "no column"),
        (PEOPLE | {"exposures": {"x": {"scores": [0, 1]}}}, ("exposures", "x", "scores"), "2 scores for 0 levels"),
        (PEOPLE | {"exposures": {"x": {"levels": [0, 1], "reference": 1}}}, ("exposures", "x", "reference"), "first"),
        (CELLS | {"cells": list("abc")}, ("cells",), "4 columns"),
        (CELLS | {"count": "n"}, ("count",), "Remove count"),
    ],
)
def test_a_mistake_names_its_place(given, place, words):
    with pytest.raises(ValidationError, match=words) as raised:
        DataSpec.model_validate(given)
    [error] = raised.value.errors()
    assert error["loc"] + error["ctx"]["error"].place == place


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("config.data", {"polars"}),
        ("data.codec", {"fourfold.data.recode.source"}),
        ("data.tabulate.ingest", {"fastexcel", "pandas", "pyreadstat", "python_calamine", "rdata"}),
    ],
)
@pytest.mark.slow
def test_imports_stay_light(module, unwanted):
    code = f"import sys, fourfold.{module}; print(*sys.modules)"
    assert not unwanted & set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
