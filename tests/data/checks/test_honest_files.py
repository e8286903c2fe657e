"""Only a certain fault is refused. A likely one draws a warning that its advice ends. All data are constructed."""

from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest

from fourfold.data.checks import sums
from fourfold.errors import InputError
from fourfold.stats import rates, two_by_two

TRIAL = "x,y,n\nplacebo,1,40\nplacebo,0,19960\nA,1,22\nA,0,9978\nB,1,18\nB,0,9982\n"
REGISTRY = """sex,age,area,cases,population
Both sexes,young,urban,23,10600
Men,young,urban,14,5200
Women,young,urban,9,5400
Both sexes,young,rural,17,6100
Men,young,rural,11,3100
Women,young,rural,6,3000
Both sexes,old,urban,109,4600
Men,old,urban,61,2100
Women,old,urban,48,2500
Both sexes,old,rural,92,3000
Men,old,rural,57,1400
Women,old,rural,35,1600
"""
RATES = {"design": "person_time", "outcome": None, "events": "cases", "time": "population", "strata": ["age"]}
RATES |= {"exposures": {"area": {"reference": "urban"}}}
ONE_GROUP = {"design": "cross_sectional", "exposures": []}


def kinds(warnings):
    return [kind for kind, _ in warnings]


def test_a_trial_whose_cases_add_up_by_chance_is_analysed(read, warnings):
    [tables] = read(TRIAL, count="n", exposures={"x": {"reference": "placebo"}})[0].exposures
    *arms, placebo = tables.crude()[0]
    ratios = {arm: two_by_two.risk_ratio([counts, placebo]).estimate for arm, counts in zip("BA", arms, strict=True)}
    assert tables.rows == ("B", "A", "placebo")
    assert ratios == pytest.approx({"A": (22 / 10_000) / (40 / 20_000), "B": (18 / 10_000) / (40 / 20_000)})
    [(kind, warning)] = warnings
    assert kind == "Possible total"
    assert "exposures.x.levels" in warning
    read(TRIAL, count="n", exposures={"x": {"levels": ["placebo", "A", "B"]}})
    assert len(warnings) == 1


@pytest.mark.parametrize("arm", ["combined", "both", "all", "total hip replacement"])
def test_an_arm_whose_name_hints_at_a_total_is_analysed(read, warnings, arm):
    text, settings = TRIAL.replace("placebo", arm), {"count": "n", "exposures": {"x": {"reference": "A"}}}
    read(text, **settings)
    [(_, warning)] = warnings
    assert "list it under not_missing" in warning
    read(text, **settings, not_missing=[arm])
    assert len(warnings) == 1


def test_a_total_that_is_listed_as_a_level_still_draws_a_warning(read, warnings):
    read(TRIAL.replace("placebo", "Total"), count="n", exposures={"x": {"levels": ["A", "B", "Total"]}})
    assert kinds(warnings) == ["Possible total"]


def test_one_declaration_settles_a_sum_that_two_columns_name(read, warnings):
    text = "g,code,a,b,c,d\np,P,4,96,10,90\nq,Q,6,94,12,88\nr,R,10,190,22,178\n"
    read(text, cells=list("abcd"), strata="g")
    read(text, cells=list("abcd"), strata="g", not_missing={"g": ["r"]})
    assert kinds(warnings) == ["Possible total"]


def test_a_doubtful_sum_does_not_hide_a_certain_one(read):
    lines = TRIAL.splitlines()[1:]
    doubled = [f"{arm},{y},{2 * int(n)}" for arm, y, n in (line.split(",") for line in lines)]
    rows = [f"{line},{site}" for site, part in (("N", lines), ("S", lines), ("Total", doubled)) for line in part]
    with pytest.raises(InputError, match='"Total" has counts that are the sums'):
        read("\n".join(["x,y,n,site", *rows]), count="n", exposures={"x": {"reference": "placebo"}})


@pytest.mark.parametrize("strata", [["age"], ["age", "sex"]])
def test_the_rows_of_totals_may_be_analysed_alone(read, warnings, strata):
    [tables] = read(REGISTRY, **RATES | {"strata": strata}, where={"sex": "Both sexes"})[0].exposures
    # Mantel and Haenszel's rate ratio is Σ a·t₀/t over Σ b·t₁/t.
    above = Fraction(17 * 10600, 16700) + Fraction(92 * 4600, 7600)
    below = Fraction(23 * 6100, 16700) + Fraction(109 * 3000, 7600)
    assert rates.common_rate_ratio(tables.counts[0]).estimate == pytest.approx(float(above / below))
    assert warnings == []


@pytest.mark.parametrize("where", [None, {"sex": {"not": "Men"}}, {"age": "old"}])
def test_totals_beside_their_parts_are_refused(read, where):
    with pytest.raises(InputError, match=r'"Both sexes" has counts that are the sums .* would be counted twice'):
        read(REGISTRY, **RATES, where=where)


@pytest.mark.parametrize(
    "settings",
    [{"by": "sex"}, {"where": [{"sex": "Both sexes", "age": "young"}, {"sex": ["Men", "Women"], "age": "old"}]}],
)
def test_totals_that_never_meet_their_parts_are_not_refused(read, warnings, settings):
    read(REGISTRY, **RATES, **settings)
    assert kinds(warnings) == ["Possible total"]


@pytest.mark.parametrize("label", ["Both sexes", "All"])
def test_a_total_that_includes_unlisted_subjects_draws_a_warning(read, warnings, label):
    read(REGISTRY.replace("urban,109", "urban,111").replace("Both sexes", label), **RATES)
    [(_, warning)] = warnings
    assert f'"{label}"' in warning


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("g,x,y\npartial,1,1\ntotal,1,0\npartial,0,0\ntotal,0,1\n", {}),
        ("g,a,b,c,d\nu,1,2,3,4\ntotal,1,2,3,4\n", {"cells": list("abcd")}),
    ],
)
def test_a_stratum_may_be_called_total(read, warnings, text, settings):
    assert read(text, **settings, strata="g")[0].exposures[0].counts.shape[1] == 2
    [(_, warning)] = warnings
    assert 'line 3, column "g": "total" is analysed as a stratum. If it is a total, it counts the other' in warning
    read(text, **settings, strata="g", not_missing={"g": ["total"]})
    read(text, **settings, strata="g", where={"g": {"not": "total"}})
    assert len(warnings) == 1


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("x,1,0\nlow,1,2\nmid,2,1\nhigh,3,3\n", {"cross_table": {"rows": "x", "columns": "y"}}),
        (
            "x,low,mid,high\nlow,1,2,4\nmid,2,1,1\nhigh,3,3,5\n",
            {"design": "matched", "outcome": None, "cross_table": {"rows": "case", "columns": "control"}},
        ),
    ],
)
def test_the_last_row_of_a_cross_table_may_be_a_sum_by_chance(read, warnings, text, settings):
    assert read(text, **settings, exposures={"x": {"reference": "low"}})[0].exposures[0].rows == ("mid", "high", "low")
    [(_, warning)] = warnings
    assert "levels" in warning
    read(text, **settings, exposures={"x": {"levels": ["low", "mid", "high"]}})
    assert len(warnings) == 1


def test_a_level_of_a_cross_table_may_be_called_all(read, warnings):
    text, settings = "x,1,0\nnone,9,2\nsome,5,5\nall,3,8\n", {"cross_table": {"rows": "x", "columns": "y"}}
    with pytest.raises(InputError, match="If it is a real level, list it in the exposure's levels"):
        read(text, **settings, exposures={"x": {"reference": "none"}})
    [tables] = read(text, **settings, exposures={"x": {"levels": ["none", "some", "all"]}})[0].exposures
    assert (tables.crude().tolist(), warnings) == ([[[3, 8], [5, 5], [9, 2]]], [])


def test_groups_of_one_subject_each_get_a_result(read, warnings):
    clinics = [f"c{number}" for number in range(1, 13)]
    text = "clinic,y\n" + "".join(f"c{number},{number % 2}\n" for number in range(1, 13))
    dataset, _ = read(text, **ONE_GROUP, by="clinic")
    assert dataset.groups.to_list() == clinics
    assert dataset.exposures[0].crude().tolist() == [[[1, 0]], [[0, 1]]] * 6
    [(kind, warning)] = warnings
    assert kind == "Possible identifier"
    assert 'column "clinic": each of the 12 groups holds one subject, so this may be an identifier' in warning
    assert "name each in a variable's merge" in warning
    named = {"site": {"column": "clinic", "merge": {clinic: clinic for clinic in clinics}}}
    assert read(text, **ONE_GROUP, variables=named, by="site")[0].groups.to_list() == clinics
    read(text, **ONE_GROUP)
    assert len(warnings) == 1


def test_each_subject_may_have_a_standard_rate_of_its_own(read, warnings):
    text = "i,y,t\n" + "".join(f"s{number},{number % 2},2\n" for number in range(300))
    settings = {"design": "person_time", "exposures": [], "time": "t", "strata": "i"}
    read(text, **settings, standard_rates={f"s{number}": 0.1 for number in range(300)})
    assert warnings == []


def simulated_trial(rng, allocation, strata):
    """Return counts of shape `(arms, strata, 2)`, with fixed sizes and one low risk, so that they often add up."""
    sizes = np.outer(allocation, rng.choice([50, 500, 10_000], strata))
    events = rng.binomial(sizes, rng.choice([1, 3, 20]) / sizes[-1])
    return np.stack([events, sizes - events], axis=-1)


ALLOCATIONS = [(2, 1, 1), (3, 1, 1, 1), (3, 2, 1), (2, 1, 1, 1), (1, 1, 1)]
ARMS = ["combined", "low", "high", "placebo"]


def test_no_honest_trial_has_a_certain_total():
    rng, suspects = np.random.default_rng(21), []
    for number in range(3000):
        counts = simulated_trial(rng, ALLOCATIONS[number % 5], strata=1 + number % 3)
        counts = counts.reshape(len(counts), -1)
        options = {"possible_cells": counts.shape[1], "subtotals": True, "last_is_suspect": False}
        suspects += sums.suspected_totals(counts, ARMS[: len(counts)], **options)
    assert sum(suspect.is_exact for suspect in suspects) > 50
    assert not any(suspect.is_certain for suspect in suspects)


def test_honest_trials_whose_counts_add_up_are_read(read):
    rng, trials = np.random.default_rng(22), 0
    while trials < 15:
        counts = simulated_trial(rng, ALLOCATIONS[trials % 3], strata=1 + trials % 2)
        if (counts[0] == counts[1:].sum(axis=0)).all():
            trials += 1
            rows = [f"{ARMS[arm]},s{site},{1 - y},{n}" for (arm, site, y), n in np.ndenumerate(counts) if n]
            settings = {
                "outcome": {"column": "y", "event": 1, "non_event": 0},
                "exposures": {"x": {"reference": "low"}},
            }
            dataset, _ = read("\n".join(["x,g,y,n", *rows]), count="n", strata="g", **settings)
            assert dataset.exposures[0].counts.sum() == counts.sum()


@pytest.mark.parametrize("label", ["Grand_Total", "sub_total", "_Total", "ZTotal", "Total population"])
@pytest.mark.parametrize("parts", ["p,2,1,1,1\nq,2,1,1,1\n", "p,4,2,2,2\n"])
def test_a_total_that_only_its_label_shows_is_never_passed_in_silence(read, warnings, label, parts):
    with suppress(InputError):
        read(f"g,a,b,c,d\n{parts}{label},4,2,2,2\n", cells=list("abcd"), strata="g")
        assert kinds(warnings) == ["Possible total"]


def test_a_last_row_that_sums_one_filled_row_and_an_empty_one_draws_a_warning(read, warnings):
    table = "x,1,0\nlow,0,0\nhigh,7,9\neveryone,7,9\n"
    read(table, cross_table={"rows": "x", "columns": "y"}, exposures={"x": {"reference": "high"}})
    assert kinds(warnings) == ["Possible total"]


def test_a_column_that_is_total_in_every_row_is_not_blamed_for_a_sum(read, warnings):
    text = "g,sex,a,b,c,d\np,Total,4,96,10,90\nq,Total,6,94,12,88\nr,Total,10,190,22,178\n"
    read(text, cells=list("abcd"), strata=["g", "sex"])
    [(_, warning)] = warnings
    assert 'column "g": "r"' in warning


def test_strata_within_a_group_called_total_are_not_taken_for_totals(read, warnings):
    text = "g,resection,a,b,c,d\np,total,4,96,10,90\nq,total,6,94,12,88\np,partial,3,50,8,41\nq,partial,5,61,9,70\n"
    read(text, cells=list("abcd"), strata="g", by="resection")
    assert not warnings


def test_a_chance_sum_within_a_group_called_total_is_not_refused(read, warnings):
    text = "g,resection,a,b,c,d\np,total,1,5,2,4\nq,total,2,3,1,6\nr,total,3,8,3,10\np,partial,3,50,8,41\n"
    read(text, cells=list("abcd"), strata="g", by="resection")
    [(_, warning)] = warnings
    assert 'column "g": "r"' in warning
