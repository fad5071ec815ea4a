"""Runs a hook on the calls that the virtual board's firmware makes, and shows each call and its effects.

The hook runs in a second MicroPython, among a dry run's mocks, so it reaches no hardware and no network.
"""

import json
import os
import select
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from myochaos.device.connection import BoardConnection
from myochaos.device.hooks import dry_run, relay
from myochaos.device.hooks.source import Hook
from myochaos.device.run import Run
from myochaos.device.virtual.interpreter import find_micropython
from myochaos.events import Event, Marker

if TYPE_CHECKING:
    from myochaos.learn.model import Model


class _HookProcess:
    def __init__(self, hook: Hook, hop_ms: int, stack: ExitStack) -> None:
        self._hook, self._unread = hook, b""
        interpreter = find_micropython()
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="myochaos-")))
        command = dry_run.prepare_dry_run(
            folder, interpreter, dry_run.dry_run_request(hook, interpreter, hop_ms)
        )
        pipe = subprocess.PIPE
        # In its own session it does not get the terminal's Ctrl-C, so it still takes the last call.
        process = subprocess.Popen(
            command, bufsize=0, cwd=folder, stdin=pipe, stdout=pipe, start_new_session=True
        )
        self._process = stack.enter_context(process)
        stack.callback(process.kill)

    def call(self, call: list[Any]) -> list[str]:
        assert self._process.stdin
        with suppress(BrokenPipeError):  # `outputs` finds out why
            self._process.stdin.write(json.dumps(call, ensure_ascii=False).encode() + b"\n")
        return self.outputs(dry_run.CALL_WAIT_S)

    def outputs(self, wait_s: float) -> list[str]:
        """What the hook does until it is ready for the next call. Raises an InputError if it fails."""
        assert self._process.stdout
        report, outputs = dry_run.Report(), []
        while not report.error:
            if b"\n" not in self._unread:
                report.hung = not select.select([self._process.stdout], [], [], wait_s)[0]
                if report.hung or not (data := os.read(self._process.stdout.fileno(), 1 << 16)):
                    report.status = 0 if report.hung else self._process.wait()
                    break
                self._unread += data
                continue
            line, _, self._unread = self._unread.partition(b"\n")
            kind, value = json.loads(line.decode(errors="replace"))
            if kind == "ready":
                return outputs
            if kind == "output":
                outputs.append(value)
            else:
                report.take(kind, value)
        raise dry_run.failure(self._hook, report, advise=False)


@contextmanager
def watched_hook(
    board: BoardConnection, model: "Model", hook: Hook, show: Callable[[str], None]
) -> Iterator[None]:
    """Within the block, `show` gets a line for each call. The board must run `relay.firmware()`."""

    def tell(index: int, call: str, outputs: list[str]) -> None:
        show(f"{index / board.rate:8.3f} s  {call:28}  {'; '.join(outputs)}".rstrip())

    def follow(_: Run, events: Iterator[Event | None]) -> Iterator[Event | None]:
        for event in events:
            if isinstance(event, Marker) and (call := relay.call_in(event.text)):
                arguments = (f"{each:.2f}" if isinstance(each, float) else repr(each) for each in call[1:])
                tell(event.index, f"{call[0]}({', '.join(arguments)})", process.call(call))
            else:
                yield event

    board.try_model(model, relay.HOOK)
    with ExitStack() as stack:
        process = _HookProcess(hook, model.hop_ms, stack)
        if outputs := process.outputs(dry_run.START_WAIT_S):
            tell(0, "top level", outputs)
        stack.enter_context(board.stage(follow))
        yield
