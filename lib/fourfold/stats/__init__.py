"""Methods for count tables: arrays in, arrays out.

Each family is a module to import: `two_by_two`, `stratified`, `levels`, `interaction`, `rates`, `matched`, `paired`,
`structural_zero`, `misclassification`, `accuracy` and `double_sampling`. Their methods return a `Result`. Bad counts or
options raise `InputError`, which is a `ValueError`. Only the names in an `__all__` are public.

Counts are whole numbers up to 10¹⁵, and exact methods can take a minute or more near that limit. If one count in a
table is over 10¹² times another that is not 0, rounding would spoil the result, so it is NaN with a note.
"""

from typing import TYPE_CHECKING

from fourfold.errors import InputError

if TYPE_CHECKING:
    from fourfold.core.result import Result

__all__ = ["InputError", "Result"]


def __dir__() -> list[str]:
    """List the public names, and the families that have been imported so far."""
    # Importing a family adds it to this module's globals.
    visible = {name for name in globals() if not name.startswith("_")}
    return sorted(visible.union(__all__) - {"TYPE_CHECKING", "catalogue"})


def __getattr__(name: str) -> object:
    """Import `Result` on first use, so that `InputError` can be had without NumPy."""
    if name == "Result":
        from fourfold.core.result import Result

        return Result
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
