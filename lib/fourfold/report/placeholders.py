"""Places in the page for the raw files' digests, filled in as it is published.

A file saved again with the same tables then needs no new report, and the report still names the bytes that were read.
Users' text is escaped, so it cannot make a placeholder.
"""

from collections.abc import Mapping

PAGE = "report.html"
"""The path of the report's page, relative to `results/`."""


def for_digest(file: str) -> str:
    """Return the HTML comment that holds the place of a raw file's SHA-256 digest."""
    return f"<!--sha256 of {file.encode().hex()}-->"


def filled(page: bytes, digests: Mapping[str, str]) -> bytes:
    """Return the page with each placeholder replaced. `digests` maps each raw file's name to its digest."""
    for file, digest in digests.items():
        page = page.replace(for_digest(file).encode(), digest.encode())
    return page
