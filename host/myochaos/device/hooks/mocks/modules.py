"""Gives the hook the modules of a board in place of the Unix port's.

An import looks in `sys.modules` first, so that is where the mocks go.
"""

import builtins
import io
import os
import sys
import time

from . import machine, state

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TICKS_PERIOD = 1 << 30
_TICKS_READ_US = 20  # so that a loop on the clock ends
# Any board has these, and some builds for a computer do not.
_PORTABLE = "asyncio cmath cryptolib deflate framebuf hashlib heapq platform random select uctypes"
# Those of the network are here too, so that a dry run reaches none.
_UNCHECKED = (
    "_thread aioble bluetooth dht ds18x20 lwip mip network ntptime onewire requests rp2 socket ssl tls "
    "ulab ulab.numpy ulab.scipy vfs webrepl websocket"
)
_UNCHECKED_BEYOND_PICO = "btree esp esp32 espnow pyb stm"
_ALIASED = "asyncio bluetooth io machine os requests socket ssl sys time websocket"  # such as `utime`

_open = open


def _module(name: str, real: object = None, kept: str = "", **members: object) -> "Any":
    """A module with the members of `real` that are named in `kept`, and others of our own.

    `import *` needs a true module object, which MicroPython makes only by importing a file.
    """
    __import__("blank")
    module = sys.modules.pop("blank")
    members.update({member: getattr(real, member) for member in kept.split() if hasattr(real, member)})
    for member, value in dict(members, __name__=name).items():
        setattr(module, member, value)
    return module


def _unchecked(name: str) -> "Any":
    return _module(name, __all__=(), __getattr__=state.Unchecked(name).__getattr__)


class _Console(io.IOBase):
    def __init__(self) -> None:
        self.buffer = self

    def write(self, data: "Any") -> int:
        state.note("print")
        text = " ".join(data.split()) if isinstance(data, str) else repr(bytes(data))
        state.output("console", list(data.encode() if isinstance(data, str) else data), "prints " + text)
        return len(data)

    def read(self, *_: object) -> "Any":
        raise state.Fault("it reads the console, which carries the host's requests")

    readline = readinto = read


class _NeoPixel:
    def __init__(self, pin: "Any", n: int, bpp: int = 3, timing: object = 1) -> None:
        pin.init(machine.Pin.OUT)
        self.pin, self.n, self.bpp, self.buf = pin, n, bpp, bytearray(n * bpp)

    def __len__(self) -> int:
        return self.n

    def __setitem__(self, index: int, colour: "Any") -> None:
        for part in range(self.bpp):
            self.buf[index * self.bpp + part] = colour[part]

    def __getitem__(self, index: int) -> "tuple[int, ...]":
        return tuple(self.buf[index * self.bpp + part] for part in range(self.bpp))

    def fill(self, colour: "Any") -> None:
        for index in range(self.n):
            self[index] = colour

    def write(self) -> None:
        pass


_console = _Console()


def _print(*values: object, file: "Any" = None, sep: str = " ", end: str = "\n") -> None:
    (file or _console).write(sep.join(str(value) for value in values) + end)


def _print_exception(error: BaseException, file: "Any" = None) -> None:
    _print(repr(error), file=file)


def _do_nothing(*_: object) -> None:
    pass


def _exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True


def _on_flash(path: str = "") -> str:
    """The board's filesystem is a scratch folder, so that the hook changes no file of this computer."""
    return "/".join(["flash"] + [part for part in path.split("/") if part not in ("", ".", "..")])


def _readable(path: str) -> str:
    """A file beside the hook stands in for the user's own copy on the board."""
    state.note("input")
    own = _on_flash(path)
    beside = state.request["folder"] + own[len("flash") :]
    return beside if not _exists(own) and _exists(beside) else own


def _open_on_flash(path: str, mode: str = "r", *arguments: "Any", **options: "Any") -> "Any":
    reads = "r" in mode and "+" not in mode
    return _open(_readable(path) if reads else _on_flash(path), mode, *arguments, **options)


def _os() -> "Any":
    def confined(name: str) -> "Any":
        return lambda *paths: getattr(os, name)(*[_on_flash(path) for path in paths or [""]])

    members = {
        name: confined(name)
        for name in ("ilistdir", "listdir", "mkdir", "remove", "rename", "rmdir", "statvfs")
    }
    for name in ("chdir", "dupterm", "mount", "umount", "uname", "VfsFat", "VfsLfs2"):
        members[name] = state.Unchecked("os." + name)
    members.update(stat=lambda path: os.stat(_readable(path)), unlink=members["remove"])
    return _module("os", os, "sep urandom", getcwd=lambda: "/", sync=_do_nothing, **members)


def _time() -> "Any":
    def ticks(unit_us: int) -> int:
        state.wait_us(_TICKS_READ_US)
        return state.now_us // unit_us % _TICKS_PERIOD

    def ticks_add(ticks: int, delta: int) -> int:
        state.integer(ticks, delta)
        return (ticks + delta) % _TICKS_PERIOD

    def sleep(count: int, unit_us: int) -> None:
        state.integer(count)
        state.wait_us(int(count) * unit_us)

    return _module(
        "time",
        time,
        "gmtime localtime mktime",
        sleep=lambda seconds: state.wait_us(seconds * 1e6),
        sleep_ms=lambda count: sleep(count, 1000),
        sleep_us=lambda count: sleep(count, 1),
        ticks_ms=lambda: ticks(1000),
        ticks_us=lambda: ticks(1),
        ticks_cpu=lambda: ticks(1),
        ticks_add=ticks_add,
        ticks_diff=lambda a, b: ticks_add(a - b, _TICKS_PERIOD // 2) - _TICKS_PERIOD // 2,
        time=lambda: ticks(1_000_000),
        time_ns=lambda: ticks(1_000_000) * 1_000_000_000 + state.now_us % 1_000_000 * 1000,
    )


def _sys() -> "Any":
    return _module(
        "sys",
        sys,
        "argv byteorder exit implementation modules path version version_info",
        platform="rp2" if state.request["pico"] else "esp32",
        maxsize=(1 << 31) - 1,
        stdin=_console,
        stdout=_console,
        stderr=_console,
        print_exception=_print_exception,
    )


def _micropython() -> "Any":
    return _module(
        "micropython",
        __import__("micropython"),
        "const opt_level RingIO stack_use",
        schedule=lambda function, argument: function(argument),
        mem_info=_print,
        qstr_info=_print,
        alloc_emergency_exception_buf=_do_nothing,
        heap_lock=_do_nothing,  # the mocks allocate where a board does not
        heap_unlock=_do_nothing,
        kbd_intr=_do_nothing,
    )


def install() -> None:
    """From now on an import finds a board's modules, the firmware's, and those beside the hook."""
    modules: dict[str, Any] = {}
    for name in _PORTABLE.split():
        try:
            modules[name] = __import__(name)
        except ImportError:
            modules[name] = _unchecked(name)
    for name in _UNCHECKED.split() + ([] if state.request["pico"] else _UNCHECKED_BEYOND_PICO.split()):
        modules[name] = _unchecked(name)
    for name in state.request["unix_only"]:
        modules[name] = _module(name)
    modules.update(
        io=_module("io", io, "BytesIO IOBase StringIO", open=_open_on_flash),
        machine=machine,
        micropython=_micropython(),
        neopixel=_module("neopixel", NeoPixel=_NeoPixel),
        os=_os(),
        sys=_sys(),
        time=_time(),
    )
    for name in _ALIASED.split():
        modules["u" + name] = modules[name]
    sys.modules.update(modules)
    sys.path.clear()
    sys.path.extend([state.request["folder"], state.request["folder"] + "/lib", "firmware"])
    for name, value in (("open", _open_on_flash), ("print", _print), ("input", _console.read)):
        setattr(builtins, name, value)
