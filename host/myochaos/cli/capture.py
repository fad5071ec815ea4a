"""Recording at a terminal: the status line, and Ctrl-C."""

import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from myochaos.cli.console import say
from myochaos.device.board import Board
from myochaos.device.events import Decision, Event, Features, Gap, Samples, Status


class StatusLine:
    """Rewritten in place on a terminal; elsewhere a new line every few seconds."""

    def __init__(self, board: Board) -> None:
        self.rows = self.lost = 0
        self._board = board
        self._live = sys.stderr.isatty()
        self._shown = time.monotonic()
        self._features = self._decision = ""
        self.status: Status | None = None

    def __call__(self, event: Event) -> None:
        if isinstance(event, Samples):
            self.rows = event.index + len(event.counts)
        elif isinstance(event, Gap):
            self.rows, self.lost = event.index + event.count, self.lost + event.count
        elif isinstance(event, Decision):
            self._decision = f"  {event.label} {event.strength:.0%}" if event.label else f"  {event.state}"
        elif isinstance(event, Status):
            self.status = event
        elif isinstance(event, Features) and event.channel == 0:
            rms = event.rms * self._board.scales[0]
            self._features = (
                f"  ch1: RMS {rms:.4g} MF {event.mf:.0f} FuzzyEn {event.fuzzyen:.2f} DET {event.det:.2f}"
            )
        if time.monotonic() - self._shown >= (0.1 if self._live else 5):
            self._shown = time.monotonic()
            self._show()

    def _show(self) -> None:
        board = (
            f"  load {self.status.load:.0%}  {self.status.free_heap // 1024} KB free" if self.status else ""
        )
        text = (
            f"{self.rows / self._board.rate:.1f} s  lost {self.lost}{self._decision}{board}{self._features}"
        )
        if self._live:
            print(
                "\r" + text[: shutil.get_terminal_size().columns - 1] + "\x1b[K",
                end="",
                file=sys.stderr,
                flush=True,
            )
        else:
            say(text)

    def clear(self) -> None:
        if self._live:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


@contextmanager
def stopped_by_signals(end: Callable[[], None]) -> Iterator[threading.Event]:
    """The first Ctrl-C ends the run in order. A second does not wait for the board."""

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def stop(*_: object) -> None:
        asked.set()
        end()
        restore()

    asked = threading.Event()
    usual = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield asked
    finally:
        restore()


def capture(
    board: Board,
    path: Path,
    seconds: float | None,
    overwrite: bool,
    also: Callable[[Event], None] | None = None,
) -> None:
    channels = f"{len(board.channels)} channel{'s' * (len(board.channels) > 1)}"
    line = StatusLine(board)

    def watch(event: Event) -> None:
        if asked.is_set():  # perhaps before there was a run to stop
            board.stop()
        line(event)
        if also:
            also(event)

    with stopped_by_signals(board.stop) as asked:
        say(f"Recording {channels} at {board.rate} Hz from the {board.identity['board']}. Ctrl-C ends it.")
        try:
            board.record(path, seconds, overwrite=overwrite, watch=watch)
        finally:
            line.clear()
            if line.rows:
                dropped = line.status.dropped_windows if line.status else 0
                more = f", {dropped} channel-windows not computed" if dropped else ""
                say(f"{path}: {line.rows / board.rate:g} s, {line.lost} samples lost{more}.")
