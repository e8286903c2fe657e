"""Strata, joint levels and cut points are kept as values beside their labels. All the data are constructed."""

import csv
import random
from io import StringIO
from itertools import product

import pytest

from fourfold.config.data import DataSpec
from fourfold.core.tables import Stratum
from fourfold.data.codec import from_bytes, to_bytes
from fourfold.data.tabulate.ingest import ingest

AWKWARD = ["p", "p, z q", "q, z r", "r", '"p"', 'p"', "p vs r", "p,", "z q", '"p, z q"', "q"]


def as_csv(header, rows):
    text = StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([header, *rows])
    return text.getvalue()


def stored(dataset):
    return from_bytes(to_bytes(dataset)).exposures


def test_a_stratum_holds_the_value_of_each_factor(read):
    strata = [("F", "40, or more"), ("F, 40", "or more"), ("M", 'said "old"')]
    text = as_csv(["sex", "age", "x", "y"], [(*stratum, x, y) for stratum in strata for x in "01" for y in "01"])
    [tables] = stored(read(text, strata=["sex", "age"])[0])
    assert tables.stratum_factors == ("sex", "age")
    assert [stratum.values for stratum in tables.strata] == strata
    assert tables.stratum_labels == ('F, "40, or more"', '"F, 40", or more', 'M, "said ""old"""')
    assert read(text, by=["sex", "age"])[0].groups.to_list() == list(tables.stratum_labels)


def test_an_exposure_is_no_factor_of_its_own_strata(read):
    text = as_csv("xzgy", product("01", "01", ["a, b", "c"], "01"))
    x, z, joint = stored(read(text, exposures=["x", "z"], strata=["x", "g"], interactions=[["x", "z"]])[0])
    assert (x.stratum_factors, z.stratum_factors, joint.stratum_factors) == (("g",), ("x", "g"), ("g",))
    assert x.strata == joint.strata == (Stratum(("a, b",)), Stratum(("c",)))
    assert x.stratum_labels == ("a, b", "c")
    assert joint.rows == ("x 1, z 1", "x 1, z 0", "x 0, z 1", "x 0, z 0")
    assert joint.row_levels == (("1", "1"), ("1", "0"), ("0", "1"), ("0", "0"))


def test_a_table_without_strata_has_one_with_no_values(read):
    [tables] = stored(read("x,y\n1,1\n0,0\n")[0])
    assert (tables.stratum_factors, tables.strata, tables.stratum_labels) == ((), (Stratum(()),), ("",))


def test_distinct_pairs_of_levels_never_share_a_label():
    draw = random.Random(3)
    drawn = [(draw.sample(AWKWARD, 4), draw.sample(AWKWARD, 4)) for _ in range(200)]
    for firsts, seconds in [(["p", "p, z q"], ["q, z r", "r"]), *drawn]:
        table = [[[1, 2]] * len(seconds)] * len(firsts)
        spec = DataSpec(
            design="cohort", table=table, interactions=[["x", "z"]], labels={"strata": firsts, "rows": seconds}
        )
        _, joint = ingest(spec, None)[0].exposures
        assert joint.row_levels == tuple(product(firsts, seconds))
        assert len(set(joint.rows)) == len(firsts) * len(seconds)


@pytest.mark.parametrize(
    ("settings", "starts"),
    [
        ({"exposures": {"x": {"cut": {"at": [-1.5, 5]}}}}, ("5", "-1.5", "")),
        ({"exposures": {"x": {"cut": {"at": [-1.5, 5]}, "reference": "≥5"}}}, ("-1.5", "", "5")),
        ({"exposures": {"x": {"cut": {"quantiles": 2}}}}, ("2.5", "")),
        ({"exposures": "v", "variables": {"v": {"column": "x", "cut": {"at": 5}}}}, ("5", "")),
        ({"exposures": {"x": {"cut": {"at": 5}, "levels": ["low", "7 to <9"]}}}, ()),
        ({"exposures": {"x": {"reference": 1}}}, ()),
    ],
)
def test_the_rows_of_a_cut_have_their_lower_bounds(read, settings, starts):
    [tables] = stored(read(as_csv("xy", product([-3, 1, 4, 6], "01")), **settings)[0])
    assert tables.row_starts == starts
