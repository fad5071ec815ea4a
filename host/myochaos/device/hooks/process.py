"""A hook in a MicroPython of its own, among a dry run's mocks, so it reaches no hardware and no network."""

import json
import queue
import subprocess
import tempfile
import threading
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic
from typing import Any

from myochaos._core.processes import SHIELDED
from myochaos.device.hooks import dry_run
from myochaos.device.hooks.source import Hook
from myochaos.device.virtual.interpreter import find_micropython


@dataclass(frozen=True)
class Output:
    """What a hook has written to a pin or a bus.

    Attributes:
        time: When, in s of signal, rounded to 0.1 ms.
        target: Such as `pin 15`, `UART`, `SPI`, `I2C 64` or `console`.
        value: A pin's level, 0 or 1; for PWM the length of its pulses in microseconds; for a bus the bytes.
            It is None when a reset or the mode `Pin.IN` releases the pin.
        text: The same in words.

    Examples:
        >>> myochaos.testing.Output(0.25, "pin 15", 1500.0, "pin 15: pulses of 1500 us at 50 Hz")
        Output(time=0.25, target='pin 15', value=1500.0)
    """

    time: float
    target: str
    value: float | bytes | None
    text: str = field(repr=False)


class HookProcess:
    """The hook's clock shows the time in the signal. A hook that fails raises an InputError."""

    def __init__(self, hook: Hook, hop_ms: int, start_s: float) -> None:
        self._hook, self._wait_s = hook, dry_run.START_WAIT_S
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        interpreter = find_micropython()
        request = dry_run.dry_run_request(hook, interpreter, hop_ms) | {"start_us": round(1e6 * start_s)}
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="myochaos-")))
            # It does not get the terminal's Ctrl-C, so it still takes the last call.
            process = subprocess.Popen(
                dry_run.prepare_dry_run(folder, interpreter, request),
                cwd=folder,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                **SHIELDED,
            )
            stack.enter_context(suppress(OSError))  # Windows has another error for a broken pipe.
            self._process = stack.enter_context(process)
            reader = threading.Thread(target=self._read, daemon=True)
            reader.start()
            stack.callback(reader.join)
            stack.callback(process.kill)
            self.close = stack.pop_all().close

    def _read(self) -> None:
        for line in self._process.stdout or ():
            self._lines.put(line)
        self._lines.put(b"")

    def call(self, time: float, *call: Any) -> list[Output]:
        """Run the timers that are due by `time`, and then any function that is given with its arguments."""
        assert self._process.stdin
        with suppress(OSError):  # `outputs` finds out why
            self._process.stdin.write(
                json.dumps([round(1e6 * time), *call], ensure_ascii=False).encode() + b"\n"
            )
            self._process.stdin.flush()
        return self.outputs()

    def outputs(self) -> list[Output]:
        """What the hook does until it is ready for the next call."""
        report, outputs, deadline = dry_run.Report(), [], monotonic() + self._wait_s
        while not report.error:
            try:
                line = self._lines.get(timeout=deadline - monotonic())
            except (queue.Empty, ValueError):  # The timeout is negative if the hook writes without end.
                report.hung = True
                break
            if not line.endswith(b"\n"):
                report.status = self._process.wait()
                break
            kind, value = json.loads(line.decode(errors="replace"))
            if kind == "ready":
                self._wait_s = dry_run.CALL_WAIT_S
                return outputs
            if kind == "output":
                time_us, target, level, text = value
                level = bytes(level) if isinstance(level, list) else level
                outputs.append(Output(round(time_us / 1e6, 4), target, level, text))
            else:
                report.take(kind, value)
        raise dry_run.failure(self._hook, report, advise=False)
