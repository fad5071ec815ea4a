"""The look of every figure, and its way into a page."""

import io
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from myochaos._core.checks import Floats
from myochaos.report.svg import data_uri

INK, MUTED, RULE = "#1d2733", "#5c6877", "#d5dbe3"
BLUE, ORANGE, GREEN, RED, PURPLE = "#1f63a8", "#d9731a", "#1d8a6b", "#c0392b", "#7b52ab"
PALE_GREY = "#eceef1"
LINE_COLOURS = (BLUE, ORANGE, GREEN, PURPLE)

PIXEL = 1 / 72  # in inches: figures are laid out so that a point is about one CSS pixel
WIDE, NARROW = 980, 350

_STYLE: dict[Any, Any] = {
    "font.size": 11.5,
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans", "sans-serif"],
    "text.parse_math": False,  # a channel may be called $5
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#9aa5b3",
    "axes.titley": 1.0,  # spares a search for the place of a title that is not there
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelsize": 10.5,
    "ytick.labelsize": 10.5,
    "lines.linewidth": 1.4,
    "legend.fontsize": 10.5,
    "legend.frameon": False,
    "legend.handlelength": 1.3,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.4,
    "legend.borderaxespad": 0.1,
    "legend.borderpad": 0.1,
    "svg.fonttype": "none",
    "svg.hashsalt": "myochaos",  # the same figure gives the same bytes
}


@dataclass(frozen=True)
class Picture:
    """A figure as a data URI with its size in pixels and, if it is wide, another for narrow screens."""

    uri: str
    width: int
    height: int
    narrow: "Picture | None" = None


@contextmanager
def style() -> Iterator[None]:
    """Around all drawing. The user's own matplotlib settings do not reach the figures."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser's fonts draw the text
        yield


def sheet(width: int, height: int, rows: int = 1, **options: Any) -> tuple[Figure, list[Axes]]:
    """Axes stacked over one x axis. The margins, in pixels, are fixed, as automatic layout is slow."""
    left, right, top, bottom = options.pop("margins", (56, 10, 20, 38))
    figure = Figure((width * PIXEL, height * PIXEL))
    edges = {
        "left": left / width,
        "right": 1 - right / width,
        "top": 1 - top / height,
        "bottom": bottom / height,
    }
    stack = list(figure.subplots(rows, sharex=True, squeeze=False, gridspec_kw=edges | options)[:, 0])
    for axes in stack:
        axes.xaxis.set_major_locator(MaxNLocator(4 if width <= NARROW else 10, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(3 if rows > 1 else 4, steps=[1, 2, 5, 10]))
    return figure, stack


def picture(figure: Figure, narrow: Figure | None = None) -> Picture:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=144, metadata={"Date": None, "Creator": None, "Type": None})
    width, height = (round(inches / PIXEL) for inches in figure.get_size_inches())
    return Picture(data_uri(svg.getvalue().decode()), width, height, narrow and picture(narrow))


def logarithmic(axes: Axes, name: str) -> None:
    """Make the "x" or "y" axis logarithmic, once its data is in, with few and plain labels."""
    axis: Axis = getattr(axes, f"{name}axis")
    if not np.isfinite(axis.get_minpos()):  # nothing above zero was drawn
        return
    getattr(axes, f"set_{name}scale")("log", nonpositive="mask")
    low, high = axis.get_view_interval()
    subs = (1, 2, 3, 5, 7) if high < 8 * low else (1, 2, 5) if high < 60 * low else (1,)
    axis.set_major_locator(LogLocator(subs=subs, numticks=6))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{value:g}".replace("e-0", "e-").replace("e+0", "e"))
    )


def legend(axes: Axes, **options: Any) -> None:
    """In one row above the axes, where it covers nothing."""
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=8, **options)


def label(text: str, most: int = 18) -> str:
    """Text from a file, short, on one line, and without the characters that XML forbids."""
    shown = "".join(" " if unicodedata.category(c)[0] == "C" else c for c in text[: most + 1])
    return shown if len(shown) <= most else shown[: most - 1] + "…"


def numbers(values: Any) -> Floats:
    """A list from results.json as an array, with NaN for null."""
    return np.array(values, dtype=np.float64)
