"""Runs a hook as the firmware does, in MicroPython on this computer. See ../dry_run.py.

It reads request.json, and writes a line to report.jsonl before each call and for each finding. The files of
this folder run only in MicroPython. There they are the package `_mocks`, apart from the user's modules.
"""

import io
import json
import sys

from . import modules, state

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_GENERATOR = type((lambda: (yield))())  # which is also what an async function returns


def _call(name: str, limit_ms: int, function: "Any", *arguments: object) -> None:
    state.report("call", [name, limit_ms])
    began_us = state.now_us
    state.deadline_us = began_us + 1000 * limit_ms
    if isinstance(function(*arguments), _GENERATOR):
        raise state.Fault("it is async or a generator, so its body never runs")
    state.wait_us(0)  # in case the hook has caught the Fault
    if state.now_us > began_us:
        state.report("waited", (state.now_us - began_us) / 1000)


def _calls_from_host() -> "Iterator[Any]":
    while True:
        state.report("ready", True)
        line = sys.stdin.readline()
        if not line:
            return
        yield json.loads(line)


def _calls_at_each_hop(request: "dict[str, Any]") -> "Iterator[Any]":
    for call in request["calls"]:
        yield [state.now_us] + call  # noqa: RUF005  MicroPython cannot unpack into a list.
        yield [state.now_us + 1000 * request["hop_ms"]]


def _run_timers(until_us: int, limit_ms: int) -> None:
    """Advance the clock, and call each timer at its time."""
    while state.timers:
        timer = min(state.timers, key=lambda each: each.due_us)
        if timer.due_us > until_us:
            break
        state.now_us = max(state.now_us, int(timer.due_us))
        _call("a timer's callback", limit_ms, timer.fire)
    state.now_us = max(state.now_us, until_us)


def _run(request: "dict[str, Any]") -> None:
    hook: dict[str, Any] = {}
    limits_ms = request["limits_ms"]

    def load() -> None:
        exec(compile(request["text"], "<hook>", "exec"), hook)

    _call("its top level", limits_ms["top level"], load)
    for time_us, *call in _calls_from_host() if state.is_watched else _calls_at_each_hop(request):
        _run_timers(time_us, limits_ms["decide"])
        if call:
            function, *arguments = call
            if function == "move":
                arguments = [tuple(arguments[0])]  # as on a board
            name = function + "(" + ", ".join(repr(argument) for argument in arguments) + ")"
            _call(name, limits_ms[function], hook[function], *arguments)


def main() -> None:
    modules.install()
    try:
        _run(state.request)
        state.report("passed", True)
    except BaseException as error:
        text = io.StringIO()
        sys.print_exception(error, text)  # pyright: ignore[reportAttributeAccessIssue]
        state.report("error", [type(error).__name__, str(error), text.getvalue()])
    for module in sys.modules.values():
        path = getattr(module, "__file__", "")
        if path.startswith(state.request["folder"] + "/"):
            state.report("beside", path)


main()
