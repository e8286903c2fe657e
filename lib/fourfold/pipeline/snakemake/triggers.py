"""Making Snakemake run a job whose outputs exist, or leave it alone, by the date and content of one of its inputs.

That input is the job's trigger, a small file that nothing reads. It serves where the outputs may not be removed.
"""

import os
import secrets
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fourfold.store.atomic import write_atomically

_MARGIN_SECONDS = 2
"""A difference between two dates that every file system can hold."""


@dataclass(frozen=True)
class Trigger:
    """The trigger of one job."""

    path: Path
    outputs: Sequence[Path]
    """The outputs of the job."""

    def prepare(self) -> None:
        """Make the trigger exist, and an output older than now. Call this first, since Snakemake reads dates once."""
        if not self.path.exists():
            write_atomically(self.path, b"")
        with suppress(PermissionError):  # The output is another user's, which matters only to `pull`.
            self._date_an_output_before(time.time())

    def pull(self) -> None:
        """Make the job due, by giving the trigger new content and a later date than the oldest output has."""
        write_atomically(self.path, secrets.token_hex().encode())
        self._date_an_output_before(self.path.stat().st_mtime - 1)

    def release(self) -> None:
        """Make the trigger older than any output, so that it gives Snakemake no reason to run the job."""
        with suppress(PermissionError):  # The trigger is another user's. At worst the job runs again.
            os.utime(self.path, (0, 0))

    def _date_an_output_before(self, moment: float) -> None:
        """Move the date of the first existing output back, unless some output is already older than `moment`."""
        existing = [output for output in self.outputs if output.exists()]
        if existing and all(output.stat().st_mtime >= moment for output in existing):
            os.utime(existing[0], (moment - _MARGIN_SECONDS, moment - _MARGIN_SECONDS))
