"""What the public functions accept, refuse and return."""

import re
import subprocess
import sys
from dataclasses import FrozenInstanceError
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

from fourfold import stats
from fourfold.core.registry import FAMILIES
from fourfold.errors import InputError
from fourfold.stats import Result, two_by_two
from fourfold.stats._answer import Answer, NumberedNote
from fourfold.stats._counts import checked_counts
from fourfold.stats._dispatch import _as_result

TABLE = [[30, 70], [10, 90]]
COLUMNS = {"ill": [30, 10], "well": [70, 90]}


@pytest.mark.parametrize(
    "counts",
    [
        TABLE,
        np.array(TABLE, dtype=np.uint8),
        np.array(TABLE, dtype=np.float16),
        np.asfortranarray(TABLE, dtype=float),
        [np.array(row) for row in TABLE],
        pd.DataFrame(COLUMNS),
        pd.DataFrame(COLUMNS, dtype="Int64"),
        pl.DataFrame(COLUMNS),
    ],
    ids=lambda counts: type(counts).__name__,
)
def test_counts_may_be_lists_arrays_or_frames(counts):
    result = two_by_two.risk_ratio(counts, method="log")
    assert isinstance(result, Result)
    assert (result.estimate, result.note) == (3, "")
    assert (type(result.estimate), type(result.df), type(result.note)) == (float, float, str)


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ([1, 2, 3, 4], r"shape \(4,\), but must have shape \(\.\.\., 2, 2\)"),
        ([[1, 2], [3]], "rows of equal length"),
        (7, r"shape \(\)"),
        ([np.ones((2, 2)), np.ones((2, 3))], "shape"),
        ([[1, -2], [3, 4]], r"counts\[0, 1\] is -2\."),
        ([TABLE, [[1, 2], [3.5, 4]]], r"counts\[1, 1, 0\] is 3\.5\."),
        (np.array([[1, 2], [3, np.nan]]), r"counts\[1, 1\] is nan"),
        ([[1, 2], [3, np.inf]], "is inf"),
        ([[1, 2], [3, 10**15 + 1]], "from 0 to 1,000,000,000,000,000"),
        ([[1, 2], [3, 10**400]], "from 0 to"),
        ([[1, True], [3, 4]], "is True"),
        (np.ones((2, 2), dtype=bool), "is True"),
        ([[1, "2"], [3, 4]], "is '2'"),
        ([[1, None], [3, 4]], "is None"),
        (np.ones((2, 2), dtype=complex), "whole number"),
        (np.ma.masked_equal(TABLE, 70), r"counts\[0, 1\] is None"),
        (pl.DataFrame({"ill": [True, False], "well": [3, 4]}), "true and false"),
        (pl.DataFrame({"ill": [1, None], "well": [3, 4]}), r"counts\[1, 0\] is nan"),
        (pd.DataFrame({"ill": [1, None], "well": [3, 4]}, dtype="Int64"), r"counts\[1, 0\]"),
    ],
)
def test_bad_counts_are_refused_with_their_place(counts, message):
    with pytest.raises(InputError, match=message):
        two_by_two.risk_ratio(counts)


@pytest.mark.parametrize(
    ("estimand", "options", "message"),
    [
        ("odds_ratio", {"method": "midp"}, 'Did you mean "mid_p"'),
        ("odds_ratio", {"level": 95}, "give 0.95"),
        ("odds_ratio", {"level": np.nan}, "between 0 and 1"),
        ("odds_ratio", {"level": "0.95"}, "between 0 and 1"),
        ("odds_ratio", {"level": 0.4, "alternative": "less"}, "above 0.5"),
        ("odds_ratio", {"alternative": "two_sided"}, 'Did you mean "two-sided"'),
        ("odds_ratio", {"null_value": 0}, "above 0 and below inf"),
        ("odds_ratio", {"null_value": 1e200}, "too extreme"),
        ("odds_ratio", {"null_value": [1, 2]}, "one number"),
        ("odds_ratio", {"add_half": "if_zero"}, "mid_p cannot honour add_half='if_zero'.*logit, score"),
        ("risk_ratio", {"add_half": True}, '"never", "if_zero"'),
        ("risk_difference", {"null_value": 1}, "above -1 and below 1"),
        ("risk_difference", {"method": "newcombe", "null_value": 0.1}, "cannot honour null_value"),
        ("population_attributable_fraction", {"design": "case-control"}, 'Did you mean "case_control"'),
        ("exposed_attributable_fraction", {"design": "matched"}, "design='matched'"),
    ],
)
def test_bad_options_are_refused_with_a_cure(estimand, options, message):
    with pytest.raises(InputError, match=message):
        getattr(two_by_two, estimand)(TABLE, **options)


def test_a_named_length_is_free_but_the_same_throughout():
    assert checked_counts(np.ones((5, 3, 3)), ("k", "k")).shape == (5, 3, 3)
    with pytest.raises(InputError, match=r"\(\.\.\., k, k\)"):
        checked_counts(np.ones((3, 4)), ("k", "k"))


def test_the_callers_array_is_left_alone():
    counts = np.array([[0.0, 5], [3, 4]])
    two_by_two.risk_ratio(counts, method="log", add_half="if_zero")
    assert counts.tolist() == [[0, 5], [3, 4]]


def test_a_result_is_frozen_and_shows_what_it_has():
    result = two_by_two.association([[20, 0], [0, 20]])
    assert repr(result).startswith("Result(statistic=40, df=1, p_value=")
    assert len(repr(two_by_two.association(np.zeros((10_000, 2, 2))))) < 400
    with pytest.raises(FrozenInstanceError):
        result.df = 2


@pytest.mark.parametrize("batch", [(), (0,), (2, 3)])
def test_frames_have_a_row_for_each_table(batch):
    result = two_by_two.risk_ratio(np.broadcast_to(TABLE, (*batch, 2, 2)), method="log")
    frame = result.to_polars()
    assert frame.columns == ["estimate", "std_error", "lower", "upper", "statistic", "df", "p_value", "note"]
    assert frame.dtypes == [pl.Float64] * 7 + [pl.String]
    assert frame["estimate"].to_list() == [3] * int(np.prod(batch))
    assert pl.from_pandas(result.to_pandas(), nan_to_null=False).equals(frame)


def test_an_answer_may_have_an_axis_of_levels():
    answer = Answer(np.array([[1.0, 2, 3], [4, 5, 6]]), df=2.0, p_value=np.array([0.1, 0.2]))
    frame = _as_result(answer.undefined(np.array([False, True]), "Why."), 2, (2,)).to_polars().fill_nan(None)
    assert frame.select("estimate", "df", "p_value", "note").rows() == [
        *[(estimate, 2, 0.1, "") for estimate in (1, 2, 3)],
        *[(None, None, None, "Why.")] * 3,
    ]


def test_a_note_may_tell_each_tables_own_number():
    first, second, third, last = np.eye(4, dtype=bool)
    answer = (
        Answer(np.ones(4))
        .noting(first, "Before.")
        .noting(~third, NumberedNote(np.array([5.0, 5, 6, 7]), "{:g} left.".format))
        .noting(second | third, "After.")
        .undefined(last, "Why.")
    )
    assert _as_result(answer, 4, (4,)).note.tolist() == ["Before. 5 left.", "5 left. After.", "After.", "Why."]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.slow
def test_no_family_imports_another(family):
    """Otherwise an edit to one would rerun the other's steps. A few methods are another family's on other counts."""
    built_on = {"levels": "two_by_two", "accuracy": "two_by_two", "paired": "matched"}
    root = Path(stats.__file__).parent
    others = "|".join(other for other in FAMILIES if other not in (family, built_on.get(family)))
    for path in [*root.glob("_*.py"), *root.glob(f"{family}/*.py"), root / "catalogue" / f"{family}.py"]:
        assert not re.search(rf"^ *(from|import) .*\b({others})\b", path.read_text(), re.MULTILINE), path


def test_heavy_packages_load_only_when_needed():
    script = """
import sys
from fourfold.core import registry
registry.methods()
registry.designs()
assert not {"numba", "scipy"} & set(sys.modules)
from fourfold.stats import two_by_two
two_by_two.risk_difference([[1, 2], [3, 4]], method="wald")
assert not {"numba", "pandas", "polars", "scipy.stats"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
