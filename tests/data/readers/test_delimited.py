import gzip
import random
import re

import pytest

from fourfold.data.readers import delimited
from fourfold.data.readers.well_formed import is_well_formed
from fourfold.errors import InputError

CLEAN = "x,y,note\n1,1,a\n1,0,b\n0,0,c\n0,0,d\n"
FIELD = r'(?:[^,"\r\n]*|"(?:[^"\r\n]|"")*")'


@pytest.fixture(params=[1, 40, 1 << 20])
def read(read, request, monkeypatch):
    """No result may depend on where the blocks of text end."""
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", request.param)
    monkeypatch.setattr(delimited, "_TAIL_BYTES", request.param)
    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        gzip.compress(CLEAN.encode(), mtime=0),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "A title\n\n" + CLEAN.upper(),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", " , ").strip(),
        CLEAN.replace("b\n", "b\n\n,,\n") + " \n",
        CLEAN.replace("\n", ",\n").replace("note,", "note"),
        CLEAN.replace("a", '5" tall').replace("c", '6" tall'),
        CLEAN.replace("a", '"two\n1,1,lines"'),
        '"",x,y\n"1",1,1\n"2",1,0\n"3",0,0\n"4",0,0\n',
        '"x","y"\n"Ann",1,1\n"Bo",1,0\n"Cy",0,0\n"Di",0,0\n',
        '"x" "y"\n"1" 1 1\n"2" 1  0\n"3" 0 0\n"4" 0 0\n',
        "x\ty\n1\t1\t1\n2\t1\t0\n5\t0\t0\n9\t0\t0\n",
        *(CLEAN.encode(f"utf-{bits}-{order}") for bits in (16, 32) for order in ("le", "be")),
        CLEAN.encode("utf-32"),
        CLEAN.replace("a", "café").replace("note", "année").encode("cp1252"),
        "sep=:\n" + CLEAN.replace(",", ":"),
        "Smoking, by sex\n" + CLEAN,
        CLEAN.replace("\n", "\r\r\n") + "\x1a",
        CLEAN.replace("1,1,a", ' "1" , "1" ,"a" '),
        CLEAN + '"","",""\n , ,\n',
        CLEAN.replace("\n", ",,\n", 3),
        "".join(f",{line.replace(',', ',,')}\n" for line in CLEAN.split()),
    ],
)
@pytest.mark.slow
def test_dialects_give_the_same_table(read, content):
    dataset, [row_counts] = read(content)
    assert (dataset.exposures[0].counts.ravel().tolist(), row_counts.read) == ([1, 1, 0, 2], 4)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "1,1", "line 6: expected 3 fields but found 2"),
        (CLEAN + "1,1,a,b\n1,1\n", "line 6: expected 3 fields but found 4"),
        (CLEAN + '1,1,"open\n1,1,a\n', "line 6: a quoted value"),
        (CLEAN + '1,1,"a\nb"\n\n1,7,c\n', 'line 9, column "y"'),
        (CLEAN * 30 + "1,1,\0\n", "line 151: the byte 0x00"),
        ("x,y,\0note\n" + CLEAN * 9, "line 1: the byte 0x00"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (CLEAN + '1,1,"a" "b"\n', "line 6: a quoted value"),
        (CLEAN + '1,1,"a"b\n', "line 6: a quoted value"),
        (CLEAN.replace("\n", "\r\n") + "1,1\r,a\r\n", "line 6: expected 3 fields but found 2"),
        (CLEAN + "1,1,a,\n", "line 6: expected 3 fields but found 4"),
        ("id,x,y\n1,1,1,0\n2,1,0,0\n3,0,0,1\n", "line 2: expected 3 fields but found 4"),
        ("x,y\n1,1,0\n0,0,1\n", "line 2: expected 2 fields but found 3"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
        ("1,1,z\n" + CLEAN, "line 1: this looks like data.* read.header_line to 2"),
        ("\n", "is empty"),
    ],
)
def test_damage_is_refused_with_its_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        ("x,y,z\n9,9,9\n" + CLEAN, {"header_line": 3}),
        ("title\n" * 200 + CLEAN, {"header_line": 201}),
        (CLEAN.replace(",", "~"), {"separator": "~"}),
        (CLEAN.replace(",", "\t"), {"separator": "tab"}),
        (CLEAN.replace(",", "  "), {"separator": "space"}),
        (CLEAN.encode("utf-16-be"), {"encoding": "UTF-16"}),
        (CLEAN.encode("utf-8-sig"), {"encoding": "windows-1252"}),
    ],
)
def test_settings_override_what_is_detected(read, content, settings):
    assert read(content, read=settings)[0].exposures[0].counts.ravel().tolist() == [1, 1, 0, 2]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"header_line": 9}, "nothing on line 9"),
        ({"separator": ";"}, "has no column"),
        ({"separator": "ab"}, "cannot separate"),
        ({"encoding": "ansii"}, "not an encoding"),
        ({"encoding": "zip"}, "not an encoding"),
    ],
)
def test_wrong_settings_are_refused(read, settings, message):
    with pytest.raises((InputError, ValueError), match=message):
        read(CLEAN, read=settings)


def test_a_first_value_is_never_taken_for_compressed_data(read):
    assert read("g,x,y\nx^2,1,1\nx^2,0,0\n", by="g")[0].groups.to_list() == ["x^2"]


def test_the_masks_agree_with_the_grammar_of_a_row():
    rng = random.Random(1)
    fields = ["", " ", " " * 140, "a", "b" * 70, '"c,d"', '""', '"e""f"', f'"{"," * 130}g"']
    verdicts = []
    for _ in range(3000):
        rows = (",".join(rng.choices(fields, k=3)) + rng.choice(["\n", "\r\n"]) for _ in range(rng.randint(1, 6)))
        text = "".join(rows)
        at = rng.randrange(len(text) - 1)
        text = text[:at] + rng.choice(["", "", *',"\r\nh']) + text[at + rng.randint(0, 1) :]
        lines = text.split("\n")[:-1]
        expected = all(re.fullmatch(rf"{FIELD},{FIELD},{FIELD}\r?", line) and line.strip(' ,"\r') for line in lines)
        assert is_well_formed(text.encode(), ",", 3) == expected, text
        verdicts.append(expected)
    assert 500 < sum(verdicts) < 2500


def test_a_fault_is_found_in_any_piece_of_a_long_block():
    rows = b"1,22,333\n" * 100_000
    assert is_well_formed(rows * 2, ",", 3)
    assert not is_well_formed(rows + b"1,2\n1,2,3,4\n" + rows, ",", 3)
