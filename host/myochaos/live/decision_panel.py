"""The model's decision, its strength, the confidence of each label, and the value of each axis."""

import time

from PySide6 import QtCore, QtGui, QtWidgets

from myochaos._core.checks import Floats
from myochaos.events import STATES, Decision, decision_text
from myochaos.live.monitor import Monitor
from myochaos.live.style import BLUE, GREEN, INK, MUTED, ORANGE, PAPER, RED, Text

_LAG_S = 0.25  # A decision waits so long for its confidences.
_STALE_S = 1.0
_MISFIT = "The model no longer fits: recalibrate it"
_IDLE = "#9aa5b3"


class Bar(QtWidgets.QWidget):
    """A name and a share from 0 to 1, as a number and a bar. `mark` is drawn as a tick."""

    def __init__(self, name: str, mark: float | None = None) -> None:
        super().__init__()
        self.share: float | None = None
        self._name, self._mark, self._colour = name, mark, _IDLE
        self.setFixedHeight(34)
        self.setMinimumWidth(60)

    def put(self, share: float | None, colour: str) -> None:
        if (share, colour) != (self.share, self._colour):
            self.share, self._colour = share, colour
            self.update()

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        painter, width, align = QtGui.QPainter(self), self.width(), QtCore.Qt.AlignmentFlag
        painter.setPen(QtGui.QColor(INK))
        name = self.fontMetrics().elidedText(self._name, QtCore.Qt.TextElideMode.ElideRight, width - 42)
        painter.drawText(0, 0, width, 18, align.AlignLeft, name)
        painter.drawText(0, 0, width, 18, align.AlignRight, "" if self.share is None else f"{self.share:.0%}")
        painter.fillRect(0, 20, width, 11, QtGui.QColor(PAPER))
        painter.fillRect(0, 20, round(width * min(self.share or 0, 1)), 11, QtGui.QColor(self._colour))
        if self._mark is not None:
            painter.fillRect(round((width - 1) * self._mark), 18, 1, 15, QtGui.QColor(INK))
        painter.end()


class AxisBar(QtWidgets.QWidget):
    """An axis's value from -1 to 1, as a number and as a bar from the middle towards one of its labels."""

    def __init__(self, name: str, negative: str, positive: str) -> None:
        super().__init__()
        self.value = 0.0
        self._texts = negative, name, positive
        self.setFixedHeight(34)

    def put(self, value: float) -> None:
        if value != self.value:
            self.value = value
            self.update()

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        painter, width, align = QtGui.QPainter(self), self.width(), QtCore.Qt.AlignmentFlag
        negative, name, positive = (
            self.fontMetrics().elidedText(text, QtCore.Qt.TextElideMode.ElideRight, width // 4)
            for text in self._texts
        )
        painter.setPen(QtGui.QColor(MUTED))
        painter.drawText(0, 0, width, 18, align.AlignLeft, negative)
        painter.drawText(0, 0, width, 18, align.AlignRight, positive)
        painter.setPen(QtGui.QColor(INK))
        painter.drawText(0, 0, width, 18, align.AlignHCenter, f"{name} {self.value:+.2f}")
        middle, length = width // 2, round(width / 2 * self.value)
        painter.fillRect(0, 20, width, 11, QtGui.QColor(PAPER))
        painter.fillRect(middle + min(0, length), 20, abs(length), 11, QtGui.QColor(BLUE))
        painter.fillRect(middle, 18, 1, 15, QtGui.QColor(INK))
        painter.end()


class DecisionPanel(QtWidgets.QFrame):
    def __init__(self, monitor: Monitor) -> None:
        super().__init__()
        self.setObjectName("card")
        model = monitor.header.model or {}
        self._monitor, self._stale_s = monitor, _STALE_S + model["hop_ms"] / 1000
        self.headline, self.tally = Text(bold=True), Text(colour=MUTED, elastic=True)
        self.headline.setObjectName("headline")
        self.headline.setFixedWidth(240)
        self.strength = Bar("Strength")
        self.strength.setFixedWidth(160)
        self.bars = {label: Bar(label, model.get("threshold")) for label in model["labels"]}
        bars = QtWidgets.QGridLayout()
        bars.setHorizontalSpacing(16)
        columns = 4 if len(self.bars) <= 12 else 8
        for number, bar in enumerate(self.bars.values()):
            bars.addWidget(bar, *divmod(number, columns))
        titles = QtWidgets.QHBoxLayout()
        titles.addWidget(Text("Confidences", bold=True))
        titles.addWidget(self.tally, 1)
        self.tally.setAlignment(QtCore.Qt.AlignmentFlag.AlignRight | QtCore.Qt.AlignmentFlag.AlignVCenter)
        grid = QtWidgets.QGridLayout(self)
        grid.setContentsMargins(10, 7, 10, 7)
        grid.setHorizontalSpacing(32)
        grid.setColumnStretch(2, 1)
        self.title = Text("Decision", bold=True)
        grid.addWidget(self.title, 0, 0, 1, 2)
        grid.addWidget(self.headline, 1, 0)
        grid.addWidget(self.strength, 1, 1)
        grid.addLayout(titles, 0, 2)
        grid.addLayout(bars, 1, 2)
        self.axes = [AxisBar(*axis) for axis in model.get("regressor", {}).get("axes", ())]
        if self.axes:
            grid.addLayout(axes := QtWidgets.QHBoxLayout(), grid.rowCount(), 0, 1, 3)
            axes.setSpacing(48)
            for bar in self.axes:
                axes.addWidget(bar)

    def draw(self, scored: tuple[Decision, Floats | None] | None) -> None:
        """The best label's confidence is the board's own, and the others are the host's, from `scored`."""
        monitor = self._monitor
        decision = monitor.decision if time.monotonic() - monitor.decided_s < self._stale_s else None
        confidences = None
        if decision and scored and abs(decision.index - scored[0].index) <= _LAG_S * monitor.rate:
            decision, confidences = scored  # All that is shown must be of one window.
        self.title.put(*(("Decision", INK) if monitor.fits else (_MISFIT, RED)))
        best = decision.best if decision else None
        if decision is None:
            self.headline.put("no decision", MUTED)
        else:
            colour = GREEN if decision.label else ORANGE if best else RED
            self.headline.put(decision_text(decision.state, decision.label), colour)
        self.strength.put(decision.strength if decision and decision.label else 0.0, BLUE)
        for number, axis in enumerate(self.axes):
            axis.put(decision.values[number] if decision else 0.0)
        for number, (label, bar) in enumerate(self.bars.items()):
            if decision and label == best:
                bar.put(decision.confidence, GREEN if decision.label else ORANGE)
            else:
                bar.put(float(confidences[number]) if best and confidences is not None else None, _IDLE)
        counts = monitor.states
        self.tally.put(" · ".join(f"{counts[state]} {state}" for state in STATES if counts[state]))
