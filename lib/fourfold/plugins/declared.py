"""What the decorators have declared: in the plug-in file that is being loaded, or else in this interpreter."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

from fourfold.core import registry
from fourfold.core.method import Method
from fourfold.core.sampling import SamplingModel

Declaration = Method | SamplingModel
"""What a decorator makes of a user's function."""


@dataclass
class _Scope:
    """A plug-in file or the interpreter, with what has been declared in it."""

    source: str
    """The plug-in's name among a step's modules, or "" for what is declared outside a plug-in."""
    declarations: list[Declaration] = field(default_factory=list)


_scopes = [_Scope("")]
"""The interpreter's scope, followed by that of any plug-in that is being loaded. The last takes new declarations."""
_by_function: WeakKeyDictionary[Callable[..., Any], Declaration] = WeakKeyDictionary()


def source() -> str:
    """Return the name, among a step's modules, of the plug-in that is being loaded. Outside one it is empty."""
    return _scopes[-1].source


def add(function: Callable[..., Any], declaration: Declaration) -> None:
    """Record the method or sampling model that a decorator has made of a function."""
    _scopes[-1].declarations.append(declaration)
    _by_function[function] = declaration


@contextmanager
def collecting(plugin_name: str) -> Iterator[list[Declaration]]:
    """Yield a list that gathers whatever is declared within the block, as coming from the named plug-in."""
    _scopes.append(_Scope(plugin_name))
    try:
        yield _scopes[-1].declarations
    finally:
        _scopes.pop()


def of_function(function: Callable[..., Any]) -> Declaration | None:
    """Return the method or sampling model that a function was declared as, or None if it has no decorator."""
    return _by_function.get(function)


def use_interactive(*preferred: Declaration) -> None:
    """Register what was declared outside plug-ins. Of two with one name the later counts, and `preferred` come last."""
    registry.register_plugins([*_scopes[-1].declarations, *preferred])
