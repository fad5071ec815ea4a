"""Runs the virtual board's firmware, with faults at chosen times and a log of the calls to a hook.

This file runs only in MicroPython, on the virtual board. The firmware's files are unchanged: the harness
wraps the injected source. harness.json has the faults, each as its kind, start and end in ms, and channel.
"""

import json
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class _Reset(BaseException):
    """It is no Exception, which the firmware would catch."""


class _Harness:
    def __init__(self) -> None:
        with open("harness.json") as file:
            plan = json.load(file)
        self._faults, self._relays = plan["faults"], plan["relays"]
        self._log = open("calls.jsonl", "w")  # noqa: SIM115
        self._stream: Any = None
        self._down_until_ms = 0  # the end of the latest reset
        self._is_dying = False

    def run(self) -> None:
        while True:
            self._wrap_firmware()
            try:
                with open("firmware_main.py") as file:
                    return exec(compile(file.read(), "main.py", "exec"), {"__name__": "__main__"})
            except _Reset:
                self._stream, self._is_dying = None, False
                for name in [name for name in sys.modules if name.startswith("myo")]:
                    del sys.modules[name]

    def _wrap_firmware(self) -> None:
        stream_class = __import__("myonode.stream", None, None, ["Stream"]).Stream
        start, describe = stream_class.start, stream_class.describe

        def start_wrapped(stream: "Any", index: int, samples: "int | None") -> None:
            start(stream, index, samples)
            if stream.settings["link"]:  # The self-test has none.
                self._down_until_ms = self._down_until_ms if index else 0
                self._wrap_source(stream)

        stream_class.start = start_wrapped
        if any(fault[0] == "lead off" for fault in self._faults):
            stream_class.describe = lambda stream: dict(describe(stream), detects_lead_off=True)
        if self._relays:  # The firmware keeps injected samples from a hook, but this one moves nothing.
            __import__("myonode.sources.injected", None, None, ["Injected"]).Injected.is_injected = False

    def _wrap_source(self, stream: "Any") -> None:
        self._stream, self._per_ms = stream, stream.settings["rate"] // 1000
        source, self._link = stream.source, stream.outbox.buffer.link
        self._can_wait = source.can_wait
        source.lost, source.read, self._link.is_ready = self._lost, self._read, self._is_ready

    def _active(self, *kinds: str) -> "list[Any]":
        now_ms = self._stream.index // self._per_ms
        return [each for each in self._faults if each[0] in kinds and each[1] <= now_ms < each[2]]

    def _is_ready(self) -> bool:
        return not (self._stream.running and self._active("lost link"))

    def _lost(self) -> int:
        stream, source = self._stream, self._stream.source
        # While the link is lost, the samples must not wait for room in the send buffer.
        source.can_wait = self._can_wait and self._is_ready()
        for _, _, end_ms, _ in self._active("reset"):
            if end_ms > self._down_until_ms and self._allowed(1):
                self.log("reset")
                self._down_until_ms, self._is_dying = end_ms, True
                raise _Reset
        lost = type(source).lost(source)
        if not lost and self._active("lost samples", "reset"):
            values = stream.engine.conditioner.input
            lost = type(source).read(
                source, values, self._allowed(len(values) // stream.settings["channels"])
            )
            source.send_room(self._link, False, 1)
            if self._active("reset"):  # A board that is off counts no loss, and calls no hook.
                stream.index, lost = stream.index + lost, 0
                if not self._active("reset"):
                    stream.engine.start(stream.index)
                    if stream.classifier:
                        stream.classifier.start(stream.index, stream.outbox)
        return lost

    def _read(self, out: "Any", limit: int) -> int:
        if self._active("lost samples", "reset"):
            return 0
        source = self._stream.source
        samples = type(source).read(source, out, self._allowed(limit))
        source.lead_off = sum({1 << fault[3] for fault in self._active("lead off")})
        if not source.can_wait:
            source.send_room(self._link, False, 1)
        return samples

    def _allowed(self, limit: int) -> int:
        """Stop at each edge of a fault, and until a decision that is due is made, so that times are exact."""
        stream, per_ms = self._stream, self._per_ms
        limits = [limit, stream.engine.free_samples()]
        for _, start_ms, end_ms, _ in self._faults:
            edges = (
                start_ms,
                start_ms + 1,
                end_ms,
            )  # A hook learns of the fault after its first millisecond.
            limits += [edge * per_ms - stream.index for edge in edges if edge * per_ms > stream.index]
        if stream.classifier:
            limits.append(max(0, stream.classifier.due_ms()) * per_ms)
        return min(limits)

    def log(self, name: str, *arguments: object) -> None:
        now_ms = self._stream.index / self._per_ms if self._stream else 0
        if not self._is_dying:
            self._log.write(json.dumps([max(now_ms, self._down_until_ms), name, arguments]) + "\n")
            self._log.flush()


harness = _Harness()


def relay(hook: "dict[str, Any]", names: "list[str]") -> None:
    """Fill a hook's globals with functions of these names, which only log their calls."""
    harness.log("load")
    for name in names:
        hook[name] = lambda *arguments, name=name: harness.log(name, *arguments)
