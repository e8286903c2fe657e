"""What the records say of the environment of a computation: the processor, and the git revisions."""

import json
import platform
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from fourfold.paths import PACKAGE
from fourfold.store import digests


@cache
def processor() -> str:
    """Return this machine's architecture and processor model as text, with a short digest of the processor's features.

    Libraries choose their arithmetic by those features, so the last digits of a result can depend on them.
    """
    cpu_info: dict[str, str] = {}
    with suppress(OSError):
        first_core = Path("/proc/cpuinfo").read_text().partition("\n\n")[0]
        for line in first_core.splitlines():
            name, _, value = line.partition(":")
            cpu_info[name.strip()] = value.strip()
    # x86 and Arm name these fields differently.
    model = cpu_info.get("model name") or cpu_info.get("CPU part") or platform.processor()
    features = cpu_info.get("flags") or cpu_info.get("Features", "")
    return f"{platform.machine()} {model}, features {digests.of_bytes(features.encode())[:8]}"


def revision_of(path: Path) -> str:
    """Return the commit of the git checkout that tracks this file, or "" if none does.

    The commit ends in "-dirty" if the checkout has edits.
    """
    try:
        _git(path.parent, "ls-files", "--error-unmatch", "--", path.name)
        return _git(path.parent, "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*")
    except (OSError, subprocess.SubprocessError):
        return ""


def fourfold_revision() -> str:
    """Return the commit of Fourfold's checkout, or else the commit that pip installed it from, or else ""."""
    revision = revision_of(PACKAGE / "__init__.py")
    if revision:
        return revision
    origin = json.loads(metadata.distribution("fourfold").read_text("direct_url.json") or "{}")
    return str(origin.get("vcs_info", {}).get("commit_id", ""))


def _git(folder: Path, *arguments: str) -> str:
    """Run git in the folder and return what it prints. Raise if it fails."""
    command = ["git", "--no-optional-locks", "--literal-pathspecs", *arguments]
    process = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True, timeout=20)
    return process.stdout.strip()
