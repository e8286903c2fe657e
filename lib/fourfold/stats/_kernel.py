"""Compile numerical loops with Numba: kernels, which Python calls, and the routines that kernels call.

Machine code is kept between processes, in a folder that is named by the content of its source.
Numba's `cache=True` reads and writes the files. Left to itself it looks only at the file that defines a function, so an
edit to a routine in another file would leave stale code in use; and it raises an error for a damaged file.
"""

import ast
import hashlib
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial, wraps
from pathlib import Path
from pickle import UnpicklingError
from threading import Lock
from typing import IO, Any, NamedTuple, Self, TypeVar, cast

import numba
from llvmlite import binding
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_jit = partial(numba.njit, error_model="numpy", nogil=True)
_LOCK_TIMEOUT = 20.0
"""Timeout of the compile lock, in seconds. The process that holds the lock may have been suspended."""
_DEFAULT_LOCATORS = (
    "UserProvidedCacheLocator,InTreeCacheLocator,UserWideCacheLocator,IPythonCacheLocator,ZipCacheLocator"
)
"""The classes that Numba asks for a function's cache folder, unless it is told otherwise."""

_cache_folders: dict[Callable[..., Any], Path] = {}
"""The cache folder of the function that is being given a cache at this moment."""
_locator_setting_lock = Lock()
"""The lock that a thread holds while it changes Numba's list of locators."""


def kernel(function: Function) -> Function:
    """Make a function a kernel, which Python calls. It is compiled on first use, and cached if the cache is writable.

    Division by zero gives ∞ or NaN, as in NumPy. Call it by position, and with one set of types: floats and contiguous
    float arrays. Other kernels cannot call it. Where they need to, write a routine `f` and give Python `kernel(f)`.
    """
    # Read on import: by the first call, the files may no longer hold the code that was loaded.
    digest = source_digest(function.__module__)
    compiled: Callable[..., Any] | None = None

    @wraps(function)
    def call_compiled(*arguments: Any) -> Any:
        """Call the machine code, after loading or compiling it if this is the first call."""
        nonlocal compiled
        if compiled is None:
            argument_types = tuple(map(numba.typeof, arguments))
            compiled = load_or_compile(_jit, function, argument_types, digest)
        if compiled is None:  # The cache cannot serve.
            compiled = _jit(function)
        try:
            return compiled(*arguments)
        except (OSError, EOFError, UnpicklingError):
            # Only the cache raises these, before anything has run, when other types send Numba back to it.
            compiled = _jit(function)
            return compiled(*arguments)

    return cast(Function, call_compiled)


def routine(function: Function, *, inline: bool = False) -> Function:
    """Make a function a routine, which kernels call or pass on. It is compiled into them and cached with them.

    Called from Python it is the plain function, so one that is only arithmetic also takes NumPy arrays.
    """
    return cast(Function, register_jitable(error_model="numpy", forceinline=inline)(function))


def inlined(function: Function) -> Function:
    """Make a function a routine that is always copied into its caller.

    The processor can take several tables at once only in a loop that has no calls.
    """
    return routine(function, inline=True)


def source_digest(module: str) -> str | None:
    """Return a hash of the source of a loaded module, and of all that it imports from its package, however indirectly.

    Return None if a source file cannot be read.
    """
    modules = [module]
    try:
        for name in modules:  # The list grows as it is walked.
            modules += sorted(set(_read_source(name).imports) - set(modules))
    except OSError:
        return None
    return _digest([(name, _read_source(name).text) for name in modules])


def load_or_compile(jit: Callable[..., Any], function: Callable[..., Any], types: object, source: str | None) -> Any:
    """Return `jit(function)`, ready for arguments of these `types`: loaded from the cache, or compiled and saved there.

    `source` is a hash of all the code that the function uses. Return None if `source` is None, or if anything fails,
    even the compiling. Cached files that cannot be loaded are deleted and made again.
    """
    if source is None:
        return None
    # A damaged pickle can raise anything. An error in the function itself comes again when it is compiled uncached.
    with suppress(Exception):
        folder = _cache_folder(function, types, source)
        with _cached_in(folder, function):
            compiled = jit(function, cache=True)
        with _compile_lock(folder):
            try:
                compiled.compile(types)
            except Exception:
                # Code that could not be saved is still good. Files that could not be loaded are replaced.
                if not compiled.signatures:
                    for file in folder.glob("*.nb[ic]"):
                        file.unlink(missing_ok=True)
                    compiled.compile(types)
        return compiled
    return None


def _cache_folder(function: Callable[..., Any], types: object, source: str) -> Path:
    """Return the folder for a function's machine code, given its argument types and the hash of its source.

    It lies in `fourfold/kernels/` under NUMBA_CACHE_DIR, or else XDG_CACHE_HOME, or else `~/.cache`. Its name also
    depends on the compiler and the processor. The folder is not created.
    """
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    # Numba numbers the versions in a folder without a lock, so each version has a folder of its own.
    version = _digest(source, function.__qualname__, function.__code__.co_firstlineno, str(types), _machine_identity())
    return Path(root, "fourfold", "kernels", version).absolute()


@dataclass(frozen=True)
class Locator:
    """The location of a function's cache, with the methods that Numba needs of NUMBA_CACHE_LOCATOR_CLASSES."""

    folder: Path

    @classmethod
    def from_function(cls, function: Callable[..., Any], _file: str) -> Self | None:
        """Return the locator of the function that is being given a cache, and None for any other function."""
        if function not in _cache_folders:
            return None
        return cls(_cache_folders[function])

    def ensure_cache_path(self) -> None:
        """Create the cache folder, unless it exists."""
        self.folder.mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        """Return the path of the cache folder."""
        return str(self.folder)

    def get_source_stamp(self) -> str:
        """Return the stamp by which Numba tells whether cached code is fresh. The folder's name is such a hash."""
        return self.folder.name

    def get_disambiguator(self) -> str:
        """Return the text by which Numba tells functions of one name apart. It is constant: none shares a folder."""
        return "kernel"


@contextmanager
def _cached_in(folder: Path, function: Callable[..., Any]) -> Iterator[None]:
    """Within this context, make Numba choose `folder` for this function's cache, by asking `Locator` first.

    A user's function, in another thread, passes on to the usual locators.
    """
    with _locator_setting_lock:
        previous_locators = numba.config.CACHE_LOCATOR_CLASSES
        numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.Locator,{previous_locators or _DEFAULT_LOCATORS}"
        _cache_folders[function] = folder
        try:
            yield
        finally:
            numba.config.CACHE_LOCATOR_CLASSES = previous_locators
            del _cache_folders[function]


def _digest(*parts: object) -> str:
    """Return a hash of the parts' `repr`, as 32 hexadecimal digits."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


class _Source(NamedTuple):
    """A module's source file."""

    text: bytes
    imports: list[str]
    """The modules of its own package that the module imports at the top level."""


@cache
def _read_source(module: str) -> _Source:
    """Return a loaded module's source, and the loaded modules of its package that it imports at the top level.

    The file is read only once in a process.
    """
    text = Path(sys.modules[module].__file__ or "").read_bytes()
    imported_names = []
    for node in ast.parse(text).body:
        if isinstance(node, ast.Import):
            imported_names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            imported_names.append(str(node.module))
            # In `from x import y`, y may be a module too.
            imported_names += [f"{node.module}.{alias.name}" for alias in node.names]
    package = module.partition(".")[0]
    imports = [name for name in imported_names if name.partition(".")[0] == package and name in sys.modules]
    return _Source(text, imports)


def _machine_identity() -> list[object]:
    """Return the values that identify the compiler and the processor that machine code is for."""
    requested_cpu = (numba.config.CPU_NAME, numba.config.CPU_FEATURES, bool(numba.config.ENABLE_AVX))
    identity = [numba.__version__, sys.implementation.cache_tag, binding.get_process_triple(), requested_cpu]
    with suppress(RuntimeError):  # LLVM cannot list every processor's features.
        identity.append(binding.get_host_cpu_features().flatten())
    return [*identity, binding.get_host_cpu_name()]


@contextmanager
def _compile_lock(folder: Path) -> Iterator[None]:
    """Let one process at a time compile the kernel of this cache folder, so that the others can load it.

    This only saves work, since files are replaced whole. So where no lock can be had, the process goes ahead.

    No lock is taken if the folder already holds compiled code. Otherwise the folder and a lock file are created.
    """
    with ExitStack() as open_files:
        with suppress(OSError, ImportError):
            already_compiled = any(folder.glob("*.nbc"))
            if not already_compiled:
                folder.mkdir(parents=True, exist_ok=True)
                lock_file = open_files.enter_context((folder / "turn.lock").open("ab"))
                _wait_for_lock(lock_file)
        yield


def _wait_for_lock(file: IO[bytes]) -> None:
    """Take an exclusive lock on the file, or return without it after `_LOCK_TIMEOUT`.

    The system frees the lock when the file is closed or the process dies.
    """
    import fcntl

    deadline = time.monotonic() + _LOCK_TIMEOUT
    while time.monotonic() < deadline:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.02)
        else:
            return
