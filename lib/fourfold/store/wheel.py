"""Making a wheel, which pip can install, of the Fourfold that a store has kept."""

import base64
import csv
import hashlib
import io
from collections.abc import Mapping

from fourfold.release import RELEASE_FILE, Release
from fourfold.store.software import Environment, zipped

_TAG = "py3-none-any"
_WHEEL = f"Wheel-Version: 1.0\nGenerator: fourfold\nRoot-Is-Purelib: true\nTag: {_TAG}\n"
_ENTRY_POINTS = "[console_scripts]\nfourfold = fourfold.cli:main\n"


def file_name(version: str) -> str:
    """Return the name that the wheel of this version must have."""
    return f"fourfold-{version}-{_TAG}.whl"


def build(code_files: Mapping[str, bytes], release: Release, environment: Environment) -> bytes:
    """Return a wheel that reports itself as `release`. `code_files` has Fourfold's files by their paths in it."""
    headers = ["Metadata-Version: 2.1", "Name: fourfold", f"Version: {release.version}"]
    headers += [f"Requires-Dist: {requirement}" for requirement in environment["requires"]]
    folder = f"fourfold-{release.version}.dist-info"
    files = {
        **code_files,
        f"fourfold/{RELEASE_FILE}": release.to_json(),
        f"{folder}/METADATA": "".join(f"{header}\n" for header in headers).encode(),
        f"{folder}/WHEEL": _WHEEL.encode(),
        f"{folder}/entry_points.txt": _ENTRY_POINTS.encode(),
    }
    record_name = f"{folder}/RECORD"
    return zipped({**files, record_name: _record(files, record_name)})


def _record(files: Mapping[str, bytes], record_name: str) -> bytes:
    """Return a wheel's RECORD, which lists each file with its digest and size, and then itself."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for name, content in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
        writer.writerow([name, f"sha256={digest}", len(content)])
    writer.writerow([record_name, "", ""])
    return text.getvalue().encode()
