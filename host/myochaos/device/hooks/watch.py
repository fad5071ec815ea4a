"""Runs a hook on the calls that the virtual board's firmware makes, and reports each call and its effects.

The board gets a stand-in for the hook, which logs its calls to a file: see `virtual/harness.py`.
"""

import json
import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, BinaryIO

from myochaos.device.connection import BoardConnection
from myochaos.device.hooks.process import HookProcess, Output
from myochaos.device.hooks.source import Hook
from myochaos.device.run import Run
from myochaos.device.virtual.board import VirtualBoard
from myochaos.events import Event, Samples

if TYPE_CHECKING:
    from myochaos.learn.model import Model


@dataclass(frozen=True)
class Call:
    """A call that the firmware has made to a hook.

    Attributes:
        time: When, in s of signal. For a decision it is the end of the window; a real board adds the time
            that it takes to compute.
        name: The function, `decide`, `move` or `safe`.
        arguments: Its arguments, such as the label and the strength.

    Examples:
        >>> print(myochaos.testing.Call(0.25, "decide", ("grip", 0.5)))
        decide('grip', 0.50)
    """

    time: float
    name: str
    arguments: tuple[Any, ...]

    def __str__(self) -> str:
        return f"{self.name}({', '.join(map(_written, self.arguments))})"


def _written(value: object) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_written, value))})"
    return f"{value:.2f}" if isinstance(value, float) else repr(value)


# Is given a call, or else `top level`, `timer` or `reset`, and what was written then.
Tell = Callable[[Call | str, list[Output]], None]


def as_line(cause: Call | str, outputs: list[Output]) -> str:
    time = cause.time if isinstance(cause, Call) else outputs[0].time
    return f"{time:8.3f} s  {cause!s:28}  {'; '.join(each.text for each in outputs)}".rstrip()


class RelayingBoard(VirtualBoard):
    """The virtual board that `watched_hook` needs."""

    _relays_hook = True


class _Follower:
    def __init__(self, log: BinaryIO, hook: Hook, hop_ms: int, tell: Tell) -> None:
        self._log, self._hook, self._hop_ms, self._tell = log, hook, hop_ms, tell
        self._process: HookProcess | None = None
        self._unread = b""
        self._due: deque[list[Any]] = deque()
        self._pins: set[str] = set()

    def close(self) -> None:
        if self._process:
            self._process.close()
        self._process = None

    def _report(self, cause: Call | str, outputs: list[Output]) -> None:
        self._pins |= {each.target for each in outputs if not isinstance(each.value, bytes)}
        if outputs or isinstance(cause, Call):
            self._tell(cause, outputs)

    def run_timers(self, time: float) -> None:
        for output in self._process.call(time) if self._process else ():
            self._report("timer", [output])

    def catch_up(self, until: float) -> None:
        """The log runs ahead of the events, which must be recorded up to a call that fails."""
        *lines, self._unread = (self._unread + self._log.read()).split(b"\n")
        self._due.extend(map(json.loads, lines))
        while self._due and self._due[0][0] / 1000 <= until:
            time_ms, name, arguments = self._due.popleft()
            self.run_timers(time := time_ms / 1000)
            if name == "load":
                self.close()
                self._process = HookProcess(self._hook, self._hop_ms, time)
                self._report("top level", self._process.outputs())
            elif name == "reset":
                self.close()
                self._report("reset", [Output(time, pin, None, f"{pin}: off") for pin in sorted(self._pins)])
            elif self._process:
                given = tuple(tuple(each) if isinstance(each, list) else each for each in arguments)
                self._report(Call(time, name, given), self._process.call(time, name, *arguments))


@contextmanager
def watched_hook(
    virtual: RelayingBoard, board: BoardConnection, model: "Model", hook: Hook, tell: Tell
) -> Iterator[None]:
    """Within the block, `tell` learns what the hook does in each run of `board`, which is on `virtual`."""

    def follow(_: Run, events: Iterator[Event | None]) -> Iterator[Event | None]:
        for event in events:
            if event:  # Every call before this event is in the log by now.
                follower.catch_up(event.index / board.rate)
            if isinstance(event, Samples):
                follower.run_timers(event.index / board.rate)
            yield event
        follower.catch_up(math.inf)

    board.try_model(model, f"import harness\nharness.relay(globals(), {hook.functions!r})")
    with (virtual.folder / "calls.jsonl").open("rb") as log:
        follower = _Follower(log, hook, model.hop_ms, tell)
        try:
            follower.catch_up(0)
            with board.stage(follow):
                yield
        finally:
            follower.close()
