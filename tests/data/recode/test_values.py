import pytest

from fourfold.errors import InputError


def exposure(**settings):
    return {"exposures": {"x": settings}}


@pytest.mark.parametrize(
    ("values", "settings", "rows"),
    [
        (["Yes", "No"], {}, ("Yes", "No")),
        (["FALSE", "TRUE"], {}, ("TRUE", "FALSE")),
        (["0.0", "1.0"], {}, ("1", "0")),
        (["10", "9", "2"], {"reference": "9"}, ("10", "2", "9")),
        ([" LOW", "high "], {"levels": ["low", "mid", "high"]}, ("high", "mid", "low")),
        (["NA", "None"], {"levels": ["None", "NA"]}, ("NA", "None")),
        (["aa", "Aa", "AA"], {"levels": ["aa", "Aa", "AA"]}, ("AA", "Aa", "aa")),
        (["e\u0301", "b"], {"levels": ["é", "b"]}, ("b", "é")),
    ],
)
def test_levels_run_from_high_to_the_reference(read, values, settings, rows):
    dataset, _ = read("x,y\n" + "".join(f"{value},1\n" for value in values), **exposure(**settings))
    assert (dataset.exposures[0].rows, dataset.exposures[0].crude().sum()) == (rows, len(values))
    assert dataset.exposures[0].counts.max() == 1


@pytest.mark.parametrize("settings", [{}, {"reference": "no"}, {"levels": ["no", "yes"]}])
def test_a_footnote_makes_no_level(read, settings):
    dataset, [row_counts] = read("x,y\nyes,1\nno,0\na survey,\n", **exposure(**settings))
    assert (dataset.exposures[0].rows, row_counts.left_out) == (("yes", "no"), {'missing "y"': 1})


def test_a_label_in_an_incomplete_set_makes_no_level(read):
    text = "s,x,y\n1,b,1\n1,a,0\n2,c,1\n"
    dataset, _ = read(text, design="matched", set="s", **exposure(reference="a"))
    assert dataset.exposures[0].rows == ("b", "a")


def test_a_named_value_is_not_missing_however_it_is_written(read):
    dataset, _ = read("x,y\n9.0,1.0\n0.0,0.0\n", missing=[9, 1], **exposure(levels=[0, 9]))
    assert dataset.exposures[0].crude().tolist() == [[[1, 0], [0, 1]]]


@pytest.mark.parametrize("count", ["1200", "1200.0", '"1200,0"', "1.2e+03", "1 200", "1'200", " 1200 "])
def test_ways_to_write_a_count(read, count):
    assert read(f"x,y,n\n1,1,{count}\n0,0,0\n", count="n")[0].exposures[0].crude().sum() == 1200


@pytest.mark.parametrize("count", ["-1", "2.5", "many", "inf", "1.000", '"1,20"', "9" * 19, "1e30"])
def test_what_is_not_a_count_is_refused(read, count):
    with pytest.raises(InputError, match=r'^study.csv, line 3, column "n": "'):
        read(f"x,y,n\n0,0,1\n1,1,{count}\n", count="n")


@pytest.mark.parametrize("missing", ["9", {"x": "9"}])
def test_a_missing_code_spares_counts(read, missing):
    dataset, [row_counts] = read("x,y,n\n1,1,9\n0,0,9\n9.0,1,1\n", count="n", missing=missing)
    assert (dataset.exposures[0].crude().sum(), row_counts.left_out) == (18, {'missing "x"': 1})


@pytest.mark.parametrize("blank", ["", " ", "NA", ".", "#N/A", "unknown", "UNKNOWN"])
def test_missing_values_are_left_out_only_where_they_are_needed(read, blank):
    text = f"x,z,y\n1,1,1\n0,0,0\n{blank},1,0\n1,0,{blank}\n"
    _, (x, z) = read(text, exposures=["x", "z"], missing="unknown")
    assert (x.read, x.left_out) == (4, {'missing "y"': 1, 'missing "x"': 1})
    assert (z.read, z.left_out) == (4, {'missing "y"': 1})


def test_a_study_may_have_no_events(read):
    [tables] = read("x,y\n1,0\n0,0\n")[0].exposures
    assert (tables.columns, tables.counts.ravel().tolist()) == (("1", "0"), [0, 1, 0, 1])


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("1,1\n0,9\n0,9\n0,0\n", {}, 'line 3, column "y": "9" is a third value beside "1" and "0"'),
        ("1,case\n0,control\n", {"outcome": {"column": "y", "event": "cases"}}, 'Did you mean "case"'),
        ("1,A\n0,a\n", {"outcome": {"column": "y", "event": "A"}}, "also written"),
        ("1,1\n0,\n", {}, 'every value is "1" or missing'),
        ("no,1\nY,0\n", exposure(levels=["no", "yes"]), 'line 3, column "x": "Y" is not one .* exposures.x.levels'),
        ("1,1\n1.000,0\n", exposure(levels=[1, 1000]), '"1.000" is not one'),
        ("1,1\n2,0\n", {}, 'which of "1", "2" is the reference'),
        ("never,1\never,0\n", exposure(reference="nevr"), 'Did you mean "never"'),
        ("a,1\nb,0\nB,0\n", exposure(reference="a"), 'line 4, column "x": "B" is also written "b"'),
        ("1,1\n1,0\n", {}, 'the only level is "1"'),
        (",1\n,0\n", {}, 'every row is left out .missing "x": 2'),
    ],
)
def test_doubtful_labels_are_refused(read, text, settings, message):
    with pytest.raises(InputError, match=message):
        read("x,y\n" + text, **settings)


def table(separator, *values):
    rows = [("x", "y", "v"), *((at % 2, at % 2, f'"{value}"') for at, value in enumerate(values))]
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("separator", "values", "decimal", "total"),
    [
        (",", ["1,200", "3,456"], None, 4656),
        ("\t", ["1,234", "950"], None, 2184),
        (";", ["1,200", "950"], None, 2150),
        (";", ["1.234", "950"], None, 2184),
        (";", ["1,200", "12,345,678"], None, 12_346_878),
        (",", ["1.200", "1.000.000"], None, 1_001_200),
        (";", ["1.200", "12,0"], None, 1212),
        (",", ["12.000", "0.000"], None, 12),
        (",", ["12,34,567", "1,200.00"], None, 1_235_767),
        (";", ["1,000", "2,000"], ",", 3),
        (";", ["1,000", "2,000"], ".", 3000),
    ],
)
def test_counts_whose_marks_are_settled(read, separator, values, decimal, total):
    assert read(table(separator, *values), count="v", read={"decimal": decimal})[0].exposures[0].crude().sum() == total


@pytest.mark.parametrize(
    ("separator", "values"),
    [
        (";", ["1,000", "2,000"]),
        ("\t", ["1.000", "2.000"]),
        (",", ["1.125", "2"]),
        (";", ["1,125", "2"]),
        ("\t", ["1,200", "3400"]),
        (";", ["1,200", "1.200", "5"]),
    ],
)
def test_counts_that_could_be_either_are_refused(read, separator, values):
    with pytest.raises(InputError, match=r'line 2, column "v": .*read.decimal'):
        read(table(separator, *values), count="v")


def test_a_missing_code_is_missing_however_it_is_written(read):
    dataset, [row_counts] = read(table(",", "1,200", "5", "9,999"), count="v", missing={"v": "9999"})
    assert (dataset.exposures[0].crude().sum(), row_counts.left_out) == (1205, {'missing "v"': 1})


@pytest.mark.parametrize("settings", [{"levels": ["0.25", "0.5"]}, {"reference": "0.25"}])
def test_labels_with_decimal_commas_are_those_of_a_clean_file(read, settings):
    assert read(table(";", "0,25", "0,5"), exposures={"v": settings})[0].exposures[0].rows == ("0.5", "0.25")


@pytest.mark.parametrize(
    ("separator", "values"), [(",", ["1.752", "2.125"]), (";", ["1,752", "2,125"]), ("\t", ["1,752", "2,5"])]
)
def test_measurements_with_three_decimals(read, separator, values):
    [tables] = read(table(separator, *values), exposures={"v": {"cut": {"at": 2}}})[0].exposures
    assert tables.counts.ravel().tolist() == [1, 0, 0, 1]


@pytest.mark.parametrize(("separator", "value"), [(",", "3,250"), (";", "3.250"), ("\t", "3.250")])
def test_measurements_that_could_be_either_are_refused(read, separator, value):
    with pytest.raises(InputError, match=r"line 3, .*read.decimal"):
        read(table(separator, "950", value), exposures={"v": {"cut": {"at": 2500}}})
