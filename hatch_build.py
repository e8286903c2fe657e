"""The build's hook, which writes the version and the git revision into a wheel or a source distribution."""

import runpy
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ReleaseHook(BuildHookInterface):
    """The hook that adds the file from which `fourfold.release` reads a built package's release."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Add the file to the build, unless the source has it already or is installed in place."""
        package = Path(self.root, "lib/fourfold")
        release = runpy.run_path(str(package / "release.py"))
        name = release["RELEASE_FILE"]
        if version == "editable" or (package / name).exists():
            return
        self._scratch = tempfile.TemporaryDirectory()  # It must last until the build is written.
        file = Path(self._scratch.name, name)
        file.write_bytes(release["installed"]().to_json())
        folder = "fourfold" if self.target_name == "wheel" else "lib/fourfold"
        build_data["force_include"][str(file)] = f"{folder}/{name}"
