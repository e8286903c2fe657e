"""`where`, `variables` and the lists of values. All the data are constructed."""

import io
import operator
import random
from collections import Counter

import pandas as pd
import polars as pl
import pyreadstat
import pytest
from pydantic import ValidationError

from fourfold.config.data import DataSpec
from fourfold.data.readers import delimited
from fourfold.errors import InputError
from tests.data.files import same, workbook


def table(ingested, exposure=0):
    tables = ingested[0].exposures[exposure]
    return dict(zip(tables.rows, tables.crude()[0].tolist(), strict=True))


COLUMNS = {
    "sex": ["F", "M", "X", "", "NA"],
    "age": ["17", "18", "44.5", "45", "-3", "", "."],
    "seen": ["2019-12-31", "2020-01-01", "2020-06-30 12:00:00", ""],
}
LIMITS = {"age": ["18", "44.5", "45", "0"], "seen": ["2020-01-01", "2020-06-30"]}
COMPARE = {"at_least": operator.ge, "above": operator.gt, "at_most": operator.le, "below": operator.lt}


def random_criterion(draw, column, depth=0):
    kind = draw.choice(["value", "list", "bound", "not", "both"][: 5 if depth < 2 else 3])
    if kind in ("bound", "both") and column in LIMITS:
        bound = {draw.choice(list(COMPARE)): draw.choice(LIMITS[column])}
        return bound if kind == "bound" else bound | {"not": random_criterion(draw, column, depth + 1)}
    if kind == "not":
        return {"not": random_criterion(draw, column, depth + 1)}
    return draw.choice(COLUMNS[column]) if kind == "value" else draw.sample(COLUMNS[column], 2)


def every(verdicts):
    verdicts = list(verdicts)
    return False if False in verdicts else None if None in verdicts else True


def negated(verdict):
    return None if verdict is None else not verdict


def meets(text, column, criterion):
    missing = text in ("", ".", "NA")
    if not isinstance(criterion, dict):
        return (
            True if text in ([criterion] if isinstance(criterion, str) else criterion) else None if missing else False
        )
    value = float if column == "age" else lambda day: day[:10]
    return every(
        negated(meets(text, column, own))
        if key == "not"
        else None
        if missing
        else COMPARE[key](value(text), value(own))
        for key, own in criterion.items()
    )


def holds(row, conditions):
    each = (every(meets(row[column], column, own) for column, own in condition.items()) for condition in conditions)
    return negated(every(map(negated, each)))


@pytest.mark.parametrize("seed", range(40))
def test_conditions_are_those_of_a_row_by_row_evaluation(read, monkeypatch, seed):
    draw = random.Random(seed)
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", draw.choice([1500, 1 << 20]))
    rows = [{name: draw.choice(own) for name, own in COLUMNS.items()} for _ in range(150)]
    rows = [row | {"y": draw.choice("01"), "n": str(draw.randrange(9))} for row in rows]
    where, when = (
        [{c: random_criterion(draw, c) for c in draw.sample(list(COLUMNS), draw.randint(1, 2))} for _ in range(n)]
        for n in (draw.randint(1, 3), draw.randint(1, 2))
    )
    subjects = Counter()
    for row in rows:
        eligible, exposed = holds(row, where), holds(row, when)
        fate = "not eligible" if eligible is False else 'missing "x"' if exposed is None else (exposed, row["y"])
        subjects["eligibility unknown" if eligible is None else fate] += int(row["n"])
    text = "\n".join(",".join(fields) for fields in [rows[0], *(row.values() for row in rows)])
    settings = {"where": where, "variables": {"x": {"when": when}}, "count": "n"}
    if all(isinstance(fate, str) for fate in subjects):
        with pytest.raises(InputError, match=r"no row meets|every row is left out"):
            read(text, **settings)
        return
    ingested = read(text, **settings)
    assert table(ingested) == {label: [subjects[x, y] for y in "10"] for label, x in (("yes", True), ("no", False))}
    [counts] = ingested[1]
    assert counts.subjects_left_out == {fate: number for fate, number in subjects.items() if isinstance(fate, str)}
    assert (counts.read, counts.subjects_read) == (150, subjects.total())


def test_a_blank_beside_a_symptom_is_a_case(read):
    text = "x,diarrhoea,vomiting,n\n1,1,0,20\n1,,1,10\n1,0,0,20\n1,0,,7\n0,0,1,10\n0,0,0,40\n"
    ill = {"variables": {"ill": {"when": [{"diarrhoea": 1}, {"vomiting": 1}]}}, "count": "n"}
    ingested = read(text, **ill, outcome={"column": "ill", "event": "yes"})
    assert table(ingested) == {"1": [30, 20], "0": [10, 40]}
    assert ingested[1][0].subjects_left_out == {'missing "ill"': 7}


def test_variables_serve_in_later_ones_in_where_and_under_a_columns_own_name(read):
    text = "age,sex,y\n24,m,1\n25,Male,0\n34,f,1\n35,fem,0\n70,f,1\n20,f,0\n"
    variables = {
        "age": {"column": "age", "cut": {"at": [25, 35, 60]}, "levels": ["young", "middle", "older", "old"]},
        "gender": {"column": "sex", "merge": {"female": ["f", "fem"], "male": ["m", "male"]}},
        "x": {"when": {"gender": "female", "age": {"not": "young"}}},
    }
    ingested = read(text, variables=variables, where={"age": {"not": "old"}}, exposures=["x", "gender", "age"])
    assert table(ingested) == {"yes": [1, 1], "no": [1, 2]}
    assert list(table(ingested, 1).items()) == [("male", [1, 1]), ("female", [1, 2])]
    assert list(table(ingested, 2).items()) == [
        ("old", [0, 0]),
        ("older", [0, 1]),
        ("middle", [1, 1]),
        ("young", [1, 1]),
    ]


def test_quantiles_are_of_the_eligible_controls_or_of_everybody_for_an_outcome(read):
    text = "v,g,x,y\n" + "".join(f"{v},a,{v % 2},0\n" for v in range(1, 9)) + "100,a,1,1\n100,a,1,1\n900,b,1,0\n"
    halves = {"where": {"g": "a"}, "variables": {"half": {"column": "v", "cut": {"quantiles": 2}}}}
    assert read(text, **halves, strata="half")[0].exposures[0].stratum_labels == ("<4.5", "≥4.5")
    assert read(text, **halves, outcome={"column": "half", "event": "≥5.5"})[0].exposures[0].columns == ("≥5.5", "<5.5")


def test_a_bound_needs_a_number_only_where_it_decides(read):
    text = "sex,age,x,y\nF,20,1,1\nF,30,0,0\nM,adult,1,0\nF,Total,1,0\n"
    assert read(text, where={"sex": "F", "age": {"not": "Total", "at_least": 18}})[1][0].left_out == {"not eligible": 2}
    with pytest.raises(InputError, match='line 5, column "age": "Total" is not a number'):
        read(text, where={"sex": "F", "age": {"at_least": 18}})


@pytest.mark.parametrize(
    ("values", "criterion", "words"),
    [(["0", "1", "9"], {"not": 0}, 'takes "9" for an answer'), (["0.5", "0.50", "1"], 0.5, 'does not match "0.50"')],
)
def test_a_value_that_a_condition_may_misjudge_draws_a_warning(read, warnings, values, criterion, words):
    read("v,y\n" + "".join(f"{value},1\n" for value in values), variables={"x": {"when": {"v": criterion}}})
    assert [words in text for _, text in warnings] == [True]


def test_rows_that_are_not_eligible_need_not_be_valid(read):
    text = "g,x,y,n\na,1,1,3\na,0,0,4\nb,tall,maybe,many\n"
    ingested = read(text, where={"g": "a"}, count="n", exposures={"x": {"cut": {"at": 1}}})
    assert (table(ingested), ingested[1][0].left_out) == ({"≥1": [3, 0], "<1": [0, 4]}, {"not eligible": 1})


SETTINGS = {
    "where": {"age": {"at_least": 18.5}, "site": ["north", "south"]},
    "variables": {"x": {"column": "smoking", "merge": {"never": "never", "ever": ["former", "current"]}}},
    "outcome": {"column": "y", "event": ["mild", "severe"], "non_event": "none"},
}
PEOPLE = pd.DataFrame(
    {"age": [18.25, 18.5, 30, 41, 52], "site": [1, 1, 2, 3, 2], "smoking": [1, 2, 0, 0, 1], "y": [1, 2, 0, 1, 0]}
)
LABELS = {
    "site": {1: "north", 2: "south", 3: "east"},
    "smoking": {0: "never", 1: "former", 2: "current"},
    "y": {0: "none", 1: "mild", 2: "severe"},
}


def test_they_work_in_every_format_with_value_labels_and_decimal_commas(read, tmp_path):
    worded = PEOPLE.assign(**{name: PEOPLE[name].map(own) for name, own in LABELS.items()})
    plain = read(worded.to_csv(index=False), **SETTINGS)
    assert table(plain) == {"ever": [1, 1], "never": [0, 1]}
    parquet = io.BytesIO()
    pl.DataFrame(worded.to_dict("list")).write_parquet(parquet)
    pyreadstat.write_sav(PEOPLE, tmp_path / "labelled", variable_value_labels=LABELS | {"age": {52: "fifty-two"}})
    labelled = (tmp_path / "labelled").read_bytes()
    sheet = workbook(people=[list(worded), *worded.to_numpy().tolist()])
    for content in worded.to_csv(index=False, sep=";", decimal=","), parquet.getvalue(), sheet, labelled:
        assert same(read(content, **SETTINGS), plain)
    by_code = {
        "where": {"age": {"at_least": 18.5}, "site": [1, 2]},
        "variables": {"x": {"column": "smoking", "merge": {"never": 0, "ever": [1, 2]}}},
        "outcome": {"column": "y", "event": [1, 2], "non_event": 0},
    }
    assert same(read(labelled, **by_code), plain)
    for twice in (
        {"variables": {"x": {"column": "smoking", "merge": {"never": 0, "ever": [1, 2, "never"]}}}},
        {"outcome": {"column": "y", "event": [1, 2], "non_event": [0, "mild"]}},
    ):
        with pytest.raises(InputError, match="both by its code and by its label"):
            read(labelled, **by_code | twice)


@pytest.mark.parametrize(
    ("design", "text", "settings", "counts"),
    [
        ("matched", "g,s,x,y\na,1,1,1\na,1,0,0\nb,2,1,1\na,2,0,0\n", {"set": "s"}, [1, 0, 0, 1]),
        ("cross_sectional", "g,y\na,1\na,0\na,0\nb,1\n", {"exposures": []}, [1, 2]),
        ("cohort", "g,a,b,c,d\na,1,2,3,4\nb,5,6,7,8\n", {"cells": list("abcd")}, [1, 2, 3, 4]),
        (
            "structural_zero",
            "g,times\na,0\na,1\na,1\na,2\nb,2\n",
            {"variables": {name: {"when": {"times": {"at_least": n}}} for name, n in (("one", 1), ("two", 2))}}
            | {"first": {"column": "one", "event": "yes"}, "second": {"column": "two", "event": "yes"}},
            [1, 2, 1],
        ),
        (
            "double_sampling",
            "g,said,true\na,often,1\na,once,\na,never,0\nb,never,1\n",
            {"fallible": {"column": "said", "event": ["once", "often"]}, "reference": {"column": "true", "event": 1}}
            | {"outcome": None, "exposures": []},
            [1, 0, 0, 1, 1, 0],
        ),
        (
            "case_control",
            ",1,0\na,5,6\nc,7,8\nb,1,1\n",
            {"cross_table": {"rows": "g", "columns": "y"}, "exposures": {"g": {"reference": "c"}}},
            [5, 6, 7, 8],
        ),
    ],
)
def test_they_work_in_every_design_and_shape(read, design, text, settings, counts):
    dataset, [row_counts] = read(text, design=design, where={"g": {"not": "b"}}, **settings)
    assert dataset.exposures[0].crude().ravel().tolist() == counts
    assert row_counts.subjects_read - sum(row_counts.subjects_left_out.values()) == sum(counts)


def test_a_blank_can_be_the_non_event(read):
    ingested = read(
        "x,y,n\n1,Y,6\n1,,44\n0,y,3\n0, ,47\n0,NA,5\n",
        count="n",
        outcome={"column": "y", "event": "Y", "non_event": ""},
    )
    assert (table(ingested), ingested[0].exposures[0].columns) == ({"1": [6, 44], "0": [3, 47]}, ("Y", "not Y"))


def test_events_and_totals(read):
    text, cells = "g,e1,t1,e2,t2\nA,30,50,10,50\nB,24,40,{},40\n", {"events": ["e1", "e2"], "totals": ["t1", "t2"]}
    dataset, [counts] = read(text.format(8), cells=cells, strata="g")
    assert dataset.exposures[0].counts.tolist() == [[[[30, 20], [10, 40]], [[24, 16], [8, 32]]]]
    assert counts.subjects_read == 180
    with pytest.raises(InputError, match='line 3, column "e2": "41" is more events than "t2" has subjects'):
        read(text.format(41), cells=cells, strata="g")


def test_an_exposure_among_the_strata_is_adjusted_for_the_others(read):
    text = "x,z,y\n1,1,1\n0,1,0\n1,0,0\n0,0,1\n1,,1\n"
    x, z = read(text, exposures=["x", "z"], strata=["x", "z"])[0].exposures
    assert x.counts.tolist() == read(text, strata="z")[0].exposures[0].counts.tolist()
    assert z.counts.tolist() == read(text, exposures="z", strata="x")[0].exposures[0].counts.tolist()


@pytest.mark.parametrize(
    ("settings", "kind", "words"),
    [
        ({"where": {"sex": ["F", "Mle"]}}, "Value never seen", 'has "Mle" in "sex"'),
        (
            {"outcome": {"column": "y", "event": [1, 2]}},
            "Value never seen",
            'no row has "2", which is in outcome.event',
        ),
        ({"where": {"gene": "Aa"}}, "Spellings", '"Aa" in a condition matches "AA", "Aa"'),
        ({"where": {"age": {"at_least": 18}}}, "Possible missing code", 'column "age": "999" lies far'),
        ({"exposures": {"age": {"cut": {"at": 30}}}}, "Possible missing code", "missing: [999]"),
    ],
)
def test_doubtful_conditions_draw_a_warning(read, warnings, settings, kind, words):
    read("sex,gene,age,x,y\nF,Aa,20,1,1\nF,AA,41,0,0\nMale,Aa,999,1,0\n", **settings)
    assert [(said, words in text) for said, text in warnings] == [(kind, True)]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"where": {"sex": "W"}}, r'no row meets .* No row that is tested has "W" in "sex"'),
        ({"where": {"sex": {"above": 1}}}, 'line 2, column "sex": "F" is not a number'),
        ({"where": {"day": {"above": "2020-01-01"}}}, 'line 3, column "day": "02/03/2020" is not a date'),
        ({"where": {"sexx": "F"}}, 'no column "sexx". Did you mean "sex"'),
        ({"variables": {"x": {"column": "sex", "merge": {"a": "F", "b": "X"}}}}, 'line 3, column "sex": "M" is in no'),
        ({"outcome": {"column": "sex", "event": "F", "non_event": "X"}}, '"M" is in neither outcome.event nor'),
    ],
)
def test_values_that_do_not_fit_are_refused(read, settings, message):
    with pytest.raises(InputError, match=message):
        read("sex,day,x,y\nF,2020-03-01,1,1\nM,02/03/2020,0,0\n", **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"where": {"age": {"at_least": 50, "below": 50}}}, "No value lies within"),
        ({"where": {"age": {"at_least": "1,5"}}}, "neither a number"),
        ({"where": {"age": {"at_least": 1, "below": "2020-01-01"}}}, "mix a number and a date"),
        ({"where": {"age": {"over": 1}}}, '"over" is not a setting'),
        ({"where": {"age": {}}}, "Give a value"),
        ({"variables": {"v": {"column": "a"}}}, "Define a variable by"),
        ({"variables": {"v": {"column": "a", "merge": {"p": [1], "q": [1, 2]}}}}, "already in"),
        ({"variables": {"v": {"when": {"w": "yes"}}, "w": {"when": {"a": 1}}}}, "defined later"),
        ({"variables": {"v": {"when": {"a": 1}}}, "where": {"v": {"above": 0}}}, "levels and not numbers"),
        ({"variables": {"v": {"when": {"a": 1}}}, "count": "v"}, "levels and not numbers"),
        ({"variables": {"v": {"column": "a", "cut": {"quantiles": 2}}}, "where": {"v": "x"}}, "Give the points as at"),
        ({"outcome": {"column": "y", "event": [1, 2], "non_event": 2}}, "also listed as the event"),
        ({"variables": {"X": {"when": {"X": 0}}}}, 'The variable is called "X"'),
        ({"not_missing": {"other": "NA"}}, 'reads no column "other"'),
    ],
)
def test_mistakes_in_the_settings(settings, message):
    usual = {"design": "cohort", "data": "a.csv", "outcome": {"column": "y", "event": 1}, "exposures": "x"}
    with pytest.raises(ValidationError, match=message):
        DataSpec.model_validate(usual | settings)
