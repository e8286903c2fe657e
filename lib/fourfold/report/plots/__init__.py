"""The report's plots. `draw` makes them; this module does not import Matplotlib, so the page can do without it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Plot:
    """A finished plot, with the words that go with it on the page."""

    name: str
    """The file's name under `plots/`, without its suffix."""
    svg: bytes
    caption: str
    alternative_text: str
    """What the plot shows, for a reader who cannot see it."""
    narrow_svg: bytes = b""
    """The plot in fewer columns, where `svg` is too wide for a phone."""
    is_forest: bool = False
    """Whether this is a forest plot. The first one of an analysis with several exposures stands beside its table."""
