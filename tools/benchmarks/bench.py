"""The accuracy of `bench` on modelled front ends, in memory and through the emulated Pico.

The method was developed on the random front ends with seeds under 1000. These have others.
"""

from collections.abc import Iterator

import numpy as np

import myochaos
from hil import pico as rig
from hil.emulated import started_firmware
from hil.front_end import CHIP_NOISE_UV, FrontEnd, random_front_end

from .harness import CannotRunError, Row

SEEDS = range(1000, 1200)
TARGETS = {"gain": None, "low_cutoff": 5, "high_cutoff": 5, "noise": 20, "hum": None, "clock_error": 10}


def _errors(model: FrontEnd, result: myochaos.CheckResult) -> dict[str, float]:
    """In %, and the clock's in ppm. Hum counts where it is over the noise."""
    truth = {name: value for name, value in model.truth().items() if name != "hum" or value > model.noise}
    found = dict.fromkeys(truth, np.inf) | {each.name: each.value for each in result.measurements}
    return {
        name: abs(found[name] - value if name == "clock_error" else 100 * (found[name] / value - 1))
        for name, value in truth.items()
    }


def _rows(case: str, errors: list[dict[str, float]]) -> Iterator[Row]:
    for name, target in TARGETS.items():
        if values := [each[name] for each in errors if name in each]:
            unit, worst = "ppm" if name == "clock_error" else "%", np.max(values)
            text = f"median error {np.median(values):.2f} {unit}, worst {worst:.2f} {unit}"
            goal, met = (f"within {target} {unit}", bool(worst <= target)) if target else ("", None)
            yield Row(name, case, text, target=goal, met=met)


def _through_the_pico(chip: str | None) -> Iterator[Row]:
    model = FrontEnd(rate=1000, gain=-900, low_hz=15, high_hz=400, noise=4, hum=8, ppm=75, seed=SEEDS[0])
    counts = model.samples() * 24 * 2**23 / 4.5e6 if chip else model.samples() + 2048
    with rig.EmulatedPico(started_firmware(), chip=chip, samples=np.rint(counts)[:, None]) as pico:
        result = myochaos.bench(pico.port, settings={"source": chip or "adc"})
    yield from _rows(f"emulated Pico, {chip or 'adc'}", [_errors(model, result)])


def _internal(chip: str) -> Iterator[Row]:
    with rig.EmulatedPico(started_firmware(), chip=chip) as pico:
        result = myochaos.bench(pico.port, internal=True, settings={"source": chip})
        is_sound = result.passed and not pico.chip.violations()
    gain, noise, _ = (each.value for each in result.measurements)
    error = 100 * abs(noise / CHIP_NOISE_UV - 1)
    text = f"gain {gain:.4f}, noise off by {error:.1f} %"
    yield Row(
        "--internal", f"emulated Pico, {chip}", text, target="within 20 %", met=is_sound and error <= 20
    )


def run() -> Iterator[Row]:
    models = [random_front_end(seed) for seed in SEEDS]
    errors = [_errors(model, myochaos.bench(model.recording())) for model in models]
    yield from _rows(f"{len(models)} random front ends", errors)
    if reason := rig.missing("pico"):
        raise CannotRunError(reason)
    for chip in (None, "ads1299"):
        yield from _through_the_pico(chip)
    for chip in ("ads1292", "ads1298", "ads1299"):
        yield from _internal(chip)
