"""The code that a step runs: the modules that it imports, directly or not, and the versions of their packages.

The digest of that code is part of the step's key, so an edit reruns the steps that it can affect and no others.
"""

import platform
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from fourfold import release
from fourfold.paths import PACKAGE, TEMPLATES
from fourfold.store import digests, syntax

PLUGIN_PREFIX = "plug-in "
"""Among a step's modules, a file of the user's is named by this prefix and its path."""
NOT_INSTALLED = "not installed"
"""The version that is recorded for a package that is absent."""
NO_EDITOR_FILES = "[!.#]*[!~]"
"""A glob for all files but editors' swap and backup files."""

_DISTRIBUTION_NAMES = {"yaml": "pyyaml", "docx": "python-docx"}
"""The names under which packages are installed, where they are imported by another name."""
_POLARS_RUNTIMES = ("polars-runtime-32", "polars-runtime-64", "polars-runtime-compat")
_SUPPORTING_PACKAGES = {
    "numba": ("llvmlite",),
    "jinja2": ("markupsafe",),
    "docx": ("lxml",),
    "polars": _POLARS_RUNTIMES,
}
"""For a package that is imported, the other packages that shape its output."""
_WITH_VERSION_ATTRIBUTE = ("numpy", "scipy", "polars", "numba", "matplotlib")
"""The packages whose `__version__` is the version of their distribution."""


@dataclass(frozen=True)
class Code:
    """All the code that one step runs."""

    modules: dict[str, str]
    """The digest of each module's syntax tree, and of each template's bytes, by name."""
    packages: dict[str, str]
    """The version of Python and of each package that the modules import, by name."""

    @cached_property
    def manifest(self) -> bytes:
        """The modules and packages as the JSON object that is kept in the store."""
        return digests.canonical_json({"modules": self.modules, "packages": self.packages})

    @cached_property
    def digest(self) -> str:
        """The digest of the manifest, which stands for this code in a step's key and record."""
        return digests.of_bytes(self.manifest)


class Module(NamedTuple):
    """The digests and the imports of one Python module."""

    source_digest: str
    """The digest of the file's bytes."""
    syntax_digest: str
    digest_without_prose: str
    """The digest of the syntax tree without its words for the report, such as titles and citations."""
    imports: Sequence[str]
    """The full names of what the module imports. Some are modules, and some are names within modules."""

    def digest(self, *, prose: bool) -> str:
        """Return the digest of the module's syntax tree, with or without its words for the report."""
        return self.syntax_digest if prose else self.digest_without_prose


class PluginCode(NamedTuple):
    """All the code that one plug-in imports, directly or not."""

    modules: Mapping[str, Module]
    """The user's modules and the files that they declare under `reads`, by their names among a step's modules."""
    fourfold: Collection[str]
    """The names that the user's modules import from Fourfold."""
    distributions: Collection[str]
    """The installed packages that the user's modules import, and all that those require."""


_module_cache: dict[str, Module | None] = {}
"""Fourfold's modules that have been parsed, by name. A name that proved not to be a module has None."""
_version_cache: dict[str, str] = {}
_checked_modules: dict[str, str] = {}
"""The digest that each imported module's file was found to have. A later edit cannot change what has been imported."""


@cache
def imported_from(roots: frozenset[str], *, templates: bool = False, prose: bool = False) -> Code:
    """Return the code that is reached by following import statements from the modules of Fourfold named in `roots`.

    A module that is loaded by name must be given as a root. The report's templates count only with `templates`, and
    titles, assumptions and citations only with `prose`.
    """
    module_digests: dict[str, str] = {}
    packages = {"python"}
    names_to_visit = list(roots)
    while names_to_visit:
        name = names_to_visit.pop()
        top_level = name.partition(".")[0]
        if top_level != PACKAGE.name:
            if top_level not in sys.stdlib_module_names:
                packages.add(_DISTRIBUTION_NAMES.get(top_level, top_level))
                packages.update(_SUPPORTING_PACKAGES.get(top_level, ()))
            continue
        module = _fourfold_module(name)
        if module is None or name in module_digests:
            continue
        module_digests[name] = module.digest(prose=prose)
        names_to_visit += module.imports
        if "." in name:  # Importing a module runs its package's __init__.py too.
            names_to_visit.append(name.rpartition(".")[0])
    if templates:
        module_digests |= _template_digests()
    versions = {name: version(name) for name in packages}
    return Code(module_digests, _without_absent_polars_runtimes(versions))


def plugin_module_name(file: str) -> str:
    """Return the name that a file of the user's has among a step's modules."""
    return f"{PLUGIN_PREFIX}{file}"


def is_plugin_module(name: str) -> bool:
    """Return whether a name among a step's modules is that of a file of the user's."""
    return name.startswith(PLUGIN_PREFIX)


def with_plugins(fourfold_code: Code, plugins: Iterable[PluginCode], *, prose: bool) -> Code:
    """Return `fourfold_code` with the plug-ins' modules and packages added. Their titles count only with `prose`.

    `fourfold_code` must already cover the modules of Fourfold that the plug-ins import.
    """
    module_digests = dict(fourfold_code.modules)
    versions = dict(fourfold_code.packages)
    for plugin in plugins:
        for name, module in plugin.modules.items():
            module_digests[name] = module.digest(prose=prose)
        for distribution in plugin.distributions:
            for name in (distribution, *_SUPPORTING_PACKAGES.get(distribution, ())):
                versions[name] = version(name)
    return Code(module_digests, _without_absent_polars_runtimes(versions))


def _without_absent_polars_runtimes(versions: Mapping[str, str]) -> dict[str, str]:
    """Return packages' versions without those of Polars's alternative runtimes that are not installed."""
    absent_runtimes = {name for name in _POLARS_RUNTIMES if versions.get(name) == NOT_INSTALLED}
    return {name: versions[name] for name in versions if name not in absent_runtimes}


def is_distribution(name: str) -> bool:
    """Return whether a distribution of this name is installed."""
    return _look_up_version(name) != NOT_INSTALLED


def has_same_modules(manifest: Mapping[str, Mapping[str, str]]) -> bool:
    """Return whether Fourfold's modules and templates in a stored code manifest are the ones installed here.

    Modules are compared by their syntax trees. Plug-ins are not compared.
    """
    for name, recorded_digest in manifest["modules"].items():
        if name.startswith(PACKAGE.name):
            module = _fourfold_module(name)
            if module is None or recorded_digest not in (module.syntax_digest, module.digest_without_prose):
                return False
        elif not is_plugin_module(name) and recorded_digest != source_digests().get(name):
            return False
    return True


def has_same_packages(manifest: Mapping[str, Mapping[str, str]]) -> bool:
    """Return whether Python and the packages in a stored code manifest have the versions that are installed here."""
    return all(version(name) == recorded_version for name, recorded_version in manifest["packages"].items())


def version(package: str) -> str:
    """Return the version that a package had when this process first asked, or `NOT_INSTALLED`."""
    if package not in _version_cache:
        _version_cache[package] = _look_up_version(package)
    return _version_cache[package]


def _look_up_version(package: str) -> str:
    """Return the installed version of a package, or `NOT_INSTALLED`. For "python", return one such as "3.12"."""
    if package == "python":
        return ".".join(platform.python_version_tuple()[:2])
    if package == PACKAGE.name:  # A checkout's metadata does not follow its commits.
        return release.installed().version
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return NOT_INSTALLED


def _template_digests() -> dict[str, str]:
    """Return the digest of each of the report's templates, by a path such as `reports/analysis.html.j2`."""
    template_digests = {}
    for path in TEMPLATES.rglob(NO_EDITOR_FILES):
        if path.is_file():
            template_digests[path.relative_to(TEMPLATES.parent).as_posix()] = digests.of_file(path)
    return template_digests


@cache
def source_digests() -> dict[str, str]:
    """Return the digest of the bytes of each of Fourfold's modules and templates, by name."""
    module_digests = {}
    for path in PACKAGE.rglob("*.py"):
        name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        module_digests[name.removesuffix(".__init__")] = digests.of_file(path)
    return module_digests | _template_digests()


def take_snapshot() -> dict[str, Any]:
    """Return a description of this process's code, as values for JSON. The process that plans a run gives it to jobs.

    `sources` has the digest of each of Fourfold's files, and `packages` has the versions looked up so far. A job must
    have the same. `parsed` has each `Module` that has been parsed, which a job need not parse again.
    """
    return {"sources": source_digests(), "packages": _version_cache, "parsed": _module_cache}


def adopt_snapshot(snapshot: Mapping[str, Any]) -> None:
    """Make this process key its steps by Fourfold's modules and version in the planner's snapshot.

    That is sound only for as long as `difference_from_snapshot` finds no difference.
    """
    for name, fields in snapshot["parsed"].items():
        _module_cache[name] = Module(*fields) if fields else None
    # A checkout's version comes from git, which a node may lack, and a commit during the run changes it.
    if PACKAGE.name in snapshot["packages"]:
        _version_cache[PACKAGE.name] = snapshot["packages"][PACKAGE.name]


def reuse_unchanged_modules(earlier_snapshot: Mapping[str, Any]) -> None:
    """Fill the cache of parsed modules from an earlier run's snapshot, for those whose source has not changed.

    This saves time, since parsing is most of planning. Nothing is reused if Python or the parsing code has changed.
    """
    current_digests = source_digests()
    # Another parser would give other digests for the same source.
    for parser_module in (__name__, syntax.__name__):
        if earlier_snapshot["sources"][parser_module] != current_digests[parser_module]:
            return
    if earlier_snapshot["packages"]["python"] != version("python"):
        return
    for name, fields in earlier_snapshot["parsed"].items():
        if fields:
            module = Module(*fields)
            if module.source_digest == current_digests.get(name):
                _module_cache[name] = module


def difference_from_snapshot(snapshot: Mapping[str, Any], packages: Iterable[str]) -> str | None:
    """Return a phrase that says how this process's code differs from the planner's snapshot, or None if it does not.

    The modules of Fourfold that have been imported so far are compared, then the templates, then the `packages`.
    """
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == PACKAGE.name:
            file = getattr(module, "__file__", None)
            planned_digest = snapshot["sources"].get(name, "")
            if file and _checked_modules.get(name) != planned_digest:
                if not digests.matches(Path(file), planned_digest):
                    return f"{file} is not the module {name} that the run was planned with"
                _checked_modules[name] = planned_digest
    for name, digest in _template_digests().items():
        if digest != snapshot["sources"].get(name):
            return f"{TEMPLATES.parent / name} is not the template that the run was planned with"
    for name in packages:
        if name in snapshot["packages"] and name != PACKAGE.name:
            planned_version = snapshot["packages"][name]
            # A copy that is earlier on the path need not have brought its own metadata, so ask the module too.
            for actual_version in (version(name), _imported_version(name)):
                if actual_version and actual_version != planned_version:
                    return f"it has {name} {actual_version}, but the run was planned with {planned_version}"
    return None


def _imported_version(package: str) -> str | None:
    """Return the `__version__` of a package in `_WITH_VERSION_ATTRIBUTE` that has been imported, or else None."""
    if package not in _WITH_VERSION_ATTRIBUTE:
        return None
    return getattr(sys.modules.get(package), "__version__", None)


def _fourfold_module(name: str) -> Module | None:
    """Return one of Fourfold's modules, parsing it only once, or None if the name is of something within a module."""
    if name not in _module_cache:
        _module_cache[name] = _parse_fourfold_module(name)
    return _module_cache[name]


def _parse_fourfold_module(name: str) -> Module | None:
    """Read and parse one of Fourfold's modules or packages, or return None if no file has this name."""
    stem = PACKAGE.parent.joinpath(*name.split("."))
    if (stem / "__init__.py").is_file():
        path = stem / "__init__.py"
        package = name
    elif stem.with_suffix(".py").is_file():
        path = stem.with_suffix(".py")
        package = name.rpartition(".")[0]
    else:
        return None
    source = path.read_bytes()
    tree = syntax.parse(source, path)
    imports = list(syntax.imported_names(tree, package))
    syntax_digest = syntax.digest(tree)
    digest_without_prose = syntax_digest
    if syntax.PROSE_MODULE in imports:
        digest_without_prose = syntax.digest(syntax.ProseRemover().visit(tree))
    return Module(digests.of_bytes(source), syntax_digest, digest_without_prose, imports)


@cache
def parse_plugin_module(source: bytes, path: Path, package: str) -> Module:
    """Return the digests and imports of one of the user's modules. `package` anchors its relative imports.

    A file that is not `.py`, such as a compiled module, is not parsed. It has no imports, and the digest of its bytes
    serves as all three digests.
    """
    source_digest = digests.of_bytes(source)
    if path.suffix != ".py":
        return Module(source_digest, source_digest, source_digest, ())
    tree = syntax.parse(source, path)
    imports = list(syntax.imported_names(tree, package))
    syntax_digest = syntax.digest(tree)
    digest_without_prose = syntax.digest(syntax.PluginProseRemover().visit(tree))
    return Module(source_digest, syntax_digest, digest_without_prose, imports)
