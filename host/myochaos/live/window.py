"""The live window: its layout, its keys, and the threads that feed it."""

import os
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

from PySide6 import QtCore, QtGui, QtWidgets

from myochaos._core.parallel import serial_blas
from myochaos.io.own import Header
from myochaos.live import confidences, messages, panels
from myochaos.live.analysis import PERIOD_S, Analysis, Dynamics, Findings
from myochaos.live.comparison import Tally
from myochaos.live.decision_panel import DecisionPanel
from myochaos.live.messages import Update
from myochaos.live.monitor import Monitor
from myochaos.live.style import GREEN, INK, MUTED, ORANGE, RED, SHEET, Text
from myochaos.live.traces import Traces

FRAME_MS = 25
_SILENT_S = 2.5
_Key = QtCore.Qt.Key


def agreement(tally: Tally) -> tuple[str, str, str]:
    """The text on board against host, its colour, and its tool tip."""
    faults = [
        text
        for count, text in (
            (tally.failed, f"{tally.failed} of {tally.checked} windows differ"),
            (tally.failed_decisions, f"{tally.failed_decisions} decisions differ"),
            (tally.missing, f"{tally.missing} results missing"),
            (tally.stray, f"{tally.stray} results out of turn"),
            (len(tally.faults), "the board is at fault"),
        )
        if count
    ]
    imprecise = [f"{tally.imprecise} imprecise"] if tally.imprecise else []
    if faults:
        return " · ".join(faults + imprecise), RED, " ".join(tally.faults)
    unchecked = [f"{tally.due - tally.checked} unchecked"] if tally.due > tally.checked else []
    if imprecise or unchecked:
        tip = "The board's rounding moved a feature of an imprecise window beyond its tolerance."
        text = " · ".join([f"{tally.checked - tally.imprecise} windows agree", *imprecise, *unchecked])
        return text, ORANGE, tip if imprecise else ""
    return f"All {tally.checked} windows agree" if tally.checked else "", GREEN, ""


class LiveWindow(QtWidgets.QWidget):
    """`send` takes a command for the recorder, and `markers` are the texts of the keys 1 to 9."""

    def __init__(self, header: Header, markers: Sequence[str], send: Callable[[str, str], None]) -> None:
        super().__init__()
        self.monitor = Monitor(header)
        self.analysis = Analysis(self.monitor)
        self.confidences = confidences.Confidences(header) if header.model else None
        self.trouble = ""
        self._header, self._markers, self._send = header, markers, send
        self._findings: Findings | None = None
        self._dynamics: Dynamics | None = None
        self._due: list[Callable[[], None]] = []

        self.button = QtWidgets.QPushButton("● Record")
        self.button.setFocusPolicy(QtCore.Qt.FocusPolicy.NoFocus)
        self.button.clicked.connect(self._toggle)
        self.notice = Text(elastic=True)
        self.decision = DecisionPanel(self.monitor) if header.model else None
        self.link, self.health = Text(bold=True), Text(colour=MUTED)
        self.agreement, self.legend = Text(bold=True), Text(colour=MUTED, elastic=True)
        self.traces = Traces(self.monitor, self.choose)
        self.spectrum = panels.Spectrum(len(header.channels), self.monitor.rate)
        self.recurrence, self.dimensions = panels.Recurrence(), panels.Dimensions()
        titles = (("RMS", 0), ("MF, Hz", 100), ("FuzzyEn", 1), ("DET", 1))
        self.features = [panels.Feature(title, k, top) for k, (title, top) in enumerate(titles)]
        self._lay_out()
        self.choose(0)
        self.timer = QtCore.QTimer(self, interval=FRAME_MS, timerType=QtCore.Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self.draw)

    def _lay_out(self) -> None:
        header = self._header
        source = f"{header.board['board']}, {self.monitor.rate} Hz"
        self.setWindowTitle(f"myochaos: {source}")
        played = "SIMULATED signal" if header.simulated else header.origin and f"playing {header.origin}"
        self.traces.note.put(f"{played} · {source}" if played else source, ORANGE if played else MUTED)
        named = [f"{key} {text}" for key, text in enumerate(self._markers, 1) if text != f"marker {key}"]
        keys = Text(f"R record    ↑ ↓ channel    {'    '.join(named) or '1-9 marker'}", MUTED, elastic=True)

        def row(*parts: tuple[QtWidgets.QWidget, int], spacing: int = 14) -> QtWidgets.QHBoxLayout:
            layout = QtWidgets.QHBoxLayout()
            layout.setSpacing(spacing)
            for part in parts:
                layout.addWidget(*part)
            return layout

        left, right = QtWidgets.QVBoxLayout(), QtWidgets.QVBoxLayout()
        left.addWidget(self.traces, 9)
        left.addLayout(row((self.legend, 1), (self.agreement, 0)))
        left.addLayout(row(*((feature, 1) for feature in self.features), spacing=8), 4)
        for card, share in ((self.spectrum, 4), (self.recurrence, 6), (self.dimensions, 4)):
            right.addWidget(card, share)
        middle = QtWidgets.QHBoxLayout()
        middle.addLayout(left, 3)
        middle.addLayout(right, 1)
        whole = QtWidgets.QVBoxLayout(self)
        whole.setSpacing(8)
        whole.addLayout(row((self.button, 0), (self.notice, 1)))
        if self.decision:
            whole.addWidget(self.decision)
        whole.addLayout(middle, 1)
        whole.addLayout(row((keys, 1), (self.link, 0), (self.health, 0)))
        self.setObjectName("window")
        self.setStyleSheet(SHEET)
        self.resize(1280, 760)

    def feed(self, update: Update) -> None:
        """From any one thread."""
        self.monitor.feed(update)
        self.analysis.inbox.extend(update.events)
        if self.confidences:
            self.confidences.inbox.extend(update.events)

    def choose(self, channel: int) -> None:
        self.analysis.channel = channel = channel % len(self._header.channels)
        for c, lane in enumerate(self.traces.lanes):
            lane.set_chosen(c == channel)

    def draw(self) -> None:
        """One frame: the signals, and at most one other plot, so that no frame is long."""
        self.traces.draw()
        findings = self.analysis.findings
        if not self._due and findings and findings is not self._findings:
            self._findings, self._due = findings, self._drawings(findings)
        if self._due:
            self._due.pop(0)()
        if self.decision and self.confidences:
            self.decision.draw(self.confidences.latest)
        self._draw_recorder()
        self._draw_link()

    def _drawings(self, findings: Findings) -> list[Callable[[], None]]:
        due: list[Callable[[], None]] = [lambda: self._draw_verdicts(findings)]
        due += [lambda card=card: card.draw(findings) for card in (self.spectrum, *self.features)]
        if (dynamics := findings.dynamics) and dynamics is not self._dynamics:
            self._dynamics = dynamics
            due.append(lambda: self.recurrence.draw(dynamics))
            due.append(lambda: self.dimensions.draw(dynamics, findings.channel))
        return due

    def _draw_verdicts(self, findings: Findings) -> None:
        self.traces.show_quality(findings.problems)
        name, unit = self._header.channels[findings.channel], self._header.units[findings.channel]
        self.legend.put(f"Features of {name}, board (dots) | host (line)")
        self.features[0].title.put(f"RMS, {unit}" if unit else "RMS")
        self.agreement.put(*agreement(findings.tally))

    def _draw_recorder(self) -> None:
        state = self.monitor.state
        if self.button.property("recording") != bool(state.file):
            self.button.setProperty("recording", bool(state.file))
            self.button.setText("■ Stop" if state.file else "● Record")
            self.button.style().polish(self.button)
        minutes, seconds = divmod(state.n_samples // self.monitor.rate, 60)
        recording = f"{minutes}:{seconds:02}  {Path(state.file).name}    " if state.file else ""
        waiting = "" if self._findings else "Preparing the analysis; the first time takes a while."
        notice = self.trouble or state.notice or waiting
        self.notice.put(recording + notice.partition("\n")[0], INK, notice)

    def _draw_link(self) -> None:
        state, silent_s = self.monitor.state, time.monotonic() - self.monitor.heard_s
        if state.ended:
            self.link.put("The file has ended", MUTED)
        elif silent_s > _SILENT_S:
            self.link.put(f"No data for {silent_s:.0f} s", RED)
        elif state.lost:
            self.link.put(f"{state.lost} samples lost", RED)
        else:
            self.link.put("Link good, nothing lost", GREEN)
        if status := state.status:
            counts = (
                (status.overruns, "overruns"),
                (status.dropped_windows, "windows dropped"),
                (status.dropped_decisions, "decisions dropped"),
                (status.late_windows, "windows late"),
            )
            faults = "".join(f" · {what} {count}" for count, what in counts if count)
            self.health.put(f"board load {status.load:.0%} · {status.free_heap // 1024} KB free{faults}")

    def _toggle(self) -> None:
        self._send(messages.STOP if self.monitor.state.file else messages.RECORD, "")

    def keyPressEvent(self, event: QtGui.QKeyEvent) -> None:
        key = event.key()
        if key in (_Key.Key_Up, _Key.Key_Down):
            self.choose(self.analysis.channel + (1 if key == _Key.Key_Down else -1))
        elif event.isAutoRepeat():
            return
        elif key == _Key.Key_R:
            self._toggle()
        elif 0 <= key - _Key.Key_1 < len(self._markers):
            self._send(messages.MARK, self._markers[key - _Key.Key_1])

    def closeEvent(self, event: QtGui.QCloseEvent) -> None:
        self._send(messages.QUIT, "")


def attached(pipe: Connection, header: Header, markers: Sequence[str]) -> LiveWindow:
    """A window that draws what comes through `pipe`, until the pipe is closed."""

    def send(command: str, text: str) -> None:
        with suppress(OSError):
            pipe.send((command, text))

    window = LiveWindow(header, markers, send)
    closed = threading.Event()

    def receive() -> None:
        with suppress(EOFError, OSError):
            while True:
                window.feed(pipe.recv())
        closed.set()

    def analyse(step: Callable[[], None], period_s: float) -> None:
        try:
            with serial_blas():
                due_s = time.monotonic()
                while not closed.wait(max(0.02, due_s - time.monotonic())):
                    due_s = time.monotonic() + period_s
                    step()
        except Exception as error:  # the signals and the record button must outlive it
            traceback.print_exc()
            window.trouble = f"The analysis has stopped: {error!r}"

    jobs = [(receive, ()), (analyse, (window.analysis.step, PERIOD_S))]
    if window.confidences:
        jobs.append((analyse, (window.confidences.step, confidences.PERIOD_S)))
    for job, arguments in jobs:
        threading.Thread(target=job, args=arguments, name=f"myochaos {job.__name__}", daemon=True).start()
    window.timer.timeout.connect(lambda: closed.is_set() and window.close())
    window.show()
    window.timer.start()
    return window


def show(pipe: Connection, header: Header, markers: Sequence[str]) -> None:
    """The whole life of the window's process."""
    application = QtWidgets.QApplication(["myochaos"])
    window = attached(pipe, header, markers)
    application.processEvents()
    pipe.send((messages.READY, ""))
    application.exec()
    window.timer.stop()
    os._exit(0)  # the analysis may be in the middle of a kernel
