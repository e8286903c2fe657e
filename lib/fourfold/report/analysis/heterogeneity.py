"""Evidence that an effect differs between strata, so that a common effect is only an average."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from fourfold.core.estimand import SharedEffect
from fourfold.report import numbers
from fourfold.report.analysis.answer import Answer
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.estimate import Estimate, by_exposure
from fourfold.report.analysis.reading import AllTotals, Totals
from fourfold.report.grouping import grouped


@dataclass(frozen=True)
class Heterogeneity:
    """A test of homogeneity that rejects for one exposure, in at least one of its comparisons."""

    effect: SharedEffect
    """The measure of effect that appears to differ."""
    reported_effect: SharedEffect | None
    """The common effect that the exposure's leading result takes for granted, if any."""
    test: Estimate
    """The test's result with the strongest evidence."""
    totals: Totals

    def clause(self, *, for_readers: bool) -> str:
        """Return the warning, with a small first letter. For a paper's readers, the test's notes carry no advice.

        An example is "the odds ratio appears to differ between strata in 2 of 3 comparisons, so a common one is only an
        average."
        """
        if self.totals.results > 1:
            evidence = f"in {self.totals.significant:,} of {self.totals.results:,} comparisons"
        else:
            evidence = f"({numbers.p_equals(self.test.p_value, self.test.alpha)})"
        text = (
            f"the {self.effect.noun} appears to differ between strata {evidence}, so a common one is only an average."
        )
        if self.reported_effect and self.reported_effect is not self.effect:
            text += f" That is no test of the {self.reported_effect.noun}."
        test = self.test.for_readers() if for_readers else self.test
        return f"{text} {test.note_text}".strip()


def heterogeneities(
    analysis: Analysis, estimates: list[Estimate], answers: Mapping[str, Answer], all_totals: AllTotals
) -> Iterator[Heterogeneity]:
    """Yield each test of homogeneity that rejects and bears on an exposure's answer.

    Strata can share one measure and differ in another. So where the answer's own measure is tested, only that counts.
    """
    tests = [estimate for estimate in estimates if estimate.leading and estimate.estimand.tests_homogeneity]
    for name, of_exposure in by_exposure(tests).items():
        estimand = answers[name].first.estimand
        common_effect = estimand.rests_on(analysis.design) if estimand.rests_on else estimand
        reported = common_effect.shared_effect
        by_effect = grouped(of_exposure, lambda test: test.estimand.shared_effect)
        if reported in by_effect:
            by_effect = {reported: by_effect[reported]}
        for effect, results in by_effect.items():
            strongest = min(results, key=lambda test: 1 if math.isnan(test.p_adjusted) else test.p_adjusted)
            totals = all_totals[name, strongest.method.id]
            if effect and totals.significant:
                yield Heterogeneity(effect, reported, strongest, totals)
