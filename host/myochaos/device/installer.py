"""Puts the firmware on a board that runs MicroPython.

Our main.py is removed first and written last. So a board whose install was cut short starts into the
REPL, where a second install finds it.
"""

import io
import itertools
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from myochaos._progress import task
from myochaos.device.compiler import ARCHITECTURES, board_sources, compiled, mpy_version
from myochaos.device.serial_link import SerialLink, open_port
from myochaos.errors import BoardError
from myowire import VERSION

_OLDEST_MICROPYTHON = (1, 25)
_SILENCE_S = 20
_BLOCK_SPARE = 4  # for folders and the filesystem's own needs

_HELPERS = """
import os, sys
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


@dataclass(frozen=True)
class Installed:
    info: dict[str, Any]
    architecture: str
    backup: str | None


@contextmanager
def _repl(port: str) -> Iterator[Any]:
    open_port(port).close()  # for its account of why a port does not open
    reached = False
    try:
        with redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
            board = SerialTransport(port, timeout=_SILENCE_S)
            try:
                board.enter_raw_repl()
                reached = True
                yield board
            finally:
                with suppress(OSError):
                    board.serial.close()
    except BoardError:
        raise
    except (TransportError, OSError, ValueError, SyntaxError) as error:
        if not reached:
            raise BoardError(
                f"no MicroPython answers on {port}; flash its image first, as docs/first-board.md says"
            ) from None
        raise BoardError(f"the install on {port} was cut short ({error}); run it again") from None


def install(port: str) -> Installed:
    with _repl(port) as board:
        board.exec(_HELPERS)
        version, mpy = board.eval(
            "(tuple(sys.implementation.version[:2]), getattr(sys.implementation, '_mpy', 0))"
        )
        if version < _OLDEST_MICROPYTHON:
            raise BoardError(f"the board has MicroPython {version[0]}.{version[1]}; flash 1.25 or later")
        architecture, files = _files_for(mpy)
        stale = board.eval("list(walk('lib/myonode')) + list(walk('lib/myowire'))")
        _check_room(board, files, stale)
        main = files.pop("main.py")
        backup = _clear_main(board, main)
        for path in stale:
            board.fs_rmfile(path)
        _copy(board, files | {"main.py.new": main})
        board.exec("os.rename('main.py.new', 'main.py')")
        board.exit_raw_repl()
        board.serial.write(b"\x04")  # a soft reset, which runs main.py
        board.serial.flush()
    link = SerialLink(port)
    try:
        info = link.greet(tries=60)
    finally:
        link.close()
    if info["firmware"] != VERSION:
        raise BoardError(
            f"the board still starts firmware {info['firmware']}; remove the other copy of myonode from it"
        )
    return Installed(info, architecture, backup)


def _files_for(mpy: int) -> tuple[str, dict[str, bytes]]:
    """Compiled if mpy-cross writes what the board reads, and otherwise as source."""
    number = mpy >> 10 & 15
    architecture = ARCHITECTURES[number] if number < len(ARCHITECTURES) else f"architecture {number}"
    if architecture in ARCHITECTURES and (mpy & 0xFF, mpy >> 8 & 3) == mpy_version():
        return architecture, compiled(architecture)
    return architecture, {name: text.encode() for name, text in board_sources(architecture).items()}


def _check_room(board: Any, files: dict[str, bytes], stale: list[str]) -> None:
    block, _, _, free = board.eval("os.statvfs('')[:4]")
    sizes = [board.fs_stat(path).st_size for path in stale]
    free += sum(-(-size // block) for size in sizes)
    needed = sum(-(-len(data) // block) for data in files.values()) + _BLOCK_SPARE
    if needed > free:
        raise BoardError(
            f"the firmware needs {needed * block // 1024} KB, and {free * block // 1024} KB are free"
        )


def _clear_main(board: Any, ours: bytes) -> str | None:
    """Returns the new name of a main.py that is not ours."""
    if not board.fs_exists("main.py"):
        return None
    if board.fs_readfile("main.py") == ours:
        board.fs_rmfile("main.py")
        return None
    names = itertools.chain(["main.py.backup"], (f"main.py.backup{number}" for number in itertools.count(2)))
    backup = next(name for name in names if not board.fs_exists(name))
    board.exec(f"os.rename('main.py', {backup!r})")
    return backup


def _copy(board: Any, files: dict[str, bytes]) -> None:
    folders = {"/".join(name.split("/")[:depth]) for name in files for depth in range(1, name.count("/") + 1)}
    for folder in sorted(folders):
        if not board.fs_exists(folder):
            board.fs_mkdir(folder)
    with task("Copying the firmware", sum(map(len, files.values()))) as advance:
        for name, data in files.items():
            board.fs_writefile(name, data, chunk_size=1024)
            advance(len(data))
