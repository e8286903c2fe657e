import polars as pl
import pytest

from fourfold.core import total_words

TOTALS = ["Total", "GRAND TOTAL", "Sub-total:", "Insgesamt", "Итого", "合計", "Both sexes", "All ages"]
HINTS = ["All", "both", "Somme", "total hip replacement", "Subtotal gastrectomy", "not at all"]
OTHERS = ["", "N", "summer", "Totnes", "allergy"]


@pytest.mark.parametrize("label", TOTALS + HINTS + OTHERS)
def test_a_label_says_total_or_hints_at_it_or_does_neither(label):
    assert total_words.is_total_label(label) == (label in TOTALS)
    assert pl.Series([label]).str.contains(total_words.TOTAL_LABEL).item() == (label in TOTALS)
    assert total_words.hints_at_total(label) == (label not in OTHERS)
    assert pl.Series([label]).str.contains(total_words.TOTAL_HINT).item() == (label not in OTHERS)


@pytest.mark.parametrize("label", ["Somme", "Soma", "subtotal", "both", "total hip replacement"])
def test_a_name_that_real_levels_have_is_no_margin_of_a_frame(label):
    assert not total_words.is_frame_margin(label)
