"""Constructed R files, written by hand after "Serialization Formats" in R Internals, and by rdata."""

import bz2
import gzip
import lzma
import random
import struct

import pandas as pd
import pytest
import rdata

from fourfold.data.readers import r_frames, r_objects
from fourfold.data.readers.reader import Factor
from fourfold.errors import InputError, SettingError
from tests.data.files import rows_of, same

NA = -(2**31)
NA_REAL = b"\x7f\xf0\0\0\0\0\x07\xa2"
UTF8, LATIN1, NATIVE = 8, 4, 0


def ints(*values):
    return struct.pack(f">{len(values)}i", *values)


def string(text, flags=UTF8):
    if text is None:
        return ints(9, -1)
    content = text.encode("utf-8" if flags == UTF8 else "cp1252")
    return ints(9 | flags << 12, len(content)) + content


def pairs(named):
    return b"".join(ints(0x402, 1) + string(name) + value for name, value in named.items()) + ints(254)


def vector(kind, items, attributes):
    named = {name.replace("kind", "class"): value for name, value in attributes.items()}
    return ints(kind | (0x200 if named else 0), len(items)) + b"".join(items) + (pairs(named) if named else b"")


def logical(*values):
    return vector(10, list(map(ints, values)), {})


def integer(*values, **attributes):
    return vector(13, list(map(ints, values)), attributes)


def double(*values, **attributes):
    return vector(14, [NA_REAL if value is None else struct.pack(">d", value) for value in values], attributes)


def character(*values, flags=UTF8, **attributes):
    return vector(16, [string(value, flags) for value in values], attributes)


def listed(*values, **attributes):
    return vector(19, values, attributes)


def compact(form, state, **attributes):
    return ints(238, 2, 1) + string(form) + ints(254) + state + pairs(attributes)


def frame(height, kind=("data.frame",), **columns):
    attributes = {"names": character(*columns), "kind": character(*kind), "row.names": integer(NA, -height)}
    return listed(*columns.values(), **attributes)


def rds(value, encoding=b"UTF-8"):
    return b"X\n" + ints(3, 0x40201, 0x30500, len(encoding)) + encoding + value


def workspace(**values):
    return b"RDX3\n" + rds(pairs(values))


PEOPLE = frame(3, x=integer(2, 1, 1, levels=character("no", "yes"), kind=character("factor")), y=double(1, 0, 1))
CSV = "x,y\nyes,1\nno,0\nno,1\n"
DAY = 18_292
"""The days from 1970 to 31 January 2020."""
COLUMNS = [
    (logical(1, 0, NA), ["true", "false", ""]),
    (integer(7, -1, NA), ["7", "-1", ""]),
    (double(2, 0.1, None), ["2", "0.1", ""]),
    (double(float("nan"), -0.0, 1e-12), ["", "0", "1e-12"]),
    (character("élevé", "", None), ["élevé", "", ""]),
    (character("élevé", "a", "b", flags=LATIN1), ["élevé", "a", "b"]),
    (integer(2, NA, 3, levels=character("a", "b", None), kind=character("factor")), ["b", "", ""]),
    (double(DAY, DAY + 0.5, None, kind=character("Date")), ["2020-01-31", "2020-01-31", ""]),
    (integer(DAY, -1, NA, kind=character("IDate", "Date")), ["2020-01-31", "1969-12-31", ""]),
    (
        double(DAY * 86400 - 3600, DAY * 86400, None, kind=character("POSIXct"), tzone=character("Europe/Paris")),
        ["2020-01-31", "2020-01-31 01:00:00", ""],
    ),
    (vector(14, [ints(0, 5), ints(-1, -2), ints(NA, 0)], {"kind": character("integer64")}), ["5", "-2", ""]),
    (double(1, 9, 97, na_values=double(9), na_range=double(90, 99)), ["1", "", ""]),
    (double(1, 2, 3, dim=integer(3, 1)), ["1", "2", "3"]),
    (compact("compact_intseq", double(3, 3, -1)), ["3", "2", "1"]),
    (compact("deferred_string", ints(2) + double(0.1 + 0.2, None, 4) + integer(0)), ["0.3", "", "4"]),
    (
        compact(
            "wrap_integer",
            ints(2) + integer(2, 1, NA) + integer(0, 0),
            levels=character("a", "b"),
            **{"class": character("factor")},
        ),
        ["b", "a", ""],
    ),
]


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize(
    "content", [rds(PEOPLE), workspace(note=character("constructed"), people=PEOPLE)], ids=["rds", "RData"]
)
def test_each_kind_of_file_gives_the_rows_of_the_same_csv(opened, pack, content):
    assert rows_of(opened(pack(content))) == rows_of(opened(CSV))


@pytest.mark.parametrize("options", [{}, {"format_version": 2}, {"file_format": "ascii", "compression": None}])
def test_files_from_another_writer(read, tmp_path, options):
    people = pd.DataFrame({"x": pd.Categorical(["yes", "no", "no"]), "y": [1.0, 0, 1]})
    rdata.write_rds(tmp_path / "one", people, **options)
    rdata.write_rda(tmp_path / "several", {"people": people}, **options)
    assert all(same(read((tmp_path / name).read_bytes()), read(CSV)) for name in ("one", "several"))


@pytest.mark.parametrize(("column", "cells"), COLUMNS, ids=range(len(COLUMNS)))
def test_a_column_of_each_type(opened, monkeypatch, column, cells):
    monkeypatch.setattr(r_frames, "_BATCH_ROWS", 2)
    reader = opened(rds(frame(3, ("tbl_df", "tbl", "data.frame"), x=column)))
    assert pd.concat(batch.to_pandas() for batch in reader.batches({"x": 0}))["line"].tolist() == [1, 2, 3]
    assert rows_of(reader) == [[cell] for cell in cells]


@pytest.mark.parametrize("classes", [["factor"], ["ordered", "factor"]])
def test_a_factor_keeps_the_order_of_its_levels(opened, classes):
    levels = ("none", "light", "heavy")
    reader = opened(rds(frame(1, x=integer(3, levels=character(*levels), kind=character(*classes)), y=double(1))))
    assert (reader.factor(0), reader.factor(1), reader.weight) == (Factor(levels, len(classes) == 2), None, None)


def test_havens_labels_are_value_labels(opened):
    labels = double(1, 2, None, names=character("never", "ever", "refused"))
    reader = opened(rds(frame(2, x=double(2, 1, labels=labels, kind=character("haven_labelled")), y=double(1, 0))))
    assert (reader.value_labels(0), reader.value_labels(1)) == ({"1": "never", "2": "ever"}, {})
    assert rows_of(reader) == [["2", "1"], ["1", "0"]]


def test_a_table_is_a_row_per_cell_weighted_by_its_count(opened):
    labels = listed(character("yes", "no"), character("a", "b", None), names=character("x", ""))
    reader = opened(rds(integer(1, 2, 3, 4, 5, 6, dim=integer(2, 3), dimnames=labels, kind=character("table"))))
    assert (reader.header, reader.weight, reader.factor(0)) == (("x", "Var2", "Freq"), 2, Factor(("yes", "no"), False))
    assert list(map(" ".join, rows_of(reader))) == ["yes a 1", "no a 2", "yes b 3", "no b 4", "yes  5", "no  6"]


def test_the_data_frame_with_the_columns_is_taken(opened):
    other = frame(1, x=double(5), z=double(6))
    assert rows_of(opened(workspace(other=other, people=PEOPLE))) == rows_of(opened(CSV))
    content = workspace(old=frame(1, x=double(5), y=double(6)), all=listed(other, PEOPLE, names=character("", "new")))
    with pytest.raises(SettingError, match=r'any of "old", "all\$new". Name one as read.object'):
        opened(content)
    with pytest.raises(SettingError, match='Did you mean "old"'):
        opened(content, object="olds")
    assert rows_of(opened(content, object="old")) == [["5", "6"]]


def test_text_in_the_writers_own_encoding(opened):
    people = frame(1, x=character("é", flags=NATIVE))
    assert rows_of(opened(rds(people, b"CP1252"))) == rows_of(opened(rds(people), encoding="latin-1")) == [["é"]]
    with pytest.raises(InputError, match=r"read\.encoding"):
        rows_of(opened(rds(people)))


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (double(1, 2), "holds no data frame or table"),
        (listed(PEOPLE, ints(24, 0)), "an R object that cannot be read"),
        (frame(1, x=listed(double(1))), 'column "x": this is a list'),
        (frame(1, x=double(1, 2, dim=integer(1, 2))), 'column "x": this is a list, a matrix'),
        (frame(1, x=double(0, kind=character("POSIXct"))), "no known time zone"),
        (frame(2, x=double(1)), "damaged"),
        (frame(1, x=integer(0, levels=character("a"), kind=character("factor"))), "damaged"),
        (frame(1, x=integer(2, levels=character("a"), kind=character("factor"))), "damaged"),
        (frame(1, x=compact("compact_intseq", double(1e12, 1, 1))), "too large"),
    ],
    ids=range(9),
)
def test_what_cannot_be_read_is_refused(opened, value, message):
    with pytest.raises(InputError, match=message):
        rows_of(opened(rds(value)))


def test_a_column_that_is_not_used_may_be_anything(read):
    people = frame(2, x=double(1, 0), y=double(1, 0), z=listed(double(1), double(2, 3)))
    assert same(read(rds(people)), read("x,y\n1,1\n0,0\n"))


@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_STRINGS"])
def test_a_file_has_a_size_limit(opened, monkeypatch, limit):
    monkeypatch.setattr(r_objects, limit, 2)
    with pytest.raises(InputError, match="too large for an R file"):
        opened(gzip.compress(rds(PEOPLE)))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_a_file_cut_short_is_refused(opened, pack):
    content = pack(rds(PEOPLE))
    for size in [*range(20, len(content), 17), len(content) - 1]:
        with pytest.raises(InputError, match="cut short"):
            rows_of(opened(content[:size]))


def test_a_mutated_file_is_read_or_refused(opened):
    rng, refused = random.Random(1), 0
    whole = workspace(people=frame(3, **{f"x{at}": column for at, (column, _) in enumerate(COLUMNS)}))
    for _ in range(300):
        content = bytearray(whole)
        for _ in range(rng.randint(1, 2)):
            content[rng.randrange(len(content))] = rng.choice([0, 1, 2, 13, 14, 16, 19, 127, 255, rng.randrange(256)])
        try:
            reader = opened(bytes(content))
            assert len(rows_of(reader)) == 3
            for at in range(len(reader.header)):
                reader.factor(at), reader.value_labels(at)
        except InputError:
            refused += 1
    assert 100 < refused < 290
