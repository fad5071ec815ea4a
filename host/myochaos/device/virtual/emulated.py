"""The emulated boards. They belong to a checkout's `hil` folder, so each runs as a program of its own."""

import json
import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from myochaos._core.arguments import argument
from myochaos._core.warn import warn
from myochaos.device.firmware import firmware_files, firmware_under_test
from myochaos.errors import BoardError, InputError

if TYPE_CHECKING:
    from myochaos.device.playback import Playback

# The values of `--board`, and the names that `hil.pico.EmulatedPico` has for them.
EMULATED_BOARDS = {"emulated-pico": "pico", "emulated-pico-w": "pico-w", "emulated-pico2": "pico2"}
_CHECKOUT = Path(__file__).parents[4]
_ADC_PINS = 3
_ADC_HIGH = 4095


class EmulatorMissing(BoardError):
    """The emulator has not been set up on this computer."""


class EmulatedBoard:
    """A context manager that runs `hil/serve.py` for one of `EMULATED_BOARDS`, with the firmware installed.

    Attributes:
        port: The board's serial port.
    """

    def __init__(self, name: str = "emulated-pico", firmware: str | os.PathLike[str] | None = None) -> None:
        if name not in EMULATED_BOARDS:
            raise InputError(f"`name` must be one of {', '.join(EMULATED_BOARDS)}; got {name!r}")
        self._command = [sys.executable, "-m", "hil.serve", EMULATED_BOARDS[name]]
        if folder := firmware_under_test(firmware):
            firmware_files(folder)  # This refuses a folder that holds no firmware.
            self._command.append(str(folder.resolve()))

    def __enter__(self) -> Self:
        if not (_CHECKOUT / "hil" / "serve.py").is_file():
            raise EmulatorMissing(
                "the emulated Pico is not in the installed package; clone myochaos and run `make emulator`"
            )
        # In its own session it does not get the terminal's Ctrl-C, so a run can still end cleanly.
        self._process = subprocess.Popen(
            self._command,
            cwd=_CHECKOUT,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        try:
            self.port: str = self._answer()["port"]
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(BrokenPipeError):
            self._process.communicate()  # it ends when its input does

    def play(self, counts: ArrayLike) -> None:
        """Feed the board's ADC, in a loop.

        Args:
            counts: From 0 to 4095, shape (n_samples, n_channels), at the rate that the board samples at.
        """
        rows = np.rint(np.asarray(counts, float)).clip(0, _ADC_HIGH).astype(int)
        print(json.dumps(rows.reshape(len(rows), -1).tolist()), file=self._process.stdin, flush=True)
        self._answer()

    def _answer(self) -> dict[str, Any]:
        assert self._process.stdout
        line = self._process.stdout.readline()
        if not line:
            raise BoardError("the emulator ended unexpectedly")
        answer = json.loads(line)
        if "missing" in answer:
            raise EmulatorMissing(answer["missing"])
        return answer


def at_the_adc(playback: "Playback") -> "Playback":
    """A channel that fits 12 bits is unchanged. Any other is centred, and scaled down if need be."""
    counts = playback.counts
    if counts.shape[1] > _ADC_PINS:
        raise InputError(
            f"{playback.origin} has {counts.shape[1]} channels, and a Pico has {_ADC_PINS} ADC pins; "
            f"choose with {argument('channels')}"
        )
    low, high = counts.min(axis=0), counts.max(axis=0)
    fits = (low >= 0) & (high <= _ADC_HIGH)
    if fits.all():
        return replace(playback, source="adc")
    warn(f"{playback.origin} is moved and scaled into the ADC's 12 bits")
    steps = np.where(fits, 1, np.maximum(1, (high - low) / (_ADC_HIGH - 3)))
    shifts = np.where(fits, 0, np.rint((_ADC_HIGH - (high + low) / steps) / 2))
    rails = playback.rails and tuple(
        map(tuple, (np.array(playback.rails).T / steps + shifts).T.round().tolist())
    )
    return replace(
        playback,
        counts=np.rint(counts / steps + shifts).astype(np.int32),
        scales=tuple((steps * playback.scales).tolist()),
        rails=rails,
        source="adc",
    )
