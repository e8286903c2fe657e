"""Constructed text with spaces between its fields."""

import pytest

from fourfold.data.readers import delimited
from fourfold.errors import InputError
from tests.data.files import rows_of, same

ROWS = [["1", "yes", "1"], ["2", "no", "0"], ["10", "no", "1"]]


@pytest.mark.parametrize(
    "content",
    [
        "id x y\n1 yes 1\n2 no 0\n10 no 1\n",
        " id    x  y\n  1  yes  1\n  2   no  0\n 10   no  1\n",
        "id  x    y  \r\n1   yes  1  \r\n2   no   0\r\n\r\n10  no   1 ",
        'id x y\n1 "yes" 1\n2  "no" 0 \n10 no 1\n',
        "Illness by exposure, in a constructed study\n\nid x y\n1 yes 1\n2 no 0\n10 no 1\n",
        "# constructed\n  id   x y\n1  1 yes 1\n2  2  no 0\n3 10  no 1\n".replace("id", "nr2"),
    ],
)
@pytest.mark.parametrize("wanted", [("x", "y"), ("y",), ()])
def test_spaces_are_detected(opened, content, wanted):
    reader = opened(content, wanted)
    assert (reader.separator, reader.header[-2:], rows_of(reader)) == (" ", ("x", "y"), ROWS)


@pytest.mark.parametrize(
    ("content", "wanted", "rows"),
    [
        ("y\nnot ill\nvery ill\n", ["y"], [["not ill"], ["very ill"]]),
        ("x and y\nx,y\na b c,1\nd e f,0\n", ["x", "y"], [["a b c", "1"], ["d e f", "0"]]),
        ("x, y\n1, 1\n0, 0\n", [], [["1", "1"], ["0", "0"]]),
        ("age group\tis ill\nvery old\tyes\nless old\tno\n", [], [["very old", "yes"], ["less old", "no"]]),
        ("x y\n1,5 1\n2,5 0\n", [], [["1,5", "1"], ["2,5", "0"]]),
    ],
)
def test_spaces_separate_only_where_nothing_else_does(opened, content, wanted, rows):
    assert [[cell.strip() for cell in row] for row in rows_of(opened(content, wanted))] == rows


@pytest.mark.parametrize("end", ["", " ", "   "])
def test_an_empty_value_never_shifts_the_others(opened, end):
    content = f"id  x    y{end}\n1   yes  1{end}\n2        0{end}\n3   no   1{end}\n"
    with pytest.raises(InputError, match=r"line 3: expected 3 fields but found 2.*Write NA"):
        rows_of(opened(content))


@pytest.mark.parametrize(
    "content",
    ["id x y\n1 yes \n2 no 0\n", "id  x    y\n1   yes   \n2   no   0\n", '"id" "x" "y"\n"1" 1 yes \n"2" 2 no 0\n'],
)
def test_an_empty_last_value_is_read_where_it_is_clear(opened, content):
    assert rows_of(opened(content)) == [["1", "yes", ""], ["2", "no", "0"]]


def test_data_above_the_header_are_refused(opened):
    with pytest.raises(InputError, match="line 1: this looks like data"):
        opened("no no\nx y\nyes no\nno yes\n")


def test_aligned_columns_take_the_fast_reader(opened, monkeypatch):
    monkeypatch.delattr(delimited.DelimitedReader, "_read_strictly")
    assert rows_of(opened(" x   y \n" + " 1  22 \n33   4\n" * 10_000)) == [["1", "22"], ["33", "4"]] * 10_000


@pytest.mark.parametrize("corner", ["x", " "])
def test_a_cross_table(read, corner):
    table = {"cross_table": {"rows": "x", "columns": "y"}}
    aligned = f"{corner}     1    0 \nyes  30   70\nno   10   90 \n"
    assert same(read(aligned, **table), read("x,1,0\nyes,30,70\nno,10,90\n", **table))
