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

    def __init__(
        self, files: dict[str, str] | None = None, resettable: bool = False, heap: str = "2M"
    ) -> None:
        if sys.platform == "win32":
            raise BoardError("the virtual board needs a pseudo-terminal, which Windows lacks; run it in WSL")
        self._files = files or firmware_files()
        self._resettable, self._heap = resettable, heap

    def __enter__(self) -> Self:
        import tty

        with ExitStack() as stack:
            self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="myochaos-")))
            write_files(self.folder, self._files if has_viper() else without_viper(self._files))
            self._board_end, host_end = os.openpty()
            stack.callback(os.close, host_end)
            try:
                tty.setraw(host_end)
                os.set_blocking(self._board_end, False)
                self.port = os.ttyname(host_end)
                self._boot()
            finally:
                if self._resettable:
                    stack.callback(os.close, self._board_end)
                else:  # so that the host finds the port gone if the board dies
                    os.close(self._board_end)
            stack.callback(self._halt)
            self._stack = stack.pop_all()
        return self

    def _boot(self) -> None:
        self.process = subprocess.Popen(
            [*MICROPYTHON, "-X", f"heapsize={self._heap}", "main.py"],
            cwd=self.folder,
            stdin=self._board_end,
            stdout=self._board_end,
            start_new_session=True,  # Ctrl-C is for the host, which then stops the board in order
        )

    def _halt(self) -> None:
        self.process.kill()
        self.process.wait()

    def reset(self) -> None:
        """Start afresh, with the same files and port. The board must be `resettable`."""
        assert self._resettable
        self._halt()
        self._boot()

    def __exit__(self, *_: object) -> None:
        self._stack.close()
