"""A cell keeps its type from every reader to the counts. All the data are constructed."""

import datetime
import io
import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import pandas as pd
import polars as pl
import pyreadstat
import pytest
import rdata
import xlwt

from fourfold.data.draft.config import draft_config
from fourfold.errors import InputError
from fourfold.notebook.frames import NAME, Frame
from tests.data.files import opendocument, workbook


def rows_with_header(columns):
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def save_xlsx(columns, _folder):
    return workbook(data=rows_with_header(columns))


def save_xls(columns, _folder):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("data")
    for i, row in enumerate(rows_with_header(columns)):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(buffer)
    return buffer.getvalue()


def save_ods(columns, _folder):
    def as_xml(cell):
        kind = '"string"' if isinstance(cell, str) else f'"float" office:value="{cell}"'
        return f"<table:table-cell office:value-type={kind}><text:p>{cell}</text:p></table:table-cell>"

    rows = ["".join(map(as_xml, row)) for row in rows_with_header(columns)]
    return opendocument("".join(f"<table:table-row>{row}</table:table-row>" for row in rows))


def save_frame(columns, folder):
    Frame.of(pd.DataFrame(columns, dtype=object)).write(folder)
    return (folder / NAME).read_bytes()


def save_csv(columns, _folder):
    return pl.DataFrame(columns).write_csv(quote_style="always")


def saved_by(write):
    def save(columns, folder):
        write(pd.DataFrame(columns), folder / "saved")
        return (folder / "saved").read_bytes()

    return save


def write_rds(frame, path):
    texts = {name: object for name in frame if not pd.api.types.is_numeric_dtype(frame[name])}
    rdata.write_rds(path, frame.astype(texts))


TYPED_BY_CELL = {"xlsx": save_xlsx, "xls": save_xls, "ods": save_ods, "frame": save_frame}
TYPED = TYPED_BY_CELL | {
    "Parquet": saved_by(pd.DataFrame.to_parquet),
    "Stata": saved_by(pyreadstat.write_dta),
    "SPSS": saved_by(pyreadstat.write_sav),
    "SAS transport": saved_by(pyreadstat.write_xport),
    "R": saved_by(write_rds),
}
FORMATS = TYPED | {"CSV": save_csv}


def cut_at(*points):
    return {"exposures": {"x": {"cut": {"at": list(points)}}}}


def table_of(ingested):
    return ingested[0].exposures[0].crude()[0].tolist()


@pytest.mark.parametrize("kind", TYPED)
def test_a_decimal_comma_does_not_apply_to_stored_numbers(read, tmp_path, kind):
    content = TYPED[kind]({"x": [1.125, 1.5, 2.375, 3.0, 1.875], "y": [0, 1, 1, 1, 0]}, tmp_path)
    assert table_of(read(content, read={"decimal": ","}, **cut_at(2))) == [[2, 0], [1, 2]]


@pytest.mark.parametrize("kind", FORMATS)
def test_text_with_grouped_thousands_is_not_parsed_before_its_mark_is_known(read, tmp_path, kind):
    content = FORMATS[kind]({"x": ["3.000", "2.100", "2.000", "4.000", "950"], "y": [0, 1, 1, 0, 0]}, tmp_path)
    assert table_of(read(content, read={"decimal": ","}, **cut_at(2500))) == [[0, 2], [2, 1]]


@pytest.mark.parametrize("kind", FORMATS)
def test_text_that_looks_like_a_number_keeps_its_spelling(read, tmp_path, kind):
    codes = ["3.000", "007", "1e3", "1.10"]
    content = FORMATS[kind]({"x": codes, "y": [0, 1, 1, 0]}, tmp_path)
    dataset, _ = read(content, exposures={"x": {"reference": "007"}}, where={"x": {"at_least": 1}})
    assert set(dataset.exposures[0].rows) == set(codes)


@pytest.mark.parametrize("kind", TYPED_BY_CELL)
def test_text_in_a_bounded_column_joins_the_level_of_the_same_stored_number(read, tmp_path, kind):
    content = TYPED[kind]({"x": [1.0, "1.0", 2.5, "2.50", 0], "y": [0, 1, 1, 1, 0]}, tmp_path)
    assert table_of(read(content, exposures={"x": {"reference": "1"}}, where={"x": {"at_least": 1}})) == [
        [2, 0],
        [1, 1],
    ]


@pytest.mark.parametrize("kind", TYPED_BY_CELL)
@pytest.mark.parametrize("decimal", [None, ","])
def test_each_cell_of_a_mixed_column_keeps_its_type(read, tmp_path, kind, decimal):
    content = TYPED[kind]({"x": [1.125, "1.125", "2,5", 2.5, 0.25], "y": [1, 1, 0, 0, 0]}, tmp_path)
    assert table_of(read(content, read={"decimal": decimal}, **cut_at(2, 1000))) == [[1, 0], [0, 2], [1, 1]]


@pytest.mark.parametrize("kind", TYPED_BY_CELL)
def test_a_stored_number_does_not_settle_the_mark_of_text(read, warnings, tmp_path, kind):
    with pytest.raises(InputError, match=r'"1,200" could have decimals or grouped thousands'):
        read(TYPED[kind]({"x": [2.125, "1,200"], "y": [1, 0]}, tmp_path), **cut_at(2))
    content = TYPED[kind]({"x": [2.5, "1,200"], "y": [1, 0]}, tmp_path)
    assert table_of(read(content, **cut_at(2))) == [[1, 1], [0, 0]]
    assert table_of(read(content, read={"decimal": "."}, **cut_at(2))) == [[1, 1], [0, 0]]
    assert table_of(read(content, read={"decimal": ","}, **cut_at(2))) == [[1, 0], [0, 1]]
    [(_, warning)] = warnings
    assert '"1,200"' in warning
    assert "read.decimal" in warning


def test_a_time_with_a_comma_beside_a_stored_fraction_draws_a_warning(read, warnings):
    content = workbook(data=[["x", "y", "t"], [1, 1, 2.5], [0, 1, "1,200"]])
    assert table_of(read(content, design="person_time", time="t")) == [[1, 2.5], [1, 1200]]
    assert [kind for kind, _ in warnings] == ["Possible decimal comma"]


def test_a_tiny_time_among_whole_ones_is_not_rounded(read):
    content = workbook(data=[["x", "y", "t"], [1, 1, 1e-11], [0, 1, 3]])
    assert table_of(read(content, design="person_time", time="t")) == [[1, 1e-11], [1, 3]]


def test_the_labels_of_a_bounded_column_have_all_their_digits(read, warnings):
    content = workbook(data=[["x", "y"], [0, 0], [1e-10, 1], [2e-10, 0], [1 / 3, 1]])
    dataset, _ = read(content, exposures={"x": {"reference": "0"}}, where={"x": {"at_least": 0}})
    assert dataset.exposures[0].rows == ("0.333333333333333", "2e-10", "1e-10", "0")
    assert not warnings


def test_numbers_that_are_rounded_to_one_label_draw_a_warning(read, warnings):
    settings = {"exposures": {"x": {"reference": "2"}}}
    read(workbook(data=[["x", "y"], [2, 0], [0.1, 1], [100.1 - 100, 0]]), **settings)
    read(workbook(data=[["x", "y"], [2, 0], ["0", 1], ["1e-10", 0]]), **settings)
    assert not warnings
    read(workbook(data=[["x", "y"], [2, 0], [0, 1], [1e-10, 0]]), **settings)
    [(_, warning)] = warnings
    assert '"0" is the label of both 0 and 1e-10' in warning


@pytest.mark.parametrize("kind", TYPED_BY_CELL)
def test_a_stored_fraction_with_the_label_of_grouped_text_draws_a_warning(read, warnings, tmp_path, kind):
    def read_doses(doses, decimal):
        content = TYPED[kind]({"x": doses, "y": [0, 1, 0]}, tmp_path)
        read(content, exposures={"x": {"reference": "2"}}, read={"decimal": decimal})

    read_doses([2, 1.125, "1.125"], ".")
    read_doses([2, 1.125, 1125], ",")
    assert not warnings
    read_doses([2, 1.125, "1.125"], ",")
    [(_, warning)] = warnings
    assert "analysed as one label" in warning


def test_a_condition_that_matches_decimals_and_grouped_text_draws_a_warning(read, warnings):
    settings = {"where": {"dose": "1.125"}, "read": {"decimal": ","}}
    read(workbook(data=[["x", "y", "dose"], [1, 1, "1,125"], [0, 0, 1.125]]), **settings)
    assert not warnings
    read("x;y;dose\n1;1;1,125\n0;0;1.125\n", **settings)
    assert [kind for kind, _ in warnings] == ["Spellings"]


@pytest.mark.parametrize("kind", TYPED)
def test_a_stored_fraction_is_no_count(read, tmp_path, kind):
    content = TYPED[kind]({"x": [0, 1], "y": [0, 1], "n": [950, 1.125]}, tmp_path)
    with pytest.raises(InputError, match=r'"1\.125" is not a count'):
        read(content, count="n", read={"decimal": ","})


def test_a_count_from_a_formula_is_whole(read):
    content = workbook(data=[["x", "y", "n"], [1, 1, (100.1 - 100) * 10], [0, 0, "1.200"]])
    assert table_of(read(content, count="n", read={"decimal": ","})) == [[1, 0], [0, 1200]]


def test_a_stored_fraction_does_not_look_like_a_count(read, warnings):
    read(workbook(data=[["x", "y", "n"], [1, 1, 1.125], [0, 0, 2.375]]))
    assert not warnings


def test_the_cells_of_a_cross_table_keep_their_types(read):
    def cross_table(cell):
        content = workbook(data=[["x", "1", "0"], ["yes", cell, 7], ["no", 5, 9]])
        return read(content, cross_table={"rows": "x", "columns": "y"}, read={"decimal": ","})

    assert table_of(cross_table("1.125")) == [[1125, 7], [5, 9]]
    with pytest.raises(InputError, match=r'"1\.125" is not a count'):
        cross_table(1.125)


def test_a_cross_table_may_have_stored_numbers_for_labels(read):
    content = workbook(data=[["x", 1, 0], [0.5, 3, 7], [1.125, 5, 9]])
    settings = {"cross_table": {"rows": "x", "columns": "y"}, "read": {"decimal": ","}}
    by_label = read(content, exposures={"x": {"reference": "0.5"}}, **settings)
    assert (by_label[0].exposures[0].rows, table_of(by_label)) == (("1.125", "0.5"), [[5, 9], [3, 7]])
    variables = {"high": {"when": {"x": {"at_least": 1, "below": 2}}}}
    assert table_of(read(content, variables=variables, exposures="high", **settings)) == [[5, 9], [3, 7]]


@pytest.mark.parametrize("kind", TYPED)
def test_quantiles_are_weighted_by_stored_counts(read, tmp_path, kind):
    columns = {"x": [1.125, 2.375, 3.625, 4.5, 5.0], "y": [0, 0, 0, 1, 0], "n": [1, 1, 5, 2, None]}
    if kind in TYPED_BY_CELL:
        columns["n"][-1] = "NA"
    content = TYPED[kind](columns, tmp_path)
    ingested = read(content, count="n", exposures={"x": {"cut": {"quantiles": 2}}}, read={"decimal": ","})
    # The median of the seven controls is the fourth.
    assert (ingested[0].exposures[0].rows, table_of(ingested)) == (("≥3.625", "<3.625"), [[2, 5], [0, 2]])


@pytest.mark.parametrize("dtype", [pl.Float32, pl.Decimal(9, 3)])
def test_narrow_floats_and_decimals_are_the_numbers_that_were_written(read, dtype):
    buffer = io.BytesIO()
    pl.DataFrame({"x": pl.Series(["0.7", "0.699", "1.125"]).cast(dtype), "y": [1, 0, 0]}).write_parquet(buffer)
    assert table_of(read(buffer.getvalue(), read={"decimal": ","}, **cut_at(0.7, 2))) == [[0, 0], [1, 1], [0, 1]]


@pytest.mark.parametrize("decimal", [None, ".", ","])
@pytest.mark.parametrize(("cell", "shown"), [(True, "true"), (datetime.date(2020, 1, 31), "2020-01-31")])
def test_a_logical_value_or_a_date_is_no_number(read, decimal, cell, shown):
    with pytest.raises(InputError, match=f'"{shown}" is not a number'):
        read(workbook(data=[["x", "y"], [1.5, 0], [cell, 1]]), read={"decimal": decimal}, **cut_at(1))


def test_a_stored_number_is_no_date(read):
    content = workbook(data=[["x", "y", "day"], [0, 0, datetime.date(2020, 1, 31)], [1, 1, 43861]])
    with pytest.raises(InputError, match='"43861" is not a date'):
        read(content, where={"day": {"at_least": "2020-01-01"}})


def test_a_draft_cuts_stored_numbers_at_their_own_size(tmp_path):
    path = tmp_path / "study.xlsx"
    path.write_bytes(save_xlsx({"ill": [0, 1] * 15, "lead": [1.125 + step / 4 for step in range(30)]}, tmp_path))
    _, draft = draft_config(path, path.name, {})
    # The thirds are the 11th and 21st values, 3.625 and 6.125, to one decimal.
    assert draft.by_column["exposures"]["lead"].value == {"cut": {"at": ["3.6", "6.1"]}}


def as_written(number, mark):
    """Write a number with this decimal mark, and the other mark between thousands."""
    text = f"{number:,}"
    return text if mark == "." else text.translate(str.maketrans(".,", ",."))


def storages():
    for kind in FORMATS:
        for decimal in (None, ".", ","):
            yield kind, "text", decimal
            if kind in TYPED:
                yield kind, "numbers", decimal
            if kind in TYPED_BY_CELL:
                yield kind, "mixed", decimal


@pytest.mark.parametrize(("kind", "storage", "decimal"), list(storages()))
def test_one_table_gives_the_same_counts_in_every_format(read, tmp_path, kind, storage, decimal):
    rng = random.Random(f"{kind} {storage} {decimal}")
    doses = [Decimal("0.5"), Decimal("1.125"), Decimal("2.375")]
    subjects = [
        {
            "x": Decimal(rng.randrange(1000, 4000)) / rng.choice([1, 1000]),
            "y": Decimal(rng.randrange(2)),
            "n": Decimal(rng.randrange(900, 1300)),
            "years": Decimal(rng.randrange(8, 40)) / 8,
            "dose": doses[row % 3],
        }
        for row in range(30)
    ]
    # The first row is text wherever text is stored, and shows the decimal mark of each column with fractions.
    subjects[0] |= {"x": Decimal("0.5"), "n": Decimal(1_000_000), "years": Decimal("0.5")}

    def stored(row, name):
        number = subjects[row][name]
        is_text = storage == "text" or (storage == "mixed" and (row == 0 or rng.random() < 0.5))
        return as_written(number, decimal or ".") if is_text else float(number)

    content = FORMATS[kind]({name: [stored(row, name) for row in range(30)] for name in subjects[0]}, tmp_path)
    reading = {"read": {"decimal": decimal}}

    counts, years = Counter(), Counter()
    for subject in subjects:
        level = (subject["x"] >= 2) + (subject["x"] >= 2500)
        if subject["years"] < Fraction(9, 2) and subject["dose"] != doses[2]:
            counts[level, subject["y"]] += subject["n"]
        years[subject["dose"], "events"] += subject["y"]
        years[subject["dose"], "time"] += subject["years"]

    where = {"years": {"below": 4.5}, "dose": {"not": "2.375"}}
    by_cut = read(content, count="n", where=where, **cut_at(2, 2500), **reading)
    assert table_of(by_cut) == [[counts[level, 1], counts[level, 0]] for level in (2, 1, 0)]
    assert by_cut[1][0].subjects_read == sum(subject["n"] for subject in subjects)

    by_dose = read(content, design="person_time", time="years", exposures={"dose": {"reference": "0.5"}}, **reading)
    assert by_dose[0].exposures[0].rows == ("2.375", "1.125", "0.5")
    assert table_of(by_dose) == [[years[dose, "events"], years[dose, "time"]] for dose in doses[::-1]]
