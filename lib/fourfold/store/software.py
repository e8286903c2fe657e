"""Keeping in the store the software that makes a run: Fourfold's own files, and the version of every package.

Each is slow to gather, and seldom changes. So a run also records a quick fingerprint of each, by which a later run
finds the stored object again.
"""

import io
import json
import os
import platform
import sys
import zipfile
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TypedDict

from packaging.utils import canonicalize_name

from fourfold import paths
from fourfold.store import code, digests, requirements, runs
from fourfold.store.objects import Store
from fourfold.store.runs import Software, StoredPart

ASSETS = "fourfold/_assets"
"""The folder, within a wheel and within the stored code, that holds the workflow and the templates."""

_LOGGER_PLUGIN = paths.PACKAGE.parent / "snakemake_logger_plugin_fourfold"
_WORKFLOW_SUFFIXES = (".py", ".smk", ".yaml")
_READABLE_FILE = 0o100644 << 16
"""The attributes, in a zip file, of a regular file that anyone may read."""


class Environment(TypedDict):
    """The Python and the packages with which a run was made."""

    python: str
    """The full version, such as "3.11.7"."""
    platform: str
    """The system and the architecture, such as "Linux x86_64"."""
    packages: dict[str, str]
    """The version of every package that Fourfold and the plug-ins need, by its canonical name."""
    not_from_an_index: list[str]
    """The names of those packages that were installed from a folder, a file or a repository."""
    requires: list[str]
    """Fourfold's own requirements, as its metadata states them."""


def keep(store: Store, imported_packages: Collection[str]) -> Software:
    """Put Fourfold's files and the `Environment` in the store, unless they are there, and return their digests.

    `imported_packages` are the packages that the run's steps and plug-ins import.
    """
    roots = sorted({*imported_packages, "fourfold"} - {"python"})
    return {
        "code": _keep_part(store, "code", _code_fingerprint(), _code_archive),
        "environment": _keep_part(store, "environment", _environment_fingerprint(roots), lambda: _environment(roots)),
    }


def read_code(store: Store, software: Software) -> dict[str, bytes]:
    """Return the content of each of the stored Fourfold's files, by its path within a wheel."""
    with zipfile.ZipFile(io.BytesIO(store.get(software["code"]["sha256"]))) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def read_environment(store: Store, software: Software) -> Environment:
    """Return the stored Python and packages of a run."""
    environment: Environment = json.loads(store.get(software["environment"]["sha256"]))
    return environment


def zipped(files: Mapping[str, bytes]) -> bytes:
    """Return a zip file of these contents by path, in the order given. It has no dates, so its bytes are repeatable."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = _READABLE_FILE
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


@cache
def installed_files() -> dict[str, bytes]:
    """Return the content of each file that this Fourfold needs to run, by its path within a wheel.

    The example is left out. In a checkout, its folder may also hold the user's own data.
    """
    files = {}
    # Every run comes here, and pathlib would take several times as long over these hundreds of files.
    library = str(paths.PACKAGE.parent)
    for package in (paths.PACKAGE, _LOGGER_PLUGIN):
        for folder, subfolders, names in os.walk(package):
            subfolders[:] = [name for name in subfolders if name not in ("__pycache__", "_assets")]
            folder_in_wheel = os.path.relpath(folder, library)
            for name in names:
                if name.endswith((".py", ".typed")) and not name.startswith((".", "#")):
                    files[f"{folder_in_wheel}/{name}"] = Path(folder, name).read_bytes()

    assets = [paths.SNAKEFILE, paths.ROOT / paths.WORKFLOW_PROFILE, paths.EXAMPLE / "schema.json"]
    assets += paths.TEMPLATES.rglob(code.NO_EDITOR_FILES)
    for path in (paths.ROOT / "workflow").rglob(code.NO_EDITOR_FILES):
        if path.suffix in _WORKFLOW_SUFFIXES:
            assets.append(path)
    for path in assets:
        if path.is_file():
            files[f"{ASSETS}/{path.relative_to(paths.ROOT).as_posix()}"] = path.read_bytes()
    return dict(sorted(files.items()))


def _keep_part(store: Store, part: str, fingerprint: str, gather: Callable[[], bytes]) -> StoredPart:
    """Return the record of one part of the software. Call `gather` only if no earlier run stored the same part."""
    for path in reversed(store.run_files()):
        run = runs.load(path)
        stored = run.software.get(part) if run else None
        if stored and stored["fingerprint"] == fingerprint and store.has_file(stored["sha256"]):
            return stored
    return {"fingerprint": fingerprint, "sha256": store.put(gather())}


def _code_fingerprint() -> str:
    """Return a digest of the names and contents of this Fourfold's files."""
    file_digests = {name: digests.of_bytes(content) for name, content in installed_files().items()}
    return digests.of_bytes(digests.canonical_json(file_digests))


@cache
def _code_archive() -> bytes:
    """Return this Fourfold's files as a zip file."""
    return zipped(installed_files())


def _environment_fingerprint(roots: list[str]) -> str:
    """Return a digest that changes with `roots`, with Python, and whenever a package is installed or removed."""
    installations = []
    for folder in sys.path:
        with suppress(OSError), os.scandir(folder or ".") as entries:
            for entry in entries:
                if entry.name.endswith((".dist-info", ".egg-info")):
                    installations.append((entry.path, entry.stat().st_mtime_ns))
    return digests.of_bytes(digests.canonical_json([roots, sys.version, platform.machine(), sorted(installations)]))


def _environment(roots: list[str]) -> bytes:
    """Return the `Environment` as JSON, with the packages in `roots` and all that those require."""
    environment: Environment = {
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "packages": {},
        "not_from_an_index": [],
        "requires": [],
    }
    for name in sorted({*map(canonicalize_name, roots), *requirements.required_by(roots)}):
        try:
            distribution = metadata.distribution(name)
        except metadata.PackageNotFoundError:
            continue
        if name == "fourfold":
            environment["requires"] = distribution.requires or []
            continue
        environment["packages"][name] = distribution.version
        # conda's packages keep the path at which they were built.
        is_condas = (distribution.read_text("INSTALLER") or "").strip() == "conda"
        if distribution.read_text("direct_url.json") and not is_condas:
            environment["not_from_an_index"].append(name)
    return digests.canonical_json(environment)
