"""The finding of a search for sample sizes: each size with the effect that it is for, and the test."""

from typing import NamedTuple

from fourfold.core import registry
from fourfold.core.arithmetic import as_typed
from fourfold.report import numbers
from fourfold.report.grouping import grouped
from fourfold.report.planning.content import Calculation
from fourfold.report.planning.sample_size_wording import Row, method_of, number_text, scenario_phrase, sizes_phrase
from fourfold.wording import counted

_MOST_NAMED = 4
"""A finding with more sizes than this gives only the least and the greatest."""
_BEYOND_SAWTOOTH = 1.5
"""A miss at this many times the first size that succeeds is more than the usual sawtooth of discrete power."""


class _Recommendation(NamedTuple):
    """The size that the finding gives for one row of the results."""

    row: Row
    n: int
    """The size of the first group."""


def finding(calculation: Calculation) -> str:
    """Return a few sentences on the sizes that reach the target, what they assume, and the test that they are for.

    They also count the rows that have no size to recommend. If no row has one, they say that the target was not
    reached, or not kept, and refer to the table's notes.
    """
    rows = calculation.table.rows(named=True)
    size_column = registry.sampling_model(calculation.model).sizes[0]
    recommendations = []
    for row in rows:
        n = _recommended_size(row, size_column)
        if n:
            recommendations.append(_Recommendation(row, n))
    if not recommendations:
        return _failure(calculation, rows, size_column)

    passes_over_smaller_sizes = any(n != row[size_column] for row, n in recommendations)
    verb = "reached and kept" if passes_over_smaller_sizes else "first reached"
    sentences = [_sizes_sentences(calculation, recommendations, verb), _criterion_sentence(calculation)]
    if passes_over_smaller_sizes:
        sentences.append("Some far smaller sizes reach it too, but larger ones then miss it.")
    rows_without_size = len(rows) - len(recommendations)
    if rows_without_size:
        sentences.append(f"No size was found in {counted(rows_without_size, 'other case')}.")
    note_count = sum(bool(row["note"]) for row, _ in recommendations)
    if note_count and not passes_over_smaller_sizes:
        sentences.append(_see_notes(note_count))
    return " ".join(filter(None, sentences))


def _recommended_size(row: Row, size_column: str) -> int | None:
    """Return the first group's size to recommend for one row of a search's results, or None if there is none.

    That is usually the least size that reaches the target, which is in `size_column`. But a tiny size can succeed by
    accident: at n = 1, Wald's width is 0. So if an exact search finds that sizes more than `_BEYOND_SAWTOOTH` times as
    large still miss, the size from which the target stays reached is taken, or None if the search found none.
    """
    first: int | None = row[size_column]
    if first is None or row["engine"] != "exact":
        return first
    stable: int | None = row["n_stable"]
    misses_until = stable or row["checked_to"]
    return stable if misses_until > _BEYOND_SAWTOOTH * first else first


def _failure(calculation: Calculation, rows: list[Row], size_column: str) -> str:
    """Return the finding of a search in which no row has a size to recommend.

    It names the target, says that it "was not reached at any size" or "was not reached and kept at any size", and
    refers to the table's notes.
    """
    varying = _varying_parameters(calculation, rows)
    assumptions = _shared_assumptions(calculation, rows[0], varying)
    verb = "reached and kept" if any(row[size_column] for row in rows) else "reached"
    return f"{_target(calculation)} was not {verb} at any size{_for_clause(assumptions)}. {_see_notes(len(rows))}"


def _sizes_sentences(calculation: Calculation, recommendations: list[_Recommendation], verb: str) -> str:
    """Return a sentence such as "A power of 80% is first reached with 50 cases and 50 controls", with its assumptions.

    `verb` stands after "is". Of more than `_MOST_NAMED` sizes, only the least and the greatest are given. If some
    parameters vary between the sizes, the constant ones get a second sentence.
    """
    rows = [recommendation.row for recommendation in recommendations]
    varying = _varying_parameters(calculation, rows)
    assumptions = _shared_assumptions(calculation, rows[0], varying)

    # A method that several sizes share is named once, after the target.
    shares_method = len(rows) > 1 and len({method_of(calculation, row) for row in rows}) == 1
    target = _target(calculation)
    if shares_method:
        target += _method_in_brackets(calculation, rows[0])
    if len(recommendations) <= _MOST_NAMED:
        sizes = _all_sizes(calculation, recommendations, varying, with_method=not shares_method)
    else:
        sizes = _range_of_sizes(calculation, recommendations, varying, with_method=not shares_method)

    if varying and assumptions:
        return f"{target} is {verb} with {sizes}. Throughout, this assumes {assumptions}."
    return f"{target} is {verb} with {sizes}{_for_clause(assumptions)}."


def _all_sizes(
    calculation: Calculation, recommendations: list[_Recommendation], varying: list[str], *, with_method: bool
) -> str:
    """Return every size, to follow "with". The sizes for one scenario are given together, as alternatives."""
    by_scenario = grouped(
        recommendations, lambda recommendation: tuple(recommendation.row[parameter] for parameter in varying)
    )
    clauses = []
    for alternatives in by_scenario.values():
        sizes = [_size_phrase(calculation, alternative, with_method=with_method) for alternative in alternatives]
        scenario = scenario_phrase(calculation, alternatives[0].row, varying)
        clauses.append(", or ".join(sizes) + _for_clause(scenario))
    return "; with ".join(clauses)


def _range_of_sizes(
    calculation: Calculation, recommendations: list[_Recommendation], varying: list[str], *, with_method: bool
) -> str:
    """Return the least and the greatest size, each with its scenario, to follow "with".

    If those two are equal, only the first size and its scenario are given.
    """

    def with_scenario(recommendation: _Recommendation) -> str:
        """Return one size and the scenario that it is for."""
        scenario = scenario_phrase(calculation, recommendation.row, varying)
        return _size_phrase(calculation, recommendation, with_method=with_method) + _for_clause(scenario)

    least = min(recommendations, key=lambda recommendation: recommendation.n)
    greatest = max(recommendations, key=lambda recommendation: recommendation.n)
    if least.n == greatest.n:
        return with_scenario(least)
    return f"sizes that range from {with_scenario(least)}, to {with_scenario(greatest)}"


def _size_phrase(calculation: Calculation, recommendation: _Recommendation, *, with_method: bool) -> str:
    """Return the groups' sizes in words, followed by the method if that is asked for."""
    phrase = sizes_phrase(calculation, recommendation.row, recommendation.n)
    if with_method:
        phrase += _method_in_brackets(calculation, recommendation.row)
    return phrase


def _method_in_brackets(calculation: Calculation, row: Row) -> str:
    """Return a space and then a row's method and estimand in brackets: " (Wald, risk difference)"."""
    method = method_of(calculation, row)
    return f" ({method.title}, {method.estimand})"


def _for_clause(scenario: str) -> str:
    """Return ", for " and the words for a scenario, or "" if there are none."""
    return f", for {scenario}" if scenario else ""


def _see_notes(note_count: int) -> str:
    """Return "See the table’s notes.", or its singular if there is one note."""
    return "See the table’s note." if note_count == 1 else "See the table’s notes."


def _target(calculation: Calculation) -> str:
    """Return what the sizes must reach, to open a sentence: "A power of 80%"."""
    given = dict(calculation.given)
    if given.get("power"):
        target = f"A power of {numbers.percent(given['power'])}"
    else:
        target = f"A mean interval width of {number_text(given['width'])}"
    return f"{target} to show equivalence" if "equivalence" in given else target


def _named_parameters(calculation: Calculation) -> list[str]:
    """Return the parameters that the finding names, with the scenario's label and a stated effect first.

    The allocation ratio is left out, since the sizes themselves show it.
    """
    effects = registry.sampling_model(calculation.model).effects
    leading = {"label", *effects.measures} if effects else {"label"}
    parameters = [parameter for parameter in calculation.parameters if parameter != "ratio"]
    return sorted(parameters, key=lambda parameter: parameter not in leading)


def _varying_parameters(calculation: Calculation, rows: list[Row]) -> list[str]:
    """Return the parameters that the finding names and that differ between `rows`."""
    varying = []
    for parameter in _named_parameters(calculation):
        if len({row[parameter] for row in rows}) > 1:
            varying.append(parameter)
    return varying


def _shared_assumptions(calculation: Calculation, row: Row, varying: list[str]) -> str:
    """Return in words a row's values of the parameters that are not among the `varying`."""
    constant = [parameter for parameter in _named_parameters(calculation) if parameter not in varying]
    return scenario_phrase(calculation, row, constant)


def _criterion_sentence(calculation: Calculation) -> str:
    """Return a sentence on the test or the interval that the target is for, or "" if there is nothing to add.

    For a target of power, it describes the test or the margins of equivalence. For a target of width, it gives the
    confidence level, as in "The confidence level is 95%."
    """
    given = dict(calculation.given)
    if "equivalence" in given:
        return _equivalence_sentence(calculation)
    if "width" not in given:
        return _test_sentence(calculation)
    level = given.get("level")
    if level:
        return f"The confidence level is {numbers.percent(level)}."
    return ""


def _equivalence_sentence(calculation: Calculation) -> str:
    """Return the sentence that says when equivalence counts as shown.

    An example is "Equivalence is shown if the 90% confidence interval lies between 0.8 and 1.25: two one-sided tests,
    each at the 5% level."
    """
    given = dict(calculation.given)
    lower, upper = given["equivalence"]
    margins = f"between {number_text(lower)} and {number_text(upper)}"
    alpha = given.get("level_of_each_test")
    if not alpha:
        return f"Equivalence is shown if both one-sided confidence limits lie {margins}."
    interval = f"the {numbers.percent(1 - 2 * alpha)} confidence interval"
    tests = f"two one-sided tests, each at the {numbers.percent(alpha)} level"
    return f"Equivalence is shown if {interval} lies {margins}: {tests}."


def _test_sentence(calculation: Calculation) -> str:
    """Return the sentence that gives the tests' sides, their level and their null value.

    An example is "Each test is two-sided, at the 5% level."
    """
    given = dict(calculation.given)
    if given["alternative"] == "two-sided":
        clauses = ["two-sided"]
    else:
        clauses = [_where_allowed(calculation, "alternative", "one-sided")]
    level = given.get("level")
    if level:
        clauses.append(f"at the {numbers.percent(float(1 - as_typed(level)))} level")
    if "null_value" in given:
        null_clause = f"with a null value of {number_text(given['null_value'])}"
        clauses.append(_where_allowed(calculation, "null_value", null_clause))
    if any({"alternative", "null_value"} & method.method.fixed.keys() for method in calculation.methods):
        clauses.append("unless a method’s name says otherwise")
    return f"Each test is {', '.join(clauses)}."


def _where_allowed(calculation: Calculation, option: str, clause: str) -> str:
    """Return a clause about an option, followed by "where the method allows" if some method does not take it."""
    if all(option in method.method.options for method in calculation.methods):
        return clause
    return f"{clause} where the method allows"
