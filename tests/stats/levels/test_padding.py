"""A level with no subjects is absent, and halves go only to the others."""

from functools import partial

import numpy as np
import pytest

from fourfold.core.result import NUMBERS
from fourfold.errors import InputError
from fourfold.stats import levels
from fourfold.stats.catalogue.levels import METHODS
from tests.stats.levels.samples import cases

HALVES = [
    pytest.param(method, {"add_half": how} if how else {}, id=f"{method.id}-{how}")
    for method in METHODS
    for how in (["", "if_zero", "controls"] if "add_half" in method.options else [""])
]


def assert_same(result, wanted):
    for field in (*NUMBERS, "note"):
        np.testing.assert_array_equal(getattr(result, field), getattr(wanted, field), err_msg=field)


def runner(method):
    tables, options = cases(method)[""]
    return partial(getattr(levels, method.estimand.name), method=method.name, **options), tables


@pytest.mark.parametrize(("method", "half"), HALVES)
def test_empty_levels_change_no_bit(method, half):
    run, tables = runner(method)
    assert_same(run(np.insert(tables, [0] + [3] * 9, 0, axis=-2), **half), run(tables, **half))


@pytest.mark.parametrize(("method", "half"), HALVES)
def test_a_table_with_nothing_to_compare_has_a_reason_and_no_numbers(method, half):
    run, tables = runner(method)
    for table in ([[3, 0], [4, 0]], [[0, 3], [0, 4]], [[3, 4], [0, 0]], [[0, 0]], np.zeros((0, 2))):
        result = run(table if tables.ndim == 3 else [table, [[5, 6], [7, 8]]], **half)
        assert result.note
        assert np.isnan([result.estimate, result.lower, result.statistic]).all()
        assert result.p_value == 1 if method.keeps_size else np.isnan(result.p_value)


def test_a_ragged_list_of_factors_is_padded():
    short, long = [[30, 10], [70, 90]], [[20, 10], [30, 30], [50, 60]]
    assert_same(levels.k2_sum((np.array(short), long)), levels.k2_sum(np.array([[*short, [0, 0]], long])))
    with pytest.raises(InputError, match=r"counts\[1, 0, 1\] is -1"):
        levels.k2_sum([long, [[1, -1], [2, 3]]])


@pytest.mark.parametrize(
    ("how", "doubled", "note"),
    [("controls", [[6, 1], [8, 11]], "every control count"), ("if_zero", [[7, 1], [9, 11]], "every cell")],
)
def test_halves_are_added_as_to_a_table_twice_the_size(how, doubled, note):
    result = levels.k2([[3, 0], [0, 0], [4, 5]], add_half=how)
    assert result.estimate == pytest.approx(levels.k2(doubled).estimate)
    assert note in result.note


def test_an_empty_column_does_not_count_toward_df():
    assert_same(levels.association([[3, 0, 9], [8, 0, 2], [5, 0, 5]]), levels.association([[3, 9], [8, 2], [5, 5]]))


def test_an_empty_level_keeps_its_place_among_the_default_scores():
    table = [[9, 3], [0, 0], [5, 5], [2, 8]]
    assert_same(levels.trend(table), levels.trend([[9, 3], [5, 5], [2, 8]], scores=[3, 1, 0]))
