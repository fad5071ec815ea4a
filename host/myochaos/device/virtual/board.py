"""The virtual board: the firmware in a MicroPython on this computer."""

import json
import os
import signal
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Self

from myochaos.device.firmware import firmware_files, firmware_under_test, without_viper
from myochaos.device.links.link import Link
from myochaos.device.virtual import consoles
from myochaos.device.virtual.faults import Fault, checked_faults
from myochaos.device.virtual.interpreter import find_micropython, how_it_ended
from myochaos.errors import BoardError, InputError

if TYPE_CHECKING:
    from myochaos.learn.model import Model

_STDERR_TAIL_BYTES = 2000
_KILLED = 1 if sys.platform == "win32" else -signal.SIGKILL  # the return code after `kill`
# An exception goes to the console, as on a real board, and to standard error, which the host's error quotes.
_RUN_MAIN = """
try:
    exec(compile(open("main.py").read(), "main.py", "exec"))
except Exception as error:
    import sys
    sys.print_exception(error, sys.stderr)
    sys.print_exception(error)
"""


def write_files(folder: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8", newline="")


def _in_harness(files: dict[str, str], faults: Sequence[Fault], relays: bool) -> dict[str, str]:
    spans = [
        (f.kind, round(1000 * f.at), round(1000 * f.at) + round(1000 * f.seconds), f.channel) for f in faults
    ]
    return files | {
        "main.py": "from harness import harness\nharness.run()\n",
        "firmware_main.py": files["main.py"],
        "harness.py": Path(__file__).with_name("harness.py").read_text("utf-8"),
        "harness.json": json.dumps({"faults": spans, "relays": relays}),
    }


class VirtualBoard:
    """The firmware in a MicroPython on this computer. It has no ADC, and plays what the host injects.

    Use it in a `with` block, as the device of `open_board`, `deploy` or `check`. Unlike the DEVICE
    `virtual`, it keeps its settings and its model from one connection to the next. If the board dies, the
    link's error is replaced on exit by one that quotes what it printed.

    Args:
        firmware: A folder with your own main.py and myonode/, or the text of each file by its path on the
            board. By default it is the folder that pytest's `--firmware` or the environment variable
            `MYOCHAOS_FIRMWARE` names, or else the installed firmware.
        resettable: Whether the port outlasts the firmware, which `reset` needs.
        heap: The size of MicroPython's heap.
        faults: What goes wrong in each run, and when.

    Attributes:
        port: The board's serial port. On Windows it has none.

    Examples:
        >>> with myochaos.testing.VirtualBoard(resettable=True) as virtual:
        ...     virtual.reset()
        ...     with myochaos.open_board(virtual, rate=2000) as board:
        ...         board.rate
        2000
    """

    deployed: ClassVar["Model | None"] = None  # what `deploy` gave the DEVICE `virtual`, in this process
    _relays_hook = False

    def __init__(
        self,
        firmware: str | os.PathLike[str] | dict[str, str] | None = None,
        resettable: bool = False,
        heap: str = "2M",
        *,
        faults: Sequence[Fault] = (),
    ) -> None:
        self._interpreter, faults = find_micropython(), checked_faults(faults)
        self._files = (
            firmware if isinstance(firmware, dict) else firmware_files(firmware_under_test(firmware))
        )
        if faults or self._relays_hook:
            self._files = _in_harness(self._files, faults, self._relays_hook)
        self.resettable, self._heap = resettable or any(each.kind == "reset" for each in faults), heap

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="myochaos-")))
            self._stderr = stack.enter_context(tempfile.TemporaryFile())
            self._console = stack.enter_context(closing(consoles.Console(self.resettable)))
            files = self._files | self._console.files()
            write_files(self.folder, files if self._interpreter.has_viper else without_viper(files))
            self._boot()
            stack.callback(self._halt)
            self._stack = stack.pop_all()
        return self

    @property
    def port(self) -> str:
        return self._console.port

    def open_link(self) -> Link:
        """A new link to the board, for the package's own use.

        Returns:
            The link, which its user closes.
        """
        return self._console.open_link()

    def _boot(self) -> None:
        command = [*self._interpreter.command, "-X", f"heapsize={self._heap}", "-c", _RUN_MAIN]
        self.process = self._console.start(command, self.folder, self._stderr)

    def _halt(self) -> None:
        self.process.kill()
        self.process.wait()
        self._console.flush()

    def reset(self) -> None:
        """Start afresh, with the same files and port. The board must be `resettable`."""
        if not self.resettable:
            raise InputError("`reset` needs a VirtualBoard(resettable=True)")
        self._halt()
        self._boot()

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        with self._stack:
            # A process that is already exiting keeps its own status, even if it is killed now.
            had_ended = self.process.poll() is not None
            self._halt()
            died = had_ended or self.process.returncode != _KILLED
            self._stderr.seek(max(0, self._stderr.seek(0, os.SEEK_END) - _STDERR_TAIL_BYTES))
            stderr = self._stderr.read().decode(errors="replace").strip()
        # `Board.close` leaves this context without passing on the error that it is handling.
        if died and isinstance(error or sys.exception(), BoardError):
            ending = f", saying:\n{stderr}" if stderr else f" with {how_it_ended(self.process.returncode)}"
            raise BoardError(f"the virtual board has ended{ending}") from None
        if stderr:
            print(stderr, file=sys.stderr)
