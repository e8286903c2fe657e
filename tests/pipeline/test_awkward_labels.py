"""No number in any output depends on what the levels, strata, groups, events and columns are called.

Each study below is computed twice from the same constructed counts: with plain labels, and with awkward ones. No label
has a digit, and both kinds sort alike, so each output must hold the same numbers in the same places.
"""

import csv
import io
import json
import random
import re
from html.parser import HTMLParser
from itertools import product
from string import ascii_lowercase

import docx
import polars as pl
import pytest
from python_calamine import CalamineWorkbook

from fourfold.errors import InputError
from tests.projects import Project

OUR_PHRASES = [
    *("all levels", "all exposures", "x or above", "or above", "reference", "p", "the strata", "not adjusted"),
    *("statistic x", "adjusted for", "exposed", "unexposed", "CI", "not eligible", "true coverage", "each level"),
    *("crude", "event", "case", "exposure", "stratum", "group", "contrast", "estimate", "subjects", "Use instead."),
]
PUNCTUATED = [
    *('"quoted"', 'half "quoted', "it's", "“curly”", "‘single’", "`tick`", "{contrast}", "{}", "{", "{{ x }}", "%s"),
    *("<b>bold</b>", "<!--", "</table>", "&amp;", "(open", "shut)", "[x]", "^a.*$", "*", "back\\slash", "=x", "$x$"),
]
SEPARATORS = [" vs ", ", ", " · ", " × ", " (", ": ", "; ", ". ", " and ", "-"]


def sorted_as_strata(labels):
    """Sort labels that have no digits as strata and groups are: those like "<5" first, and then ignoring case."""
    return sorted(labels, key=lambda label: (not label.startswith("<"), label.lower(), label))


class PlainLabels:
    """A source of labels that nothing could mistake: Qaaq, Qabq and so on, which are in sorted order."""

    def __init__(self):
        self.unused = (f"Q{first}{second}q" for first, second in product(ascii_lowercase, repeat=2))
        self.given = []

    def give(self, labels):
        """Record the labels, so that each can be matched with its counterpart from another source."""
        self.given += labels
        return labels

    def any(self, count):
        """Return distinct labels."""
        return self.give([next(self.unused) for _ in range(count)])

    def in_order(self, count):
        """Return labels in the order in which strata and groups are sorted."""
        return self.any(count)

    def levels(self, count):
        """Return an exposure's levels, from the reference up."""
        return self.any(count)

    def two_pairs(self, separator):
        """Return two pairs of labels, each in sorted order, which will be crossed and joined by the separator."""
        return self.any(2), self.any(2)


class AwkwardLabels(PlainLabels):
    """A seeded source of labels that look like our own words, like markup, and like each other."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.given = []

    def draw(self, count):
        """Return labels that have not been given yet. Some begin or end with another."""
        labels = []
        while len(labels) < count:
            label = self.random.choice(self.random.choice([OUR_PHRASES, PUNCTUATED]))
            if labels and self.random.random() < 0.4:
                parts = self.random.sample([label, self.random.choice(labels)], 2)
                label = self.random.choice(SEPARATORS).join(parts)
            if label not in labels + self.given:
                labels.append(label)
        return labels

    def any(self, count):
        return self.give(self.draw(count))

    def in_order(self, count):
        return self.give(sorted_as_strata(self.draw(count)))

    def levels(self, count):
        """Return levels of which the highest has the name of the next one's cutoff or contrast."""
        lower = self.draw(count - 1)
        ending = self.random.choice([" or above", " or above", f" vs {lower[0]}"])
        return self.give([*lower, lower[-1] + ending])

    def two_pairs(self, separator):
        """Return (a, a|b) and (b|c, c), for the separator |. Two of their combinations are then both a|b|c."""
        a, b, c = self.draw(3)
        return self.give([a, a + separator + b]), self.give(sorted_as_strata([b + separator + c, c]))


def as_csv(header, rows):
    """Return the text of a CSV file."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def counted_file(labels, counts, factors, sizes=(8, 60)):
    """Return the settings and the text of a file that has a count for each outcome in each combination of factors.

    `factors` has each column's values, by its name. A value of "" is missing.
    """
    outcome, count, event, non_event = labels.any(4)
    rows = [[*values, counts.randint(*sizes)] for values in product(*factors.values(), [event, non_event])]
    settings = {"data": "data.csv", "count": count, "outcome": {"column": outcome, "event": event}}
    return settings, as_csv([*factors, outcome, count], rows)


def with_levels(levels_by_exposure):
    """Return the config's `exposures`, from each one's levels."""
    return {name: {"levels": levels} for name, levels in levels_by_exposure.items()}


def trend_within_two_factors(labels, counts):
    dose, first, second = labels.any(3)
    levels = labels.levels(3)
    first_values, second_values = labels.two_pairs(", ")
    settings, data = counted_file(labels, counts, {dose: [*levels, ""], first: first_values, second: second_values})
    return settings | {
        "design": "case_control",
        "exposures": with_levels({dose: levels}),
        "strata": [first, second],
    }, data


def margin_within_strata(labels, counts):
    arm, centre = labels.any(2)
    arms = labels.levels(2)
    settings, data = counted_file(labels, counts, {arm: arms, centre: labels.in_order(3)})
    return settings | {
        "design": "cohort",
        "exposures": with_levels({arm: arms}),
        "strata": [centre],
        "methods": ["risk_difference", "common_risk_difference", "number_needed_to_treat", "homogeneity"],
        "null_value": {"common_risk_difference": 0.2},
    }, data


def exposures_among_the_strata(labels, counts):
    exposures = {name: labels.levels(2) for name in labels.any(2)}
    settings, data = counted_file(labels, counts, exposures)
    return settings | {
        "design": "cross_sectional",
        "exposures": with_levels(exposures),
        "strata": list(exposures),
        "methods": ["risk_ratio.log", "common_risk_ratio"],
    }, data


def groups_of_two_columns(labels, counts):
    exposure, first, second = labels.any(3)
    levels = labels.levels(3)
    first_values, second_values = labels.two_pairs(", ")
    settings, data = counted_file(labels, counts, {exposure: levels, first: first_values, second: second_values})
    return settings | {
        "design": "cohort",
        "exposures": with_levels({exposure: levels}),
        "by": [first, second],
        "methods": ["risk_ratio.log", "trend"],
    }, data


def more_groups_than_the_page_shows(labels, counts):
    exposure, group = labels.any(2)
    levels = labels.levels(2)
    settings, data = counted_file(labels, counts, {exposure: levels, group: labels.in_order(22)}, sizes=(2, 300))
    methods = ["odds_ratio.logit"]
    return settings | {
        "design": "cohort",
        "exposures": with_levels({exposure: levels}),
        "by": [group],
        "methods": methods,
    }, data


def groups_and_exposures(labels, counts):
    (group,) = labels.any(1)
    groups, names = labels.two_pairs(" · ")
    levels = labels.levels(2)
    exposures = dict.fromkeys(names, levels)
    settings, data = counted_file(labels, counts, {group: groups, **exposures})
    return settings | {
        "design": "cohort",
        "exposures": with_levels(exposures),
        "by": [group],
        "methods": ["risk_ratio.log", "population_attributable_fraction"],
    }, data


def interaction(labels, counts):
    first, second, factor = labels.any(3)
    # A joint level is labelled as in "smoker yes, drinker no".
    first_levels, second_levels = labels.two_pairs(f", {second} ")
    exposures = {first: first_levels, second: second_levels}
    settings, data = counted_file(labels, counts, {**exposures, factor: labels.in_order(2)})
    return settings | {
        "design": "cohort",
        "exposures": with_levels(exposures),
        "interactions": [[first, second]],
        "strata": [factor],
        "methods": ["risk_ratio.log", "common_risk_ratio"],
    }, data


def interaction_of_levels_that_begin_alike(labels, counts):
    first, second = labels.any(2)
    exposures = {first: labels.levels(2), second: labels.levels(2)[::-1]}
    settings, data = counted_file(labels, counts, exposures)
    return settings | {
        "design": "case_control",
        "exposures": with_levels(exposures),
        "interactions": [[first, second]],
        "methods": ["odds_ratio.logit"],
    }, data


def ranked_exposures(labels, counts):
    exposures = {name: labels.levels(2) for name in labels.any(5)}
    settings, data = counted_file(labels, counts, exposures)
    return settings | {"design": "cohort", "exposures": with_levels(exposures), "methods": ["risk_ratio.log"]}, data


def differences_between_exposures(labels, counts):
    (a, a_vs_b), later = labels.two_pairs(" vs ")
    tables = {}
    for name in [a, a_vs_b, *later]:
        tables[name] = {level: [counts.randint(20, 200), counts.randint(20, 200)] for level in labels.levels(3)}
    methods = ["odds_ratio.logit", "k2", "k2_sum", "k2_difference"]
    return {"design": "case_control", "tables": tables, "methods": methods}, ""


def cuts(labels, counts):
    measurement, named, factor, band = labels.any(4)
    settings, data = counted_file(labels, counts, {measurement: [1, 6, 12], factor: [20, 50]})
    return settings | {
        "design": "cohort",
        "variables": {band: {"column": factor, "cut": {"at": [40]}, "levels": labels.levels(2)}},
        "where": {factor: {"at_least": 18}},
        "exposures": {
            measurement: {"cut": {"at": [5, 10]}},
            named: {"column": measurement, "cut": {"at": [5, 10]}, "levels": labels.levels(3)},
        },
        "strata": [band],
        "methods": ["common_odds_ratio", "trend"],
    }, data


def cutoffs(labels, counts):
    test, measurement = labels.any(2)
    levels = labels.levels(4)
    settings, data = counted_file(labels, counts, {test: levels, measurement: [1, 6, 12]})
    exposures = with_levels({test: levels}) | {measurement: {"cut": {"at": [5, 10]}}}
    return settings | {"design": "screening", "exposures": exposures, "prevalence": 0.1}, data


def typed_labels(labels, row_count):
    """Return the config's `labels` for a typed table."""
    exposure, outcome = labels.any(2)
    return {"exposure": exposure, "outcome": outcome, "rows": labels.levels(row_count)[::-1], "columns": labels.any(2)}


def misclassification(labels, counts):
    return {
        "design": "case_control",
        "table": [[counts.randint(60, 200), counts.randint(60, 200)] for _ in range(2)],
        "labels": typed_labels(labels, 2),
        "misclassification": {"exposure": {"false_negative": {"uniform": [0.05, 0.1]}}, "draws": 500},
        "methods": ["odds_ratio.logit", "odds_ratio.matrix", "odds_ratio.probabilistic"],
    }, ""


def poor_calibration(labels, counts):
    return {
        "design": "cohort",
        "table": [[0, counts.randint(8, 12)], [1, counts.randint(8, 12)], [1, counts.randint(25, 30)]],
        "labels": typed_labels(labels, 3),
        "methods": ["risk_difference.wald", "risk_ratio.log"],
        "calibration": "auto",
    }, ""


def prevalence_by_group(labels, counts):
    (group,) = labels.any(1)
    settings, data = counted_file(labels, counts, {group: labels.in_order(3)})
    return settings | {"design": "cross_sectional", "by": [group], "calibration": "auto"}, data


def person_time(labels, counts):
    exposure, age, events, time, unit = labels.any(5)
    levels, ages = labels.levels(3), labels.in_order(2)
    rows = [[*values, counts.randint(5, 60), counts.randint(2000, 9000)] for values in product(levels, ages)]
    return {
        "design": "person_time",
        "data": "data.csv",
        "events": events,
        "time": time,
        "labels": {"time": unit},
        "exposures": with_levels({exposure: levels}),
        "strata": [age],
        "standard": dict(zip(ages, [0.7, 0.3], strict=True)),
    }, as_csv([exposure, age, events, time], rows)


def matched_sets(labels, counts):
    matched_set, outcome, exposure, case, control = labels.any(5)
    levels = labels.levels(3)
    rows = [[number, status, counts.choice(levels)] for number in range(60) for status in (case, control)]
    return {
        "design": "matched",
        "data": "data.csv",
        "set": matched_set,
        "outcome": {"column": outcome, "event": case},
        "exposures": with_levels({exposure: levels}),
    }, as_csv([matched_set, outcome, exposure], rows)


def two_events(labels, counts, design, roles, combinations):
    """Return a study of two columns of events. A combination has 0 for the event, 1 for none and 2 for a blank."""
    *columns, count = labels.any(3)
    first, second = [*labels.levels(2), ""], [*labels.levels(2), ""]
    rows = [[first[row], second[column], counts.randint(10, 60)] for row, column in combinations]
    settings = {"design": design, "data": "data.csv", "count": count}
    for role, column, values in zip(roles, columns, (first, second), strict=True):
        settings[role] = {"column": column, "event": values[0]}
    return settings, as_csv([*columns, count], rows)


def paired(labels, counts):
    return two_events(labels, counts, "paired", ("first", "second"), product([0, 1], [0, 1]))


def structural_zero(labels, counts):
    return two_events(labels, counts, "structural_zero", ("first", "second"), [(0, 0), (0, 1), (1, 2)])


def double_sampling(labels, counts):
    return two_events(labels, counts, "double_sampling", ("fallible", "reference"), product([0, 1], [0, 1, 2]))


STUDIES = {
    trend_within_two_factors: "For a trend over the levels",
    margin_within_strata: "non-inferiority",
    exposures_among_the_strata: "other than the exposure itself",
    groups_of_two_columns: "over 4 groups",
    more_groups_than_the_page_shows: "the leading 20 of 22 groups",
    groups_and_exposures: "over 2 groups",
    interaction: "For both against neither",
    interaction_of_levels_that_begin_alike: "For both against neither",
    ranked_exposures: "among the 5 exposures",
    differences_between_exposures: "more such results",
    cuts: "A row is eligible if",
    cutoffs: "Screening curve",
    misclassification: "times the stated rates",
    poor_calibration: "holds here, and gives",
    prevalence_by_group: "true coverage",
    person_time: "standardized rate",
    matched_sets: "Counts of pairs",
    paired: "The two observations differed",
    structural_zero: "risk ratio",
    double_sampling: "prevalence",
}
"""Each study, with words from its report which show that it reaches the code that it is meant for.

A study takes a source of labels and a source of random counts, and returns an analysis's settings and its data file.
"""

NUMBER = re.compile(r"[<>≤≥−-]?\d+(?:[.,]\d+)*(?:e[+-]?\d+)?%?|−?∞")


class PageText(HTMLParser):
    """The report's text: a passage for each paragraph, heading, row of a table, caption and plot's description."""

    def __init__(self, page):
        super().__init__()
        self.passages = [""]
        # The provenance holds digests of the labels.
        self.feed(page[page.index("<main>") : page.index('<section id="provenance"')])

    def handle_starttag(self, tag, attributes):
        if tag in ("p", "tr", "li", "h2", "h3", "caption", "figcaption", "summary", "dd", "img"):
            self.passages.append(dict(attributes).get("alt", ""))
        if tag in ("td", "th"):
            self.passages[-1] += " | "

    def handle_data(self, data):
        self.passages[-1] += data


def passages_by_file(results):
    """Return the text of each output that is rounded for readers, as a list of passages."""
    document = docx.Document(io.BytesIO(results["tables.docx"]))
    (word_table,) = document.tables
    page = PageText(results["report.html"].decode()).passages
    return {
        # Where counts happen to add up, a label with the word "all" rightly draws this warning.
        "report.html": [passage for passage in page if not passage.startswith("Possible total.")],
        "tables/a.csv": [" | ".join(row) for row in csv.reader(io.StringIO(results["tables/a.csv"].decode()))],
        "tables.docx": [
            *(" | ".join(cell.text for cell in row.cells) for row in word_table.rows),
            *(paragraph.text for paragraph in document.paragraphs),
        ],
    }


def rows_of(name, content):
    """Return the rows of a results file, by their columns' names, without the keys of their steps."""
    if name.endswith(".parquet"):
        rows = pl.read_parquet(content).rows(named=True)
    elif name.endswith(".csv"):
        rows = list(csv.DictReader(io.StringIO(content.decode())))
    else:
        header, *cells = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
        rows = [dict(zip(header, row, strict=True)) for row in cells]
    return [{column: value for column, value in row.items() if column != "step"} for row in rows]


def computed(folder, study, labels, seed):
    """Return the results files of a study with these labels, and with counts from this seed."""
    settings, data = study(labels, random.Random(seed))
    config = json.dumps({"analyses": {"a": {"calibration": "never"} | settings}}, ensure_ascii=False)
    project = Project.make(folder, config, {"data.csv": data})
    project.compute()
    return project.results()


def assert_same_numbers(name, plain_passages, awkward_passages):
    """Check that the passages which have numbers are as many, and that each has the same numbers in the same order."""
    plain, awkward = list(filter(NUMBER.search, plain_passages)), list(filter(NUMBER.search, awkward_passages))
    for expected, actual in zip(plain, awkward, strict=False):
        assert NUMBER.findall(actual) == NUMBER.findall(expected), f"{name}:\n{expected}\n{actual}"
    assert len(awkward) == len(plain), name


def assert_same_rows(name, plain_rows, awkward_rows, renaming):
    """Check that a results file has the same rows in full precision, each under the new names for its old labels."""
    assert len(awkward_rows) == len(plain_rows), name
    for expected, actual in zip(plain_rows, awkward_rows, strict=True):
        for column, value in expected.items():
            renamed = re.sub("Q..q", lambda label: renaming[label[0]], str(value))
            # Quotes are added to keep joined labels apart, and apostrophes to keep a spreadsheet from running one.
            assert re.sub("[\"']", "", str(actual[column])) == re.sub("[\"']", "", renamed), (name, column, actual)


def check_renaming(folder, study, seed):
    """Compute a study under both kinds of labels, compare every output, and return the text of the plain report."""
    plain_labels, awkward_labels = PlainLabels(), AwkwardLabels(f"{study.__name__} {seed}")
    plain = computed(folder / "plain", study, plain_labels, seed)
    awkward = computed(folder / "awkward", study, awkward_labels, seed)
    renaming = dict(zip(plain_labels.given, awkward_labels.given, strict=True))

    assert awkward.keys() == plain.keys()
    for name in plain:
        if name.startswith(("estimates.", "calibration.", "strata.")):
            assert_same_rows(name, rows_of(name, plain[name]), rows_of(name, awkward[name]), renaming)
    plain_passages, awkward_passages = passages_by_file(plain), passages_by_file(awkward)
    for name, passages in plain_passages.items():
        assert_same_numbers(name, passages, awkward_passages[name])
    return " ".join(" ".join(plain_passages["report.html"]).split())


@pytest.mark.parametrize("study", STUDIES, ids=lambda study: study.__name__)
def test_awkward_labels_change_no_number(tmp_path, study):
    assert STUDIES[study] in check_renaming(tmp_path, study, seed=0)


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES, ids=lambda study: study.__name__)
def test_other_awkward_labels_change_no_number_in_other_counts(tmp_path, study):
    check_renaming(tmp_path, study, seed=1)


@pytest.mark.parametrize("pairs", [[["a", "b"]], [["a", "b × c"], ["a × b", "c"]]])
def test_a_joint_exposure_is_refused_if_its_name_is_taken(tmp_path, pairs):
    exposures = dict.fromkeys(["a", "b", "c", "a × b", "b × c"], ("no", "yes"))
    settings, data = counted_file(PlainLabels(), random.Random(0), exposures)
    settings |= {"design": "cohort", "exposures": list(exposures), "interactions": pairs}
    project = Project.make(tmp_path, json.dumps({"analyses": {"a": settings}}), {"data.csv": data})
    with pytest.raises(InputError, match=f'would be called "{" × ".join(pairs[-1])}"'):
        project.compute()
