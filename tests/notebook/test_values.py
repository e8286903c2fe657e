"""Python's values, in arguments and in frames. All the data are constructed."""

import re
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pytest import approx

import fourfold
from fourfold.notebook.values import text_of
from fourfold.stats import InputError

QUICK = {"design": "cohort", "methods": "risk_ratio.log", "calibration": "never"}
ATE, ILL = [1] * 5 + [0] * 5, [1, 1, 1, 0, 0, 1, 0, 0, 0, 0]
"""3 of 5 against 1 of 5."""
COUNTS = (3, 5, 1, 5)


def analysed(frame, event=1, **settings):
    return fourfold.analyse(
        frame, **QUICK | {"outcome": {"column": "ill", "event": event}, "exposures": ["ate"]} | settings
    )


def counts(results):
    return results.estimates.select("events", "total", "reference_events", "reference_total").row(0)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (np.True_, "true"),
        (np.uint8(3), "3"),
        (2.0, "2"),
        (-0.0, "0"),
        (0.1 + 0.2, "0.30000000000000004"),
        (np.float32(0.1), "0.1"),
        (Fraction(1, 4), "0.25"),
        (Decimal("0.10"), "0.10"),
        ("01", "01"),
        (date(2020, 1, 31), "2020-01-31"),
        (pd.Timestamp("2020-01-31"), "2020-01-31"),
        (np.datetime64("2020-01-31T00:00:00.000000000"), "2020-01-31"),
        (datetime(2020, 1, 31, 8), "2020-01-31 08:00:00"),
        *((missing, "") for missing in (None, np.nan, pd.NA, pd.NaT, np.datetime64("NaT"))),
    ],
)
def test_a_value_becomes_the_text_that_one_would_type(value, text):
    assert text_of(value) == text


@pytest.mark.parametrize(
    ("kind", "event"),
    [("int8", True), (float, 1), (bool, True), (bool, 1), ("boolean", True), ("Int64", 1.0), (object, 1), (str, 1)],
)
def test_an_event_is_found_in_any_type_of_column(kind, event):
    assert counts(analysed(pd.DataFrame({"ate": ATE, "ill": ILL}).astype(kind), event)) == COUNTS


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"ate": [*ATE, 1, None], "ill": [*ILL, np.nan, 1]}),
        pd.DataFrame({"ate": [*ATE, 1, pd.NA], "ill": [*ILL, np.nan, "1"]}, dtype=object),
        pd.DataFrame({"ate": [*ATE, 1, None], "ill": [*ILL, None, 1]}).astype("category"),
        pl.DataFrame({"ate": [*ATE, 1, None], "ill": [*map(float, ILL), np.nan, 1.0]}),
    ],
    ids=["floats", "objects", "categories", "polars"],
)
def test_missing_values_are_left_out_with_a_warning_at_the_callers_line(frame):
    with pytest.warns(UserWarning, match="Rows left out: 2 of 12 subjects") as caught:
        assert counts(analysed(frame)) == COUNTS
    assert [each.filename for each in caught] == [__file__]


def test_a_missing_value_may_be_named_as_no_event():
    frame = pd.DataFrame({"ate": ATE, "ill": [ill or np.nan for ill in ILL]})
    assert counts(analysed(frame, outcome={"column": "ill", "event": 1, "non_event": [np.nan]})) == COUNTS


@pytest.mark.parametrize("library", ["pandas", "polars", "cut"])
def test_ordered_categories_give_the_reference_and_the_trend(library):
    order = ["none", "some", "lots"]
    rows = {"ate": order[::-1] * 2, "ill": [1] * 3 + [0] * 3, "n": [9, 5, 2, 11, 15, 18]}
    frame = pd.DataFrame(rows).astype({"ate": pd.CategoricalDtype(order, ordered=True)})
    if library == "polars":
        frame = pl.DataFrame(rows).cast({"ate": pl.Enum(order)})
    if library == "cut":
        frame["ate"], order = pd.cut([50, 7, 1] * 2, [0, 5, 10, 100]), ["(0, 5]", "(5, 10]", "(10, 100]"]
    settings = {"count": "n", "methods": ["risk_ratio.log", "trend.cochran_armitage"]}
    found = analysed(frame, **settings).estimates
    listed = analysed(pd.DataFrame(rows | {"ate": order[::-1] * 2}), exposures={"ate": {"levels": order}}, **settings)
    assert found.drop("step").equals(listed.estimates.drop("step"))
    assert sorted(found.filter(estimand="risk_ratio")["estimate"]) == approx([5 / 2, 9 / 2])


def test_dates_bound_a_condition():
    days = pd.date_range("2020-01-01", periods=12)
    frame = pd.DataFrame({"ate": [1, *ATE, 1], "ill": [1, *ILL, 1], "day": days})
    assert counts(analysed(frame, where={"day": {"above": date(2020, 1, 1), "below": days[-1]}})) == COUNTS


def test_columns_may_be_numbered_and_the_frame_is_left_as_it_was():
    frame = pd.DataFrame(np.transpose([ATE, ILL]), index=[7] * 10)
    before = frame.copy()
    assert counts(analysed(frame, outcome={"column": 1, "event": 1}, exposures=[0])) == COUNTS
    pd.testing.assert_frame_equal(frame, before)


def test_a_named_index_serves_as_columns():
    frame = pd.DataFrame({"ate": ATE, "ill": ILL}).value_counts().to_frame("n")
    assert counts(analysed(frame, count="n")) == COUNTS


@pytest.mark.parametrize("library", [pd, pl])
def test_a_column_of_lists_is_refused_only_if_it_is_used(library):
    frame = library.DataFrame({"ate": ATE, "ill": ILL, "^dishes.*$": [[1, 2]] * 10})
    assert counts(analysed(frame)) == COUNTS
    with pytest.raises(InputError, match=r'the frame, column "\^dishes\.\*\$": this holds'):
        analysed(frame, exposures=["^dishes.*$"])


def test_columns_that_arrow_does_not_take_are_no_obstacle():
    others = {"long": np.ones(10, np.longdouble), "undecoded": pd.Series(["\udcff"] * 10, dtype=object)}
    assert counts(analysed(pd.DataFrame({"ate": np.array(ATE, ">i4"), "ill": ILL, **others}))) == COUNTS


@pytest.mark.parametrize(
    ("index", "row"), [(None, "row at position 9,"), (list("abcdefghij"), "row at position 9 (index 'j'),")]
)
def test_a_bad_value_is_named_by_its_row_and_column(index, row):
    frame = pd.DataFrame({"ate": ATE, "ill": [*ILL[:-1], 2]}, index=index)
    with pytest.raises(InputError, match="^" + re.escape(f'the frame, {row} column "ill": "2" is a third value')):
        analysed(frame)


FRAME = pd.DataFrame({"ate": ATE, "ill": ILL})


@pytest.mark.parametrize(
    ("data", "settings", "start"),
    [
        (FRAME, {"exposures": ["eat"]}, 'exposures.eat: the frame has no column "eat".'),
        (FRAME, {"stratta": "ate"}, 'stratta: "stratta" is not a setting here. Did you mean "strata"?'),
        (FRAME, {"level": 95}, 'level: "95" will not do.'),
        (FRAME, {"seed": -1}, "seed: this value will not do."),
        (FRAME, {"design": None}, '"design" is missing.'),
        (FRAME, {"outcome": "ill"}, 'outcome: "ill" is not a group of settings. Give a dict.'),
        (FRAME, {"exposures": {"ate": {"levels": {0, 1}}}}, "exposures.ate.levels: a set has no order."),
        (FRAME, {"standard": pd.Series({"old": 1, "young": 2})}, "standard: this series has labels."),
        (FRAME, {"count": object()}, "count: a value of type object will not do."),
        (FRAME, {"read": {"sheet": "a"}}, "read: this is for a file"),
        (FRAME.iloc[:0], {}, "the frame has column names but no data."),
        (FRAME[["ate", "ate", "ill"]], {}, 'exposures.ate: In the frame, columns 1 and 2 are each named "ate".'),
        (pd.concat({"a": FRAME}, axis=1), {}, "data: the columns of the frame have several levels"),
        ([[1, 2], [3, 4]], {}, "data: a value of type list will not do."),
        ("absent.csv", {}, "data: absent.csv: No such file or directory. Data paths are relative to the working dir"),
        (None, {"table": pd.crosstab(FRAME["ate"], FRAME["ill"])}, "table: a frame cannot be given here."),
    ],
)
def test_a_mistake_names_its_argument(data, settings, start):
    with pytest.raises(InputError, match="^" + re.escape(start)):
        analysed(data, **settings)


def test_typed_counts_may_be_an_array_and_then_there_are_no_strata():
    results = fourfold.analyse(table=np.array([[3.0, 2], [1, 4]]), **QUICK)
    assert counts(results) == COUNTS
    assert results.strata.is_empty()
    assert "stratum" in results.strata.columns


def test_an_impossible_scenario_is_not_dropped_in_silence():
    grid = {"n": 10, "p2": 0.4, "risk_ratio": [2, 3]}
    with pytest.warns(UserWarning, match="Skipped .*risk_ratio ?= ?3"):
        rows = fourfold.study(design="cohort", grid=grid, methods="risk_difference.wald")
    assert set(rows["risk_ratio"]) == {2}
    with pytest.raises(InputError, match=r"^grid\.p2: "):
        fourfold.study(design="cohort", grid=grid | {"p2": 4})
