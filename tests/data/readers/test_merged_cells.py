"""Constructed sheets with merged cells."""

import io

import pytest
import xlwt

from fourfold.data.readers.cells import stored_numbers
from fourfold.errors import InputError
from tests.data.files import merged_workbook, opendocument, rows_of, same

SHEET = [["g", "x", "y"], ["a", 1, 1], [None, 0, 0], ["b", 1, 0], [None, 0, 1], [None, 1, 1]]
ROWS = [["a", "1", "1"], ["a", "0", "0"], ["b", "1", "0"], ["b", "0", "1"], ["", "1", "1"]]
WANTED = ["g", "x", "y"]


def old_excel():
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("data")
    for i, row in enumerate(SHEET):
        for j, cell in enumerate(row):
            if cell in ("a", "b"):
                sheet.write_merge(i + 1, i + 2, j + 2, j + 2, cell)
            elif cell is not None:
                sheet.write(i + 1, j + 2, cell)
    book.save(buffer)
    return buffer.getvalue()


def open_sheet():
    def cell(value):
        span = ' table:number-rows-spanned="2"' if value in ("a", "b") else ""
        shown = f'<table:table-cell office:value-type="string"{span}><text:p>{value}</text:p></table:table-cell>'
        return "<table:covered-table-cell/>" if value is None else shown

    margin = '<table:table-cell table:number-columns-repeated="2"/>'
    gap = '<table:table-row table:number-rows-repeated="3"><table:table-cell/></table:table-row>'
    return opendocument(
        gap + "".join(f"<table:table-row>{margin}{''.join(map(cell, row))}</table:table-row>" for row in SHEET)
    )


@pytest.mark.parametrize(
    "write",
    [
        lambda: merged_workbook(SHEET, "A2:A3", "A4:A5"),
        lambda: merged_workbook([[], [], *([None, None, *row] for row in SHEET)], "A1:A8", "C4:C5", "C6:C7"),
        lambda: merged_workbook([["Constructed"], [], *SHEET], "A1:C2", "A4:A5", "A6:A7"),
        old_excel,
        open_sheet,
    ],
)
def test_a_merged_cell_holds_for_each_of_its_rows(opened, write):
    reader = opened(write(), WANTED)
    assert rows_of(reader) == ROWS
    [remark] = reader.remarks()
    assert 'column "g": a merged cell\'s value was read for each row that it spans, which filled 2 cells' in remark


def test_merged_strata_give_the_tables_of_a_plain_file(read):
    plain = "g,x,y\n" + "\n".join(map(",".join, ROWS))
    assert same(read(merged_workbook(SHEET, "A2:A3", "A4:A5"), strata="g"), read(plain, strata="g"))


def test_a_merged_measurement_keeps_its_digits(opened):
    content = merged_workbook([["x", "y"], [1e-12, 1], [None, 0]], "A2:A3")
    [batch] = opened(content).with_typed([0]).batches({"x": 0, "y": 1})
    assert (stored_numbers(batch["x"]).to_list(), batch["y"].to_list()) == ([1e-12, 1e-12], ["1", "0"])


def test_a_row_that_only_makes_another_taller_is_not_counted(opened):
    content = merged_workbook([["x", "y"], [1, 1], [], [0, 0]], "A2:A3", "B2:B3")
    assert rows_of(opened(content)) == [["1", "1"], ["0", "0"]]


def test_a_subject_on_two_rows_is_never_counted_twice(opened):
    content = merged_workbook([["x", "y", "drug"], [1, 1, "a"], [None, None, "b"], [0, 0, "a"]], "A2:A3", "B2:B3")
    with pytest.raises(InputError, match=r"row 3, .* the same subject or another"):
        rows_of(opened(content))


def test_a_count_is_never_repeated(opened):
    reader = opened(merged_workbook([["x", "y", "n"], [1, 1, 20], [1, 0, None]], "C2:C3"), ["x", "y", "n"])
    with pytest.raises(InputError, match='row 3, column "n": the count "20" is merged over several rows'):
        rows_of(reader.with_counts([2]))


def test_a_value_under_a_merged_cell_must_agree_with_it(opened):
    assert rows_of(opened(merged_workbook([["x", "y"], [1, 1], [1, 0]], "A2:A3"))) == [["1", "1"], ["1", "0"]]
    with pytest.raises(InputError, match='the merged cell "1" hides another value, "0"'):
        rows_of(opened(merged_workbook([["x", "y"], [1, 1], [0, 0]], "A2:A3")))


def test_a_header_of_two_rows(opened):
    rows = [["g", "Answers"], [None, "x", "y"], ["a", 1, 1], ["b", 0, 0]]
    assert rows_of(opened(merged_workbook(rows, "A1:A2", "B1:C1"), WANTED)) == [["a", "1", "1"], ["b", "0", "0"]]


def test_a_cell_merged_across_columns_holds_only_in_the_first(opened):
    content = merged_workbook([WANTED, ["a", 1, 1], ["b", "refused"], [], ["Note: constructed"]], "B3:C3", "A5:C6")
    assert rows_of(opened(content, WANTED)) == [["a", "1", "1"], ["b", "refused", ""]]


def test_a_cross_table_with_merged_titles(read):
    rows = [["Constructed"], ["x", "y", None, "Total"], [None, 1, 0], ["yes", 3, 7, 10], ["no", 1, 9, 10]]
    content, table = merged_workbook(rows, "A1:D1", "A2:A3", "B2:C2", "D2:D3"), {"rows": "x", "columns": "y"}
    assert same(read(content, cross_table=table), read(",1,0\nyes,3,7\nno,1,9\n", cross_table=table))
