"""What the records say of the environment of a computation: the processor, and the user."""

import getpass
import os
import platform
from contextlib import suppress
from functools import cache
from pathlib import Path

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


def user() -> str:
    """Return the login name of whoever runs this process, or their user id if that has no name, as in a container."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return f"uid {os.getuid()}"
