"""The logger plug-in that `snakemake --logger fourfold` loads, through which Fourfold follows a run.

Snakemake imports this at every start, whatever the workflow, so it imports nothing of Fourfold's.
"""

import sys
from collections.abc import Callable
from logging import LogRecord
from typing import ClassVar

from snakemake_interface_logger_plugins.base import LogHandlerBase


class LogHandler(LogHandlerBase):  # type: ignore[misc]
    """The writer of Snakemake's log to the terminal. It prints what Snakemake would, unless `listener` objects."""

    listener: ClassVar[Callable[[LogRecord], bool] | None] = None
    """The function that hears every record, in a thread of Snakemake's, and returns whether to print it."""

    writes_to_stream = True
    writes_to_file = False
    has_filter = False
    has_formatter = False
    needs_rulegraph = False

    def handle(self, record: LogRecord) -> bool:
        """Pass a record to the listener before Snakemake's filter sees it, since `--quiet` would drop it there."""
        listener = LogHandler.listener
        if listener is not None and not listener(record):
            return False
        return bool(super().handle(record))

    def emit(self, record: LogRecord) -> None:
        """Print a record in Snakemake's own format."""
        try:
            text = self.format(record)
            if text and text != "None":  # Some events have no message.
                print(text, file=sys.stdout if self.common_settings.stdout else sys.stderr, flush=True)
        except Exception:
            self.handleError(record)
