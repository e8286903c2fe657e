"""`fourfold init --data`. The data are constructed, but for the example project's."""

import csv
import gzip
import io
import random

import pandas as pd
import polars as pl
import pyreadstat
import pytest
from pytest import approx

from fourfold.config import document
from fourfold.config.base import tidy
from fourfold.config.project import load
from fourfold.data.draft import survey
from fourfold.data.draft.quoting import as_yaml
from fourfold.data.readers.reader import Factor, Reader
from fourfold.data.tabulate.ingest import ingest
from fourfold.errors import InputError
from tests.projects import CHECKOUT, Project

CONFIG = "config/config.yaml"
TABLE = [[30, 20], [10, 40]]
COUNTS = "ate,ill,n\nyes,yes,30\nyes,no,20\nno,yes,10\nno,no,40\n"
PEOPLE = {"ate": [1] * 50 + [0] * 50, "ill": [1] * 30 + [0] * 20 + [1] * 10 + [0] * 40}


class Drafted(Project):
    def draft(self, content=None, *options, name="data.csv"):
        if isinstance(content, dict):
            rows = io.StringIO()
            csv.writer(rows).writerows([content, *zip(*content.values(), strict=True)])
            content = rows.getvalue()
        if content is not None:
            (self.root / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        self.call("init", "--data", name, *options)
        return self

    @property
    def text(self):
        return (self.root / CONFIG).read_text()

    def accept(self, design="cohort"):
        """Give the design, take the guess of the outcome, and return the analysis's settings."""
        text = self.text.replace("\n    design:\n", f"\n    design: {design}\n")
        self.write(
            CONFIG, text.replace("\n    outcome: # ", "\n    outcome: ").replace("\n    cells: # ", "\n    cells: ")
        )
        [settings] = document.parse(CONFIG, self.text.encode()).value["analyses"].values()
        return settings

    def tables(self, design="cohort"):
        self.accept(design)
        project = load(self.root / CONFIG)
        [spec] = project.config.analyses.values()
        return {own.exposure: own for own in ingest(spec, project.data_path(spec.data))[0].exposures}

    def counts(self, exposure="ate", design="cohort"):
        return self.tables(design)[exposure].crude()[0].tolist()


@pytest.fixture
def project(tmp_path):
    return Drafted(tmp_path)


@pytest.mark.parametrize(("content", "question"), [(COUNTS, "outcome"), ("trial,a,b,c,d\nA,4,96,10,90\n", "cells")])
def test_a_draft_runs_on_neither_a_guessed_design_nor_a_guessed_outcome(project, content, question):
    project.draft(content)
    assert "design: this is blank. Fill in how the subjects were sampled" in project.call("run", expect=2)
    project.edit(CONFIG, "design:\n", "design: cohort\n")
    assert f"analyses.data.{question}: " in project.call("run", expect=2)
    assert not (project.root / "results").exists()


def test_the_pairs_give_the_published_odds_ratio_once_those_two_are_filled_in(project):
    project.draft(name=CHECKOUT / "config/data/endometrial-cancer-pairs.csv").accept("matched")
    project.edit(
        CONFIG, "    set: pair\n", "    set: pair\n    calibration: never\n    methods: odds_ratio.conditional\n"
    )
    project.compute()
    oestrogen = project.table().filter(exposure="oestrogen")
    assert oestrogen["estimate"].item() == approx(29 / 3)  # Breslow and Day (1980): 29 and 3 discordant pairs


def test_bands_are_put_in_order_and_age_is_adjusted_for(project):
    alcohol = project.draft(name=CHECKOUT / "config/data/oesophageal-cancer.csv").tables("case_control")["alcohol"]
    assert alcohol.rows == ("120+", "80-119", "40-79", "0-39g/day")
    assert alcohol.crude()[0].tolist() == [[45, 22], [51, 87], [75, 280], [29, 386]]
    assert len(alcohol.strata) == 6


def test_trials_are_told_apart(project):
    settings = project.draft(name=CHECKOUT / "config/data/bcg-trials.csv").accept()
    assert (settings["cells"], settings["by"]) == (["tpos", "tneg", "cpos", "cneg"], ["author", "year"])


WRITERS = {
    "gzip": lambda frame, path: path.write_bytes(gzip.compress(frame.to_csv(sep="\t").encode())),
    "parquet": lambda frame, path: pl.DataFrame(PEOPLE).with_columns(visits=[1, 2]).write_parquet(path),
    "workbook": lambda frame, path: (
        pl.DataFrame(PEOPLE).write_excel(path.with_suffix(".xlsx")) and path.with_suffix(".xlsx").rename(path)
    ),
    "stata": pyreadstat.write_dta,
    "spss": pyreadstat.write_sav,
    "sas": pyreadstat.write_xport,
}


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_every_format_is_drafted(project, write):
    write(pd.DataFrame(PEOPLE), project.root / "file")
    assert project.draft(name="file").counts() == TABLE


def test_value_labels_outrank_their_codes(project):
    frame = pd.DataFrame({"q1": [1] * 50 + [2] * 50 + [3], "q2": [2 - ill for ill in PEOPLE["ill"]] + [1]})
    labels = {"q1": {1: "Yes", 2: "No", 3: "Don't know"}, "q2": {1: "Case", 2: "Control"}}
    pyreadstat.write_sav(frame, project.root / "file", variable_value_labels=labels)
    assert project.draft(name="file").counts("q1") == TABLE
    assert "2 = No (50)" in project.text


@pytest.mark.parametrize(
    "content",
    [
        COUNTS.replace(",n\n", ",Freq\n"),
        COUNTS.replace(",n\n", ",Personen\n"),
        COUNTS.replace(",", ";").replace("yes;", "1,0;").replace("no;", "0,0;"),
        COUNTS + "unknown,yes,5\n,no,3\nyes,NA,2\n",
        COUNTS.replace("no,no,40", "No,no,15\nno,NO,25"),
        "ate,ill,n\n1,1,30\n1,0,20\n0,1,10\n0,0,40\n9,1,7\n1,9,2\n",
        "ate,died,n\nx,Y,30\nx,,20\n,Y,10\n,,40\n",
        "ate,outcome,n\nyes,dead,30\nyes,home,5\nyes,ward,15\nno,dead,10\nno,home,25\nno,ward,15\n",
        "ate,cases,controls\nno,10,40\nyes,30,20\n",
        "ate,well,ill,Total\nyes,20,30,50\nno,40,10,50\nTotal,60,40,100\n",
        {"n": range(1, 101), **PEOPLE},
        {"number": random.Random(1).sample(range(9000), 100), **PEOPLE},
        {"smoking status": ["current", "never"] * 50, **PEOPLE, "late": ["yes", "no"] * 50},
    ],
)
def test_ordinary_files_give_their_table(project, content):
    assert project.draft(content).counts() == TABLE


@pytest.mark.parametrize(
    "content",
    [
        "study,year,a,b,c,d\nA,1990,30,20,10,40\n",
        "study,events1,total1,events2,total2\nA,30,50,10,50\nB,1,9,2,9\n",
        "study,placebo_n,placebo_deaths,drug_n,drug_deaths\nA,50,10,50,30\n",
        "study,cases_exposed,cases_unexposed,controls_exposed,controls_unexposed\nA,30,10,20,40\n",
        "study,w,v,u,s\nA,30,20,10,40\nB,5,6,7,8\n",
    ],
)
def test_a_row_per_table_has_its_cells_put_in_order(project, content):
    assert project.draft(content).counts("") == TABLE


def test_events_and_totals_of_one_group_are_a_prevalence(project):
    assert project.draft("village,positive,n\nA,30,200\nB,5,90\n").counts("", "cross_sectional") == [[30, 170]]


def test_a_cross_table_may_have_an_empty_corner(project):
    assert project.draft(",case,control\nexposed,30,20\nunexposed,10,40\n").counts("exposure") == TABLE


def test_counts_that_happen_to_rise_by_one_are_counts(project):
    assert project.draft("ate,ill,n\n1,1,1\n1,0,2\n0,1,3\n0,0,4\n").counts() == [[1, 2], [3, 4]]


def test_sets_are_found_by_having_one_case_each(project):
    content = {"family": [f"F{at // 3}" for at in range(60)], "case": [1, 0, 0] * 20, "ate": [1, 1, 0, 0] * 15}
    assert project.draft(content).accept("matched")["set"] == "family"


def test_na_is_kept_only_among_other_codes(project):
    content = {"region": ["NA", "EU"] * 50, "coffee": ["NA", "YES", "NO", "NO"] * 25, **PEOPLE}
    assert project.draft(content).tables()["ate"].stratum_labels == ("EU", "NA")
    assert project.accept()["not_missing"] == {"region": ["NA"]}


def test_a_stratum_with_gaps_costs_the_other_exposures_no_rows(project):
    assert project.draft({"sex": ["f", "m", "m", ""] * 25, **PEOPLE}).counts() == TABLE


def test_only_levels_with_an_order_are_given_one(project):
    content = {"smoker": ["current", "never", "former", "never"] * 25, "race": [3, 1, 2, 3] * 25, **PEOPLE}
    content["job"] = ["farm", "Office", "office", "mine"] * 25
    tables = project.draft(content).tables()
    exposures = project.accept()["exposures"]
    assert exposures["smoker"] == {"levels": ["never", "former", "current"]}
    assert exposures["race"] == {"reference": "1"}
    assert tables["job"].crude()[0].sum(axis=1).tolist() == [25, 25, 50]


@pytest.mark.parametrize(
    "written",
    ["{}".format, "{},5".format, lambda number: f"{1000 + 7 * number:,}", lambda number: f"{number / 1e4:.4f}"],
)
def test_a_measurement_is_cut_into_thirds(project, written):
    numbers = [written(number * 37 % 100) for number in range(100)]
    content = "x;ate;ill\n" + "".join(
        f"{x};{ate};{ill}\n" for x, ate, ill in zip(numbers, *PEOPLE.values(), strict=True)
    )
    options = ["--read", "decimal=."] * ("," in numbers[0] and "5" not in numbers[0])
    assert project.draft(content, *options).tables()["x"].crude()[0].sum(axis=1) == approx([33] * 3, abs=5)


def test_a_measurement_that_is_mostly_zero_leaves_no_level_empty(project):
    counts = project.draft({"packs": [0] * 85 + list(range(1, 16)), **PEOPLE}).counts("packs")
    assert list(map(sum, counts)) == [15, 85]


def test_identifiers_and_free_text_are_left_out_and_never_quoted(project):
    secrets = {
        "id": range(70_001, 70_101),
        "k": [f"secret {at}" for at in range(100)],
        "Surname": ["secretA", "secretB"] * 50,
        "chart": [f"0700{at * 37 % 100:02}" for at in range(100)],
        "seen": ["1970-01-02", "1970-03-04"] * 50,
        "story": ["secret " * 12, "secret, too " * 9] * 50,
        "lead": ["secret", *range(700, 799)],
    }
    assert list(project.draft(secrets | PEOPLE).tables()) == ["ate"]
    assert "secret" not in project.text
    assert "70" not in project.text
    assert all(f"{name} is left out" in project.text for name in secrets)


def test_columns_that_a_config_cannot_name_are_left_out(project):
    content = "".join(f"{x},{x},{x},{line}\n" for x, line in zip("x0101", COUNTS.splitlines(), strict=True))
    assert list(project.draft(content.replace("x,x,x", f"x,x,{'y' * 1100}")).tables()) == ["ate"]


AWKWARD = [
    'a"b',
    "it's",
    "# x",
    "a # b",
    "a: b",
    "*x",
    "&x",
    "!x",
    "- x",
    "[x",
    "{x}",
    "a,b",
    "x\ndesign: cohort",
    "~",
    "<<",
]
AWKWARD += ["a\\b", "é 年齢 😀", "x\u2028y: z", "x\x85y", "? x", "%x", "@x", "|", ">", "Null", "^.*$", "\U000e0001x"]


def test_any_text_reads_back_as_itself():
    generator = random.Random(1)
    mixed = ["".join(generator.choices("".join(AWKWARD) + "\t\r\0\x7f\ufeff ./-", k=4)) for _ in range(300)]
    value = {text: [text, {text: text}] for text in [*AWKWARD, *mixed, "null", "", " ", "-", "-1", "../a b"]}
    assert as_yaml(value).isprintable()
    assert document.parse("", as_yaml(value).encode()).value == value


def test_awkward_names_and_values_stay_text(project):
    content = {text: [text if ate else "no" for ate in PEOPLE["ate"]] for text in AWKWARD}
    project.draft(
        {"ill": PEOPLE["ill"], **content}, "--read", "separator=,", "--read", "header_line=1", name="a: #'b'\n.csv"
    )
    assert "this is blank" in project.call("status", expect=2)
    tables = project.tables()
    assert {name: own.rows for name, own in tables.items()} == {tidy(text): (tidy(text), "no") for text in AWKWARD}
    assert all(own.crude()[0].tolist() == TABLE for own in tables.values())


def test_a_code_page_is_a_marked_guess(project):
    project.draft(COUNTS.replace("ate", "thé").replace("\nyes", "\nbrûlant").encode("cp1252"))
    assert "GUESS: the file is not UTF-8" in project.text
    assert project.tables()["thé"].rows == ("brûlant", "no")


def test_settings_for_reading_are_used_and_kept(project):
    assert project.draft("a,b,c\n" + COUNTS, "--read", "header_line=2").counts() == TABLE


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--data absent.csv", "absent.csv is not a file"),
        ("--data .", "is not a file"),
        ("--data bare.csv", "no data"),
        ("--read sheet=a", "Name the file with --data"),
        ("--data bare.csv --read shet=a", 'Did you mean "sheet"'),
        ("--data bare.csv --read sheet", "has no value"),
        ("--data bare.csv --read header_line=x", "--read header_line"),
    ],
)
def test_a_mistake_writes_nothing(project, arguments, words):
    project.write("bare.csv", "ate,ill\n")
    assert words in project.call("init", "new", *arguments.split(), expect=2)
    assert not (project.root / "new").exists()


def test_nothing_is_replaced_and_the_data_are_not_copied(project):
    project.write("data.csv", COUNTS)
    for _ in range(2):
        project.call("init", "new", "--data", "data.csv")
    written = project.files("new")
    assert set(written) == {".gitignore", "Snakefile", "profiles/default/config.yaml", CONFIG, "config/schema.json"}
    assert f"data: {project.root.resolve()}/data.csv\n" in written[CONFIG].decode()
    project.write(f"new/{CONFIG}", "mine")
    assert "Nothing was written" in project.call("init", "new", "--data", "data.csv", expect=2)
    assert project.files("new") == written | {CONFIG: b"mine"}


def test_a_project_that_holds_its_data_can_be_moved(project):
    project.write("old/raw/data.csv", COUNTS)
    project.call("init", "old", "--data", "old/raw/data.csv")
    assert Drafted((project.root / "old").rename(project.root / "new")).counts() == TABLE


class Batches(Reader):
    """A file of many batches, with a weight and an ordered factor."""

    header = ("w", "ill", "level", "x", "broken")
    weight = 0

    def factor(self, position):
        return Factor(("c", "a", "b"), ordered=True) if position == 2 else None

    def batches(self, columns):
        if 4 in columns.values():
            raise InputError("This column cannot be read.")
        for start in range(0, 9000, 1500):
            rows = pl.int_range(start, start + 1500, eager=True)
            measured = (rows * 37 % 9000 / 100).cast(pl.String).scatter(7, "999" if start == 7500 else "5")
            own = [rows % 7, rows % 2, (rows % 3).replace_strict({0: "a", 1: "b", 2: "c"}), measured]
            yield pl.DataFrame({key: own[at].cast(pl.String) for key, at in columns.items()})


def test_a_long_file_is_surveyed_whole_but_not_kept():
    _, ill, _, x, broken = survey.survey(Batches(), "file")
    assert ill.values == {"0": 4500, "1": 4500}
    assert len(x.values) + len(x.top) + len(x.sample) <= 3000
    assert "999" in x.seen
    assert broken.unreadable


def test_a_files_own_weight_and_order_are_used(project, monkeypatch):
    monkeypatch.setattr("fourfold.data.draft.config.open_reader", lambda *_: Batches())
    settings = project.draft("").accept()
    assert settings["count"] == "w"
    assert settings["exposures"] == {"level": {"levels": ["c", "a", "b"]}, "x": {"cut": {"at": ["30", "60"]}}}
    assert settings["missing"] == {"x": ["999"]}


def test_a_file_with_no_header_is_drafted_once_its_columns_are_named(project):
    project.write("data.csv", pl.DataFrame(PEOPLE).with_row_index().write_csv(include_header=False, separator=" "))
    assert "--read" in project.call("init", "--data", "data.csv", expect=2)
    assert project.draft(None, "--read", "columns=id,ate,ill").counts() == TABLE


def test_only_an_error_that_a_reading_setting_can_mend_mentions_the_option(project):
    project.write("spread.csv", "")
    message = project.call("init", "--data", "spread.csv", expect=2)
    assert "is empty" in message
    assert "--read" not in message


def test_a_level_of_a_cross_table_is_no_total_for_being_called_n(project):
    assert project.draft("ate,cases,controls\nY,30,20\nN,10,40\nTotal,40,60\n").counts() == TABLE
