"""Numbers as journals set them."""

import math
from decimal import ROUND_HALF_EVEN, Context, Decimal
from functools import cache

UNDEFINED = "undefined"
_MOST_DIGITS = 12
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@cache
def _rounding_context(digits: int) -> Context:
    """Return a decimal context that rounds to `digits` significant digits, exactly as Python's formats do."""
    return Context(prec=digits, rounding=ROUND_HALF_EVEN, traps=[])


def significant(value: float, digits: int) -> Decimal:
    """Return `value` rounded to `digits` significant digits, without trailing zeros."""
    return _rounding_context(digits).normalize(Decimal.from_float(float(value)))


def _exponent(size: float, digits: int) -> int:
    """Return the power of ten of a positive number's first digit after rounding. To 3 digits, 9.996 has that of 10."""
    return significant(size, digits).adjusted()


def with_minus_sign(text: str) -> str:
    """Return a formatted number with true minus signs in place of hyphens."""
    return text.replace("-", "−")


def number(value: float, digits: int = 3, *, beside: float = 0) -> str:
    """Return `value` to `digits` significant digits, or to the decimals that a larger number `beside` it gets.

    A very large or very small number is written with a power of ten, as in "1.23 × 10⁹". NaN reads "undefined", and
    infinity "∞".
    """
    if math.isnan(value):
        return UNDEFINED
    if value == 0:
        return "0"
    sign = "−" if value < 0 else ""
    size = abs(value)
    if size == math.inf:
        return f"{sign}∞"
    decimals = _decimals(max(size, beside), digits)
    if decimals is not None:
        return f"{sign}{size:,.{decimals}f}"
    rounded = significant(size, digits)
    power = rounded.adjusted()
    mantissa = _rounding_context(digits).scaleb(rounded, -power)
    return f"{sign}{mantissa:.{digits - 1}f} × 10{str(power).translate(_SUPERSCRIPT)}"


def _decimals(size: float, digits: int) -> int | None:
    """Return the decimals that show `digits` digits of a positive number, or None if it needs a power of ten."""
    exponent = _exponent(size, digits)
    if -5 < exponent < 6:
        return max(0, digits - 1 - exponent)
    return None


def count(value: float) -> str:
    """Return a count or a time at risk with commas between the thousands.

    A whole number is written in full. Any other gets six significant digits, or from 100,000 up is rounded to a whole.

    So 12345 is "12,345", and 1234.5678 is "1,234.57".
    """
    if value % 1 == 0 or value >= 1e5:
        return f"{round(value):,}"
    return f"{value:,.6g}"


def setting(value: object) -> str:
    """Return a value that somebody chose, such as a grid's or a tick's, with no padding zeros.

    The value may be a number, a word, or a list or mapping of such values.
    """
    if isinstance(value, dict):
        return "; ".join(f"{name.replace('_', ' ')} {setting(part)}" for name, part in value.items())
    if isinstance(value, list):
        return f"({', '.join(map(setting, value))})"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    return with_minus_sign(f"{value:,.12g}")


def percent(level: float) -> str:
    """Return a share that somebody chose, such as a confidence level, in per cent: "97.5%" for 0.975."""
    return f"{setting(100 * level)}%"


def rate(share: float) -> str:
    """Return a coverage, a power or a risk in per cent. Only 0 and 1 themselves round to 0% and 100%.

    NaN reads "undefined". A value just short of 1 reads "> 99.9%".
    """
    if math.isnan(share):
        return UNDEFINED
    return f"{_in_per_cent(share)}%"


def percentage(share: float) -> str:
    """Return a proportion in per cent without the % sign, for a column that has the sign in its heading.

    The digits are those of `rate`, except that 0 reads "0.0".
    """
    if math.isnan(share):
        return UNDEFINED
    if share == 0:
        return "0.0"
    return _in_per_cent(share)


def _in_per_cent(share: float) -> str:
    """Return a proportion times 100, to one decimal. Below 1% it has two digits, and just short of 100% is "> 99.9"."""
    if share < 0.01:
        return number(100 * share, 2)
    if 0.9995 <= share < 1 - 1e-9:
        return "> 99.9"
    return f"{100 * share:.1f}"


def plus_or_minus(mcse: float) -> str:
    """Return " ± " and a rate's Monte Carlo standard error in percentage points, or "" for an exact rate.

    So 0.002 gives " ± 0.2". The spaces are no-break spaces.
    """
    if not mcse > 0:
        return ""
    digits = 1 if mcse < 0.01 else 2
    return f"\u00a0±\u00a0{number(100 * mcse, digits)}"


def p_value(p: float, alpha: float = 0.05) -> str:
    """Return a p-value to two or three decimals, or more where rounding would hide on which side of `alpha` it is.

    A value below 0.001 reads "< 0.001", one between 0.99 and 1 reads "> 0.99", and NaN reads "undefined".
    """
    if math.isnan(p):
        return UNDEFINED
    bound = _p_value_bound(p)
    if bound:
        return bound
    decimals = 3 if p < 0.1 else 2
    while decimals < _MOST_DIGITS and math.isclose(round(p, decimals), alpha) and not math.isclose(p, alpha):
        decimals += 1
    return f"{p:.{decimals}f}"


def p_equals(p: float, alpha: float = 0.05) -> str:
    """Return a p-value as a sentence gives it: "p = 0.031", or "p < 0.001"."""
    return f"p {p_relation(p, alpha)}"


def p_relation(p: float, alpha: float = 0.05) -> str:
    """Return what follows the letter p in a sentence: "= 0.031", or "< 0.001"."""
    return _p_value_bound(p) or f"= {p_value(p, alpha)}"


def _p_value_bound(p: float) -> str:
    """Return the inequality that is shown in place of a p-value very near 0 or 1, or "" for any other p-value."""
    if p < 0.001:
        return "< 0.001"
    if 0.99 < p < 1:
        return "> 0.99"
    return ""


def interval(estimate: float, lower: float, upper: float, scale: str, null_value: float | None) -> tuple[str, str]:
    """Return the text of an estimate, and that of its limits ("1.20 to 1.90", or "" if both are undefined).

    They get three significant digits, or more where that is needed to tell the limits from each other and from the null
    value. `scale` is the estimand's. For a difference or a proportion, the three numbers have the same decimals.
    """
    beside: float = 0
    if scale in ("difference", "proportion"):
        # On a linear scale the three share their decimals: at least three, as befits a risk.
        finite_sizes = [abs(x) for x in (estimate, lower, upper) if math.isfinite(x)]
        beside = min(0.5, max(finite_sizes, default=0))
    landmarks = {x for x in (lower, upper, null_value) if x is not None and not math.isnan(x)}

    def are_enough(digits: int) -> bool:
        """Return whether so many digits tell the limits and the null value apart, and round none of them to 0.

        Nor may a proportion's estimate round up to 1.
        """
        if scale == "proportion" and estimate < 1 and round(float(estimate), digits) == 1:
            return False
        if any(_rounds_to_zero(x, digits, beside) for x in landmarks):
            return False
        return len({number(x, digits, beside=beside) for x in landmarks}) == len(landmarks)

    digits = next(filter(are_enough, range(3, _MOST_DIGITS)), 3)
    estimate_text = number(estimate, digits, beside=beside)
    if math.isnan(lower) and math.isnan(upper):
        return estimate_text, ""
    return estimate_text, f"{number(lower, digits, beside=beside)} to {number(upper, digits, beside=beside)}"


def _rounds_to_zero(value: float, digits: int, beside: float) -> bool:
    """Return whether `number` would show only zeros for a value that is not 0."""
    size = abs(float(value))
    if size in (0, math.inf):
        return False
    decimals = _decimals(max(size, beside), digits)
    return decimals is not None and round(size, decimals) == 0


def needed_to_treat(estimate: float, lower: float, upper: float, *, harmful: bool) -> tuple[str, str]:
    """Return the text of a number needed to treat, and that of its limits, as Altman's (1998) NNTB and NNTH.

    NNTB is the number needed to treat for one to benefit, and NNTH for one to be harmed. The arguments are signed: a
    positive one is for one more event. `harmful` says whether that event is a harm.

    The limits read "NNTB 5.00 to 20.0", or "NNTB 5.00 to ∞ to NNTH 20.0" if they span no effect, or "" if either is
    undefined.
    """

    def labelled(value: float) -> str:
        """Return a signed number as "NNTB 10.0" or "NNTH 10.0"."""
        if not math.isfinite(value):
            return number(abs(value))
        label = "NNTH" if (value > 0) == harmful else "NNTB"
        return f"{label} {number(abs(value))}"

    if math.isnan(lower) or math.isnan(upper):
        return labelled(estimate), ""
    # The limit that is on the estimate's side and further from no effect comes first.
    first, second = sorted((lower, upper), key=lambda limit: ((limit > 0) != (estimate > 0), abs(limit)))
    spans_no_effect = (first > 0) != (second > 0) and math.isfinite(first * second)
    if spans_no_effect:
        return labelled(estimate), f"{labelled(first)} to ∞ to {labelled(second)}"
    first, second = sorted((first, second), key=abs)
    return labelled(estimate), f"{labelled(first)} to {number(abs(second))}"


def in_points(estimate: float, lower: float, upper: float, null_value: float) -> tuple[str, str]:
    """Return the text of a difference in percentage points, and that of its limits: "−2.9" and "−9.9 to 4.0".

    They get one decimal, or more to show two digits and to tell the limits from each other and from the null value. The
    arguments must be in percentage points already. The limits' text is "" if both are undefined.
    """
    landmarks = {x for x in (lower, upper, null_value) if not math.isnan(x)}
    largest = max((abs(x) for x in (estimate, lower, upper) if not math.isnan(x)), default=0)

    def are_enough(decimals: int) -> bool:
        """Return whether so many decimals tell the limits and the null value apart, and give the largest two digits."""
        are_distinct = len({_to_decimals(x, decimals) for x in landmarks}) == len(landmarks)
        shows_one_digit = 0 < largest < 10 ** (1 - decimals)
        return are_distinct and not shows_one_digit

    decimals = next(filter(are_enough, range(1, _MOST_DIGITS)), _MOST_DIGITS)
    estimate_text = _to_decimals(estimate, decimals)
    if math.isnan(lower) and math.isnan(upper):
        return estimate_text, ""
    return estimate_text, f"{_to_decimals(lower, decimals)} to {_to_decimals(upper, decimals)}"


def _to_decimals(value: float, decimals: int) -> str:
    """Return `value` to a fixed number of decimals, with no sign if it rounds to 0."""
    if math.isnan(value):
        return UNDEFINED
    return with_minus_sign(f"{value:z.{decimals}f}")


def with_error(value: float, error: float) -> str:
    """Return a study's measure, with its Monte Carlo standard error in brackets where it has one.

    The two get the same decimals, which show one or two digits of the standard error, `error`. If that is not positive
    and finite, the value stands alone with four significant digits.

    So 0.4 with an error of 0.012 is "0.400 (0.012)".
    """
    if not (math.isfinite(value) and 0 < error < math.inf):
        return number(value, 4)
    # The error gets two digits, or one where a second would need a fifth decimal.
    decimals_for_one_digit = -_exponent(error, 2)
    decimals = max(0, decimals_for_one_digit, min(decimals_for_one_digit + 1, 4))
    if decimals > 6 or abs(value) >= 1e6:
        return f"{number(value)} ({number(error, 2)})"
    return with_minus_sign(f"{value:z,.{decimals}f} ({error:,.{decimals}f})")


def from_to(least: str, greatest: str) -> str:
    """Return two formatted numbers as a range, "1.2 to 3.4", or only one of them if they read the same."""
    return least if least == greatest else f"{least} to {greatest}"
