"""The comparisons here are constructed."""

from dataclasses import replace

import polars as pl

from fourfold.report import comparison
from fourfold.report.comparison import Comparison
from fourfold.simulation.printed import compare
from tests.report.constructed import study
from tests.report.test_page import page, words


def section(*lines, source="Smith (1990), Table 2"):
    results = pl.DataFrame({"n": range(2000), "power": 0.8123})
    text = "\n".join(["n,measure,printed,remark", *lines])
    table = compare(results, text.encode(), name="smith.csv", replicates=None)
    return page(replace(study({"n": [10]}), comparison=Comparison(source, table))).partition('<div class="lead">')[2]


def test_disagreements_come_first_and_are_marked_in_words_with_their_remark():
    markup = section("1,power,0.81,", "2,power,0.18,Transposed digits.", "3,power,,", "4,power,81.2%,")
    first, folded = map(words, markup.split("<summary>The other figures (3)"))
    assert "Smith (1990), Table 2: 2 of 3 printed figures agree with ours. 1 does not." in first
    assert "Throughout, measure is power." in first
    assert "2 0.18 0.812 0.010 ≠ disagrees 1 1 Transposed digits." in first
    assert "1 0.81 0.812 0.010 agrees 3 — 0.8123 ours only 4 81.2% 81.23% 0.10% agrees" in folded


def test_full_agreement_marks_nothing():
    text = words(section("1,power,0.81,", "2,power,0.8,"))
    assert "2 of 2 printed figures agree" in text
    assert "disagrees" not in text


def test_a_long_comparison_is_folded_and_cut_with_a_notice():
    text = words(section(*(f"{n},power,0.5," for n in range(comparison.MOST_ROWS + 7))))
    assert text.partition("More disagreements")[0].count("≠ disagrees") == comparison.MOST_UNFOLDED
    assert text.count("≠ disagrees") == comparison.MOST_ROWS
    assert "7 more rows are not shown" in text


def test_remarks_and_sources_stay_text():
    markup = section("1,power,0.1,<script>x</script>", source="<img src=x>")
    assert "<script>" not in markup
    assert "<img src=x>" not in markup
    assert "<script>x</script>" in words(markup)
