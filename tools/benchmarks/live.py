"""The live window, offscreen, while the virtual board plays three channels at 8 kHz and they are recorded."""

import multiprocessing
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .harness import Row, duration

if TYPE_CHECKING:
    from myochaos.live.window import LiveWindow

SECONDS = 20


def _record(pipe: Connection, settings: dict[str, Any], folder: Path) -> None:
    from myochaos.device.connect import open_connection
    from myochaos.live.recorder import Recorder

    with open_connection("virtual", settings | {"rate": 8000, "channels": 3}) as board:
        pipe.send(board.header)
        pipe.recv()
        Recorder(board, pipe, folder, lambda text: None).run(True, None, lambda path: None)


@contextmanager
def live_window(settings: dict[str, Any], folder: Path) -> Iterator["LiveWindow"]:
    """The two processes of `myochaos live --record`, but with the window in this one."""
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from PySide6.QtWidgets import QApplication

    from myochaos.cli.live import marker_texts
    from myochaos.live.window import attached

    application = QApplication.instance() or QApplication([])
    context = multiprocessing.get_context("spawn")
    near, far = cast("tuple[Connection, Connection]", context.Pipe())
    recorder = context.Process(target=_record, args=(far, settings, folder), daemon=True)
    recorder.start()
    far.close()
    window = attached(near, near.recv(), marker_texts(None))
    near.send("start")
    try:
        yield window
    finally:
        window.timer.stop()
        window.close()
        recorder.join()
        application.processEvents()


def run_until(done: Callable[[], object]) -> None:
    from PySide6.QtCore import QEventLoop, QTimer

    loop, timer = QEventLoop(), QTimer(interval=100)
    timer.timeout.connect(lambda: done() and loop.quit())
    timer.start()
    loop.exec()


def _measure(case: str, settings: dict[str, Any]) -> Iterator[Row]:
    from PySide6.QtCore import QEvent, QObject

    from myochaos import verify

    paints: list[float] = []

    class Counter(QObject):
        def eventFilter(self, watched: QObject, event: QEvent) -> bool:
            if event.type() == QEvent.Type.Paint and window.traces.drawn != shown[0]:
                shown[0] = window.traces.drawn
                paints.append(time.perf_counter())
            return False

    with tempfile.TemporaryDirectory() as folder:
        with live_window(settings, Path(folder)) as window:
            run_until(
                lambda: (found := window.analysis.findings) and found.tally.checked >= 9 and found.dynamics
            )
            shown, counter, before = [0], Counter(), window.analysis.findings
            window.traces.view.viewport().installEventFilter(counter)
            start = np.array([time.perf_counter(), time.thread_time(), time.process_time()])
            run_until(lambda: time.perf_counter() - start[0] >= SECONDS)
            wall, drawing, whole = (
                np.array([time.perf_counter(), time.thread_time(), time.process_time()]) - start
            )
            after, frames = window.analysis.findings, np.array(paints)
        verification = verify(next(Path(folder).glob("*.xdf")))
    assert before and after
    rate, checked = len(frames) / wall, after.tally.checked - before.tally.checked
    due = round(3 * wall / verification.hop_s)
    yield Row("Frames with new samples", case, f"{rate:.1f} a second", target="at least 30", met=rate >= 30)
    yield Row("Time between frames, 99th percentile", case, duration(np.percentile(np.diff(frames), 99)))
    yield Row("CPU time a frame, drawing", case, duration(drawing / len(frames)))
    each = whole / len(frames)
    yield Row("The same, with the analysis", case, duration(each), target="at most 33 ms", met=each <= 1 / 30)
    yield Row("Channel-windows checked meanwhile", case, f"{checked} of about {due}")
    whole = verification.passed and not verification.lost_samples
    lost = f"{verification.lost_samples} samples lost"
    yield Row("The recording", case, lost, target="none lost, and it verifies", met=whole)


def run() -> Iterator[Row]:
    yield from _measure("1 s windows", {})
    yield from _measure("250 ms windows every 50 ms", {"window_ms": 250, "hop_ms": 50})
