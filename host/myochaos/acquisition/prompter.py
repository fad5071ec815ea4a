"""Leads a wearer through timed trials. At a terminal it also takes their answers."""

import math
import os
import queue
import sys
import threading
import time
from contextlib import suppress

from myochaos._core.processes import POLL_S
from myochaos._core.progress import cleared_line

REDO, QUIT, CONTINUE, _PAUSE = "r", "q", "", "p"


class Prompter:
    """Without a terminal it asks nothing, and every answer is CONTINUE."""

    def __init__(self, waits: bool) -> None:
        self._waits = waits
        self._rewrites = sys.stderr.isatty()
        self.asks = self._rewrites and sys.stdin is not None and sys.stdin.isatty()
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._shown = ""
        if self.asks:
            threading.Thread(target=self._listen, name="myochaos keys", daemon=True).start()

    def _listen(self) -> None:
        with suppress(OSError):
            while line := os.read(0, 1024):  # sys.stdin would hold a lock that the interpreter's exit needs
                self._lines.put(line.decode(errors="replace").strip().lower()[:1])
        self._lines.put(QUIT)

    def tell(self, text: str, bell: bool = False) -> None:
        self.show("")
        print(f"\a{text}" if bell and self._rewrites else text, file=sys.stderr, flush=True)

    def show(self, text: str) -> None:
        """Show a status line that the next output overwrites. It appears on a terminal only."""
        if self._rewrites and text != self._shown:
            print(cleared_line() + text, end="", file=sys.stderr, flush=True)
            self._shown = text

    def ask(self, text: str, answers: tuple[str, ...] = (CONTINUE, REDO, QUIT)) -> str:
        while self.asks:
            self.tell(text)
            while self._lines.empty():
                time.sleep(POLL_S)
            if (answer := self._lines.get()) in answers:
                return answer
        return CONTINUE

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds if self._waits else 0)

    def rest(self, seconds: float, may_redo: bool) -> str:
        """Count down. Returns REDO or QUIT as soon as one is typed, even if during the previous trial."""
        answers = (CONTINUE, REDO, QUIT) if may_redo else (CONTINUE, QUIT)
        end = time.monotonic() + (seconds if self._waits else 0)
        while True:
            left = max(0.0, end - time.monotonic())
            try:
                answer = self._lines.get(timeout=min(left, 0.1))
            except queue.Empty:
                if not left:
                    return CONTINUE
                self.show(f"  {math.ceil(left)} s ")
                continue
            if answer == _PAUSE:
                return self.ask("Paused. Enter continues.", answers)
            if answer and answer in answers:
                return answer
