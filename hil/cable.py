"""A USB cable with faults, between the host and the serial port of any board."""

import os
import select
import tempfile
import threading
import tty
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from hil.damage import Damage


class FaultyCable:
    """A context manager. The host opens `port`.

    Attributes:
        silent: Nothing passes, either way, and both ends think all is well.
        stalled: The host's side takes nothing, as when its program stops reading.
        plugged: Without it there is no port, and what the board sends is lost.
    """

    def __init__(self, board_port: str, down: Damage | None = None, up: Damage | None = None) -> None:
        self._board_port = board_port
        self.down, self.up = down or Damage(), up or Damage()
        self.silent = self.stalled = False
        self.plugged = True

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self.port = str(Path(stack.enter_context(tempfile.TemporaryDirectory())) / "ttyFAULTY")
            self._board = os.open(self._board_port, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
            stack.callback(os.close, self._board)
            self._ends: list[int] = []
            self._plug()
            stack.callback(self._unplug)
            self._running = True
            thread = threading.Thread(target=self._carry, daemon=True)
            thread.start()
            stack.callback(thread.join)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._running = False
        self._stack.close()

    def _plug(self) -> None:
        self._ends = list(os.openpty())
        tty.setraw(self._ends[1])
        os.set_blocking(self._ends[0], False)
        os.symlink(os.ttyname(self._ends[1]), self.port)

    def _unplug(self) -> None:
        Path(self.port).unlink(missing_ok=True)
        while self._ends:
            os.close(self._ends.pop())

    def _carry(self) -> None:
        to_host = to_board = b""
        while self._running:
            if self.plugged != bool(self._ends):
                (self._plug if self.plugged else self._unplug)()
                to_host = to_board = b""
            host, passes = self._ends[:1], bool(self._ends) and not self.silent
            sources = ([] if to_host or self.stalled else [self._board]) + ([] if to_board else host)
            sinks = (host if to_host else []) + ([self._board] if to_board else [])
            readable, writable, _ = select.select(sources, sinks, [], 0.01)
            with suppress(BlockingIOError):
                for end in readable:
                    data = os.read(end, 4096)
                    if passes and end == self._board:
                        to_host = self.down(data)
                    elif passes:
                        to_board = self.up(data)
                for end in writable:
                    if end == self._board:
                        to_board = to_board[os.write(end, to_board) :]
                    else:
                        to_host = to_host[os.write(end, to_host) :]
