import io
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

from fourfold.data.readers import labelled
from fourfold.errors import InputError, SettingError
from tests.data.files import same

PEOPLE = {"x": [1.0, 0.0, 0.0, None] * 30, "y": [1.0, 0.0, 1.0, 1.0] * 30, "g": ["north", "south", "", "south"] * 30}
CSV = "x,y,g\n" + "1,1,north\n0,0,south\n0,1,\n,1,south\n" * 30
SMOKING = {"x": {1: "never", 2: "former", 3: "current"}, "y": {1: "dead", 2: "alive"}}
WRITERS = {
    "Stata": (pyreadstat.write_dta, {}),
    "Stata 12": (pyreadstat.write_dta, {"version": 12}),
    "SPSS": (pyreadstat.write_sav, {}),
    "SPSS compressed": (pyreadstat.write_sav, {"row_compress": True}),
    "SPSS zipped": (pyreadstat.write_sav, {"compress": True}),
    "transport 5": (pyreadstat.write_xport, {"file_format_version": 5}),
    "transport 8": (pyreadstat.write_xport, {}),
}


@pytest.fixture
def written(tmp_path):
    def written(kind, columns=PEOPLE, **options):
        if kind == "SAS":
            # PEOPLE, as written by write_sas of R's haven.
            return (Path(__file__).parent / "constructed.sas7bdat").read_bytes()
        write, own = WRITERS[kind]
        write(pd.DataFrame(columns), tmp_path / "written", **own, **options)
        return (tmp_path / "written").read_bytes()

    return written


@pytest.mark.parametrize("batch", [7, 40, 1000])
@pytest.mark.parametrize("kind", [*WRITERS, "SAS"])
@pytest.mark.slow
def test_each_format_gives_the_bytes_of_the_same_csv(read, written, monkeypatch, kind, batch):
    monkeypatch.setattr(labelled, "_BATCH_ROWS", batch)
    assert same(read(written(kind), by="g"), read(CSV, by="g"))


@pytest.mark.parametrize("kind", [*WRITERS, "SAS"])
def test_a_file_cut_short_is_refused(read, written, kind):
    content = written(kind)
    for cut in (1, 13, 100, len(content) // 2 + 1, len(content) - 40):
        with pytest.raises(InputError, match="cut short"):
            read(content[:-cut])


@pytest.mark.parametrize("version", [114, 118])
def test_stata_labels_cut_off_are_missed(read, version):
    buffer = io.BytesIO()
    pd.DataFrame({"x": [0, 1], "y": [0, 1]}).to_stata(buffer, version=version, value_labels={"x": {0: "a", 1: "b"}})
    with pytest.raises(InputError, match="cut short"):
        read(buffer.getvalue()[: -30 if version == 114 else -80])


def test_a_transport_file_holds_one_data_set(read, written):
    content = written("transport 5")
    with pytest.raises(InputError, match="several data sets"):
        read(content + content[240:])


@pytest.mark.parametrize("kind", ["Stata", "SPSS"])
@pytest.mark.parametrize(("levels", "event"), [([1, 2, 3], 1), (["Never", "2.0", "current"], "dead")])
def test_tables_show_labels_however_the_config_names_them(read, written, kind, levels, event):
    content = written(kind, {"x": [1, 2, 3, 3], "y": [1, 2, 1, 1]}, variable_value_labels=SMOKING)
    [tables] = read(content, exposures={"x": {"levels": levels}}, outcome={"column": "y", "event": event})[0].exposures
    assert (tables.rows, tables.columns) == (("current", "former", "never"), ("dead", "alive"))
    assert tables.counts.ravel().tolist() == [2, 0, 0, 1, 1, 0]


@pytest.mark.parametrize(
    ("kind", "values", "options", "settings"),
    [
        ("Stata", ["a", "b"], {"missing_user_values": {"x": ["a", "b"]}}, {}),
        ("SPSS", [9, 97], {"missing_ranges": {"x": [9, {"lo": 90, "hi": 99}]}}, {}),
        ("SPSS", [8, 9], {"variable_value_labels": {"x": {8: "refused", 9: "lost"}}}, {"missing": [8, "lost"]}),
    ],
)
def test_missing_codes_are_counted(read, written, kind, values, options, settings):
    content = written(kind, {"x": [0, 1, *values], "y": [0, 1, 1, 1]}, **options)
    assert same(read(content, **settings), read("x,y\n0,0\n1,1\n,1\n,1\n"))


def test_a_text_variable_has_labels_and_missing_codes(read, written):
    options = {"variable_value_labels": {"x": {"N": "no", "Y": "yes"}}, "missing_ranges": {"x": ["U"]}}
    assert same(read(written("SPSS", {"x": list("NYU"), "y": [0, 1, 1]}, **options)), read("x,y\nno,0\nyes,1\n,1\n"))


def test_labels_never_merge_codes_or_pass_for_them(read, written):
    labels = {"x": {1: "0", 2: "1", 3: "more", 4: "more"}, "n": {2: "two"}}
    content = written("SPSS", {"x": [1, 2, 3, 4], "y": [0, 1, 1, 1], "n": [2] * 4}, variable_value_labels=labels)
    [tables] = read(content, exposures={"x": {"reference": 0}}, count="n")[0].exposures
    assert (tables.rows, tables.counts.sum()) == (("more (4)", "more (3)", "1 (2)", "0 (1)"), 8)
    with pytest.raises(SettingError, match=r'"1" is ambiguous. Write "0 \(1\)" or "1 \(2\)"'):
        read(content, exposures={"x": {"reference": 1}})
    with pytest.raises(SettingError, match="both by its code and by its label"):
        read(content, exposures={"x": {"levels": [2, "1 (2)"]}})


def test_an_error_gives_the_observation(read, written):
    with pytest.raises(InputError, match='observation 3, column "y": "2" is a third value'):
        read(written("Stata", {"x": [0, 1, 1], "y": [0, 1, 2]}))


def test_an_old_files_encoding_can_be_given(read):
    buffer = io.BytesIO()
    pd.DataFrame({"x": [0, 1], "y": [0, 1], "g": ["éa", "éa"]}).to_stata(buffer, version=114)
    assert read(buffer.getvalue(), by="g")[0].groups.to_list() == ["éa"]
    assert read(buffer.getvalue(), by="g", read={"encoding": "windows-1251"})[0].groups.to_list() == ["йa"]
    with pytest.raises(InputError, match=r"read\.encoding"):
        read(buffer.getvalue(), by="g", read={"encoding": "utf-8"})


def test_a_measurement_is_cut_by_value_not_by_label(read):
    buffer, values = io.BytesIO(), pd.Series([0.6, 0.7, 5, 99], dtype="float32")
    pd.DataFrame({"x": values, "y": [0, 1, 1, 0]}).to_stata(buffer, value_labels={"x": {5: "five", 99: "lost"}})
    dataset, _ = read(buffer.getvalue(), exposures={"x": {"cut": {"at": [0.7]}}}, missing="lost")
    assert dataset.exposures[0].counts.ravel().tolist() == [2, 0, 0, 1]


def weighted(content, index):
    """With this dictionary index as the header's weight_index (PSPP, "System File Format")."""
    return content[:76] + index.to_bytes(4, "little") + content[80:]


@pytest.mark.parametrize("kind", ["SPSS", "SPSS compressed", "SPSS zipped"])
# A string takes a record for each 8 bytes. One of 300 is saved as one of 255 and one of 48.
@pytest.mark.parametrize(("length", "records"), [(1, 1), (20, 3), (300, 32 + 6)])
def test_the_weight_of_an_spss_file_is_found(opened, written, kind, length, records):
    columns = {"x": [1.0], "name": ["a" * length], "n": [20.0], "y": [1.0]}
    options = {"column_labels": ["Dose taken", "Name", None, None], "missing_ranges": {"x": [9, {"lo": 90, "hi": 99}]}}
    content = written(kind, columns, **options)
    found = [opened(weighted(content, index)).weight for index in (0, 1, records + 2, records + 3)]
    assert found == [None, 0, 2, 3]
    for index in (2, records + 4):
        with pytest.raises(InputError, match="weighted by a variable that is absent or not numeric"):
            _ = opened(weighted(content, index)).weight


def test_other_formats_have_no_weight(opened, written):
    assert opened(written("Stata")).weight is None
