"""The names and credits that a paper would print. All the counts are constructed."""

import html
import re

import pytest
from pytest import approx

from fourfold.core import registry
from fourfold.core.text import Text, Use
from fourfold.stats.catalogue import citations as cite
from tests.projects import Project

CONFIG = """\
analyses:
  plain: {design: cross_sectional, table: [30, 170], calibration: never}
  fallible:
    design: cross_sectional
    table: [30, 170]
    misclassification: {outcome: {false_negative: 0.1}}
    calibration: never
  factors:
    design: case_control
    tables:
      dose: {high: [30, 10], low: [40, 30], none: [30, 60]}
      smoking: {ever: [20, 10], never: [80, 90]}
    methods: [association.k2_permutation, k2.mle, k2_difference.unpooled, k2_difference.pooled]
    calibration: never
  true_reference: &double
    design: double_sampling
    table: [[46, 82], [16, 256], [251, 1349]]
    methods: [prevalence.profile, false_positive_rate.profile]
    calibration: never
  randomized: {<<: *double, delta: 0.8, methods: [prevalence.mle]}
  doses: &pairs
    design: matched
    table: [[1, 2, 12], [1, 3, 9], [1, 3, 6]]
    methods: [marginal_homogeneity.stuart, trend.exact]
    calibration: never
  two_levels: {<<: *pairs, table: [[5, 12], [3, 9]], methods: [marginal_homogeneity.stuart]}
  sets:
    design: matched
    data: sets.csv
    outcome: {column: case, event: yes}
    exposures: {dose: {levels: [none, low, high]}}
    set: set
    methods: [marginal_homogeneity.stuart, trend.harris_tsiatis]
    calibration: never
  zero_rates: &table
    design: case_control
    table: [[90, 100], [110, 300]]
    misclassification: {exposure: {false_negative: [0, 0]}}
    methods: [odds_ratio.matrix, odds_ratio.logit]
    calibration: never
  fixed_rates: {<<: *table, misclassification: {exposure: {false_negative: 0.1}}, methods: [odds_ratio.probabilistic]}
  mean_rates:
    <<: *table
    misclassification: {exposure: {false_negative: {beta: [10, 90]}}}
    methods: [odds_ratio.matrix]
  one_stratum:
    design: cohort
    data: centre.csv
    outcome: {column: ill, event: yes}
    exposures: {treated: {levels: [no, yes]}}
    count: n
    strata: [centre]
    methods: [common_risk_ratio.mantel_haenszel, risk_ratio.log]
    calibration: never
studies:
  survey:
    design: cross_sectional
    grid: {n: [20], prevalence: [0.2]}
    methods: [prevalence.rogan_gladen]
planning:
  sizes:
    formula: double_sampling.allocation
    grid: {prevalence: [0.2], reference_cost: [10], fallible_cost: [1], budget: [10000], rho_squared: [0.6]}
"""
SETS = [("high", "none", "low"), ("low", "none", "none"), ("none", "low", "high"), ("high", "low", "none")]
FILES = {
    "sets.csv": "set,case,dose\n"
    + "".join(
        f"{number},{'no' if position else 'yes'},{dose}\n"
        for number, doses in enumerate(SETS)
        for position, dose in enumerate(doses)
    ),
    "centre.csv": "centre,treated,ill,n\nA,yes,yes,14\nA,yes,no,9\nA,no,yes,6\nA,no,no,17\n",
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project.make(tmp_path_factory.mktemp("credit"), CONFIG, FILES)
    project.compute()
    return project


@pytest.fixture(scope="module")
def sections(project):
    """By its entry's name, the text of each section of the report."""
    page = html.unescape((project.root / "results/report.html").read_text(encoding="utf-8"))
    return dict(re.findall(r'<section id="[a-z]+-(\w+)"(.*?)</section>', page, re.DOTALL))


def paragraph(section):
    """The methods paragraph, with the first authors in place of the references' numbers."""
    text, listed = re.search(r'<p class="methods">(.*?)</p>\s*<ol class="references">(.*?)</ol>', section).groups()
    authors = re.findall(r"<li>(\w+)", listed)
    return re.sub(r"\d+(?=(, \d+)*\])", lambda number: authors[int(number[0]) - 1], text)


@pytest.mark.parametrize(
    ("analysis", "said"),
    [
        ("plain", "the prevalence (observed proportion, with Clopper–Pearson limits [Clopper])"),
        ("fallible", "the prevalence (Rogan–Gladen, with exact limits [Rogan, Reiczigel])"),
        ("randomized", "the prevalence (closed-form MLE [Abdullah, Warner])"),
        ("doses", "(Stuart's score test [Stuart, Harris])"),
        ("two_levels", "(McNemar's, no continuity correction [McNemar])"),
        ("sets", "(conditional score test [Breslow]) and the test of trend (Mantel's extension [Mantel])"),
        ("zero_rates", "(Woolf's logit, at error rates of 0 [Woolf])"),
        ("fixed_rates", "(simulation, at fixed error rates), with 95% simulation intervals"),
        ("mean_rates", "(matrix correction, at the mean error rates)"),
        ("one_stratum", "(Katz's log, in one stratum [Katz])"),
    ],
)
def test_a_method_is_named_and_cited_as_it_was_computed(sections, analysis, said):
    assert said in paragraph(sections[analysis])


@pytest.mark.parametrize(
    ("entry", "name"),
    [
        ("plain", "Rogan"),
        ("survey", "Rogan"),
        ("true_reference", "Abdullah"),
        ("sets", "Harris B"),
        ("fixed_rates", "Fox"),
    ],
)
def test_no_table_plot_or_reference_names_a_method_that_was_not_used(sections, entry, name):
    assert name not in sections[entry]


@pytest.mark.parametrize("analysis", ["zero_rates", "one_stratum"])
def test_a_method_that_takes_another_name_gives_that_method_s_numbers(project, analysis):
    renamed, named = project.table().filter(analysis=analysis).select("estimate", "lower", "upper", "p_value").rows()
    assert renamed == approx(named)


@pytest.mark.parametrize(
    ("analysis", "method", "taken", "source", "own"),
    [
        ("factors", "k², permutation", "the statistic", "Shepherd", "permutation test"),
        ("factors", "unpooled", "the bias-corrected difference", "Shepherd", "unpooled test and limits"),
        ("factors", "maximum likelihood", "the estimator and its variance", "Shepherd", "limits"),
        ("doses", "exact conditional", "the statistic", "Harris", "exact p-value"),
        ("true_reference", "profile likelihood", "the sampling model", "Tenenbein", "constrained estimates"),
    ],
)
def test_a_source_is_cited_only_for_the_part_that_it_has(sections, analysis, method, taken, source, own):
    text = paragraph(sections[analysis])
    assert f"({method}), Fourfold takes {taken} from [{source}] and adds its own {own}" in text
    assert f"{method} [" not in text


def test_estimands_with_the_same_credit_share_a_sentence(sections):
    assert "For the prevalence and the false positive rate (profile likelihood)," in sections["true_reference"]


def test_the_references_of_other_methods_and_of_formulas_say_what_is_fourfold_s_own(sections):
    assert f"Source of the test: {cite.SHEPHERD_2001} Fourfold adds its own limits" in sections["factors"]
    assert "Fourfold adds its own search over whole numbers." in sections["sizes"]


def test_a_special_case_must_hold_wherever_the_method_was_applied():
    text = Text("General", cases=[(lambda use: use.two_levels, Text("Special"))])
    two, more = Use({}, two_levels=True), Use({})
    titles = [text.in_case(text.case_for(uses)).title for uses in ([two, two], [two, more], [])]
    assert titles == ["Special", "General", "General"]


def texts():
    for entry in (*registry.methods(), *registry.formulas().values()):
        yield from ((entry.id, text) for text in (entry.text, *(text for _, text in entry.text.cases)))


def test_every_method_and_formula_has_a_source_or_is_marked_as_fourfold_s_own():
    for name, text in texts():
        assert text.references or text.added_part, name
        assert bool(text.cited_part) == bool(text.references and text.added_part), name


def test_every_citation_is_used():
    cited = {reference for _, text in texts() for reference in text.references}
    assert [name for name in dir(cite) if name.isupper() and getattr(cite, name) not in cited] == []
