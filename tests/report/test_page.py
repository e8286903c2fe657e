import html
import re
from dataclasses import replace
from math import nan

import matplotlib as mpl
import numpy as np
import polars as pl

from fourfold.core.contrast import WHOLE_TABLE
from fourfold.report.page import render
from tests.report.constructed import METHODS, against, analysis, content, exposure, method, plots, row, study


def page(*parts):
    return render(content(*parts)).page.decode()


def words(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def test_a_table_has_its_labels_totals_and_tally():
    text = words(page(analysis(exposures=(exposure(rows_read=1683, left_out={'missing "smoker"': 3}),))))
    assert "smoker ill well Total yes 1,360 120 1,480 no (reference) 95 105 200 Total 1,455 225 1,680" in text
    assert '1,683 read → 3 left out (missing "smoker": 3) → 1,680 analysed' in text


def test_a_structural_zero_is_one_row_with_no_reference():
    table = exposure(rows=("",), columns=("both", "first", "neither"), counts=np.array([[[[30, 63, 63]]]]))
    zero = method("risk_ratio", "score", family="structural_zero")
    text = words(page(analysis([row(exposure="", contrast=WHOLE_TABLE)], exposures=(table,), methods=(zero,))))
    assert "both first neither Total 30 63 63 156 Results" in text


def test_strata_are_shown_summed_and_one_by_one():
    table = exposure(strata=("young", "old"), counts=np.arange(8).reshape(1, 2, 2, 2))
    text = words(page(analysis(exposures=(table,))))
    assert re.search("All strata together .* yes 4 6 10 .* young .* yes 0 1 1 .* old .* yes 4 5 9", text)


def test_recommended_methods_come_first_and_others_are_folded():
    first, folded = page(analysis([row("risk_ratio.log", (7, 6, 8)), row()])).split("Other methods (1)")
    assert "Score method 1.50 (1.20 to 1.90)" in words(first)
    assert "Log method" not in first
    assert "Log method 7.00 (6.00 to 8.00)" in words(folded)


def test_a_chosen_method_is_not_folded_when_the_recommended_one_is_absent():
    assert "Other methods" not in page(analysis([row("risk_ratio.log")], methods=METHODS[:1]))


def test_an_undefined_estimate_gives_its_reason():
    text = words(page(analysis([row(limits=(nan, nan, nan), note="no events")])))
    assert "Score method undefined [1] [1] no events" in text
    assert not re.search(r"\b(nan|None)\b", text)


def test_many_groups_show_a_summary_and_the_leading_ones_with_their_own_tables():
    groups = pl.Series([f"g{i:04}" for i in range(2000)])
    counts = np.arange(8000).reshape(2000, 1, 2, 2)
    rows = [row(group=group, p_value=1e-9, p_adjusted=(1999.5 - i) / 2000) for i, group in enumerate(groups)]
    rows[0] |= {"estimate": nan, "p_value": nan, "p_adjusted": nan}
    text = words(page(analysis(rows, groups=groups, exposures=(exposure(counts=counts),))))
    assert "100 of 1,999 p-values were at most 0.05" in text
    assert "1 of 2,000 comparisons gave no result" in text
    assert "leading 20 of 2,000 groups" in text
    assert re.search("g1999 status smoker ill well Total yes 7,996 7,997 .* g1980", text)
    assert "g1980 7,920 / 15,841 7,922 / 15,845 1.50 (1.20 to 1.90) < 0.001 0.010" in text
    assert "g1979" not in text.partition("Data")[2]
    assert "g0000" not in text


def test_many_levels_and_strata_are_cut_short_with_true_totals():
    levels = tuple(f"L{i}" for i in range(199, -1, -1))
    table = exposure(rows=levels, strata=tuple(map(str, range(1000))), counts=np.ones((1, 1000, 200, 2), dtype=int))
    rows = [row(contrast=against(f"L{i}", "L0", 199 - i), limits=(1 + i, 0.5, 900)) for i in range(1, 200)]
    markup = page(analysis(rows, exposures=(table,)))
    assert len(markup) < 500_000
    assert "to 200 (95% CI 0.500 to 900) at “L199”" in words(markup)
    assert "Total 200,000 200,000 400,000" in words(markup)
    assert "no room here for 169 more results" in words(markup)


def test_analyses_past_the_room_keep_their_findings_and_provenance(monkeypatch):
    monkeypatch.setattr("fourfold.report.page.ROOM", 1)
    markup = page(analysis(), analysis([row(limits=(7, 6, 8))], name="second"))
    assert markup.count("<h3>Results</h3>") == 1
    assert "7.00 (95% CI 6.00 to 8.00)" in words(markup)
    assert "the last analysis has no tables" in words(markup)
    assert set(re.findall(r'href="#([^"]+)', markup)) <= set(re.findall(r'id="([^"]+)', markup))


def test_crude_stands_beside_adjusted():
    methods = (METHODS[1], method("common_risk_ratio", "mh", family="stratified"))
    table = exposure(strata=("young", "old"), counts=np.full((1, 2, 2, 2), 9))
    rows = [row(), row("common_risk_ratio.mh", (3, 2, 4))]
    text = words(page(analysis(rows, methods=methods, exposures=(table,), adjusted_for=["age"])))
    assert "crude and adjusted for age Measure Crude (95% CI) Adjusted (95% CI)" in text
    assert "Risk ratio Score method / Mh method 1.50 (1.20 to 1.90) 3.00 (2.00 to 4.00)" in text


def test_a_report_without_a_title_is_named_for_its_entries():
    assert "<h1>Results for Smoking</h1>" in render(replace(content(analysis()), title="")).page.decode()


def test_labels_stay_text():
    label = '"><script>{{ 1 }}</script>'
    table = exposure(name=label, outcome=label, rows=(label, "no"), rows_read=5, left_out={label: 1})
    named = analysis(
        [row(exposure=label, contrast=against(label, "no"), note=label)],
        name=label,
        title=label,
        source=label,
        exposures=(table,),
    )
    markup = page(named, study({"n": [5]}, name=label, skipped=(label,)))
    assert "<script" not in markup
    assert label in words(markup)


def test_plot_names_are_safe_and_distinct():
    names = ["a-b", "a b", "A-b", "../a", "東", "京", "x" * 300]
    files = {f"plots/{plot.name}.svg" for name in names for plot in plots(analysis(name=name))}
    assert len(files) == len(names)
    assert all(re.fullmatch(r"plots/forest-[a-z0-9_.-]{1,100}\.svg", name) for name in files)


def test_the_page_refers_to_nothing_outside_itself():
    targets = re.findall(r'(?:src|srcset|href)="([^"]*)', page(analysis(), study({"n": [5, 9], "p1": [0.1, 0.2]})))
    assert {target[0] if target[0] == "#" else target[:5] for target in targets} == {"#", "data:"}


def test_matplotlib_settings_neither_change_the_bytes_nor_are_changed():
    constructed = analysis(), study({"n": [5, 9]})
    expected = page(*constructed)
    with mpl.rc_context({"text.usetex": True, "savefig.bbox": "tight", "font.family": "serif", "axes.grid": True}):
        assert page(*constructed) == expected
        assert mpl.rcParams["text.usetex"]


def test_a_p_value_names_its_null_value_unless_that_is_no_effect():
    rows = [row(p_value=0.2)]
    assert "tests a null value of 1.25" in page(
        analysis(rows, methods=(replace(METHODS[1], options={"null_value": 1.25}),))
    )
    assert "tests a null value" not in page(analysis(rows))
