"""The limits and notes that are shared by the tests that draw random tables with the observed margins."""

from fourfold.stats._arguments import check_whole

TOO_MANY_SUBJECTS = 10**9
"""NumPy draws hypergeometric counts only from fewer subjects than this."""
CELLS_AT_ONCE = 2**18
"""How many cells of random tables are drawn in one block, which bounds the memory."""
_MOST_PERMUTATIONS = 10**7

NO_OTHER_TABLE = "The margins allow no other table, so p is 1."
ONLY_A_BOUND = "No permutation was as extreme, so p is only a bound."
TOO_MANY_TO_PERMUTE = "A billion subjects are too many to permute."


def check_permutations(permutations: object) -> int:
    """Return the number of random tables to draw. Raise unless it is a whole number from 1 to ten million."""
    return check_whole(permutations, "permutations", most=_MOST_PERMUTATIONS)
