import numpy as np
import pytest
from pydantic import ValidationError

from fourfold.config.data_parts import Exposure
from fourfold.data.readers import delimited
from fourfold.errors import InputError

EIGHT_CONTROLS = "x,y\n" + "".join(f"{value},0\n" for value in range(1, 9))


def cut(settings=(), **where):
    return {"exposures": {"x": {"cut": where, **dict(settings)}}}


def test_intervals_are_closed_on_the_left(read):
    text = "x,y\n18.4,1\n18.5,1\n24.99,0\n2.5e1,0\nNA,1\n999.000,1\n"
    dataset, [row_counts] = read(text, missing=999, **cut({"scores": [17, 22, 30]}, at=[18.5, 25]))
    [tables] = dataset.exposures
    assert (tables.rows, tables.scores) == (("≥25", "18.5 to <25", "<18.5"), (30, 22, 17))
    assert (tables.counts.ravel().tolist(), row_counts.left_out) == ([0, 1, 1, 1, 1, 0], {'missing "x"': 2})


def test_levels_can_be_named_and_another_made_the_reference(read):
    settings = {"levels": ["low", "mid", "high"], "reference": "mid"}
    [tables] = read(EIGHT_CONTROLS, **cut(settings, at=[2, 4]))[0].exposures
    assert (tables.rows, tables.counts[0, 0, :, 1].tolist()) == (("high", "low", "mid"), [5, 1, 2])
    assert Exposure(cut={"at": 1}).ordered
    assert not Exposure(cut={"at": [2, 4]}, **settings).ordered


def test_one_column_can_be_cut_in_two_ways(read):
    exposures = {"x": {"cut": {"quantiles": 4}}, "top": {"column": "x", "cut": {"quantiles": [0.9]}}}
    quartiles, top = read(EIGHT_CONTROLS + "100,1\n", exposures=exposures)[0].exposures
    # By the definition: ranks 2, 4 and 6 are whole and are averaged with the next, and ⌈7.2⌉ is 8.
    assert (quartiles.rows, top.rows) == (("≥6.5", "4.5 to <6.5", "2.5 to <4.5", "<2.5"), ("≥8", "<8"))


def test_a_case_at_the_mean_of_two_controls_is_on_the_cut_point(read):
    [tables] = read("x,y\n0.1,0\n0.2,0\n0.15,1\n", **cut(quantiles=2))[0].exposures
    assert (tables.rows, tables.counts.ravel().tolist()) == (("≥0.15", "<0.15"), [1, 1, 0, 1])


@pytest.mark.parametrize("seed", range(10))
def test_quantiles_are_numpys_of_the_controls_written_out(read, monkeypatch, seed):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 1000)
    rng = np.random.default_rng(seed)
    x, y, n = rng.normal(size=100), rng.integers(2, size=100), rng.integers(4, size=100)
    text = "x,y,n\n" + "".join(f"{a},{b},{c}\n" for a, b, c in zip(x, y, n, strict=True))
    points = np.quantile(np.repeat(x[y == 0], n[y == 0]), [0.25, 0.5, 0.75], method="averaged_inverted_cdf")
    expected = np.zeros((4, 2), dtype=int)
    np.add.at(expected, (3 - np.digitize(x, points), 1 - y), n)
    [tables] = read(text, count="n", **cut(quantiles=4))[0].exposures
    assert tables.counts[0, 0].tolist() == expected.tolist()
    assert tables.rows[-1] == f"<{points[0]:.6g}"


def test_a_cut_column_may_have_any_number_of_values(read):
    text = "x,y\n" + "".join(f"{value},0\n" for value in range(30_000))
    assert read(text, **cut(quantiles=3))[0].exposures[0].counts[0, 0, :, 1].tolist() == [10_000] * 3


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (EIGHT_CONTROLS + "<0.5,1\n", cut(at=2), 'line 10, column "x": "<0.5" is not a number'),
        (EIGHT_CONTROLS + "inf,1\n", cut(quantiles=2), 'line 10, column "x": "inf" is not a number'),
        (EIGHT_CONTROLS + "0,0\n" * 12, cut(quantiles=4), r"quantiles are 0, 0, 3.5, and tied .*\{at: \[3.5\]\}"),
        ("x,y\n1,1\n,0\n", cut(quantiles=2), "no control has a value"),
        (EIGHT_CONTROLS, cut({"reference": ">=2"}, at=2), 'no level ">=2"'),
    ],
)
def test_what_cannot_be_cut_is_refused(read, text, settings, message):
    with pytest.raises(InputError, match=message):
        read(text, **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cut": {}}, "either at"),
        ({"cut": {"at": 1, "quantiles": 4}}, "either at"),
        ({"cut": {"at": [2, 2]}}, "low to high"),
        *(({"cut": {"quantiles": wrong}}, "number of groups") for wrong in (1, 2.5, 1e9, [25, 50], [0.5, 0.2])),
        ({"cut": {"quantiles": 4}, "levels": ["a", "b"]}, "makes 4 levels"),
        ({"cut": {"at": 1}, "scores": [1, 2, 3]}, "3 scores for 2 levels"),
        ({"cut": {"at": 1}, "scores": [1, 2], "reference": "≥1"}, "Remove reference"),
    ],
)
def test_impossible_cuts_are_refused(settings, message):
    with pytest.raises((InputError, ValidationError), match=message):
        Exposure.model_validate(settings)
