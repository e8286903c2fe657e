"""A progress bar, which appears only once the work has proved long."""

import io
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn, TimeRemainingColumn

QUIET_SECONDS = 3.0
"""The time for which work may go on before the bar appears."""
_SECONDS_BETWEEN_DRAWS = 0.5
_LINE_WIDTH = 72
_BAR_WIDTH = 24


@dataclass
class Bar:
    """The state that the progress bar shows. The work sets it, and another thread draws it."""

    label: str = "plan"
    """The stage of the work."""
    share: float = 0
    """The share of the work that is done, from 0 to 1."""


@contextmanager
def showing() -> Iterator[Bar]:
    """Yield a `Bar`, and keep drawing it on standard error if the block lasts for more than `QUIET_SECONDS`.

    Rich only lays the line out. Its live display would need ipywidgets in Jupyter, so a carriage return redraws it.
    """
    bar = Bar()
    ended = threading.Event()
    stream = sys.stderr
    # Nothing is written here. Rich chooses the bar's characters by the encoding.
    unused_file = io.TextIOWrapper(io.BytesIO(), getattr(stream, "encoding", None) or "utf-8")
    console = Console(file=unused_file, width=_LINE_WIDTH, color_system=None, force_jupyter=False)
    progress = Progress(
        "{task.description:<9}",
        BarColumn(_BAR_WIDTH),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        "gone,",
        TimeRemainingColumn(),
        "left",
        console=console,
    )
    task = progress.add_task("", total=1)

    def draw(end: str = "") -> None:
        """Write the bar over its last drawing."""
        progress.update(task, description=bar.label, completed=bar.share)
        line = "".join(segment.text for segment in console.render_lines(progress)[0])
        print(f"\r{line}", end=end, file=stream, flush=True)

    def keep_drawing() -> None:
        """Wait out the quiet time, and then draw the bar until the work ends."""
        if ended.wait(QUIET_SECONDS):
            return
        draw()
        while not ended.wait(_SECONDS_BETWEEN_DRAWS):
            draw()
        draw(end="\n")

    thread = threading.Thread(target=keep_drawing, daemon=True)
    thread.start()
    try:
        yield bar
        bar.label = "done"
        bar.share = 1
    finally:
        ended.set()
        thread.join()
