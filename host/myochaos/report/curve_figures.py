"""The small figures of one segment: curves with what was read from them, the attractor and recurrences."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from myochaos._core.checks import Floats
from myochaos._core.standardize import standardized
from myochaos.analysis.deep import denoised, recurrence_rule
from myochaos.features import recurrence_plot
from myochaos.report import canvas
from myochaos.report.canvas import Picture, label, numbers, picture, sheet

_WIDTH, _HEIGHT, _TALL = 315, 205, 290
_MAX_NAMED_LINES = 4
_MAX_LINES = 9
_MAX_DOTS = 40
_MAX_VECTOR_POINTS = 600
_PLOT_PIXELS = 500
_DENOISED_SAMPLES = 150
_LONGEST_STEP = 0.9  # in SD: lines between points further apart would hide the shape


def _panel(x_label: str, y_label: str, height: int = _HEIGHT) -> tuple[Figure, Axes]:
    figure, (axes,) = sheet(_WIDTH, height, margins=(56, 12, 18, 36))
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.yaxis.set_label_coords(-43 / (_WIDTH - 68), 0.5)
    axes.xaxis.set_label_coords(0.5, -21 / (height - 54))
    return figure, axes


def _draw_lines(axes: Axes, x: Floats, lines: Floats, names: Sequence[str], **style: Any) -> list[int]:
    """A few lines get a colour each. Of many, an even sample runs from dark to light. Returns those drawn."""
    few = len(lines) <= _MAX_NAMED_LINES
    rows = np.unique(np.linspace(0, len(lines) - 1, _MAX_LINES).round().astype(int)).tolist()
    style = {"marker": "o" if few and len(x) <= _MAX_DOTS else "", "ms": 3, "mew": 0} | style
    for place, row in enumerate(rows):
        colour = canvas.LINE_COLOURS[place] if few else colormaps["viridis"](0.85 * place / (len(rows) - 1))
        named = few or place in (0, len(rows) // 2, len(rows) - 1)
        long = len(x) > _MAX_VECTOR_POINTS
        width = 1.4 if few and len(x) < 200 else 0.9
        axes.plot(
            x, lines[row], c=colour, lw=width, label=names[row] if named else None, rasterized=long, **style
        )
    if len(lines) > 1:
        canvas.legend(axes)
    return rows


def estimate_curve(curve: dict[str, Any], reliable: bool) -> Picture:
    """An estimate's curve, with the region, the fit and the threshold behind its value."""
    figure, axes = _panel(curve["x_label"], curve["y_label"])
    x, lines = numbers(curve["x"]), numbers(curve["y"])
    rows = _draw_lines(axes, x, lines, curve["names"])
    colour = canvas.GREEN if reliable else canvas.ORANGE
    if curve["fit"]:
        fit = numbers(curve["fit"])[rows].T
        axes.plot(x, fit, c=canvas.INK, lw=1.3 if len(rows) == 1 else 0.7, ls="--", zorder=4)
    if curve["level"] is not None:
        axes.axhline(curve["level"], c=canvas.MUTED, lw=0.9, ls=":")
    if curve["region"] and None not in curve["region"]:
        low, high = curve["region"]
        if low == high:
            axes.axvline(low, c=colour, lw=3, alpha=0.45, zorder=0)
        else:
            axes.axvspan(low, high, color=colour, alpha=0.15, lw=0, zorder=0)
            if not curve["log_x"] and high < x[-1] / 8:  # or a long plateau would hide the fit
                end = max(8 * high, x[-1] / 4)
                axes.set_xlim(x[0] - end / 25, end)
    for name in "xy":
        if curve[f"log_{name}"]:
            canvas.logarithmic(axes, name)
    return picture(figure)


def lines(x: Any, named: dict[str, Any], x_label: str, y_label: str, reliable: bool = True) -> Picture:
    """Plain lines, dashed if they are not to be trusted."""
    figure, axes = _panel(x_label, y_label)
    values = np.full((len(named), len(x)), np.nan)
    for row, line in zip(values, named.values(), strict=True):
        row[: len(line)] = numbers(line)
    _draw_lines(axes, numbers(x), values, list(named), ls="-" if reliable else ":")
    return picture(figure)


def surrogate_histogram(test: dict[str, Any], statistic: str) -> Picture:
    figure, axes = _panel(statistic, "Surrogates")
    values = numbers(test["values"])
    values = values[np.isfinite(values)]
    every = np.append(values, [test["observed"]] if test["observed"] is not None else [])
    counts, edges = np.histogram(values, np.histogram_bin_edges(every, 16))
    axes.stairs(counts, edges, fill=True, color="#b3bdc9", label="Surrogates")
    if test["observed"] is not None:
        axes.axvline(test["observed"], c=canvas.BLUE, lw=2.2, label="This segment")
    axes.ticklabel_format(axis="x", scilimits=(-3, 4))
    axes.locator_params(axis="y", integer=True)
    canvas.legend(axes)
    return picture(figure)


def waveform(x: Floats, window: dict[str, Any], unit: str) -> Picture:
    figure, axes = _panel("Time (s)", f"Signal ({label(unit, 8)})" if unit else "Signal", _TALL)
    axes.plot(
        window["start_s"] + np.arange(len(x)) / window["rate"], x, c=canvas.BLUE, lw=0.6, rasterized=True
    )
    axes.margins(x=0)
    return picture(figure)


def denoising(x: Floats, rate: float) -> Picture:
    """The first samples, before and after."""
    step = max(1, round(rate / 2000))
    part = slice(0, _DENOISED_SAMPLES * step, step)
    named = {"Signal": x[part] / x.std(), "Denoised": denoised(x)[part] / x.std()}
    return lines(1000 * np.arange(len(x))[part] / rate, named, "Time into the segment (ms)", "In SD")


def attractor(x: Floats, delay: int) -> Picture:
    """The first two delay coordinates, with the third as colour."""
    figure, axes = _panel("x(t), in SD", f"x(t + {delay}), in SD", _TALL)
    z = standardized(x)
    path = np.stack([z[: -2 * delay], z[delay:-delay]], axis=1)
    style: dict[str, Any] = {"cmap": "viridis", "clim": (-2, 2.5), "alpha": 0.8, "rasterized": True}
    if np.diff(z).std() > _LONGEST_STEP:
        axes.scatter(path[:, 0], path[:, 1], s=5, c=z[2 * delay :], lw=0, **style)
    else:
        steps: Any = np.stack([path[:-1], path[1:]], axis=1)
        axes.add_collection(LineCollection(steps, array=z[2 * delay : -1], lw=0.6, **style))
        axes.autoscale_view()
    return picture(figure)


def recurrences(x: Floats, window: dict[str, Any]) -> Picture:
    """Each pixel shows the share of its pairs that recur."""
    m, delay = window["embedding"]["m"], window["embedding"]["delay"]
    rule = recurrence_rule(delay)
    if radius := window["recurrence"]["radius"]:  # Finding it again would take longer than the plot.
        rule |= {"recurrence_rate": None, "radius": radius * (1 + 1e-9)}
    matrix: Any = recurrence_plot(x, m, delay, **rule)
    count = matrix.shape[0]
    size = -(-count // _PLOT_PIXELS)
    image = np.zeros((-(-count // size),) * 2)
    for row, pixels in enumerate(image):
        first, stop = matrix.indptr[[row * size, min(count, (row + 1) * size)]]
        pixels[:] = np.bincount(matrix.indices[first:stop] // size, minlength=len(pixels)) / size**2
    del matrix  # drawing this figure is the peak of a report's memory
    figure, axes = _panel("Time (s)", "Time (s)", _TALL)
    ends = window["start_s"], window["start_s"] + count / window["rate"]
    black = float(np.quantile(image[image > 0], 0.85))
    shown = axes.imshow(
        image, "Greys", origin="lower", extent=(*ends, *ends), vmin=0, vmax=black, aspect="auto"
    )
    shown.set_interpolation_stage("data")  # one plane to resample, not four
    return picture(figure)
