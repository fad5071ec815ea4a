"""comparison.html and comparison.svg: each subject's points, with the means of groups and conditions."""

import io
import math
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from myochaos._core.progress import task
from myochaos.report import canvas
from myochaos.report.canvas import PIXEL, label, numbers
from myochaos.report.templating import fill

Entry = dict[str, Any]

_PANEL_WIDTH, _PANEL_HEIGHT = 250, 190
_LEFT, _RIGHT, _TOP = 62, 8, 26  # a panel's margins, in pixels
_LETTER = 6.2  # about the width of one in a tick's label
_LEGEND_ROW = 18
_CELL_WIDTH = 24  # the least for one group in one condition
_MAX_COLUMNS = 4
_SHAPES = "os^Dv"


def page(results: Entry) -> str:
    panels: dict[str, list[Entry]] = {}
    with task("Drawing the page"), canvas.style():
        for outcome in results["outcomes"]:
            key = outcome["feature"], outcome["channel"]
            tests = [test for test in results["tests"] if (test["feature"], test["channel"]) == key]
            picture = canvas.picture(_sheet(results, [[outcome]], width=400))
            panels.setdefault(outcome["title"], []).append(outcome | {"tests": tests, "picture": picture})
    return fill("comparison.html", panels=panels, **results)


def figure(results: Entry) -> str:
    """All panels as one SVG whose text can be edited. Each feature starts a row, unless it has one panel."""
    features: dict[str, list[Entry]] = {}
    for outcome in results["outcomes"]:
        features.setdefault(outcome["feature"], []).append(outcome)
    series = list(features.values()) if len(features) < len(results["outcomes"]) else [results["outcomes"]]
    rows = [each[at : at + _MAX_COLUMNS] for each in series for at in range(0, len(each), _MAX_COLUMNS)]
    svg, width = io.StringIO(), max(_PANEL_WIDTH, _LEFT + _CELL_WIDTH * len(results["outcomes"][0]["cells"]))
    with task("Drawing the figure"), canvas.style():
        _sheet(results, rows, width).savefig(svg, format="svg", metadata={"Date": None})
    return svg.getvalue()


def _cells(factors: dict[str, list[str]]) -> list[str]:
    return [", ".join(cell) for cell in product(*factors.values())]


def _sheet(results: Entry, rows: list[list[Entry]], width: int) -> Figure:
    """Panels of this width in a grid, under one legend. Labels that do not fit side by side are slanted."""
    ticks = [label(name, 24) for name in _cells(results["within"] or results["between"])]
    longest = _LETTER * max(map(len, ticks))
    is_slanted = longest * len(ticks) > width - _LEFT - _RIGHT
    bottom = 22 + (round(0.7 * longest) if is_slanted else 6)
    groups = [label(name, 24) for name in _cells(results["between"])]
    groups = groups if results["between"] and results["within"] else []
    whole_width, height = width * max(map(len, rows)), _TOP + _PANEL_HEIGHT - 40 + bottom
    columns = max(1, int(whole_width // (30 + _LETTER * max(map(len, groups), default=0))))
    whole_height = height * len(rows) + _LEGEND_ROW * math.ceil(len(groups) / columns)
    sheet = Figure((whole_width * PIXEL, whole_height * PIXEL))
    for row, outcomes in enumerate(rows):
        for column, outcome in enumerate(outcomes):
            x, y = column * width + _LEFT, (len(rows) - 1 - row) * height + bottom
            size = (width - _LEFT - _RIGHT) / whole_width, (height - _TOP - bottom) / whole_height
            axes = sheet.add_axes((x / whole_width, y / whole_height, *size))
            _panel(axes, results, outcome)
            slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
            axes.set_xticks(range(len(ticks)), ticks, **slant if is_slanted else {})
            axes.set_xlim(-0.55, len(ticks) - 0.45)
    if groups:
        keys = [Line2D([], [], ls="", ms=6, **_look(place)) for place in range(len(groups))]
        names = [f" {name}" for name in groups]
        sheet.legend(keys, names, loc="upper center", ncols=columns, borderaxespad=0.5)
    return sheet


def _look(group: int) -> dict[str, Any]:
    """Groups differ in shape as well as in colour, for print in grey."""
    colours = canvas.LINE_COLOURS
    return {"color": colours[group % len(colours)], "marker": _SHAPES[group % len(_SHAPES)]}


def _panel(axes: Axes, results: Entry, outcome: Entry) -> None:
    values, groups = numbers(outcome["values"]), _cells(results["between"])
    own = np.array([", ".join(subject["group"]) for subject in results["subjects"]])
    conditions = values.shape[1]
    slot = 0.8 / len(groups) if results["within"] else 0.8
    for place, group in enumerate(groups):
        centres = (
            np.arange(conditions) + slot * (place + 0.5) - 0.4 if results["within"] else np.array([place])
        )
        members, look = values[own == group], _look(place)
        x = centres + slot * np.linspace(-0.33, 0.05, len(members))[:, None]
        complete = np.isfinite(members).all(axis=1)
        if conditions > 1:
            ends = np.full((len(members), 1), np.nan)
            lines = np.c_[x, ends].ravel(), np.c_[members, ends].ravel()
            axes.plot(*lines, color=look["color"], lw=0.6, alpha=0.25)
        axes.plot(x[complete].ravel(), members[complete].ravel(), ls="", ms=4, mew=0, alpha=0.75, **look)
        axes.plot(x[~complete].ravel(), members[~complete].ravel(), ls="", ms=4, mew=0.8, mfc="white", **look)
        cells, beside = outcome["cells"][place * conditions : (place + 1) * conditions], centres + 0.25 * slot
        axes.vlines(beside, *numbers([cell["interval"] for cell in cells]).T, color=look["color"], lw=1.5)
        means = [cell["mean"] for cell in cells]
        axes.plot(beside, means, ls="", marker="_", ms=8, mew=2.2, color=canvas.INK, zorder=3)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.set_ylabel(label(outcome["title"] + (f" ({outcome['unit']})" if outcome["unit"] else ""), 26))
    axes.set_title(label(outcome["channel"], 28), size=11.5, weight="bold")
