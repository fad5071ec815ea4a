"""The emulated Pico W at 125 MHz over the stand-in radio: what encryption costs."""

from collections.abc import Iterator

import numpy as np

from hil import pico
from hil.ble import rig
from hil.ble.air import Conditions
from hil.ble.measure import measure_radio
from myochaos.device.playback import prepare
from myochaos.io import Recording

from .harness import CannotRunError, Row

_CLOCK_HZ = 125e6
_SECONDS = 30
_NOISE_COUNTS = 11  # with this SD, one packed and encrypted channel at 8 kHz takes just over 8 kB/s


def _encryption() -> Iterator[Row]:
    """The difference of two whole runs, so it includes the host's frames and the extra garbage."""
    case = f"noise, 1 x 8 kHz, {_SECONDS} s"
    counts = np.rint(np.random.default_rng(0).normal(2048, _NOISE_COUNTS, (8000 * _SECONDS, 1)))
    played = prepare(Recording(counts, 8000, ("ch1",), ("counts",)), "noise")
    plain, encrypted = (
        measure_radio(played, {"features": []}, Conditions(throughput=16_000), each) for each in (False, True)
    )
    carried, wrong = encrypted.notified_bytes, plain.wrong_samples + encrypted.wrong_samples
    yield Row("Notified", case, f"{carried / 1000:.2f} kB/s", target="at least 8 kB/s", met=carried >= 8000)
    yield Row("Samples lost or wrong", case, str(wrong), target="0", met=wrong == 0)
    yield Row("Everything", case, f"{encrypted.cycles / 1e6:.2f} M", f"plain {plain.cycles / 1e6:.2f} M")
    share = 100 * (encrypted.cycles - plain.cycles) / _CLOCK_HZ
    yield Row("Encryption adds", case, f"{share:.2f} %", target="at most 3 %", met=share <= 3)


def run() -> Iterator[Row]:
    if reason := pico.missing("pico-w") or rig.missing():
        raise CannotRunError(reason)
    yield from _encryption()
