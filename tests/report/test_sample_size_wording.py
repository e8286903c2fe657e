"""The scenario here is constructed."""

import pytest

import fourfold


@pytest.mark.slow
def test_a_finding_gives_a_list_in_per_cent_with_its_long_numbers_rounded():
    scenario = {"case_proportions": [2 / 3, 1 / 6, 1 / 6], "control_proportions": [0.1, 0.2, 0.7]}
    results = fourfold.sample_size(
        design="case_control", scenarios=[scenario], methods=["trend"], power=0.8, engine="monte_carlo", replicates=1000
    )
    page = results._repr_html_()
    assert "(66.67%, 16.67%, 16.67%)" in page
    assert "(10%, 20%, 70%)" in page
