"""Runs a model and a hook on samples, for a test to judge what the hook did and when."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from myochaos._core.checks import Floats, as_floats
from myochaos.device.connect import open_connection
from myochaos.device.hooks.process import Output
from myochaos.device.hooks.source import load_hook
from myochaos.device.hooks.watch import Call, RelayingBoard, watched_hook
from myochaos.device.virtual.faults import Fault, check_within
from myochaos.errors import InputError
from myochaos.io.recording import Recording

if TYPE_CHECKING:
    from myochaos.learn.model import Model


@dataclass(frozen=True)
class HookRun:
    """What a hook was told and what it did, from `run_hook`.

    Attributes:
        calls: The firmware's calls, in order. The first and the last are `safe("stopped")`.
        outputs: Each write to a pin or a bus, in order, also from the hook's top level and its timers.
        time: The time of each sample that was played, in s.

    Examples:
        >>> written = myochaos.testing.Output(0.5, "pin 2", 1, "pin 2: 1")
        >>> myochaos.testing.HookRun([], [written], np.array([0, 0.5, 1])).pin(2)
        array([nan,  1.,  1.])
    """

    calls: list[Call] = field(repr=False)
    outputs: list[Output] = field(repr=False)
    time: Floats = field(repr=False)

    def pin(self, number: int) -> Floats:
        """A pin's output at each of the times in `time`.

        Args:
            number: The GPIO number. A pin that the hook never wrote is an error, so that no test passes by a
                slip of the finger.

        Returns:
            The level, or for PWM the length of the pulses in microseconds. It is NaN while the pin is not
            driven: before the first write, as an input, and during a reset.
        """
        writes = [each for each in self.outputs if each.target == f"pin {number}"]
        if not writes:
            written = ", ".join(sorted({each.target for each in self.outputs})) or "nothing"
            raise InputError(f"the hook never wrote pin {number}; it wrote {written}")
        values = np.array([None, *(each.value for each in writes)], float)
        return values[np.searchsorted([each.time for each in writes], self.time, "right")]


def run_hook(
    model: "Model | str | os.PathLike[str]",
    hook: str | os.PathLike[str],
    samples: ArrayLike | Recording | str | os.PathLike[str],
    *,
    faults: Sequence[Fault] = (),
    firmware: str | os.PathLike[str] | None = None,
) -> HookRun:
    """Play samples to the firmware on the virtual board, and run a hook on its decisions.

    The hook runs in MicroPython with mocks of a Pico's pins, buses and timers, so nothing moves. Its clock
    shows the time in the signal, and the same call always gives the same result.

    Args:
        model: A model or its path.
        hook: The hook, as a path or as text.
        samples: An array of shape (n_samples,) or (n_samples, n_channels), in the model's units and at its
            rate; values beyond the model's `rails` are clipped, as by its converter. Or a `Recording`, or its
            path.
        faults: What goes wrong, and when.
        firmware: A folder with your own firmware, as for `VirtualBoard`.

    Returns:
        Each call and each output, with its time.

    Raises:
        InputError: The hook raises or does not return. The message gives its line and the call.

    Examples:
        >>> rest, grip = np.random.default_rng(0).normal(size=(2, 3, 2000)) * [[[1]], [[9]]]
        >>> trials = [(x, "rest") for x in rest[:2]] + [(x, "grip") for x in grip[:2]]
        >>> hook = '''
        ... from machine import Pin
        ... valve = Pin(2, Pin.OUT)
        ... def decide(label, strength): valve(label == "grip")
        ... def safe(reason): valve.off()
        ... '''
        >>> run = myochaos.testing.run_hook(myochaos.train(trials, rate=1000), hook, np.r_[rest[2], grip[2]])
        >>> bool(2 < run.time[run.pin(2) == 1][0] < 2.5)
        True
    """
    from myochaos.learn.model import as_model

    model = as_model(model)
    code = load_hook(hook, bool(model.axes))
    recording = _as_recording(samples, model)
    run = HookRun([], [], np.arange(len(recording.samples)) / recording.rate)
    check_within(faults, len(run.time) / recording.rate, len(model.channels))

    def note(cause: Call | str, outputs: list[Output]) -> None:
        run.calls.extend([cause] if isinstance(cause, Call) else [])
        run.outputs.extend(outputs)

    with (
        RelayingBoard(firmware, faults=faults) as virtual,
        open_connection(virtual, {"features": []}, model=model, play=recording, fast=True) as board,
        watched_hook(virtual, board, model, code, note),
    ):
        for _ in board.stream():
            pass
    return run


def _as_recording(samples: ArrayLike | Recording | str | os.PathLike[str], model: "Model") -> Recording:
    from myochaos.io import read

    if isinstance(samples, Recording):
        return samples
    if isinstance(samples, str | os.PathLike):
        return read(samples, model.rate)  # pyright: ignore[reportArgumentType]
    rows, count = as_floats(samples, "`samples`"), len(model.channels)
    rows = rows[:, None] if rows.ndim == 1 else rows
    if rows.ndim != 2 or rows.shape[1] != count:
        raise InputError(f"`samples` must have the model's shape, (n_samples, {count}); got {rows.shape}")
    rails = model.rails and (model.rails,) * count
    return Recording(
        np.clip(rows, *model.rails) if model.rails else rows,
        model.rate,
        model.channels,
        model.units,
        rails=rails,
    )
