"""A modelled amplifier and converter, whose gain, cut-offs, noise and clock are known from their formulas."""

import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, optimize, signal
from scipy.io import wavfile

import myochaos

Floats = NDArray[np.float64]

CHIP_NOISE_UV = 1.5  # of the modelled ADS129x with its inputs shorted, as in pico/js/ads129x.js

_ANALOG_RATE = 16_000


@cache
def played() -> Floats:
    """The stimulus as a sound card plays it, with a peak of 1, at a rate that stands for analog time."""
    with tempfile.TemporaryDirectory() as folder:
        rate, counts = wavfile.read(myochaos.write_stimulus(Path(folder) / "stimulus.wav"))
    return counts[:: rate // _ANALOG_RATE] / 32767


@dataclass(frozen=True)
class FrontEnd:
    """Analog Butterworth filters, then a detector, noise and hum, clipping, and a converter with no filter.

    An order of 0 omits that filter. `envelope_hz` rectifies, and smooths with that cut-off. `noise` and `hum`
    are RMS values, and `clip` is the largest amplitude, all in the output's unit.
    """

    rate: float = 2000
    gain: float = 1000
    low_hz: float = 20
    high_hz: float = 450
    orders: tuple[int, int] = (2, 2)
    notch_hz: float = 0
    envelope_hz: float = 0
    noise: float = 2
    hum: float = 0
    mains_hz: float = 50
    clip: float = np.inf
    offset: float = 0
    ppm: float = 0
    delay_s: float = 0.7
    loops: int = 1
    seed: int = 0

    def response(self, hz: Floats) -> NDArray[np.complex128]:
        total, s = np.full(np.shape(hz), complex(self.gain)), np.asarray(1j * hz)
        for order, corner, kind in zip(
            self.orders, (self.low_hz, self.high_hz), ("high", "low"), strict=True
        ):
            if order:
                p = np.asarray(s / corner if kind == "low" else corner / s)[..., None]
                total /= np.prod(p - signal.buttap(order)[1], axis=-1)
        if self.notch_hz:
            total *= (s**2 + self.notch_hz**2) / (s**2 + s * self.notch_hz / 10 + self.notch_hz**2)
        return total

    def truth(self) -> dict[str, float]:
        """The highest gain, and the outermost frequencies at which the response is 3 dB under it."""
        hz = np.geomspace(0.01, 50_000, 4000)
        gains = np.abs(self.response(hz))
        edge = gains.max() / np.sqrt(2)
        inside = np.flatnonzero(gains >= edge)
        found = {"gain": gains.max(), "noise": self.noise, "hum": self.hum, "clock_error": self.ppm}
        for name, at in (("low_cutoff", inside[0] - 1), ("high_cutoff", inside[-1])):
            if 0 <= at < len(hz) - 1:
                found[name] = optimize.brentq(lambda f: abs(self.response(f)) - edge, hz[at], hz[at + 1])
        return found

    def samples(self) -> Floats:
        x = np.r_[np.zeros(round(self.delay_s * _ANALOG_RATE)), np.tile(played(), self.loops)]
        size = _ANALOG_RATE * 4 * (len(x) // (4 * _ANALOG_RATE) + 2)
        hz = np.maximum(np.fft.rfftfreq(size, 1 / _ANALOG_RATE), 1e-6, dtype=np.float64)
        analog = np.fft.irfft(np.fft.rfft(x, size) * self.response(hz), size)
        if self.envelope_hz:
            analog = np.fft.irfft(np.fft.rfft(np.abs(analog)) / (1 + 1j * hz / self.envelope_hz), size)
        t = np.arange(0, len(x) / _ANALOG_RATE, 1 / (self.rate * (1 + 1e-6 * self.ppm)))
        y = ndimage.map_coordinates(analog, [t * _ANALOG_RATE], order=5)
        y += self.noise * np.random.default_rng(self.seed).normal(size=len(t))
        y += self.hum * np.sqrt(2) * (0.8 * np.sin(2 * np.pi * self.mains_hz * t + 1))
        y += self.hum * np.sqrt(2) * (0.6 * np.sin(6 * np.pi * self.mains_hz * t))
        return np.clip(y, -self.clip, self.clip) + self.offset

    def recording(self, *others: Floats, unit: str = "uV") -> myochaos.Recording:
        """This channel, and any others beside it."""
        samples = np.column_stack([self.samples(), *others])
        names = tuple(f"ch{k + 1}" for k in range(samples.shape[1]))
        return myochaos.Recording(samples, self.rate, names, (unit,) * len(names))


def random_front_end(seed: int) -> FrontEnd:
    """Cut-offs of 2 to 100 Hz and 40 to 1500 Hz, noise of up to 2 % and hum of up to 30 % of the peak."""
    rng = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    gain, low_hz = between(1e-3, 1e5), between(2, 100)
    return FrontEnd(
        rate=float(rng.choice([1000, 1000, 1024, 1111.11, 1926, 2000, 2048, 4000, 5000, 8000])),
        gain=gain * rng.choice([-1, 1]),
        low_hz=low_hz,
        high_hz=between(max(40, 4 * low_hz), 1500),
        orders=(int(rng.choice([1, 2, 4])), int(rng.choice([1, 2, 4, 8]))),
        noise=gain * between(1e-4, 0.02),
        hum=gain * between(1e-3, 0.3) * rng.integers(2),
        mains_hz=rng.choice([50, 60]) + rng.uniform(-0.1, 0.1),
        offset=gain * rng.uniform(-3, 3),
        ppm=between(5, 20_000) * rng.choice([-1, 1]),
        delay_s=rng.uniform(0, 5),
        seed=seed,
    )
