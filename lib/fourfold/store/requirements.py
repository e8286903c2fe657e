"""The installed packages that some packages require, directly or not."""

import re
from collections.abc import Iterable
from functools import cache
from importlib import metadata

from packaging.requirements import InvalidRequirement, Requirement
from packaging.utils import canonicalize_name


def required_by(packages: Iterable[str]) -> set[str]:
    """Return the canonical names of all that these packages require here, directly or not, apart from themselves.

    A requirement counts if its marker holds on this machine, and an extra counts if another package asks for it. A
    required package is named even if it is not installed.
    """
    roots = {str(canonicalize_name(name)) for name in packages}
    visited: set[tuple[str, str]] = set()
    waiting = [(name, "") for name in roots]
    while waiting:
        name, extra = waiting.pop()
        if (name, extra) in visited:
            continue
        visited.add((name, extra))
        for requirement in _stated_requirements(name):
            if requirement.marker is None or requirement.marker.evaluate({"extra": extra}):
                for wanted_extra in ("", *requirement.extras):
                    waiting.append((canonicalize_name(requirement.name), wanted_extra))
    return {name for name, _ in visited} - roots


@cache
def _stated_requirements(package: str) -> list[Requirement]:
    """Return the requirements in an installed package's metadata, or none if it is not installed."""
    try:
        lines = metadata.requires(package) or []
    except metadata.PackageNotFoundError:
        return []
    requirements = []
    for line in lines:
        try:
            requirements.append(Requirement(line))
        except InvalidRequirement:
            # Older tools allowed versions such as ">=1.*". The name is all that is needed.
            name = re.match(r"[A-Za-z0-9]+(?:[._-]+[A-Za-z0-9]+)*", line)
            if name:
                requirements.append(Requirement(name[0]))
    return requirements
