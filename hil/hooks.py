"""A small model and the example's hook, for tests of a board that classifies by itself."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import serial

import myochaos
from hil.boards import noise
from myochaos.learn.model import Model
from myochaos.learn.training import train
from myochaos.learn.trials import Trial

if TYPE_CHECKING:  # The emulator does not load on Windows.
    from hil.pico import EmulatedPico

SERVO = (Path(__file__).parents[1] / "examples/servo.py").read_text()
# The example, with every call, its timer's too, and its pulse printed for the test to read.
TOLD = """
_decide, _safe, _let_go = decide, safe, let_go
def let_go(timer=None):
    _let_go()
    if timer:
        print("@ timer", round(servo.duty_ns() / 1000), "@")
def decide(label, strength):
    _decide(label, strength)
    print("@", label, round(servo.duty_ns() / 1000), "@")
def safe(reason):
    _safe(reason)
    print("@", reason.replace(" ", "-"), round(servo.duty_ns() / 1000), "@")
"""


def calls(
    pico: "EmulatedPico", seconds: float, first: Callable[[], object] = lambda: None
) -> list[tuple[str, int]]:
    """Each call of the hook from `first` on, as its label or reason and the servo's pulse in microseconds."""
    with serial.Serial(pico.port):
        pico.wait(0.05)
        pico.usb_log()
        first()
        pico.wait(seconds)
        text = b"".join(packet for _, packet in pico.usb_log()).decode("latin-1")
    return [(word, int(pulse)) for word, pulse in re.findall(r"@ (\S+) (\d+) @", text)]


def settles_on(pico: "EmulatedPico", label: str, within_s: float = 10) -> bool:
    """Whether half a second comes in which every call is for this label.

    A board starts its model anew when a host leaves, and how long that takes depends on its heap.
    """
    return any({told for told, _ in calls(pico, 0.5)} == {label} for _ in range(round(2 * within_s)))


def two_grasps(label: str, unit: str, scale: float, rate: int = 1000) -> Model:
    """A model of two channels that tells weak noise, `rest`, from strong noise, `label`."""

    def trial(name: str, size: float, seed: int) -> Trial:
        samples = (noise(2 * rate, 2, seed, size) - 2048) * scale
        return Trial(name, name, myochaos.Recording(samples, rate, ("a", "b"), (unit,) * 2))

    return train(
        [trial(name, size, seed) for name, size in (("rest", 10), (label, 200)) for seed in range(3)]
    )


def as_version_2(model: Model) -> Model:
    """The same under the earlier gate, which gives less for a wide margin, and so needs higher limits."""
    assert model.rejection
    return replace(model, gate=None, rejection=replace(model.rejection, limits=3 * model.rejection.limits))
