"""Words for the names in the config and in the results tables."""

import hashlib
import re
from collections.abc import Sequence

from fourfold.report.applied import Applied

MEASURES = {
    "coverage_overall": "How often there is an interval and it holds the true value. It should be close to the level.",
    "coverage": "The share of the intervals given that hold the true value.",
    "miss_below": "The share of the intervals given that lie wholly below the true value.",
    "miss_above": "The share of the intervals given that lie wholly above the true value.",
    "mean_width": "The mean of the upper limit minus the lower, over the finite intervals.",
    "mean": "The mean of the finite estimates.",
    "bias": "The mean of the finite estimates minus the true value.",
    "empirical_se": "The standard deviation of the finite estimates.",
    "model_se": "The root mean square of the method’s own standard error. It should be close to the empirical one.",
    "mse": "The mean squared error of the finite estimates.",
    "rejection_rate_overall": "How often the test rejects: its size where the null is true, and its power elsewhere.",
    "rejection_rate": "The share of the p-values given that reject.",
    "undefined": "How often the method gives no answer. The means leave those tables out.",
    "undefined_test": "How often the method gives no p-value.",
    "infinite_width": "How often the interval is infinitely wide.",
    "nonfinite_estimate": "How often the estimate is infinite or 0/0.",
    "log_bias": "The mean of ln(estimate / true value), over the positive, finite estimates.",
    "log_empirical_se": "The standard deviation of the logarithms of the positive, finite estimates.",
    "log_model_se": "The root mean square of the method’s own standard error, on the log scale.",
    "log_mean_width": "The mean of ln(upper limit / lower limit), over the intervals with positive, finite limits.",
    "log_infinite_width": "How often the interval reaches 0 or ∞.",
    "log_nonfinite_estimate": "How often the estimate has no finite logarithm.",
}
"""What each measure of a study's results means."""

_TITLES = {
    "at_least": "Probability of as many or more",
    "at_most": "Probability of as many or fewer",
    "begg_mean": "Mean of Begg’s estimate",
    "checked_to": "Checked up to",
    "coverage": "Coverage, if answered",
    "coverage_overall": "Coverage",
    "delta": "δ",
    "df": "Degrees of freedom",
    "empirical_se": "Empirical SE",
    "fallible_cost": "Cost of a fallible answer",
    "false_negative": "False negative rate",
    "false_positive": "False positive rate",
    "k2": "k²",
    "k2_sum": "Σ ln(k² + 1)",
    "label": "Scenario",
    "level": "Confidence level",
    "log": "Power of the log test",
    "log_bias": "Bias, log scale",
    "log_empirical_se": "Empirical SE, log scale",
    "log_infinite_width": "Infinite width, log scale",
    "log_mean_width": "Mean width, log scale",
    "log_model_se": "Model SE, log scale",
    "log_nonfinite_estimate": "No finite estimate, log scale",
    "mcse": "Monte Carlo error",
    "miss_above": "Share of intervals above",
    "miss_below": "Share of intervals below",
    "mle_mean": "Mean of the MLE",
    "model_se": "Model SE",
    "mse": "MSE",
    "n": "Subjects",
    "n1": "Size of group 1",
    "n2": "Size of group 2",
    "n_formula": "By the formula",
    "n_stable": "Stable from",
    "nonfinite_estimate": "No finite estimate",
    "p1": "Risk p₁",
    "p2": "Risk p₂",
    "ratio": "Second size over the first",
    "reference_cost": "Cost of a reference answer",
    "rejection_rate": "Rejection rate, if answered",
    "rejection_rate_overall": "Rejection rate",
    "rho_squared": "ρ²",
    "std_error": "Standard error",
    "undefined": "No answer",
    "undefined_test": "No p-value",
    "wald": "Power of the Wald test",
    "x1": "Events in group 1",
    **{f"false_{kind}_{n}": f"False {kind} rate, group {n}" for kind in ("negative", "positive") for n in "12"},
}


def title(name: str) -> str:
    """Return the heading for a parameter, a measure or a column, from its name in the config or the results.

    A name without a listed heading gets spaces for its underscores, and a capital first letter.
    """
    return _TITLES.get(name, name.replace("_", " ").capitalize())


def phrase(name: str) -> str:
    """Return the heading for a parameter, a measure or a column as it reads within a sentence."""
    return _uncapitalized(title(name))


def noun(method: Applied) -> str:
    """Return what a method estimates or tests, to follow "the". The words do not say if it is adjusted or corrected."""
    estimand = method.estimand
    if estimand.text.noun:
        return estimand.text.noun
    if estimand.variant != "crude" and not estimand.is_test:
        return estimand.measure.replace("_", " ")
    return _uncapitalized(estimand.text.title)


def heading(method: Applied) -> str:
    """Return what a method estimates or tests as a heading, such as "Odds ratio"."""
    return capitalized(noun(method))


def named(method: Applied) -> str:
    """Return a method's title as it reads within a sentence, where only people's names keep their capital."""
    return _uncapitalized(method.title) if method.text.lower_in_sentence else method.title


def interval(method: Applied) -> str:
    """Return the name of a method's interval, such as "CI", "one-sided CI" or "simulation interval"."""
    kind = "CI" if method.text.interval == "confidence" else f"{method.text.interval} interval"
    return f"one-sided {kind}" if method.one_sided else kind


def listed(items: Sequence[str]) -> str:
    """Return the items as a list within a sentence: "a, b and c"."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def first_listed(items: Sequence[str], most: int) -> str:
    """Return the first `most` items as a list within a sentence, and a count of any others: "a, b and 3 more"."""
    if len(items) <= most:
        return listed(items)
    return listed([*items[:most], f"{len(items) - most:,} more"])


def dotted(*parts: str) -> str:
    """Join the parts that are not empty with middle dots, as in "north · smoking"."""
    return " · ".join(filter(None, parts))


def safe_name(name: str) -> str:
    """Return a name that suits a file or an anchor. Different names stay different, even where case is ignored.

    A name of up to 60 small ASCII letters, digits, hyphens and underscores is kept. Any other is reduced to those
    characters, and followed by a dot and a short digest of the original.
    """
    plain = re.sub(r"[^a-z0-9_-]+", "-", name.lower())[:60]
    if plain == name:
        return name
    return f"{plain.strip('-')}.{hashlib.sha256(name.encode()).hexdigest()[:10]}"


def capitalized(text: str) -> str:
    """Return the text with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def _uncapitalized(text: str) -> str:
    """Return the text with a small first letter, unless it starts with an abbreviation or a symbol such as "MSE"."""
    return text[0].lower() + text[1:] if text[1:2].islower() else text
