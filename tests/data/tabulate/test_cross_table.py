import numpy as np
import pytest
from pydantic import ValidationError

from fourfold.config.data import DataSpec
from fourfold.data.tabulate.ingest import ingest
from fourfold.errors import InputError
from tests.data.files import workbook

DOWN = {"cross_table": {"rows": "x", "columns": "y"}, "exposures": {"x": {"reference": "low"}}}
ACROSS = DOWN | {"cross_table": {"rows": "y", "columns": "x"}}


def sheet(text):
    rows = (line.split(",") for line in text.splitlines())
    return workbook(notes=[["Constructed"]], table=[[int(c) if c.isdigit() else c for c in row] for row in rows])


@pytest.fixture(params=[str, lambda text: text.replace(",", ";"), sheet], ids=["commas", "semicolons", "sheet"])
def saved(request):
    return request.param


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (",1,0\nhigh,4,3\nlow,0,1200\n", DOWN),
        ("x,0,1,Total\nlow,1 200,-,1200\nhigh,3,4,7\n", DOWN),
        ("Table 1\n\n,,Outcome,,Total\n,x,1,0,\n,high,4,3,7\n,low,,1200,1200\n,Total,4,1203,1207\n,Source: us\n", DOWN),
        ("y,1,0,All\nx,,,\nhigh,4,3,7\nlow,0,1200,1200\nAll,4,1203,1207\n", DOWN),
        ("x,1,0,\nhigh,4,3,7\nlow,0,1200,1200\n,4,1203,\n", DOWN),
        (",x\ny,low,,high\n1,0,,4\n0,1200,,3\n\nA note\n", ACROSS),
        (
            "a,b,c\nx,1,0\nhigh,4,3\nlow,0,1200\nunknown,5,5\n",
            DOWN | {"read": {"header_line": 2}, "missing": "unknown"},
        ),
    ],
)
def test_ways_to_lay_out_a_table(read, saved, text, settings):
    [tables] = read(saved(text), **settings)[0].exposures
    assert (tables.rows, tables.columns) == (("high", "low"), ("1", "0"))
    assert tables.counts.tolist() == [[[[4, 3], [0, 1200]]]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,1,0,Total\nhigh,4,3,7\nlow,2,1,4\n", '3, column "Total": the total is 4, but the cells of its row .* 3'),
        ("x,1,0\nhigh,4,3\nlow,2,1\nSum,6,5\n", '4, column "0": the total is 5'),
        ("x,1,0\nhigh,4,3\nlow,2,1\nGesamt,6,4\n", 'the row "Gesamt" is the sum of the others'),
        ("x,1,0\nhigh,4,3\nlow,2,\n", '3, column "0": "" is not a count. Write 0'),
        ("x,1,0\nhigh,4,-3\nlow,2,1\n", r'2, column "0": "-3" is not a count(?!.*missing)'),
        ("x,1,0\nhigh,4 (67%),3\nlow,2,1\n", "is not a count"),
        ("x,1,0\nhigh,4,3\nlow,2,1\nhigh,1,1\n", '4: "high" is there twice'),
        ("x,1,0\nmen\nhigh,4,3\nlow,2,1\n", '2: "men" has no counts'),
        ("x,1,0\nhigh,4,3\nlow,2,1\nmid", '4: "mid" has no counts'),
        ("x,1,0\nhigh,4,3\n,1,1\nlow,2,1\n", "3, .* has no label"),
        ("x,1,0\nlow,4,3\nSubtotal,4,3\nhigh,2,1\nTotal,6,4\n", "3, .* is a subtotal"),
        ("x,1,0\nlow,4,3\n", "only one row"),
        ("x,1,0,2\nhigh,4,3,1\nlow,2,1,1\n", '"2" is a third value'),
        ("x,1,0\n" + "a,1,1\n" * 500, "more than 200 rows"),
    ],
)
def test_a_doubtful_table_is_refused(read, saved, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(text), **DOWN)


def test_a_list_is_no_cross_table(read):
    with pytest.raises(InputError, match="holds no cross-table"):
        read("x,y\n1,1\n0,0\n", **DOWN)


@pytest.mark.slow
def test_random_tables_come_back(read, saved):
    rng = np.random.default_rng(6)
    for _ in range(15):
        counts = rng.integers(0, 10 ** rng.integers(1, 10), (rng.integers(2, 7), 2))
        levels = [f"level {number}" for number in range(len(counts))]
        grid = [["", 1, 0], *([level, *row] for level, row in zip(levels, counts.tolist(), strict=True))]
        for _ in range(turns := rng.integers(2, 4)):
            if "Total" not in [row[0] for row in grid] and rng.random() < 0.5:
                grid.append(["Total", *np.sum([row[1:] for row in grid[1:]], axis=0).tolist()])
            grid = [list(row) for row in zip(*grid, strict=True)]
        text = "".join(",".join(map(str, row)) + "\n" for row in grid)
        settings = (ACROSS if turns % 2 else DOWN) | {"exposures": {"x": {"levels": levels[::-1]}}}
        assert read(saved(text), **settings)[0].exposures[0].counts.tolist() == [[counts.tolist()]]


@pytest.mark.parametrize(("rows", "columns", "pairs"), [("case", "control", 29), ("control", "case", 3)])
def test_pairs(read, saved, rows, columns, pairs):
    content = saved(",no,yes,NA,Total\nno,4,3,1,8\nyes,29,27,0,56\n")
    dataset, [row_counts] = read(
        content, design="matched", outcome=None, cross_table={"rows": rows, "columns": columns}
    )
    assert dataset.exposures[0].pairs().tolist() == [[[27, pairs], [32 - pairs, 4]]]
    assert (dataset.exposures[0].crude().sum(), row_counts.left_out) == (126, {'missing "x"': 2})


def test_a_structural_zero_may_be_blank_but_not_filled(read, saved):
    events = {key: {"column": key, "event": "yes"} for key in ("first", "second")}
    settings = events | {"design": "structural_zero", "cross_table": {"rows": "first", "columns": "second"}}
    assert read(saved(",yes,no\nyes,30,63\nno,-,64\n"), **settings)[0].exposures[0].counts.tolist() == [
        [[[30, 63, 64]]]
    ]
    with pytest.raises(InputError, match=r"3, column .* is a second event"):
        read(saved(",yes,no\nyes,30,63\nno,1,64\n"), **settings)


def test_a_double_sample(tmp_path):
    (tmp_path / "a").write_text(",yes,no\nyes,46,82\nno,16,256\nnot asked,251,1349\n")
    events = {key: {"column": key, "event": "yes"} for key in ("reference", "fallible")}
    table = {"rows": "reference", "columns": "fallible"}
    spec = DataSpec(design="double_sampling", data="a", cross_table=table, missing="not asked", **events)
    assert ingest(spec, tmp_path / "a")[0].exposures[0].counts.ravel().tolist() == [46, 82, 16, 256, 251, 1349]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cross_table": {"rows": "x", "columns": "z"}}, 'It uses "x", "y"'),
        ({"count": "n"}, "Remove count"),
        ({"design": "matched", "outcome": None}, "rows: case, columns: control"),
    ],
)
def test_settings_that_do_not_fit_a_cross_table(read, settings, message):
    with pytest.raises(ValidationError, match=message):
        read("", **DOWN | settings)
