"""The amplitudes of known sines in the stretches of the stimulus, and the clock's error from their phases."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.signal import get_window

from myochaos._core.checks import Floats
from myochaos.measuring.amplifier.search import MAX_CLOCK_ERROR, Place
from myochaos.measuring.amplifier.stimulus import LINES_HZ, MULTISINES_S, SILENCE_S, WINDOW_S

Complex = NDArray[np.complex128]

_LEAST_JUMP_S = 1e-4
_MIN_SPACING_HZ = 2.5 / WINDOW_S  # The main lobe of a Hann window reaches 2 bins.


@dataclass(frozen=True)
class Trace:
    """One channel, addressed by the stimulus's own time and frequencies."""

    x: Floats
    rate: float
    place: Place

    @property
    def true_rate(self) -> float:
        return self.rate * self.place.stretch

    def stretched(self, stretch: float) -> "Trace":
        return replace(self, place=replace(self.place, stretch=stretch))

    def cut(self, start_s: float, seconds: float = WINDOW_S) -> tuple[int, Floats]:
        """The first sample's index, and the samples, with NaN beyond the recording."""
        first = round(self.place.time(start_s) * self.rate)
        index = first + np.arange(round(seconds * self.true_rate))
        x = self.x[np.clip(index, 0, len(self.x) - 1)]
        return first, np.where((index >= 0) & (index < len(self.x)) & np.isfinite(x), x, np.nan)

    def tapered(self, start_s: float, seconds: float = WINDOW_S, taper: str = "hann") -> tuple[int, Floats]:
        """The same without its mean, and scaled so that its Fourier transform gives a sine's amplitude."""
        first, x = self.cut(start_s, seconds)
        weights = np.asarray(get_window(taper, len(x))) * np.isfinite(x)
        weights, x = weights / max(weights.sum(), 1e-9), np.nan_to_num(x)
        x = x - x[weights.argmax()]  # So a constant becomes exactly zero.
        return first, 2 * weights * (x - weights @ x)

    def sines(self, hz: Floats, start_s: float, seconds: float = WINDOW_S, taper: str = "hann") -> Complex:
        """Complex amplitudes, with phases at the recording's start. An aliased sine is found as it is."""
        return transform(*self.tapered(start_s, seconds, taper), hz / self.true_rate)

    def aliased(self, hz: Floats) -> Floats:
        return np.abs(hz - self.true_rate * np.round(hz / self.true_rate))

    def separate_lines(self) -> Floats:
        """The multisine's frequencies, less those whose alias meets another line or its own image."""
        seen = self.aliased(LINES_HZ)
        crowded = (np.abs(seen[:, None] - seen) < _MIN_SPACING_HZ).sum(axis=1) > 1
        return LINES_HZ[~crowded & (np.minimum(seen, self.true_rate - 2 * seen) > _MIN_SPACING_HZ)]

    def floor(self, hz: Floats) -> Floats:
        """The RMS that noise adds to the amplitude at each frequency, from the silence around it."""
        around = hz[:, None] + np.arange(1, 16) * 2 / WINDOW_S
        power = np.abs(self.sines(around.ravel(), SILENCE_S).reshape(around.shape)) ** 2
        return np.sqrt(np.median(power, axis=1) / math.log(2))


def transform(first: int, x: Floats, cycles: Floats) -> Complex:
    """The Fourier transform at any `cycles` per sample, of samples that are numbered from `first`.

    With x as a square matrix, the exponential splits into a factor for the row and one for the column.
    """
    side = math.isqrt(len(x)) + 1
    square, turns = np.pad(x, (0, side * side - len(x))).reshape(side, side), -2j * np.pi * cycles
    steps = np.arange(side)[:, None]
    return ((square @ np.exp(steps * turns)) * np.exp((first + side * steps) * turns)).sum(axis=0)


@dataclass(frozen=True)
class Clock:
    """`stretch` is the true sampling rate over the stated one, and `jump_s` the time unaccounted for."""

    stretch: float
    jump_s: float


def measure_clock(trace: Trace) -> Clock | None:
    """Three steps, each finer: the lines' frequencies, their drift in a stretch, and that between the two.

    Returns None if the multisine does not stand out from the noise.
    """
    trace = trace.stretched(_coarse_stretch(trace))
    hz = trace.separate_lines()
    hz = hz[hz < 0.45 * trace.rate]
    first, last = (trace.sines(hz, start) for start in MULTISINES_S)
    size, top = np.sqrt(np.abs(first * last)), np.abs(first).max(initial=0)
    noise = np.maximum(np.maximum(trace.floor(hz), np.abs(trace.sines(hz, SILENCE_S))), 1e-3 * top + 1e-300)
    if (clear := size > 4 * noise).sum() < 5:
        return None
    hz, turned, weights = hz[clear], (last * first.conj())[clear], (size / noise)[clear] ** 2
    within, doubt = _drift_within(trace, hz, weights)
    interval = MULTISINES_S[1] - MULTISINES_S[0]
    angles = 2 * np.pi * hz * interval  # of each line, for an error of 1
    trials = np.arange(-2e-3, 2e-3, 0.3 / angles.max())
    error = trials[(np.cos(np.angle(turned) - trials[:, None] * angles) @ np.sqrt(weights)).argmax()]
    error += (weights * angles) @ np.angle(turned * np.exp(-1j * error * angles)) / (weights @ angles**2)
    if abs(error - within) > max(6 * doubt, _LEAST_JUMP_S / interval):
        return Clock(trace.place.stretch / (1 + within), abs(error - within) * interval)
    return Clock(trace.place.stretch / (1 + error), 0)


def _coarse_stretch(trace: Trace) -> float:
    """The logarithm keeps one strong line, such as hum, from outweighing the many of the multisine."""
    size = 1 << round(3 * WINDOW_S * trace.rate).bit_length()
    power = sum(np.abs(np.fft.rfft(trace.tapered(start)[1], size)) ** 2 for start in MULTISINES_S)
    hz, stretches = (
        LINES_HZ[min(0.45 * trace.rate, 500) > LINES_HZ],
        1 + np.arange(-1.1, 1.1, 1e-3) * MAX_CLOCK_ERROR,
    )
    found = np.interp(hz / stretches[:, None], np.fft.rfftfreq(size, 1 / trace.rate), power)
    floor = 3 * np.median(found) + 1e-4 * np.median(found.max(axis=0)) + 1e-300
    return float(stretches[np.log1p(found / floor).sum(axis=1).argmax()])


def _drift_within(trace: Trace, hz: Floats, weights: Floats) -> tuple[float, float]:
    """The lines' relative error of frequency and its standard error, from the phases of half stretches."""
    half = WINDOW_S / 2
    hz, weights = (each[hz > 10] if (hz > 10).sum() > 2 else each for each in (hz, weights))
    turns = [trace.sines(hz, at + half, half) * trace.sines(hz, at, half).conj() for at in MULTISINES_S]
    errors, weights = np.angle(turns) / (2 * np.pi * hz * half), np.tile(weights * hz**2, (2, 1))
    mean = float(np.average(errors, weights=weights))
    return mean, math.sqrt(np.average((errors - mean) ** 2, weights=weights) / (errors.size - 1))
