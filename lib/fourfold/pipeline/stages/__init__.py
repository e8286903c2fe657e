"""The body of each kind of step: a pure function from settings and stored objects to new objects.

Each module has `compute(work)`, or `compute_all(works)` where steps share work. A record names its module as its `body`
and is computed again by that name, so a module may be neither renamed nor made to need other settings.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

Outputs = dict[str, bytes | Path]
"""The content of a step's outputs, by name. A large output is a file in `Work.scratch`."""


@dataclass(frozen=True)
class Work:
    """Everything that a stage is given to compute one step."""

    settings: Mapping[str, Any]
    inputs: tuple[str, ...]
    """The names of the step's inputs, which are called their roles."""
    fetch: Callable[[str], bytes | Path]
    """The function that gives the input of a role, as its content or as a file."""
    scratch: Path
    """A folder for temporary files."""

    @cached_property
    def _roles(self) -> frozenset[str]:
        """The roles as a set, since the report's step may have many thousands."""
        return frozenset(self.inputs)

    def has(self, role: str) -> bool:
        """Return whether the step has an input with this role."""
        return role in self._roles

    def read(self, role: str) -> bytes:
        """Return the content of the input with this role."""
        content = self.fetch(role)
        return content.read_bytes() if isinstance(content, Path) else content

    def path(self, role: str) -> Path:
        """Return the file that holds the input with this role."""
        content = self.fetch(role)
        assert isinstance(content, Path), f"{role} is not kept as a file"
        return content

    def numbered_roles(self, prefix: str) -> list[str]:
        """Return the roles `prefix/0`, `prefix/1` and so on, as far as the step has such inputs."""
        roles: list[str] = []
        while self.has(f"{prefix}/{len(roles)}"):
            roles.append(f"{prefix}/{len(roles)}")
        return roles
