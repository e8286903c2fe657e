"""The sentences that follow a finding's main one, with what a reader asks next."""

from markupsafe import Markup

from fourfold.core.rows import Share
from fourfold.report import numbers, terms
from fourfold.report.analysis import clauses, count_terms
from fourfold.report.analysis.allowance import allowance
from fourfold.report.analysis.answer import Answer
from fourfold.report.analysis.content import Analysis, Exposure
from fourfold.report.analysis.estimate import Sample
from fourfold.wording import counted

_CAUSAL = "This measure has its usual meaning only if the association is causal."


def supporting_sentence(analysis: Analysis, answer: Answer) -> Markup:
    """Return the one most useful thing to add after a finding's main sentence, or "" if there is nothing.

    The first of these that applies is taken: a warning that the measure assumes causation; the companion estimand, as
    specificity follows sensitivity; for several contrasts, the test of trend; the two proportions of paired data; the
    design's own summary; the same measure with other adjustment or correction; and for a crude contrast, the two
    observed risks or rates.
    """
    first, design = answer.first, analysis.design
    presentation = first.estimand.presentation
    if presentation.causal:
        return Markup(" ").join(filter(None, (first.abbreviations, _CAUSAL)))
    if presentation.companion:
        return _companion(answer)
    if len(answer.results) > 1:
        return _trend(analysis, answer)
    if design.row_meaning.samples == "margins":
        return _paired_proportions(analysis, answer.exposure)
    if design.summary:
        return Markup.escape(design.summary(*answer.exposure.overall_table().ravel().tolist()))
    other_variants = _other_variants(analysis, answer)
    if other_variants:
        return other_variants
    if first.is_contrast and first.estimand.variant == "crude":
        return _observed_shares(analysis, answer.exposure)
    return Markup()


def joint_effect(answer: Answer) -> Markup:
    """Return the sentence that gives the effect of two exposures together, or nothing if the answer has none."""
    effect = answer.joint_effect
    if effect is None:
        return Markup()
    noun = terms.noun(effect.method)
    if effect.estimand.variant != "crude":
        noun = f"{effect.estimand.variant} {noun}"
    return Markup("For both against neither, the {} {}.").format(noun, clauses.verb_and_value(effect))


def _companion(answer: Answer) -> Markup:
    """Return the sentence that gives the estimand which goes with the leading one, if the analysis has it."""
    if not answer.companion:
        return Markup()
    return Markup("The {} {}.").format(terms.noun(answer.companion[0].method), clauses.predicate(answer.companion))


def _trend(analysis: Analysis, answer: Answer) -> Markup:
    """Return the sentence that gives the p-value of the answer's test of trend.

    It is empty if there is no such p-value, or if the main result does not compare a level with the reference.
    """
    trend = answer.trend
    if trend is None or not trend.p_text or not answer.first.is_contrast:
        return Markup()
    p_value = numbers.p_equals(trend.p_value, trend.alpha)
    if trend.method.one_sided:
        p_value = f"one-sided {p_value}"
    parts = ("For a trend over the levels", allowance(analysis, trend).clause(), p_value)
    return Markup(", ").join(filter(None, parts)) + "."


def _other_variants(analysis: Analysis, answer: Answer) -> Markup:
    """Return a sentence for each other variant of the leading measure, such as "Not adjusted for age, it was 1.50"."""
    sentences = []
    for other in answer.other_variants:
        clause = allowance(analysis, other).clause()
        if clause:
            sentences.append(Markup("{}, it {}.").format(terms.capitalized(clause), clauses.verb_and_value(other)))
    return Markup(" ").join(sentences)


def _observed_shares(analysis: Analysis, exposure: Exposure) -> Markup:
    """Return the sentence that gives the two risks or rates which a contrast compares, if the design gives them.

    The exposure must have two levels. The result is "" if either has no subjects or no time at risk.
    """
    samples = count_terms.samples(analysis, exposure)
    if analysis.row_share is None or not all(sample.denominator for sample in samples):
        return Markup()
    if analysis.row_share is Share.RISK:
        return Markup("The observed risks were {} and {}.").format(*map(_percentage_with_counts, samples))
    rates = []
    for sample in samples:
        rates.append(f"{count_terms.observed_rate(analysis, sample)} ({counted(int(sample.events), 'event')})")
    return Markup("The observed rates {} were {} and {}.").format(analysis.per_time, *rates)


def _paired_proportions(analysis: Analysis, exposure: Exposure) -> Markup:
    """Return the sentences that give the proportion for each of two paired observations, and how often they differ."""
    first, second = count_terms.samples(analysis, exposure)
    if not first.denominator:
        return Markup()
    (_, first_only), (second_only, _) = exposure.overall_table().tolist()
    template = Markup(
        "The proportions were {} for <i>{}</i> and {} for <i>{}</i>. The two observations differed in {}."
    )
    return template.format(
        _percentage_with_counts(first),
        exposure.name,
        _percentage_with_counts(second),
        exposure.outcome,
        counted(first_only + second_only, "pair"),
    )


def _percentage_with_counts(sample: Sample) -> str:
    """Return a sample's share of events with its counts, such as "47.5% (95 of 200)"."""
    return f"{numbers.rate(sample.events / sample.denominator)} ({sample.events:,} of {sample.denominator:,})"
