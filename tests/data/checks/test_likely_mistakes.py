"""Files that could give a wrong number in silence, and advice that could lead to one. All the data are constructed."""

import re
from itertools import product

import numpy as np
import pytest
import yaml

from fourfold.data.tabulate.flow import what_is_lost
from fourfold.errors import InputError

CELLS = {"cells": list("abcd"), "strata": "g"}
A, B, C, D = np.array([[4, 96, 10, 90], [6, 94, 12, 88], [17, 40, 9, 52], [3, 211, 8, 190]])


def per_table(**rows):
    return "g,a,b,c,d\n" + "".join(f"{name},{','.join(map(str, cells))}\n" for name, cells in rows.items())


def per_count(**tables):
    cells = (zip(product("10", "10"), own, strict=True) for own in tables.values())
    return "g,x,y,n\n" + "".join(
        f"{g},{x},{y},{n}\n" for g, own in zip(tables, cells, strict=True) for (x, y), n in own
    )


@pytest.mark.parametrize(
    ("tables", "name"),
    [
        ({"A": A, "B": B, "All studies": A + B}, "All studies"),
        ({"A": A, "B": A, "Insgesamt": 2 * A}, "Insgesamt"),
        ({"A": A, "B": B, "Subtotal": A + B, "C": C, "D": D}, "Subtotal"),
        ({"A": 10**5 * A, "ZZ": 10**5 * (A + C), "C": 10**5 * C}, "ZZ"),
    ],
)
@pytest.mark.parametrize(("shape", "settings"), [(per_table, CELLS), (per_count, {"count": "n", "strata": "g"})])
def test_a_sum_is_found_by_its_arithmetic_and_the_advice_removes_it(read, tables, name, shape, settings):
    with pytest.raises(
        InputError, match=rf'line \d+, column "g": "{name}" has counts that are the sums .*{{not: {name}}}'
    ):
        read(shape(**tables), **settings)
    sums = [label for label in tables if len(label) > 1]
    dataset, _ = read(shape(**tables), **settings, where={"g": {"not": sums}})
    assert dataset.exposures[0].counts.sum() == sum(own.sum() for label, own in tables.items() if label not in sums)


@pytest.mark.parametrize(
    ("tables", "name"),
    [
        ({"Kaikki": A + B + C, "A": A, "B": B, "C": C}, "Kaikki"),
        ({"A": A, "ZZ": A + C, "C": C}, "ZZ"),
        ({"A": A, "B": B, "Trials": A + B, "C": C, "D": D, "Cohorts": C + D}, "Trials"),
        ({"Trials": A + B, "A": A, "B": B, "C": C, "D": D}, "Trials"),
        ({"A": A, "B": B, "total hip replacement": A + B}, "total hip replacement"),
    ],
)
@pytest.mark.parametrize(("shape", "settings"), [(per_table, CELLS), (per_count, {"count": "n", "strata": "g"})])
def test_a_sum_that_a_design_could_explain_draws_a_warning_that_either_advice_ends(
    read, warnings, tables, name, shape, settings
):
    read(shape(**tables), **settings)
    advice = rf'line \d+, column "g": "{name}" has counts that are the sums .*{{not: {name}}}.* under not_missing'
    assert re.search(advice, warnings[0][1])
    warnings.clear()
    sums = [label for label in tables if len(label) > 1]
    dataset, _ = read(shape(**tables), **settings, where={"g": {"not": sums}})
    assert dataset.exposures[0].counts.sum() == sum(own.sum() for label, own in tables.items() if label not in sums)
    dataset, _ = read(shape(**tables), **settings, not_missing={"g": sums})
    assert dataset.exposures[0].counts.sum() == sum(own.sum() for own in tables.values())
    assert warnings == []


def test_a_blank_sum_in_a_column_that_is_not_used(read, warnings):
    text = per_count(**{"east": A, "west": C, "": A + C})
    read(text, count="n")
    [(_, warning)] = warnings
    assert re.search("""line 10, column "g": "" has counts that are the sums.* a variable's merge""", warning)
    read(text, count="n", variables={"site": {"column": "g", "merge": {"any": ["east", "west", ""]}}})
    assert len(warnings) == 1


@pytest.mark.parametrize("label", ["Total", "Alle"])
def test_a_sum_in_a_column_that_is_not_used(read, label):
    with pytest.raises(InputError, match=f'line 10, column "g": "{label}" has counts that are the sums'):
        read(per_count(**{"east": A, "west": C, label: A + C}), count="n")


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("x,y,n\n1,1,30\n1,0,20\n0,1,10\n0,0,45\nTotal,1,40\nTotal,0,65\n", "x"),
        ("x,y,n\n1,1,30\n1,0,20\n1,Summe,50\n0,1,10\n0,0,45\n0,Summe,55\n", "y"),
    ],
)
def test_a_margin_is_not_taken_for_a_level_or_a_third_outcome(read, text, column):
    with pytest.raises(InputError, match=f'column "{column}": .* has counts that are the sums'):
        read(text, count="n", exposures={"x": {"reference": 0}})


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (per_table(A=A, B=B, All=A + B), {"cells": list("abcd"), "by": "g"}),
        (per_table(A=A, Insgesamt=A), CELLS),
        (per_count(p=[1, 2, 0, 1], q=[2, 1, 1, 1], r=[3, 3, 1, 2]), {"count": "n", "strata": "g"}),
    ],
)
def test_a_sum_that_is_harmless_or_may_be_chance_draws_a_warning(read, warnings, text, settings):
    read(text, **settings)
    assert [kind for kind, _ in warnings] == ["Possible total"]


def test_a_real_stratum_that_is_a_sum_can_be_declared(read, warnings):
    merge = {"site": {"column": "g", "merge": {name: name for name in "pqr"}}}
    assert read(per_table(p=A, q=B, r=A + B), cells=list("abcd"), variables=merge, strata="site")[1][0].read == 3
    assert warnings == []


def test_a_value_in_an_unused_column_can_be_declared_too(read, warnings):
    merge = {"site": {"column": "g", "merge": {"one": list("pqr")}}}
    assert read(per_count(p=A, q=B, r=A + B), count="n", variables=merge)[1][0].read == 12
    assert warnings == []


@pytest.mark.parametrize(
    ("tables", "settings"),
    [
        ({"A": A, "B": B, "C": C, "Z": A + B + C}, {"where": {"g": {"not": "B"}}}),
        ({"A": A, "B": B, "NA": C, "Z": A + B + C}, {}),
        ({"A": A, "B": B, "Z": A + B, "NA": C}, {}),
        ({"A": A, "B": B, "Z": A + B}, {"variables": {"v": {"when": {"g": "A"}}}, "strata": "v"}),
    ],
)
def test_rows_that_are_left_out_or_recoded_hide_no_sum(read, warnings, tables, settings):
    read(per_count(**tables), **{"count": "n", "strata": "g"} | settings)
    [(_, warning)] = warnings
    assert '"Z" has counts that are the sums' in warning
    with pytest.raises(InputError, match='"Total" has counts that are the sums'):
        read(per_table(**tables).replace("Z", "Total"), **CELLS | settings)


def test_a_sum_at_the_end_of_a_file_that_is_read_in_several_batches(read):
    tables = np.random.default_rng(1).poisson(400, (5000, 4))
    with pytest.raises(InputError, match='line 5002, column "g": "Z" has counts that are the sums of all the others'):
        read(per_table(**{f"study {at}": own for at, own in enumerate(tables)}, Z=tables.sum(axis=0)), **CELLS)


def test_a_sum_within_one_group_or_at_the_top_of_a_cross_table(read):
    text = "g,s,y,n\na,N,1,30\na,N,0,70\na,S,1,41\na,S,0,55\na,Total,1,71\na,Total,0,125\nb,N,1,9\nb,N,0,33\n"
    with pytest.raises(InputError, match='line 6, column "s": "Total" has counts that are the sums of the 2 before'):
        read(text, design="cross_sectional", exposures=[], count="n", by="g")
    printed = {"cross_table": {"rows": "a", "columns": "y"}, "variables": {"x": {"when": {"a": {"not": "none"}}}}}
    with pytest.raises(InputError, match='"Gesamt" has counts that are the sums'):
        read(",1,0\nGesamt,155,753\nnone,29,386\nlow,75,280\nhigh,51,87\n", **printed)


def test_the_advice_on_a_sum_keeps_the_rows_that_are_blank_there(read):
    text = per_count(**{"": A, "late": C, "Total": A + C})
    with pytest.raises(InputError) as raised:
        read(text, count="n")
    where = yaml.load(re.search(r"where: (.*?)\. If", str(raised.value))[1], yaml.BaseLoader)
    assert read(text, count="n", where=where)[0].exposures[0].counts.sum() == (A + C).sum()


def test_equal_counts_are_no_sum_for_a_word_in_their_label(read, warnings):
    read(
        "y,n\nnot at all,50\nsome,50\n",
        design="cross_sectional",
        exposures=[],
        count="n",
        outcome={"column": "y", "event": "some"},
    )
    read(per_count(single=A, combined=A), count="n", strata="g")
    assert warnings == []


def test_real_strata_are_left_alone(read, warnings):
    stream = np.random.default_rng(1)
    for tables in [A, A], [A, A, 2 * A], *(stream.poisson(stream.uniform(2, 60, (k, 4))) for k in [3, 4, 8, 30] * 5):
        read(per_count(**{f"s{at}": own for at, own in enumerate(tables)}), count="n", strata="g")
    assert warnings == []


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("x,y,Count\n1,1,30\n1,0,20\n0,1,10\n0,0,40\n", "Count"),
        ('x,y,Fälle\n1,1,30\n1,0,"1,200"\n0,1,10\n0,0,40\n', "Fälle"),
        (per_count(p=A, q=B).replace(",n\n", ",people\n"), "people"),
        (per_count(**{"1": A, "2": B, "3": C}).replace(",n\n", ",persons\n"), "persons"),
        ("year,x,y,persons,share\n2020,1,1,30,.3\n2020,1,0,20,.2\n2020,0,1,10,.1\n2020,0,0,40,.4\n", "persons"),
        ("x,y,Freq\n1,1,3\n1,1,2\n0,0,1\n", "Freq"),
        ("n,x,y,age\n1,1,1,30\n2,1,1,41\n3,0,0,30\n4,0,1,52\n", None),
        ("x,y,N\n1,1,1\n1,1,1\n0,0,0\n", None),
    ],
)
def test_a_forgotten_count(read, warnings, text, column):
    read(text)
    assert [f'the column "{column}" looks like a number of subjects' in said for _, said in warnings] == [True] * bool(
        column
    )


@pytest.mark.parametrize(
    ("header", "rows", "warned"),
    [
        ("events1,total1,events2,total2", ["30,50,10,52"], True),
        ("ai,n1i,ci,n2i", ["4,123,11,139"], True),
        ("p,q,r,s", ["30,50,10,50", "24,40,8,40"], True),
        ("tpos,tneg,cpos,cneg", ["4,119,11,128", "6,300,29,274"], False),
        ("n11,n12,n21,n22", ["4,119,11,128"], False),
        ("events1,total1,events2,total2", ["30,20,10,40"], False),
    ],
)
def test_totals_given_as_cells(read, warnings, header, rows, warned):
    a, b, c, d = cells = header.split(",")
    read(f"g,{header}\n" + "".join(f"{at},{row}\n" for at, row in enumerate(rows)), cells=cells, strata="g")
    assert [f"cells: {{events: [{a}, {c}], totals: [{b}, {d}]}}" in said for _, said in warnings] == [True] * warned


def test_a_third_answer_is_offered_as_a_non_event_and_a_code_as_missing(read):
    text, outcome = "x,y\n1,complete\n1,partial\n0,stable\n0,partial\n", {"column": "y", "event": "complete"}
    with pytest.raises(InputError, match=r"third value .* outcome.non_event: \[partial, stable\]") as raised:
        read(text, outcome=outcome)
    assert "missing" not in str(raised.value)
    with pytest.raises(InputError, match=r"non_event: \[partial, stable\].* missing: \[unknown\]"):
        read(text + "0,unknown\n" * 3, outcome=outcome)
    with pytest.raises(InputError, match=r'"9" is a third value beside "1" and "0". If that means unknown'):
        read("x,y\n1,1\n0,0\n0,9\n")


@pytest.mark.parametrize("values", [["0", "1", "9"], ["1", "2", "3", "-99"], ["no", "yes", "Unknown"]])
def test_a_code_for_unknown_is_not_taken_for_a_level_in_silence(read, warnings, values):
    text = "x,y\n" + "".join(f"{value},{y}\n" for value in values for y in "01")
    with pytest.raises(InputError, match=rf"missing: \[{values[-1]}\]"):
        read(text)
    read(text, exposures={"x": {"levels": values}})
    read(text, exposures={"x": {"reference": values[0]}}, missing=values[-1])
    assert warnings == []
    read(text, exposures={"x": {"reference": values[0]}})
    assert [kind for kind, _ in warnings] == ["Possible missing code"]


def test_a_value_that_is_read_as_missing_is_named_with_the_subjects_it_costs(read):
    text = per_count(NA=[30, 20, 10, 40], EU=[10, 15, 10, 15])
    assert what_is_lost(read(text, count="n", strata="g")[1][0]) == (
        '100 of 150 subjects (66.7%), in 4 of 8 rows: missing "g", written "NA" (100). '
        'If "NA" is a real value, list it under not_missing.'
    )
    for kept in "NA", {"g": ["NA"]}:
        assert read(text, count="n", strata="g", not_missing=kept)[0].exposures[0].stratum_labels == ("EU", "NA")


@pytest.mark.parametrize(
    "other", ["North\xa0End", "North  End", "North\tEnd", "North End\u200b", "\ufeffNor\xadth End"]
)
def test_labels_that_look_alike_are_one(read, other):
    text = f"g,x,y\nNorth End,1,1\n{other},0,0\nSouth,1,0\nSouth,0,1\n"
    assert read(text, strata="g")[0].exposures[0].stratum_labels == ("North End", "South")
    assert read(text, by="g")[0].groups.to_list() == ["North End", "South"]
    assert read(text, exposures={"g": {"reference": other}})[0].exposures[0].rows == ("South", "North End")
    assert read(text, where={"g": other})[1][0].left_out == {"not eligible": 2}


def test_an_identifier_draws_a_warning_as_a_group(read, warnings):
    read("i,x,y\n" + "".join(f"{i},{i % 2},{i % 3 % 2}\n" for i in range(30)), by="i")
    [(_, warning)] = warnings
    assert 'column "i": each of the 30 groups holds one subject' in warning
