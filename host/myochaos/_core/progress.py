"""Progress of long work. The library announces it here; whoever shows it installs a listener.

Without a listener, slow work shows as one temporary status line on standard error, if that is a terminal.
"""

import shutil
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

Advance = Callable[[int], None]
Listener = Callable[[str, int | None], AbstractContextManager[Advance]]

COMPILING = "Compiling for this machine (first use only)"

_PATIENCE_S = 0.5

_listeners: list[Listener] = []
_line = threading.Lock()  # The one task that the status line shows holds this lock.


def task(label: str, total: int | None = None, shown: bool = True) -> AbstractContextManager[Advance]:
    """Announce work of `total` steps: `with task("Surrogates", 39) as advance: advance(1)`."""
    if shown and _listeners:
        return _listeners[-1](label, total)
    return _status_line(label, total) if shown and _owns_terminal() else nullcontext(lambda steps: None)


def note(text: str) -> None:
    """A line on the progress of long work. It shows only while there is a listener, as in a command."""
    if _listeners:
        print(text, file=sys.stderr, flush=True)


@contextmanager
def shown_by(listener: Listener) -> Iterator[None]:
    """Send every task that starts inside the block, on any thread, to `listener`."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def _owns_terminal() -> bool:
    """A worker process leaves the terminal to its parent."""
    processes = sys.modules.get("multiprocessing")
    if processes and processes.parent_process():
        return False
    return bool(getattr(sys.stderr, "isatty", bool)())  # sys.stderr may be None, or lack `isatty`.


@contextmanager
def _status_line(label: str, total: int | None) -> Iterator[Advance]:
    steps_done: list[int] = []
    ended = threading.Event()

    def show() -> None:
        text = ""
        while not ended.wait(_PATIENCE_S):
            if text or _line.acquire(blocking=False):
                text = f"{label}: {sum(steps_done)} of {total}" if total else f"{label} ..."
                print(f"\r{text}", end="", file=sys.stderr, flush=True)
        if text:
            print(f"\r{' ' * len(text)}\r", end="", file=sys.stderr, flush=True)
            _line.release()

    display = threading.Thread(target=show, daemon=True)
    display.start()
    try:
        yield steps_done.append
    finally:
        ended.set()
        display.join()


def cleared_line() -> str:
    """Blanks a terminal's line and returns to its start. A legacy Windows console has no escape codes."""
    return "\r" + " " * (shutil.get_terminal_size().columns - 1) + "\r"
