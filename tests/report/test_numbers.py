"""Expected texts are the inputs rounded by the rule that each function states."""

from math import inf, nan

import numpy as np
import pytest

from fourfold.report import numbers


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1.5789, "1.58"),
        (-0.04567, "−0.0457"),
        (9.996, "10.0"),
        (12345.6, "12,346"),
        (1.234e9, "1.23 × 10⁹"),
        (-2e-7, "−2.00 × 10⁻⁷"),
        (-0.0, "0"),
        (inf, "∞"),
        (-inf, "−∞"),
        (nan, "undefined"),
    ],
)
def test_number(value, text):
    assert numbers.number(value) == text


@pytest.mark.parametrize(
    ("p", "text"),
    [(0, "< 0.001"), (0.001, "0.001"), (0.0496, "0.0496"), (0.05, "0.050"), (0.314, "0.31"), (0.999, "> 0.99")],
)
def test_p_value(p, text):
    assert numbers.p_value(p) == text


@pytest.mark.parametrize(
    ("arguments", "texts"),
    [
        ((0.0512, -0.00234, 0.105, "difference", 0), ("0.051", "−0.002 to 0.105")),
        ((0.1, 0.00004, 0.2, "difference", 0), ("0.10000", "0.00004 to 0.20000")),
        ((1.5, 1.004, 2.2, "ratio", 1), ("1.500", "1.004 to 2.200")),
        ((2.0001, 2.00004, 2.00016, "ratio", 1), ("2.0001", "2.0000 to 2.0002")),
        ((0.9996, 0.997, 0.99991, "proportion", None), ("0.9996", "0.9970 to 0.9999")),
        ((inf, 2.2, inf, "ratio", 1), ("∞", "2.20 to ∞")),
        ((nan, nan, nan, "ratio", 1), ("undefined", "")),
    ],
)
def test_interval(arguments, texts):
    assert numbers.interval(*arguments) == texts


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((-2.93, -9.89, 3.99, 10), ("−2.9", "−9.9 to 4.0")),
        ((5, 0.04, 9.97, 10), ("5.00", "0.04 to 9.97")),
        ((-0.0012, -0.034, 0.0311, 0), ("−0.001", "−0.034 to 0.031")),
        ((0, nan, nan, 0), ("0.0", "")),
    ],
)
def test_a_difference_in_percentage_points(arguments, text):
    assert numbers.in_points(*arguments) == text


@pytest.mark.parametrize(
    ("signed", "harmful", "texts"),
    [
        # Altman (1998), BMJ 317, 1309: an absolute risk reduction of 10% (−5% to 25%), and of 10% (5% to 15%).
        ((-10, 20, -4), True, ("NNTB 10.0", "NNTB 4.00 to ∞ to NNTH 20.0")),
        ((-10, -20, -1 / 0.15), True, ("NNTB 10.0", "NNTB 6.67 to 20.0")),
        ((-10, -20, -1 / 0.15), False, ("NNTH 10.0", "NNTH 6.67 to 20.0")),
        ((20, 8, -500), True, ("NNTH 20.0", "NNTH 8.00 to ∞ to NNTB 500")),
        ((20, 8, inf), False, ("NNTB 20.0", "NNTB 8.00 to ∞")),
    ],
)
def test_a_number_needed_to_treat_is_for_benefit_or_harm(signed, harmful, texts):
    assert numbers.needed_to_treat(*signed, harmful=harmful) == texts


@pytest.mark.parametrize(("scale", "null"), [("ratio", 1), ("difference", 0)])
def test_rounding_keeps_a_limit_on_its_side_of_the_null_value(scale, null):
    generator = np.random.default_rng(1)
    for offset in generator.choice([-1, 1], 300) * 10 ** generator.uniform(-8, -1, 300):
        _, limits = numbers.interval(null + 0.2, null + offset, null + 0.4, scale, null)
        lower = float(limits.partition(" to ")[0].replace("−", "-"))
        assert np.sign(lower - null) == np.sign(offset)


def test_a_measure_is_rounded_to_its_monte_carlo_error():
    assert numbers.with_error(0.94873, 0.00221) == "0.9487 (0.0022)"
    assert numbers.with_error(-1.234, 0.25) == "−1.23 (0.25)"
    assert numbers.with_error(0.0001, 0.00009999) == "0.0001 (0.0001)"
    assert numbers.with_error(0.94962, 0) == "0.9496"
