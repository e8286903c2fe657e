import pytest

from fourfold.config.document import of_values, parse
from fourfold.config.project import file_name
from fourfold.errors import InputError


def test_labels_mean_what_was_typed():
    text = b"levels: [yes, no, on, 01, 1.50, 1e3, null, None, 2020-01-01, 10:30]\n01: off\nblank:\n"
    assert parse("c", text).value == {
        "levels": ["yes", "no", "on", "01", "1.50", "1e3", "null", "None", "2020-01-01", "10:30"],
        "01": "off",
        "blank": None,
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_marked_encoding_and_line_end(encoding, line_end):
    assert parse("c", f"a: é{line_end}b: 2{line_end}".encode(encoding)).value == {"a": "é", "b": "2"}


def test_merged_settings_yield_to_those_written_out():
    assert parse("c", b"a: &base {x: 1, y: 2}\nb: {<<: *base, y: 3}").value["b"] == {"x": "1", "y": "3"}


def test_an_alias_that_contains_itself_is_refused():
    with pytest.raises(InputError, match="aliases"):
        parse("c", b"a: &a [*a]")


@pytest.mark.parametrize(
    ("name", "expected"), [("größe 1.5", "größe 1.5"), ("../x", "%2E.%2Fx"), ("$(a);*", "%24%28a%29%3B%2A")]
)
def test_a_study_name_has_no_meaning_as_a_path(name, expected):
    assert file_name(name) == expected


def test_values_that_were_not_typed_become_the_text_that_would_be():
    values = {"a": {1: [True, 0.5, 12, None], "blank": None, "label": "null"}, "b": ("x\x85y\x7f",)}
    document = of_values("--config", values)
    assert document.value == {
        "a": {"1": ["true", "0.5", "12", "null"], "blank": None, "label": "null"},
        "b": ["x\x85y\x7f"],
    }
    assert str(parse("c", b"a: {z: 1}").updated(document).error(["a", "blank"], "no.")) == "--config, a.blank: no."
