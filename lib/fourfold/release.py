"""Fourfold's version and git revision, however it was installed.

The build reads this file too, before the package can be imported, so it imports nothing of Fourfold's.
"""

import json
import subprocess
from functools import cache
from pathlib import Path
from typing import NamedTuple

RELEASE_FILE = "_release.json"
"""The file, within a built package, that holds its `Release`."""

_SERIES = "0.2"
"""The first two numbers of the version. The third is the number of commits, so no two releases share a version."""
_ARCHIVED_COMMIT = "$Format:%H$"
"""`git archive` writes the commit here, for a download that has no history."""
_DIRTY_SUFFIX = "-dirty"


class Release(NamedTuple):
    """The identity of one state of Fourfold's source."""

    version: str
    """A version such as "0.2.931+g6bc86a7", which ends in the start of the commit if that is known."""
    revision: str
    """The git commit, followed by "-dirty" if the checkout had edits, or "" if it is not known."""

    def __str__(self) -> str:
        """Return the version, followed by the revision in brackets if that is known."""
        return f"{self.version} (git revision {self.revision})" if self.revision else self.version

    def to_json(self) -> bytes:
        """Return the content of the `RELEASE_FILE`."""
        return json.dumps(self._asdict()).encode()


@cache
def installed() -> Release:
    """Return the release that is running, as its build recorded it or else as git gives it.

    Source that has no history gets 0 for its number of commits.
    """
    package = Path(__file__).resolve().parent
    if (package / RELEASE_FILE).is_file():
        return Release(**json.loads((package / RELEASE_FILE).read_bytes()))
    revision = revision_of(package / "__init__.py")
    if revision:
        commit_count = _git(package, "rev-list", "--count", "HEAD") or "0"
        edits = ".dirty" if revision.endswith(_DIRTY_SUFFIX) else ""
        return Release(f"{_SERIES}.{commit_count}+g{revision[:7]}{edits}", revision)
    if _ARCHIVED_COMMIT.isalnum():
        return Release(f"{_SERIES}.0+g{_ARCHIVED_COMMIT[:7]}", _ARCHIVED_COMMIT)
    return Release(f"{_SERIES}.0", "")


def revision_of(path: Path) -> str:
    """Return the commit of the git checkout that tracks this file, or "" if none does.

    The commit ends in "-dirty" if the checkout has edits.
    """
    if not _git(path.parent, "ls-files", "--", path.name):
        return ""
    return _git(path.parent, "describe", "--always", f"--dirty={_DIRTY_SUFFIX}", "--abbrev=40", "--exclude=*")


def _git(folder: Path, *arguments: str) -> str:
    """Run git in the folder and return what it prints, or "" if it fails or is not installed."""
    command = ["git", "--no-optional-locks", "--literal-pathspecs", *arguments]
    try:
        process = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True, timeout=20)
    except (OSError, subprocess.SubprocessError):
        return ""
    return process.stdout.strip()
