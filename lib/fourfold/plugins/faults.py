"""The error for a fault in a user's code, and the words that give its file, its line and its cause."""

import traceback
from collections.abc import Callable
from inspect import unwrap
from os.path import relpath
from pathlib import Path
from types import CodeType
from typing import Any

from fourfold.errors import InputError
from fourfold.plugins import sources


class PluginError(InputError):
    """The user's own code has failed, or has given something that cannot be used."""


def defined_at(function: Callable[..., Any]) -> str:
    """Return where a function is defined, as "mine.py, line 12", or its repr if it has no source."""
    code = _code_of(function)
    return _file_and_line(code.co_filename, code.co_firstlineno) if code else repr(function)


def raised_at(error: BaseException, function: Callable[..., Any] | None = None) -> str:
    """Return the innermost line of the user's code that led to an error, as "mine.py, line 12", or "" if none did.

    The user's code is that of the plug-ins, and of the file that defines `function`.
    """
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        return _file_and_line(error.filename, error.lineno)
    user_files = set(sources.contents)
    code = _code_of(function) if function else None
    if code:
        user_files.add(code.co_filename)
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if frame.filename in user_files:
            return _file_and_line(frame.filename, frame.lineno or 0)
    return ""


def describe_error(error: BaseException) -> str:
    """Return an exception's type and message on one line, with a full stop so that it can end a sentence."""
    full_message = str(error.msg if isinstance(error, SyntaxError) else error)
    message = " ".join(full_message.split()).rstrip(".")
    if message:
        return f"{type(error).__name__}: {message}."
    return f"{type(error).__name__}."


def _code_of(function: Callable[..., Any]) -> CodeType | None:
    """Return the code object of the function within any decorators, or None if it is not written in Python."""
    return getattr(unwrap(function), "__code__", None)


def _file_and_line(file: str, line: int) -> str:
    """Return a place in the source for a message. A file near the working directory goes by its relative path."""
    is_near = Path(file).is_relative_to(Path.cwd().parent) and Path(file).is_file()
    shown_path = relpath(file) if is_near else file
    return f"{shown_path}, line {line}"
