"""Exact and mid-p methods for matched sets with two levels of exposure.

A discordant pair is a win if its case is the exposed member, and otherwise a loss. Given the number of discordant
pairs the wins are binomial, and their odds are the odds ratio ψ.
"""

from dataclasses import replace

import numpy as np
from scipy.special import betainc, betaincc, betainccinv, betaincinv

from fourfold.errors import InputError
from fourfold.stats._answer import Answer, Floats, Mask, Question
from fourfold.stats._cells import ENDLESS, Cells
from fourfold.stats._counts import anywhere, total
from fourfold.stats.matched._sets import NO_DISCORDANCE, Sets


def mcnemar_exact(sets: Sets, question: Question) -> Answer:
    """Test that the odds ratio is 1, by the binomial tails of the discordant pairs.

    Raise unless the sets are pairs, and the exposure has two levels.
    """
    return _mcnemar(sets, question, "mcnemar_exact", observed_share=1.0)


def mcnemar_mid_p(sets: Sets, question: Question) -> Answer:
    """Test that the odds ratio is 1, by the mid-p binomial tails of the discordant pairs.

    Each tail has half of the observed count's probability. Raise unless the sets are pairs, and the exposure has two
    levels.
    """
    return _mcnemar(sets, question, "mcnemar_mid_p", observed_share=0.5)


def odds_ratio(sets: Sets, question: Question) -> Answer:
    """Return the odds ratio with exact limits, which for pairs are Clopper and Pearson's as odds.

    Where a table has larger sets, each set is taken as a stratum of a 2×2 table. Raise unless the exposure has two
    levels.
    """
    wins, losses = _wins_and_losses(sets, "odds_ratio.exact", instead="conditional")
    psi = question.null_value
    as_pairs = Answer(
        estimate=wins / losses,
        lower=_lower_limit_of_odds(wins, losses, question.tail),
        upper=1 / _lower_limit_of_odds(losses, wins, question.tail),
        p_value=question.p_value(_upper_tail(losses, wins, 1 / psi), _upper_tail(wins, losses, psi)),
    )
    has_larger_sets = _has_larger_sets(sets)
    if not has_larger_sets.any():
        return as_pairs.noting(wins + losses == 0, NO_DISCORDANCE)

    as_strata = _common_odds_ratio(sets, has_larger_sets, question)
    answer = Answer(
        estimate=np.where(has_larger_sets, as_strata.estimate, as_pairs.estimate),
        lower=np.where(has_larger_sets, as_strata.lower, as_pairs.lower),
        upper=np.where(has_larger_sets, as_strata.upper, as_pairs.upper),
        p_value=np.where(has_larger_sets, as_strata.p_value, as_pairs.p_value),
    )
    for where, note in as_strata.notes:
        answer = answer.noting(where & has_larger_sets, note)
    return answer.noting(~has_larger_sets & (wins + losses == 0), NO_DISCORDANCE)


def mid_p_odds_ratio(sets: Sets, question: Question) -> Answer:
    """Return the median-unbiased odds ratio of matched pairs, with its mid-p limits.

    Raise unless the sets are pairs, and the exposure has two levels. The code for 2×2 tables does the work: given the
    margins, a table's first cell is binomial if both counts of its second row are huge.
    """
    # Imported late, so that the other methods for pairs never wait for the compiler.
    from fourfold.stats._hypergeometric import central_interval, point_estimate

    wins, losses = _wins_and_losses(sets, "odds_ratio.mid_p", instead="conditional")
    if _has_larger_sets(sets).any():
        raise InputError('odds_ratio.mid_p needs pairs, but a set has several controls. Use "exact".')
    endless = np.full_like(wins, ENDLESS)
    table = Cells(wins, losses, endless, endless)
    answer = replace(central_interval(table, question, share=0.5), estimate=point_estimate(table, 0.5), notes=())
    return answer.noting(wins + losses == 0, NO_DISCORDANCE)


def _common_odds_ratio(sets: Sets, wanted: Mask, question: Question) -> Answer:
    """Return the exact common odds ratio of the `wanted` tables, taking each set as a stratum."""
    # Imported late, so that exact limits for pairs never wait for the compiler.
    from fourfold.stats._common_odds import exact_common_odds_ratio

    # Sets larger than pairs come only as kinds with the case at one level.
    exposed_cases, unexposed_cases = np.minimum(sets.cases, 1).swapaxes(0, 1)
    exposed, unexposed = sets.members.swapaxes(0, 1)
    strata = Cells(exposed_cases, exposed - exposed_cases, unexposed_cases, unexposed - unexposed_cases)
    return exact_common_odds_ratio(
        strata, sets.sets_per_kind * wanted, question, instead="conditional", no_information_note=NO_DISCORDANCE
    )


def _mcnemar(sets: Sets, question: Question, method_name: str, observed_share: float) -> Answer:
    """Return McNemar's binomial test, whose tails hold `observed_share` of the observed count's probability.

    That fraction is 1 for the exact test, and 0.5 for mid-p. Raise, naming `method_name`, unless the sets are pairs and
    the exposure has two levels. With no discordant pair, p comes with a note.
    """
    wins, losses = _wins_and_losses(sets, method_name, instead="stuart")
    if _has_larger_sets(sets).any():
        raise InputError(
            f'{method_name} needs pairs, but a set has several controls. Use "stuart", or the exact trend test.'
        )

    def tail(count: Floats, others: Floats) -> Floats:
        """Return P(X > count) + `observed_share` × P(X = count), for X binomial(count + others, ½)."""
        at_least = _upper_tail(count, others, 1.0)
        more_than = np.where(others > 0, _upper_tail(count + 1, others - 1, 1.0), 0)
        return observed_share * at_least + (1 - observed_share) * more_than

    p_value = question.p_value(tail(losses, wins), tail(wins, losses))
    return Answer(p_value=p_value).noting(wins + losses == 0, NO_DISCORDANCE)


def _wins_and_losses(sets: Sets, method_name: str, instead: str) -> tuple[Floats, Floats]:
    """Return the numbers of discordant sets whose case is exposed, and whose case is not.

    Raise unless the exposure has two levels. The message names the calling method, and the one to use `instead`.
    """
    if sets.levels != 2:
        raise InputError(
            f'{method_name} needs an exposure with two levels, but counts has {sets.levels}. Use "{instead}".'
        )
    discordant = (sets.members > 0).all(axis=1, keepdims=True)
    wins, losses = total(sets.cases * discordant)
    return wins, losses


def _has_larger_sets(sets: Sets) -> Mask:
    """Return whether each table has a set of more than two subjects."""
    return anywhere((sets.members.sum(axis=1) > 2) & (sets.sets_per_kind > 0))


def _upper_tail(wins: Floats, losses: Floats, odds: float) -> Floats:
    """Return P(X ≥ wins) for a binomial X of wins + losses trials, with these odds of a win.

    The tail is computed from the chance of a win or that of a loss, whichever is the smaller and so the more precise.
    """
    if odds <= 1:
        return np.where(wins > 0, betainc(wins, losses + 1, odds / (1 + odds)), 1.0)
    return np.where(wins > 0, betaincc(losses + 1, wins, 1 / (1 + odds)), 1.0)


def _lower_limit_of_odds(wins: Floats, losses: Floats, tail: float) -> Floats:
    """Return the odds of a win at which P(X ≥ wins) = `tail`, for a binomial X of wins + losses trials.

    This is Clopper and Pearson's lower limit, as odds. It is 0 if there are no wins.
    """
    return np.where(wins > 0, betaincinv(wins, losses + 1, tail) / betainccinv(losses + 1, wins, tail), 0.0)
