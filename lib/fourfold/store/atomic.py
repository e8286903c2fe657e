"""Writing files so that each appears whole or not at all, which keeps a project sound when a run is killed."""

import os
import secrets
import shutil
from pathlib import Path

_COPY_BUFFER_BYTES = 2**20
_PARTIAL_FILE_PATTERN = "." + "[0-9a-f]" * 16 + ".partial"
"""The glob that matches the names which `write_partial` gives."""


def write_atomically(
    path: Path, content: bytes | Path, *, scratch: Path | None = None, read_only: bool = False
) -> None:
    """Write bytes, or a copy of a file, so that `path` appears whole or not at all, on a shared file system too.

    Any file at `path` is replaced, and missing folders are made. The temporary file is made in the folder `scratch`,
    which must be on the same file system, or else beside `path`.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = write_partial(scratch or path.parent, content, read_only=read_only)
    try:
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_partial(folder: Path, content: bytes | Path, *, read_only: bool = False) -> Path:
    """Write bytes, or a copy of a file, to a new hidden file that is ready to be renamed, and return its path."""
    folder.mkdir(parents=True, exist_ok=True)
    partial = folder / f".{secrets.token_hex(8)}.partial"
    mode = 0o444 if read_only else 0o666
    try:
        # The mode goes to open(), not chmod(), so that the umask applies.
        descriptor = os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
        with os.fdopen(descriptor, "wb") as file:
            if isinstance(content, Path):
                with content.open("rb") as source:
                    shutil.copyfileobj(source, file, _COPY_BUFFER_BYTES)
            else:
                file.write(content)
            file.flush()
            os.fsync(descriptor)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise
    return partial


def partial_files(folder: Path) -> list[Path]:
    """Return the temporary files that killed writes have left in the folder."""
    return list(folder.glob(_PARTIAL_FILE_PATTERN))
