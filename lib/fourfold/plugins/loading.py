"""Import a project's plug-in files, and register what they declare."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import invalidate_caches
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any, NamedTuple

from fourfold.core import registry
from fourfold.errors import SettingError, suggest
from fourfold.plugins import data_files, declared, faults, sources
from fourfold.store import code, digests, requirements


@dataclass
class Plugins:
    """The plug-ins of one project, with the code that they reach and what loading them changed in the interpreter."""

    named: Sequence[str] = ()
    """The plug-ins' paths, as the config gives them."""
    files: dict[str, str] = field(default_factory=dict)
    """The absolute path of each of the user's modules and declared data files, by its name from the config."""
    codes: dict[str, code.PluginCode] = field(default_factory=dict)
    """The code that each plug-in reaches, by the plug-in's name among a step's modules."""
    declarations: list[declared.Declaration] = field(default_factory=list)
    """The methods and sampling models that the plug-ins declare."""
    warnings: list[str] = field(default_factory=list)
    """A sentence for each data file that a plug-in seems to read without declaring it."""
    added_modules: list[str] = field(default_factory=list)
    """The user's modules that loading added to `sys.modules`."""
    added_folders: list[str] = field(default_factory=list)
    """The folders that loading added to `sys.path`."""
    checked_modules: set[str] = field(default_factory=set)
    """The names in `sys.modules` when it was last checked for modules of the user's that no step's key covers."""

    @property
    def contents(self) -> dict[str, bytes]:
        """The content of each of the user's modules and data files, by its name in `files`."""
        return {name: sources.read(file) for name, file in sorted(self.files.items())}

    def syntax_digests(self) -> dict[str, str]:
        """Return a digest of each of the user's modules that ignores comments and layout, by its name in `files`."""
        return {name: sources.syntax_digest(content, Path(self.files[name])) for name, content in self.contents.items()}

    def record(self) -> dict[str, Any]:
        """Return what a run's record keeps of the plug-ins: their paths, and the digest of each module. {} if none."""
        source_digests = {name: digests.of_bytes(content) for name, content in self.contents.items()}
        if not source_digests:
            return {}
        return {"named": list(self.named), "sources": source_digests}


class _PluginFile(NamedTuple):
    """One entry of the config's `plugins`."""

    position: int
    name: str
    """The path as the config gives it."""
    path: Path
    """The absolute path."""

    def error(self, message: str) -> SettingError:
        """Return an error that points to this entry of the config."""
        return SettingError(message, "plugins", self.position)


_current = Plugins()


def current() -> Plugins:
    """Return the plug-ins that were loaded last in this process."""
    return _current


def load(folder: Path, named: Sequence[str]) -> Plugins:
    """Run the plug-in files whose paths from `folder` are `named`, and register what they declare.

    They take the place of any that were loaded before. Their folders go at the end of the module path.

    Raise `SettingError` if a file is missing or fails, declares a name twice, or runs another of the user's files
    without importing it. With no files, this only unloads the earlier plug-ins.
    """
    global _current  # A process has one set of plug-ins, as it has one `sys.modules`.
    if _current.named:
        _unload(_current)
    plugins = _current = Plugins(named)
    if not named:
        return plugins
    sys.meta_path.insert(sys.meta_path.index(PathFinder), sources.Finder)
    plugin_files = [_find_file(folder, name, position) for position, name in enumerate(named)]
    _extend_module_path(plugins, plugin_files)

    modules_before = set(sys.modules)
    module_names = {}
    opened_files = {}
    try:
        with sources.recording_executed_files() as executed_files:
            for file in plugin_files:
                with data_files.recording_opened_files(file.path.parent) as opened_files[file]:
                    module_names[file] = _run(plugins, file)
    finally:
        plugins.added_modules = list(sources.user_modules(sys.modules.keys() - modules_before))
    _record_code(plugins, module_names, opened_files)
    unrecorded = executed_files.difference(plugins.files.values())
    if unrecorded:
        message = f"{min(unrecorded)} is run by its path, so an edit to it would go unseen. Load it with `import`."
        raise SettingError(message, "plugins")
    plugins.checked_modules = set(sys.modules)
    registry.register_plugins(plugins.declarations)
    return plugins


def _unload(plugins: Plugins) -> None:
    """Undo what loading these plug-ins did to the import system and to the registry."""
    for name, module in list(sys.modules.items()):
        if name in plugins.added_modules or isinstance(getattr(module, "__loader__", None), sources.Loader):
            del sys.modules[name]
    sys.path[:] = [folder for folder in sys.path if folder not in plugins.added_folders]
    sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not sources.Finder]
    sources.contents.clear()
    data_files.declared_files.clear()
    registry.register_plugins(())


def _find_file(folder: Path, name: str, position: int) -> _PluginFile:
    """Return the plug-in at this position in the config's list, and raise unless `name` is an existing `.py` file.

    A relative `name` starts from `folder`.
    """
    path = Path(os.path.abspath(folder / Path(name).expanduser()))  # noqa: PTH100 (a link keeps its own folder)
    file = _PluginFile(position, name, path)
    if path.suffix != ".py" or not path.is_file():
        hint = suggest(path.name, [other.name for other in sorted(path.parent.glob("*.py"))])
        raise file.error(f"{name} is not a Python file. Its path is relative to the config file. {hint}")
    return file


def _extend_module_path(plugins: Plugins, plugin_files: Sequence[_PluginFile]) -> None:
    """Add the plug-ins' folders to the end of `sys.path`, so that each can import the modules beside it."""
    for file in plugin_files:
        folder = str(file.path.parent)
        if folder not in sys.path:
            sys.path.append(folder)
            plugins.added_folders.append(folder)
    invalidate_caches()


def _run(plugins: Plugins, file: _PluginFile) -> str:
    """Run a plug-in as a module, add what it declares to `plugins`, and return the module's name.

    A module that an earlier plug-in imported is not run again. Raise `SettingError` if the file fails, or repeats a
    declaration's name.
    """
    name = _module_name(file)
    if name in sys.modules and str(file.path) in sources.contents:
        return name  # An earlier plug-in has imported it.
    loader = sources.Loader(name, str(file.path))
    spec = spec_from_file_location(name, file.path, loader=loader)
    assert spec
    sys.modules[name] = module_from_spec(spec)
    with declared.collecting(code.plugin_module_name(file.name)) as declarations:
        try:
            loader.exec_module(sys.modules[name])
        except faults.PluginError as error:
            raise file.error(str(error)) from None
        except (Exception, SystemExit) as error:
            raise file.error(f"{faults.raised_at(error) or file.path}: {faults.describe_error(error)}") from None
    for declaration in declarations:
        if any(registry.key(declaration) == registry.key(earlier) for earlier in plugins.declarations):
            raise file.error(f'"{declaration.id}" is declared twice. Rename one.')
        plugins.declarations.append(declaration)
    return name


def _module_name(file: _PluginFile) -> str:
    """Return a name for a plug-in's module: the file's own if `import` finds it by that, or else a numbered one."""
    stem = file.path.stem
    with suppress(ImportError, ValueError):
        spec = find_spec(stem) if stem.isidentifier() else None
        if spec and spec.origin == str(file.path):
            return stem
    return f"fourfold_plugin_{file.position}"


def _record_code(
    plugins: Plugins, module_names: dict[_PluginFile, str], opened_files: dict[_PluginFile, set[str]]
) -> None:
    """Fill in `plugins.files` and `plugins.codes` with all the code that each plug-in reaches.

    A module that was imported though no import statement names it, as with `import_module`, counts for every plug-in.

    `module_names` has the name under which each plug-in was run, and `opened_files` the data files that it then read.
    Raise `SettingError` if a module has a syntax error, or if another module of its name hides it.
    """
    roots = {file: {name: str(file.path)} for file, name in module_names.items()}
    try:
        stated_imports = {file: sources.follow_imports(root) for file, root in roots.items()}
        unstated_names = set(plugins.added_modules)
        for imports in stated_imports.values():
            unstated_names.difference_update(imports.modules)
        unstated_modules = sources.user_modules(unstated_names)
        all_imports = {file: sources.follow_imports(root | unstated_modules) for file, root in roots.items()}
    except SyntaxError as error:  # in a module that is imported only when a function runs
        raise SettingError(f"{faults.raised_at(error)}: {faults.describe_error(error)}", "plugins") from None
    for file, imports in stated_imports.items():
        _refuse_shadowed_modules(file, imports)

    # A module that several plug-ins reach has one name.
    names_by_path = {str(file.path): file.name for file in module_names}
    for file, imports in all_imports.items():
        for module_name, path in imports.modules.items():
            names_by_path.setdefault(path, _name_from_config(file, module_name, Path(path)))
    for data_file in data_files.declared_files:
        if data_file.module in names_by_path:  # If not, the module was run by its path, which `load` refuses.
            name = data_files.name_from_config(data_file, names_by_path[data_file.module])
            names_by_path.setdefault(data_file.path, name)
    plugins.files = {name: path for path, name in names_by_path.items()}

    for file, imports in all_imports.items():
        parsed_files = {path: sources.parse_module(name, path) for name, path in imports.modules.items()}
        for path in sorted(_data_files_of(imports, all_imports.values(), opened_files[file])):
            if path in names_by_path:
                parsed_files[path] = sources.parse_module("", path)
            else:
                plugins.warnings.append(_undeclared_file_warning(file, path))
        modules = {code.plugin_module_name(names_by_path[path]): parsed for path, parsed in parsed_files.items()}
        packages = imports.distributions | requirements.required_by(imports.distributions)
        plugins.codes[code.plugin_module_name(file.name)] = code.PluginCode(modules, imports.fourfold, packages)


def _data_files_of(imports: sources.Imports, all_imports: Iterable[sources.Imports], opened: set[str]) -> set[str]:
    """Return the absolute paths of the data files that a plug-in may read, given its imports and those of all plug-ins.

    They are the files that its modules name, those that it `opened` when it was loaded, and the declared ones. A file
    counts if it is declared by any plug-in that shares a module with this one, since that module may be what reads it.
    """
    modules = set(imports.modules.values())
    related_modules: set[str] = set()
    for other in all_imports:
        if modules.intersection(other.modules.values()):
            related_modules.update(other.modules.values())
    paths = opened | {file.path for file in data_files.declared_files if file.module in related_modules}
    for module in modules:
        paths |= data_files.named_in(module)
    return paths - modules


def _undeclared_file_warning(plugin: _PluginFile, path: str) -> str:
    """Return the warning that a plug-in seems to read the file at this absolute path, with the way to declare it."""
    name = os.path.relpath(path, plugin.path.parent)
    return (
        f"The plug-in {plugin.name} seems to read {name}. An edit to that file would rerun nothing, an export would "
        "lack it, and a shared store could give results from another project's copy. "
        f"Add reads=[{json.dumps(name, ensure_ascii=False)}] to a decorator in {plugin.name}."
    )


def _name_from_config(plugin: _PluginFile, module_name: str, path: Path) -> str:
    """Return a path, relative to the config, for the file of a module that a plug-in imports.

    A module from elsewhere on the module path is named as if it were beside the plug-in, where an export puts it.
    """
    if path.is_relative_to(plugin.path.parent):
        import_root = plugin.path.parent
    else:
        packages_above = module_name.count(".")
        if path.name == "__init__.py":
            packages_above += 1
        import_root = path.parents[packages_above]
    return (Path(plugin.name).parent / path.relative_to(import_root)).as_posix()


def _refuse_shadowed_modules(plugin: _PluginFile, imports: sources.Imports) -> None:
    """Raise if a plug-in would get another file in place of the module of that name beside it.

    That can happen because Python holds only one module for a name.
    """
    for name, path in imports.modules.items():
        if "." in name:
            continue
        beside = PathFinder.find_spec(name, [str(plugin.path.parent)])
        if beside and beside.origin and not Path(beside.origin).samefile(path):
            message = f"{plugin.path.name} imports {name}, which is both {path} and {beside.origin}. Rename one."
            raise plugin.error(message)


def check_after_call(function: Callable[..., Any]) -> None:
    """Raise `PluginError` if a plug-in's function, which has just run, may have used what no step's key covers.

    That is a declared data file that has changed since it was loaded, or a module of the user's that was imported by a
    computed name. Only the modules imported since the last check are looked at.
    """
    data_files.require_unchanged()
    plugins = current()
    if not plugins.checked_modules or len(sys.modules) == len(plugins.checked_modules):
        return
    for name, file in sources.user_modules(sys.modules.keys() - plugins.checked_modules).items():
        if file not in plugins.files.values():
            raise faults.PluginError(
                f"{faults.defined_at(function)}: this imports {name} by a computed name, so an edit to that module "
                f"would go unseen. Add `import {name}`."
            )
    plugins.checked_modules = set(sys.modules)
