import pytest

from fourfold.config.variables import Variable, in_words


@pytest.mark.parametrize(
    ("criterion", "words"),
    [
        ({"not": {"at_least": "18", "below": "45"}}, "x is not both at least 18 and below 45"),
        ({"not": {"at_least": "18"}}, "x is not at least 18"),
        ({"not": "salt and pepper"}, "x is not “salt and pepper”"),
        ({"not": {"not": "salt and pepper"}}, "x is not not “salt and pepper”"),
    ],
)
def test_only_two_requirements_are_negated_with_both(criterion, words):
    assert in_words(Variable(when={"x": criterion}).when) == words
