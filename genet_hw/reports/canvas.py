"""One look for every plot. Names are drawn as they are, and never read as markup."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from genet_hw.base import printable

INK, MUTED, FAINT, ACCENT, BROKEN = "#1f2933", "#8795a1", "#dde3e8", "#1c6fb8", "#d7301f"
#: Widths in inches. A chart fits a telephone without shrinking, and two fit a picture.
CHART, PICTURE = 4.3, 9.0
#: More marks than this go into a page as pixels, which keeps it small.
MOST_VECTORS = 3000

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "svg.fonttype": "none",
    "svg.hashsalt": "genet",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), INK),
}


class Plot(Figure):
    """A figure that a notebook shows although pyplot does not know it."""

    def draw(self, renderer: Any) -> None:
        with matplotlib.rc_context(_STYLE):  # ticks are made as late as this
            super().draw(renderer)

    def _repr_svg_(self) -> str:
        text = io.StringIO()
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            # The text stays text, so the browser finds a font that has the letter.
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            empty = dict.fromkeys(("Creator", "Date", "Format", "Type"))
            self.savefig(text, format="svg", dpi=150, metadata=empty)
        svg = text.getvalue()
        # Its one style sheet would apply to the whole of a page.
        return re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], count=1, flags=re.DOTALL)


class Picture(NamedTuple):
    """What each family's drawing function returns."""

    title: str
    caption: str
    plot: Plot
    #: Its text would be too small on a narrow screen, so there it scrolls sideways.
    is_wide: bool = False


@contextmanager
def canvas(width: float, height: float) -> Iterator[tuple[Plot, Axes]]:
    """Open a figure with one pair of axes, in the report's style."""
    with matplotlib.rc_context(_STYLE):
        plot = Plot(figsize=(width, height), layout="constrained")
        yield plot, plot.add_subplot()


def as_map(axes: Axes) -> None:
    """Give both axes one scale, and hide them."""
    axes.set_aspect("equal")
    axes.autoscale_view()
    axes.set_axis_off()


def palette(count: int) -> NDArray[np.float64]:
    """Light enough for dark text. After 60 they repeat."""
    strong, pale = np.array(matplotlib.color_sequences["tab20"]).reshape(10, 2, 3).swapaxes(0, 1)
    more = [matplotlib.color_sequences[name] for name in ("tab20b", "tab20c")]
    colours = np.concatenate((strong, pale, *more))
    return np.array(0.3 + 0.7 * colours[np.arange(count) % len(colours)], np.float64)


def short(name: object, most: int) -> str:
    """Write a name so that it fits beside a mark in a picture."""
    text = printable(name)
    return text if len(text) <= most else text[: most - 1] + "…"
