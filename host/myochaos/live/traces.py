"""The scrolling signals, one lane a channel, each beside its name and quality."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6 import QtCore, QtGui, QtWidgets

from myochaos.live.monitor import SPAN_S, Monitor, Playhead, envelope
from myochaos.live.style import AXIS_PX, GREEN, INK, MUTED, RED, Card, Text, channel_colour, pg
from myochaos.quality import Problem

_BINS = 1000
_MIN_RANGE_COUNTS = 10
_ROOMY_LANES = 5


class Lane(QtWidgets.QFrame):
    """A click chooses the channel."""

    def __init__(self, name: str, colour: str, roomy: bool, choose: Callable[[], None]) -> None:
        super().__init__()
        self.setObjectName("lane")
        self.setFixedWidth(150 if roomy else 310)
        self.setSizePolicy(QtWidgets.QSizePolicy.Policy.Fixed, QtWidgets.QSizePolicy.Policy.Ignored)
        self.setCursor(QtCore.Qt.CursorShape.PointingHandCursor)
        self._choose, self._colour = choose, colour
        self.name = Text(name, colour, bold=True, elastic=True)
        self.scale, self.quality = Text("", MUTED, elastic=True), Text("", MUTED, bold=True, elastic=True)
        layout = QtWidgets.QVBoxLayout(self) if roomy else QtWidgets.QHBoxLayout(self)
        layout.setContentsMargins(10, 0, 2, 0)
        layout.setSpacing(2)
        layout.addStretch(roomy)
        for text, share in ((self.name, 3), (self.scale, 4), (self.quality, 4)):
            layout.addWidget(text, 0 if roomy else share)
        layout.addStretch(roomy)

    def mousePressEvent(self, event: QtGui.QMouseEvent) -> None:
        self._choose()

    def set_chosen(self, chosen: bool) -> None:
        edge, ground = (self._colour, "#eef2f7") if chosen else ("white", "white")
        self.setStyleSheet(f"#lane {{ border-left: 3px solid {edge}; background: {ground} }}")


class Traces(Card):
    def __init__(self, monitor: Monitor, choose: Callable[[int], None]) -> None:
        super().__init__("Raw signals")
        self._monitor, self._playhead = monitor, Playhead(monitor.rate)
        self.drawn = -1  # the sample index at the right edge
        names = monitor.header.channels
        self.lanes = [
            Lane(name, channel_colour(c), len(names) <= _ROOMY_LANES, lambda c=c: choose(c))
            for c, name in enumerate(names)
        ]
        self.curves = [self.curve(channel_colour(c)) for c in range(len(names))]
        self.flags: list[tuple[Any, Any]] = []
        column = QtWidgets.QVBoxLayout()
        column.setSpacing(0)
        for lane in self.lanes:
            column.addWidget(lane, 1)
        column.addSpacing(AXIS_PX)
        self.body.insertLayout(0, column)
        self.plot.hideAxis("left")
        self.plot.setRange(xRange=(-SPAN_S - 0.02, 0.1), yRange=(0.5 - len(names), 0.5), padding=0)
        self.label_x({-s: f"-{s} s" if s else "0" for s in range(SPAN_S)})
        self._step = SPAN_S * monitor.rate // _BINS
        self._times = np.linspace(-SPAN_S, 0, 2 * _BINS)

    def draw(self) -> None:
        monitor, header = self._monitor, self._monitor.header
        upto = self._playhead.at(time.monotonic(), monitor.end)
        end, counts = monitor.latest(SPAN_S * monitor.rate, self._step, upto)
        ages = [((index - end) / monitor.rate, text) for index, text in monitor.markers]
        self._flag([(age, text) for age, text in ages if -SPAN_S < age <= 0])
        if end == self.drawn:
            return
        self.drawn = end
        for c, line in enumerate(envelope(counts, self._step)):
            present = line[np.isfinite(line)]
            middle = present.mean() if len(present) else 0.0
            scale = abs(header.scales[c]) or 1.0
            reach = round_up(np.abs(present - middle).max(initial=_MIN_RANGE_COUNTS) * scale)
            self.curves[c].setData(self._times, (line - middle) * (0.48 * scale / reach) - c)
            self.lanes[c].scale.setText(f"±{reach:g} {header.units[c]}" if len(present) else "")

    def _flag(self, markers: list[tuple[float, str]]) -> None:
        while len(self.flags) < len(markers):
            line = pg.InfiniteLine(pen=pg.mkPen(INK, style=QtCore.Qt.PenStyle.DashLine))
            label = pg.TextItem(color=INK, fill=pg.mkBrush(255, 255, 255, 220))
            self.flags.append((line, label))
            self.plot.addItem(line)
            self.plot.addItem(label)
        for number, (line, label) in enumerate(self.flags):
            line.setVisible(number < len(markers))
            label.setVisible(number < len(markers))
            if number < len(markers):
                age, text = markers[number]
                line.setPos(age)
                crowd = sum(age - 0.8 < other for other, _ in markers[:number])
                label.setPos(age + 0.01, 0.5 - 0.06 * len(self.lanes) * crowd)
                if label.toPlainText() != text:
                    label.setPlainText(text)

    def show_quality(self, problems: list[list[Problem]]) -> None:
        for c, lane in enumerate(self.lanes):
            found = [Problem("lead off", "an electrode has lost contact")] * (c in self._monitor.lead_off)
            found += problems[c] if problems else []
            if found:
                kinds = dict.fromkeys(problem.kind for problem in found)
                lane.quality.put(", ".join(kinds), RED, "; ".join(problem.text for problem in found))
            else:
                lane.quality.put("good" if problems else "", GREEN)


def round_up(value: float) -> float:
    """The next round number, so that a scale holds still."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in (1, 1.5, 2, 3, 5, 7, 10, 15) if step * decade >= value)
