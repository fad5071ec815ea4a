"""Opens the window in a process of its own, where nothing that it does can hold up the recorder."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from multiprocessing.connection import Connection
from typing import cast

from myochaos.errors import InputError
from myochaos.io.own import Header
from myochaos.live import messages

_LIBRARIES = ". On Debian and Ubuntu, Qt needs: apt install libegl1 libgl1 libxcb-cursor0 libxkbcommon-x11-0"


def check_display() -> None:
    """Check that a window can open before the board is opened, which would interrupt a standalone run."""
    if not all(map(find_spec, ("pyqtgraph", "PySide6"))):
        raise InputError("live needs pyqtgraph and PySide6; in the checkout, run: pip install '.[live]'")
    if sys.platform == "linux" and not any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    ):
        raise InputError("there is no display for the window; `myochaos record` needs none")


@contextmanager
def window_process(header: Header, markers: Sequence[str]) -> Iterator[Connection]:
    """The pipe to a window that is open. Leaving the block closes the window."""
    context = multiprocessing.get_context("spawn")
    near, far = cast("tuple[Connection, Connection]", context.Pipe())
    process = context.Process(target=_show, args=(far, header, markers), daemon=True)
    process.start()
    far.close()
    try:
        try:
            answer, reason = near.recv()
        except EOFError:
            answer, reason = messages.FAILED, "Qt aborted"
        if answer != messages.READY:
            raise InputError(
                f"the window cannot open ({reason})" + (_LIBRARIES if sys.platform == "linux" else "")
            )
        yield near
    finally:
        process.kill()  # it holds nothing to keep, and may be stalled
        process.join()


def _show(pipe: Connection, header: Header, markers: Sequence[str]) -> None:
    for name in {"SIGINT", "SIGHUP", "SIGBREAK"} & set(dir(signal)):  # these are for the recorder
        signal.signal(getattr(signal, name), signal.SIG_IGN)
    try:
        from myochaos.live.window import show
    except ImportError as error:
        pipe.send((messages.FAILED, str(error)))
    else:
        show(pipe, header, markers)
