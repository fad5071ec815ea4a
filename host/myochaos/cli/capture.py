"""Recording at a terminal: the status line, and the summary at the end."""

import shutil
import sys
import time
from collections import Counter
from pathlib import Path

from myochaos._core.progress import cleared_line
from myochaos._core.wording import counted, describe_tally
from myochaos.cli.console import say
from myochaos.cli.signals import stopped_by_signals
from myochaos.device.board import Board
from myochaos.events import (
    Decision,
    Event,
    Features,
    Gap,
    Marker,
    Samples,
    Status,
    board_error,
    decision_text,
    describe_errors,
)
from myochaos.io.own.reader import describe_kept


class StatusLine:
    """Rewritten in place on a terminal; elsewhere a new line every few seconds."""

    def __init__(self, board: Board) -> None:
        self.n_samples = self.lost = self.flagged = 0
        self.decisions: Counter[str] = Counter()  # by accepted label, or by the reason for rejection
        self.errors: Counter[str] = Counter()
        self._board = board
        self._live = sys.stderr.isatty()
        self._shown = time.monotonic()
        self._features = self._decision = ""
        self.status: Status | None = None

    def __call__(self, event: Event) -> None:
        if isinstance(event, Samples):
            self.n_samples = event.index + len(event.counts)
        elif isinstance(event, Gap):
            self.n_samples, self.lost = event.index + event.count, self.lost + event.count
        elif isinstance(event, Decision):
            text = decision_text(event.state, event.label)
            self.decisions[text] += 1
            self._decision = f"  {text} {event.strength:.0%}" if event.label else f"  {text}"
            self._decision += "".join(f" {value:+.2f}" for value in event.values)
        elif isinstance(event, Status):
            self.status = event
        elif isinstance(event, Marker) and (error := board_error(event.text)) is not None:
            self.errors[error] += 1
        elif isinstance(event, Features):
            self.flagged += event.low_resolution
            if event.channel == 0:
                rms = event.rms * self._board.scales[0]
                self._features = (
                    f"  ch1: RMS {rms:.4g} MF {event.mf:.0f} FuzzyEn {event.fuzzyen:.2f} DET {event.det:.2f}"
                ) + (" (low resolution)" if event.low_resolution else "")
        if time.monotonic() - self._shown >= (0.1 if self._live else 5):
            self._shown = time.monotonic()
            self._show()

    def _show(self) -> None:
        board = (
            f"  load {self.status.load:.0%}  {self.status.free_heap // 1024} KB free" if self.status else ""
        )
        seconds = self.n_samples / self._board.rate
        text = f"{seconds:.1f} s  lost {self.lost}{self._decision}{board}{self._features}"
        if self._live:
            width = shutil.get_terminal_size().columns - 1
            print(f"\r{text[:width]:{width}}\r", end="", file=sys.stderr, flush=True)
        else:
            say(text)

    def clear(self) -> None:
        if self._live:
            print(cleared_line(), end="", file=sys.stderr, flush=True)


def print_line(text: str) -> None:
    """A line of data during a run. On a terminal it takes the place of the status line."""
    print(cleared_line() + text if sys.stdout.isatty() else text, flush=True)


def capture(board: Board, path: Path, seconds: float | None, overwrite: bool) -> bool:
    """Record, and return whether the board ran without an error."""
    channels = counted(len(board.channels), "channel")
    line = StatusLine(board)

    def watch(event: Event) -> None:
        if asked.is_set():  # The signal may have come before there was a run to stop.
            board.stop()
        line(event)

    with stopped_by_signals(board.stop) as asked:
        say(f"Recording {channels} at {board.rate} Hz from the {board.identity['board']}. Ctrl-C ends it.")
        failed = True
        try:
            board.record(path, seconds, overwrite=overwrite, watch=watch)
            failed = False
        finally:
            line.clear()
            if line.n_samples:
                more = f", {line.flagged} channel-windows of low resolution" if line.flagged else ""
                say(f"{describe_kept(path, line.n_samples, line.lost, board.rate, failed)}{more}.")
            if line.decisions:
                say(f"{line.decisions.total()} decisions: {describe_tally(line.decisions)}.")
            for text in describe_errors(line.errors):
                say(text)
    return not line.errors
