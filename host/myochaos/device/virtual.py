"""The virtual board: the firmware in MicroPython's Unix port, behind a pseudo-terminal."""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Self

from myochaos.device.firmware import firmware_files, without_viper
from myochaos.errors import BoardError

# -P keeps the working folder off the path: it holds main.py and packages that are not for CPython.
MICROPYTHON = (sys.executable, "-P", "-m", "micropython")
_HEAP = "heapsize=2M"


@cache
def has_viper() -> bool:
    probe = "@micropython.viper\ndef f(): pass\nprint('viper')"
    return (
        "viper" in subprocess.run([*MICROPYTHON, "-c", probe], capture_output=True, text=True).stdout.split()
    )


def write_files(folder: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")


class VirtualBoard:
    """A context manager. `port` is a serial port like any other; the board ends when this process does."""

    def __init__(self, files: dict[str, str] | None = None) -> None:
        if sys.platform == "win32":
            raise BoardError("the virtual board needs a pseudo-terminal, which Windows lacks; run it in WSL")
        self._files = files or firmware_files()

    def __enter__(self) -> Self:
        import tty

        with ExitStack() as stack:
            self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="myochaos-")))
            write_files(self.folder, self._files if has_viper() else without_viper(self._files))
            board_end, host_end = os.openpty()
            stack.callback(os.close, host_end)
            try:
                tty.setraw(host_end)
                os.set_blocking(board_end, False)
                self.port = os.ttyname(host_end)
                self.process = subprocess.Popen(
                    [*MICROPYTHON, "-X", _HEAP, "main.py"],
                    cwd=self.folder,
                    stdin=board_end,
                    stdout=board_end,
                    start_new_session=True,  # Ctrl-C is for the host, which then stops the board in order
                )
            finally:
                os.close(board_end)
            stack.callback(self.process.wait)
            stack.callback(self.process.kill)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()
