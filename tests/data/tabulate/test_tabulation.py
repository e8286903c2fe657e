import csv
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from fourfold.core.tables import RowCounts
from fourfold.data.recode import source
from fourfold.errors import InputError

FILES = Path(__file__).parents[3] / "config" / "data"
CELLS = {"cells": list("abcd")}
MATCHED = {"design": "matched", "set": "s"}
TWO_EVENTS = {
    "design": "structural_zero",
    "first": {"column": "one", "event": "yes"},
    "second": {"column": "two", "event": "yes"},
}


def test_rows_per_person_count_and_table_agree(read):
    people = "x,y\n" + "1,1\n" * 4 + "1,0\n" * 3 + "0,1\n" * 2 + "0,0\n"
    for dataset, _ in (
        read(people),
        read("x,y,n\n1,1,2\n1,0,3\n0,1,2\n0,0,1\n1,1,2\n", count="n"),
        read("d,c,b,a\n1,2,3,4\n", **CELLS),
    ):
        assert dataset.exposures[0].counts.tolist() == [[[[4, 3], [2, 1]]]]


def test_each_exposure_leaves_out_its_own_rows(read):
    dataset, row_counts = read("x,z,y,g\n1,,1,a\n0,1,0,a\nNA,0,1,b\n,,.,b\n", exposures=["x", "z"], by="g")
    assert row_counts == (
        RowCounts("x", 4, {'missing "y"': 1, 'missing "x"': 1}),
        RowCounts("z", 4, {'missing "y"': 1, 'missing "z"': 1}),
    )
    assert [tables.counts.reshape(2, 4).tolist() for tables in dataset.exposures] == [
        [[1, 0, 0, 1], [0, 0, 0, 0]],
        [[0, 1, 0, 0], [0, 0, 1, 0]],
    ]


def test_trials_as_groups_and_as_strata(read):
    text, cells = (FILES / "bcg-trials.csv").read_text(), ["tpos", "tneg", "cpos", "cneg"]
    expected = {f"{r['author']}, {r['year']}": [int(r[c]) for c in cells] for r in csv.DictReader(text.splitlines())}
    dataset, _ = read(text, cells=cells, by=["author", "year"])
    assert dict(zip(dataset.groups, dataset.exposures[0].counts.reshape(-1, 4).tolist(), strict=True)) == expected
    [tables] = read(text, cells=cells, strata=["author", "year"])[0].exposures
    assert dict(zip(tables.stratum_labels, tables.counts.reshape(-1, 4).tolist(), strict=True)) == expected


def test_endometrial_pairs_match_a_direct_count(read):
    text = (FILES / "endometrial-cancer-pairs.csv").read_text()
    dose = {(row["pair"], row["case"]): row["dose"] for row in csv.DictReader(text.splitlines())}
    pairs = Counter((dose[pair, "1"], dose[pair, "0"]) for pair, case in dose if case == "1")
    exposures = {"dose": {"levels": list("0123"), "scores": [0, 1, 2, 5]}}
    dataset, [row_counts] = read(
        text, design="matched", set="pair", outcome={"column": "case", "event": 1}, exposures=exposures
    )
    [tables] = dataset.exposures
    cases, controls = tables.counts[0].T
    assert ((cases * tables.weights) @ controls.T).tolist() == [[pairs[i, j] for j in "3210"] for i in "3210"]
    assert tables.scores == (5, 2, 1, 0)
    assert row_counts == RowCounts("dose", 126, {'missing "dose"': 4, "incomplete set": 4})


def test_sets_of_varying_size_are_counted_within_groups(read):
    text = "g,s,y,x\na,1,1,1\na,1,0,0\na,1,0,0\nb,1,1,1\nb,1,0,0\nb,1,0,\nb,2,1,1\nb,2,0,0\nb,3,,1\nb,3,0,1\nb,4,1,0\n"
    dataset, [row_counts] = read(text, **MATCHED, by="g")
    [tables] = dataset.exposures
    assert tables.weights.tolist() == [[0, 1], [2, 0]]
    assert tables.counts[tables.weights > 0].tolist() == [[[1, 0], [0, 2]], [[1, 0], [0, 1]]]
    assert row_counts.left_out == {'missing "y"': 1, 'missing "x"': 1, "incomplete set": 2}


def test_the_second_event_may_be_empty_only_without_the_first(read):
    text = "one,two,n\nyes,yes,30\nyes,no,63\nno,,60\nno,no,4\nno,yes,0\nyes,,5\n,yes,1\n"
    dataset, [row_counts] = read(text, **TWO_EVENTS, count="n")
    assert dataset.exposures[0].counts.tolist() == [[[[30, 63, 64]]]]
    assert row_counts.left_out == {'missing "one"': 1, 'missing "two"': 1}


def test_groups_are_in_natural_order(read):
    groups = ["-2", "0.25", "0.5-1", "<5", "5-9", "10+", "a", "site 2", "Site 10"]
    dataset, _ = read("g,a,b,c,d\n" + "".join(f"{group},1,2,3,4\n" for group in reversed(groups)), **CELLS, by="g")
    assert dataset.groups.to_list() == groups


def test_distinct_groups_never_share_a_label(read):
    dataset, _ = read('g,h,x,y\n"a, b",c,1,1\na,"b, c",0,0\n', by=["g", "h"])
    assert dataset.groups.to_list() == ['a, "b, c"', '"a, b", c']


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("g,a,b,c,d\nu,1,2,3,4\nv,1,2,3,4\nv,1,2,3,4\n", CELLS | {"by": "g"}, 'line 3: .* several tables for "v"'),
        ("a,b,c,d\n1,2,3,4\n5,6,7,8\n", CELLS, "line 2: .* several tables"),
        ("s,y,x\n1,1,1\n1,0,0\n2,0,1\n", MATCHED, 'line 4, column "s": "2" is a set with no case'),
        ("s,y,x\n1,1,1\n1,0,0\n1,1,1\n", MATCHED, "several cases"),
        ("s,y,x\n1,1,1\n2,1,0\n", MATCHED, "every row is left out .incomplete set: 2"),
        ("one,two\nyes,no\nno,yes\n", TWO_EVENTS, 'line 3, column "two": "yes" is a second event'),
        ("x,y\n", {}, "no data"),
    ],
)
def test_rows_that_contradict_the_design_are_refused(read, text, settings, message):
    with pytest.raises(InputError, match=message):
        read(text, **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"exposures": "i"}, '"i": there are more than 200 .* exposures.i.cut'),
        ({"outcome": {"column": "i", "event": 1}}, '"i": there are more than 200 .* two values'),
        ({"strata": "i"}, '"i": each of the 6,000 strata holds one subject'),
        ({"by": "k", "strata": "j"}, "would have 71,988,000 cells"),
    ],
)
def test_identifiers_are_refused_before_they_fill_memory(read, settings, message):
    with pytest.raises(InputError, match=message):
        read(
            "i,j,k,x,y\n" + "".join(f"{i},{i // 2},{max(i, 1)},{i % 2},{i % 2}\n" for i in np.arange(6000)), **settings
        )


def test_there_may_be_far_more_groups_than_strata(read, monkeypatch):
    text = "i,a,b,c,d\n" + "".join(f"{i},1,2,3,4\n" for i in range(100_001))
    assert len(read(text, **CELLS, by="i")[0].groups) == 100_001
    with pytest.raises(InputError, match='column "i": there are more than 100,000 strata'):
        read(text, **CELLS, strata="i")
    monkeypatch.setattr(source, "MOST_GROUPS", 1000)
    with pytest.raises(InputError, match='column "i": there are more than 1,000 groups'):
        read(text, **CELLS, by="i")
