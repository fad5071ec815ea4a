"""Figures of the whole recording: signal and features over time, spectra, and the board's errors."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator

from myochaos._core.checks import Floats
from myochaos.analysis.survey import Survey
from myochaos.features.catalog import FEATURES
from myochaos.features.spans import runs
from myochaos.features.windows import NAMES
from myochaos.report import canvas
from myochaos.report.canvas import NARROW, WIDE, Picture, label, numbers, picture, sheet

Results = dict[str, Any]

_MAX_DOTS = 400  # with more windows, dots shrink and are drawn as pixels, which keeps the page small
_FEW_MARKERS, _MAX_MARKERS = 30, 200
_MAX_NAMED_CHANNELS = 48
_CONTRACTION, _GAP, _REST = "#dbe8f6", "#f3bdb6", "#a9b2bd"


def _both(draw: Callable[[int], Figure]) -> Picture:
    return picture(draw(WIDE), draw(NARROW))


def _span(results: Results) -> tuple[float, float]:
    recording = results["recording"]
    return recording["start_s"], recording["start_s"] + recording["duration_s"]


def _bin_times(results: Results, found: Survey) -> Floats:
    bins = np.arange(len(found.drawn.low), dtype=np.float64)
    return _span(results)[0] + (bins + 0.5) * found.drawn.size / results["recording"]["rate"]


def timeline(results: Results, found: Survey, channel: int, board: tuple[Floats, Floats] | None) -> Picture:
    """The raw signal over its four features. `board` holds the board's window starts and values (w, 4)."""
    series, window_s = results["features"]["channels"][channel], results["settings"]["window_s"]
    starts = numbers(results["features"]["start_s"])
    unit = f" ({label(series['unit'], 8)})" if series["unit"] else ""
    rows = 5 if len(starts) else 1

    def draw(width: int) -> Figure:
        figure, stack = sheet(
            width,
            130 + 100 * rows if rows > 1 else 260,
            rows,
            margins=(62, 18, 22, 58 if width == WIDE else 92),
            height_ratios=[1.4, 1, 1.2, 1, 1][:rows],
            hspace=0.16,
        )
        keys = _signal(stack[0], results, found, channel)
        stack[0].set_ylabel(f"Signal{unit}")
        for axes, name, axis_unit in zip(stack[1:], NAMES, (unit, " (Hz)", "", ""), strict=False):
            theirs = board and (board[0] + window_s / 2, board[1][:, NAMES.index(name)])
            keys |= _feature(axes, starts + window_s / 2, series, name, theirs, width)
            axes.set_ylabel(FEATURES[name].title + axis_unit)
        if gaps := _gaps(results, found, channel):
            keys["Gap"] = Patch(color=_GAP)
            for axes in stack:
                _shade_spans(axes, gaps, _GAP, least_width=1.5)
        _markers(stack, results, width)
        stack[-1].set(xlim=_span(results), xlabel="Time (s)")
        for axes in stack:
            axes.yaxis.set_label_coords(-48 / (width - 80), 0.5)
        figure.legend(keys.values(), keys, loc="lower center", ncols=8 if width == WIDE else 3)
        return figure

    return _both(draw)


def _signal(axes: Axes, results: Results, found: Survey, channel: int) -> dict[str, Any]:
    low, high = found.drawn.low[:, channel], found.drawn.high[:, channel]
    zigzag = np.stack([low, high], axis=1).ravel()
    axes.plot(_bin_times(results, found).repeat(2), zigzag, color="#33475c", lw=0.7, rasterized=True)
    deep = [(n, w) for n, w in enumerate(results["deep"]["windows"], 1) if w["channel_index"] == channel]
    for number, window in deep:
        axes.axvspan(window["start_s"], window["end_s"], color=canvas.GREEN, alpha=0.25, lw=0.8, zorder=3)
        if len(deep) <= 12:
            place = (window["start_s"] + window["end_s"]) / 2, 0.02
            box = {"boxstyle": "circle,pad=0.18", "color": canvas.GREEN}
            style = {"color": "white", "size": 9, "ha": "center", "va": "bottom", "bbox": box}
            axes.annotate(str(number), place, xycoords=("data", "axes fraction"), zorder=4, **style)
    keys = {"Deep analysis": Patch(color=canvas.GREEN, alpha=0.3)} if deep else {}
    table = results["features"]["channels"][channel]["contractions"]
    if spans := list(zip(table["start_s"], table["duration_s"], strict=True)):
        _shade_spans(axes, spans, _CONTRACTION)
        keys["Contraction"] = Patch(color=_CONTRACTION)
    return keys


def _feature(
    axes: Axes, times: Floats, series: Results, name: str, board: tuple[Floats, Floats] | None, width: int
) -> dict[str, Any]:
    """Rest is drawn in grey, and does not set the scale: noise would flatten the rest of the figure."""
    values, active = numbers(series[name]), np.array(series["active"], bool)
    many = len(times) > _MAX_DOTS
    size = float(np.clip(0.45 * width / len(times), 2.2, 4.5))
    dots: dict[str, Any] = {"ls": "", "marker": "o", "ms": size, "mew": 0, "rasterized": many}
    keys: dict[str, Any] = {}
    if not many:
        axes.plot(times, np.where(active, values, np.nan), color=canvas.BLUE, lw=0.8, alpha=0.5)
    axes.plot(times[active], values[active], color=canvas.BLUE, zorder=3, **dots)
    for title, chosen, colour in (("Active", active, canvas.BLUE), ("Rest", ~active, _REST)):
        if np.isfinite(values[chosen]).any():
            key = Line2D([], [], color=colour, marker="o", ms=4, ls="")
            keys[f"{title} (host)" if board else title] = key
    table, trend = series["contractions"], series["trends"][name]
    by_contraction = series["trends_over"] == "contractions" or series["windows_mix_rest"]
    if by_contraction and len(table[name]) <= _MAX_DOTS:
        middles = np.add(table["steady_start_s"], table["steady_end_s"]) / 2
        style: dict[str, Any] = {"ls": "", "marker": "D", "ms": 4, "mew": 0, "color": "#1b2733", "zorder": 4}
        (keys["Contraction's mean"],) = axes.plot(middles, numbers(table[name]), **style)
    if trend and trend["finding"] in ("falls", "rises"):
        ends = (trend["start_s"], trend["end_s"]), (trend["start"], trend["end"])
        (keys["Trend"],) = axes.plot(*ends, color=canvas.RED, lw=1.6, ls="--", zorder=4)

    low, high = -np.inf, np.inf
    if name != "rms" and active.sum() > 2 and (spread := axes.dataLim.height) > 0:
        low, high = axes.dataLim.ymin - 0.25 * spread, axes.dataLim.ymax + 0.25 * spread
    shown = values.clip(low, high)
    for marker, chosen in (("o", shown == values), ("v", values < low), ("^", values > high)):
        if (chosen := chosen & ~active).any():
            look: dict[str, Any] = dots | {"marker": marker}
            axes.plot(times[chosen], shown[chosen], color=_REST, zorder=3, **look)
    if board:
        ring: dict[str, Any] = {
            "color": canvas.ORANGE,
            "mfc": "none",
            "ms": 1.5 * size + 1.5,
            "mew": size / 4,
        }
        axes.plot(board[0], board[1].clip(low, high), **dots | ring)
        keys["Board"] = Line2D([], [], color=canvas.ORANGE, mfc="none", marker="o", ms=7, ls="")
    axes.margins(y=0.09)
    if not np.isfinite(axes.dataLim.height):
        axes.set_yticks([])
        axes.annotate("no value", (0.5, 0.5), xycoords="axes fraction", ha="center", color=canvas.MUTED)
    elif name == "rms" and axes.dataLim.ymax > 0:
        axes.set_ylim(-0.07 * axes.dataLim.ymax, 1.1 * axes.dataLim.ymax)
    return keys


def _gaps(results: Results, found: Survey, channel: int) -> list[tuple[float, float]]:
    """The start and the length of each gap in seconds, as finely as the signal is drawn."""
    first, bin_s = _span(results)[0], found.drawn.size / results["recording"]["rate"]
    missing = runs(np.isnan(found.drawn.sd[:, channel])).tolist()
    return [(first + start * bin_s, (stop - start) * bin_s) for start, stop in missing]


def _shade_spans(axes: Axes, spans: list[tuple[float, float]], colour: str, least_width: float = 0.5) -> None:
    style: dict[str, Any] = {"color": colour, "zorder": 0, "rasterized": len(spans) > _MAX_DOTS}
    limits = axes.get_ylim()
    axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), lw=least_width, **style)
    axes.set_ylim(limits)


def _markers(stack: list[Axes], results: Results, width: int) -> None:
    """A line for each marker, and as much of its text as fits before the next."""
    first, last = _span(results)
    markers = [m for m in results["recording"]["markers"] if first <= m["time_s"] <= last]
    if not 0 < len(markers) <= _MAX_MARKERS:
        return
    times = [marker["time_s"] for marker in markers]
    for axes in stack if len(times) <= _FEW_MARKERS else stack[:1]:
        limits = axes.get_ylim()
        axes.vlines(times, 0, 1, transform=axes.get_xaxis_transform(), color=canvas.RULE, lw=1, zorder=1)
        axes.set_ylim(limits)
    for marker, until in zip(markers, [*times[1:], last], strict=True):
        letters = int((until - marker["time_s"]) / (last - first) * (width - 80) / 5.4)
        if letters >= 4:
            place, text = (marker["time_s"], 1.03), label(marker["text"], min(letters, 40))
            stack[0].annotate(text, place, xycoords=("data", "axes fraction"), size=10.5, color=canvas.MUTED)


def _name_rows(axes: Axes, names: list[str], letters: int) -> None:
    shown = range(0, len(names), math.ceil(len(names) / _MAX_NAMED_CHANNELS))
    axes.set_yticks(shown, [label(names[row], letters) for row in shown])
    axes.tick_params(axis="y", length=0)
    axes.set_ylim(len(names) - 0.5, -0.5)


def _name_margin(names: list[str], letters: int) -> int:
    return 14 + round(6.3 * min(letters, max(len(name) for name in names)))


def all_signals(results: Results, found: Survey) -> Picture:
    """Every channel's raw signal, each scaled to its own range."""
    names, times = results["recording"]["channels"], _bin_times(results, found).repeat(2)

    def draw(width: int) -> Figure:
        letters = 24 if width == WIDE else 11
        height = 60 + min(max(15 * len(names), min(55 * len(names), 340)), 760)
        figure, (axes,) = sheet(width, height, margins=(_name_margin(names, letters), 18, 22, 38))
        for row, quality in enumerate(found.quality.channels):
            if quality.minimum is not None and quality.maximum is not None:
                zigzag = np.stack([found.drawn.low[:, row], found.drawn.high[:, row]], axis=1).ravel()
                middle, size = (quality.maximum + quality.minimum) / 2, quality.maximum - quality.minimum
                colour = "#a9b2bd" if quality.dead else ("#33475c", canvas.BLUE)[row % 2]
                trace = row - 0.92 * (zigzag - middle) / (size or 1)
                axes.plot(times, trace, color=colour, lw=0.6, rasterized=True)
        _name_rows(axes, names, letters)
        _markers([axes], results, width)
        axes.set(xlim=_span(results), xlabel="Time (s)")
        return figure

    return _both(draw)


def feature_map(results: Results, name: str) -> Picture:
    """One feature of every channel, as colour over time."""
    names, features, settings = results["recording"]["channels"], results["features"], results["settings"]
    values = numbers([series[name] for series in features["channels"]])
    height = 80 + int(np.clip(13 * len(names), 130, 620))
    figure, (axes,) = sheet(440, height, margins=(_name_margin(names, 14), 66, 10, 38))
    first = features["start_s"][0] + (settings["window_s"] - settings["hop_s"]) / 2
    extent = first, first + settings["hop_s"] * values.shape[1], len(names) - 0.5, -0.5
    known = values[values > 0]
    low, high = np.quantile(known, (0.01, 0.99)) if len(known) else (0, 1)
    wide = name == "rms" and 0 < 20 * low < high  # one strong channel would leave the others dark
    norm, ticks = (LogNorm(low, high), LogLocator()) if wide else (Normalize(low, high), MaxNLocator(4))
    image = axes.imshow(values, "viridis", norm, aspect="auto", extent=extent, interpolation="nearest")
    axes.set(xlabel="Time (s)", facecolor=canvas.PALE_GREY)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    _name_rows(axes, names, 14)
    scale = figure.colorbar(image, axes.inset_axes((1.03, 0, 0.035, 1)), ticks=ticks, format="%.4g")
    scale.minorticks_off()
    scale.outline.set_visible(False)  # pyright: ignore[reportCallIssue]
    return picture(figure)


def spectra(results: Results, found: Survey, named: list[int]) -> Picture:
    """The mean spectrum of every live channel. Those in `named` are in colour."""
    recording = results["recording"]
    units = set(recording["units"])
    unit = f" ({label(units.pop(), 8)}²/Hz)" if len(units) == 1 and all(units) else ""
    named = sorted(named[: len(canvas.LINE_COLOURS)])

    def draw(width: int) -> Figure:
        figure, (axes,) = sheet(width, 270, margins=(62, 18, 22, 38))
        keys = {}
        for channel, (hz, power) in enumerate(found.spectra):
            style: dict[str, Any] = {"color": "#c3cad3", "lw": 0.6, "zorder": 1, "rasterized": True}
            if channel in named:
                style = {"color": canvas.LINE_COLOURS[named.index(channel)], "lw": 1}
            (line,) = axes.plot(hz[1:-1], power[1:-1], **style)
            if channel in named:
                keys[line] = label(recording["channels"][channel], 24 if width == WIDE else 8)
        canvas.logarithmic(axes, "y")
        if recording["rate"] > 2500:
            canvas.logarithmic(axes, "x")
        else:
            axes.set_xlim(0, recording["rate"] / 2)
        axes.set(xlabel="Frequency (Hz)", ylabel=f"Power{unit}")
        if len(found.spectra) > 1:
            canvas.legend(axes, handles=list(keys), labels=[f" {name}" for name in keys.values()])
        return figure

    return _both(draw)


def projection(marked: Results) -> Picture:
    """The labelled windows on two discriminants or, if there is only one, on that over time."""
    points, labels = numbers(marked["projection"]), np.array(marked["window_label"])
    titles = "First discriminant (SD)", "Second discriminant (SD)"
    if points.shape[1] < 2:
        points, titles = np.c_[marked["window_start_s"], points], ("Time (s)", "Discriminant (SD)")

    def draw(width: int) -> Figure:
        columns = 6 if width == WIDE else 3
        top = 8 + 17 * math.ceil(len(marked["labels"]) / columns)
        figure, (axes,) = sheet(width, 240 + top, margins=(62, 18, top, 38))
        for place, name in enumerate(marked["labels"]):
            shape, colour = divmod(place, len(canvas.LINE_COLOURS))
            style: dict[str, Any] = {"c": canvas.LINE_COLOURS[colour], "rasterized": len(points) > _MAX_DOTS}
            text = f" {label(name, 20 if width == WIDE else 11)}"
            axes.plot(*points[labels == name].T, "o^x"[shape], ms=5, alpha=0.8, label=text, **style)
        axes.set(xlabel=titles[0], ylabel=titles[1])
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=columns)
        return figure

    return _both(draw)


def board_errors(start_s: Floats, errors: Floats, tolerance: float, unit: str) -> Picture:
    """How far board and host are apart in every channel-window, (windows, channels), beside the tolerance."""
    figure, (axes,) = sheet(245, 185, margins=(46, 10, 12, 38))
    times, sizes = start_s.repeat(errors.shape[1]), errors.ravel()
    top = 1.15 * max(tolerance, sizes[np.isfinite(sizes)].max(initial=0))
    dots: dict[str, Any] = {"ls": "", "marker": "o", "ms": 3.5, "mew": 0, "clip_on": False}
    for chosen, colour in ((sizes <= tolerance, canvas.BLUE), (sizes > tolerance, canvas.RED)):
        axes.plot(
            times[chosen], np.minimum(sizes[chosen], top), c=colour, rasterized=len(times) > _MAX_DOTS, **dots
        )
    axes.axhline(tolerance, color=canvas.RED, lw=1, ls="--")
    axes.annotate(
        f"allowed: {tolerance:g}{unit}",
        (1, tolerance),
        (0, 3),
        ("axes fraction", "data"),
        "offset points",
        ha="right",
        size=10.5,
        color=canvas.RED,
    )
    axes.set(xlabel="Time (s)", ylim=(0, top))
    return picture(figure)
