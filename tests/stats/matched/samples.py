import numpy as np

from fourfold.core import needs
from tests.stats.samples import constructed_tables


def constructed_pairs(levels):
    random = np.random.default_rng(3)
    sparse = random.choice([0, 0, 0, 1, 2], (200, levels, levels))
    extreme = random.choice([0, 1, 30, 3 * 10**9], (60, levels, levels))
    return np.concatenate([sparse, extreme, random.integers(0, 30, (100, levels, levels))])


def constructed_sets(tables, kinds, levels, seed=4):
    """Kinds of set with one case, and up to two controls at each level."""
    random = np.random.default_rng(seed)
    case = np.eye(levels, dtype=int)[random.integers(0, levels, (tables, kinds))]
    return np.stack([case, random.integers(0, 3, case.shape)], axis=-1)


def cases(method):
    by_name = {"two levels": (constructed_tables(2, 2), {})}
    two_levels = needs.TWO_LEVELS in method.needs
    if not two_levels:
        by_name["four levels"] = (constructed_pairs(4), {})
    if needs.PAIRS not in method.needs:
        by_name["sets"] = (constructed_sets(200, 3, 2 if two_levels else 3), {"weights": 5})
    return by_name
