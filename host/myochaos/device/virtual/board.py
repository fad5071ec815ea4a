"""The virtual board: the firmware in MicroPython's Unix port, behind a pseudo-terminal."""

import os
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Self

from myochaos.device.firmware import firmware_files, without_viper
from myochaos.device.links.link import Link
from myochaos.device.links.usb import SerialLink
from myochaos.device.virtual.interpreter import find_micropython, how_it_ended
from myochaos.errors import BoardError

if TYPE_CHECKING:
    from myochaos.learn.model import Model

_STDERR_TAIL_BYTES = 2000


def write_files(folder: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")


class VirtualBoard:
    """A context manager. The board ends when this process does. The package reaches it by `open_link` alone.

    If the board dies, the link's error is replaced on exit by one that quotes the end of its stderr.

    Attributes:
        port: A serial port like any other, for tests of the serial link.
        deployed: The model that `deploy` gave the DEVICE `virtual`. It lasts as long as this process.
    """

    deployed: ClassVar["Model | None"] = None

    def __init__(
        self, files: dict[str, str] | None = None, resettable: bool = False, heap: str = "2M"
    ) -> None:
        if sys.platform == "win32":
            raise BoardError("the virtual board needs a pseudo-terminal, which Windows lacks; run it in WSL")
        self._interpreter = find_micropython()
        self._files = files or firmware_files()
        self.resettable, self._heap = resettable, heap

    def __enter__(self) -> Self:
        import tty

        with ExitStack() as stack:
            self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="myochaos-")))
            write_files(
                self.folder, self._files if self._interpreter.has_viper else without_viper(self._files)
            )
            self._stderr = stack.enter_context(tempfile.TemporaryFile())
            self._board_end, host_end = os.openpty()
            stack.callback(os.close, host_end)
            try:
                tty.setraw(host_end)
                os.set_blocking(self._board_end, False)
                self.port = os.ttyname(host_end)
                self._boot()
            finally:
                if self.resettable:
                    stack.callback(os.close, self._board_end)
                else:  # so that the host finds the port gone if the board dies
                    os.close(self._board_end)
            stack.callback(self._halt)
            self._stack = stack.pop_all()
        return self

    def open_link(self) -> Link:
        return SerialLink(self.port)

    def _boot(self) -> None:
        self.process = subprocess.Popen(
            [*self._interpreter.command, "-X", f"heapsize={self._heap}", "main.py"],
            cwd=self.folder,
            stdin=self._board_end,
            stdout=self._board_end,
            stderr=self._stderr,
            start_new_session=True,  # Ctrl-C is for the host, which then stops the board cleanly
        )

    def _halt(self) -> None:
        self.process.kill()
        self.process.wait()

    def reset(self) -> None:
        """Start afresh, with the same files and port. The board must be `resettable`."""
        assert self.resettable
        self._halt()
        self._boot()

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        with self._stack:
            # A process that is already exiting keeps its own status, even if it is killed now.
            had_ended = self.process.poll() is not None
            self._halt()
            died = had_ended or self.process.returncode != -signal.SIGKILL
            self._stderr.seek(max(0, self._stderr.seek(0, os.SEEK_END) - _STDERR_TAIL_BYTES))
            stderr = self._stderr.read().decode(errors="replace").strip()
        # `Board.close` leaves this context without passing on the error that it is handling.
        if died and isinstance(error or sys.exception(), BoardError):
            ending = f", saying:\n{stderr}" if stderr else f" with {how_it_ended(self.process.returncode)}"
            raise BoardError(f"the virtual board has ended{ending}") from None
        if stderr:
            print(stderr, file=sys.stderr)
