"""What the commands show on standard error: progress, warnings and errors."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

from myochaos._core import progress
from myochaos._core.arguments import as_options
from myochaos._core.log import log
from myochaos._core.warn import on_warning

if TYPE_CHECKING:
    from rich.progress import Progress

_lock = threading.Lock()
_last_label: list[str] = []
_said: set[str] = set()


def say(text: str) -> None:
    """One line for the user, above any progress bar."""
    print(text, file=sys.stderr, flush=True)


@cache
def _bars() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    return Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)


@contextmanager
def _show(label: str, total: int | None) -> Iterator[progress.Advance]:
    if not sys.stderr.isatty():
        with _lock:
            if label == progress.COMPILING:  # A first run compiles at many points between its other steps.
                is_new = label not in _said
                _said.add(label)
            else:
                is_new = _last_label != [label]
                _last_label[:] = [label]
        if is_new:
            say(f"{label} ...")
        yield lambda steps: None
        return
    bars = _bars()
    with _lock:
        bar = bars.add_task(label, total=total)
        bars.start()
    try:
        yield lambda steps: bars.advance(bar, steps)
    finally:
        with _lock:
            bars.remove_task(bar)
            if not bars.tasks:
                bars.stop()


@contextmanager
def reporting() -> Iterator[None]:
    """Show progress, print each of our warnings once as a plain line, and let messages name options."""
    seen: set[str] = set()

    def show(text: str) -> None:
        log.warning("%s", text)
        if text not in seen:
            seen.add(text)
            say(f"warning: {text}")

    with on_warning(show), progress.shown_by(_show), as_options(settings="--set"):
        yield
