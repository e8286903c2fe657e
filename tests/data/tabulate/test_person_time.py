"""Each way to give events and their time at risk. The data are constructed."""

import random

import pytest
from pydantic import ValidationError

from fourfold.config.data import DataSpec
from fourfold.data import codec
from fourfold.data.tabulate.ingest import ingest
from fourfold.errors import InputError

PEOPLE = "x,y,t\n1,1,2.5\n1,0,4\n1,1,0.5\n0,0,6\n0,1,1.25\n0,0,0\n"
TABLE = [[2, 7], [1, 7.25]]
TIMED = {"design": "person_time", "time": "t"}
COUNTED = TIMED | {"outcome": None, "events": "n"}


def counts(ingested):
    return ingested[0].exposures[0].counts[0].tolist()


def typed(**settings):
    return ingest(DataSpec.model_validate({"design": "person_time"} | settings), None)


def test_every_shape_gives_the_same_table(read):
    row = "a,t1,c,t2\n2,7,1,7.25\n"
    assert counts(read(PEOPLE, **TIMED)) == [TABLE]
    assert counts(read("x,n,t\n1,2,3\n1,0,4\n0,1,7.25\n", **COUNTED)) == [TABLE]
    assert counts(read(row, design="person_time", cells={"events": ["a", "c"], "time": ["t1", "t2"]})) == [TABLE]
    assert counts(read(row, design="person_time", cells=["a", "t1", "c", "t2"])) == [TABLE]
    assert counts(read(PEOPLE.replace(",", ";").replace(".", ","), **TIMED)) == [TABLE]
    assert counts(typed(table=TABLE)) == [TABLE]
    assert counts(typed(tables={"x": {"yes": TABLE[0], "no": TABLE[1]}})) == [TABLE]


def test_one_group_needs_no_exposure(read):
    assert counts(read(PEOPLE, **TIMED, exposures=[])) == counts(typed(table=[3, 14.25])) == [[[3, 14.25]]]
    assert counts(read(PEOPLE, **TIMED, exposures=[], strata="x")) == [[TABLE[1]], [TABLE[0]]]


def test_a_level_without_events_is_kept(read):
    assert counts(read("x,n,t\n1,0,3\n0,4,8\n", **COUNTED)) == [[[0, 3], [4, 8]]]


def test_the_order_of_the_rows_changes_no_byte(read):
    stream = random.Random(1)
    lines = [f"{stream.randrange(2)},{stream.randrange(2)},{stream.uniform(0.1, 9):.3f}\n" for _ in range(3000)]
    encoded = {codec.to_bytes(read("x,y,t\n" + "".join(stream.sample(lines, 3000)), **TIMED)[0]) for _ in range(3)}
    assert len(encoded) == 1


@pytest.mark.parametrize(("time", "said"), [("-2", "is not a time"), ("3 y", "is not a time"), ("0", "has an event")])
def test_a_bad_time_is_named_by_its_line(read, time, said):
    with pytest.raises(InputError, match=f'line 4, column "t": "{time}" .*{said}'):
        read(PEOPLE.replace("0.5", time), **TIMED)
    with pytest.raises(InputError, match=f'line 3, column "t": "{time}" .*{said}'):
        read(f"x,n,t\n1,2,3\n0,1,{time}\n", **COUNTED, exposures=[])
    with pytest.raises(InputError, match=f'line 2, column "t2": "{time}" .*{said}'):
        read(f"a,t1,c,t2\n2,7,1,{time}\n", design="person_time", cells=["a", "t1", "c", "t2"])
    with pytest.raises(ValidationError, match="time at risk") as refused:
        typed(table=[[2, 7], [1, time]])
    assert refused.value.errors()[0]["ctx"]["error"].place == ("table", 1, 1)


def test_a_missing_time_leaves_its_row_out_and_is_counted(read):
    dataset, (rows,) = read(PEOPLE.replace("2.5", "NA"), **TIMED)
    assert (dataset.exposures[0].crude().tolist(), rows.left_out) == ([[[1, 4.5], [1, 7.25]]], {'missing "t"': 1})


def test_a_code_for_other_columns_stays_a_time_and_draws_a_warning(read, warnings):
    assert counts(read(PEOPLE, **TIMED, missing=[4])) == [TABLE]
    assert [kind for kind, _ in warnings] == ["Possible missing time"]


def test_a_row_of_totals_is_refused(read):
    with pytest.raises(InputError, match="line 4"):
        read("x,n,t\n1,120,3\n0,87,8\nTotal,207,11\n", **COUNTED)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"count": "n"}, "Remove"),
        ({"events": "n"}, "Remove outcome"),
        ({"outcome": None}, "needs outcome or events"),
        ({"time": None}, "needs time"),
        ({"design": "cohort"}, "Remove time"),
        ({"standard": {"a": 1}}, "there are no strata"),
        ({"standard": [1, 2], "strata": "s"}, "under its stratum's name"),
    ],
)
def test_settings_that_do_not_fit_are_refused(read, settings, said):
    with pytest.raises(ValidationError, match=said):
        read(PEOPLE, **TIMED | settings)


def test_a_standard_goes_by_the_names_of_the_strata(read):
    def standard(**given):
        return read(PEOPLE, **TIMED, exposures=[], strata="x", **given)[0].exposures[0]

    tables = standard(standard={"1": 5, "0": 2}, standard_rates={"2": 0.3, "1": 0.2, "0": 0.1})
    assert (tables.stratum_labels, tables.standard, tables.standard_rates) == (("0", "1"), (2, 5), (0.1, 0.2))
    with pytest.raises(InputError, match='no value for the stratum "0"'):
        standard(standard={"1": 5})
    with pytest.raises(InputError, match='no stratum "2"'):
        standard(standard={"0": 1, "1": 5, "2": 1})


def test_other_designs_still_take_only_whole_counts():
    for given in ({"table": TABLE}, {"tables": {"x": {"yes": TABLE[0], "no": TABLE[1]}}}):
        with pytest.raises(ValidationError, match=r'"7\.25" is not a count'):
            typed(design="cohort", **given)
