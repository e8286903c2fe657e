import datetime
import io

import polars as pl
import pytest

from fourfold.config.data import DataSpec
from fourfold.data.tabulate.ingest import check_columns
from fourfold.errors import InputError, SettingError
from tests.data.files import same, workbook


def parquet(**columns):
    buffer = io.BytesIO()
    pl.DataFrame(columns).write_parquet(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "header", "place", "message"),
    [
        ("study.csv", "smoker,died", ("data",), 'no file "study.csv".* Did you mean "studie.csv"'),
        ("studie.csv", "smokes,died", ("exposures", "smoker"), 'no column "smoker". Did you mean "smokes"'),
        ("studie.csv", "smoker,died,died", ("outcome", "column"), "columns 2 and 3"),
        ("studie.csv", "<html><table>", ("data",), "is a web page"),
        (".", "", ("data",), "cannot be read"),
    ],
)
def test_the_header_is_checked(tmp_path, name, header, place, message):
    (tmp_path / "studie.csv").write_text(header)
    spec = DataSpec(design="cohort", data=name, outcome={"column": "died", "event": 1}, exposures="smoker")
    with pytest.raises(SettingError, match=message) as raised:
        check_columns(spec, tmp_path / name)
    assert raised.value.place == place


def test_parquet_gives_the_bytes_of_the_same_csv(read):
    content = parquet(x=[1.0, 0.0, None, float("nan")], y=[1, 0, 1, 0], n=[3.0, 4.0, 5.0, 6.0], g=[2.0, 10.0, 2.0, 2.0])
    text = "x,y,n,g\n1,1,3,2\n0,0,4,10\n,1,5,2\nNA,0,6,2\n"
    assert same(read(content, count="n", by="g"), read(text, count="n", by="g"))


@pytest.mark.parametrize(
    ("column", "texts"),
    [
        (pl.Series(["b", "a"], dtype=pl.Categorical), ["b", "a"]),
        (pl.Series(["b", "a"], dtype=pl.Enum(["b", "a", "unused"])), ["b", "a"]),
        (pl.Series([True, False]), ["true", "false"]),
        (pl.Series([0.1, -0.0], dtype=pl.Float32), ["0.1", "0"]),
        (pl.Series([datetime.datetime(2020, 1, 2, hour) for hour in (0, 3)]), ["2020-01-02", "2020-01-02 03:00:00"]),
    ],
)
def test_parquet_types(read, column, texts):
    text = "x,y,g\n1,1,{}\n0,0,{}\n".format(*texts)
    assert same(read(parquet(x=[1, 0], y=[1, 0], g=column), by="g"), read(text, by="g"))


@pytest.mark.parametrize(
    ("content", "key", "value"),
    [("x,y\n", "sheet", "a"), (parquet(x=[1]), "header_line", 2), (workbook(a=[]), "separator", ";")],
    ids=["text", "parquet", "workbook"],
)
def test_a_read_setting_must_apply_to_the_format(read, content, key, value):
    with pytest.raises(SettingError, match=f"Remove {key}") as raised:
        read(content, read={key: value})
    assert raised.value.place == ("read", key)


def test_parquet_errors(read):
    content = parquet(x=[1, 0, 0], y=[1, 0, 2])
    with pytest.raises(InputError, match='row 3, column "y"'):
        read(content)
    with pytest.raises(InputError, match="cannot be read"):
        read(content[:-20])


@pytest.mark.parametrize("content", ["x,y\n1,1\n0,0\n", parquet(x=[1, 0], y=[1, 0])], ids=["csv", "parquet"])
def test_a_file_name_is_never_a_pattern(read, content):
    read(content, name="a1")
    assert read(content, name="a*[1]")[1][0].read == 2


def test_a_column_name_is_never_a_pattern(read):
    dataset, _ = read("*,^.*$,line,y\n1,a,5,1\n0,b,6,0\n", exposures="*", by="^.*$", count="line")
    assert dataset.exposures[0].counts.reshape(2, 4).tolist() == [[5, 0, 0, 0], [0, 0, 0, 6]]
