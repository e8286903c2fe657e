"""The code behind a plug-in: the user's own modules that it reaches, and the installed packages that they import.

A module is the user's own unless it lies among the installed packages or in the standard library. So an editable
install is hashed like a file beside the plug-in, since its version does not change when it is edited.
"""

import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import NamedTuple

from fourfold.core import registry
from fourfold.paths import PACKAGE
from fourfold.store import code

contents: dict[str, bytes] = {}
"""The content of each of the user's files when it was first read, by its path. That content is both run and hashed."""


class Imports(NamedTuple):
    """Everything that some of the user's modules import, directly or through each other."""

    modules: dict[str, str]
    """The file of each of the user's modules, by the module's name."""
    fourfold: set[str]
    """The names that are imported from Fourfold."""
    distributions: set[str]
    """The installed packages that are imported, by the names under which they are distributed."""


@cache
def _installed_folders() -> tuple[Path, ...]:
    """Return the folders that hold Fourfold, the standard library and the installed packages."""
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    return PACKAGE, *(Path(folder) for folder in folders)


def is_user_file(file: str) -> bool:
    """Return whether a file exists and is the user's own, being no part of Python or of an installed package."""
    path = Path(file)
    is_installed = "site-packages" in path.parts or any(path.is_relative_to(folder) for folder in _installed_folders())
    return not is_installed and path.is_file()


def read(file: str) -> bytes:
    """Return the content that one of the user's files had when it was first read, whatever edits have followed."""
    if file not in contents:
        contents[file] = Path(file).read_bytes()
    return contents[file]


class Loader(SourceFileLoader):
    """The loader of the user's modules. It keeps no bytecode, which Python trusts by a file's date and size alone."""

    def get_code(self, fullname: str) -> CodeType:
        """Compile the module from the same content that is hashed."""
        return compile(read(self.path), self.path, "exec", dont_inherit=True)


class Finder:
    """An entry for `sys.meta_path` that has the user's modules imported by `Loader`."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        """Return a spec with our loader if the module is a source file of the user's. None leaves it to Python."""
        spec = PathFinder.find_spec(name, path, target)
        if spec and spec.origin and type(spec.loader) is SourceFileLoader and is_user_file(spec.origin):
            spec.loader = Loader(name, spec.origin)
            return spec
        return None


_executed_files: list[set[str]] = []
"""For each `recording_executed_files` block that is open, the files whose code has run in it. The innermost is last."""


@cache
def _install_audit_hook() -> None:
    """Have Python report the file of any code that it executes. A hook cannot be removed, so this is done only once."""

    def hook(event: str, arguments: tuple[object, ...]) -> None:
        if _executed_files and event == "exec" and isinstance(arguments[0], CodeType):
            _executed_files[-1].add(arguments[0].co_filename)

    sys.addaudithook(hook)


@contextmanager
def recording_executed_files() -> Iterator[set[str]]:
    """Yield a set which, after the block, holds the user's files that were run in it, whether imported or not."""
    _install_audit_hook()
    files: set[str] = set()
    _executed_files.append(files)
    try:
        yield files
    finally:
        _executed_files.pop()
        files -= {file for file in files if not (file.endswith(".py") and is_user_file(file))}


def user_modules(names: Iterable[str]) -> dict[str, str]:
    """Return the file of each of these imported modules that is the user's own, by the module's name."""
    files = {}
    for name in names:
        module = sys.modules[name]
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        if isinstance(file, str) and is_user_file(file):
            files[name] = file
    return files


def follow_imports(roots: dict[str, str]) -> Imports:
    """Return all that some of the user's modules import, even by statements that have not run yet.

    `roots` has the file of each module to start from, by the module's name.
    """
    imports = Imports(modules={}, fourfold=set(), distributions=set())
    waiting = list(roots.items())
    while waiting:
        name, file = waiting.pop()
        if name in imports.modules:
            continue
        imports.modules[name] = file
        for imported in parse_module(name, file).imports:
            top_package = imported.partition(".")[0]
            if top_package == PACKAGE.name:
                imports.fourfold.update([imported, *_method_modules(imported)])
            elif top_package not in sys.stdlib_module_names:
                specs = _specs_along(imported)
                waiting += [(spec.name, spec.origin) for spec in specs if spec.origin and is_user_file(spec.origin)]
                imports.distributions.update(_distributions(top_package, specs))
    return imports


def parse_module(name: str, file: str) -> code.Module:
    """Return the digests and the imports of the user's module that has this name and this file."""
    package = name if Path(file).name == "__init__.py" else name.rpartition(".")[0]
    return code.parse_plugin_module(read(file), Path(file), package)


def syntax_digest(content: bytes, path: Path) -> str:
    """Return the digest of a user's module as steps' keys cover it, without comments, layout and docstrings.

    Any file but a `.py` file gives the digest of its bytes. Raise `SyntaxError` if a `.py` file is not Python.
    """
    return code.parse_plugin_module(content, path, "").syntax_digest


def _method_modules(imported: str) -> list[str]:
    """Return the modules of a family's methods if `imported` is in `fourfold.stats.<family>`, and otherwise none.

    No import statement leads to them, since a family imports each by name when it is first called.
    """
    family = imported.removeprefix("fourfold.stats.").partition(".")[0]
    if family not in registry.FAMILIES:
        return []
    return [method.module for method in registry.built_in(family)]


def _specs_along(dotted_name: str) -> list[ModuleSpec]:
    """Return the specs of `a`, `a.b` and `a.b.c`, as far as they are modules, without running any of them."""
    top_package, *parts = dotted_name.split(".")
    try:
        spec = find_spec(top_package)
    except (ImportError, ValueError):
        return []
    specs = []
    while spec is not None:
        specs.append(spec)
        folders = spec.submodule_search_locations
        if not parts or not folders:
            break
        spec = PathFinder.find_spec(f"{spec.name}.{parts.pop(0)}", list(folders))
    return specs


def _distributions(top_package: str, specs: Sequence[ModuleSpec]) -> list[str]:
    """Return the installed distributions that provide an import, given its top-level name and the specs along it.

    A package that is absent is listed too, since installing it may change what the plug-in does.

    The user's own modules, and bare folders, give none.
    """
    if not specs:
        return [top_package]
    files = [spec.origin for spec in specs if spec.origin]
    is_bare_folder = not files
    if is_bare_folder or any(is_user_file(file) for file in files):
        return []
    if code.is_distribution(top_package):
        return [top_package]
    return _distributions_by_package().get(top_package, [top_package])


@cache
def _distributions_by_package() -> dict[str, list[str]]:
    """Return the installed distributions that provide each top-level package, such as PyYAML for `yaml`."""
    return dict(metadata.packages_distributions())
