"""Maximum likelihood for two binomials, a of a + b and c of c + d, with their risks' ratio or difference fixed."""

from math import log, sqrt

from fourfold.stats._kernel import inlined, routine
from fourfold.stats._roots import solve

Table = tuple[float, float, float, float]
"""The cells (a, b, c, d) of one 2×2 table."""
Fit = tuple[float, float, float, float]
"""The fitted risks (p₁, q₁, p₂, q₂). Each q is computed by itself, because 1 − p would lose it where p is near 1."""


@inlined
def fit_ratio(table: Table, ratio: float) -> Fit:
    """Return the maximum likelihood risks (p₁, q₁, p₂, q₂) that have p₁ = ratio × p₂, where q = 1 − p.

    Each of p₁, q₁, p₂ and q₂ is the root of a quadratic, and the four quadratics have one discriminant.
    """
    a, b, c, d = table
    n = a + b + c + d
    scaled_count = ratio * (n - d)
    # Both forms are (n − b) − scaled_count. The first avoids its cancellation near a ratio of 1.
    gap = d - b + (1 - ratio) * (n - d) if ratio > 0.5 else n - b - scaled_count
    root = sqrt(gap * gap + 4 * ratio * b * d)
    p2 = 2 * (a + c) / (scaled_count + n - b + root)
    # The sign of a quadratic's linear coefficient tells which form of its root does not cancel.
    linear1 = gap + 2 * b
    linear2 = 2 * ratio * d - gap
    q1 = (linear1 + root) / (2 * n) if linear1 >= 0 else 2 * b * (ratio - 1) / (root - linear1)
    q2 = (linear2 + root) / (2 * n * ratio) if linear2 >= 0 else 2 * d * (1 - ratio) / (root - linear2)
    return ratio * p2, q1, p2, q2


@routine
def log_risk_ratio_guess(table: Table) -> tuple[float, float]:
    """Return the log risk ratio and its standard error, to start a search from. Added halves keep both finite."""
    a, b, c, d = table
    n1 = a + b + 1
    n2 = c + d + 1
    log_ratio = log((a + 0.5) * n2 / ((c + 0.5) * n1))
    std_error = sqrt((b + 0.5) / ((a + 0.5) * n1) + (d + 0.5) / ((c + 0.5) * n2))
    return log_ratio, std_error


@routine
def log_odds_ratio_guess(table: Table) -> tuple[float, float]:
    """Return the log odds ratio and its standard error, to start a search from. Added halves keep both finite."""
    a, b, c, d = _plus_half(table)
    return log(a * d / (b * c)), sqrt(1 / a + 1 / b + 1 / c + 1 / d)


@routine
def difference_error_guess(table: Table) -> float:
    """Return the risk difference's standard error, to start a search from. Added halves keep it positive."""
    return sqrt(difference_variance(_plus_half(table), 0.0))


@inlined
def _plus_half(table: Table) -> Table:
    """Return the table with 0.5 added to each cell."""
    a, b, c, d = table
    return a + 0.5, b + 0.5, c + 0.5, d + 0.5


@routine
def fit_multiplier(table: Table, multiplier: float) -> Fit:
    """Return the risks (p₁, q₁, p₂, q₂) that maximize ln L − λ(p₁ − p₂), for a Lagrange multiplier λ ≥ 0.

    L is the two rows' binomial likelihood, and q = 1 − p. As λ grows from 0 these are the fits to every difference from
    the observed one down to −1. Searching over λ takes two quadratics a step, where fitting a stated difference takes a
    cubic that is ill-conditioned near 0 and 1.
    """
    a, b, c, d = table
    p1, q1 = _lowered_risk(a, b, multiplier)
    # Raising the second row's risk is lowering its share of non-events.
    q2, p2 = _lowered_risk(d, c, multiplier)
    return p1, q1, p2, q2


@routine
def _lowered_risk(events: float, non_events: float, multiplier: float) -> tuple[float, float]:
    """Return the risk p, and q = 1 − p, that maximize one binomial's log-likelihood minus λp.

    λ ≥ 0 is the Lagrange `multiplier`. The result solves events − np = λpq, where n is events plus non-events.
    """
    n = events + non_events
    gap = multiplier - n
    root = sqrt(gap * gap + 4 * multiplier * non_events)
    p = 2 * events / (multiplier + n + root)
    q = 2 * non_events / (root - gap) if gap < 0 else (root + gap) / (2 * multiplier)
    return p, q


@routine
def difference_variance(table: Table, multiplier: float) -> float:
    """Return the risk difference's variance V = p₁q₁/n₁ + p₂q₂/n₂, at the risks that `fit_multiplier` gives.

    Here q = 1 − p. The fitted difference lies λV below the observed one, where λ is the Lagrange `multiplier`. So a
    multiplier of 0 gives Wald's variance.
    """
    a, b, c, d = table
    p1, q1, p2, q2 = fit_multiplier(table, multiplier)
    return p1 * q1 / (a + b) + p2 * q2 / (c + d)


@routine
def multiplier_for(table: Table, difference: float, drop: float) -> float:
    """Return the Lagrange multiplier λ at which the risks from `fit_multiplier` have p₁ − p₂ = `difference`.

    `drop` is the observed difference minus `difference`, and must not be negative. If it is 0, so is λ. The result is
    NaN if the search finds no root.
    """
    if drop == 0:
        return 0.0
    std_error = difference_error_guess(table)
    start = log(drop / std_error**2)
    return solve(_errors_above_difference, (table, difference, drop), 0.0, start, std_error / drop)


@routine
def _errors_above_difference(multiplier: float, data: tuple[Table, float, float]) -> float:
    """Return the number of standard errors by which the difference fitted to λ exceeds the wanted difference.

    λ is the Lagrange `multiplier`. `data` is the table, the wanted difference, and the observed difference minus the
    wanted one. `multiplier_for` seeks this function's root.
    """
    table, difference, drop = data
    p1, q1, p2, q2 = fit_multiplier(table, multiplier)
    variance = difference_variance(table, multiplier)
    # The two forms are equal. The one with the smaller terms has the smaller rounding error.
    risks_are_smaller = p1 * q2 + p2 * q1 < drop
    gap = p1 * q2 - p2 * q1 - difference if risks_are_smaller else drop - multiplier * variance
    if gap == 0:
        return 0.0
    return gap / sqrt(variance)
