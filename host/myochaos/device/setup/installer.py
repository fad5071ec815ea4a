"""Puts the firmware on a board that runs MicroPython.

Our main.py is removed first and written last. So a board whose install was cut short starts into the
REPL, where a second install finds it.
"""

import io
import itertools
import os
import re
import subprocess
from collections.abc import Iterator
from contextlib import closing, contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from typing import Any

import mpy_cross
from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from myochaos._core.checks import as_path
from myochaos._core.log import log
from myochaos._core.progress import task
from myochaos.device.address import parse_device
from myochaos.device.firmware import firmware_files
from myochaos.device.links.ports import find_port
from myochaos.device.links.usb import SerialLink, close_port, open_port
from myochaos.device.setup.compiler import ARCHITECTURES, board_sources, compiled, mpy_version
from myochaos.errors import BoardError, InputError
from myowire import VERSION

_OLDEST_MICROPYTHON = (1, 25)
_OLDEST_ON_RP2350 = (1, 26)  # before it, `rp2.DMA.pack_ctrl` uses the RP2040's bit positions
_OLDEST_MPY_CROSS = (1, 28)  # 1.26 and 1.27 overwrite the index of a viper pointer, on ARM and RISC-V
_MAIN_OF_0_1_0 = (
    b"# Starts the myochaos firmware. Ctrl-C returns to the REPL.\nfrom myonode.node import main\n\nmain()\n"
)
_SELFTEST_RECORD = "myochaos-selftest.json"
_TIMEOUT_S = 20
_SPARE_BLOCKS = 4  # for the settings and the filesystem's own needs
_FOLDER_BLOCKS = 2

_HELPERS = """
import gc, os, sys
def walk(path):
    try:
        entries = list(os.ilistdir(path))
    except OSError:
        return
    for entry in entries:
        inner = path + "/" + entry[0]
        if entry[1] & 0x4000:
            yield from walk(inner)
        else:
            yield inner
"""


@dataclass(frozen=True, repr=False)
class Installation:
    """What `install` has done. It prints as the command's output.

    Attributes:
        port: The board's serial port.
        board: What the board calls itself.
        firmware: The version that it now runs.
        architecture: That of the machine code, such as "armv6m". It is empty for bytecode.
        backup: The new name of the main.py that was on the board, or None if there was none but ours.

    Examples:
        >>> myochaos.Installation("COM3", "Pico", "0.3.0", "armv6m", None)
        myochaos 0.3.0 runs on COM3: Pico (armv6m).
    """

    port: str
    board: str
    firmware: str
    architecture: str
    backup: str | None

    def __repr__(self) -> str:
        moved = f"The board's own main.py is now {self.backup}.\n" if self.backup else ""
        board = f"{self.board} ({self.architecture or 'bytecode'})"
        return f"{moved}myochaos {self.firmware} runs on {self.port}: {board}."


@contextmanager
def _repl(port: str) -> Iterator[Any]:
    close_port(open_port(port))  # This gives a clearer error than mpremote if the port does not open.
    reached = False
    try:
        with redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
            board: Any = SerialTransport(port, timeout=_TIMEOUT_S)
            try:
                board.enter_raw_repl()
                reached = True
                yield board
            finally:
                with suppress(OSError):
                    close_port(board.serial)
    except BoardError:
        raise
    except (TransportError, OSError, ValueError, SyntaxError) as error:
        if not reached:
            raise BoardError(
                f"no MicroPython answers on {port}; flash its image first, "
                "as docs/tutorials/first-board.md says"
            ) from None
        raise BoardError(f"the install on {port} was cut short ({error}); run it again") from None


def install(
    port: str | os.PathLike[str] = "auto",
    firmware: str | os.PathLike[str] | None = None,
    *,
    bridges: bool = False,
) -> Installation:
    """Put the firmware on a board that runs MicroPython 1.25 or later. Its settings and model are kept.

    Args:
        port: The board's serial port, or `auto` for the one board that is plugged in.
        firmware: A folder with your own main.py and myonode/, to install in place of ours.
        bridges: Whether `auto` may take the port of a CP210x or CH340 bridge.

    Returns:
        What now runs on the board, which has answered from its new firmware.

    Examples:
        >>> myochaos.install("/dev/ttyACM0")  # doctest: +SKIP
    """
    address = parse_device(port)
    if address.kind not in ("port", "auto"):
        raise InputError(f"the firmware is installed over the serial port of a real board; got {address}")
    sources = firmware_files(None if firmware is None else as_path(firmware, "firmware"))
    port = find_port(bridges) if address.kind == "auto" else address.name
    _check_mpy_cross()
    with _repl(port) as board:
        board.exec(_HELPERS)
        version, machine, mpy = board.eval(
            "(tuple(sys.implementation.version[:2]), getattr(sys.implementation, '_machine', ''), "
            "getattr(sys.implementation, '_mpy', 0))"
        )
        log.info("installing on %s: %s, MicroPython %s, .mpy %s", port, machine, version, mpy)
        _check_micropython(version, machine)
        architecture, files = _files_for(mpy, sources)
        stale = board.eval("list(walk('lib/myonode')) + list(walk('lib/myowire'))")
        if causes := _too_little_space(board, files, stale) + _too_little_heap(board, files):
            raise BoardError(
                f"the firmware does not fit this board, so nothing was changed: {'; '.join(causes)}"
            )
        main = files.pop("main.py")
        backup = _clear_main(board, main)
        if board.fs_exists(_SELFTEST_RECORD):
            board.fs_rmfile(_SELFTEST_RECORD)
        for path in stale:
            board.fs_rmfile(path)
        _copy(board, files | {"main.py.new": main})
        board.exec("os.rename('main.py.new', 'main.py')")
        board.exit_raw_repl()
        board.serial.write(b"\x04")  # a soft reset, which runs main.py
        board.serial.flush()
    with closing(SerialLink(port)) as link:
        info = link.greet(tries=60)
    if info["firmware"] != VERSION:
        raise BoardError(
            f"the board still starts firmware {info['firmware']}; remove the other copy of myonode from it"
        )
    return Installation(port, info["board"], info["firmware"], architecture, backup)


def _check_mpy_cross() -> None:
    text = mpy_cross.run("--version", stdout=subprocess.PIPE, text=True).communicate()[0]
    found = re.search(r"MicroPython v(\d+)\.(\d+)", text)
    if not found or (int(found[1]), int(found[2])) < _OLDEST_MPY_CROSS:
        has = f"is version {found[1]}.{found[2]}" if found else "does not tell its version"
        raise BoardError(
            f"mpy-cross {has}, and the firmware needs 1.28 or later, because 1.26 and 1.27 miscompile it; "
            "run `python -m pip install --upgrade mpy-cross`"
        )


def _check_micropython(version: tuple[int, int], machine: str) -> None:
    oldest = _OLDEST_ON_RP2350 if "RP2350" in machine else _OLDEST_MICROPYTHON
    if version < oldest:
        raise BoardError(
            f"the board has MicroPython {version[0]}.{version[1]}, and {machine or 'it'} needs "
            f"{oldest[0]}.{oldest[1]} or later; flash a newer image"
        )


def _files_for(mpy: int, sources: dict[str, str]) -> tuple[str, dict[str, bytes]]:
    """Compiled if mpy-cross writes what the board reads, and otherwise as source."""
    number = mpy >> 10 & 15
    architecture = ARCHITECTURES[number] if number < len(ARCHITECTURES) else f"architecture {number}"
    if architecture in ARCHITECTURES and (mpy & 0xFF, mpy >> 8 & 3) == mpy_version():
        return architecture, compiled(architecture, sources)
    return architecture, {name: text.encode() for name, text in board_sources(architecture, sources).items()}


def _folders(files: dict[str, bytes]) -> list[str]:
    parts = [name.split("/") for name in files]
    return sorted({"/".join(path[:depth]) for path in parts for depth in range(1, len(path))})


def _too_little_space(board: Any, files: dict[str, bytes], stale: list[str]) -> list[str]:
    block, _, total, free = board.eval("os.statvfs('')[:4]")
    free += sum(-(-board.fs_stat(path).st_size // block) for path in stale)
    needed = sum(-(-len(data) // block) for data in files.values()) + _SPARE_BLOCKS
    needed += _FOLDER_BLOCKS * sum(not board.fs_exists(folder) for folder in _folders(files))
    if needed <= free:
        return []
    takes = f"its files take {-(-needed * block // 1024)} KB"
    if needed > total:
        return [f"{takes}, and the board's whole filesystem has {total * block // 1024} KB"]
    return [f"{takes}, and {free * block // 1024} KB are free, so remove other files"]


def _too_little_heap(board: Any, files: dict[str, bytes]) -> list[str]:
    """The code that is loaded and its buffers take more heap than three quarters of the compiled files.

    A board that passes this and is still too small says so itself, after its self-test.
    """
    free = board.eval("(gc.collect(), gc.mem_free())[1]")
    least = sum(len(data) for name, data in files.items() if name.endswith(".mpy")) * 3 // 4
    if least <= free:
        return []
    return [f"it needs more than {least // 1024} KB of heap, and the board has {free // 1024} KB"]


def _clear_main(board: Any, ours: bytes) -> str | None:
    """Returns the new name of a main.py that is not ours."""
    if not board.fs_exists("main.py"):
        return None
    if board.fs_readfile("main.py") in (ours, _MAIN_OF_0_1_0):
        board.fs_rmfile("main.py")
        return None
    names = itertools.chain(["main.py.backup"], (f"main.py.backup{number}" for number in itertools.count(2)))
    backup = next(name for name in names if not board.fs_exists(name))
    board.exec(f"os.rename('main.py', {backup!r})")
    return backup


def _copy(board: Any, files: dict[str, bytes]) -> None:
    for folder in _folders(files):
        if not board.fs_exists(folder):
            board.fs_mkdir(folder)
    with task("Copying the firmware", sum(map(len, files.values()))) as advance:
        for name, data in files.items():
            board.fs_writefile(name, data, chunk_size=1024)
            advance(len(data))
