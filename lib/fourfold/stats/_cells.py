"""A batch of 2×2 tables, crude or stratified, and the quantities that several methods share."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from fourfold.stats._answer import Floats, Mask
from fourfold.stats._arguments import check_choice

TableDesign = Literal["cohort", "cross_sectional", "case_control"]

FEW = 5
"""The smallest count from which a variance can be estimated safely."""
ENDLESS = 2.0**100
"""A count so large that adding another does not change it. With such cells, the first cell is binomial or Poisson."""

# The reasons that several methods give for having no answer.
EMPTY_ROW = "A row has no subjects, so there is nothing to compare."
EMPTY_MARGIN = "A row or column is empty, so the table says nothing about association."
NO_EVENTS = "Neither row has an event, so the ratio has no estimate."
NO_CONTROLS = "There are no controls to compare with the cases."

NO_STRATUM_INFORMS = "Every stratum has an empty row or column, so none says anything about association."
NO_STRATUM_COMPARES = "No stratum has subjects in both rows, so there is nothing to compare."
NEGATIVE_VARIANCE = "The estimated variance is negative, so there is no interval or test."


class Cells(NamedTuple):
    """The cells of a batch of tables `[[a, b], [c, d]]`. Each has the shape `(tables,)`, or `(strata, tables)`.

    The rows are the exposed and the unexposed, and the columns are the events and the non-events.
    """

    a: Floats
    b: Floats
    c: Floats
    d: Floats

    @classmethod
    def of(cls, counts: Floats) -> "Cells":
        """Split counts of shape `(tables, 2, 2)` into cells of shape `(tables,)`."""
        return cls(*np.ascontiguousarray(counts.reshape(-1, 4).T))

    @classmethod
    def of_strata(cls, counts: Floats) -> "Cells":
        """Split counts of shape `(tables, strata, 2, 2)` into cells of shape `(strata, tables)`."""
        return cls(*np.ascontiguousarray(counts.reshape(*counts.shape[:2], 4).T))

    def plus(self, amount: float) -> "Cells":
        """Return the tables with `amount` added to every cell."""
        return Cells(self.a + amount, self.b + amount, self.c + amount, self.d + amount)

    @property
    def swapped(self) -> "Cells":
        """The tables with their rows exchanged.

        A table's upper limit is the swapped table's lower limit, negated for a difference or inverted for a ratio.
        """
        return Cells(self.c, self.d, self.a, self.b)

    @property
    def rows(self) -> tuple[Floats, Floats]:
        """The row totals (n₁, n₂): the numbers of exposed and unexposed subjects."""
        return self.a + self.b, self.c + self.d

    @property
    def columns(self) -> tuple[Floats, Floats]:
        """The column totals (m₁, m₂): the numbers of events and non-events."""
        return self.a + self.c, self.b + self.d

    @property
    def n(self) -> Floats:
        """The number of subjects in each table."""
        n1, n2 = self.rows
        return n1 + n2

    @property
    def n_or_one(self) -> Floats:
        """The number of subjects, for use as a divisor. It is 1 for an empty stratum, whose terms are then 0."""
        return np.maximum(self.n, 1)

    @property
    def empty_row(self) -> Mask:
        """Whether each table has a row with no subjects."""
        return np.equal(np.minimum(*self.rows), 0)

    @property
    def empty_margin(self) -> Mask:
        """Whether each table has a row or a column with no subjects."""
        return self.empty_row | np.equal(np.minimum(*self.columns), 0)

    @property
    def no_events(self) -> Mask:
        """Whether each table has no event in either row."""
        return np.equal(self.a + self.c, 0)

    @property
    def smallest_count(self) -> Floats:
        """The smallest of each table's four counts."""
        return np.minimum(np.minimum(self.a, self.b), np.minimum(self.c, self.d))

    @property
    def determinant(self) -> Floats:
        """The difference ad − bc, to full precision even where the products are too long for a float."""
        a, b, c, d = self
        ad, bc = a * d, b * c
        # Below this size the products of whole and half counts are exact, and the correction is 0.
        if max(ad.max(initial=0), bc.max(initial=0)) < 2**51:
            return ad - bc
        return (ad - bc) + (_product_rounding_error(a, d) - _product_rounding_error(b, c))

    @property
    def risk_difference(self) -> Floats:
        """The observed risk difference, a/n₁ − c/n₂."""
        n1, n2 = self.rows
        return self.determinant / (n1 * n2)

    @property
    def risk_ratio(self) -> Floats:
        """The observed risk ratio, (a/n₁)/(c/n₂)."""
        n1, n2 = self.rows
        return self.a * n2 / (self.c * n1)

    @property
    def odds_ratio(self) -> Floats:
        """The observed odds ratio, ad/bc."""
        return self.a * self.d / (self.b * self.c)

    @property
    def log_risk_ratio(self) -> Floats:
        """The logarithm of the observed risk ratio, precise even for a ratio near 1."""
        n1, n2 = self.rows
        return log_ratio(self.a * n2, self.c * n1, self.determinant)

    @property
    def log_odds_ratio(self) -> Floats:
        """The logarithm of the observed odds ratio, precise even for a ratio near 1."""
        return log_ratio(self.a * self.d, self.b * self.c, self.determinant)


def log_ratio(numerator: Floats, denominator: Floats, difference: Floats) -> Floats:
    """Return ln(numerator/denominator), given their exact `difference`, which keeps it precise for a ratio near 1."""
    return np.copysign(np.log1p(np.abs(difference) / np.minimum(numerator, denominator)), difference)


def check_design(design: TableDesign) -> None:
    """Raise unless the design is "cohort", "cross_sectional" or "case_control"."""
    check_choice(design, "design", get_args(TableDesign))


def _product_rounding_error(x: Floats, y: Floats) -> Floats:
    """Return the exact product xy minus the rounded one (Dekker 1971)."""
    x_high, x_low = _split_digits(x)
    y_high, y_low = _split_digits(y)
    return (x_high * y_high - x * y) + x_high * y_low + x_low * y_high + x_low * y_low


def _split_digits(x: Floats) -> tuple[Floats, Floats]:
    """Split floats into high and low parts that sum to them. Each has half the digits, so their products are exact."""
    scaled = x * (2**27 + 1)
    high = scaled - (scaled - x)
    return high, x - high
