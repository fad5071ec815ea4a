"""Runs the board for the window, and never waits for the window."""

import itertools
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from multiprocessing.connection import Connection
from pathlib import Path

from myochaos.device.board import Board
from myochaos.errors import BoardError, MyochaosError
from myochaos.events import Event, Gap, Samples, Status
from myochaos.io.own.reader import describe_kept
from myochaos.live import messages
from myochaos.live.messages import State, Update

_BACKLOG_EVENTS = 2000  # a window that is further behind misses the oldest
_SEND_S = 0.015
_SWITCH_S = 5.0


class Recorder:
    """A recording is a run of its own, so the board's filters start with the file, as `verify` needs.

    Attributes:
        window_lost: The window's process ended without sending QUIT.
    """

    def __init__(self, board: Board, pipe: Connection, folder: Path, tell: Callable[[str], None]) -> None:
        self.state = State()
        self.window_lost = False
        self._board, self._pipe, self._folder, self._tell = board, pipe, folder, tell
        self._backlog: deque[tuple[int, Event]] = deque(maxlen=_BACKLOG_EVENTS)
        self._changed = threading.Condition()
        self._run = 0
        self._wanted = False  # whether the user wants a recording
        self._running: bool | None = None  # whether the run that is delivering is a recording
        self._quitting = False
        self._finished = threading.Event()

    def quit(self) -> None:
        """Safe from any thread and from a signal handler."""
        self._quitting = True
        self._board.stop()

    def notify(self, text: str) -> None:
        self._update(notice=text)

    def run(self, record: bool, seconds: float | None, saved: Callable[[Path], None]) -> None:
        """Run the board until the window is closed, or for `seconds` of signal."""
        self._wanted = record
        for job in (self._send, self._listen):
            threading.Thread(target=job, name="myochaos window", daemon=True).start()
        try:
            while not self._quitting:
                recording = self._wanted
                if not self._one_run(recording, seconds, saved):
                    continue
                if seconds is not None:
                    seconds -= self.state.n_samples / self._board.rate
                    if recording == self._wanted or seconds * self._board.rate < 1:
                        break
                elif recording == self._wanted:
                    self._idle()
        finally:
            self._finished.set()

    def _one_run(self, recording: bool, seconds: float | None, saved: Callable[[Path], None]) -> bool:
        """False if the file could not be written. The board then goes on without one."""
        self._run += 1
        path = self._new_path() if recording else None
        self._update(file=str(path or ""), n_samples=0, lost=0, status=None, ended=False)

        def watch(event: Event) -> None:
            self._note(event, recording)

        failed = True
        try:
            if path:
                self._update(notice="")
                self._board.record(path, seconds, watch=watch)
            else:
                for event in self._board.stream(seconds):
                    watch(event)
            failed = False
        except OSError as error:
            nobody_to_tell = (
                self._quitting or self.window_lost or (self._run == 1 and not self.state.n_samples)
            )
            if isinstance(error, BoardError) or not path or nobody_to_tell:
                raise
            self._wanted = False
            self._announce(f"Cannot record to {path}: {error.strerror}.")
            return False
        finally:
            self._running = None
            self._update(file="")
            if path and self.state.n_samples:
                state = self.state
                self._announce(
                    f"{describe_kept(path, state.n_samples, state.lost, self._board.rate, failed)}."
                )
                saved(path)
        return True

    def _new_path(self) -> Path:
        stem = datetime.now().strftime("emg-%Y%m%d-%H%M%S")
        names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        return next(path for name in names if not (path := self._folder / f"{name}.xdf").exists())

    def _idle(self) -> None:
        with self._changed:
            self._wanted = False
            self._update(ended=True)
            while not (self._wanted or self._quitting or self.window_lost):
                self._changed.wait(0.1)
        self._quitting |= self.window_lost

    def _note(self, event: Event, recording: bool) -> None:
        if isinstance(event, Samples):
            self._update(n_samples=event.index + len(event.counts))
        elif isinstance(event, Gap):
            self._update(n_samples=event.index + event.count, lost=self.state.lost + event.count)
        elif isinstance(event, Status):
            self._update(status=event)
        self._backlog.append((self._run, event))
        if self._running is None:
            with self._changed:
                self._running = recording
                self._changed.notify_all()
        if self._quitting or self._wanted != recording:
            self._board.stop()

    def _update(self, **changes: object) -> None:
        with self._changed:
            self.state = replace(self.state, **changes)

    def _announce(self, text: str) -> None:
        self.notify(text)
        self._tell(text)

    def _send(self) -> None:
        sent = None
        with suppress(OSError):  # `_listen` finds the window gone too
            while not self._finished.wait(_SEND_S):
                if self._backlog or sent is not self.state:
                    sent = self.state
                    self._pipe.send(
                        Update(sent, [self._backlog.popleft() for _ in range(len(self._backlog))])
                    )

    def _listen(self) -> None:
        with suppress(EOFError, OSError):
            while (message := self._pipe.recv())[0] != messages.QUIT:
                self._handle_command(*message)
            self.quit()
            return
        if not self._finished.is_set():
            self.window_lost = True
            if self._wanted:
                self._tell("The window is gone, and the recording goes on. Ctrl-C ends it.")
            else:
                self.quit()

    def _handle_command(self, command: str, text: str) -> None:
        with self._changed:
            # A key pressed just after the button belongs to the run that the button starts.
            self._changed.wait_for(lambda: self._running == self._wanted or self.state.ended, _SWITCH_S)
            if command != messages.MARK:
                self._wanted = command == messages.RECORD
                self._update(ended=self.state.ended and not self._wanted)
                self._changed.notify_all()
                return
        try:
            self._board.mark(text)
        except MyochaosError as error:
            self._announce(f"The marker {text!r} was not set: {error}")
