"""Shared by the mocks: the request, the report and a clock that the calls and the hook advance."""

import json
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_open = open  # The hook gets a sandboxed `open`, so keep the real one.

with _open("request.json") as _file:
    request: "dict[str, Any]" = json.load(_file)
is_watched = (
    "calls" not in request
)  # The calls then come from standard input, and the report goes out at once.
_report = sys.stdout if is_watched else _open("report.jsonl", "w")
_noted = set()

now_us = request.get("start_us", 0)
deadline_us = 0
timers: "list[Any]" = []
written: "set[str]" = set()  # the targets of `output`


class Fault(BaseException):
    """The hook does what would stop the firmware. It is no Exception, which the hook might catch."""


class TooSlow(Fault):
    """One call has waited for longer than it may."""


def report(kind: str, value: "Any") -> None:
    _report.write(json.dumps([kind, value]) + "\n")
    if not is_watched:
        _report.flush()


def note(kind: str, value: str = "") -> None:
    """Report this the first time only."""
    if (kind, value) not in _noted:
        _noted.add((kind, value))
        report(kind, value)


def output(target: str, value: "Any", text: str) -> None:
    """Tell a user who watches the hook what it does to the hardware."""
    if is_watched:
        written.add(target)
        report("output", [now_us, target, value, text])


def wait_us(duration: float) -> None:
    global now_us
    now_us += max(0, int(duration))
    if now_us > deadline_us:
        raise TooSlow


def refuse_on_pico(error: Exception) -> None:
    """Raise the error only if the mocks model a Pico, because another board may accept the call."""
    if request["pico"]:
        raise error


class Unchecked:
    """A permissive mock of a module that is not modelled, and of all its members. As a number it is 1."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, name: str) -> "Unchecked":
        if name.startswith("__"):
            raise AttributeError(name)
        note("unchecked", self._name)
        return Unchecked(self._name)

    def __call__(self, *_: object, **__: object) -> "Unchecked":
        note("unchecked", self._name)
        return Unchecked(self._name)

    def __iter__(self) -> "Any":
        return iter(())

    def __int__(self) -> int:
        return 1

    def __float__(self) -> float:
        return 1.0

    def __exit__(self, *_: object) -> None:
        pass

    __enter__ = __getitem__ = __setitem__ = __lt__ = __le__ = __gt__ = __ge__ = __call__
    __add__ = __sub__ = __mul__ = __truediv__ = __floordiv__ = __and__ = __or__ = __call__
    __radd__ = __rsub__ = __rmul__ = __rtruediv__ = __call__


def integer(*values: "Any") -> None:
    """Check arguments that a board converts to machine words."""
    for value in values:
        if isinstance(value, (bool, Unchecked)):  # in MicroPython a bool is no int
            continue
        if not isinstance(value, int):
            raise TypeError(f"can't convert {type(value).__name__} to int")
        if abs(value) >= 1 << 32:
            raise OverflowError("the value does not fit a 32-bit word")
