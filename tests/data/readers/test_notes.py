"""Constructed files with notes below the data, and with last rows that only resemble notes."""

import csv
import re

import pytest

from fourfold.data.readers import delimited
from fourfold.errors import InputError
from tests.data.files import rows_of, workbook

DATA = "id,x,y\n1,61,yes\n2,70,no\n3,55,no\n"
ROWS = [line.split(",") for line in DATA.split()[1:]]


@pytest.fixture(params=["text", "workbook"])
def written(request):
    return lambda text: text if request.param == "text" else workbook(data=list(csv.reader(text.splitlines(True))))


@pytest.mark.parametrize(
    ("notes", "said"),
    [
        (",,\n,Ages are those at onset,\n", '6: "Ages are those at onset"'),
        ("Ages are those at onset\n\n,,\n", '5: "Ages are those at onset"'),
        ("Source: records, county, 2020\n", '5: "Source: records county 2020"'),
        ("Quelle: Register,,\n", '5: "Quelle: Register"'),
        ("\nAges are in years, at onset, rounded\n", '6: "Ages are in years at onset rounded"'),
        ("* estimated\n† died\n\nUnpublished\n", 's 5 to 8: "\\* estimated † died Unpublished"'),
        ("\nNotes:\nx is age, in years\n1 = yes\n", "s 6 to 8"),
        ("(3 rows)\n", "5"),
        ("\n年齢は発症時のものです\n", "6"),
        ('\n"' + "A long note, " * 20 + '"\n', '6: "A long note, .{47}…"'),
    ],
)
def test_notes_are_skipped_and_said_to_be_once(opened, written, notes, said):
    reader = opened(written(DATA + notes))
    assert rows_of(reader) == rows_of(reader) == ROWS
    [remark] = reader.remarks()
    assert re.match(f'study, (line|sheet "data", row) ?{said}.* skipped as a note', remark)


@pytest.mark.parametrize(
    "last",
    [
        "4,,\n",
        "\n4,,\n",
        "\n,unknown,\n",
        ",,not known yet\n",
        "\n,,no\n",
        "\n4,not known at all,\n",
        "\nlost to follow up,,no\n",
        "Total,186,\n",
        "#N/A,,\n",
        "Source: well,50,maybe\n",
        "\nunknown,unknown,\n",
        "# 4,50,yes\n",
        "\nAges are those at onset,,\n4,50,yes\n",
    ],
)
def test_what_could_be_data_is_kept(opened, written, last):
    reader = opened(written(DATA + last))
    assert (rows_of(reader), reader.remarks()) == (ROWS + [line.split(",") for line in last.split("\n") if line], [])


@pytest.mark.parametrize(
    "content",
    [
        DATA + "4",
        DATA + "\n4,5",
        DATA + '"Note: never closed\n4,50,yes\n',
        DATA + '"Note: never closed\n4,50,"yes"\n',
        DATA + "Note: in the middle\n4,50,yes\n",
        "place,x,y\nUpper Mill Lane,1,1\nOld Town,0,0\nLower Mill La",
        "place,x,y\nUpper Mill Lane,1,1\nOld Town,0,0\n\nLower Mill La",
        "place,x,y\nother: farm,1,1\ntown,0,0\nother: boat",
        "place x y\nfarm 1 1\ntown 0 0\nLower Mill Lane 1 0\n",
    ],
)
def test_a_row_that_is_cut_short_or_broken_is_refused(opened, content):
    with pytest.raises(InputError, match=r"line [4-6]: (expected 3 fields|a quoted value)"):
        rows_of(opened(content))


def test_a_lone_column_keeps_its_long_answers(opened, written):
    assert rows_of(opened(written("y\n1\n0\n\nnot known at all\nSource: records\n"), ["y"]))[-1] == ["not known at all"]


def test_the_end_of_a_quoted_value_is_no_note(opened):
    reader = opened(DATA + '4,50,"yes\n\nNote: said so"\n')
    assert (rows_of(reader)[-1], reader.remarks()) == (["4", "50", "yes\n\nNote: said so"], [])


@pytest.mark.parametrize(
    ("content", "reading"),
    [
        (DATA.replace(",", " ") + "\nAges are those at onset\n", {}),
        (DATA + '\n"Age" is that at onset\n', {}),
        (DATA + '"Note: two\nlines"\n', {}),
        (DATA.partition("\n")[2] + "Note: constructed\n", {"columns": ["id", "x", "y"]}),
        ('"id","x","y"\n"1",1,61,yes\n"2",2,70,no\n"3",3,55,no\nNote: constructed\n', {}),
        ((DATA + "Note: âge").encode("cp1252"), {}),
    ],
)
def test_notes_in_other_dialects(opened, content, reading):
    reader = opened(content, **reading)
    assert (rows_of(reader), len(reader.remarks())) == (ROWS, 1)


@pytest.mark.parametrize("block", [1000, 1 << 24])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_note_leaves_a_long_file_to_the_fast_reader(opened, monkeypatch, block, end):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", block)
    monkeypatch.delattr(delimited.DelimitedReader, "_read_strictly")
    reader = opened(("x,y\n" + f"{'1' * 40},0\n" * 2000 + "Note: constructed\n").replace("\n", end))
    assert len(rows_of(reader)) == 2000
    assert reader.remarks() == ['study, line 2002: "Note: constructed" was skipped as a note below the data.']
