"""The data files that plug-ins read: those declared under `reads`, and those that seem to be read without that."""

import ast
import os
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from fourfold.plugins import declared, sources
from fourfold.plugins.faults import PluginError
from fourfold.store import digests, syntax

Reads = Sequence[str | os.PathLike[str]]
"""The paths that a decorator is given as `reads`."""

_NOT_DATA_SUFFIXES = (".py", ".pyc", ".so", ".nbi", ".nbc")
"""The suffixes of modules, and of the files in which Numba caches compiled code."""


@dataclass
class DataFile:
    """A file that a decorator's `reads` names."""

    given: str
    """The path as `reads` gives it."""
    module: str
    """The absolute path of the user's module that has the decorator."""
    path: str
    """The file's absolute path."""
    stamp: tuple[int, int]
    """The file's size and time of change, when it was last seen to have the content that steps' keys cover."""


declared_files: list[DataFile] = []
"""The files that the loaded plug-ins have declared."""


def declare(reads: Reads, location: str) -> None:
    """Record a decorator's `reads`, with each file's content. Raise `PluginError` at `location` if one is no data file.

    Nothing is recorded outside a plug-in, as in a notebook, where no result is kept.
    """
    if not isinstance(reads, list | tuple) or not all(isinstance(name, str | os.PathLike) for name in reads):
        raise PluginError(f'{location}: reads must be a list of files, as in reads=["limits.csv"].')
    if not reads or not declared.source():
        return
    calling_files = (frame.f_code.co_filename for frame, _ in traceback.walk_stack(None))
    module = next(file for file in calling_files if file in sources.contents)
    for given in map(os.fspath, reads):
        path = _absolute(Path(module).parent, given)
        if not Path(path).is_file():
            raise PluginError(f'{location}: reads has "{given}", but {path} is not a file.')
        if Path(path).suffix == ".py":
            raise PluginError(f'{location}: reads has "{given}", which is a module. Load it with `import`.')
        declared_files.append(DataFile(given, module, path, _stamp(path)))
        sources.read(path)


def name_from_config(file: DataFile, module_name: str) -> str:
    """Return a declared file's path from the config. `module_name` is the declaring module's path from the config."""
    path = Path(file.path)
    module_folder = Path(file.module).parent
    # A path such as `Path(__file__).with_name("limits.csv")` is absolute, but moves with the module.
    if Path(file.given).expanduser().is_absolute() and not path.is_relative_to(module_folder):
        return file.path
    return os.path.normpath(Path(module_name).parent / os.path.relpath(path, module_folder))


def require_unchanged() -> None:
    """Raise `PluginError` if a declared file no longer has the content that it had when the plug-ins were loaded."""
    for file in declared_files:
        stamp = _stamp(file.path)
        if stamp != file.stamp:
            if not digests.matches(Path(file.path), digests.of_bytes(sources.read(file.path))):
                raise PluginError(f"{file.path} changed while the run was going. Run again.")
            file.stamp = stamp


def named_in(module: str) -> set[str]:
    """Return the absolute paths of the data files that a string literal in one of the user's modules names.

    A relative path is tried from the module's folder and from the working directory.
    """
    if not module.endswith(".py"):
        return set()
    paths: set[str] = set()
    for node in ast.walk(syntax.parse(sources.read(module), Path(module))):
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value.isprintable():
            paths.update(_absolute(folder, node.value) for folder in (Path(module).parent, Path.cwd()))
    return {path for path in paths if _is_data_file(path)}


_opened_files: list[set[str]] = []
"""For each `recording_opened_files` block that is open, the files that have been opened for reading in it."""


@contextmanager
def recording_opened_files(folder: Path) -> Iterator[set[str]]:
    """Yield a set which, after the block, holds the absolute paths of the data files that Python read in it.

    Only files within `folder` or the working directory count, and none in a hidden folder, where libraries keep their
    settings and caches. A file that compiled code opens, as Polars does, is not seen.
    """
    _install_audit_hook()
    opened: set[str] = set()
    _opened_files.append(opened)
    try:
        yield opened
    finally:
        _opened_files.pop()
        for file in list(opened):
            is_near = _is_unhidden_within(Path(file), folder) or _is_unhidden_within(Path(file), Path.cwd())
            if not (is_near and _is_data_file(file)):
                opened.remove(file)


@cache
def _install_audit_hook() -> None:
    """Have Python report any file that it opens for reading. A hook cannot be removed, so this is done only once."""

    def hook(event: str, arguments: tuple[object, ...]) -> None:
        if _opened_files and event == "open":
            file, _, flags = arguments
            is_read = isinstance(flags, int) and flags & os.O_ACCMODE == os.O_RDONLY
            if is_read and isinstance(file, str | bytes | os.PathLike):
                _opened_files[-1].add(_absolute(Path(), os.fsdecode(file)))

    sys.addaudithook(hook)


def _is_unhidden_within(path: Path, folder: Path) -> bool:
    """Return whether a path lies within a folder, and no part of it below that folder is hidden."""
    return path.is_relative_to(folder) and not any(part.startswith(".") for part in path.relative_to(folder).parts)


def _is_data_file(path: str) -> bool:
    """Return whether a path is that of an existing file of the user's, other than code and packages' metadata."""
    is_metadata = Path(path).parent.suffix in (".dist-info", ".egg-info")
    try:
        return not path.endswith(_NOT_DATA_SUFFIXES) and not is_metadata and sources.is_user_file(path)
    except OSError:  # Any text is tried, and one may be too long for a path.
        return False


def _absolute(folder: Path, name: str) -> str:
    """Return the absolute path of a file that is named from a folder. Links stay as they are."""
    return os.path.abspath(folder / os.path.expanduser(name))  # noqa: PTH100, PTH111


def _stamp(path: str) -> tuple[int, int]:
    """Return a file's size and the time of its last change, which no tool can set, or zeros if the file is gone."""
    try:
        status = Path(path).stat()
    except FileNotFoundError:
        return 0, 0
    return status.st_size, status.st_ctime_ns
