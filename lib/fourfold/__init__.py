"""Inference about risk from count tables.

The public Python interface is the names in `__all__` here, in `fourfold.stats` and in each of its families, such as
`fourfold.stats.two_by_two`, and `fourfold.__version__`. Everything else is private and may change, even if its name has
no underscore.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from fourfold import paths as _paths

if TYPE_CHECKING:
    from fourfold.notebook.functions import analyse, sample_size, study
    from fourfold.plugins.methods import method
    from fourfold.plugins.models import sampling

    __version__: str

__all__ = ["RULES", "analyse", "method", "sample_size", "sampling", "study"]

RULES = str(_paths.ROOT / "workflow" / "rules.smk")
"""Fourfold's Snakemake rules, for a Snakefile to `include` or to use as a `module`."""

# The module of each public function, which is loaded by name on first use.
# An import statement here, even in a function, would put these modules in every step's key.
_MODULES = {
    "analyse": "fourfold.notebook.functions",
    "sample_size": "fourfold.notebook.functions",
    "method": "fourfold.plugins.methods",
    "sampling": "fourfold.plugins.models",
    "study": "fourfold.notebook.functions",
}


def __dir__() -> list[str]:
    """List this module's names, with the public functions that have not been loaded yet."""
    return sorted({*__all__, *globals()} - {"TYPE_CHECKING"})


def __getattr__(name: str) -> object:
    """Return the version or a public function, loading its module if this is the first use."""
    if name == "__version__":
        return _import_module("fourfold.release").installed().version
    if name in _MODULES:
        return getattr(_import_module(_MODULES[name]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
