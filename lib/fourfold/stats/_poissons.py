"""Maximum likelihood for two Poisson counts, a in time t₁ and c in time t₂, with their rates' difference fixed."""

import numpy as np

from fourfold.stats._answer import Floats


def fit_difference(a: Floats, t1: Floats, c: Floats, t2: Floats, difference: float) -> tuple[Floats, Floats]:
    """Return the maximum likelihood rates (r₁, r₂) that have r₁ − r₂ = `difference`.

    The first group has `a` events in the time `t1`, and the second has `c` events in the time `t2`.
    """
    time = t1 + t2
    shift = time * difference
    root = np.sqrt((shift + c - a) ** 2 + 4 * a * c)

    def fitted_rate(events: Floats, signed_shift: Floats) -> Floats:
        """Return one group's rate: the root of a quadratic, in the form that does not cancel."""
        linear = a + c + signed_shift
        return np.where(linear >= 0, (linear + root) / 2, 2 * events * signed_shift / (linear - root)) / time

    return fitted_rate(a, shift), fitted_rate(c, -shift)
